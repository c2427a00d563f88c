"""The period of a life cycle."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._checks import warn
from ...errors import EigenWarning
from ...matrices._storage import Matrix
from ._dominant import Eigen
from ._perron import submatrix


def period_of(matrix: Matrix, eigen: Eigen) -> int:
    """The greatest common divisor of the lengths of the cycles that set λ. It is taken as 1 if λ is repeated."""
    core = np.flatnonzero(eigen.left * eigen.right > 0)
    if not eigen.simple or matrix.diagonal()[core].any():
        return 1
    from scipy.sparse.csgraph import shortest_path

    graph = sparse.csr_array(submatrix(matrix, core) > 0)
    distance = shortest_path(graph, unweighted=True, indices=0)
    tails, heads = graph.nonzero()
    slack = distance[tails] + 1 - distance[heads]
    return max(1, int(np.gcd.reduce(slack[np.isfinite(slack)].astype(int))))


def warn_if_noise_persists(mean: Matrix, eigen: Eigen, name: str) -> None:
    """The small-noise approximation assumes that disturbances fade, and in a periodic life cycle they never do."""
    if (period := period_of(mean, eigen)) > 1:
        warn(
            f"{name} is periodic (period {period}), so the small-noise approximation understates the effect of "
            "variation, however small that is. Simulate it, as slambda3 does.",
            EigenWarning,
        )
