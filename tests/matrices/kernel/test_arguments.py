"""Every argument has its effect, and bad input is named."""

import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import pylefko as lk
from pylefko.vitalrates._rates import RATES
from tests.matrices.kernel import plant
from tests.matrices.kernel.plant import F1, F2, F3, SD, SDL, V1, V2, D, build, by_age, coefficients

STAGED = [lk.flefko2, lk.flefko3, lk.aflefko2]
BUILDERS = [*STAGED, lk.fleslie]
SIZES = {f"{stem}{x}": values for x in "bc" for stem, values in (("sizes", [1] * 9), ("binhalfwidth", [0.5] * 9))}
ALL_RATES = plant.JUVENILE | {name: {"intercept": 0.2} for name in ("sizeb", "sizec", "jsizeb", "jsizec")}


def suite(builder, terms=None, **options):
    return (by_age if builder is lk.fleslie else coefficients)(terms, **options)


def same(one, other):
    return np.shape(one.A) == np.shape(other.A) and np.allclose(one.A, other.A, rtol=1e-12, atol=0)


@pytest.mark.parametrize("builder", BUILDERS)
def test_every_argument_is_documented(builder):
    assert all(f"\n    {name}: " in builder.__doc__ for name in inspect.signature(builder).parameters)


@pytest.mark.parametrize("builder", BUILDERS)
def test_years_and_patches_are_matched_by_label(builder):
    every, some = build(builder), build(builder, year=[2003, "2001"], patch="B")
    assert some.labels.to_numpy().tolist() == [["1", "B", "2003"], ["1", "B", "2001"]]
    np.testing.assert_array_equal(some.A, [every.A[5], every.A[3]])
    assert not np.allclose(every.A[2], every.A[5])


@pytest.mark.parametrize("rate", RATES, ids=lambda rate: rate.name)
def test_a_deviation_moves_the_intercept(rate):
    frame, vrm = plant.stageframe(**SIZES), coefficients(ALL_RATES)
    builder = STAGED[RATES.index(rate) % 3]
    usual = build(builder, stageframe=frame, modelsuite=vrm)
    deviated = build(builder, stageframe=frame, modelsuite=vrm, **{f"{rate.name}_dev": -0.3})
    vrm.vrm_frame.loc[0, rate.vrm_column] -= 0.3
    assert same(deviated, build(builder, stageframe=frame, modelsuite=vrm))
    assert not same(deviated, usual)


@pytest.mark.parametrize("builder", BUILDERS)
def test_covariates_enter_the_predictor(builder):
    values = {"inda": 1, "indb": 2, "indc": 3, "annua": 4, "annub": 5, "annuc": 6, "density": 7}
    terms = [f"{stem}cov{x}2" for stem in ("ind", "annu") for x in "abc"] + ["density"]
    slopes = dict(zip(terms, [0.3, -0.2, 0.07, -0.011, 0.013, 0.017, -0.019], strict=True))
    mpm = build(builder, modelsuite=suite(builder, {"surv": slopes}), **values)
    assert same(mpm, build(builder, surv_dev=np.dot(list(slopes.values()), list(values.values()))))


def test_covariates_by_year():
    vrm = coefficients({"surv": {"indcova2": 1.0, "indcova1": 0.1}})
    by_label = build(lk.flefko3, modelsuite=vrm, inda={2003: 3, 2000: 5, 2001: 1, 2002: 2})
    series = build(lk.flefko3, modelsuite=vrm, inda=pd.Series([3, 5, 1, 2], [2003, 2000, 2001, 2002]))
    with pytest.warns(lk.ModelWarning, match="year before 2001"):
        in_order = build(lk.flefko3, modelsuite=vrm, inda=[1, 2, 3])
    assert same(by_label, series)
    for mpm, k, shift in ((by_label, 0, 1.5), (by_label, 2, 3.2), (in_order, 0, 1.0), (in_order, 2, 3.2)):
        np.testing.assert_allclose(mpm.A[k], build(lk.flefko3, surv_dev=shift).A[k])


