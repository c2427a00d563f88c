"""The one interface between a vital-rate model and the matrix builders: covariates in, a distribution out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from ._response import Link, Mixture, Response

# Keyed by the standard names of `create_pm` (size2, repst1, year2, indcova2...). The arrays broadcast together.
Covariates = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Tuning:
    """How a builder wants one rate evaluated.

    Attributes:
        deviation: Added to the linear predictor, and to that of the zero part.
        average: Average over the individual random effect, in place of setting it to 0.
        exp_tol: The largest exponent.
        theta_tol: The largest θ.
        untruncated: Ignore zero truncation (lefko3's rule for fecundity).
        keep_zero_share: See `Response`.
    """

    deviation: float = 0.0
    average: bool = False
    exp_tol: float = 700.0
    theta_tol: float = 1e8
    untruncated: bool = False
    keep_zero_share: bool = False

    def response(
        self,
        family: str,
        link: Link,
        eta: np.ndarray,
        dispersion: float | None = None,
        zero_eta: np.ndarray | None = None,
        individual_sd: tuple[float, float] = (0.0, 0.0),
    ) -> Response:
        """The response of a model with these predictions, tuned."""
        if family.endswith("negbin") and dispersion is not None:
            dispersion = min(dispersion, self.theta_tol)
        if self.untruncated:
            family = family.removeprefix("truncated_")
        if zero_eta is not None:
            eta, zero_eta = np.broadcast_arrays(eta, zero_eta + self.deviation)
        sd, zero_sd = individual_sd if self.average else (0.0, 0.0)
        eta = eta + self.deviation
        return Response(family, link, eta, dispersion, zero_eta, sd, zero_sd, self.exp_tol, self.keep_zero_share)


@dataclass(frozen=True)
class Use:
    """How a model uses a covariate: as a number, as a factor that needs a value, or as a random factor."""

    covariate: str
    role: Literal["number", "fixed", "random"]
    levels: tuple[str, ...] = field(default=())


class VitalRate:
    """A model of one vital rate. Subclasses are frozen dataclasses of plain data.

    To accept another library's models, subclass this (or build a `LinearRate`) and add a reader to `_adapters`.
    """

    def predict(self, covariates: Covariates, tuning: Tuning) -> Response | Mixture:
        """The distribution of the response. Its arrays have two axes, and broadcast with the covariates."""
        raise NotImplementedError

    def uses(self) -> list[Use]:
        """The covariates that `predict` reads. It needs all but the random factors."""
        return []

    @property
    def individual_sd(self) -> tuple[float, float]:
        """The SD of the individual effect on the linear predictor, and on that of the zero part."""
        return 0.0, 0.0

    @property
    def coefficients(self) -> pd.Series:
        """The labelled coefficients, with the prefix "zi:" in the zero part. Empty unless the model is linear."""
        return pd.Series(dtype=float)

    def resampled(self, generator: np.random.Generator) -> VitalRate:
        """A draw from the sampling distribution of the estimates, or this very model if that is not known."""
        return self


@dataclass(frozen=True)
class ConstantRate(VitalRate):
    """A rate that is not estimated. A constant size lets every size class through, whatever its value."""

    value: float

    def predict(self, covariates: Covariates, tuning: Tuning) -> Response:
        return Response("constant", "identity", np.full((1, 1), self.value))

    @property
    def coefficients(self) -> pd.Series:
        return pd.Series({"constant": self.value})


@dataclass(frozen=True, eq=False)
class AveragedRate(VitalRate):
    """Candidate models whose predictions are averaged. The weights sum to 1."""

    weights: tuple[float, ...]
    candidates: tuple[VitalRate, ...]

    def predict(self, covariates: Covariates, tuning: Tuning) -> Mixture:
        return Mixture(self.weights, tuple(rate.predict(covariates, tuning) for rate in self.candidates))

    def uses(self) -> list[Use]:
        return list(dict.fromkeys(use for rate in self.candidates for use in rate.uses()))

    @property
    def individual_sd(self) -> tuple[float, float]:
        sd, zero_sd = np.sqrt(np.dot(self.weights, np.square([rate.individual_sd for rate in self.candidates])))
        return float(sd), float(zero_sd)

    def resampled(self, generator: np.random.Generator) -> VitalRate:
        return self.candidates[generator.choice(len(self.weights), p=self.weights)].resampled(generator)
