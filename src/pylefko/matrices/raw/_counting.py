"""Raw matrices: the share of individuals that made each transition, and their mean fecundity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..._checks import finite_number, given_flag, is_missing, warn, whole_number
from ..._compat import rules_for
from ..._parallel import parallel_map
from ...errors import ArgumentError, DataWarning
from ...stages._statespace import Kind, StateSpace
from .._assembler import Layout, Output, assemble
from .._assembly_plan import Plan, plan_leslie, plan_stages, without_last_age_edits, without_newborn_exits
from .._lefkomat import LefkoMat, LefkoMatList, Sums
from .._storage import Matrix, dense
from ._lefko3_rules import (
    surviving_entrants_only,
    with_raw_order_of_edits,
    without_open_last_age,
    without_proxy_multipliers,
)
from ._records import BEFORE, DEAD, NEXT, NOW, Arguments, Records
from ._subsets import split_records

_FLAGS = (
    "censor",
    "NRasRep",
    "continue_",
    "prebreeding",
    "reduce",
    "simple",
    "err_check",
    "initial_nan",
    "sparse_output",
)


@dataclass(frozen=True, eq=False)
class Transitions:
    """What each record contributes.

    Attributes:
        state: Its state at t, or -1 if it has none. Those new at t lie beyond the states, one place for each stage.
        stage: Its stage at t+1, or DEAD.
        fecundity: Its offspring.
    """

    state: np.ndarray
    stage: np.ndarray
    fecundity: np.ndarray

    def totals(self, records: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Among some records: the individuals in each state, the survivors by [state, stage], and the offspring."""
        records = records[(self.state[records] >= 0) & (self.state[records] < shape[0])]
        state, stage = self.state[records], self.stage[records]
        survivors = np.bincount((state * shape[1] + stage)[stage != DEAD], minlength=shape[0] * shape[1])
        individuals, offspring = (np.bincount(state, weights, shape[0]) for weights in (None, self.fecundity[records]))
        return individuals, survivors.reshape(shape), offspring


def raw_matrices(kind: Kind, given: Arguments) -> LefkoMat | LefkoMatList:
    """Build raw matrices of any kind from arguments named as in `rleslie` and `rlefko3`."""
    for name in _FLAGS:
        given_flag(given, name)
    if given["initial_nan"] and given["sparse_output"]:
        raise ArgumentError("initial_nan fills a matrix with NaN, so it cannot be combined with sparse_output.")
    if given["fectime"] not in (2, 3):
        raise ArgumentError(f"fectime must be 2 (time t) or 3 (time t+1), not {given['fectime']!r}.")
    several = isinstance(given["data"], list | tuple) and len(given["data"]) > 0
    settings = {name: value for name, value in given.items() if name != "data"}
    times = 3 if kind in ("ehrlen", "devries") else 2
    samples = [Records.of(frame, settings, times) for frame in (given["data"] if several else [given["data"]])]
    plan = _plan(kind, samples, given)
    return LefkoMatList(parallel_map(partial(_build, plan), samples)) if several else _build(plan, samples[0])


def _plan(kind: Kind, samples: list[Records], given: Arguments) -> Plan:
    ages = youngest, oldest = 0, 0
    if kind in ("agestage", "leslie"):
        recorded = np.concatenate([records.ages() for records in samples])
        samples[0].warn_of_undated()
        youngest, oldest = recorded.min(), recorded.max()
        last = "final_age" if "final_age" in given else "last_age"
        ages = _age(given, "start_age", int(bool(given["prebreeding"]))), _age(given, last, oldest + 1)
        if youngest < ages[0]:
            warn(f"Records younger than the matrices' first age, {ages[0]}, are left out.", DataWarning)
    if kind == "leslie":
        fertile = _age(given, "fecage_min", youngest), _age(given, "fecage_max", ages[1])
        if fertile[0] > min(fertile[1], ages[1]):
            raise ArgumentError(f"fecage_min ({fertile[0]}) is above fecage_max or last_age, so no age would breed.")
        return plan_leslie(StateSpace.of_ages(*ages, fertile, given["continue_"]), given["supplement"])
    supplement, rules = given["supplement"], rules_for(given.get("compat"))
    if rules.raw_edits_differ and supplement is not None:
        supplement = with_raw_order_of_edits(supplement)
    if rules.raw_proxies_lose_multipliers and kind == "agestage" and supplement is not None:
        supplement = without_proxy_multipliers(supplement)
    tables = given["stageframe"], supplement, given["repmatrix"], given["overwrite"]
    continues, entrant_proxies = given.get("continue_", True), not rules.raw_entrants_all_survive
    plan = plan_stages(kind, *tables, ages=ages, continues=continues, entrant_proxies=entrant_proxies)
    if rules.postbreeding_last_age_unedited:
        plan = without_last_age_edits(plan)
    return without_newborn_exits(plan) if rules.newborns_never_leave else plan


def _age(given: Arguments, argument: str, default: int) -> int:
    return int(default) if is_missing(given.get(argument)) else whole_number(given[argument], argument)


