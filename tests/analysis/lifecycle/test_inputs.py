"""Bad input and awkward life cycles, dense and sparse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.lifecycle import reference as ref

NAMES = ["seed", "small", "large"]
U, F = ref.random_model(3)


@pytest.fixture(params=["dense", "sparse", "large"])
def build(request):
    """Makes a LifeCycle. A large one has 700 more states, all empty."""

    def life(U, F):
        extra = 700 * (request.param == "large")
        names = [*NAMES[: len(U)], *(f"empty{k}" for k in range(extra))]
        if request.param != "dense":
            U, F = (sparse.block_diag([M, sparse.coo_array((extra, extra))]) for M in (np.array(U), np.array(F)))
        return lk.LifeCycle(U, F, stages=names)

    return life


def corner(matrix, size=3):
    return (matrix.toarray() if sparse.issparse(matrix) else matrix)[:size, :size]


@pytest.mark.parametrize("value", [-0.1, np.nan, np.inf])
@pytest.mark.parametrize("part", [0, 1])
def test_impossible_cells(build, value, part):
    matrices = [U.copy(), F.copy()]
    matrices[part][2, 1] = value
    with pytest.raises(lk.MatrixError, match=f"{'UF'[part]} holds .* from stage small to stage large"):
        build(*matrices)


def test_survival_above_one(build):
    with pytest.raises(lk.MatrixError, match="above 1 in stage large"):
        build(U * [1, 1, 3], F)


@pytest.mark.parametrize(
    "matrices",
    [(U, F[:2, :2]), (U[:2], F[:2]), (U[0], F[0]), (np.zeros((0, 0)),) * 2, ("U", F), (U, None), (U + 0j, F)],
)
def test_things_that_are_not_a_pair_of_square_matrices(matrices):
    with pytest.raises(lk.MatrixError):
        lk.LifeCycle(*matrices)


def test_stages_that_never_die(build):
    life = build([[0.2, 0, 0], [0.5, 0.3, 0.9], [0, 0.7, 0.1]], F)
    assert life.growth_rate() > 1
    for call in (life.longevity, life.net_reproductive_rate, life.maturity, life.fundamental_matrix):
        with pytest.raises(lk.ImmortalStageError, match="stages small, large can never die"):
            call()


def test_certain_survival_is_fine_if_death_comes_later(build):
    longevity = build([[0, 0, 0], [1, 0, 0], [0, 1, 0]], F).longevity()
    assert_allclose([longevity.mean[:3], longevity.variance[:3]], [[3, 2, 1], [0, 0, 0]], atol=1e-12)
    with pytest.warns(lk.UndefinedWarning, match="from seed"):
        assert np.isnan(longevity.skewness).all()


def test_one_breeding_age(build):
    life = build([[0, 0, 0], [0.5, 0, 0], [0, 0.4, 0]], [[0, 0, 40], [0, 0, 0], [0, 0, 0]])
    assert (life.growth_rate(), life.net_reproductive_rate(), life.damping_ratio()) == pytest.approx((2, 8, 1))
    assert (life.cohort_generation_time(), life.replacement_time(), life.mean_parent_age()) == pytest.approx((2, 3, 3))
    assert_allclose(corner(life.elasticity("growth_rate", "A")), np.roll(np.eye(3), 1, axis=0) / 3, atol=1e-12)
    # λ = (0.2 f)^(1/3)
    assert life.hessian("growth_rate", "A", cells=[(0, 2)]).item() == pytest.approx(-2 / 9 * 2 / 40**2)
    with pytest.warns(lk.EigenWarning, match="same modulus"):
        assert np.isnan(life.sensitivity("damping_ratio", "A", cells=[(0, 2)])).all()
    with pytest.warns(lk.UndefinedWarning, match="age 3"):
        assert np.isnan(life.age_schedule(max_age=3)["fertility"][3])


def test_a_stage_after_reproduction(build):
    U, F = np.array([[0.1, 0, 0], [0.5, 0.4, 0], [0, 0.3, 0.6]]), np.array([[0, 2.0, 0], [0, 0, 0], [0, 0, 0]])
    life, cells = build(U, F), list(np.ndindex(3, 3))
    for name in ("growth_rate", "net_reproductive_rate"):

        def slopes(x, name=name):
            return ref.differences(lambda y: ref.statistics(y, F, [1, 0, 0])[name], x, 1e-4)

        assert_allclose(life.sensitivity(name, "U", cells=cells), slopes(U).ravel(), atol=1e-6)
    curvature = ref.differences(lambda x: ref.differences(lambda y: ref.eigen(y)[0], x, 1e-4), U + F, 1e-4)
    assert_allclose(life.hessian("growth_rate", "A", cells=cells), curvature.reshape(9, 9), atol=1e-5)
    with pytest.warns(lk.UndefinedWarning, match="no such offspring"):
        assert np.isnan(life.cohort_generation_time("large"))
    with pytest.warns(lk.UndefinedWarning, match="from large"):
        assert np.isnan(life.maturity().mean_age[2])
    with pytest.warns(lk.UndefinedWarning, match="elasticities"):
        assert np.isnan(life.elasticity("lro_mean", "mortality", "large")).all()


def test_no_generation_time_comes_from_the_decay_of_a_stage_after_reproduction(build):
    life = build([[0, 0, 0], [0.5, 0.5, 0], [0, 0.2, 0.98]], [[0, 0.6, 0], [0, 0, 0], [0, 0, 0]])
    assert (life.growth_rate(), life.net_reproductive_rate()) == pytest.approx((0.98, 0.6))
    for time in (life.replacement_time, life.mean_parent_age):
        with pytest.warns(lk.UndefinedWarning, match="reproduction adds nothing"):
            assert np.isnan(time())


@pytest.mark.parametrize(("name", "value"), [("growth_rate", 1.5), ("net_reproductive_rate", 2)])
def test_a_repeated_eigenvalue_has_a_value_but_no_derivative(build, name, value):
    life = build(np.eye(2) / 2, np.eye(2))
    assert life.statistic(name) == pytest.approx(value)
    for call in (life.sensitivity, life.hessian):
        with pytest.warns(lk.EigenWarning):
            assert np.isnan(call(name, "U", cells=[(0, 0)])).all()


def test_no_reproduction(build):
    life = build(U, 0 * F)
    assert life.net_reproductive_rate() == 0
    assert not life.lifetime_reproduction().variance.any()
    for call in (life.replacement_time, life.mean_parent_age, lambda: life.longevity("newborn").mean):
        with pytest.warns(lk.UndefinedWarning):
            assert np.isnan(call())


def test_results_too_large_are_refused():
    life = lk.LifeCycle(sparse.eye_array(30_000) / 2, sparse.eye_array(30_000))
    with pytest.raises(lk.LimitError, match=r"block with cells.*hessian_product"):
        life.hessian("growth_rate", "A")
    for call in (life.fundamental_matrix, life.visit_variance):
        with pytest.raises(lk.LimitError, match=r"visits\(start\)"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda life: life.sensitivity("lro_varience", "U"), "lro_variance"),
        (lambda life: life.sensitivity("lro_mean", "A"), "wrt='U'"),
        (lambda life: life.sensitivity("lro_mean", "G"), "wrt"),
        (lambda life: life.sensitivity("lro_mean", "mortality", cells=[(0, 0)]), "cells"),
        (lambda life: life.sensitivity("lro_mean", "U", cells=(0, 1)), "pairs"),
        (lambda life: life.sensitivity("longevity_mean", "U", rewards="fixed"), "does not take rewards"),
        (lambda life: life.statistic("survivorship"), "needs the argument age"),
        (lambda life: life.hessian("damping_ratio", "A"), "first derivatives only"),
        (lambda life: life.hessian_product("growth_rate", "A", np.eye(2)), "direction"),
        (lambda life: life.longevity(3), "out of range"),
        (lambda life: life.longevity(-1), "out of range"),
        (lambda life: life.longevity(0.5), "position"),
        (lambda life: life.longevity("smal"), "Did you mean 'small'"),
        (lambda life: life.longevity([1, 0]), "3 finite numbers"),
        (lambda life: life.longevity([1, -1, 1]), "distribution"),
        (lambda life: life.lifetime_reproduction(rewards="gamma"), "rewards"),
        (lambda life: life.lifetime_reproduction(rewards="bernoulli"), "more than 1 in stage large"),
        (lambda life: life.lifetime_reproduction(rewards="fitted"), "function-based"),
        (lambda life: life.lifetime_reproduction(rewards=lk.Rewards(variance=[1, -1, 1])), "stage small"),
        (lambda life: life.parameter_sensitivity("lro_mean"), "Give dU"),
        (lambda life: life.parameter_sensitivity("lro_mean", U), "9 rows"),
        (lambda life: life.parameter_sensitivity("lro_mean", [U], [F, F]), "same ones"),
        (lambda life: life.parameter_sensitivity("lro_mean", [U], {"a": F}), "both be dicts"),
        (lambda life: life.parameter_hessian("lro_mean", {"a": U}, d2U={("a", "b"): U}), "pairs from a"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(lk.LefkoError, match=message):
        call(lk.LifeCycle(U, F * [1, 1, 9], stages=NAMES))


def test_a_start_in_an_empty_stage_is_reported(build):
    life = build([[0, 0, 0], [0, 0.5, 0], [0, 0.3, 0.7]], [[0, 0, 0], [0, 0, 1.0], [0, 0, 0]])
    with pytest.warns(lk.DeadEndWarning, match="Nothing leaves stage seed"):
        assert life.longevity("seed").mean == 1
    with pytest.warns(lk.DeadEndWarning, match="Nothing leaves stage seed"):
        assert not life.sensitivity("lro_mean", "mortality").any()
