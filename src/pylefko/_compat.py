"""The rules on which `compat="lefko3"` gives lefko3's number in place of the right one."""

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

    # The k-th year or patch asked for gets the effects of the k-th one in the data, whatever its label.
    select_by_position: bool = False
    # Juvenile models are used in historical matrices only.
    skip_ahistorical_juveniles: bool = False
    # A juvenile's maturity is independent of its observation and reproductive status, although only the mature breed.
    independent_maturity: bool = False
    # Nothing leaves the newborn states of the deVries format.
    newborns_never_leave: bool = False
    # Proxies for survival are not found at the last age of an age-by-stage matrix.
    no_proxies_at_last_age: bool = False
    # Age-by-stage matrices that start at age 0 ignore the supplement's survival rows at their last age.
    postbreeding_last_age_unedited: bool = False
    # An imported zero-inflation part counts only if it has year, patch or category effects.
    zero_part_needs_levels: bool = False
    # Imported effects of stage groups and of annual covariates are not used.
    skip_some_imported_terms: bool = False

    # Raw stage matrices multiply before they offset, never multiply a given rate, and never offset a proxy.
    raw_edits_differ: bool = False
    # Raw age-by-stage matrices copy a proxy transition without its multiplier.
    raw_proxies_lose_multipliers: bool = False
    # Raw age-by-stage matrices have no survival at the last age, and leave out older individuals.
    raw_last_age_is_closed: bool = False
    # A NotAlive proxy in a raw matrix counts only the new individuals that survived.
    raw_entrants_all_survive: bool = False

    # The noise terms of a small-noise LTRE have the opposite sign, and leave out negative correlations.
    reversed_noise_terms: bool = False
    # A stochastic LTRE pads its default reference's years with zeros, to one value for each matrix, to find their SD.
    padded_reference_sd: bool = False
    # A stochastic LTRE takes the logarithm of 0 to be 0.
    log_of_zero_is_zero: bool = False


def rules_for(compat: str | None) -> Rules:
    """The rules that a `compat` argument asks for."""
    if compat is None:
        return Rules()
    choose(compat, ["lefko3"], "compat")
    return Rules(**dict.fromkeys(Rules.__dataclass_fields__, True))
