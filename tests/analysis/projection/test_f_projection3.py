"""f_projection3, against matrices from the builders and numbers from lefko3."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pylefko as lk
from pylefko.vitalrates._rates import RATES
from tests.analysis.projection.models import by_hand

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.errors.LefkoWarning")

YEARS = [2004, 2005, 2006]
START = [50, 20, 5, 5, 8, 9, 10, 11, 12]
FRAME = lk.sf_create(
    sizes=[0, 0, 0, 1, 2, 3, 1, 2, 3],
    stagenames=["SD", "SL", "Dm", "V1", "V2", "V3", "F1", "F2", "F3"],
    repstatus=[0] * 6 + [1] * 3,
    obsstatus=[0] * 3 + [1] * 6,
    matstatus=[0] * 2 + [1] * 7,
    propstatus=[1] + [0] * 8,
    immstatus=[0, 1] + [0] * 7,
    indataset=[0] * 2 + [1] * 7,
)
EARLY_LIFE = {
    **{"stage3": ["SD", "SL", "V1", "SD", "SL"], "stage2": ["SD", "SD", "SL", "rep", "rep"], "type": [1, 1, 1, 3, 3]},
    **{"givenrate": [0.3, 0.2, 0.35, None, None], "multiplier": [1, 1, 1, 2, 0.5], "stageframe": FRAME},
}
STAGES = {"stageframe": FRAME, "supplement": lk.supplemental(historical=False, **EARLY_LIFE)}
PAIRS = {"stageframe": FRAME, "supplement": lk.supplemental(stage1=["all"] * 5, **EARLY_LIFE)}


def simulated_rates(by="size2", size="truncated_poisson", cat_indcova=None, **survival):
    vrm = lk.vrm_import(years=YEARS, patches=["A", "B"], dist_fec="poisson", cat_indcova=cat_indcova)
    vrm.dist_frame.loc[:6, "dist"] = ["binom", "binom", size, "constant", "constant", "binom", "poisson"]
    coefficients = {
        "surv": {"intercept": 1.2, by: 0.3, **survival},
        "obs": {"intercept": 2, by: 0.2},
        "sizea": {"intercept": -0.4, by: 0.2},
        "repst": {"intercept": -1, by: 0.3, "repst2": 1},
        "fec": {"intercept": 0.2, by: 0.15},
    }
    for rate, terms in coefficients.items():
        for term, value in terms.items():
            vrm.vrm_frame.loc[vrm.vrm_frame["main_effect_1"] == term, rate] = value
    vrm.year_frame[["surv", "fec"]] = [[0.2, -0.2], [-0.5, 0.3], [0.1, 0]]
    vrm.patch_frame[["obs", "surv"]] = [[0.1, 0.1], [-0.4, -0.3]]
    return vrm


BASE = {"modelsuite": simulated_rates(), "patch": "A", **STAGES}
BY_AGE = {"modelsuite": simulated_rates(by="age"), "patch": "A"}


def project(**options):
    return lk.f_projection3(**{"format": 3, "times": 6, "start_vec": START, **BASE, **options})


def numbers(**options):
    return project(**options).projection[0][0]


def crowded(**rules):
    """A density_vr table from (style, alpha, beta, delay) by rate."""
    rows = [(rate.name in rules, *rules.get(rate.name, (0, 0, 0, 1))) for rate in RATES]
    used, style, alpha, beta, delay = zip(*rows, strict=True)
    return lk.density_vr(used, style, delay, alpha, beta)


def assert_as_built(options, builder, built):
    found = lk.f_projection3(times=5, **options)
    mpm = builder(**built)
    assert_allclose(found.projection, lk.projection3(mpm, times=5).projection)
    pd.testing.assert_frame_equal(found.ahstages, mpm.ahstages)
    return found.pop_size[0][0, -1]


@pytest.mark.parametrize(
    ("number", "builder", "common", "variants"),
    [
        (1, lk.flefko3, BASE | PAIRS, []),
        (3, lk.flefko2, BASE, [({"repmod": 2}, {"fecmod": 2}), {"exp_tol": 0.1}, {"eviction": "ends"}]),
        (3, lk.flefko2, BASE, [{"overwrite": lk.overwrite("V2", "SL", givenrate=0.2)}]),
        (3, lk.flefko2, BASE | {"supplement": None}, [{"repmatrix": np.outer(np.arange(9) == 3, np.arange(9) > 5)}]),
        (3, lk.flefko2, BASE | {"modelsuite": simulated_rates(size="negbin")}, [{"theta_tol": 0.3}]),
        (
            3,
            lk.flefko2,
            BASE | {"modelsuite": simulated_rates(size="gaussian")},
            [({"ipm_cdf": False}, {"ipm_method": "midpoint"})],
        ),
        (
            5,
            lk.fleslie,
            BY_AGE | {"last_age": 4},
            [{"start_age": 2}, {"last_age": 5}, {"fecage_min": 2}, {"fecage_max": 3}, {"prebreeding": False}],
        ),
    ],
)
def test_each_option_acts_as_in_the_builder(number, builder, common, variants):
    plain = assert_as_built({"format": number, **common}, builder, common)
    for variant in variants:
        ours, theirs = variant if isinstance(variant, tuple) else (variant, variant)
        assert assert_as_built({"format": number, **common, **ours}, builder, common | theirs) != pytest.approx(plain)


def test_age_by_stage_and_devries():
    ages = {
        assert_as_built(
            {"format": 4, "last_age": 3, "cont": cont, **BASE}, lk.aflefko2, {"final_age": 3, "continue_": cont, **BASE}
        )
        for cont in (True, False)
    }
    pairs = {
        assert_as_built({"format": 2, **common}, lk.flefko3, {"format": "deVries", **common})
        for common in (BASE | PAIRS, BASE | PAIRS | {"compat": "lefko3"})
    }
    assert len(ages) == len(pairs) == 2


def test_every_sequence_goes_by_step():
    rates = simulated_rates(density=-0.1, indcova2=0.2, indcovc2=0.1, annucovb2=0.15)
    year, patch, spacing, wet = [2005, 2005, 2004], ["B", "A"], [1, 2, 3, 4], [0.5, -1, 2, 0, 1]

    def matrix(time, _):
        now = {"year": year[time % 3], "patch": patch[time % 2], "density": spacing[time % 4], "annub": wet[time % 5]}
        return lk.flefko2(modelsuite=rates, inda=time, indc=2, fec_dev=0.1 * time, **now, **STAGES).A[0]

    common = {"modelsuite": rates, "year": year, "patch": patch, "sp_density": spacing}
    deviations = np.outer(0.1 * np.arange(6), np.arange(14) == 6)
    by_position = {"ind_terms": [[time, 0, 2] for time in range(6)], "dev_terms": deviations}
    by_position["ann_terms"] = pd.DataFrame({"x": 0, "y": wet, "z": 0})
    by_name = {"ind_terms": {"indc": 2, "inda": range(6)}, "ann_terms": {"annub": wet}}
    by_name["dev_terms"] = pd.DataFrame({"fec_dev": deviations[:, 6]})
    for terms in (by_position, by_name):
        assert_allclose(numbers(**common, **terms), by_hand(matrix, START, 6))


def test_a_historical_model_sees_the_previous_step():
    rates, values = simulated_rates(indcova1=0.4), [0, 1, 3, 2]
    found = numbers(format=1, times=3, start_vec=None, modelsuite=rates, ind_terms={"a": values[1:]}, **PAIRS)

    def matrix(time, _):
        return lk.flefko3(YEARS[time], "A", modelsuite=rates, inda=values[time], **PAIRS).A[0]

    assert_allclose(found, by_hand(matrix, np.ones(81), 3))


def test_categories():
    rates = simulated_rates(cat_indcova=["dry", "wet"])
    rates.indcova2_frame["surv"] = [-1, 1]
    found = numbers(modelsuite=rates, ind_terms=pd.DataFrame({"x": ["wet", "dry"], "y": 0, "z": 0}), year=2004)
    matrices = [lk.flefko2(2004, "A", modelsuite=rates, inda=level, **STAGES).A[0] for level in ("wet", "dry")]
    assert_allclose(found, by_hand(lambda time, _: matrices[time % 2], START, 6))
    assert_allclose(numbers(modelsuite=rates, ind_terms=[[0, 0, 0]], random_inda=True), numbers())
    with pytest.raises(lk.ArgumentError, match="'damp'"):
        numbers(modelsuite=rates, ind_terms={"inda": ["wet", "damp"]})


@pytest.mark.parametrize("letter", "abc")
def test_a_number_cannot_be_declared_random(letter):
    rates = simulated_rates(**{f"indcov{letter}2": 0.1})
    with pytest.raises(lk.ArgumentError, match=f"random_ind{letter}"):
        numbers(modelsuite=rates, ind_terms={letter: 1}, **{f"random_ind{letter}": True})


@pytest.mark.parametrize("rate", RATES, ids=lambda rate: rate.name)
def test_each_model_argument_is_used(rate):
    frame = lk.sf_create([1, 1, 1], ["J", "V", "F"], [1] * 3, [1] * 3, repstatus=[0, 0, 1], matstatus=[0, 1, 1])
    data = pd.DataFrame({"y": [0.2, 1.1, 1.4, 2.0]})
    common = {"stageframe": frame, "surv_model": 0.8, "jsurv_model": 0.5, "repst_model": 0.4, "jrepst_model": 0.3}
    changed = common | {f"{rate.name}_model": lk.glmm.fit("y ~ 1", data) if rate.is_size else 0.6}
    plain = lk.f_projection3(3, times=5, **common).pop_size[0][0, -1]
    assert assert_as_built({"format": 3, **changed}, lk.flefko2, changed) != pytest.approx(plain)


def test_paramnames_maps_columns():
    fit = lk.glmm.fit("y ~ stems", pd.DataFrame({"y": [0, 1, 0, 1, 1, 1], "stems": [1, 1, 2, 2, 3, 3]}), "binomial")
    names = lk.create_pm()
    names.loc[names["mainparams"] == "size2", "modelparams"] = "stems"
    common = {"surv_model": fit, "repst_model": 0.5, **STAGES}
    assert_as_built({"format": 3, "paramnames": names, **common}, lk.flefko2, {"paramnames": names, **common})
    with pytest.raises(lk.LefkoError, match="stems"):
        lk.f_projection3(3, **common)


@pytest.mark.parametrize(
    "options",
    [
        {"standardize": True},
        {"integeronly": True},
        {"year": [2006, 2004]},
        {"stochastic": True, "seed": 1, "nreps": 4},
        {"stochastic": True, "seed": 1, "nreps": 4, "tweights": [5, 1, 0]},
        {"start_frame": lk.start_input(lk.flefko2(**BASE), "rep", value=9)},
        {"density": [lk.density_input(lk.flefko2(**BASE), "SD", "rep", beta=b, type=2) for b in (0.01, 0, 0.1)]},
        {"density": lk.density_input(lk.flefko2(**BASE), "V1", "V1", beta=0.01), "stage_weights": range(9)},
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_projection_options_act_as_with_fixed_matrices(options):
    fixed = lk.projection3(lk.flefko2(**BASE), times=6, start_vec=START, growthonly=False, **options)
    for sparse in ("yes", "no"):
        found = project(growthonly=False, repvalue=True, sparse=sparse, **options)
        for name in ("projection", "stage_dist", "rep_value", "pop_size"):
            assert_allclose(found[name], fixed[name])
    assert not np.allclose(found.pop_size, project().pop_size)


def test_what_is_kept():
    assert project(growthonly=False).rep_value == project().stage_dist == project(sizes_only=True).projection == [None]
    assert project(patch="B").labels.to_numpy().tolist() == [["1", "2"]]


@pytest.mark.parametrize("sparse", ["yes", "no"])
def test_density_in_many_rates_equals_rebuilding_each_matrix(sparse):
    rules = {"surv": (1, 1.05, 0.001, 2), "obs": (2, 1, 0.002, 1), "size": (2, 1, 0.001, 3), "sizeb": (2, 0.9, 0, 1)}
    rules |= {"repst": (1, 1, 0.003, 1), "fec": (1, 2, 0.004, 1)}
    weights, recipe = np.linspace(0, 2, 9), lk.flefko2(**BASE)._recipe
    options = {"density_vr": crowded(**rules), "stage_weights": weights, "sparse": sparse}
    result = project(stochastic=True, seed=2, nreps=3, err_check=True, **options)

    def factor(past, style, alpha, beta, delay):
        size = weights @ past[-1 - delay] if delay < len(past) else 1
        return alpha * np.exp(-beta * size) if style == 1 else alpha / (1 + beta * size)

    for k, found in enumerate(result.projection[0]):

        def matrix(time, past, k=k):
            scales = {rate: factor(past, *rule) for rate, rule in rules.items()}
            U, F = recipe.with_settings(scales=scales).matrices(int(result.years_projected[time, k]) - 2004)
            assert_allclose([result.U_all[k][time], result.F_all[k][time], result.A_all[k][time]], [U, F, U + F])
            return U + F

        assert_allclose(found, by_hand(matrix, START, 6))


def test_density_in_rates_and_cells_gives_the_numbers_of_lefko3():
    density = lk.density_input(lk.flefko2(**BASE), ["SD", "SL"], "rep", beta=0.001, type=2)
    rates = crowded(surv=(1, 1, 0.001, 2), obs=(3, 0.002, -3, 1), fec=(4, 900, 1, 1))
    recorded = [130, 182.846101288058, 190.732110654224, 145.448126247922, 109.725301767536]
    assert_allclose(project(density=density, density_vr=rates, times=4).pop_size[0][0], recorded, rtol=1e-7)


def test_density_acts_on_leslie_matrices():
    common = {"last_age": 3, "year": 2004, **BY_AGE}
    mpm, found = lk.fleslie(**common), lk.f_projection3(5, times=4, density_vr=crowded(fec=(2, 0.5, 0, 1)), **common)
    assert_allclose(found.projection[0][0], by_hand(lambda *_: mpm.U[0] + mpm.F[0] / 2, np.ones(3), 4))


def test_the_hard_logistic_limit_stops_fecundity_at_zero():
    result = project(density_vr=crowded(fec=(4, 100, 1, 1)), times=2, err_check=True)
    assert [matrix.any() for matrix in result.F_all[0]] == [True, False]


def test_substoch_holds_survival_to_one():
    too_high = lk.supplemental(False, **EARLY_LIFE | {"givenrate": [1.5, 0.5, 0.35, None, None]})

    def survival(**options):
        return project(times=1, err_check=True, **options).U_all[0][0].sum(axis=0)

    assert_allclose([survival(supplement=too_high, substoch=level)[0] for level in (0, 1, 2)], [2, 1.5, 1])
    with pytest.warns(lk.ProjectionWarning, match="survival above 1"):
        assert survival(density_vr=crowded(surv=(1, 2, 0, 1))).max() > 1.5
    assert_allclose(survival(density_vr=crowded(surv=(1, 2, 0, 1)), substoch=2), [0.5, 0.35] + [1] * 7)


@pytest.fixture(scope="module")
def orchid():
    example = lk.datasets.orchid_example()
    return example.hfv, {"stageframe": example.stageframe, "supplement": example.supplement2}


def test_models_from_a_search(orchid):
    hfv, stages = orchid
    size = ["size3added", "size2added", "size1added"]
    options = {"historical": False, "vitalrates": ["surv", "size"], "size": size, "quiet": True, "n_jobs": 1}
    common = {"modelsuite": lk.modelsearch(hfv, **options), "data": hfv, **stages}
    variants = [{}, {"average_individuals": True}, {"model_average": True}, {"data": hfv[hfv["year2"] > 2004]}]
    finals = {assert_as_built({"format": 3, **common, **extra}, lk.flefko2, common | extra) for extra in variants}
    assert len(finals) == len(variants)

    frames = lk.bootstrap3(hfv, reps=3, seed=1)
    common |= {"modelsuite": lk.modelsearch(frames, approach="glm", **options), "data": frames}
    random = {"times": 5, "nreps": 2, "stochastic": True, "seed": 7}
    expected = [one.pop_size for one in lk.projection3(lk.flefko2(**common), **random)]
    serial, parallel = ([one.pop_size for one in lk.f_projection3(3, n_jobs=n, **common, **random)] for n in (1, 2))
    assert_array_equal(serial, parallel)
    assert_allclose(serial, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"patch": None}, "patch A is projected"),
        ({"last_age": 4}, "last_age has no effect"),
        ({"sp_density": 3}, "sp_density.*no model uses"),
        ({"density_vr": crowded(jsurv=(1, 1, 1, 1))}, "juvenile survival"),
        ({"repmod": 0, "integeronly": True, "times": 60}, "died out"),
    ],
)
def test_warnings_and_quiet(options, message):
    with pytest.warns(lk.LefkoWarning, match=message):
        project(**options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        project(quiet=True, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": 6}, "format"),
        ({"format": 4}, "last_age"),
        ({"year": 1999}, "'1999'.*2004"),
        ({"patch": ["A", "Z"]}, "'Z'.*A, B"),
        ({"repvalue": True}, "growthonly=False"),
        ({"repmod": -1}, "repmod"),
        ({"ind_terms": [[1, 2]]}, "ind_terms must have 3 columns"),
        ({"dev_terms": {"surv": [0, None]}}, "dev_terms.*missing"),
        ({"ann_terms": {"a": ["wet"]}}, "ann_terms must hold numbers"),
        ({"modelsuite": simulated_rates(density=1)}, "sp_density"),
        ({"density_vr": lk.density_vr().assign(density_yn=True)}, "style is 0"),
        ({"density_vr": lk.density_vr().assign(vital_rate="growth")}, "vital_rate"),
        ({"times": 10**12}, "GB"),
        ({"err_check": True, "sizes_only": True}, "sizes_only"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(lk.LefkoError, match=message):
        project(**options)


def test_the_table_of_density_dependent_rates():
    table = lk.density_vr(density_yn=[1] + [0] * 13, style="usher", time_delay=2, alpha=0.1, beta=-1)
    assert table.iloc[0].tolist() == ["survival", True, 3, 2, 0.1, -1]
    assert_allclose(numbers(density_vr=table[::-1]), numbers(density_vr=crowded(surv=(3, 0.1, -1, 2))))
    with pytest.raises(lk.ArgumentError, match="alpha has 2 values"):
        lk.density_vr(alpha=[1, 2])
