"""The checked settings of the function-based builders."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..._checks import choose, finite_number, given_flag
from ..._compat import Rules, rules_for
from ...errors import ArgumentError
from ...vitalrates._rates import RATES, Rate
from ...vitalrates.predictors._interface import Tuning

Eviction = Literal["none", "rescale", "ends"]


@dataclass(frozen=True, eq=False)
class Settings:
    """How vital rates become matrix cells.

    Attributes:
        deviations: By rate name, what is added to the linear predictor.
        scales: By rate name, a factor on the rate itself, as density dependence needs.
    """

    deviations: dict[str, float] = field(default_factory=dict)
    scales: dict[str, float] = field(default_factory=dict)
    fecmod: float = 1.0
    negfec: bool = False
    midpoint: bool = False
    exp_tol: float = 700.0
    theta_tol: float = 1e8
    average_individuals: bool = False
    eviction: str = "none"
    rules: Rules = field(default_factory=Rules)

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any]) -> Settings:
        """The settings among a builder's arguments. Those that it does not have take their defaults."""
        names = {rate.name: f"{rate.name}_dev" for rate in RATES}
        deviations = {rate: finite_number(given.get(name, 0), name) for rate, name in names.items()}
        return cls(
            deviations={rate: value for rate, value in deviations.items() if value},
            fecmod=_positive(given.get("fecmod", 1), "fecmod", or_zero=True),
            negfec=given_flag(given, "negfec"),
            midpoint=choose(given.get("ipm_method", "CDF"), ("CDF", "midpoint"), "ipm_method") == "midpoint",
            exp_tol=_positive(given.get("exp_tol", 700), "exp_tol"),
            theta_tol=_positive(given.get("theta_tol", 1e8), "theta_tol"),
            average_individuals=given_flag(given, "average_individuals"),
            eviction=choose(given.get("eviction", "none"), ("none", "rescale", "ends"), "eviction"),
            rules=rules_for(given.get("compat")),
        )

    def tuning(self, rate: Rate) -> Tuning:
        return Tuning(
            deviation=self.deviations.get(rate.name, 0.0),
            average=self.average_individuals,
            exp_tol=self.exp_tol,
            theta_tol=self.theta_tol,
            untruncated=self.rules.untruncated_fecundity and rate.process == "fec",
            keep_zero_share=self.rules.omit_zero_inflation_factor and rate.is_size and not rate.juvenile,
        )


def _positive(value: Any, argument: str, or_zero: bool = False) -> float:
    number = finite_number(value, argument)
    if number < 0 or (number == 0 and not or_zero):
        raise ArgumentError(f"{argument} must be {'0 or more' if or_zero else 'above 0'}, not {value!r}.")
    return number
