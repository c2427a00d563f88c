import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pylefko as lk
from tests.census.arguments import changes_result, names_of
from tests.matrices.raw.life import FRAME, HFV, NAMES, UNSTAGED, cell, described, supplement

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.DeadEndWarning")

ADULTS = NAMES[1:]
PROXY = {"stage3": "small", "stage2": "seed", "eststage3": "small", "eststage2": "small", "multiplier": 0.7}
ENTRANTS = {"stage3": "mat", "stage2": "small", "stage1": "seed"}
ENTRANTS |= {"eststage3": "mat", "eststage2": "small", "eststage1": "NotAlive"}
BASES = {
    lk.rlefko2: {"stageframe": FRAME, "supplement": supplement()},
    lk.rlefko3: {"stageframe": FRAME, "supplement": supplement(ENTRANTS, historical=True)},
    lk.arlefko2: {"stageframe": FRAME, "supplement": supplement(PROXY, agebased=True)},
    lk.rleslie: {},
}


def build(builder, data=HFV, **arguments):
    return builder(data, **BASES[builder] | arguments)


def times(stem, end=""):
    return [f"{stem}{time}{end}" for time in (3, 2, 1)]


FLIP = {name: 1 - UNSTAGED[name] for stem in ("obsstatus", "repstatus", "matstatus") for name in times(stem)}
TRAITS = UNSTAGED.assign(**{f"not_{name}": values for name, values in FLIP.items()})
SWAPPED = HFV.assign(**{f"other{t}": HFV[f"stage{t}"].replace({"small": "large", "large": "small"}) for t in "123"})
ANY_SIZE = {"binhalfwidth": 99, "sizes": [0] * 8}
BY_STATUS = lk.sf_create(**ANY_SIZE, repstatus=[0, 1] * 4, obsstatus=[0, 0, 1, 1] * 2, matstatus=[0] * 4 + [1] * 4)
ASSIGNED = {"data": TRAITS, "supplement": None}


def by_size(metric):
    """Stages that tell a size of 0 from any other on one metric."""
    letters = ["", "b", "c"][: ["", "b", "c"].index(metric) + 1]
    bins = {f"sizes{letter}": [0, 0, 0] for letter in letters} | {f"binhalfwidth{letter}": 99 for letter in letters}
    bins |= {f"sizes{metric}": [0, 0, 50], f"binhalfwidth{metric}": [0.5, 0.5, 49.5]}
    return ASSIGNED | {"stageframe": lk.sf_create(**bins, obsstatus=[0, 1, 1]), "NRasRep": True}


CHANGES = {
    **dict.fromkeys(("simple", "err_check", "initial_nan", "sparse_output"), True),
    "prebreeding": False,
    **dict.fromkeys(("final_age", "last_age", "fecage_min", "fecage_max", "fectime", "fecmod", "start_age"), 3),
    **{"data": HFV[1:], "year": 2006, "pop": "north", "patch": "B", "popcol": "popid", "patchcol": "patchid"},
    **{"yearcol": "obsage", "indivcol": "patchid", "agecol": "obslifespan", "format": "deVries", "compat": "lefko3"},
    **{
        "fec": times("repstr", "added"),
        "alive": times("obsstatus"),
        "stageframe": FRAME.assign(repstatus=[0, 0, 0, 1]),
    },
    **{f"size{metric}": by_size(metric) | {f"size{metric}": times("feca")} for metric in ("", "b", "c")},
    **{
        f"{stem}st": ASSIGNED | {"stageframe": BY_STATUS, f"{stem}st": times(f"not_{stem}status")}
        for stem in ("obs", "rep", "mat")
    },
    "stages": {"data": SWAPPED, "stages": times("other")},
    "reduce": {"data": HFV.query("stage2 != 'D' and stage3 != 'D' and obsage > 2"), "reduce": True},
    "censor": {"censorcol": "repstatus2", "censor": True},
    "censorkeep": {"censorcol": "repstatus2", "censor": True, "censorkeep": 1},
    "repmatrix": {"supplement": None, "repmatrix": np.eye(4, k=3)},
    "overwrite": lk.overwrite("seed", "seed", givenrate=0.2),
}
# These have tests of their own below.
APART = {"censorcol", "continue_", "NRasRep", "supplement"}
CASES = [(builder, name) for builder in BASES for name in sorted(names_of(builder) - APART)]
CASES.remove((lk.rleslie, "repst"))
CASES.remove((lk.rlefko2, "compat"))


@pytest.mark.parametrize(("builder", "name"), CASES)
def test_each_argument_changes_the_result(builder, name):
    assert changes_result(builder, BASES[builder] | {"data": HFV}, name, CHANGES[name], described)


