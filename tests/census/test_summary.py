import pytest

import pylefko as lk
from tests.census.arguments import changes_result, names_of
from tests.census.tables import ORCHID, STAGING, WIDE, wide_hfv

HFV = ORCHID.hfv
FLAWED = HFV.assign(stage2=["NotAlive", *HFV["stage2"][1:]])


@pytest.mark.parametrize("name", sorted(names_of(lk.summary_hfv)))
def test_each_argument_changes_the_summary(name):
    change = {"object": HFV, "full": True, "err_check": False}.get(name, "alive3")
    assert changes_result(lk.summary_hfv, {"object": FLAWED}, name, change, repr)


def test_counts():
    summary = lk.summary_hfv(HFV)
    assert summary.counts.to_numpy().tolist() == [[*HFV.shape, 1, 3, len(set(HFV["individ"])), 5]]
    assert summary.problems is None


def test_records_without_a_stage_can_be_inspected():
    with pytest.warns(lk.DataWarning, match="fits no stage"):
        hfv = wide_hfv(WIDE.assign(**{"Veg.09": [99, *WIDE["Veg.09"][1:]]}), a2check=True, **STAGING)
    assert lk.summary_hfv(hfv).problems[["individ", "year2", "stage3"]].to_numpy().tolist() == [[1, 2008, "NoMatch"]]


def test_replicates_are_numbered():
    summary = lk.summary(lk.HfvList([HFV, FLAWED]))
    assert summary.counts["replicate"].tolist() == [1, 2]
    assert summary.problems["replicate"].tolist() == [2]
