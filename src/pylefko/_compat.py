"""The six rules on which `compat="lefko3"` gives lefko3's number in place of the right one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ._checks import choose

Compat = Literal["lefko3"] | None


@dataclass(frozen=True)
class Rules:
    """Each flag, when set, reproduces one lefko3 6.7.3 behaviour. docs/differences.md gives the effects."""

    # Negative binomial size transitions use θ = 1 (mixed models) or the residual scale, not the fitted θ.
    discard_fitted_theta: bool = False
    # Positive sizes of a zero-inflated size model lack the factor 1 - π.
    omit_zero_inflation_factor: bool = False
    # Zero-truncated fecundity has the mean of the untruncated distribution.
    untruncated_fecundity: bool = False
    # The scale of a model without random effects is sqrt(sum of squared working residuals / (n - 2)).
    scale_from_working_residuals: bool = False
    # Gaussian mixed models are ranked by their REML likelihood.
    rank_by_reml: bool = False
    # Overdispersion is tested by the residual sum of squares of a Gaussian fit.
    gaussian_dispersion_test: bool = False


def rules_for(compat: str | None) -> Rules:
    """The rules that a `compat` argument asks for."""
    if compat is None:
        return Rules()
    choose(compat, ["lefko3"], "compat")
    return Rules(**dict.fromkeys(Rules.__dataclass_fields__, True))
