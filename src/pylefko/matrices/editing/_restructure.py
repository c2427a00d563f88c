"""The same transitions over other states: one more stage, or pairs of stages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label, whole_number
from ...errors import ArgumentError, MatrixError, StageError
from ...stages._statespace import NEWBORN_PRIOR, StateSpace
from .._assembler import Layout
from .._assembly_rows import NOT_ALIVE
from .._lefkomat import LefkoMat
from .._storage import Matrix, dense
from ._common import Mpm, each_replicate, is_split, require_mpm, surplus, transformed, with_matrices
from ._conditional import transition_index

# What lefko3 records for an added stage. The sizes are placeholders, and other columns are 0.
_BIN = {"binhalfwidth{}_raw": 1.0, "sizebin{}_min": 0.5, "sizebin{}_max": 1.5, "sizebin{}_center": 1.0}
_NEW_STAGE = {
    **{
        name.format(size): value for name, value in (_BIN | {"sizebin{}_width": 0.5}).items() for size in ("", "b", "c")
    },
    **{"obsstatus": 1, "alive": 1, "comments": "new stage"},
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndexedLefkoMat(LefkoMat):
    """The result of `hist_null` with `err_check`: a dict of the tables `ahstages`, `hstages` and `allstages`."""

    err_check: dict[str, pd.DataFrame] | None = field(default=None, init=False)


def add_stage(mpm: Mpm, add_before: int = 0, add_after: int = 0, stage_name: str | None = None) -> Mpm:
    """Insert a stage that has no transitions yet. `edit_lM` can then give it some.

    The stage takes the next free `stage_id`. Put first, it is marked as an immature entry stage, and elsewhere as
    mature and reproductive. Historical matrices gain every pair that includes it, and age-by-stage matrices gain it at
    every age. Leslie matrices become ahistorical ones, with a stage for each age.

    Args:
        mpm: A LefkoMat or a LefkoMatList.
        add_before: The row of `mpm.ahstages`, counted from 1, that the stage goes before.
        add_after: The row that it goes after, in place of `add_before`.
        stage_name: Its name; "new_stage" by default.
    """
    before, after = whole_number(add_before, "add_before"), whole_number(add_after, "add_after")
    if bool(before) == bool(after):
        raise ArgumentError("Give either add_before or add_after, as a row of mpm.ahstages counted from 1.")
    if stage_name is not None and not np.isscalar(stage_name):
        raise ArgumentError(f"stage_name must be one name, not {stage_name!r}.")

    def widened(one: LefkoMat) -> LefkoMat:
        old = StateSpace.of_matrices(one)
        if before + after > old.stage_count:
            argument = "add_before" if before else "add_after"
            raise ArgumentError(f"{argument} must be from 1 to {old.stage_count}, not {before + after}.")
        new, moved = _with_stage(old, after or before - 1, as_label(stage_name) or "new_stage")
        spread = sparse.csc_array((np.ones(len(old)), (moved, np.arange(len(old)))), (len(new), len(old)))
        return transformed(one, lambda part: [spread @ sparse.csc_array(M) @ spread.T for M in part], **new.fields())

    return each_replicate(widened, mpm, "mpm")


def _with_stage(old: StateSpace, row: int, name: str) -> tuple[StateSpace, np.ndarray]:
    """The states with a stage inserted at `row`, and the new position of each old state."""
    stages = old.ahstages
    if name in {*stages["stage"], NEWBORN_PRIOR, NOT_ALIVE, "Dead"}:
        raise StageError(f"stage_name {name!r} is taken. Choose another.")
    statuses = ("immstatus", "entrystage") if row == 0 else ("matstatus", "repstatus")
    values = _NEW_STAGE | dict.fromkeys(statuses, 1) | {"stage_id": stages["stage_id"].max() + 1, "stage": name}
    added = pd.DataFrame([{column: values.get(column, 0) for column in stages}])
    ahstages = pd.concat([stages[:row], added, stages[row:]], ignore_index=True)
    shifted, count = old.now + (old.now >= row), old.stage_count + 1
    if old.kind in ("stage", "leslie"):
        return StateSpace.of_stages(ahstages), shifted
    if old.before is not None:
        context, now = np.divmod(np.arange(len(ahstages) * count), count)
        full = replace(old, ahstages=ahstages, now=now, before=context)
        kept, new = full.index(shifted, old.before + (old.before >= row)), (now == row) | (context == row)
    else:
        step, now = np.divmod(np.arange((old.ages[1] - old.ages[0] + 1) * count), count)
        full = replace(old, ahstages=ahstages, now=now, age=old.ages[0] + step)
        kept, new = full.index(shifted, old.age), now == row
    keep = np.union1d(kept, np.flatnonzero(new))
    return full.subset(keep), np.searchsorted(keep, kept)


def hist_null(mpm: LefkoMat, format: int = 1, err_check: bool = False) -> LefkoMat:
    """Historical matrices in which history has no effect: every previous stage gets the ahistorical transitions.

    They have the ahistorical λ, and can be set against true historical matrices with `diff_lM`. Pairs of stages that
    no individual can have are filled too.

    Args:
        mpm: Ahistorical or Leslie matrices.
        format: 1 for the Ehrlén format, or 2 for the deVries format.
        err_check: Add a field `err_check`, whose table `allstages` gives the position of every transition.
    """
    if require_mpm(mpm, "mpm").kind not in ("stage", "leslie"):
        raise MatrixError("hist_null needs ahistorical matrices, and mpm is historical or age-by-stage.")
    if isinstance(format, bool) or format not in (1, 2):
        raise ArgumentError(f"format must be 1 (Ehrlén) or 2 (deVries), not {format!r}.")
    space = StateSpace.of_pairs(mpm.ahstages, devries=format == 2)
    if format == 2:
        null = _devries_null(mpm, space)
    else:
        null = transformed(mpm, lambda part: _repeated(part, space, space.survivor_rows()), **space.fields())
    if not err_check:
        return null
    tables = {"ahstages": null.ahstages, "hstages": null.hstages, "allstages": transition_index(space)}
    return IndexedLefkoMat(**{part.name: null[part.name] for part in fields(null) if part.init})._record(
        err_check=tables
    )


def _devries_null(mpm: LefkoMat, space: StateSpace) -> LefkoMat:
    if not all(map(is_split, mpm.U)):
        raise MatrixError("The deVries format needs survival and fecundity apart. Import with UFdecomp=True.")
    births = [surplus(A, U) for A, U in zip(mpm.A, mpm.U, strict=True)]
    entry = (mpm.ahstages["entrystage"].to_numpy() == 1) | np.any([dense(F).any(axis=1) for F in births], axis=0)
    unborn = ((space.before == space.stage_count) & ~entry[space.now])[:, None]
    survivors, newborns = (np.where(unborn, -1, rows) for rows in (space.survivor_rows(), space.newborn_rows()))
    U = _repeated(mpm.U, space, survivors)
    A = [u + born for u, born in zip(U, _repeated(births, space, newborns), strict=True)]
    return with_matrices(mpm, A, U, _repeated(mpm.F, space, newborns), **space.fields())


def _repeated(matrices: Sequence[Matrix], space: StateSpace, rows: np.ndarray) -> list[Matrix]:
    layout = Layout(rows)
    return [layout.matrix(dense(matrix).T[space.now]) for matrix in matrices]
