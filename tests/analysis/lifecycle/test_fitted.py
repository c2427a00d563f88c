"""The analyses that use the fitted models: coefficients, fitted rewards and individual heterogeneity."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pylefko as lk
from tests.analysis.lifecycle import reference as ref

STAGES = lk.sf_create(
    sizes=[0, 0, 1, 2, 3, 1, 2, 3],
    stagenames=["seed", "D", "V1", "V2", "V3", "F1", "F2", "F3"],
    repstatus=[0, 0, 0, 0, 0, 1, 1, 1],
    obsstatus=[0, 0, 1, 1, 1, 1, 1, 1],
    matstatus=[0] + [1] * 7,
    immstatus=[1] + [0] * 7,
    indataset=[0] + [1] * 7,
)
COEFFICIENTS = {
    ("surv", "Intercept"): 1.0,
    ("surv", "size2"): 0.4,
    ("obs", "Intercept"): 1.5,
    ("size", "Intercept"): -0.5,
    ("size", "size2"): 0.2,
    ("size", "dispersion"): 4.0,
    ("repst", "Intercept"): -0.3,
    ("fec", "Intercept"): 0.2,
    ("fec", "size2"): 0.3,
    ("fec", "dispersion"): 2.0,
}
ZERO_PART = {("fec", "zi:Intercept"): -0.7}
STATISTICS = ["net_reproductive_rate", "longevity_variance", "lro_variance", "first_reproduction_mean_age"]


def supplement(historical, multiplier=2.5, extra=()):
    rows = [
        {"stage3": "V1", "stage2": "seed", "givenrate": 0.3},
        {"stage3": "D", "stage2": "seed", "eststage3": "D", "eststage2": "V1", "multiplier": 0.5},
        {"stage3": "seed", "stage2": "rep", "multiplier": multiplier, "type": 3},
        *extra,
    ]
    if historical:
        rows = [row | {"stage1": "all"} | ({"eststage1": "V1"} if "eststage2" in row else {}) for row in rows]
        for now in ("D", "V1"):
            first_year = {"stage3": "mat", "stage2": now, "stage1": "seed"}
            rows.append(first_year | {"eststage3": "mat", "eststage2": now, "eststage1": "D"})
    columns = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
    return lk.supplemental(historical=historical, stageframe=STAGES, **columns)


SUPPLEMENTS = {historical: supplement(historical) for historical in (False, True)}


def build(models, historical=False, **arguments):
    given = {"stageframe": STAGES, "supplement": SUPPLEMENTS[historical]} | models | arguments
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lk.LefkoWarning)
        return (lk.flefko3 if historical else lk.flefko2)(**given)


def imported(coefficients, family="negbin"):
    """The builder's arguments for simulated coefficients."""
    vrm = lk.vrm_import(years=[1, 2], zi=True)
    families = {"obs": "binom", "repst": "binom", "sizea": "truncated_negbin", "fec": family}
    vrm.dist_frame["dist"] = vrm.dist_frame["response"].map(families).fillna(vrm.dist_frame["dist"])
    vrm.year_frame["surv"] = [0.3, -0.3]
    for (rate, name), value in coefficients.items():
        column = {"size": "sizea"}.get(rate, rate)
        if name == "dispersion":
            vrm.st_frame[column] = value
        else:
            row = vrm.vrm_frame["main_effect_1"] == name.removeprefix("zi:").lower()
            vrm.vrm_frame.loc[row, column + "_zi" * name.startswith("zi:")] = value
    return {"modelsuite": vrm}


def values_of(life, names, start, rewards):
    return [
        life.statistic(name, start, **({"rewards": rewards} if name[0] == "f" or "lro" in name else {}))
        for name in names
    ]


@pytest.mark.parametrize(("historical", "rewards"), [(False, "poisson"), (False, "fitted"), (True, "fitted")])
def test_coefficient_sensitivities_match_rebuilt_matrices(historical, rewards):
    coefficients = COEFFICIENTS | ZERO_PART | ({("surv", "size1"): -0.1} if historical else {})

    def life(values):
        mpm = build(imported(dict(zip(coefficients, values, strict=True))), historical, reduce=historical)
        return lk.LifeCycle.from_lefkomat(mpm, year=2)

    estimates = np.array(list(coefficients.values()))
    expected = ref.differences(lambda x: values_of(life(x), STATISTICS, "newborn", rewards), estimates, 1e-5)
    values = values_of(life(estimates), STATISTICS, "newborn", rewards)
    table = life(estimates).coefficient_sensitivity(STATISTICS, "newborn", rewards=rewards)
    for k, name in enumerate(STATISTICS):
        rows = table[table["statistic"] == name].set_index(["rate", "coefficient"])
        assert set(rows.index) == set(coefficients)
        rows = rows.loc[list(coefficients)]
        assert_allclose(rows["sensitivity"], expected[:, k], rtol=1e-6, atol=1e-7)
        assert_allclose(rows["elasticity"], expected[:, k] * estimates / values[k], rtol=1e-6, atol=1e-7)


