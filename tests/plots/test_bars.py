import numpy as np
import pytest

import pylefko as lk


def widths(ax):
    return np.array([[bar.get_width() for bar in bars] for bars in ax.containers])


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def sensitivities(A):
    values, right = np.linalg.eig(A)
    top = values.real.argmax()
    return np.outer(np.linalg.inv(right)[top], right[:, top]).real, values[top].real


def elasticities(A):
    slopes, growth = sensitivities(A)
    return slopes * A / growth


def by_type(cells):
    return [np.trace(cells), cells[1, 0] + cells[2, 1], cells[1, 2], cells[0, 2]]


def test_elasticity_of_one_matrix(plant):
    elas, expected = lk.elasticity3(plant), elasticities(plant.A[1])
    ax = lk.plots.elasticity(elas, used=2)
    assert names(ax) == ["Stasis", "Growth", "Shrinkage", "Fecundity"]
    np.testing.assert_allclose(widths(ax), [by_type(expected)])
    np.testing.assert_allclose(widths(lk.plots.elasticity(elas, "stage", 2)), [expected.sum(axis=0)])
    ax = lk.plots.elasticity(elas, "transition", 2, top=2)
    assert names(ax) == ["large → large", "small → large"]
    np.testing.assert_allclose(widths(ax), [[expected[2, 2], expected[2, 1]]])
    assert "2 largest of 7" in ax.texts[0].get_text()


def test_several_matrices_are_stacked_by_type_or_side_by_side(plant):
    elas = lk.elasticity3(plant)
    ax = lk.plots.elasticity(elas)
    assert names(ax)[1] == "patch A, 2002"
    np.testing.assert_allclose(widths(ax).T, [by_type(elasticities(A)) for A in plant.A])
    np.testing.assert_allclose([bar.get_x() + bar.get_width() for bar in ax.containers[-1]], 1)
    ax = lk.plots.elasticity(elas, "stage", [4, 1])
    np.testing.assert_allclose(widths(ax), [elasticities(plant.A[k]).sum(axis=0) for k in (3, 0)])
    assert [bars.get_label() for bars in ax.containers] == ["patch B, 2002", "patch A, 2001"]


def test_historical_elasticities(orchid):
    elas = lk.elasticity3(orchid["mpm3"])
    ax = lk.plots.elasticity(elas, "history")
    np.testing.assert_allclose(widths(ax)[0], elas.summary().hist["matrix1"])
    ax = lk.plots.elasticity(elas, "transition", top=5)
    states = orchid["mpm3"].state_names
    for name, width in zip(names(ax), widths(ax)[0], strict=True):
        before, now, then = name.split(" → ")
        assert width == elas.h_elasmats[0][states.index(f"{then} after {now}"), states.index(f"{now} after {before}")]
    ax = lk.plots.elasticity(elas, "stage", top=54)
    totals = dict(zip(elas.ahstages["stage"], elas.ah_elasmats[0].sum(axis=0), strict=True))
    np.testing.assert_allclose(widths(ax)[0], [totals[name] for name in names(ax)])


def test_ltre_shows_both_signs_and_their_sum(plant):
    reference = np.mean(plant.A, axis=0)
    expected = [(A - reference) * sensitivities((A + reference) / 2)[0] for A in plant.A]
    result = lk.ltre3(plant)
    ax = lk.plots.ltre(result, "stage", 1)
    np.testing.assert_allclose(widths(ax), [side(expected[0], 0).sum(axis=0) for side in (np.maximum, np.minimum)])
    np.testing.assert_allclose(ax.lines[0].get_xdata(), expected[0].sum(axis=0))
    np.testing.assert_allclose(lk.plots.ltre(result).lines[0].get_xdata(), [cells.sum() for cells in expected])


def test_stochastic_components(plant):
    result = lk.ltre3(plant, stochastic=True, times=100, burnin=20, seed=1)
    ax = lk.plots.ltre(result, "stage", 2, part="sd")
    np.testing.assert_allclose(widths(ax).sum(axis=0), result.cont_sd[1].sum(axis=0))
    result = lk.ltre3(plant, sna_ltre=True)
    ax = lk.plots.ltre(result, "component", 1)
    assert names(ax) == ["Means", "Elasticities", "CVs", "Correlations"]
    parts = [result.cont_mean, result.cont_elas, result.cont_cv, result.cont_corr]
    np.testing.assert_allclose(widths(ax).sum(axis=0), [part[0].sum() for part in parts], atol=1e-15)


@pytest.mark.parametrize("by", ["type", "stage", "transition"])
def test_an_ltre_without_differences_is_drawn_empty(plant, by):
    assert not widths(lk.plots.ltre(lk.ltre3(plant, ref=1), by, 1)).any()


def test_bad_arguments(plant):
    with pytest.raises(lk.ArgumentError, match="needs historical"):
        lk.plots.elasticity(lk.elasticity3(plant), "history")
    with pytest.raises(lk.ArgumentError, match="need the stages"):
        lk.plots.elasticity(lk.elasticity3(list(plant.A)))
    with pytest.raises(lk.ArgumentError, match="not LefkoSens"):
        lk.plots.elasticity(lk.sensitivity3(plant))
    with pytest.raises(lk.ArgumentError, match="stochastic=True"):
        lk.plots.ltre(lk.ltre3(plant), part="sd")
