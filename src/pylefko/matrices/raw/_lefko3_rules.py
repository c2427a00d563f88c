"""What `compat="lefko3"` changes in raw matrices, beside leaving the deVries format's newborns no way out."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._checks import as_label
from ...stages._statespace import StateSpace
from .._assembly_plan import Plan
from .._assembly_rows import OFFSPRING, read_rows
from ._records import DEAD


def without_proxy_multipliers(supplement: pd.DataFrame) -> pd.DataFrame:
    """lefko3's raw age-by-stage matrices copy a proxy transition without its multiplier."""
    rows = read_rows(supplement, "supplement")
    copied = [bool(row.eststage3 or as_label(row.estage2)) and row.convtype != OFFSPRING for row in rows]
    return supplement.assign(multiplier=np.where(copied, 1.0, [row.multiplier for row in rows]))


def with_raw_order_of_edits(supplement: pd.DataFrame) -> pd.DataFrame:
    """The supplement that yields estimate × multiplier + offset, given rate + offset, and proxy × multiplier."""
    edits = []
    for row in read_rows(supplement, "supplement"):
        given, offset, multiplier = row.givenrate, row.offset, row.multiplier
        if row.convtype == OFFSPRING:
            pass
        elif row.eststage3 or as_label(row.estage2):
            offset = 0
        elif not np.isnan(given):
            multiplier = 1
        elif multiplier:
            offset /= multiplier
        else:
            given, multiplier = 0, 1
        edits.append((given, offset, multiplier))
    columns = np.reshape(edits, (-1, 3)).T
    return supplement.assign(**dict(zip(("givenrate", "offset", "multiplier"), columns, strict=True)))


def without_open_last_age(
    state: np.ndarray, stage: np.ndarray, ages: np.ndarray, space: StateSpace
) -> tuple[np.ndarray, np.ndarray]:
    """lefko3 leaves out the records beyond the last age, and finds no survivor among those of that age."""
    return np.where(ages > space.ages[1], -1, state), np.where(ages >= space.ages[1], DEAD, stage)


def surviving_entrants_only(state: np.ndarray, stage: np.ndarray, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """lefko3 serves a NotAlive proxy by relabelling the records that made it, so the new who died are not counted."""
    width = plan.space.stage_count
    target: dict[int, int] = {}
    for change in reversed(plan.entrant_changes):
        if change.proxies is not None:
            target.update(zip(change.proxies[::-1].tolist(), change.cells[::-1].tolist(), strict=True))
    found = np.where(stage == DEAD, -1, pd.Index(list(target), dtype=int).get_indexer(state * width + stage))
    cells = np.array([*target.values(), 0])[found]
    return np.where(found < 0, state, cells // width), np.where(found < 0, stage, cells % width)
