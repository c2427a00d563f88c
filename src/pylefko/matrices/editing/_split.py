"""Checks on imported matrices, and their split into survival and fecundity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label, as_list, is_missing, suggest, warn
from ...errors import DataWarning, MatrixError, StageError, SurvivalWarning
from ...stages._statespace import StateSpace
from .._diagnostics import name_largest, name_states
from .._storage import Matrix, column_sums, count_nonzero, stored
from ._common import is_one_matrix, positions_of, square_matrices, surplus

_ROUNDING = 1e-8


def rate_matrices(value: Any, argument: str, space: StateSpace) -> list[Matrix]:
    """Checked copies of matrices over these states. A DataFrame that is labelled with the states is put in order."""
    items = [value] if is_one_matrix(value) else value
    if isinstance(items, list | tuple):
        items = [_in_state_order(item, space) if isinstance(item, pd.DataFrame) else item for item in items]
    matrices = [stored(matrix) for matrix in square_matrices(items, argument)]
    if (size := matrices[0].shape[0]) != len(space):
        raise MatrixError(f"{argument} is {size} × {size}, but there are {len(space)} states. Check the stages.")
    for number, matrix in enumerate(matrices, start=1):
        _refuse_negative(matrix, f"Matrix {number} of {argument}")
    return matrices


def entry_stages(entrystage: Any, ahstages: pd.DataFrame) -> np.ndarray:
    """Whether each row of `ahstages` is one of these names, or of these numbers counted from 1."""
    names, entry = [as_label(stage) for stage in ahstages["stage"]], np.zeros(len(ahstages), dtype=bool)
    for stage in [stage for stage in as_list(entrystage) if not is_missing(stage)] or [1]:
        if isinstance(stage, str) and stage not in names:
            raise StageError(f"entrystage names {stage!r}, which is not a stage. {suggest(stage, names)}")
        entry[names.index(stage) if isinstance(stage, str) else positions_of(stage, len(names), "entrystage")] = True
    return entry


def possible_moves(space: StateSpace, cells: sparse.coo_array) -> tuple[np.ndarray, np.ndarray]:
    """Whether survivors, and whether newborns, can make the move that each cell stands for."""
    at = cells.col, space.now[cells.row]
    return space.survivor_rows()[at] == cells.row, space.newborn_rows()[at] == cells.row


def split(A: Sequence[Matrix], space: StateSpace, entrystage: Any) -> tuple[list[Matrix], list[Matrix]]:
    """U and F. Fecundity leads from a reproductive stage to an entry stage, or where no survivor can go."""
    entry, fertile = entry_stages(entrystage, space.ahstages), space.ahstages["repstatus"].to_numpy() == 1
    U: list[Matrix] = []
    F: list[Matrix] = []
    for number, matrix in enumerate(A, start=1):
        cells = sparse.coo_array(matrix)
        survivor, newborn = possible_moves(space, cells)
        if (impossible := ~survivor & ~newborn & (cells.data != 0)).any():
            source, target = space.names([cells.col[impossible][0], cells.row[impossible][0]])
            message = f"Matrix {number} leads from {source} to {target}, which cannot happen."
            warn(f"{message} Check the order of the states.", DataWarning)
        birth = newborn & (~survivor | (fertile[space.now[cells.col]] & entry[space.now[cells.row]]))
        for part, chosen in ((U, ~birth), (F, birth)):
            part.append(
                stored(sparse.coo_array((cells.data[chosen], (cells.row[chosen], cells.col[chosen])), cells.shape))
            )
    if not any(map(count_nonzero, F)):
        warn("No transition leads from a reproductive stage to entrystage, so F is all zero.", DataWarning)
    return U, F


def completed(parts: dict[str, list[Matrix]]) -> tuple[list[Matrix], list[Matrix], list[Matrix]]:
    """A, U and F from two or three of Amats, Umats and Fmats."""
    if len({len(matrices) for matrices in parts.values()}) > 1:
        counts = ", ".join(f"{name} has {len(matrices)}" for name, matrices in parts.items())
        raise MatrixError(f"The parts must have the same number of matrices, but {counts}.")
    if "Umats" in parts and "Fmats" in parts:
        A = [U + F for U, F in zip(parts["Umats"], parts["Fmats"], strict=True)]
        for number, (given, total) in enumerate(zip(parts.get("Amats", ()), A, strict=False), start=1):
            if abs(given - total).max() > _ROUNDING * total.max():
                raise MatrixError(f"Matrix {number} of Amats is not Umats + Fmats. Give only two of them.")
        return A, parts["Umats"], parts["Fmats"]
    known = "Umats" if "Umats" in parts else "Fmats"
    rest = [surplus(A, part) for A, part in zip(parts["Amats"], parts[known], strict=True)]
    for number, matrix in enumerate(rest, start=1):
        _refuse_negative(matrix, f"Matrix {number} of Amats - {known}")
    return (parts["Amats"], parts[known], rest) if known == "Umats" else (parts["Amats"], rest, parts[known])


def warn_of_survival(U: Sequence[Matrix], space: StateSpace, labels: pd.DataFrame) -> None:
    survival = np.array([column_sums(matrix) for matrix in U])
    if (excess := np.fmax.reduce(survival) > 1 + _ROUNDING).any():
        warn(
            f"Survival is above 1 from {name_states(space, excess)}; it reaches {name_largest(survival, labels)}. "
            "Check that columns are the state now, and that no fecundity is counted as survival.",
            SurvivalWarning,
        )


def _in_state_order(frame: pd.DataFrame, space: StateSpace) -> pd.DataFrame:
    names = space.names()
    columns, index = ([as_label(label) for label in axis] for axis in (frame.columns, frame.index))
    if sorted(columns) != sorted(names) or len(frame) != len(names):
        return frame
    frame = frame.set_axis(columns, axis=1).set_axis(index if sorted(index) == sorted(names) else columns, axis=0)
    return frame.loc[names, names]


def _refuse_negative(matrix: Matrix, name: str) -> None:
    if matrix.min() < 0:
        cells = sparse.coo_array(matrix)
        lowest = cells.data.argmin()
        raise MatrixError(
            f"{name} holds {cells.data[lowest]:g} in row {cells.row[lowest] + 1}, column {cells.col[lowest] + 1} "
            "(counted from 1). Rates cannot be negative."
        )
