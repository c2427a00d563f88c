"""The outer optimiser, and the orthogonal columns that it works on."""

from __future__ import annotations

import math

import numpy as np

from ._hessian import assign, dot, largest, overwrite
from ._jit import entry, inlined, inner
from ._laplace import information, objective
from ._layout import BINOMIAL, Model, Work

CONVERGED, UNFINISHED, STALLED, REFUSED = range(4)

# Every pivot of the inner Hessian is at least 1 for a log-concave family. With zero inflation one can approach 0, where
# its logarithm sends the approximate likelihood to infinity. A descent that heads there is refused.
_LEAST_CREDIBLE_PIVOT = 0.15
# On sparse binary data, crossed SDs can pull the block SD into the hundreds, with a likelihood far above the true one.
_RUNAWAY_SD = 20.0

_TOLERANCE = 1e-9  # on the fall in the objective that the next step promises
_ROUNDING_TOLERANCE = 1e-5  # the same, once rounding error hides any further fall
_STEPS_PER_ROUND = 30
_LONGEST_STEP = 2.0
_DIFFERENCE = 1e-4
_ALIAS_TOLERANCE = 1e-9


@entry
def descend(
    model: Model, work: Work, theta: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, rounds: int
) -> tuple[float, int]:
    """Move `theta` downhill for some rounds. Returns the objective and an outcome.

    A round takes quasi-Newton steps from a fresh Hessian. A round that ends at a saddle is followed by another.
    With no rounds it only evaluates, and `hessian` is empty or receives the coefficients' information. One entry
    serves all three needs because each entry compiles everything that it calls anew.
    """
    value = objective(model, work, theta, gradient)
    if not math.isfinite(value):
        return value, REFUSED
    if rounds == 0 and len(hessian):
        _fill_information(model, work, hessian)
    size = len(theta)
    exact_hessian = largest(work.sd.ravel()) == 0 and size == len(model.columns) + model.has_phi
    step, before, change = np.zeros(size), np.zeros(size), np.zeros(size)
    for _ in range(rounds):
        _fill_hessian(model, work, theta, gradient, hessian)
        inverse = _positive_inverse(hessian)
        for taken in range(1 if exact_hessian else _STEPS_PER_ROUND):
            for j in range(size):
                step[j] = -dot(inverse[j], gradient)
            promised = -dot(step, gradient)
            settled = promised < _TOLERANCE
            if settled and taken > 0 and _may_be_saddle(theta, gradient, len(model.columns)):
                break
            leaving_saddle = settled and taken == 0 and _point_off_saddle(hessian, len(model.columns), step)
            overwrite(before, theta)
            overwrite(change, gradient)
            if settled:
                wanted, tries = (_TOLERANCE, 5) if leaving_saddle else (-1e-12 * abs(value), 1)
            else:
                wanted, tries = 0.0, 4 if promised < _ROUNDING_TOLERANCE else 10
            lower, moved = _line_search(model, work, theta, gradient, step, value, wanted, tries)
            value = lower
            if not math.isfinite(value) or _is_artefact(model, work):
                return math.inf, REFUSED
            if settled and not (leaving_saddle and moved):
                _fill_information(model, work, hessian)
                return value, CONVERGED
            if not moved and taken == 0:
                return value, CONVERGED if promised < _ROUNDING_TOLERANCE else STALLED
            if not moved or leaving_saddle:
                break
            assign(step, theta, -1.0, before)
            assign(change, gradient, -1.0, change)
            _update_inverse(inverse, step, change)
    return value, UNFINISHED


@inlined
def _is_artefact(model: Model, work: Work) -> bool:
    """Whether the point owes its height to a failure of the Laplace approximation."""
    runaway = model.kind == BINOMIAL and abs(work.sd[0, 0]) > _RUNAWAY_SD and largest(work.sd.ravel()[1:]) > 0
    return runaway or work.least_pivot[0] < _LEAST_CREDIBLE_PIVOT


@inlined
def _line_search(
    model: Model,
    work: Work,
    theta: np.ndarray,
    gradient: np.ndarray,
    step: np.ndarray,
    value: float,
    wanted: float,
    tries: int,
) -> tuple[float, bool]:
    """Backtrack along `step` until the objective falls by more than `wanted`, or else stay. Says whether it moved."""
    start, modes, slope = theta.copy(), work.modes.copy(), dot(step, gradient)
    fraction = min(1.0, max(_LONGEST_STEP, 0.5 * largest(theta)) / largest(step))
    for _ in range(tries):
        assign(theta, start, fraction, step)
        trial = objective(model, work, theta, gradient)
        if trial < value - wanted + 1e-4 * fraction * min(slope, 0.0):
            return trial, True
        overwrite(work.modes.ravel(), modes.ravel())
        parabola = -slope * fraction / (2 * (trial - value - slope * fraction))
        fraction *= min(0.5, max(0.2, parabola)) if math.isfinite(parabola) else 0.2
    overwrite(theta, start)
    return objective(model, work, theta, gradient), False


