"""The damping ratio λ / |λ₂|."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import EigenWarning
from ...matrices._storage import Matrix, dense
from ._cycle import Cycle
from ._solver import refuse_if_large
from ._tape import Node
from ._undefined import Undefined

_TIE = 1e-7
_LEADING = 4  # λ, a complex pair, and the next one, which may tie with the pair


def damping_ratio(cycle: Cycle) -> Node:
    """λ over the modulus of the next eigenvalue."""
    from scipy.sparse.csgraph import connected_components

    # A state on no loop adds only the eigenvalue 0, which rounding would blur.
    classes = connected_components(sparse.csc_array(cycle.A).T, connection="strong")[1]
    looped = np.flatnonzero((np.bincount(classes)[classes] > 1) | (cycle.A.diagonal() > 0))
    values = _leading(cycle.A[:, looped][looped])[0]
    growth = cycle.growth.node
    if len(values) < 2 or abs(values[1]) <= _TIE * float(growth):
        raise Undefined("every eigenvalue but the first is 0, so the structure converges in a finite time")
    second = values[1]

    def pullback(g: Node, _: Node) -> Iterator[tuple[Any, Any]]:
        tied = np.count_nonzero(np.abs(np.abs(values) / abs(second) - 1) < _TIE)
        if tied > (2 if abs(second.imag) > _TIE * abs(second) else 1):
            raise Undefined("other eigenvalues have the same modulus as the second", EigenWarning)
        left, right = _eigenvector(cycle.A.T, second), _eigenvector(cycle.A, second)
        left = left * second.conjugate() / abs(second) / (left @ right)  # d|λ₂| = Re(leftᵀ dA right)
        for matrix in (cycle.U, cycle.F):
            yield matrix, (g * Node(left.real), Node(right.real))
            yield matrix, (g * Node(-left.imag), Node(right.imag))

    return growth / Node(min(abs(second), float(growth)), pullback=pullback)


def _eigenvector(A: Matrix, value: complex) -> np.ndarray:
    values, vectors = _leading(A)
    return vectors[:, np.argmin(np.abs(values - value))]


def _leading(A: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of greatest modulus, in falling order, with their right vectors."""
    from scipy.sparse.linalg import ArpackError, eigs

    size, found = A.shape[0], None
    if sparse.issparse(A) and size > 200:
        try:
            found = eigs(A, k=_LEADING, v0=np.random.default_rng(0).random(size), ncv=40, maxiter=100)
        except ArpackError:
            refuse_if_large(6 * size**2, "Iteration found no second eigenvalue, and a dense search", "Merge stages.")
    values, vectors = found or np.linalg.eig(dense(A))
    order = np.argsort(-np.abs(values))[:_LEADING]
    return values[order].astype(complex), vectors[:, order]
