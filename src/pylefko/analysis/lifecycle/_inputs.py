"""Checks on the matrices of a life cycle, and the choice of matrices from a LefkoMat."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label, name_some, suggest, warn, whole_number
from ...errors import ArgumentError, DataWarning, MatrixError
from ...matrices._lefkomat import LefkoMat
from ...matrices._storage import Matrix, column_sums, stored
from ...matrices.editing._mean import WHOLE_POPULATION
from ._states import States

ROUNDING = 1e-8  # a column sum this near to 1 is 1


def as_matrix(matrix: Any, name: str) -> Matrix:
    """`matrix` as a two-dimensional float array, dense or sparse as it came."""
    if isinstance(matrix, LefkoMat):
        raise ArgumentError(f"{name} must be a matrix. For a LefkoMat, use from_lefkomat(mpm, ...).")
    try:
        matrix = matrix if sparse.issparse(matrix) else np.asarray(matrix)
        if matrix.dtype.kind == "c":
            raise TypeError("complex cells")
        matrix = matrix.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise MatrixError(f"{name} must be a dense or sparse matrix of real numbers.") from error
    if matrix.ndim != 2:
        raise MatrixError(f"{name} must be one matrix, with two dimensions, but has shape {matrix.shape}.")
    return matrix


def checked_matrices(U: Any, F: Any, stages: Any) -> tuple[Matrix, Matrix, States]:
    """Private copies of U and F, dense when small and CSC when large, with their states."""
    frames = [matrix for matrix in (U, F) if isinstance(matrix, pd.DataFrame)]
    if frames:
        columns = list(frames[0].columns)
        U, F = _by_label(U, columns, "U"), _by_label(F, columns, "F")
        stages = columns if stages is None else stages
    U, F = as_matrix(U, "U"), as_matrix(F, "F")
    if U.shape[0] != U.shape[1] or U.shape != F.shape or U.shape[0] == 0:
        raise MatrixError(
            f"U and F must both have one row and one column for each stage, but U has shape {U.shape} "
            f"and F has shape {F.shape}."
        )
    states = stages if isinstance(stages, States) else States.named(stages, U.shape[0])
    if len(states) != U.shape[0]:
        raise MatrixError(f"The matrices have shape {U.shape}, but there are {len(states)} stages.")
    U, F = checked_cells(U, "U", states), checked_cells(F, "F", states)
    survival = column_sums(U)
    excess = np.flatnonzero(survival > 1 + ROUNDING)
    if excess.size:
        raise MatrixError(
            f"Survival is above 1 in {states.describe(excess)}: a column of U sums to {survival.max():.10g}. "
            "Scale the column down, or move reproduction (clonal too) to F."
        )
    return U, F, states


def _by_label(matrix: Any, columns: list[Any], name: str) -> Any:
    """A DataFrame in the order of `columns`. Rows that are merely numbered follow the frame's own columns."""
    if not isinstance(matrix, pd.DataFrame) or matrix.shape[0] != matrix.shape[1]:
        return matrix
    if isinstance(matrix.index, pd.RangeIndex):
        matrix = matrix.set_axis(matrix.columns, axis=0)
    if not set(matrix.index) == set(matrix.columns) == set(columns):
        raise MatrixError(f"The rows and columns of {name} must all be labelled {name_some(columns)}.")
    return matrix.loc[columns, columns]


def checked_cells(matrix: Matrix, name: str, states: States) -> Matrix:
    """A private copy of a matrix whose cells are finite and not negative."""
    matrix = stored(matrix).copy()
    if sparse.issparse(matrix):
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    values = matrix.data if sparse.issparse(matrix) else matrix
    if not (np.isfinite(values) & (values >= 0)).all():
        cells = sparse.coo_array(matrix)
        first = np.flatnonzero(~np.isfinite(cells.data) | (cells.data < 0))[0]
        raise MatrixError(
            f"{name} holds {cells.data[first]:g} for the step from {states.describe(cells.col[first])} to "
            f"{states.describe(cells.row[first])}. Cells must be finite and not negative."
        )
    return matrix


