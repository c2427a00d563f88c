"""Where lefko3 6.7.3 is wrong: the right value by default, and lefko3's under compat."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import pylefko as lk
from tests.matrices.kernel import plant
from tests.matrices.kernel.plant import F1, F2, SD, SDL, V1, V2, V3, D, build, coefficients
from tests.matrices.raw import life


def both(builder=lk.flefko2, **arguments):
    return build(builder, **arguments), build(builder, compat="lefko3", **arguments)


def size_kernels(fit):
    """The probabilities of sizes 1 to 3, by default and under compat."""
    return [mpm.U[0][F1:, V1] for mpm in both(surv_model=1, size_model=fit)]


@pytest.fixture(scope="module")
def sizes():
    generator = np.random.default_rng(1)
    individ = np.repeat(np.arange(60), 5)
    mean = np.exp(0.7 + generator.normal(0, 0.3, 60)[individ])
    counts, masses = generator.negative_binomial(4, 4 / (4 + mean)), generator.gamma(9, mean / 9)
    return pd.DataFrame({"individ": individ, "count": counts, "mass": masses})


@pytest.mark.parametrize("random", ["", " + (1 | individ)"])
def test_negative_binomial_sizes_use_the_fitted_theta(sizes, random):
    fit = lk.glmm.fit("count ~ 1" + random, sizes, family="negbin")
    mean = np.exp(fit.params.iloc[0])
    wrong = 1 if random else np.sqrt(((sizes["count"] / mean - 1) ** 2).sum() / 298)
    for kernel, theta in zip(size_kernels(fit), (fit.dispersion, wrong), strict=True):
        np.testing.assert_allclose(kernel, stats.nbinom(theta, theta / (theta + mean)).pmf([1, 2, 3]))


def test_positive_sizes_share_what_structural_zeros_leave():
    vrm = coefficients({"sizea_zi": {"intercept": -1}})
    vrm.year_frame["sizea_zi"] = 0.5
    right, wrong = both(modelsuite=vrm)
    np.testing.assert_allclose(right.U[0][V1:, D:], special.expit(0.5) * build().U[0][V1:, D:])
    np.testing.assert_allclose(wrong.U[0], build().U[0])


def test_truncated_fecundity_has_the_truncated_mean():
    right, wrong = both(modelsuite=coefficients(dists={"fec": "truncated_poisson"}))
    mean = np.exp(0.7)
    assert right.F[0][SD, F1] == pytest.approx(0.4 * mean / (1 - np.exp(-mean)))
    assert wrong.F[0][SD, F1] == pytest.approx(0.4 * mean)


def test_the_scale_is_the_familys_dispersion(sizes):
    mass, edges = sizes["mass"], [0.5, 1.5, 2.5, 3.5]
    mean, squares = mass.mean(), ((mass - mass.mean()) ** 2).sum()
    kernels = size_kernels(lk.glmm.fit("mass ~ 1", sizes))
    for kernel, variance in zip(kernels, (squares / 299, squares / 298), strict=True):
        np.testing.assert_allclose(kernel, np.diff(stats.norm(mean, variance**0.5).cdf(edges)), rtol=1e-6)
    kernels = size_kernels(lk.glmm.fit("mass ~ 1", sizes, family="gamma"))
    for kernel, spread in zip(kernels, (squares / mean**2 / 299, squares / mean**4 / 298), strict=True):
        np.testing.assert_allclose(kernel, np.diff(stats.gamma(1 / spread, scale=mean * spread).cdf(edges)), rtol=1e-5)


def test_a_chosen_year_and_patch_get_their_own_effects():
    with pytest.warns(lk.ModelWarning, match="built from the effects of"):
        right, wrong = both(year=2003, patch="B")
    np.testing.assert_allclose(right.A[0], build().A[5])
    np.testing.assert_allclose(wrong.A[0], build().A[0])


@pytest.mark.parametrize(("builder", "older"), [(lk.flefko2, 0), (lk.aflefko2, 9)])
def test_juvenile_models_act_in_ahistorical_matrices(builder, older):
    with pytest.warns(lk.ModelWarning, match="juvenile survival"):
        right, wrong = both(builder, modelsuite=coefficients(plant.JUVENILE))
    assert right.U[0][older + D, SDL] == pytest.approx(special.expit(0.4) * special.expit(-2))
    assert not wrong.U[0][:, SDL].any()


def test_devries_newborns_have_their_transitions():
    rows = plant.supplement().assign(stage1=["rep", "rep", "mat"], convtype_t12=[2, 2, 1])
    right, wrong = both(lk.flefko3, supplement=rows, format="deVries")
    newborn = right.state_names.index("Sd after AlmostBorn")
    assert right.U[0][:, newborn].sum() == pytest.approx(0.4)
    assert not wrong.U[0][:, newborn].any()


def test_proxies_act_at_the_last_age():
    rows = plant.supplement({"stage3": "V1", "stage2": "Sdl", "eststage2": "D", "multiplier": 0.7})
    right, wrong = (mpm.U[0][18 + V1] for mpm in both(lk.aflefko2, supplement=rows))
    assert right[18 + SDL] == pytest.approx(0.7 * right[18 + D])
    assert wrong[18 + SDL] == 0 < wrong[9 + SDL]


def test_given_rates_act_at_the_last_age_after_a_postbreeding_census():
    rows = plant.supplement({"stage3": "V1", "stage2": plant.stageframe()["stage"][SD], "givenrate": 0.2})
    right, wrong = (mpm.U[0][-9 + V1] for mpm in both(lk.aflefko2, supplement=rows, prebreeding=False))
    assert right[-9 + SD] == right[-18 + SD] == wrong[-18 + SD] == 0.2
    assert wrong[-9 + SD] == 0


def test_an_imported_zero_part_needs_no_year_effects():
    right, wrong = both(modelsuite=coefficients({"fec_zi": {"intercept": 1.5, "size2": -0.9}}))
    assert right.F[0][SD, F2] == pytest.approx(0.4 * np.exp(0.9) * special.expit(0.3))
    np.testing.assert_allclose(wrong.F[0], build().F[0])


def test_imported_groups_and_annual_covariates_act():
    vrm = coefficients({"surv": {"annucova2": 0.1}}, groups=[0, 1])
    vrm.group2_frame["surv"] = [0, -0.7]
    right, wrong = both(stageframe=plant.stageframe(group=[0, 0, 0, 0, 0, 1, 0, 0, 1]), modelsuite=vrm, annua=2)
    np.testing.assert_allclose(right.U[0][:, V2], build(surv_dev=0.2).U[0][:, V2])
    np.testing.assert_allclose(right.U[0][:, V3], build(surv_dev=-0.5).U[0][:, V3])
    np.testing.assert_allclose(wrong.U[0], build().U[0])


def test_zero_inflated_leslie_fecundity_is_its_mean():
    mpm = build(lk.fleslie, modelsuite=plant.by_age({"fec_zi": {"intercept": 1.0}}))
    np.testing.assert_allclose(mpm.F[0], special.expit(-1) * build(lk.fleslie).F[0])


def count_search(**arguments):
    options = {"approach": "glm", "historical": False, "size": [f"size{time}added" for time in (3, 2, 1)]}
    return lk.modelsearch(life.HFV, **options, global_only=True, quiet=True, **arguments)


@pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")
def test_a_fitted_group_effect_goes_to_its_own_group():
    frame = life.FRAME.assign(group=[0, 1, 2, 3])
    rates = ["surv", "size", "repst", "fec"]
    models = count_search(stageframe=frame, vitalrates=rates, suite="cons", test_group=True, fecdist="poisson")
    mpm = lk.flefko2(year=2004, stageframe=frame, supplement=life.supplement(), modelsuite=models)
    effects = models.fecundity_model.params
    small, large = (life.cell(mpm, "F", "seed", stage) for stage in ("small", "large"))
    assert small == pytest.approx(0.5 * np.exp(effects["Intercept"]))
    assert large / small == pytest.approx(np.exp(effects["C(group2)[T.3]"]))


@pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")
def test_an_annual_covariate_adds_nothing_to_fixed_year_effects():
    plain = count_search(vitalrates="surv").survival_model
    spanned = count_search(vitalrates="surv", annucova=[1, 3, 2, 5, 4], test_annucova=True).survival_model
    assert spanned.llf == pytest.approx(plain.llf)
    assert spanned.params.notna().sum() == len(plain.params)
