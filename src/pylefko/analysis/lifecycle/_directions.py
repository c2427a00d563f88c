"""Directions in which a matrix can change: single cells, or the columns of a Jacobian."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import whole_number
from ...errors import MatrixError
from ._inputs import as_matrix


@dataclass(frozen=True, eq=False)
class Directions:
    """`count` sparse matrices E of `size` × `size`, as one list of cells. `owner` says which matrix a cell is in."""

    size: int
    count: int
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    owner: np.ndarray

    @classmethod
    def of_cells(cls, size: int, rows: np.ndarray, columns: np.ndarray) -> Directions:
        """One direction for each cell."""
        return cls(size, len(rows), rows, columns, np.ones(len(rows)), np.arange(len(rows)))

    @classmethod
    def of_matrices(cls, size: int, matrices: list[Any], argument: str) -> Directions:
        """One direction for each matrix. None is a matrix of zeros."""
        parts = [
            _cells((size, size) if matrix is None else as_matrix(matrix, argument), argument) for matrix in matrices
        ]
        if wrong := [part.shape for part in parts if part.shape != (size, size)]:
            raise MatrixError(f"A matrix in {argument} has shape {wrong[0]}, but U and F have shape {(size, size)}.")
        rows, columns, values = (np.concatenate([getattr(part, x) for part in parts]) for x in ("row", "col", "data"))
        owner = np.repeat(np.arange(len(parts)), [part.nnz for part in parts])
        return cls(size, len(parts), rows, columns, values, owner)

    @classmethod
    def of_jacobian(cls, size: int, jacobian: Any, argument: str) -> Directions:
        """One direction for each column of d vec M / dθᵀ."""
        cells = _cells(as_matrix(jacobian, argument), argument)
        if cells.shape[0] != size**2:
            raise MatrixError(
                f"{argument} must have {size**2:,} rows (the cells in column-major order) and a column for each "
                f"parameter, but has shape {cells.shape}. A list or dict of {size} × {size} matrices also serves."
            )
        columns, rows = np.divmod(cells.row, size)
        return cls(size, cells.shape[1], rows, columns, cells.data, cells.col)

    def between(self, first: int, stop: int) -> Directions:
        """Some of the directions."""
        kept = (self.owner >= first) & (self.owner < stop)
        cells = (self.rows[kept], self.columns[kept], self.values[kept], self.owner[kept] - first)
        return Directions(self.size, min(stop, self.count) - first, *cells)

    def times(self, vector: np.ndarray, transposed: bool = False) -> sparse.csc_array:
        """A column E vector (or Eᵀ vector) for each direction."""
        rows, columns = (self.columns, self.rows) if transposed else (self.rows, self.columns)
        return sparse.csc_array((self.values * vector[columns], (rows, self.owner)), shape=(self.size, self.count))

    def slopes(self, derivatives: np.ndarray) -> np.ndarray:
        """The derivative along each direction, from the derivative for each listed cell."""
        return np.bincount(self.owner, self.values * derivatives, self.count).astype(float)


def _cells(matrix: Any, argument: str) -> sparse.coo_array:
    cells = sparse.coo_array(matrix)
    if not np.isfinite(cells.data).all():
        raise MatrixError(f"{argument} has missing or infinite cells.")
    return cells


def commutation_matrix(m: int, n: int) -> sparse.csr_array:
    """The commutation (vec-permutation) matrix K, with K vec(X) = vec(Xᵀ) for every m × n matrix X.

    Args:
        m: The rows of X.
        n: The columns of X.

    Returns:
        A sparse mn × mn permutation matrix. vec stacks columns.
    """
    m, n = whole_number(m, "m", minimum=1), whole_number(n, "n", minimum=1)
    source = np.arange(m * n).reshape((m, n), order="F").ravel()
    return sparse.csr_array((np.ones(m * n), source, np.arange(m * n + 1)), shape=(m * n, m * n))
