"""One step of a projection: a matrix, and the changes that density makes to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...matrices._storage import Matrix, column_sums, count_nonzero, dense
from ._arguments import suits_sparse
from ._density import CellRules
from ._functions import Style, density_factor
from ._settings import Settings

ROUNDING = 1e-12

SURVIVAL_ABOVE_ONE = "Density dependence raised survival above 1. substoch=2 prevents this."
NEGATIVE_RATES = "Density dependence made some rates negative. substoch=1 prevents this."


@dataclass(frozen=True, eq=False)
class Crowding:
    """The density dependence that goes with one matrix."""

    rules: CellRules | None
    weights: np.ndarray

    def size(self, past: Sequence[np.ndarray], steps_back: int) -> np.ndarray:
        """The weighted size of each replicate. `past[0]` holds the numbers now."""
        return self.weights @ past[steps_back]


class LinearStep:
    """Multiplies by a fixed matrix. Numbers are held with a row for each state and a column for each replicate."""

    def __init__(self, matrix: Matrix, settings: Settings) -> None:
        self.matrix = in_working_form(matrix, settings.sparse)

    def advance(self, now: np.ndarray, past: Sequence[np.ndarray], troubles: set[str]) -> np.ndarray:
        """The numbers a step later. Anything that deserves a warning is added to `troubles`."""
        return self.matrix @ now

    def limit(self, following: np.ndarray, past: Sequence[np.ndarray]) -> None:
        """Apply, in place, the rules that set numbers and not rates."""


class CrowdedStep(LinearStep):
    """Multiplies by a matrix in which some cells depend on density, and so differ among replicates."""

    def __init__(self, matrix: Matrix, fecundity: Matrix | None, crowding: Crowding, settings: Settings) -> None:
        super().__init__(matrix, settings)
        assert crowding.rules is not None
        self.rules, self.crowding, self.settings = crowding.rules, crowding, settings
        rules, states = self.rules, matrix.shape[0]
        cells, self.cell_of_rule = np.unique(rules.row * states + rules.column, return_inverse=True)
        rows, self.columns = np.divmod(cells, states)
        whole = _cell_values(self.matrix, rows, self.columns)
        named_survival = np.bincount(self.cell_of_rule, rules.is_survival) > 0
        # A bare matrix does not say which cells are fecundity, so the table's word is taken.
        births = whole * ~named_survival if fecundity is None else _cell_values(fecundity, rows, self.columns)
        births = np.where(named_survival, births, whole)
        self.survival, self.births = (whole - births)[:, None], births[:, None]
        removed = sparse.csr_array((whole, (rows, self.columns)), shape=matrix.shape)
        self.rest = self.matrix - (removed if sparse.issparse(self.matrix) else removed.toarray())
        self.into_rows = _summing_matrix(rows, states)
        self.into_columns = _summing_matrix(self.columns, states)
        other = column_sums(self.rest) if fecundity is None else column_sums(matrix) - column_sums(fecundity)
        if fecundity is not None:
            other = other - np.bincount(self.columns, whole - births, states)
        self.room = np.maximum(1 - other, 0)[self.columns, None]  # for survival in the cells that density changes
        self.most_survival = np.maximum(self.room, self._column_totals(self.survival)) + ROUNDING
        if fecundity is None and settings.substoch < 2:
            self.most_survival = np.maximum(self.most_survival, 1)
        kinds = sorted(set(zip(rules.style.tolist(), rules.delay.tolist(), strict=True)))
        self.batches = [(*kind, np.flatnonzero((rules.style == kind[0]) & (rules.delay == kind[1]))) for kind in kinds]
        self.limits = np.flatnonzero(rules.style >= Style.ADDITIVE)

    @property
    def has_effect(self) -> bool:
        return bool(self.limits.size or self.survival.any() or self.births.any())

    def advance(self, now: np.ndarray, past: Sequence[np.ndarray], troubles: set[str]) -> np.ndarray:
        factors = self._factors(past)
        survival, births = self.survival * factors, self.births * factors
        if self.settings.substoch:
            survival, births = np.clip(survival, 0, 1), np.maximum(births, 0)
        totals = self._column_totals(survival)
        if self.settings.substoch == 2:
            survival *= np.divide(self.room, totals, out=np.ones_like(totals), where=totals > self.room)
        elif (totals > self.most_survival).any():
            troubles.add(SURVIVAL_ABOVE_ONE)
        cells = survival + births
        if cells.min() < 0:
            troubles.add(NEGATIVE_RATES)
        return self.rest @ now + self.into_rows @ (cells * now[self.columns])

    def limit(self, following: np.ndarray, past: Sequence[np.ndarray]) -> None:
        rules = self.rules
        for rule in self.limits[rules.delay[self.limits] <= len(past)]:
            row, capacity, beta, least = rules.row[rule], rules.alpha[rule], rules.beta[rule], rules.gamma[rule]
            room = capacity - (following.sum(axis=0) - following[row])
            if rules.style[rule] == Style.ADDITIVE:
                wanted = beta * (capacity - self.crowding.size(past, rules.delay[rule] - 1))
                capped = room > least
            else:
                wanted, capped = following[row], capacity > beta
            cut = np.where(capped, np.minimum(wanted, np.maximum(room, 0)), wanted)
            following[row] = np.where(wanted < least, least, cut)

    def _factors(self, past: Sequence[np.ndarray]) -> np.ndarray:
        rules = self.rules
        factors = np.ones((len(self.columns), past[0].shape[1]))
        for style, delay, members in self.batches:
            if delay <= len(past) and style < Style.ADDITIVE:
                size = self.crowding.size(past, delay - 1)
                alpha, beta = rules.alpha[members, None], rules.beta[members, None]
                own = density_factor(style, alpha, beta, size, self.settings.exp_tol)
                np.multiply.at(factors, self.cell_of_rule[members], own)
        return factors

    def _column_totals(self, cells: np.ndarray) -> np.ndarray:
        """For each cell, the sum over the cells that share its column."""
        return (self.into_columns @ cells)[self.columns]


def make_step(matrix: Matrix, fecundity: Matrix | None, crowding: Crowding, settings: Settings) -> LinearStep:
    if crowding.rules is None:
        return LinearStep(matrix, settings)
    return CrowdedStep(matrix, fecundity, crowding, settings)


def in_working_form(matrix: Matrix, as_sparse: bool | None) -> Matrix:
    if as_sparse is None:
        as_sparse = suits_sparse(matrix.shape[0], count_nonzero(matrix))
    return sparse.csr_array(matrix) if as_sparse else dense(matrix)


def _cell_values(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    indexable = sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix
    return np.asarray(indexable[rows, columns], dtype=float).ravel()


def _summing_matrix(targets: np.ndarray, states: int) -> Matrix:
    """The matrix that adds each of its inputs to the state that `targets` gives."""
    count = len(targets)
    if states * count > 10_000:
        return sparse.csr_array((np.ones(count), (targets, np.arange(count))), shape=(states, count))
    return (np.arange(states)[:, None] == targets).astype(float)