def require_lefkomat(mpm: Any) -> LefkoMat:
    if not isinstance(mpm, LefkoMat):
        raise ArgumentError(f"mpm must be a LefkoMat, not {type(mpm).__name__}.")
    return mpm


def matching(mpm: LefkoMat, pop: Any = None, patch: Any = None, year: Any = None) -> np.ndarray:
    """The positions of the matrices with these labels. None matches any."""
    kept = np.ones(len(require_lefkomat(mpm).A), dtype=bool)
    for argument, column, wanted in (("pop", "pop", pop), ("patch", "patch", patch), ("year", "year2", year)):
        if wanted is None:
            continue
        if column not in mpm.labels:
            raise ArgumentError(f"{argument}={wanted!r} cannot be used: the matrices have no {column} label.")
        labels = np.array([as_label(label) for label in mpm.labels[column]], dtype=object)
        if as_label(wanted) not in labels[kept]:
            raise ArgumentError(f"No matrix has {argument}={wanted!r}. {suggest(wanted, labels[kept])}")
        kept &= labels == as_label(wanted)
    return np.flatnonzero(kept)


def one_matrix(mpm: LefkoMat, matrix: int | None, pop: Any, patch: Any, year: Any) -> int:
    """The position of the one matrix that a position, or labels, or both, pick out."""
    positions = matching(mpm, pop, patch, year)
    if matrix is not None:
        if whole_number(matrix, "matrix") not in positions:
            raise ArgumentError(f"matrix={matrix} is not one of the positions on offer: {name_some(positions)}.")
        return int(matrix)
    if len(positions) > 1:
        raise ArgumentError(
            f"{len(positions)} matrices fit. Pick one by its position (matrix=0 is the first) or by pop, patch and "
            "year, or use life_history for them all."
        )
    return int(positions[0])


def matrices_by(mpm: LefkoMat, by: str, pop: Any, patch: Any, year: Any) -> tuple[np.ndarray, list[str]]:
    """The positions and labels of matrices that differ in one label: "year", "patch" or "pop"."""
    positions, column = matching(mpm, pop, patch, year), "year2" if by == "year" else by
    if column not in mpm.labels:
        raise ArgumentError(f"The matrices have no {column} label. Use those from before lmean.")
    if by == "patch" and "year2" not in mpm.labels:
        positions = _without_population_mean(mpm, positions)
    labels = mpm.labels.iloc[positions]
    names = [as_label(label) for label in labels[column]]
    inner = ("year2",) if by == "pop" else ("pop", "patch", "year2")  # populations may differ in their patches' names
    if len(set(names)) < len(names) or any(
        labels[name].nunique() > 1 for name in inner if name in labels and name != column
    ):
        others = [name.removesuffix("2") for name in labels if name != column and labels[name].nunique() > 1]
        raise ArgumentError(f"There must be one matrix for each {by}. Pick one {' and one '.join(others) or 'set'}.")
    return positions, names


def _without_population_mean(mpm: LefkoMat, positions: np.ndarray) -> np.ndarray:
    """`lmean` lists the mean of the patches after them, under a label that a real patch may have too."""
    patches, last = positions[:-1], positions[-1]
    if not patches.size or as_label(mpm.labels["patch"].iloc[last]) != WHOLE_POPULATION:
        return positions
    mean = sum(mpm.A[position] for position in patches) / len(patches)
    if abs(mean - mpm.A[last]).max() <= ROUNDING * mpm.A[last].max():
        return patches
    if mpm.labels["pop"].iloc[positions].nunique() <= 1:
        warn(
            f"Patch {WHOLE_POPULATION!r} counts as a group, as it is not the mean of the others. If it is a "
            "population's mean, leave it out with lmean(matsout='patch').",
            DataWarning,
        )
    return positions


def label_of(mpm: LefkoMat, position: int) -> str:
    """The labels of one matrix, for a message."""
    return ", ".join(f"{name} {as_label(label)}" for name, label in mpm.labels.iloc[position].items())