@pytest.mark.parametrize("builder", BASES)
def test_censoring_equals_dropping_the_rows(builder):
    censored = build(builder, censor=True, censorcol="patchid", censorkeep="B")
    assert described(censored) == described(build(builder, HFV.query("patchid == 'B'")))


@pytest.mark.parametrize("builder", [lk.rlefko2, lk.rlefko3, lk.arlefko2])
def test_assigned_stages_equal_those_of_verticalize3(builder):
    assert described(build(builder, UNSTAGED, size=times("size", "added"), NRasRep=True)) == described(build(builder))
    with pytest.raises(lk.StageError, match=r"row \d+ .*fits no stage"):
        build(builder, UNSTAGED, size=times("size", "added"))


def test_assigned_stages_survive_the_reordering_of_a_stageframe():
    frame = FRAME.iloc[[0, 2, 3, 1]].reset_index(drop=True)  # D is moved back before the reproductive stages
    mpm = build(lk.rlefko2, UNSTAGED, stageframe=frame, size=times("size", "added"), NRasRep=True)
    np.testing.assert_array_equal(mpm.A, build(lk.rlefko2).A)


@pytest.mark.filterwarnings("ignore:Some averaged matrices")
def test_the_population_mean_of_historical_matrices():
    mpm = build(lk.rlefko3)
    np.testing.assert_allclose(lk.lmean(mpm, "pop").A[0], np.mean(mpm.A, axis=0))


def test_ahistorical_cells_are_shares_and_means():
    mpm = build(lk.rlefko2, patch="all")
    assert mpm.labels.iloc[6].tolist() == ["1", "B", "2005"]
    assert mpm.dataqc == (HFV["individ"].nunique(), len(HFV))
    for number, (_, rows) in enumerate(HFV.groupby(["patchid", "year2"])):
        shares = pd.crosstab(rows["stage3"], rows["stage2"], normalize="columns")
        np.testing.assert_allclose(mpm.U[number], shares.reindex(index=NAMES, columns=NAMES, fill_value=0))
        means = rows.groupby("stage2")["feca2"].mean().reindex(NAMES, fill_value=0)
        np.testing.assert_allclose(mpm.F[number], np.outer([0.5, 0, 0, 0], means))


@pytest.mark.parametrize("format", ["ehrlen", "deVries"])
def test_historical_cells_are_shares_and_means(format):
    mpm = build(lk.rlefko3, year=2006, format=format, supplement=supplement(historical=True))
    total = 0
    for (now, before), rows in HFV.query("year2 == 2006 and alive1 == 1").groupby(["stage2", "stage1"]):
        source, newborn = f"{now} after {before}", f"seed after {now if format == 'ehrlen' else 'AlmostBorn'}"
        assert cell(mpm, "F", newborn, source) == pytest.approx(0.5 * rows["feca2"].mean())
        for to in ADULTS:
            assert cell(mpm, "U", f"{to} after {now}", source) == pytest.approx((rows["stage3"] == to).mean())
        total += rows["alive3"].mean()
    assert mpm.U[0].sum() == pytest.approx(total)


def test_a_not_alive_proxy_counts_the_entrants_that_died():
    entrants = HFV.query("year2 == 2006 and alive1 == 0 and stage2 == 'small'")
    assert 0 < entrants["alive3"].mean() < 1
    for compat, survival in ((None, entrants["alive3"].mean()), ("lefko3", 1)):
        mpm = build(lk.rlefko3, year=2006, compat=compat)
        assert mpm.U[0][:, mpm.state_names.index("small after seed")].sum() == pytest.approx(survival)


def test_devries_newborns_survive_and_give_the_ehrlen_growth_rate():
    rows = {"stage3": "small", "stage2": "seed", "stage1": "rep", "givenrate": 0.3, "type_t12": "F"}, ENTRANTS
    arguments = {"year": 2006, "supplement": supplement(*rows, historical=True)}
    ehrlen, devries = (build(lk.rlefko3, format=format, **arguments) for format in ("ehrlen", "deVries"))
    assert max(abs(np.linalg.eigvals(devries.A[0]))) == pytest.approx(max(abs(np.linalg.eigvals(ehrlen.A[0]))))
    as_lefko3 = build(lk.rlefko3, format="deVries", compat="lefko3", **arguments)
    assert [cell(mpm, "U", "small after seed", "seed after AlmostBorn") for mpm in (devries, as_lefko3)] == [0.3, 0]


def test_age_by_stage_proxies_keep_their_multiplier():
    share = (HFV.query("year2 == 2005 and obsage == 2 and stage2 == 'small'")["stage3"] == "small").mean()
    for compat, factor in ((None, 0.7), ("lefko3", 1)):
        mpm = build(lk.arlefko2, year=2005, compat=compat)
        assert cell(mpm, "U", "small at age 3", "small at age 2") == pytest.approx(share)
        assert cell(mpm, "U", "small at age 3", "seed at age 2") == pytest.approx(factor * share)


