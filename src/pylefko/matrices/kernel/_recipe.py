"""The recipe of function-based matrices, from which they can be rebuilt with other rates or covariates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import ModelError
from ...vitalrates.predictors._interface import VitalRate
from ...vitalrates.predictors._response import Mixture, Response
from .._assembler import Layout, submatrix
from .._assembly_plan import Plan
from .._diagnostics import name_states
from .._storage import Matrix
from ._settings import Settings
from ._sources import Block, Sources
from ._transitions import Evaluator, Transitions

_BATCH_CELLS = 500_000  # of the tables that are worked out together


@dataclass(frozen=True, eq=False)
class Tables:
    """One matrix's rates by [state, stage], supplement included, and its eviction by state."""

    survival: np.ndarray
    fecundity: np.ndarray
    evicted: np.ndarray
    still_evicted: np.ndarray


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a function-based LefkoMat was built from. Its methods give no warnings.

    Attributes:
        plan: The states, before any reduction, and the supplement.
        rates: The vital rates by name (surv, obs, size...).
        settings: Deviations and the builder's options.
        occasions: The covariates that vary by matrix (year2, patch, density, indcova2...), with a value for each.
        blocks: The transitions that the juvenile and then the adult models estimate.
        parents: The states whose fecundity is estimated.
        row_count: The rows of a table of rates: the states, and perhaps entrants.
        kept: The states that a reduced LefkoMat has, or None for all.
    """

    plan: Plan
    rates: dict[str, VitalRate]
    settings: Settings
    occasions: dict[str, np.ndarray]
    blocks: tuple[Block, ...]
    parents: Sources
    row_count: int
    kept: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.occasions["year2"])

    def with_rates(self, **rates: VitalRate) -> Recipe:
        """A copy with other models of the same kind, such as `surv=recipe.rates["surv"].with_coefficients(...)`."""
        return replace(self, rates=self.rates | rates)

    def with_settings(self, **settings: Any) -> Recipe:
        """A copy with other settings, such as `deviations={"surv": 0.1}` or `scales={"fec": 0.5}`."""
        return replace(self, settings=replace(self.settings, **settings))

    def with_covariates(self, **values: Any) -> Recipe:
        """A copy with other covariates, such as `density=2.0`: one value, or one for each matrix."""
        return replace(self, occasions=self.occasions | {k: np.broadcast_to(v, len(self)) for k, v in values.items()})

    def matrices(self, k: int, sparse_output: bool = False) -> tuple[Matrix, Matrix]:
        """U and F of matrix `k`, counted from 0."""
        return next(self.each_matrix([k], sparse_output))

    def each_matrix(
        self, which: Sequence[int] | None = None, sparse_output: bool = False
    ) -> Iterator[tuple[Matrix, Matrix]]:
        """U and F of several matrices, or of all. This is faster than one at a time."""
        survival, fecundity = (
            Layout(rows, sparse_output) for rows in (self.plan.survivor_rows, self.plan.newborn_rows)
        )
        for tables in self.tables(which):
            U, F = survival.matrix(tables.survival), fecundity.matrix(tables.fecundity)
            if self.kept is not None:
                U, F = submatrix(U, self.kept, sparse_output), submatrix(F, self.kept, sparse_output)
            yield U, F

    def fecundity_response(self, k: int) -> tuple[np.ndarray, Response | Mixture]:
        """The states of matrix `k` whose fecundity is estimated, and its distribution before any multiplier.

        The distribution's arrays broadcast to (1, number of those states).
        """
        states = np.arange(len(self.plan.space)) if self.kept is None else self.kept
        present = np.isin(self.parents.rows, states)
        sources = Sources(self.parents.rows[present], {n: v[:, present] for n, v in self.parents.covariates.items()})
        return np.searchsorted(states, sources.rows), self.evaluator(sources, [k]).response("fec")

    def evaluator(self, sources: Sources, which: Sequence[int]) -> Evaluator:
        occasions = {name: values[list(which), None] for name, values in self.occasions.items()}
        return Evaluator(self.rates, self.settings, occasions | sources.covariates)

    def tables(self, which: Sequence[int] | None = None) -> Iterator[Tables]:
        """The tables of several matrices, or of all."""
        which = range(len(self)) if which is None else which
        states, step = len(self.plan.space), max(1, _BATCH_CELLS // self.plan.offspring.size)
        for start in range(0, len(which), step):
            batch = which[start : start + step]
            with np.errstate(all="ignore"):
                (survival, evicted, still_evicted), fecundity = self._survival(batch), self._fecundity(batch)
            for k in range(len(batch)):
                edited = self.plan.edited(survival[k], fecundity[k])
                self._require_finite(edited, batch[k])
                yield Tables(*edited, evicted[k, :states], still_evicted[k, :states])

    def _survival(self, which: Sequence[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        table = np.zeros((len(which), self.row_count, self.plan.space.stage_count))
        evicted, still_evicted = np.zeros((2, len(which), self.row_count))
        for block in self.blocks:
            rows, evaluator = block.sources.rows, self.evaluator(block.sources, which)
            if self.plan.space.kind == "leslie":
                table[:, rows] = evaluator.mean("surv")[..., None]
                continue
            transitions = Transitions(block, evaluator)
            _fill(table, rows, block.unseen, transitions.to_unseen)
            _fill(table, rows, block.sized, transitions.to_sized)
            evicted[:, rows], still_evicted[:, rows] = transitions.evicted, transitions.still_evicted
        return table, evicted, still_evicted

    def _fecundity(self, which: Sequence[int]) -> np.ndarray:
        table = np.zeros((len(which), self.row_count, self.plan.space.stage_count))
        rows, space = self.parents.rows, self.plan.space
        mean = self.evaluator(self.parents, which).mean("fec") * self.settings.fecmod
        offspring = self.plan.offspring
        if self.row_count > len(space):  # an entrant yields what its stage does after any other
            by_stage = np.zeros((space.stage_count, space.stage_count))
            np.maximum.at(by_stage, space.now, offspring)
            offspring = np.concatenate([offspring, by_stage])
        table[:, rows] = (np.maximum(mean, 0) if self.settings.negfec else mean)[..., None] * offspring[rows]
        return table

    def _require_finite(self, tables: tuple[np.ndarray, np.ndarray], k: int) -> None:
        for table, part in zip(tables, ("survival or growth", "fecundity"), strict=True):
            if not np.isfinite(table.sum()):
                states = name_states(self.plan.space, ~np.isfinite(table.sum(axis=1)))
                raise ModelError(
                    f"The models give no finite {part} for {states} in year {self.occasions['year2'][k]}. Look for a "
                    "logarithm of 0, or a link that gives an impossible mean there, as a gamma model's inverse link "
                    "can (use link='log', or 'logit' for a probability)."
                )

    @property
    def individual_sds(self) -> dict[str, tuple[float, float]]:
        """For each rate with an individual effect, its SD on the linear predictor and on that of the zero part."""
        return {name: rate.individual_sd for name, rate in self.rates.items() if any(rate.individual_sd)}


def _fill(table: np.ndarray, rows: np.ndarray, stages: np.ndarray, values: np.ndarray) -> None:
    if len(stages) and stages[-1] - stages[0] + 1 == len(stages):  # a slice is much faster, and the usual case
        table[:, rows, stages[0] : stages[-1] + 1] = values
    else:
        table[:, rows[:, None], stages] = values
