"""read_stageframe and read_supplement."""

import pandas as pd
import pytest
import rdata
from pandas.testing import assert_frame_equal

import pylefko as lk

pytestmark = pytest.mark.filterwarnings("error::pylefko.errors.LefkoWarning")

STAGES = {
    "stagenames": ["01", "Veg", "Flo"],
    "sizes": [0, 2.5, 2.5],
    "repstatus": [0, 0, 1],
    "matstatus": [0, 1, 1],
    "binhalfwidth": [0.5, 2, 2],
}
SUPPLEMENTS = {
    "ahistorical": {"stage3": ["01", "Veg"], "stage2": ["rep", "01"], "givenrate": [None, 0.25], "type": ["R", 1]},
    "historical": {
        **{"stage3": ["Veg", "Flo"], "stage2": "01", "stage1": ["rep", "all"], "type_t12": ["F", "S"]},
        **{"eststage3": [None, "Flo"], "eststage2": [None, "Veg"], "eststage1": [None, "Veg"], "multiplier": [2, 0.5]},
    },
    "age by stage": {"stage3": ["Veg", "Flo"], "stage2": "Veg", "age2": [1, None], "offset": [0.1, -0.1]},
    "leslie": {"age2": [1, 2], "givenrate": [0.5, 3], "type": [1, 2]},
}


@pytest.fixture
def stageframe():
    return lk.sf_create(**STAGES)


def test_headers_may_be_arguments_in_any_case(saved, stageframe):
    text = pd.DataFrame(STAGES).rename(columns=str.title).to_csv(index=False, sep=";", decimal=",")
    assert_frame_equal(lk.read_stageframe(saved("Stages\n\n" + text)), stageframe)


@pytest.mark.parametrize(
    "arguments",
    [
        STAGES,
        {
            "sizes": [1, 5],
            "sizemin": [0, 2],
            "sizemax": [2, 20],
            "minage": [1, 2],
            "maxage": [3, None],
            "group": [0, 1],
        },
        {"sizes": [1, 2], "sizesb": [3, 4], "sizebmin": [0, 3.5], "sizebmax": [3.5, 9], "comments": ["a, b", "c"]},
        {"sizes": [0, 1, 11], "stagenames": ["Sd", "ipm", "ipm"], "ipmbins": 7},
    ],
)
def test_a_saved_stageframe_reads_back(arguments, saved, tmp_path):
    frame = lk.sf_create(**arguments)
    frame.to_excel(tmp_path / "stages.xlsx", index=False)
    rdata.write_rds(tmp_path / "stages.rds", frame.astype({"stage": "string", "comments": "string"}))
    for path in (saved(frame.to_csv(na_rep="NA")), tmp_path / "stages.xlsx", tmp_path / "stages.rds"):
        assert_frame_equal(lk.read_stageframe(path), frame, rtol=1e-12)


def test_bins_and_rounding_are_passed_on(saved):
    path = saved("stage,size,size_b,size_c\nipmabc,1,1,1\nipmabc,2,2,2\n")
    options = {"ipmbins": 3, "ipmbinsb": 7, "ipmbinsc": 6, "roundsize": 1, "roundsizeb": 2, "roundsizec": 3}
    expected = lk.sf_create([1, 2], ["ipmabc"] * 2, [1, 2], [1, 2], **options)
    assert_frame_equal(lk.read_stageframe(path, **options), expected)


def test_edges_win_over_an_edited_half_width_with_a_warning(saved, stageframe):
    with pytest.warns(lk.DataWarning, match="line 3.*edges are used"):
        found = lk.read_stageframe(saved(stageframe.assign(binhalfwidth_raw=[0.5, 1, 2]).to_csv(index=False)))
    assert found["sizebin_max"].tolist() == [0.5, 4.5, 4.5]


@pytest.mark.parametrize("kind", SUPPLEMENTS)
def test_supplements_from_arguments_and_from_results(kind, saved, stageframe):
    arguments, frame = SUPPLEMENTS[kind], None if kind == "leslie" else stageframe
    expected = lk.supplemental(kind == "historical", kind != "leslie", "age2" in arguments, frame, **arguments)
    for text in (pd.DataFrame(arguments).to_csv(index=False), expected.to_csv(na_rep="NA")):
        assert_frame_equal(lk.read_supplement(saved(text), frame), expected)


def test_the_kind_of_supplement_can_be_stated(saved, stageframe):
    path = saved("stage3,stage2,stage1,age2\nVeg,Veg,Flo,2\n")
    with pytest.warns(lk.DataWarning, match="stage1 was left out"):
        assert lk.read_supplement(path, stageframe, historical=False)["age2"].tolist() == [2]
    with pytest.warns(lk.DataWarning, match="age2 was left out"):
        assert lk.read_supplement(path, stageframe, agebased=False)["stage1"].tolist() == ["Flo"]
    with pytest.warns(lk.DataWarning, match="was left out"):
        assert lk.read_supplement(path, historical=False, stagebased=False)["stage2"].isna().all()


def test_a_stage_named_na_needs_settling(saved):
    stageframe = lk.read_stageframe(saved("stage,size\nNA,1\nB,2\n", "stages.csv"))
    path = saved("stage3,stage2,givenrate\nB,B,0.5\nNA,B,0.1\n")
    with pytest.raises(lk.FileError, match=r"line 3.*'NA'.*na_values=\[\]"):
        lk.read_supplement(path, stageframe)
    assert lk.read_supplement(path, stageframe, na_values=[])["stage3"].tolist() == ["B", "NA"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stage,size,repstatsu\nA,1,0\n", "'repstatsu'.*'repstatus'"),
        ("stage,size,sizes\nA,1,1\n", "mean the same"),
        ("stage,repstatus\nA,1\n", "no column 'size'"),
        ("stage,size,repstatus\nA,1,yes\n", "line 2.*'yes'"),
        ("stage,size,repstatus\nA,1,\n", r"census\.csv: repstatus"),
    ],
)
def test_a_bad_stageframe_is_named(text, message, saved):
    with pytest.raises(lk.LefkoError, match=message):
        lk.read_stageframe(saved(text))


def test_other_faults(saved, stageframe):
    with pytest.warns(lk.DataWarning, match="not used: colour"):
        assert lk.read_stageframe(saved("stage,size,colour\nA,1,red\n"))["stage"].tolist() == ["A"]
    with pytest.raises(lk.StageError, match=r"census\.csv.*'Flower'"):
        lk.read_supplement(saved("stage3,stage2\nFlower,Veg\n"), stageframe)
    with pytest.raises(lk.ColumnError, match="names no transition"):
        lk.read_supplement(saved("givenrate,type\n0.5,S\n"), stageframe)