@pytest.mark.parametrize(
    ("row", "right", "as_lefko3"),
    [
        ({"multiplier": 0.5}, lambda own, _: (own + 0.1) * 0.5, lambda own, _: own * 0.5 + 0.1),
        ({"multiplier": 0}, lambda *_: 0, lambda *_: 0.1),
        ({"multiplier": 0.5, "givenrate": 0.2}, lambda *_: 0.15, lambda *_: 0.3),
        (
            {"multiplier": 0.5, "eststage3": "large", "eststage2": "large"},
            lambda _, proxy: proxy * 0.5 + 0.1,
            lambda _, proxy: proxy * 0.5,
        ),
    ],
)
def test_an_offset_and_a_multiplier_act_as_in_function_based_matrices(row, right, as_lefko3):
    shares = [(HFV.query("year2 == 2005 and stage2 == @name")["stage3"] == name).mean() for name in ("small", "large")]
    rows = supplement({"stage3": "small", "stage2": "small", "offset": 0.1} | row)
    for compat, expected in ((None, right), ("lefko3", as_lefko3)):
        mpm = build(lk.rlefko2, year=2005, supplement=rows, compat=compat)
        assert cell(mpm, "U", "small", "small") == pytest.approx(expected(*shares))


def test_given_rates_act_at_the_last_age_after_a_postbreeding_census():
    rows = supplement({"stage3": "small", "stage2": "seed", "givenrate": 0.2}, agebased=True)
    for compat, last in ((None, 0.2), ("lefko3", 0)):
        mpm = build(lk.arlefko2, supplement=rows, final_age=3, prebreeding=False, compat=compat)
        assert cell(mpm, "U", "small at age 3", "seed at age 2") == 0.2
        assert cell(mpm, "U", "small at age 3", "seed at age 3") == last


def test_an_open_last_age_holds_all_older_records():
    older = HFV.query("year2 == 2008 and obsage >= 3 and stage2 == 'large'")
    last = "large at age 3"
    mpm = build(lk.arlefko2, year=2008, final_age=3)
    assert cell(mpm, "U", last, last) == pytest.approx((older["stage3"] == "large").mean())
    assert cell(mpm, "F", "seed at age 1", last) == pytest.approx(0.5 * older["feca2"].mean())
    assert cell(build(lk.arlefko2, year=2008, final_age=3, compat="lefko3"), "U", last, last) == 0


@pytest.mark.parametrize(("builder", "last"), [(lk.arlefko2, "final_age"), (lk.rleslie, "last_age")])
def test_without_continuing_nothing_survives_the_last_age(builder, last):
    closed, opened = (build(builder, year=2008, continue_=flag, **{last: 3}).U[0] for flag in (False, True))
    oldest = 2 * len(closed) // 3
    assert closed[:, oldest:].sum() == 0 < opened[:, oldest:].sum()
    np.testing.assert_array_equal(closed[:, :oldest], opened[:, :oldest])


def test_leslie_cells_are_survival_and_mean_fecundity_within_the_fertile_ages():
    rows = HFV.query("year2 == 2008")
    means = rows.groupby(rows["obsage"].clip(upper=4))[["alive3", "feca2"]].mean()
    mpm = build(lk.rleslie, year=2008, last_age=4, fecage_min=2, fecage_max=3, fecmod=2)
    np.testing.assert_allclose(mpm.U[0][[1, 2, 3, 3], range(4)], means["alive3"])
    np.testing.assert_allclose(mpm.F[0][0], means["feca2"] * [0, 2, 2, 0])
    given = lk.supplemental(False, False, True, age2=1, givenrate=0.25)
    assert build(lk.rleslie, supplement=given).U[0][1, 0] == 0.25


def test_a_missing_fecundity_counts_as_none_and_is_reported_for_breeders():
    data = HFV.assign(feca2=HFV["feca2"].mask(HFV["feca2"] == 0))
    with pytest.warns(lk.DataWarning, match=f"empty for {len(HFV.query('feca2 == 0 and repstatus2 == 1'))} reprod"):
        assert described(build(lk.rleslie, data)) == described(build(lk.rleslie))
    with pytest.warns(lk.DataWarning, match=f"empty for {(HFV['feca2'] == 0).sum()} reproductive"):
        build(lk.rleslie, data, repst=times("alive"))


def test_a_given_fecundity_keeps_its_fraction():
    given = supplement({"stage3": "seed", "stage2": "large", "givenrate": 2.5, "type": "F"})
    assert cell(build(lk.rlefko2, supplement=given), "F", "seed", "large") == 2.5


