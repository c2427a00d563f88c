"""Readers that put fitted models behind the vital-rate interface."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...errors import ModelError
from ...glmm import GlmmFit
from ...glmm._formula import Variable, parse
from ...glmm._result import covariance_with, effect_label, sd_label
from .._rates import Rate
from ._context import Adapter, Context
from ._interface import ConstantRate, VitalRate
from ._linear import Factor, LinearRate, Predictor
from ._pymer4 import PYMER4
from ._sklearn import SCIKIT_LEARN
from ._statsmodels import STATSMODELS


def read_constant(value: float, context: Context) -> ConstantRate:
    highest = 1 if context.rate.is_probability else np.inf
    if not (np.isfinite(value) and 0 <= value <= highest):
        wanted = "between 0 and 1" if context.rate.is_probability else "finite and not negative"
        raise ModelError(f"The constant for {context.rate.label} must be {wanted}, not {value:g}.")
    return ConstantRate(float(value))


def _read_fit(fit: GlmmFit, context: Context) -> LinearRate:
    context.check_family(fit.family)
    if (response := parse(fit.formula).response) is not None:
        context.check_response(response.name)
    main = _predictor(fit.formula, fit.params, fit.random_effects, fit.random_sd, fit, context)
    zero = None
    if fit.zi_formula is not None and fit.zi_params is not None:
        zero = _predictor(fit.zi_formula, fit.zi_params, fit.zi_random_effects, fit.zi_random_sd, fit, context)
    levels = {context.covariate(column): tuple(labels) for column, labels in fit.levels.items()}
    plain = not fit.random_sd and zero is None
    dispersion = context.dispersion(fit.family, fit.dispersion, plain, lambda: fit.working_residuals)
    return LinearRate(fit.family, fit.link, main, zero, dispersion, levels, *_uncertainty(fit, context))


def _uncertainty(fit: GlmmFit, context: Context) -> tuple[np.ndarray, tuple[tuple[int, str, str], ...]]:
    """The `cov` and `uncertain_effects` of the fit's LinearRate."""
    parts = (fit.random_effects, fit.zi_random_effects)[: 1 + (fit.zi_params is not None)]
    sds, labels, effects = [""] * len(parts), [], []
    for part, by_column in enumerate(parts):
        for column, values in by_column.items():
            covariate = context.standard_names.get(column)
            if covariate == "individ":
                sds[part] = sd_label(column, bool(part))
            elif covariate is not None:
                for level in values.index.tolist():
                    if (label := effect_label(column, level, bool(part))) in fit._further_labels:
                        labels.append(label)
                        effects.append((part, covariate, level))
    return covariance_with(fit, sds + labels), tuple(effects)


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
    effects, individual_sd = context.random_effects(random_effects, random_sd)
    names = tuple(params.index.tolist())
    return Predictor(names, tuple(columns[n] for n in names), params.to_numpy(float, copy=True), effects, individual_sd)


def _factors(variable: Variable, fit: GlmmFit, context: Context) -> dict[str, Factor]:
    """Every factor that `variable` can put in a design column, under the name that it has there."""
    covariate = context.covariate(variable.column)
    if variable.column in fit.levels and variable.function in (None, "C") and variable.power is None:
        spellings = product(("T.", ""), fit.levels[variable.column])
        return {f"{variable.name}[{prefix}{level}]": Factor(covariate, level) for prefix, level in spellings}
    return {variable.name: Factor(covariate, None, variable.function, variable.power)}


def _fit_response(fit: GlmmFit) -> str | None:
    response = parse(fit.formula).response
    return None if response is None else response.column


ADAPTERS: tuple[Adapter, ...] = (
    Adapter("a number", lambda model: isinstance(model, Real), read_constant),
    Adapter("a result of glmm.fit", lambda model: isinstance(model, GlmmFit), _read_fit, _fit_response),
    PYMER4,
    STATSMODELS,
    SCIKIT_LEARN,
)


def adapter_for(model: Any, rate: Rate) -> Adapter:
    for adapter in ADAPTERS:
        if adapter.accepts(model):
            return adapter
    kinds = ", ".join(adapter.description for adapter in ADAPTERS[:-1]) + f" or {ADAPTERS[-1].description}"
    raise ModelError(f"{rate.name}_model must be {kinds}, not {type(model).__name__}.")


def read_model(model: Any, context: Context) -> VitalRate:
    """`model` behind the vital-rate interface."""
    return adapter_for(model, context.rate).read(model, context)