def test_kinds_of_matrix_that_ignore_history_and_age_agree():
    models = imported(COEFFICIENTS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lk.LefkoWarning)
        by_age = lk.aflefko2(stageframe=STAGES, supplement=SUPPLEMENTS[False], final_age=4, **models)
    lives = [
        lk.LifeCycle.from_lefkomat(mpm, 0) for mpm in (build(models), build(models, True, format="deVries"), by_age)
    ]
    slopes = [
        life.coefficient_sensitivity("lro_variance", "newborn", rewards="fitted")["sensitivity"] for life in lives
    ]
    for life, slope in zip(lives[1:], slopes[1:], strict=True):
        assert_allclose(slope, slopes[0], rtol=1e-6)
        assert_allclose(life.collapse(life.longevity()).variance, lives[0].longevity().variance)


def test_averaged_models():
    orchid = lk.datasets.orchid_example()
    sizes = ["size3added", "size2added", "size1added"]
    search = {"vitalrates": ["surv", "size", "repst", "fec"], "size": sizes, "fecdist": "poisson", "suite": "size"}
    models = lk.modelsearch(orchid.hfv, historical=False, approach="glm", quiet=True, **search)
    given = {"stageframe": orchid.stageframe, "supplement": orchid.supplement2, "data": orchid.hfv, "year": 2005}

    def life(deviations):
        shifts = dict(zip(("surv_dev", "fec_dev"), deviations, strict=True))
        return lk.LifeCycle.from_lefkomat(build(given, modelsuite=models, model_average=True, **shifts))

    expected = ref.differences(lambda x: life(x).statistic("lro_variance", "SL", rewards="fitted"), [0, 0], 1e-5)
    table = life([0, 0]).coefficient_sensitivity("lro_variance", "SL", rewards="fitted")
    slopes = table[table["coefficient"] == "Intercept"].set_index("rate")["sensitivity"]
    assert_allclose(slopes[["surv", "fec"]], expected, rtol=1e-6)
    assert (expected > 0).all()


def test_a_covariate_on_a_very_large_scale():
    def slope(density):
        mpm = build(imported(COEFFICIENTS | {("surv", "density"): 0.1 / density}), density=density)
        table = lk.LifeCycle.from_lefkomat(mpm, 0).coefficient_sensitivity("longevity_mean")
        return table.set_index("coefficient")["elasticity"]["density"]

    assert slope(1e8) == pytest.approx(slope(1), rel=1e-6)


def test_coefficients_in_a_random_environment():
    def life(slope):
        return lk.GroupedLifeCycle.from_lefkomat(build(imported(COEFFICIENTS | {("surv", "size2"): float(slope)})))

    expected = ref.differences(lambda x: life(x).statistic("lro_between", "V1", rewards="fitted"), 0.4, 1e-5)
    table = life(0.4).coefficient_sensitivity("lro_between", "V1", rewards="fitted")
    assert table.set_index(["rate", "coefficient"])["sensitivity"]["surv", "size2"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("family", "inflated", "multiplier"),
    [("negbin", True, 2.5), ("poisson", True, 0.3), ("truncated_poisson", False, 1), ("truncated_negbin", False, 0.6)],
)
def test_fitted_counts_match_simulated_individuals(family, inflated, multiplier):
    given = [{"stage3": "seed", "stage2": "V3", "givenrate": 0.4, "type": 2}]
    models = imported(COEFFICIENTS | (ZERO_PART if inflated else {}), family)
    mpm = build(models, supplement=supplement(False, multiplier, given))
    life = lk.LifeCycle.from_lefkomat(mpm, 0)

    def draw(rng, stages):
        born = rng.poisson(0.4 * (stages == life.stages.index("V3")))
        for size in (1, 2, 3):
            parents, mean = stages == life.stages.index(f"F{size}"), np.exp(0.2 + 0.3 * size)
            below = (stats.poisson(mean) if "poisson" in family else stats.nbinom(2, 2 / (2 + mean))).cdf(range(99))
            pods = np.searchsorted(below, rng.uniform(below[0] * ("truncated" in family), 1, parents.sum()))
            pods *= rng.random(len(pods)) > inflated / (1 + np.exp(0.7))
            born[parents] = pods * int(multiplier) + rng.binomial(pods, multiplier % 1)
        return born

    _, offspring, _ = ref.simulate_lives(mpm.U[0], np.eye(8)[life.stages.index("F1")], draw, 100_000, seed=6)
    lro = life.lifetime_reproduction("F1", rewards="fitted")
    ref.assert_moments_match(offspring, lro.mean, lro.variance, lro.third_central_moment)
    ref.assert_moments_match(offspring > 0, life.first_reproduction("F1", rewards="fitted").probability, None)


