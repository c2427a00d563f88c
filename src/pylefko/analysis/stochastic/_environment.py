"""Random environments: checked year weights, and seeded sequences of years."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._checks import as_label, as_list, is_missing, name_some, suggest, whole_number
from ...errors import ArgumentError

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
YearWeights: TypeAlias = ArrayLike | Mapping[Any, float] | None


@dataclass(frozen=True, eq=False)
class Environment:
    """How years follow one another.

    Attributes:
        weights: The chance of each year; or, as a matrix, of each year (row) after each year (column).
    """

    weights: np.ndarray

    @property
    def markov(self) -> bool:
        """Whether a year depends on the one before."""
        return self.weights.ndim == 2

    @property
    def frequencies(self) -> np.ndarray:
        """The long-run share of each year."""
        if not self.markov:
            return self.weights
        steps = (self.weights + np.eye(len(self.weights))) / 2  # pausing keeps the shares, and breaks any cycle
        for _ in range(60):
            steps = steps @ steps
            steps /= steps.sum(axis=0)
        return steps[:, 0]

    def draw(self, times: int, rng: np.random.Generator, after: int = 0) -> np.ndarray:
        """The positions of `times` random years. A Markov sequence follows the year at position `after`."""
        chance = rng.random(times)
        limits = np.cumsum(self.weights, axis=0)
        limits /= limits[-1]
        if not self.markov:
            return np.searchsorted(limits, chance, side="right")
        columns, years = limits.T.tolist(), []
        for draw in chance.tolist():
            after = bisect_right(columns[after], draw)
            years.append(after)
        return np.array(years, dtype=np.intp)


def environment(tweights: YearWeights, years: Sequence[Any], argument: str = "tweights") -> Environment:
    """Check weights against the labels of the years, and scale them to probabilities.

    None weights the years equally. A dict, or a Series or DataFrame with labels of its own, is matched by label.
    """
    labels = [as_label(year) for year in years]
    count = len(labels)
    if is_missing(tweights):
        return Environment(np.full(count, 1 / count))
    ordered = _in_order(tweights, labels, argument)
    try:
        weights = np.atleast_1d(np.array(ordered, dtype=float))
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{argument} must be a vector or a square matrix of numbers.") from error
    if weights.shape not in {(count,), (count, count)}:
        raise ArgumentError(
            f"{argument} has shape {weights.shape}, but there are {count} years ({name_some(labels)}). "
            f"Give {count} weights, or a {count} × {count} matrix whose columns are the current year."
        )
    bad = np.argwhere(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        place = " after ".join(labels[position] for position in bad[0])
        raise ArgumentError(f"{argument} must be finite and not negative, but is {weights[*bad[0]]} for year {place}.")
    totals = weights.sum(axis=0)
    if not np.all(totals):
        place = f" in the column of year {labels[np.argmin(totals)]}" if weights.ndim == 2 else ""
        raise ArgumentError(f"{argument} is all zero{place}. Give at least one year a positive weight.")
    return Environment(weights / totals)


def generator(seed: Seed) -> np.random.Generator:
    """The generator for a `seed` argument. For work in parallel, give each task one of `generator(seed).spawn(n)`."""
    if isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    return np.random.default_rng(None if is_missing(seed) else whole_number(seed, "seed"))


def markov_run(
    main_times: Sequence[Any], mat: ArrayLike, times: int = 10000, start: Any = None, *, seed: Seed = None
) -> np.ndarray:
    """Draw a sequence of years from a first-order Markov chain, for the `year` argument of a projection.

    Args:
        main_times: The years to choose from.
        mat: The weight of each year (row) after each year (column), in the order of `main_times`. Each column is
            scaled to sum to 1.
        times: The length of the sequence.
        start: Its first year. By default, the first of `main_times`.
        seed: Makes the sequence repeatable.
    """
    years = as_list(main_times)
    labels = [as_label(year) for year in years]
    if not labels or len(set(labels)) < len(labels):
        raise ArgumentError(f"main_times must name each year once, but is [{name_some(labels)}].")
    chain = environment(mat, labels, "mat")
    if not chain.markov:
        raise ArgumentError(f"mat must be a {len(years)} × {len(years)} matrix whose columns are the current year.")
    if is_missing(start) or (as_label(start) == "0" and "0" not in labels):  # lefko3 reads 0 as the default
        start = labels[0]
    if as_label(start) not in labels:
        raise ArgumentError(f"start={start!r} is not in main_times. {suggest(start, labels)}")
    first = labels.index(as_label(start))
    later = chain.draw(whole_number(times, "times", minimum=1) - 1, generator(seed), after=first)
    return np.array(years)[np.concatenate([[first], later])]


def _in_order(weights: Any, labels: list[str], argument: str) -> Any:
    """Labelled weights in the order of `labels`; any others as they are."""
    if isinstance(weights, Mapping):
        weights = pd.Series(list(weights.values()), index=pd.Index(list(weights), dtype=object))
    if not isinstance(weights, pd.Series | pd.DataFrame):
        return weights
    for axis, index in enumerate(weights.axes):
        given = [as_label(label) for label in index]
        if sorted(given) == sorted(labels):
            weights = weights.take([given.index(label) for label in labels], axis=axis)
        elif not index.equals(pd.RangeIndex(len(index))) or index.dtype == object:
            raise ArgumentError(f"{argument} is labelled {name_some(given)}, but the years are {name_some(labels)}.")
    return weights
