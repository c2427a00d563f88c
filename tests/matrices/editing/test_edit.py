import numpy as np
import pytest
from scipy import sparse

import pylefko as lk
from tests.matrices.editing.examples import cells, of_kind, sites

GROWTH = {"stage3": "large", "stage2": "small"}
SEEDS = {"stage3": "seed", "stage2": "large"}
STASIS = {"eststage3": "large", "eststage2": "large"}


@pytest.mark.parametrize(
    ("kind", "edit", "part", "changed"),
    [
        ("stage", GROWTH | {"givenrate": 0.2}, "U", {("small", "large"): 0.2}),
        ("stage", GROWTH | {"givenrate": 0.2, "offset": 0.1, "multiplier": 0.5}, "U", {("small", "large"): 0.15}),
        ("stage", GROWTH | STASIS | {"multiplier": 0.5, "offset": 0.1}, "U", {("small", "large"): 0.45}),
        ("stage", GROWTH | {"givenrate": 3, "type": "F"}, "F", {("small", "large"): 3}),
        (
            "stage",
            SEEDS | {"stage2": "rep", "multiplier": 2, "type": 3},
            "F",
            {("small", "seed"): 1, ("large", "seed"): 4},
        ),
        ("stage", GROWTH | {"stage2": ["small"] * 2, "multiplier": [0.5, 0.2]}, "U", {("small", "large"): 0.03}),
        ("ehrlen", GROWTH | {"stage1": "seed", "offset": -0.1}, "U", {("small after seed", "large after small"): 0.2}),
        (
            "reduced",
            GROWTH | STASIS | {"stage1": "seed", "eststage1": "large", "multiplier": 0.5},
            "U",
            {("small after seed", "large after small"): 0.35},
        ),
        (
            "devries",
            SEEDS | {"stage1": "small", "multiplier": 2, "type": 3},
            "F",
            {("large after small", "seed after AlmostBorn"): 4},
        ),
        (
            "devries",
            {"stage3": "small", "stage2": "seed", "stage1": "rep", "givenrate": 0.5, "type_t12": "F"},
            "U",
            {("seed after AlmostBorn", "small after seed"): 0.5},
        ),
        ("agestage", GROWTH | {"age2": 1, "givenrate": 0.1}, "U", {("small at age 1", "large at age 2"): 0.1}),
        ("agestage", GROWTH | {"age2": 3, "givenrate": 0.1}, "U", {("small at age 3", "large at age 3"): 0.1}),
        ("agestage", SEEDS | {"age2": 2, "multiplier": 2, "type": 3}, "F", {("large at age 2", "seed at age 1"): 4}),
        ("leslie", {"age2": 0, "estage2": 2}, "U", {("Age0", "Age1"): 0.6}),
        ("leslie", {"age2": [1, 2], "offset": 1, "type": 2}, "F", {("Age1", "Age0"): 1.5, ("Age2", "Age0"): 3}),
    ],
)
def test_an_edit_changes_its_cells_alone(kind, edit, part, changed):
    mpm = of_kind(kind)
    before, other = cells(mpm, part), "F" if part == "U" else "U"
    edited = lk.edit_lM(mpm, **edit)
    assert cells(edited, part) == pytest.approx(before | changed)
    assert cells(edited, other) == cells(mpm, other)
    np.testing.assert_array_equal(edited.A[0], edited.U[0] + edited.F[0])
    assert cells(mpm, part) == before


def test_a_proxy_comes_from_its_own_previous_stage():
    mpm = lk.edit_lM(of_kind("ehrlen"), **GROWTH, stage1="large", givenrate=0.05)
    edited = lk.edit_lM(mpm, **GROWTH, stage1="seed", eststage3="large", eststage2="small", eststage1="large")
    assert cells(edited)["small after seed", "large after small"] == 0.05


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ({"pop": "y"}, [0, 0, 0, 0, 3]),
        ({"patch": ["B", "all"], "year2": [None, 2002]}, [0, 2, 1, 3, 0]),
        ({"stage2": "small", "offset": 1, "pop": ["x", "y"], "patch": "A"}, [1, 1, 0, 0, 1]),
    ],
)
def test_labels_choose_the_matrices(scope, expected):
    edit = {"stage3": "large", "stage2": ["small", "small"], "offset": [1, 2], "type": 2}
    edited = lk.edit_lM(sites(sparse_output=True), **edit | scope)
    assert all(map(sparse.issparse, [*edited.A, *edited.U, *edited.F]))
    assert [matrix[2, 1] for matrix in edited.F] == expected


@pytest.mark.parametrize(("target", "expected"), [(None, [0.1, 0.1]), ("all", [0.1, 0.1]), (2, [0.3, 0.1])])
def test_target_mpm_chooses_the_replicates(target, expected):
    edited = lk.edit_lM(lk.LefkoMatList([sites()] * 2), **GROWTH, givenrate=0.1, target_mpm=target)
    assert isinstance(edited, lk.LefkoMatList)
    assert [mpm.U[0][2, 1] for mpm in edited] == expected


@pytest.mark.parametrize(
    ("kind", "edit", "category", "message"),
    [
        ("stage", GROWTH | {"givenrate": 0.9}, lk.SurvivalWarning, "above 1 from small"),
        ("stage", GROWTH | {"offset": -0.5}, lk.SurvivalWarning, "negative"),
        ("stage", {"stage3": "all", "stage2": "seed", "givenrate": 0}, lk.DeadEndWarning, "seed"),
        ("stage", SEEDS | {"givenrate": 5, "type": 3}, lk.DataWarning, "only its multiplier"),
        ("stage", GROWTH | STASIS | {"givenrate": 0.1, "multiplier": 0.1}, lk.DataWarning, "proxy is used"),
        ("reduced", {"stage3": "large", "stage2": "seed", "stage1": "all", "givenrate": 0.1}, lk.DataWarning, "lack"),
    ],
)
def test_doubtful_edits_warn(kind, edit, category, message):
    with pytest.warns(category, match=message):
        lk.edit_lM(of_kind(kind), **edit)


@pytest.mark.parametrize(
    ("mpm", "edit", "message"),
    [
        (sites(), {"stage3": "huge"}, "'huge'"),
        (sites(), {"givenrate": -1}, "givenrate"),
        (sites(), {"givenrate": [0.1, 0.2]}, "givenrate has 2 values"),
        (sites(), {"year2": 1999}, "year2 '1999'"),
        (sites(), {"pop": "y", "patch": "B"}, "edit 1"),
        (sites(), {"target_mpm": 2}, "target_mpm"),
        (of_kind("ehrlen"), {}, "stage1"),
        (of_kind("ehrlen"), STASIS | {"stage1": "seed", "eststage1": "NotAlive"}, "NotAlive"),
        (of_kind("leslie"), {}, "age2"),
    ],
)
def test_bad_edits_are_named(mpm, edit, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.edit_lM(mpm, **GROWTH | edit)
