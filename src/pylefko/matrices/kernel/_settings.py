"""The checked settings of the function-based builders."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..._checks import choose, finite_number
from ..._compat import Rules, rules_for
from ...errors import ArgumentError
from ...vitalrates._rates import RATES, Rate
from ...vitalrates.predictors._interface import Tuning

Eviction = Literal["none", "rescale", "ends"]


@dataclass(frozen=True)
class Omissions:
    """Inputs that lefko3 6.7.3's builders lose. Each flag, when set, loses one too; `compat="lefko3"` sets them all."""

    # The k-th year or patch asked for gets the effects of the k-th one in the data, whatever its label.
    select_by_position: bool = False
    # Juvenile models are used in historical matrices only.
    skip_ahistorical_juveniles: bool = False
    # Nothing leaves the newborn states of the deVries format.
    newborns_never_leave: bool = False
    # Proxies for survival are not found at the last age of an age-by-stage matrix.
    no_proxies_at_last_age: bool = False
    # An imported zero-inflation part counts only if it has year, patch or category effects.
    zero_part_needs_levels: bool = False
    # Imported effects of stage groups and of annual covariates are not used.
    skip_some_imported_terms: bool = False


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
    omissions: Omissions = field(default_factory=Omissions)

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any]) -> Settings:
        """The settings among a builder's arguments. Those that it does not have take their defaults."""
        names = {rate.name: f"{rate.name}_dev" for rate in RATES}
        deviations = {rate: finite_number(given.get(name, 0), name) for rate, name in names.items()}
        compat = given.get("compat")
        return cls(
            deviations={rate: value for rate, value in deviations.items() if value},
            fecmod=_positive(given.get("fecmod", 1), "fecmod", or_zero=True),
            negfec=flag(given, "negfec"),
            midpoint=choose(given.get("ipm_method", "CDF"), ("CDF", "midpoint"), "ipm_method") == "midpoint",
            exp_tol=_positive(given.get("exp_tol", 700), "exp_tol"),
            theta_tol=_positive(given.get("theta_tol", 1e8), "theta_tol"),
            average_individuals=flag(given, "average_individuals"),
            eviction=choose(given.get("eviction", "none"), ("none", "rescale", "ends"), "eviction"),
            rules=rules_for(compat),
            omissions=Omissions(**dict.fromkeys(Omissions.__dataclass_fields__ if compat else (), True)),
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


def flag(given: Mapping[str, Any], name: str, default: bool = False) -> bool:
    """An argument that must be True or False."""
    value = given.get(name, default)
    if not any(value is truth or (getattr(value, "ndim", 0) == 0 and value == truth) for truth in (True, False)):
        raise ArgumentError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _positive(value: Any, argument: str, or_zero: bool = False) -> float:
    number = finite_number(value, argument)
    if number < 0 or (number == 0 and not or_zero):
        raise ArgumentError(f"{argument} must be {'0 or more' if or_zero else 'above 0'}, not {value!r}.")
    return number
