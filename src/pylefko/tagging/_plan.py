"""How many fish to tag, for how long, and to what precision."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import warn
from ..errors import ArgumentError, UndefinedWarning
from ._inputs import Objective, broadcast, objective_named, unwrapped
from ._regression import planned_variance
from ._schedule import MOST_PIECES, Schedule, timing

Designs = dict[str, np.ndarray]  # arguments by name, all of one shape

_TOO_FEW = "fewer than two intervals in which fish can be recaptured. Shorten the interval or lengthen the duration"
_LONGEST = 50.0  # years


def sample_size(
    objective: Objective,
    *,
    rho: ArrayLike,
    L: ArrayLike,
    F: ArrayLike,
    M: ArrayLike,
    interval: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    cv: ArrayLike = 0.25,
    edges: ArrayLike | None = None,
    season: ArrayLike | None = None,
) -> Any:
    """The number of double-tagged fish to release for an estimate of a given precision.

    N = w / (θ cv)², where θ is L or Z = F + M, and w is the variance per fish of the slope in the weighted regression
    of Wetherall & Yong (1981). It is a large-sample result, so expect several recaptures in each interval.
    All arguments but `objective`, `edges` and `season` broadcast.

    Args:
        objective: "shedding" to estimate L, or "mortality" to estimate Z.
        rho: The chance that a tag is not lost at once, in (0, 1].
        L: The rate at which a tag is shed afterwards, per year.
        F: The rate of fishing mortality, per year.
        M: The rate of natural mortality, per year.
        interval: The length of the intervals into which recaptures are grouped, in years.
        duration: The length of the recapture period. It may cut the last interval short.
        cv: The coefficient of variation wanted: the standard error divided by the estimate.
        edges: The times since release that bound unequal intervals, in place of `interval` and `duration`.
        season: The relative fishing effort in equal parts of each year, starting at release. [0, 0, 1, 0] puts all of
            F into the third quarter.

    Returns:
        The number of fish, not rounded. A design with fewer than two fished intervals is an ArgumentError alone, and
        NaN with an UndefinedWarning in an array.
    """
    designs = broadcast(rho=rho, L=L, F=F, M=M, cv=cv, **timing(edges, interval=interval, duration=duration))
    return _answer(squared_cv_per_fish(objective, designs, edges, season) / designs["cv"] ** 2, _TOO_FEW)


def expected_cv(
    objective: Objective,
    *,
    released: ArrayLike,
    rho: ArrayLike,
    L: ArrayLike,
    F: ArrayLike,
    M: ArrayLike,
    interval: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    edges: ArrayLike | None = None,
    season: ArrayLike | None = None,
) -> Any:
    """The coefficient of variation of the estimate of L or Z that a release of a given size reaches.

    Args:
        objective: "shedding" to estimate L, or "mortality" to estimate Z.
        released: The number of double-tagged fish. It broadcasts with the others, which are as in `sample_size`.
        rho: The chance that a tag is not lost at once.
        L: The rate of tag shedding.
        F: The rate of fishing mortality.
        M: The rate of natural mortality.
        interval: The length of a recapture interval.
        duration: The length of the recapture period.
        edges: The bounds of unequal intervals.
        season: The relative fishing effort through the year.
    """
    times = timing(edges, interval=interval, duration=duration)
    designs = broadcast(released=released, rho=rho, L=L, F=F, M=M, **times)
    return _answer(np.sqrt(squared_cv_per_fish(objective, designs, edges, season) / designs["released"]), _TOO_FEW)


def shortest_duration(
    objective: Objective,
    *,
    released: ArrayLike,
    rho: ArrayLike,
    L: ArrayLike,
    F: ArrayLike,
    M: ArrayLike,
    interval: ArrayLike | None = None,
    cv: ArrayLike = 0.25,
    edges: ArrayLike | None = None,
    season: ArrayLike | None = None,
    longest: ArrayLike | None = None,
) -> Any:
    """The end of the first interval by which a release of a given size reaches a precision, in years.

    Args:
        objective: "shedding" to estimate L, or "mortality" to estimate Z.
        released: The number of double-tagged fish. It broadcasts with the others, which are as in `sample_size`.
        rho: The chance that a tag is not lost at once.
        L: The rate of tag shedding.
        F: The rate of fishing mortality.
        M: The rate of natural mortality.
        interval: The length of a recapture interval.
        cv: The coefficient of variation wanted.
        edges: The bounds of unequal intervals, in place of `interval` and `longest`.
        season: The relative fishing effort through the year.
        longest: The longest duration to consider; 50 years by default.

    Returns:
        The duration. The cohort dies out, so waiting cannot make up for too small a release: a precision that is never
        reached is an ArgumentError alone, and NaN with an UndefinedWarning in an array.
    """
    times = timing(edges, interval=interval, longest=_LONGEST if longest is None and edges is None else longest)
    designs = broadcast(released=released, rho=rho, L=L, F=F, M=M, cv=cv, **times)
    if edges is None:
        designs["duration"] = designs["longest"]
    duration, best = np.full((2, designs["cv"].size), np.nan)
    for members, schedule, squared_cv in _precisions(objective, designs, edges, season):
        reached = np.sqrt(squared_cv / designs["released"].flat[members][:, None])
        enough = reached <= designs["cv"].flat[members][:, None] * (1 + 1e-9)
        duration[members] = np.where(enough.any(axis=1), schedule.end[enough.argmax(axis=1)], np.nan)
        best[members] = reached[:, -1]
    reason = "too few fish released to reach cv in the time allowed"
    if best.size == 1:
        reason = _TOO_FEW if np.isnan(best[0]) else f"{reason}: the best is {best[0]:.3g}. Release more"
    return _answer(duration.reshape(designs["cv"].shape), reason)


def recapture_rate(
    *, rho: ArrayLike, L: ArrayLike, F: ArrayLike, M: ArrayLike, duration: ArrayLike, season: ArrayLike | None = None
) -> Any:
    """The share of the fish released that is recaptured with at least one tag.

    Under steady fishing it is 2ρ I(Z + L) - ρ² I(Z + 2L), where I(r) = F (1 - exp(-r duration)) / r and Z = F + M.

    Args:
        rho: The chance that a tag is not lost at once. It broadcasts with the others, which are as in `sample_size`.
        L: The rate of tag shedding.
        F: The rate of fishing mortality.
        M: The rate of natural mortality.
        duration: The length of the recapture period.
        season: The relative fishing effort through the year.
    """
    designs = broadcast(rho=rho, L=L, F=F, M=M, duration=duration)
    designs["interval"] = designs["duration"]
    rate = np.empty(designs["F"].shape)
    for members, schedule, (kept, shedding, fishing, natural) in _batches(designs, None, season):
        single, double = schedule.tag_chances(kept, shedding, fishing + natural, fishing)
        rate.flat[members] = fishing * (single + double).sum(axis=1)
    return unwrapped(rate)


def squared_cv_per_fish(objective: str, designs: Designs, edges: Any, season: Any) -> np.ndarray:
    """N × CV² of each design; NaN where it has fewer than two fished intervals."""
    result = np.empty(designs["F"].shape)
    for members, _, squared_cv in _precisions(objective, designs, edges, season):
        result.flat[members] = squared_cv[:, -1]
    return result


def _precisions(
    objective: str, designs: Designs, edges: Any, season: Any
) -> Iterator[tuple[np.ndarray, Schedule, np.ndarray]]:
    """Batches of designs, with their N × CV² by the end of each interval."""
    objective = objective_named(objective)
    if objective == "shedding" and not designs["L"].all():
        raise ArgumentError("L must be above 0 for the shedding objective: the CV of a rate of 0 is undefined.")
    if not designs["F"].all():
        raise ArgumentError("F must be above 0: without fishing nothing is recaptured.")
    for members, schedule, (rho, L, F, M) in _batches(designs, edges, season):
        target = L if objective == "shedding" else F + M
        yield members, schedule, planned_variance(objective, schedule, rho, L, F, M) / target[:, None] ** 2


def _batches(designs: Designs, edges: Any, season: Any) -> Iterator[tuple[np.ndarray, Schedule, list[np.ndarray]]]:
    """The flat positions of designs that share a schedule, that schedule, and their rho, L, F and M."""
    groups: dict[tuple[Any, Any], list[int]] = {}
    if edges is None:
        for position, key in enumerate(zip(designs["interval"].flat, designs["duration"].flat, strict=True)):
            groups.setdefault(key, []).append(position)
    else:
        groups[None, None] = list(range(designs["F"].size))
    for (interval, duration), positions in groups.items():
        schedule = Schedule.planned(interval, duration, edges, season)
        size = max(MOST_PIECES // len(schedule.piece_start), 1)
        for first in range(0, len(positions), size):
            members = np.array(positions[first : first + size])
            yield members, schedule, [designs[name].flat[members] for name in ("rho", "L", "F", "M")]


def _answer(values: np.ndarray, reason: str) -> Any:
    """`values`, after an error or a warning if some are NaN for this reason."""
    if undefined := np.count_nonzero(np.isnan(values)):
        if not np.ndim(values):
            raise ArgumentError(f"This design has {reason}.")
        warn(f"NaN for {undefined:,} of {values.size:,} designs, which have {reason}.", UndefinedWarning)
    return unwrapped(values)
