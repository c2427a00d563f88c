"""The methods of LifeCycle that give derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from ...matrices._storage import Matrix
from ._coefficients import coefficient_table
from ._cycle import Cycle
from ._gradient import Gradient, Target, cell_positions, gradient_of, target
from ._hessian import Curvature
from ._parameters import Jacobian, Parameters, SecondDerivatives, parameter_values
from ._rewards import warn_if_fit_is_held
from ._states import Start
from ._statistics import Options, Question, Statistic, look_up, share_options

CellList: TypeAlias = Iterable[tuple[int | str, int | str]] | np.ndarray | None


class Derivatives:
    """Exact derivatives of any statistic. `of`, `start` and `options` are as in `LifeCycle.statistic`.

    A start that depends on the matrices, such as "newborn", moves with them. Where a derivative does not exist, as at
    a repeated eigenvalue, it is NaN with a warning.
    """

    _cycle: Cycle

    def sensitivity(
        self, of: str, wrt: Target, start: Start = 0, *, cells: CellList = None, **options: Unpack[Options]
    ) -> Matrix:
        """The derivative of a statistic with respect to each cell of a matrix, or to a rate of each stage.

        Args:
            of: The statistic's name, as in `statistic`.
            wrt: "U" (a rise in a cell is a fall in death), "F", or for the growth rate and damping ratio "A". Or
                "mortality", the hazard μ = -log(column sum of U), with the fates of survivors and F held fixed. Or
                "fertility", the column sum of F, with the mix of offspring held fixed.
            start: Where the life starts.
            cells: Pairs (row, column) of positions or names, to get a vector for these cells only.
            options: See `statistic`.

        Returns:
            An array shaped like the matrix, or a vector by stage. For sparse input of more than 600 states the matrix
            is sparse, and holds only the cells where U + F is not zero.
        """
        gradient = self._gradient(of, start, options, wrt)
        return gradient.sensitivity(self._cycle, target(wrt, of), cell_positions(self._cycle, cells))

    def elasticity(
        self, of: str, wrt: Target, start: Start = 0, *, cells: CellList = None, **options: Unpack[Options]
    ) -> Matrix:
        """The proportional sensitivity (x / y) ∂y/∂x of a statistic y. The arguments are those of `sensitivity`."""
        gradient = self._gradient(of, start, options, wrt)
        return gradient.elasticity(self._cycle, target(wrt, of), cell_positions(self._cycle, cells))

    def hessian(
        self,
        of: str,
        wrt: str | tuple[str, str],
        start: Start = 0,
        *,
        cells: CellList = None,
        **options: Unpack[Options],
    ) -> np.ndarray:
        """The second derivatives of a statistic with respect to the cells of a matrix (Shyu & Caswell 2014).

        Args:
            of: The statistic's name: any but "damping_ratio" and "replacement_time".
            wrt: "U", "F" or, for the growth rate, "A". The pair ("U", "F") gives the mixed derivatives, U in rows.
            start: Where the life starts.
            cells: Pairs (row, column), to get the block for these cells only, in this order.
            options: See `statistic`.

        Returns:
            An n² × n² array in column-major order, in which cell (i, j) is at i + n j. One too large for memory is
            refused with a LimitError.
        """
        return self._curvature(of, start, options, wrt).of_cells(wrt, cells)

    def hessian_product(
        self, of: str, wrt: str | tuple[str, str], direction: Matrix, start: Start = 0, **options: Unpack[Options]
    ) -> Matrix:
        """H vec(direction), shaped like a sensitivity: how fast the sensitivity changes along an n × n `direction`.

        The Hessian H is never formed, so this works at any size. The other arguments are those of `hessian`.
        """
        return self._curvature(of, start, options, wrt).times(wrt, direction).shaped_like(self._cycle)

    def parameter_sensitivity(
        self, of: str, dU: Jacobian = None, dF: Jacobian = None, start: Start = 0, **options: Unpack[Options]
    ) -> np.ndarray | pd.Series:
        """The derivative of a statistic with respect to lower-level parameters θ.

        Args:
            of: The statistic's name.
            dU: The n² × p Jacobian d vec U / dθᵀ, with vec in column-major order; or a list of the n × n matrices
                ∂U/∂θ; or a dict of them by parameter, which gives a labelled result. Dense or sparse.
            dF: The same for F. Either may be left out, and a dict may leave out parameters with no effect.
            start: Where the life starts.
            options: See `statistic`.
        """
        parameters = Parameters.read(len(self._cycle), dU, dF)
        return parameters.labelled(parameters.slopes(self._gradient(of, start, options, list(parameters.moves))))

    def parameter_elasticity(
        self,
        of: str,
        values: Sequence[float] | np.ndarray | Mapping[str, float],
        dU: Jacobian = None,
        dF: Jacobian = None,
        start: Start = 0,
        **options: Unpack[Options],
    ) -> np.ndarray | pd.Series:
        """The proportional form of `parameter_sensitivity`, at these `values` of the parameters."""
        parameters = Parameters.read(len(self._cycle), dU, dF)
        gradient = self._gradient(of, start, options, list(parameters.moves))
        sizes = parameter_values(values, parameters.names, parameters.count)
        return parameters.labelled(gradient.relative(sizes * parameters.slopes(gradient)))

    def parameter_hessian(
        self,
        of: str,
        dU: Jacobian = None,
        dF: Jacobian = None,
        start: Start = 0,
        *,
        d2U: SecondDerivatives = None,
        d2F: SecondDerivatives = None,
        **options: Unpack[Options],
    ) -> np.ndarray | pd.DataFrame:
        """The p × p second derivatives of a statistic with respect to parameters (Shyu & Caswell 2014).

        Args:
            of: The statistic's name.
            dU: See `parameter_sensitivity`.
            dF: The same for F.
            start: Where the life starts.
            d2U: The second derivatives of U, needed unless it is linear in θ: a dict from a pair of parameters to an
                n × n matrix (one order of the pair is enough), or an array of shape (n², p, p).
            d2F: The same for F.
            options: See `statistic`.
        """
        parameters = Parameters.read(len(self._cycle), dU, dF)
        result = self._curvature(of, start, options, list(parameters.moves)).block(parameters.moves, parameters.moves)
        if d2U is not None or d2F is not None:
            gradient = self._gradient(of, start, options)
            result += parameters.bending(gradient, "U", d2U) + parameters.bending(gradient, "F", d2F)
        return parameters.labelled(result)

    def coefficient_sensitivity(
        self, of: str | Sequence[str], start: Start = 0, **options: Unpack[Options]
    ) -> pd.DataFrame:
        """The sensitivity of statistics to each fitted vital-rate coefficient, through the kernel and the supplement.

        The life cycle must come from a function-based LefkoMat that has not been edited or averaged. The random effect
        of its own year or patch has the sensitivity of the intercept. In averaged models, a coefficient moves by the
        same amount in every candidate that has it.

        Args:
            of: The name of a statistic, or several.
            start: Where the life starts.
            options: See `statistic`. With `rewards="fitted"`, the distribution of fecundity moves too.

        Returns:
            A table of `statistic`, `rate` (surv, obs, size...), `coefficient` (with "zi:" before those of a zero part,
            and "dispersion" for an SD, θ or 1 / shape), `estimate`, `sensitivity` and `elasticity`.
        """
        gradients = {name: [self._gradient(name, start, own)] for name, own in share_options(of, options, "of").items()}
        return coefficient_table([self._cycle], gradients, options.get("rewards"))

    def _gradient(self, of: str, start: Start, options: Mapping[str, Any], wrt: Any = None) -> Gradient:
        return gradient_of(*self._ask(of, start, options, wrt), of)

    def _curvature(self, of: str, start: Start, options: Mapping[str, Any], wrt: Any) -> Curvature:
        return Curvature(*self._ask(of, start, options, wrt), of)

    def _ask(self, of: str, start: Start, options: Mapping[str, Any], wrt: Any) -> tuple[Statistic, Question]:
        statistic = look_up(of, options)
        warn_if_fit_is_held(of, wrt, options)
        return statistic, Question(self._cycle, start, options)
