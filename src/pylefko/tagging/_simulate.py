"""Simulated double-tagging experiments."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import whole_number
from ._inputs import one_number
from ._schedule import Schedule, timing


def simulate(
    *,
    released: int,
    rho: float,
    L: float,
    F: float,
    M: float,
    interval: float | None = None,
    duration: float | None = None,
    edges: ArrayLike | None = None,
    season: ArrayLike | None = None,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Simulate the recaptures of one double-tagged cohort, as a multinomial draw from their exact chances.

    Args:
        released: The number of fish released. The other arguments are single values, as in `sample_size`.
        rho: The chance that a tag is not lost at once.
        L: The rate of tag shedding.
        F: The rate of fishing mortality.
        M: The rate of natural mortality.
        interval: The length of a recapture interval.
        duration: The length of the recapture period.
        edges: The bounds of unequal intervals.
        season: The relative fishing effort through the year.
        seed: A whole number or a generator, for a repeatable result.

    Returns:
        The table that `fit` takes: each interval's `start` and `end`, and its `single` and `double` recaptures.
    """
    rho, L, F, M = (one_number(value, name) for name, value in {"rho": rho, "L": L, "F": F, "M": M}.items())
    timing(edges, interval=interval, duration=duration)
    schedule = Schedule.planned(interval, duration, edges, season)
    if seed is not None and not isinstance(seed, np.random.Generator | np.random.SeedSequence):
        whole_number(seed, "seed")
        seed = int(seed)
    chances = F * np.concatenate(schedule.tag_chances(rho, L, F + M, F))
    # NumPy gives the last outcome, never to be seen again, whatever chance is left.
    fates = np.random.default_rng(seed).multinomial(whole_number(released, "released", minimum=1), [*chances, 0])
    single, double = fates[:-1].reshape(2, -1)
    return pd.DataFrame({"start": schedule.start, "end": schedule.end, "single": single, "double": double})
