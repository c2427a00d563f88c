"""LefkoMat: a set of projection matrices with their stages and labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_label
from .._display import Displayed, Summary
from ..stages._statespace import NEWBORN_PRIOR, Kind, StateSpace
from ._storage import Matrix, column_sums, count_nonzero

_DESCRIPTIONS = {
    "stage": "ahistorical",
    "ehrlen": "historical (Ehrlén format)",
    "devries": "historical (deVries format)",
    "agestage": "age-by-stage",
    "leslie": "Leslie",
}


@dataclass(frozen=True, eq=False)
class Sums(Sequence[Matrix]):
    """The matrices U + F, made when they are read: the `A` of a LefkoMat built with `simple=True`."""

    U: list[Matrix]
    F: list[Matrix]

    def __len__(self) -> int:
        return len(self.U)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(Sums(self.U[index], self.F[index]))
        return self.U[index] + self.F[index]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoMat(Displayed):
    """Projection matrices A = U + F, one for each row of `labels`. Columns are the state now, rows the next state.

    Attributes:
        A: The full matrices.
        U: Survival and growth.
        F: Fecundity.
        ahstages: The stages in matrix order. `stage_id` is a stage's row in the stageframe, counted from 1.
        labels: `pop`, `patch` and (except for means) `year2` of each matrix, as text.
        kind: What a state is: a stage, a pair of stages, an age and stage, or an age.
        hstages: The stage pair of each state of a historical matrix.
        agestages: The age and stage of each state of an age-by-stage matrix.
        dataqc: The numbers of individuals and of transitions in the census.
        modelqc: The `qc` table of the vital-rate models.
        prob_out: With `err_check`, for each function-based matrix, the seven factors of each cell in `allstages`.
        allstages: With `err_check`, a row for each transition that the matrices can hold.
        proxies: With `err_check`, the coefficients of each vital rate as the builder read them.
        data: With `err_check`, the census rows behind raw matrices.
    """

    A: Sequence[Matrix]
    U: list[Matrix]
    F: list[Matrix]
    ahstages: pd.DataFrame
    labels: pd.DataFrame
    kind: Kind = "stage"
    hstages: pd.DataFrame | None = None
    agestages: pd.DataFrame | None = None
    dataqc: tuple[int, int] | None = None
    modelqc: pd.DataFrame | None = None
    # These describe how the matrices were built. `dataclasses.replace` resets them, so an edited copy has none.
    prob_out: list[pd.DataFrame] | None = field(default=None, init=False)
    allstages: pd.DataFrame | None = field(default=None, init=False)
    proxies: dict[str, pd.Series] | None = field(default=None, init=False)
    data: pd.DataFrame | None = field(default=None, init=False)
    _evicted: np.ndarray | None = field(default=None, init=False)
    _recipe: Any = field(default=None, init=False)  # a kernel._recipe.Recipe, for function-based matrices

    def _record(self, **fields: Any) -> LefkoMat:
        """Set the fields that only a builder may set."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        return self

    def __getitem__(self, name: str) -> Any:
        """A field by name, as in R: `mpm["A"]`."""
        if not isinstance(name, str):
            raise TypeError("A LefkoMat is indexed by field name. For one matrix, use mpm.A[k].")
        return getattr(self, name)

    @property
    def historical(self) -> bool:
        """Whether a state is a pair of stages."""
        return self.hstages is not None

    @property
    def matrixqc(self) -> tuple[int, int, int]:
        """The non-zero cells in all of U and in all of F, and the number of matrices."""
        return sum(map(count_nonzero, self.U)), sum(map(count_nonzero, self.F)), len(self.A)

    @property
    def eviction(self) -> pd.DataFrame | None:
        """The probability of surviving to a size that no stage covers, before any correction.

        There is a row for each state and a column for each matrix. None unless the matrices are function-based and
        unedited.
        """
        if self._evicted is None:
            return None
        return pd.DataFrame(self._evicted.T, index=pd.Index(self.state_names, name="state"), copy=True)

    @property
    def state_names(self) -> list[str]:
        """A name for each row and column."""
        return StateSpace.of_matrices(self).names()

    @property
    def _state_stages(self) -> np.ndarray:
        """For each state, the row of `ahstages` (from 0) that is its current stage."""
        return StateSpace.of_matrices(self).now

    def summary(self, colsums: bool = True, check_cycle: bool = True) -> Summary:
        """Describe the matrices.

        Args:
            colsums: Add a table `survival` with the spread of each U's column sums.
            check_cycle: Name the stages that nothing enters, or that nothing leaves, in the mean matrix.
        """
        overview = self._overview()
        survival, fecundity, count = self.matrixqc
        notes = [f"Non-zero cells per matrix: {survival / count:,.10g} in U and {fecundity / count:,.10g} in F."]
        if self.dataqc is not None:
            notes.append(f"The census has {self.dataqc[0]:,} individuals and {self.dataqc[1]:,} transitions.")
        if check_cycle:
            notes += self._cycle_notes()
        tables = {"labels": self.labels, "modelqc": self.modelqc}
        if colsums:
            sums = pd.DataFrame([column_sums(matrix) for matrix in self.U]).T
            spread = sums.describe().T[["min", "25%", "50%", "mean", "75%", "max"]]
            tables["survival"] = pd.concat([self.labels.reset_index(drop=True), spread], axis=1)
        return Summary(overview.title, (*overview.notes, *notes), tables)

    def _cycle_notes(self) -> list[str]:
        flow: Matrix = sum(abs(matrix) for matrix in self.A)
        stages = self.ahstages["stage"].to_numpy()
        notes = []
        for verb, totals in (("enters", column_sums(flow.T)), ("leaves", column_sums(flow))):
            unused = np.bincount(self._state_stages, totals, len(stages)) == 0
            names = [str(stage) for stage in stages[unused] if stage != NEWBORN_PRIOR]
            if names:
                notes.append(f"No transition {verb}: {', '.join(names)}.")
        return notes

    def _overview(self) -> Summary:
        count, states = len(self.A), self.A[0].shape[0]
        noun = "matrix" if count == 1 else "matrices"
        title = f"LefkoMat: {count} {_DESCRIPTIONS[self.kind]} {noun} of {states:,} × {states:,}"
        levels = {name: ", ".join(map(as_label, self.labels[name].unique())) for name in self.labels}
        spans = [f"{name}: {listed}" for name, listed in levels.items() if listed]
        return Summary(title, ("; ".join(spans),))


