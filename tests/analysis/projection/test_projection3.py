"""projection3 without density dependence."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pylefko as lk
from pylefko.analysis.projection import _step
from tests.analysis.projection.models import START, F, U, annual, by_hand, from_parts, structured

pytestmark = pytest.mark.filterwarnings("error")


def cycled(matrices, times, start=START):
    return by_hand(lambda time, _: matrices[time % len(matrices)], start, times)


def test_years_are_cycled_from_one_in_each_stage():
    mpm = annual()
    result = lk.projection3(mpm, nreps=2, times=7)
    expected = cycled(mpm.A, 7, np.ones(4))
    assert_allclose(result.projection, [[expected, expected]])
    assert_allclose(result["pop_size"], [[expected.sum(axis=0)] * 2])
    assert (result.control, result.stage_dist, result.rep_value) == ((2, 7), [None], [None])


def test_year_orders_each_patch_and_their_mean():
    mpm = annual(patches=("B", "A"))
    result = lk.projection3(mpm, times=5, year=[2006, "2004"], start_vec=START)
    means = [(mpm.A[2] + mpm.A[5]) / 2, (mpm.A[0] + mpm.A[3]) / 2]
    assert result.labels["patch"].tolist() == ["B", "A", "0"]
    for found, matrices in zip(result.projection, ([mpm.A[2], mpm.A[0]], [mpm.A[5], mpm.A[3]], means), strict=True):
        assert_allclose(found[0], cycled(matrices, 5))


def test_mean_matrices_stay_with_their_labels():
    means = lk.lmean(annual(patches=("A", "B")))
    result = lk.projection3(means, times=200, standardize=True)
    assert result.labels["patch"].tolist() == ["A", "B", "0"]
    assert_allclose([sizes[0, -1] for sizes in result.pop_size], [max(abs(np.linalg.eigvals(A))) for A in means.A])


def test_standardize_records_growth_rates():
    totals = cycled(annual().A, 6).sum(axis=0)
    result = lk.projection3(annual(), times=6, standardize=True, start_vec=START)
    assert_allclose(result.pop_size[0][0], [*totals[:2], *(totals[2:] / totals[1:-1])])


def test_stage_distribution_and_reproductive_value():
    mpm = annual()
    result = lk.projection3(mpm, times=5, growthonly=False, start_vec=START)
    numbers = cycled(mpm.A, 5)
    assert_allclose(result.stage_dist[0][0], numbers / numbers.sum(axis=0))
    first = START @ mpm.A[1] @ mpm.A[0] @ mpm.A[2] @ mpm.A[1] @ mpm.A[0]
    assert_allclose(result.rep_value[0][0][:, 0], first / first.sum())


def test_integeronly_rounds_down_without_floating_point_loss():
    result = lk.projection3([np.array([[0.29]])], times=3, integeronly=True, start_vec=[100])
    assert_array_equal(result.pop_size[0], [[100, 29, 8, 2]])


def test_a_list_of_matrices_has_numbered_years_and_stages():
    matrices = annual().A
    result = lk.projection3([sparse.csc_array(A) for A in matrices], times=4, year=[3, 1], start_vec={"4": 9})
    assert_allclose(result.projection[0][0], cycled([matrices[2], matrices[0]], 4, [0, 0, 0, 9]))


def test_historical_names_the_pairs_of_a_plain_list():
    start = pd.DataFrame({"stage2": [2], "stage1": [3], "age2": None, "value": 7})
    result = lk.projection3(structured("ehrlen").A, times=1, historical=True, start_frame=start)
    assert np.flatnonzero(result.projection[0][0][:, 0]).tolist() == [9]
    with pytest.raises(lk.MatrixError, match="square number"):
        lk.projection3([np.eye(3)], historical=True)


@pytest.mark.parametrize(("choice", "is_sparse"), [("yes", True), ("no", False), (True, True), ("auto", False)])
def test_sparse_chooses_the_arithmetic_and_not_the_numbers(choice, is_sparse, monkeypatch):
    forms, working_form = [], _step.in_working_form
    monkeypatch.setattr(_step, "in_working_form", lambda *args: forms.append(working_form(*args)) or forms[-1])
    result = lk.projection3(annual(), times=6, sparse=choice, start_vec=START, growthonly=False)
    assert {sparse.issparse(form) for form in forms} == {is_sparse}
    assert_allclose(result.projection[0][0], cycled(annual().A, 6))


def test_random_years_follow_their_weights():
    matrices = [np.array([[2.0]]), np.array([[0.5]])]

    def good_years(tweights):
        result = lk.projection3(matrices, nreps=200, times=100, stochastic=True, tweights=tweights, seed=1)
        return np.diff(np.log2(result.pop_size[0])) > 0

    assert good_years(None).mean() == pytest.approx(0.5, abs=0.015)
    assert good_years([3, 1]).mean() == pytest.approx(0.75, abs=0.015)
    markov = good_years([[0.9, 0.3], [0.1, 0.7]])
    assert markov[:, 1:][markov[:, :-1]].mean() == pytest.approx(0.9, abs=0.015)
    assert markov[:, 1:][~markov[:, :-1]].mean() == pytest.approx(0.3, abs=0.03)


def test_the_mean_of_replicates_follows_the_mean_matrix():
    mpm = annual()
    final = lk.projection3(mpm, nreps=4000, times=6, stochastic=True, start_vec=START, seed=2).pop_size[0][:, -1]
    expected = cycled([sum(mpm.A) / 3], 6)[:, -1].sum()
    assert abs(final.mean() - expected) < 4 * final.std() / np.sqrt(4000)


def test_a_seed_gives_one_result_for_any_number_of_workers():
    replicates = lk.LefkoMatList([annual(), annual(), annual()])

    def sizes(**options):
        results = lk.projection3(replicates, nreps=3, times=20, stochastic=True, **options)
        assert isinstance(results, lk.LefkoProjList)
        return np.array([result.pop_size for result in results])

    serial = sizes(seed=5, n_jobs=1)
    assert_array_equal(serial, sizes(seed=5, n_jobs=3))
    assert not np.allclose(serial, sizes(seed=6, n_jobs=1))
    assert not np.allclose(serial[0], serial[1])


def test_dying_out_is_reported():
    with pytest.warns(lk.ProjectionWarning, match="1 of 1 replicates died out, the first at step 3"):
        result = lk.projection3([np.array([[0.5]])], times=5, integeronly=True, start_vec=[5], growthonly=False)
    assert_array_equal(result.pop_size[0], [[5, 2, 1, 0, 0, 0]])
    assert_array_equal(result.stage_dist[0][0], [[1, 1, 1, 0, 0, 0]])
    assert "died out" in repr(result)


def test_overflow_is_infinity_and_keeps_the_stage_distribution():
    matrix = 10 * (U + F)
    with pytest.warns(lk.ProjectionWarning, match="overflowed"):
        result = lk.projection3([matrix], times=400, growthonly=False)
    values, vectors = np.linalg.eig(matrix)
    stable = vectors[:, np.argmax(values.real)].real
    assert np.isposinf(result.pop_size[0][0, 300:]).all()
    assert not np.isnan([result.projection, result.stage_dist, result.rep_value]).any()
    assert_allclose(result.stage_dist[0][0][:, -1], stable / stable.sum())


def test_replicates_meet_their_own_fates():
    matrices = [np.array([[1e200]]), np.array([[0.0]])]
    sizes = lk.projection3(matrices, nreps=60, times=3, stochastic=True, seed=0, quiet=True).pop_size[0]
    assert {tuple(row) for row in sizes[:, :3]} == {(1, 0, 0), (1, 1e200, 0), (1, 1e200, np.inf)}
    assert not np.isnan(sizes).any()


def test_output_too_large_for_memory_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr("pylefko._memory.memory_bytes", lambda: 200_000)
    mpm = structured("ehrlen")
    with pytest.raises(lk.LimitError, match="sizes_only=True"):
        lk.projection3(mpm, nreps=10, times=100)
    result = lk.projection3(mpm, nreps=10, times=100, sizes_only=True)
    assert result.projection == [None]
    assert_allclose(result.pop_size[0][9], cycled(mpm.A, 100, np.ones(16)).sum(axis=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"year": 2010}, "'2010'.*2004, 2005, 2006"),
        ({"year": 2004, "stochastic": True}, "year.*stochastic"),
        ({"tweights": [1, 1, 1]}, "stochastic=True"),
        ({"tweights": [1, -1, 1], "stochastic": True}, "tweights.*negative"),
        ({"tweights": [1, 1], "stochastic": True}, "tweights.*3 years"),
        ({"start_vec": [1, 2]}, "start_vec has 2 values"),
        ({"start_vec": [1, -2, 0, 0]}, "start_vec cannot be negative"),
        ({"start_vec": [1, np.nan, 0, 0]}, "start_vec.*finite"),
        ({"start_vec": [0, 0, 0, 0]}, "no individuals"),
        ({"start_vec": {"Seed": 1}}, "Seed"),
        ({"start_frame": pd.DataFrame({"stage": ["Sd"]})}, "start_input"),
        ({"nreps": 0}, "nreps"),
        ({"stochastic": "no"}, "stochastic must be True or False"),
        ({"times": 2.5}, "times"),
        ({"times": 10**9, "nreps": 10**6}, "GB"),
        ({"substoch": 3}, "substoch"),
        ({"exp_tol": 0}, "exp_tol"),
        ({"sparse": "maybe"}, "sparse"),
        ({"sizes_only": True, "growthonly": False}, "sizes_only"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.projection3(annual(), **options)


def test_bad_matrices_are_named():
    with pytest.raises(lk.MatrixError, match="shape"):
        lk.projection3([np.eye(2), np.eye(3)])
    with pytest.raises(lk.MatrixError, match="lists 4 states"):
        lk.projection3(dataclasses.replace(annual(), A=[np.eye(2)] * 3))
    with pytest.raises(lk.MatrixError, match="two matrices"):
        lk.projection3(from_parts([U, U], [F, F], [{"pop": 1, "patch": 1, "year2": 1}] * 2))


@pytest.mark.parametrize("options", [{"substoch": 1}, {"stage_weights": START}, {"stochastic": True}])
def test_an_argument_without_effect_gets_a_warning(options):
    with pytest.warns(lk.ProjectionWarning, match=next(iter(options))):
        lk.projection3(lk.lmean(annual()), times=2, **options)
