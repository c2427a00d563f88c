"""The distribution of the number of offspring in one step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from ..._checks import as_list, choose, warn
from ...errors import ArgumentError, MatrixError, ModelWarning
from ._cycle import Cycle
from ._fitted_rewards import Conversion
from ._inputs import ROUNDING
from ._sources import source_of
from ._tape import Node


@dataclass(frozen=True, eq=False, kw_only=True)
class Rewards:
    """The moments of the number of offspring in one step, for those who know them.

    Each is one number for all states, a sequence with one for each state, or a mapping from state to number in which
    the rest are 0. In derivatives with respect to U and F, what is given here is held fixed.

    Attributes:
        variance: The variance.
        mean: The mean. By default it is the column sum of F.
        third_central_moment: Needed only for the skewness of lifetime reproduction.
        breeding_probability: The chance of at least one offspring. Needed only for first reproduction.
    """

    variance: Any
    mean: Any = None
    third_central_moment: Any = None
    breeding_probability: Any = None


RewardModel: TypeAlias = Literal["poisson", "bernoulli", "fixed", "fitted"] | Rewards


@dataclass(frozen=True, eq=False)
class StepRewards:
    """`Rewards` as inputs to formulas, by state. None is unknown."""

    mean: Node
    variance: Node
    third_central_moment: Node | None
    breeding_probability: Node | None

    @classmethod
    def fixed(cls, mean: Node) -> StepRewards:
        """Exactly `mean` in every step."""
        nothing = Node(np.zeros_like(mean.value))
        return cls(mean, nothing, nothing, Node(mean.value > 0))


def step_rewards(cycle: Cycle, rewards: RewardModel) -> StepRewards:
    """The rewards that a `rewards` argument stands for."""
    if isinstance(rewards, Rewards):
        return _given(cycle, rewards)
    family, mean = choose(rewards, ("poisson", "bernoulli", "fixed", "fitted"), "rewards"), cycle.fertility
    if family == "fitted":
        source = source_of(cycle, "rewards='fitted'")
        return _given(cycle, Rewards(**Conversion.of(source, cycle.states).moments(source)))
    if family == "poisson":
        return StepRewards(mean, mean, mean, -(-mean).expm1())
    if family == "fixed":
        return StepRewards.fixed(mean)
    excess = np.flatnonzero(mean.vector > 1 + ROUNDING)
    if excess.size:
        raise MatrixError(
            f"Bernoulli rewards allow one offspring in a step, but the column of F sums to more than 1 in "
            f"{cycle.states.describe(excess)}. Use rewards='poisson', or give the moments as Rewards."
        )
    variance = mean * (1 - mean)
    return StepRewards(mean, variance, variance * (1 - 2 * mean), mean)


def warn_if_fit_is_held(of: str, wrt: Any, options: Mapping[str, Any]) -> None:
    """A change in F does not say how the fitted distribution would change with it. `wrt` names what moves."""
    moves_F = any(str(name).casefold() in ("f", "fertility") for name in as_list(wrt))
    if moves_F and str(options.get("rewards")).casefold() == "fitted" and of.casefold() != "lro_mean":
        warn(
            f"With rewards='fitted', this derivative of {of} moves only the mean number of offspring, and holds their "
            "fitted variance and the chance of having any. coefficient_sensitivity moves the whole distribution.",
            ModelWarning,
        )


def _given(cycle: Cycle, rewards: Rewards) -> StepRewards:
    def read(name: str, least: float = 0, most: float = np.inf) -> Any:
        values = getattr(rewards, name)
        if values is None and name != "variance":
            return None
        everywhere = pd.api.types.is_scalar(values)
        vector = cycle.states.vector([values] * len(cycle) if everywhere else values, f"rewards.{name}")
        wrong = np.flatnonzero((vector < least) | (vector > most))
        if wrong.size:
            raise ArgumentError(f"rewards.{name} cannot be {vector[wrong[0]]:g}, as in {cycle.states.describe(wrong)}.")
        return Node(vector)

    return StepRewards(
        read("mean") or cycle.fertility,
        read("variance"),
        read("third_central_moment", least=-np.inf),
        read("breeding_probability", most=1),
    )
