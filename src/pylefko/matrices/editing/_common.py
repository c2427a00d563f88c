"""What the editing functions share: input checks, labels and the mapping over replicates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label
from ...errors import ArgumentError, MatrixError
from .._lefkomat import LefkoMat, LefkoMatList
from .._storage import Matrix, stored


def require_mpm(value: Any, argument: str) -> LefkoMat:
    """`value`, which must be a LefkoMat with one row of labels for each matrix."""
    if not isinstance(value, LefkoMat):
        raise ArgumentError(f"{argument} must be a LefkoMat, not {type(value).__name__}. create_lM makes one.")
    counts = [len(value.A), len(value.U), len(value.F), len(value.labels)]
    if len(set(counts)) > 1 or not counts[0]:
        raise MatrixError(f"{argument} must have as many A, U and F matrices as rows of labels, but has {counts}.")
    return value


def each_replicate(function: Callable[[LefkoMat], LefkoMat], mpm: Any, argument: str) -> Any:
    """Apply `function` to a LefkoMat, or to each one in a LefkoMatList."""
    if isinstance(mpm, LefkoMatList):
        return LefkoMatList(function(require_mpm(replicate, argument)) for replicate in mpm)
    return function(require_mpm(mpm, argument))


def is_sparse(mpm: LefkoMat) -> bool:
    return bool(sparse.issparse(mpm.A[0]))


def with_matrices(
    mpm: LefkoMat, U: Iterable[Matrix], F: Iterable[Matrix], *, sparse_output: bool = False, **fields: Any
) -> LefkoMat:
    """`mpm` with other matrices and `fields`, held sparse if `mpm` is. It shares no table with `mpm`."""
    sparse_output = sparse_output or is_sparse(mpm)
    U, F = ([stored(matrix, sparse_output) for matrix in part] for part in (U, F))
    tables = {name: table.copy() for name, table in vars(mpm).items() if isinstance(table, pd.DataFrame)}
    return replace(mpm, A=[u + f for u, f in zip(U, F, strict=True)], U=U, F=F, **(tables | fields))


def label_column(labels: pd.DataFrame, name: str) -> list[str]:
    """A column of labels as text; "1" throughout where there is no such column."""
    if name not in labels:
        return ["1"] * len(labels)
    return [as_label(label) or "1" for label in labels[name].tolist()]


def square_matrices(value: Any, argument: str) -> list[Matrix]:
    """Copies, as floats, of one matrix or of a sequence of matrices that are square, finite and of one shape."""
    if not (sparse.issparse(value) or isinstance(value, Sequence | np.ndarray | pd.DataFrame)) or isinstance(
        value, str
    ):
        raise ArgumentError(f"{argument} must be a matrix or a list of matrices, not {type(value).__name__}.")
    items = [value] if is_one_matrix(value) else list(value)
    if not items:
        raise ArgumentError(f"{argument} holds no matrices.")
    matrices = [_square(item, f"Matrix {number} of {argument}") for number, item in enumerate(items, start=1)]
    for number, matrix in enumerate(matrices, start=1):
        if matrix.shape != matrices[0].shape:
            raise MatrixError(
                f"Matrix {number} of {argument} has shape {matrix.shape}, but the first has {matrices[0].shape}. "
                "All must have the same stages."
            )
    return matrices


def is_one_matrix(value: Any) -> bool:
    """Whether `value` is a single matrix (which may be a list of rows), and not a sequence of matrices."""
    if hasattr(value, "ndim"):
        return bool(value.ndim == 2)
    first = value[0] if isinstance(value, Sequence) and len(value) else None
    if hasattr(first, "ndim"):
        return bool(np.ndim(first) == 1)
    return isinstance(first, list | tuple) and len(first) > 0 and np.isscalar(first[0])


def _square(item: Any, name: str) -> Matrix:
    try:
        matrix = sparse.csc_array(item, dtype=float, copy=True) if sparse.issparse(item) else np.array(item, float)
    except (TypeError, ValueError) as error:
        raise MatrixError(f"{name} must be a rectangular array of numbers.") from error
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise MatrixError(f"{name} must be square, but has shape {matrix.shape}.")
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        cells = sparse.coo_array(matrix)
        first = np.argmin(np.isfinite(cells.data))
        raise MatrixError(
            f"{name} holds {cells.data[first]} in row {cells.row[first] + 1}, column {cells.col[first] + 1} "
            "(counted from 1). Every cell needs a finite number."
        )
    return matrix
