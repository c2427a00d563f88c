"""Adaptive Gauss-Hermite quadrature over the largest grouping factor.

Given the effects of the other factors, its levels are independent, and each is integrated on nodes placed at its own
mode. The other effects, each informed by many rows, are then integrated by Laplace's method.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from functools import cache

import numpy as np

from .._parallel import stop_if_abandoned
from . import _newton
from ._candidate import Candidate, Point
from ._layout import BINOMIAL, FIXED, Model, Work, new_work
from ._nodes import add_posterior_moments, add_row_values
from ._result import is_credible

MOST_POINTS_PER_AXIS_OF_TWO = 15  # with zero inflation, a level can have two effects

_WIDEST_BINOMIAL_SD = 15.0  # beyond it the integrands are nearly steps, and the rule's error passes for a better fit
_CHECKED_BINOMIAL_SD = 2.0  # beyond it the same can happen with too few points, so a finer rule must agree
_MODE_TOLERANCE = 1e-7
_SHORT_STEP = 0.02  # the nodes move with each step, which can hide the fall along one so short
_DIFFERENCE = 1e-3


def laplace_error(candidate: Candidate, theta: np.ndarray) -> float:
    """The log-likelihood by quadrature less that by Laplace. `candidate.work` must be at `theta`."""
    points = 25 if np.count_nonzero(candidate.work.sd[0]) < 2 else 9
    return float(np.log(_visit_nodes(candidate.model, candidate.work, theta, points)[0].sum(axis=0)).sum())


def quadrature_objective(candidate: Candidate, theta: np.ndarray) -> float:
    """The negative log-likelihood. It leaves the effects, their curvature and the predictors in `candidate.work`.

    The crossed effects are then at their mode with the blocks integrated out. With a wide block effect, that is far
    from the joint mode that the Laplace approximation uses.
    """
    stop_if_abandoned()
    given = _GivenCrossed(candidate, theta)
    if given.model.kind == BINOMIAL and abs(given.sd[0, 0]) > _WIDEST_BINOMIAL_SD:
        return math.inf
    crossed = candidate.work.modes[given.blocks :].ravel().copy()
    previous, step = math.inf, np.zeros(len(crossed))
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(60):
            value, gradient, hessian = given.derivatives(crossed)
            longest = np.abs(step).max(initial=0)
            if not math.isfinite(value) and longest < _MODE_TOLERANCE:
                break
            if not math.isfinite(value) or (value > previous and longest > _SHORT_STEP):
                step /= 2
                crossed += step
                continue
            previous, step = value, np.linalg.solve(hessian, gradient)
            if np.abs(step).max(initial=0) < _MODE_TOLERANCE:
                candidate.work.factor.schur[:] = np.linalg.cholesky(hessian)
                value += float(np.log(candidate.work.factor.schur.diagonal()).sum())
                candidate.work.modes[:] = np.vstack([given.block_modes, crossed.reshape(-1, len(given.model.parts))])
                candidate.work.rows.eta[:], candidate.work.sd[:] = given.eta, given.sd
                return value if is_credible(given.rule_error(), value) else math.inf
            crossed -= step
    return math.inf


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


def quadrature_differences(candidate: Candidate, theta: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Candidate.differences` for `quadrature_objective`."""

    def effects_at(point: np.ndarray) -> np.ndarray:
        quadrature_objective(candidate, point)
        return candidate.effects()

    steps = _DIFFERENCE * np.eye(len(theta))[free]
    slopes = np.column_stack([effects_at(theta + step) - effects_at(theta - step) for step in steps])
    return _curvature(candidate, theta)[np.ix_(free, free)], slopes / (2 * _DIFFERENCE)


def _curvature(candidate: Candidate, theta: np.ndarray) -> np.ndarray:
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
    candidate.evaluate(theta)
    values, vectors = np.linalg.eigh(candidate.differences(theta)[0])
    return vectors / np.sqrt(np.maximum(np.abs(values), 1.0))


@cache
def _grid(points: int, varies: tuple[bool, ...]) -> np.ndarray:
    """[node, part] -> the abscissa, and the log of its weight divided by the normal density there."""
    abscissae, weights = np.polynomial.hermite_e.hermegauss(points)
    rule = list(zip(abscissae, np.log(weights / weights.sum()) + abscissae**2 / 2, strict=True))
    return np.array(list(itertools.product(*(rule if axis else [(0.0, 0.0)] for axis in varies))))


