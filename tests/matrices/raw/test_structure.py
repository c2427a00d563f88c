import numpy as np
import pytest

import pylefko as lk
from tests.census.arguments import changes_result, names_of
from tests.matrices.raw.life import HFV, UNSTAGED

EXTENDED = HFV.assign(
    **{f"reversed{time}": -HFV[f"stage{time}index"] for time in "123"},
    **{f"upper{time}": HFV[f"stage{time}"].replace({"small": "SMALL"}) for time in "123"},
)
CHANGES = {
    **{"data": HFV[1:], "check_age": True, "historical": True, "year2": "obsage", "remove_stage": ["NotAlive", 2]},
    **{"indices": ["reversed3", "reversed2"], "stagecol": ["upper3", "upper2"]},
    "check_stage": {"check_age": True, "check_stage": False},
    "agecol": {"check_age": True, "agecol": "obslifespan"},
    "t1_allow": {"historical": True, "t1_allow": "none"},
}


@pytest.mark.parametrize("name", sorted(names_of(lk.actualstage3)))
def test_each_argument_changes_the_result(name):
    assert changes_result(lk.actualstage3, {"data": EXTENDED}, name, CHANGES[name])


@pytest.mark.parametrize(
    ("arguments", "classes", "now", "next_year"),
    [
        ({}, ["stage"], ["stage2"], ["stage3"]),
        ({"historical": True}, ["stage2", "stage1"], ["stage2", "stage1"], ["stage3", "stage2"]),
        ({"check_age": True}, ["stage", "age"], ["stage2", "obsage"], ["stage3", "older"]),
        ({"check_age": True, "check_stage": False}, ["age"], ["obsage"], ["older"]),
    ],
)
def test_counts_match_the_living_in_each_year(arguments, classes, now, next_year):
    table = lk.actualstage3(HFV, **arguments)
    np.testing.assert_allclose(table.groupby("year2")["actual_prop"].sum(), np.ones(6))
    survivors = HFV.assign(older=HFV["obsage"] + 1).query("year2 == 2008 and alive3 == 1")
    for year, rows, columns in ((2006, HFV.query("year2 == 2006"), now), (2009, survivors, next_year)):
        counted = table[(table["year2"] == year) & (table["Freq"] > 0)]
        assert counted.groupby(classes)["Freq"].sum().to_dict() == rows.groupby(columns).size().to_dict()


def test_stages_are_in_the_order_of_the_stageframe():
    assert lk.actualstage3(HFV)["rowid"].tolist()[:4] == ["2004 D", "2004 small", "2004 large", "2005 D"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": UNSTAGED}, "no stages"),
        ({"remove_stage": "smal"}, "Did you mean 'small'"),
        ({"check_stage": False}, "check_age"),
        ({"stagecol": "stage2"}, "2 columns"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.actualstage3(**{"data": HFV} | arguments)
