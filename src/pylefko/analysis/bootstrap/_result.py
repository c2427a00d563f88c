"""BootstrapIntervals: the tables made from the replicates' outcomes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._display import Summary
from ..eigen._results import Result
from ._analysis import Term
from ._replicate import Job, Outcome
from ._statistics import Key


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootstrapIntervals(Result):
    """Percentile intervals, and the replicates behind them. Replicates are counted from 1.

    Attributes:
        intervals: For each `statistic`, `pop`, `patch` and `year2`: the `estimate` from the census itself; the
            `median`, standard deviation (`se`), `lower` and `upper` percentiles of the replicates; and the number of
            `replicates` that gave a value. A mean matrix has the year "mean"; a population's has the patch "0".
        values: The `value` of each of those in each `replicate`; NaN where there is none.
        terms: For each fixed `term` of each `vital_rate`, in the `part` "mean" or "zero" of its model: whether the
            census itself chose it (`chosen`), the `replicates` that did, and their share (`frequency`) of the
            searches that finished. None for raw matrices.
        problems: Why values are missing: the `replicate`, the `statistic` (empty if it concerns all) and the `reason`.
        warnings: Each kind of warning in the replicates: its `category`, the number of `replicates` that gave it, the
            `first` of them, and that one's `message`.
        level: The nominal coverage.
        replicates: The number of replicates drawn.
        seed: The seed that draws the same replicates again, here or in `bootstrap3`.
    """

    intervals: pd.DataFrame
    values: pd.DataFrame
    terms: pd.DataFrame | None
    problems: pd.DataFrame
    warnings: pd.DataFrame
    level: float
    replicates: int
    seed: int

    def summary(self) -> Summary:
        """The tables `intervals`, `terms` and `warnings`, and `problems` with the count of each reason."""
        overview = self._overview()
        problems = self.problems.value_counts(["statistic", "reason"]).rename("replicates").reset_index()
        extra = {"problems": problems, "warnings": self.warnings}
        tables = {**overview.tables, **{name: table if len(table) else None for name, table in extra.items()}}
        return Summary(overview.title, overview.notes, tables)

    def _overview(self) -> Summary:
        title = f"{100 * self.level:g}% bootstrap percentile intervals from {self.replicates:,} replicates"
        notes = []
        if len(self.problems):
            notes.append(f"{self.problems['replicate'].nunique():,} replicates lack some values; see `problems`.")
        if len(self.warnings):
            notes.append("The replicates gave warnings; see `warnings`.")
        return Summary(title, tuple(notes), {"intervals": self.intervals, "terms": self.terms})


def collect(job: Job, census: Outcome, outcomes: Sequence[Outcome], level: float) -> BootstrapIntervals:
    """The result of a finished bootstrap."""
    keys = pd.DataFrame(list(job.keys), columns=list(Key._fields))
    values = np.array([outcome.values for outcome in outcomes])
    spread = pd.DataFrame(
        [_spread(column, level) for column in values.T], columns=["median", "se", "lower", "upper", "replicates"]
    )
    long = keys.iloc[np.tile(np.arange(len(keys)), len(outcomes))].reset_index(drop=True).assign(value=values.ravel())
    long.insert(0, "replicate", np.arange(1, len(outcomes) + 1).repeat(len(keys)))
    problems = [(number, *problem) for number, outcome in enumerate(outcomes, start=1) for problem in outcome.problems]
    search = job.analysis.search
    return BootstrapIntervals(
        intervals=pd.concat([keys.assign(estimate=census.values), spread], axis=1),
        values=long,
        terms=None if search is None else _term_table(search.terms(), census, outcomes),
        problems=pd.DataFrame(problems, columns=["replicate", "statistic", "reason"]).astype({"replicate": int}),
        warnings=_warning_table(outcomes),
        level=level,
        replicates=len(outcomes),
        seed=job.analysis.resampler.entropy,
    )


def _spread(values: np.ndarray, level: float) -> tuple[float, float, float, float, int]:
    values = np.sort(values[~np.isnan(values)])
    if len(values) < 2:
        return np.nan, np.nan, np.nan, np.nan, len(values)
    median, lower, upper = (_percentile(values, share) for share in (0.5, (1 - level) / 2, (1 + level) / 2))
    return median, float(values.std(ddof=1)) if np.isfinite(values).all() else np.inf, lower, upper, len(values)


def _percentile(ordered: np.ndarray, share: float) -> float:
    """The value of rank share × (n + 1), as by NumPy's "weibull" method, but allowing infinite values."""
    rank = round(min(max(share * (len(ordered) + 1), 1), len(ordered)), 9)
    below, above = float(ordered[int(np.floor(rank)) - 1]), float(ordered[int(np.ceil(rank)) - 1])
    return below if below == above or np.isinf(below) else below + rank % 1 * (above - below)


def _term_table(terms: list[Term], census: Outcome, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    searched = [outcome.terms for outcome in outcomes if outcome.terms is not None]
    rows = [(*term, term in (census.terms or ()), sum(term in chosen for chosen in searched)) for term in terms]
    table = pd.DataFrame(rows, columns=["vital_rate", "part", "term", "chosen", "replicates"])
    return table.assign(frequency=table["replicates"] / (len(searched) or np.nan))


def _warning_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    alike: dict[tuple[str, str], dict[int, str]] = {}
    for number, outcome in enumerate(outcomes, start=1):
        for category, kind, message in outcome.warnings:
            alike.setdefault((category, kind), {}).setdefault(number, message)
    rows = [(category, len(found), min(found), found[min(found)]) for (category, _), found in alike.items()]
    table = pd.DataFrame(rows, columns=["category", "replicates", "first", "message"])
    return table.sort_values("replicates", ascending=False, kind="stable", ignore_index=True)
