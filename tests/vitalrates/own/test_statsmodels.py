"""statsmodels results in the builders, against statsmodels' own predictions and against glmm.fit."""

import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pylefko as lk
from tests.vitalrates.own.common import COUNTS, adults, binned, build, fecundity, flowering, sizes, survival

sm = pytest.importorskip("statsmodels.api")
smf = pytest.importorskip("statsmodels.formula.api")
truncated = pytest.importorskip("statsmodels.discrete.truncated_model")
families, links = sm.families, sm.families.links
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
TIGHT = {"disp": 0, "maxiter": 500, "method": "bfgs", "gtol": 1e-6}
renamed = np.log1p


def sqrt(values):
    """Not NumPy's."""
    return values + 1


@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "sizea2 * repstatus2 + C(year2) * patchid * indcova2",
        "0 + C(year2):patchid + sizea2:C(repstatus2)",
        "C(year2, Sum) + C(indcova2, Treatment('wet')) + C(sizea2, Poly)",
        "C(indcova2, levels=['wet', 'dry', 'moist']):Q('sizea2')",
        "np.log(sizea2 + 0.5) + I(sizea2 ** 2) + I(-sizea2 * repstatus2 / 3)",
        "renamed(sizea2) + np.minimum(sizea2, 2) + abs(sizea2 - 1)",
        "center(sizea2) + I(standardize(np.sqrt(sizea2), ddof=1) ** 2) + scale(repstatus2, center=False)",
        "I(sizea2 > 1) * repstatus2 + C(sizea2 == 3, Sum)",
        "bs(sizea2, df=4) * patchid",
        "0 + bs(sizea2, df=3, degree=1, include_intercept=True)",
        "cr(np.log1p(sizea2), df=3, constraints='center')",
    ],
)
def test_formulas(census, terms):
    fit = smf.glm(f"alive3 ~ {terms}", census, family=families.Binomial()).fit()
    mpm = build(surv_model=fit, inda="moist")
    assert len(mpm.A) == (3 if "year2" in terms else 1) * (2 if "patchid" in terms else 1)
    assert_allclose(survival(mpm), fit.predict(adults(mpm, indcova2="moist")), rtol=1e-10)


def test_splines_beyond_the_data(census):
    large = census.query("sizea2 > 1")
    natural = smf.logit("alive3 ~ cr(sizea2, df=3) - 1", large).fit(disp=0)
    mpm = build(surv_model=natural)
    assert_allclose(survival(mpm), natural.predict(adults(mpm)))
    with pytest.raises(lk.ModelError, match="spans 2 to 5, but the matrices need it at 0"):
        build(surv_model=smf.logit("alive3 ~ bs(sizea2, df=3)", large).fit(disp=0))


def test_boolean_and_float_levels(census):
    fit = smf.probit("alive3 ~ repstatus2 + C(year2)", census.astype({"repstatus2": bool, "year2": float})).fit(disp=0)
    mpm = build(surv_model=fit)
    assert_allclose(survival(mpm), fit.predict(adults(mpm).astype({"repstatus2": bool})))


@pytest.mark.parametrize(
    "link", [*(getattr(links, name)() for name in ("Probit", "CLogLog", "LogLog", "Cauchy", "Log", "LogC", "Identity")),
             links.CDFLink(stats.t(3))], ids=lambda link: type(link).__name__,
)  # fmt: skip
def test_links_of_probabilities(census, link):
    fit = smf.glm("alive3 ~ sizea2", census, family=families.Binomial(link, check_link=False)).fit()
    mpm = build(surv_model=fit, surv_dev=-0.05)
    assert_allclose(survival(mpm), fit.predict(adults(mpm), offset=np.full(7, -0.05)))


def test_a_probability_above_one_is_an_error(census):
    fit = smf.glm("alive3 ~ sizea2", census, family=families.Binomial(links.Log())).fit()
    with pytest.raises(lk.ModelError, match="impossible mean"):
        build(surv_model=fit, surv_dev=1)


