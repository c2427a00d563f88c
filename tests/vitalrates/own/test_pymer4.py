"""pymer4's mixed models in the builders, against lme4's own predictions. They run on pymer4 0.8 and 0.9."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pylefko as lk
from tests.vitalrates.own.common import adults, binned, build, fecundity, flowering, sizes, survival

if shutil.which("R") is None:
    pytest.skip("pymer4 needs R", allow_module_level=True)
try:
    from pymer4 import models
except Exception as error:  # rpy2 has its own errors for a missing R package
    pytest.skip(f"needs pymer4 and its R packages: {error}", allow_module_level=True)
MODERN = hasattr(models, "glmer")
modern_only = pytest.mark.skipif(not MODERN, reason="needs pymer4 0.9")
older_only = pytest.mark.skipif(MODERN, reason="pymer4 0.9 cannot fit this itself")


def as_polars(rows):
    import polars

    return polars.DataFrame({name: column.tolist() for name, column in rows.items()}).fill_nan(None)


def unfitted(formula, rows, family="gaussian", **options):
    if not MODERN:
        return models.Lmer(formula, rows, family=family)
    if family == "gaussian":
        return models.lmer(formula, as_polars(rows), **options)
    return models.glmer(formula, as_polars(rows), family=family, **options)


def fitted(*given, **options):
    model = unfitted(*given, **options)
    model.fit(**{} if MODERN else {"summarize": False})
    return model


def predictions(model, rows):
    """lme4's, for an individual that it has not seen."""
    from rpy2 import robjects

    vectors = {"i": robjects.IntVector, "f": robjects.FloatVector, "O": robjects.StrVector}
    columns = {name: vectors[column.dtype.kind](column.tolist()) for name, column in rows.assign(individ=-1).items()}
    predict = robjects.r("function(m, d) predict(m, data.frame(d), type='response', allow.new.levels=TRUE)")
    return np.array(predict(model.r_model if MODERN else model.model_obj, robjects.ListVector(columns)))


@pytest.mark.parametrize(
    "terms",
    [
        "1 + (1 | year2)",
        "sizea2 * patchid * indcova2 + (1 | year2) + (1 | individ)",
        "0 + sizea2:repstatus2 + as.factor(year2) + patchid + patchid:indcova2 + (1 | individ)",
        "log(sizea2 + 1, 2) + (1 | patchid/year2)",
        "I(-sizea2^2) + (1 | patchid)",
        "I(sizea2 > 1) + ordered(year2) + (1 | patchid/individ)",
        "pmin(sizea2, 2) + (1 | indcova2)",
        pytest.param("poly(sizea2, 3) + scale(repstatus2) + (1 | year2)", marks=older_only),
        pytest.param("poly(sizea2, 2, raw=TRUE) + I(2 * sizea2) + (1 | year2)", marks=older_only),
    ],
)
def test_lmer(census, terms):
    model = fitted(f"height ~ {terms}", census)
    mpm = build(fec_model=model, inda="moist")
    assert len(mpm.A) == (3 if "year2" in terms else 1) * (2 if "patchid" in terms else 1)
    assert_allclose(fecundity(mpm), predictions(model, flowering(mpm, indcova2="moist")))


@pytest.mark.parametrize("average", [False, True])
def test_same_matrices_as_our_fits(census, average, tmp_path):
    formulas = {"surv": ("alive3", "binomial"), "size": ("height", "gaussian"), "fec": ("feca2", "poisson")}
    theirs, ours = {}, {}
    for rate, (response, family) in formulas.items():
        formula = f"{response} ~ sizea2 + patchid + (1 | year2) + (1 | individ)"
        theirs[f"{rate}_model"] = fitted(formula, census.head(300), family)
        ours[f"{rate}_model"] = lk.glmm.fit(formula, census.head(300), family, reml=family == "gaussian")
    mpm = build(**theirs, average_individuals=average)
    expected = build(**ours, average_individuals=average)
    assert mpm.labels.equals(expected.labels)
    assert_allclose(mpm.A, expected.A, atol=1e-3)
    lk.save(mpm, tmp_path / "mpm.lefko")
    options = {"draws": 300, "seed": 1, "mean": True, "n_jobs": 1}
    # lme4's random effects are held fixed, so ours must be too.
    held = {
        name: replace(fit, _further_labels=(), _further_cov=np.zeros((0, len(fit.cov)))) for name, fit in ours.items()
    }
    pair = lk.load(tmp_path / "mpm.lefko"), build(**held, average_individuals=average)
    with pytest.warns(lk.ModelWarning, match="held fixed"):
        intervals = [lk.lambda_interval(each, **options)["se"] for each in pair]
    assert_allclose(*intervals, rtol=0.15)  # the coefficients are drawn in another order


