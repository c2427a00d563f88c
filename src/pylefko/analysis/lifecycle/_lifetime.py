"""Moments of what an individual gathers in its life, from a Markov chain with rewards.

A reward is earned in every step begun alive, whatever happens in that step. Longevity is the case of a reward of 1.
The law of total cumulance is applied to one step, so that each central moment takes one solve with Nᵀ.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

from ...errors import ArgumentError
from ._cycle import Cycle
from ._rewards import StepRewards
from ._tape import Inverse, Node
from ._undefined import Undefined

NO_VARIANCE = 1e-11  # as a share of the squared mean: what rounding can leave of a variance of 0

Average = Callable[[Any], Any]


def mixed_variance(average: Average, mean: Any, variance: Any) -> Any:
    """The variance of a mixture, whose parts `average` weights. It takes Nodes or arrays."""
    return average(variance + mean * mean) - average(mean) ** 2


def mixed_third_moment(average: Average, mean: Any, variance: Any, third: Any) -> Any:
    """The third central moment of a mixture."""
    centre = average(mean)
    raw = average(third + 3 * mean * variance + mean**3)
    return raw - 3 * centre * mixed_variance(average, mean, variance) - centre**3


class Lifetime:
    """The total reward by starting state, and its statistics for a starting distribution."""

    def __init__(self, cycle: Cycle, rewards: StepRewards) -> None:
        self._N, self._next, self.rewards = cycle.N, cycle.U.transposed_times, rewards

    @cached_property
    def means(self) -> Node:
        return self._N.transposed_times(self.rewards.mean)

    @cached_property
    def variances(self) -> Node:
        return self._N.transposed_times(self.rewards.variance + mixed_variance(self._next, self.means, 0.0))

    @cached_property
    def third_moments(self) -> Node:
        if self.rewards.third_central_moment is None:
            raise Undefined("the rewards have no third_central_moment")
        ahead = mixed_third_moment(self._next, self.means, self.variances, 0.0)
        return self._N.transposed_times(self.rewards.third_central_moment + ahead)

    def mean(self, start: Node) -> Node:
        return start.dot(self.means)

    def variance(self, start: Node) -> Node:
        return mixed_variance(start.dot, self.means, self.variances)

    def varies(self, start: Node) -> bool:
        return float(self.variance(start)) > NO_VARIANCE * float(self.mean(start)) ** 2

    def skewness(self, start: Node) -> Node:
        if not self.varies(start):
            raise Undefined("the variance is 0")
        third = mixed_third_moment(start.dot, self.means, self.variances, self.third_moments)
        return third / self.variance(start) ** 1.5


class FirstBirth:
    """Whether and when an individual first reproduces. Age counts the steps since the start.

    With q the chance of no offspring in a step, the childless move by U diag(q).
    """

    def __init__(self, cycle: Cycle, rewards: StepRewards) -> None:
        if rewards.breeding_probability is None:
            raise ArgumentError("First reproduction needs rewards that have a breeding_probability.")
        cycle.N  # noqa: B018  (refuses states that never die)
        childless = 1 - rewards.breeding_probability
        waiting = Inverse((cycle.U, childless))

        def later(total: Node) -> Node:
            return waiting.transposed_times(childless * cycle.U.transposed_times(total))

        # E[age^k], counting 0 for those who never reproduce, for k = 0, 1 and 2.
        self.probabilities = waiting.transposed_times(rewards.breeding_probability)
        self.ages = later(self.probabilities)
        self.squared_ages = later(2 * self.ages + self.probabilities)

    def probability(self, start: Node) -> Node:
        return start.dot(self.probabilities)

    def mean_age(self, start: Node) -> Node:
        probability = self.probability(start)
        if float(probability) <= 0:
            raise Undefined("nobody reproduces from this start")
        return start.dot(self.ages) / probability

    def age_variance(self, start: Node) -> Node:
        return -(self.mean_age(start) ** 2) + start.dot(self.squared_ages) / self.probability(start)
