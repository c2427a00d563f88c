"""A checked table of recaptures, and estimates with their covariance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import column_name, name_some, numeric_column, require_frame, warn, whole_number
from ..errors import DataError, DataWarning
from ._schedule import Schedule


@dataclass(frozen=True, eq=False)
class Estimates:
    names: tuple[str, ...]
    values: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Counts:
    """Recaptures in order of time. `rows` are their rows in the user's table, counted from 1."""

    schedule: Schedule
    single: np.ndarray
    double: np.ndarray
    rows: np.ndarray
    released: int | None

    @classmethod
    def read(cls, table: pd.DataFrame, columns: dict[str, Any], released: int | None, season: Any) -> Counts:
        """`columns` names the table's start, end, single and double columns, in this order."""
        require_frame(table, "recaptures")
        values = np.array([_column(table, column_name(table, name, role)) for role, name in columns.items()])
        if len(table) < 2:
            raise DataError(f"A rate needs at least two recapture intervals, but recaptures has {len(table)}.")
        order = np.argsort(values[0], kind="stable")
        (start, end, single, double), rows = values[:, order], order + 1
        _refuse(rows[end <= start + 1e-9], "An interval must end after it starts")
        _refuse(rows[1:][start[1:] < end[:-1] - 1e-9], "An interval must not overlap the one before it")
        end[:-1] = np.minimum(end[:-1], start[1:])
        released = None if released is None else whole_number(released, "released", minimum=1)
        counts = cls(Schedule.of(start, end, season), single, double, rows, released)
        counts._check()
        return counts

    @property
    def fished(self) -> np.ndarray:
        return self.schedule.exposure > 0

    def fishing_rate(self, log_catch: float) -> float:
        """F, from ln(NF); 0 if the number released is unknown."""
        return float(np.exp(log_catch)) / self.released if self.released else 0.0

    def with_mortality(self, estimates: Estimates, shift: np.ndarray) -> Estimates:
        """Replace the first estimate, ln(NF), by F and M if the number released is known. The second is Z.

        The covariance given is that of Poisson counts. A release of fixed size lacks the part of it that scales all
        counts alike, which moves the estimates along `shift`.
        """
        names, values, covariance = estimates.names[1:], estimates.values[1:], estimates.covariance
        if self.released is None:
            return Estimates(names, values, covariance[1:, 1:])
        F, unit = self.fishing_rate(estimates.values[0]), np.eye(len(shift))
        slopes = np.vstack([unit[1:], F * unit[0], unit[1] - F * unit[0]])
        covariance = covariance - np.outer(shift, shift) / self.released
        return Estimates((*names, "F", "M"), np.append(values, [F, values[0] - F]), slopes @ covariance @ slopes.T)

    def _check(self) -> None:
        caught = self.single + self.double
        _refuse(self.rows[~self.fished & (caught > 0)], "There can be no recaptures while season has no fishing")
        if np.count_nonzero(caught) < 2:
            raise DataError("A rate needs recaptures in at least two intervals. Divide the recapture period further.")
        if not self.double.any():
            raise DataError("No fish was recaptured with both tags, so tag loss cannot be told from mortality.")
        if self.released is not None and caught.sum() > self.released:
            raise DataError(f"The table has {caught.sum():g} recaptures, but released is only {self.released}.")
        if (fractional := self.rows[(self.single % 1 != 0) | (self.double % 1 != 0)]).size:
            warn(
                f"The recaptures in row {name_some(fractional)} (counted from 1) are not whole numbers. "
                "The standard errors hold for counts of fish only.",
                DataWarning,
            )


def _column(table: pd.DataFrame, name: Any) -> np.ndarray:
    values = numeric_column(table, name)
    wrong = ~(np.isfinite(values) & (values >= 0))
    _refuse(np.flatnonzero(wrong) + 1, f"Column {name!r} needs a number of at least 0 in every row")
    return values


def _refuse(rows: np.ndarray, rule: str) -> None:
    if rows.size:
        raise DataError(f"{rule}. Correct row {name_some(np.sort(rows))} (counted from 1) of recaptures.")
