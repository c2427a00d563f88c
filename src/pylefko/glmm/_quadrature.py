"""Adaptive Gauss-Hermite quadrature over the largest grouping factor.

Given the effects of the other factors, its levels are independent, and each is integrated on nodes placed by the
Laplace fit. The other effects, each informed by many rows, are then integrated by Laplace's method.
"""

from __future__ import annotations

import itertools
import math
from functools import cache

import numpy as np

from ._candidate import Candidate, Point
from ._hessian import overwrite
from ._jit import entry
from ._laplace import penalised, set_parameters
from ._layout import Model, Work

MOST_POINTS_PER_AXIS_OF_TWO = 15  # with zero inflation, a level can have two effects

_MODE_TOLERANCE = 1e-7
_DIFFERENCE = 1e-3


def laplace_error(candidate: Candidate, theta: np.ndarray) -> float:
    """The log-likelihood by quadrature less that by Laplace. `candidate.work` must be at `theta`."""
    nodes = _Nodes(candidate, theta, 25 if np.count_nonzero(candidate.work.sd[0]) < 2 else 9)
    return nodes.log_ratio()


def quadrature_objective(candidate: Candidate, theta: np.ndarray) -> float:
    """The negative log-likelihood. `candidate.work.modes` are left at the joint Laplace mode."""
    laplace = candidate.evaluate(theta)[0]
    if not math.isfinite(laplace):
        return math.inf
    nodes = _Nodes(candidate, theta, candidate.problem.quadrature)
    # Swap the Laplace terms for the crossed effects with those of the likelihood that quadrature gives.
    crossed = nodes.centre[nodes.blocks :].ravel()
    value = laplace - 0.5 * crossed @ crossed - np.log(candidate.work.factor.schur.diagonal()).sum()
    with np.errstate(all="ignore"):
        try:
            value += _integrate_crossed(nodes, crossed.copy())
        except np.linalg.LinAlgError:
            return math.inf
    return value if math.isfinite(value) else math.inf


def descend_by_quadrature(candidate: Candidate, start: np.ndarray, modes: np.ndarray | None) -> Point:
    """Minimise `quadrature_objective`, in coordinates that the Laplace Hessian makes round."""
    from scipy import optimize

    candidate.work.modes[:] = 0 if modes is None else modes
    axes = _round_axes(candidate, start)
    anchor = candidate.work.modes.copy()

    def value_at(offset: np.ndarray) -> float:
        value = quadrature_objective(candidate, start + axes @ offset)
        if math.isfinite(value):
            anchor[:] = candidate.work.modes
        candidate.work.modes[:] = anchor
        return min(value, 1e30)

    def slope_at(offset: np.ndarray) -> np.ndarray:
        steps = _DIFFERENCE * np.eye(len(offset))
        return np.array([value_at(offset + step) - value_at(offset - step) for step in steps]) / (2 * _DIFFERENCE)

    found = optimize.minimize(value_at, np.zeros(len(start)), jac=slope_at, method="BFGS", options={"gtol": 2e-5})
    theta = start + axes @ found.x
    value = quadrature_objective(candidate, theta)
    converged = math.isfinite(value) and bool(np.abs(found.jac).max() < 5e-3)
    return Point(theta, candidate.work.modes.copy(), value, converged, candidate.information(theta))


def quadrature_curvature(candidate: Candidate, theta: np.ndarray) -> np.ndarray:
    """The Hessian of `quadrature_objective`, by second differences."""
    steps = _round_axes(candidate, theta) * 0.02

    def bend(step: np.ndarray) -> float:
        return (
            quadrature_objective(candidate, theta + step) + quadrature_objective(candidate, theta - step) - 2 * centre
        )

    centre = quadrature_objective(candidate, theta)
    bends = np.diag([bend(step) for step in steps.T])
    for i, j in itertools.combinations(range(len(theta)), 2):
        bends[i, j] = bends[j, i] = (bend(steps[:, i] + steps[:, j]) - bends[i, i] - bends[j, j]) / 2
    inverse = np.linalg.inv(steps)
    return np.nan_to_num(inverse.T @ bends @ inverse, posinf=0.0, neginf=0.0)


def _round_axes(candidate: Candidate, theta: np.ndarray) -> np.ndarray:
    """Columns along which the Laplace objective has about unit curvature."""
    values, vectors = np.linalg.eigh(candidate.curvature(theta))
    return vectors / np.sqrt(np.maximum(np.abs(values), 1.0))


@cache
def _grid(points: int, varies: tuple[bool, ...]) -> np.ndarray:
    """[node, part] -> the abscissa, and the log of its weight divided by the normal density there."""
    abscissae, weights = np.polynomial.hermite_e.hermegauss(points)
    rule = list(zip(abscissae, np.log(weights / weights.sum()) + abscissae**2 / 2, strict=True))
    return np.array(list(itertools.product(*(rule if axis else [(0.0, 0.0)] for axis in varies))))


