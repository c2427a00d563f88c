"""From a function-based builder's arguments to its matrices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import Finding, given_flag, held_warnings, is_missing, numeric_column, require_frame, warn, whole_number
from ..._parallel import parallel_map
from ...errors import ArgumentError, EvictionWarning, LefkoError
from ...stages._statespace import Kind, StateSpace
from ...vitalrates._rates import RATES
from ...vitalrates.predictors._interface import ConstantRate, VitalRate
from .._assembler import Output, assemble
from .._assembly_plan import Edits, Plan, plan_leslie, plan_stages, without_last_age_edits, without_newborn_exits
from .._diagnostics import name_largest, name_states
from .._lefkomat import LefkoMat, LefkoMatList
from ._coverage import check_coverage
from ._inspection import inspection_fields
from ._occasions import read_occasions
from ._recipe import Recipe
from ._settings import Settings
from ._sources import Stages
from ._suite import HISTORICAL, Suite, read_suite

EVICTION_LIMIT = 0.05  # a loss above this from any state gets a warning
_OPENING = 20  # characters: warnings that start alike are about the same thing


def build(kind: Kind, given: Mapping[str, Any]) -> LefkoMat | LefkoMatList:
    """The matrices that a builder's arguments, by name, ask for."""
    suites, data = given.get("modelsuite"), given.get("data")
    if not isinstance(suites, list):
        return _build_one(kind, given)
    frames = data if isinstance(data, list) else [data] * len(suites)
    if len(frames) != len(suites):
        raise ArgumentError(f"modelsuite has {len(suites)} replicates, but data has {len(frames)}.")
    given = dict(given)
    if kind in ("agestage", "leslie") and isinstance(data, list) and suites:
        # Replicates share their ages, so that their matrices have the same states.
        suite = read_suite(given | {"modelsuite": suites[0]}, kind, Settings())
        given |= _age_arguments(kind, given, suite, pd.concat(frames))
    return _build_replicates(kind, [given | {"modelsuite": s, "data": f} for s, f in zip(suites, frames, strict=True)])


def _build_replicates(kind: Kind, replicates: list[dict[str, Any]]) -> LefkoMatList:
    """Build each replicate. Warnings that differ only in their names and numbers are given once, with a count."""
    built = LefkoMatList()
    alike: dict[tuple[Any, str], dict[int, str]] = {}
    for number, (mpm, findings) in enumerate(parallel_map(partial(_build_replicate, kind), enumerate(replicates)), 1):
        built.append(mpm)
        for message, category in findings:
            alike.setdefault((category, message[:_OPENING]), {}).setdefault(number, message)
    for (category, _), messages in alike.items():
        first = min(messages)
        warn(f"In {len(messages):,} of {len(built):,} replicates, such as number {first}: {messages[first]}", category)
    return built


def _build_replicate(kind: Kind, numbered: tuple[int, dict[str, Any]]) -> tuple[LefkoMat, list[Finding]]:
    position, given = numbered
    try:
        with held_warnings() as findings:
            return _build_one(kind, given), findings
    except LefkoError as error:
        raise type(error)(f"Replicate {position + 1}: {error}") from None


def _build_one(kind: Kind, given: Mapping[str, Any]) -> LefkoMat:
    output = Output(*(given_flag(given, name) for name in ("reduce", "simple", "sparse_output")))
    recipe, fields = make_recipe(kind, given)
    evicted, still_evicted = [], []

    def tables() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for table in recipe.tables():
            evicted.append(table.evicted)
            still_evicted.append(table.still_evicted)
            yield table.survival, table.fecundity

    mpm = assemble(recipe.plan, tables(), output=output, **fields)
    _warn_of_eviction(np.array(still_evicted), recipe, mpm.labels)
    kept: Any = slice(None)
    if mpm.U[0].shape[0] < len(recipe.plan.space):
        kept = pd.Index(recipe.plan.space.names()).get_indexer(mpm.state_names)
        recipe = replace(recipe, kept=kept)
    details = inspection_fields(recipe) if given_flag(given, "err_check") else {}
    return mpm._record(_recipe=recipe, _evicted=np.array(evicted)[:, kept], **details)