def _build(plan: Plan, records: Records) -> LefkoMat:
    given, space = records.given, plan.space
    transitions = _age_transitions(records, space) if space.kind == "leslie" else _stage_transitions(records, space)
    rules = rules_for(given.get("compat"))
    if rules.raw_last_age_is_closed and space.kind == "agestage":
        state, stage = without_open_last_age(transitions.state, transitions.stage, records.ages(), space)
        transitions = replace(transitions, state=state, stage=stage)
    elif rules.raw_entrants_all_survive:
        state, stage = surviving_entrants_only(transitions.state, transitions.stage, plan)
        transitions = replace(transitions, state=state, stage=stage)
    labels, groups = split_records(records)
    offspring = _offspring(plan)
    totals = partial(transitions.totals, shape=offspring.shape)

    def tables(group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        individuals, survivors, fecundity = totals(group)
        individuals = np.maximum(individuals, 1)
        return plan.edited(survivors / individuals[:, None], offspring * (fecundity / individuals)[:, None])

    output = Output(given["reduce"], given["simple"], given["sparse_output"])
    mpm = assemble(plan, map(tables, groups), labels, output, dataqc=(records.individuals(), len(records.rows)))
    if given["initial_nan"]:
        mpm = _with_unknown_cells(mpm, plan, [totals(group)[0] > 0 for group in groups])
    if given["err_check"]:
        counts = [_count_table(space, *totals(group)) for group in groups]
        mpm._record(data=records.frame.iloc[records.rows].copy(), prob_out=counts)
    return mpm


def _offspring(plan: Plan) -> np.ndarray:
    """The multipliers on mean fecundity, with the rows of new individuals if a NotAlive proxy reads them."""
    space = plan.space
    breeding = space.ahstages["repstatus"].to_numpy()[space.now, None]
    table = plan.offspring * breeding
    if plan.entrant_changes:
        by_stage = table.reshape(-1, space.stage_count, space.stage_count).max(axis=0)
        table = np.vstack([table, by_stage])
    return table


def _age_classes(records: Records, space: StateSpace) -> np.ndarray:
    """Each record's age, with those beyond an open last class counted in it."""
    return np.minimum(records.ages(), space.ages[1]) if space.continues else records.ages()


def _age_transitions(records: Records, space: StateSpace) -> Transitions:
    state = _age_classes(records, space) - space.ages[0]
    older = np.minimum(state + 1, len(space) - 1)
    time = NOW if records.given["fectime"] == 2 else NEXT
    judged = records.is_chosen("repst") or "repstatus2" in records.frame
    breeding = records.status("repst", time) if judged else np.ones(len(state), dtype=bool)
    factor = finite_number(records.given["fecmod"], "fecmod")
    if factor < 0:
        raise ArgumentError(f"fecmod must be at least 0, not {factor:g}.")
    stage = np.where(records.status("alive", NEXT), older, DEAD)
    return Transitions(state, stage, factor * records.fecundity(time, breeding))


def _stage_transitions(records: Records, space: StateSpace) -> Transitions:
    stages = records.stages(space.ahstages["stage"].tolist()[: space.stage_count])
    if space.before is not None:
        state = np.where(stages[BEFORE] == DEAD, len(space) + stages[NOW], space.index(stages[NOW], stages[BEFORE]))
    else:
        state = space.index(stages[NOW], 0 if space.age is None else _age_classes(records, space))
    time = NOW if records.given["fectime"] == 2 else NEXT
    breeding = (stages[time] != DEAD) & (space.ahstages["repstatus"].to_numpy()[stages[time]] == 1)
    return Transitions(state, stages[NEXT], records.fecundity(time, breeding))


def _with_unknown_cells(mpm: LefkoMat, plan: Plan, occupied: list[np.ndarray]) -> LefkoMat:
    """`mpm` with NaN in each cell that neither the census nor the supplement gives."""
    kept = np.ix_(*[pd.Index(plan.space.names()).get_indexer(mpm.state_names)] * 2)
    survivors, newborns = Layout(plan.survivor_rows), Layout(plan.newborn_rows)

    def cells(layout: Layout, table: np.ndarray) -> np.ndarray:
        return dense(layout.matrix(table.astype(float)))[kept] > 0

    U: list[Matrix] = []
    F: list[Matrix] = []
    for number, states in enumerate(occupied):
        counted = np.repeat(states[:, None], plan.space.stage_count, axis=1)
        given = [~np.isnan(table) for table in plan.edited(*np.where([counted, counted], 1.0, np.nan))]
        counted = counted[: len(plan.space)]
        if plan.space.kind == "leslie":  # as in lefko3, an age with no individual has the rates 0
            known = cells(survivors, np.ones_like(counted)), cells(newborns, np.ones_like(counted))
        else:
            either = cells(survivors, counted) | cells(newborns, counted & (plan.offspring > 0))
            known = either | cells(survivors, given[0]), either | cells(newborns, given[1] & ~counted)
        for part, matrix, defined in zip((U, F), (dense(mpm.U[number]), dense(mpm.F[number])), known, strict=True):
            part.append(np.where(defined | (matrix != 0), matrix, np.nan))
    return replace(mpm, U=U, F=F, A=Sums(U, F) if isinstance(mpm.A, Sums) else list(Sums(U, F)))


def _count_table(
    space: StateSpace, individuals: np.ndarray, survivors: np.ndarray, offspring: np.ndarray
) -> pd.DataFrame:
    states = np.flatnonzero(individuals[: len(space)])
    totals = {"individuals": individuals, "survivors": survivors.sum(axis=1), "fecundity": offspring}
    return pd.DataFrame({"state": space.names(states)} | {name: values[states] for name, values in totals.items()})
