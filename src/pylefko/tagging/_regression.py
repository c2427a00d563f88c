"""The two weighted regressions of Wetherall & Yong (1981): their weights, planned precision and estimates."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import name_some, warn
from ..errors import ConvergenceWarning, DataError
from ._counts import Counts, Estimates
from ._schedule import Schedule

_MOST_REWEIGHTINGS = 200

# Coefficients -> fitted values, their derivatives by the coefficients, and weights.
Line = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


def weights(objective: str, single: np.ndarray, double: np.ndarray) -> np.ndarray:
    """The inverse variance of each interval's response, given its expected recaptures."""
    spread = single * (single + double) if objective == "shedding" else single**2 + 4 * double**2
    return np.divide(double * (single + 2 * double) ** 2, spread, out=np.zeros_like(spread), where=spread > 0)


def planned_variance(objective: str, schedule: Schedule, rho: Any, L: Any, F: Any, M: Any) -> np.ndarray:
    """N × the variance of the estimate of L or Z, were the experiment to stop after each interval (the last axis).

    It is NaN until two intervals have been fished.
    """
    fishing, time = F[..., None], schedule.time
    weight = fishing * weights(objective, *schedule.tag_chances(rho, L, F + M, F))
    # The intercept's column is 1, except that under a season ln F also sets how unevenly the cohort declines.
    level = 1 - fishing * schedule.lead if objective == "mortality" else np.ones_like(time)

    def running(values: np.ndarray) -> np.ndarray:
        return np.cumsum(weight * values, axis=-1)

    levels, cross, times = running(level**2), running(level * time), running(time**2)
    determinant = levels * times - cross**2
    determinant[determinant <= 1e-12 * levels * times] = np.nan
    variance = levels / determinant
    if objective == "mortality":  # the release is a fixed number; this term is 0 under steady fishing
        variance -= ((levels * running(time) - cross * running(level)) / determinant) ** 2
    return variance


def regress_shedding(counts: Counts) -> Estimates:
    """ρ and L from ln(2d / (s + 2d)) = ln ρ - Lτ."""
    (log_rho, L), covariance, _ = _shedding_line(counts)
    slopes = np.diag([np.exp(log_rho), 1])
    return Estimates(("rho", "L"), np.array([np.exp(log_rho), L]), slopes @ covariance @ slopes)


def regress_mortality(counts: Counts) -> Estimates:
    """ln(NF) and Z from ln((s + 2d)² / (4Δd)) = ln(NF) - Zτ."""
    fished = counts.fished
    single, double = counts.single[fished], counts.double[fished]
    time, lead, exposure = (getattr(counts.schedule, name)[fished] for name in ("time", "lead", "exposure"))
    log_rho, L = _shedding_line(counts)[0]
    retained = np.minimum(np.exp(log_rho - L * time), 1)
    weight_per_catch = weights("mortality", 2 * retained * (1 - retained), retained**2)

    def line(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        log_catch, Z = coefficients
        depletion = counts.fishing_rate(log_catch) * lead
        fitted = log_catch - Z * time - depletion
        return fitted, np.column_stack([1 - depletion, -time]), weight_per_catch * exposure * np.exp(fitted)

    response = np.log((single + 2 * double) ** 2 / (4 * exposure * double))
    coefficients, covariance, shift = _reweighted(response, time, single + double, line)
    return counts.with_mortality(Estimates(("log_catch", "Z"), coefficients, covariance), shift)


def _shedding_line(counts: Counts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    fished = counts.fished
    if (empty := fished & (counts.double == 0)).any():
        raise DataError(
            f"The regression takes the logarithm of the double-tag recaptures, and there are none in row "
            f"{name_some(np.sort(counts.rows[empty]))} (counted from 1). Use method 'ml', or pool intervals."
        )
    single, double, time = counts.single[fished], counts.double[fished], counts.schedule.time[fished]
    caught, columns = single + double, np.column_stack([np.ones_like(time), -time])

    def line(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        fitted = columns @ coefficients
        # Where the line says that almost no tag is lost, half a lost tag keeps the weight finite.
        retained = np.minimum(np.exp(fitted), 1 - 0.25 / (caught + 1))
        share = retained / (2 - retained)
        return fitted, columns, weights("shedding", caught * (1 - share), caught * share)

    return _reweighted(np.log(2 * double / (single + 2 * double)), time, caught, line)


def _reweighted(
    response: np.ndarray, time: np.ndarray, caught: np.ndarray, line: Line
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coefficients, their covariance, and their shift when 1 is added to every response.

    Weights come from the fitted line. Weights from the counts themselves would favour intervals that lost few tags.
    """
    coefficients = np.polyfit(-time, response, 1, w=np.sqrt(caught))[::-1]
    for round_number in range(_MOST_REWEIGHTINGS):
        fitted, columns, weight = line(coefficients)
        covariance = np.linalg.inv(columns.T * weight @ columns)
        step = covariance @ (columns.T @ (weight * (response - fitted)))
        coefficients = coefficients + step / (1 + round_number // 10)  # shorter steps end a cycle between two lines
        if (np.abs(step) <= 1e-8 * np.sqrt(np.diag(covariance))).all():
            break
    else:
        warn("The regression's weights did not settle. Use method 'ml'.", ConvergenceWarning)
    return coefficients, covariance, covariance @ (columns.T @ weight)
