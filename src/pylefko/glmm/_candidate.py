"""One candidate model, in the well-conditioned coordinates that the optimiser works in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import _newton
from ._layout import FIXED, Model, Work, new_work
from ._problem import Problem

_DIFFERENCE = 1e-4
_ROUNDS_PER_CALL = 4  # Python sees Ctrl-C between calls
_MOST_CALLS = 4
_MOST_CALLS_WITHOUT_GROUPS = 25  # their rounds are single Newton steps


@dataclass(frozen=True, eq=False)
class Point:
    """Where one descent ended."""

    theta: np.ndarray
    modes: np.ndarray
    value: float
    converged: bool
    information: np.ndarray  # about the coefficients
    restricted: bool = False  # some SDs were held at 0


class Candidate:
    """The columns of some terms, made orthogonal, with aliased ones left out."""

    def __init__(self, problem: Problem, terms: Sequence[str], zi_terms: Sequence[str]) -> None:
        self.problem = problem
        self.formulas = problem.nested_formulas(terms, zi_terms)
        owners = zip(problem.column_terms, problem.column_part, strict=True)
        wanted = np.flatnonzero([term in self.formulas[part].terms for term, part in owners])
        basis = problem.columns[wanted]
        lower = _newton.orthogonalise(basis, problem.column_part[wanted])
        independent = lower.diagonal() > 0
        self.kept, self.aliased = wanted[independent], wanted[~independent]
        self.upper = lower[independent][:, independent].T  # takes coefficients to the optimiser's coordinates
        counted = problem.family.is_count and problem.family.has_dispersion
        distinct, frequency = np.unique(problem.observed if counted else np.zeros(0), return_counts=True)
        constant = problem.constant
        if problem.reml:  # the restricted likelihood depends on the units of the columns and of the response
            constant += float(np.log(self.upper.diagonal() / problem.scale).sum())
        self.model = Model(
            parts=tuple(range(len(problem.formulas))),
            kind=problem.family.kind,
            reml=problem.reml,
            response=(problem.observed - problem.centre) / problem.scale,
            distinct=distinct,
            frequency=frequency.astype(float),
            constant=constant,
            columns=basis if independent.all() else basis[independent],
            column_part=problem.column_part[self.kept],
            sd_position=problem.sd_position.copy(),
            has_phi=problem.family.has_dispersion,
            # Arrays that reach a worker can be read-only, and that would be another type to compile for.
            **{name: np.require(array, requirements="W") for name, array in vars(problem.grouping).items()},
        )
        self.work: Work = new_work(self.model)

    @property
    def coefficient_count(self) -> int:
        return len(self.kept)

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.kept) + self.problem.sd_count + self.model.has_phi

    def project(self, eta: np.ndarray) -> np.ndarray:
        """The coordinates whose predictors come nearest to `eta`: [part, row]."""
        return np.einsum("ji,ji->j", self.model.columns, eta[self.model.column_part]) / eta.shape[1]

    def coefficients(self, theta: np.ndarray) -> np.ndarray:
        """The coefficient of each of the problem's columns; 0 for those that this candidate lacks."""
        coefficients = np.zeros(len(self.problem.columns))
        coefficients[self.kept] = np.linalg.solve(self.upper, theta[: len(self.kept)])
        return coefficients

    def evaluate(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The Laplace objective and its gradient. `work` is left at `theta` and its modes."""
        gradient = np.zeros(len(theta))
        return _newton.descend(self.model, self.work, theta, gradient, np.zeros((0, 0)), 0)[0], gradient

    def information(self, theta: np.ndarray) -> np.ndarray:
        """The Hessian in the coefficients with the log-determinant left out: exact for a GLM or a Gaussian model."""
        matrix = np.zeros((len(self.kept), len(self.kept)))
        _newton.descend(self.model, self.work, theta, np.zeros(len(theta)), matrix, 0)
        return matrix

    def effects(self) -> np.ndarray:
        """The random effects that `work` holds, flattened like its modes."""
        return (self.work.modes * self.work.sd[self.model.factor_of]).ravel()

    def differences(self, theta: np.ndarray, free: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The Laplace objective's Hessian in the `free` parameters, and the slopes of the effects in those.

        Both are central differences. `work.modes` must be near those of `theta`, and are left as they were.
        """
        modes, results = self.work.modes.copy(), []
        steps = _DIFFERENCE * np.eye(len(theta))[free]
        for step in (*steps, *-steps):
            results.append(np.concatenate([self.evaluate(theta + step)[1][free], self.effects()]))
            self.work.modes[:] = modes
        slopes = np.nan_to_num(np.subtract(results[: len(steps)], results[len(steps) :])).T / (2 * _DIFFERENCE)
        hessian = slopes[: len(steps)]
        return (hessian + hessian.T) / 2, slopes[len(steps) :]

    def descend(self, start: np.ndarray, modes: np.ndarray | None = None, held: np.ndarray | None = None) -> Point:
        """Minimise the Laplace objective, with the SDs marked in `held` ([factor, part]) kept at 0."""
        model, moving = self.model, np.ones(len(start), dtype=bool)
        if held is not None:
            positions = model.sd_position
            moving[len(self.kept) + positions[held & (positions != FIXED)]] = False
            free = ~held & (positions != FIXED)
            model = model._replace(sd_position=np.where(free, np.cumsum(free).reshape(free.shape) - 1, FIXED))
        self.work.modes[:] = 0 if modes is None else modes
        theta = start[moving]
        gradient, hessian = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        value, outcome = math.inf, _newton.UNFINISHED
        for _ in range(_MOST_CALLS if model.sd_position.max() != FIXED else _MOST_CALLS_WITHOUT_GROUPS):
            value, outcome = _newton.descend(model, self.work, theta, gradient, hessian, _ROUNDS_PER_CALL)
            if outcome != _newton.UNFINISHED:
                break
        end = np.zeros(len(start))
        end[moving] = theta
        information = hessian[: len(self.kept), : len(self.kept)]
        return Point(end, self.work.modes.copy(), value, outcome == _newton.CONVERGED, information, held is not None)
