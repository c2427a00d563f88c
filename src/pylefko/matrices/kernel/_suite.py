"""A builder's models, from whichever arguments hold them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..._checks import given_flag, name_some, suggest, warn
from ...errors import ArgumentError, ModelError, ModelWarning
from ...stages._statespace import Kind
from ...vitalrates._rates import RATE_BY_NAME, RATES, Rate
from ...vitalrates.predictors._adapters import Context, read_model
from ...vitalrates.predictors._columns import names_from_table, sorted_labels, usual_names
from ...vitalrates.predictors._interface import AveragedRate, ConstantRate, VitalRate
from ...vitalrates.predictors._vrm import VrmInput
from ...vitalrates.predictors._vrm_rates import level_labels, read_vrm
from ...vitalrates.search._lefkomod import LefkoMod
from ._settings import Settings

HISTORICAL = ("ehrlen", "devries")


@dataclass(frozen=True, eq=False)
class Suite:
    """Vital rates by name, with the years and patches that they know.

    `columns` gives the census column of the year, patch, individual and age, where the models name one.
    """

    rates: dict[str, VitalRate]
    years: list[str]
    patches: list[str]
    columns: dict[str, str] = field(default_factory=dict)
    qc: pd.DataFrame | None = None


def read_suite(given: Mapping[str, Any], kind: Kind, settings: Settings) -> Suite:
    """The models among a builder's arguments."""
    wanted = [RATE_BY_NAME["surv"], RATE_BY_NAME["fec"]] if kind == "leslie" else list(RATES)
    source, paramnames = given.get("modelsuite"), given.get("paramnames")
    models = {rate.name: model for rate in RATES if (model := given.get(f"{rate.name}_model")) is not None}
    if source is not None and models:
        raise ArgumentError(f"Give either modelsuite or {name_some(f'{name}_model' for name in models)}, not both.")
    if given_flag(given, "model_average") and not isinstance(source, LefkoMod):
        raise ArgumentError("model_average=True needs the result of modelsearch as modelsuite.")
    if isinstance(source, LefkoMod):
        if source.historical and kind not in HISTORICAL:
            raise ModelError(
                "modelsuite holds historical models. Use flefko3, or search again with modelsearch(historical=False)."
            )
        return _from_search(source, paramnames, wanted, settings, given_flag(given, "model_average"))
    if isinstance(source, VrmInput):
        if paramnames is not None:
            warn("paramnames is not used: the tables of vrm_import already have the standard names.", ModelWarning)
        rules = settings.rules
        rates = read_vrm(source, wanted, rules.zero_part_needs_levels, rules.skip_some_imported_terms)
        return Suite(rates, level_labels(source, "year2"), level_labels(source, "patch"))
    if isinstance(source, Mapping):
        models = _named_models(source)
        paramnames = source.get("paramnames") if paramnames is None else paramnames
    elif source is not None:
        raise ArgumentError(
            f"modelsuite must come from modelsearch, vrm_import or miniMod, not be a {type(source).__name__}."
        )
    if "surv" not in models:
        raise ArgumentError("Give modelsuite, or else surv_model and the other vital rates' models.")
    return _from_models(models, paramnames, wanted, settings)


def _named_models(source: Mapping[str, Any]) -> dict[str, Any]:
    rate_of = {f"{stem}_model": rate.name for rate in RATES for stem in (rate.name, rate.suite_name)}
    for key in source.keys() - {*rate_of, "paramnames"}:
        raise ArgumentError(f"modelsuite has the unknown entry {key!r}. {suggest(key, rate_of)}")
    return {rate_of[key]: model for key, model in source.items() if key in rate_of and model is not None}


def _from_search(
    source: LefkoMod, paramnames: pd.DataFrame | None, wanted: Sequence[Rate], settings: Settings, average: bool
) -> Suite:
    names = names_from_table(source.paramnames if paramnames is None else paramnames)
    rates = {}
    for rate in wanted:
        context = Context(rate, names, settings.rules)
        rates[rate.name] = read_model(source[f"{rate.suite_name}_model"], context)
        if average and not isinstance(rates[rate.name], ConstantRate):
            weights, fits = zip(*source.candidate_fits(rate.name), strict=True)
            candidates = tuple(read_model(fit, context) for fit in fits)
            rates[rate.name] = AveragedRate(tuple(weight / sum(weights) for weight in weights), candidates)
    columns = {name: column for column, name in names.items()}
    return Suite(rates, sorted_labels(source.years, True), sorted_labels(source.patches, False), columns, source.qc)


def _from_models(
    models: Mapping[str, Any], paramnames: pd.DataFrame | None, wanted: Sequence[Rate], settings: Settings
) -> Suite:
    names = usual_names(models) if paramnames is None else names_from_table(paramnames)
    rates = {rate.name: read_model(models.get(rate.name, 1), Context(rate, names, settings.rules)) for rate in wanted}
    uses = [use for rate in rates.values() for use in rate.uses()]
    years, patches = (
        sorted_labels([level for use in uses if use.covariate == name for level in use.levels], name == "year2")
        for name in ("year2", "patch")
    )
    columns = {} if paramnames is None else {name: column for column, name in names.items()}
    return Suite(rates, years, patches, columns)
