"""Small simulated models, and plain LAPACK answers for them."""

import numpy as np
import pandas as pd
from scipy import sparse

import pylefko as lk

STAGES = pd.DataFrame(
    {
        "stage_id": [1, 2, 3],
        "stage": ["seed", "small", "large"],
        "original_size": [0.0, 1.0, 2.0],
        "repstatus": [0, 0, 1],
        "entrystage": [1, 0, 0],
    }
)
SURVIVAL = np.array([[0.2, 0, 0], [0.3, 0.4, 0.1], [0, 0.3, 0.7]])
FECUNDITY = np.array([[0, 0, 2.0], [0, 0, 0], [0, 0, 0]])


def from_matrices(matrices, patches=("A",), pops=None, ahstages=STAGES, **fields):
    """A LefkoMat whose first row is fecundity, with the years running fastest."""
    years = len(matrices) // len(patches)
    labels = pd.DataFrame(
        {
            "pop": np.repeat(pops or ["1"] * len(patches), years),
            "patch": np.repeat(patches, years),
            "year2": [str(2001 + year) for year in range(years)] * len(patches),
        }
    )
    top = sparse.diags_array(np.eye(1, matrices[0].shape[0])[0])
    fecundity = [top @ matrix for matrix in matrices]
    survival = [matrix - part for matrix, part in zip(matrices, fecundity, strict=True)]
    return lk.LefkoMat(A=list(matrices), U=survival, F=fecundity, ahstages=ahstages, labels=labels, **fields)


def plant(seed=0, patches=("A", "B"), years=3, noise=0.3, pops=None):
    """Annual matrices with independent noise in every cell."""
    factors = np.random.RandomState(seed).uniform(1 - noise, 1 + noise, (len(patches) * years, 3, 3))
    return from_matrices(list(((SURVIVAL + FECUNDITY) * factors).round(4)), patches, pops)


def with_history(mpm, devries=False, store=np.asarray):
    """The historical form of a model that has no memory."""
    stages, count = mpm.ahstages, len(mpm.ahstages)
    if devries:
        prior = pd.DataFrame([[count + 1, "AlmostBorn", 0.0, 0, 0]], columns=stages.columns)
        stages = pd.concat([stages, prior], ignore_index=True)
    before, now = np.divmod(np.arange(count * len(stages)), count)
    ids, names = stages["stage_id"].to_numpy(), stages["stage"].to_numpy()
    pairs = {"stage_id_2": ids[now], "stage_id_1": ids[before], "stage_2": names[now], "stage_1": names[before]}
    newborn = np.outer(now == 0, now == count - 1) & devries
    allowed = before[:, None] == np.where(newborn, count, now)
    matrices = [store(matrix[np.ix_(now, now)] * allowed) for matrix in mpm.A]
    kind = "devries" if devries else "ehrlen"
    return from_matrices(
        matrices, mpm.labels["patch"].unique(), ahstages=stages, hstages=pd.DataFrame(pairs), kind=kind
    )


def growth(matrix):
    return np.linalg.eigvals(matrix).real.max()


def vector(matrix):
    values, vectors = np.linalg.eig(matrix)
    found = vectors[:, values.real.argmax()].real
    return found / found.sum()


def finite_differences(function, shape, step=1e-6):
    """The derivative of `function` of a change to each cell."""
    units = np.eye(np.prod(shape)).reshape(-1, *shape) * step
    return np.reshape([(function(unit) - function(-unit)) / (2 * step) for unit in units], shape)
