"""Solves (I - T) x = b and its transpose, for a non-negative T whose powers vanish."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import sparse

from ...errors import LimitError
from ...matrices._storage import DENSE_LIMIT, Matrix

MEMORY_LIMIT = 2 * 2**30  # bytes
_REMEMBERED = 32
_KRYLOV_SIZE = 80
_KRYLOV_GAIN = 1e-8  # each of two passes shrinks the residual by this factor

Solve = Callable[[np.ndarray, bool], np.ndarray]


def refuse_if_large(numbers: float, what: str, remedy: str) -> None:
    """Raise a LimitError if so many floats would pass the memory limit."""
    if 8 * numbers > MEMORY_LIMIT:
        raise LimitError(
            f"{what} would take {8 * numbers / 2**30:,.1f} GiB, and the limit is {MEMORY_LIMIT / 2**30:g}. {remedy}"
        )


class Solver:
    """A dense T is factored once. A sparse T is solved by GMRES, and factored once if that stalls.

    Historical matrices fill in badly (a million cells become 26 million), but mix so fast that GMRES needs about 20
    products. Long chains of ages are the reverse.
    """

    def __init__(self, T: Matrix) -> None:
        self._T = T
        self.iterative = sparse.issparse(T)
        # Statistics share most of their solves, and a repeat would cost as much as the first.
        self._remembered = lru_cache(_REMEMBERED)(partial(_iterate, T))

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        """The solution for each column of `b`."""
        if self.iterative:
            try:
                return np.column_stack([self._remembered(column.tobytes(), transposed) for column in b.T])
            except _Stalled:
                self.iterative = False
        return self._factored(b, transposed)

    @cached_property
    def _factored(self) -> Solve:
        size = self._T.shape[0]
        if sparse.issparse(self._T):
            return _by_blocks(self._T) or _by_sparse_lu(self._T)
        from scipy.linalg import lu_factor, lu_solve

        factors = lu_factor(np.eye(size) - self._T, check_finite=False)
        return lambda b, transposed: lu_solve(factors, b, trans=int(transposed), check_finite=False)


def _iterate(T: Matrix, right_side: bytes, transposed: bool) -> np.ndarray:
    from scipy.sparse.linalg import LinearOperator, gmres

    b, T = np.frombuffer(right_side), T.T if transposed else T
    system = LinearOperator(T.shape, lambda x: x - T @ x, dtype=float)
    x = np.zeros(len(b))
    for _ in range(2):
        step, failed = gmres(system, b - system @ x, rtol=_KRYLOV_GAIN, restart=_KRYLOV_SIZE, maxiter=2)
        if failed:
            raise _Stalled
        x += step
    return x


def _by_sparse_lu(T: Matrix) -> Solve:
    from scipy.sparse.linalg import splu

    # Without pivoting, an M-matrix keeps its signs and the accuracy of its small cells.
    lu = splu(sparse.csc_array(sparse.eye_array(T.shape[0]) - T), diag_pivot_thresh=0.0)
    return lambda b, transposed: lu.solve(b, "T" if transposed else "N")


def _by_blocks(T: Matrix) -> Solve | None:
    """Solve large unconnected parts, such as lifelong groups, apart: GMRES may stall only on their sum."""
    from scipy.sparse.csgraph import connected_components

    parts = connected_components(T.T, connection="weak")[1]
    parts[np.bincount(parts)[parts] <= DENSE_LIMIT] = -1
    if len(np.unique(parts[parts >= 0])) < 2:
        return None
    members = [np.flatnonzero(parts == part) for part in np.unique(parts)]
    solvers = [Solver(T[:, states][states]) for states in members]

    def solve(b: np.ndarray, transposed: bool) -> np.ndarray:
        x = np.empty(b.shape)
        for states, solver in zip(members, solvers, strict=True):
            x[states] = solver.solve(b[states], transposed)
        return x

    return solve


class _Stalled(Exception):
    """GMRES did not converge."""
