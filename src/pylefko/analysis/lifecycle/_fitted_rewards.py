"""The moments of offspring in one step, from the fitted distribution of fecundity.

A parent's fitted fecundity Y (pods, say) becomes offspring through the multiplier a of its state: the sum over
offspring stages of the supplement's multipliers, times `fecmod`. Each unit of a count gives the whole part of a, and
one more with the chance of the rest, so a multiplier below 1 is a chance of survival. A continuous Y is scaled.
Fecundity that the supplement gives outright is Poisson.

Being observed and being reproductive are part of the state, so their chances are in U, and do not enter again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import ModelError
from ...matrices._storage import column_sums
from ...vitalrates.predictors._interface import Covariates, Tuning, VitalRate
from ...vitalrates.predictors._response import MEAN_ONLY, NB1_FAMILIES, Mixture, Response
from ._sources import Source
from ._states import States

_NODES = 40  # for an individual effect that the builder averaged over


@dataclass(frozen=True, eq=False)
class _Probe(VitalRate):
    """A fecundity model with a set value for each parent."""

    values: np.ndarray

    def predict(self, covariates: Covariates, tuning: Tuning) -> Response:
        return Response("constant", "identity", self.values[None])


@dataclass(frozen=True, eq=False)
class Conversion:
    """For each state, the column sum of F is `given` + `multiplier` × the fitted fecundity of the state `parent`."""

    given: np.ndarray
    multiplier: np.ndarray
    parent: np.ndarray

    @classmethod
    def of(cls, source: Source, states: States) -> Conversion:
        """Found by passing known fecundities through the builder, so that every kind of supplement row counts."""
        numbers = np.arange(len(source.base.parents.rows), dtype=float)

        def sums(values: np.ndarray) -> np.ndarray:
            return column_sums(source.base.with_rates(fec=_Probe(values)).matrices(source.position)[1])

        given = sums(0 * numbers)
        multiplier, first, second = (sums(numbers**power) - given for power in range(3))
        parent, square = (total / np.where(multiplier > 0, multiplier, np.inf) for total in (first, second))
        if (mixed := np.flatnonzero(square - parent**2 > 1e-9 * (1 + square))).size:
            raise ModelError(
                f"The supplement's proxies take the fecundity of {states.describe(mixed)} from several stages, so it "
                "has no one fitted distribution. Use rewards='poisson', or give the moments as Rewards."
            )
        return cls(given, multiplier, np.rint(parent).astype(int))

    def moments(self, source: Source) -> dict[str, np.ndarray]:
        """The fields of `Rewards`, but for the mean, which is the column sum of F."""
        recipe, poisson = source.recipe, np.maximum(self.given, 0)
        totals = np.zeros((4, len(poisson)))
        if (fitted := self.multiplier > 0).any():
            response = recipe.evaluator(recipe.parents, [source.position]).response("fec")
            totals[:, fitted] = _raw_moments(response, self.parent[fitted], self.multiplier[fitted])
        if recipe.settings.negfec:
            totals *= totals[0] > 0
        mean, square, cube, breeding = totals
        return {
            "variance": np.maximum(square - mean**2, 0) + poisson,
            "third_central_moment": cube - 3 * mean * square + 2 * mean**3 + poisson,
            "breeding_probability": np.clip(breeding - (1 - breeding) * np.expm1(-poisson), 0, 1),
        }


def normal_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite scores and weights for a standard normal variable."""
    scores, weights = np.polynomial.hermite_e.hermegauss(count)
    return scores, weights / weights.sum()


def _raw_moments(response: Response | Mixture, parent: np.ndarray, a: np.ndarray) -> np.ndarray:
    """Rows of E[X], E[X²], E[X³] and P(X > 0) for the offspring X of these parents."""
    if isinstance(response, Mixture):
        return np.tensordot(response.weights, [_raw_moments(part, parent, a) for part in response.parts], 1)
    if response.family == "constant":
        raise ModelError("Fecundity is a constant, with no fitted distribution. Use rewards='poisson' or 'fixed'.")
    if response.family == MEAN_ONLY:
        raise ModelError("The fecundity model gives a mean but no distribution. Use rewards='poisson' or 'fixed'.")

    def of_parents(values: np.ndarray | float) -> np.ndarray:
        return np.take(values, parent, mode="clip")  # one value may stand for all

    scores, weights = normal_nodes(_NODES if response.sd else 1)
    eta = of_parents(response.eta) + response.sd * scores[:, None]
    family = response.family.removeprefix("truncated_")
    mean = replace(response, family=family, eta=eta, sd=0.0, zero_eta=None).mean()
    moments = (_scaled if family in ("gaussian", "gamma", "inverse_gaussian") else _counted)(response, mean, a)
    return weights @ moments * (1 - of_parents(response.zero_probability()))


def _scaled(response: Response, mean: np.ndarray, a: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    spread, mean = response.dispersion or 0.0, a * mean
    if response.family == "gamma":
        square = mean**2 * (1 + spread)
        return np.array([mean, square, square * mean * (1 + 2 * spread), np.ones_like(mean)])
    if response.family == "inverse_gaussian":
        ratio = spread * mean / a  # variance / mean²
        return np.array([mean, mean**2 * (1 + ratio), mean**3 * (1 + 3 * ratio + 3 * ratio**2), np.ones_like(mean)])
    sd = a * spread
    return np.array([mean, mean**2 + sd**2, mean**3 + 3 * mean * sd**2, ndtr(mean / sd)])


def _counted(response: Response, mean: np.ndarray, a: np.ndarray) -> np.ndarray:
    """From the factorial moments of the count, and the raw moments of what one unit yields."""
    excess: Any = -1.0 if response.family == "binomial" else 1 / (response.dispersion or np.inf)  # 1 / θ
    excess *= not response.family.endswith("poisson")
    if response.family in NB1_FAMILIES:
        excess = (response.dispersion or 0.0) / mean

    def any_survives(chance: np.ndarray | float) -> np.ndarray:
        if response.family == "binomial":
            return mean * chance
        return -np.expm1(-np.log1p(excess * mean * chance) / excess if np.any(excess) else -mean * chance)

    pairs = mean**2 * (1 + excess)
    triples = pairs * mean * (1 + 2 * excess)
    whole, rest = np.divmod(a, 1)
    square, cube = ((1 - rest) * whole**power + rest * (whole + 1) ** power for power in (2, 3))
    moments = [mean * a, mean * square + pairs * a**2, mean * cube + 3 * pairs * a * square + triples * a**3]
    result = np.array([*moments, any_survives(np.minimum(a, 1))])
    return result / any_survives(1.0) if response.family.startswith("truncated") else result
