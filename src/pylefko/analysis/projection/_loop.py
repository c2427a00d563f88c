"""The projection loop, which runs all replicates side by side."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._settings import Settings
from ._step import ROUNDING, Step

_OVERFLOW = 1e300


@dataclass(frozen=True, eq=False)
class Trajectories:
    """The replicates of one patch. Vectors are indexed [replicate, state, time], and sizes [replicate, time]."""

    pop_size: np.ndarray
    projection: np.ndarray | None
    stage_dist: np.ndarray | None
    rep_value: np.ndarray | None
    troubles: set[str]


def project(
    step_for: Callable[[int], Step], order: np.ndarray, start: np.ndarray, settings: Settings, memory: int = 1
) -> Trajectories:
    """Project `start` through the steps that `order` names, one row for each replicate or one for all.

    Steps see the last `memory` vectors. A replicate stops when its size reaches 0. One that overflows is recorded as
    infinite, and is rescaled from then on so that its stage distribution stays known.
    """
    (replicates, times), states = order.shape, len(start)
    sizes = np.zeros((replicates, times + 1))
    vectors = None if settings.sizes_only else np.zeros((replicates, states, times + 1))
    shares = np.zeros((replicates, states, times + 1)) if settings.stage_dist else None
    troubles: set[str] = set()
    overflowed = np.zeros(replicates, dtype=bool)
    past: deque[np.ndarray] = deque(maxlen=min(memory, times + 1))
    now = np.repeat(start[:, None], replicates, axis=1)
    with np.errstate(all="ignore"):
        for time in range(times + 1):
            if time:
                now = _advance(step_for, order[:, time - 1], now, past, settings.integeronly, troubles)
            total = now.sum(axis=0)
            shown, size = now, total
            is_ordinary = total.min() > 0 and total.max() < _OVERFLOW and not overflowed.any()
            if not is_ordinary:
                overflowed |= ~(total < _OVERFLOW)
                now = np.where(overflowed, _rescaled(now), now)
                total = now.sum(axis=0)
                shown, size = np.where(overflowed & (now > 0), np.inf, now), np.where(overflowed, np.inf, total)
            sizes[:, time] = size
            if vectors is not None:
                vectors[:, :, time] = shown.T
            if not is_ordinary:
                if not (total > 0).any():
                    break
                now = now * (total > 0)
                total = np.where(total > 0, total, 1)
            if shares is not None:
                shares[:, :, time] = (now / total).T
            past.appendleft(now)
            if settings.standardize and time:
                now = now / total
    values = _reproductive_values(step_for, order, start) if settings.rep_value else None
    parts: Any = (_for_each_replicate(part, settings.nreps) for part in (sizes, vectors, shares, values))
    return Trajectories(*parts, troubles=troubles)  # type: ignore[misc]


def _advance(
    step_for: Callable[[int], Step],
    keys: np.ndarray,
    now: np.ndarray,
    past: Sequence[np.ndarray],
    whole_numbers: bool,
    troubles: set[str],
) -> np.ndarray:
    following = np.zeros_like(now)
    if len(keys) > 1:
        keys = np.where(now.any(axis=0), keys, -1)
    for key, members in _grouped(keys):
        step, history = step_for(key), [vectors[:, members] for vectors in past]
        numbers = step.advance(now[:, members], history, troubles)
        if whole_numbers:
            numbers = _rounded_down(numbers)
        step.limit(numbers, history)
        following[:, members] = numbers
    return _rounded_down(following) if whole_numbers else following


def _grouped(keys: np.ndarray) -> Iterator[tuple[int, Any]]:
    """Each key of 0 or more, with the replicates that have it."""
    if len(keys) == 1:
        yield int(keys[0]), slice(None)
        return
    for key in np.unique(keys[keys >= 0]).tolist():
        yield key, np.flatnonzero(keys == key)


def _rounded_down(numbers: np.ndarray) -> np.ndarray:
    """Whole individuals. 0.29 × 100 is 29, although in floating point it is a little less."""
    nearest = np.rint(numbers)
    return np.where(np.abs(numbers - nearest) <= ROUNDING * np.abs(nearest), nearest, np.floor(numbers))


def _rescaled(numbers: np.ndarray) -> np.ndarray:
    """Columns in the same proportions, with a largest value that is vast but leaves room to grow."""
    finite = np.nan_to_num(numbers, nan=_OVERFLOW)
    return finite / np.abs(finite).max(axis=0) * np.sqrt(_OVERFLOW)


def _reproductive_values(step_for: Callable[[int], Step], order: np.ndarray, start: np.ndarray) -> np.ndarray:
    """v(t) ∝ A(t)ᵀ v(t + 1), scaled to sum to 1, backwards from the starting distribution at the last time."""
    replicates, times = order.shape
    values = np.zeros((replicates, len(start), times + 1))
    values[:, :, times] = start / start.sum()
    for time in reversed(range(times)):
        for key, members in _grouped(order[:, time]):
            earlier = values[members, :, time + 1] @ step_for(key).matrix
            total = earlier.sum(axis=1, keepdims=True)
            values[members, :, time] = earlier / np.where(total > 0, total, 1)
    return values


def _for_each_replicate(part: np.ndarray | None, nreps: int) -> np.ndarray | None:
    return part if part is None or len(part) == nreps else np.repeat(part, nreps, axis=0)
