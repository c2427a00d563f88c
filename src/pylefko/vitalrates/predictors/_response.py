"""The distribution of a vital rate's response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ._links import INVERSE_LINKS

COUNT_FAMILIES = ("poisson", "negbin", "truncated_poisson", "truncated_negbin")
NB1_FAMILIES = ("nb1", "truncated_nb1")  # negative binomials whose variance is a multiple of the mean
MEAN_ONLY = "mean_only"  # the family of a model that predicts a mean but no distribution

Link: TypeAlias = str | Callable[[np.ndarray], np.ndarray]

_NORMAL_REACH = 7.5  # standard deviations covered by the quadrature
_INVERSE_REACH = 5.0  # the same under an inverse link, where the mean must stay positive throughout


@dataclass(frozen=True)
class Bins:
    """Size classes (lower, upper]. With `midpoint`, a continuous density at the centre stands for the whole class."""

    lower: np.ndarray
    upper: np.ndarray
    midpoint: bool = False


@dataclass(frozen=True, eq=False)
class Response:
    """A distribution for each element of `eta`.

    Attributes:
        family: A family of `glmm.fit`, one of `NB1_FAMILIES`, "inverse_gaussian", `MEAN_ONLY`, or "constant", whose
            value is `eta`.
        link: "identity", "log", "logit", "inverse", a name in `INVERSE_LINKS`, or the inverse of any other link.
        eta: The linear predictor.
        dispersion: The SD (gaussian), 1 / shape (gamma), θ (negbin), variance / mean - 1 (nb1) or
            variance / mean³ (inverse_gaussian).
        zero_eta: The logit of a structural zero, or None.
        sd: The SD of a normal effect on `eta` that is averaged over.
        zero_sd: The same for `zero_eta`. The two effects are independent.
        exp_tol: The largest exponent.
        keep_zero_share: Do not take the structural zeros' share from the other sizes (lefko3's rule).
    """

    family: str
    link: Link
    eta: np.ndarray
    dispersion: float | None = None
    zero_eta: np.ndarray | None = None
    sd: float = 0.0
    zero_sd: float = 0.0
    exp_tol: float = 700.0
    keep_zero_share: bool = False

    def mean(self) -> np.ndarray:
        """The expected response, allowing for truncation and structural zeros; NaN where there is none."""
        return self._averaged(self._mean, self.eta) * (1 - self.zero_probability())

    def zero_probability(self) -> np.ndarray | float:
        """The probability of a structural zero."""
        if self.zero_eta is None:
            return 0.0
        return Response("binomial", "logit", self.zero_eta, sd=self.zero_sd, exp_tol=self.exp_tol).mean()

    def probabilities(self, bins: Bins) -> np.ndarray:
        """The probability of each bin, along a new last axis."""
        if self.family == "constant":
            return np.ones((*self.eta.shape, len(bins.lower)))
        if self.family == "gaussian" and self.link == "identity" and self.sd:
            return replace(self, dispersion=float(np.hypot(self._dispersion, self.sd)), sd=0.0).probabilities(bins)
        # Many states share a linear predictor, and many stages a bin.
        eta, which_eta = np.unique(self.eta, return_inverse=True)
        edges, which_bin = np.unique([bins.lower, bins.upper], axis=1, return_inverse=True)
        distinct = Bins(edges[0], edges[1], bins.midpoint)
        mass = self._count_mass if self.family in COUNT_FAMILIES + NB1_FAMILIES else self._continuous_mass
        table = self._averaged(lambda at: mass(at[:, None], distinct), eta, self._resolution(distinct, eta))
        table = table[:, which_bin.ravel()][which_eta.reshape(self.eta.shape)]
        if self.zero_eta is None:
            return table
        zero = np.asarray(self.zero_probability())[..., None]
        holds_zero = ((bins.lower < 0) & (bins.upper >= 0)) | ((bins.lower == 0) & (bins.upper == 0))
        return table * (1 - zero * (holds_zero | (not self.keep_zero_share))) + zero * holds_zero

    @property
    def _dispersion(self) -> float:
        return np.inf if self.dispersion is None else self.dispersion

    def _theta(self, mean: np.ndarray) -> Any:
        return mean / self._dispersion if self.family in NB1_FAMILIES else self._dispersion

    def _location(self, eta: np.ndarray) -> np.ndarray:
        """The mean before truncation; NaN where the link gives one that the family cannot have."""
        mean = self._unlinked(eta)
        if self.family == "binomial" and self.link != "logit":
            return np.where((mean >= 0) & (mean <= 1), mean, np.nan)
        if self.link in ("log", "logit") or self.family in ("gaussian", "constant", MEAN_ONLY):
            return mean
        return np.where(mean > 0, mean, np.nan)

    def _unlinked(self, eta: np.ndarray) -> np.ndarray:
        if self.link == "identity":
            return eta
        if self.link == "inverse":
            return 1 / np.where(eta > 0, eta, np.nan)
        if self.link not in ("log", "logit"):
            with np.errstate(all="ignore"):
                return np.asarray((INVERSE_LINKS[self.link] if isinstance(self.link, str) else self.link)(eta))
        odds = np.exp(np.clip(eta, -700, min(self.exp_tol, 700)))
        return odds if self.link == "log" else odds / (1 + odds)

    def _mean(self, eta: np.ndarray) -> np.ndarray:
        mean = self._location(eta)
        return mean / -np.expm1(self._log_zero(mean)) if self.family.startswith("truncated") else mean

    def _averaged(
        self, function: Callable[[np.ndarray], np.ndarray], eta: np.ndarray, resolution: float = 0.75
    ) -> np.ndarray:
        """The mean of `function` over the normal effect, by the trapezoid rule with steps of `resolution` in eta.

        Unlike Gauss-Hermite nodes, a fixed step stays accurate when the SD is large and the function nearly a step.
        """
        if not self.sd:
            return function(eta)
        reach = _INVERSE_REACH if self.link == "inverse" else _NORMAL_REACH + self.sd * (self.link == "log")
        nodes = np.linspace(-reach, reach, 2 * int(np.ceil(reach * np.clip(self.sd / resolution, 2, 200))) + 1)
        weights = np.exp(-(nodes**2) / 2)
        weights /= weights.sum()
        return np.asarray(sum(w * function(eta + self.sd * z) for z, w in zip(nodes, weights, strict=True)))

    def _resolution(self, bins: Bins, eta: np.ndarray) -> float:
        """A change of eta over which no bin's probability changes abruptly."""
        if self.family in COUNT_FAMILIES:
            return 0.4 / np.sqrt(min(bins.upper[np.isfinite(bins.upper)].max(initial=1), self._dispersion) + 1)
        spread = np.sqrt(self._dispersion) if self.family == "gamma" else 0.1
        return 0.4 * min(spread, 1) * (float(np.abs(eta).min()) + 1e-12 if self.link == "inverse" else 1)

    def _log_zero(self, mean: np.ndarray) -> np.ndarray:
        theta = self._theta(mean)
        return -mean if np.isinf(self._dispersion) else -theta * np.log1p(mean / theta)

    def _count_mass(self, eta: np.ndarray, bins: Bins) -> np.ndarray:
        mean, truncated = self._location(eta), self.family.startswith("truncated")
        last = np.floor(bins.upper)
        first = np.maximum(np.where(bins.lower == bins.upper, np.ceil(bins.lower), np.floor(bins.lower) + 1), truncated)
        mass = np.zeros((len(eta), len(last)))
        if (single := first == last).any():
            mass[:, single] = self._point_mass(mean, last[single].astype(int))
        if (wide := first < last).any():
            mass[:, wide] = np.maximum(self._above(mean, first[wide] - 1) - self._above(mean, last[wide]), 0)
        return mass / -np.expm1(self._log_zero(mean)) if truncated else mass

    def _point_mass(self, mean: np.ndarray, counts: np.ndarray) -> np.ndarray:
        if self.family in NB1_FAMILIES:
            from scipy.stats import nbinom

            return np.asarray(nbinom.pmf(counts, self._theta(mean), 1 / (1 + self._dispersion)))
        steps = np.arange(counts.max())
        constants = np.append(0, np.cumsum(np.log1p(steps / self._dispersion) - np.log1p(steps)))[counts]
        return np.exp(constants + counts * (np.log(mean) - np.log1p(mean / self._dispersion)) + self._log_zero(mean))

    def _above(self, mean: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """P(X > count) before truncation."""
        from scipy.special import betainc, gammainc

        theta, shape = self._theta(mean), np.where(np.isfinite(counts), np.maximum(counts, 0), 0) + 1
        tail = gammainc(shape, mean) if np.isinf(self._dispersion) else betainc(shape, theta, mean / (mean + theta))
        return np.where(counts < 0, 1.0, np.where(np.isinf(counts), 0.0, tail))

    def _continuous_mass(self, eta: np.ndarray, bins: Bins) -> np.ndarray:
        from scipy.special import gammainc, gammaln, ndtr, xlogy

        mean, spread = self._location(eta), self._dispersion
        if self.family == "gaussian":
            if not bins.midpoint:
                return np.asarray(ndtr((bins.upper - mean) / spread) - ndtr((bins.lower - mean) / spread))
            z = ((bins.lower + bins.upper) / 2 - mean) / spread
            return np.asarray(np.exp(-(z**2) / 2) * (bins.upper - bins.lower) / (spread * np.sqrt(2 * np.pi)))
        if self.family == "inverse_gaussian":
            from scipy.stats import invgauss

            sizes = invgauss(mean * spread, scale=1 / spread)
            if bins.midpoint:
                return np.asarray(sizes.pdf((bins.lower + bins.upper) / 2) * (bins.upper - bins.lower))
            return np.asarray(np.maximum(sizes.cdf(bins.upper) - sizes.cdf(bins.lower), 0))
        shape, rate = 1 / spread, 1 / (spread * mean)
        if not bins.midpoint:
            below = (gammainc(shape, rate * np.maximum(edge, 0)) for edge in (bins.upper, bins.lower))
            return np.asarray(np.maximum(np.subtract(*below), 0))
        centre = (bins.lower + bins.upper) / 2
        at = np.where(centre > 0, centre, 1.0)
        density = np.exp(shape * np.log(rate) + xlogy(shape - 1, at) - rate * at - gammaln(shape))
        return np.asarray(density * (centre > 0) * (bins.upper - bins.lower))


@dataclass(frozen=True, eq=False)
class Mixture:
    """A weighted mixture of responses."""

    weights: tuple[float, ...]
    parts: tuple[Response | Mixture, ...]

    def mean(self) -> np.ndarray:
        return np.asarray(sum(w * part.mean() for w, part in zip(self.weights, self.parts, strict=True)))

    def probabilities(self, bins: Bins) -> np.ndarray:
        return np.asarray(sum(w * part.probabilities(bins) for w, part in zip(self.weights, self.parts, strict=True)))
