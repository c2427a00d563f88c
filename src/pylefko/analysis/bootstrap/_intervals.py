"""bootstrap_intervals: resample, search, build and summarise, in one call."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import closing
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..._checks import finite_number, flag, require_frame, warn, whole_number
from ..._parallel import parallel_map, progress_bar, shared_with_workers
from ...errors import ArgumentError, DataWarning, LefkoWarning
from ..lifecycle._cycle import NEWBORN
from ..lifecycle._states import Start, require_names
from ..lifecycle._statistics import Options
from ._analysis import Analysis, Builder, Search
from ._replicate import Job, Outcome, run_batch
from ._result import BootstrapIntervals, collect
from ._statistics import Statistics, Wanted

_FEWEST_BATCHES = 128  # enough to keep a cluster busy
_LARGEST_BATCH = 16


def bootstrap_intervals(
    data: pd.DataFrame,
    search: Mapping[str, Any] | None = None,
    build: Mapping[str, Any] | None = None,
    *,
    builder: str | Builder | None = None,
    statistics: Wanted = "lambda",
    matrices: str = "both",
    replicates: int = 1000,
    level: float = 0.95,
    resample: Mapping[str, Any] | None = None,
    seed: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    quiet: bool = False,
    start: Start = NEWBORN,
    **options: Unpack[Options],
) -> BootstrapIntervals:
    """Percentile intervals for λ or other statistics, from repeating the whole analysis on resampled individuals.

    Each replicate draws individuals within patches as `bootstrap3` does, chooses its own models and builds its own
    matrices, of which only the statistics are kept. The intervals cover the sampling of individuals and the choice of
    models. They take the years, the patches and the supplement as given.

    A replicate that fails, or lacks a year or patch, is listed in `problems`, and each interval counts the replicates
    behind it. The warnings of the replicates are tallied in `warnings`.

    Args:
        data: The hfv frame.
        search: The arguments of `modelsearch`, without `data`. None for raw matrices.
        build: The arguments of the builder, without `data` and `modelsuite`.
        builder: A builder or its name: `flefko2`, `flefko3`, `aflefko2`, `fleslie`, `rlefko2`, `rlefko3`, `arlefko2`,
            `rleslie` or `mpm_create`. By default `flefko3` after a historical search, `flefko2` after an ahistorical
            one, and `rlefko2` without a search.
        statistics: One or a list of: "lambda"; a name that `life_history` takes; a function; a dict of functions by
            name. A function gets the LefkoMat of annual matrices. It returns a number, a dict or Series of numbers, or
            a table of numbers with `pop`, `patch` or `year2`, as `lambda3` does.
        matrices: Whose named statistics to take: the "annual" matrices', the "mean" ones' (see `lmean`), or "both".
        replicates: The number of replicates.
        level: The nominal coverage.
        resample: Arguments of `bootstrap3` that say how to draw. The columns of individuals and patches default to
            those in `search` or `build`.
        seed: Makes the result repeatable, whatever the number of workers.
        n_jobs: The number of worker processes; all cores by default.
        quiet: Show no progress bar.
        start: Where a life starts, as in `life_history`.
        options: `rewards`, `stage`, `age` or `offspring`, for the statistics that take them.
    """
    if isinstance(data, list):
        raise ArgumentError("data must be the hfv frame itself, not a list: bootstrap_intervals draws the replicates.")
    data, quiet = require_frame(data, "data"), flag(quiet, "quiet")
    replicates = whole_number(replicates, "replicates", minimum=2)
    if not 0 < finite_number(level, "level") < 1:
        raise ArgumentError(f"level must be between 0 and 1, not {level!r}.")
    wanted = Statistics.from_arguments(statistics, matrices, start, dict(options))
    if isinstance(build, Mapping) and build.get("reduce"):
        require_names(start, options)
    searching = None if search is None else Search.from_arguments(data, search, n_jobs, quiet)
    job, census = Job.with_estimates(Analysis.from_arguments(data, searching, builder, build, resample, seed), wanted)
    result = collect(job, census, _outcomes(job, replicates, n_jobs, quiet), float(level))
    _warn_of_doubts(result)
    return result


def _outcomes(job: Job, replicates: int, n_jobs: int | None, quiet: bool) -> list[Outcome]:
    size = min(math.ceil(replicates / _FEWEST_BATCHES), _LARGEST_BATCH)
    outcomes: list[Outcome] = []
    with shared_with_workers(job) as shared, progress_bar(replicates, "Replicates", quiet) as bar:
        batches = [(shared, range(first, min(first + size, replicates))) for first in range(0, replicates, size)]
        # Closing stops the workers at once if Ctrl-C lands in this loop.
        with closing(parallel_map(run_batch, batches, n_jobs=n_jobs, prefer="processes")) as finished:
            for batch in finished:
                outcomes += batch
                bar.update(len(batch))
    return outcomes


def _warn_of_doubts(result: BootstrapIntervals) -> None:
    needed = math.ceil(round(2 / (1 - result.level), 6)) - 1
    if result.replicates < needed:
        warn(
            f"{result.replicates} replicates are too few for {100 * result.level:g}% intervals, which are therefore "
            f"just their range, and too narrow. Use at least {needed}, and better {25 * (needed + 1):,}.",
            LefkoWarning,
        )
    if len(result.problems):
        number, _, reason = result.problems.iloc[0]
        warn(
            f"{result.problems['replicate'].nunique():,} of {result.replicates:,} replicates lack some values, so "
            f"intervals rest on as few as {result.intervals['replicates'].min():,} and may be biased. `problems` has "
            f"the reasons. In replicate {number}: {reason}",
            DataWarning,
        )
    if len(result.warnings):
        commonest = result.warnings.drop_duplicates("category").itertuples(index=False)
        examples = [
            f"{category} in {count:,} of {result.replicates:,}: {text}" for category, count, _, text in commonest
        ]
        warn(
            "The replicates gave warnings, which `warnings` tallies. The commonest of each kind: " + " ".join(examples),
            LefkoWarning,
        )
