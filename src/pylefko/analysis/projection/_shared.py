"""What projections of fixed and of rebuilt matrices do alike, before and after the loop."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..._checks import warn
from ..._parallel import parallel_map
from ...errors import ArgumentError, ProjectionWarning
from ..stochastic._environment import Seed, generator
from ._arguments import one_for_each
from ._density import cell_rules
from ._extinction import fates
from ._result import LefkoProj, LefkoProjList
from ._states import StateFinder, start_vector, state_vector
from ._step import NEGATIVE_RATES, SURVIVAL_ABOVE_ONE, CrowdedStep, Crowding, Step

Item = TypeVar("Item")
Outcome = tuple[LefkoProj, set[str]]  # a projection, and the warnings that it calls for


@dataclass(frozen=True, eq=False)
class Population:
    """The arguments that are matched to the states of a matrix."""

    start_vec: Any
    start_frame: Any
    density: Any
    stage_weights: Any

    def start(self, finder: StateFinder) -> np.ndarray:
        return start_vector(self.start_vec, self.start_frame, finder)

    def crowding(self, finder: StateFinder, count: int, unit: str) -> list[Crowding]:
        """The density dependence of each of `count` matrices or years."""
        rules = _each(self.density, count, "density", unit, lambda table: cell_rules(table, finder))
        weights = _each(
            self.stage_weights,
            count,
            "stage_weights",
            unit,
            lambda given: state_vector(given, finder, 1.0, "stage_weights", "stage_weight"),
        )
        equal = np.ones(len(finder.space))
        return [Crowding(own, equal if by is None else by) for own, by in zip(rules, weights, strict=True)]

    def unused(self, other_density: bool = False) -> set[str]:
        """Warnings about arguments that others make idle."""
        notes = set()
        if self.start_vec is not None and self.start_frame is not None:
            notes.add("start_frame and start_vec are both given. start_frame is used.")
        if self.stage_weights is not None and self.density is None and not other_density:
            notes.add("stage_weights has no effect without density dependence.")
        return notes


def idle_density(population: Population, steps: Iterable[Step]) -> set[str]:
    """A warning if the density table acts on nothing in these steps."""
    if population.density is None or any(isinstance(step, CrowdedStep) and step.has_effect for step in steps):
        return set()
    return {"density names only cells that are 0, so it has no effect. Check its stages and type."}


def longest_delay(crowding: Iterable[Crowding]) -> int:
    return max((int(one.rules.delay.max()) for one in crowding if one.rules is not None), default=1)


def each_bootstrap(
    run: Callable[[Item, np.random.Generator], Outcome], items: Sequence[Item], seed: Seed, n_jobs: int | None
) -> list[Outcome]:
    """Run each bootstrap replicate with a generator of its own, so that the number of workers does not matter."""
    if not items:
        raise ArgumentError("The list of bootstrap replicates is empty.")
    tasks = zip(items, generator(seed).spawn(len(items)), strict=True)
    return list(parallel_map(lambda task: run(*task), tasks, n_jobs=n_jobs))


def delivered(outcomes: Sequence[Outcome], as_list: bool, quiet: bool, rate_warnings: bool = True) -> Any:
    """The projections, once each of their warnings has been given."""
    projections = LefkoProjList(projection for projection, _ in outcomes)
    notes = set().union(*(troubles for _, troubles in outcomes))
    if not rate_warnings:
        notes -= {SURVIVAL_ABOVE_ONE, NEGATIVE_RATES}
    if not quiet:
        for note in (*sorted(notes), *fates([sizes for one in projections for sizes in one.pop_size])):
            warn(note, ProjectionWarning)
    return projections if as_list else projections[0]


def _each(value: Any, count: int, argument: str, unit: str, parse: Callable[[Any], Any]) -> list[Any]:
    items = one_for_each(value, count, argument, unit)
    distinct = {id(item): item for item in items}
    parsed = {key: None if item is None else parse(item) for key, item in distinct.items()}
    return [parsed[id(item)] for item in items]
