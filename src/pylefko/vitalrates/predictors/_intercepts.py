"""The random intercepts of other libraries' mixed models, crossed or nested."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ._context import Context
from ._interface import Covariates
from ._linear import Predictor, by_label


@dataclass(frozen=True)
class Intercepts:
    """The effect of each level of `column`, within each level of `outer`; under the one key "" if it is not nested."""

    column: str
    effects: dict[str, dict[str, float]]
    sd: float
    outer: str | None = None


@dataclass(frozen=True, eq=False)
class NestedPredictor(Predictor):
    """A predictor with effects of one covariate within another: `nested[outer, inner][outer level][inner level]`."""

    nested: dict[tuple[str, str], dict[str, dict[str, float]]] = field(default_factory=dict)

    def evaluate(self, covariates: Covariates) -> np.ndarray:
        eta = super().evaluate(covariates)
        for (outer, inner), by_outer in self.nested.items():
            if outer in covariates and inner in covariates:
                for level, effects in by_outer.items():
                    eta = eta + by_label(covariates[outer], {level: 1.0}) * by_label(covariates[inner], effects)
        return eta


def with_intercepts(fixed: Predictor, terms: Sequence[Intercepts], context: Context) -> Predictor:
    """`fixed` with these random terms."""
    effects: dict[str, pd.Series] = {}
    nested: dict[tuple[str, str], dict[str, dict[str, float]]] = {}
    seen: list[set[str | None]] = []
    for term in terms:
        if term.column == term.outer or {term.column, term.outer} in seen:
            raise context.refusal(f"it has two random effects of {term.column}", "Keep one of them.")
        seen.append({term.column, term.outer})
        outer, inner = context.standard_names.get(term.outer or ""), context.standard_names.get(term.column)
        if outer == "individ" or (inner == "individ" and outer not in ("patch", None)):
            raise context.refusal(
                f"its effect of {term.column} is nested in {term.outer}, so it is neither a lasting individual effect "
                "nor a shared one",
                "Cross the two. In MixedLM, put every row in one group and give both as variance components.",
            )
        values = pd.Series({level: value for each in term.effects.values() for level, value in each.items()})
        if term.outer is None or inner in ("individ", None):
            effects[term.column] = values
            continue
        nested[context.covariate(term.outer), context.covariate(term.column)] = term.effects
        # Effects of 0 tell the builders which years and patches there are.
        effects.setdefault(term.column, 0 * values)
        effects.setdefault(term.outer, pd.Series(0.0, list(term.effects)))
    sds = {column: math.hypot(*(term.sd for term in terms if term.column == column)) for column in effects}
    by_covariate, individual_sd = context.random_effects(effects, sds)
    if nested:
        return NestedPredictor(fixed.names, fixed.columns, fixed.values, by_covariate, individual_sd, nested)
    return replace(fixed, effects=by_covariate, individual_sd=individual_sd)
