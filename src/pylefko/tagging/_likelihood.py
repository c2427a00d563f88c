"""Maximum-likelihood estimates from the exact chances of recapture."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._checks import warn
from ..errors import ConvergenceWarning, DataError
from ._counts import Counts, Estimates

_BOUNDS = {"log_catch": (-np.inf, np.inf), "Z": (-np.inf, np.inf), "rho": (1e-9, 1.0), "L": (0.0, np.inf)}
_TINY = 1e-300
_AT_BOUND = 1e-6

# Parameters -> the expected single-tag recaptures of each interval, followed by the double-tag ones.
Model = Callable[[np.ndarray], np.ndarray]


def maximise_mortality(counts: Counts) -> Estimates:
    """Z, ρ and L from all the counts; also F and M if the number released is known."""
    return counts.with_mortality(*_joint(counts))


def maximise_shedding(counts: Counts) -> Estimates:
    """ρ and L from the share of each interval's recaptures that has both tags.

    The joint fit serves only to say how early within its interval a fish tends to be caught, so a change in effort or
    mortality from one interval to the next does next to no harm.
    """
    if not counts.single.any():
        return Estimates(("rho", "L"), np.array([1.0, 0.0]), np.full((2, 2), np.nan))
    # However fast tags are shed, up to a third of the recaptures just after release have both.
    if counts.schedule.start[0] == 0 and not counts.double[1:].any() and counts.single[0] >= 2 * counts.double[0]:
        raise DataError(
            "Only the first interval has double-tag recaptures, and they are too few to set any upper limit on L. "
            "Divide that interval."
        )
    log_catch, Z, rho, L = _joint(counts)[0].values
    F, caught = counts.fishing_rate(log_catch), counts.single + counts.double

    def expected(parameters: np.ndarray) -> np.ndarray:
        single, double = counts.schedule.tag_chances(parameters[0], parameters[1], Z, F)
        return (np.array([single, double]) / np.maximum(single + double, _TINY) * caught).ravel()

    return _maximise(counts, expected, {"rho": rho, "L": L})[0]


def _joint(counts: Counts) -> tuple[Estimates, np.ndarray]:
    """The Poisson fit of ln(NF), Z, ρ and L. Under steady fishing it has the multinomial's maximum."""

    def expected(parameters: np.ndarray) -> np.ndarray:
        log_catch, Z, rho, L = parameters if len(parameters) == 4 else (*parameters, 1.0, 0.0)
        chances = counts.schedule.tag_chances(rho, L, Z, counts.fishing_rate(log_catch))
        return np.exp(log_catch) * np.concatenate(chances)

    single, double, pace = counts.single.sum(), counts.double.sum(), 1 / counts.schedule.end[-1]
    start = {"log_catch": np.log((single + double) / counts.schedule.exposure.sum()), "Z": pace}
    if single:
        return _maximise(counts, expected, start | {"rho": 2 * double / (single + 2 * double), "L": 0.1 * pace})
    # No tag was lost: ρ = 1 and L = 0 exactly, where the information about them is infinite.
    estimates, shift = _maximise(counts, expected, start)
    values, covariance = np.append(estimates.values, [1, 0]), np.pad(estimates.covariance, (0, 2))
    return replace(estimates, names=tuple(_BOUNDS), values=values, covariance=covariance), np.pad(shift, (0, 2))


def _maximise(counts: Counts, model: Model, start: dict[str, float]) -> tuple[Estimates, np.ndarray]:
    """Estimates with the inverse of their expected information, and their shift when all counts grow alike."""
    from scipy.optimize import least_squares
    from scipy.special import kl_div

    observed = np.concatenate([counts.single, counts.double])
    lower, upper = np.array([_BOUNDS[name] for name in start]).T

    def deviance_residuals(parameters: np.ndarray) -> np.ndarray:
        expected = np.maximum(model(parameters), _TINY)
        gap = observed - expected
        # Near a perfect fit the deviance is lost to rounding, and equals Pearson's residual.
        deviance = np.sign(gap) * np.sqrt(2 * np.abs(kl_div(observed, expected)))
        return np.where(np.abs(gap) < 1e-4 * expected, gap / np.sqrt(expected), deviance)

    first = np.clip(list(start.values()), lower + 1e-3, upper - 1e-3)
    with np.errstate(over="ignore", invalid="ignore"):  # the search steps back from a trial that overflows
        search = least_squares(
            deviance_residuals, first, bounds=(lower, upper), x_scale="jac", ftol=1e-13, xtol=1e-12, gtol=1e-10
        )
    if not search.success:
        warn("The search for the maximum likelihood stopped short of it.", ConvergenceWarning)
    best = np.select([search.x - lower < _AT_BOUND, upper - search.x < _AT_BOUND], [lower, upper], search.x)
    expected = model(best)
    possible = expected > 0
    slopes = np.array([(model(best + step) - model(best - step)) / 2e-7 for step in 1e-7 * np.eye(len(best))])
    slopes = slopes[:, possible]
    covariance = np.linalg.inv(slopes / expected[possible] @ slopes.T)
    return Estimates(tuple(start), best, covariance), covariance @ slopes.sum(axis=1)