def test_glmer(census):
    model = fitted("alive3 ~ sizea2 + (1 | year2)", census, "binomial")
    mpm = build(surv_model=model)
    assert_allclose(survival(mpm), predictions(model, adults(mpm)))


@older_only
def test_missing_rows(census):
    rows = census.assign(sizea2=census["sizea2"].where(census.index % 7 > 0)).iloc[::-1]
    model = fitted("alive3 ~ sizea2 + (1 | year2)", rows, "binomial")
    mpm = build(surv_model=model)
    assert_allclose(survival(mpm), predictions(model, adults(mpm)))


def test_gamma_sizes(census):
    from rpy2 import robjects

    model = fitted("mass ~ sizea2 + (1 | year2)", census, "gamma")
    mpm = build(size_model=model)
    shape = robjects.r("function(m) 1 / sigma(m)^2")(model.r_model if MODERN else model.model_obj)[0]
    assert_allclose(sizes(mpm), binned(stats.gamma(shape, scale=predictions(model, adults(mpm))[:, None] / shape)))


def test_factors_with_contrasts(census):
    model = unfitted("height ~ sizea2 * year2 + (1 | individ)", census)
    if MODERN:
        model.set_factors("year2")
        model.set_contrasts({"year2": "contr.sum"})
        model.fit()
    else:
        model.fit(factors={"year2": {"2003": 1, "2001": -0.5, "2002": -0.5}}, summarize=False)
    plain = fitted("height ~ sizea2 * factor(year2) + (1 | individ)", census)
    assert_allclose(build(size_model=model).A, build(size_model=plain).A, atol=1e-6)


@modern_only
def test_another_link(census):
    model = fitted("alive3 ~ sizea2 + (1 | individ)", census, "binomial", link="probit")
    mpm = build(surv_model=model)
    assert_allclose(survival(mpm), predictions(model, adults(mpm)))
    spread = np.hypot(1, mpm._recipe.individual_sds["surv"][0])
    averaged = build(surv_model=model, average_individuals=True)
    assert_allclose(survival(averaged), stats.norm.cdf(stats.norm.ppf(survival(mpm)) / spread))


@modern_only
def test_weights_leave_only_a_mean(census):
    model = fitted("height ~ sizea2 + (1 | year2)", census, weights="mass")
    mpm = build(fec_model=model)
    assert_allclose(fecundity(mpm), predictions(model, flowering(mpm)))
    with pytest.raises(lk.ModelError, match="without weights"):
        build(size_model=model)


@modern_only
def test_scaled_columns(census):
    formula = "height ~ sizea2 * repstatus2 + (1 | year2)"
    model = unfitted(formula, census)
    model.set_transforms({"sizea2": "zscore"})
    model.set_transforms({"repstatus2": "center"})
    model.fit()
    assert_allclose(build(size_model=model).A, build(size_model=fitted(formula, census)).A, atol=1e-6)


@modern_only
@pytest.mark.parametrize(("column", "transform"), [("sizea2", "rank"), ("height", "zscore")])
def test_other_transforms_are_refused(census, column, transform):
    model = unfitted("height ~ sizea2 + (1 | year2)", census)
    model.set_transforms({column: transform})
    model.fit()
    with pytest.raises(lk.ModelError, match=f"lme4 was given other values of {column}"):
        build(fec_model=model)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("height ~ sizea2 + (sizea2 | year2)", "random slope in year2"),
        ("height ~ offset(sizea2) + (1 | year2)", "has an offset"),
        ("log(mass) ~ sizea2 + (1 | year2)", "is transformed"),
        ("height ~ I(sizea2 - mean(sizea2)) + (1 | year2)", "cannot be evaluated"),
        ("height ~ mass + (1 | year2)", "'mass', and nothing says"),
    ],
)
def test_refusals(census, formula, message):
    model = fitted(formula, census)
    with pytest.raises(lk.ModelError, match=message):
        build(fec_model=model)


def test_an_unfitted_model(census):
    with pytest.raises(lk.ModelError, match="has not been fitted"):
        build(fec_model=unfitted("height ~ 1 + (1 | year2)", census))