@pytest.mark.parametrize("letter", "abc")
def test_categorical_covariates(letter):
    vrm = coefficients(**{f"cat_indcov{letter}": ["dry", "wet"]})
    vrm[f"indcov{letter}2_frame"]["surv"] = [0.2, -0.4]
    assert same(build(modelsuite=vrm, **{f"ind{letter}": "wet"}), build(surv_dev=-0.4))
    assert same(build(modelsuite=vrm, **{f"random_ind{letter}": True}), build())
    with pytest.raises(lk.ModelError, match=f"Give one as ind{letter}"):
        build(modelsuite=vrm)
    with pytest.raises(lk.ArgumentError, match="'damp'"):
        build(modelsuite=vrm, **{f"ind{letter}": "damp"})


@pytest.mark.parametrize("builder", BUILDERS)
def test_fecmod_scales_fecundity(builder):
    np.testing.assert_allclose(build(builder, fecmod=0.5).F, 0.5 * np.array(build(builder).F))


@pytest.mark.parametrize("builder", BUILDERS)
def test_negative_fecundity_is_named_or_reset(builder):
    options = {"modelsuite": suite(builder, dists={"fec": "gaussian"}), "fec_dev": -0.8 if builder in STAGED else -0.2}
    with pytest.warns(lk.ModelWarning, match="Fecundity is negative"):
        F = np.array(build(builder, **options).F)
    assert F.min() < 0 < F.max()
    np.testing.assert_allclose(build(builder, negfec=True, **options).F, np.maximum(F, 0))


def test_tolerances():
    assert build(exp_tol=0.5).F[0][SD, F3] == pytest.approx(0.4 * np.exp(0.5))
    negbin = {theta: coefficients(dists={"sizea": "negbin"}, st={"sizea": theta}) for theta in (2, 5, np.inf)}
    assert same(build(modelsuite=negbin[5], theta_tol=2), build(modelsuite=negbin[2]))
    np.testing.assert_allclose(build(modelsuite=negbin[np.inf]).A, build().A, rtol=1e-6)


@pytest.mark.parametrize("builder", BUILDERS)
def test_the_forms_of_output_hold_the_same_numbers(builder):
    usual, simple, packed = build(builder), build(builder, simple=True), build(builder, sparse_output=True)
    assert not isinstance(simple.A, list)
    np.testing.assert_array_equal(list(simple.A), usual.A)
    assert sparse.issparse(packed.A[0])
    np.testing.assert_array_equal([A.toarray() for A in packed.A], usual.A)
    np.testing.assert_array_equal(lk.lambda3(simple)["lambda"], lk.lambda3(usual)["lambda"])


def test_reduce_drops_unused_states():
    seeds = plant.supplement().assign(stage1=["Sd", "Sd", "mat"])
    full, reduced = (build(lk.flefko3, supplement=seeds, reduce=reduce) for reduce in (False, True))
    kept = [full.state_names.index(name) for name in reduced.state_names]
    assert "Sdl after V1" not in reduced.state_names
    np.testing.assert_array_equal(reduced.A[1], full.A[1][np.ix_(kept, kept)])
    assert reduced.matrixqc == full.matrixqc
    np.testing.assert_array_equal(reduced._recipe.matrices(1), (reduced.U[1], reduced.F[1]))
    pd.testing.assert_frame_equal(reduced.eviction, full.eviction.iloc[kept])


@pytest.mark.parametrize("builder", BUILDERS)
def test_err_check_gives_the_factors_of_each_cell(builder):
    only_births = {} if builder is lk.fleslie else {"supplement": plant.supplement().iloc[2:]}
    mpm = build(builder, modelsuite=suite(builder, plant.JUVENILE), err_check=True, **only_births)
    cells = mpm.allstages[mpm.allstages["U_row"] >= 0]
    products = mpm.prob_out[1].prod(axis=1)
    np.testing.assert_allclose(products[cells.index], mpm.U[1][cells["U_row"], cells["column"]])
    assert products.sum() == pytest.approx(mpm.U[1].sum())
    assert mpm.proxies["surv_proxy"]["Intercept"] == 1
    assert build(builder).prob_out is None


