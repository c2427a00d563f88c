"""Stable structure and reproductive value, deterministic and stochastic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label
from ..._display import Summary
from ..._memory import require_memory
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ..stochastic._environment import Seed, YearWeights, generator
from ..stochastic._long_run import LongRun, long_run
from ..stochastic._series import simulation
from ._collapse import Pairs
from ._inputs import AnyMatrices, YesNo, checked, yes_no
from ._replicates import for_replicates, with_mean
from ._results import Result

_SHARE, _VALUE = "ss_prop", "rep_value"
_NEGLIGIBLE = 1e-10  # of a vector's length: such a reproductive value counts as 0, and cannot be the unit


@dataclass(frozen=True, eq=False, repr=False)
class StageTables(Result):
    """The stable structure or reproductive values of historical matrices.

    Attributes:
        hist: The table by pair of stages.
        ahist: The table by stage.
        projections: In a stochastic analysis, each patch's vector at every time (state by time, each summing to 1).
    """

    hist: pd.DataFrame
    ahist: pd.DataFrame
    projections: list[np.ndarray] | None = None

    def _overview(self) -> Summary:
        return Summary("By pair of stages, and by stage", (), {"hist": self.hist, "ahist": self.ahist})


def stablestage3(
    mats: AnyMatrices,
    stochastic: bool = False,
    times: int = 10000,
    tweights: YearWeights = None,
    seed: Seed = None,
    force_sparse: YesNo = "auto",
) -> Any:
    """The stable structure w, with A w = λ w, as shares that sum to 1.

    If λ is a repeated eigenvalue, one of the possible vectors is given, with an EigenWarning. A population with a
    periodic matrix cycles around this structure and does not settle on it.

    Args:
        mats: A LefkoMat, a LefkoMatList, a list of matrices or one matrix.
        stochastic: Give each patch's long-run mean structure when its annual matrices are drawn at random. Tables
            then have the Monte Carlo standard error in a column `se`.
        times: The number of random years to average over.
        tweights: The weight of each year, or a matrix of the weight of each year (row) after each year (column).
            One weight for each matrix gives every patch its own.
        seed: Makes the random years repeatable.
        force_sparse: Compute in sparse (True or "yes") or dense storage. By default the quicker is chosen.

    Returns:
        For a LefkoMat, a table with the shares in `ss_prop`; if it is historical, the tables `hist` and `ahist`.
        For a LefkoMatList, the fields `mean` and `summaries`. For one matrix, or a list analysed stochastically, a
        vector; for a list otherwise, a list of vectors.
    """
    return _analyse(_SHARE, stochastic, times, tweights, force_sparse, mats, seed)


def repvalue3(
    mats: AnyMatrices,
    stochastic: bool = False,
    times: int = 10000,
    tweights: YearWeights = None,
    seed: Seed = None,
    force_sparse: YesNo = "auto",
) -> Any:
    """The reproductive values v, with v A = λ v.

    As in lefko3, the deterministic values of a LefkoMat's states are relative to the smallest that is not 0, and all
    others to the first that is not 0. The value of a stage of a historical matrix is the mean over its pairs, weighted
    by the stable structure; it is 0 if the stable structure has no individuals in that stage. If λ is a repeated
    eigenvalue, one of the possible vectors is given, with an EigenWarning.

    Args:
        mats: A LefkoMat, a LefkoMatList, a list of matrices or one matrix.
        stochastic: Give each patch's long-run mean values when its annual matrices are drawn at random. Tables then
            have the Monte Carlo standard error in a column `se`.
        times: The number of random years to average over.
        tweights: The weight of each year, or a matrix of the weight of each year (row) after each year (column).
            One weight for each matrix gives every patch its own.
        seed: Makes the random years repeatable.
        force_sparse: Compute in sparse (True or "yes") or dense storage. By default the quicker is chosen.

    Returns:
        For a LefkoMat, a table with the values in `rep_value`; if it is historical, the tables `hist` and `ahist`.
        For a LefkoMatList, the fields `mean` and `summaries`. For one matrix, or a list analysed stochastically, a
        vector; for a list otherwise, a list of vectors.
    """
    return _analyse(_VALUE, stochastic, times, tweights, force_sparse, mats, seed)


def _analyse(
    column: str, stochastic: bool, times: int, tweights: YearWeights, force_sparse: YesNo, mats: Any, seed: Seed
) -> Any:
    if isinstance(mats, LefkoMatList):
        one = partial(_analyse, column, stochastic, times, tweights, force_sparse)
        return with_mean(for_replicates(one, mats, generator(seed)), mats, _mean)
    given = checked(mats, "mats", yes_no(force_sparse, "force_sparse"))
    mpm, pairs = given.mpm, Pairs.of(given.mpm)
    run = simulation(given, stochastic, times, tweights, seed, populations=False)
    if run is None:
        found = [LongRun(eigen.right[None], eigen.left[None], np.ones(1)) for eigen in given.eigens()]
        keys: dict[str, Any] = {"matrix": np.arange(1, len(found) + 1)}
    else:
        if pairs is not None:
            require_memory((len(run.series) + 1) * given.size * run.times, "The projections", "Lower `times`.")
        found = [long_run(series, run, column == _VALUE, keep=pairs is not None) for series in run.series]
        keys = {"matrix_set": np.arange(1, len(found) + 1), "poppatch": [series.poppatch for series in run.series]}
    by_smallest = run is None and mpm is not None
    by_state = [_estimate(column, batches, None, by_smallest) for batches in found]
    if mpm is None:
        vectors = [estimate[column] for estimate in by_state]
        return vectors[0] if given.single or stochastic else vectors
    table = _table(keys, _state_columns(mpm), by_state)
    if pairs is None:
        return table
    by_stage = [_estimate(column, batches, pairs, by_smallest=False) for batches in found]
    paths = [batches.path for batches in found if batches.path is not None]
    return StageTables(table, _table(keys, _columns(mpm.ahstages, "stage_id", "stage"), by_stage), paths or None)


def _estimate(column: str, batches: LongRun, pairs: Pairs | None, by_smallest: bool) -> dict[str, np.ndarray]:
    """The vector for the states, or for the stages if given `pairs`, with its standard error if it was simulated."""
    # The first row is the mean of all batches. Passing each batch through the same steps gives the error.
    right, left = (np.vstack([batches.weights @ rows, rows]) for rows in (batches.right, batches.left))
    if column == _SHARE:
        rows = right if pairs is None else pairs.shares(right)
    else:
        rows = _relative(left if pairs is None else pairs.values(left, right), by_smallest)
    if not batches.simulated:
        return {column: rows[0]}
    count = len(rows) - 1
    return {column: rows[0], "se": rows[1:].std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else rows[0] * np.nan}


def _relative(rows: np.ndarray, by_smallest: bool) -> np.ndarray:
    """Each row in units of one cell, chosen in the first row."""
    sizes = np.abs(rows[0])
    counted = sizes > _NEGLIGIBLE * np.linalg.norm(sizes)
    if not counted.any():
        return rows
    unit = np.where(counted, sizes, np.inf).argmin() if by_smallest else counted.argmax()
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(counted, rows / rows[:, [unit]], 0.0)


def _columns(table: pd.DataFrame, *names: str) -> dict[str, Any]:
    return {name: table[name].to_numpy() for name in names}


def _state_columns(mpm: LefkoMat) -> dict[str, Any]:
    if mpm.hstages is not None:
        return _columns(mpm.hstages, "stage_id_2", "stage_id_1", "stage_2", "stage_1")
    if mpm.agestages is None:
        return _columns(mpm.ahstages, "stage_id", "stage")
    columns = _columns(mpm.agestages, "age", "stage_id", "stage")
    names = [f"{as_label(age)} {stage}" for age, stage in zip(columns["age"], columns["stage"], strict=True)]
    return columns | {"agestage_id": np.arange(1, len(names) + 1), "agestage": names}


def _table(keys: dict[str, Any], states: dict[str, Any], estimates: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    count = len(next(iter(states.values())))
    return pd.DataFrame(
        {name: np.repeat(values, count) for name, values in keys.items()}
        | {name: np.tile(values, len(estimates)) for name, values in states.items()}
        | {name: np.concatenate([estimate[name] for estimate in estimates]) for name in estimates[0]}
    )


def _mean(results: Sequence[Any]) -> Any:
    if isinstance(results[0], StageTables):
        return StageTables(*(_mean([result[name] for result in results]) for name in ("hist", "ahist")))
    mean = results[0].copy()
    column = _SHARE if _SHARE in mean else _VALUE
    mean[column] = np.mean([table[column] for table in results], axis=0)
    if "se" in mean:
        mean["se"] = np.linalg.norm([table["se"] for table in results], axis=0) / len(results)
    return mean
