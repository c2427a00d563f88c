"""Results with a value for every pair of states, every age or every stage."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import choose, name_some, warn, whole_number
from ...errors import ArgumentError, UndefinedWarning
from ...matrices._storage import dense
from . import _cohort
from ._cycle import NEWBORN, Cycle
from ._inputs import as_matrix
from ._results import FirstReproduction, Moments, ratio
from ._solver import refuse_if_large
from ._states import Start, distribution
from ._tape import Node
from ._undefined import or_undefined

_OLDEST = 1000  # the last age that is listed unasked
_FEW_LEFT = 1e-4


def start_vector(cycle: Cycle, start: Start) -> np.ndarray:
    """The starting distribution, or NaN with a warning."""
    return or_undefined(lambda: cycle.start(start).vector, lambda: np.full(len(cycle), np.nan), "The start")


def for_start(result: Any, cycle: Cycle, start: Start | None) -> Any:
    """A result by starting state, or its mixture for one start."""
    return result if start is None else result._mixed(start_vector(cycle, start).dot, None)


def fundamental_matrix(cycle: Cycle) -> np.ndarray:
    size = len(cycle)
    remedy = "Use the product form visits(start), or statistic('visits_variance', start, stage=...) for one cell."
    refuse_if_large(3 * size**2, f"The fundamental matrix of {size:,} states", remedy)
    cycle.N  # noqa: B018  (refuses states that never die)
    return np.maximum(np.linalg.inv(np.eye(size) - dense(cycle.U.matrix)), 0)


def visit_variance(cycle: Cycle) -> np.ndarray:
    N = fundamental_matrix(cycle)
    return np.maximum(N * (2 * N.diagonal()[:, None] - 1 - N), 0)


def age_schedule(cycle: Cycle, start: Start, max_age: int | None) -> pd.DataFrame:
    last = _OLDEST if max_age is None else whole_number(max_age, "max_age")
    rows = []
    cohort = start_vector(cycle, start)
    for _ in range(last + 1):
        rows.append((cohort.sum(), cohort @ cycle.fertility.vector))
        cohort = cycle.U.matrix @ cohort
        if max_age is None and not cohort.sum() >= _FEW_LEFT:
            break
    alive, births = np.array(rows).T
    if (alive == 0).any():
        warn(f"Nobody lives to age {np.argmax(alive == 0)}, so fertility is NaN from there on.", UndefinedWarning)
    return pd.DataFrame({"age": np.arange(len(rows)), "survivorship": alive, "fertility": ratio(births, alive)})


def generation_time_by_offspring(cycle: Cycle, start: Start) -> pd.Series:
    births, ages = _cohort.births_and_ages(cycle, Node(start_vector(cycle, start)))
    births, ages = (cycle.states.membership @ totals.vector for totals in (births, ages))
    times = pd.Series(ratio(ages, births), pd.Index(cycle.states.stages, name="offspring"))
    return times[births > 0].rename("cohort_generation_time")


def collapse(cycle: Cycle, result: Any, how: str | None, weights: Any) -> Any:
    states = cycle.states
    if isinstance(result, Moments | FirstReproduction):
        if result.stages != states.names or how not in (None, "average"):
            raise ArgumentError("collapse averages a result of this life cycle that was made without a start.")
        return result._mixed(_shares_within_stages(cycle, weights).dot, states.stages)
    values = result if sparse.issparse(result) else as_matrix(np.atleast_2d(result), "result").reshape(np.shape(result))
    if values.shape not in ((len(states),), (len(states),) * 2):
        raise ArgumentError(f"result must have {len(states):,} states along each side, but has shape {values.shape}.")
    if how is None:
        raise ArgumentError("Say how to collapse an array: how='sum' (elasticities, counts) or how='average'.")
    summed = choose(how, ("sum", "average"), "how") == "sum"
    if summed and weights is not None:
        raise ArgumentError("weights are used only with how='average'.")
    columns = states.membership if summed else _shares_within_stages(cycle, weights)
    return columns @ values if values.ndim == 1 else dense(states.membership @ values @ columns.T)


def _shares_within_stages(cycle: Cycle, weights: Any) -> np.ndarray:
    """Stages × states: each state's share of its stage."""
    states = cycle.states

    def numbers() -> np.ndarray:
        if weights is not None and not isinstance(weights, str):
            return distribution(states.vector(weights, "weights"), "weights")
        if choose(weights or "stable", ("stable", "cohort"), "weights") == "stable":
            return cycle.growth.right.vector
        return cycle.N.times(cycle.start(NEWBORN)).vector

    counts = or_undefined(numbers, lambda: np.full(len(states), np.nan), "The weight of each state")
    counts = np.where(np.bincount(states.stage_of)[states.stage_of] == 1, 1.0, counts)
    members = dense(states.membership * counts)
    totals = members.sum(axis=1, keepdims=True)
    if empty := [states.stages[k] for k in np.flatnonzero(totals == 0)]:
        warn(f"No state of {name_some(empty)} has any weight, so results there are NaN.", UndefinedWarning)
    return ratio(members, totals)
