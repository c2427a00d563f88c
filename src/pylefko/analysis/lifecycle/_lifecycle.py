"""LifeCycle: the life-history statistics of one matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from ..._display import Displayed, Summary
from ...matrices._lefkomat import LefkoMat
from ...matrices._storage import Matrix
from . import _tables
from ._cycle import NEWBORN, Cycle
from ._derivatives import Derivatives
from ._history import DEFAULT_STATISTICS, statistics_of
from ._inputs import one_matrix
from ._results import FirstReproduction, Moments
from ._rewards import RewardModel
from ._sources import cycle_of
from ._states import Start
from ._statistics import Options, Question, look_up, value_of
from ._tape import Node


class LifeCycle(Derivatives, Displayed):
    """The life history that a projection matrix A = U + F implies, with exact derivatives, at any matrix size.

    Columns are the stage now, and rows the next stage. N = (I - U)⁻¹ is the fundamental matrix. Age counts steps since
    the start, from 0. Every lifetime quantity raises ImmortalStageError if some stage can never die.

    A `start` is a position counted from 0, a name, a distribution (a sequence, or a mapping from stage to weight), or
    "newborn": the offspring F w of the stable population. Where a state is a stage pair or an age and stage, a stage's
    name spreads the start over its states as in the stable population.

    Args:
        U: Survival and growth, dense or sparse. No column may sum to more than 1.
        F: Fecundity.
        stages: A name for each row and column. DataFrames bring their own.
    """

    def __init__(self, U: Matrix, F: Matrix, *, stages: Sequence[str] | None = None) -> None:
        self._cycle = Cycle.checked(U, F, stages)

    @classmethod
    def from_lefkomat(
        cls, mpm: LefkoMat, matrix: int | None = None, *, pop: Any = None, patch: Any = None, year: Any = None
    ) -> Self:
        """The life cycle of one matrix of a LefkoMat, with its stage names and its fitted models.

        Args:
            mpm: The matrices.
            matrix: The position of one, counted from 0. It is not needed if there is one, or if labels pick one.
            pop: The label of its population.
            patch: The label of its patch.
            year: The label of its year.
        """
        life = cls.__new__(cls)
        life._cycle = cycle_of(mpm, one_matrix(mpm, matrix, pop, patch, year))
        return life

    @property
    def states(self) -> tuple[str, ...]:
        """The name of each row and column."""
        return self._cycle.states.names

    @property
    def stages(self) -> tuple[str, ...]:
        """The stages to which `collapse` reduces the states."""
        return self._cycle.states.stages

    def statistic(self, of: str, start: Start = 0, **options: Unpack[Options]) -> float:
        """Any statistic, by the name that the derivatives also take.

        Args:
            of: For the population, "growth_rate", "net_reproductive_rate", "damping_ratio", "replacement_time" or
                "mean_parent_age". For a life, "cohort_generation_time", "survivorship" or "fertility_at_age";
                "longevity_", "lro_" or "visits_" followed by "mean", "variance" or "skewness"; or "maturity_" or
                "first_reproduction_" followed by "probability", "mean_age" or "age_variance".
            start: Where the life starts. Statistics of the population are the same from every start.
            options: `rewards` for lifetime and first reproduction; `stage` (one or several) for visits; `age` for
                survivorship and fertility; `offspring` (one or several stages) for the cohort generation time.
        """
        return value_of(look_up(of, options), Question(self._cycle, start, options), of)

    def growth_rate(self) -> float:
        """λ, the growth in one step: the dominant eigenvalue of A."""
        return self.statistic("growth_rate")

    def net_reproductive_rate(self) -> float:
        """R0, the growth in one generation: the dominant eigenvalue of F N, for any number of types of offspring."""
        return self.statistic("net_reproductive_rate")

    def damping_ratio(self) -> float:
        """λ / |λ₂|: how fast the structure converges. It is 1 if A is periodic or λ is repeated."""
        return self.statistic("damping_ratio")

    def cohort_generation_time(self, start: Start = 0) -> float:
        """A cohort's mean age at the births of all its offspring: 1ᵀF N U N start / 1ᵀF N start (Caswell 2009).

        A birth in the first step is at age 0. The other two generation times run to the offspring's first census, so
        they are about 1 greater.
        """
        return self.statistic("cohort_generation_time", start)

    def cohort_generation_time_by_offspring(self, start: Start = 0) -> pd.Series:
        """The cohort generation time for each stage of offspring that is born from `start`."""
        return _tables.generation_time_by_offspring(self._cycle, start)

    def replacement_time(self) -> float:
        """The generation time log R0 / log λ, in which the population grows by R0. At λ = 1 it is the limit.

        It is NaN where survival alone sets λ, as when a stage after reproduction outlasts a declining population.
        """
        return self.statistic("replacement_time")

    def mean_parent_age(self) -> float:
        """The generation time λ vᵀw / vᵀF w: the parents' mean age at births in the stable population.

        Offspring are weighted by their reproductive value v.
        """
        return self.statistic("mean_parent_age")

    def fundamental_matrix(self) -> np.ndarray:
        """N: the mean number of steps begun in each state (row), by starting state (column)."""
        return _tables.fundamental_matrix(self._cycle)

    def visit_variance(self) -> np.ndarray:
        """The variance of those numbers of steps: (2 diag(N) - I) N - N ∘ N (Caswell 2009)."""
        return _tables.visit_variance(self._cycle)

    def visits(self, start: Start = 0) -> np.ndarray:
        """N start: the mean number of steps begun in each state, without forming N."""
        return np.maximum(self._cycle.N.times(Node(_tables.start_vector(self._cycle, start))).vector, 0)

    def longevity(self, start: Start | None = None) -> Moments:
        """The `mean`, `variance` and `skewness` of the number of steps begun alive. The mean is 1ᵀN.

        Args:
            start: Gives numbers for this start, in place of arrays by starting state.
        """
        result = Moments._of("Longevity", self.states, Question(self._cycle, 0).longevity)
        return _tables.for_start(result, self._cycle, start)

    def lifetime_reproduction(self, start: Start | None = None, *, rewards: RewardModel = "poisson") -> Moments:
        """The `mean`, `variance` and `skewness` of lifetime reproductive output (van Daalen & Caswell 2020).

        Offspring of all types count alike. They are earned in every step begun alive, independently of what else
        happens in it. Their mean in a step is the column sum of F.

        Args:
            start: Gives numbers for this start, in place of arrays by starting state.
            rewards: The distribution of offspring in a step: "poisson", "bernoulli" (0 or 1), "fixed" (no variance),
                "fitted" (that of the fecundity model, for function-based matrices), or the moments as `Rewards`.
        """
        result = Moments._of("Lifetime reproduction", self.states, Question(self._cycle, 0, {"rewards": rewards}).lro)
        return _tables.for_start(result, self._cycle, start)

    def first_reproduction(self, start: Start | None = None, *, rewards: RewardModel = "poisson") -> FirstReproduction:
        """The `probability` of ever having offspring, and the `mean_age` and `age_variance` at the first.

        The arguments are those of `lifetime_reproduction`.
        """
        first = Question(self._cycle, 0, {"rewards": rewards}).first_reproduction
        return _tables.for_start(FirstReproduction._of("First reproduction", self.states, first), self._cycle, start)

    def maturity(self, start: Start | None = None) -> FirstReproduction:
        """The `probability` of reaching a state that can reproduce, and the `mean_age` and `age_variance` then.

        Args:
            start: Gives numbers for this start, in place of arrays by starting state.
        """
        result = FirstReproduction._of("Maturity", self.states, Question(self._cycle, 0).maturity)
        return _tables.for_start(result, self._cycle, start)

    def age_schedule(self, start: Start = 0, max_age: int | None = None) -> pd.DataFrame:
        """A table of `age` x, `survivorship` 1ᵀUˣ start, and the `fertility` of each survivor.

        Args:
            start: The cohort at age 0.
            max_age: The last age. By default, the last with a survivorship of 0.0001 or more, up to 1,000.
        """
        return _tables.age_schedule(self._cycle, start, max_age)

    def collapse(self, result: Any, how: str | None = None, *, weights: Any = None) -> Any:
        """Reduce a historical or age-by-stage result from `states` to `stages`.

        Args:
            result: `Moments` or `FirstReproduction`, which are mixed over the states of each stage so that variance
                includes the differences among them. Or a vector or matrix.
            how: For a vector or matrix, "sum" (elasticities, sensitivities to mortality or fertility, visits) or
                "average" (values by starting state). The rows of a matrix are always summed, which suits N.
            weights: For averages, the weight of each state in its stage: "stable" (the default), "cohort" (the
                lifetime visits of newborns), or a number for each state.
        """
        return _tables.collapse(self._cycle, result, how, weights)

    def summary(self, start: Start = NEWBORN) -> Summary:
        """The statistics of `life_history`, for a life from `start`."""
        values = statistics_of(Question(self._cycle, start), DEFAULT_STATISTICS, "")
        table = pd.DataFrame({"value": values}, index=pd.Index(DEFAULT_STATISTICS, name="statistic"))
        return Summary(self._overview().title, (), {"statistics": table})

    def _overview(self) -> Summary:
        within = f" in {len(self.stages):,} stages" if self.stages != self.states else ""
        return Summary(f"LifeCycle of {len(self.states):,} states{within}")
