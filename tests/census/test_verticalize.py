import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pylefko as lk
from tests.census.arguments import changes_result, names_of
from tests.census.tables import ORCHID, STAGING, WIDE, WIDE_ARGUMENTS, YEARS, in_order, wide_hfv

NAN = np.nan
LUMPED = lk.sf_create([0, 12], ["D", "A"], repstatus=[0, 1], obsstatus=[0, 1], binhalfwidth=[0.5, 11.5])
CHANGES = {
    **dict.fromkeys(("xcol", "ycol"), "X"),
    **{f"{stem}col": "flag.04" for stem in ("juv", "alivea", "obsa", "nonobsa", "censor")},
    **{f"{stem}col": "light.04" for stem in ("sizea", "sizeb", "sizec", "repstra", "repstrb", "feca", "fecb")},
    **{f"indcov{letter}col": "light.04" for letter in "abc"},
    **{"data": WIDE[1:], "noyears": 3, "firstyear": 1, "popidcol": "pop", "patchidcol": "pop", "individcol": 0},
    **{"repstrrel": 2, "stagecol": "name.04", "NAas0": True, "prebreeding": False, "age_offset": 2},
    **{"reduce": False, "a2check": True, "stageassign": STAGING},
    "blocksize": {"noyears": 3, "blocksize": 8},
    "deadacol": {"aliveacol": "flag.04", "deadacol": "flag.04"},
    "fecrel": {"fecbcol": "light.04", "fecrel": 2},
    "censor": {"censorcol": "flag.04", "censor": True},
    "censorkeep": {"censorcol": "flag.04", "censor": True, "censorkeep": 1},
    "censorRepeat": {"censorcol": "flag.04", "censorRepeat": True},
    "coordsRepeat": {"xcol": "light.04", "coordsRepeat": True},
    "spacing": {"xcol": "X", "ycol": "Y", "spacing": 1},
    "stagesize": STAGING | {"stagesize": "sizec", "a2check": True},
    "NRasRep": {"stageassign": LUMPED, "NRasRep": True, "a2check": True},
    "NOasObs": {"stageassign": ORCHID.stageframe.assign(obsstatus=1), "NOasObs": True, "a2check": True},
    "quiet": {"indcovacol": "X", "quiet": True},
}


@pytest.mark.parametrize("name", sorted(names_of(lk.verticalize3)))
def test_each_argument_changes_the_result(name):
    base = WIDE_ARGUMENTS | {"data": WIDE, "stagesize": "sizeadded"}
    assert changes_result(lk.verticalize3, base, name, CHANGES[name])


def histories(sizes, **others):
    """An hfv frame from one list of yearly values for each individual and column argument."""
    tables = {
        name: pd.DataFrame(rows).add_prefix(name)
        for name, rows in {"sizeacol": sizes, **others}.items()
        if name.endswith("col")
    }
    arguments = others | {name: list(table) for name, table in tables.items()}
    return lk.verticalize3(pd.concat(tables.values(), axis=1), len(sizes[0]), 2001, **arguments)


def test_a_gap_between_sightings_is_dormancy_and_one_after_them_is_death():
    hfv = histories([[NAN, 2, 0, 3, NAN, NAN]])
    assert hfv["year2"].tolist() == [2002, 2003, 2004]
    assert hfv[["alive1", "obsstatus2", "alive3", "obsage"]].to_numpy().tolist() == [
        [0, 1, 1, 1],
        [1, 0, 1, 2],
        [1, 1, 0, 3],
    ]
    assert hfv[["firstseen", "lastseen", "obslifespan"]].drop_duplicates().to_numpy().tolist() == [[2002, 2004, 2]]


def test_stages_match_a_plain_search_of_the_stageframe():
    hfv = wide_hfv(**STAGING)
    stages = ORCHID.stageframe.query("indataset == 1").to_dict("records")
    for row in hfv.to_dict("records"):
        for time in "123":
            expected = [
                stage["stage"]
                for stage in stages
                if stage["sizebin_min"] < row[f"size{time}added"] <= stage["sizebin_max"]
                and all(stage[name] == row[name + time] for name in ("repstatus", "obsstatus"))
            ]
            assert [row[f"stage{time}"]] == (expected if row[f"alive{time}"] else ["NotAlive"])
    assert (ORCHID.stageframe["stage"].to_numpy()[hfv["stage2index"] - 1] == hfv["stage2"]).all()


