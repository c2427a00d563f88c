"""The checked matrices of one life cycle, and the solves that its statistics share."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import warn
from ...errors import DeadEndWarning, ImmortalStageError
from ...matrices._storage import Matrix, column_sums, dense
from ..eigen._dominant import dominant_eigenvalue, reachable
from ._inputs import ROUNDING, checked_matrices
from ._roots import Root, class_reproductive_rates
from ._states import Start, States, distribution
from ._tape import Inverse, Linear, Node
from ._undefined import Undefined

NEWBORN = "newborn"
_LONGEST = 1e12  # a life expectancy beyond this is lost in rounding


class Cycle:
    """U and F as the inputs of formulas.

    Attributes:
        dense_results: Whether a result shaped like U is given in full, or only on the cells of U + F.
        source: The `Source` of function-based matrices, or None.
    """

    def __init__(self, U: Matrix, F: Matrix, states: States, dense_results: bool) -> None:
        self.U, self.F = Linear(U), Linear(F)
        self.states = states
        self.dense_results = dense_results
        self.ones = Node(np.ones(len(states)))
        self.source: Any = None

    @classmethod
    def checked(cls, U: Any, F: Any, stages: Any = None) -> Cycle:
        """From a user's matrices. Results are sparse only if they are large and the input was sparse."""
        survival, fertility, states = checked_matrices(U, F, stages)
        return cls(survival, fertility, states, not (sparse.issparse(survival) and any(map(sparse.issparse, (U, F)))))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the cached formulas, which hold closures."""
        arguments = (self.U.matrix, self.F.matrix, self.states, self.dense_results)
        return Cycle, arguments, {"source": self.source}

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def A(self) -> Matrix:
        return self.U.matrix + self.F.matrix

    @cached_property
    def fertility(self) -> Node:
        """The mean number of offspring in one step, by state."""
        return self.F.transposed_times(self.ones)

    @cached_property
    def N(self) -> Inverse:
        """The fundamental matrix, which exists only if every state leads to death."""
        U = self.U.matrix
        immortal = np.flatnonzero(~reachable(U.T, column_sums(U) < 1 - ROUNDING))
        inverse = Inverse((self.U, None))
        if not immortal.size:
            expectancy = inverse.transposed_times(self.ones).vector
            immortal = np.flatnonzero(~((expectancy > 0) & (expectancy < _LONGEST)))
        if immortal.size:
            raise ImmortalStageError(
                f"Individuals in {self.states.describe(immortal)} can never die, so lifetime quantities are undefined. "
                "Give them a survival below 1, or use a mean matrix if the cause is a small sample."
            )
        return inverse

    @cached_property
    def growth(self) -> Root:
        """λ."""
        return Root(self.U, self.F, dominant_eigenvalue(self.A), per_generation=False)

    @cached_property
    def replacement(self) -> Root:
        """R0."""
        rates = class_reproductive_rates(self.A, self.F.matrix, self.N.solver)
        return Root.of_classes(self.U, self.F, rates)

    def cellwise(self, result: Matrix, matrix: Matrix) -> Matrix:
        """A result times one of the matrices, cell by cell."""
        return result * (dense(matrix) if self.dense_results else matrix)

    def start(self, start: Start) -> Node:
        """The distribution over states that a `start` argument stands for."""
        if isinstance(start, str) and start == NEWBORN and start not in self.states.stages:
            return _shares(self.F.times(self.growth.right), "the stable population has no births to start from")
        if pd.api.types.is_scalar(start):
            members = self.states.indicator([start], "start")  # type: ignore[list-item]
            if not column_sums(self.A) @ members.ravel():
                warn(
                    f"Nothing leaves {self.states.describe(np.flatnonzero(members))}, so a life from there ends after "
                    "one step. If it is only unobserved, or cannot occur, choose another start.",
                    DeadEndWarning,
                )
            if members.sum() == 1:
                return Node(members)
            return _shares(self.growth.right * members, f"the stable population has nobody in stage {start}")
        return Node(distribution(self.states.vector(start, "start"), "start"))


def _shares(numbers: Node, if_empty: str) -> Node:
    total = numbers.sum()
    if float(total) <= 0:
        raise Undefined(f"{if_empty}, so `start` must be a state or a distribution")
    return numbers / total
