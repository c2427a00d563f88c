"""Long-run mean structure and reproductive value in a random environment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._series import Series, Simulation
from ._walk import Walk


@dataclass(frozen=True, eq=False)
class LongRun:
    """Mean vectors, with a row for each batch of years.

    Attributes:
        right: Structure.
        left: Reproductive value.
        weights: Each batch's share of the years.
        simulated: Whether the rows come from random years, and so have an error.
        path: The vector asked for at every time (state by time), if it was kept.
    """

    right: np.ndarray
    left: np.ndarray
    weights: np.ndarray
    simulated: bool = False
    path: np.ndarray | None = None


def long_run(series: Series, run: Simulation, values: bool, keep: bool) -> LongRun:
    """Average the structure, and with `values` the reproductive values too, over the random years."""
    walk = Walk(series, run)
    if values:
        batches = ((batch.right, batch.left) for batch in walk.backward())
    else:
        batches = ((right, right) for right, _ in walk.forward())
    means, steps, kept = [], [], []
    for right, wanted in batches:
        means.append((right[1:].mean(axis=0), wanted[1:].mean(axis=0)))
        steps.append(len(right) - 1)
        if keep:
            kept.append(wanted)
    if values:
        kept.reverse()
    path = np.vstack([kept[0][:1], *(rows[1:] for rows in kept)]).T if keep else None
    rights, lefts = np.swapaxes(means, 0, 1)
    return LongRun(rights, lefts, np.array(steps) / run.times, True, path)
