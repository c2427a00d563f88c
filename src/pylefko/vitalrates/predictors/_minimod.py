"""miniMod: fitted models reduced to their coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._checks import as_label, as_list, column_name, name_some, require_frame
from ..._compat import Rules
from ...errors import ArgumentError, ModelError
from .._rates import RATES, Rate
from ..search._lefkomod import LefkoMod
from ._adapters import Context, read_model
from ._columns import names_from_table, sorted_labels
from ._interface import ConstantRate, VitalRate
from ._linear import LinearRate, Predictor
from ._vrm import LEVEL_FRAMES, VrmInput, empty_vrm
from ._vrm_rates import LINKS
from ._vrm_terms import INTERACTIONS, MAIN_EFFECTS

_TERMS = [(), *((name,) for name in list(MAIN_EFFECTS)[1:]), *INTERACTIONS]
_ROW_OF_TERM = {tuple(sorted(term)): row for row, term in enumerate(_TERMS)}


def miniMod(
    lMod: LefkoMod,
    hfv_data: pd.DataFrame | None = None,
    stageframe: pd.DataFrame | None = None,
    all_years: Sequence[float] | None = None,
    all_patches: Sequence[str | int] | None = None,
    all_groups: Sequence[int] | None = None,
    all_indcova: Sequence[str] | str | None = None,
    all_indcovb: Sequence[str] | str | None = None,
    all_indcovc: Sequence[str] | str | None = None,
) -> VrmInput:
    """The chosen models of a search as the tables of `vrm_import`, which are small and can be edited.

    They give the same matrices as `lMod`. They lack the covariance and the individual SDs, so they cannot be used with
    `lambda_interval` or `average_individuals`. Levels that no argument gives are taken from the models.

    Args:
        lMod: The result of `modelsearch`.
        hfv_data: The census that it was fitted to, for its years, patches and categories.
        stageframe: The stageframe, for its groups.
        all_years: The years to keep, in place of those in `hfv_data`.
        all_patches: The patches to keep.
        all_groups: The stage groups to keep, in place of those in `stageframe`.
        all_indcova: The categories of individual covariate a to keep, or its column's name if it is numeric.
        all_indcovb: The same for covariate b.
        all_indcovc: The same for covariate c.
    """
    if not isinstance(lMod, LefkoMod):
        raise ArgumentError(f"lMod must be the result of modelsearch, not {type(lMod).__name__}.")
    names = names_from_table(lMod.paramnames)
    rates = {rate: read_model(lMod[f"{rate.suite_name}_model"], Context(rate, names, Rules())) for rate in RATES}
    labels = _known_labels(lMod, list(rates.values()), names, hfv_data)
    if stageframe is not None:
        groups = require_frame(stageframe, "stageframe")[column_name(stageframe, "group", "stageframe")]
        labels["groups"] = sorted_labels(groups.tolist(), numeric=True)
    given = {"years": all_years, "patches": all_patches, "groups": all_groups}
    given |= {"indcova": all_indcova, "indcovb": all_indcovb, "indcovc": all_indcovc}
    for column, values in given.items():
        if values is not None and [names.get(as_label(value)) for value in as_list(values)] != [f"{column}2"]:
            labels[column] = [as_label(value) for value in as_list(values)]
    for column in ("years", "groups"):
        labels[column] = [int(label) if label.isdigit() else label for label in labels[column]]
    families = {rate.vrm_column: model.family for rate, model in rates.items() if isinstance(model, LinearRate)}
    vrm = empty_vrm(
        labels, {name: family.replace("binomial", "binom") for name, family in families.items()}, True, True
    )
    for rate, model in rates.items():
        _enter(vrm, rate, model)
    return vrm


def _known_labels(
    suite: LefkoMod, rates: list[VitalRate], names: dict[str, str], data: pd.DataFrame | None
) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {"years": list(suite.years), "patches": list(suite.patches), "groups": []}
    for use in (use for rate in rates for use in rate.uses() if use.levels and use.covariate in LEVEL_FRAMES):
        found.setdefault(LEVEL_FRAMES[use.covariate][1], []).extend(use.levels)
    census = pd.DataFrame() if data is None else require_frame(data, "hfv_data")
    for column, covariate in names.items():
        if column in census and covariate in LEVEL_FRAMES and LEVEL_FRAMES[covariate][1] in found:
            found[LEVEL_FRAMES[covariate][1]] += census[column].dropna().unique().tolist()
    return {
        column: sorted_labels(values or [int(column != "groups")], numeric=column in ("years", "groups"))
        for column, values in found.items()
    }


def _enter(vrm: VrmInput, rate: Rate, model: VitalRate) -> None:
    if isinstance(model, ConstantRate):
        vrm.vrm_frame.loc[0, rate.vrm_column] = model.value
    if not isinstance(model, LinearRate):
        return
    if model.link != LINKS[model.family]:
        raise ModelError(f"vrm_import's tables cannot hold the {model.link} link of the {rate.label} model.")
    if model.dispersion is not None:
        vrm.st_frame[rate.vrm_column] = model.dispersion**0.5 if model.family == "gamma" else model.dispersion
    for part, suffix in zip(model.predictors, ("", "_zi"), strict=False):
        for covariate, effects in _enter_slopes(vrm, rate, part, rate.vrm_column + suffix).items():
            field, column = LEVEL_FRAMES[covariate]
            vrm[field][rate.vrm_column + suffix] = [effects.get(as_label(label), 0.0) for label in vrm[field][column]]


def _enter_slopes(vrm: VrmInput, rate: Rate, part: Predictor, column: str) -> dict[str, dict[str, float]]:
    """Fill one column of `vrm_frame`, and return the effects of levels, fixed and random together."""
    effects = {covariate: dict(values) for covariate, values in part.effects.items()}
    unfit = [covariate for covariate in effects if covariate not in LEVEL_FRAMES]
    for name, factors, value in zip(part.names, part.columns, part.values, strict=True):
        term = tuple(sorted(factor.covariate for factor in factors))
        if len(factors) == 1 and (level := factors[0].level) is not None and term[0] in LEVEL_FRAMES:
            effects.setdefault(term[0], {})[level] = effects.get(term[0], {}).get(level, 0.0) + value
        elif term in _ROW_OF_TERM and all((f.level, f.function, f.power) == (None,) * 3 for f in factors):
            vrm.vrm_frame.loc[_ROW_OF_TERM[term], column] = value
        else:
            unfit.append(name)
    if unfit:
        raise ModelError(f"vrm_import's tables have no place for {name_some(unfit)} of the {rate.label} model.")
    return effects
