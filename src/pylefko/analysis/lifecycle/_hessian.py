"""Second derivatives of one statistic, as products with directions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import ArgumentError
from ._directions import Directions
from ._gradient import Cells, LowRank, cell_positions, target
from ._solver import refuse_if_large
from ._statistics import Question, Statistic
from ._tape import Adjoints, Linear, Node, backward
from ._undefined import or_undefined

_BATCH_NUMBERS = 500_000  # in one array of a batch

Moves = Mapping[str, Directions]  # how "U" and "F" change along each of the same directions


class Curvature:
    """The Hessian of a statistic, as an operator."""

    def __init__(self, statistic: Statistic, question: Question, name: str) -> None:
        if not statistic.has_hessian:
            raise ArgumentError(f"{name} has first derivatives only.")
        self._statistic, self._question, self._name = statistic, question, name
        self._cycle = question.cycle
        self._what = f"The second derivative of {name}"

    def of_cells(self, wrt: Any, cells: Any) -> np.ndarray:
        """The Hessian for these cells, or for all in column-major order."""
        size, (first, second) = len(self._cycle), self._targets(wrt)
        positions: Cells | None = cell_positions(self._cycle, cells)
        count = size**2 if positions is None else len(positions[0])
        remedy = "Ask for a block with cells=[(row, column), ...], or for the product form with hessian_product."
        refuse_if_large(count**2, f"A Hessian of {count:,} × {count:,}", remedy)
        if positions is None:
            positions = np.tile(np.arange(size), size), np.repeat(np.arange(size), size)
        directions = Directions.of_cells(size, *positions)
        return self.block({first: directions}, {second: directions})

    def times(self, wrt: Any, direction: Any) -> LowRank:
        """H vec(direction), as a matrix."""
        size, (first, second) = len(self._cycle), self._targets(wrt)
        moves = {second: Directions.of_matrices(size, [direction], "direction")}

        def compute() -> LowRank:
            return LowRank.of_pairs(self._change(self._gradient(), moves).outer[self._matrix(first)], size)

        return or_undefined(compute, lambda: LowRank.undefined(size), self._what)

    def block(self, rows: Moves, columns: Moves) -> np.ndarray:
        """Jᵀ H K, where the columns of J and K are these two sets of directions."""
        height, width = (next(iter(moves.values())).count for moves in (rows, columns))
        batch = max(1, _BATCH_NUMBERS // max(height, len(self._cycle)))

        def compute() -> np.ndarray:
            gradient, result = self._gradient(), np.zeros((height, width))
            for first in range(0, width, batch):
                change = self._change(gradient, {name: E.between(first, first + batch) for name, E in columns.items()})
                for name, directions in rows.items():
                    for left, right in change.outer[self._matrix(name)]:
                        result[:, first : first + batch] += _along(directions, left, right)
            return result

        return or_undefined(compute, lambda: np.full((height, width), np.nan), self._what)

    def _gradient(self) -> Adjoints:
        return backward([(self._statistic.formula(self._question), Node(1.0))])

    def _change(self, gradient: Adjoints, moves: Moves) -> Adjoints:
        """The gradient of each slope Σ leftᵀ E right."""
        seeds = []
        for name, directions in moves.items():
            for left, right in gradient.outer[self._matrix(name)]:
                seeds.append((left, Node(directions.times(right.vector).toarray())))
                seeds.append((right, Node(directions.times(left.vector, transposed=True).toarray())))
        return backward(seeds)

    def _matrix(self, name: str) -> Linear:
        return self._cycle.F if name == "F" else self._cycle.U

    def _targets(self, wrt: Any) -> tuple[str, str]:
        first, second = wrt if isinstance(wrt, tuple | list) and len(wrt) == 2 else (wrt, wrt)
        return target(first, self._name, ("U", "F", "A")), target(second, self._name, ("U", "F", "A"))


def _along(directions: Directions, left: Node, right: Node) -> np.ndarray:
    """leftᵀ E right for each direction and each member of the batch, which only one of the factors carries."""
    if right.value.shape[1] == 1:
        return directions.times(right.vector).T @ left.value
    return directions.times(left.vector, transposed=True).T @ right.value