@pytest.mark.parametrize(("family", "pods"), [("gaussian", stats.norm(0.8, 2)), ("gamma", stats.gamma(1 / 4, scale=5))])
def test_continuous_fecundity_is_scaled(family, pods):
    no_survival = COEFFICIENTS | {("surv", "Intercept"): -99.0}
    lro = lk.LifeCycle.from_lefkomat(build(imported(no_survival, family)), 0).lifetime_reproduction(
        "F2", rewards="fitted"
    )
    assert (lro.mean, lro.variance, lro.skewness) == pytest.approx(np.multiply(pods.stats("mvs"), [2.5, 2.5**2, 1]))


def test_a_proxy_brings_its_own_distribution():
    proxy = [{"stage3": "seed", "stage2": "V1", "eststage3": "seed", "eststage2": "F3", "multiplier": 2, "type": 2}]
    mpm = build(imported(COEFFICIENTS | {("surv", "Intercept"): -99.0}), supplement=supplement(False, 3, proxy))
    mean = np.exp(1.1)
    lro = lk.LifeCycle.from_lefkomat(mpm, 0).lifetime_reproduction("V1", rewards="fitted")
    assert (lro.mean, lro.variance) == pytest.approx((6 * mean, 36 * (mean + mean**2 / 2)))


@pytest.fixture(scope="module")
def mixed():
    """The builder's arguments for models with individual effects, fitted to simulated data."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"individ": np.repeat(np.arange(80), 12), "size2": rng.integers(1, 4, 960), "year2": 1})
    vigour, fertility = rng.normal(size=(2, 80))[:, data["individ"]]
    data["alive"] = (rng.logistic(size=960) < 0.4 * data["size2"] + 0.8 * vigour).astype(int)
    data["pods"] = rng.poisson(np.exp(0.5 * fertility))
    data["size3"] = rng.normal(2, 0.5, 960)
    names = lk.create_pm()
    names["modelparams"] = names["mainparams"].where(names["mainparams"].isin(data.columns), "none")
    return {
        "surv_model": lk.glmm.fit("alive ~ size2 + (1 | individ)", data, "binomial"),
        "fec_model": lk.glmm.fit("pods ~ 1 + (1 | individ)", data, "poisson"),
        "size_model": lk.glmm.fit("size3 ~ 1", data),
        **{"obs_model": 0.8, "repst_model": 0.5, "paramnames": names, "data": data},
    }


@pytest.mark.parametrize("historical", [False, True])
def test_individual_effects_match_an_integral_over_rebuilt_matrices(mixed, historical):
    sd, fec_sd = (mixed[name].random_sd["individ"] for name in ("surv_model", "fec_model"))
    scores = np.linspace(-5, 5, 15)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    lives = [lk.LifeCycle.from_lefkomat(build(mixed, historical, surv_dev=sd * score)) for score in scores]
    start = "V1 after D" if historical else "V1"
    longevity, lro = ([life.statistic(f"{name}_mean", start) for life in lives] for name in ("longevity", "lro"))
    kinds = lk.GroupedLifeCycle.from_individual_effects(build(mixed, historical))
    assert kinds.longevity(start).between == pytest.approx(np.cov(longevity, aweights=weights, bias=True), rel=0.01)
    # The effect on fecundity multiplies the mean by an independent lognormal.
    mean, square = weights @ lro * np.exp(fec_sd**2 / 2), weights @ np.square(lro) * np.exp(2 * fec_sd**2)
    result = kinds.lifetime_reproduction(start, rewards="fitted")
    assert (result.mean, result.between) == pytest.approx((mean, square - mean**2), rel=0.02)


@pytest.mark.filterwarnings("ignore::pylefko.ConvergenceWarning")
def test_kinds_that_outgrow_the_stages_are_reported(mixed):
    rng = np.random.default_rng(1)
    data = mixed["data"].assign(size3=rng.normal(2, 1, 80)[mixed["data"]["individ"]] + rng.normal(0, 0.3, 960))
    models = mixed | {"size_model": lk.glmm.fit("size3 ~ 1 + (1 | individ)", data)}
    assert build(models).eviction.max().max() < 0.001  # the median plant stays within the stages
    with pytest.warns(lk.EvictionWarning, match=r"33\.3% of individuals"):  # the outer nodes weigh 1/6 each
        lk.GroupedLifeCycle.from_individual_effects(build(models), rates="size", nodes=3)
    with warnings.catch_warnings():
        warnings.simplefilter("error", lk.EvictionWarning)
        lk.GroupedLifeCycle.from_individual_effects(build(models, eviction="ends"), rates="size", nodes=3)


@pytest.mark.filterwarnings("ignore::pylefko.EvictionWarning")
def test_a_grid_of_sizes_that_has_not_settled_is_reported(mixed):
    rng = np.random.default_rng(1)
    data = mixed["data"].assign(size3=rng.normal(2, 1, 80)[mixed["data"]["individ"]] + rng.normal(0, 0.3, 960))
    mpm = build(mixed | {"size_model": lk.glmm.fit("size3 ~ 1 + (1 | individ)", data)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lk.ConvergenceWarning)
        for nodes in (3, 100):
            lk.GroupedLifeCycle.from_individual_effects(mpm, rates="size", nodes=nodes)
            assert any("Mean longevity changes" in str(one.message) for one in caught) == (nodes == 3)
            caught.clear()


def test_coefficients_with_individual_effects(mixed):
    def kinds(deviation):
        mpm = build(mixed, surv_dev=float(deviation))
        return lk.GroupedLifeCycle.from_individual_effects(mpm, rates="surv", nodes=6)

    expected = ref.differences(lambda x: kinds(x).statistic("longevity_share_between"), 0, 1e-5)
    table = kinds(0).coefficient_sensitivity("longevity_share_between").set_index(["rate", "coefficient"])
    assert table["sensitivity"]["surv", "Intercept"] == pytest.approx(expected)
    assert table["estimate"]["obs", "constant"] == 0.8


def test_averaging_over_individuals_gives_poisson_lognormal_rewards(mixed):
    fit = mixed["fec_model"]
    mpm = build(mixed, surv_model=0, average_individuals=True, supplement=supplement(False, 1))
    mean, spread = np.exp(fit.params["Intercept"]), np.exp(fit.random_sd["individ"] ** 2)
    lro = lk.LifeCycle.from_lefkomat(mpm).lifetime_reproduction("F1", rewards="fitted")
    assert lro.variance == pytest.approx(mean * spread**0.5 + mean**2 * spread * (spread - 1))


def test_bad_requests_for_individual_effects(mixed):
    mpm = build(mixed)
    with pytest.raises(lk.ArgumentError, match="surv, fec"):
        lk.GroupedLifeCycle.from_individual_effects(mpm, rates="obs")
    with pytest.raises(lk.LimitError, match="rates"):
        lk.GroupedLifeCycle.from_individual_effects(mpm, nodes=60)
    with pytest.warns(lk.ConvergenceWarning, match="too wide for 2 nodes"):
        lk.GroupedLifeCycle.from_individual_effects(mpm, nodes=2)
    with pytest.raises(lk.ModelError, match="No vital rate varies"):
        lk.GroupedLifeCycle.from_individual_effects(build(imported(COEFFICIENTS)), 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda mpm: lk.LifeCycle.from_lefkomat(mpm, 0).coefficient_sensitivity("lro_mean"),
        lambda mpm: lk.life_history(mpm, rewards="fitted"),
        lambda mpm: lk.GroupedLifeCycle.from_individual_effects(mpm, 0),
    ],
)
def test_matrices_without_their_models_are_refused(call):
    mpm = build(imported(COEFFICIENTS))
    for edited in (lk.lmean(mpm), replace(mpm)):
        with pytest.raises(lk.ModelError, match="have none"):
            call(edited)
    mpm.U[0] *= 0.9
    with pytest.raises(lk.ModelError, match="have been changed"):
        call(mpm)


def test_derivatives_that_hold_the_fitted_distribution_say_so():
    mpm = build(imported(COEFFICIENTS))
    life, years = lk.LifeCycle.from_lefkomat(mpm, 0), lk.GroupedLifeCycle.from_lefkomat(mpm)
    for call in (
        lambda: life.sensitivity("first_reproduction_probability", "fertility", rewards="fitted"),
        lambda: life.hessian("lro_variance", ("U", "F"), rewards="fitted"),
        lambda: life.parameter_elasticity("lro_variance", [1], dF=[mpm.F[0]], rewards="fitted"),
        lambda: years.elasticity("lro_within", "F", rewards="fitted"),
    ):
        with pytest.warns(lk.ModelWarning, match="moves only the mean"):
            call()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert life.elasticity("lro_mean", "F", rewards="fitted").sum() == pytest.approx(1)
        assert life.sensitivity("lro_variance", "mortality", rewards="fitted").min() < 0
