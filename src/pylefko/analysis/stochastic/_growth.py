"""The stochastic growth rate."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..._checks import warn
from ...errors import LefkoWarning
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ...matrices._storage import Matrix
from ..eigen._inputs import YesNo, checked, yes_no
from ..eigen._replicates import for_replicates, stacked
from ._environment import Seed, YearWeights, generator
from ._series import Series, Simulation, series_labels, simulation
from ._walk import BatchMeans, Walk


def slambda3(
    mpm: LefkoMat | LefkoMatList | Sequence[Matrix],
    times: int = 10000,
    historical: bool = False,
    tweights: YearWeights = None,
    force_sparse: YesNo = None,
    *,
    seed: Seed = None,
) -> pd.DataFrame:
    """The stochastic growth rate a = log λ_s: the long-run mean of log(N(t+1) / N(t)) over random years.

    A population that some sequence of its matrices wipes out has a = -inf, with a ProjectionWarning.

    Args:
        mpm: A LefkoMat of annual matrices, a LefkoMatList, or a list of matrices.
        times: The number of random years to average over, after a burn-in.
        historical: Whether a plain list holds historical matrices; a LefkoMat tells this itself. The growth rate is
            the same either way, and the answer is kept in the table's `attrs["historical"]`.
        tweights: The weight of each year, or a matrix of the weight of each year (row) after each year (column).
        force_sparse: Compute in sparse (True or "yes") or dense storage. By default the quicker is chosen.
        seed: Makes the random years repeatable, whatever the number of workers.

    Returns:
        A row for each patch and, with several patches, for each population's yearly means (patch "0"). `var` and `sd`
        describe the yearly log growth rates. `se` is the Monte Carlo standard error of `a`, by batch means; it says
        nothing of the sampling error in the matrices. A LefkoMatList adds the column `replicate`.
    """
    if isinstance(mpm, LefkoMatList):
        one = partial(slambda3, times=times, historical=historical, tweights=tweights, force_sparse=force_sparse)
        return stacked(for_replicates(one, mpm, generator(seed)))
    given = checked(mpm, "mpm", yes_no(force_sparse, "force_sparse"))
    historical = bool(yes_no(historical, "historical"))
    if historical and given.mpm is not None and not given.mpm.historical:
        warn("historical=True contradicts mpm, which is not historical and is analysed as it is.", LefkoWarning)
    run = simulation(given, True, times, tweights, seed)
    assert run is not None
    table = series_labels(run.series)
    table[["a", "var", "sd", "se"]] = [_log_growth(series, run) for series in run.series]
    table.attrs["historical"] = historical if given.mpm is None else given.mpm.historical
    return table


def _log_growth(series: Series, run: Simulation) -> list[float]:
    batches = [growth for _, growth in Walk(series, run, growth_only=True).forward()]
    if not all((growth > 0).all() for growth in batches):
        return [-np.inf, np.nan, np.nan, np.nan]
    logs, means = [np.log(growth) for growth in batches], BatchMeans()
    for batch in logs:
        means.add(batch.sum(), len(batch))
    variance = float(np.concatenate(logs).var(ddof=1)) if run.times > 1 else np.nan
    return [means.mean, variance, np.sqrt(variance), means.error]
