"""First derivatives of one statistic."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from ..._checks import choose, warn
from ...errors import ArgumentError, UndefinedWarning
from ...matrices._storage import Matrix, column_sums
from ._cycle import Cycle
from ._rewards import StepRewards
from ._statistics import Question, Statistic
from ._tape import Node, backward
from ._undefined import or_undefined

Target: TypeAlias = Literal["U", "F", "A", "mortality", "fertility"]
Cells: TypeAlias = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class LowRank:
    """The matrix left rightᵀ, which is never formed unless it is asked for."""

    left: np.ndarray
    right: np.ndarray

    @classmethod
    def of_pairs(cls, pairs: Iterable[tuple[Node, Node]], size: int) -> LowRank:
        lefts, rights = [np.zeros((size, 1))], [np.zeros((size, 1))]
        for left, right in pairs:
            lefts.append(left.value)
            rights.append(right.value)
        return cls(np.hstack(lefts), np.hstack(rights))

    @classmethod
    def undefined(cls, size: int) -> LowRank:
        return cls(np.full((size, 1), np.nan), np.full((size, 1), np.nan))

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        values = np.zeros(len(rows))
        for left, right in zip(self.left.T.copy(), self.right.T.copy(), strict=True):
            values += left[rows] * right[columns]
        return values

    def weighted_columns(self, weights: Matrix) -> np.ndarray:
        """The column sums of the cell-by-cell product with `weights`."""
        return ((weights.T @ self.left) * self.right).sum(axis=1)

    def shaped_like(self, cycle: Cycle) -> Matrix:
        """In full, or on the non-zero cells of a large sparse life cycle."""
        if cycle.dense_results:
            return self.left @ self.right.T
        A = cycle.A
        values = self.at(A.indices, np.repeat(np.arange(len(cycle)), np.diff(A.indptr)))
        return sparse.csc_array((values, A.indices.copy(), A.indptr.copy()), shape=A.shape)


@dataclass(frozen=True, eq=False)
class Gradient:
    """A statistic and its derivatives.

    Attributes:
        value: The statistic.
        U: Its derivative with respect to each cell of U.
        F: The same for F.
        rewards: The same for each moment of the rewards that was given, not derived from F, with that moment.
    """

    value: float
    U: LowRank
    F: LowRank
    rewards: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def sensitivity(self, cycle: Cycle, wrt: str, cells: Cells | None = None) -> Matrix:
        if wrt in ("U", "F", "A"):
            part = self.F if wrt == "F" else self.U
            return part.shaped_like(cycle) if cells is None else part.at(*cells)
        if cells is not None:
            raise ArgumentError(f"cells picks cells of a matrix, so it cannot go with wrt={wrt!r}.")
        if wrt == "mortality":
            return -self.U.weighted_columns(cycle.U.matrix)
        return self.rewards["mean"][0] if "mean" in self.rewards else self._to_fertility(cycle)

    def elasticity(self, cycle: Cycle, wrt: str, cells: Cells | None = None) -> Matrix:
        sensitivity = self.sensitivity(cycle, wrt, cells)
        if wrt == "mortality":
            survival = column_sums(cycle.U.matrix)
            values = -np.log(np.where(survival > 0, survival, 1))  # μ times a derivative of order exp(-μ) tends to 0
        elif wrt == "fertility":
            values = self.rewards["mean"][1] if "mean" in self.rewards else cycle.fertility.vector
        else:
            values = cycle.A if wrt == "A" else getattr(cycle, wrt).matrix
            if cells is None:
                return self.relative(cycle.cellwise(sensitivity, values))
            values = np.asarray(values[cells]).ravel()
        return self.relative(sensitivity * values)

    def relative(self, change: Any) -> Any:
        """A change as a share of the statistic."""
        if self.value == 0:
            warn("The statistic is 0, so its elasticities are undefined, and are given as NaN.", UndefinedWarning)
        return change * (1 / self.value if self.value else np.nan)

    def _to_fertility(self, cycle: Cycle) -> np.ndarray:
        """Offspring keep their column's mix of types. A column with none gets the mix of all F, or else state 0."""
        F, fertility = cycle.F.matrix, cycle.fertility.vector
        mix = column_sums(F.T) / fertility.sum() if fertility.any() else np.arange(len(cycle)) == 0
        if_barren = self.F.right @ (mix @ self.F.left)
        return np.divide(self.F.weighted_columns(F), fertility, out=if_barren, where=fertility > 0)


def gradient_of(statistic: Statistic, question: Question, name: str) -> Gradient:
    """Differentiate a statistic. Where that cannot be done, the result is NaN with a warning."""
    rewards = (lambda: question.rewards) if "rewards" in statistic.optional else None
    return differentiate(question.cycle, lambda: statistic.formula(question), name, rewards)


def differentiate(
    cycle: Cycle, formula: Callable[[], Node], name: str, rewards: Callable[[], StepRewards] | None = None
) -> Gradient:
    size = len(cycle)

    def compute() -> Gradient:
        result = formula()
        adjoints = backward([(result, Node(1.0))])
        moments = vars(rewards()) if rewards else {}
        given = {
            moment: (adjoints.leaves[node].vector, node.vector)
            for moment, node in moments.items()
            if node in adjoints.leaves
        }
        U, F = (LowRank.of_pairs(adjoints.outer[matrix], size) for matrix in (cycle.U, cycle.F))
        return Gradient(float(result), U, F, given)

    unknown = LowRank.undefined(size)
    return or_undefined(compute, lambda: Gradient(np.nan, unknown, unknown), f"The derivative of {name}")


def target(wrt: str, of: str, allowed: tuple[str, ...] = ("U", "F", "A", "mortality", "fertility")) -> str:
    """The checked `wrt` argument."""
    wrt = choose(wrt, allowed, "wrt")
    if wrt == "A" and of.casefold() not in ("growth_rate", "damping_ratio"):
        raise ArgumentError(f"{of} depends on how A splits into U and F. Use wrt='U' or wrt='F'.")
    return wrt


def cell_positions(cycle: Cycle, cells: Any) -> Cells | None:
    """The rows and columns of a `cells` argument: pairs (to, from) of positions or names."""
    if cells is None:
        return None
    pairs = np.array(list(cells) if isinstance(cells, Iterable) else cells, dtype=object)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ArgumentError("cells must be a list of pairs (row, column), such as [(1, 0), (2, 1)].")
    found = [cycle.states.find(key, "cells") for key in pairs.ravel()]
    if wide := [key for key, positions in zip(pairs.ravel(), found, strict=True) if positions.size > 1]:
        raise ArgumentError(f"cells: stage {wide[0]!r} has several states. Give one state's name or position.")
    positions = np.concatenate(found)
    return positions[::2], positions[1::2]
