"""The density functions on their own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylefko as lk

pytestmark = pytest.mark.filterwarnings("error")


def test_equilibria():
    assert lk.ricker3(10, 2.5, 0.01)[-1] == pytest.approx(np.log(2.5) / 0.01)
    assert lk.logistic3(10, 200, lambda_=1.8)[-1] == pytest.approx(200 * (1 - 1 / 1.8))


def test_beverton_holt_follows_its_closed_form():
    capacity, time = 150, np.arange(16)
    assert_allclose(lk.beverton3(10, 2.5, 0.01, 15), capacity * 10 / (10 + (capacity - 10) * 2.5**-time))


def test_usher_with_separate_sizes():
    values = lk.usher3(8, np.log(3), 0, time_steps=2, separate_N=[0, 1, 9])
    assert_allclose(values, [8, 4, 1])
    with pytest.warns(lk.ProjectionWarning, match="time_steps is set to 2"):
        assert_allclose(lk.usher3(8, np.log(3), 0, separate_N=[0, 1, 9]), values)


def test_a_lag_reaches_before_the_start():
    assert_allclose(lk.ricker3(1, 2, 0, time_steps=4, time_lag=2), [1, 2, 2, 4, 4])
    assert_allclose(lk.ricker3(1, 2, 0, time_steps=4, time_lag=2, pre0_subs=True, pre0_value=5), [1, 10, 2, 20, 4])


def test_limits():
    assert lk.logistic3(30, 20, time_steps=1)[1] == -15
    assert lk.logistic3(30, 20, time_steps=1, beta=10)[1] == 15
    assert lk.logistic3(30, 20, time_steps=1, substoch=1)[1] == 0
    assert lk.beverton3(0.6, 2, 0, time_steps=1, substoch=2)[1] == 1


def test_overflow_is_infinity():
    with pytest.warns(lk.ProjectionWarning, match="overflow at step 2"):
        assert_allclose(lk.ricker3(1, 1e200, 0, time_steps=3), [1, 1e200, np.inf, np.inf])


@pytest.mark.parametrize(
    "options", [{"start_value": 0}, {"alpha": -1}, {"beta": -1}, {"time_steps": 0}, {"time_lag": 0}, {"substoch": 3}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises(lk.ArgumentError, match=next(iter(options))):
        lk.beverton3(**{"start_value": 1, "alpha": 1, "beta": 1, **options})
