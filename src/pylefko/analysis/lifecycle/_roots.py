"""λ and R0, with their eigenvectors, as differentiable quantities.

Each is the z at which a matrix T(z) has spectral radius 1: T = (U + F) / z for λ, and T = U + F / z for R0.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import EigenWarning
from ...matrices._storage import DENSE_LIMIT, Matrix, dense
from ..eigen._dominant import Eigen, dominant_eigen, dominant_eigenvalue
from ._solver import Solver, refuse_if_large
from ._tape import Inverse, Linear, Node
from ._undefined import Undefined

_TIE = 1e-10
_FEW_TYPES = 10  # of offspring: up to here one iterative solve for each costs less than Arnoldi's method


class Root:
    """A root z, with the vectors for which T w = w and vᵀ T = vᵀ.

    Attributes:
        node: The root.
    """

    def __init__(self, U: Linear, F: Linear, value: float, per_generation: bool, repeated: bool = False) -> None:
        self._U, self._F, self._per_generation, self._repeated = U, F, per_generation, repeated
        self._name = "R0" if per_generation else "the growth rate"
        self.node = Node(value, pullback=self._pullback)

    @classmethod
    def of_classes(cls, U: Linear, F: Linear, rates: list[float]) -> Root:
        """R0, from the net reproductive rate of each separate part of the life cycle."""
        largest = max(rates, default=0.0)
        return cls(U, F, largest, True, sum(rate >= largest * (1 - _TIE) for rate in rates) > 1)

    @cached_property
    def right(self) -> Node:
        """w, on any scale: the stable structure for λ, and a generation's lifetime visits for R0."""
        pivot, taboo = self._taboo
        known = self._eigen.right / (self._eigen.right @ pivot.vector)
        inflow = self._U.times(pivot) * self._survival_scale + self._F.times(pivot) / self.node
        return taboo.times(inflow, known=known)

    @cached_property
    def left(self) -> Node:
        """v, on any scale."""
        pivot, taboo = self._taboo
        return taboo.times(pivot, transposed=True, known=self._eigen.left / (self._eigen.left @ pivot.vector))

    @cached_property
    def parent_age(self) -> Node:
        """z vᵀw / vᵀF w: the mean time between the births along a line of descent."""
        births = self.left.dot(self._F.times(self.right))
        if float(births) <= 0:
            raise Undefined(f"reproduction adds nothing to {self._name}")
        return self.node * self.left.dot(self.right) / births

    def _pullback(self, g: Node, z: Node) -> Iterator[tuple[Any, Any]]:
        v, w = self.left, self.right
        if self._per_generation:  # dR0 = vᵀ(R0 dU + dF) w R0 / vᵀF w
            scaled = g * (w * z / v.dot(self._F.times(w)))
            yield self._U, (v * z, scaled)
        else:  # dλ = vᵀ(dU + dF) w / vᵀw
            scaled = g * (w / v.dot(w))
            yield self._U, (v, scaled)
        yield self._F, (v, scaled)

    @cached_property
    def _eigen(self) -> Eigen:
        z = float(self.node)
        if z == 0:
            raise Undefined(f"{self._name} is 0, as no line of descent goes on for ever", EigenWarning)
        if not self._repeated:
            eigen = dominant_eigen(self._U.matrix + self._F.matrix / (z if self._per_generation else 1))
            if eigen.simple:
                return eigen
        raise Undefined(f"separate parts of the life cycle share {self._name}, a repeated eigenvalue", EigenWarning)

    @property
    def _survival_scale(self) -> Node | float:
        return 1.0 if self._per_generation else self.node**-1

    @cached_property
    def _taboo(self) -> tuple[Node, Inverse]:
        """A much-used state k, and (I - T')⁻¹ where T' is T without column k.

        With w and v scaled to 1 at k, w = (I - T')⁻¹ T e_k and v = (I - T')⁻ᵀ e_k. As plain solves, they can be
        differentiated. Nothing is factored unless they are.
        """
        pivot = Node(np.arange(len(self._eigen.right)) == np.argmax(self._eigen.left * self._eigen.right))
        others = 1 - pivot
        return pivot, Inverse((self._U, others * self._survival_scale), (self._F, others / self.node))


def class_reproductive_rates(A: Matrix, F: Matrix, solver: Solver) -> list[float]:
    """The dominant eigenvalue of F N in each class of states that reach one another and give birth to one another."""
    from scipy.sparse.csgraph import connected_components

    classes = connected_components(sparse.csc_array(A).T, connection="strong")[1]
    offspring, parents = F.nonzero()
    types = np.unique(offspring[classes[offspring] == classes[parents]])
    return [_next_generation_root(F, solver, types[classes[types] == number]) for number in np.unique(classes[types])]


def _next_generation_root(F: Matrix, solver: Solver, types: np.ndarray) -> float:
    """The Perron root of the block of F N on these types of offspring."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    births, size, count = F[types], F.shape[0], len(types)

    def parents_of(offspring: np.ndarray) -> np.ndarray:
        return solver.solve(births.T @ offspring.reshape(count, 1), transposed=True)[types]

    if count > (_FEW_TYPES if solver.iterative else DENSE_LIMIT):
        operator = LinearOperator((count, count), parents_of, dtype=float)
        try:
            return float(eigs(operator, k=1, which="LR", v0=np.ones(count), ncv=8, tol=1e-13, maxiter=50)[0][0].real)
        except ArpackError:
            refuse_if_large(3 * size * count, "The next-generation matrix", "Merge some types of offspring.")
    return dominant_eigenvalue(np.maximum(solver.solve(dense(births.T), transposed=True)[types], 0))
