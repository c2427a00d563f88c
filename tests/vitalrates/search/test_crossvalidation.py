"""cross_validate against plain refits."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold, LeaveOneGroupOut, cross_val_predict

import pylefko as lk
from tests.vitalrates.search.simulated import HFV, search

ALIVE = HFV.query("alive3 == 1")


def test_matches_scikit_learn():
    models = search(vitalrates="size", global_only=True, year=None, indiv="obsage")
    row = lk.cross_validate(models, folds=LeaveOneGroupOut()).iloc[0]
    x, y = ALIVE[["sizea2"]], ALIVE["sizea3"]
    predicted = cross_val_predict(LinearRegression(), x, y, groups=ALIVE["obsage"], cv=LeaveOneGroupOut())
    assert row["cv_accuracy"] == pytest.approx(r2_score(y, predicted))
    assert row["cv_rmse"] == pytest.approx(np.sqrt(np.mean((y - predicted) ** 2)))
    assert (row["accuracy"], row["folds"]) == (models.qc["accuracy"][2], 8)


def test_a_held_out_fixed_year_is_the_mean_of_the_others():
    models = search(vitalrates="surv", global_only=True)
    errors = []
    for year, test in HFV.groupby("year2"):
        train = HFV[HFV["year2"] != year]
        fit = smf.logit("alive3 ~ sizea2 + C(year2)", train).fit(disp=0)
        predicted = np.mean([fit.predict(test.assign(year2=other)) for other in train["year2"].unique()], axis=0)
        errors += list(test["alive3"] - predicted)
    row = lk.cross_validate(models, by="year").iloc[0]
    assert row["cv_rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    assert row["cv_accuracy"] == pytest.approx(np.mean(np.abs(errors) < 0.5))


def test_a_held_out_individual_does_not_get_its_own_effect():
    rng = np.random.default_rng(0)
    data = HFV.assign(feca2=np.repeat(rng.normal(size=90), 4) + rng.normal(0, 0.1, len(HFV)))
    models = search(data, approach="mixed", vitalrates="fec", suite="cons")
    by_individual, by_year = (lk.cross_validate(models, by).iloc[0] for by in ("individual", "year"))
    assert by_individual["accuracy"] > 0.95 and by_individual["cv_accuracy"] <= 0
    assert by_year["cv_accuracy"] > 0.95


def test_seed_folds_and_reselection():
    models = search(vitalrates="fec", suite="main", historical=True, bestfit="AICc")

    def score(**options):
        return lk.cross_validate(models, n_jobs=1, **options)["cv_rmse"][0]

    assert score(seed=1) == score(seed=1)
    assert len({score(), score(seed=1), score(seed=2), score(folds=3), score(reselect=True)}) == 5


@pytest.mark.filterwarnings("ignore:The groups parameter")
def test_what_cannot_be_cross_validated():
    models = search(vitalrates="surv")
    with pytest.raises(lk.ArgumentError, match="both sides"):
        lk.cross_validate(models, folds=KFold(7))
    with pytest.raises(lk.ArgumentError, match="folds must be"):
        lk.cross_validate(models, folds=1)
    with pytest.raises(lk.ArgumentError, match="column for year"):
        lk.cross_validate(search(vitalrates="surv", year=None), by="year")
    with pytest.warns(lk.UndefinedWarning, match="Survival: .*one year"):
        table = lk.cross_validate(search(HFV.query("year2 == 2001"), vitalrates="surv"), by="year")
    assert np.isnan(table["cv_accuracy"][0])
