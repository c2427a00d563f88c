"""Each family's negative log-likelihood, with derivatives up to the third in η and the first in φ.

φ is log SD for the Gaussian, log shape for the gamma, and 1/√θ for the negative binomial, which makes the Poisson
limit the ordinary point φ = 0.
"""

from __future__ import annotations

import math

import numpy as np

from ._jit import inlined, inner
from ._layout import BINOMIAL, GAMMA_INVERSE, GAMMA_LOG, GAUSSIAN, TRUNCATED_COUNT, Model, Rows

_EXPLICIT_TERMS = 16


@inlined
def fill_rows(model: Model, rows: Rows, phi: float) -> None:
    """Evaluate every row at `rows.eta`, leaving out the terms that do not depend on η."""
    if len(model.parts) == 2:
        _zero_inflated(model.response, rows, phi)
    elif model.kind == BINOMIAL:
        _binomial(model.response, rows)
    elif model.kind == GAUSSIAN:
        _gaussian(model.response, rows, phi)
    elif model.kind == GAMMA_INVERSE or model.kind == GAMMA_LOG:
        _gamma(model.response, rows, phi, model.kind == GAMMA_LOG)
    else:
        _count(model.response, rows, phi, model.kind == TRUNCATED_COUNT)


@inner
def normaliser(model: Model, phi: float) -> tuple[float, float]:
    """The terms that `fill_rows` leaves out, and their derivative in φ."""
    n = len(model.response)
    value = slope = 0.0
    if model.kind == GAUSSIAN:
        value, slope = n * phi, float(n)
    elif model.kind == GAMMA_INVERSE or model.kind == GAMMA_LOG:
        shape = math.exp(phi)
        value = n * (math.lgamma(shape) - shape * phi + shape)
        slope = n * shape * (_digamma(shape) - phi)
    elif model.has_phi:
        for k in range(len(model.distinct)):
            term, term_slope = _log_rising(model.distinct[k], phi * phi)
            value -= model.frequency[k] * term
            slope -= model.frequency[k] * term_slope * 2 * phi
    return model.constant + value, slope


@inner
def _logistic(eta: float) -> tuple[float, float, float]:
    """p, 1 - p and log(1 + exp(η)), none by subtraction."""
    tail = math.exp(-abs(eta))
    large = 1 / (1 + tail)
    log_sum = math.log(1 + tail)
    if eta > 0:
        return large, tail * large, eta + log_sum
    return tail * large, large, log_sum


@inner
def _binomial(response: np.ndarray, rows: Rows) -> None:
    for i in range(len(response)):
        sign = 1 - 2 * response[i]
        miss, hit, value = _logistic(sign * rows.eta[i, 0])
        rows.value[i] = value
        rows.first[i, 0] = sign * miss
        rows.second[i, 0] = miss * hit
        rows.third[i, 0] = sign * miss * hit * (hit - miss)


@inner
def _gaussian(response: np.ndarray, rows: Rows, phi: float) -> None:
    precision = math.exp(-2 * phi)
    for i in range(len(response)):
        error = rows.eta[i, 0] - response[i]
        rows.value[i] = 0.5 * precision * error * error
        rows.first[i, 0] = precision * error
        rows.second[i, 0] = precision
        rows.value_phi[i] = -precision * error * error
        rows.first_phi[i, 0] = -2 * precision * error
        rows.second_phi[i, 0] = -2 * precision


@inner
def _gamma(response: np.ndarray, rows: Rows, phi: float, log_link: bool) -> None:
    shape = math.exp(phi)
    for i in range(len(response)):
        eta = rows.eta[i, 0]
        if log_link:
            ratio = response[i] * math.exp(-eta)
            first, second, third = 1 - ratio, ratio, -ratio
        else:
            ratio = response[i] * eta
            first, second, third = response[i] - 1 / eta, 1 / (eta * eta), -2 / (eta * eta * eta)
        rows.value[i] = rows.value_phi[i] = shape * (ratio - 1 - math.log(ratio)) if ratio > 0 else math.inf
        rows.first[i, 0] = rows.first_phi[i, 0] = shape * first
        rows.second[i, 0] = rows.second_phi[i, 0] = shape * second
        rows.third[i, 0] = shape * third


@inner
def _count(response: np.ndarray, rows: Rows, phi: float, truncated: bool) -> None:
    for i in range(len(response)):
        y, eta = response[i], rows.eta[i, 0]
        zero = _zero_term(eta, phi)
        value, slope, bend, twist = (1 + phi * phi * y) * zero[0] - y * eta, 0.0, 0.0, 0.0
        if truncated:  # adds log(1 - exp(-z))
            positive = -math.expm1(-zero[0])
            value += math.log(positive) if positive > 1e-90 else math.inf
            slope = (1 - positive) / positive
            bend = -slope * (1 + slope)
            twist = -bend * (1 + 2 * slope)
        rows.value[i] = value
        _store_count(rows, i, y, phi, zero, 1 + phi * phi * y + slope, bend, twist)


