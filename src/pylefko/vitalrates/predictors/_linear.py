"""Vital rates that are generalised linear models."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..._checks import as_label, suggest
from ...errors import ModelError
from ._interface import Covariates, Tuning, Use, VitalRate
from ._response import Link, Response

ZERO_PREFIX = "zi:"


@dataclass(frozen=True)
class Factor:
    """A covariate, perhaps transformed by a NumPy function or a power; or, with `level`, an indicator of that level."""

    covariate: str
    level: str | None = None
    function: str | None = None
    power: float | None = None

    @property
    def numbers(self) -> tuple[str, ...]:
        """The covariates that are read as numbers."""
        return (self.covariate,) if self.level is None else ()

    def values(self, covariates: Covariates) -> np.ndarray:
        if self.level is not None:
            return by_label(covariates.get(self.covariate, np.array([[""]])), {self.level: 1.0})
        values = covariates[self.covariate]
        with np.errstate(all="ignore"):  # the builders name the stages whose rates are undefined
            if self.function:
                return np.asarray(getattr(np, self.function)(values))
            return values if self.power is None else values**self.power


@dataclass(frozen=True, eq=False)
class Predictor:
    """A linear predictor.

    Attributes:
        names: The label of each coefficient.
        columns: The factors whose product each coefficient multiplies; none for the intercept.
        values: The coefficients.
        effects: For some covariates, the effect of each level. Other levels have the effect 0.
        individual_sd: The SD of the individual random effect.
    """

    names: tuple[str, ...]
    columns: tuple[tuple[Factor, ...], ...]
    values: np.ndarray
    effects: dict[str, dict[str, float]] = field(default_factory=dict)
    individual_sd: float = 0.0

    def evaluate(self, covariates: Covariates) -> np.ndarray:
        eta = np.zeros((1, 1))
        for column, value in zip(self.columns, self.values.tolist(), strict=True):
            for factor in column:
                value = value * factor.values(covariates)
            eta = eta + value
        for covariate, effects in self.effects.items():
            if covariate in covariates:
                eta = eta + by_label(covariates[covariate], effects)
        return eta


def by_label(labels: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
    codes, distinct = pd.factorize(labels.ravel())
    return np.array([*(values.get(as_label(label), 0.0) for label in distinct), 0.0])[codes].reshape(labels.shape)


@dataclass(frozen=True, eq=False)
class LinearRate(VitalRate):
    """A generalised linear model with random intercepts, and perhaps a zero-inflation part.

    Attributes:
        family: See `Response`.
        link: See `Response`.
        main: The predictor of the mean.
        zero: The predictor of a structural zero's logit, or None.
        dispersion: See `Response`.
        levels: The known levels of each factor that needs a value. Others are treated as the reference level.
        cov: The covariance of `coefficients`, perhaps followed by each predictor's individual SD and then by the
            `uncertain_effects`; None if unknown.
        uncertain_effects: The predictor (0 or 1), covariate and level of each random effect that `cov` covers.
    """

    family: str
    link: Link
    main: Predictor
    zero: Predictor | None = None
    dispersion: float | None = None
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    cov: np.ndarray | None = None
    uncertain_effects: tuple[tuple[int, str, str], ...] = ()

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return (self.main,) if self.zero is None else (self.main, self.zero)

    def predict(self, covariates: Covariates, tuning: Tuning) -> Response:
        zero_eta = None if self.zero is None else self.zero.evaluate(covariates)
        eta = self.main.evaluate(covariates)
        return tuning.response(self.family, self.link, eta, self.dispersion, zero_eta, self.individual_sd)

    def uses(self) -> list[Use]:
        uses = [Use(covariate, "fixed", levels) for covariate, levels in self.levels.items()]
        for part in self.predictors:
            uses += [Use(name, "number") for column in part.columns for factor in column for name in factor.numbers]
            uses += [Use(name, "random", tuple(part.effects[name])) for name in part.effects if name not in self.levels]
        return list(dict.fromkeys(uses))

    @property
    def individual_sd(self) -> tuple[float, float]:
        return self.main.individual_sd, 0.0 if self.zero is None else self.zero.individual_sd

    @property
    def coefficients(self) -> pd.Series:
        names = [*self.main.names, *(ZERO_PREFIX + name for name in (self.zero.names if self.zero else ()))]
        return pd.Series(self._values, names)

    @property
    def covariance(self) -> pd.DataFrame | None:
        """The labelled covariance of the coefficients, or None if it is not known."""
        names = self.coefficients.index
        return None if self.cov is None else pd.DataFrame(self.cov[: len(names), : len(names)], names, names, copy=True)

    @property
    def _values(self) -> np.ndarray:
        return np.concatenate([part.values for part in self.predictors])

    def with_coefficients(self, values: Mapping[str, float] | pd.Series | np.ndarray) -> LinearRate:
        """A copy with other coefficients: some of them by label, or all of them as an array in order."""
        if not isinstance(values, np.ndarray):
            merged = self.coefficients.to_dict()
            for name in dict(values).keys() - merged.keys():
                raise ModelError(f"The model has no coefficient {name!r}. {suggest(name, merged)}")
            values = np.array(list((merged | dict(values)).values()), dtype=float)
        count = len(self.main.values)
        zero = None if self.zero is None else replace(self.zero, values=values[count:])
        return replace(self, main=replace(self.main, values=values[:count]), zero=zero)

    def resampled(self, generator: np.random.Generator) -> LinearRate:
        if self.cov is None:
            return self
        if not np.isfinite(self.cov).all():
            raise ModelError("its coefficients have no finite covariance")
        variances, axes = np.linalg.eigh(self.cov)
        noise = np.sqrt(np.maximum(variances, 0)) * generator.standard_normal(len(variances))
        errors, sd_errors, effect_errors = np.split(axes @ noise, np.cumsum([len(self._values), len(self.predictors)]))
        drawn = self.with_coefficients(self._values + errors)
        if not len(sd_errors):
            return drawn
        # A wider individual effect goes with larger coefficients, and a higher intercept with lower year effects.
        parts = [
            replace(part, individual_sd=abs(part.individual_sd + error), effects=deepcopy(part.effects))
            for part, error in zip(drawn.predictors, sd_errors.tolist(), strict=True)
        ]
        for (part, covariate, level), error in zip(self.uncertain_effects, effect_errors.tolist(), strict=True):
            parts[part].effects[covariate][level] += error
        return replace(drawn, main=parts[0], zero=None if drawn.zero is None else parts[1])

    @property
    def undrawn_factors(self) -> set[str]:
        """The random factors with effects that `resampled` does not draw."""
        drawn = {(part, covariate) for part, covariate, _ in self.uncertain_effects}
        return {
            name
            for number, part in enumerate(self.predictors)
            for name, effects in part.effects.items()
            if name not in self.levels and (number, name) not in drawn and any(effects.values())
        }
