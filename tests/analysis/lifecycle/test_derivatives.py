"""First and second derivatives, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.lifecycle import reference as ref

U, F = ref.random_model(3, seed=4)
NAMES = list(ref.statistics(U, F, "newborn"))
TWICE = [name for name in NAMES if name not in ("damping_ratio", "replacement_time")]


def close(actual, expected, tolerance=1e-6):
    assert_allclose(actual, expected, rtol=0, atol=tolerance * max(np.abs(expected).max(), 1e-2))


def plain(U, F, start):
    return list(ref.statistics(U, F, start).values())


@pytest.mark.parametrize(("seed", "start"), [(0, [1, 0, 0, 0]), (1, [0.1, 0.2, 0.3, 0.4]), (2, "newborn")])
def test_sensitivities_and_elasticities(seed, start):
    U, F = ref.random_model(4, seed)
    life, values = lk.LifeCycle(U, F), plain(U, F, start)
    survival, fertility = U.sum(0), F.sum(0)
    changes = {
        "U": (U, lambda x: plain(x, F, start)),
        "F": (F, lambda x: plain(U, x, start)),
        "mortality": (-np.log(survival), lambda x: plain(U / survival * np.exp(-x), F, start)),
        "fertility": (fertility, lambda x: plain(U, F / fertility * x, start)),
    }
    for wrt, (x, function) in changes.items():
        expected = ref.differences(function, x)
        for k, name in enumerate(NAMES):
            close(life.sensitivity(name, wrt, start, **ref.options_for(name)), expected[..., k])
            close(life.elasticity(name, wrt, start, **ref.options_for(name)), expected[..., k] * x / values[k])


@pytest.mark.parametrize("second", ["real", "complex"])
def test_damping_ratio_sensitivity(second):
    A = np.roll(np.eye(3), int(second == "complex"), axis=0) * [0.7, 0.5, 0.3] + 0.01
    expected = ref.differences(lambda x: ref.statistics(A, x, "newborn")["damping_ratio"], F / 10)
    close(lk.LifeCycle(A, F / 10).sensitivity("damping_ratio", "A"), expected)


@pytest.mark.parametrize("name", TWICE)
@pytest.mark.parametrize("start", [1, "newborn"])
def test_hessians(name, start):
    options, life = ref.options_for(name), lk.LifeCycle(U, F)

    def gradients(x):
        moved = lk.LifeCycle(*x.reshape(2, 3, 3).transpose(0, 2, 1))
        return np.concatenate([moved.sensitivity(name, wrt, start, **options).ravel(order="F") for wrt in "UF"])

    expected = ref.differences(gradients, np.concatenate([U.ravel(order="F"), F.ravel(order="F")]))
    blocks = [[life.hessian(name, (first, second), start, **options) for second in "UF"] for first in "UF"]
    close(np.block(blocks), expected)
    close(life.hessian(name, "U", start, **options), expected[:9, :9])


def test_blocks_and_products_agree_with_the_whole_hessian():
    life = lk.LifeCycle(U, F, stages=["a", "b", "c"])
    whole = life.hessian("net_reproductive_rate", ("U", "F"))
    block = life.hessian("net_reproductive_rate", ("U", "F"), cells=[(2, 1), ("a", "c")])
    close(block, whole[np.ix_([5, 6], [5, 6])], 1e-12)
    product = life.hessian_product("net_reproductive_rate", ("U", "F"), sparse.csr_array(U))
    close(product.ravel(order="F"), whole @ U.ravel(order="F"), 1e-12)
    for method in (life.sensitivity, life.elasticity):
        close(method("lro_mean", "U", cells=[(2, 1), (0, 2)]), method("lro_mean", "U")[[2, 0], [1, 2]], 1e-12)


def test_a_hessian_made_in_several_batches():
    life = lk.LifeCycle(*ref.random_model(30))
    direction = np.random.default_rng(0).normal(size=(30, 30))
    product = life.hessian("growth_rate", "A") @ direction.ravel(order="F")
    close(product, life.hessian_product("growth_rate", "A", direction).ravel(order="F"), 1e-10)


@pytest.mark.parametrize("rewards", ["bernoulli", "fixed", lk.Rewards(variance=[1, 2, 3], third_central_moment=1)])
@pytest.mark.parametrize("name", ["lro_variance", "lro_skewness"])
def test_other_rewards(name, rewards):
    expected = ref.differences(lambda x: lk.LifeCycle(*x).statistic(name, rewards=rewards), [U, F])
    close([lk.LifeCycle(U, F).sensitivity(name, wrt, rewards=rewards) for wrt in "UF"], expected)


def test_fertility_moves_a_given_mean():
    life, mean = lk.LifeCycle(U, F), np.array([1.0, 2.0, 4.0])
    expected = ref.differences(lambda x: life.statistic("lro_variance", rewards=lk.Rewards(mean=x, variance=1)), mean)
    close(life.sensitivity("lro_variance", "fertility", rewards=lk.Rewards(mean=mean, variance=1)), expected)


@pytest.mark.parametrize("name", ["maturity_probability", "maturity_mean_age", "maturity_age_variance"])
def test_maturity(name):
    late = F * [0, 0, 1]
    close(
        lk.LifeCycle(U, late).sensitivity(name, "U"),
        ref.differences(lambda x: lk.LifeCycle(x, late).statistic(name), U),
    )


def test_a_barren_stage_gets_the_usual_mix_of_offspring():
    late = F * [0, 1, 1]
    life = lk.LifeCycle(U, late)
    expected = late.sum(1) / late.sum() @ life.sensitivity("growth_rate", "F")[:, 0]
    assert life.sensitivity("growth_rate", "fertility")[0] == pytest.approx(expected)


def model(theta):
    """Matrices that are not linear in two parameters."""
    return U * np.exp(-theta[0] * theta[1] * np.arange(3)), F * theta[1] ** 2


@pytest.mark.parametrize("name", ["growth_rate", "net_reproductive_rate", "lro_variance"])
def test_parameters(name):
    theta = np.array([0.2, 1.3])
    life = lk.LifeCycle(*model(theta))

    def statistic(x):
        return ref.statistics(*model(x), [1, 0, 0])[name]

    slopes = ref.differences(statistic, theta)
    curvature = ref.differences(lambda x: ref.differences(statistic, x, 1e-4), theta, 1e-4)
    dU, dF = ref.differences(model, theta).transpose(1, 0, 2, 3)
    second = ref.differences(lambda x: ref.differences(model, x, 1e-4), theta, 1e-4)
    close(life.parameter_sensitivity(name, list(dU), list(dF)), slopes)
    stacked = [d.transpose(2, 1, 0).reshape(9, 2) for d in (dU, dF)]
    close(life.parameter_elasticity(name, theta, *map(sparse.csc_array, stacked)), slopes * theta / statistic(theta))
    d2U, d2F = second.transpose(2, 4, 3, 0, 1).reshape(2, 9, 2, 2)
    close(life.parameter_hessian(name, *stacked, d2U=d2U, d2F=d2F), curvature, 1e-5)

    named = {"dU": {"a": dU[0], "b": dU[1]}, "dF": {"b": dF[1]}}
    close(life.parameter_sensitivity(name, **named)[["a", "b"]], slopes)
    close(life.parameter_elasticity(name, {"b": 1.3, "a": 0.2}, **named), slopes * theta / statistic(theta))
    d2U = {("a", "a"): second[0, 0, 0], ("b", "a"): second[1, 0, 0], ("b", "b"): second[1, 1, 0]}
    close(life.parameter_hessian(name, **named, d2U=d2U, d2F={("b", "b"): 2 * F}), curvature, 1e-5)


def test_commutation_matrix():
    X = np.arange(6.0).reshape(2, 3)
    assert_allclose(lk.commutation_matrix(2, 3) @ X.ravel(order="F"), X.T.ravel(order="F"))