@pytest.mark.parametrize("builder", STAGED)
def test_repmatrix_and_overwrite_do_a_supplements_work(builder):
    repmatrix = np.zeros((9, 9))
    repmatrix[SD, F1:] = 0.4
    overwrite = plant.supplement().iloc[:2][["stage3", "stage2", "givenrate"]]
    assert same(build(builder, supplement=None, repmatrix=repmatrix, overwrite=overwrite), build(builder))


@pytest.mark.parametrize("builder", [lk.aflefko2, lk.fleslie])
def test_ages(builder):
    last, width = ("last_age", 1) if builder is lk.fleslie else ("final_age", 9)
    assert len(build(builder, **{last: 5}).state_names) == 5 * width
    assert len(build(builder, **{last: 5}, prebreeding=False).state_names) == 6 * width
    assert len(build(builder, **{last: None}, data=pd.DataFrame({"obsage": [2, 6]})).state_names) == 7 * width
    assert build(builder).U[0][:, -width:].any()
    assert not build(builder, continue_=False).U[0][:, -width:].any()


def test_leslie_start_age_and_supplement():
    rows = pd.DataFrame({"age2": [2, None, 3], "givenrate": [0.25, None, None], "multiplier": [1, 2, 3]})
    mpm = build(lk.fleslie, start_age=2, supplement=rows.assign(convtype=[1, 3, 3]))
    assert mpm.U[0][1, 0] == 0.25
    np.testing.assert_allclose(mpm.F[0][0], build(lk.fleslie).F[0][0, 1:] * [2, 6, 2])


def test_a_constant_fecundity_is_multiplied_too():
    vrm = coefficients({"fec": {"intercept": 2, "size2": 0}}, {"fec": "constant"})
    vrm.patch_frame["fec"] = 0.0
    assert build(modelsuite=vrm, fecmod=3).F[0][SD, F2] == pytest.approx(2 * 3 * 0.4)


@pytest.mark.parametrize(
    ("builder", "arguments", "error", "message"),
    [
        (lk.flefko2, {"year": 200}, lk.ArgumentError, "no year '200'"),
        (lk.flefko2, {"patch": "C"}, lk.ArgumentError, "no patch 'C'.*A, B"),
        (lk.flefko2, {"year": []}, lk.ArgumentError, "year must"),
        (lk.flefko2, {"stageframe": None}, lk.ArgumentError, "stageframe"),
        (lk.flefko2, {"modelsuite": None}, lk.ArgumentError, "Give modelsuite"),
        (lk.flefko2, {"modelsuite": "models"}, lk.ArgumentError, "modelsuite must"),
        (lk.flefko2, {"modelsuite": {"surv_modle": 1}}, lk.ArgumentError, "surv_model"),
        (lk.flefko2, {"fec_model": 1}, lk.ArgumentError, "not both"),
        (lk.flefko2, {"surv_model": 1.2}, lk.ModelError, "between 0 and 1"),
        (lk.flefko2, {"surv_model": "glm"}, lk.ModelError, "surv_model must be"),
        (lk.flefko2, {"inda": [1, 2, 3, 4]}, lk.ArgumentError, "inda must have"),
        (lk.flefko2, {"inda": [1, None, 3]}, lk.ArgumentError, "year 2002"),
        (lk.flefko2, {"annua": "wet"}, lk.ArgumentError, "annua"),
        (lk.flefko2, {"surv_dev": np.nan}, lk.ArgumentError, "surv_dev"),
        (lk.flefko2, {"fecmod": -1}, lk.ArgumentError, "fecmod"),
        (lk.flefko2, {"reduce": "no"}, lk.ArgumentError, "reduce"),
        (lk.flefko2, {"ipm_method": "simpson"}, lk.ArgumentError, "ipm_method"),
        (lk.flefko2, {"eviction": "drop"}, lk.ArgumentError, "eviction"),
        (lk.flefko2, {"model_average": True}, lk.ArgumentError, "modelsearch"),
        (lk.flefko3, {"format": "leslie"}, lk.ArgumentError, "format"),
        (lk.aflefko2, {"final_age": None}, lk.ArgumentError, "Give final_age"),
        (lk.aflefko2, {"final_age": 1}, lk.ArgumentError, "two ages"),
        (lk.fleslie, {"fecage_min": 4, "fecage_max": 3}, lk.ArgumentError, "No age can reproduce"),
    ],
)
def test_bad_arguments_are_named(builder, arguments, error, message):
    with pytest.raises(error, match=message):
        build(builder, **arguments)


