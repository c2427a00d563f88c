"""Every statistic that has a name, as rows of one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, TypedDict

import numpy as np

from ..._checks import as_list, choose, name_some, whole_number
from ...errors import ArgumentError
from . import _cohort
from ._cycle import Cycle
from ._damping import damping_ratio
from ._lifetime import FirstBirth, Lifetime
from ._rewards import RewardModel, StepRewards, step_rewards
from ._states import Stages, Start
from ._tape import Node
from ._undefined import or_undefined


class Options(TypedDict, total=False):
    """What some statistics need beside a start. `LifeCycle.statistic` says which."""

    rewards: RewardModel
    stage: Stages
    age: int
    offspring: Stages


@dataclass(frozen=True, eq=False)
class Question:
    """A life cycle, a start and options, with the work that their statistics share."""

    cycle: Cycle
    given_start: Start
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def start(self) -> Node:
        return self.cycle.start(self.given_start)

    @cached_property
    def rewards(self) -> StepRewards:
        return step_rewards(self.cycle, self.options.get("rewards", "poisson"))

    @cached_property
    def longevity(self) -> Lifetime:
        return Lifetime(self.cycle, StepRewards.fixed(self.cycle.ones))

    @cached_property
    def lro(self) -> Lifetime:
        return Lifetime(self.cycle, self.rewards)

    @cached_property
    def visits(self) -> Lifetime:
        return Lifetime(self.cycle, StepRewards.fixed(Node(self.marked("stage"))))

    @cached_property
    def first_reproduction(self) -> FirstBirth:
        return FirstBirth(self.cycle, self.rewards)

    @cached_property
    def maturity(self) -> FirstBirth:
        return FirstBirth(self.cycle, StepRewards.fixed(self.cycle.fertility))

    @cached_property
    def survivors(self) -> Node:
        age = whole_number(self.options["age"], "age")
        return next(islice(_cohort.survivors(self.cycle, self.start), age, None))

    def marked(self, option: str) -> np.ndarray:
        """The states that an option names: all, if it is not given."""
        if option not in self.options:
            return self.cycle.ones.value
        return self.cycle.states.indicator(self.options[option], option)


@dataclass(frozen=True)
class Statistic:
    """A formula and what it needs.

    Attributes:
        formula: Computes it.
        optional: The options that it may be given.
        required: The options that it must be given.
        individual: Whether it describes a life from a start, not a population.
        has_hessian: Whether the formula's second derivatives are exact.
    """

    formula: Callable[[Any], Node]
    optional: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    individual: bool = True
    has_hessian: bool = True


def _summaries(subject: str, methods: tuple[str, ...], **needs: Any) -> dict[str, Statistic]:
    def formula(method: str) -> Callable[[Question], Node]:
        return lambda question: getattr(getattr(question, subject), method)(question.start)

    return {f"{subject}_{method}": Statistic(formula(method), **needs) for method in methods}


_MOMENTS = ("mean", "variance", "skewness")
_TIMING = ("probability", "mean_age", "age_variance")

STATISTICS: dict[str, Statistic] = {
    "growth_rate": Statistic(lambda q: q.cycle.growth.node, individual=False),
    "net_reproductive_rate": Statistic(lambda q: q.cycle.replacement.node, individual=False),
    "damping_ratio": Statistic(lambda q: damping_ratio(q.cycle), individual=False, has_hessian=False),
    "cohort_generation_time": Statistic(
        lambda q: _cohort.cohort_generation_time(q.cycle, q.start, q.marked("offspring")), optional=("offspring",)
    ),
    "replacement_time": Statistic(lambda q: _cohort.replacement_time(q.cycle), individual=False, has_hessian=False),
    "mean_parent_age": Statistic(lambda q: q.cycle.growth.parent_age, individual=False),
    **_summaries("longevity", _MOMENTS),
    **_summaries("lro", _MOMENTS, optional=("rewards",)),
    **_summaries("maturity", _TIMING),
    **_summaries("first_reproduction", _TIMING, optional=("rewards",)),
    **_summaries("visits", _MOMENTS, required=("stage",)),
    "survivorship": Statistic(lambda q: q.survivors.sum(), required=("age",)),
    "fertility_at_age": Statistic(lambda q: _cohort.fertility_of(q.cycle, q.survivors), required=("age",)),
}


def look_up(of: str, options: Mapping[str, Any], table: Mapping[str, Statistic] = STATISTICS) -> Statistic:
    """The statistic named `of`, which must use every one of `options` and lack none."""
    name = choose(of, table, "of")
    statistic = table[name]
    if missing := [option for option in statistic.required if option not in options]:
        raise ArgumentError(f"{name} needs the argument {missing[0]}.")
    if unused := [option for option in options if option not in (*statistic.required, *statistic.optional)]:
        raise ArgumentError(f"{name} does not take {name_some(unused)}.")
    return statistic


def share_options(
    names: Any, options: Mapping[str, Any], argument: str, table: Mapping[str, Statistic] = STATISTICS
) -> dict[str, dict[str, Any]]:
    """For each of several statistics, the options that it takes. Every option must serve one."""
    shared = {}
    for name in (choose(name, table, argument) for name in as_list(names)):
        shared[name] = {key: options[key] for key in (*table[name].required, *table[name].optional) if key in options}
        look_up(name, shared[name], table)
    if not shared:
        raise ArgumentError(f"{argument} must name at least one statistic.")
    if unused := set(options).difference(*shared.values()):
        raise ArgumentError(f"None of these statistics takes {name_some(sorted(unused))}.")
    return shared


def value_of(statistic: Statistic, question: Question, name: str) -> float:
    """The statistic as a number, or NaN with a warning."""
    return or_undefined(lambda: non_negative(float(statistic.formula(question)), name), lambda: np.nan, name)


def non_negative(value: float, name: str) -> float:
    """`value`, unless rounding took it below 0."""
    return 0.0 if value < 0 and not name.casefold().endswith("skewness") else value
