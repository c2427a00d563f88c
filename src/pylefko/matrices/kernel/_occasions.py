"""The years and patches to build, and the covariates that go with each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, column_name, finite_number, is_missing, name_some, warn
from ...errors import ArgumentError, ModelWarning
from ...vitalrates._years import years_before
from ...vitalrates.predictors._columns import sorted_labels
from ...vitalrates.predictors._vrm import VrmInput
from ._settings import Settings
from ._suite import Suite

# The builders' argument for each covariate that varies by year.
COVARIATE_ARGUMENTS = {
    **{f"indcov{letter}": f"ind{letter}" for letter in "abc"},
    **{f"annucov{letter}": f"annu{letter}" for letter in "abc"},
}


@dataclass(frozen=True, eq=False)
class Occasions:
    """The labels of the matrices, and each covariate's value in each matrix."""

    labels: pd.DataFrame
    covariates: dict[str, np.ndarray]


def read_occasions(given: Mapping[str, Any], suite: Suite, data: pd.DataFrame | None, settings: Settings) -> Occasions:
    """The matrices that a builder's arguments ask for: every chosen year of every chosen patch."""
    all_years, all_patches = _available(suite, data, imported=isinstance(given.get("modelsuite"), VrmInput))
    years = _chosen(given.get("year", "all"), all_years, "year") or ["1"]
    patches = _chosen(given.get("patch"), all_patches, "patch")
    patch_labels: list[str | None] = [*patches] or [None if given.get("patch") is not None else "1"]
    labels = pd.DataFrame(
        [("1", patch, year) for patch in patch_labels for year in years], columns=["pop", "patch", "year2"]
    )
    all_years = all_years or years
    if settings.rules.select_by_position:
        years, patches = _by_position(years, all_years), _by_position(patches, all_patches)
    year_of = np.tile([all_years.index(year) for year in years], len(patch_labels))
    covariates = {"year2": np.array(all_years, dtype=object)[year_of]}
    if patches:
        covariates["patch"] = np.repeat(np.array(patches, dtype=object), len(years))
    if not is_missing(given.get("density")):
        covariates["density"] = np.full(len(year_of), finite_number(given["density"], "density"))
    used = {use.covariate for rate in suite.rates.values() for use in rate.uses()}
    for stem, argument in COVARIATE_ARGUMENTS.items():
        if not is_missing(given.get(argument)):
            now, before = _by_year(given[argument], all_years, argument)
            covariates[f"{stem}2"] = _values([now[k] for k in year_of], argument, years)
            if f"{stem}1" in used:
                covariates[f"{stem}1"] = _values(_filled(before, now, year_of, all_years, argument), argument, years)
    return Occasions(labels, covariates)


def _available(suite: Suite, data: pd.DataFrame | None, imported: bool) -> tuple[list[str], list[str]]:
    if data is None or imported:
        return suite.years, suite.patches
    found = []
    for name, known, usual in (("year2", suite.years, "year2"), ("patch", suite.patches, "patchid")):
        if name in suite.columns and (known or suite.columns[name] in data):
            known = data[column_name(data, suite.columns[name], "data")].unique().tolist()
        elif usual in data and (known or name == "year2"):
            known = data[usual].unique().tolist()
        found.append(sorted_labels(known, numeric=name == "year2"))
    return found[0], found[1]


def _chosen(value: Any, available: list[str], argument: str) -> list[str]:
    labels = [as_label(label) for label in as_list(value)]
    if is_missing(value) or (labels in (["all"], ["All"], ["ALL"]) and labels[0] not in available):
        return available
    if not labels or len(set(labels)) < len(labels):
        raise ArgumentError(f"{argument} must be 'all', or one or more different labels, not {value!r}.")
    for label in labels:
        if label not in available:
            remedy = (
                f"Choose from: {name_some(available, 20)}." if available else f"The models have no {argument} term."
            )
            raise ArgumentError(f"There is no {argument} {label!r}. {remedy}")
    return labels


def _by_position(chosen: list[str], available: list[str]) -> list[str]:
    if chosen != available[: len(chosen)]:
        warn(
            f"As in lefko3, the matrices labelled {name_some(chosen)} are built from the effects of "
            f"{name_some(available[: len(chosen)])}. Leave out compat, or build all years and patches.",
            ModelWarning,
        )
    return available[: len(chosen)]


def _by_year(value: Any, years: list[str], argument: str) -> tuple[list[Any], list[Any]]:
    """A covariate's value in each year and in the year before it; None where it is not known."""
    if isinstance(value, pd.Series) and not {as_label(label) for label in value.index}.isdisjoint(years):
        value = value if isinstance(value.index, pd.RangeIndex) and value.index.start == 0 else value.to_dict()
    if isinstance(value, Mapping):
        by_label = {as_label(year): item for year, item in value.items()}
        return [by_label.get(year) for year in years], [by_label.get(year) for year in years_before(years, by_label)]
    values = as_list(value)
    if len(values) == 1:
        return values * len(years), values * len(years)
    if len(values) == len(years):
        return _by_year(dict(zip(years, values, strict=True)), years, argument)
    if len(values) == 2:
        return values[1:] * len(years), values[:1] * len(years)
    raise ArgumentError(
        f"{argument} must have 1 value, 2 values (for times t-1 and t) or one for each of the {len(years)} years "
        f"({name_some(years)}), not {len(values)}."
    )


def _filled(before: list[Any], now: list[Any], year_of: np.ndarray, years: list[str], argument: str) -> list[Any]:
    """The values in time t-1, with lefko3's stand-in for the year before the first."""
    if is_missing(before[0]) and 0 in year_of:
        before = [0.0 if isinstance(now[0], Real) else "", *before[1:]]
        warn(
            f"{argument} has no value for the year before {years[0]}, so that year's matrices give it no effect (the "
            f"value 0, or the reference level). To supply one, pass {argument} as a dict by year.",
            ModelWarning,
        )
    return [before[k] for k in year_of]


def _values(values: list[Any], argument: str, years: list[str]) -> np.ndarray:
    """Numbers as floats, and anything else as labels."""
    for k, value in enumerate(values):
        if is_missing(value) or (isinstance(value, Real) and np.isinf(float(value))):
            raise ArgumentError(f"{argument} lacks a finite value that year {years[k % len(years)]} needs.")
    if all(isinstance(value, Real) for value in values):
        return np.array(values, dtype=float)
    if argument.startswith("annu"):
        raise ArgumentError(f"{argument} must hold numbers.")
    return np.array([as_label(value) for value in values], dtype=object)
