"""One step of a projection: a matrix, and the changes that density makes to it.

Numbers are held with a row for each state and a column for each replicate. `past[0]` holds the numbers now, and
`past[k]` those of k steps ago.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...matrices._storage import Matrix, column_sums, count_nonzero, dense
from ._arguments import suits_sparse
from ._density import CellRules
from ._functions import Style, density_factor
from ._settings import Settings

ROUNDING = 1e-12

SURVIVAL_ABOVE_ONE = "Density dependence raised survival above 1. substoch=2 prevents this."
NEGATIVE_RATES = "Density dependence made some rates negative. substoch=1 prevents this."

_NO_RULES = CellRules(*(np.zeros(0, dtype=int) for _ in fields(CellRules)))
_BATCH_VALUES = 1_000_000  # cells × replicates that are worked out together


@dataclass(frozen=True, eq=False)
class Crowding:
    """The density-dependent cells and the stage weights that go with one matrix."""

    rules: CellRules | None
    weights: np.ndarray


class Step:
    """Multiplies by a fixed matrix. `fecundity` is the part of it that is F, where that is known."""

    def __init__(self, matrix: Matrix, fecundity: Matrix | None, settings: Settings) -> None:
        self.matrix, self.fecundity, self.settings = in_working_form(matrix, settings.sparse), fecundity, settings

    def advance(self, now: np.ndarray, past: Sequence[np.ndarray], troubles: set[str]) -> np.ndarray:
        """The numbers a step later. Anything that deserves a warning is added to `troubles`."""
        return self.matrix @ now

    def limit(self, following: np.ndarray, past: Sequence[np.ndarray]) -> None:
        """Apply, in place, the rules that set numbers and not rates."""

    def realised(self, past: Sequence[np.ndarray]) -> tuple[Matrix, Matrix]:
        """The U and F that act on one replicate."""
        fecundity = sparse.csr_array(self.fecundity)
        return sparse.csr_array(self.matrix) - fecundity, fecundity


class CrowdedStep(Step):
    """Multiplies by a matrix in which some cells depend on density, and so differ among replicates.

    Those cells are the ones in the rules, and `more_cells` (row × states + column), which a subclass may vary.
    """

    def __init__(
        self,
        matrix: Matrix,
        fecundity: Matrix | None,
        crowding: Crowding,
        settings: Settings,
        more_cells: ArrayLike = (),
    ) -> None:
        super().__init__(matrix, fecundity, settings)
        self.rules = rules = crowding.rules or _NO_RULES
        self.weights, states = crowding.weights, matrix.shape[0]
        cells = np.append(rules.row * states + rules.column, np.asarray(more_cells, dtype=int))
        cells, position = np.unique(cells, return_inverse=True)
        self.rows, self.columns = np.divmod(cells, states)
        self.cell_of_rule = position[: len(rules.row)]
        self.into_rows, self.into_columns = (_summing_matrix(at, states) for at in (self.rows, self.columns))
        whole = self.values_in(self.matrix)
        removed = self._as_matrix(whole)
        self.rest = self.matrix - (removed if sparse.issparse(self.matrix) else removed.toarray())
        births = np.zeros_like(whole) if fecundity is None else self.values_in(fecundity)
        self.survival, self.births = whole - births, births
        # Imported matrices may not say which cells are fecundity, so a table that calls a cell so is believed.
        self.called_births = np.isin(np.arange(len(cells)), self.cell_of_rule[rules.is_survival == 0])[:, None]
        fixed = column_sums(matrix) - (0 if fecundity is None else column_sums(fecundity))
        survival = self._by_kind(self.survival, self.births)[0]
        self.room = np.maximum(1 - fixed[self.columns, None] + self._column_totals(self.survival), 0)
        self.most_survival = np.maximum(1 if fecundity is None else self.room, self._column_totals(survival)) + ROUNDING
        kinds = sorted(set(zip(rules.style.tolist(), rules.delay.tolist(), strict=True)))
        self.batches = [(*kind, np.flatnonzero((rules.style == kind[0]) & (rules.delay == kind[1]))) for kind in kinds]
        self.limits = np.flatnonzero(rules.style >= Style.ADDITIVE)

    @property
    def has_effect(self) -> bool:
        """Whether the rules act on anything but zeros."""
        return bool(self.limits.size or (self.survival + self.births)[self.cell_of_rule].any())

    def values_in(self, matrix: Matrix) -> np.ndarray:
        """The varying cells of a matrix, as a column."""
        indexable = sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix
        return np.asarray(indexable[self.rows, self.columns], dtype=float).reshape(-1, 1)

    def advance(self, now: np.ndarray, past: Sequence[np.ndarray], troubles: set[str]) -> np.ndarray:
        following, batch = self.rest @ now, max(1, _BATCH_VALUES // len(self.rows))
        for first in range(0, now.shape[1], batch):
            members = slice(first, first + batch)
            survival, births = self._crowded([numbers[:, members] for numbers in past])
            cells = survival + births
            if cells.min() < 0:
                troubles.add(NEGATIVE_RATES)
            if (self._column_totals(survival) > self.most_survival).any():
                troubles.add(SURVIVAL_ABOVE_ONE)
            following[:, members] += self.into_rows @ (cells * now[self.columns, members])
        return following

    def limit(self, following: np.ndarray, past: Sequence[np.ndarray]) -> None:
        rules = self.rules
        for rule in self.limits[rules.delay[self.limits] <= len(past)]:
            row, capacity, beta, least = rules.row[rule], rules.alpha[rule], rules.beta[rule], rules.gamma[rule]
            room = capacity - (following.sum(axis=0) - following[row])
            if rules.style[rule] == Style.ADDITIVE:
                wanted, capped = beta * (capacity - self.weights @ past[rules.delay[rule] - 1]), room > least
            else:
                wanted, capped = following[row], capacity > beta
            cut = np.where(capped, np.minimum(wanted, np.maximum(room, 0)), wanted)
            following[row] = np.where(wanted < least, least, cut)

    def realised(self, past: Sequence[np.ndarray]) -> tuple[Matrix, Matrix]:
        parts = zip(super().realised(past), (self.survival, self.births), self._crowded(past), strict=True)
        survival, fecundity = (whole - self._as_matrix(old) + self._as_matrix(new) for whole, old, new in parts)
        return survival, fecundity

    def before_rules(self, past: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Survival and fecundity in the varying cells, for all replicates or for each."""
        return self.survival, self.births

    def _crowded(self, past: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        factors = self._factors(past)
        survival, births = (part * factors for part in self._by_kind(*self.before_rules(past)))
        if self.settings.substoch:
            survival, births = np.clip(survival, 0, 1), np.maximum(births, 0)
        if self.settings.substoch == 2:
            totals = self._column_totals(survival)
            survival *= np.divide(self.room, totals, out=np.ones_like(totals), where=totals > self.room)
        return survival, births

    def _by_kind(self, survival: np.ndarray, births: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        moved = survival * self.called_births
        return survival - moved, births + moved

    def _factors(self, past: Sequence[np.ndarray]) -> np.ndarray:
        rules = self.rules
        factors = np.ones((len(self.columns), past[0].shape[1]))
        for style, delay, members in self.batches:
            if delay <= len(past) and style < Style.ADDITIVE:
                alpha, beta = rules.alpha[members, None], rules.beta[members, None]
                own = density_factor(style, alpha, beta, self.weights @ past[delay - 1], self.settings.exp_tol)
                np.multiply.at(factors, self.cell_of_rule[members], own)
        return factors

    def _column_totals(self, cells: np.ndarray) -> np.ndarray:
        """For each cell, the sum over the varying cells that share its column."""
        return (self.into_columns @ cells)[self.columns]

    def _as_matrix(self, cells: np.ndarray) -> Matrix:
        return sparse.csr_array((cells.ravel(), (self.rows, self.columns)), shape=self.matrix.shape)


def make_step(matrix: Matrix, fecundity: Matrix | None, crowding: Crowding, settings: Settings) -> Step:
    if crowding.rules is None:
        return Step(matrix, fecundity, settings)
    return CrowdedStep(matrix, fecundity, crowding, settings)


def in_working_form(matrix: Matrix, as_sparse: bool | None) -> Matrix:
    if as_sparse is None:
        as_sparse = suits_sparse(matrix.shape[0], count_nonzero(matrix))
    return sparse.csr_array(matrix) if as_sparse else dense(matrix)


def _summing_matrix(targets: np.ndarray, states: int) -> Matrix:
    """The matrix that adds each of its inputs to the state that `targets` gives."""
    count = len(targets)
    if states * count > 10_000:
        return sparse.csr_array((np.ones(count), (targets, np.arange(count))), shape=(states, count))
    return (np.arange(states)[:, None] == targets).astype(float)