@inlined
def _fill_information(model: Model, work: Work, hessian: np.ndarray) -> None:
    matrix = information(model, work)[0]
    for j in range(len(matrix)):
        overwrite(hessian[j, : len(matrix)], matrix[j])


@inlined
def _fill_hessian(model: Model, work: Work, theta: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> None:
    """The information for the coefficients, and differences of the gradient for the other parameters."""
    coefficients, size = len(model.columns), len(theta)
    _fill_information(model, work, hessian)
    modes, moved, slope = work.modes.copy(), theta.copy(), np.zeros(size)
    for j in range(coefficients, size):
        difference = _DIFFERENCE * max(1.0, abs(theta[j]))
        moved[j] += difference
        feasible = math.isfinite(objective(model, work, moved, slope))
        for k in range(j + 1):
            hessian[j, k] = hessian[k, j] = (slope[k] - gradient[k]) / difference if feasible else 1.0 * (j == k)
        moved[j] = theta[j]
        overwrite(work.modes.ravel(), modes.ravel())


@inner
def _positive_inverse(hessian: np.ndarray) -> np.ndarray:
    """The inverse, with each eigenvalue made positive so that every step points downhill."""
    size = len(hessian)
    inverse = np.zeros((size, size))
    if not math.isfinite(largest(hessian.ravel())):
        return inverse * math.nan
    values, vectors = np.linalg.eigh(hessian)
    floor = 1e-14 * max(1.0, largest(values))
    for k in range(size):
        weight = 1 / max(abs(values[k]), floor)
        for i in range(size):
            for j in range(size):
                inverse[i, j] += vectors[i, k] * weight * vectors[j, k]
    return inverse


@inner
def _update_inverse(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> None:
    """The BFGS update. Where the objective curves downwards, the next step is lengthened instead."""
    size, curvature = len(step), dot(step, change)
    image = np.zeros(size)
    for i in range(size):
        image[i] = dot(inverse[i], change)
    if not curvature > 0:
        flat = inverse.ravel()
        assign(flat, flat, 1.0, flat)
        return
    stretch = (1 + dot(change, image) / curvature) / curvature
    for i in range(size):
        for j in range(size):
            inverse[i, j] += stretch * step[i] * step[j] - (step[i] * image[j] + image[i] * step[j]) / curvature


@inner
def _may_be_saddle(theta: np.ndarray, gradient: np.ndarray, coefficients: int) -> bool:
    """Near 0 the gradient in an SD is the SD times the curvature, so their ratio shows whether the objective falls."""
    suspect = False
    for j in range(coefficients, len(theta)):
        suspect |= abs(theta[j]) < 0.05 and not gradient[j] / theta[j] > -1e-4
    return suspect


@inner
def _point_off_saddle(hessian: np.ndarray, coefficients: int, step: np.ndarray) -> bool:
    """The gradient vanishes wherever an SD is 0, minimum or not. If it is not one, aim `step` away from it."""
    found = False
    for j in range(coefficients, len(step)):
        if hessian[j, j] < -1e-4:
            step[j], found = 0.5, True
    return found


@entry
def orthogonalise(columns: np.ndarray, part: np.ndarray) -> np.ndarray:
    """Make the columns of each part orthogonal in place, with mean square 1.

    Returns the lower triangle L for which old = L @ new. A column that earlier ones explain becomes 0, with 0 on
    L's diagonal.
    """
    count, n = columns.shape
    lower = np.zeros((count, count))
    for j in range(count):
        column = columns[j]
        original = dot(column, column)
        for k in range(j):
            if part[k] == part[j]:
                lower[j, k] = dot(column, columns[k]) / n
                assign(column, column, -lower[j, k], columns[k])
        remaining = dot(column, column)
        if remaining > _ALIAS_TOLERANCE * _ALIAS_TOLERANCE * original:
            lower[j, j] = math.sqrt(remaining / n)
        scale = 1 / lower[j, j] if lower[j, j] > 0 else 0.0
        for i in range(n):
            column[i] *= scale
    return lower
