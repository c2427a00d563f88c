"""Year weights and the sequences drawn from them."""

import numpy as np
import pandas as pd
import pytest

import pylefko as lk
from pylefko.analysis.stochastic._environment import environment, generator

YEARS = [2004, 2005, 2006]


def test_independent_years_follow_their_weights():
    years = environment([3, 0, 1], YEARS).draw(20000, generator(1))
    assert np.bincount(years) / 20000 == pytest.approx([0.75, 0, 0.25], abs=0.01)


def test_columns_are_the_current_year():
    chain = np.array([[1.0, 0, 6], [3, 1, 0], [0, 1, 2]])
    years = lk.markov_run(YEARS, chain, 30000, seed=1) - 2004
    counts = np.zeros((3, 3))
    np.add.at(counts, (years[1:], years[:-1]), 1)
    np.testing.assert_allclose(counts / counts.sum(axis=0), chain / chain.sum(axis=0), atol=0.015)


def test_start_length_and_seed():
    cycle = np.roll(np.eye(3), 1, axis=0)
    assert lk.markov_run(YEARS, cycle, 4, start="2006").tolist() == [2006, 2004, 2005, 2006]
    assert lk.markov_run(YEARS, cycle, 1).tolist() == [2004]
    first, again, other = (lk.markov_run(YEARS, np.ones((3, 3)), 50, seed=seed).tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_labelled_weights_are_matched_by_year():
    assert environment({"2006": 2, 2004: 1, 2005.0: 1}, YEARS).weights.tolist() == [0.25, 0.25, 0.5]
    chain = pd.DataFrame(np.roll(np.eye(3), 1, axis=0), YEARS, YEARS)
    np.testing.assert_array_equal(environment(chain.iloc[::-1, [1, 0, 2]], YEARS).weights, chain)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 1], "3 years"),
        (np.ones((3, 2)), "3 years"),
        ([1, -1, 1], "year 2005"),
        ([1, 1, np.nan], "year 2006"),
        ([0, 0, 0], "all zero"),
        (np.diag([1, 0, 1]), "column of year 2005"),
        (["a", "b", "c"], "numbers"),
        ({2004: 1, 2005: 1, 2010: 1}, "2010"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(lk.ArgumentError, match=f"tweights.*{message}"):
        environment(weights, YEARS)


@pytest.mark.parametrize("bad", [{"start": 1999}, {"mat": [1, 1, 1]}, {"main_times": [1, 1, 2]}, {"seed": "x"}])
def test_bad_markov_arguments_are_named(bad):
    with pytest.raises(lk.ArgumentError, match=next(iter(bad))):
        lk.markov_run(**{"main_times": YEARS, "mat": np.eye(3), **bad})
