"""How a supplement acts on estimates, and the assembler's warnings."""

import numpy as np
import pandas as pd
import pytest

import pylefko as lk
from pylefko.matrices._assembler import Layout, Output, assemble
from pylefko.matrices._assembly_plan import plan_stages
from tests.matrices.kernel import plant
from tests.matrices.kernel.plant import F1, F2, F3, SD, SDL, V1, V2, V3, D

ESTIMATES = np.arange(1, 82).reshape(9, 9) / 1000  # by [stage now, next stage]
LABELS = pd.DataFrame({"pop": ["1"], "patch": ["A"], "year2": ["2001"]})


def plan(*rows, kind="stage", **options):
    return plan_stages(kind, plant.stageframe(), pd.DataFrame(rows), **options)


def survival(*rows):
    return plan(*rows).edited(ESTIMATES.copy(), ESTIMATES.copy())[0]


def row(to, now, **rest):
    return {"stage3": to, "stage2": now, **rest}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"givenrate": 0.2}, 0.2),
        ({"givenrate": 0.2, "offset": 0.1, "multiplier": 0.5}, 0.15),
        ({"offset": 0.1, "multiplier": 2}, (ESTIMATES[D, V1] + 0.1) * 2),
        ({"eststage3": "V2", "eststage2": "F1", "offset": 0.1, "multiplier": 2}, ESTIMATES[F1, V2] * 2 + 0.1),
        ({"eststage2": "F1"}, ESTIMATES[F1, V1]),
    ],
)
@pytest.mark.parametrize("convtype", [1, 2])
def test_one_row_changes_one_cell(change, expected, convtype):
    tables = np.array([ESTIMATES, ESTIMATES])
    edited = plan(row("V1", "D", convtype=convtype, **change)).edited(*tables.copy())
    tables[convtype - 1, D, V1] = expected
    np.testing.assert_allclose(edited, tables)


def test_shorthands_pair_up():
    edited = survival(row("rep", "immat", eststage3="rep", eststage2="D"))
    np.testing.assert_array_equal(edited[:D, F1:], [ESTIMATES[D, F1:]] * 2)


@pytest.mark.parametrize("order", [1, -1])
def test_a_proxy_of_a_proxy_is_followed(order):
    rows = [row("V1", "Sd", eststage2="Sdl", multiplier=0.5), row("V1", "Sdl", eststage2="D", multiplier=0.2)]
    assert survival(*rows[::order])[SD, V1] == pytest.approx(0.1 * ESTIMATES[D, V1])


def test_the_later_row_wins():
    with pytest.warns(lk.DataWarning, match="row 1, supplement row 2"):
        edited = survival(row("nrep", "Sdl", eststage2="D"), row("V2", "Sdl", givenrate=0.3))
    np.testing.assert_array_equal(edited[SDL, V1:F1], [ESTIMATES[D, V1], 0.3, ESTIMATES[D, V3]])


def test_offspring_come_from_the_supplement_before_the_repmatrix():
    repmatrix = np.zeros((9, 9))
    repmatrix[SD, F1:] = 1, 2, 3
    rows = row("Sd", "F2", multiplier=0, convtype=3), row("Sdl", "F3", multiplier=5, convtype=3)
    result = plan(*rows, repmatrix=repmatrix)
    assert result.offspring[F1:, :D].tolist() == [[1, 0], [0, 0], [3, 5]]
    assert result.space.ahstages["entrystage"].tolist() == [1, 1] + [0] * 7


def test_a_historical_repmatrix():
    repmatrix = np.zeros((81, 81))
    repmatrix[F3 * 9 + SD, F2 * 9 + F3] = 4
    result = plan_stages("ehrlen", plant.stageframe(), repmatrix=repmatrix)
    states, stages = np.nonzero(result.offspring)
    assert (result.space.names(states), stages.tolist()) == (["F3 after F2"], [SD])


def test_without_either_every_young_stage_is_an_offspring():
    with pytest.warns(lk.ModelWarning, match="Sd, Sdl"):
        offspring = plan_stages("stage", plant.stageframe()).offspring
    assert offspring[F1:, :D].all()
    assert offspring.sum() == 6


def test_rows_by_age():
    rows = row("V1", "D", age2=1, estage2=3), row("Sd", "F1", age2=2, multiplier=5, convtype=3)
    result = plan(*rows, kind="agestage", ages=(1, 3))
    edited, _ = result.edited(np.concatenate([ESTIMATES, 2 * ESTIMATES, 3 * ESTIMATES]), np.zeros((27, 9)))
    np.testing.assert_allclose(edited[D::9, V1] / ESTIMATES[D, V1], [3, 2, 3])
    assert result.offspring[F1::9, SD].tolist() == [1, 5, 1]
    with pytest.warns(lk.DataWarning, match="row 1 is not used"):
        plan(row("V1", "D", age2=7), kind="agestage", ages=(1, 3))


@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        ([row("V9", "D")], lk.StageError, "row 1: stage3 names 'V9'"),
        ([row("V1", "D", eststage2="NotAlive")], lk.StageError, "eststage2"),
        ([row("rep", "D", eststage3="nrep")], lk.StageError, "same shorthand"),
        ([row("V1", "D", stage1="D")], lk.StageError, "not historical"),
        ([row("V1", "D", age2=2)], lk.DataError, "no ages"),
        ([row("V1", "D", givenrate=-1)], lk.DataError, "not negative"),
        ([row("V1", "D", convtype=4)], lk.DataError, "convtype"),
        ([row("V1", "D", eststage2="V1"), row("V1", "V1", eststage2="D")], lk.DataError, "circle"),
        ([{"rate": 1}], lk.ColumnError, "supplemental"),
    ],
)
def test_bad_rows_are_named(rows, error, message):
    with pytest.raises(error, match=message):
        plan(*rows)


@pytest.mark.parametrize("repmatrix", [np.ones((3, 3)), -np.eye(9), "rep"])
def test_a_bad_repmatrix_is_named(repmatrix):
    with pytest.raises(lk.ArgumentError, match="repmatrix"):
        plan_stages("stage", plant.stageframe(), repmatrix=repmatrix)


@pytest.mark.parametrize(
    ("change", "warning", "message"),
    [
        (row("all", "V2", givenrate=0), lk.DeadEndWarning, r"never left: V2\..*supplement.*wider stages"),
        (row("V1", "F2", givenrate=1), lk.SurvivalWarning, "above 1 from F2.*patch A, year2 2001"),
        (row("V1", "D", offset=-1), lk.SurvivalWarning, "from D are negative"),
    ],
)
def test_flaws_are_named_by_stage(change, warning, message):
    result = plan(change)
    with pytest.warns(warning, match=message):
        assemble(result, [result.edited(ESTIMATES.copy(), np.zeros((9, 9)))], LABELS, Output())


def test_a_historical_dead_end_names_both_stages():
    result = plan(row("all", "Sd", stage1="rep", givenrate=0), kind="ehrlen")
    with pytest.warns(lk.DeadEndWarning, match=r"Sd \(after F1, F2, F3\)"):
        assemble(result, [result.edited(np.full((81, 9), 0.1), np.zeros((81, 9)))], LABELS, Output())


@pytest.mark.parametrize("sparse_output", [False, True])
def test_a_layout_follows_a_change_of_pattern(sparse_output):
    layout = Layout(plan(row("V1", "D")).survivor_rows, sparse_output)
    for table in (np.triu(ESTIMATES), 2 * np.triu(ESTIMATES), np.tril(ESTIMATES)):
        matrix = layout.matrix(table)
        np.testing.assert_array_equal(matrix.toarray() if sparse_output else matrix, table.T)
