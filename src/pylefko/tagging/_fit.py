"""Estimates of tag shedding and mortality from recaptures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import choose, warn
from .._display import Displayed, Summary
from ..errors import ArgumentError, ModelError, ModelWarning, UndefinedWarning
from ._counts import Counts
from ._inputs import Objective, objective_named
from ._likelihood import maximise_mortality, maximise_shedding
from ._regression import regress_mortality, regress_shedding

_ESTIMATORS = {
    ("shedding", "ml"): maximise_shedding,
    ("shedding", "regression"): regress_shedding,
    ("mortality", "ml"): maximise_mortality,
    ("mortality", "regression"): regress_mortality,
}
_METHODS = {"ml": "maximum likelihood", "regression": "weighted regression"}


@dataclass(frozen=True, eq=False, repr=False)
class TaggingFit(Displayed):
    """Estimates from a double-tagging experiment.

    Attributes:
        objective: "shedding" or "mortality".
        method: "ml" or "regression".
        params: The estimates, named from `rho`, `L`, `Z`, `F` and `M`.
        cov: Their large-sample covariance.
        recaptured: The number of fish recaptured.
        intervals: The number of intervals with fishing.
    """

    objective: str
    method: str
    params: pd.Series
    cov: pd.DataFrame
    recaptured: float
    intervals: int

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return pd.Series(np.sqrt(np.diag(self.cov).clip(min=0)), index=self.params.index)

    def summary(self) -> Summary:
        """A table `estimates` with each estimate, its standard error and its coefficient of variation."""
        table = pd.DataFrame({"estimate": self.params, "se": self.bse, "cv": self.bse / self.params.abs()})
        title = f"Double tagging: {self.objective} by {_METHODS[self.method]}"
        return Summary(
            title, (f"{self.recaptured:,g} recaptures in {self.intervals} intervals.",), {"estimates": table}
        )

    def _overview(self) -> Summary:
        return self.summary()


def fit(
    recaptures: pd.DataFrame,
    objective: Objective = "shedding",
    *,
    method: Literal["ml", "regression"] = "ml",
    released: int | None = None,
    season: ArrayLike | None = None,
    start: str = "start",
    end: str = "end",
    single: str = "single",
    double: str = "double",
) -> TaggingFit:
    """Estimate tag shedding or mortality from the recaptures of one double-tagged cohort.

    With s single-tag and d double-tag recaptures in an interval of length Δ and midpoint τ, the regressions of
    Wetherall & Yong (1981) are ln(2d / (s + 2d)) = ln ρ - Lτ and ln((s + 2d)² / (4Δd)) = ln(NF) - Zτ, weighted by the
    inverse variances that the fitted line implies. They need double-tag recaptures in every interval, and are biased
    where counts are small or intervals long. Maximum likelihood integrates over each interval and allows empty ones.

    Both assume that the two tags are shed alike and independently, and that a fish with one is as likely to be caught
    and reported as a fish with two. "mortality" also assumes constant F and M; F and M apart need complete reporting.

    Args:
        recaptures: A row for each interval, in any order. Include the intervals in which nothing was caught.
        objective: "shedding" estimates `rho` and `L`. "mortality" estimates `Z`, and by "ml" also `rho` and `L`.
        method: "ml" for maximum likelihood, or "regression".
        released: The number of fish released. With it, "mortality" also estimates `F` and `M`.
        season: Relative fishing effort through the year, as in `sample_size`. "mortality" then needs `released`.
        start: The column of times at which the intervals begin, in years since release.
        end: The column of times at which they end.
        single: The column of recaptures with one tag.
        double: The column of recaptures with both tags.

    Returns:
        The estimates and their standard errors. One on or beyond the edge of its range gives a ModelWarning.
    """
    goal, way = objective_named(objective), choose(method, _METHODS, "method")
    if goal == "mortality" and season is not None and released is None:
        raise ArgumentError("Mortality under a season needs released, to tell how much of it is seasonal.")
    counts = Counts.read(recaptures, {"start": start, "end": end, "single": single, "double": double}, released, season)
    try:
        estimates = _ESTIMATORS[goal, way](counts)
    except np.linalg.LinAlgError as error:
        raise ModelError(f"These recaptures are too few or too uneven to estimate {goal}.") from error
    params = pd.Series(estimates.values, index=estimates.names)
    cov = pd.DataFrame(estimates.covariance, index=params.index, columns=params.index)
    if "L" in params and not counts.single.any():
        warn("No recaptured fish had lost a tag, so rho = 1 and L = 0, with no standard errors.", UndefinedWarning)
        cov.loc[["rho", "L"]] = cov[["rho", "L"]] = np.nan
    _warn_of_edges(params[np.isfinite(np.diag(cov))])
    return TaggingFit(goal, way, params, cov, float(np.sum(counts.single + counts.double)), int(counts.fished.sum()))


def _warn_of_edges(params: pd.Series) -> None:
    edges = [f"{name} = {value:.4g}" for name, value in params.items() if value <= 0 or (name == "rho" and value >= 1)]
    if edges:
        warn(
            f"Estimates on or beyond the edge of what is possible: {', '.join(edges)}. "
            "The standard errors are only a rough guide there.",
            ModelWarning,
        )
