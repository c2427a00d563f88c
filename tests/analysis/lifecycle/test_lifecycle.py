"""The values of the statistics, against plain versions and simulated individuals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.lifecycle import reference as ref

U = np.array([[0.3, 0.05, 0], [0.4, 0.5, 0.1], [0, 0.3, 0.7]])
F = np.array([[0, 0.2, 0.6], [0, 0, 0.3], [0, 0, 0]])
START = np.array([0.7, 0.3, 0])
DRAWS = {
    "poisson": lambda rng, stage: rng.poisson(F.sum(0)[stage]),
    "bernoulli": lambda rng, stage: rng.random(len(stage)) < F.sum(0)[stage],
    "fixed": lambda rng, stage: F.sum(0)[stage],
}


@given(st.integers(2, 6), st.integers(0, 999), st.booleans())
def test_statistics_match_plain_versions(size, seed, as_sparse):
    U, F = ref.random_model(size, seed)
    life = lk.LifeCycle(*(map(sparse.csr_matrix, (U, F)) if as_sparse else (U, F)))
    for name, expected in ref.statistics(U, F, "newborn").items():
        value = life.statistic(name, "newborn", **ref.options_for(name))
        assert type(value) is float
        assert value == pytest.approx(expected, rel=1e-8), name


def test_named_methods_match_plain_versions():
    life, expected = lk.LifeCycle(U, F), ref.statistics(U, F, np.eye(3)[0])
    for name in ("growth_rate", "net_reproductive_rate", "damping_ratio", "replacement_time", "mean_parent_age"):
        assert getattr(life, name)() == pytest.approx(expected[name])
    assert life.cohort_generation_time() == pytest.approx(expected["cohort_generation_time"])
    for name, result in (("longevity", life.longevity()), ("lro", life.lifetime_reproduction())):
        for moment in ("mean", "variance", "skewness"):
            assert getattr(result, moment)[0] == pytest.approx(expected[f"{name}_{moment}"])
    assert life.summary(0).statistics["value"]["lro_variance"] == pytest.approx(expected["lro_variance"])


@pytest.mark.parametrize("rewards", DRAWS)
def test_moments_match_simulated_individuals(rewards):
    life = lk.LifeCycle(U, F)
    visits, offspring, first = ref.simulate_lives(U, START, DRAWS[rewards], 100_000, seed=1)
    lro, breeding = life.lifetime_reproduction(START, rewards=rewards), life.first_reproduction(START, rewards=rewards)
    for sample, moments in ((visits.sum(1), life.longevity(START)), (offspring, lro)):
        ref.assert_moments_match(sample, moments.mean, moments.variance, moments.skewness * moments.sd**3)
    ref.assert_moments_match(offspring > 0, breeding.probability, None)
    ref.assert_moments_match(first[offspring > 0], breeding.mean_age, breeding.age_variance)


def test_visits_and_maturity_match_simulated_individuals():
    life = lk.LifeCycle(U, F)
    visits, _, first = ref.simulate_lives(U, np.eye(3)[0], DRAWS["fixed"], 100_000, seed=2)
    for stage in range(3):
        ref.assert_moments_match(visits[:, stage], life.fundamental_matrix()[stage, 0], life.visit_variance()[stage, 0])
    assert_allclose(life.visits(1), life.fundamental_matrix()[:, 1])
    maturity = life.maturity()
    assert_allclose(maturity.probability, [4 / 7, 1, 1])
    ref.assert_moments_match(first[~np.isnan(first)], maturity.mean_age[0], maturity.age_variance[0])


def test_given_moments_match_simulated_individuals():
    mean = np.array([0.1, 1.0, 3.0])  # geometric counts
    rewards = lk.Rewards(
        mean=mean,
        variance=mean * (1 + mean),
        third_central_moment=mean * (1 + mean) * (1 + 2 * mean),
        breeding_probability=mean / (1 + mean),
    )
    life = lk.LifeCycle(U, F)
    _, offspring, _ = ref.simulate_lives(U, START, lambda rng, at: rng.geometric(1 / (1 + mean[at])) - 1, 100_000, 3)
    lro = life.lifetime_reproduction(START, rewards=rewards)
    ref.assert_moments_match(offspring, lro.mean, lro.variance, lro.third_central_moment)
    ref.assert_moments_match(offspring > 0, life.first_reproduction(START, rewards=rewards).probability, None)


def test_a_variance_alone_takes_its_mean_from_f():
    life = lk.LifeCycle(U, F)
    lro = life.lifetime_reproduction(rewards=lk.Rewards(variance=0))
    assert_allclose(lro.variance, life.lifetime_reproduction(rewards="fixed").variance)
    with pytest.warns(lk.UndefinedWarning, match="third moment"):
        assert np.isnan(lro.skewness).all()
    with pytest.raises(lk.ArgumentError, match="breeding_probability"):
        life.first_reproduction(rewards=lk.Rewards(variance=0))


def test_the_age_schedule_gives_back_the_lifetime_means():
    life = lk.LifeCycle(U, F)
    table = life.age_schedule(START, max_age=400)
    births = table["survivorship"] * table["fertility"]
    assert table["survivorship"].sum() == pytest.approx(life.longevity(START).mean)
    assert births @ table["age"] / births.sum() == pytest.approx(life.cohort_generation_time(START))
    last = life.age_schedule(START)["age"].iloc[-1]
    assert table["survivorship"][last] >= 1e-4 > table["survivorship"][last + 1]


def test_generation_time_by_type_of_offspring():
    N = np.linalg.inv(np.eye(3) - U)
    expected = (F @ N @ U @ N)[:2, 0] / (F @ N)[:2, 0]
    life = lk.LifeCycle(U, F, stages=["seed", "small", "large"])
    assert life.cohort_generation_time_by_offspring().to_dict() == pytest.approx(
        dict(zip(life.stages, expected, strict=False))
    )
    assert life.statistic("cohort_generation_time", offspring="small") == pytest.approx(expected[1])


def test_replacement_time_takes_its_limit_in_a_stationary_population():
    steady = F / lk.LifeCycle(U, F).net_reproductive_rate()
    life = lk.LifeCycle(U, steady)
    assert life.replacement_time() == pytest.approx(life.mean_parent_age())
    expected = ref.differences(lambda scale: ref.statistics(U, scale * steady, START)["replacement_time"], 1, 1e-3)
    assert (life.sensitivity("replacement_time", "F") * steady).sum() == pytest.approx(expected, rel=1e-5)


def test_every_form_of_start():
    names = ["seed", "small", "large"]
    shuffled = pd.DataFrame(F, names, names).iloc[[2, 0, 1], [1, 2, 0]]
    life = lk.LifeCycle(pd.DataFrame(U, columns=names), shuffled)
    means = lk.LifeCycle(U, F).lifetime_reproduction().mean
    for start in (1, np.int64(1), "small", [0, 1, 0], {"small": 5}):
        assert life.lifetime_reproduction(start).mean == pytest.approx(means[1])
    assert life.lifetime_reproduction(pd.Series({"small": 0.3, "seed": 0.7})).mean == pytest.approx(START @ means)
    assert list(life.longevity().table().index) == names


def test_one_stage_has_geometric_longevity():
    life = lk.LifeCycle([[0.8]], [[0.5]])
    assert (life.longevity(0).mean, life.longevity(0).variance) == pytest.approx((5, 20))
    assert life.sensitivity("net_reproductive_rate", "U").item() == pytest.approx(0.5 / 0.2**2)
    assert life.hessian("net_reproductive_rate", "U").item() == pytest.approx(1 / 0.2**3)


def test_later_changes_to_inputs_and_results_have_no_effect():
    survival = U.copy()
    life = lk.LifeCycle(survival, F)
    survival[:] = 0
    life.longevity().mean[:] = 0
    assert_allclose(life.longevity().mean, np.linalg.inv(np.eye(3) - U).sum(0))


def test_a_used_life_cycle_can_be_sent_to_a_worker():
    life = lk.LifeCycle(U, F)
    before = life.summary().statistics
    assert_allclose(pickle.loads(pickle.dumps(life)).summary().statistics, before)
