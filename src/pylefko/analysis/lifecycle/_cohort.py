"""A cohort followed through its ages, and the three generation times."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...matrices._storage import column_sums
from ..eigen._dominant import dominant_eigenvalue
from ._cycle import Cycle
from ._tape import Node
from ._undefined import Undefined

_STATIONARY = 1e-5  # |log R0| below which log R0 / log λ is lost in rounding
_TIE = 1e-11


def survivors(cycle: Cycle, start: Node) -> Iterator[Node]:
    """Uˣ start, for x = 0, 1, 2, ..."""
    while True:
        yield start
        start = cycle.U.times(start)


def fertility_of(cycle: Cycle, alive: Node) -> Node:
    """The mean number of offspring of each of those `alive`."""
    if float(alive.sum()) <= 0:
        raise Undefined("nobody lives to this age")
    return alive.dot(cycle.fertility) / alive.sum()


def births_and_ages(cycle: Cycle, start: Node) -> tuple[Node, Node]:
    """By type of offspring: a lifetime's births F N start, and the sum of the parent's ages at them, F N U N start."""
    visits = cycle.N.times(start)
    return cycle.F.times(visits), cycle.F.times(cycle.N.times(cycle.U.times(visits)))


def cohort_generation_time(cycle: Cycle, start: Node, offspring: np.ndarray) -> Node:
    """The mean age of the cohort at the births of the marked types of offspring."""
    births, ages = births_and_ages(cycle, start)
    if float(births.dot(offspring)) <= 0:
        raise Undefined("no such offspring are born from this start")
    return ages.dot(offspring) / births.dot(offspring)


def replacement_time(cycle: Cycle) -> Node:
    """log R0 / log λ."""
    rate = cycle.replacement.node
    if float(rate) == 0:
        raise Undefined("R0 is 0")
    if _set_by_survival(cycle):
        raise Undefined("reproduction adds nothing to the growth rate")
    if abs(float(rate.log())) > _STATIONARY:
        return rate.log() / cycle.growth.node.log()
    # The ratio is the mean slope of a curve between two points, and these are its slopes at the two ends.
    return (cycle.replacement.parent_age + cycle.growth.parent_age) / 2


def _set_by_survival(cycle: Cycle) -> bool:
    """Whether λ is only the rate at which some long-lived stages die out, and so says nothing of generations."""
    least = float(cycle.growth.node) * (1 - _TIE)
    return bool(column_sums(cycle.U.matrix).max() >= least and dominant_eigenvalue(cycle.U.matrix) >= least)
