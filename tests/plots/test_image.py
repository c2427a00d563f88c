import subprocess
import sys
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import LogNorm
from scipy import sparse

import pylefko as lk


def cells(ax):
    return ax.images[0].get_array().filled(0)


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def test_only_image3_is_at_the_top_level_and_pyplot_is_not_loaded():
    code = "import sys, pylefko as lk; assert 'matplotlib' not in sys.modules; assert lk.image3 is lk.plots.image3"
    subprocess.run([sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}; {code}"], check=True)
    assert not {"life_cycle", "vital_rate", "residuals", "elasticity", "ltre"} & set(dir(lk))


@pytest.mark.parametrize("part", "AUF")
def test_a_matrix_is_drawn_as_it_is_written(plant, part):
    ax = plt.subplots()[1]
    assert lk.image3(plant, used=3, type=part, ax=ax) is ax
    np.testing.assert_array_equal(cells(ax), plant[part][2])
    np.testing.assert_array_equal(ax.images[0].get_array().mask, plant[part][2] == 0)
    assert ticks(ax.xaxis) == ticks(ax.yaxis) == ["seed", "small", "large"]
    assert ax.yaxis_inverted()
    assert ax.get_title() == "patch B, 2001"


def test_several_matrices_share_a_scale(plant):
    panels = lk.image3(plant)
    assert [ax.get_title() for ax in panels] == ["patch A, 2001", "patch A, 2002", "patch B, 2001", "patch B, 2002"]
    assert {ax.images[0].get_clim() for ax in panels} == {(0, 3)}


def test_bare_matrices_and_lists(plant):
    for given in (plant.A[1], sparse.csr_array(plant.A[1]), plant.A[1].tolist()):
        np.testing.assert_array_equal(cells(lk.image3(given)), plant.A[1])
    ax = lk.image3(list(plant.A), used=2, scale="nonzero")
    np.testing.assert_array_equal(cells(ax), plant.A[1] != 0)
    assert dict(zip(ticks(ax.xaxis), ax.get_xticks(), strict=True)) == {"1": 0, "2": 1, "3": 2}
    for edge_case in (np.zeros((2, 2)), np.array([[0.5]])):
        ax = lk.image3(edge_case, scale="log")
        ax.figure.canvas.draw()
        np.testing.assert_array_equal(cells(ax), edge_case)


def test_results_of_analyses(plant):
    sens, elas, ltre = lk.sensitivity3(plant), lk.elasticity3(plant), lk.ltre3(plant)
    difference = lk.diff_lM(lk.subset_lM(plant, patch="A"), lk.subset_lM(plant, patch="B"))
    expected = [sens.ah_sensmats[1], elas.ah_elasmats[1], ltre.cont_mean[1], plant.A[1] - plant.A[3]]
    for result, matrix in zip([sens, elas, ltre, difference], expected, strict=True):
        ax = lk.image3(result, 2)
        np.testing.assert_allclose(cells(ax), matrix)
        assert ticks(ax.yaxis) == ["seed", "small", "large"]
    assert ax.images[0].norm(0) == 0.5


def test_a_huge_sparse_matrix_loses_no_cell_and_stays_sparse():
    size, places = 50_000, ([0, 49_999, 20_000, 20_001], [49_999, 0, 20_000, 20_001])
    matrix, ax = sparse.csc_array(([1, 2, 3, -4], places), shape=(size, size)), plt.subplots()[1]
    tracemalloc.start()
    lk.image3(matrix, ax=ax)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    grid = cells(ax)
    block = (ax.images[0].get_extent()[1] + 0.5) / len(grid)
    assert (grid[0, -1], grid[-1, 0], grid[int(20_000 // block), int(20_000 // block)]) == (1, 2, -4)
    assert np.count_nonzero(grid) == 3
    assert len(grid) <= min(ax.bbox.size)


@pytest.mark.parametrize("name", ["mpm3", "devries"])
def test_tiles_hold_every_cell_of_a_historical_matrix(orchid, name):
    mpm = orchid[name]
    ax = lk.image3(mpm)
    grid, A, stages = cells(ax), mpm.A[0].tocsc(), mpm.ahstages["stage"].tolist()[:54]
    assert isinstance(ax.images[0].norm, LogNorm)
    assert grid.sum() == pytest.approx(A.sum())
    titles = [text.get_text() for text in ax.texts]
    for prior in ("SL", "V3", "F24"):
        left, top = (int(np.ceil(edge + 0.5)) for edge in ax.patches[titles.index(f"after {prior}")].get_xy())
        columns = A[:, np.flatnonzero(mpm.hstages["stage_1"] == prior)].toarray()
        expected = [columns[mpm.hstages["stage_2"] == stage].sum(axis=0) for stage in stages]
        np.testing.assert_allclose(grid[top : top + 54, left : left + 54], expected)


def test_historical_types_and_labels(orchid):
    elas = lk.elasticity3(orchid["mpm3"])
    ax = lk.image3(elas)
    np.testing.assert_allclose(cells(ax), elas.ah_elasmats[0])
    assert ticks(ax.xaxis) == elas.ahstages["stage"].tolist()
    assert ax.get_xticklabels()[0].get_rotation() == 90
    ax = lk.image3(elas, type="h", tiles=False)
    assert cells(ax).max() == elas.h_elasmats[0].max()
    assert elas.hstages["stage_1"].iloc[ax.get_xticks().astype(int)].tolist() == ticks(ax.xaxis)


def test_tiles_never_hide_cells(plant):
    sens = lk.sensitivity3(lk.hist_null(plant))
    with pytest.raises(lk.ArgumentError, match="nonzero_only"):
        lk.image3(sens, 1, "h", tiles=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"used": 0}, "at least 1"),
        ({"used": [1, 5]}, "from 1 to 4"),
        ({"type": "h"}, "not an option"),
        ({"tiles": True}, "historical"),
        ({"ax": "left"}, "matplotlib Axes"),
    ],
)
def test_bad_arguments_leave_no_figure(plant, options, message):
    with pytest.raises(lk.ArgumentError, match=message):
        lk.image3(plant, **options)
    assert not plt.get_fignums()


def test_bad_matrices(plant):
    with pytest.raises(lk.ArgumentError, match="4 matrices to draw"):
        lk.image3(plant, ax=plt.subplots()[1])
    with pytest.raises(lk.ArgumentError, match="no matrices of type"):
        lk.image3(lk.elasticity3(plant), type="h")
    with pytest.raises(lk.MatrixError, match="nan"):
        lk.image3(np.array([[1, np.nan], [0, 1]]))


def test_age_by_stage_matrices_are_labelled_by_age(orchid):
    example = lk.datasets.orchid_example()
    life = {"stageframe": example.stageframe, "supplement": example.supplement2, "modelsuite": orchid["models"]}
    mpm = lk.aflefko2(**life, eviction="ends", year=2005, final_age=3)
    ax = lk.image3(mpm)
    assert ticks(ax.xaxis) == [str(age) for age in mpm.agestages["age"].unique()]
    assert mpm.agestages["age"].iloc[ax.get_xticks().astype(int)].astype(str).tolist() == ticks(ax.xaxis)
    np.testing.assert_array_equal(cells(ax), mpm.A[0])
