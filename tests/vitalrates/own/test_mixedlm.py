"""statsmodels' MixedLM in the builders."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pylefko as lk
from tests.vitalrates.own.common import adults, binned, build, sizes

sm = pytest.importorskip("statsmodels.api")
smf = pytest.importorskip("statsmodels.formula.api")
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
GROWTH = "height ~ sizea2"


def normal_sizes(mean, variance):
    return binned(stats.norm(np.asarray(mean)[:, None], np.sqrt(variance)))


@pytest.mark.parametrize("column", ["year2", "patchid"])
@pytest.mark.parametrize("by_name", [True, False])
def test_groups(census, column, by_name):
    fit = smf.mixedlm(GROWTH, census, groups=column if by_name else census[column]).fit()
    mpm = build(size_model=fit)
    assert len(mpm.A) == census[column].nunique()
    effects = [fit.random_effects[level].iloc[0] for level in adults(mpm)[column]]
    assert_allclose(sizes(mpm), normal_sizes(fit.predict(adults(mpm)) + effects, fit.scale))


@pytest.mark.parametrize("average", [False, True])
def test_individuals(census, average):
    fit = smf.mixedlm(GROWTH, census, groups="individ").fit()
    mpm = build(size_model=fit, average_individuals=average)
    assert_allclose(sizes(mpm), normal_sizes(fit.predict(adults(mpm)), fit.scale + average * fit.cov_re.iloc[0, 0]))


def test_crossed_components_match_our_fit(census):
    rows = census.head(150).astype({"year2": float})
    components = {"plant": "0 + C(individ)", "time": "0 + C(year2)"}
    fit = smf.mixedlm(GROWTH, rows, groups=np.ones(len(rows)), vc_formula=components).fit(reml=False, gtol=1e-8)
    ours = lk.glmm.fit(f"{GROWTH} + (1 | individ) + (1 | year2)", rows, family="gaussian", reml=False)
    for average in (False, True):
        theirs, expected = (build(size_model=model, average_individuals=average) for model in (fit, ours))
        assert theirs.labels.equals(expected.labels)
        assert_allclose(theirs.A, expected.A, atol=1e-5)


@pytest.mark.parametrize("intercept", ["1", None])
def test_years_and_individuals_within_patches(census, intercept, tmp_path):
    components = {"plant": "0 + C(individ)", "time": "0 + C(year2)"}
    fit = smf.mixedlm(GROWTH, census.head(150), groups="patchid", re_formula=intercept, vc_formula=components).fit()
    mpm = build(size_model=fit, average_individuals=True)
    rows = adults(mpm)
    modes = [fit.random_effects[patch] for patch in rows["patchid"]]
    effects = [m.get("patchid", 0) + m[f"time[C(year2)[{y}]]"] for m, y in zip(modes, rows["year2"], strict=True)]
    assert len(mpm.A) == 6
    assert_allclose(sizes(mpm), normal_sizes(fit.predict(rows) + effects, fit.scale + fit.vcomp[0]))
    lk.save(mpm, tmp_path / "mpm.lefko")
    assert_allclose(lk.load(tmp_path / "mpm.lefko")._recipe.matrices(4)[0], mpm.U[4])


def test_groups_without_a_name_need_paramnames(census):
    fit = sm.MixedLM(census["height"], sm.add_constant(census[["sizea2"]]), census["year2"]).fit()
    with pytest.raises(lk.ModelError, match="enter 'Group' in paramnames"):
        build(size_model=fit)
    names = lk.create_pm(name_terms=True).replace({"modelparams": {"year2": "Group"}})
    by_formula = smf.mixedlm(GROWTH, census, groups="year2").fit()
    assert_allclose(build(size_model=fit, paramnames=names).A, build(size_model=by_formula).A)


def test_groups_of_unknown_meaning_are_reported(census):
    fit = smf.mixedlm(GROWTH, census.assign(plot=census["individ"] % 8), groups="plot").fit()
    with pytest.warns(lk.ModelWarning, match="does not say what 'plot' is"):
        mpm = build(size_model=fit)
    assert_allclose(sizes(mpm), normal_sizes(fit.predict(adults(mpm)), fit.scale))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": "year2", "re_formula": "~ sizea2"}, "random slope"),
        ({"groups": "year2", "re_formula": "0 + sizea2"}, "random slope"),
        ({"groups": "year2", "vc_formula": {"slope": "0 + sizea2"}}, "'slope' is not one intercept a level"),
        ({"groups": "patchid", "vc_formula": {"time": "C(year2)"}}, "'time' is not one intercept a level"),
        ({"groups": "individ", "vc_formula": {"time": "0 + C(year2)"}}, "nested in individ"),
        ({"groups": "year2", "vc_formula": {"plant": "0 + C(individ)"}}, "nested in year2"),
    ],
)
def test_refusals(census, options, message):
    fit = smf.mixedlm(GROWTH, census.head(30), **options).fit(method="bfgs", maxiter=5)
    with pytest.raises(lk.ModelError, match=message):
        build(size_model=fit)