def test_a_bin_holds_its_upper_edge_on_each_metric():
    frame = lk.sf_create([1, 1, 3], ["a", "b", "c"], sizesb=[1, 3, 1], binhalfwidth=1, binhalfwidthb=1, repstatus=0)
    hfv = histories([[2, 2, 2.1, 1]], sizeccol=[[2, 2.1, 2, 1]], stageassign=frame, stagesize="sizeac")
    assert hfv["stage2"].tolist() == ["a", "b", "c"]


def test_maturity_separates_stages_even_when_other_statuses_are_lumped():
    frame = lk.sf_create([1, 1], ["juvenile", "adult"], matstatus=[0, 1])
    hfv = histories([[1, 1]], juvcol=[[1, 0]], stageassign=frame, stagesize="sizea", NRasRep=True, NOasObs=True)
    assert hfv[["stage2", "stage3"]].to_numpy().tolist() == [["juvenile", "adult"]]


def test_zero_in_the_unobservable_column_does_not_keep_the_dead_alive():
    hfv = histories([[1, NAN, NAN], [1, NAN, NAN]], nonobsacol=[[0, 0, 0], [0, 1, 0]])
    assert hfv[["rowid", "alive3"]].to_numpy().tolist() == [[1, 0], [2, 1], [2, 0]]


def test_censoring_drops_each_row_that_touches_the_record_and_keeps_the_first_year():
    hfv = histories([[1, 2, 3, 4, 5, 6, 7]], censorcol=[[0, 0, 0, 1, 0, 0, 0]], censor=True)
    assert hfv["year2"].tolist() == [2001, 2002, 2006]


@pytest.mark.parametrize(("marks", "keep"), [([NAN, NAN, 1], None), (["ok", "ok", "lost"], "ok")])
def test_censoring_by_empty_cells_or_text(marks, keep):
    assert histories([[1, 2, 3]], censorcol=[marks], censor=True, censorkeep=keep)["year2"].tolist() == [2001]


def test_a_living_individuals_missing_covariate_stays_missing():
    hfv = histories([[1, 2, 3, NAN]], indcovacol=[[0.5, NAN, 0.7, NAN]])
    np.testing.assert_array_equal(hfv["indcova3"], [NAN, 0.7, 0])


def test_a_missing_count_or_code_never_becomes_zero():
    hfv = histories([[1, 2, 3, NAN]], indcovacol=[[5, NAN, 7, NAN]], NAas0=True)
    np.testing.assert_array_equal(hfv[["indcova1", "indcova3"]].T, [[NAN, 5, NAN], [NAN, 7, NAN]])


def test_censoring_keeps_the_first_year_and_lefko3s_mark_before_it():
    hfv = histories([[1, 2, 3]], censorcol=[[1, 1, 1]], censor=True, censorkeep=1)
    assert hfv["censor1"].tolist() == [0, 1]


def test_text_and_categorical_covariates_keep_their_kind():
    names = [f"name.{year}" for year in YEARS]
    assert set(wide_hfv(indcovacol="name.04")["indcova2"]) == {"V1", "F2"}
    hfv = wide_hfv(WIDE.astype(dict.fromkeys(names, pd.CategoricalDtype(["V1", "F2"]))), indcovbcol=names)
    assert hfv["indcovb1"].cat.categories.tolist() == ["V1", "F2"]
    assert hfv.loc[hfv["year2"] == 2004, "indcovb1"].isna().all()


def test_a_covariate_outside_the_blocks_holds_in_every_year():
    with pytest.warns(lk.DataWarning, match="'X' does not recur"):
        hfv = wide_hfv(indcovacol="X")
    np.testing.assert_array_equal(hfv["indcova3"], WIDE["X"].to_numpy()[hfv["rowid"] - 1])


def test_log_sizes_may_be_negative_when_observation_is_recorded():
    assert histories([[-2, NAN, -1]], obsacol=[[1, 0, 1]])["alive3"].tolist() == [1, 1]


