"""bootstrap_intervals against the same steps taken one by one, and against a case with a known answer."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pylefko as lk
from pylefko.analysis.bootstrap._result import _spread
from tests.analysis.bootstrap.small import BUILD, SEARCH, census

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.errors.LefkoWarning")

HFV = census()


def run(data=HFV, search=None, build=BUILD, **options):
    return lk.bootstrap_intervals(data, search, build, **{"replicates": 8, "seed": 3, "n_jobs": 1} | options)


def wide(result):
    return result.values["value"].to_numpy().reshape(result.replicates, -1)


def lambdas(mpm):
    return [np.linalg.eigvals(A).real.max() for A in (*mpm.A, *lk.lmean(mpm).A)]


def with_loner(column, label, year=2002):
    """The census with one plant, and only that, in a patch or year of its own; and the replicates that draw it."""
    data = HFV.copy()
    plant = data.loc[data["year2"] == 2003, "individ"].iloc[0]
    data.loc[(data["individ"] == plant) & (data["year2"] >= year), column] = label
    frames = lk.bootstrap3(data, by_patch=False, reps=8, seed=3)
    drawn = np.array([(frame[column] == label).any() for frame in frames])
    assert 2 <= drawn.sum() < 8
    return data, frames, drawn


def test_it_equals_the_steps_taken_one_by_one():
    search = SEARCH | {"approach": "mixed", "patch": "patchid", "suite": "main"}
    before = HFV.copy()
    result = run(search=search, level=0.6)
    frames = [HFV, *lk.bootstrap3(HFV, reps=8, seed=3)]
    models = [lk.modelsearch(frame, **search) for frame in frames]
    estimate, *values = (lambdas(lk.flefko2(**BUILD, modelsuite=one)) for one in models)
    np.testing.assert_allclose(wide(result), values, rtol=1e-10)
    table = result.intervals
    np.testing.assert_allclose(table["estimate"], estimate, rtol=1e-10)
    percentiles = np.quantile(values, [0.2, 0.5, 0.8], axis=0, method="weibull")
    np.testing.assert_allclose(table[["lower", "median", "upper"]].T, percentiles, rtol=1e-10)
    np.testing.assert_allclose(table["se"], np.std(values, axis=0, ddof=1), rtol=1e-8)
    assert table[["patch", "year2"]].iloc[[0, -2, -1]].to_numpy().tolist() == [
        ["A", "2001"],
        ["B", "mean"],
        ["0", "mean"],
    ]
    for row in result.terms.itertuples():
        chosen = [row.term in one[f"{row.vital_rate}_model"].params for one in models]
        assert (row.chosen, row.replicates, row.frequency) == (chosen[0], sum(chosen[1:]), np.mean(chosen[1:]))
    assert len(result.terms) == 6 and result.terms["frequency"].between(0, 1, inclusive="neither").any()
    pd.testing.assert_frame_equal(HFV, before)


def test_the_interval_of_a_proportion_is_binomial():
    rows = census(400, 2).query("stage2 == 'small'")
    survival = lambda mpm: mpm.U[0][:, 0].sum()  # noqa: E731
    row = run(rows, statistics=survival, replicates=499, level=0.8, resample={"by_patch": False}).intervals.iloc[0]
    share, count = rows["alive3"].mean(), len(rows)
    error = np.sqrt(share * (1 - share) / count)
    assert row["estimate"] == pytest.approx(share)
    assert row["se"] == pytest.approx(error, rel=0.095)  # 3 Monte Carlo errors
    wanted = np.array(stats.binom.interval(0.8, count, share)) / count
    assert [row["lower"], row["upper"]] == pytest.approx(wanted, abs=1.5 / count)


@pytest.mark.parametrize(
    ("builder", "search", "build"),
    [
        (lk.rlefko2, None, BUILD | {"patch": "all"}),
        (lk.rlefko3, None, BUILD),
        (lk.arlefko2, None, BUILD),
        (lk.rleslie, None, {}),
        (lk.mpm_create, None, BUILD | {"historical": True}),
        (lk.mpm_create, SEARCH, BUILD),
        (lk.flefko3, SEARCH | {"historical": True}, BUILD),
        (lk.aflefko2, SEARCH | {"age": "obsage"}, BUILD),
        (lk.fleslie, SEARCH | {"vitalrates": "leslie", "suite": "age", "age": "obsage"}, {}),
    ],
)
def test_every_builder(builder, search, build):
    result = run(search=search, build=build, builder=builder.__name__, replicates=2)
    frame = lk.bootstrap3(HFV, reps=2, seed=3)[1]
    models = {} if search is None else {"modelsuite": lk.modelsearch(frame, **search)}
    np.testing.assert_allclose(wide(result)[1], lambdas(builder(data=frame, **build, **models)), rtol=1e-6)
    assert (result.terms is None) == (search is None)


def test_life_history_statistics_take_their_options():
    options = {"statistics": ["net_reproductive_rate", "survivorship"], "start": "medium", "age": 2}
    result = run(matrices="mean", replicates=2, **options)
    wanted = lk.life_history(lk.lmean(lk.rlefko2(lk.bootstrap3(HFV, reps=2, seed=3), **BUILD)), **options)
    np.testing.assert_allclose(wide(result), wanted[options["statistics"]])


def test_results_of_functions_are_matched_by_label():
    rng = np.random.default_rng(1)
    functions = {
        "table": lambda mpm: lk.lambda3(mpm).sample(frac=1, random_state=rng),
        "dict": lambda mpm: dict(lk.lambda3(mpm).sample(frac=1, random_state=rng)[["year2", "lambda"]].to_numpy()),
    }
    values = run(statistics=["lambda", functions], matrices="annual").values
    named, table = (
        values[values["statistic"] == name].sort_values(["year2", "replicate"]) for name in ("lambda", "table")
    )
    np.testing.assert_array_equal(table["value"], named["value"])
    np.testing.assert_array_equal(
        values.query("statistic == 'dict[2002]'")["value"], named.query("year2 == '2002'")["value"]
    )


@pytest.mark.parametrize("search", [None, SEARCH | {"patch": "patchid"}])
def test_a_missing_patch_spoils_its_own_values_and_the_population_mean(search):
    data, _, drawn = with_loner("patchid", "AA", 2001)
    with pytest.warns(lk.DataWarning, match=f"{(~drawn).sum()} of 8 replicates lack"):
        result = run(data, search, BUILD | {"patch": "all"}, resample={"by_patch": False})
    assert result.problems["replicate"].tolist() == (np.flatnonzero(~drawn) + 1).tolist()
    assert result.problems["reason"].str.contains("patch AA").all()
    spoilt = result.intervals["patch"].isin(["AA", "0"])
    np.testing.assert_array_equal(result.intervals["replicates"], np.where(spoilt, drawn.sum(), 8))


def test_a_missing_year_shifts_neither_labels_nor_annual_covariates():
    data, frames, drawn = with_loner("year2", 2000, 2003)
    rain = {2000: 0.3, 2001: -1.0, 2002: 1.0, 2003: 0.2}
    search = SEARCH | {"approach": "mixed", "global_only": True, "test_annucova": True}
    listed = list(rain.values())
    options = {"resample": {"by_patch": False}, "statistics": ["lambda", lambda mpm: len(mpm.A)]}
    result = run(data, search | {"annucova": listed}, BUILD | {"annua": listed}, **options)
    assert result.intervals["replicates"].tolist() == [drawn.sum(), 8, 8, 8, drawn.sum(), drawn.sum()]
    number = np.argmin(drawn)
    mpm = lk.flefko2(**BUILD, annua=rain, modelsuite=lk.modelsearch(frames[number], **search, annucova=rain))
    np.testing.assert_allclose(wide(result)[number, 1:4], lambdas(mpm)[:3])


def test_a_replicate_that_fails_is_reported_with_its_reason():
    data, _, drawn = with_loner("year2", 2000, 2003)
    result = run(data, build=BUILD | {"year": [2000, 2001]}, resample={"by_patch": False})
    assert result.problems["reason"].str.contains("data has no year '2000'").sum() == (~drawn).sum()
    np.testing.assert_array_equal(np.isnan(wide(result)).all(axis=1), ~drawn)
    assert result.summary().problems["replicates"].sum() == (~drawn).sum()
    assert f"{(~drawn).sum()} replicates lack some values" in repr(result)


def test_an_undefined_statistic_leaves_the_others():
    data = HFV[(HFV["stage2"] != "large") | (HFV["stage3"] == "large")]
    with pytest.warns(lk.UndefinedWarning, match="no estimate of longevity_mean"):
        result = run(data, statistics=["lambda", "longevity_mean"], matrices="mean")
    assert result.intervals["replicates"].tolist() == [8, 0]
    assert result.intervals["lower"].isna().tolist() == [False, True]
    assert result.problems["reason"].str.contains("can never die").sum() == 8


def test_errors_and_warnings_of_a_function_are_counted_not_repeated():
    limit = lk.lambda3(lk.rlefko2(HFV, **BUILD))["lambda"][0]

    def fussy(mpm):
        value = lk.lambda3(mpm)["lambda"][0]
        if value != limit:
            warnings.warn(f"The value is {value}.", RuntimeWarning, stacklevel=1)
        return {True: value}[value <= limit]

    with pytest.warns(lk.LefkoWarning) as caught:
        result = run(statistics=["lambda", fussy])
    assert [one.category for one in caught] == [lk.LefkoWarning, lk.DataWarning, lk.LefkoWarning]
    assert "too few" in str(caught[0].message)
    assert result.warnings[["category", "replicates", "first"]].to_numpy().tolist() == [["RuntimeWarning", 8, 1]]
    above = np.flatnonzero(wide(result)[:, 0] > limit) + 1
    assert len(above) and result.problems["replicate"].tolist() == above.tolist()
    assert result.problems["reason"].str.startswith("KeyError").all()


def test_warnings_of_the_search_and_builder_are_tallied():
    tally = run(search=SEARCH | {"size_zero": True}, replicates=3).warnings.set_index("category")
    assert tally.loc[["ModelWarning", "EvictionWarning"], "replicates"].tolist() == [3, 3]


def test_individuals_are_those_that_the_search_names():
    search = SEARCH | {"approach": "mixed", "vitalrates": "surv"}
    renamed = HFV.assign(plant=HFV["individ"], individ=np.arange(len(HFV)))
    options = {"builder": "fleslie", "build": {"last_age": 3}, "replicates": 2}
    search |= {"suite": "cons"}
    np.testing.assert_array_equal(
        wide(run(renamed, search | {"indiv": "plant"}, **options)), wide(run(HFV, search, **options))
    )


def test_infinite_values_are_ranked_with_the_rest():
    values = np.array([-np.inf, 1, 2, 3, np.nan, 4, np.inf])
    assert _spread(values, 0.6) == (2.5, np.inf, -np.inf, np.inf, 6)
    assert _spread(values, 3 / 7)[2:4] == (1, 4)


def test_an_unseeded_result_can_be_saved_and_drawn_again(tmp_path):
    result = run(seed=None, replicates=3)
    lk.save(result, tmp_path / "result.lefko")
    loaded = lk.load(tmp_path / "result.lefko")
    pd.testing.assert_frame_equal(run(seed=loaded.seed, replicates=3).values, loaded.values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": [HFV]}, "not a list"),
        ({"replicates": 1}, "replicates"),
        ({"level": 95}, "level"),
        ({"search": {"historicl": False}}, "Did you mean 'historical'"),
        ({"search": "size"}, "must be a dict"),
        ({"build": BUILD | {"data": HFV}}, "must not hold 'data'"),
        ({"build": None}, "stageframe"),
        ({"builder": "flefko2"}, "needs models"),
        ({"builder": lk.rlefko2, "search": SEARCH}, "Leave out search"),
        ({"builder": "rlefko4"}, "builder="),
        ({"resample": {"reps": 5}}, "unknown argument 'reps'"),
        ({"statistics": "lamda"}, "Did you mean 'lambda'"),
        ({"statistics": []}, "at least one"),
        ({"statistics": "survivorship"}, "needs the argument age"),
        ({"statistics": lambda mpm: mpm.A[0]}, "must return a number"),
        ({"statistics": lambda mpm: lk.lambda3(mpm).drop(columns="year2")}, "same label"),
        ({"statistics": [lambda mpm: 1, lambda mpm: 2]}, "is taken"),
        ({"statistics": lambda mpm: 1, "matrices": "mean"}, "named statistics only"),
        ({"statistics": "lro_mean", "rewards": "fitted"}, "needs matrices='annual'"),
        ({"start": "small"}, "takes start"),
        ({"reps": 10}, "takes reps"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(lk.ArgumentError, match=message):
        run(**options)