@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("mass", families.Gaussian(links.Log())),
        ("mass", families.Gamma()),
        ("mass", families.Gamma(links.Power(0.3), check_link=False)),
        ("mass", families.InverseGaussian()),
        ("sizea3", families.Poisson(links.Sqrt())),
        ("sizea3", families.NegativeBinomial(alpha=0.4)),
        ("sizea3", families.NegativeBinomial(links.NegativeBinomial(0.4), alpha=0.4, check_link=False)),
    ],
)
def test_glm_families(census, response, family):
    fit = smf.glm(f"{response} ~ sizea2 + patchid", census, family=family).fit()
    names = lk.create_pm(name_terms=True)
    mpm = build(size_model=fit, fec_model=fit, paramnames=names)
    assert_allclose(fecundity(mpm), fit.predict(flowering(mpm)))
    distribution = family.get_distribution(fit.predict(adults(mpm)).to_numpy()[:, None], fit.scale)
    assert_allclose(sizes(mpm), binned(distribution))
    if response == "mass":
        midpoint = build(size_model=fit, paramnames=names, ipm_method="midpoint")
        assert_allclose(sizes(midpoint), distribution.pdf(COUNTS))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (sm.Poisson, {}),
        *((sm.NegativeBinomial, {"loglike_method": method}) for method in ("nb1", "nb2", "geometric")),
        *((sm.NegativeBinomialP, {"p": p}) for p in (1, 2)),
        (sm.ZeroInflatedPoisson, {}),
        (sm.ZeroInflatedPoisson, {"inflation": "probit"}),
        *((sm.ZeroInflatedNegativeBinomialP, {"p": p}) for p in (1, 2)),
        (truncated.TruncatedLFPoisson, {}),
        *((truncated.TruncatedLFNegativeBinomialP, {"p": p}) for p in (1, 2)),
    ],
)
def test_count_models(census, model, options):
    """The probability of each count is the likelihood that statsmodels gives to it."""
    fit = model.from_formula("feca2 ~ sizea2", census, **options).fit(**TIGHT)
    mpm = build(size_model=fit, fec_model=fit, paramnames=lk.create_pm(name_terms=True))
    rows = adults(mpm).merge(pd.DataFrame({"feca2": np.arange(1, 400)}), how="cross")
    likelihood = model.from_formula("feca2 ~ sizea2", rows, **options)
    likelihood._transparams = False
    mass = np.exp(likelihood.loglikeobs(fit.params.to_numpy())).reshape(7, -1)
    assert_allclose(sizes(mpm), mass[:, :3])
    assert_allclose(fecundity(mpm), mass[4:] @ np.arange(1, 400))
    ends = build(size_model=fit, paramnames=lk.create_pm(name_terms=True), eviction="ends")
    assert_allclose(sizes(ends)[:, 2], mass[:, 2:].sum(axis=1))


@pytest.mark.parametrize("by_patsy", [True, False])
def test_inflation_design(census, by_patsy):
    def design(rows):
        if by_patsy:
            return patsy.dmatrix("np.sqrt(sizea2) + patchid", rows, return_type="dataframe")
        return rows[["sizea2"]].assign(const=1.0)

    model = sm.ZeroInflatedNegativeBinomialP.from_formula("feca2 ~ C(year2)", census, exog_infl=design(census))
    fit = model.fit(**TIGHT)
    mpm = build(fec_model=fit)
    assert_allclose(fecundity(mpm), fit.predict(flowering(mpm), exog_infl=design(flowering(mpm))))
    zi = "~ sqrt(sizea2) + patchid" if by_patsy else "~ sizea2"
    ours = build(fec_model=lk.glmm.fit("feca2 ~ C(year2)", census, family="negbin", zi=zi))
    assert_allclose(mpm.F, ours.F, rtol=1e-4)
    errors = []
    for rate in (each._recipe.rates["fec"] for each in (mpm, ours)):
        errors.append(pd.Series(np.diag(rate.covariance), rate.coefficients.to_numpy()).sort_index())
    assert_allclose(*errors, rtol=0.01)


