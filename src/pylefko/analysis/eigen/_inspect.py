"""Reading a matrix: its loose ends, and its cells in order of size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label, name_some, warn, whole_number
from ..._display import Summary
from ...errors import ArgumentError, DeadEndWarning, MatrixError
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ...matrices._storage import Matrix
from ...matrices.editing._common import is_one_matrix
from ._inputs import AnyMatrices, Matrices, YesNo, checked, yes_no
from ._replicates import for_replicates
from ._results import Effects, Result


@dataclass(frozen=True, eq=False, repr=False)
class LooseEnds(Result):
    """States cut off from the life cycle: for each matrix, their numbers counted from 1.

    Attributes:
        no_in: The states that no other state leads to.
        no_out: The states that lead to no other state.
    """

    no_in: list[np.ndarray]
    no_out: list[np.ndarray]

    def _overview(self) -> Summary:
        columns = {name: [name_some(states) for states in self[name]] for name in ("no_in", "no_out")}
        table = pd.DataFrame(columns, index=pd.RangeIndex(1, len(self.no_in) + 1, name="matrix"))
        return Summary("States that no other enters, or that lead to no other", (), {"states": table})


def cycle_check(mpm: AnyMatrices, quiet: YesNo = None) -> Any:
    """Find the states that no other state leads to, and those that lead to no other.

    Args:
        mpm: A LefkoMat, a LefkoMatList, a list of matrices or one matrix.
        quiet: Do not name such states in a DeadEndWarning.

    Returns:
        The fields `no_in` and `no_out`, each with an array of state numbers (from 1) for each matrix. For a
        LefkoMatList, a list of such results.
    """
    if isinstance(mpm, LefkoMatList):
        return for_replicates(partial(cycle_check, quiet=quiet), mpm)
    given = checked(mpm, "mpm")
    ends = LooseEnds([], [])
    for matrix in given.A:
        rows, columns = matrix.nonzero()
        for found, linked in ((ends.no_in, rows), (ends.no_out, columns)):
            found.append(np.flatnonzero(np.bincount(linked[rows != columns], minlength=given.size) == 0) + 1)
    if not yes_no(quiet, "quiet"):
        _warn_of(given, ends.no_in, "no other state leads to")
        _warn_of(given, ends.no_out, "no other state is reached from")
    return ends


def matrix_interp(
    object: LefkoMat | Effects | Matrix, mat_chosen: int = 1, part: int = 1, type: int = 3
) -> pd.DataFrame:
    """List the non-zero cells of one matrix, from the largest to the smallest.

    Args:
        object: A LefkoMat, LefkoSens, LefkoElas or LefkoLTRE, or one matrix.
        mat_chosen: Which matrix of the list, counted from 1.
        part: Which list. In a LefkoMat 1 is A, 2 is U and 3 is F. In sensitivities and elasticities 1 is the
            ahistorical and 2 the historical list. In an LTRE 1 is `cont_mean` and 2 is `cont_sd`.
        type: 1 lists the positive cells, 2 the negative ones, and 3 both, by absolute value.

    Returns:
        A table of `index` (down the columns), `from_stage` and `to_stage` (where stages are known), `column`, `row`
        and `value`. Positions count from 1.
    """
    sign = {1: np.positive, 2: np.negative, 3: np.abs}.get(whole_number(type, "type", minimum=1))
    if sign is None:
        raise ArgumentError(f"type must be 1 (positive cells), 2 (negative cells) or 3 (both), not {type!r}.")
    cells = sparse.coo_array(_chosen(object, mat_chosen, part))
    cells.sum_duplicates()
    if np.isnan(cells.data).any():
        raise MatrixError(f"Matrix {mat_chosen} has undefined (NaN) cells, which cannot be put in order.")
    index, size = cells.col.astype(np.int64) * cells.shape[0] + cells.row, sign(cells.data)
    order = np.lexsort((index, size))[::-1][: np.count_nonzero(size > 0)]
    rows, columns = cells.row[order], cells.col[order]
    names = _state_names(object, cells.shape[0])
    stages = {} if names is None else {"from_stage": names[columns], "to_stage": names[rows]}
    place = {"column": columns + 1, "row": rows + 1}
    return pd.DataFrame({"index": index[order] + 1, **stages, **place, "value": cells.data[order]})


def _warn_of(given: Matrices, found: list[np.ndarray], fault: str) -> None:
    affected = [number for number, states in enumerate(found, start=1) if states.size]
    if affected:
        states = np.unique(np.concatenate(found))
        names = states if given.mpm is None else np.array(given.mpm.state_names)[states - 1]
        warn(f"In matrix {name_some(affected)}, {fault} one or more of: {name_some(names)}.", DeadEndWarning)


def _chosen(source: Any, mat_chosen: int, part: int) -> Matrix:
    if isinstance(source, LefkoMat | Effects):
        lists = [source[name] for name in (source._parts if isinstance(source, Effects) else "AUF")]
    elif is_one_matrix(source):
        lists = [checked(source, "object").A]
    else:
        raise ArgumentError("object must be a LefkoMat, LefkoSens, LefkoElas, LefkoLTRE or one matrix.")
    available = {number: matrices for number, matrices in enumerate(lists, start=1) if matrices is not None}
    matrices = available.get(whole_number(part, "part", minimum=1))
    if matrices is None:
        raise ArgumentError(f"part={part} is not in this object. Choose from: {name_some(available)}.")
    if whole_number(mat_chosen, "mat_chosen", minimum=1) > len(matrices):
        raise ArgumentError(f"mat_chosen={mat_chosen} must be from 1 to {len(matrices)}, the number of matrices.")
    return matrices[int(mat_chosen) - 1]


def _state_names(source: Any, size: int) -> np.ndarray | None:
    """The names that lefko3 gives to the `size` states of a matrix from `source`."""
    if not isinstance(source, LefkoMat | Effects) or source.ahstages is None:
        return None
    collapsed = isinstance(source, Effects) and size == len(source.ahstages)
    if source.hstages is not None and not collapsed:
        return np.array([f"st2: {now}  st1: {before}" for now, before in source.hstages[["stage_2", "stage_1"]].values])
    if source.agestages is not None:
        return np.array([f"{stage}  age {as_label(age)}" for stage, age in source.agestages[["stage", "age"]].values])
    return source.ahstages["stage"].to_numpy()
