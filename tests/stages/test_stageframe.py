import numpy as np
import pytest

import pylefko as lk
from tests.census.arguments import changes_result, names_of

BASE = {"sizes": [1, 3, 9.123456], "sizesb": [1, 2, 3.123456], "sizesc": [2, 4, 6.123456]}
GRID = {"stagenames": ["a", "ipmabc", "ipmabc"], "ipmbins": 2, "ipmbinsb": 2, "ipmbinsc": 2}
CHANGES = {
    **{name: [1, 2, 4] for name in ("sizes", "sizesb", "sizesc")},
    **{name: [0, 1, 1] for name in ("repstatus", "obsstatus", "propstatus", "matstatus", "immstatus", "indataset")},
    **dict.fromkeys(("minage", "maxage", "group", "binhalfwidth", "binhalfwidthb", "binhalfwidthc"), 1),
    **dict.fromkeys(("roundsize", "roundsizeb", "roundsizec"), 1),
    **{name: GRID | {name: 3} for name in ("ipmbinsb", "ipmbinsc", "ipmbins")},
    "stagenames": "class",
    "comments": "a note",
}
EDGES = [f"size{metric}{end}" for metric in ("", "b", "c") for end in ("min", "max")]


@pytest.mark.parametrize("name", sorted(names_of(lk.sf_create)))
def test_each_argument_changes_the_stageframe(name):
    if name in EDGES:
        base = BASE | {name[:-3] + "min": 0, name[:-3] + "max": 10}
        assert changes_result(lk.sf_create, base, name, 11 if name.endswith("max") else -1)
    else:
        assert changes_result(lk.sf_create, BASE | (GRID if "ipm" in name else {}), name, CHANGES[name])


def test_defaults_and_edges():
    frame = lk.sf_create([1, 4], matstatus=[0, 1], binhalfwidth=[1, 2])
    assert frame["stage"].tolist() == ["Stage1", "Stage2"]
    assert frame["immstatus"].tolist() == [1, 0]
    bins = frame[["sizebin_min", "sizebin_max", "sizebin_center", "sizebin_width"]]
    assert bins.to_numpy().tolist() == [[0, 2, 1, 2], [2, 6, 4, 4]]
    assert frame.shape[1] == 29 and frame["sizebinb_min"].isna().all()


def test_ipm_bins_follow_the_other_stages_and_tile_the_range():
    frame = lk.sf_create([9, 0, 1], ["IPM", "D", "ipm"], ipmbins=4)
    assert frame["stage"].tolist() == ["D", "sza_2.0000_0", "sza_4.0000_0", "sza_6.0000_0", "sza_8.0000_0"]
    assert frame["sizebin_min"].tolist()[1:] == [1, 3, 5, 7]
    assert frame["sizebin_max"].tolist()[1:] == [3, 5, 7, 9]


def test_bins_on_the_second_metric_use_their_own_count_and_width():
    frame = lk.sf_create([1, 1], ["ipmb", "ipmb"], sizesb=[2, 8], ipmbinsb=3)
    assert frame["sizebinb_min"].tolist() == [2, 4, 6]
    assert frame["sizebinb_max"].tolist() == [4, 6, 8]
    assert (frame["sizebin_width"] == 1).all()


def test_a_grid_runs_its_last_metric_fastest():
    frame = lk.sf_create([0, 4], ["ipmab", "ipmab"], sizesb=[0, 6], ipmbins=2, ipmbinsb=3)
    assert frame[["size", "size_b"]].to_numpy().tolist() == [[a, b] for a in (1, 3) for b in (1, 3, 5)]
    assert frame["stage"][1] == "sza_1.000_szb_3.000_0"


def test_bins_that_differ_only_in_status_get_different_names():
    frame = lk.sf_create([0, 4, 0, 4], ["ipm"] * 4, repstatus=[0, 0, 1, 1], ipmbins=2)
    assert frame["stage"].is_unique and frame["repstatus"].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": []}, "at least one stage"),
        ({"sizes": [1, "big"]}, "value 2 is 'big'"),
        ({"sizes": [1, None]}, "sizes must be finite"),
        ({"stagenames": ["a", "a"]}, "more than one stage named 'a'"),
        ({"stagenames": ["a", None]}, "no name for stage 2"),
        ({"repstatus": [0, 2]}, "repstatus must be 0 or 1"),
        ({"obsstatus": [0, 1, 1]}, "obsstatus has 3 values"),
        ({"binhalfwidth": -1}, "binhalfwidth"),
        ({"sizemin": 0}, "both sizemin and sizemax"),
        ({"sizemin": 2, "sizemax": 3}, "sizemin must be at most"),
        ({"sizesc": 1}, "sizesb"),
        ({"binhalfwidthb": 1}, "sizesb, which was not given"),
        ({"minage": 3, "maxage": 2}, "maxage"),
        ({"group": 0.5}, "group"),
        ({"stagenames": ["a", "ipm"]}, "pairs"),
        ({"sizes": [1, 1], "stagenames": ["ipm", "ipm"]}, "different values"),
        ({"sizesb": [1, 2], "stagenames": ["ipmb", "ipmb"]}, "ipmbinsb"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.sf_create(**{"sizes": [1, 2]} | arguments)


def test_skeletons_have_the_columns_of_a_stageframe_or_of_ahstages():
    assert list(lk.sf_skeleton(3)) == list(lk.sf_create([1]))
    reassessed = lk.sf_skeleton(3, standard=False)
    assert np.array_equal(reassessed["stage_id"], [1, 2, 3])
    assert list(reassessed)[:3] == ["stage_id", "stage", "original_size"] and reassessed.shape == (3, 33)
