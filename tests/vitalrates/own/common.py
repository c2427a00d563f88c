"""A simulated census of the test plant, and the cells of its matrices that show each rate."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.matrices.kernel import plant
from tests.matrices.kernel.plant import F1, SD, D

COUNTS = np.arange(1, 4)  # the sizes of the flowering stages


def simulate():
    generator = np.random.default_rng(5)
    rows = pd.DataFrame(product(range(200), plant.YEARS), columns=["individ", "year2"])
    rows["patchid"] = np.where(rows["individ"] % 2, "A", "B")
    rows["sizea2"] = generator.integers(0, 6, len(rows))
    rows["repstatus2"] = generator.integers(0, 2, len(rows))
    rows["indcova2"] = generator.choice(["dry", "moist", "wet"], len(rows))
    quality = generator.normal(0, 0.7, 200)[rows["individ"]] + 0.5 * (rows["year2"] - 2002) + rows["individ"] % 2 / 2
    mean = np.exp(0.5 + 0.1 * rows["sizea2"] + 0.3 * quality)
    rows["alive3"] = generator.binomial(1, expit(0.2 * rows["sizea2"] + quality))
    rows["sizea3"] = generator.negative_binomial(3, 3 / (3 + mean))
    rows["feca2"] = generator.negative_binomial(4, 4 / (4 + 2 * mean)) * generator.binomial(1, 0.7, len(rows))
    rows["height"] = generator.normal(2 + 0.2 * rows["sizea2"] + 0.5 * quality, 0.6)
    rows["mass"] = generator.gamma(6, mean / 6)
    return rows


def build(**arguments):
    """Matrices in which every survivor flowers."""
    return plant.build(**{"surv_model": 1.0} | arguments)


def adults(mpm, **columns):
    """The census rows that the adult stages stand for, matrix by matrix."""
    stages = pd.DataFrame({"sizea2": [0, 1, 2, 3, 1, 2, 3], "repstatus2": [0] * 4 + [1] * 3})
    occasions = pd.DataFrame({"patchid": mpm.labels["patch"], "year2": mpm.labels["year2"].astype(int)})
    return occasions.merge(stages, how="cross").assign(**columns)


def flowering(mpm, **columns):
    return adults(mpm, **columns).query("repstatus2 == 1").reset_index(drop=True)


def survival(mpm):
    """For each row of `adults`, from matrices without a size model."""
    return np.concatenate([U[F1, D:] for U in mpm.U])


def sizes(mpm):
    """For each row of `adults`, the probabilities of the sizes 1, 2 and 3."""
    return np.vstack([U[F1:, D:].T for U in mpm.U])


def fecundity(mpm):
    """For each row of `flowering`."""
    return np.concatenate([F[SD, F1:] for F in mpm.F]) / 0.4


def binned(distribution):
    """The probabilities of the three size bins under a continuous distribution with a row for each adult."""
    return distribution.cdf(COUNTS + 0.5) - distribution.cdf(COUNTS - 0.5)
