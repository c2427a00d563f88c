import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import chisquare

import pylefko as lk
from pylefko import tagging

RATES = {"rho": 0.9, "L": 0.3, "F": 0.2, "M": 0.4}
TRUTH = pd.Series(RATES | {"Z": 0.6})
STEADY = {"interval": 0.25, "duration": 2}
SEASONAL = {"edges": [0, 0.25, 0.5, 1, 2, 3], "season": [0, 3, 1, 0]}
TABLE = pd.DataFrame({"start": [0, 1, 2, 3], "end": [1, 2, 3, 4], "single": [40, 33, 21, 9], "double": [80, 25, 8, 2]})


def test_simulator_agrees_with_fish_followed_one_by_one():
    rng, count = np.random.default_rng(1), 100_000
    times = np.arange(13) / 4
    effort = np.append(0, np.cumsum([0, 0.75, 0.25, 0] * 3))
    caught = np.interp(rng.exponential(1 / 0.2, count), effort, times, right=np.inf)
    alive = caught < rng.exponential(1 / 0.4, count)
    tags = ((rng.random((2, count)) < 0.9) & (rng.exponential(1 / 0.3, (2, count)) > caught)).sum(axis=0)
    seen = np.concatenate([np.histogram(caught[alive & (tags == kept)], SEASONAL["edges"])[0] for kept in (1, 2)])
    table = tagging.simulate(released=10**12, **RATES, **SEASONAL, seed=1)
    expected = np.concatenate([table["single"], table["double"]]) * count / 1e12
    assert not seen[expected == 0].any()
    cells = [[*values[expected > 0], count - values.sum()] for values in (seen, expected)]
    assert chisquare(*cells).pvalue > 0.01