@pytest.mark.parametrize(
    ("builder", "term", "arguments", "message"),
    [
        (lk.flefko2, "size1", {}, "survival model is historical"),
        (lk.aflefko2, "repst1", {}, "survival model is historical"),
        (lk.flefko2, "age", {}, "aflefko2"),
        (lk.flefko2, "density", {}, "Give one as density"),
        (lk.flefko3, "annucovb1", {}, "Give one as annub"),
        (lk.flefko2, "sizeb2", {}, "sizeb2, which has no value"),
        (lk.fleslie, "size2", {}, "size2, which has no value"),
        (lk.flefko2, "indcova2", {"inda": "wet"}, "inda holds text"),
        (lk.flefko2, "indcova2", {"inda": 1, "random_inda": True}, "random_inda"),
    ],
)
def test_a_term_without_a_value_is_named(builder, term, arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        build(builder, modelsuite=suite(builder, {"surv": {term: 0.1}}), **arguments)


def test_models_that_do_not_fit_the_stages_are_named():
    with pytest.raises(lk.ModelError, match="V3, F3"):
        build(modelsuite=coefficients({"sizea": {"size2": -0.2}}, {"sizea": "gamma"}))
    with pytest.raises(lk.StageError, match="sizeb model"):
        build(modelsuite=coefficients({"sizeb": {"intercept": 1}}))
    with pytest.warns(lk.ModelWarning, match="fecundity apply to no state"):
        build(supplement=plant.supplement().iloc[:2])
    with pytest.warns(lk.ModelWarning, match="jsurv_dev can have no effect"):
        build(jsurv_dev=1)
    with pytest.warns(lk.ModelWarning, match="average_individuals changes nothing"):
        build(average_individuals=True)


def test_inputs_are_left_alone():
    inputs = {"stageframe": plant.stageframe(), "supplement": plant.supplement()}
    copies = {name: frame.copy() for name, frame in inputs.items()}
    build(**inputs, repmatrix=np.eye(9, k=8))
    for name, frame in inputs.items():
        pd.testing.assert_frame_equal(frame, copies[name])


class TestRecipe:
    def test_it_rebuilds_with_other_inputs(self):
        vrm = coefficients({"surv": {"density": -0.1}})
        recipe = pickle.loads(pickle.dumps(build(modelsuite=vrm, density=0)))._recipe
        expected = build(surv_dev=-0.2)
        surv = recipe.rates["surv"].with_coefficients({"Intercept": 0.8})
        changed = recipe.with_covariates(density=2), recipe.with_settings(deviations={"surv": -0.2})
        for other in (*changed, recipe.with_rates(surv=surv)):
            np.testing.assert_allclose(other.matrices(4), (expected.U[4], expected.F[4]))
        U, _ = recipe.with_settings(scales={"surv": 0.5}).matrices(0)
        assert U[D, V1] == pytest.approx(0.5 * special.expit(1.3) * special.expit(-1.5))

    def test_it_gives_the_fecundity_distribution(self):
        mpm = build()
        states, response = mpm._recipe.fecundity_response(3)
        assert (states.tolist(), response.family) == ([F1, F2, F3], "poisson")
        np.testing.assert_allclose(0.4 * response.mean()[0], mpm.F[3][SD, states])

    def test_an_edited_copy_has_none(self):
        mpm = build(modelsuite=coefficients(plant.JUVENILE), err_check=True)
        edited = dataclasses.replace(mpm, A=mpm.U)
        assert mpm.U[0][V2, SDL] > 0
        assert (edited._recipe, edited.eviction, edited.prob_out) == (None, None, None)
