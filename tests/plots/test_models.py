"""Fitted rates and their residuals."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import pylefko as lk
from pylefko.plots._residuals import quantile_residuals


def simulate(family, rows=1500, zeros=False):
    random = np.random.default_rng(3)
    x = random.uniform(0, 2, rows)
    mean = np.exp(-0.3 + 0.8 * x)
    draw = {
        "binomial": lambda: random.binomial(1, mean / (1 + mean)),
        "gaussian": lambda: random.normal(1 + x, 2),
        "gamma": lambda: random.gamma(3, 1 / (3 * (0.5 + x))),
        "poisson": lambda: random.poisson(mean),
        "negbin": lambda: random.negative_binomial(1.5, 1.5 / (1.5 + mean)),
    }[family.removeprefix("truncated_")]
    y = draw() * (random.uniform(size=rows) > special.expit(0.3 - x) if zeros else 1)
    data = pd.DataFrame({"x": x, "y": y})
    data = data[data["y"] > 0] if family.startswith("truncated") else data
    return lk.glmm.fit("y ~ x", data, family=family, zi="~ x" if zeros else None), data


def band(ax, x):
    points = ax.collections[1].get_paths()[0].vertices
    return np.array([[end(points[points[:, 0] == at, 1]) for at in x] for end in (min, max)])


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_curve_and_interval_agree_with_statsmodels(family):
    sm = pytest.importorskip("statsmodels.api")
    fit, data = simulate(family, 300)
    ax = lk.plots.vital_rate(fit, data=data, level=0.9)
    x, mean = ax.lines[0].get_data()
    theirs = sm.GLM(data["y"], sm.add_constant(data["x"]), getattr(sm.families, family.title())()).fit(tol=1e-12)
    expected = theirs.get_prediction(sm.add_constant(x))
    np.testing.assert_allclose(mean, expected.predicted_mean, rtol=1e-5)
    np.testing.assert_allclose(band(ax, x), expected.conf_int(alpha=0.1).T, rtol=1e-4)
    assert (x.min(), x.max()) == (data["x"].min(), data["x"].max())


@pytest.mark.parametrize(("family", "zeros"), [("truncated_poisson", False), ("poisson", True), ("gamma", False)])
def test_interval_agrees_with_draws_of_the_coefficients(family, zeros):
    fit, data = simulate(family, zeros=zeros)
    ax = lk.plots.vital_rate(fit, data=data)
    x = ax.lines[0].get_xdata()[::25]
    estimates = np.concatenate([fit.params, fit.zi_params if zeros else []])
    draws = np.random.default_rng(1).multivariate_normal(estimates, fit.cov, 40_000)[:, :, None]
    eta = draws[:, 0] + draws[:, 1] * x
    means = 1 / eta if family == "gamma" else np.exp(eta)
    if family != "gamma":
        means = means * special.expit(-draws[:, 2] - draws[:, 3] * x) if zeros else means / (1 - np.exp(-means))
    low, middle, high = np.quantile(means, [0.025, 0.5, 0.975], axis=0)
    assert (abs(band(ax, x) - [low, high]) < 0.06 * (high - low)).all()
    assert (abs(ax.lines[0].get_ydata()[::25] - middle) < 0.06 * (high - low)).all()


def test_points_are_the_observed_proportions_of_each_curve(orchid):
    hfv = orchid["hfv"]
    ax = lk.plots.vital_rate(orchid["models"], "repst")
    seen = hfv[(hfv["alive3"] == 1) & (hfv["obsstatus3"] == 1)]
    assert [line.get_label() for line in ax.lines] == ["0", "1"]
    for status, dots in enumerate(ax.collections[::2]):
        expected = seen[seen["repstatus2"] == status].groupby("size2added")["repstatus3"].mean()
        np.testing.assert_allclose(dots.get_offsets(), expected.reset_index())


@pytest.fixture(scope="module")
def mixed():
    random = np.random.default_rng(5)
    data = pd.DataFrame({"x": random.uniform(0, 2, 600), "z": random.normal(3, 1, 600), "plant": np.arange(600) // 10})
    data["site"] = random.choice(["a", "b"], 600, p=[0.8, 0.2])
    eta = 0.5 * data["x"] + 0.2 * data["z"] + (data["site"] == "b") + random.normal(0, 0.6, 60)[data["plant"]]
    data["y"] = random.poisson(np.exp(eta))
    return lk.glmm.fit("y ~ x + z + site + (1 | plant)", data, family="poisson"), data


def test_other_covariates_and_random_effects(mixed):
    fit, data = mixed
    base, per_x, per_z, site = fit.params[["Intercept", "x", "z", "site[T.b]"]]
    x, usual = lk.plots.vital_rate(fit, data=data).lines[0].get_data()
    share = (data["site"] == "b").mean()
    at_a = np.exp(base + per_x * x + per_z * data["z"].mean())
    np.testing.assert_allclose(usual, at_a * (1 - share + share * np.exp(site)))
    marginal = lk.plots.vital_rate(fit, data=data, marginal=True).lines[0].get_ydata()
    np.testing.assert_allclose(marginal, usual * np.exp(fit.random_sd["plant"] ** 2 / 2))
    ax = lk.plots.vital_rate(fit, x="site", at={"x": 1, "z": 0}, data=data)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.exp(base + per_x + np.array([0, site])))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b"]
    ax = lk.plots.vital_rate(fit, at={"site": "a", "plant": 7}, data=data)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), at_a * np.exp(fit.random_effects["plant"]["7"]))
    assert len(ax.collections) == 1  # the points, and no interval


@pytest.mark.filterwarnings("ignore::pylefko.errors.ConvergenceWarning")
def test_a_separated_fit_has_no_interval():
    data = pd.DataFrame({"x": np.arange(20.0), "y": [0] * 10 + [1] * 10})
    ax = lk.plots.vital_rate(lk.glmm.fit("y ~ x", data, family="binomial"), data=data)
    assert len(ax.collections) == 1
    assert "separated" in ax.texts[0].get_text()


FAMILIES = ["binomial", "gaussian", "gamma", "poisson", "negbin", "truncated_poisson", "truncated_negbin"]


@pytest.mark.parametrize(("family", "zeros"), [*((name, False) for name in FAMILIES), ("poisson", 1), ("negbin", 1)])
def test_residuals_of_the_right_model_are_standard_normal(family, zeros):
    fit, data = simulate(family, zeros=zeros)
    drawn = np.asarray(lk.plots.residuals(fit, data=data, seed=1).collections[0].get_offsets())
    assert len(drawn) == len(data)
    assert stats.kstest(drawn[:, 1], "norm").pvalue > 0.05
    np.testing.assert_allclose(drawn[:, 0], stats.probplot(drawn[:, 1])[0][0], atol=0.005)


@pytest.mark.parametrize(("family", "zeros"), [("truncated_negbin", False), ("negbin", True)])
def test_each_residual_is_within_its_own_step_of_the_distribution(family, zeros):
    fit, data = simulate(family, 400, zeros)
    theta, mean = fit.dispersion, np.exp(fit.params.iloc[0] + fit.params.iloc[1] * data["x"].to_numpy())
    mass = stats.nbinom.pmf(np.arange(300)[:, None], theta, theta / (theta + mean))
    if zeros:
        zero = special.expit(fit.zi_params.iloc[0] + fit.zi_params.iloc[1] * data["x"].to_numpy())
        mass *= 1 - zero
    mass[0] = mass[0] + zero if zeros else 0
    mass /= mass.sum(axis=0)
    own = data["y"].to_numpy(), np.arange(len(data))
    drawn = lk.plots.residuals(fit, x="x", data=data, seed=4).collections[0].get_offsets()
    expected = mass.cumsum(axis=0)[own] - mass[own] * (1 - np.random.default_rng(4).uniform(size=len(data)))
    np.testing.assert_allclose(drawn, np.c_[data["x"], special.ndtri(expected)], atol=1e-7)


def test_a_wrong_family_and_an_outlier_show():
    data = simulate("negbin")[1]
    data.loc[0, "y"] = 60
    values = quantile_residuals(lk.glmm.fit("y ~ x", data, family="poisson"), data, np.random.default_rng(1))
    assert values[1:].std() > 1.3
    assert 15 < values[0] < 25


def test_residuals_are_seeded_and_averaged_by_level(orchid):
    def drawn(seed):
        return lk.plots.residuals(orchid["models"], "fec", "year2", seed=seed)

    ax = drawn(1)
    points = np.asarray(ax.collections[0].get_offsets())
    np.testing.assert_array_equal(points, drawn(1).collections[0].get_offsets())
    assert (points != drawn(2).collections[0].get_offsets()).any()
    means = pd.Series(points[:, 1]).groupby(points[:, 0]).mean()
    np.testing.assert_allclose(ax.lines[0].get_ydata().astype(float), means)


def test_residuals_are_set_against_the_fixed_effects(mixed):
    fit, data = mixed
    drawn = lk.plots.residuals(fit, x="fitted", data=data, seed=1).collections[0].get_offsets()
    base, per_x, per_z, site = fit.params[["Intercept", "x", "z", "site[T.b]"]]
    eta = base + per_x * data["x"] + per_z * data["z"] + site * (data["site"] == "b")
    np.testing.assert_allclose(drawn[:, 0], np.exp(eta))


def test_bad_arguments(orchid, mixed):
    models, (fit, data) = orchid["models"], mixed
    for plot in (lk.plots.vital_rate, lk.plots.residuals):
        with pytest.raises(lk.ModelError, match="no fitted model of juvenile survival"):
            plot(models, "jsurv")
        with pytest.raises(lk.ColumnError, match="size2added"):
            plot(models, "surv", "size2add")
        with pytest.raises(lk.ArgumentError, match="as data"):
            plot(fit)
        with pytest.raises(lk.DataError, match="600 rows"):
            plot(fit, data=data[::-1].reset_index())
    for options, message in [
        ({"at": {"site": "c"}}, "no level"),
        ({"by": "plant"}, "60 values"),
        ({"by": "x"}, "diff"),
    ]:
        with pytest.raises(lk.ArgumentError, match=message):
            lk.plots.vital_rate(fit, data=data, **options)


def test_the_marginal_interval_has_the_spread_of_the_data():
    random = np.random.default_rng(1)
    alive = random.random((400, 6)) < special.expit(random.normal(4, 3, (400, 1)))
    data = pd.DataFrame({"y": alive.ravel(), "plant": np.arange(alive.size) // 6, "x": random.normal(size=alive.size)})
    fit = lk.glmm.fit("y ~ x + (1 | plant)", data, "binomial", quadrature=25)
    ax = lk.plots.vital_rate(fit, data=data, marginal=True)
    low, high = band(ax, [min(ax.lines[0].get_xdata(), key=abs)])[:, 0]
    assert (high - low) / (2 * 1.96) == pytest.approx(alive.mean(axis=1).std() / 400**0.5, rel=0.15)