class LefkoMatList(Displayed, list[LefkoMat]):
    """One LefkoMat for each bootstrap replicate."""

    def summary(self, elem_summaries: bool = False, colsums: bool = True, check_cycle: bool = True) -> Summary:
        """Count the matrices and non-zero cells of each replicate.

        Args:
            elem_summaries: Add each replicate's own summary, made with `colsums` and `check_cycle`.
            colsums: See `LefkoMat.summary`.
            check_cycle: See `LefkoMat.summary`.
        """
        counts = pd.DataFrame([mpm.matrixqc for mpm in self], columns=["U_cells", "F_cells", "matrices"])
        counts.insert(0, "replicate", range(1, len(self) + 1))
        notes: list[str] = []
        tables: dict[str, pd.DataFrame | None] = {"replicates": counts}
        for number, mpm in enumerate(self if elem_summaries else (), start=1):
            own = mpm.summary(colsums, check_cycle)
            notes += [f"Replicate {number}: {note}" for note in own.notes]
            tables |= {f"{name}_{number}": table for name, table in own.tables.items()}
        return Summary(self._overview().title, tuple(notes), tables)

    def _overview(self) -> Summary:
        return Summary(f"LefkoMatList: {len(self):,} replicates", (self[0]._overview().title,) if self else ())
