"""Checks that the models get every value that they need, and that every argument has a model to act on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, given_flag, name_some, warn
from ...errors import ArgumentError, ModelError, ModelWarning
from ...vitalrates._rates import RATE_BY_NAME
from ...vitalrates.predictors._interface import ConstantRate, Use
from ._occasions import COVARIATE_ARGUMENTS
from ._recipe import Recipe
from ._sources import Sources
from ._suite import HISTORICAL


def check_coverage(recipe: Recipe, given: Mapping[str, Any]) -> None:
    """Raise for a model term without a value, and warn of what can have no effect."""
    sources = {block.prefix: block.sources for block in recipe.blocks}
    active = {
        name: recipe.parents if name == "fec" else sources.get("j" * RATE_BY_NAME[name].juvenile)
        for name, rate in recipe.rates.items()
        if not isinstance(rate, ConstantRate)
    }
    if idle := [RATE_BY_NAME[name].label for name, states in active.items() if states is None or not len(states.rows)]:
        warn(
            f"The models of {name_some(idle)} apply to no state. They need stages that are marked indataset and, for "
            "fecundity, a supplement row of type 3 or a repmatrix.",
            ModelWarning,
        )
    random_levels: dict[str, set[str]] = {}
    for name, states in active.items():
        if states is None:
            continue
        for use in recipe.rates[name].uses():
            _check_use(use, RATE_BY_NAME[name].label, states, recipe, given)
            if use.role == "random" and use.covariate.startswith("indcov"):
                random_levels.setdefault(use.covariate, set()).update(use.levels)
    for covariate, levels in random_levels.items():
        if covariate in recipe.occasions and (unknown := _unknown(recipe.occasions[covariate], levels)):
            raise _no_such_level(covariate, unknown, levels)
    if fixed := [f"{name}_dev" for name in recipe.settings.deviations if name not in active]:
        warn(f"{name_some(fixed)} can have no effect, because the rate is a constant.", ModelWarning)
    if recipe.settings.average_individuals and not recipe.individual_sds:
        warn("average_individuals changes nothing: no model has an individual effect with an SD above 0.", ModelWarning)


def _check_use(use: Use, label: str, states: Sources, recipe: Recipe, given: Mapping[str, Any]) -> None:
    covariate, argument = use.covariate, COVARIATE_ARGUMENTS.get(use.covariate[:-1], "")
    declared_random = given_flag(given, f"random_{argument}")
    if covariate.endswith("1") and recipe.plan.space.kind not in HISTORICAL:
        raise ModelError(f"The {label} model is historical: it uses {covariate}. Use flefko3, or leave that term out.")
    if declared_random and use.role == "number":
        raise ArgumentError(f"random_{argument} is True, but the {label} model uses that covariate as a number.")
    values = states.covariates.get(covariate, recipe.occasions.get(covariate))
    if values is None:
        if use.role != "random" and not declared_random:
            raise ModelError(f"The {label} model uses {covariate}, which has no value. {_remedy(covariate, argument)}")
    elif use.role == "number":
        if values.dtype == object:
            what = f"{argument} holds text" if argument else "it is a label; fit it as a factor"
            raise ModelError(f"The {label} model uses {covariate} as a number, but {what}.")
    elif use.role == "fixed" and (unknown := _unknown(values, set(use.levels))):
        if argument:
            raise _no_such_level(covariate, unknown, set(use.levels))
        warn(
            f"The {label} model has no effect for {covariate} {name_some(unknown)}, and uses its reference level.",
            ModelWarning,
        )


def _unknown(values: np.ndarray, levels: set[str]) -> list[str]:
    return [label for label in map(as_label, pd.unique(values.ravel())) if label and label not in levels]


def _no_such_level(covariate: str, unknown: list[str], levels: set[str]) -> ArgumentError:
    return ArgumentError(
        f"{COVARIATE_ARGUMENTS[covariate[:-1]]} has the category {name_some(map(repr, unknown))}, which the models do "
        f"not know. Choose from: {name_some(sorted(levels), 20)}."
    )


def _remedy(covariate: str, argument: str) -> str:
    if argument or covariate == "density":
        return f"Give one as {argument or covariate}."
    if covariate == "age":
        return "Use aflefko2 or fleslie, or leave that term out."
    return "The states of these matrices do not have it."
