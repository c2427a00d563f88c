"""Rows, tables, choices and reports of modelsearch."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.discrete.truncated_model import TruncatedLFPoisson

import pylefko as lk
from pylefko.glmm import _subsets
from tests.vitalrates.search.simulated import HFV, fingerprint, search, simulate_hfv, times

SEEN = HFV[HFV["obsstatus3"] == 1]


def formula(response, terms):
    return f"{response} ~ {' + '.join(terms) or 1}"


def test_each_rate_gets_its_own_rows():
    models = search(juvestimate="Sdl", censor=times("kept"), data_out=True, global_only=True)
    kept = HFV.query("kept1 == 1 and kept2 == 1 and kept3 == 1")
    adults, young = kept.query("stage2 != 'Sdl'"), kept.query("stage2 == 'Sdl'")
    expected = {
        "surv": adults,
        "obs": adults.query("alive3 == 1"),
        "size": adults.query("obsstatus3 == 1"),
        "repst": adults.query("obsstatus3 == 1"),
        "fec": adults.query("repstatus2 == 1"),
        "juvsurv": young,
        "juvobs": young.query("alive3 == 1"),
        "juvsize": young.query("obsstatus3 == 1"),
        "jrepst": young.query("obsstatus3 == 1"),
        "jmatst": young.query("obsstatus3 == 1"),
    }
    for name, rows in expected.items():
        assert sorted(models.subdata[f"{name}_data"].index) == list(rows.index)
    used = models.qc.query("transitions > 0")
    assert list(used["transitions"]) == [len(rows) for rows in expected.values()]
    assert list(used["individuals"]) == [rows["individ"].nunique() for rows in expected.values()]


def test_rates_left_out_do_not_narrow_the_rows():
    models = search(vitalrates=["size", "fec"])
    assert (models.size_model.nobs, models.fecundity_model.nobs) == (HFV["alive3"].sum(), len(HFV))
    assert models.survival_model == 1 and models.survival_table is None
    assert search(fectime=3).fecundity_model.nobs == HFV["repstatus3"].sum()


def test_table_matches_statsmodels():
    table = search(vitalrates="surv", suite="full").survival_table
    assert list(table.columns) == ["terms", "zi_terms", "df", "logLik", "AICc", "delta", "weight", "status"]
    fits = [smf.glm(formula("alive3", terms), HFV, family=sm.families.Binomial()).fit() for terms in table["terms"]]
    k = np.array([len(fit.params) for fit in fits])
    aicc = np.array([fit.aic for fit in fits]) + 2 * k * (k + 1) / (len(HFV) - k - 1)
    weight = np.exp(-(aicc - aicc.min()) / 2)
    assert list(table["df"]) == list(k) and table["AICc"].is_monotonic_increasing
    np.testing.assert_allclose(table["AICc"], aicc, atol=1e-6)
    np.testing.assert_allclose(table["weight"], weight / weight.sum(), atol=1e-6)


def test_the_two_rules_of_choice():
    options = {"suite": "main", "historical": True, "year": None}
    lowest, fewest = search(**options, bestfit="AICc"), search(**options)
    differ = False
    for rate in ("survival", "observation", "size", "repstatus", "fecundity"):
        table = lowest[f"{rate}_table"]
        simplest = table.query("delta <= 2").sort_values(["df", "AICc"])["terms"].iloc[0]
        assert lowest[f"{rate}_model"].terms == table["terms"][0]
        assert fewest[f"{rate}_model"].terms == simplest
        differ |= simplest != table["terms"][0]
    assert differ


def test_accuracy():
    models = search(global_only=True)
    survival = smf.logit("alive3 ~ sizea2 + C(year2)", HFV).fit(disp=0)
    expected = np.trace(survival.pred_table()) / len(HFV), smf.ols("sizea3 ~ sizea2 + C(year2)", SEEN).fit().rsquared
    assert list(models.qc["accuracy"][[0, 2]]) == pytest.approx(expected)


def test_gaussian_mixed_models_are_ranked_by_ml_and_refitted_by_reml():
    options = {"approach": "mixed", "vitalrates": ["obs", "size"], "year": None}
    models, like_lefko3 = search(**options), search(**options, compat="lefko3")
    ml, reml = (smf.mixedlm("sizea3 ~ sizea2", SEEN, groups="individ").fit(reml=reml) for reml in (False, True))
    assert models.size_table["logLik"][0] == models.size_model.llf == pytest.approx(ml.llf, abs=1e-4)
    assert like_lefko3.size_table["logLik"][0] == pytest.approx(reml.llf, abs=1e-4)
    assert models.size_model.reml_llf == pytest.approx(reml.llf, abs=1e-4)
    assert models.size_model.random_sd["individ"] == pytest.approx(reml.cov_re.iloc[0, 0] ** 0.5, rel=1e-3)


def test_ranking_by_ml_does_not_depend_on_the_units_of_a_predictor():
    options = {"approach": "mixed", "vitalrates": "size", "year": None}
    rescaled = HFV.assign(sizea2=HFV["sizea2"] * 1e6)
    np.testing.assert_allclose(search(rescaled, **options).size_table["delta"], search(**options).size_table["delta"])


def test_candidates_on_a_boundary_keep_their_likelihood():
    """Every individual has the same counts, so the mixed model is the Poisson GLM with an SD of zero."""
    data = HFV.assign(feca2=np.tile([1, 2, 4, 3], 90), sizea2=np.tile([1, 2, 3, 5], 90))
    table = search(data, approach="mixed", vitalrates="fec", fecdist="poisson", year=None).fecundity_table
    assert list(table["status"]) == ["singular"] * 2
    expected = [smf.poisson(formula("feca2", terms), data).fit(disp=0).llf for terms in table["terms"]]
    np.testing.assert_allclose(table["logLik"], expected, atol=1e-4)


def test_constant_terms_are_dropped_before_the_search():
    with pytest.warns(lk.ModelWarning, match="Fecundity: dropped repstatus2 .*constant"):
        models = lk.modelsearch(HFV, approach="glm", historical=False, suite="full", vitalrates=["repst", "fec"])
    assert sorted(models.fecundity_table["terms"]) == [(), ("C(year2)",), ("sizea2",), ("sizea2", "C(year2)")]
    assert "Fecundity: dropped repstatus2" in repr(models.summary())


def test_truncated_models_without_random_effects_are_searched():
    models = search(vitalrates="fec", fecdist="poisson", fec_trunc=True)
    assert len(models.fecundity_table) == 4 and models.fecundity_model.terms == ()
    reference = TruncatedLFPoisson(HFV["feca2"], np.ones(len(HFV))).fit(disp=0)
    assert models.fecundity_model.llf == pytest.approx(reference.llf, abs=1e-5)


@pytest.mark.parametrize("suite", ["size", "cons"])
def test_juvenile_survival_and_maturity_are_estimated(suite):
    models = search(vitalrates="surv", juvestimate="Sdl", year=None, suite=suite)
    young = HFV.query("stage2 == 'Sdl'")
    assert models.juv_survival_model.fitted.iloc[0] == pytest.approx(young["alive3"].mean())
    assert models.juv_maturity_model.fitted.iloc[0] == pytest.approx(young.query("alive3 == 1")["matstatus3"].mean())


def test_zero_inflated_negative_binomial_glm_has_its_dispersion():
    options = {"vitalrates": "fec", "fec": ["seeds3", "seeds2"], "fec_zero": True, "year": None, "suite": "cons"}
    model = search(**options, fecdist="negbin").fecundity_model
    ones = np.ones((len(HFV), 1))
    reference = sm.ZeroInflatedNegativeBinomialP(HFV["seeds2"], ones, ones).fit(
        [-1, 1, 0.1], method="nm", disp=0, maxiter=999
    )
    assert model.df == 3 and model.llf == pytest.approx(reference.llf, abs=1e-4)


def test_the_dead_stay_in_survival_though_they_have_no_size():
    unmeasured = HFV.assign(
        sizea3=HFV["sizea3"].where(HFV["obsstatus3"] == 1), feca2=HFV["feca2"].where(HFV["repstatus2"] == 1)
    )
    assert fingerprint(search(unmeasured)) == fingerprint(search())


def test_missing_predictors_are_left_out_with_a_warning():
    gaps = HFV.assign(sizea2=HFV["sizea2"].mask(HFV.index < 10))
    with pytest.warns(lk.DataWarning, match="Survival: left out 10 of 360 rows .* sizea2"):
        models = lk.modelsearch(gaps, approach="glm", vitalrates="surv")
    assert fingerprint(models) == fingerprint(search(HFV[10:], vitalrates="surv", historical=True))


@pytest.mark.parametrize(
    ("column", "value", "field", "constant"),
    [
        ("alive3", 1, "survival_model", 1),
        ("repstatus3", 0, "repstatus_model", 0),
        ("feca2", 0, "fecundity_model", 0),
        ("feca2", 3, "fecundity_model", 3),
        ("sizea3", 4, "size_model", 1),
        ("repstatus2", 0, "fecundity_model", 0),
    ],
)
def test_a_constant_response_gives_a_constant(column, value, field, constant):
    models = search(HFV.assign(**{column: value}))
    assert models[field] == constant and models[field.replace("model", "table")] is None
    assert len(models.notes) == 1 and f" {constant}" in models.notes[0]


def test_too_few_rows():
    few = SEEN.drop_duplicates("sizea3")[:5]
    models = search(few, vitalrates="size", suite="full", year=None, historical=True)
    assert models.size_model.df < 4
    assert models.size_table.query("df >= 4")["AICc"].isna().all()
    assert any(note.startswith("Primary size: 5 rows are too few for") for note in models.notes)
    models = search(few[:3], vitalrates="size", approach="mixed")
    assert models.size_model.formula == "sizea3 ~ 1"
    assert any("too few to compare" in note for note in models.notes)


def test_random_factors_that_cannot_be_estimated_are_dropped():
    models = search(HFV.query("year2 == 2001"), approach="mixed", vitalrates="size", patch="patchid")
    assert list(models.size_model.random_sd) == ["patchid"]
    assert [note.split()[3] for note in models.notes] == ["year2", "individ"]


def test_a_failed_fit_keeps_its_row(monkeypatch):
    real = _subsets.estimate

    def fail_with(unlucky):
        def estimate(problem, terms, *rest):
            found = real(problem, terms, *rest)
            return dataclasses.replace(found, llf=np.nan, failure="no optimum") if unlucky(terms) else found

        monkeypatch.setattr(_subsets, "estimate", estimate)

    fail_with(lambda terms: "C(year2)" in terms)
    with pytest.warns(lk.ConvergenceWarning, match="Survival: 2 of 4 candidates failed"):
        table = lk.modelsearch(HFV, approach="glm", historical=False, vitalrates="surv").survival_table
    assert list(table["status"][2:]) == ["failed: no optimum"] * 2 and table["weight"].sum() == pytest.approx(1)
    fail_with(lambda terms: True)
    with pytest.raises(lk.ModelError, match=r"No model of survival .*no optimum"):
        search(vitalrates="surv")


def test_separation_is_reported():
    with pytest.warns(lk.ConvergenceWarning, match="Survival: the chosen model is separated"):
        lk.modelsearch(HFV.assign(alive3=1 * (HFV["sizea2"] > 3)), approach="glm", vitalrates="surv")


def test_an_incredible_laplace_fit_names_a_remedy_that_works():
    """Most plants never die and a few die at once, which the Laplace approximation explains by a huge SD."""
    lives = [[1, 1, 1]] * 170 + [[0]] * 14 + [[1, 0]] * 7 + [[1, 1, 0]] * 5
    data = pd.DataFrame(
        [(k, 1, x) for k, life in enumerate(lives) for x in life], columns=["individ", *times("alive")[1::-1]]
    )
    options = {"vitalrates": "surv", "suite": "cons", "year": None}
    with pytest.warns(lk.LaplaceWarning, match="Survival: .*quadrature=25.*average_individuals=True"):
        laplace = lk.modelsearch(data, **options).survival_model
    exact = search(data, **options, approach="mixed", quadrature=25)
    assert exact.notes == () and exact.survival_model.random_sd["individ"] < laplace.random_sd["individ"]


def test_the_summary_says_which_rate_supports_history():
    text = repr(search(suite="main", historical=True).summary())
    assert "History is supported by reproductive status (repstatus1; " in text
    assert "History is not supported" in repr(lk.summary(search(vitalrates="surv", historical=True)))
    assert "History was not tested" in repr(search(vitalrates="surv").summary())
    assert "History was not tested" in repr(search(historical=True, global_only=True).summary())


def test_candidate_fits_follow_the_table():
    models = pickle.loads(pickle.dumps(search(suite="main", approach="mixed", vitalrates="size", year=None)))
    table = models.size_table
    needed = int((table["weight"].cumsum() < 0.9).sum()) + 1
    weights, fits = zip(*models.candidate_fits("size", 0.9), strict=True)
    assert needed > 1 and [fit.terms for fit in fits] == list(table["terms"][:needed])
    np.testing.assert_allclose(weights, table["weight"][:needed] / table["weight"][:needed].sum())
    np.testing.assert_allclose([fit.llf for fit in fits], table["logLik"][:needed], atol=1e-5)
    assert all(fit.reml_llf is not None for fit in fits)
    assert models.candidate_fits("survival") == [(1.0, 1)]
    assert dataclasses.replace(models, size_model=1).candidate_fits("size") == [(1.0, 1)]
    with pytest.raises(lk.ArgumentError, match="Did you mean 'fecundity'"):
        models.candidate_fits("fecundty")


def test_replicates():
    frames = [HFV, simulate_hfv(2)]
    options = {"approach": "glm", "historical": False, "suite": "main", "vitalrates": ["repst", "fec"]}
    with pytest.warns(lk.ModelWarning, match="dropped repstatus2.* 2 of 2 replicates") as caught:
        replicates = lk.modelsearch(frames, **options)
    assert isinstance(replicates, lk.LefkoModList) and len(caught) == 1
    assert list(map(fingerprint, replicates)) == [fingerprint(search(frame, **options)) for frame in frames]
    assert replicates.summary().choices["replicates"].sum() == 4
    assert len(search(lk.bootstrap3(HFV.assign(popid="a"), reps=3, seed=1), vitalrates="surv")) == 3
    with pytest.raises(lk.DataError, match="Replicate 2: Column 'alive3'"):
        search([HFV, HFV.assign(alive3=2)])


def test_a_checkpoint_spares_the_fitting(tmp_path, monkeypatch):
    first = search(checkpoint=tmp_path)
    monkeypatch.setattr(_subsets, "estimate", None)
    assert fingerprint(search(checkpoint=tmp_path)) == fingerprint(first)


def test_workers_do_not_change_the_result_or_the_input():
    data = HFV.copy()
    assert fingerprint(search(data, suite="main", n_jobs=2)) == fingerprint(search(suite="main"))
    assert data.equals(HFV)
    with pytest.raises(lk.ArgumentError, match="n_jobs"):
        search(n_jobs=0)


@settings(max_examples=6)
@given(st.integers(0, 2**31), st.sampled_from(["mixed", "glm"]))
def test_shuffling_rows_changes_nothing(seed, approach):
    options = {"approach": approach, "vitalrates": ["surv", "size"], "juvestimate": "Sdl", "patch": "patchid"}
    options |= {"indcova": times("soil"), "test_indcova": True}
    data = HFV[:160]
    shuffled = data.sample(frac=1, random_state=seed, ignore_index=True)
    assert fingerprint(search(shuffled, **options)) == fingerprint(search(data, **options))
