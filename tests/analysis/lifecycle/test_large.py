"""Large sparse life cycles, and their collapse to stages."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.lifecycle import reference as ref

U, F = ref.random_model(26)
F[2:] = 0


@pytest.fixture(scope="module")
def pairs():
    """676 states, whose rates ignore history: every result must be the ahistorical one."""
    return lk.LifeCycle.from_lefkomat(ref.lefkomat([(U, F)], pairs=True))


def test_statistics_ignore_a_history_that_does_not_matter(pairs):
    for name, expected in ref.statistics(U, F, "newborn").items():
        options = {"stage": "S1"} if name.startswith("visits") else ref.options_for(name)
        assert pairs.statistic(name, "newborn", **options) == pytest.approx(expected, rel=1e-9), name


@pytest.mark.parametrize("name", ["net_reproductive_rate", "lro_variance", "damping_ratio", "mean_parent_age"])
def test_collapsed_derivatives_are_the_ahistorical_ones(pairs, name):
    plain = lk.LifeCycle(U, F)
    elasticity = pairs.elasticity(name, "U", "newborn")
    assert sparse.issparse(elasticity)
    assert_allclose(pairs.collapse(elasticity, "sum"), plain.elasticity(name, "U", "newborn"), atol=1e-9)
    mortality = pairs.collapse(pairs.sensitivity(name, "mortality", "S3"), "sum")
    assert_allclose(mortality, plain.sensitivity(name, "mortality", 3), atol=1e-8)


def test_collapsed_results_are_the_ahistorical_ones(pairs):
    plain = lk.LifeCycle(U, F)
    for method in ("longevity", "lifetime_reproduction", "first_reproduction"):
        assert_allclose(pairs.collapse(getattr(pairs, method)()).table(), getattr(plain, method)().table(), rtol=1e-9)
    assert_allclose(pairs.collapse(pairs.fundamental_matrix(), "average"), plain.fundamental_matrix())
    assert_allclose(pairs.collapse(pairs.longevity().mean, "average", weights="cohort"), plain.longevity().mean)
    with pytest.raises(lk.ArgumentError, match="how='sum'"):
        pairs.collapse(pairs.visits())


def test_collapsed_variance_includes_the_differences_among_states():
    mpm = ref.lefkomat([ref.random_model(2)], pairs=True)
    mpm.U[0] = mpm.U[0].toarray() * [1, 1, 0.2, 1]
    life = lk.LifeCycle.from_lefkomat(mpm)
    start = np.array([0.25, 0, 0.75, 0])
    with pytest.warns(lk.UndefinedWarning, match="S1"):
        stages = life.collapse(life.longevity(), weights=start)
    assert stages.variance[0] == pytest.approx(
        ref.statistics(mpm.U[0], mpm.F[0].toarray(), start)["longevity_variance"]
    )
    assert np.isnan(stages.mean[1])


def test_hessian_product(pairs):
    survival, fecundity = ref.historical(U, F)
    direction = survival * np.linspace(-1, 1, 676)

    def slopes(step):
        return lk.LifeCycle(survival + step * direction, fecundity).sensitivity("net_reproductive_rate", "U").data

    product = pairs.hessian_product("net_reproductive_rate", "U", direction)
    assert_allclose(product.data, ref.differences(slopes, 0, 1e-4), atol=1e-8)


def test_large_dense_input_gets_dense_results(pairs):
    life = lk.LifeCycle(*(M.toarray() for M in ref.historical(U, F)))
    expected = pairs.elasticity("lro_mean", "F").toarray()
    assert_allclose(life.elasticity("lro_mean", "F"), expected, atol=1e-14)


def test_a_long_chain_of_ages():
    ages, survival = np.arange(1000), 0.999
    life = lk.LifeCycle(sparse.eye_array(1000, k=-1) * survival, sparse.coo_array(([2.0], ([0], [999])), (1000, 1000)))
    assert life.longevity(0).mean == pytest.approx((survival**ages).sum(), rel=1e-12)
    assert life.net_reproductive_rate() == pytest.approx(2 * survival**999, rel=1e-12)


def test_lifelong_groups_of_long_chains():
    survival = np.array([0.999, 0.99])
    life = lk.GroupedLifeCycle([sparse.eye_array(700, k=-1) * rate for rate in survival])
    assert_allclose(life.longevity(0).group_mean, (1 - survival**700) / (1 - survival), rtol=1e-12)


def test_survival_very_near_one():
    survival = U / U.sum(0) * (1 - 1e-6)
    longevity = lk.LifeCycle(*ref.historical(survival, F)).longevity()
    assert_allclose([longevity.mean, longevity.sd], 1e6, rtol=1e-6)


def test_many_types_of_offspring_in_a_long_rota():
    """Each type bears the next, so the next-generation matrix is periodic."""
    fertility = np.random.default_rng(0).uniform(0.9, 1.1, 40)
    births = sparse.coo_array((fertility, (np.roll(np.arange(40), -1), np.arange(40))), (700, 700))
    life = lk.LifeCycle(sparse.eye_array(700) / 2, births)
    assert life.net_reproductive_rate() == pytest.approx(2 * fertility.prod() ** (1 / 40), rel=1e-10)


def test_no_dense_square_array_is_made():
    survival, fecundity = ref.historical(*ref.random_model(60))
    lk.LifeCycle(U, F).summary()  # loads the libraries
    tracemalloc.start()
    life = lk.LifeCycle(survival, fecundity)
    for name in ("net_reproductive_rate", "lro_variance"):
        life.sensitivity(name, "U")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3600**2 / 2