@inner
def _zero_inflated(response: np.ndarray, rows: Rows, phi: float) -> None:
    for i in range(len(response)):
        y, eta, zeta = response[i], rows.eta[i, 0], rows.eta[i, 1]
        zero = _zero_term(eta, phi)
        z, z1, z2, z_phi, z1_phi = zero[0], zero[1], zero[2], zero[4], zero[5]
        pi, not_pi, value = _logistic(zeta)
        structural = bend = twist = 0.0  # a zero's chance of being structural, and minus its derivatives in z or ζ
        if y > 0:
            slope = 1 + phi * phi * y
            value += slope * z - y * eta
        else:
            slope, structural, log_sum = _logistic(-zeta - z)
            value -= zeta + log_sum
            bend = -slope * structural
            twist = bend * (slope - structural)
        rows.value[i] = value
        _store_count(rows, i, y, phi, zero, slope, bend, twist)
        rows.first[i, 1] = pi - structural
        rows.second[i, 1] = bend * z1
        rows.second[i, 2] = pi * not_pi + bend
        rows.third[i, 1] = twist * z1 * z1 + bend * z2
        rows.third[i, 2] = twist * z1
        rows.third[i, 3] = pi * not_pi * (not_pi - pi) + twist
        rows.first_phi[i, 1] = bend * z_phi
        rows.second_phi[i, 1] = twist * z_phi * z1 + bend * z1_phi
        rows.second_phi[i, 2] = twist * z_phi


@inner
def _zero_term(eta: float, phi: float) -> tuple[float, ...]:
    """z = -log P(0), its three derivatives in η, and the derivatives in φ of z and of the first two."""
    mean = math.exp(eta)
    if phi == 0:
        return mean, mean, mean, mean, 0.0, 0.0, 0.0
    x = phi * phi * mean
    ratio, ratio_slope = _log1p_ratio(x)
    shrink = 1 / (1 + x)
    z1 = mean * shrink
    z2 = z1 * shrink
    z1_phi = -2 * phi * z1 * z1
    return mean * ratio, z1, z2, z2 * (2 * shrink - 1), 2 * phi * mean * mean * ratio_slope, z1_phi, 2 * z1_phi * shrink


@inner
def _store_count(
    rows: Rows, i: int, y: float, phi: float, zero: tuple[float, ...], slope: float, bend: float, twist: float
) -> None:
    """The chain rule for f(z) - yη, where f has the derivatives `slope`, `bend` and `twist`, and the term φ²yz."""
    z, z1, z2, z3, z_phi, z1_phi, z2_phi = zero
    slope_phi = 2 * phi * y + bend * z_phi
    rows.first[i, 0] = slope * z1 - y
    rows.second[i, 0] = bend * z1 * z1 + slope * z2
    rows.third[i, 0] = twist * z1 * z1 * z1 + 3 * bend * z1 * z2 + slope * z3
    rows.value_phi[i] = 2 * phi * y * z + slope * z_phi
    rows.first_phi[i, 0] = slope_phi * z1 + slope * z1_phi
    rows.second_phi[i, 0] = twist * z_phi * z1 * z1 + 2 * bend * z1 * z1_phi + slope_phi * z2 + slope * z2_phi


@inner
def _log1p_ratio(x: float) -> tuple[float, float]:
    """log(1 + x) / x and its derivative, smooth through 0."""
    if x < 1e-3:
        return 1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5))), -1 / 2 + x * (2 / 3 - x * (3 / 4 - x * 4 / 5))
    ratio = math.log1p(x) / x
    return ratio, (1 / (1 + x) - ratio) / x


@inner
def _log_rising(y: float, alpha: float) -> tuple[float, float]:
    """Σ log(1 + αj) for j below y, and its derivative in α. Differences of log-gammas lose it when α is small."""
    value = slope = 0.0
    for j in range(1, int(min(y, _EXPLICIT_TERMS))):
        value += math.log1p(alpha * j)
        slope += j / (1 + alpha * j)
    if y > _EXPLICIT_TERMS:
        upper, lower = _euler_maclaurin(y, alpha), _euler_maclaurin(float(_EXPLICIT_TERMS), alpha)
        value += upper[0] - lower[0]
        slope += upper[1] - lower[1]
    return value, slope


@inner
def _euler_maclaurin(t: float, alpha: float) -> tuple[float, float]:
    x = alpha * t
    ratio, ratio_slope = _log1p_ratio(x)
    shrink = 1 / (1 + x)
    z = alpha * shrink
    s = z * z
    value = t * ((1 + x) * ratio - 1) - x * ratio / 2 + z * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s / 1680)))
    series_slope = 1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240))
    return value, t * t * (ratio + (1 + x) * ratio_slope) - t * shrink / 2 + series_slope * shrink * shrink


@inner
def _digamma(x: float) -> float:
    shifted = 0.0
    while x < 16:
        shifted -= 1 / x
        x += 1
    s = 1 / (x * x)
    return shifted + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
