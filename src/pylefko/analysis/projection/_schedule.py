"""The patch, covariates and deviations of each step of a function-based projection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, is_missing, name_some, warn
from ...errors import ArgumentError, ModelError, ModelWarning
from ...matrices.kernel._occasions import COVARIATE_ARGUMENTS
from ...matrices.kernel._recipe import Recipe
from ...vitalrates._rates import RATES
from ...vitalrates.predictors._interface import Use
from ._arguments import numbers

# The columns of each table, as the names that each may go by. The first is the one that models use.
_COLUMNS: dict[str, list[tuple[str, ...]]] = {
    "ind_terms": [(f"indcov{letter}2", f"ind{letter}", f"indcov{letter}", letter) for letter in "abc"],
    "ann_terms": [
        (f"annucov{letter}2", f"annu{letter}", f"annucov{letter}", f"ann{letter}", letter) for letter in "abc"
    ],
    "dev_terms": [(rate.name, f"{rate.name}_dev", rate.suite_name, rate.vrm_column) for rate in RATES],
}
_ARGUMENT_OF = {"density": "sp_density"} | {
    names[0][:-1] + time: table for table in ("ind_terms", "ann_terms") for names in _COLUMNS[table] for time in "21"
}


@dataclass(frozen=True, eq=False)
class Schedule:
    """Covariates by their standard names, and deviations by rate name, each with a value for every step."""

    covariates: dict[str, np.ndarray]
    deviations: dict[str, np.ndarray]

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any], uses: Sequence[Use], times: int) -> Schedule:
        covariates = {}
        if not is_missing(given["sp_density"]):
            covariates["density"] = numbers(given["sp_density"], "sp_density")
        for argument in ("ind_terms", "ann_terms"):
            covariates |= _table(given[argument], argument)
        covariates = _needed(covariates, uses, given)
        for name in {use.covariate for use in uses if use.covariate.endswith("1")} & _ARGUMENT_OF.keys():
            if f"{name[:-1]}2" in covariates:
                covariates[name] = _a_step_earlier(covariates[f"{name[:-1]}2"], times, _ARGUMENT_OF[name])
        deviations = {name: values for name, values in _table(given["dev_terms"], "dev_terms").items() if values.any()}
        return cls(*({name: np.resize(v, times) for name, v in part.items()} for part in (covariates, deviations)))

    def builder_arguments(self) -> dict[str, Any]:
        """The first step, as the arguments of a builder."""
        arguments = {"density": "density"} | {f"{stem}2": argument for stem, argument in COVARIATE_ARGUMENTS.items()}
        first = {argument: self.covariates[name][0] for name, argument in arguments.items() if name in self.covariates}
        return first | {f"{rate}_dev": values[0] for rate, values in self.deviations.items()}

    def in_patches(self, patches: np.ndarray) -> Schedule:
        return replace(self, covariates=self.covariates | {"patch": patches})

    def first_alike(self, times: int) -> np.ndarray:
        """For each step, the first step that has the same values."""
        columns = [pd.factorize(values)[0] for values in (*self.covariates.values(), *self.deviations.values())]
        codes = np.column_stack([np.zeros(times, dtype=int), *columns])
        _, first, kind = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        return first[kind.ravel()]

    def recipe_at(self, recipe: Recipe, step: int, year: str) -> Recipe:
        """The recipe of one step's matrix."""
        occasions = {name: values[step : step + 1] for name, values in self.covariates.items()}
        deviations = {rate: float(values[step]) for rate, values in self.deviations.items()}
        recipe = replace(recipe, occasions=occasions | {"year2": np.array([year], dtype=object)})
        return recipe.with_settings(deviations=deviations)


def _table(value: Any, argument: str) -> dict[str, np.ndarray]:
    """The columns of a table by standard name: matched by name if all names are known, and otherwise by position."""
    if value is None:
        return {}
    standard = [names[0] for names in _COLUMNS[argument]]
    meaning = {name: names[0] for names in _COLUMNS[argument] for name in names}
    if isinstance(value, Mapping | pd.DataFrame):
        labels, columns = [str(label) for label in value], [as_list(column) for _, column in value.items()]
    else:
        cells = np.atleast_2d(np.array(value, dtype=object))
        cells = cells.T if cells.shape[1] != len(standard) == cells.shape[0] else cells
        labels, columns = [""] * cells.shape[1], cells.T.tolist()
    names = [meaning.get(label) for label in labels]
    if None in names or len(set(names)) < len(names):
        if len(columns) != len(standard):
            known = name_some((names[1] for names in _COLUMNS[argument]), most=14)
            raise ArgumentError(
                f"{argument} must have {len(standard)} columns, not {len(columns)}, or columns named among {known}."
            )
        names = list(standard)
    return {str(name): _column(column, argument) for name, column in zip(names, columns, strict=True)}


def _column(values: list[Any], argument: str) -> np.ndarray:
    if not values or any(map(is_missing, values)):
        raise ArgumentError(f"{argument} has an empty column or a missing value. Use 0 for a term that is not needed.")
    if argument == "ind_terms" and not all(isinstance(value, Real) for value in values):
        return np.array([as_label(value) for value in values], dtype=object)
    return numbers(values, argument)


def _needed(covariates: dict[str, np.ndarray], uses: Sequence[Use], given: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The covariates that the models read. A column of zeros for a category stands for no value."""
    needed = {}
    for use in uses:
        if use.covariate in _ARGUMENT_OF:
            name = use.covariate if use.covariate == "density" else f"{use.covariate[:-1]}2"
            values = covariates.get(name, np.zeros(0))
            if len(values) and (use.role == "number" or "0" in use.levels or _is_set(values)):
                needed[name] = values
            elif use.role != "random" and not given.get(f"random_{COVARIATE_ARGUMENTS.get(name[:-1])}"):
                raise ModelError(f"The models use {use.covariate}. Give its values in {_ARGUMENT_OF[name]}.")
    for name in covariates.keys() - needed.keys():
        if _is_set(covariates[name]):
            warn(f"{_ARGUMENT_OF[name]} gives values of {name}, which no model uses.", ModelWarning)
    return needed


def _is_set(values: np.ndarray) -> bool:
    return values.dtype == object or bool(values.any())


def _a_step_earlier(values: np.ndarray, times: int, argument: str) -> np.ndarray:
    if (values == values[0]).all():
        return values
    warn(f"{argument} has no values for the time before the first step, so those have no effect.", ModelWarning)
    return np.concatenate([np.array(["" if values.dtype == object else 0], values.dtype), np.resize(values, times - 1)])
