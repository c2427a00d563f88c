"""The table for all the matrices of a LefkoMat."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylefko as lk
from tests.analysis.lifecycle import reference as ref
from tests.matrices.editing.examples import of_kind, sites

MODELS = [ref.random_model(3, seed) for seed in range(4)]


@pytest.mark.parametrize("pairs", [False, True])
def test_a_row_for_each_matrix_from_its_newborns(pairs):
    mpm = ref.lefkomat(MODELS, patches=("A", "B"), pairs=pairs)
    table = lk.life_history(mpm)
    assert table.iloc[:, :3].equals(mpm.labels)
    for row, model in zip(table.iloc[:, 3:].to_dict("records"), MODELS, strict=True):
        expected = ref.statistics(*model, "newborn")
        assert row == pytest.approx({name: expected[name] for name in row})


def test_replicates_and_options():
    replicates = lk.LefkoMatList([ref.lefkomat(MODELS[:2]), ref.lefkomat(MODELS[2:])])
    table = lk.life_history(replicates, "S2", statistics=["lro_mean", "survivorship"], age=3, n_jobs=2)
    assert list(table["replicate"]) == [1, 1, 2, 2]
    assert_allclose(table["survivorship"], [ref.statistics(*model, [0, 0, 1])["survivorship"] for model in MODELS])
    with pytest.raises(lk.ArgumentError, match="takes age"):
        lk.life_history(replicates, age=3)


def test_a_matrix_in_which_a_stage_never_dies_gets_nan():
    mpm = ref.lefkomat([MODELS[0], (np.diag([0.5, 1, 0.5]), MODELS[0][1])])
    with pytest.warns(lk.UndefinedWarning, match="year2 2002: Individuals in stage S1"):
        table = lk.life_history(mpm)
    assert list(table["longevity_mean"].isna()) == [False, True]
    assert table["growth_rate"].notna().all()


def test_an_impossible_matrix_is_named():
    with pytest.raises(lk.MatrixError, match="year2 2002: Survival is above 1"):
        lk.life_history(ref.lefkomat([MODELS[0], (2 * np.eye(3), MODELS[0][1])]))


def test_picking_one_matrix():
    mpm = ref.lefkomat(MODELS, patches=("A", "B"))
    for life in (lk.LifeCycle.from_lefkomat(mpm, 2), lk.LifeCycle.from_lefkomat(mpm, patch="B", year=2001)):
        assert life.growth_rate() == pytest.approx(ref.eigen(sum(MODELS[2]))[0])
        assert life.stages == ("S0", "S1", "S2")
    for arguments, message in (({"patch": "B"}, "2 matrices fit"), ({"year": 1999}, "1999"), ({"matrix": 4}, "0, 1")):
        with pytest.raises(lk.ArgumentError, match=message):
            lk.LifeCycle.from_lefkomat(mpm, **arguments)


def test_matrices_with_no_split_are_named():
    with pytest.raises(lk.MatrixError, match="UFdecomp=True"):
        lk.life_history(sites(UFdecomp=False))


def test_reduced_replicates_take_stages_by_name_only():
    full, reduced = of_kind("ehrlen"), of_kind("reduced")
    table = lk.life_history([full, reduced], {full.state_names[4]: 1}, statistics="longevity_mean", n_jobs=1)
    assert_allclose(table["longevity_mean"], np.linalg.inv(np.eye(9) - full.U[0])[:, 4].sum())
    with pytest.raises(lk.ArgumentError, match="start must give stages by name"):
        lk.life_history([full, reduced], 4)
    orchid = lk.datasets.orchid_example()
    build = {"stageframe": orchid.stageframe, "reduce": True}
    with pytest.raises(lk.ArgumentError, match="stage must give stages by name"):
        lk.bootstrap_intervals(orchid.hfv, build=build, statistics="visits_mean", stage=[9])
