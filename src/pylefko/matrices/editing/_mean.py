"""Cell-wise mean matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import choose, name_some, warn
from ...errors import ArgumentError, DataWarning
from .._lefkomat import LefkoMat, LefkoMatList
from .._storage import Matrix, column_sums, stored
from ._common import each_replicate, is_one_matrix, label_column, square_matrices, transformed

WHOLE_POPULATION = "0"  # the patch label of a population's mean


class MeanMatrix(list[Matrix]):
    """A list that holds one mean matrix, which is also its field `A`."""

    @property
    def A(self) -> Matrix:
        return self[0]


def lmean(
    mats: LefkoMat | LefkoMatList | Sequence[Matrix], matsout: str | None = None, force_sparse: bool = False
) -> Any:
    """Average matrices cell by cell.

    A patch's mean weights its years equally. A population's mean weights its patches equally, however many years or
    individuals each has. Patch means come first, in order of appearance; population means follow, with patch "0".

    Args:
        mats: A LefkoMat, a LefkoMatList, or a list of square matrices of one shape.
        matsout: "patch", "pop" or "all" (the default). With a single patch, "all" gives that patch's mean alone.
        force_sparse: Give sparse means of dense matrices.

    Returns:
        A LefkoMat whose labels are `pop` and `patch`, or a LefkoMatList of these. For a list of matrices, a list that
        holds their mean.
    """
    level = choose(matsout or "all", ["all", "pop", "patch"], "matsout")
    if isinstance(mats, LefkoMat | LefkoMatList):
        return each_replicate(lambda mpm: _means(mpm, level, force_sparse), mats, "mats")
    if is_one_matrix(mats):
        raise ArgumentError("mats is a single matrix. Give a LefkoMat or a list of matrices to average.")
    if level != "all":
        raise ArgumentError(f"matsout={matsout!r} needs a LefkoMat: a plain list has no patches or populations.")
    matrices = square_matrices(mats, "mats")
    return MeanMatrix([stored(_mean(matrices), force_sparse or sparse.issparse(matrices[0]))])


def _means(mpm: LefkoMat, level: str, force_sparse: bool) -> LefkoMat:
    if "year2" not in mpm.labels:
        warn("mats has no year2 labels, so its matrices seem to be means already.", DataWarning)
    patches = _positions(list(zip(label_column(mpm.labels, "pop"), label_column(mpm.labels, "patch"), strict=True)))
    pops = _positions([(pop, WHOLE_POPULATION) for pop, _ in patches])
    if level == "all" and len(patches) == 1:
        level = "patch"
    groups = list(patches.values())
    if level != "patch":
        groups = [[k for member in members for k in groups[member]] for members in pops.values()]
    _warn_of_empty_columns(mpm, groups)

    def wanted(by_patch: list[Any], by_pop: list[Any]) -> list[Any]:
        return {"patch": by_patch, "pop": by_pop, "all": by_patch + by_pop}[level]

    def averaged(matrices: Sequence[Matrix]) -> list[Matrix]:
        by_patch = [_mean([matrices[k] for k in members]) for members in patches.values()]
        return wanted(by_patch, [_mean([by_patch[k] for k in members]) for members in pops.values()])

    labels = pd.DataFrame(wanted(list(patches), list(pops)), columns=["pop", "patch"])
    return transformed(mpm, averaged, force_sparse, labels=labels)


def _warn_of_empty_columns(mpm: LefkoMat, groups: list[list[int]]) -> None:
    """A raw matrix cannot tell a state that had no individuals from one in which all died."""
    empty = np.array([column_sums(matrix) == 0 for matrix in mpm.A])
    at_times = np.any([empty[members].any(axis=0) & ~empty[members].all(axis=0) for members in groups], axis=0)
    if at_times.any():
        warn(
            f"Some averaged matrices have no transition out of {name_some(np.array(mpm.state_names)[at_times])}. "
            "The mean counts that as death. If these were merely empty in some years, λ is too low: use wider stages "
            "or function-based matrices.",
            DataWarning,
        )


def _positions(keys: list[tuple[str, str]]) -> dict[tuple[str, str], list[int]]:
    """Where each distinct key occurs, in order of first appearance."""
    positions: dict[tuple[str, str], list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    return positions


def _mean(matrices: list[Matrix]) -> Matrix:
    return sum(matrices[1:], start=matrices[0]) / len(matrices)
