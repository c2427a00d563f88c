"""Fits against statsmodels, against R's numbers for our simulated data, and against the simulated truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.discrete import count_model, truncated_model

import pylefko as lk
from pylefko.glmm._result import covariance_with, effect_label
from tests.glmm import simulate as truth
from tests.glmm.simulate import CROSSED, MODELS, simulate

DATA = simulate()
LINKS = sm.families.links
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("binomial", sm.families.Binomial),
        ("gaussian", sm.families.Gaussian),
        ("poisson", sm.families.Poisson),
        ("gamma", sm.families.Gamma),
        ("gamma_log", lambda: sm.families.Gamma(LINKS.Log())),
    ],
)
def test_glm_matches_statsmodels(name, family):
    formula = f"{name} ~ x * w + C(year) + patch"
    ours = lk.glmm.fit(formula, DATA, **MODELS[name])
    theirs = smf.glm(formula, DATA, family=family()).fit(tol=1e-13)
    np.testing.assert_allclose(ours.params[theirs.params.index], theirs.params, atol=1e-7)
    np.testing.assert_allclose(ours.fitted, theirs.fittedvalues, atol=1e-6)
    np.testing.assert_allclose(ours.working_residuals, theirs.resid_working, atol=1e-6)
    if name != "gamma_log":  # off the canonical link, statsmodels uses the expected information
        np.testing.assert_allclose(ours.bse[theirs.bse.index], theirs.bse, rtol=1e-5)
    if name.startswith("gamma"):
        assert ours.dispersion == pytest.approx(theirs.scale)
        assert ours.llf == pytest.approx(theirs.model.loglike(theirs.params, theirs.deviance / len(DATA)))
    else:
        assert ours.llf == pytest.approx(theirs.llf, abs=1e-8)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("negbin", sm.NegativeBinomialP),
        ("truncated_poisson", truncated_model.TruncatedLFPoisson),
        ("truncated_negbin", truncated_model.TruncatedLFNegativeBinomialP),
        ("zip", count_model.ZeroInflatedPoisson),
        ("zinb", count_model.ZeroInflatedNegativeBinomialP),
    ],
)
def test_count_models_match_statsmodels(name, model):
    design = sm.add_constant(DATA[["x"]].to_numpy())
    zero_part = {"exog_infl": design} if "zi" in MODELS[name] else {}
    theirs = model(DATA[name].to_numpy(), design, **zero_part).fit(method="bfgs", gtol=1e-9, maxiter=500, disp=0)
    ours = lk.glmm.fit(f"{name} ~ x", DATA, **MODELS[name])
    alpha = [] if ours.dispersion is None else [1 / ours.dispersion]
    zero_params, zero_errors = ([], []) if ours.zi_params is None else (ours.zi_params, ours.zi_bse)
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-7)
    assert ours.df == len(theirs.params)
    np.testing.assert_allclose([*zero_params, *ours.params, *alpha], theirs.params, atol=1e-4)
    np.testing.assert_allclose(ours.predict(DATA), theirs.predict(), rtol=1e-4)
    if name != "zip":  # statsmodels' Hessian for it leaves out the block between the two parts
        np.testing.assert_allclose([*zero_errors, *ours.bse], theirs.bse[: len(ours.cov)], rtol=1e-3)


@pytest.mark.parametrize("reml", [False, True])
def test_gaussian_mixed_model_matches_statsmodels(reml):
    data = DATA.assign(gaussian=1000 * DATA["gaussian"] + 5e4, x=30 * DATA["x"] + 2000)
    ours = lk.glmm.fit("gaussian ~ x + (1 | plant)", data, reml=reml)
    theirs = smf.mixedlm("gaussian ~ x", data, groups="plant").fit(reml=reml, gtol=1e-7)
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-6)
    assert ours.reml_llf == (ours.llf if reml else None)
    assert ours.dispersion**2 == pytest.approx(theirs.scale, rel=1e-4)
    assert ours.random_sd["plant"] ** 2 == pytest.approx(theirs.cov_re.iloc[0, 0], rel=1e-4)
    np.testing.assert_allclose(ours.params, theirs.fe_params, rtol=1e-5)
    np.testing.assert_allclose(ours.predict(data), theirs.fittedvalues, rtol=1e-6)


# The log-likelihood, slope of x and its standard error from lme4 1.1-31 (the first three) and glmmTMB 1.1.5.
@pytest.mark.parametrize(
    ("name", "options", "llf", "slope", "error"),
    [
        ("binomial", {}, -109.0974, 0.29569, 0.28038),
        ("gaussian", {}, -207.1068, 0.49632, 0.09844),
        ("gaussian", {"reml": True}, -211.0358, 0.49721, 0.09913),
        ("gamma_log", {}, -260.8298, 0.42890, 0.06673),
        ("negbin", {}, -341.6399, 0.17497, 0.11522),
        ("truncated_poisson", {}, -286.4481, 0.48071, 0.10890),
        ("truncated_negbin", {}, -290.8054, 0.29318, 0.12803),
        ("zip", {"zi": f"~ x + w + {CROSSED}"}, -285.5292, 0.32397, 0.14085),
        ("zinb", {"zi": f"~ x + w + {CROSSED}"}, -291.5165, 0.18400, 0.17592),
    ],
)
def test_crossed_models_match_r(name, options, llf, slope, error):
    ours = lk.glmm.fit(f"{name} ~ x + w + {CROSSED}", DATA, **MODELS[name] | options)
    np.testing.assert_allclose([ours.llf, ours.params["x"], ours.bse["x"]], [llf, slope, error], atol=5e-4)


@pytest.fixture(scope="module")
def large():
    return simulate(plants=700, years=12, seed=3)


@pytest.mark.parametrize("name", MODELS)
def test_known_parameters_are_recovered(name, large):
    fit = lk.glmm.fit(f"{name} ~ x + (1 | plant) + (1 | year)", large, **MODELS[name])
    assert fit.converged
    assert (abs(fit.params - [truth.INTERCEPT, truth.SLOPE]) < 3 * fit.bse).all()
    assert fit.random_sd["plant"] == pytest.approx(0.5 / 8 if name == "gamma" else 0.5, rel=0.15)
    if fit.zi_params is not None:
        assert (abs(fit.zi_params - [truth.ZERO_INTERCEPT, truth.ZERO_SLOPE]) < 3 * fit.zi_bse).all()
    if fit.dispersion is not None:
        expected = {"gaussian": truth.RESIDUAL_SD, "gamma": 1 / truth.SHAPE}.get(fit.family, truth.THETA)
        assert fit.dispersion == pytest.approx(expected, rel=0.15)


def test_a_variance_on_the_boundary_is_exactly_zero_and_gives_the_glm():
    data = pd.DataFrame({"y": np.tile([0, 1, 1, 3], 10), "g": np.repeat(np.arange(10), 4)})
    mixed, plain = lk.glmm.fit("y ~ (1 | g)", data, "poisson"), lk.glmm.fit("y ~ 1", data, "poisson")
    assert (mixed.status, mixed.random_sd) == ("singular", {"g": 0.0})
    assert mixed.llf == pytest.approx(plain.llf, abs=1e-8)
    assert mixed.bse["Intercept"] == pytest.approx(plain.bse["Intercept"])


def test_underdispersed_counts_reach_the_poisson_limit():
    data = pd.DataFrame({"y": np.tile([2, 3, 4], 10)})
    fit = lk.glmm.fit("y ~ 1", data, "negbin")
    assert fit.dispersion == np.inf
    assert fit.llf == pytest.approx(lk.glmm.fit("y ~ 1", data, "poisson").llf, abs=1e-9)


def test_separation_is_named():
    with pytest.warns(lk.ConvergenceWarning, match="separated"):
        fit = lk.glmm.fit("y ~ x", DATA.assign(y=1 * (DATA["x"] > 0)), "binomial")
    assert fit.status == "separated"
    assert fit.llf == pytest.approx(0, abs=1e-6)


def test_a_failing_laplace_fit_is_named_and_quadrature_mends_it():
    rng = np.random.default_rng(5)
    plant = np.repeat(np.arange(1000), 3)
    data = pd.DataFrame({"plant": plant, "y": 1 * (rng.logistic(size=3000) < 4.5 + 3 * rng.normal(size=1000)[plant])})
    with pytest.warns(lk.LaplaceWarning, match="quadrature=25"):
        laplace = lk.glmm.fit("y ~ (1 | plant)", data, "binomial")
    mended = lk.glmm.fit("y ~ (1 | plant)", data, "binomial", quadrature=25)
    assert laplace.random_sd["plant"] > 7
    assert mended.random_sd["plant"] == pytest.approx(3, abs=0.5)
    assert abs(mended.params["Intercept"] - 4.5) < 2 * mended.bse["Intercept"] < 1.5


def test_an_optimum_that_needs_a_singular_inner_hessian_is_refused():
    data = simulate(plant_sd=1.2, year_sd=0.1, zero_sd=2, seed=2)
    with pytest.warns(lk.LaplaceWarning, match="held at 0"):
        fit = lk.glmm.fit(f"zip ~ x + w + {CROSSED}", data, "poisson", zi=f"~ x + w + {CROSSED}")
    assert fit.status == "restricted"
    assert fit.zi_random_sd["plant"] == 0
    assert fit.laplace_credible


def test_row_order_changes_nothing():
    fits = [
        lk.glmm.fit(f"zinb ~ x + {CROSSED}", data, "negbin", zi="~ x + (1 | year)")
        for data in (DATA, DATA.sample(frac=1, random_state=1))
    ]
    assert fits[0].llf == fits[1].llf
    pd.testing.assert_series_equal(fits[0].fitted, fits[1].fitted.sort_index())


def test_predictions_add_the_effects_asked_for():
    fit = lk.glmm.fit(f"poisson ~ x + {CROSSED}", DATA, "poisson")
    fixed = fit.params["Intercept"] + 0.5 * fit.params["x"]
    new = {"x": [0.5, 0.5], "year": ["2001", "1850"], "plant": [3.0, 3.0]}
    year, plant = fit.random_effects["year"]["2001"], fit.random_effects["plant"]["3"]
    np.testing.assert_allclose(fit.predict(new, "link", random=False), [fixed, fixed])
    np.testing.assert_allclose(fit.predict(new, "link", random=["year"]), [fixed + year, fixed])
    np.testing.assert_allclose(fit.predict(new), np.exp([fixed + year + plant, fixed + plant]))
    np.testing.assert_allclose(fit.predict(DATA), fit.predict())
    assert "poisson ~ x" in repr(fit)
    assert list(lk.summary(fit).random.index) == ["plant", "year", "patch"]


@pytest.mark.parametrize("plants", [20, 80])
def test_the_joint_covariance_of_a_gaussian_model_is_that_of_hendersons_equations(plants):
    data = simulate(plants=plants, years=5)
    fit = lk.glmm.fit("gaussian ~ x + (1 | plant) + (1 | year)", data)
    levels = [(group, level) for group in ("plant", "year") for level in fit.random_effects[group].index]
    design = np.column_stack([fit.model_matrix(data), *(data[group].astype(str) == level for group, level in levels)])
    penalty = np.diag([0, 0, *(fit.random_sd[group] ** -2 for group, _ in levels)])
    expected = np.linalg.inv(design.T @ design / fit.dispersion**2 + penalty)
    kept = np.r_[0, 1, 2 + plants * (plants > 60) : len(expected)]
    found = covariance_with(fit, [effect_label(*levels[row - 2], zero_part=False) for row in kept[2:]])
    np.testing.assert_allclose(found, expected[np.ix_(kept, kept)], atol=1e-7)