@pytest.mark.parametrize("compat", [None, "lefko3"])
@pytest.mark.parametrize(
    ("response", "family", "fitter"),
    [
        ("height", "gaussian", lambda *given: smf.ols(*given).fit()),
        ("height", "gaussian", lambda *given: smf.wls(*given, weights=4.0).fit()),
        ("height", "gaussian", lambda *given: smf.glm(*given).fit()),
        ("mass", "gamma", lambda *given: smf.glm(*given, family=families.Gamma()).fit()),
        ("sizea3", "poisson", lambda *given: smf.poisson(*given).fit(disp=0)),
        ("sizea3", "negbin", lambda *given: smf.negativebinomial(*given).fit(**TIGHT)),
        (
            "sizea3",
            "truncated_negbin",
            lambda *given: truncated.TruncatedLFNegativeBinomialP.from_formula(*given).fit(**TIGHT),
        ),
    ],
)
def test_same_matrices_as_our_fits(census, response, family, fitter, compat):
    rows = census[census["sizea3"] > 0] if "truncated" in family else census
    growth, living = f"{response} ~ sizea2 + C(year2)", "alive3 ~ sizea2 + patchid"
    theirs = build(surv_model=smf.logit(living, rows).fit(disp=0), size_model=fitter(growth, rows), compat=compat)
    ours = {"surv_model": lk.glmm.fit(living, rows, family="binomial"), "size_model": lk.glmm.fit(growth, rows, family)}
    assert_allclose(theirs.A, build(**ours, compat=compat).A, atol=1e-5)


def test_named_columns_and_paramnames(census):
    rows = census.rename(columns={"sizea2": "leaves [n]", "repstatus2": "flowers"})
    fit = sm.Logit(rows["alive3"], sm.add_constant(rows[["flowers", "leaves [n]"]])).fit(disp=0)
    with pytest.raises(lk.ModelError, match="'flowers', and nothing says"):
        build(surv_model=fit)
    names = lk.create_pm().set_index("mainparams")
    names.loc[["size2", "repst2"], "modelparams"] = ["leaves [n]", "flowers"]
    mpm = build(surv_model=fit, paramnames=names.reset_index())
    assert_allclose(survival(mpm), fit.predict(sm.add_constant(adults(mpm)[["repstatus2", "sizea2"]])))


def test_the_size_models_response_says_which_column_is_size(census):
    fit = smf.poisson("stems3 ~ stems2", census.rename(columns={"sizea3": "stems3", "sizea2": "stems2"})).fit(disp=0)
    assert_allclose(build(size_model=fit).A, build(size_model=smf.poisson("sizea3 ~ sizea2", census).fit(disp=0)).A)


@pytest.mark.parametrize(
    "fitter",
    [
        lambda *given: smf.glm(*given, family=families.Tweedie(var_power=1.5)).fit(),
        lambda *given: smf.glm(*given, family=families.Poisson()).fit(scale="X2"),
        lambda formula, rows: smf.wls(formula, rows, weights=1 + rows["sizea2"]).fit(),
        lambda formula, rows: smf.glm(formula, rows, var_weights=1 + rows["sizea2"]).fit(),
        lambda *given: smf.ols(*given).fit_regularized(alpha=0.1),
    ],
)
def test_a_mean_serves_for_fecundity_but_not_for_size(census, fitter):
    fit = fitter("feca2 ~ sizea2", census)
    mpm = build(fec_model=fit)
    assert_allclose(fecundity(mpm), fit.predict(flowering(mpm)))
    with pytest.raises(lk.ModelError, match="no distribution of sizes"):
        build(size_model=fit, paramnames=lk.create_pm(name_terms=True))


def without_data(fit):
    fit.remove_data()
    return fit


