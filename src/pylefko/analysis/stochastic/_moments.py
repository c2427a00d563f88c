"""Means and spreads of matrix cells over years, and their log differences between two series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._checks import warn
from ...errors import UndefinedWarning
from ._cells import Cells
from ._series import Series

_ROUNDING = 1e-13  # a spread this small beside its mean is rounding error


@dataclass(frozen=True, eq=False)
class Moments:
    """The cells of a series, with its years weighted by their long-run shares.

    Attributes:
        values: A row for each year.
        mean: The mean of each cell.
        sd: Its sample standard deviation, which has n - 1 degrees of freedom when n years have equal weights.
        scores: A row for each year, such that `scores.T @ scores` is the correlation of the cells that vary.
    """

    values: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    scores: np.ndarray

    @classmethod
    def of(cls, series: Series, cells: Cells, tol: float) -> Moments:
        values, shares = cells.values(series.matrices), series.environment.frequencies
        values[values <= tol] = 0
        mean = shares @ values
        deviations = (values - mean) * np.sqrt(shares / (1 - shares @ shares or 1))[:, None]
        sd = np.linalg.norm(deviations, axis=0)
        sd[sd <= _ROUNDING * mean] = 0
        return cls(values, mean, sd, deviations / np.where(sd > 0, sd, np.inf))


def log_differences(own: np.ndarray, reference: np.ndarray, effects: np.ndarray, what: str) -> np.ndarray:
    """log(own / reference) for each cell. It is undefined where just one is 0; such cells get 0, with a warning."""
    both = (own > 0) & (reference > 0)
    lost = ~both & (own != reference)
    if lost.any():
        share = np.abs(effects[lost]).sum() / (np.abs(effects).sum() or 1)
        warn(
            f"{what} is 0 in {np.count_nonzero(lost):,} cells where the reference's is not, or the reverse. These "
            f"hold {share:.1%} of the reference's elasticity, and their contributions are left out.",
            UndefinedWarning,
        )
    return np.log(np.where(both, own, 1)) - np.log(np.where(both, reference, 1))
