import pytest

import pylefko as lk
from tests.census.arguments import changes_result, names_of

FRAME = lk.sf_create([1, 2, 3], ["a", "b", "c"], group=[0, 0, 1])
STAGES = {"stage3": ["a", "b"], "stage2": ["b", "rep"], "stage1": ["all", "group1"]}
PROXIES = {"eststage3": ["a", None], "eststage2": ["a", None], "eststage1": ["NotAlive", None]}
BASE = {"stageframe": FRAME} | STAGES | PROXIES
BY_AGE = {"historical": False, "agebased": True, "age2": [1, 2]}
CHANGES = {
    **{name: ["c", "c"] for name in STAGES},
    **{name: ["c", None] for name in PROXIES},
    **dict.fromkeys(("givenrate", "offset", "multiplier"), 0.5),
    **{"type": "r", "type_t12": 2, "historical": False},
    **{"stagebased": BY_AGE | {"stagebased": False}, "agebased": BY_AGE},
    **{"age2": BY_AGE, "estage2": BY_AGE | {"estage2": 3}},
}


@pytest.mark.parametrize("name", sorted(names_of(lk.supplemental) - {"stageframe"}))
def test_each_argument_changes_the_supplement(name):
    assert changes_result(lk.supplemental, BASE, name, CHANGES[name])


def test_defaults_and_type_codes():
    table = lk.supplemental(False, stageframe=FRAME, stage3=["a", None, "c"], stage2="b", type=["S", "f", 3])
    assert table["stage3"].tolist() == ["a", "all", "c"] and table["stage2"].tolist() == ["b"] * 3
    assert table["convtype"].tolist() == [1, 2, 3]
    assert (table[["multiplier", "convtype_t12"]] == 1).all(axis=None)
    assert table[["stage1", "age2", "givenrate", "offset"]].isna().all(axis=None)
    assert list(table) == list(lk.sup_skeleton())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stage3": ["a", "repp"]}, r"stage3 \(row 2\) names 'repp'.*Did you mean 'rep'"),
        ({"stage1": "group7"}, "group7"),
        ({"stage2": "NotAlive"}, "only eststage1"),
        ({"stage1": None}, "needs stage1"),
        ({"eststage2": None}, "Row 1 gives only one"),
        ({"givenrate": [-1, 1]}, "givenrate"),
        ({"multiplier": [1, 1, 1]}, "multiplier has 3 values"),
        ({"type": "X"}, "type is 'X'"),
        ({"agebased": True}, "historical=False"),
        ({"stageframe": None}, "stageframe"),
        ({"stageframe": FRAME[["stage"]]}, "no column repstatus"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.supplemental(**BASE | arguments)


def test_an_argument_without_meaning_is_reported():
    with pytest.warns(lk.DataWarning, match="age2 was left out"):
        lk.supplemental(**BASE, age2=[1, 2])


def test_skeleton_rows():
    assert lk.sup_skeleton(3)["multiplier"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("name", sorted(names_of(lk.overwrite)))
def test_each_argument_changes_an_overwrite_table(name):
    change = {"givenrate": 0.5, "type": "F", "type_t12": "F"}.get(name, ["c", "c"])
    assert changes_result(lk.overwrite, STAGES, name, change)


def test_overwrite_pads_short_arguments():
    table = lk.overwrite(["a", "b"], ["a", "a"], givenrate=[0.1], type=["F"])
    assert table["convtype"].tolist() == [2, 1] and table["givenrate"].isna().tolist() == [False, True]
