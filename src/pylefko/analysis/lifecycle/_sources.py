"""Life cycles from the matrices of a LefkoMat, and the fitted models behind them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import MatrixError, ModelError
from ...matrices._lefkomat import LefkoMat
from ...matrices._storage import Matrix
from ...matrices.kernel._recipe import Recipe
from ...vitalrates.predictors._interface import AveragedRate, VitalRate
from ...vitalrates.predictors._linear import LinearRate, Predictor
from ._cycle import Cycle
from ._inputs import label_of
from ._states import States


@dataclass(frozen=True, eq=False)
class Source:
    """How one matrix is made from fitted models.

    Attributes:
        base: The recipe of all the matrices.
        position: Which matrix this is.
        scores: By rate, the individual's effect on the mean and on the zero part, in standard deviations.
    """

    base: Recipe
    position: int
    scores: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def recipe(self) -> Recipe:
        rates = {name: _with_effects(self.base.rates[name], *scores) for name, scores in self.scores.items()}
        return self.base.with_rates(**rates)

    def with_rate(self, name: str, rate: VitalRate) -> Source:
        return replace(self, base=self.base.with_rates(**{name: rate}))

    def matrices(self) -> tuple[Matrix, Matrix]:
        return self.recipe.matrices(self.position)


def _with_effects(rate: VitalRate, score: float, zero_score: float) -> VitalRate:
    def moved(part: Any, by: float) -> Predictor:
        values = np.append(part.values, by * part.individual_sd)
        names, columns = (*part.names, "individual"), (*part.columns, ())
        return replace(part, names=names, columns=columns, values=values, individual_sd=0.0)

    if isinstance(rate, AveragedRate):
        return replace(rate, candidates=tuple(_with_effects(each, score, zero_score) for each in rate.candidates))
    if not isinstance(rate, LinearRate):
        raise ModelError(f"Individual effects can be set only in linear models, not in a {type(rate).__name__}.")
    return replace(rate, main=moved(rate.main, score), zero=rate.zero and moved(rate.zero, zero_score))


def cycle_of(mpm: LefkoMat, position: int, states: States | None = None) -> Cycle:
    """The life cycle of one matrix. `states` saves making them again."""
    if np.isnan(mpm.U[position].sum()) and not np.isnan(mpm.A[position].sum()):
        raise MatrixError(
            f"The matrix of {label_of(mpm, position)} is not split into U and F, so survival cannot be told from "
            "reproduction. Import it with UFdecomp=True."
        )
    try:
        cycle = Cycle.checked(mpm.U[position], mpm.F[position], states or States.of_lefkomat(mpm))
    except MatrixError as error:
        raise MatrixError(f"In the matrix of {label_of(mpm, position)}: {error}") from None
    cycle.source = None if mpm._recipe is None else Source(mpm._recipe, position)
    return cycle


def source_of(cycle: Cycle, purpose: str) -> Source:
    """The models behind a life cycle, which must still give its matrices."""
    source: Source | None = cycle.source
    if source is None:
        raise ModelError(
            f"{purpose} needs the vital-rate models, and these matrices have none. Use function-based matrices as "
            "their builder returned them: raw, imported, edited and mean matrices keep no models, nor do those "
            "that lk.save warned about."
        )
    if source.position < len(source.base):
        pairs = zip(source.matrices(), (cycle.U.matrix, cycle.F.matrix), strict=True)
        if all(built.shape == held.shape and abs(built - held).max() <= 1e-10 * held.max() for built, held in pairs):
            return source
    raise ModelError(f"{purpose} needs the matrices as they were built, but they have been changed. Build them again.")