@pytest.mark.parametrize(
    ("fitter", "message"),
    [
        (lambda d: smf.poisson("feca2 ~ 1", d, offset=d["mass"] / 9).fit(disp=0), "has an offset"),
        (lambda d: smf.glm("feca2 ~ 1", d, family=families.Poisson(), exposure=d["mass"]).fit(), "has an exposure"),
        (lambda d: sm.OLS(d["feca2"], d[["sizea2"]].to_numpy()).fit(), "exog have no names"),
        (
            lambda d: sm.ZeroInflatedPoisson.from_formula("feca2 ~ 1", d, exog_infl=d[["mass"]].to_numpy()).fit(disp=0),
            "exog_infl have no names",
        ),
        (lambda d: sm.OLS(d["feca2"], pd.get_dummies(d[["patchid"]], dtype=float)).fit(), "'patchid_A' seems to be"),
        (lambda d: smf.ols("np.log1p(feca2) ~ sizea2", d).fit(), "is transformed"),
        (lambda d: smf.ols("feca2 ~ I(sizea2 - sizea2.mean())", d).fit(), "cannot be evaluated"),
        (lambda d: smf.ols("feca2 ~ sqrt(sizea2)", d).fit(), r"sqrt\(sizea2\) cannot be evaluated"),
        (lambda d: smf.ols("feca2 ~ C(year2 - 2000)", d).fit(), "cannot be evaluated"),
        (lambda d: smf.ols("feca2 ~ year2", d).fit(), "fit it as a factor"),
        (lambda d: smf.ols("feca2 ~ sizea2", d), "not a fitted result"),
        (lambda d: without_data(smf.ols("feca2 ~ sizea2", d).fit()), "remove_data"),
        (lambda d: smf.rlm("feca2 ~ sizea2", d).fit(), "it is a RLM"),
        (lambda d: sm.NegativeBinomialP.from_formula("feca2 ~ 1", d, p=1.5).fit(disp=0), "p=1.5"),
        (
            lambda d: truncated.TruncatedLFPoisson.from_formula("feca2 ~ 1", d, truncation=1).fit(disp=0),
            "truncated at 1",
        ),
        (lambda d: smf.glm("patchid ~ 1", d, family=families.Binomial()).fit(), r"probability of patchid\[A\]"),
    ],
)
def test_refusals(census, fitter, message):
    fit = fitter(census)
    with pytest.raises(lk.ModelError, match=f"The fecundity model .*{message}"):
        build(fec_model=fit)


def test_a_probability_must_be_binomial(census):
    with pytest.raises(lk.ModelError, match="must be binomial, not gaussian"):
        build(surv_model=smf.ols("alive3 ~ sizea2", census).fit())


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_an_unfinished_fit_is_reported(census):
    with pytest.warns(lk.ConvergenceWarning, match="survival model did not converge"):
        build(surv_model=smf.logit("alive3 ~ sizea2", census).fit(disp=0, maxiter=1))


def test_a_category_without_rows_is_reported(census):
    rows = census.assign(year2=pd.Categorical(census["year2"], [2000, 2001, 2002, 2003]))
    fit = smf.glm("alive3 ~ year2", rows, family=families.Binomial()).fit()
    with pytest.warns(lk.ModelWarning, match="redundant columns"):
        build(surv_model=fit)


@pytest.mark.filterwarnings("ignore::pylefko.ModelWarning")
def test_an_unseen_year_needs_a_reference_level(census):
    early = census.query("year2 < 2003")
    mpm = build(surv_model=smf.logit("alive3 ~ C(year2, Treatment(2002))", early).fit(disp=0), data=census)
    assert_allclose(mpm.A[2], mpm.A[1])
    with pytest.raises(lk.ModelError, match="not fitted to the year2 '2003'"):
        build(surv_model=smf.logit("alive3 ~ 0 + C(year2)", early).fit(disp=0), data=census)


def test_two_columns_cannot_both_be_size(census):
    fit = smf.logit("alive3 ~ sizea2 + size2added", census.assign(size2added=census["mass"])).fit(disp=0)
    with pytest.raises(lk.ModelError, match="both 'sizea2' and 'size2added' stand for size2"):
        build(surv_model=fit)


def test_our_own_fit_of_a_transformed_response_is_refused_too(census):
    with pytest.raises(lk.ModelError, match="is transformed"):
        build(fec_model=lk.glmm.fit("log(mass) ~ sizea2", census, "gaussian"))
