"""The two figures of Wetherall & Yong (1981), for any rates."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._inputs import Objective, broadcast, numbers, objective_named, one_number
from ._plan import squared_cv_per_fish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_STYLES = (("#0072B2", "-"), ("#D55E00", "--"), ("#009E73", "-."), ("#CC79A7", ":"), ("#000000", "-"))


def plot_cv_by_release(
    objective: Objective = "shedding",
    *,
    rho: float = 0.9,
    L: float = 0.3,
    F: float = 0.4,
    M: float = 0.4,
    interval: float = 0.5,
    duration: ArrayLike = (1, 2, 4),
    released: ArrayLike | None = None,
    season: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot precision against the number of fish released. The defaults give figure 1 of Wetherall & Yong (1981).

    Args:
        objective: "shedding" for the CV of L, or "mortality" for that of Z.
        rho: The chance that a tag is not lost at once.
        L: The rate of tag shedding.
        F: The rate of fishing mortality.
        M: The rate of natural mortality.
        interval: The length of a recapture interval.
        duration: Lengths of the recapture period, one for each curve.
        released: The numbers of fish along the axis; by default 500 to 10,000.
        season: The relative fishing effort through the year.
        ax: The axes to draw on; by default new ones.
    """
    along = {"released": np.linspace(500, 10_000, 96) if released is None else released}
    fixed = {"rho": rho, "L": L, "F": F, "M": M, "interval": interval}
    ax = _curves(objective, along, fixed, duration, season, ax, marker=None)
    ax.set_xlabel("Double-tagged fish released")
    return ax


def plot_cv_by_interval(
    objective: Objective = "shedding",
    *,
    rho: float = 0.9,
    L: float = 0.1,
    F: float = 0.4,
    M: float = 0.4,
    interval: ArrayLike = (0.05, 0.1, 0.25, 0.5, 1),
    duration: ArrayLike = (1, 2, 4),
    released: float = 5000,
    season: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot precision against the grouping interval. The defaults give figure 2 of Wetherall & Yong (1981).

    Args:
        objective: "shedding" for the CV of L, or "mortality" for that of Z.
        rho: The chance that a tag is not lost at once.
        L: The rate of tag shedding.
        F: The rate of fishing mortality.
        M: The rate of natural mortality.
        interval: The interval lengths along the axis. A curve stops where it would have fewer than two intervals.
        duration: Lengths of the recapture period, one for each curve.
        released: The number of fish.
        season: The relative fishing effort through the year.
        ax: The axes to draw on; by default new ones.
    """
    fixed = {"rho": rho, "L": L, "F": F, "M": M, "released": released}
    ax = _curves(objective, {"interval": interval}, fixed, duration, season, ax, marker="o")
    ax.set_xlabel("Grouping interval (years)")
    return ax


def _curves(
    objective: str,
    along: dict[str, Any],
    fixed: dict[str, float],
    duration: ArrayLike,
    season: ArrayLike | None,
    ax: Axes | None,
    marker: str | None,
) -> Axes:
    """Draw the CV for each duration as the one argument in `along` varies."""
    import matplotlib.pyplot as plt

    ((varied, values),) = along.items()
    x, durations = np.sort(numbers(values, varied).ravel()), numbers(duration, "duration").ravel()
    fixed = {name: one_number(value, name) for name, value in fixed.items()}
    designs = broadcast(**fixed, **{varied: x}, duration=durations[:, None])
    cvs = np.sqrt(squared_cv_per_fish(objective, designs, None, season) / designs["released"])
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    for years, cv, (colour, dashes) in zip(durations, cvs, cycle(_STYLES)):
        label = f"{years:g} year{'' if years == 1 else 's'}"
        ax.plot(x, cv, color=colour, linestyle=dashes, marker=marker, label=label)
    ax.set_title(", ".join(f"{name.replace('rho', 'ρ')} = {value:,g}" for name, value in fixed.items()))
    ax.set_ylabel(f"CV of the estimate of {'L' if objective_named(objective) == 'shedding' else 'Z'}")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.grid(alpha=0.3)
    ax.legend(title="Duration")
    return ax