def test_seed_repeats_a_simulation():
    first, again, other = (tagging.simulate(released=500, **RATES, **STEADY, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("design", [STEADY, SEASONAL])
@pytest.mark.parametrize("objective", ["shedding", "mortality"])
@pytest.mark.parametrize(("method", "tolerance"), [("ml", 1e-4), ("regression", 0.03)])
def test_a_huge_release_recovers_the_rates(design, objective, method, tolerance):
    table = tagging.simulate(released=10**13, **RATES, **design, seed=1)
    fit = tagging.fit(table, objective, method=method, released=10**13, season=design.get("season"))
    np.testing.assert_allclose(fit.params, TRUTH[fit.params.index], rtol=tolerance)
    if method == "regression":
        planned = tagging.expected_cv(objective, released=10**13, **RATES, **design)
        assert fit.summary().estimates["cv"]["L" if objective == "shedding" else "Z"] == pytest.approx(planned, 0.03)


@pytest.mark.filterwarnings("ignore::pylefko.ModelWarning")
@pytest.mark.parametrize(
    ("objective", "method", "cv", "design"),
    [
        ("shedding", "ml", 0.25, STEADY),
        ("shedding", "regression", 0.1, STEADY),
        ("mortality", "regression", 0.1, SEASONAL),
    ],
)
def test_experiments_of_the_planned_size_reach_the_planned_cv(objective, method, cv, design):
    released, rng = round(tagging.sample_size(objective, **RATES, **design, cv=cv)), np.random.default_rng(2)
    options = {"method": method, "released": released, "season": design.get("season")}
    tables = [tagging.simulate(released=released, **RATES, **design, seed=rng) for _ in range(200)]
    fits = [tagging.fit(table, objective, **options) for table in tables]
    spread = pd.DataFrame([fit.params for fit in fits]).std()
    target = "L" if objective == "shedding" else "Z"
    # The SD of 200 estimates has a standard error of 5%.
    assert spread[target] / TRUTH[target] == pytest.approx(cv, rel=0.15)
    np.testing.assert_allclose(pd.DataFrame([fit.bse for fit in fits]).mean(), spread, rtol=0.15)


def test_likelihood_agrees_with_a_plain_multinomial_despite_empty_intervals_and_a_gap():
    table = pd.concat([TABLE, pd.DataFrame([[5, 6, 2, 0], [6, 7, 0, 0]], columns=TABLE.columns)], ignore_index=True)
    counts = np.concatenate([table["single"], table["double"]])
    counts = np.append(counts, 1000 - counts.sum())

    def chances(parameters):
        rho, L, F, M = parameters
        one, two = (
            F * (np.exp(-rate * table["start"].to_numpy()) - np.exp(-rate * table["end"].to_numpy())) / rate
            for rate in (F + M + L, F + M + 2 * L)
        )
        cells = np.concatenate([2 * rho * one - 2 * rho**2 * two, rho**2 * two])
        return np.append(cells, 1 - cells.sum())

    options = {"method": "Nelder-Mead", "options": {"xatol": 1e-8, "fatol": 1e-10}}
    best = minimize(lambda x: -counts @ np.log(chances(x)), list(RATES.values()), **options).x
    slopes = np.array([chances(best + 1e-20j * unit).imag / 1e-20 for unit in np.eye(4)])
    fit = tagging.fit(table[::-1], "mortality", released=1000)
    np.testing.assert_allclose(fit.params[list(RATES)], best, rtol=1e-5)
    covariance = np.linalg.inv(1000 * slopes / chances(best) @ slopes.T)
    np.testing.assert_allclose(fit.cov.loc[list(RATES), list(RATES)], covariance, rtol=1e-3)
    assert tagging.fit(table, "mortality").params["Z"] == pytest.approx(best[2] + best[3], rel=1e-5)
    with pytest.raises(lk.DataError, match=r"row 5, 6.*'ml'"):
        tagging.fit(table, method="regression")


def test_two_intervals_give_the_line_through_them():
    single, double = TABLE["single"][:2], TABLE["double"][:2]
    shedding = np.log(2 * double / (single + 2 * double))
    mortality = np.log((single + 2 * double) ** 2 / (4 * double))
    assert tagging.fit(TABLE[:2], method="regression").params["L"] == pytest.approx(shedding[0] - shedding[1])
    assert tagging.fit(TABLE[:2], "mortality", method="regression").params["Z"] == pytest.approx(-np.diff(mortality)[0])


@pytest.mark.parametrize("method", ["ml", "regression"])
def test_no_lost_tags(method):
    table = TABLE.assign(single=0, double=[800, 400, 200, 100])
    with pytest.warns(lk.UndefinedWarning, match="lost a tag"):
        fit = tagging.fit(table, method=method)
    assert fit.params.tolist() == [1, 0]
    assert fit.bse.isna().all()


@pytest.mark.filterwarnings("ignore::pylefko.UndefinedWarning")
@pytest.mark.parametrize("method", ["ml", "regression"])
def test_mortality_without_lost_tags(method):
    fit = tagging.fit(TABLE.assign(single=0, double=[800, 400, 200, 100]), "mortality", method=method)
    assert fit.params["Z"] == pytest.approx(np.log(2))
    assert fit.bse["Z"] == pytest.approx(np.sqrt(1 / (1500 * np.cov(range(4), fweights=[8, 4, 2, 1], bias=True))))


@pytest.mark.parametrize(("method", "message"), [("ml", "L = 0"), ("regression", "L = -")])
def test_an_estimate_at_an_edge_is_reported(method, message):
    with pytest.warns(lk.ModelWarning, match=message):
        tagging.fit(TABLE.assign(single=[40, 10, 2, 0]), method=method)


def test_columns_may_have_other_names_and_fractions_are_doubted():
    table = TABLE.set_axis(list("abcd"), axis=1)
    assert repr(tagging.fit(table, start="a", end="b", single="c", double="d")) == repr(tagging.fit(TABLE))
    with pytest.warns(lk.DataWarning, match="whole numbers"):
        tagging.fit(TABLE.assign(single=TABLE["single"] / 2))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE[:1], {}, "two recapture intervals"),
        (TABLE.drop(columns="end"), {}, "no column 'end'"),
        (TABLE.assign(single=[1, -1, 1, np.nan]), {}, "'single'.*row 2, 4"),
        (TABLE.assign(end=[1, 2.5, 3, 4]), {}, "overlap.*row 3"),
        (TABLE.assign(end=[0, 2, 3, 4]), {}, "end after.*row 1"),
        (TABLE.assign(double=0), {}, "both tags"),
        (TABLE.assign(single=0, double=[5, 0, 0, 0]), {}, "at least two intervals"),
        (TABLE.assign(double=[5, 0, 0, 0]), {}, "upper limit on L"),
        (TABLE, {"released": 100}, "released is only 100"),
        (TABLE.assign(end=TABLE["start"] + 0.5), {"season": [0, 1]}, "no fishing"),
        (TABLE, {"objective": "mortality", "season": [0, 1]}, "needs released"),
        (TABLE, {"method": "bayes"}, "method"),
    ],
)
def test_bad_recaptures_are_named(table, options, message):
    with pytest.raises(lk.LefkoError, match=message):
        tagging.fit(table, **options)
