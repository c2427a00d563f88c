"""Survival of Lathyrus vernus (Ehrlén 2000), on which the Laplace approximation fails."""

import pytest

import pylefko as lk

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")


@pytest.fixture(scope="module")
def job(recorded_job):
    return recorded_job("search_lathyrus_mixed")


@pytest.fixture(scope="module")
def adults(job):
    return job["hfv"].query("stage2 != 'Sdl'")


def test_the_laplace_fit_is_that_of_lme4_with_a_warning(adults):
    with pytest.warns(lk.LaplaceWarning, match="quadrature=25"):
        fit = lk.glmm.fit("alive3 ~ (1 | individ)", adults, "binomial")
    assert (fit.random_sd["individ"], fit.params["Intercept"]) == pytest.approx((14.6, 10.03), abs=0.05)


def test_quadrature_gives_the_figures_of_lme4(adults):
    fit = lk.glmm.fit("alive3 ~ (1 | individ)", adults, "binomial", quadrature=25)
    found = fit.random_sd["individ"], fit.params["Intercept"], fit.llf
    assert found == pytest.approx((3.20, 5.155, -473.67), abs=0.005)


def test_quadrature_and_averaging_give_matrices_a_credible_survival(job):
    def survival(quadrature, **options):
        search = {"historical": False, "suite": "cons", "vitalrates": ["surv"], "juvestimate": "Sdl"}
        models = lk.modelsearch(job["hfv"], **search, quadrature=quadrature)
        assert models.survival_model.converged
        return lk.lmean(lk.fleslie(modelsuite=models, last_age=2, **options)).U[0][1, 0]

    assert survival(1) == pytest.approx(0.99996, abs=1e-5)
    assert survival(25, average_individuals=True) == pytest.approx(0.92, abs=0.005)


def test_the_error_of_too_few_points_does_not_pass_for_a_better_fit(adults):
    with pytest.warns(lk.ConvergenceWarning, match="quadrature=25"):
        fit = lk.glmm.fit("alive3 ~ (1 | year2) + (1 | individ)", adults, "binomial", quadrature=15)
    assert fit.llf < -457.9  # integration on a fine grid stays below this at any SD
    mpm = lk.fleslie(surv_model=fit, last_age=2, average_individuals=True)
    assert [U[1, 0] for U in mpm.U] == pytest.approx(adults.groupby("year2")["alive3"].mean().tolist(), abs=0.04)
