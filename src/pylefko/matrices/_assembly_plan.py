"""The plan of a set of matrices: its states, its reproductive transitions, and the supplement's edits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._checks import is_missing, name_some, require_frame, warn
from ..errors import ArgumentError, DataError, DataWarning, ModelWarning
from ..stages._shorthand import StageNames
from ..stages._statespace import Kind, StateSpace, make_ahstages
from ._assembly_rows import FECUNDITY, NOT_ALIVE, OFFSPRING, SURVIVAL, Change, Row, read_rows, resolve_rows
from ._storage import dense


@dataclass(frozen=True, eq=False)
class Edits:
    """Edits to some cells of one table: given rates first, then proxies, then offsets and multipliers.

    A cell becomes (value + offset) × multiplier or, if it has a proxy, proxy × multiplier + offset.
    """

    given_cells: np.ndarray
    given: np.ndarray
    cells: np.ndarray
    sources: np.ndarray
    scale: np.ndarray
    shift: np.ndarray

    def apply(self, flat: np.ndarray) -> None:
        flat[self.given_cells] = self.given
        flat[self.cells] = flat[self.sources] * self.scale + self.shift


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that the years and patches of a set of matrices share.

    Attributes:
        space: The states.
        offspring: For each [state, stage], the multiplier that turns fecundity into newborns in that stage.
        survivor_rows: For each [state, stage], the matrix row of survivors, or -1 if the transition cannot occur.
        newborn_rows: The same for newborns.
        survival_edits: The supplement's edits to survival, in order.
        fecundity_edits: Its edits to fecundity.
        entrant_changes: The changes whose proxy has the previous stage NotAlive.
    """

    space: StateSpace
    offspring: np.ndarray
    survivor_rows: np.ndarray
    newborn_rows: np.ndarray
    survival_edits: tuple[Edits, ...]
    fecundity_edits: tuple[Edits, ...]
    entrant_changes: tuple[Change, ...]

    def edited(self, survival: np.ndarray, fecundity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two tables of estimates with the supplement applied. The tables passed in may be overwritten.

        `fecundity` must already include `offspring`. Rows below the table's own are the rates of entrants, one for
        each stage; without them, NotAlive proxies are left to the caller.
        """
        results = []
        for table, steps in ((survival, self.survival_edits), (fecundity, self.fecundity_edits)):
            flat = np.ascontiguousarray(table, dtype=float).reshape(-1)
            for edits in steps:
                edits.apply(flat)
            results.append(flat[: self.offspring.size].reshape(self.offspring.shape))
        return results[0], results[1]


def plan_stages(
    kind: Kind,
    stageframe: pd.DataFrame,
    supplement: pd.DataFrame | None = None,
    repmatrix: Any = None,
    overwrite: pd.DataFrame | None = None,
    *,
    ages: tuple[int, int] = (0, 0),
    continues: bool = True,
    entrant_proxies: bool = False,
) -> Plan:
    """The plan of ahistorical, historical or age-by-stage matrices.

    With `entrant_proxies`, the tables given to `Plan.edited` must have the rows of entrants if there are any
    `entrant_changes`. Without it those changes are listed and not applied.
    """
    rows = read_rows(overwrite, "overwrite") + read_rows(supplement, "supplement")
    births = _read_repmatrix(repmatrix, require_frame(stageframe, "stageframe"), kind in ("ehrlen", "devries"))
    if births is not None:
        stageframe = stageframe.assign(repstatus=births.any(axis=(0, 2)).astype(int))
    ahstages = make_ahstages(stageframe)
    order = ahstages["stage_id"].to_numpy() - 1
    if births is not None:
        births = births[np.ix_(order if len(births) > 1 else [0], order, order)]
    elif supplement is None or repmatrix is not None:
        births = _default_births(ahstages)
    ahstages["entrystage"] = _entry_stages(ahstages, births, rows)
    if kind == "agestage":
        space = StateSpace.of_ages_and_stages(ahstages, *ages, continues)
    else:
        space = StateSpace.of_stages(ahstages) if kind == "stage" else StateSpace.of_pairs(ahstages, kind == "devries")
    changes = resolve_rows(rows, space)
    entrants = tuple(change for change in changes if change.row.eststage1 == NOT_ALIVE)
    if not entrant_proxies:
        changes = [change for change in changes if change.row.eststage1 != NOT_ALIVE]
    survival, fecundity = (
        (_merged([change for change in changes if change.row.convtype == part], space),)
        for part in (SURVIVAL, FECUNDITY)
    )
    return Plan(space, _offspring(space, births, changes), *_possible_rows(space), survival, fecundity, entrants)


def plan_leslie(space: StateSpace, supplement: pd.DataFrame | None = None) -> Plan:
    """The plan of Leslie matrices. Supplement rows act one after another, so their multipliers compound."""
    changes = resolve_rows(read_rows(supplement, "supplement"), space)
    survival = tuple(_merged([change], space) for change in changes if change.row.convtype == SURVIVAL)
    fecundity = tuple(_merged([change], space) for change in changes if change.row.convtype != SURVIVAL)
    offspring = np.outer(space.ahstages["repstatus"], space.ahstages["entrystage"]).astype(float)
    return Plan(space, offspring, space.survivor_rows(), space.newborn_rows(), survival, fecundity, ())


def _read_repmatrix(repmatrix: Any, stageframe: pd.DataFrame, historical: bool) -> np.ndarray | None:
    """Multipliers by [previous stage, stage, newborn's stage] in the stageframe's order; None if there are none."""
    if repmatrix is None:
        return None
    count = len(stageframe)
    if isinstance(repmatrix, pd.DataFrame) and set(repmatrix.columns) == set(stageframe.get("stage", ())):
        stages = list(stageframe["stage"])
        repmatrix = repmatrix.loc[stages, stages] if set(repmatrix.index) == set(stages) else repmatrix[stages]
    try:
        matrix = dense(repmatrix)
    except (TypeError, ValueError) as error:
        raise ArgumentError("repmatrix must be a square matrix of numbers.") from error
    if not (np.isfinite(matrix) & (matrix >= 0)).all():
        raise ArgumentError("repmatrix must hold finite numbers that are not negative.")
    if matrix.shape == (count, count):
        births = matrix.T[None]
    elif historical and matrix.shape == (count**2, count**2):
        births = np.einsum("ncbn->bnc", matrix.reshape((count,) * 4))
        if np.count_nonzero(births) != np.count_nonzero(matrix):
            raise ArgumentError("A historical repmatrix must be in Ehrlén format, and is not zero in impossible cells.")
    else:
        raise ArgumentError(f"repmatrix must be {count} × {count}, like the stageframe, not {matrix.shape}.")
    return births if births.any() else None


def _default_births(ahstages: pd.DataFrame) -> np.ndarray:
    entry = (ahstages["propstatus"].to_numpy() == 1) | (ahstages["immstatus"].to_numpy() == 1)
    if not entry.any():
        entry = ahstages["stage_id"].to_numpy() == 1
    warn(
        "Neither a supplement nor a repmatrix says what fecundity yields, so every reproductive stage yields its full "
        f"fecundity in each of: {name_some(ahstages['stage'][entry])}.",
        ModelWarning,
    )
    return np.outer(ahstages["repstatus"], entry)[None].astype(float)


def _entry_stages(ahstages: pd.DataFrame, births: np.ndarray | None, rows: list[Row]) -> np.ndarray:
    entry = np.zeros(len(ahstages), dtype=int) if births is None else births.any(axis=(0, 1)).astype(int)
    names = StageNames(ahstages)
    for row in rows:
        if row.convtype == OFFSPRING:
            entry[names.rows(row.stage3 or "all", f"{row.where}: stage3")] = 1
    return entry


def _offspring(space: StateSpace, births: np.ndarray | None, changes: list[Change]) -> np.ndarray:
    table = np.zeros(space.table_shape)
    if births is not None:
        by_prior = np.concatenate([births, births.max(axis=0, keepdims=True)])  # the last is a newborn's
        table[:] = births[0, space.now] if len(births) == 1 else by_prior[space.before, space.now]
        if space.kind == "devries":
            table[(space.before == space.stage_count) & (space.ahstages["entrystage"].to_numpy()[space.now] == 0)] = 0
    changes = [change for change in changes if change.row.convtype == OFFSPRING]
    if births is None and space.kind == "agestage":
        # A row for one age makes its transition reproductive at every age, and sets the multiplier at that one.
        for change in changes:
            table.reshape(-1, space.stage_count**2)[:, change.cells % space.stage_count**2] = 1
    for change in changes:
        row = change.row
        if not is_missing(row.givenrate) or row.offset or change.proxies is not None:
            warn(f"{row.where} is of type 3, so only its multiplier is used. Use type 2 for the rest.", DataWarning)
        table.reshape(-1)[change.cells] = row.multiplier
    return table


def _possible_rows(space: StateSpace) -> tuple[np.ndarray, np.ndarray]:
    survivors, newborns = space.survivor_rows(), space.newborn_rows()
    if space.kind == "agestage" and space.age is not None:
        youngest = space.ahstages["min_age"].to_numpy()
        oldest = np.nan_to_num(space.ahstages["max_age"].to_numpy(), nan=np.inf)
        too_young, closed = space.age < youngest[space.now], (space.age == space.ages[1]) & (not space.continues)
        survivors[too_young[:, None] | (space.age[:, None] >= oldest)] = -1
        newborns[too_young | closed | (space.age > oldest[space.now])] = -1
    return survivors, newborns


def _merged(changes: list[Change], space: StateSpace) -> Edits:
    """The edits of several rows. Where rows name one cell, each setting comes from the last row that has it."""
    cells, counts = np.unique(np.concatenate([np.zeros(0, int), *(c.cells for c in changes)]), return_counts=True)
    given, shift, scale = np.full(len(cells), np.nan), np.zeros(len(cells)), np.ones(len(cells))
    sources = cells.copy()
    overlapping = []
    for change in changes:
        row, at = change.row, np.searchsorted(cells, change.cells)
        if not is_missing(row.givenrate):
            given[at], sources[at] = row.givenrate, change.cells
        if change.proxies is not None:
            sources[at] = np.where(change.proxies < 0, change.cells, change.proxies)
        if row.offset:
            shift[at] = row.offset
        scale[at] = row.multiplier
        if (counts[at] > 1).any() and row.convtype_t12 == SURVIVAL:
            overlapping.append(row.where)
    if len(overlapping) > 1:
        warn(
            f"Some transitions are named more than once, and the later row wins: {name_some(overlapping)}.", DataWarning
        )
    shift = np.where(sources == cells, shift * scale, shift)
    sources, scale = _follow_chains(cells, sources, scale, space)
    return Edits(cells[~np.isnan(given)], given[~np.isnan(given)], cells, sources, scale, shift)


def _follow_chains(
    cells: np.ndarray, sources: np.ndarray, scale: np.ndarray, space: StateSpace
) -> tuple[np.ndarray, np.ndarray]:
    """Where a proxy has a proxy of its own, go on to the end and multiply the multipliers."""
    proxied = sources != cells
    for _ in range(len(cells).bit_length() + 1):  # each pass doubles the length of chain that is resolved
        at = np.minimum(np.searchsorted(cells, sources), len(cells) - 1)
        chained = proxied & (cells[at] == sources) & proxied[at]
        if not chained.any():
            return sources, scale
        sources, scale = np.where(chained, sources[at], sources), np.where(chained, scale * scale[at], scale)
    states = space.names(np.unique(cells[chained] // space.stage_count))
    raise DataError(f"The supplement's proxies for transitions from {name_some(states)} go round in a circle.")


def without_newborn_exits(plan: Plan) -> Plan:
    """`plan` with no transition out of the deVries format's newborn states, as lefko3 6.7.3 builds them."""
    if plan.space.kind != "devries":
        return plan
    newborn = (plan.space.before == plan.space.stage_count)[:, None]  # type: ignore[index]
    survivors, newborns = (np.where(newborn, -1, rows) for rows in (plan.survivor_rows, plan.newborn_rows))
    return replace(plan, survivor_rows=survivors, newborn_rows=newborns)


def without_last_age_edits(plan: Plan) -> Plan:
    """`plan` with no edit to survival at the last age, as lefko3 6.7.3 builds age-by-stage matrices from age 0."""
    space = plan.space
    if space.kind != "agestage" or space.ages[0] != 0:
        return plan
    [edits], last_age = plan.survival_edits, (len(space) - space.stage_count) * space.stage_count
    given = (values[edits.given_cells < last_age] for values in (edits.given_cells, edits.given))
    others = (values[edits.cells < last_age] for values in (edits.cells, edits.sources, edits.scale, edits.shift))
    return replace(plan, survival_edits=(Edits(*given, *others),))
