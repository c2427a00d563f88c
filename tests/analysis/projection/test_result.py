"""Summaries of projections, and append_lP."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pylefko as lk
from tests.analysis.projection.models import START, annual, structured


def with_sizes(sizes):
    sizes = np.array(sizes, dtype=float)
    blank = lk.projection3([np.eye(1)], nreps=len(sizes), times=sizes.shape[1] - 1, sizes_only=True)
    return dataclasses.replace(blank, pop_size=[sizes])


KNOWN = with_sizes([[9, 4, 0.5, 2, 6], [9, 8, 7, 6, 0], [9, 99, 999, np.inf, np.inf], [9, 9, 9, 9, 9]])


def test_mileposts():
    def counts(**options):
        return lk.summary(KNOWN, **options).milepost_sums["1 1"].tolist()

    assert counts() == [4, 4, 3, 4, 3]
    assert counts(threshold=7) == [4, 3, 3, 2, 2]
    assert counts(inf_alive=False) == [4, 4, 3, 3, 2]
    assert counts(milepost=[2, 3]) == [4, 3]
    assert counts(milepost=[0, 2, 3]) == [4, 3, 4]
    for milepost in (-1, 9, [0.5, 2]):
        with pytest.raises(lk.ArgumentError, match="milepost"):
            counts(milepost=milepost)


def test_extinction_tables():
    assert KNOWN.summary().extinction_times is None
    summary = KNOWN.summary(threshold=5, ext_time=True)
    assert summary.extinction_times.loc["1 1"].tolist() == [2, 4]
    assert summary.quasi_extinction.iloc[0].tolist() == ["1", "1", 4, 2, 0.5, pytest.approx(0.25), 2.5, 2.5]
    assert_allclose(KNOWN.quasi_extinction(5)["probability"], [0, 0.25, 0.25, 0.25, 0.5])
    assert "quasi_extinction" in summary._repr_html_()


def test_quasi_extinction_of_a_random_walk_follows_the_reflection_principle():
    from scipy.stats import binom

    walk = lk.projection3([np.eye(1) * 2, np.eye(1) / 2], nreps=5000, times=21, stochastic=True, seed=4)
    risk = walk.summary(threshold=0.1).quasi_extinction.iloc[0]  # four more halvings than doublings
    assert abs(risk["probability"] - 2 * binom.cdf(8, 21, 0.5)) < 3 * risk["se"] < 0.025


def test_short_replicates_are_censored_not_counted_as_survivors():
    pooled = lk.append_lP(with_sizes([[5, 5], [5, 0]]), with_sizes([[5, 5, 0], [5, 5, 5]]))
    assert_allclose(pooled.quasi_extinction()["probability"], [0, 1 / 4, 1 - 3 / 4 * 1 / 2])


def test_growth_rates_have_no_extinction_risk():
    result = lk.projection3(annual(), times=5, standardize=True)
    assert result.summary().quasi_extinction is None
    with pytest.raises(lk.ArgumentError, match="standardize=False"):
        result.quasi_extinction()
    with pytest.raises(lk.ArgumentError, match="standardize"):
        lk.append_lP(result, lk.projection3(annual(), times=5))


def test_append_pools_by_label():
    density = lk.density_input(annual(), stage3="Sd", stage2="Flo", type=2)
    short = lk.projection3(annual(patches=["B"]), times=2, nreps=2, start_vec=START, density=density)
    long = lk.projection3(annual(patches=["A", "B"]), times=3)
    pooled = lk.append_lP(lk.append_lP(short, long), short)
    assert pooled.labels["patch"].tolist() == ["B", "A", "0"]
    assert pooled.control.to_numpy().tolist() == [[1, 2, 2], [1, 1, 3], [1, 2, 2], [2, 1, 3], [3, 1, 3]]
    assert_array_equal(pooled.pop_size[0][1:3], [[*short.pop_size[0][0], np.nan], long.pop_size[1][0]])
    assert_array_equal(pooled.projection[0][2], long.projection[1][0])
    assert [table is None for table in pooled.density[0]] == [False, False, True, False, False]
    assert pooled.summary().milepost_sums["1 B"].tolist() == [5, 5, 5, 5, 1]
    with pytest.raises(lk.ArgumentError, match="different stages"):
        lk.append_lP(short, lk.projection3(structured("ehrlen"), times=2))
    with pytest.raises(lk.ArgumentError, match="proj2"):
        lk.append_lP(short)


def test_bootstrap_summaries_are_stacked():
    results = pickle.loads(pickle.dumps(lk.projection3(lk.LefkoMatList([annual(), annual()]), times=4)))
    assert results.summary(threshold=99).quasi_extinction["probability"].to_dict() == {(1, 0): 1, (2, 0): 1}
    assert "2 bootstrap replicates" in repr(results)
