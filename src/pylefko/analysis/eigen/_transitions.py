"""Types of transition, and sums of matrix cells over them."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import warn
from ...errors import ArgumentError, DataWarning
from ...matrices._lefkomat import NEWBORN_PRIOR
from ...matrices._storage import Matrix

STASIS, GROWTH, SHRINKAGE, FECUNDITY = range(4)
_TYPES = ["Stasis", "Growth", "Shrinkage", "Fecundity"]
_PAIRS = {  # the type of the step before, and of this step
    "Full stasis": (STASIS, STASIS),
    "Stasis to growth": (STASIS, GROWTH),
    "Full growth": (GROWTH, GROWTH),
    "Growth to stasis": (GROWTH, STASIS),
    "Stasis to shrinkage": (STASIS, SHRINKAGE),
    "Full shrinkage": (SHRINKAGE, SHRINKAGE),
    "Shrinkage to stasis": (SHRINKAGE, STASIS),
    "Growth to shrinkage": (GROWTH, SHRINKAGE),
    "Shrinkage to growth": (SHRINKAGE, GROWTH),
    "Stasis to fecundity": (STASIS, FECUNDITY),
    "Growth to fecundity": (GROWTH, FECUNDITY),
    "Shrinkage to fecundity": (SHRINKAGE, FECUNDITY),
    "Fecundity to stasis": (FECUNDITY, STASIS),
    "Fecundity to growth": (FECUNDITY, GROWTH),
    "Fecundity to shrinkage": (FECUNDITY, SHRINKAGE),
    "Fecundity to fecundity": (FECUNDITY, FECUNDITY),
}


def stage_rows(ahstages: pd.DataFrame, names: pd.Series) -> np.ndarray:
    """The row of `ahstages`, from 0, of each named stage."""
    return pd.Index(ahstages["stage"]).get_indexer(names)


def stages_by_position(count: int, historical: bool) -> pd.DataFrame:
    """Stand-in stages for bare matrices, in which each row is larger than the one before and none reproduces."""
    remedy = "Analyse a LefkoMat, which create_lM makes of matrices."
    if historical:
        raise ArgumentError(f"Types of historical transition need the pairs of stages. {remedy}")
    warn(f"Without stages, all cells above the diagonal count as shrinkage, fecundity too. {remedy}", DataWarning)
    return pd.DataFrame({"stage": range(count), "original_size": range(count), "repstatus": 0, "entrystage": 0})


def sums_by_type(
    matrices: list[Matrix],
    ahstages: pd.DataFrame,
    hstages: pd.DataFrame | None,
    agestages: pd.DataFrame | None,
    by_sign: bool,
) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Sums over the 16 historical types (None unless historical) and the four others, for each matrix.

    With `by_sign`, the sums of the positive and of the negative cells follow each total.
    """
    types = _step_types(ahstages)
    if hstages is not None:
        now = stage_rows(ahstages, hstages["stage_2"])
        arrival = types[now, stage_rows(ahstages, hstages["stage_1"])]
    else:
        now = np.arange(len(ahstages)) if agestages is None else stage_rows(ahstages, agestages["stage"])
    sums = {}
    for number, matrix in enumerate(matrices, start=1):
        cells = sparse.coo_array(matrix)
        if hstages is None:
            kinds = types[now[cells.row], now[cells.col]]
        else:
            kinds = 4 * arrival[cells.col] + arrival[cells.row]
        signed = {"_pos": np.maximum(cells.data, 0), "_neg": np.minimum(cells.data, 0)} if by_sign else {}
        for suffix, values in ({"": cells.data} | signed).items():
            sums[f"matrix{number}{suffix}"] = np.bincount(kinds, values, 16).reshape(4, 4)
    ahist = pd.DataFrame({"category": _TYPES} | {name: table.sum(axis=0) for name, table in sums.items()})
    if hstages is None:
        return None, ahist
    order = tuple(zip(*_PAIRS.values(), strict=True))
    return pd.DataFrame({"category": list(_PAIRS)} | {name: table[order] for name, table in sums.items()}), ahist


def _step_types(ahstages: pd.DataFrame) -> np.ndarray:
    """The type of the step to each stage (row) from each stage (column)."""
    size, fertile, entry = (ahstages[name].to_numpy(float) for name in ("original_size", "repstatus", "entrystage"))
    larger, more_fertile, into_entry = (np.subtract.outer(value, value) for value in (size, fertile, entry))
    born = np.outer(entry == 1, fertile == 1) | (ahstages["stage"] == NEWBORN_PRIOR).to_numpy()
    forward, backward = (more_fertile > 0) | (into_entry < 0), (more_fertile < 0) | (into_entry > 0)
    conditions = [born, larger > 0, larger < 0, forward, backward]
    return np.select(conditions, [FECUNDITY, GROWTH, SHRINKAGE, GROWTH, SHRINKAGE], STASIS)
