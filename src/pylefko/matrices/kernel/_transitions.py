"""The kernel: the probability of each transition, as a product of vital rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...vitalrates._rates import RATE_BY_NAME
from ...vitalrates.predictors._interface import Covariates, VitalRate
from ...vitalrates.predictors._response import Bins, Mixture, Response
from ._settings import Settings
from ._sources import Block

FACTOR_NAMES = ("surv", "obs", "repst", "sizea", "sizeb", "sizec", "matst")
_MATURE, _REPRODUCTIVE = np.array([False, False, True, True]), np.array([False, True, False, True])  # by class
_REPRODUCTIVE_IMMATURE = 1


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Vital rates at given covariates. Results have the axes [matrix, state], or broadcast to them."""

    rates: Mapping[str, VitalRate]
    settings: Settings
    covariates: Covariates

    def response(self, name: str) -> Response | Mixture:
        return self.rates[name].predict(self.covariates, self.settings.tuning(RATE_BY_NAME[name]))

    def mean(self, name: str) -> np.ndarray:
        return self.response(name).mean() * self.settings.scales.get(name, 1.0)


class Transitions:
    """The transitions of one block. Arrays have the axes [matrix, state, stage], or broadcast to them.

    Attributes:
        to_unseen: The probability of each unobservable stage.
        to_sized: The probability of each other stage.
        evicted: For each [matrix, state], the probability of surviving to a size that no stage covers.
        still_evicted: The same after the correction that the settings ask for.
    """

    def __init__(self, block: Block, evaluator: Evaluator) -> None:
        self._block, self._settings = block, evaluator.settings
        prefix = block.prefix
        survival, observed, reproductive = (evaluator.mean(prefix + rate) for rate in ("surv", "obs", "repst"))
        self._survival, self._observed = survival[..., None], observed[..., None]
        self._by_status = _either(reproductive, _REPRODUCTIVE)
        if prefix and _REPRODUCTIVE_IMMATURE not in block.classes and not self._settings.rules.independent_maturity:
            # Status splits only those that mature.
            self._by_status = np.where(_MATURE, self._by_status, ~_REPRODUCTIVE)
        self._by_maturity = _either(evaluator.mean("jmatst"), _MATURE) if prefix else np.ones((1, 1, 4)) * _MATURE
        self._members = (block.classes[:, None] == np.arange(4)).astype(float)
        to_class = self._survival * self._observed * self._by_status * self._by_maturity
        self._responses = {size: evaluator.response(prefix + size) for size in block.bins}
        self._sizes = {size: self._probabilities(size, *edges) for size, edges in block.bins.items()}
        sizes = self._joint_sizes()
        self.evicted = self.still_evicted = self._lost(to_class, sizes)
        if self._sizes and self._settings.eviction != "none":
            self._correct(sizes)
            sizes = self._joint_sizes()
            self.still_evicted = self._lost(to_class, sizes)
        scale = np.prod([self._settings.scales.get(prefix + size, 1.0) for size in ("size", "sizeb", "sizec")])
        self.to_unseen = self._survival * (1 - self._observed)
        self.to_sized = (to_class * scale)[..., block.classes] * sizes

    def _probabilities(self, size: str, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        midpoint = self._settings.midpoint and bool(np.isfinite([lower, upper]).all())
        return self._responses[size].probabilities(Bins(lower, upper, midpoint))

    def _joint_sizes(self) -> np.ndarray:
        return reduce(np.multiply, self._sizes.values()) if self._sizes else np.ones((1, 1, len(self._block.sized)))

    def _lost(self, to_class: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        missed = np.maximum(1 - sizes @ self._members, 0)
        return np.asarray(np.einsum("...c,...c->...", to_class, missed))

    def _correct(self, sizes: np.ndarray) -> None:
        """Give what is lost back to the stages of the same maturity and reproductive status."""
        if self._settings.eviction == "rescale":
            covered, first = (sizes @ self._members)[..., self._block.classes], next(iter(self._sizes))
            self._sizes[first] = self._sizes[first] / np.where(covered > 1e-300, covered, 1.0)
            return
        for size, (lower, upper) in self._block.bins.items():
            infinite = np.full(len(lower), np.inf)
            below = self._probabilities(size, -infinite, np.where(lower == upper, lower - 1e-9, lower))
            above = self._probabilities(size, upper + (lower == upper) * 1e-9, infinite)
            self._sizes[size] = (
                self._sizes[size] + below * self._at_end(lower, np.min) + above * self._at_end(upper, np.max)
            )

    def _at_end(self, edges: np.ndarray, extreme: Callable[[np.ndarray], float]) -> np.ndarray:
        """Whether each stage has the outermost edge of its class."""
        ends = np.zeros(len(edges), dtype=bool)
        for members in (self._block.classes == kind for kind in np.unique(self._block.classes)):
            ends |= members & (edges == extreme(edges[members]))
        return ends

    def factors(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The factors of `to_unseen` and of `to_sized` that are not 1, by the names in `FACTOR_NAMES`."""
        classes = self._block.classes
        sized = {"surv": self._survival, "obs": self._observed}
        sized |= {"repst": self._by_status[..., classes], "matst": self._by_maturity[..., classes]}
        sized |= {"sizea" if size == "size" else size: values for size, values in self._sizes.items()}
        return {"surv": self._survival, "obs": 1 - self._observed}, sized


def _either(probability: np.ndarray, happens: np.ndarray) -> np.ndarray:
    return np.where(happens, probability[..., None], 1 - probability[..., None])
