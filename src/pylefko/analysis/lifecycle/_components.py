"""Variance within and between groups."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ._cycle import Cycle
from ._lifetime import Lifetime, mixed_variance
from ._results import Moments, plain, ratio
from ._statistics import STATISTICS, Question, Statistic
from ._tape import Linear, Node
from ._undefined import Undefined


@dataclass(frozen=True, eq=False, repr=False)
class VarianceComponents(Moments):
    """The moments of a lifetime total, for a life that begins in a random group, and the sources of its variance.

    `mean`, `variance` and `skewness` are averaged over the first group. Every field has a row for each starting
    stage, unless a start was given.

    Attributes:
        groups: The names of the groups.
        weights: π, the chance of beginning in each.
        group_mean: The mean m, given the first group (column).
        group_variance: The variance v, given the first group.
    """

    groups: tuple[str, ...]
    weights: np.ndarray
    group_mean: np.ndarray
    group_variance: np.ndarray
    group_third_central_moment: np.ndarray

    @classmethod
    def mixing(cls, by_group: Moments, groups: tuple[str, ...], weights: np.ndarray) -> VarianceComponents:
        """From moments that have a column for each group."""
        pooled = by_group._mixed(lambda values: values @ weights, by_group.stages)
        given = (by_group.mean, by_group.variance, by_group.third_central_moment)
        return cls(**vars(pooled), groups=groups, weights=weights.copy(), **dict(zip(_BY_GROUP, given, strict=True)))

    @property
    def within(self) -> Any:
        """πᵀv: the variance due to chance in individual lives."""
        return plain(self.group_variance @ self.weights)

    @property
    def between(self) -> Any:
        """πᵀ(m ∘ m) - (πᵀm)²: the variance due to differences among the groups."""
        return plain((self.group_mean - np.expand_dims(self.mean, -1)) ** 2 @ self.weights)

    @property
    def share_between(self) -> Any:
        """between / (within + between). It is NaN where there is no variance."""
        return self._warn_if_undefined(self._columns()["share_between"], "The share of a variance of 0")

    def _columns(self) -> Mapping[str, Any]:
        parts = {"within": self.within, "between": self.between}
        return {**super()._columns(), **parts, "share_between": ratio(self.between, self._real_variance())}

    def _mixed(self, average: Callable[[Any], Any], stages: tuple[str, ...] | None) -> VarianceComponents:
        by_group = Moments(self.name, self.stages, *(getattr(self, name) for name in _BY_GROUP))
        return self.mixing(by_group._mixed(average, stages), self.groups, self.weights)


_BY_GROUP = ("group_mean", "group_variance", "group_third_central_moment")


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupQuestion(Question):
    """A question about the joint chain of stage and group, in which the group runs fastest."""

    mean: Cycle
    weights: np.ndarray

    @cached_property
    def start(self) -> Node:
        return Node(np.kron(self.mean.start(self.given_start).vector, self.weights))

    @cached_property
    def _sum_by_group(self) -> Linear:
        return Linear(sparse.csr_array(sparse.kron(self.mean.ones.value.T, sparse.eye_array(len(self.weights)))))

    def between(self, lifetime: Lifetime) -> Node:
        weights = self.weights[:, None]
        means = self._sum_by_group.times(self.start * lifetime.means) / np.where(weights > 0, weights, 1)
        return mixed_variance(lambda values: values.dot(weights), means, 0.0)

    def within(self, lifetime: Lifetime) -> Node:
        return lifetime.variance(self.start) - self.between(lifetime)

    def share_between(self, lifetime: Lifetime) -> Node:
        if not lifetime.varies(self.start):
            raise Undefined("the variance is 0")
        return self.between(lifetime) / lifetime.variance(self.start)


def _component(subject: str, part: str) -> Statistic:
    optional = STATISTICS[f"{subject}_variance"].optional
    return Statistic(lambda question: getattr(question, part)(getattr(question, subject)), optional)


GROUP_STATISTICS: dict[str, Statistic] = {
    **{name: statistic for name, statistic in STATISTICS.items() if statistic.individual},
    **{
        f"{subject}_{part}": _component(subject, part)
        for subject in ("longevity", "lro")
        for part in ("within", "between", "share_between")
    },
}