@pytest.mark.parametrize("spacing", [0.5, 1, 1.3])
def test_density_matches_all_pairs(spacing):
    data = WIDE.assign(X=WIDE["X"].mask(WIDE["plantid"] == 2))
    hfv = wide_hfv(data, xcol="X", ycol="Y", spacing=spacing)
    x, y, year = hfv[["xpos2", "ypos2", "year2"]].to_numpy().T
    near = (np.sqrt((x - x[:, None]) ** 2 + (y - y[:, None]) ** 2) < spacing) & (year == year[:, None])
    np.testing.assert_array_equal(hfv["density"], np.maximum(near.sum(axis=1) - 1, 0))


def test_column_numbers_count_from_one():
    pd.testing.assert_frame_equal(wide_hfv(individcol=1, sizeacol=6), wide_hfv())


@given(st.permutations(range(len(WIDE))))
def test_shuffling_the_rows_changes_nothing(order):
    arguments = STAGING | {"xcol": "X", "ycol": "Y", "spacing": 1}
    pd.testing.assert_frame_equal(in_order(wide_hfv(WIDE.iloc[order], **arguments)), in_order(wide_hfv(**arguments)))


def test_the_input_is_not_modified():
    data = WIDE.copy()
    hfv = wide_hfv(data, NAas0=True, indcovacol="light.04", **STAGING)
    hfv.loc[:, "individ"] = 0
    pd.testing.assert_frame_equal(data, WIDE)


def with_cell(column, value):
    return WIDE.assign(**{column: [*WIDE[column][:2], value, *WIDE[column][3:]]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizeccol": "veg.04"}, "sizeccol.*Did you mean 'Veg.04'"),
        ({"data": with_cell("Veg.06", "eaten")}, "'Veg.06'.*row 3.*'eaten'"),
        ({"data": with_cell("Pod.05", -1)}, "'Pod.05' holds -1 in row 3"),
        ({"data": with_cell("Veg.05", -1)}, "'Veg.05' holds -1 in row 3"),
        ({"data": with_cell("Veg.05", np.inf)}, "'Veg.05' holds inf"),
        ({"data": with_cell("light.04", "?").astype({"light.04": str}), "indcovacol": ["light.04"] * 6}, "row 3"),
        ({"data": with_cell("Veg.09", 99)} | STAGING, r"Individual '3'.*2009.*fits no stage"),
        ({"stageassign": LUMPED.assign(repstatus=0, obsstatus=1, sizebin_max=30), "stagesize": "sizeadded"}, "D, A"),
        ({"data": with_cell("plantid", 1)}, "'1'.*twice, in rows 1 and 3"),
        ({"data": with_cell("patch", None)}, "'patch' is empty in row 3"),
        ({"data": WIDE[:0]}, "no rows"),
        ({"data": ORCHID.census, "noyears": 7}, "find only 6 columns"),
        ({"blocksize": None}, "Give blocksize"),
        ({"sizeacol": None}, "needs sizeacol"),
        ({"fecacol": ["Pod.04", "Pod.05"]}, "fecacol has 2 columns"),
        ({"stageassign": LUMPED}, "stagesize"),
        ({"stageassign": LUMPED, "stagesize": "sizeab"}, "2 size metrics"),
        ({"stageassign": LUMPED, "stagecol": "name.04"}, "which stageassign lacks"),
        ({"censor": True}, "censorcol"),
        ({"censor": True, "censorcol": "censor"}, "censorkeep=0 never occurs"),
        ({"spacing": 1}, "xcol and ycol"),
        ({"NAas0": "yes"}, "NAas0"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        wide_hfv(**arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"noyears": 3, "blocksize": 3}, "Check blocksize"),
        ({"deadacol": "flag.04"}, "marked dead"),
        ({"data": WIDE.assign(plantid=WIDE.groupby("pop").cumcount()), "popidcol": "pop"}, "more than one population"),
    ],
)
def test_suspect_input_gets_a_warning(arguments, message):
    with pytest.warns(lk.DataWarning) as caught:
        wide_hfv(**arguments)
    assert any(message in str(warning.message) for warning in caught)
