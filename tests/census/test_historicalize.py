import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pylefko as lk
from tests.census.arguments import changes_result, names_of
from tests.census.tables import LONG, LONG_ARGUMENTS, ORCHID, STAGING, in_order, long_hfv, wide_hfv

SOURCES = dict.fromkeys(("sizea", "sizeb", "sizec", "repstra", "repstrb", "feca", "fecb"), "light")
SOURCES |= dict.fromkeys(("indcova", "indcovb", "indcovc"), "light") | {"stage": "name"}
SOURCES |= dict.fromkeys(("alive", "dead", "obs", "nonobs", "juv"), "flag")
INSPECT = {"stagesize": "sizeadded", "a2check": True}
CHANGES = {
    **{f"{name}2col": f"{stem}.2" for name, stem in SOURCES.items()},
    **{f"{name}3col": {f"{name}2col": f"{stem}.2", f"{name}3col": f"{stem}.3"} for name, stem in SOURCES.items()},
    **{"data": LONG[1:], "popidcol": "pop", "patchidcol": "pop", "individcol": "tag", "year2col": "next"},
    **{"xcol": "X", "ycol": "Y", "repstrrel": 2, "censorcol": "flag.2", "NAas0": True, "prebreeding": False},
    **{"age_offset": 2, "reduce": False, "a2check": True, "stageassign": STAGING},
    "alive2col": "year",
    "fecrel": {"fecb2col": "light.2", "fecrel": 2},
    "censor": {"censorcol": "flag.2", "censor": True},
    "censorkeep": {"censorcol": "flag.2", "censor": True, "censorkeep": 1},
    "spacing": {"xcol": "X", "ycol": "Y", "spacing": 1},
    "stagesize": STAGING | INSPECT | {"stagesize": "sizec"},
    "NRasRep": INSPECT | {"stageassign": ORCHID.stageframe[:30], "NRasRep": True},
    "NOasObs": INSPECT | {"stageassign": ORCHID.stageframe.assign(obsstatus=1), "NOasObs": True},
    "quiet": {"sizea3col": 0, "quiet": True},
}


@pytest.mark.parametrize("name", sorted(names_of(lk.historicalize3) - {"year3col"}))
def test_each_argument_changes_the_result(name):
    base = LONG_ARGUMENTS | {"data": LONG.assign(tag=LONG["plantid"] + 100), "stagesize": "sizeadded"}
    assert changes_result(lk.historicalize3, base, name, CHANGES[name])


def test_the_next_year_can_date_the_rows():
    pd.testing.assert_frame_equal(long_hfv(year2col=0, year3col="next"), long_hfv())


@pytest.mark.parametrize("dormant_rows", [True, False])
def test_a_long_table_gives_the_frame_of_the_wide_one(dormant_rows):
    # A plant that has no row in the year before the last has nowhere to record the last.
    sprouted = (LONG[["Inf2.2", "Inf.2", "Veg.2"]].sum(axis=1) > 0) | (LONG["year"] == 2008)
    arguments = STAGING | {"NAas0": True}
    ours = long_hfv(LONG if dormant_rows else LONG[sprouted], **arguments)
    pd.testing.assert_frame_equal(in_order(ours), in_order(wide_hfv(**arguments)))


def few_rows(**arguments):
    data = pd.DataFrame({"id": ["a", "b", "b"], "year": [1, 1, 2], "now": [2, 1, 3], "next": [5, 9, None]})
    data = data.assign(stage=["S", "S", "L"], later=["L", "S", None], hidden=0)
    return lk.historicalize3(data, individcol="id", year2col="year", **arguments)


@pytest.mark.filterwarnings("ignore:No column gives the state")
@pytest.mark.parametrize(("first", "before"), [(0.5, 0), (5, -1)])
def test_a_rows_missing_covariate_stays_missing(first, before):
    data = pd.DataFrame({"id": "a", "year": [1, 2], "size": [1, 2], "light": [first, None]})
    hfv = lk.historicalize3(data, individcol="id", year2col="year", sizea2col="size", indcova2col="light", NAas0=True)
    assert hfv[["indcova1", "indcova2"]].fillna(-1).to_numpy().tolist() == [[before, first], [first, -1]]


def test_the_next_row_wins_and_the_next_years_columns_stand_in_for_a_missing_one():
    hfv = few_rows(sizea2col="now", sizea3col="next", NAas0=True)
    assert hfv[["year2", "sizea3", "alive3"]].to_numpy().tolist() == [[1, 5, 1], [2, 0, 0], [1, 3, 1], [2, 0, 0]]


def test_zero_in_the_unobservable_column_means_observed():
    assert few_rows(sizea2col="now", sizea3col="next", nonobs2col="hidden")["obsstatus2"].all()


def test_stage_names_alone_describe_a_life():
    hfv = few_rows(stage2col="stage", stage3col="later").query("individ == 'b'")
    assert hfv[["stage1", "stage2", "stage3"]].to_numpy().tolist() == [["NotAlive", "S", "L"], ["S", "L", "NotAlive"]]


def test_an_unknown_last_year_is_reported():
    with pytest.warns(lk.DataWarning, match="everyone alive in 2 appears to die"):
        few_rows(sizea2col="now")
    with pytest.warns(lk.DataWarning, match="Without sizeb3col"):
        long_hfv(sizeb3col=0)


@given(st.randoms())
def test_shuffling_the_rows_changes_only_rowid(random):
    shuffled = long_hfv(LONG.sample(frac=1, random_state=random.getrandbits(32)), **STAGING)
    pd.testing.assert_frame_equal(shuffled.drop(columns="rowid"), long_hfv(**STAGING).drop(columns="rowid"))


def test_the_input_is_not_modified():
    data = LONG.copy()
    long_hfv(data, NAas0=True, **STAGING)
    pd.testing.assert_frame_equal(data, LONG)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": pd.concat([LONG, LONG[:1]])}, f"twice in 2004, in rows 1 and {len(LONG) + 1}"),
        ({"data": LONG[LONG["year"] != 2006]}, "year after 2005"),
        ({"data": LONG.assign(year=LONG["year"] + 0.5)}, "whole year in row 1"),
        ({"data": LONG.assign(**{"Veg.3": "x"})}, "'Veg.3' must hold numbers"),
        ({"year3col": "year"}, "not the year after"),
        ({"year2col": 0}, "year2col or year3col"),
        ({"individcol": None}, "individcol"),
        ({"sizea2col": 0}, "sizea3col needs sizea2col"),
        ({"feca2col": "Pods.2"}, "Did you mean 'Pod.2'"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        long_hfv(**arguments)


def test_cypripedium_long_and_wide_agree(shared):
    long, wide = (pd.read_csv(shared / "data" / f"{name}.csv") for name in ("cypvert", "cypdata"))
    ours = long_hfv(long, year2col="year2", NAas0=True, **STAGING)
    assert len(ours) == 320
    pd.testing.assert_frame_equal(in_order(ours), in_order(wide_hfv(wide, NAas0=True, **STAGING)))