class _Nodes:
    """Quadrature nodes for every block, centred and scaled by the Laplace fit that `candidate.work` holds."""

    def __init__(self, candidate: Candidate, theta: np.ndarray, points: int) -> None:
        self.model, self.work, self.theta = candidate.model, candidate.work, theta
        self.blocks = len(self.model.block_rows) - 1
        self.centre = self.work.modes.copy()
        effects = self.centre[: self.blocks]
        self.reference = np.add.reduceat(self.work.rows.value, self.model.block_rows[:-1]) + 0.5 * (effects**2).sum(1)
        varies = self.work.sd[0] != 0
        points = min(points, MOST_POINTS_PER_AXIS_OF_TWO) if varies.sum() == 2 else points
        self.grid = _grid(points, tuple(varies))
        shifts = np.einsum("bij,nj->nbi", np.linalg.cholesky(self.work.factor.block_inverse), self.grid[:, :, 0])
        self.effects = np.ascontiguousarray(effects + shifts)  # [node, block, part]

    def visit(self, crossed: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By node: each block's integrand relative to its Laplace integral, then the rows' two derivatives.

        The derivatives are filled only when the crossed effects are given.
        """
        modes, rows, count = self.work.modes, self.work.rows, len(self.grid)
        if crossed is not None:
            modes[self.blocks :] = crossed.reshape(-1, modes.shape[1])
        first, second = (np.empty((0 if crossed is None else count, *part.shape)) for part in (rows.first, rows.second))
        values = 0.5 * (self.effects**2).sum(axis=2)
        add_row_values(self.model, self.work, self.theta, self.effects, values, first, second)
        modes[:] = self.centre
        return np.nan_to_num(np.exp(self.grid[:, :, 1].sum(axis=1)[:, None] + self.reference - values)), first, second

    def log_ratio(self) -> float:
        """The log of the blocks' integrals by quadrature over those by Laplace."""
        return float(np.log(self.visit()[0].sum(axis=0)).sum())


def _integrate_crossed(nodes: _Nodes, crossed: np.ndarray) -> float:
    """Laplace's method for the crossed effects, on the likelihood with the blocks integrated out."""
    if not len(crossed):
        return -nodes.log_ratio()
    previous, step = math.inf, np.zeros(len(crossed))
    for _ in range(50):
        value, gradient, hessian = _crossed_derivatives(nodes, crossed)
        if not value <= previous + 1e-9 * (1 + abs(value)):
            step /= 2
            crossed += step
            continue
        previous, step = value, np.linalg.solve(hessian, gradient)
        if np.abs(step).max() < _MODE_TOLERANCE:
            return value + float(np.log(np.linalg.cholesky(hessian).diagonal()).sum())
        crossed -= step
    return math.inf


def _crossed_derivatives(nodes: _Nodes, crossed: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Value, gradient and Hessian. The Hessian is the posterior mean of the rows' less the variance of their score."""
    weights, first, second = nodes.visit(crossed)
    totals = weights.sum(axis=0)
    gradient, hessian = crossed.copy(), np.eye(len(crossed))
    add_posterior_moments(nodes.model, nodes.work.sd, weights / totals, first, second, gradient, hessian)
    return 0.5 * crossed @ crossed - float(np.log(totals).sum()), gradient, hessian


@entry
def add_row_values(
    model: Model,
    work: Work,
    theta: np.ndarray,
    effects: np.ndarray,
    values: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
) -> None:
    """Add each block's negative log-likelihood at each node to `values`. Fill `first` and `second` unless empty."""
    phi = set_parameters(model, work, theta)
    for node in range(len(effects)):
        overwrite(work.modes.ravel()[: effects[node].size], effects[node].ravel())
        penalised(model, work, phi)
        for block in range(values.shape[1]):
            for i in range(model.block_rows[block], model.block_rows[block + 1]):
                values[node, block] += work.rows.value[i]
        if len(first):
            overwrite(first[node].ravel(), work.rows.first.ravel())
            overwrite(second[node].ravel(), work.rows.second.ravel())


@entry
def add_posterior_moments(
    model: Model,
    sd: np.ndarray,
    posterior: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> None:
    """Add each block's share. `posterior` is [node, block]; `first` and `second` are [node, row, derivative]."""
    parts, factors, blocks = len(model.parts), len(sd), len(model.block_rows) - 1
    for block in range(blocks):
        start = model.block_links[block]
        size = (model.block_links[block + 1] - start) * parts
        score, mean, curvature = np.zeros(size), np.zeros(size), np.zeros((size, size))
        for node in range(len(posterior)):
            weight = posterior[node, block]
            if not weight > 1e-16:
                continue
            score.fill(0.0)
            for i in range(model.block_rows[block], model.block_rows[block + 1]):
                for k in range(1, factors):
                    for a in range(parts):
                        row = (model.row_links[i, k - 1] - start) * parts + a
                        score[row] += sd[k, a] * first[node, i, a]
                        for other in range(1, factors):
                            for b in range(parts):
                                column = (model.row_links[i, other - 1] - start) * parts + b
                                curvature[row, column] += weight * sd[k, a] * second[node, i, a + b] * sd[other, b]
            for row in range(size):
                mean[row] += weight * score[row]
                for column in range(size):
                    curvature[row, column] -= weight * score[row] * score[column]
        for row in range(size):
            target = model.link_level[start + row // parts] * parts + row % parts
            gradient[target] += mean[row]
            for column in range(size):
                across = model.link_level[start + column // parts] * parts + column % parts
                hessian[target, across] += curvature[row, column] + mean[row] * mean[column]
