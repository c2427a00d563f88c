"""Readers that put fitted models behind the vital-rate interface."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import warn
from ..._compat import Rules
from ...errors import ModelError, ModelWarning
from ...glmm import GlmmFit
from ...glmm._formula import Variable, parse
from .._rates import Rate
from ._interface import ConstantRate, VitalRate
from ._linear import Factor, LinearRate, Predictor


@dataclass(frozen=True)
class Context:
    """What a reader knows besides the model: its rate, the standard name of each data column, and the compat rules."""

    rate: Rate
    standard_names: Mapping[str, str]
    rules: Rules

    def covariate(self, column: str) -> str:
        """The standard name of a column that a fixed term reads."""
        if column not in self.standard_names:
            raise ModelError(
                f"The {self.rate.label} model uses {column!r}, and nothing says which variable of the life history "
                "that is. Name it in paramnames (see create_pm)."
            )
        return self.standard_names[column]

    def check_family(self, family: str) -> None:
        if self.rate.is_probability and family != "binomial":
            raise ModelError(f"The {self.rate.label} model must be binomial, not {family}.")
        if self.rate.is_size and family == "binomial":
            raise ModelError(f"The {self.rate.label} model cannot be binomial.")


@dataclass(frozen=True)
class Adapter:
    """One kind of model: how to recognise it, how to read it, and which data columns it predicts and reads."""

    description: str
    accepts: Callable[[Any], bool]
    read: Callable[[Any, Context], VitalRate]
    response: Callable[[Any], str | None] = lambda model: None


def read_constant(value: float, context: Context) -> ConstantRate:
    highest = 1 if context.rate.is_probability else np.inf
    if not (np.isfinite(value) and 0 <= value <= highest):
        wanted = "between 0 and 1" if context.rate.is_probability else "finite and not negative"
        raise ModelError(f"The constant for {context.rate.label} must be {wanted}, not {value:g}.")
    return ConstantRate(float(value))


def _read_fit(fit: GlmmFit, context: Context) -> LinearRate:
    context.check_family(fit.family)
    main = _predictor(fit.formula, fit.params, fit.random_effects, fit.random_sd, fit, context)
    zero = None
    if fit.zi_formula is not None and fit.zi_params is not None:
        zero = _predictor(fit.zi_formula, fit.zi_params, fit.zi_random_effects, fit.zi_random_sd, fit, context)
    levels = {context.covariate(column): tuple(labels) for column, labels in fit.levels.items()}
    return LinearRate(fit.family, fit.link, main, zero, _dispersion(fit, context), levels, fit.cov.to_numpy(copy=True))


def _predictor(
    formula: str,
    params: pd.Series,
    random_effects: Mapping[str, pd.Series],
    random_sd: Mapping[str, float],
    fit: GlmmFit,
    context: Context,
) -> Predictor:
    columns: dict[str, tuple[Factor, ...]] = {}
    for term in parse(formula).terms:
        for choice in product(*(_factors(variable, fit, context).items() for variable in term)):
            columns[":".join(name for name, _ in choice) or "Intercept"] = tuple(factor for _, factor in choice)
    effects, individual_sd = {}, 0.0
    for column, values in random_effects.items():
        covariate = context.standard_names.get(column)
        if covariate == "individ":
            individual_sd = random_sd[column]
        elif covariate is not None:
            effects[covariate] = dict(zip(values.index.tolist(), values.tolist(), strict=True))
        else:
            message = f"paramnames does not say what {column!r} is, so its random effect on {context.rate.label} is 0."
            warn(message, ModelWarning)
    names = tuple(params.index.tolist())
    return Predictor(names, tuple(columns[n] for n in names), params.to_numpy(float, copy=True), effects, individual_sd)


def _factors(variable: Variable, fit: GlmmFit, context: Context) -> dict[str, Factor]:
    """Every factor that `variable` can put in a design column, under the name that it has there."""
    covariate = context.covariate(variable.column)
    if variable.column in fit.levels and variable.function in (None, "C") and variable.power is None:
        spellings = product(("T.", ""), fit.levels[variable.column])
        return {f"{variable.name}[{prefix}{level}]": Factor(covariate, level) for prefix, level in spellings}
    return {variable.name: Factor(covariate, None, variable.function, variable.power)}


def _dispersion(fit: GlmmFit, context: Context) -> float | None:
    if not context.rate.is_size or fit.dispersion is None:
        return fit.dispersion
    plain = not fit.random_sd and fit.zi_params is None and not fit.family.startswith("truncated")
    is_count = fit.family.endswith("negbin")
    if not (context.rules.discard_fitted_theta if is_count else plain and context.rules.scale_from_working_residuals):
        return fit.dispersion
    if not plain:
        return 1.0
    variance = float(np.square(fit.working_residuals).sum() / (fit.nobs - 2))
    return variance if fit.family == "gamma" else variance**0.5


def _fit_response(fit: GlmmFit) -> str | None:
    response = parse(fit.formula).response
    return None if response is None else response.column


# Models of other libraries are accepted by adding their adapters here.
ADAPTERS: tuple[Adapter, ...] = (
    Adapter("a number", lambda model: isinstance(model, Real), read_constant),
    Adapter("a result of glmm.fit", lambda model: isinstance(model, GlmmFit), _read_fit, _fit_response),
)


def adapter_for(model: Any, rate: Rate) -> Adapter:
    for adapter in ADAPTERS:
        if adapter.accepts(model):
            return adapter
    kinds = " or ".join(adapter.description for adapter in ADAPTERS)
    raise ModelError(f"{rate.name}_model must be {kinds}, not {type(model).__name__}.")


def read_model(model: Any, context: Context) -> VitalRate:
    """`model` behind the vital-rate interface."""
    return adapter_for(model, context.rate).read(model, context)
