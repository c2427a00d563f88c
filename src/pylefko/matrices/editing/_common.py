"""What the editing functions share: input checks, labels and the mapping over replicates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label, as_list, name_some, warn, whole_number
from ...errors import ArgumentError, DataWarning, MatrixError
from .._lefkomat import LefkoMat, LefkoMatList
from .._storage import Matrix, stored

Mpm = TypeVar("Mpm", LefkoMat, LefkoMatList)
Labels: TypeAlias = str | int | Iterable[str | int | None] | None

_TABLES = ("ahstages", "labels", "hstages", "agestages", "modelqc")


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


def transformed(
    mpm: LefkoMat, function: Callable[[Sequence[Matrix]], Iterable[Matrix]], sparse_output: bool = False, **fields: Any
) -> LefkoMat:
    """`mpm` with `function` applied to each of A, U and F.

    A is not rebuilt from U + F, since imported matrices may have no split, or clonal growth that is in neither part.
    """
    return with_matrices(mpm, function(mpm.A), function(mpm.U), function(mpm.F), sparse_output, **fields)


def with_matrices(
    mpm: LefkoMat,
    A: Iterable[Matrix],
    U: Iterable[Matrix],
    F: Iterable[Matrix],
    sparse_output: bool = False,
    **fields: Any,
) -> LefkoMat:
    """`mpm` with other matrices and `fields`, held sparse if `mpm` is. It shares nothing with `mpm`."""
    sparse_output = sparse_output or sparse.issparse(mpm.U[0])
    A, U, F = ([stored(matrix, sparse_output).copy() for matrix in part] for part in (A, U, F))
    tables = {name: mpm[name].copy() for name in _TABLES if mpm[name] is not None}
    return replace(mpm, A=A, U=U, F=F, **(tables | fields))


def cells_of(matrix: Matrix) -> np.ndarray:
    """The values that a matrix stores."""
    return matrix.data if sparse.issparse(matrix) else matrix


def unsplit(A: Matrix) -> Matrix:
    """The U or F of a matrix whose split is unknown: NaN wherever A is not zero."""
    part = A.copy()
    cells_of(part)[cells_of(part) != 0] = np.nan
    return part


def is_split(U: Matrix) -> bool:
    return not np.isnan(cells_of(U)).any()


def surplus(A: Matrix, part: Matrix) -> Matrix:
    """A - part, with zero where they differ only by rounding."""
    difference = A - part
    return difference * (abs(difference) > 1e-12 * abs(A))


def warn_unused(reason: str, **given: bool) -> None:
    """Name the arguments that were given although they have no meaning here."""
    if names := [name for name, was_given in given.items() if was_given]:
        warn(f"Not used, because {reason}: {', '.join(names)}.", DataWarning)


def labels_given(value: Any) -> list[str]:
    """The labels in an argument, as text, without missing ones."""
    return [label for label in map(as_label, as_list(value)) if label]


def labelled(labels: pd.DataFrame, column: str, wanted: list[str], argument: str) -> np.ndarray:
    """Whether each matrix has one of the labels wanted, all of which must occur. No labels means every matrix."""
    if not wanted:
        return np.ones(len(labels), dtype=bool)
    if column not in labels:
        raise ArgumentError(f"{argument} cannot be used: these matrices have no {column} labels. Are they means?")
    known = label_column(labels, column)
    for label in wanted:
        if label not in known:
            raise ArgumentError(
                f"No matrix has {argument} {label!r}. Choose from: {name_some(dict.fromkeys(known), 20)}."
            )
    return np.isin(known, wanted)


def positions_of(numbers: Any, count: int, argument: str) -> list[int]:
    """Numbers from 1 to `count`, as positions from 0."""
    checked = [whole_number(number, f"{argument} (counted from 1)", minimum=1) for number in as_list(numbers)]
    if max(checked, default=0) > count:
        raise ArgumentError(f"{argument} must be from 1 to {count}, not {max(checked)}.")
    return [number - 1 for number in checked]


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
    first: Any = value[0] if isinstance(value, Sequence) and len(value) else None
    if hasattr(first, "ndim"):
        return bool(first.ndim == 1)
    return isinstance(first, list | tuple) and len(first) > 0 and np.isscalar(first[0])


def _square(item: Any, name: str) -> Matrix:
    try:
        matrix = sparse.csc_array(item, dtype=float, copy=True) if sparse.issparse(item) else np.array(item, float)
    except (TypeError, ValueError) as error:
        raise MatrixError(f"{name} must be a rectangular array of numbers.") from error
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise MatrixError(f"{name} must be square, but has shape {matrix.shape}.")
    if not np.isfinite(cells_of(matrix)).all():
        cells = sparse.coo_array(matrix)
        first = np.argmin(np.isfinite(cells.data))
        raise MatrixError(
            f"{name} holds {cells.data[first]} in row {cells.row[first] + 1}, column {cells.col[first] + 1} "
            "(counted from 1). Every cell needs a finite number."
        )
    return matrix
