"""The kernel against a plain reference, and properties that every matrix must have."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import pylefko as lk
from tests.matrices.kernel import plant, reference
from tests.matrices.kernel.plant import F1, F2, F3, SD, SDL, V1, V2, V3, D, build, coefficients

FAMILIES = ["gaussian", "gamma", "poisson", "negbin", "truncated_poisson", "truncated_negbin"]
WIDE = {"sizes": [0, 1, 0, 1.5, 4, 8, 1.5, 4, 8], "binhalfwidth": [0.5, 0.5, 0.5, 1, 1.5, 2.5, 1, 1.5, 2.5]}
THREE_SIZES = {
    **{"sizesb": [0, 1, 0, 1, 2, 1, 2, 1, 2], "binhalfwidthb": [0.5] * 9},
    **{"sizesc": [0, 1, 0, 2, 1, 1, 2, 3, 1], "binhalfwidthc": [0.5] * 9},
}


@pytest.mark.parametrize("bins", [{}, WIDE], ids=["unit", "wide"])
@pytest.mark.parametrize("family", [*FAMILIES, "zi_poisson", "zi_negbin"])
def test_ahistorical_cells_match_the_reference(family, bins):
    zero = {"sizea_zi": {"intercept": -1, "size2": -0.2}, "fec_zi": {"intercept": 0.5}} if "zi_" in family else {}
    dists = dict.fromkeys(("sizea", "jsizea", "fec"), family.removeprefix("zi_"))
    vrm = coefficients(plant.JUVENILE | zero, dists, {"sizea": 0.8, "jsizea": 0.6, "fec": 2.0})
    frame = plant.stageframe(**bins)
    mpm = build(stageframe=frame, modelsuite=vrm, year=2002, patch="B")
    for now in (SDL, D, V2, F3):
        survival, fecundity = reference.column(frame, vrm, 2002, "B", now)
        np.testing.assert_allclose(mpm.U[0][:, now], survival, rtol=1e-9, atol=1e-14)
        np.testing.assert_allclose(mpm.F[0][:, now], 0.4 * fecundity * (np.arange(9) == SD), rtol=1e-9)


@pytest.mark.parametrize("format", ["ehrlen", "deVries"])
def test_historical_cells_match_the_reference(format):
    terms = {
        "surv": {"size1": 0.1, "repst1:repst2": -0.3, "indcova1": 0.2, "density:size2": -0.05},
        "sizeb": {"intercept": 1.2, "sizeb1": 0.2, "annucova2:sizec2": 0.1},
        "sizec": {"intercept": 0.2, "sizec2:sizec1": 0.1, "indcova2": 0.3},
        "fec": {"size1:size2": 0.05, "annucova1": -0.2},
    }
    vrm = coefficients(terms, {"sizeb": "gaussian", "sizec": "negbin"}, interactions=True)
    frame = plant.stageframe(**THREE_SIZES)
    options = {"inda": [0.1, 0.5, 0.9], "annua": [2.0, 3.0], "density": 1.5, "year": 2003, "patch": "A"}
    mpm = build(lk.flefko3, stageframe=frame, modelsuite=vrm, format=format, **options)
    values = {"indcova2": 0.9, "indcova1": 0.5, "annucova2": 3.0, "annucova1": 2.0, "density": 1.5}
    for now, before in ((D, F1), (V2, D), (F3, F2), (F1, V3)):
        survival, fecundity = reference.column(frame, vrm, 2003, "A", now, before, **values)
        U, F = np.zeros((2, len(mpm.hstages)))
        U[now * 9 : now * 9 + 9] = survival
        F[(81 if format == "deVries" else now * 9) + SD] = 0.4 * fecundity
        np.testing.assert_allclose(mpm.U[0][:, before * 9 + now], U, rtol=1e-9, atol=1e-14)
        np.testing.assert_allclose(mpm.F[0][:, before * 9 + now], F, rtol=1e-9)


def test_age_by_stage_cells_match_the_reference():
    vrm = coefficients({"surv": {"age": -0.1}, "fec": {"age": 0.2}})
    mpm = build(lk.aflefko2, modelsuite=vrm)
    for age, older in ((1, 2), (2, 3), (3, 3)):
        survival, fecundity = reference.column(plant.stageframe(), vrm, 2001, "A", F2, age=age)
        np.testing.assert_allclose(mpm.U[0][:, (age - 1) * 9 + F2], np.kron(np.eye(3)[older - 1], survival), atol=1e-14)
        assert mpm.F[0][SD, (age - 1) * 9 + F2] == pytest.approx(0.4 * fecundity)


def test_stage_ages_close_transitions():
    frame = plant.stageframe(minage=[1, 1, 1, 1, 1, 1, 2, 2, 2], maxage=[None, None, None, 2, *[None] * 5])
    A = build(lk.aflefko2, stageframe=frame).A[0]
    assert not A[:, F1].any()
    assert A[:, 9 + F1].any()
    assert A[9 + V1, V2] > 0
    assert not A[18 + V1].any()


def test_leslie_matrix():
    mpm = build(lk.fleslie, year=2003, patch="B", fecage_min=2, fecage_max=3)
    age = np.arange(1, 5)
    survival = special.expit(1.3 + 0.1 * age)
    expected = np.diag(survival[:3], -1) + np.diag([0, 0, 0, survival[3]])
    expected[0, 1:3] = np.exp(0.2 - 0.1 * age[1:3])
    np.testing.assert_allclose(mpm.A[0], expected)
    assert mpm.ahstages["stage"].tolist() == ["Age1", "Age2", "Age3", "Age4"]


@pytest.mark.parametrize(
    ("family", "law"), [("gaussian", stats.norm(0.7, 0.8)), ("gamma", stats.gamma(1 / 0.64, 0, 0.64 / 0.7))]
)
def test_midpoint_is_density_times_width(family, law):
    mpm = build(modelsuite=coefficients(dists={"sizea": family}, st={"sizea": 0.8}), ipm_method="midpoint")
    others = special.expit(1.5) * special.expit(1.5) * special.expit(0.2)
    np.testing.assert_allclose(mpm.U[0][V1:F1, V2], others * law.pdf([1, 2, 3]))


@given(
    family=st.sampled_from(FAMILIES),
    intercepts=st.lists(st.floats(-30, 30), min_size=4, max_size=4),
    size=st.floats(0.01, 6),
    spread=st.floats(0.05, 50),
    eviction=st.sampled_from(["none", "rescale", "ends"]),
    builder=st.sampled_from([lk.flefko2, lk.flefko3, lk.aflefko2]),
    wide=st.booleans(),
)
def test_no_column_of_survival_sums_above_one(family, intercepts, size, spread, eviction, builder, wide):
    terms = {rate: {"intercept": x} for rate, x in zip(("surv", "obs", "repst", "sizea_zi"), intercepts, strict=True)}
    if family not in ("poisson", "negbin"):
        del terms["sizea_zi"]
    terms |= plant.JUVENILE | {"sizea": {"intercept": size}}
    vrm = coefficients(terms, {"sizea": family, "jsizea": family}, {"sizea": spread, "jsizea": spread})
    frame = plant.stageframe(**(WIDE if wide else {}))
    U = np.array(build(builder, stageframe=frame, modelsuite=vrm, eviction=eviction, patch="A").U)
    assert U.min() >= 0
    assert U.sum(axis=1).max() <= 1 + 1e-9


@pytest.mark.parametrize("format", ["ehrlen", "deVries"])
@pytest.mark.filterwarnings("error::pylefko.DeadEndWarning")
def test_history_free_rates_give_the_ahistorical_lambda(orchid, orchid_models, format):
    common = {"stageframe": orchid.stageframe, "modelsuite": orchid_models, "year": orchid_models.years[-1]}
    historical = lk.flefko3(supplement=orchid.supplement3, format=format, **common)
    expected = plant.growth(lk.flefko2(supplement=orchid.supplement2, **common))
    np.testing.assert_allclose(lk.lambda3(historical)["lambda"], expected, rtol=1e-9)


@pytest.mark.parametrize("format", ["ehrlen", "deVries"])
def test_not_alive_proxies_complete_a_juvenile_life_cycle(format):
    vrm = coefficients(plant.JUVENILE)
    seedlings = {"stage3": "Sdl", "stage2": "rep", "multiplier": 0.2, "convtype": 3}
    entrants = [
        {"stage3": "all", "stage2": "Sdl", "stage1": before, "eststage1": "NotAlive"} for before in ("Sd", "rep")
    ]
    historical = build(lk.flefko3, modelsuite=vrm, supplement=plant.supplement(seedlings, *entrants), format=format)
    expected = plant.growth(build(modelsuite=vrm, supplement=plant.supplement(seedlings)))
    np.testing.assert_allclose(plant.growth(historical), expected, rtol=1e-9)


def test_age_free_rates_give_the_ahistorical_lambda():
    vrm = coefficients(plant.JUVENILE)
    by_age = build(lk.aflefko2, modelsuite=vrm)
    np.testing.assert_allclose(plant.growth(by_age), plant.growth(build(modelsuite=vrm)), rtol=1e-9)


def test_the_order_of_the_stageframe_does_not_matter():
    frame = plant.stageframe().iloc[[F1, V1, SD, F2, SDL, D, F3, V2, V3]]
    shuffled, usual = build(stageframe=frame), build()
    assert shuffled.state_names == ["Sd", "Sdl", "V1", "D", "V2", "V3", "F1", "F2", "F3"]
    order = [shuffled.state_names.index(stage) for stage in plant.STAGES]
    np.testing.assert_allclose(shuffled.A[0][np.ix_(order, order)], usual.A[0])


def test_a_constant_observation_rate_sends_the_rest_to_dormancy():
    vrm = coefficients({"obs": {"intercept": 0.8, "repst2": 0}}, {"obs": "constant"})
    assert build(modelsuite=vrm).U[0][D, V1] == pytest.approx(special.expit(1.3) * 0.2)


def test_without_an_observation_model_dormancy_is_size_zero():
    vrm = coefficients({"obs": {"intercept": 1, "repst2": 0}}, {"obs": "constant"})
    expected = special.expit(1.3) * special.expit(0.6) * np.exp(-np.exp(0.6))
    assert build(modelsuite=vrm).U[0][D, V1] == pytest.approx(expected)


class TestEviction:
    survival = special.expit(1.1 + 0.2 * np.array([0, 1, 2, 3, 1, 2, 3]))

    @pytest.mark.parametrize("family", FAMILIES)
    def test_the_report_is_what_survival_lacks(self, family):
        mpm = build(modelsuite=coefficients(dists={"sizea": family}))
        np.testing.assert_allclose(mpm.eviction[0][D:], self.survival - mpm.U[0].sum(axis=0)[D:])

    @pytest.mark.parametrize("family", FAMILIES)
    @pytest.mark.parametrize("method", ["rescale", "ends"])
    @pytest.mark.filterwarnings("error::pylefko.EvictionWarning")
    def test_corrections_restore_survival(self, family, method):
        mpm = build(modelsuite=coefficients(dists={"sizea": family}), eviction=method)
        np.testing.assert_allclose(mpm.U[0].sum(axis=0)[D:], self.survival)
        assert mpm.eviction.loc["V3", 0] > 0.05

    def test_rescaling_keeps_proportions_and_ends_keeps_the_middle(self):
        lost, rescaled, ends = (build(eviction=method).U[0][V1:F1, V2] for method in ("none", "rescale", "ends"))
        np.testing.assert_allclose(rescaled / rescaled.sum(), lost / lost.sum())
        law = stats.poisson(np.exp(0.7))
        np.testing.assert_allclose(ends, lost[1] / law.pmf(2) * np.array([law.cdf(1), law.pmf(2), law.sf(2)]))

    def test_a_large_loss_is_named(self):
        with pytest.warns(lk.EvictionWarning, match="V3"):
            build()
