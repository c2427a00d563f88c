"""Recapture intervals, the fishing in them, and the chance of recapture with one or both tags."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import ArgumentError, LimitError
from ._inputs import numbers, one_number

MOST_PIECES = 1_000_000
_DIGITS = 12  # times that agree to this many decimals are one time


@dataclass(frozen=True, eq=False)
class Schedule:
    """Recapture intervals, cut into pieces of constant fishing effort. Effort averages 1 over a year.

    Attributes:
        start: When each interval begins, in years since release.
        end: When it ends.
        exposure: The effort spent in each interval: its length, if fishing is steady.
        time: The effort-weighted mean time of each interval: its midpoint, if fishing is steady.
        lead: How far the effort spent by that time is ahead of steady fishing.
    """

    start: np.ndarray
    end: np.ndarray
    exposure: np.ndarray
    time: np.ndarray
    lead: np.ndarray
    piece_start: np.ndarray
    piece_width: np.ndarray
    piece_effort: np.ndarray
    piece_lead: np.ndarray
    first_pieces: np.ndarray

    @classmethod
    def of(cls, start: np.ndarray, end: np.ndarray, season: Any) -> Schedule:
        """The schedule of intervals that are in order and do not overlap. There may be gaps between them."""
        profile = _effort_profile(season)
        changes = np.empty(0) if np.ptp(profile) == 0 else _multiples(1 / len(profile), end[-1])
        start, end = start.round(_DIGITS), end.round(_DIGITS)
        cuts = np.unique(np.concatenate([[0], start, end, changes.round(_DIGITS)]))
        begin, width = cuts[:-1], np.diff(cuts)
        middle = begin + width / 2
        effort = profile[(middle % 1 * len(profile)).astype(int)]
        gain = (effort - 1) * width
        lead = np.cumsum(gain) - gain
        watched = (middle > start[0]) & (middle < end[np.searchsorted(start, middle) - 1])
        effort, first = effort * watched, np.searchsorted(begin, start)
        exposure = np.add.reduceat(effort * width, first)

        def weighted_mean(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat(effort * width * values, first) / np.where(exposure > 0, exposure, 1)

        time, mean_lead = weighted_mean(middle), weighted_mean(lead + gain / 2)
        return cls(start, end, exposure, time, mean_lead, begin, width, effort, lead, first)

    @classmethod
    def planned(cls, interval: Any, duration: Any, edges: Any, season: Any) -> Schedule:
        """Intervals between `edges`, or else of equal length but for a last one cut short by `duration`."""
        if edges is None:
            duration = one_number(duration, "duration")
            edges = np.append(_multiples(one_number(interval, "interval"), duration), duration)
        edges = numbers(edges, "edges")
        if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges.round(_DIGITS)) <= 0).any():
            raise ArgumentError("edges must be two or more rising times, such as [0, 0.25, 0.5, 1, 2].")
        return cls.of(edges[:-1], edges[1:], season)

    def tag_chances(self, rho: Any, L: Any, Z: Any, F: Any) -> tuple[np.ndarray, np.ndarray]:
        """The chances of recapture with one tag and with both in each interval (the last axis), divided by F.

        `F` itself matters only where a season makes the deaths by fishing uneven.
        """
        rho, L, Z, F = (np.asarray(value)[..., None] for value in (rho, L, Z, F))
        double = rho**2 * self._integral(Z + 2 * L, F)
        return np.maximum(2 * rho * self._integral(Z + L, F) - 2 * double, 0), double

    def _integral(self, rate: np.ndarray, F: np.ndarray) -> np.ndarray:
        """Effort × exp(-rate t - F lead(t)), integrated over each interval."""
        from scipy.special import exprel

        at_start = np.exp(-rate * self.piece_start - F * self.piece_lead)
        mean_decay = exprel(-(rate + F * (self.piece_effort - 1)) * self.piece_width)
        pieces = self.piece_effort * self.piece_width * at_start * mean_decay
        return np.add.reduceat(pieces, self.first_pieces, axis=-1)


def timing(edges: Any, **equal_intervals: Any) -> dict[str, Any]:
    """The arguments that describe equal intervals; none if `edges` takes their place."""
    given = [value is not None for value in equal_intervals.values()]
    if any(given) if edges is not None else not all(given):
        raise ArgumentError(f"Give either {' and '.join(equal_intervals)}, or edges for unequal intervals.")
    return equal_intervals if edges is None else {}


def _multiples(step: float, limit: float) -> np.ndarray:
    """0, step, 2 step and so on, below `limit`."""
    count = np.ceil(limit / step * (1 - 1e-9))
    if count > MOST_PIECES:
        raise LimitError(
            f"Steps of {step:g} over {limit:g} years are more than {MOST_PIECES:,}. "
            "Lengthen the interval or shorten the duration."
        )
    return step * np.arange(count)


def _effort_profile(season: Any) -> np.ndarray:
    if season is None:
        return np.ones(1)
    profile = numbers(season, "season")
    if profile.ndim != 1 or not profile.any():
        raise ArgumentError(
            "season must list the relative fishing effort in equal parts of the year, not all 0, such as [0, 1, 3, 0]."
        )
    return profile / profile.mean()
