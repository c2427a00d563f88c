"""Adjoint (reverse-mode) differentiation of formulas made of vectors, matrix products and linear solves.

A statistic is written once, in `Node`s. Running it backwards gives its gradient with respect to a matrix as a few
outer products, at the cost of one transposed solve for each solve in the formula. The backward pass is itself made
of `Node`s, so running that backwards gives exact second derivatives.

Every value is two-dimensional: a vector is (n, 1) and a number is (1, 1). More columns carry a batch of independent
backward passes.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...matrices._storage import Matrix
from ._solver import Solver

# From the derivative with respect to a node, and that node, to its share for each input: a Node for a Node, and the
# two factors of an outer product for a Linear.
Pullback = Callable[["Node", "Node"], Iterable[tuple[Any, Any]]]

_order = itertools.count()


class Node:
    """A value that remembers how it was computed. Plain numbers and (n, 1) arrays mix in as constants."""

    __slots__ = ("inputs", "order", "pullback", "value")
    __array_ufunc__ = None  # makes NumPy defer to the operators below

    def __init__(self, value: Any, inputs: Sequence[Any] = (), pullback: Pullback | None = None) -> None:
        value = np.asarray(value, dtype=float)
        self.value: np.ndarray = value if value.ndim == 2 else value.reshape(-1, 1)
        self.inputs = [node for node in inputs if isinstance(node, Node)]
        self.pullback = pullback
        self.order = next(_order)

    def __float__(self) -> float:
        return self.value.item()

    @property
    def vector(self) -> np.ndarray:
        return self.value[:, 0]

    def __add__(self, other: Any) -> Node:
        return Node(self.value + _value(other), (self, other), lambda g, _: ((self, g), (other, g)))

    def __mul__(self, other: Any) -> Node:
        def pullback(g: Node, _: Node) -> Iterator[tuple[Node, Node]]:
            yield self, g * other
            if isinstance(other, Node):
                yield other, g * self

        return Node(self.value * _value(other), (self, other), pullback)

    def __pow__(self, power: float) -> Node:
        return Node(self.value**power, (self,), lambda g, _: [(self, g * (power * self ** (power - 1)))])

    def __neg__(self) -> Node:
        return self * -1.0

    def __sub__(self, other: Any) -> Node:
        return self + -other

    def __rsub__(self, other: Any) -> Node:
        return -self + other

    def __truediv__(self, other: Any) -> Node:
        return self * other**-1.0

    __radd__ = __add__
    __rmul__ = __mul__

    def expm1(self) -> Node:
        return Node(np.expm1(self.value), (self,), lambda g, out: [(self, g * (out + 1))])

    def log(self) -> Node:
        return Node(np.log(self.value), (self,), lambda g, _: [(self, g / self)])

    def sum(self) -> Node:
        ones = np.ones((len(self.value), 1))
        return Node(self.value.sum(axis=0, keepdims=True), (self,), lambda g, _: [(self, g * ones)])

    def dot(self, other: Any) -> Node:
        return (self * other).sum()


def _value(operand: Any) -> Any:
    return operand.value if isinstance(operand, Node) else operand


class Linear:
    """A matrix in a formula."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix

    def times(self, x: Node) -> Node:
        """M x."""
        return Node(self.matrix @ x.value, (x,), lambda g, _: ((x, self.transposed_times(g)), (self, (g, x))))

    def transposed_times(self, x: Node) -> Node:
        """Mᵀ x."""
        return Node(self.matrix.T @ x.value, (x,), lambda g, _: ((x, self.times(g)), (self, (x, g))))


class Inverse:
    """(I - T)⁻¹ in a formula, where T is the sum of M diag(scale) over `parts`. A scale of None is 1."""

    def __init__(self, *parts: tuple[Linear, Node | None]) -> None:
        self._parts = parts

    @cached_property
    def solver(self) -> Solver:
        scaled = [M.matrix if scale is None else scale_columns(M.matrix, scale.vector) for M, scale in self._parts]
        return Solver(sum(scaled[1:], scaled[0]))

    def times(self, b: Node, transposed: bool = False, known: np.ndarray | None = None) -> Node:
        """(I - T)⁻¹ b, or its transposed form. `known` is the answer, if it is at hand."""

        def pullback(g: Node, x: Node) -> Iterator[tuple[Any, Any]]:
            adjoint = self.times(g, not transposed)
            yield b, adjoint
            left, right = (x, adjoint) if transposed else (adjoint, x)
            for M, scale in self._parts:
                yield M, (left, right if scale is None else right * scale)
                if scale is not None:
                    yield scale, M.transposed_times(left) * right

        value = self.solver.solve(b.value, transposed) if known is None else known
        return Node(value, (b, *(scale for _, scale in self._parts)), pullback)

    def transposed_times(self, b: Node) -> Node:
        return self.times(b, transposed=True)


def scale_columns(matrix: Matrix, scale: np.ndarray) -> Matrix:
    """matrix diag(scale), for a dense or CSC matrix."""
    if not sparse.issparse(matrix):
        return matrix * scale
    cells = matrix.data * np.repeat(scale, np.diff(matrix.indptr))
    return sparse.csc_array((cells, matrix.indices, matrix.indptr), shape=matrix.shape)


@dataclass(frozen=True)
class Adjoints:
    """The result of a backward pass.

    Attributes:
        outer: For each matrix, the pairs (left, right) whose products left rightᵀ sum to the gradient.
        leaves: The gradient for each node that was given, not computed.
    """

    outer: dict[Linear, list[tuple[Node, Node]]]
    leaves: dict[Node, Node]


def backward(seeds: Iterable[tuple[Node, Node]]) -> Adjoints:
    """Differentiate the sum of weight · node over the pairs (node, weight), with the weights held fixed."""
    pending: dict[Node, Node] = {}
    outer = defaultdict(list)

    def collect(shares: Iterable[tuple[Any, Any]]) -> None:
        for target, share in shares:
            if isinstance(target, Linear):
                outer[target].append(share)
            elif isinstance(target, Node):
                share = share.sum() if len(share.value) > len(target.value) else share
                pending[target] = pending[target] + share if target in pending else share

    collect(seeds)
    for node in _latest_first(pending):
        if node.pullback is not None and node in pending:
            collect(node.pullback(pending.pop(node), node))
    return Adjoints(outer, pending)


def _latest_first(ends: Iterable[Node]) -> list[Node]:
    """These nodes and all that they were computed from."""
    found = set(ends)
    stack = list(found)
    while stack:
        for node in stack.pop().inputs:
            if node not in found:
                found.add(node)
                stack.append(node)
    return sorted(found, key=lambda node: -node.order)
