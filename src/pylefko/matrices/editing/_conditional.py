"""Historical matrices taken apart by previous stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import choose
from ..._display import Displayed, Summary
from ...errors import ArgumentError, MatrixError
from ...stages._statespace import NEWBORN_PRIOR, StateSpace
from .._lefkomat import LefkoMat
from .._storage import Matrix
from ._common import require_mpm
from ._difference import LefkoDiff
from ._split import possible_moves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoCondMat(Displayed):
    """Stage-by-stage matrices for individuals that were in a given stage one step before.

    Attributes:
        Mcond: The matrices, by the number of the historical matrix (as text, from "1") and then by previous stage:
            `Mcond["1"]["Sm"]`. Rows and columns are those of `ahstages`.
        hstages: The stage pairs of the historical matrices.
        ahstages: The stages.
        labels: The labels of the historical matrices.
        err_check: If asked for, each transition's `stage1`, `stage2` and `stage3` (as `stage_id`) and its position in
            the historical matrix (`main_index`) and the conditional one (`new_index`), counted from 0 down the columns.
    """

    Mcond: dict[str, dict[str, np.ndarray]]
    hstages: pd.DataFrame
    ahstages: pd.DataFrame
    labels: pd.DataFrame
    err_check: pd.DataFrame | None = None

    def summary(self) -> Summary:
        """The number and size of the conditional matrices, their previous stages, and a table of `labels`."""
        overview = self._overview()
        return Summary(overview.title, overview.notes, {"labels": self.labels})

    def _overview(self) -> Summary:
        size, count = len(self.ahstages), len(self.Mcond)
        source = "1 historical matrix" if count == 1 else f"each of {count} historical matrices"
        title = f"LefkoCondMat: {size} conditional matrices of {size} × {size} for {source}"
        return Summary(title, (f"Previous stages: {', '.join(map(str, self.ahstages['stage']))}.",))


def cond_hmpm(hmpm: LefkoMat, matchoice: str | None = None, err_check: bool | None = None) -> LefkoCondMat:
    """Take each historical matrix apart into one stage-by-stage matrix for each previous stage.

    Args:
        hmpm: Historical matrices, in either format, reduced or not.
        matchoice: "A" (the default), "U" or "F".
        err_check: Add a table of the cells that were read.
    """
    if require_mpm(hmpm, "hmpm").hstages is None:
        raise MatrixError("hmpm must be historical. hist_null gives ahistorical matrices that form.")
    return _conditional(hmpm[_part(matchoice)], hmpm.hstages, hmpm.ahstages, hmpm.labels, err_check)


def cond_diff(
    lDiff: LefkoDiff, ref: int = 1, matchoice: str | None = None, err_check: bool | None = None
) -> LefkoCondMat:
    """Take differences between historical matrices apart, as `cond_hmpm` does the matrices.

    Args:
        lDiff: The result of `diff_lM` for historical matrices.
        ref: Whether the stages and labels are those of the first (1) or the second (2) LefkoMat.
        matchoice: "A" (the default), "U" or "F".
        err_check: Add a table of the cells that were read.
    """
    if not isinstance(lDiff, LefkoDiff):
        raise ArgumentError(f"lDiff must be the result of diff_lM, not {type(lDiff).__name__}.")
    if ref not in (1, 2):
        raise ArgumentError(f"ref must be 1 or 2, not {ref!r}.")
    hstages, ahstages, labels = (getattr(lDiff, f"{name}{int(ref)}") for name in ("hstages", "ahstages", "labels"))
    if hstages is None:
        raise MatrixError("lDiff must be a difference between historical matrices.")
    return _conditional(getattr(lDiff, _part(matchoice)), hstages, ahstages, labels, err_check)


def transition_index(space: StateSpace) -> pd.DataFrame:
    """A row for each cell of a historical matrix that can hold a transition, in order down the columns."""
    moves, size = np.hstack([space.survivor_rows(), space.newborn_rows()]), len(space)
    position = np.unique((moves + size * np.arange(size)[:, None])[moves >= 0])
    (column, row), ids = np.divmod(position, size), space.ahstages["stage_id"].to_numpy()
    now, then = space.now[column], space.now[row]
    stages = {"stage1": ids[np.asarray(space.before)[column]], "stage2": ids[now], "stage3": ids[then]}
    return pd.DataFrame(stages | {"main_index": position, "new_index": then + now * len(ids)})


def _part(matchoice: str | None) -> str:
    return choose(matchoice or "A", "AUF", "matchoice")


def _conditional(
    matrices: Sequence[Matrix],
    hstages: pd.DataFrame,
    ahstages: pd.DataFrame,
    labels: pd.DataFrame,
    indexed: bool | None,
) -> LefkoCondMat:
    names = [str(stage) for stage in ahstages["stage"]]
    kind = "devries" if NEWBORN_PRIOR in names else "ehrlen"
    space = StateSpace.of_matrices(SimpleNamespace(kind=kind, ahstages=ahstages, hstages=hstages))
    Mcond = {}
    for number, matrix in enumerate(matrices, start=1):
        cells = sparse.coo_array(matrix)
        values = np.where(np.logical_or(*possible_moves(space, cells)), cells.data, 0)
        by_prior = np.zeros((len(names),) * 3)
        np.add.at(by_prior, (np.asarray(space.before)[cells.col], space.now[cells.row], space.now[cells.col]), values)
        Mcond[str(number)] = dict(zip(names, by_prior, strict=True))
    index = transition_index(space) if indexed else None
    return LefkoCondMat(
        Mcond=Mcond, hstages=hstages.copy(), ahstages=ahstages.copy(), labels=labels.copy(), err_check=index
    )
