"""Sensitivity and elasticity, deterministic and stochastic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._memory import require_memory
from ...errors import ArgumentError
from ...matrices._lefkomat import LefkoMatList
from ...matrices._storage import Matrix
from ..stochastic._environment import Seed, YearWeights, generator
from ..stochastic._perturbation import stochastic_elasticities, stochastic_sensitivities
from ..stochastic._series import Simulation, series_labels, simulation
from ._collapse import Pairs
from ._derivatives import differentiable_eigen, elasticities, times_sensitivity
from ._inputs import AnyMatrices, Matrices, YesNo, checked, yes_no
from ._replicates import for_replicates, with_mean
from ._results import Effects, LefkoElas, LefkoSens, description

Found = tuple[Matrix, Matrix | None, Matrix | None]  # effects, the same collapsed to stages, and standard errors


def sensitivity3(
    mats: AnyMatrices,
    stochastic: bool = False,
    times: int = 10000,
    tweights: YearWeights = None,
    seed: Seed = None,
    sparse: YesNo = "auto",
    append_mats: bool = False,
    *,
    historical: bool = False,
    nonzero_only: bool = False,
) -> Any:
    """The sensitivity of the growth rate to each matrix cell.

    The deterministic sensitivity is ∂λ/∂a_ij = v_i w_j / (v·w). The stochastic one, of log λ_s, is the mean over time
    of v_i(t+1) w_j(t) / (v(t+1)·A(t) w(t)) (Caswell 2001, equations 9.14 and 14.97). Where λ is a repeated eigenvalue
    it has no derivative, and the result is NaN with an UndefinedWarning.

    Args:
        mats: A LefkoMat, a LefkoMatList, a list of matrices or one matrix.
        stochastic: Draw the annual matrices at random. The result then has a matrix for each patch and, with several
            patches, for each population's yearly means (patch "0").
        times: The number of random years.
        tweights: The weight of each year, or a matrix of the weight of each year (row) after each year (column).
        seed: Makes the random years repeatable.
        sparse: True or "yes" holds the result in sparse arrays. The values are the same.
        append_mats: Include the input's `A`, `U` and `F` in the result.
        historical: Put the results for a plain list in `h_sensmats`.
        nonzero_only: Give only the cells that are not zero in the matrix (in any year's, if stochastic). All n² cells
            of a large matrix may not fit in memory, and are then refused with a LimitError.

    Returns:
        A LefkoSens; for one matrix, a matrix; for a LefkoMatList, the fields `mean` and `summaries`.
    """
    find = partial(_sensitivities, nonzero_only=nonzero_only)
    return _analyse(LefkoSens, find, stochastic, times, tweights, sparse, append_mats, historical, mats, seed)


def elasticity3(
    mats: AnyMatrices,
    stochastic: bool = False,
    times: int = 10000,
    tweights: YearWeights = None,
    seed: Seed = None,
    sparse: YesNo = "auto",
    append_mats: bool = False,
    *,
    historical: bool = False,
) -> Any:
    """The elasticity of the growth rate to each matrix cell. The elasticities of a matrix sum to 1.

    The deterministic elasticity is a_ij v_i w_j / (λ v·w). The stochastic one is the mean over time of
    a_ij(t) v_i(t+1) w_j(t) / (v(t+1)·A(t) w(t)) (Caswell 2001, equations 9.72 and 14.99). Where λ is a repeated
    eigenvalue it has no derivative, and the result is NaN with an UndefinedWarning.

    Args:
        mats: A LefkoMat, a LefkoMatList, a list of matrices or one matrix.
        stochastic: Draw the annual matrices at random. The result then has a matrix for each patch and, with several
            patches, for each population's yearly means (patch "0").
        times: The number of random years.
        tweights: The weight of each year, or a matrix of the weight of each year (row) after each year (column).
        seed: Makes the random years repeatable.
        sparse: Hold the result in sparse (True or "yes") or dense arrays. By default it is held as the input is.
        append_mats: Include the input's `A`, `U` and `F` in the result.
        historical: Put the results for a plain list in `h_elasmats`.

    Returns:
        A LefkoElas; for one matrix, a matrix; for a LefkoMatList, the fields `mean` and `summaries`.
    """
    return _analyse(LefkoElas, _elasticities, stochastic, times, tweights, sparse, append_mats, historical, mats, seed)


def _analyse(
    result: type[Effects],
    find: Callable[[Matrices, Simulation | None], list[Found]],
    stochastic: bool,
    times: int,
    tweights: YearWeights,
    sparse: YesNo,
    append_mats: bool,
    historical: bool,
    mats: AnyMatrices,
    seed: Seed,
) -> Any:
    if isinstance(mats, LefkoMatList):
        one = partial(_analyse, result, find, stochastic, times, tweights, sparse, append_mats, historical)
        return with_mean(for_replicates(one, mats, generator(seed)), mats, _mean)
    given = checked(mats, "mats", yes_no(sparse, "sparse"))
    if given.single and (append_mats or historical):
        raise ArgumentError("append_mats and historical need a LefkoMat or a list. Put the one matrix in a list.")
    if historical and given.mpm is not None and not given.mpm.historical:
        raise ArgumentError("historical=True contradicts mats, which is not historical. Leave it out for a LefkoMat.")
    run = simulation(given, stochastic, times, tweights, seed)
    full, collapsed, errors = (list(column) for column in zip(*find(given, run), strict=True))
    if given.single:
        return full[0]
    fields = description(given.mpm, given.A, append_mats)
    if run is not None:
        fields |= {"se": errors, "labels": series_labels(run.series)}
    stage_level, pair_level = result._parts
    if collapsed[0] is not None:  # lefko3 collapses in the order of stage_id, and the table of stages must agree
        fields["ahstages"] = fields["ahstages"].sort_values("stage_id", ignore_index=True)
        return result(**{pair_level: full, stage_level: collapsed}, **fields)
    return result(**{pair_level if historical else stage_level: full}, **fields)


def _sensitivities(given: Matrices, run: Simulation | None, nonzero_only: bool) -> list[Found]:
    pairs = Pairs.of(given.mpm, by_id=True)
    if not nonzero_only:
        copies = len(given.A) if run is None else 2 * len(run.series) + 3
        what = f"The sensitivities to all {given.size:,} × {given.size:,} cells"
        require_memory((2 if given.as_sparse else 1) * copies * given.size**2, what, "Use nonzero_only=True.")
    store = given.stored_alike if nonzero_only or given.as_sparse else np.asarray
    if run is not None:
        found = [stochastic_sensitivities(series, run, pairs, nonzero_only) for series in run.series]
        return [(store(full), collapsed, store(errors)) for full, collapsed, errors in found]
    found = []
    for matrix, name in zip(given.A, given.names, strict=True):
        eigen = differentiable_eigen(matrix, name, given.as_sparse)
        full = times_sensitivity(matrix != 0, eigen) if nonzero_only else np.outer(eigen.left, eigen.right)
        collapsed = pairs and np.outer(pairs.values(eigen.left, eigen.right), pairs.shares(eigen.right))
        found.append((store(full), collapsed, None))
    return found


def _elasticities(given: Matrices, run: Simulation | None) -> list[Found]:
    pairs = Pairs.of(given.mpm, by_id=True)
    if run is not None:
        found = [tuple(map(given.stored_alike, stochastic_elasticities(series, run))) for series in run.series]
    else:
        found = [
            (given.stored_alike(elasticities(matrix, differentiable_eigen(matrix, name, given.as_sparse))), None)
            for matrix, name in zip(given.A, given.names, strict=True)
        ]
    return [(full, pairs and pairs.elasticities(full), errors) for full, errors in found]


def _mean(results: Sequence[Any]) -> Any:
    def across(name: str) -> list[tuple[Matrix, ...]]:
        return list(zip(*(result[name] for result in results), strict=True))

    first, count = results[0], len(results)
    held = [name for name in first._parts if first[name] is not None]
    fields = {name: [sum(group) / count for group in across(name)] for name in held}
    if first.se is not None:
        fields["se"] = [sum(error * error for error in group) ** 0.5 / count for group in across("se")]
    return replace(first, A=None, U=None, F=None, **fields)
