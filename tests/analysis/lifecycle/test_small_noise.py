"""Tuljapurkar's approximation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylefko as lk
from tests.analysis.lifecycle import reference as ref

MODELS = [ref.random_model(3, seed) for seed in range(3)]
YEARS, WEIGHTS = np.sum(MODELS, axis=1), np.array([0.5, 0.3, 0.2])
MEAN = np.tensordot(WEIGHTS, YEARS, 1)
COVARIANCE = np.cov(YEARS.transpose(0, 2, 1).reshape(3, 9).T, aweights=WEIGHTS, bias=True)


def plain(mean):
    (growth, w), (_, v) = ref.eigen(mean), ref.eigen(mean.T)
    slopes = np.kron(w, v) / (v @ w)
    return np.log(growth) - slopes @ COVARIANCE @ slopes / (2 * growth**2)


def test_every_form_of_input_matches_finite_differences():
    for result in (
        lk.small_noise_growth(YEARS, WEIGHTS),
        lk.small_noise_growth(MEAN, covariance=COVARIANCE),
        lk.small_noise_growth(ref.lefkomat(MODELS * 2, patches=("A", "B")), WEIGHTS, patch="B"),
    ):
        assert result.log_growth_rate == pytest.approx(plain(MEAN), rel=1e-10)
        assert_allclose(result.sensitivity, ref.differences(plain, MEAN), atol=1e-8)
        assert_allclose(result.elasticity, MEAN * result.sensitivity)


def test_it_is_near_the_exact_rate_of_an_unstructured_population():
    result = lk.small_noise_growth([[[1.05]], [[1.15]]])
    assert result.log_growth_rate == pytest.approx(np.log([1.05, 1.15]).mean(), abs=2e-6)


def test_large_sparse_matrices():
    years = [sum(ref.random_model(25, seed)) for seed in range(2)]
    result = lk.small_noise_growth([ref.historical(A, A)[0] for A in years])
    assert result.log_growth_rate == pytest.approx(lk.small_noise_growth(years).log_growth_rate, rel=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"matrices": MEAN}, "give covariance"),
        ({"matrices": MEAN, "covariance": np.eye(3)}, "9 cells"),
        ({"matrices": MEAN, "covariance": np.tri(9)}, "symmetric"),
        ({"matrices": YEARS, "weights": np.eye(3)}, "independent"),
        ({"matrices": [MEAN, -MEAN]}, "not negative"),
        ({"matrices": [MEAN, MEAN[:2, :2]]}, "one size"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.small_noise_growth(**arguments)


def test_a_periodic_life_cycle_is_reported():
    """With one breeding age, each cohort meets one year's fecundity in three, so the true rate is known."""
    U, F = np.diag([0.5, 0.5], -1), np.diag([5.0], 2)
    with pytest.warns(lk.EigenWarning, match="period 3"):
        result = lk.small_noise_growth([U + 0.98 * F, U + 1.02 * F])
    true_loss = -np.log([0.98, 1.02]).mean() / 3
    assert np.log(result.growth_rate_of_mean) - result.log_growth_rate == pytest.approx(true_loss / 3, rel=1e-3)
    with pytest.warns(lk.EigenWarning, match="period 3"):
        lk.ltre3(ref.lefkomat([(U, scale * F) for scale in (0.9, 1.1, 1, 1.2)], patches=("A", "B")), sna_ltre=True)
