"""A simulated orchid census, drawn from stated vital rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.random import Generator

from .._checks import suggest, whole_number
from ..errors import ArgumentError

FIRST_YEAR = 2004
PATCHES = ("A", "B", "C")
LARGEST_SIZE = 24  # sprouts
BLOCK = ("Inf2", "Inf", "Veg", "Pod")

_FOUNDERS = 0.7  # the share of plants present in the first year
_FLOWERING_SHARE = 0.4  # of a flowering plant's sprouts, beyond the first
_TWO_FLOWERED_SHARE = 0.1  # of flowering sprouts
_PLANTS_PER_SQUARE_METRE = 1.0


@dataclass(frozen=True)
class TrueRate:
    """The model from which one vital rate is simulated, in the form that `modelsearch` fits.

    Attributes:
        family: "binomial" (logit link), or "truncated_negbin" or "poisson" (log link).
        params: The coefficients of "Intercept" and of any of size2added, size1added, repstatus2 and repstatus1.
        zi_params: The same for the logit of an excess zero in fecundity.
        dispersion: θ of the negative binomial.
        individual_sd: The SD of the normal effect of each plant.
        year_effects: The effect of each year t from 2004 on; the sequence repeats.
        patch_effects: The effects of patches A, B and C.
    """

    family: str
    params: Mapping[str, float]
    zi_params: Mapping[str, float] = field(default_factory=dict)
    dispersion: float | None = None
    individual_sd: float = 0.0
    year_effects: tuple[float, ...] = (0.0,)
    patch_effects: tuple[float, float, float] = (0.0, 0.0, 0.0)


ORCHID_RATES: Mapping[str, TrueRate] = MappingProxyType(
    {
        "surv": TrueRate(
            "binomial",
            {"Intercept": 1.3, "size2added": 0.3},
            year_effects=(0.2, -0.3, 0.1, 0.3, -0.3),
            patch_effects=(0.1, -0.2, 0.1),
        ),
        "obs": TrueRate(
            "binomial",
            {"Intercept": 1.3, "size2added": 0.3},
            year_effects=(0.4, -0.4, 0.0, -0.3, 0.3),
        ),
        "size": TrueRate(
            "truncated_negbin",
            {"Intercept": 1.15, "size2added": 0.04},
            dispersion=10.0,
            individual_sd=0.15,
            year_effects=(0.1, -0.1, 0.1, 0.0, -0.1),
            patch_effects=(-0.1, 0.0, 0.1),
        ),
        "repst": TrueRate(
            "binomial",
            {"Intercept": -1.5, "size2added": 0.2, "repstatus2": 1.1},
            individual_sd=0.4,
            year_effects=(-0.4, 0.5, 0.0, -0.3, 0.2),
            patch_effects=(0.2, -0.2, 0.0),
        ),
        "fec": TrueRate(
            "poisson",
            {"Intercept": 0.9, "size2added": 0.06},
            zi_params={"Intercept": 0.6, "size2added": -0.25},
            year_effects=(0.2, 0.0, -0.3, 0.2, -0.1),
        ),
    }
)


def simulate_orchid(
    individuals: int = 250,
    years: int = 6,
    seed: int | Generator | None = None,
    *,
    rates: Mapping[str, TrueRate] | None = None,
) -> pd.DataFrame:
    """Simulate a census of adult orchids, in the layout of lefko3's `cypdata`.

    Each year a plant survives, sprouts or stays dormant, takes a size (its number of sprouts, at most 24) and may
    flower; a flowering plant sets pods. 70% of the plants are present in 2004. The rest appear in later years at
    random, whatever the number of pods. A dormant plant has zeros, and one not yet there or dead has empty cells.

    Args:
        individuals: The number of plants.
        years: The number of yearly censuses, from 2 to 100.
        seed: Makes the census repeatable. With 1 and the other defaults it is `load("simulated_orchid")`.
        rates: Models to use in place of those of the same name in `ORCHID_RATES`. Each keeps its family.

    Returns:
        `plantid`, `patch`, `X`, `Y` and `censor`, then for each year the sprouts with two flowers (`Inf2.04`), with one
        (`Inf.04`) and with none (`Veg.04`), and the pods (`Pod.04`).
    """
    count, years = whole_number(individuals, "individuals", minimum=1), whole_number(years, "years", minimum=2)
    if years > 100:
        raise ArgumentError("years must be at most 100, because column names carry two digits of the year.")
    generator = np.random.default_rng(
        seed if seed is None or isinstance(seed, Generator) else whole_number(seed, "seed")
    )
    plants = _Plants(count, _checked(rates or {}), generator)
    side = np.sqrt(count / len(PATCHES) / _PLANTS_PER_SQUARE_METRE)
    table = {
        "plantid": np.arange(1, count + 1),
        "patch": np.array(PATCHES, dtype=object)[plants.patch],
        "X": np.round(side * (2 * plants.patch + generator.random(count)), 1),
        "Y": np.round(side * generator.random(count), 1),
        "censor": np.ones(count, dtype=int),
    }
    arrival = np.where(generator.random(count) < _FOUNDERS, 0, generator.integers(1, years, count))
    for year in range(years):
        plants.advance(year, arriving=arrival == year)
        table |= dict(zip([f"{name}.{year_suffix(year)}" for name in BLOCK], plants.record(year), strict=True))
    return pd.DataFrame(table)


def year_suffix(year: int) -> str:
    """The two digits that end the column names of a year counted from 0."""
    return f"{(FIRST_YEAR + year) % 100:02d}"


def _checked(rates: Mapping[str, TrueRate]) -> dict[str, TrueRate]:
    known = ("Intercept", "size2added", "size1added", "repstatus2", "repstatus1")
    for name, rate in rates.items():
        if name not in ORCHID_RATES:
            raise ArgumentError(f"rates has no rate {name!r}. {suggest(name, ORCHID_RATES)}")
        usual = ORCHID_RATES[name]
        if not isinstance(rate, TrueRate) or rate.family != usual.family:
            raise ArgumentError(f"rates[{name!r}] must be a TrueRate of the family {usual.family!r}.")
        if (rate.dispersion is None) != (usual.dispersion is None) or (rate.zi_params and name != "fec"):
            raise ArgumentError(f"rates[{name!r}]: size alone has a dispersion, and fecundity alone has zi_params.")
        for term in (*rate.params, *rate.zi_params):
            if term not in known:
                raise ArgumentError(f"rates[{name!r}] has the unknown term {term!r}. {suggest(term, known)}")
    return {**ORCHID_RATES, **rates}


class _Plants:
    """The state of every plant, now and a year ago."""

    def __init__(self, count: int, rates: Mapping[str, TrueRate], generator: Generator) -> None:
        self._rates, self._generator = rates, generator
        self.patch = np.arange(count) * len(PATCHES) // count
        self._effects = {
            name: np.array(rate.patch_effects)[self.patch] + generator.normal(0, rate.individual_sd, count)
            for name, rate in rates.items()
        }
        self._alive = np.zeros(count, dtype=bool)
        self._terms = {name: np.zeros(count) for name in ("size2added", "size1added", "repstatus2", "repstatus1")}
        self._terms["Intercept"] = np.ones(count)

    def advance(self, year: int, arriving: np.ndarray) -> None:
        """Move from the year before to `year`. A plant sprouts in the year in which it arrives."""
        self._alive = (self._alive & self._happens(self._predictor("surv", year - 1))) | arriving
        sprouted = self._alive & (self._happens(self._predictor("obs", year - 1)) | arriving)
        size = sprouted * self._positive_sizes(np.exp(self._predictor("size", year - 1)))
        flowering = sprouted & self._happens(self._predictor("repst", year - 1))
        self._terms |= {"size1added": self._terms["size2added"], "repstatus1": self._terms["repstatus2"]}
        self._terms |= {"size2added": size, "repstatus2": flowering}

    def record(self, year: int) -> list[np.ndarray]:
        """This year's block of columns."""
        size, flowering = self._terms["size2added"], self._terms["repstatus2"]
        stalks = flowering * (1 + self._generator.binomial(np.maximum(size - 1, 0).astype(int), _FLOWERING_SHARE))
        double = self._generator.binomial(stalks.astype(int), _TWO_FLOWERED_SHARE)
        pods = flowering * self._generator.poisson(np.exp(self._predictor("fec", year)))
        if zi_params := self._rates["fec"].zi_params:
            pods *= ~self._happens(self._sum_of(zi_params))
        return [np.where(self._alive, counts, np.nan) for counts in (double, stalks - double, size - stalks, pods)]

    def _sum_of(self, params: Mapping[str, float]) -> np.ndarray:
        return sum((value * self._terms[term] for term, value in params.items()), np.zeros(len(self.patch)))

    def _predictor(self, name: str, year: int) -> np.ndarray:
        rate = self._rates[name]
        return self._sum_of(rate.params) + self._effects[name] + rate.year_effects[year % len(rate.year_effects)]

    def _happens(self, logit: np.ndarray) -> np.ndarray:
        return self._generator.logistic(size=len(logit)) < logit

    def _positive_sizes(self, mean: np.ndarray) -> np.ndarray:
        """Zero-truncated negative binomial draws, by inverting the distribution function up to the largest size."""
        theta = np.float64(self._rates["size"].dispersion)
        mass = (theta / (theta + mean)) ** theta
        remaining = self._generator.random(len(mean)) * (1 - mass)
        sizes = np.ones(len(mean), dtype=int)
        for size in range(1, LARGEST_SIZE):
            mass = mass * (theta + size - 1) / size * mean / (theta + mean)
            remaining -= mass
            sizes += remaining > 0
        return sizes
