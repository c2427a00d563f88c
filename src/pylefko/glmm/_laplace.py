"""The Laplace approximation to the negative log-likelihood, and its exact gradient.

The objective is h(û) + ½ log det H, where h is the rows' negative log-likelihood plus ½ uᵀu, û minimises it and H is
its Hessian there. The gradient follows û through one adjoint solve.
"""

from __future__ import annotations

import math

import numpy as np

from ._hessian import (
    assign,
    cholesky,
    cholesky_inverse,
    dot,
    factorise,
    gather,
    largest,
    overwrite,
    selected_inverse,
    solve,
    spread,
)
from ._jit import inlined, inner
from ._layout import FIXED, GAUSSIAN, Model, Work
from ._rows import fill_rows, normaliser

_LEAST_PIVOT = 0.05  # of H, at a point that counts as a mode
# The objective is corrected for the last step, which is not taken. After one Newton step the remainder is of second
# order in the move of the parameters, so the looser tolerance costs nothing as the optimiser closes in.
_FIRST_MODE_TOLERANCE = 1e-9
_MODE_TOLERANCE = 1e-5
_MOST_DAMPED_STEPS = 6
_MOST_MODE_STEPS = 60
_LONGEST_MODE_STEP = 3.0


@inner
def objective(model: Model, work: Work, theta: np.ndarray, gradient: np.ndarray) -> float:
    """The objective at `theta`, or infinity. Fills `gradient`, and moves `work.modes` to û from where they are."""
    phi = set_parameters(model, work, theta)
    residual_step = np.zeros(work.modes.shape)
    value = _find_modes(model, work, phi, residual_step)
    if not math.isfinite(value):
        return math.inf
    constant, constant_slope = normaliser(model, phi)
    gradient.fill(0.0)
    value += constant + _add_gradient(model, work, residual_step, gradient)
    if model.has_phi:
        gradient[-1] += constant_slope
    if len(model.parts) == 1 and model.reml:
        value += _add_reml(model, work, gradient)
    return value if math.isfinite(value + largest(gradient)) else math.inf


@inner
def set_parameters(model: Model, work: Work, theta: np.ndarray) -> float:
    """Unpack `theta` into the fixed predictors and the SDs. Returns φ."""
    coefficients = len(model.columns)
    work.fixed_eta.fill(0.0)
    for j in range(coefficients):
        part, coefficient = model.column_part[j], theta[j]
        for i in range(len(model.response)):
            work.fixed_eta[i, part] += coefficient * model.columns[j, i]
    for k in range(len(work.sd)):
        for a in range(len(model.parts)):
            position = model.sd_position[k, a]
            work.sd[k, a] = 0.0 if position == FIXED else theta[coefficients + position]
    return theta[-1] if model.has_phi else 0.0


@inner
def penalised(model: Model, work: Work, phi: float) -> float:
    """h at the current modes, with every row's derivatives left in `work.rows`."""
    overwrite(work.rows.eta.ravel(), work.fixed_eta.ravel())
    spread(model, work, work.modes, work.rows.eta)
    fill_rows(model, work.rows, phi)
    total = 0.5 * dot(work.modes.ravel(), work.modes.ravel())
    for value in work.rows.value:
        total += value
    return total


@inlined
def _find_modes(model: Model, work: Work, phi: float, step: np.ndarray) -> float:
    """Damped Newton steps to û. Returns h + ½ log det H, and leaves in `step` the last step, which it did not take."""
    modes, flat_step = work.modes.ravel(), step.ravel()
    previous = np.zeros(len(modes))
    value = penalised(model, work, phi)
    if not math.isfinite(value):
        modes.fill(0.0)
        value = penalised(model, work, phi)
    log_determinant, pivot, damped = 0.0, 0.0, 0
    for iteration in range(_MOST_MODE_STEPS):
        if not math.isfinite(value):
            break
        if iteration == 0 or model.kind != GAUSSIAN:
            log_determinant, pivot = factorise(model, work)
        overwrite(flat_step, modes)
        gather(model, work, work.rows.first, step)
        solve(model, work, step)
        length = largest(flat_step)
        tolerance = _FIRST_MODE_TOLERANCE if iteration == 0 else _MODE_TOLERANCE
        damped += pivot < _LEAST_PIVOT
        if damped > _MOST_DAMPED_STEPS:
            break
        if length * max(1.0, largest(work.sd.ravel())) < tolerance:
            work.least_pivot[0] = pivot
            return value + 0.5 * log_determinant if pivot > _LEAST_PIVOT else math.inf
        overwrite(previous, modes)
        fraction = 1.0 if model.kind == GAUSSIAN else min(1.0, _LONGEST_MODE_STEP / length)
        ceiling, value = value + 1e-11 * (1 + abs(value)), math.inf
        while not value <= ceiling:
            if not fraction * length > 1e-12:
                return math.inf
            assign(modes, previous, -fraction, flat_step)
            value = penalised(model, work, phi)
            fraction *= 0.3
    return math.inf


