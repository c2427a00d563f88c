"""Small models to draw."""

import numpy as np
import pytest

import pylefko as lk


@pytest.fixture(autouse=True)
def close_figures():
    import matplotlib.pyplot as plt

    yield
    plt.close("all")


@pytest.fixture(scope="session")
def plant():
    """Three stages in two patches and two years. The top right cell is the only fecundity."""
    stages = lk.sf_create([1, 2, 3], stagenames=["seed", "small", "large"], repstatus=[0, 0, 1])
    matrices = [
        np.array([[0.1, 0, seeds], [0.3, 0.4, shrink], [0, grow, 0.7]])
        for seeds, shrink, grow in [(2, 0.1, 0.3), (0.5, 0.2, 0.4), (3, 0.05, 0.1), (1, 0.25, 0.2)]
    ]
    return lk.create_lM(matrices, stages, entrystage=1, patchorder=list("AABB"), yearorder=[2001, 2002] * 2)


@pytest.fixture(scope="session")
def orchid():
    """Models of the simulated orchid, with one year's ahistorical and historical (2,916 states) matrices."""
    example = lk.datasets.orchid_example()
    models = lk.modelsearch(
        example.hfv,
        historical=False,
        approach="glm",
        suite="main",
        vitalrates=["surv", "obs", "size", "repst", "fec"],
        size=["size3added", "size2added", "size1added"],
        sizedist="poisson",
        size_trunc=True,
        fecdist="poisson",
        n_jobs=1,
    )
    life = {"stageframe": example.stageframe, "modelsuite": models, "eviction": "ends", "year": 2005}
    return {
        "hfv": example.hfv,
        "models": models,
        "mpm2": lk.flefko2(supplement=example.supplement2, **life),
        "mpm3": lk.flefko3(supplement=example.supplement3, **life),
        "devries": lk.flefko3(supplement=example.supplement3, format="deVries", **life),
    }
