"""Transient indices: how far a population can stray from its asymptotic growth."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._checks import suggest, warn
from ...errors import ArgumentError, StageError, UndefinedWarning
from ...matrices._lefkomat import LefkoMatList
from ...matrices._storage import Matrix, column_sums
from ._dominant import Eigen
from ._inputs import AnyMatrices, Matrices, checked, require_projectable
from ._period import period_of
from ._replicates import for_replicates, stacked

_MOST_STEPS = 50_000
_SETTLED = 1e-10
_COLUMNS = [
    *("reactivity", "first_step_attenuation", "max_amplification", "max_amplification_time"),
    *("max_attenuation", "max_attenuation_time", "inertia_upper", "inertia_lower"),
]


def transient_indices(mats: AnyMatrices, start: ArrayLike | Mapping[str, float] | None = None) -> pd.DataFrame:
    """Reactivity, maximum amplification and attenuation, and inertia.

    All are values of N(t) / (N(0) λᵗ): the population's size relative to one that began at the stable structure, as in
    the R package popdemo. Without `start` they are bounds over all starting structures, leaving out the states that
    are neither entered nor left. An index that does not exist (the inertia of a periodic matrix; any index where λ is
    0) is NaN, with an UndefinedWarning.

    Args:
        mats: A LefkoMat, a LefkoMatList, a list of matrices or one matrix.
        start: The starting numbers in each state, or a dict or Series of those in the named states of a LefkoMat
            (see its `state_names`). Only their proportions matter.

    Returns:
        A row for each matrix, with its labels, `lambda`, and these indices. With `start`, the two bounds at t = 1
        become one column `reactivity`, and those on inertia one column `inertia`.

        - `reactivity`, `first_step_attenuation`: the greatest and least value at t = 1.
        - `max_amplification`, `max_attenuation`: the greatest and least value at any time.
        - `max_amplification_time`, `max_attenuation_time`: when these are reached. The time is 0 if the value never
          moves that way from 1, and infinite if the extreme is the limit.
        - `inertia_upper`, `inertia_lower`: the greatest and least limit as t grows.
    """
    if isinstance(mats, LefkoMatList):
        return stacked(for_replicates(partial(transient_indices, start=start), mats))
    given = checked(mats, "mats")
    shares = None if start is None else _shares(start, given)
    require_projectable(given.A, given.names)
    eigens = given.eigens(quiet=True)
    rows = [_indices(*case, shares) for case in zip(given.A, eigens, given.names, strict=True)]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table.insert(0, "lambda", [eigen.value for eigen in eigens])
    if shares is not None:
        table = table.drop(columns=["first_step_attenuation", "inertia_lower"])
        table = table.rename(columns={"inertia_upper": "inertia"})
    return table if given.mpm is None else pd.concat([given.mpm.labels.reset_index(drop=True), table], axis=1)


def _shares(start: Any, given: Matrices) -> np.ndarray:
    if isinstance(start, Mapping) or (isinstance(start, pd.Series) and not pd.api.types.is_integer_dtype(start.index)):
        if given.mpm is None:
            raise ArgumentError("start names states, but only a LefkoMat has names. Give a number for each state.")
        names, counts = given.mpm.state_names, dict(start)
        for name in counts.keys() - set(names):
            raise StageError(f"start names {name!r}, which is not a state. {suggest(name, names)}")
        start = [counts.get(name, 0) for name in names]
    try:
        numbers = np.array(start, dtype=float).ravel()
    except (TypeError, ValueError) as error:
        raise ArgumentError("start must be a number for each state, or a dict of numbers by state name.") from error
    if len(numbers) != given.size:
        raise ArgumentError(f"start has {len(numbers)} numbers, but the matrices have {given.size} states.")
    if not np.isfinite(numbers).all() or numbers.min() < 0 or not numbers.any():
        raise ArgumentError("start must hold finite numbers that are not negative, and not all 0.")
    return numbers / numbers.sum()


def _indices(matrix: Matrix, eigen: Eigen, name: str, shares: np.ndarray | None) -> list[float]:
    if eigen.value == 0:
        warn(f"{name} has a growth rate of 0, so its transient indices are undefined.", UndefinedWarning)
        return [np.nan] * len(_COLUMNS)
    used = (column_sums(matrix) > 0) | (column_sums(matrix.T) > 0)

    def extremes(sizes: np.ndarray) -> tuple[float, float]:
        reached = sizes[used] if shares is None else np.array([sizes @ shares])
        return reached.max(), reached.min()

    period = period_of(matrix, eigen)
    backward = matrix.T / eigen.value
    sizes = earlier = np.ones(len(used))  # the relative size now of a population that began in each state
    path = [(1.0, 1.0)]
    for step in range(1, _MOST_STEPS + 1):
        sizes = backward @ sizes
        path.append(extremes(sizes))
        if step % period == 0:
            if (np.abs(sizes - earlier) <= _SETTLED * (sizes + _SETTLED)).all():
                break
            earlier = sizes
    else:
        warn(f"{name} does not settle in {_MOST_STEPS:,} steps, so only its first step is given.", UndefinedWarning)
        return [*path[1], *[np.nan] * (len(_COLUMNS) - 2)]
    if period > 1:
        warn(f"{name} is periodic (period {period}), so its inertia is undefined.", UndefinedWarning)
    upper, lower = (np.nan, np.nan) if period > 1 else extremes(eigen.left if eigen.simple else sizes)
    highs, lows = np.transpose(path)
    least, least_time = _peak(-lows, -lower)
    return [*path[1], *_peak(highs, upper), abs(least), least_time, upper, lower]


def _peak(path: np.ndarray, limit: float) -> tuple[float, float]:
    """The greatest value of a path or its limit, and the time when it is first reached."""
    peak = np.fmax(path.max(), limit)
    reached = np.flatnonzero(path >= peak - 1e-12 * abs(peak))
    return peak, reached[0] if reached.size else np.inf