def test_initial_nan_marks_what_nothing_gives():
    given = supplement({"stage3": "D", "stage2": "seed", "givenrate": 0.2})
    marked, plain = (build(lk.rlefko2, year=2006, supplement=given, initial_nan=flag) for flag in (True, False))
    np.testing.assert_array_equal(marked.U[0][:, 0], [np.nan, 0.2, np.nan, np.nan])
    np.testing.assert_array_equal(marked.A[0][:, 1:], plain.A[0][:, 1:])


def test_err_check_keeps_the_counts():
    counts = build(lk.rlefko2, year=2006, err_check=True).prob_out[0].set_index("state")
    assert counts["individuals"].to_dict() == HFV.query("year2 == 2006")["stage2"].value_counts().to_dict()


def test_years_are_in_numerical_order():
    assert build(lk.rlefko3, HFV.assign(year2=HFV["year2"] - 1996)).labels["year2"].tolist() == ["9", "10", "11", "12"]


def test_patches_are_nested_in_populations():
    labels = build(lk.rlefko2, pop="all", patch="all", year=2005).labels
    assert labels[["pop", "patch"]].to_numpy().tolist() == [["north", "A"], ["south", "B"], ["south", "C"]]


@pytest.mark.parametrize(
    ("builder", "arguments", "message"),
    [
        (lk.rlefko2, {"data": HFV.query("patchid != 'A' or year2 != 2005"), "patch": "all"}, "patch A, year 2005"),
        (lk.rlefko2, {"data": HFV[:5]}, "Fewer than 10"),
        (lk.rlefko2, {"data": HFV.assign(alive3=0)}, "counted as not alive"),
        (lk.rleslie, {"start_age": 2}, "younger"),
        (lk.rleslie, {"data": HFV.assign(lastseen=[0, *HFV["lastseen"][1:]])}, "obsage is not their age"),
    ],
)
def test_suspect_input_gets_a_warning(builder, arguments, message):
    with pytest.warns(lk.DataWarning, match=message):
        build(builder, **arguments)


@pytest.mark.parametrize("builder", BASES)
def test_replicates_give_a_list(builder):
    replicates = lk.bootstrap3(HFV, reps=2, seed=1)
    mpms = build(builder, replicates)
    assert isinstance(mpms, lk.LefkoMatList)
    assert [described(mpm) for mpm in mpms] == [described(build(builder, frame)) for frame in replicates]


@settings(max_examples=12)
@given(st.sampled_from(list(BASES)), st.integers(0, 2**32 - 1))
def test_shuffling_the_rows_changes_nothing_and_survival_is_at_most_one(builder, seed):
    data = HFV.sample(frac=1, random_state=seed)
    before = data.copy()
    mpm = build(builder, data, patch="all")
    assert described(mpm) == described(build(builder, patch="all"))
    assert max(matrix.sum(axis=0).max() for matrix in mpm.U) <= 1 + 1e-12
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    ("builder", "arguments", "message"),
    [
        (lk.rlefko2, {"year": 2003}, "no year '2003'"),
        (lk.rlefko2, {"patch": "Z"}, "no patch 'Z'"),
        (lk.rlefko2, {"fec": ["feca3", "fecca2"]}, "Did you mean 'feca2'"),
        (lk.rlefko2, {"size": ["nothing", "sizea2"]}, "size: .*'nothing'"),
        (lk.rlefko2, {"data": HFV.replace({"stage3": {"large": "Large"}})}, "'Large' in row .*Did you mean 'large'"),
        (lk.rlefko2, {"data": HFV.assign(feca2=-1)}, "'feca2'.*row 1"),
        (lk.rlefko2, {"data": HFV.assign(alive3=2)}, "'alive3' must hold 0 or 1"),
        (lk.rlefko2, {"data": HFV.assign(year2=np.nan)}, "'year2' is empty"),
        (lk.rlefko2, {"data": None}, "data"),
        (lk.rlefko2, {"censor": True}, "censorcol"),
        (lk.rlefko2, {"censor": True, "censorcol": "alive2"}, "never occurs"),
        (lk.rlefko2, {"initial_nan": True, "sparse_output": True}, "sparse_output"),
        (lk.rlefko2, {"reduce": "no"}, "reduce"),
        (lk.rlefko3, {"year": 2004}, "first year"),
        (lk.rlefko3, {"stages": ["stage3", "stage2"]}, "3 columns"),
        (lk.rlefko3, {"format": "caswell"}, "format"),
        (lk.arlefko2, {"data": HFV.assign(obsage=1.5)}, "whole ages"),
        (lk.rleslie, {"fectime": 1}, "fectime"),
        (lk.rleslie, {"fecmod": -1}, "fecmod"),
        (lk.rleslie, {"fecage_min": 4, "fecage_max": 2}, "no age would breed"),
    ],
)
def test_bad_input_is_named(builder, arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        build(builder, **arguments)
