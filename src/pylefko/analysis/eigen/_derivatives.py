"""Derivatives of λ with respect to the cells of one matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._checks import warn
from ...errors import UndefinedWarning
from ...matrices._storage import Matrix
from ._dominant import Eigen, dominant_eigen


def differentiable_eigen(matrix: Matrix, name: str, as_sparse: bool | None = None) -> Eigen:
    """The dominant eigenvalue with its vectors, which are NaN if it has no derivatives."""
    eigen = dominant_eigen(matrix, name=name, as_sparse=as_sparse, quiet=True)
    if eigen.simple:
        return eigen
    warn(
        f"{name} has a repeated dominant eigenvalue, {eigen.value:.6g}, which has no derivatives; they are given as "
        "NaN. Its life cycle is probably broken: see cycle_check, or analyse a mean matrix.",
        UndefinedWarning,
    )
    return replace(eigen, left=eigen.left * np.nan, right=eigen.right * np.nan)


def times_sensitivity(cells: Matrix, eigen: Eigen) -> Matrix:
    """Each non-zero cell times the sensitivity of λ to it. Sparse cells stay sparse."""
    if not sparse.issparse(cells):
        return np.where(cells == 0, 0.0, eigen.left[:, None] * cells * eigen.right)
    result = sparse.csc_array(cells, dtype=float, copy=True)
    result.eliminate_zeros()
    result.data *= eigen.left[result.indices] * np.repeat(eigen.right, np.diff(result.indptr))
    result.eliminate_zeros()
    return result


def elasticities(matrix: Matrix, eigen: Eigen) -> Matrix:
    """The proportional change in λ per proportional change in each cell."""
    return times_sensitivity(matrix, replace(eigen, left=eigen.left / (eigen.value or np.nan)))
