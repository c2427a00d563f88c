"""Warnings about matrices that cannot describe a whole life cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import as_label, name_some, warn
from ..errors import DeadEndWarning, ModelWarning, SurvivalWarning
from ..stages._statespace import StateSpace
from ._storage import Matrix, column_sums

_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Flows:
    """For each state, whether any matrix leads into it, out of it, or has a negative cell in its column."""

    entered: np.ndarray
    left: np.ndarray
    negative: np.ndarray  # [U or F, state]
    survival: np.ndarray  # [matrix, state]

    @classmethod
    def of(cls, U: Sequence[Matrix], F: Sequence[Matrix]) -> Flows:
        entered, left, *negative = np.zeros((4, U[0].shape[0]), dtype=bool)
        for part, below_zero in zip((U, F), negative, strict=True):
            for matrix in part:
                if (matrix.data if sparse.issparse(matrix) else matrix).min(initial=0) < 0:
                    below_zero |= column_sums(matrix < 0) > 0
                    matrix = abs(matrix)
                ones = np.ones(len(left))
                entered |= matrix @ ones != 0
                left |= ones @ matrix != 0
        return cls(entered, left, np.array(negative), np.array([column_sums(matrix) for matrix in U]))


def warn_of_flaws(flows: Flows, space: StateSpace, labels: pd.DataFrame) -> None:
    """Name the states that are entered but never left, or have survival above 1, or negative rates."""
    dead_ends = flows.entered & ~flows.left
    if space.age is not None and not space.continues:
        dead_ends &= space.age < space.ages[1]
    if dead_ends.any():
        warn(
            f"Entered but never left: {name_states(space, dead_ends)}. Individuals that arrive there all die without "
            "offspring, which lowers λ. If that is not meant, add their transitions to the supplement; for raw "
            "matrices, wider stages may be enough.",
            DeadEndWarning,
        )
    excess = flows.survival > 1 + _ROUNDING
    if excess.any():
        warn(
            f"Survival is above 1 from {name_states(space, excess.any(axis=0))}; it reaches "
            f"{name_largest(flows.survival, labels)}. Check the supplement, and that no two stages share a size bin.",
            SurvivalWarning,
        )
    if flows.negative[0].any():
        states = name_states(space, flows.negative[0])
        warn(f"Some survival transitions from {states} are negative. Check the offsets.", SurvivalWarning)
    if flows.negative[1].any():
        states = name_states(space, flows.negative[1])
        warn(f"Fecundity is negative for {states}. Check the offsets; negfec=True resets estimates to 0.", ModelWarning)


def name_states(space: StateSpace, chosen: np.ndarray | np.bool_) -> str:
    """The chosen states for a message, gathered by their current stage."""
    stages = space.ahstages["stage"].to_numpy(dtype=object)
    names = []
    for stage in np.unique(space.now[chosen]):
        states = chosen & (space.now == stage)
        if space.before is not None:
            names.append(f"{stages[stage]} (after {name_some(stages[space.before[states]], most=4)})")
        elif space.age is not None and space.kind == "agestage":
            names.append(f"{stages[stage]} (at age {name_some(space.age[states], most=4)})")
        else:
            names.append(stages[stage])
    return name_some(names)


def name_largest(values: np.ndarray, labels: pd.DataFrame) -> str:
    """The largest of `values`, which are by [matrix, state], and the matrix that has it."""
    matrix, state = np.unravel_index(np.nanargmax(values), values.shape)
    label = ", ".join(f"{name} {as_label(value)}" for name, value in labels.iloc[matrix].items() if as_label(value))
    return f"{values[matrix, state]:.4g} ({label})"
