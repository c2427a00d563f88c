"""The results that describe a life, by starting state or for one start."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import name_some, warn
from ..._display import Displayed, Summary
from ...errors import UndefinedWarning
from ._lifetime import NO_VARIANCE, Average, FirstBirth, Lifetime, mixed_third_moment, mixed_variance


@dataclass(frozen=True, eq=False, repr=False)
class ByStart(Displayed):
    """A result whose fields are arrays by starting stage, or numbers for one start.

    Attributes:
        name: What is described.
        stages: The starting stages, or None for one start.
    """

    name: str
    stages: tuple[str, ...] | None

    def table(self) -> pd.DataFrame:
        """The same as a table, with a row for each start."""
        index = None if self.stages is None else pd.Index(self.stages, name="start")
        return pd.DataFrame({name: np.atleast_1d(values) for name, values in self._columns().items()}, index=index)

    def summary(self) -> Summary:
        """The table, under a title."""
        return self._overview()

    def _overview(self) -> Summary:
        return Summary(self.name, (), {"statistics": self.table()})

    def _columns(self) -> Mapping[str, Any]:
        raise NotImplementedError

    def _warn_if_undefined(self, values: Any, what: str) -> Any:
        missing = np.flatnonzero(np.isnan(values))
        if missing.size:
            where = "" if self.stages is None else f" from {name_some(self.stages[k] for k in missing)}"
            warn(f"{what} is undefined{where}, and is given as NaN.", UndefinedWarning)
        return values


@dataclass(frozen=True, eq=False, repr=False)
class Moments(ByStart):
    """The moments of a lifetime total: arrays by starting stage, or numbers if a start was given.

    Attributes:
        mean: The mean.
        variance: The variance among individuals.
        third_central_moment: NaN if the rewards were given without theirs.
    """

    mean: Any
    variance: Any
    third_central_moment: Any

    @classmethod
    def _of(cls, name: str, stages: tuple[str, ...], lifetime: Lifetime) -> Moments:
        known = lifetime.rewards.third_central_moment is not None
        third = lifetime.third_moments.vector if known else np.full(len(stages), np.nan)
        return cls(name, stages, np.maximum(lifetime.means.vector, 0), np.maximum(lifetime.variances.vector, 0), third)

    @property
    def sd(self) -> Any:
        """The standard deviation."""
        return self.variance**0.5

    @property
    def skewness(self) -> Any:
        """The third central moment over the cubed standard deviation. It is NaN where the variance is 0."""
        return self._warn_if_undefined(self._skewness(), "Skewness, which needs a variance and a third moment,")

    def _skewness(self) -> Any:
        return ratio(self.third_central_moment, self._real_variance() ** 1.5)

    def _real_variance(self) -> Any:
        return self.variance * (self.variance > NO_VARIANCE * self.mean**2)

    def _columns(self) -> Mapping[str, Any]:
        return {"mean": self.mean, "variance": self.variance, "skewness": self._skewness()}

    def _mixed(self, average: Average, stages: tuple[str, ...] | None) -> Moments:
        variance = np.maximum(mixed_variance(average, self.mean, self.variance), 0)
        third = mixed_third_moment(average, self.mean, self.variance, self.third_central_moment)
        return Moments(self.name, stages, *map(plain, (average(self.mean), variance, third)))


@dataclass(frozen=True, eq=False, repr=False)
class FirstReproduction(ByStart):
    """Whether and when individuals first reproduce: arrays by starting stage, or numbers if a start was given.

    Attributes:
        probability: The chance of doing so before death.
    """

    probability: Any
    _age_sums: tuple[Any, Any]  # the mean of age, and of its square, with 0 counted for those who never do

    @classmethod
    def _of(cls, name: str, stages: tuple[str, ...], first: FirstBirth) -> FirstReproduction:
        sums = (np.maximum(first.ages.vector, 0), np.maximum(first.squared_ages.vector, 0))
        return cls(name, stages, np.clip(first.probabilities.vector, 0, 1), sums)

    @property
    def mean_age(self) -> Any:
        """The mean number of steps from the start, among those who do. It is NaN where nobody does."""
        return self._warn_if_undefined(self._columns()["mean_age"], "As nobody reproduces, the age")

    @property
    def age_variance(self) -> Any:
        """The variance of that age."""
        return self._warn_if_undefined(self._columns()["age_variance"], "As nobody reproduces, the age")

    def _columns(self) -> Mapping[str, Any]:
        mean, square = (ratio(total, self.probability) for total in self._age_sums)
        return {
            "probability": self.probability,
            "mean_age": mean,
            "age_variance": plain(np.maximum(square - mean**2, 0)),
        }

    def _mixed(self, average: Average, stages: tuple[str, ...] | None) -> FirstReproduction:
        probability, ages, squares = (plain(average(values)) for values in (self.probability, *self._age_sums))
        return FirstReproduction(self.name, stages, probability, (ages, squares))


def plain(values: Any) -> Any:
    """A NumPy scalar as a float. An array stays as it is."""
    return values if np.ndim(values) else float(values)


def ratio(top: Any, bottom: Any) -> Any:
    """top / bottom, with NaN where `bottom` is not positive."""
    return plain(top / np.where(bottom > 0, bottom, np.nan))
