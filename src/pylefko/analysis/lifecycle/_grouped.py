"""GroupedLifeCycle: lives in a Markovian environment, or in fixed groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, choose, name_some
from ..._display import Displayed, Summary
from ...errors import ArgumentError, MatrixError
from ...matrices._lefkomat import LefkoMat
from ...matrices._storage import Matrix
from ..stochastic._environment import YearWeights
from . import _tables
from ._coefficients import coefficient_table
from ._components import GROUP_STATISTICS, GroupQuestion, VarianceComponents
from ._cycle import NEWBORN, Cycle
from ._gradient import Gradient, Target, gradient_of, target
from ._heterogeneity import individual_groups
from ._inputs import matrices_by, one_matrix
from ._joint import JointChain
from ._lifetime import Lifetime
from ._parameters import Jacobian, Parameters, parameter_values
from ._results import Moments
from ._rewards import RewardModel, Rewards, warn_if_fit_is_held
from ._sources import cycle_of
from ._states import Start, States
from ._statistics import Options, Question, Statistic, look_up, share_options, value_of


class GroupOptions(Options, total=False):
    """`Options`, with the groups on which a statistic is conditional."""

    first_group: Any
    in_group: Any


class GroupedLifeCycle(Displayed):
    """Lives in groups with their own matrices: environments that change, or patches or kinds that last for life.

    A step applies the matrices of the current group, and then `transitions` (Caswell 2009; van Daalen & Caswell
    2020). A `start` is as in `LifeCycle`. One that needs a stable population takes that of the weighted mean matrix,
    and is held fixed in derivatives.

    Args:
        U: The survival matrix of each group.
        F: The fecundity matrix of each group. Without it there is no reproduction.
        transitions: The chance of each group (row) after each group (column); or a vector of chances, for independent
            environments. By default nobody changes group.
        weights: π, the chance of beginning in each group. By default the stationary distribution of `transitions`,
            or else equal chances.
        groups: A name for each group. By default its position, counted from 0.
        stages: A name for each row and column.
    """

    def __init__(
        self,
        U: Sequence[Matrix],
        F: Sequence[Matrix] | None = None,
        transitions: Any = None,
        weights: YearWeights = None,
        *,
        groups: Sequence[Any] | None = None,
        stages: Sequence[str] | None = None,
    ) -> None:
        cycles, names = _checked_groups(U, F, groups, stages)
        self._chain = JointChain(cycles, names, transitions, weights)

    @classmethod
    def from_lefkomat(
        cls,
        mpm: LefkoMat,
        by: Literal["year", "patch", "pop"] = "year",
        transitions: Any = None,
        weights: YearWeights = None,
        *,
        pop: Any = None,
        patch: Any = None,
        year: Any = None,
    ) -> Self:
        """Groups that are the years, patches or populations of a LefkoMat.

        Args:
            mpm: The matrices.
            by: What a group is. By default years follow one another independently, and the others last for life.
                The population's mean that `lmean` adds is not a patch, and is left out.
            transitions: See `GroupedLifeCycle`. A dict or a labelled table is matched by label.
            weights: The chance of beginning in each group. Years with no `transitions` have these chances throughout.
            pop: The population to use, if there are several. Likewise `patch` and `year`.
            patch: The patch to use.
            year: The year to use.
        """
        by = choose(by, ("year", "patch", "pop"), "by")  # type: ignore[assignment]
        positions, names = matrices_by(mpm, by, pop, patch, year)
        if by == "year" and transitions is None:
            transitions = np.ones(len(names)) if weights is None else weights
        states = States.of_lefkomat(mpm)
        return cls._of(JointChain([cycle_of(mpm, k, states) for k in positions], names, transitions, weights))

    @classmethod
    def from_individual_effects(
        cls,
        mpm: LefkoMat,
        matrix: int | None = None,
        *,
        pop: Any = None,
        patch: Any = None,
        year: Any = None,
        rates: str | Sequence[str] | None = None,
        nodes: int | None = None,
    ) -> Self:
        """Groups that are kinds of individual, from the individual random effects of the fitted models.

        Each kind has lifelong effects at one point of a Gauss-Hermite grid, and its own rebuilt matrices. The effects
        on different rates are independent, as they were fitted.

        Args:
            mpm: Function-based matrices, as their builder returned them.
            matrix: The position of one matrix. `pop`, `patch` and `year` pick one by label.
            pop: See `LifeCycle.from_lefkomat`.
            patch: The same.
            year: The same.
            rates: The rates whose effects count, such as "surv". By default, all that have one.
            nodes: The number of points for each effect. By default 2 to 15, more for a wider effect.
        """
        return cls._of(individual_groups(cycle_of(mpm, one_matrix(mpm, matrix, pop, patch, year)), rates, nodes))

    @classmethod
    def _of(cls, chain: JointChain) -> Self:
        grouped = cls.__new__(cls)
        grouped._chain = chain
        return grouped

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the groups."""
        return self._chain.groups

    @property
    def weights(self) -> np.ndarray:
        """π, the chance of beginning in each group."""
        return self._chain.weights.copy()

    @property
    def states(self) -> tuple[str, ...]:
        """The name of each row and column of a group's matrices."""
        return self._chain.states.names

    @property
    def stages(self) -> tuple[str, ...]:
        """The stages to which `collapse` reduces the states."""
        return self._chain.states.stages

    def fundamental_matrix(self, *, by_first_group: bool = False, by_group_visited: bool = False) -> np.ndarray:
        """Mean visits to each stage (row) by starting stage (column): N♥ = (I ⊗ 1ᵀ) Ñ (I ⊗ π) (Caswell 2009).

        Args:
            by_first_group: Keep a column for each first group within each stage, which gives N‡.
            by_group_visited: Keep a row for each group within each stage, which gives N§. Both together give Ñ.
        """
        N = _tables.fundamental_matrix(self._chain.joint)
        if not by_first_group:
            N = N.reshape(len(N), -1, len(self.groups)) @ self.weights
        return N if by_group_visited else N.reshape(len(self.states), len(self.groups), -1).sum(axis=1)

    def longevity(self, start: Start | None = None) -> VarianceComponents:
        """Longevity given the first group and averaged over it, with its variance within and between groups.

        Args:
            start: Gives the results for this start, in place of a row for each starting state.
        """
        return self._components("Longevity", Question(self._chain.joint, 0).longevity, start)

    def lifetime_reproduction(
        self, start: Start | None = None, *, rewards: RewardModel | Sequence[Rewards] = "poisson"
    ) -> VarianceComponents:
        """The same as `longevity` for lifetime reproductive output.

        Args:
            start: Gives the results for this start, in place of a row for each starting state.
            rewards: As in `LifeCycle.lifetime_reproduction`, or a `Rewards` for each group.
        """
        question = Question(self._chain.joint, 0, {"rewards": self._chain.rewards(rewards)})
        return self._components("Lifetime reproduction", question.lro, start)

    def statistic(self, of: str, start: Start = 0, **options: Unpack[GroupOptions]) -> float:
        """Any statistic of a life, by the name that the derivatives also take.

        Args:
            of: One that `LifeCycle.statistic` has for a life; or "longevity_" or "lro_" followed by "within",
                "between" or "share_between".
            start: Where the life starts.
            options: Those of `LifeCycle.statistic`; `first_group`, the name of the group in which the life begins;
                and for visits `in_group`, to count only those in one group.
        """
        return value_of(*self._ask(of, start, options), of)

    def sensitivity(self, of: str, wrt: Target, start: Start = 0, **options: Unpack[GroupOptions]) -> Any:
        """The derivative of a statistic with respect to each group's rates. See `LifeCycle.sensitivity`.

        Returns:
            For "mortality" and "fertility", an array with a row for each stage and a column for each group. For "U"
            and "F", a list with a matrix for each group.
        """
        return self._by_group(Gradient.sensitivity, of, wrt, start, options)

    def elasticity(self, of: str, wrt: Target, start: Start = 0, **options: Unpack[GroupOptions]) -> Any:
        """The proportional form of `sensitivity`."""
        return self._by_group(Gradient.elasticity, of, wrt, start, options)

    def parameter_sensitivity(
        self,
        of: str,
        dU: Sequence[Jacobian] | None = None,
        dF: Sequence[Jacobian] | None = None,
        start: Start = 0,
        **options: Unpack[GroupOptions],
    ) -> Any:
        """As `LifeCycle.parameter_sensitivity`, with one Jacobian for each group in `dU` and in `dF`."""
        return Parameters.total(self._gradients(of, start, options, "U" if dF is None else "F"), dU, dF)

    def parameter_elasticity(
        self,
        of: str,
        values: Sequence[float] | np.ndarray | Mapping[str, float],
        dU: Sequence[Jacobian] | None = None,
        dF: Sequence[Jacobian] | None = None,
        start: Start = 0,
        **options: Unpack[GroupOptions],
    ) -> Any:
        """The proportional form of `parameter_sensitivity`, at these `values` of the parameters."""
        gradients = self._gradients(of, start, options, "U" if dF is None else "F")
        slopes = Parameters.total(gradients, dU, dF)
        names = list(slopes.index) if isinstance(slopes, pd.Series) else None
        return gradients[0].relative(slopes * parameter_values(values, names, len(slopes)))

    def coefficient_sensitivity(
        self, of: str | Sequence[str], start: Start = 0, **options: Unpack[Options]
    ) -> pd.DataFrame:
        """As `LifeCycle.coefficient_sensitivity`, for a coefficient that moves in all groups at once."""
        shared = share_options(of, options, "of", GROUP_STATISTICS)
        gradients = {name: self._gradients(name, start, own) for name, own in shared.items()}
        return coefficient_table(self._chain.cycles, gradients, options.get("rewards"))

    def collapse(self, result: Any, how: str | None = None, *, weights: Any = None) -> Any:
        """As `LifeCycle.collapse`, with the weights of the mean matrix."""
        return _tables.collapse(self._chain.mean, result, how, weights)

    def summary(self, start: Start = NEWBORN) -> Summary:
        """Longevity and lifetime reproduction from `start`, with the sources of their variance."""
        tables = {"longevity": self.longevity(start), "lifetime_reproduction": self.lifetime_reproduction(start)}
        return Summary(self._overview().title, (), {name: result.table() for name, result in tables.items()})

    def _components(self, name: str, lifetime: Lifetime, start: Start | None) -> VarianceComponents:
        joint = Moments._of(name, self._chain.joint.states.names, lifetime)
        moments = (x.reshape(-1, len(self.groups)) for x in (joint.mean, joint.variance, joint.third_central_moment))
        result = VarianceComponents.mixing(Moments(name, self.states, *moments), self.groups, self.weights)
        return _tables.for_start(result, self._chain.mean, start)

    def _ask(self, of: str, start: Start, options: Mapping[str, Any]) -> tuple[Statistic, GroupQuestion]:
        rest = {name: value for name, value in options.items() if name != "first_group"}
        own = [name for name in rest if name != "in_group" or "stage" not in rest]
        statistic = look_up(of, dict.fromkeys(own), GROUP_STATISTICS)
        return statistic, self._chain.question(start, options.get("first_group"), rest)

    def _gradients(self, of: str, start: Start, options: Mapping[str, Any], wrt: Any = None) -> list[Gradient]:
        statistic, question = self._ask(of, start, options)
        warn_if_fit_is_held(of, wrt, options)
        return self._chain.split(gradient_of(statistic, question, of))

    def _by_group(self, method: Any, of: str, wrt: str, start: Start, options: Mapping[str, Any]) -> Any:
        wrt, gradients = target(wrt, of), self._gradients(of, start, options, wrt)
        results = [method(gradient, cycle, wrt) for gradient, cycle in zip(gradients, self._chain.cycles, strict=True)]
        return results if wrt in ("U", "F") else np.column_stack(results)

    def _overview(self) -> Summary:
        return Summary(f"GroupedLifeCycle of {len(self.states):,} states in the groups {name_some(self.groups)}")


def _checked_groups(U: Any, F: Any, groups: Any, stages: Any) -> tuple[list[Cycle], list[str]]:
    if any(M is not None and not isinstance(M, list | tuple) and getattr(M, "ndim", 0) != 3 for M in (U, F)):
        raise ArgumentError("U and F must be lists with a matrix for each group. For a LefkoMat, use from_lefkomat.")
    names = [as_label(name) for name in (range(len(U)) if groups is None else as_list(groups))]
    if not names or len(set(names)) != len(names) or len(names) != len(U) or (F is not None and len(F) != len(U)):
        raise ArgumentError("U, F and groups must have one entry for each group, and the names must differ.")
    cycles: list[Cycle] = []
    for position, name in enumerate(names):
        try:
            cycles.append(Cycle.checked(U[position], U[position] * np.array(0) if F is None else F[position], stages))
        except MatrixError as error:
            raise MatrixError(f"In group {name}: {error}") from None
        if cycles[-1].states.names != cycles[0].states.names:
            raise MatrixError(f"Group {name} does not have the same stages, in the same order, as group {names[0]}.")
    return cycles, names
