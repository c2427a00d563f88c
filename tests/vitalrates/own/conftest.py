"""Fixtures for other libraries' models."""

import warnings

import pytest

import pylefko as lk
from tests.vitalrates.own.common import simulate


@pytest.fixture(autouse=True)
def small_life_cycle():
    """With most rates left as constants, the test plant's matrices are not a whole life cycle."""
    for category in (lk.EvictionWarning, lk.DeadEndWarning, lk.SurvivalWarning):
        warnings.simplefilter("ignore", category)


@pytest.fixture(scope="session")
def census():
    return simulate()
