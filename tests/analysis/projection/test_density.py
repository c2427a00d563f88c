"""Start tables, stage weights, and density dependence in matrix cells."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pylefko as lk
from tests.analysis.projection.models import START, F, U, annual, by_hand, from_parts, structured

pytestmark = pytest.mark.filterwarnings("error")

ONE_YEAR = from_parts([U], [F], [{"pop": "1", "patch": "A", "year2": "2004"}])


def on_seeds(mpm=ONE_YEAR, **options):
    return lk.density_input(mpm, stage3=["Sd", "Sdl"], stage2="rep", type="F", **options)


def numbers(mpm=ONE_YEAR, times=8, start_vec=START, **options):
    return lk.projection3(mpm, times=times, start_vec=start_vec, **options).projection[0][0]


def test_a_start_table_is_matched_by_whole_name():
    table = lk.start_input(ONE_YEAR, stage2=["Sd", "REP"], value=[500, 40])
    assert table[["stage2", "stage_id_2", "row_num"]].to_numpy().tolist() == [["Sd", 1, 1], ["Flo", 3, 4]]
    reread = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    assert_array_equal(numbers(start_vec=None, start_frame=reread)[:, 0], [500, 0, 0, 40])
    with pytest.warns(lk.ProjectionWarning, match="start_frame is used"):
        assert_array_equal(numbers(start_frame=table)[:, 0], [500, 0, 0, 40])


@pytest.mark.parametrize(
    ("kind", "options", "names"),
    [
        ("ehrlen", {"stage2": "Sd", "stage1": "mat"}, ["Sd after Veg", "Sd after Flo"]),
        ("devries", {"stage2": 2, "stage1": "AlmostBorn"}, ["Sdl after AlmostBorn"]),
        ("agestage", {"stage2": ["Sd", "Veg"], "age2": [1, 3]}, ["Sd at age 1", "Veg at age 3"]),
        ("agestage", {"stage2": "Flo", "age2": "all"}, ["Flo at age 1", "Flo at age 2", "Flo at age 3"]),
        ("leslie", {"age2": [0, 2]}, ["Age0", "Age2"]),
    ],
)
def test_starts_by_pair_and_by_age(kind, options, names):
    mpm = structured(kind)
    table = lk.start_input(mpm, value=6, **options)
    start = numbers(mpm, start_vec=None, start_frame=table)[:, 0]
    assert {name: value for name, value in zip(mpm.state_names, start, strict=True) if value} == dict.fromkeys(names, 6)
    assert [mpm.state_names[row - 1] for row in table["row_num"]] == names


def test_a_state_listed_twice_takes_its_last_value():
    with pytest.warns(lk.DataWarning, match="Flo"):
        table = lk.start_input(ONE_YEAR, stage2=["all", "Flo"], value=[1, 9])
    assert_array_equal(numbers(start_vec=None, start_frame=table)[:, 0], [1, 1, 1, 9])


@pytest.mark.parametrize(
    ("style", "alpha", "beta", "factor"),
    [
        ("ricker", 1.5, 0.01, lambda size: 1.5 * np.exp(-0.01 * size)),
        ("b", 1.2, 0.02, lambda size: 1.2 / (1 + 0.02 * size)),
        (3, 0.01, -1, lambda size: 1 / (1 + np.exp(0.01 * size - 1))),
        ("Logistic", 70, 1, lambda size: max(1 - size / 70, 0)),
    ],
)
@pytest.mark.parametrize("delay", [1, 3])
@pytest.mark.parametrize("sparse", ["yes", "no"])
def test_density_functions_and_delays(style, alpha, beta, factor, delay, sparse):
    table = on_seeds(style=style, alpha=alpha, beta=beta, time_delay=delay)
    expected = by_hand(lambda t, n: U + F * (factor(n[-delay].sum()) if t + 1 >= delay else 1), START, 8)
    assert_allclose(numbers(density=table, sparse=sparse), expected)


def test_stage_weights_as_table_or_vector():
    weights = np.array([0, 1, 1, 3])
    expected = by_hand(lambda _, n: U + F * np.exp(-0.01 * weights @ n[-1]), START, 8)
    for given in (weights, lk.stage_weight(ONE_YEAR, stage2=["prop", "Flo"], value=[0, 3])):
        assert_allclose(numbers(density=on_seeds(beta=0.01), stage_weights=given), expected)


def test_a_table_and_weights_for_each_matrix():
    mpm, betas, weights = annual(), [0.01, 0, 0.03], [[1, 1, 1, 1], [1, 1, 1, 1], [0, 0, 2, 2]]

    def matrix(time, past):
        k = time % 3
        return mpm.U[k] + mpm.F[k] * np.exp(-betas[k] * np.dot(weights[k], past[-1]))

    tables = [on_seeds(beta=beta) for beta in betas]
    assert_allclose(numbers(mpm, density=tables, stage_weights=weights), by_hand(matrix, START, 8))
    with pytest.raises(lk.ArgumentError, match="each of the 3 matrices"):
        numbers(mpm, density=tables[:2])


def test_each_random_replicate_feels_its_own_density():
    mpm = annual()
    options = {"density": on_seeds(beta=0.02, time_delay=2), "start_vec": START}
    for found in lk.projection3(mpm, nreps=6, times=6, stochastic=True, seed=3, **options).projection[0]:
        survivors = np.array([[(u @ found[:, time])[3] for u in mpm.U] for time in range(6)])
        years = 2004 + np.abs(survivors - found[3, 1:, None]).argmin(axis=1)
        assert_allclose(found, numbers(mpm, times=6, year=years, **options))


@pytest.mark.parametrize("kind", ["ehrlen", "devries", "agestage"])
def test_density_on_all_pairs_or_ages_gives_the_ahistorical_sizes(kind):
    def sizes(mpm, previous, **start):
        cells = {"stage3": ["immat", "Veg"], "stage2": ["rep", "Sdl"], "type": [2, 1], "beta": [0.01, 0.02]}
        density = lk.density_input(mpm, **cells, **previous)
        start_frame = lk.start_input(mpm, stage2="Flo", value=30, **start)
        return lk.projection3(mpm, times=10, density=density, start_frame=start_frame).pop_size

    previous, start = ({}, {"age2": 2}) if kind == "agestage" else ({"stage1": "all"}, {"stage1": "Veg"})
    assert_allclose(sizes(structured(kind), previous, **start), sizes(ONE_YEAR, {}))


@pytest.mark.parametrize(
    ("kind", "options", "cells"),
    [
        ("leslie", {"age2": [0, 3]}, [("Age1", "Age0"), ("Age3", "Age3")]),
        ("leslie", {"age2": 3, "type": 2}, [("Age0", "Age3")]),
        ("agestage", {"stage3": "Flo", "stage2": "Veg", "age2": 1}, [("Flo at age 2", "Veg at age 1")]),
        ("devries", {"stage3": "Veg", "stage2": "Sdl", "stage1": "Flo"}, [("Veg after Sdl", "Sdl after Flo")]),
        (
            "devries",
            {"stage3": "Veg", "stage2": "Sdl", "stage1": "mat", "type_t12": 2},
            [("Veg after Sdl", "Sdl after AlmostBorn")],
        ),
    ],
)
def test_the_cells_that_a_row_names(kind, options, cells):
    mpm = structured(kind)
    matrix, start = mpm.A[0].copy(), np.arange(1.0, len(mpm.A[0]) + 1)
    for row, column in cells:
        matrix[mpm.state_names.index(row), mpm.state_names.index(column)] *= 0.5
    density = lk.density_input(mpm, alpha=0.5, beta=0, **options)
    assert_allclose(numbers(mpm, times=1, start_vec=start, density=density)[:, 1], matrix @ start)


def test_substoch_limits_survival():
    density = lk.density_input(ONE_YEAR, stage3="Flo", stage2="Flo", alpha=3, beta=0)

    def stasis(**options):
        return numbers(times=1, start_vec=[0, 0, 0, 1], density=density, **options)[3, 1]

    with pytest.warns(lk.ProjectionWarning, match="survival above 1"):
        assert stasis() == pytest.approx(1.8)
    assert stasis(substoch=1, sub_warnings=False) == 1
    assert stasis(substoch=2) == pytest.approx(1 - U[2, 3])


def test_substoch_leaves_possible_survival_alone_beside_fecundity():
    density = lk.density_input(ONE_YEAR, stage3="Flo", stage2="Flo", alpha=1, beta=0)
    assert_allclose(numbers(density=density, substoch=2), numbers())


def test_substoch_stops_negative_fecundity():
    density = on_seeds(style=4, alpha=60, beta=0)
    with pytest.warns(lk.ProjectionWarning, match="negative"):
        assert numbers(times=1, density=density)[0, 1] == pytest.approx(15 + 10 * (1 - 85 / 60))
    assert_allclose(numbers(times=1, density=density, substoch=1)[:, 1], U @ START)


def test_exp_tol_caps_the_exponent():
    assert_allclose(numbers(times=1, density=on_seeds(beta=-1), exp_tol=2)[:, 1], (U + F * np.exp(2)) @ START)


@pytest.mark.parametrize(
    ("options", "seeds"),
    [
        ({"style": "additive", "alpha": 105, "beta": 0.5}, 10),
        ({"style": "additive", "alpha": 105, "beta": 9}, 105 - 33),
        ({"style": "additive", "alpha": 50, "beta": 0.5, "gamma": 4}, 4),
        ({"style": "absolute", "alpha": 50}, 50 - 33),
        ({"style": "absolute", "alpha": 500}, 25),
        ({"style": "absolute", "alpha": 500, "gamma": 40}, 40),
    ],
)
def test_limits_set_the_number_in_a_stage(options, seeds):
    density = lk.density_input(ONE_YEAR, stage3="Sd", stage2="Sd", **options)
    assert_allclose(numbers(times=1, density=density)[:, 1], [seeds, 12.5, 14.5, 6])


def test_density_that_cannot_act_gets_a_warning():
    with pytest.warns(lk.ProjectionWarning, match="only cells that are 0"):
        numbers(density=lk.density_input(ONE_YEAR, stage3="Flo", stage2="Sd"))
    with pytest.warns(lk.ProjectionWarning, match="standardize is not applied"):
        assert_allclose(numbers(density=on_seeds(), standardize=True), numbers(density=on_seeds()))


def test_a_cell_listed_twice_gets_both_factors():
    with pytest.warns(lk.DataWarning, match="more than once"):
        density = lk.density_input(ONE_YEAR, stage3="Sd", stage2=["Flo", "rep"], alpha=[0.5, 0.2], beta=0, type=2)
    assert numbers(times=1, density=density)[0, 1] == pytest.approx(15 + 10 * 0.1)


@pytest.mark.parametrize(
    ("function", "kind", "options", "message"),
    [
        (lk.start_input, None, {}, "Give stage2"),
        (lk.start_input, None, {"stage2": "Flower"}, "'Flower'.*'Flo'"),
        (lk.start_input, None, {"stage2": 5}, "stage2 names '5'"),
        (lk.start_input, None, {"stage2": "Sd", "stage1": "Sd"}, "not historical"),
        (lk.start_input, None, {"stage2": "Sd", "age2": 1}, "no ages"),
        (lk.start_input, None, {"stage2": ["Sd", "Sdl", "Veg"], "value": [1, 2]}, "value has 2"),
        (lk.start_input, "ehrlen", {"stage2": "Sd"}, "stage1 is needed"),
        (lk.start_input, "leslie", {"age2": 9}, "ages 0, 1, 2, 3"),
        (lk.start_input, "leslie", {"stage2": "Age1", "age2": 2}, "fits no state"),
        (lk.stage_weight, None, {"stage2": "Sd", "value": -1}, "negative"),
        (lk.density_input, None, {"stage2": "Sd"}, "Give stage3"),
        (lk.density_input, None, {"stage3": "Sd", "stage2": "Sd", "style": 7}, "ricker"),
        (lk.density_input, None, {"stage3": "Sd", "stage2": "Sd", "time_delay": 0}, "time_delay"),
        (lk.density_input, None, {"stage3": "Sd", "stage2": "Sd", "type": 3}, "type"),
        (lk.density_input, None, {"stage3": "Sd", "stage2": "Sd", "alpha": "much"}, "alpha"),
        (lk.density_input, None, {"stage3": "Sd", "stage2": "Sd", "style": 4, "alpha": 0}, "carrying capacity"),
    ],
)
def test_bad_tables_are_named(function, kind, options, message):
    with pytest.raises(lk.LefkoError, match=message):
        function(structured(kind) if kind else ONE_YEAR, **options)