@inlined
def _add_gradient(model: Model, work: Work, residual_step: np.ndarray, gradient: np.ndarray) -> float:
    """Add the gradient of h(û) + ½ log det H. Returns the change in the objective along the untaken step."""
    parts, coefficients, rows = len(model.parts), len(model.columns), work.rows
    sd_slope = np.zeros(work.sd.shape)
    pull = np.zeros(rows.eta.shape)  # the derivative of ½ log det H in each η; later, of the whole objective
    phi_slope = _add_leverage(model, work, pull, sd_slope)
    adjoint, shift = np.zeros(work.modes.shape), np.zeros(rows.eta.shape)
    gather(model, work, pull, adjoint)
    correction = -dot(adjoint.ravel(), residual_step.ravel())
    solve(model, work, adjoint)
    assign(adjoint.ravel(), adjoint.ravel(), 1.0, residual_step.ravel())
    spread(model, work, adjoint, shift)
    for i in range(len(model.response)):
        phi_slope += rows.value_phi[i]
        for a in range(parts):
            phi_slope -= shift[i, a] * rows.first_phi[i, a]
            total = pull[i, a] + rows.first[i, a]
            for b in range(parts):
                total -= rows.second[i, a + b] * shift[i, b]
            pull[i, a] = total
            for k in range(len(sd_slope)):
                level = model.levels[i, k]
                sd_slope[k, a] += total * work.modes[level, a] - rows.first[i, a] * adjoint[level, a]
    for j in range(coefficients):
        part, total = model.column_part[j], 0.0
        for i in range(len(model.response)):
            total += model.columns[j, i] * pull[i, part]
        gradient[j] += total
    for k in range(len(sd_slope)):
        for a in range(parts):
            if model.sd_position[k, a] != FIXED:
                gradient[coefficients + model.sd_position[k, a]] += sd_slope[k, a]
    if model.has_phi:
        gradient[-1] += phi_slope
    return correction


@inner
def _add_leverage(model: Model, work: Work, eta_slope: np.ndarray, sd_slope: np.ndarray) -> float:
    """Add the partial derivatives of ½ log det H in each η and in each SD. Returns the one in φ."""
    parts, factors, blocks = len(model.parts), len(work.sd), len(model.block_rows) - 1
    rows, sd, levels = work.rows, work.sd, model.levels
    within, linked, crossed = selected_inverse(model, work)
    phi_slope = 0.0
    for i in range(len(levels)):
        for a in range(parts):
            for b in range(parts):
                leverage = 0.0  # the covariance of this row's two predictors under H⁻¹
                for k in range(factors):
                    if k == 0:
                        reach = within[levels[i, 0], a, b] * sd[0, b]
                        for other in range(1, factors):
                            reach += linked[model.row_links[i, other - 1], a, b] * sd[other, b]
                    else:
                        reach = linked[model.row_links[i, k - 1], b, a] * sd[0, b]
                        row = (levels[i, k] - blocks) * parts + a
                        for other in range(1, factors):
                            reach += crossed[row, (levels[i, other] - blocks) * parts + b] * sd[other, b]
                    leverage += sd[k, a] * reach
                    sd_slope[k, a] += rows.second[i, a + b] * reach
                phi_slope += 0.5 * leverage * rows.second_phi[i, a + b]
                for c in range(parts):
                    eta_slope[i, c] += 0.5 * leverage * rows.third[i, a + b + c]
    return phi_slope


@inner
def information(model: Model, work: Work) -> tuple[np.ndarray, np.ndarray]:
    """XᵀWX - XᵀWA H⁻¹ AᵀWX, the Hessian of h(û) in the coefficients; and H⁻¹AᵀWX, by coefficient."""
    parts, coefficients, n = len(model.parts), len(model.columns), len(model.response)
    matrix = np.zeros((coefficients, coefficients))
    absorbed = np.zeros((coefficients, len(work.modes), parts))
    weighted, explained = np.zeros((n, parts)), np.zeros((n, parts))
    for j in range(coefficients):
        part = model.column_part[j]
        for i in range(n):
            for a in range(parts):
                weighted[i, a] = work.rows.second[i, a + part] * model.columns[j, i]
        gather(model, work, weighted, absorbed[j])
        solve(model, work, absorbed[j])
        explained.fill(0.0)
        spread(model, work, absorbed[j], explained)
        for i in range(n):
            for a in range(parts):
                for b in range(parts):
                    weighted[i, a] -= work.rows.second[i, a + b] * explained[i, b]
        for k in range(j + 1):
            other_part, total = model.column_part[k], 0.0
            for i in range(n):
                total += model.columns[k, i] * weighted[i, other_part]
            matrix[j, k] = matrix[k, j] = total
    return matrix, absorbed


@inlined
def _add_reml(model: Model, work: Work, gradient: np.ndarray) -> float:
    """Add the gradient of the term that turns a Gaussian likelihood into the restricted one. Returns that term."""
    coefficients = len(model.columns)
    matrix, absorbed = information(model, work)
    log_determinant, least = cholesky(matrix, 0.0)
    covariance = cholesky_inverse(matrix)
    gradient[-1] -= coefficients  # scaling every SD by c scales the information by 1/c²
    for level in range(len(work.modes)):
        factor = model.factor_of[level]
        if work.sd[factor, 0] != 0:
            share = 0.0
            for j in range(coefficients):
                for k in range(coefficients):
                    share += absorbed[j, level, 0] * covariance[j, k] * absorbed[k, level, 0]
            gradient[coefficients + model.sd_position[factor, 0]] -= share / work.sd[factor, 0]
            gradient[-1] += share
    return 0.5 * (log_determinant - coefficients * math.log(2 * math.pi)) if least > 0 else math.inf
