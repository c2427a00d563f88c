"""Rows of a supplement, resolved to cells of the tables of rates (see `stages._statespace`)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_label, is_missing, numeric_column, require_frame, warn
from ..errors import ColumnError, DataError, DataWarning, StageError
from ..stages._shorthand import StageNames
from ..stages._statespace import StateSpace

SURVIVAL, FECUNDITY, OFFSPRING = 1, 2, 3  # the values of `convtype`
NOT_ALIVE = "NotAlive"

_STAGE_COLUMNS = ("stage3", "stage2", "stage1", "eststage3", "eststage2", "eststage1")
_NUMBER_DEFAULTS = {
    **{"age2": np.nan, "estage2": np.nan, "givenrate": np.nan, "offset": 0.0, "multiplier": 1.0},
    **{"convtype": SURVIVAL, "convtype_t12": SURVIVAL},
}


@dataclass(frozen=True)
class Row:
    """One row of a supplement. A missing stage is "", and a missing age or given rate is NaN."""

    where: str  # how a message names the row
    stage3: str
    stage2: str
    stage1: str
    eststage3: str
    eststage2: str
    eststage1: str
    age2: float
    estage2: float
    givenrate: float
    offset: float
    multiplier: float
    convtype: float
    convtype_t12: float


@dataclass(frozen=True, eq=False)
class Change:
    """What one row does. Cells are flat positions in a table: state × stage_count + stage.

    `proxies` holds the cell that stands in for each of `cells`, or -1 where its state is not in the matrix. A proxy
    whose previous stage is NotAlive lies in extra rows below the table, one for each current stage.
    """

    row: Row
    cells: np.ndarray
    proxies: np.ndarray | None


def read_rows(frame: pd.DataFrame | None, argument: str) -> list[Row]:
    """The checked rows of a supplement or an overwrite table. Columns that it lacks count as empty."""
    if frame is None:
        return []
    if "stage2" not in require_frame(frame, argument) and "age2" not in frame:
        raise ColumnError(f"{argument} has neither a column 'stage2' nor 'age2'. Make it with supplemental.")
    columns: dict[str, list[Any]] = {"where": [f"{argument} row {number + 1}" for number in range(len(frame))]}
    for name in _STAGE_COLUMNS:
        columns[name] = [as_label(stage) for stage in frame[name].tolist()] if name in frame else [""] * len(frame)
    for name, default in _NUMBER_DEFAULTS.items():
        values = numeric_column(frame, name) if name in frame else np.full(len(frame), np.nan)
        columns[name] = np.where(np.isnan(values), default, values).tolist()
    return [_checked(Row(*values)) for values in zip(*columns.values(), strict=True)]


def _checked(row: Row) -> Row:
    if row.convtype not in (SURVIVAL, FECUNDITY, OFFSPRING) or row.convtype_t12 not in (SURVIVAL, FECUNDITY):
        raise DataError(f"{row.where}: convtype must be 1, 2 or 3, and convtype_t12 must be 1 or 2.")
    if row.givenrate < 0 or row.multiplier < 0 or np.isinf([row.givenrate, row.multiplier, row.offset]).any():
        raise DataError(f"{row.where}: givenrate and multiplier must be finite and not negative, and offset finite.")
    if any(not is_missing(age) and not float(age).is_integer() for age in (row.age2, row.estage2)):
        raise DataError(f"{row.where}: age2 and estage2 must be whole numbers.")
    return row


def resolve_rows(rows: list[Row], space: StateSpace) -> list[Change]:
    """The cells that each row names. Transitions from states that `space` lacks are left out."""
    names = StageNames(space.ahstages)
    return [_resolve(row, space, names) for row in rows]


def _resolve(row: Row, space: StateSpace, names: StageNames) -> Change:
    _check_fits_kind(row, space)
    if space.kind == "leslie":
        return _resolve_leslie(row, space)
    has_proxy = bool(row.eststage3 or row.eststage2 or row.eststage1) or not is_missing(row.estage2)
    (to, proxy_to), (now, proxy_now) = (_paired(row, time, names) for time in "32")
    cells, proxies = [], []
    for stage, proxy_stage, context, proxy_context in _sources(row, space, names, now, proxy_now):
        state = space.index(stage, context[:, None]).ravel()
        if row.eststage1 == NOT_ALIVE:
            proxy_state = np.tile(len(space) + proxy_stage, len(context))
        else:
            proxy_state = space.index(proxy_stage, proxy_context[:, None]).ravel()
        state, proxy_state = state[state >= 0, None], proxy_state[state >= 0, None]
        cells.append((state * space.stage_count + to).ravel())
        proxies.append(np.where(proxy_state < 0, -1, proxy_state * space.stage_count + proxy_to).ravel())
    return Change(row, np.concatenate(cells), np.concatenate(proxies) if has_proxy else None)


def _check_fits_kind(row: Row, space: StateSpace) -> None:
    if space.before is None and (row.stage1 not in ("", "all") or row.eststage1 not in ("", "all")):
        raise StageError(f"{row.where} names a previous stage, but the matrices are not historical.")
    if space.age is None and not (is_missing(row.age2) and is_missing(row.estage2)):
        raise DataError(f"{row.where} names an age, but the matrices have no ages.")


def _paired(row: Row, time: str, names: StageNames) -> tuple[np.ndarray, np.ndarray]:
    """The stages that a row names at one time, and the proxy of each."""
    name, proxy_name = getattr(row, f"stage{time}") or "all", getattr(row, f"eststage{time}")
    stages = names.rows(name, f"{row.where}: stage{time}")
    if proxy_name in ("", name) or (time == "1" and proxy_name == NOT_ALIVE):
        return stages, stages
    proxies = names.rows(proxy_name, f"{row.where}: eststage{time}")
    if len(proxies) != 1:
        raise StageError(
            f"{row.where}: eststage{time} ({proxy_name!r}) must be one stage, or the same shorthand as stage{time}."
        )
    return stages, np.repeat(proxies, len(stages))


def _sources(
    row: Row, space: StateSpace, names: StageNames, now: np.ndarray, proxy_now: np.ndarray
) -> Iterator[tuple[np.ndarray, ...]]:
    """Current stages and contexts (previous stages or ages) to cross, each with its proxies."""
    if space.before is None:
        yield now, proxy_now, *_ages(row, space)
        return
    before, proxy_before = _paired(row, "1", names)
    after_birth = space.kind == "devries" and row.convtype_t12 == FECUNDITY
    if not (after_birth and row.convtype == SURVIVAL):
        yield now, proxy_now, before, proxy_before
    if after_birth or (space.kind == "devries" and row.stage1 in ("", "all")):
        # "all" includes newborns, in the stages that they can enter.
        chosen = after_birth | (space.ahstages["entrystage"].to_numpy()[now] == 1)
        newborn = np.array([space.stage_count])
        own_proxy = row.eststage1 not in ("", "all") and len(proxy_before)
        yield now[chosen], proxy_now[chosen], newborn, proxy_before[-1:] if own_proxy else newborn


def _ages(row: Row, space: StateSpace) -> tuple[np.ndarray, np.ndarray]:
    first, last = space.ages
    if row.estage2 < first or row.estage2 > last:
        raise DataError(f"{row.where}: estage2 is {row.estage2:g}, but the matrices' ages are {first} to {last}.")
    ages = np.arange(first, last + 1)
    if not is_missing(row.age2):
        ages = ages[ages == row.age2]
        if not len(ages):
            warn(f"{row.where} is not used: age2 is {row.age2:g}, and the ages are {first} to {last}.", DataWarning)
    return ages, ages if is_missing(row.estage2) else np.full(len(ages), int(row.estage2))


def _resolve_leslie(row: Row, space: StateSpace) -> Change:
    if row.stage2 not in ("", "all") and is_missing(row.age2):
        raise StageError(f"{row.where} names the stage {row.stage2!r}, but a Leslie matrix needs age2.")
    rows = space.survivor_rows() if row.convtype == SURVIVAL else space.newborn_rows()
    cell_of_age = np.full(space.ages[1] + 1, -1)
    cell_of_age[space.age] = np.where(rows.max(axis=1) < 0, -1, np.arange(len(space)) * len(space) + rows.max(axis=1))
    cells, proxies = (cell_of_age[ages] for ages in _ages(row, space))
    return Change(row, cells[cells >= 0], None if is_missing(row.estage2) else proxies[cells >= 0])
