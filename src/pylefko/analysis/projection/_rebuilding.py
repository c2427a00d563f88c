"""Projection with matrices that are built from vital rates as they are needed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, finite_number, given_flag, held_warnings, is_missing, warn, whole_number
from ..._memory import require_memory
from ...errors import ArgumentError, ProjectionWarning
from ...matrices._lefkomat import Kind, LefkoMat
from ...matrices._storage import DENSE_LIMIT, stored
from ...matrices.kernel._build import build
from ...matrices.kernel._coverage import check_coverage
from ...matrices.kernel._recipe import Recipe
from ...matrices.kernel._settings import Settings as KernelSettings
from ...matrices.kernel._suite import read_suite
from ...vitalrates._rates import RATE_BY_NAME
from ..stochastic._environment import generator
from ._arguments import positions_of
from ._density import RateRule, rate_rules
from ._loop import Trajectories, project
from ._rate_step import rate_step
from ._result import LefkoProj
from ._schedule import Schedule
from ._settings import Settings
from ._shared import Outcome, Population, delivered, each_bootstrap, idle_density, longest_delay
from ._states import StateFinder
from ._step import Step

_KINDS: tuple[Kind, ...] = ("ehrlen", "devries", "stage", "agestage", "leslie")
# For each argument that only some formats use: its default, and those formats.
_FORMATS_USING = {
    **dict.fromkeys(("prebreeding", "cont"), (True, (4, 5))),
    **dict.fromkeys(("start_age", "last_age"), (None, (4, 5))),
    **dict.fromkeys(("fecage_min", "fecage_max"), (None, (5,))),
    **dict.fromkeys(("stageframe", "repmatrix", "overwrite"), (None, (1, 2, 3, 4))),
}
_CACHE_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class _Model:
    """One suite of vital rates, and the conditions in which it is projected."""

    recipe: Recipe
    schedule: Schedule
    years: list[str]
    patches: list[str]
    patch_number: int


def project_rates(given: Mapping[str, Any], settings: Settings) -> Any:
    """The result of `f_projection3`, from its arguments by name."""
    population = Population(*(given[name] for name in ("start_vec", "start_frame", "density", "stage_weights")))
    rules = [] if given["density_vr"] is None else rate_rules(given["density_vr"])
    settings.check_memory(states=1, projections=1)  # before anything is made for each step
    models = _checked_models(given, rules, settings.times)
    settings.check_memory(len(models[0].recipe.plan.space), len(models))
    if given["err_check"]:
        _check_room_for_matrices(models[0].recipe, settings, len(models))

    def run(model: _Model, rng: np.random.Generator) -> Outcome:
        projection, troubles = _project(model, population, rules, settings, rng, given["err_check"])
        return replace(projection, density_vr=deepcopy(given["density_vr"])), troubles | population.unused(bool(rules))

    if isinstance(given["modelsuite"], list):
        return delivered(each_bootstrap(run, models, given["seed"], given["n_jobs"]), True, given["quiet"])
    return delivered([run(models[0], generator(given["seed"]))], False, given["quiet"])


def _checked_models(given: Mapping[str, Any], rules: list[RateRule], times: int) -> list[_Model]:
    """The models, with each warning given once although the checks are repeated for every bootstrap replicate."""
    with held_warnings() as findings:
        models = _models(given, times)
        _warn_of_idle_rules(rules, models[0].recipe)
    distinct: dict[str, Any] = {} if given["quiet"] else dict(findings)
    for message, category in distinct.items():
        warn(message, category)
    return models


def _models(given: Mapping[str, Any], times: int) -> list[_Model]:
    kind, arguments = _builder_arguments(given)
    suites = given["modelsuite"] if isinstance(given["modelsuite"], list) else [given["modelsuite"]]
    if not suites or (isinstance(given["data"], list) and not isinstance(given["modelsuite"], list)):
        raise ArgumentError("For bootstrap replicates, modelsuite must be the result of modelsearch on their list.")
    rates = [read_suite(arguments | {"modelsuite": suite}, kind, KernelSettings()).rates for suite in suites]
    schedule = Schedule.from_arguments(given, [use for own in rates for r in own.values() for use in r.uses()], times)
    # Building every year's matrix once gives the builders' checks, and their warnings of eviction and dead ends.
    built = build(kind, arguments | schedule.builder_arguments())
    return [_model(mpm, schedule, given, times) for mpm in (built if isinstance(built, list) else [built])]


def _builder_arguments(given: Mapping[str, Any]) -> tuple[Kind, dict[str, Any]]:
    number = whole_number(given["format"], "format", 1)
    if number > len(_KINDS):
        raise ArgumentError("format must be 1 (Ehrlén), 2 (deVries), 3 (ahistorical), 4 (age by stage) or 5 (Leslie).")
    for name, (default, formats) in _FORMATS_USING.items():
        if number not in formats and (not given[name] if default else not is_missing(given[name])):
            warn(f"{name} has no effect with format={number}.", ProjectionWarning)
    if finite_number(given["repmod"], "repmod") < 0:
        raise ArgumentError(f"repmod must be 0 or more, not {given['repmod']!r}.")
    if number >= 4 and is_missing(given["last_age"]) and given["data"] is None:
        raise ArgumentError("Give last_age, or data with a column of ages.")
    return _KINDS[number - 1], {
        **given,
        **{"year": "all", "patch": "all", "density": None, "err_check": False, "simple": True},
        **{"fecmod": given["repmod"], "final_age": given["last_age"], "continue_": given_flag(given, "cont")},
        "ipm_method": "CDF" if given_flag(given, "ipm_cdf") else "midpoint",
    }


def _model(mpm: LefkoMat, schedule: Schedule, given: Mapping[str, Any], times: int) -> _Model:
    recipe = mpm._recipe
    assert recipe is not None
    years = list(dict.fromkeys(recipe.occasions["year2"]))
    patches = list(dict.fromkeys(recipe.occasions.get("patch", ())))
    if given["stochastic"] and len(years) == 1:
        warn("The models know one year, so stochastic=True has no years to choose among.", ProjectionWarning)
    chosen = np.zeros(1, dtype=int)
    if is_missing(given["patch"]):
        if len(patches) > 1:
            warn(f"patch is not given, so patch {patches[0]} is projected.", ProjectionWarning)
    elif patches:
        chosen = positions_of(given["patch"], patches, "patch")
    elif {as_label(label) for label in as_list(given["patch"])} != {"1"}:
        raise ArgumentError(f"patch is {given['patch']!r}, but the models have no patch term. Leave it out.")
    if patches:
        schedule = schedule.in_patches(np.array(patches, dtype=object)[np.resize(chosen, times)])
    every_step = replace(recipe, occasions=recipe.occasions | schedule.covariates)
    check_coverage(every_step.with_settings(deviations=dict.fromkeys(schedule.deviations, 1.0)), given)
    return _Model(recipe, schedule, years, patches, int(chosen[0]) + 1 if len(chosen) == 1 else 1)


def _warn_of_idle_rules(rules: list[RateRule], recipe: Recipe) -> None:
    has_juveniles = any(block.prefix and len(block.sources.rows) for block in recipe.blocks)
    for rate in (RATE_BY_NAME[rule.rate] for rule in rules):
        if rate.name not in recipe.rates or (rate.juvenile and not has_juveniles):
            warn(f"density_vr names {rate.label}, which these matrices do not use.", ProjectionWarning)


def _project(
    model: _Model, population: Population, rules: list[RateRule], settings: Settings, rng: Any, err_check: bool
) -> Outcome:
    recipe, years = model.recipe, model.years
    finder = StateFinder(recipe.plan.space)
    start, crowding = population.start(finder), population.crowding(finder, len(years), "years")
    # Steps that agree in year and in everything else share a key, and so one matrix.
    order = model.schedule.first_alike(settings.times) * len(years) + settings.year_order(years, rng)
    step_bytes = 8 * (3 * min(len(start), DENSE_LIMIT) ** 2 + recipe.plan.offspring.size * (8 + 2 ** len(rules)))

    @lru_cache(maxsize=max(len(years), _CACHE_BYTES // step_bytes))
    def step_for(key: int) -> Step:
        step, year = divmod(key, len(years))
        return rate_step(model.schedule.recipe_at(recipe, step, years[year]), rules, crowding[year], settings)

    idle = idle_density(population, map(step_for, np.unique(order[:, : len(years)]).tolist()))
    memory = max([longest_delay(crowding), *(rule.delay + 1 for rule in rules)])
    run = project(step_for, order, start, settings, memory)
    projection = LefkoProj._from_trajectories(
        [run],
        recipe.plan.space,
        labels=pd.DataFrame({"pop": ["1"], "patch": [str(model.patch_number)]}),
        density=deepcopy(population.density),
        standardized=settings.standardize,
        details=_details(model, run, order, step_for, memory) if err_check else None,
    )
    return projection, run.troubles | idle


def _check_room_for_matrices(recipe: Recipe, settings: Settings, projections: int) -> None:
    if settings.sizes_only:
        raise ArgumentError("err_check=True keeps every matrix, so it cannot go with sizes_only=True.")
    states = len(recipe.plan.space)
    matrix_bytes = 8 * states**2 if states <= DENSE_LIMIT else 12 * recipe.plan.offspring.size
    needed = 3 * matrix_bytes * settings.times * settings.nreps * projections
    require_memory(needed / 8, "The stored matrices", "Lower nreps or times, or give err_check=False.")


def _details(
    model: _Model, run: Trajectories, order: np.ndarray, step_for: Callable[[int], Step], memory: int
) -> dict[str, Any]:
    """The conditions of each step, and its matrices by replicate and step, for as long as the replicate lasted."""
    assert run.projection is not None
    order = np.broadcast_to(order, (len(run.projection), order.shape[1]))
    matrices = []
    for keys, numbers, sizes in zip(order, run.projection, run.pop_size, strict=True):
        lasted = np.flatnonzero((sizes[:-1] > 0) & np.isfinite(sizes[:-1])).tolist()
        pasts = ([numbers[:, [time - back]] for back in range(min(memory, time + 1))] for time in lasted)
        matrices.append([step_for(int(keys[time])).realised(past) for time, past in zip(lasted, pasts, strict=True)])
    return {
        "A_all": [[stored(U + F) for U, F in steps] for steps in matrices],
        "U_all": [[stored(U) for U, _ in steps] for steps in matrices],
        "F_all": [[stored(F) for _, F in steps] for steps in matrices],
        "mainyears": model.years,
        "mainpatches": model.patches,
        "years_projected": np.array(model.years)[order.T % len(model.years)],
        "patches_projected": model.schedule.covariates.get("patch", np.zeros(0)).astype(str),
        "spdensity_projected": model.schedule.covariates.get("density", np.zeros(order.shape[1])),
    }
