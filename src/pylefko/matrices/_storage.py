"""How a matrix is held: dense when small, sparse when large or when asked for."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse array

DENSE_LIMIT = 600  # states


def stored(matrix: Matrix, sparse_output: bool = False) -> Matrix:
    """`matrix` in the form that users receive."""
    if sparse_output or max(matrix.shape) > DENSE_LIMIT:
        return sparse.csc_array(matrix)
    return dense(matrix)


def dense(matrix: Matrix) -> np.ndarray:
    """`matrix` as a NumPy array."""
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix, dtype=float)


def count_nonzero(matrix: Matrix) -> int:
    return int(np.count_nonzero(matrix.data if sparse.issparse(matrix) else matrix))


def column_sums(matrix: Matrix) -> np.ndarray:
    return np.asarray(matrix.sum(axis=0)).ravel()
