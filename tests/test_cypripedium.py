"""The main job on the Cypripedium candidum census of Shefferson, Mizuta & Hutchings (2017)."""

from dataclasses import replace

import numpy as np
import pytest

import pylefko as lk

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")


@pytest.fixture(scope="module")
def job(recorded_job):
    return recorded_job("main_cypripedium_mixed")


def test_each_rate_has_the_published_number_of_transitions(job):
    names = ("survival", "observation", "size", "repstatus", "fecundity")
    assert [job["models3"][f"{name}_model"].nobs for name in names] == [320, 303, 288, 288, 118]


def test_every_fecundity_candidate_has_a_likelihood(job):
    assert np.isfinite(job["models3"].fecundity_table["logLik"]).sum() == 64


def test_the_chosen_size_and_fecundity_models_have_no_history(job):
    size, fecundity = job["models3"].size_model, job["models3"].fecundity_model
    assert list(size.params.index) == ["Intercept"]
    assert list(fecundity.params.index) == list(fecundity.zi_params.index) == ["Intercept", "size2added"]
    assert fecundity.llf == pytest.approx(-115.73, abs=0.005)


@pytest.mark.parametrize(("name", "survival", "fecundity"), [("mpm2", 2_411, 48), ("mpm3", 117_908, 2_352)])
def test_the_matrices_have_the_published_numbers_of_cells(job, name, survival, fecundity):
    assert {((U != 0).sum(), (F != 0).sum()) for U, F in zip(job[name].U, job[name].F, strict=True)} == {
        (survival, fecundity)
    }


@pytest.mark.parametrize(("compat", "growth"), [(None, 1.0284), ("lefko3", 1.0388)])
def test_the_mean_growth_rate_is_that_from_lme4s_estimates(job, compat, growth):
    """lme4 stops 0.001 short of the maximum likelihood of survival, which lowers λ by 0.0001."""

    def mean_growth(models):
        mpm = lk.flefko2(stageframe=job["frame"], supplement=job["supp2"], modelsuite=models, compat=compat)
        return lk.lambda3(lk.lmean(mpm))["lambda"].iloc[-1]

    models = job["models2"]
    from_lme4 = {"survival_model": [2.035595, 0.634309], "observation_model": [2.490416, 0.313404]}
    fits = {name: replace(models[name], params=0 * models[name].params + values) for name, values in from_lme4.items()}
    assert mean_growth(replace(models, **fits)) == pytest.approx(growth, abs=5e-5)
    assert 0 < mean_growth(models) - growth < 2e-4


def test_the_candidate_on_which_r_converged_falsely(job):
    """glmmTMB reports -120.655 with a convergence warning. By quadrature, the likelihood never gets that high."""
    breeders = job["hfv"].query("repstatus2 == 1")
    random = "(1 | individ) + (1 | year2) + (1 | patchid)"
    formula = f"feca2 ~ repstatus1 + size1added + size2added + {random}"
    exact = lk.glmm.fit(formula, breeders, "poisson", zi=f"~ {random}", quadrature=5)
    assert exact.converged
    assert -125 < exact.llf < -122