def _visit_nodes(
    model: Model, work: Work, theta: np.ndarray, points: int, derivatives: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By node: each block's integrand relative to its Laplace integral, and if asked the rows' two derivatives.

    The nodes are centred and scaled by the Laplace fit that `work` holds.
    """
    centre = work.modes[: len(model.block_rows) - 1].copy()
    at_centre = np.add.reduceat(work.rows.value, model.block_rows[:-1]) + 0.5 * (centre**2).sum(axis=1)
    varies = work.sd[0] != 0
    grid = _grid(min(points, MOST_POINTS_PER_AXIS_OF_TWO) if varies.sum() == 2 else points, tuple(varies))
    shifts = np.einsum("bij,nj->nbi", np.linalg.cholesky(work.factor.block_inverse), grid[:, :, 0])
    effects = np.ascontiguousarray(centre + shifts)
    values = 0.5 * (effects**2).sum(axis=2)
    first, second = (np.empty((len(grid) * derivatives, *rows.shape)) for rows in (work.rows.first, work.rows.second))
    add_row_values(model, work, theta, effects, values, first, second)
    work.modes[: len(centre)] = centre
    return np.nan_to_num(np.exp(grid[:, :, 1].sum(axis=1)[:, None] + at_centre - values)), first, second


class _GivenCrossed:
    """The model given its crossed effects, which enter each part as a further column with the coefficient 1."""

    def __init__(self, candidate: Candidate, theta: np.ndarray) -> None:
        model, count = candidate.model, candidate.coefficient_count
        self.points, self.blocks = candidate.problem.quadrature, len(model.block_rows) - 1
        self.sd = np.where(model.sd_position == FIXED, 0.0, np.append(theta[count:], 0.0)[model.sd_position])
        positions = model.sd_position.copy()
        positions[1:] = FIXED
        self.model = model._replace(
            columns=np.vstack([model.columns, np.zeros((len(model.parts), len(model.response)))]),
            column_part=np.append(model.column_part, model.parts),
            sd_position=positions,
        )
        self.theta = np.concatenate([theta[:count], np.ones(len(model.parts)), theta[count:]])
        self.work = new_work(self.model)
        self.block_modes, self.eta = candidate.work.modes[: self.blocks].copy(), candidate.work.rows.eta

    def derivatives(self, crossed: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The negative log density of the data and the crossed effects, with its gradient and Hessian in those.

        The Hessian is the posterior mean of the rows' Hessian less the variance of their score.
        """
        model, work, parts = self.model, self.work, len(self.model.parts)
        effects = crossed.reshape(-1, parts) * self.sd[model.factor_of[self.blocks :]]
        model.columns[-parts:] = effects[model.levels[:, 1:] - self.blocks].sum(axis=1).T
        work.modes[: self.blocks] = self.block_modes
        gradient, hessian = crossed.copy(), np.eye(len(crossed))
        for _ in range(2):  # the second pass removes the first one's last step, which the nodes would not share
            laplace = _newton.descend(model, work, self.theta, np.zeros(len(self.theta)), np.zeros((0, 0)), 0)[0]
        if not math.isfinite(laplace):
            return math.inf, gradient, hessian
        self.block_modes, self.eta = work.modes[: self.blocks].copy(), work.rows.eta.copy()
        weights, first, second = _visit_nodes(model, work, self.theta, self.points, derivatives=bool(len(crossed)))
        self._totals = totals = weights.sum(axis=0)
        if len(crossed):
            add_posterior_moments(model, self.sd, weights / totals, first, second, gradient, hessian)
        return laplace - float(np.log(totals).sum()) + 0.5 * float(crossed @ crossed), gradient, hessian

    def rule_error(self) -> float:
        """What twice the points add to the log-likelihood of the last `derivatives`; 0 where it is not worth asking."""
        if self.model.kind != BINOMIAL or abs(self.sd[0, 0]) <= _CHECKED_BINOMIAL_SD:
            return 0.0
        _newton.descend(self.model, self.work, self.theta, np.zeros(len(self.theta)), np.zeros((0, 0)), 0)
        finer = _visit_nodes(self.model, self.work, self.theta, 2 * self.points + 1)[0].sum(axis=0)
        return float(np.log(finer / self._totals).sum())
