"""Maximum likelihood for one candidate: where to start, and which optimum to keep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._parallel import stop_if_abandoned
from ._candidate import Candidate, Point
from ._layout import BINOMIAL, FIXED, GAMMA_INVERSE, GAUSSIAN
from ._problem import Problem
from ._quadrature import descend_by_quadrature
from ._result import status_of

SAME_LIKELIHOOD = 1e-6
BOUNDARY = 1e-4  # an SD below this, on the scale of its predictor, is 0

_FLAT = 1e-4  # information this small means that a coefficient runs off to infinity
_LEAST_WARM_SD = 0.3  # the gradient vanishes at 0, so no descent starts there
# Starting SDs as (block factor, other factors) for each part.
_STARTS = (((1.0, 0.5),),)
_ZERO_INFLATED_STARTS = (((0.5, 0.3), (1.0, 0.5)), ((0.2, 0.2), (3.0, 0.3)))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted candidate, small enough to keep for each of thousands."""

    terms: tuple[str, ...]
    zi_terms: tuple[str, ...]
    df: int
    llf: float = math.nan
    failure: str | None = None
    converged: bool = False
    restricted: bool = False
    singular: bool = False
    separated: bool = False
    coefficients: np.ndarray | None = None  # one for each column of the problem
    variance_parameters: np.ndarray | None = None  # the SDs, then φ
    modes: np.ndarray | None = None  # kept only where they cannot be found again from 0

    @property
    def status(self) -> str:
        if self.failure is not None:
            return f"failed: {self.failure}"
        return status_of(self.converged, self.restricted, self.separated, self.singular)


def estimate(
    problem: Problem,
    terms: Sequence[str],
    zi_terms: Sequence[str],
    neighbour: Estimate | None = None,
    present: Estimate | None = None,
) -> Estimate:
    """Fit one candidate.

    Args:
        problem: The global model.
        terms: The candidate's terms.
        zi_terms: Those of its zero part.
        neighbour: A fitted candidate to start from. If it is nested in this one, the result is no worse.
        present: An earlier fit of this candidate. Only the neighbour is then tried, and the better fit returned.
    """
    stop_if_abandoned()
    candidate = Candidate(problem, terms, zi_terms)
    blank = Estimate(tuple(terms), tuple(zi_terms), candidate.size)
    rows = len(problem.observed)
    if rows < candidate.coefficient_count + problem.family.has_dispersion or candidate.coefficient_count == 0:
        return replace(blank, failure=f"{rows} rows cannot determine {candidate.coefficient_count} coefficients")
    if _reproduces_response(candidate):
        return replace(blank, failure="the model reproduces the response exactly, so it has no residual variance")
    best = _best_point(candidate, neighbour, explore=present is None)
    if (
        neighbour is not None
        and not problem.reml
        and _is_nested(neighbour, blank)
        and not -best.value > neighbour.llf - SAME_LIKELIHOOD
    ):
        best = _improve_on(candidate, neighbour)
    found = _record(candidate, best, blank)
    improves = found.converged and (present is None or not found.llf <= present.llf + SAME_LIKELIHOOD)
    return found if present is None or improves else present


def restart(candidate: Candidate, source: Estimate) -> np.ndarray:
    """The candidate's parameters that come nearest to another fit of the same problem."""
    problem = candidate.problem
    assert source.coefficients is not None and source.variance_parameters is not None
    by_part = np.array([source.coefficients * (problem.column_part == part) for part in candidate.model.parts])
    return np.concatenate([candidate.project(by_part @ problem.columns), source.variance_parameters])


def sd_unit(candidate: Candidate, theta: np.ndarray) -> float:
    """The size of a moderate random effect."""
    if candidate.model.kind == GAUSSIAN:
        return math.exp(theta[-1])
    return 0.2 if candidate.model.kind == GAMMA_INVERSE else 1.0


def _best_point(candidate: Candidate, neighbour: Estimate | None, explore: bool) -> Point:
    """The optimum reached from the neighbour's fit or, failing that and if `explore`, the best from fresh starts."""
    problem = candidate.problem
    starts: list[tuple[np.ndarray, np.ndarray | None]] = []
    points = []
    # A binomial Laplace likelihood often has two optima, and the one found must not hang on the neighbour's.
    bimodal = problem.family.kind == BINOMIAL and bool(problem.groups) and problem.quadrature == 1
    if neighbour is not None and not bimodal:
        starts.append((_off_boundary(candidate, restart(candidate, neighbour)), neighbour.modes))
        points.append(_descend(candidate, *starts[0]))
    if explore and (neighbour is None or not points or not points[0].converged or neighbour.separated):
        fresh = _fresh_starts(candidate)[: None if neighbour is None else 1]
        starts += [(start, None) for start in fresh]
        points += [_descend(candidate, start) for start in fresh]
    for held in _restrictions(problem) if explore else ():
        if not any(point.converged for point in points):
            points += [candidate.descend(*start, held) for start in starts]
    return min(points, key=lambda point: (not point.converged, point.value))


def _restrictions(problem: Problem) -> list[np.ndarray]:
    """Ever larger sets of SDs to hold at 0 when every descent is refused."""
    if not problem.groups or problem.quadrature > 1:
        return []
    factor, part = np.meshgrid(*map(np.arange, problem.sd_position.shape), indexing="ij")
    if problem.zero_inflated:
        return [(factor == 0) & (part == 1), part == 1, (factor == 0) | (part == 1), part >= 0]
    return [factor > 0] if problem.family.kind == BINOMIAL and len(problem.groups) > 1 else []


