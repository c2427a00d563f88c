"""The joint Markov chain of stage and group, in which the group runs fastest (Caswell 2009)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label, choose, name_some
from ...errors import ArgumentError
from ...matrices._storage import Matrix
from ..eigen._dominant import dominant_eigen, reachable
from ..stochastic._environment import YearWeights, environment
from ._components import GroupQuestion
from ._cycle import Cycle
from ._gradient import Gradient, LowRank
from ._rewards import Rewards, step_rewards
from ._states import Start, States


class JointChain:
    """Groups with the same states, the chance D of moving among them, and the chance of beginning in each."""

    def __init__(self, cycles: list[Cycle], groups: Sequence[str], transitions: Any, weights: YearWeights) -> None:
        self.cycles, self.groups, self.states = cycles, tuple(groups), cycles[0].states
        self.D = np.eye(len(cycles)) if transitions is None else _transitions(transitions, self.groups)
        given = environment(weights, self.groups, "weights")
        if given.markov:
            raise ArgumentError("weights must be a vector. Give a matrix of moves among groups as transitions.")
        self.weights = _stationary(self.D) if weights is None and transitions is not None else given.weights

    @cached_property
    def joint(self) -> Cycle:
        """A step applies the current group's matrix, and then D."""

        count, size = len(self.groups), len(self.states)
        by_stage = np.arange(count * size).reshape(count, size).T.ravel()
        moves = sparse.csc_array(sparse.kron(sparse.csc_array(self.D), sparse.eye_array(size), format="csr"))[by_stage]

        def combined(name: str) -> Matrix:
            matrices = [sparse.csc_array(getattr(cycle, name).matrix) for cycle in self.cycles]
            return (moves @ sparse.csc_array(sparse.block_diag(matrices, format="csc")))[:, by_stage]

        names = tuple(f"{state} in group {group}" for state in self.states.names for group in self.groups)
        return Cycle.checked(combined("U"), combined("F"), States(names, names, np.arange(len(names))))

    @cached_property
    def mean(self) -> Cycle:
        """The weighted mean of the groups' matrices, which defines starts such as "newborn"."""
        pairs = list(zip(self.weights, self.cycles, strict=True))
        U, F = (sum(weight * getattr(cycle, name).matrix for weight, cycle in pairs) for name in "UF")
        return Cycle.checked(U, F, self.states)

    def question(self, start: Start, first_group: Any, options: Mapping[str, Any]) -> GroupQuestion:
        """A question about stages, put to the joint chain."""
        joint = dict(options)
        in_group = joint.pop("in_group", None)
        for name in {"stage", "offspring"}.intersection(options):
            groups = np.ones(len(self.groups)) if in_group is None else self._only(in_group, "in_group")
            joint[name] = np.flatnonzero(np.kron(self.states.indicator(options[name], name).ravel(), groups))
        if "rewards" in options:
            joint["rewards"] = self.rewards(options["rewards"])
        weights = self.weights if first_group is None else self._only(first_group, "first_group")
        return GroupQuestion(self.joint, start, joint, mean=self.mean, weights=weights)

    def rewards(self, rewards: Any) -> Any:
        """A `rewards` argument for the joint chain."""
        if isinstance(rewards, str) and rewards.casefold() != "fitted":
            return rewards
        each = list(rewards) if isinstance(rewards, list | tuple) else [rewards] * len(self.groups)
        if len(each) != len(self.groups) or not (isinstance(rewards, str) or all(isinstance(x, Rewards) for x in each)):
            raise ArgumentError(
                f"rewards must be a name, one Rewards, or a Rewards for each of {len(self.groups)} groups."
            )
        steps = [vars(step_rewards(cycle, own)) for cycle, own in zip(self.cycles, each, strict=True)]
        known = [name for name in steps[0] if all(step[name] is not None for step in steps)]
        if all(step["mean"] is cycle.fertility for step, cycle in zip(steps, self.cycles, strict=True)):
            known.remove("mean")
        return Rewards(**{name: np.hstack([step[name].value for step in steps]).ravel() for name in known})

    def split(self, gradient: Gradient) -> list[Gradient]:
        """The gradient with respect to each group's own matrices."""
        shape = (len(self.states), len(self.groups), -1)

        def own(part: LowRank, group: int) -> LowRank:
            return LowRank(self.D[:, group] @ part.left.reshape(shape), part.right.reshape(shape)[:, group])

        return [
            Gradient(
                gradient.value,
                own(gradient.U, group),
                own(gradient.F, group),
                {name: (a[group :: shape[1]], b[group :: shape[1]]) for name, (a, b) in gradient.rewards.items()},
            )
            for group in range(len(self.groups))
        ]

    def _only(self, group: Any, argument: str) -> np.ndarray:
        return (np.array(self.groups) == choose(as_label(group), self.groups, argument)).astype(float)


def _transitions(transitions: Any, groups: Sequence[str]) -> np.ndarray:
    """D, from a column-stochastic matrix or from the chances of independent environments."""
    chain = environment(transitions, groups, "transitions")
    if not chain.markov:
        return np.tile(chain.weights[:, None], len(groups))
    totals = pd.DataFrame(transitions).sum().to_numpy()
    if np.abs(totals - 1).max() > 1e-6:
        raise ArgumentError(
            f"Each column of transitions (the group now) must sum to 1, but they sum to {name_some(totals.round(6))}. "
            "If its rows sum to 1, transpose it."
        )
    return chain.weights


def _stationary(D: np.ndarray) -> np.ndarray:
    if not any(reachable(D.T, group > 0).all() for group in np.eye(len(D))):
        raise ArgumentError("transitions has more than one stationary distribution. Give the first groups as weights.")
    return dominant_eigen(D).right
