"""What is done with matrices from other libraries' models: intervals, sensitivities, projection and saving."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LogisticRegression, PoissonRegressor

import pylefko as lk
from pylefko.analysis.lifecycle._fitted_rewards import Conversion
from tests.io.results import FILES
from tests.matrices.kernel import plant
from tests.vitalrates.own.common import build, flowering

sm = pytest.importorskip("statsmodels.api")
smf = pytest.importorskip("statsmodels.formula.api")
FORMULAS = {
    "surv_model": ("alive3 ~ np.sqrt(sizea2) + patchid", "binomial"),
    "size_model": ("sizea3 ~ sizea2", "poisson"),
    "fec_model": ("feca2 ~ sizea2 + C(year2)", "poisson"),
}
SEEDLINGS = {"stage3": "V1", "stage2": "Sdl", "givenrate": 0.5}
CYCLE = {"stageframe": plant.stageframe(), "supplement": plant.supplement(SEEDLINGS), "repst_model": 0.5}


@pytest.fixture(scope="module")
def theirs(census):
    fitters = {"binomial": smf.logit, "poisson": smf.poisson}
    return {name: fitters[family](formula, census).fit(disp=0) for name, (formula, family) in FORMULAS.items()}


@pytest.fixture(scope="module")
def ours(census):
    return {name: lk.glmm.fit(formula, census, family) for name, (formula, family) in FORMULAS.items()}


@pytest.fixture(scope="module")
def learned(census):
    size = census[["sizea2"]]
    return {
        "surv_model": LogisticRegression().fit(size, census["alive3"]),
        "fec_model": PoissonRegressor().fit(size, census["feca2"]),
    }


def cycle(**models):
    return lk.LifeCycle.from_lefkomat(build(**CYCLE | models), 0)


def test_lambda_interval(theirs, ours, learned):
    def interval(models):
        return lk.lambda_interval(build(**CYCLE | models, year=2001, patch="A"), draws=400, seed=1, n_jobs=1)

    assert_allclose(interval(theirs)["se"], interval(ours)["se"], rtol=0.15)  # the draws are in another order
    with pytest.warns(lk.ModelWarning, match="survival, fecundity have no covariance"):
        lk.lambda_interval(build(**CYCLE | theirs | learned), draws=3, n_jobs=1)
    with pytest.raises(lk.ModelError, match="No model has a covariance"):
        lk.lambda_interval(build(**CYCLE | learned))


def test_coefficient_sensitivities(theirs, ours, learned):
    tables = [cycle(**m).coefficient_sensitivity("growth_rate").sort_values("estimate") for m in (theirs, ours)]
    assert_allclose(*(table[["estimate", "sensitivity"]] for table in tables), atol=1e-5)
    with pytest.warns(lk.ModelWarning, match="surv, fec have no coefficients"):
        assert set(cycle(**theirs | learned).coefficient_sensitivity("growth_rate")["rate"]) == {"size", "repst"}


@pytest.mark.parametrize("family", ["nb1", "inverse_gaussian"])
def test_fitted_rewards(census, family):
    if family == "nb1":
        fit = smf.negativebinomial("feca2 ~ sizea2", census, loglike_method="nb1").fit(disp=0)
    else:
        fit = smf.glm("mass ~ sizea2", census, family=sm.families.InverseGaussian()).fit()
    mpm = build(**CYCLE, surv_model=0.2, fec_model=fit)
    mean = 0.4 * fit.predict(flowering(mpm)).to_numpy()
    if family == "nb1":  # thinning a negative binomial keeps its θ
        seeds = stats.nbinom(theta := mean / 0.4 / fit.params["alpha"], theta / (theta + mean))
    else:
        seeds = stats.invgauss(mean / 0.4 * fit.scale, scale=0.4 / fit.scale)
    life = lk.LifeCycle.from_lefkomat(mpm, 0)
    inner = life._cycle
    moments = {k: v[plant.F1 :] for k, v in Conversion.of(inner.source, inner.states).moments(inner.source).items()}
    assert_allclose(moments["variance"], seeds.var())
    assert_allclose(moments["third_central_moment"], seeds.stats("s") * seeds.std() ** 3)
    assert_allclose(moments["breeding_probability"], seeds.sf(0))


def test_a_regressor_has_no_fitted_rewards(theirs, learned):
    with pytest.raises(lk.ModelError, match="a mean but no distribution"):
        cycle(**theirs | learned).lifetime_reproduction(rewards="fitted")


def test_average_individuals_without_an_individual_effect(theirs, learned):
    with pytest.warns(lk.ModelWarning, match="average_individuals changes nothing"):
        build(**theirs | learned, average_individuals=True)


def test_projection(theirs, learned):
    models = CYCLE | theirs | {"surv_model": learned["surv_model"]}
    run = lk.f_projection3(format=3, times=3, start_vec=np.ones(9), **models)
    first, second, third = build(**models).A
    assert_allclose(run.pop_size[0][0, -1], (third @ second @ first).sum())


@pytest.mark.parametrize("builder", [lk.flefko3, lk.aflefko2, lk.fleslie])
def test_other_builders(census, builder):
    column = "sizea1" if builder is lk.flefko3 else "obsage"
    rows = pd.DataFrame({column: census["sizea2"], "alive3": census["alive3"]})
    expected = build(builder=builder, surv_model=lk.glmm.fit(f"alive3 ~ {column}", rows, "binomial"))
    classifier = LogisticRegression(C=1e12, tol=1e-10).fit(rows[[column]], rows["alive3"])
    for model in (smf.logit(f"alive3 ~ center({column})", rows).fit(disp=0), classifier):
        assert_allclose(build(builder=builder, surv_model=model).A, expected.A, atol=1e-5)


def test_saved_matrices_keep_statsmodels_fits(theirs, tmp_path):
    mpm = build(**CYCLE | theirs)
    lk.save(mpm, tmp_path / "mpm.lefko")
    intervals = (lk.lambda_interval(each, draws=5, seed=1, n_jobs=1) for each in (lk.load(tmp_path / "mpm.lefko"), mpm))
    pd.testing.assert_frame_equal(*intervals)


def test_saved_matrices_lose_estimators(learned, tmp_path):
    mpm = build(**CYCLE | learned)
    with pytest.warns(lk.ModelWarning, match="saved without the models"):
        lk.save(mpm, tmp_path / "mpm.lefko")
    assert_allclose(lk.load(tmp_path / "mpm.lefko").A, mpm.A)


def test_models_saved_in_format_1_still_give_their_matrices():
    """The file has contrasts, expressions, a spline, nested effects and a probit zero part."""
    mpm = lk.load(FILES / "own_models.lefko")
    assert_allclose([U + F for U, F in mpm._recipe.each_matrix()], mpm.A, atol=1e-12)


def test_no_library_is_imported_for_nothing():
    script = (
        "import sys, pylefko as lk; lk.fleslie(surv_model=0.5, fec_model=1.0, last_age=3);"
        "print(sorted({'statsmodels', 'sklearn', 'pymer4', 'rpy2'} & set(sys.modules)))"
    )
    source = str(FILES.parents[2] / "src")
    assert subprocess.check_output([sys.executable, "-c", script], cwd=source, text=True).strip() == "[]"
