"""Fixtures for the function-based builders."""

import warnings

import pytest

import pylefko as lk


@pytest.fixture(autouse=True)
def small_life_cycle():
    """The test plant has three sizes and, without juvenile models, seedlings that go nowhere."""
    warnings.simplefilter("ignore", lk.EvictionWarning)
    warnings.simplefilter("ignore", lk.DeadEndWarning)


@pytest.fixture(scope="session")
def orchid():
    return lk.datasets.orchid_example()


@pytest.fixture(scope="session")
def search_options():
    return {
        "historical": False,
        "approach": "glm",
        "suite": "main",
        "vitalrates": ["surv", "obs", "size", "repst", "fec"],
        "size": ["size3added", "size2added", "size1added"],
        "sizedist": "poisson",
        "size_trunc": True,
        "fecdist": "poisson",
        "patch": "patchid",
        "quiet": True,
    }


@pytest.fixture(scope="session")
def orchid_models(orchid, search_options):
    return lk.modelsearch(orchid.hfv, **search_options)
