"""life_history: the statistics of every matrix of a LefkoMat, in one table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..._checks import name_some, warn
from ..._parallel import parallel_map
from ...errors import ImmortalStageError, UndefinedWarning
from ...matrices._lefkomat import LefkoMat
from ._cycle import NEWBORN
from ._inputs import label_of, require_lefkomat
from ._sources import cycle_of
from ._states import Start, States, require_names
from ._statistics import STATISTICS, Options, Question, non_negative, share_options
from ._undefined import Undefined

DEFAULT_STATISTICS = (
    *("growth_rate", "net_reproductive_rate", "damping_ratio"),
    *("longevity_mean", "longevity_variance", "longevity_skewness"),
    *("lro_mean", "lro_variance", "lro_skewness"),
    *("first_reproduction_probability", "first_reproduction_mean_age"),
    *("cohort_generation_time", "replacement_time", "mean_parent_age"),
)


def life_history(
    mpm: LefkoMat | Sequence[LefkoMat],
    start: Start = NEWBORN,
    *,
    statistics: str | Sequence[str] = DEFAULT_STATISTICS,
    n_jobs: int | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Life-history statistics of all the matrices, with a row for each matrix and a column for each statistic.

    Each row treats its matrix as a constant environment. A statistic that a matrix does not have, as when a stage of
    a raw matrix never dies, is NaN, with a warning that names the matrix and the cause.

    Args:
        mpm: A LefkoMat, or a LefkoMatList, which adds the column `replicate` (counted from 1).
        start: Where a life starts, as in `LifeCycle`. The default, "newborn", is each matrix's own distribution of
            newborns F w / 1ᵀF w in its stable population, and so means the same for every kind of matrix.
        statistics: Names that `LifeCycle.statistic` takes. By default: λ, R0, the damping ratio; the mean, variance
            and skewness of longevity and of lifetime reproduction; the probability of and mean age at first
            reproduction; and the three generation times.
        n_jobs: The number of workers for a LefkoMatList. By default, all cores.
        options: `rewards`, `stage`, `age` or `offspring`, for the statistics that take them.
    """
    table = partial(_table, start=start, names=list(share_options(statistics, options, "statistics")), options=options)
    if not isinstance(mpm, list | tuple) or not mpm:
        return table((0, require_lefkomat(mpm)))
    replicates = list(enumerate(map(require_lefkomat, mpm), start=1))
    if len({tuple(one.state_names) for one in mpm}) > 1:
        require_names(start, options)
    return pd.concat(parallel_map(table, replicates, n_jobs=n_jobs), ignore_index=True)


def statistics_of(question: Question, names: Sequence[str], where: str) -> list[float]:
    """The value of each statistic, with one warning for each cause of NaN."""
    values, causes = [], dict[tuple[str, Any], list[str]]()
    for name in names:
        try:
            values.append(non_negative(float(STATISTICS[name].formula(question)), name))
        except (Undefined, ImmortalStageError) as cause:
            values.append(np.nan)
            causes.setdefault((str(cause).rstrip("."), getattr(cause, "category", UndefinedWarning)), []).append(name)
    for (reason, category), undefined in causes.items():
        warn(f"NaN is given for {name_some(undefined, most=4)}{where}: {reason}.", category)
    return values


def _table(numbered: tuple[int, LefkoMat], start: Start, names: list[str], options: Any) -> pd.DataFrame:
    replicate, mpm = numbered
    states, rows = States.of_lefkomat(mpm), []
    for position in range(len(mpm.U)):
        where = f" in {f'replicate {replicate}, ' * bool(replicate)}{label_of(mpm, position)}"
        rows.append(statistics_of(Question(cycle_of(mpm, position, states), start, options), names, where))
    table = pd.concat([mpm.labels.reset_index(drop=True), pd.DataFrame(rows, columns=names)], axis=1)
    if replicate:
        table.insert(0, "replicate", replicate)
    return table
