"""The appendix tables of Wetherall & Yong (1981), for any grid."""

from __future__ import annotations

from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ._inputs import Objective, numbers, objective_named, one_number
from ._plan import recapture_rate, squared_cv_per_fish

_RHO = (1.0, 0.9, 0.7, 0.5)
_L = (0.0, 0.1, 0.3, 0.7)
_F = (0.1, 0.2, 0.4, 0.8, 1.2)
_M = (0.1, 0.2, 0.4, 0.6, 0.8)
_DURATION = (1.0, 2.0, 4.0)


def sample_size_table(
    objective: Objective,
    *,
    rho: ArrayLike = _RHO,
    L: ArrayLike | None = None,
    F: ArrayLike = _F,
    M: ArrayLike = _M,
    interval: ArrayLike = (0.1, 0.25, 0.5, 1.0),
    duration: ArrayLike = _DURATION,
    cv: float = 0.25,
    season: ArrayLike | None = None,
) -> pd.DataFrame:
    """`sample_size` for every combination of the values given. The defaults are the published grid.

    Args:
        objective: "shedding" for appendix A of Wetherall & Yong (1981), or "mortality" for appendix B.
        rho: Chances that a tag is not lost at once.
        L: Rates of tag shedding; by default 0.1, 0.3 and 0.7, and for "mortality" also 0.
        F: Rates of fishing mortality.
        M: Rates of natural mortality.
        interval: Lengths of a recapture interval.
        duration: Lengths of the recapture period.
        cv: The coefficient of variation wanted.
        season: The relative fishing effort through the year.

    Returns:
        A row for each combination, with the release in column `fish` (the appendices print thousands). It is NaN where
        they print a dash: the design has fewer than two intervals.
    """
    if L is None:
        L = _L[1:] if objective_named(objective) == "shedding" else _L
    table = _grid(rho=rho, L=L, interval=interval, M=M, duration=duration, F=F)
    designs = {name: column.to_numpy() for name, column in table.items()}
    return table.assign(fish=squared_cv_per_fish(objective, designs, None, season) / one_number(cv, "cv") ** 2)


def recapture_rate_table(
    *,
    rho: ArrayLike = _RHO,
    L: ArrayLike = _L,
    F: ArrayLike = _F,
    M: ArrayLike = _M,
    duration: ArrayLike = _DURATION,
    season: ArrayLike | None = None,
) -> pd.DataFrame:
    """`recapture_rate` for every combination of the values given: by default, appendix C of Wetherall & Yong (1981).

    Args:
        rho: Chances that a tag is not lost at once.
        L: Rates of tag shedding.
        F: Rates of fishing mortality.
        M: Rates of natural mortality.
        duration: Lengths of the recapture period.
        season: The relative fishing effort through the year.

    Returns:
        A row for each combination, with the share recaptured in column `recapture_rate`.
    """
    table = _grid(rho=rho, L=L, M=M, duration=duration, F=F)
    return table.assign(recapture_rate=recapture_rate(**table, season=season))


def _grid(**axes: Any) -> pd.DataFrame:
    levels = [numbers(values, name).ravel() for name, values in axes.items()]
    return pd.MultiIndex.from_product(levels, names=list(axes)).to_frame(index=False)
