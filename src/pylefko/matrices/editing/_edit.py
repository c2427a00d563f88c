"""Changing transitions of finished matrices."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_list, is_missing, warn
from ...errors import ArgumentError, DataWarning, StageError
from ...stages._stageframe_vectors import Names, Numbers, per_row
from ...stages._statespace import StateSpace
from ...stages._supplement import Types, supplemental
from .._assembly_rows import NOT_ALIVE, OFFSPRING, SURVIVAL, Change, Row, read_rows, resolve_rows
from .._diagnostics import Flows, warn_of_flaws
from .._lefkomat import LefkoMat, LefkoMatList
from .._storage import Matrix
from ._common import (
    Labels,
    Mpm,
    is_split,
    labelled,
    labels_given,
    positions_of,
    require_mpm,
    surplus,
    transformed,
    unsplit,
    with_matrices,
)


@dataclass(frozen=True, eq=False)
class _Edit:
    """One row, as flat positions in a matrix. A proxy that is not in the matrix has position -1, and the value 0."""

    row: Row
    targets: np.ndarray
    proxies: np.ndarray | None

    def apply(self, positions: np.ndarray, values: np.ndarray) -> None:
        """Change `values`, which are those of the matrix at the sorted `positions`."""
        row, at = self.row, np.searchsorted(positions, self.targets)
        if row.convtype == OFFSPRING:
            values[at] *= row.multiplier
        elif self.proxies is not None:
            values[at] = values[np.searchsorted(positions, self.proxies)] * row.multiplier + row.offset
        else:
            values[at] = ((values[at] if is_missing(row.givenrate) else row.givenrate) + row.offset) * row.multiplier


def edit_lM(
    mpm: Mpm,
    pop: Labels = None,
    patch: Labels = None,
    year2: Labels = None,
    stage3: Names = None,
    stage2: Names = None,
    stage1: Names = None,
    age2: Numbers = None,
    eststage3: Names = None,
    eststage2: Names = None,
    eststage1: Names = None,
    estage2: Numbers = None,
    givenrate: Numbers = None,
    offset: Numbers = None,
    multiplier: Numbers = None,
    type: Types = None,
    type_t12: Types = None,
    target_mpm: str | int | Iterable[int] | None = None,
) -> Mpm:
    """Set, copy, shift or scale transitions in a copy of finished matrices.

    As in `supplemental`, each argument from `pop` to `type_t12` has one value for each edit or one for all, and stages
    may be shorthands. Edits act in order, each on the result of the last. A cell becomes (value + offset) × multiplier,
    or proxy × multiplier + offset. Survival lifted above 1, a negative rate and a new dead end give named warnings.

    Args:
        mpm: A LefkoMat or a LefkoMatList.
        pop: The population that the edit applies to; None or "all" for every one. A lone edit may name several.
        patch: The patch, likewise.
        year2: The year, likewise.
        stage3: The stage at t+1. Leslie matrices have no stages.
        stage2: The stage at t.
        stage1: The stage at t-1, for historical matrices.
        age2: The age at t, for matrices with ages.
        eststage3: The stage at t+1 of the proxy: the transition whose value is copied.
        eststage2: Its stage at t.
        eststage1: Its stage at t-1.
        estage2: Its age at t.
        givenrate: A value that replaces the transition.
        offset: A value added to it.
        multiplier: A factor on it.
        type: 1 or "S" for survival (the default), 2 or "F" for fecundity, and 3 or "R" to multiply fecundity only.
        type_t12: In the deVries format, whether the step from t-1 to t was survival (1 or "S") or birth (2 or "F").
            Only the latter, or `stage1="AlmostBorn"`, reaches the states of newborns.
        target_mpm: The replicates of a LefkoMatList to edit, counted from 1; None or "all" for every one.
    """
    columns = {"stage3": stage3, "stage2": stage2, "stage1": stage1, "age2": age2, "estage2": estage2}
    columns |= {"eststage3": eststage3, "eststage2": eststage2, "eststage1": eststage1}
    rates = {"givenrate": givenrate, "offset": offset, "multiplier": multiplier, "type": type, "type_t12": type_t12}
    scope = {"pop": pop, "patch": patch, "year2": year2}
    replicates = [require_mpm(one, "mpm") for one in (mpm if isinstance(mpm, LefkoMatList) else [mpm])]
    every = labels_given(target_mpm) in ([], ["all"])
    chosen = range(len(replicates)) if every else positions_of(target_mpm, len(replicates), "target_mpm")
    results: Any = [
        _edited(one, columns | rates, scope) if position in chosen else transformed(one, list)
        for position, one in enumerate(replicates)
    ]
    return LefkoMatList(results) if isinstance(mpm, LefkoMatList) else results[0]


def _edited(mpm: LefkoMat, columns: dict[str, Any], scope: dict[str, Any]) -> LefkoMat:
    # An edit may give survival to the last age even if the matrices were built without it.
    space = replace(StateSpace.of_matrices(mpm), continues=True)
    table = supplemental(mpm.historical, mpm.kind != "leslie", space.age is not None, mpm.ahstages, **columns)
    moves = space.survivor_rows(), space.newborn_rows()
    edits = [
        _located(_without_implied_newborns(change, space), moves[change.row.convtype != SURVIVAL])
        for change in resolve_rows(read_rows(table, "edit_lM"), space)
    ]
    applies = _scope(mpm.labels, scope, len(edits))
    parts = [
        _edited_parts(A, U, F, list(compress(edits, chosen)))
        for A, U, F, chosen in zip(mpm.A, mpm.U, mpm.F, applies.T, strict=True)
    ]
    A, U, F = zip(*parts, strict=True)
    edited = with_matrices(mpm, A, U, F)
    _warn_of_new_flaws(mpm, edited)
    return edited


def _without_implied_newborns(change: Change, space: StateSpace) -> Change:
    """Unlike a supplement, an edit reaches the deVries format's newborns only by type_t12 or by their own name."""
    if space.kind != "devries" or change.row.stage1 != "all" or change.row.convtype_t12 != SURVIVAL:
        return change
    kept = np.asarray(space.before)[change.cells // space.stage_count] != space.stage_count
    return Change(change.row, change.cells[kept], None if change.proxies is None else change.proxies[kept])


def _located(change: Change, move_rows: np.ndarray) -> _Edit:
    """`move_rows` holds the matrix row of each [state, stage]."""
    row, (size, stage_count) = change.row, move_rows.shape
    if row.eststage1.casefold() == NOT_ALIVE.casefold():
        raise StageError(f"{row.where}: NotAlive is known only while raw matrices are built. Use it in a supplement.")
    has_given, has_proxy = not is_missing(row.givenrate), change.proxies is not None
    if row.convtype == OFFSPRING and (has_given or has_proxy or row.offset):
        warn(f"{row.where} is of type 3, so only its multiplier is used. Use type 2 for the rest.", DataWarning)
    elif has_given and has_proxy:
        warn(f"{row.where} has both a givenrate and a proxy. The proxy is used.", DataWarning)

    def positions(cells: np.ndarray) -> np.ndarray:
        rows = move_rows.take(cells)
        return np.where((cells >= 0) & (rows >= 0), rows * size + cells // stage_count, -1)

    targets = positions(change.cells)
    present = targets >= 0
    if not present.any() or (not present.all() and (row.givenrate > 0 or row.offset or has_proxy)):
        warn(f"{row.where} names transitions that these matrices lack. Were they built with reduce=True?", DataWarning)
    return _Edit(row, targets[present], None if change.proxies is None else positions(change.proxies)[present])


def _scope(labels: pd.DataFrame, scope: dict[str, Any], count: int) -> np.ndarray:
    """Whether each [edit, matrix] applies."""
    applies = np.ones((count, len(labels)), dtype=bool)
    for name, value in scope.items():
        for edit, labels_of_edit in enumerate([as_list(value)] if count == 1 else per_row(value, count, name)):
            wanted = labels_given(labels_of_edit)
            applies[edit] &= labelled(labels, name, [] if "all" in wanted else wanted, name)
    if not applies.any(axis=1).all():
        number = np.argmin(applies.any(axis=1)) + 1
        raise ArgumentError(f"No matrix has the pop, patch and year2 of edit {number}. See mpm.labels.")
    return applies


def _edited_parts(A: Matrix, U: Matrix, F: Matrix, edits: list[_Edit]) -> tuple[Matrix, Matrix, Matrix]:
    if not edits:
        return A, U, F
    if not is_split(U):
        A = _applied(A, edits)
        return A, unsplit(A), unsplit(A)
    in_neither = surplus(A, U + F)
    U = _applied(U, [edit for edit in edits if edit.row.convtype == SURVIVAL])
    F = _applied(F, [edit for edit in edits if edit.row.convtype != SURVIVAL])
    return U + F + in_neither, U, F


def _applied(matrix: Matrix, edits: list[_Edit]) -> Matrix:
    """A matrix after these edits. Only the cells that they name are handled, so a sparse matrix stays sparse."""
    named = [cells for edit in edits for cells in (edit.targets, edit.proxies) if cells is not None]
    positions = np.unique(np.concatenate([[-1], *named]))
    if len(positions) == 1:
        return matrix
    at = np.divmod(positions[1:], matrix.shape[0])
    old = np.ravel(matrix[at])
    values = np.append(0.0, old)
    for edit in edits:
        edit.apply(positions, values)
    return matrix - sparse.csc_array((old, at), matrix.shape) + sparse.csc_array((values[1:], at), matrix.shape)


def _warn_of_new_flaws(before: LefkoMat, after: LefkoMat) -> None:
    old, new = (Flows.of(mpm.U, mpm.F) for mpm in (before, after))
    entered, survival = new.entered & (old.left | ~old.entered), np.where(new.survival > old.survival, new.survival, 0)
    warn_of_flaws(replace(new, entered=entered, survival=survival), StateSpace.of_matrices(after), after.labels)
