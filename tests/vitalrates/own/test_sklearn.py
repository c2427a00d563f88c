"""scikit-learn estimators in the builders."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import pylefko as lk
from tests.vitalrates.own.common import adults, build, fecundity, flowering, survival

FACTORS = ["year2", "patchid", "indcova2"]
COLUMNS = ["repstatus2", *FACTORS, "sizea2"]


def encoded(final, encoder=None):
    columns = make_column_transformer((encoder or OneHotEncoder(drop="first"), FACTORS), remainder=StandardScaler())
    return make_pipeline(columns, final)


@pytest.mark.parametrize(
    "classifier",
    [
        encoded(RandomForestClassifier(5, random_state=0)),
        encoded(LogisticRegression(), make_pipeline(SimpleImputer(strategy="most_frequent"), OneHotEncoder())),
        GridSearchCV(encoded(LogisticRegression()), {"logisticregression__C": [0.1, 1]}, cv=2),
        CalibratedClassifierCV(encoded(LinearSVC(class_weight="balanced")), cv=2),
        HistGradientBoostingClassifier(max_iter=3, categorical_features=FACTORS),
    ],
    ids=["forest", "imputed", "searched", "calibrated", "boosted"],
)
@pytest.mark.filterwarnings("error::pylefko.ModelWarning")
def test_classifiers(census, classifier):
    classifier.fit(census[COLUMNS], census["alive3"].astype(bool))
    mpm = build(surv_model=classifier, inda="wet")
    assert len(mpm.A) == 6
    assert_allclose(survival(mpm), classifier.predict_proba(adults(mpm, indcova2="wet")[COLUMNS])[:, 1], atol=1e-15)


def test_same_matrices_as_our_fits(census):
    exact = {"solver": "newton-cholesky", "tol": 1e-10}
    living = encoded(LogisticRegression(C=1e12, **exact)).fit(census[COLUMNS], census["alive3"])
    seeds = encoded(PoissonRegressor(alpha=0, **exact)).fit(census[COLUMNS], census["feca2"])
    terms = "sizea2 + repstatus2 + C(year2) + patchid + indcova2"
    ours = lk.glmm.fit(f"alive3 ~ {terms}", census, "binomial"), lk.glmm.fit(f"feca2 ~ {terms}", census, "poisson")
    options = {"inda": ["dry", "wet", "moist"], "surv_dev": 0.3}
    mpm = build(surv_model=living, fec_model=seeds, **options)
    assert_allclose(mpm.A, build(surv_model=ours[0], fec_model=ours[1], **options).A, atol=1e-6)


@pytest.mark.parametrize("outcome", [0, 1])
def test_a_classifier_that_saw_one_class(census, outcome):
    tree = DecisionTreeClassifier().fit(census[["sizea2"]], np.full(len(census), outcome))
    assert_allclose(survival(build(surv_model=tree)), outcome, atol=1e-15)


def test_paramnames_and_deviation(census):
    fit = LogisticRegression().fit(census[["sizea2"]].set_axis(["leaves"], axis=1), census["alive3"])
    names = lk.create_pm(name_terms=True).replace({"modelparams": {"sizea2": "leaves"}})
    mpm = build(surv_model=fit, paramnames=names, surv_dev=1)
    expected = fit.predict_proba(adults(mpm)[["sizea2"]].set_axis(["leaves"], axis=1))[:, 1]
    assert_allclose(survival(mpm), expit(logit(expected) + 1))


def test_negative_fecundity_is_reported(census):
    fit = LinearRegression().fit(census[["sizea2"]], census["sizea2"] - 1.5)
    with pytest.warns(lk.ModelWarning, match="Fecundity is negative for F1"):
        mpm = build(fec_model=fit)
    assert_allclose(fecundity(mpm), fit.predict(flowering(mpm)[["sizea2"]]))
    assert_allclose(fecundity(build(fec_model=fit, negfec=True)), [0, 0.5, 1.5])


def test_class_weights_are_reported(census):
    with pytest.warns(lk.ModelWarning, match="class_weight"):
        build(surv_model=LogisticRegression(class_weight="balanced").fit(census[["sizea2"]], census["alive3"]))


def test_a_later_refit_does_not_reach_the_matrices(census):
    tree = DecisionTreeRegressor().fit(census[["sizea2"]], census["feca2"])
    mpm = build(fec_model=tree)
    tree.fit(census[["sizea2"]], census["mass"])
    assert_allclose(mpm._recipe.matrices(0)[1], mpm.F[0])


def test_an_unseen_year_is_an_error(census):
    early = census.query("year2 < 2003")
    fit = encoded(LogisticRegression(), OneHotEncoder(handle_unknown="ignore")).fit(early[COLUMNS], early["alive3"])
    with pytest.raises(lk.ModelError, match="not fitted to the year2 '2003'"), warnings.catch_warnings(action="ignore"):
        build(surv_model=fit, inda="wet", data=census)


@pytest.mark.parametrize(
    ("rate", "fitter", "message"),
    [
        ("size", lambda d: LinearRegression().fit(d[["sizea2"]], d["sizea3"]), "no distribution of sizes"),
        ("surv", lambda d: LinearRegression().fit(d[["sizea2"]], d["alive3"]), "no predict_proba"),
        ("surv", lambda d: LinearSVC().fit(d[["sizea2"]], d["alive3"]), "no predict_proba"),
        ("fec", lambda d: DecisionTreeClassifier().fit(d[["sizea2"]], d["feca2"]), "not a regressor"),
        ("surv", lambda d: LogisticRegression(), "has not been fitted"),
        ("surv", lambda d: LogisticRegression().fit(d[["sizea2"]].to_numpy(), d["alive3"]), "have no names"),
        ("surv", lambda d: LogisticRegression().fit(d[["sizea2"]], d["alive3"] + 1), "classes are 1, 2"),
        ("surv", lambda d: DecisionTreeClassifier().fit(d[["year2"]], d["alive3"]), "OneHotEncoder"),
        ("surv", lambda d: LogisticRegression().fit(d[["mass"]], d["alive3"]), "'mass', and nothing says"),
        ("fec", lambda d: LinearRegression().fit(d[["sizea2"]], d[["feca2", "mass"]]), "several responses"),
    ],
)
def test_refusals(census, rate, fitter, message):
    fit = fitter(census)
    with pytest.raises(lk.ModelError, match=message):
        build(**{f"{rate}_model": fit})


def test_a_regressor_takes_no_deviation(census):
    with pytest.raises(lk.ModelError, match="no linear predictor"):
        build(fec_model=LinearRegression().fit(census[["sizea2"]], census["feca2"]), fec_dev=0.1)
