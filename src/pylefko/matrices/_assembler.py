"""The one assembler: tables of rates in, a LefkoMat out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import MatrixError
from ._assembly_plan import Plan
from ._diagnostics import Flows, warn_of_flaws
from ._lefkomat import LefkoMat, Sums
from ._storage import DENSE_LIMIT, Matrix, stored


@dataclass(frozen=True)
class Output:
    """The builders' arguments that shape the result and leave its numbers alone."""

    reduce: bool = False
    simple: bool = False
    sparse_output: bool = False


class Layout:
    """Turns tables into matrices. Tables that are zero in the same cells share the work on one sparsity pattern."""

    def __init__(self, rows: np.ndarray, sparse_output: bool = False) -> None:
        self._rows, self._possible = rows, rows >= 0
        self._sparse = sparse_output or len(rows) > DENSE_LIMIT
        self._filled = np.zeros(0, dtype=bool)

    def matrix(self, table: np.ndarray) -> Matrix:
        size = len(self._rows)
        filled = (table != 0) & self._possible
        if not np.array_equal(filled, self._filled):
            self._filled, self._cells = filled, np.flatnonzero(filled)
            self._indices = self._rows.take(self._cells).astype(np.int32)
            self._indptr = np.append(0, filled.sum(axis=1).cumsum()).astype(np.int32)
        values = table.take(self._cells)
        if self._sparse:
            return sparse.csc_array((values, self._indices.copy(), self._indptr.copy()), shape=(size, size))
        matrix = np.zeros((size, size))
        matrix[self._indices, self._cells // table.shape[1]] = values
        return matrix


def assemble(
    plan: Plan, tables: Iterable[tuple[np.ndarray, np.ndarray]], labels: pd.DataFrame, output: Output, **fields: Any
) -> LefkoMat:
    """Build a LefkoMat, and warn of dead ends and impossible survival.

    Args:
        plan: The states and the supplement.
        tables: For each row of `labels`, the tables of survival and of fecundity as `plan.edited` returns them.
        labels: `pop`, `patch` and `year2` of each matrix.
        output: The form of the result.
        fields: Further fields of the LefkoMat.
    """
    survival, fecundity = (Layout(rows, output.sparse_output) for rows in (plan.survivor_rows, plan.newborn_rows))
    U, F = [], []
    for survival_table, fecundity_table in tables:
        U.append(survival.matrix(survival_table))
        F.append(fecundity.matrix(fecundity_table))
    space, flows = plan.space, Flows.of(U, F)
    warn_of_flaws(flows, space, labels)
    if output.reduce:
        keep = np.flatnonzero(flows.entered | flows.left)
        if not len(keep):
            raise MatrixError("Every matrix is all zero, so reduce=True would leave no state.")
        space = space.subset(keep)
        U, F = ([submatrix(matrix, keep, output.sparse_output) for matrix in part] for part in (U, F))
    A = Sums(U, F) if output.simple else list(Sums(U, F))
    return LefkoMat(A=A, U=U, F=F, labels=labels, **space.fields(), **fields)


def submatrix(matrix: Matrix, keep: np.ndarray, sparse_output: bool = False) -> Matrix:
    """The rows and columns `keep` of `matrix`."""
    return stored(matrix[:, keep][keep], sparse_output)
