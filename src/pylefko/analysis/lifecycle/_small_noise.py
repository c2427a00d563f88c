"""Tuljapurkar's approximation of the stochastic growth rate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._display import Displayed, Summary
from ...errors import ArgumentError, MatrixError
from ...matrices._lefkomat import LefkoMat
from ...matrices._storage import Matrix
from ..eigen._dominant import Eigen
from ..eigen._period import warn_if_noise_persists
from ..stochastic._environment import YearWeights, environment
from ._cycle import Cycle
from ._gradient import LowRank
from ._hessian import Curvature
from ._inputs import as_matrix, checked_cells, matrices_by
from ._states import States
from ._statistics import STATISTICS, Question
from ._undefined import or_undefined


@dataclass(frozen=True, eq=False, repr=False)
class SmallNoiseGrowth(Displayed):
    """The stochastic growth rate for small, independent changes from year to year.

    Attributes:
        log_growth_rate: log λ - τ² / (2 λ²).
        growth_rate_of_mean: λ of the mean matrix.
        tau_squared: τ² = D C Dᵀ, where D holds the sensitivities of λ and C the covariances of the cells.
        sensitivity: The derivative of `log_growth_rate` with respect to each cell of the mean matrix, with C held
            fixed: (D / λ)(1 + τ² / λ²) - D C H / λ², where H is the Hessian of λ (Shyu & Caswell 2014).
        elasticity: The elasticity of the stochastic growth rate to each cell: the mean matrix times `sensitivity`.
    """

    log_growth_rate: float
    growth_rate_of_mean: float
    tau_squared: float
    sensitivity: Matrix
    elasticity: Matrix

    def summary(self) -> Summary:
        """The growth rate and its parts."""
        return self._overview()

    def _overview(self) -> Summary:
        parts = f"λ of the mean matrix is {self.growth_rate_of_mean:.6g}, and τ² is {self.tau_squared:.4g}."
        return Summary(f"Small-noise log stochastic growth rate: {self.log_growth_rate:.6g}", (parts,))


def small_noise_growth(
    matrices: LefkoMat | Sequence[Matrix] | Matrix,
    weights: YearWeights = None,
    *,
    covariance: Matrix | None = None,
    pop: Any = None,
    patch: Any = None,
) -> SmallNoiseGrowth:
    """Tuljapurkar's approximation of the log stochastic growth rate, with its sensitivity to the mean matrix.

    It holds for independent years that differ little, and a mean matrix that is not periodic (or else there is an
    EigenWarning). From a set of matrices the covariance is that of drawing one of them (it divides by the count, not
    by one less), and it is never formed.

    Args:
        matrices: A LefkoMat, or the matrices A of the years. With `covariance`, the mean matrix.
        weights: The chance of each year. By default they are equal.
        covariance: The n² × n² covariance of the cells, in column-major order, dense or sparse.
        pop: The population to use, if a LefkoMat has several.
        patch: The patch to use, if a LefkoMat has several.
    """
    if covariance is not None:
        if any(argument is not None for argument in (weights, pop, patch)):
            raise ArgumentError("covariance goes with one mean matrix, and not with weights, pop or patch.")
        years, chances = [as_matrix(matrices, "matrices")], np.ones(1)
    else:
        years, chances = _years(matrices, weights, pop, patch)
    shapes = {A.shape for A in years}
    size = years[0].shape[0]
    if shapes != {(size, size)}:
        raise MatrixError(f"The matrices must be square and of one size, but have shapes {sorted(shapes)}.")
    states = States.of_lefkomat(matrices) if isinstance(matrices, LefkoMat) else States.named(None, size)
    checked = [checked_cells(A, "A", states) for A in years]
    mean = sum(chance * A for chance, A in zip(chances, checked, strict=True))
    cycle = Cycle.checked(sparse.csc_array((size, size)), mean, states)
    cycle.dense_results |= not sparse.issparse(years[0])

    def compute() -> tuple[float, LowRank]:
        v, w = cycle.growth.left.vector, cycle.growth.right.vector
        v = v / (v @ w)
        warn_if_noise_persists(cycle.A, Eigen(float(cycle.growth.node), w, v), "The mean matrix")
        if covariance is None:  # C vec(D) is the mean of each deviation times its effect on λ
            effects = np.array([v @ (A @ w) for A in checked]) - float(cycle.growth.node)
            spread = sum(chance * effect * A for chance, effect, A in zip(chances, effects, checked, strict=True))
            return _approximate(cycle, v, w, spread)
        return _approximate(cycle, v, w, (_covariance(covariance, size) @ np.kron(w, v)).reshape(size, size).T)

    variance, gradient = or_undefined(compute, lambda: (np.nan, LowRank.undefined(size)), "The small-noise growth rate")
    growth, sensitivity = float(cycle.growth.node), gradient.shaped_like(cycle)
    log_growth = np.nan if np.isnan(variance) else float(np.log(growth) - variance / (2 * growth**2))
    return SmallNoiseGrowth(log_growth, growth, variance, sensitivity, cycle.cellwise(sensitivity, cycle.A))


def _approximate(cycle: Cycle, v: np.ndarray, w: np.ndarray, spread: Matrix) -> tuple[float, LowRank]:
    """τ² and the sensitivity, from `spread`: C vec(D) as a matrix."""
    growth, variance = float(cycle.growth.node), max(float(v @ (spread @ w)), 0.0)
    bend = Curvature(STATISTICS["growth_rate"], Question(cycle, 0), "growth_rate").times("A", spread)
    left = np.column_stack([v * (1 + variance / growth**2) / growth, -bend.left / growth**2])
    return variance, LowRank(left, np.column_stack([w, bend.right]))


def _years(matrices: Any, weights: YearWeights, pop: Any, patch: Any) -> tuple[list[Matrix], np.ndarray]:
    if isinstance(matrices, LefkoMat):
        positions, labels = matrices_by(matrices, "year", pop, patch, None)
        years = [matrices.A[position] for position in positions]
    elif pop is not None or patch is not None:
        raise ArgumentError("pop and patch pick matrices from a LefkoMat, so they cannot go with plain matrices.")
    elif sparse.issparse(matrices) or not np.iterable(matrices) or getattr(matrices, "ndim", 3) != 3:
        raise ArgumentError("matrices must hold a matrix for each year. With one mean matrix, give covariance.")
    else:
        years = [as_matrix(A, "Each of matrices") for A in matrices]
        labels = [str(position) for position in range(len(years))]
    if not years:
        raise ArgumentError("matrices is empty.")
    chances = environment(weights, labels, "weights")
    if chances.markov:
        raise ArgumentError("The approximation is for independent years, so weights must be a vector.")
    return years, chances.weights


def _covariance(covariance: Any, size: int) -> Matrix:
    C = as_matrix(covariance, "covariance")
    if C.shape != (size**2, size**2):
        raise MatrixError(f"covariance must have a row and a column for each of {size**2:,} cells, not {C.shape}.")
    C = sparse.csr_array(C) if sparse.issparse(C) else C
    if not abs(C - C.T).max() <= 1e-10 * abs(C).max() or C.diagonal().min() < 0:
        raise MatrixError("covariance must be finite and symmetric, with no negative variance.")
    return C
