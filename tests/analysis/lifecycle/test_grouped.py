"""Markovian environments and fixed groups."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylefko as lk
from tests.analysis.lifecycle import reference as ref

MODELS = [ref.random_model(3, seed) for seed in (1, 2)]
U, F = np.array(MODELS).transpose(1, 0, 2, 3)
D, PI = np.array([[0.8, 0.6], [0.2, 0.4]]), np.array([0.75, 0.25])
START = np.array([0.6, 0.4, 0])


def joint(matrices, D=D):
    return np.einsum("fe,eij->ifje", D, matrices).reshape(6, 6)


def plain_components(U, F):
    f, parts = joint(F).sum(0), {}
    for name, rewards in (("longevity", [np.ones(6)] * 3), ("lro", [f, f + f**2, f])):
        m1, m2, _ = START @ ref.raw_moments(joint(U), *rewards).reshape(3, 3, 2)
        within, between = PI @ (m2 - m1**2), PI @ m1**2 - (PI @ m1) ** 2
        parts |= {f"{name}_mean": PI @ m1, f"{name}_within": within, f"{name}_between": between}
        parts |= {f"{name}_variance": within + between, f"{name}_share_between": between / (within + between)}
    return parts


def test_the_fundamental_matrices():
    life = lk.GroupedLifeCycle(U, F, D, groups=["wet", "dry"])
    N = np.linalg.inv(np.eye(6) - joint(U))
    over_visited, over_first = np.kron(np.eye(3), np.ones(2)), np.kron(np.eye(3), PI[:, None])
    assert_allclose(life.weights, PI)
    assert_allclose(life.fundamental_matrix(by_first_group=True), over_visited @ N)
    assert_allclose(life.fundamental_matrix(by_group_visited=True), N @ over_first)
    assert_allclose(life.fundamental_matrix(), over_visited @ N @ over_first)
    assert life.statistic("visits_mean", 1, stage=2, first_group="dry", in_group="wet") == pytest.approx(N[4, 3])
    assert life.statistic("visits_mean", 1, stage=2) == pytest.approx(life.fundamental_matrix()[2, 1])


def test_components_match_a_plain_version():
    life = lk.GroupedLifeCycle(U, F, D)
    results = {"longevity": life.longevity(START), "lro": life.lifetime_reproduction(START)}
    for name, expected in plain_components(U, F).items():
        subject, part = name.split("_", 1)
        assert (getattr(results[subject], part), life.statistic(name, START)) == pytest.approx((expected, expected))


def test_moments_match_simulated_individuals():
    fertility = joint(F).sum(0)
    draw = lambda rng, state: rng.poisson(fertility[state])  # noqa: E731
    _, offspring, _ = ref.simulate_lives(joint(U), np.kron(START, PI), draw, 100_000, seed=5)
    lro = lk.GroupedLifeCycle(U, F, D).lifetime_reproduction(START)
    ref.assert_moments_match(offspring, lro.mean, lro.within + lro.between, lro.third_central_moment)


def test_fixed_groups_live_apart():
    rewards = [lk.Rewards(variance=1), lk.Rewards(variance=[1, 2, 3], mean=2)]
    lro = lk.GroupedLifeCycle(U, F, weights=[1, 3]).lifetime_reproduction(rewards=rewards)
    apart = [
        lk.LifeCycle(*model).lifetime_reproduction(rewards=own) for model, own in zip(MODELS, rewards, strict=True)
    ]
    assert_allclose(lro.group_variance.T, [own.variance for own in apart])
    assert_allclose(lro.between, 3 / 16 * (apart[0].mean - apart[1].mean) ** 2)


def test_sensitivities_to_each_group():
    life, values = lk.GroupedLifeCycle(U, F, D), plain_components(U, F)
    survival, fertility = U.sum(1, keepdims=True), F.sum(1, keepdims=True)
    changes = {
        "U": (U, lambda x: (x, F)),
        "F": (F, lambda x: (U, x)),
        "mortality": (-np.log(survival[:, 0].T), lambda x: (U / survival * np.exp(-x.T[:, None]), F)),
        "fertility": (fertility[:, 0].T, lambda x: (U, F / fertility * x.T[:, None])),
    }
    for wrt, (x, model) in changes.items():
        expected = ref.differences(lambda y, model=model: list(plain_components(*model(y)).values()), x)
        for k, (name, value) in enumerate(values.items()):
            assert_allclose(life.sensitivity(name, wrt, START), expected[..., k], atol=1e-6)
            assert_allclose(life.elasticity(name, wrt, START), expected[..., k] * x / value, atol=1e-5)


def test_parameters_that_act_in_several_groups():
    life = lk.GroupedLifeCycle(U, F, D)
    expected = ref.differences(lambda x: plain_components(U * x[0], [F[0], F[1] * x[1]])["lro_between"], [1, 1])
    slopes = life.parameter_sensitivity("lro_between", [{"a": U[0]}, {"a": U[1]}], [None, {"b": F[1]}], START)
    assert_allclose(slopes[["a", "b"]], expected, atol=1e-7)
    dU, dF = [{"a": U[0] / 2}, {"a": U[1] / 2}], [None, {"b": F[1] / 5}]
    shares = life.parameter_elasticity("lro_between", {"b": 5, "a": 2}, dU, dF, START)
    assert_allclose(shares[["a", "b"]], expected / plain_components(U, F)["lro_between"], rtol=1e-5)


def test_the_mean_of_a_population_is_not_one_of_its_patches():
    means = lk.lmean(ref.lefkomat([MODELS[0], MODELS[0], MODELS[1], MODELS[1]], patches=("A", "B")))
    patches = lk.GroupedLifeCycle.from_lefkomat(means, "patch")
    assert patches.groups == ("A", "B")
    first, second = (np.linalg.inv(np.eye(3) - survival).sum(axis=0) for survival in U)
    assert_allclose(patches.longevity().between, (first - second) ** 2 / 4)
    real = lk.lmean(ref.lefkomat([MODELS[0], MODELS[0], MODELS[1], MODELS[1]], patches=("A", "0")), "patch")
    with pytest.warns(lk.DataWarning, match="not the mean of the others"):
        assert lk.GroupedLifeCycle.from_lefkomat(real, "patch").groups == ("A", "0")


def test_a_year_without_deaths_is_fine_among_others():
    life = lk.GroupedLifeCycle([[[1.0]], [[0.5]]], transitions=[0.5, 0.5])
    assert life.longevity(0).mean == pytest.approx(4)


def test_groups_from_a_lefkomat():
    mpm = ref.lefkomat([*MODELS, *MODELS[::-1]], patches=("A", "B"), pairs=True)
    years = lk.GroupedLifeCycle.from_lefkomat(mpm, weights={2002: 1, 2001: 3}, patch="A")
    expected = lk.GroupedLifeCycle(U, F, transitions=PI).longevity()
    assert_allclose(years.collapse(years.longevity()).table(), expected.table())
    patches = lk.GroupedLifeCycle.from_lefkomat(mpm, "patch", year=2001)
    assert_allclose(patches.summary().longevity, lk.GroupedLifeCycle(U, F).summary().longevity)
    with pytest.raises(lk.ArgumentError, match="Pick one patch"):
        lk.GroupedLifeCycle.from_lefkomat(mpm)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lk.GroupedLifeCycle(U, F, D.T), "transpose"),
        (lambda: lk.GroupedLifeCycle(U, F, np.eye(2)), "more than one stationary"),
        (lambda: lk.GroupedLifeCycle(U, F, np.eye(3)), "transitions has shape"),
        (lambda: lk.GroupedLifeCycle(U, F[:1]), "one entry for each group"),
        (lambda: lk.GroupedLifeCycle(U[0], F[0]), "a matrix for each group"),
        (lambda: lk.GroupedLifeCycle([U[0], -U[1]], groups=["wet", "dry"]), "In group dry"),
        (lambda: lk.GroupedLifeCycle([U[0], U[1, :2, :2]]), "same stages"),
        (lambda: lk.GroupedLifeCycle(U, F).statistic("growth_rate"), "not an option"),
        (lambda: lk.GroupedLifeCycle(U, F).statistic("lro_mean", in_group=0), "does not take in_group"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(lk.LefkoError, match=message):
        call()
