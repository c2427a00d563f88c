"""Small simulated matrices of every kind."""

import numpy as np
import pandas as pd

import pylefko as lk
from pylefko.matrices._storage import dense
from pylefko.stages._statespace import StateSpace

STAGES = ["seed", "small", "large"]
FRAME = lk.sf_create([0, 1, 2], STAGES, repstatus=[0, 1, 1], immstatus=[1, 0, 0], matstatus=[0, 1, 1])
U = np.array([[0.1, 0, 0], [0.2, 0.4, 0.1], [0, 0.3, 0.7]])
F = np.array([[0, 0.5, 2.0], [0, 0, 0], [0, 0, 0]])
A = U + F
AGESTAGES = pd.DataFrame({"stage": STAGES * 3, "age": np.repeat([1, 2, 3], 3)})
AGE_U, AGE_F = np.kron([[0, 0, 0], [1, 0, 0], [0, 1, 1]], U), np.kron([[1, 1, 1], [0, 0, 0], [0, 0, 0]], F)
KINDS = ["stage", "ehrlen", "devries", "reduced", "agestage", "leslie"]


def sites(**options):
    """Five matrices: A times 1, 0.9, 0.8, 0.7 and 0.6."""
    labels = {"poporder": list("xxxxy"), "patchorder": list("AABBA"), "yearorder": [2001, 2002, 2001, 2002, 2001]}
    return lk.create_lM([A * (1 - k / 10) for k in range(5)], FRAME, **labels, **options)


def of_kind(kind):
    """One matrix. All but the Leslie matrix have the λ of A."""
    plain = lk.create_lM(A, FRAME)
    if kind in ("ehrlen", "devries"):
        return lk.hist_null(plain, 1 + (kind == "devries"))
    if kind == "reduced":  # a seed cannot grow large in one step
        full, keep = lk.hist_null(plain), [0, 1, 3, 4, 5, 6, 7, 8]
        return lk.create_lM(full.A[0][np.ix_(keep, keep)], FRAME, full.hstages.iloc[keep], historical=True)
    if kind == "agestage":
        return lk.create_lM(AGE_U + AGE_F, FRAME, agestages=AGESTAGES, agebystage=True)
    if kind == "leslie":
        survival, ages = np.array([[0, 0, 0], [0.3, 0, 0], [0, 0.5, 0.6]]), StateSpace.of_ages(0, 2, (1, 2), True)
        return lk.LefkoMat(A=[survival + F], U=[survival], F=[F.copy()], labels=plain.labels, **ages.fields())
    return plain


def growth(matrix):
    return np.abs(np.linalg.eigvals(dense(matrix))).max()


def cells(mpm, part="A", number=0):
    """The non-zero cells of a matrix by the names of their (from, to) states."""
    names, matrix = mpm.state_names, dense(mpm[part][number])
    return {(names[column], names[row]): matrix[row, column] for row, column in np.argwhere(matrix)}
