"""Keeping or dropping some matrices of a set."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._checks import is_missing
from ...errors import ArgumentError
from .._lefkomat import LefkoMat
from ._common import Labels, Mpm, each_replicate, labelled, labels_given, positions_of, transformed, warn_unused


def subset_lM(lM: Mpm, mat_num: Labels = None, pop: Labels = None, patch: Labels = None, year: Labels = None) -> Mpm:
    """Keep some of the matrices.

    Args:
        lM: A LefkoMat, or a LefkoMatList whose replicates are all treated alike.
        mat_num: The matrices to keep, in the order wanted, counted from 1. It takes the place of the labels.
        pop: The populations to keep. A matrix must fit each of `pop`, `patch` and `year` that is given.
        patch: The patches to keep.
        year: The years to keep.
    """
    return each_replicate(lambda mpm: _taken(mpm, _chosen(mpm, mat_num, pop, patch, year)), lM, "lM")


def delete_lM(lM: Mpm, mat_num: Labels = None, pop: Labels = None, patch: Labels = None, year: Labels = None) -> Mpm:
    """Drop some of the matrices.

    Args:
        lM: A LefkoMat, or a LefkoMatList whose replicates are all treated alike.
        mat_num: The matrices to drop, counted from 1. It takes the place of the labels.
        pop: The populations to drop. A matrix must fit each of `pop`, `patch` and `year` that is given.
        patch: The patches to drop.
        year: The years to drop.
    """

    def without(mpm: LefkoMat) -> LefkoMat:
        rest = np.setdiff1d(np.arange(len(mpm.A)), _chosen(mpm, mat_num, pop, patch, year))
        if not rest.size:
            raise ArgumentError("This choice would delete every matrix. Leave at least one.")
        return _taken(mpm, rest.tolist())

    return each_replicate(without, lM, "lM")


def _chosen(mpm: LefkoMat, mat_num: Any, pop: Any, patch: Any, year: Any) -> list[int]:
    wanted = {"pop": labels_given(pop), "patch": labels_given(patch), "year": labels_given(year)}
    if not is_missing(mat_num) and (positions := positions_of(mat_num, len(mpm.A), "mat_num")):
        warn_unused("mat_num is given", **{argument: bool(labels) for argument, labels in wanted.items()})
        return positions
    if not any(wanted.values()):
        raise ArgumentError("Choose matrices with mat_num, or with pop, patch or year.")
    fits = [labelled(mpm.labels, name.replace("year", "year2"), labels, name) for name, labels in wanted.items()]
    if not (positions := np.flatnonzero(np.all(fits, axis=0)).tolist()):
        raise ArgumentError("No matrix has this combination of pop, patch and year. See lM.labels.")
    return positions


def _taken(mpm: LefkoMat, positions: list[int]) -> LefkoMat:
    labels = mpm.labels.iloc[positions].reset_index(drop=True)
    return transformed(mpm, lambda matrices: [matrices[k] for k in positions], labels=labels)
