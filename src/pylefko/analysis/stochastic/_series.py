"""Annual matrices grouped by patch and population, and the checked settings of a simulation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._checks import is_missing, name_some, warn, whole_number
from ...errors import ArgumentError, DataWarning, LefkoWarning
from ...matrices._storage import Matrix
from ...matrices.editing._common import label_column
from ...matrices.editing._mean import WHOLE_POPULATION
from ..eigen._inputs import Matrices, require_projectable, yes_no
from ._environment import Environment, Seed, YearWeights, environment, generator

DEFAULT_TIMES = 10000
REFERENCE = ("", "")  # the pop and patch of the series that an LTRE compares with


@dataclass(frozen=True, eq=False)
class Series:
    """The annual matrices of one patch or population, and how they follow one another."""

    pop: str
    patch: str
    matrices: list[Matrix]
    environment: Environment

    @property
    def poppatch(self) -> str:
        return f"{self.pop} {self.patch}"

    @property
    def name(self) -> str:
        """What messages call it."""
        return "the reference" if (self.pop, self.patch) == REFERENCE else f"pop {self.pop}, patch {self.patch}"


@dataclass(frozen=True, eq=False)
class Simulation:
    """What to simulate, and for how long. Every series draws its years from `seed`, so all meet the same years."""

    series: list[Series]
    times: int
    seed: int
    as_sparse: bool | None = None
    burnin: int | None = None


@dataclass(frozen=True, eq=False)
class Calendar:
    """The years of a set of matrices, and for each (pop, patch) the position of its matrix of each year."""

    years: list[str]
    patches: dict[tuple[str, str], dict[str, int]]

    @classmethod
    def of(cls, given: Matrices) -> Calendar:
        if given.mpm is None:
            years = [str(number + 1) for number in range(len(given.A))]
            return cls(years, {("1", WHOLE_POPULATION): {year: position for position, year in enumerate(years)}})
        labels = given.mpm.labels
        if "year2" not in labels:
            raise ArgumentError("A stochastic analysis needs annual matrices, not means. Leave out lmean.")
        patches: dict[tuple[str, str], dict[str, int]] = {}
        seen: Counter[tuple[str, ...]] = Counter()
        rows = zip(*(label_column(labels, name) for name in ("pop", "patch", "year2")), strict=True)
        for position, (pop, patch, year) in enumerate(rows):
            seen[pop, patch, year] += 1
            repeat = seen[pop, patch, year]
            patches.setdefault((pop, patch), {})[year if repeat == 1 else f"{year} ({repeat})"] = position
        fullest = max((list(own) for own in patches.values()), key=len)
        every = {year for own in patches.values() for year in own}
        return cls(
            fullest if len(fullest) == len(every) else sorted(every, key=lambda year: (len(year), year)), patches
        )

    def series(
        self, given: Matrices, key: tuple[str, str], places: Sequence[tuple[str, str]], chances: Environment
    ) -> Series:
        """The series called `key`, of the yearly means of the patches in `places`."""
        by_year = [
            [given.A[self.patches[at][year]] for at in places if year in self.patches[at]] for year in self.years
        ]
        matrices = [group[0] if len(group) == 1 else sum(group) / len(group) for group in by_year if group]
        present = np.array([bool(group) for group in by_year])
        if not present.all():
            lack = f"Pop {key[0]}, patch {key[1]} has no matrix for {name_some(np.array(self.years)[~present])}"
            if chances.markov or not chances.weights[present].any():
                raise ArgumentError(f"{lack}, which tweights needs. Use subset_lM to keep the years that all share.")
            warn(f"{lack}, so it is drawn from its other years.", DataWarning)
            chances = Environment(chances.weights[present] / chances.weights[present].sum())
        return Series(*key, matrices, chances)


def simulation(
    given: Matrices, stochastic: bool, times: int, tweights: YearWeights, seed: Seed, populations: bool = True
) -> Simulation | None:
    """The checked settings, or None if the analysis is deterministic.

    With `populations` and several patches, the series of each population's yearly means follow those of the patches.
    """
    times, stream = whole_number(times, "times", minimum=1), int(generator(seed).integers(2**63))
    if not yes_no(stochastic, "stochastic"):
        if times != DEFAULT_TIMES or not is_missing(tweights):
            warn("times and tweights apply only with stochastic=True. This analysis is deterministic.", LefkoWarning)
        return None
    if given.single:
        raise ArgumentError("A stochastic analysis needs a LefkoMat or a list of annual matrices, not one matrix.")
    require_projectable(given.A, given.names)
    calendar = Calendar.of(given)
    if len(calendar.years) == 1:
        warn("There is only one annual matrix to draw from, so the environment is constant.", DataWarning)
    if not populations and len(calendar.patches) > 1 and _is_vector_of(tweights, len(given.A), calendar):
        return Simulation(_with_own_weights(given, calendar, np.asarray(tweights)), times, stream, given.as_sparse)
    chances = environment(tweights, calendar.years)
    series = [calendar.series(given, key, [key], chances) for key in calendar.patches]
    if populations and len(series) > 1:
        for pop in dict.fromkeys(pop for pop, _ in calendar.patches):
            places = [key for key in calendar.patches if key[0] == pop]
            series.append(calendar.series(given, (pop, WHOLE_POPULATION), places, chances))
    return Simulation(series, times, stream, given.as_sparse)


def series_labels(series: Sequence[Series]) -> pd.DataFrame:
    return pd.DataFrame([(one.pop, one.patch) for one in series], columns=["pop", "patch"])


def _is_vector_of(tweights: YearWeights, count: int, calendar: Calendar) -> bool:
    """Whether `tweights` has a weight for each of `count` matrices, and not for each year."""
    plain = isinstance(tweights, list | tuple | np.ndarray) and np.array(tweights, dtype=object).shape == (count,)
    return plain and count != len(calendar.years)


def _with_own_weights(given: Matrices, calendar: Calendar, weights: np.ndarray) -> list[Series]:
    return [
        Series(*key, [given.A[position] for position in own.values()], environment(weights[[*own.values()]], [*own]))
        for key, own in calendar.patches.items()
    ]