def make_recipe(kind: Kind, given: Mapping[str, Any]) -> tuple[Recipe, dict[str, Any]]:
    """Check a builder's arguments. Returns the recipe, and the LefkoMat's `labels`, `dataqc` and `modelqc`."""
    settings = Settings.from_arguments(given)
    data = None if given.get("data") is None else require_frame(given["data"], "data")
    suite = read_suite(given, kind, settings)
    occasions = read_occasions(given, suite, data, settings)
    plan = _plan(kind, {**given, **_age_arguments(kind, given, suite, data)}, settings)
    stages = Stages(plan.space, entrants=bool(plan.entrant_changes))
    blocks = [stages.block(suite.rates, juvenile=False)]
    skipped = settings.rules.skip_ahistorical_juveniles and kind not in HISTORICAL
    if _models_juveniles(suite.rates) and not skipped:
        blocks.insert(0, stages.block(suite.rates, juvenile=True))
    blocks = [block for block in blocks if len(block.sources.rows)]
    parents = stages.parents(plan.offspring)
    recipe = Recipe(plan, suite.rates, settings, occasions.covariates, tuple(blocks), parents, stages.row_count)
    check_coverage(recipe, given)
    individuals = suite.columns.get("individ", "individ")
    dataqc = None if data is None or individuals not in data else (int(data[individuals].nunique()), len(data))
    return recipe, {"labels": occasions.labels, "dataqc": dataqc, "modelqc": suite.qc}


def _models_juveniles(rates: Mapping[str, VitalRate]) -> bool:
    """Whether any juvenile rate is more than the 0 or 1 that stands for one that was not estimated."""
    juvenile = [rates[rate.name] for rate in RATES if rate.juvenile and rate.name in rates]
    if rates.get("jsurv") == ConstantRate(0.0):
        return False
    return any(not isinstance(rate, ConstantRate) or rate.value not in (0, 1) for rate in juvenile)


def _age_arguments(kind: Kind, given: Mapping[str, Any], suite: Suite, data: pd.DataFrame | None) -> dict[str, int]:
    """The arguments about ages, with their defaults worked out."""
    if kind not in ("agestage", "leslie"):
        return {}
    last = "last_age" if kind == "leslie" else "final_age"
    names = ("start_age", last, "fecage_min", "fecage_max")
    ages = {name: whole_number(given[name], name) for name in names if not is_missing(given.get(name))}
    ages.setdefault("start_age", int(given_flag(given, "prebreeding", True)))
    column = suite.columns.get("age", "obsage")
    if data is not None and column in data and data[column].notna().any():
        observed = numeric_column(data, column)
        ages.setdefault(last, int(np.nanmax(observed)) + 1)
        if "age" in suite.columns:
            ages.setdefault("fecage_min", int(np.nanmin(observed)))
    if last not in ages:
        raise ArgumentError(f"Give {last}, or data with a column of ages.")
    ages = {"fecage_min": ages["start_age"], "fecage_max": ages[last]} | ages
    if kind == "leslie" and max(ages["fecage_min"], ages["start_age"]) > min(ages["fecage_max"], ages[last]):
        raise ArgumentError(f"No age can reproduce: {', '.join(f'{name} is {ages[name]}' for name in names)}.")
    return ages


def _plan(kind: Kind, given: Mapping[str, Any], settings: Settings) -> Plan:
    continues = given_flag(given, "continue_", True)
    if kind == "leslie":
        fertile = given["fecage_min"], given["fecage_max"]
        space = StateSpace.of_ages(given["start_age"], given["last_age"], fertile, continues)
        return plan_leslie(space, given.get("supplement"))
    tables = (given.get(name) for name in ("stageframe", "supplement", "repmatrix", "overwrite"))
    ages = given.get("start_age", 0), given.get("final_age", 0)
    plan = plan_stages(kind, *tables, ages=ages, continues=continues, entrant_proxies=True)
    if settings.rules.no_proxies_at_last_age and kind == "agestage":
        plan = replace(plan, survival_edits=tuple(_without_last_proxies(e, plan.space) for e in plan.survival_edits))
    if settings.rules.postbreeding_last_age_unedited:
        plan = without_last_age_edits(plan)
    return without_newborn_exits(plan) if settings.rules.newborns_never_leave else plan


def _without_last_proxies(edits: Edits, space: StateSpace) -> Edits:
    last_age = (len(space) - space.stage_count) * space.stage_count
    lost = (edits.sources != edits.cells) & (edits.sources >= last_age)
    return replace(edits, sources=np.where(lost, edits.cells, edits.sources), scale=np.where(lost, 1.0, edits.scale))


def _warn_of_eviction(lost: np.ndarray, recipe: Recipe, labels: pd.DataFrame) -> None:
    if (large := (lost > EVICTION_LIMIT).any(axis=0)).any():
        remedy = "Widen the size range, or pass eviction='rescale' or 'ends'."
        if recipe.settings.eviction != "none":
            remedy = "The correction cannot place it: widen the size range, and close the gaps between size bins."
        warn(
            f"More than {EVICTION_LIMIT:.0%} of individuals in {name_states(recipe.plan.space, large)} survive to a "
            "size or status that no stage covers, and so count as dead; "
            f"the loss reaches {name_largest(lost, labels)}. {remedy}",
            EvictionWarning,
        )