def _reproduces_response(candidate: Candidate) -> bool:
    family, model = candidate.problem.family, candidate.model
    if family.name not in ("gaussian", "gamma"):
        return False
    target = {"identity": np.positive, "inverse": np.reciprocal, "log": np.log}[family.link](model.response)
    return bool(np.abs(target - candidate.project(target[None]) @ model.columns).max() < 1e-10)


def _is_nested(inner: Estimate, outer: Estimate) -> bool:
    return set(inner.terms) <= set(outer.terms) and set(inner.zi_terms) <= set(outer.zi_terms)


def _descend(candidate: Candidate, start: np.ndarray, modes: np.ndarray | None = None) -> Point:
    if candidate.problem.quadrature > 1:
        return descend_by_quadrature(candidate, start, modes)
    return candidate.descend(start, modes)


def _improve_on(candidate: Candidate, nested: Estimate) -> Point:
    """Descend from exactly the nested fit. If that leads to no credible optimum, stay at the nested fit."""
    start = restart(candidate, nested)
    point = _descend(candidate, start, nested.modes)
    for held in _restrictions(candidate.problem):
        if not (point.converged and -point.value > nested.llf - SAME_LIKELIHOOD):
            point = candidate.descend(start, nested.modes, held)
    if -point.value > nested.llf - SAME_LIKELIHOOD and (point.converged or not candidate.problem.zero_inflated):
        return point
    modes = np.zeros_like(point.modes) if nested.modes is None else nested.modes
    return Point(start, modes, -nested.llf, False, np.eye(candidate.coefficient_count))


def _off_boundary(candidate: Candidate, theta: np.ndarray) -> np.ndarray:
    first, count = candidate.coefficient_count, candidate.problem.sd_count
    count += candidate.problem.family.is_count and candidate.model.has_phi
    sds = theta[first : first + count]
    least = _LEAST_WARM_SD * sd_unit(candidate, theta)
    sds[np.abs(sds) < least / 10] = least
    return theta


def _fresh_starts(candidate: Candidate) -> list[np.ndarray]:
    problem, count = candidate.problem, candidate.coefficient_count
    start = _crude_start(candidate)
    if not problem.groups:
        return [start, _crude_start(candidate, zero_logit=-2.5)] if problem.zero_inflated else [start]
    free = problem.sd_position != FIXED
    fixed = candidate.descend(np.insert(start, count, np.zeros(problem.sd_count)), held=free)
    # A fit that ran off to infinity is a poor place to start from.
    if fixed.converged and not _is_flat(fixed):
        start = np.delete(fixed.theta, count + np.arange(problem.sd_count))
    starts = []
    for by_part in _ZERO_INFLATED_STARTS if problem.zero_inflated else _STARTS:
        sds = np.array([[part[factor > 0] for part in by_part] for factor in range(len(free))])[free]
        theta = np.concatenate([start[:count], sds * sd_unit(candidate, start), start[count:]])
        starts.append(_off_boundary(candidate, theta))
    return starts


def _crude_start(candidate: Candidate, zero_logit: float = 0.0) -> np.ndarray:
    """Coefficients and φ, from a least-squares fit on the scale of the link."""
    response, link = candidate.model.response, candidate.problem.family.link
    eta = np.full((len(candidate.model.parts), len(response)), zero_logit)
    if link == "log":
        eta[0] = np.log((response + response.mean()) / 2 + 0.1 * (response.min() == 0))
    else:
        eta[0] = {"logit": 4 * response - 2, "identity": response, "inverse": 1.0}[link]
    coordinates = candidate.project(eta)
    if not candidate.model.has_phi:
        return coordinates
    if link == "identity":
        variance = np.mean((response - coordinates @ candidate.model.columns) ** 2)
        return np.append(coordinates, 0.5 * math.log(variance))
    return np.append(coordinates, 0.7)


def _is_flat(point: Point) -> bool:
    return bool(np.isfinite(point.information).all() and np.linalg.eigvalsh(point.information)[0] < _FLAT)


def _record(candidate: Candidate, point: Point, blank: Estimate) -> Estimate:
    problem, count = candidate.problem, candidate.coefficient_count
    continuous = problem.family.name in ("gaussian", "gamma")
    if continuous and not abs(point.theta[-1]) < 25:
        return replace(blank, failure="the residual variance falls to 0")
    if not math.isfinite(point.value):
        return replace(blank, failure="no starting point gave a finite likelihood")
    variance_parameters, modes = point.theta[count:].copy(), point.modes
    sds = variance_parameters[: problem.sd_count]
    flipped = np.append(sds < 0, False)[problem.sd_position]
    modes = np.where(flipped[problem.grouping.factor_of], -modes, modes)
    sds[:] = np.where(np.abs(sds) < BOUNDARY * sd_unit(candidate, point.theta), 0, np.abs(sds))
    value = point.value
    if problem.family.name == "gamma" and not problem.groups:
        value = _gamma_value_at_mean_deviance(candidate, point.theta)
    return replace(
        blank,
        llf=-value,
        converged=point.converged,
        restricted=point.restricted,
        singular=bool((sds == 0).any()),
        separated=not continuous and _is_flat(point),
        coefficients=candidate.coefficients(point.theta),
        variance_parameters=variance_parameters,
        modes=modes if problem.zero_inflated or problem.family.kind == GAMMA_INVERSE else None,
    )


def _gamma_value_at_mean_deviance(candidate: Candidate, theta: np.ndarray) -> float:
    """A gamma GLM's likelihood is by convention (R's) taken at the dispersion deviance / n."""
    theta = np.append(theta[:-1], 0.0)
    candidate.evaluate(theta)
    theta[-1] = -math.log(2 * candidate.work.rows.value.mean())
    return candidate.evaluate(theta)[0]
