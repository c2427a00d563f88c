"""vrm_import: tables in which to enter published coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, choose, whole_number
from ..._display import Displayed, Summary
from ...errors import ArgumentError
from .._rates import RATES
from ._vrm_terms import INTERACTIONS, MAIN_EFFECTS

RATE_COLUMNS = [rate.vrm_column for rate in RATES]
ZERO_COLUMNS = [f"{rate.vrm_column}_zi" for rate in RATES if not rate.is_probability]

# For each covariate that has levels, the field that holds their effects and its column of labels.
LEVEL_FRAMES: dict[str, tuple[str, str]] = {
    "year2": ("year_frame", "years"),
    "patch": ("patch_frame", "patches"),
    **{f"group{time}": (f"group{time}_frame", "groups") for time in "21"},
    **{f"indcov{x}{time}": (f"indcov{x}{time}_frame", f"indcov{x}") for x in "abc" for time in "21"},
}


@dataclass(eq=False, repr=False, kw_only=True)
class VrmInput(Displayed):
    """Coefficients of the 14 vital rates, to be edited in place and passed to a builder as `modelsuite`.

    Each table has a column for each rate and, if made with `zi`, a column `<rate>_zi` for each zero part.

    Attributes:
        vrm_frame: The intercept and slopes. A constant rate's value goes in the intercept's row.
        year_frame: The effect of each year.
        patch_frame: The effect of each patch.
        group2_frame: The effect of each stage group in time t.
        group1_frame: The same in time t-1.
        dist_frame: Each rate's distribution: "binom", "gaussian", "gamma", "poisson", "negbin",
            "truncated_poisson", "truncated_negbin" or "constant".
        st_frame: Each rate's SD (gaussian), coefficient of variation (gamma) or θ (negbin).
        indcova2_frame: The effect of each category of individual covariate a in time t, or None. The five fields
            after it hold time t-1, and covariates b and c.
    """

    vrm_frame: pd.DataFrame
    year_frame: pd.DataFrame
    patch_frame: pd.DataFrame
    group2_frame: pd.DataFrame
    group1_frame: pd.DataFrame
    dist_frame: pd.DataFrame
    st_frame: pd.Series
    indcova2_frame: pd.DataFrame | None = None
    indcova1_frame: pd.DataFrame | None = None
    indcovb2_frame: pd.DataFrame | None = None
    indcovb1_frame: pd.DataFrame | None = None
    indcovc2_frame: pd.DataFrame | None = None
    indcovc1_frame: pd.DataFrame | None = None

    def __getitem__(self, name: str) -> Any:
        """A field by name, as in R: `vrm["vrm_frame"]`."""
        return getattr(self, name)

    def summary(self) -> Summary:
        """The distributions, and the rows and columns of each table that are not all zero."""
        tables = {"dist_frame": self.dist_frame.assign(st=self.dist_frame["response"].map(self.st_frame))}
        for name in (field.name for field in fields(self) if field.name not in ("dist_frame", "st_frame")):
            if (frame := self[name]) is not None:
                filled = frame.filter(items=RATE_COLUMNS + ZERO_COLUMNS) != 0
                unused = filled.columns[~filled.any()]
                tables[name] = frame[filled.any(axis=1)].drop(columns=unused) if filled.any(axis=None) else None
        return Summary("VrmInput: coefficients of vital rates", (), tables)

    def _overview(self) -> Summary:
        return self.summary()


def vrm_import(
    years: Sequence[float] | float | None = None,
    patches: Sequence[str | int] | str | int = (1,),
    groups: Sequence[int] | int = (0,),
    interactions: bool = False,
    zi: bool = False,
    cat_indcova: Sequence[str] | None = None,
    cat_indcovb: Sequence[str] | None = None,
    cat_indcovc: Sequence[str] | None = None,
    dist_sizea: str = "gaussian",
    dist_sizeb: str = "constant",
    dist_sizec: str = "constant",
    dist_fec: str = "gaussian",
    trunc_sizea: bool = False,
    trunc_sizeb: bool = False,
    trunc_sizec: bool = False,
    trunc_fec: bool = False,
    use_juv: bool = False,
) -> VrmInput:
    """Empty tables in which to enter the coefficients of vital-rate models fitted elsewhere.

    Links are logit (binom), identity (gaussian), inverse (gamma) and log (counts). Observation and reproductive status
    start as the constant 0: either set their distribution to "binom", or set their intercept to the constant that you
    want, usually 1. The models apply only to stages marked `indataset`.

    Args:
        years: The times t for which matrices are wanted.
        patches: The patches' names.
        groups: The stage groups.
        interactions: Add a row for each two-way interaction.
        zi: Add columns for the zero-inflation part of each size and of fecundity. A rate is zero-inflated if any of
            its entries there is not 0.
        cat_indcova: The categories of individual covariate a, if it is categorical.
        cat_indcovb: The same for covariate b.
        cat_indcovc: The same for covariate c.
        dist_sizea: The distribution of primary size: "gaussian", "gamma", "poisson", "negbin", or else "constant" or
            "none" if it is not modelled.
        dist_sizeb: That of secondary size.
        dist_sizec: That of tertiary size.
        dist_fec: That of fecundity.
        trunc_sizea: Whether primary size is a count that cannot be 0.
        trunc_sizeb: The same for secondary size.
        trunc_sizec: The same for tertiary size.
        trunc_fec: The same for fecundity.
        use_juv: Give juvenile survival and sizes the adults' distributions, in place of "constant".
    """
    if not as_list(years) or not all(isinstance(year, Real) and np.isfinite(float(year)) for year in as_list(years)):
        raise ArgumentError("years must be one or more numbers.")
    given = {"sizea": (dist_sizea, trunc_sizea), "sizeb": (dist_sizeb, trunc_sizeb)}
    given |= {"sizec": (dist_sizec, trunc_sizec), "fec": (dist_fec, trunc_fec)}
    distributions = {"surv": "binom"} | {name: _distribution(name, *choice) for name, choice in given.items()}
    if use_juv:
        distributions |= {f"j{name}": distribution for name, distribution in distributions.items()}
    labels = {"years": years, "patches": patches, "groups": [whole_number(g, "groups") for g in as_list(groups)]}
    labels |= {"indcova": cat_indcova, "indcovb": cat_indcovb, "indcovc": cat_indcovc}
    return empty_vrm(labels, distributions, interactions, zi)


def _distribution(name: str, distribution: str, truncated: bool) -> str:
    distribution = choose(distribution, ("none", "gamma", "gaussian", "poisson", "negbin", "constant"), f"dist_{name}")
    if truncated and distribution not in ("poisson", "negbin"):
        raise ArgumentError(f"trunc_{name} needs dist_{name} to be 'poisson' or 'negbin', not {distribution!r}.")
    return f"truncated_{distribution}" if truncated else distribution


def empty_vrm(labels: dict[str, Any], distributions: dict[str, str], interactions: bool, zi: bool) -> VrmInput:
    """Tables of zeros. `labels` holds the levels under the name of their column, such as "years" or "indcova"."""
    zeros = dict.fromkeys(RATE_COLUMNS + ZERO_COLUMNS * bool(zi), 0.0)
    terms = [(name, "") for name in MAIN_EFFECTS] + INTERACTIONS * bool(interactions)
    described = {}
    for side in (1, 2) if interactions else (1,):
        described[f"main_effect_{side}"] = [term[side - 1] for term in terms]
        described[f"main_{side}_defined"] = [MAIN_EFFECTS.get(term[side - 1], "") for term in terms]
    frames = {"vrm_frame": pd.DataFrame(described | zeros)}
    for field, column in LEVEL_FRAMES.values():
        levels = as_list(labels.get(column))
        if len(set(map(as_label, levels))) < len(levels) or not (levels or column.startswith("indcov")):
            raise ArgumentError(f"The {column} must be one or more different labels, not {levels}.")
        if levels:
            frames[field] = pd.DataFrame({column: levels} | zeros)
    dist = [distributions.get(column, "constant") for column in RATE_COLUMNS]
    dist_frame = pd.DataFrame({"response": RATE_COLUMNS, "dist": dist})
    return VrmInput(**frames, dist_frame=dist_frame, st_frame=pd.Series(1.0, RATE_COLUMNS))
