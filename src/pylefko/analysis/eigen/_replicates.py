"""Analyses of a LefkoMatList: one for each bootstrap replicate, in parallel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import warn
from ..._display import Summary
from ..._parallel import parallel_map
from ...errors import ArgumentError, LefkoError, UndefinedWarning
from ...matrices._lefkomat import LefkoMatList
from ...matrices.editing._common import require_mpm
from ._results import Result


@dataclass(frozen=True, eq=False, repr=False)
class Replicates(Result):
    """An analysis of each bootstrap replicate.

    Attributes:
        mean: The mean of the results, or None if the replicates differ in their states or labels.
        summaries: The result for each replicate.
    """

    mean: Any
    summaries: list[Any]

    def _overview(self) -> Summary:
        return Summary(f"Results for {len(self.summaries):,} replicates", ("Their mean:", repr(self.mean)))


def for_replicates(
    function: Callable[..., Any], mats: LefkoMatList, rng: np.random.Generator | None = None, **each: Sequence[Any]
) -> list[Any]:
    """`function` of each replicate, with its own item of every list in `each`.

    Given `rng`, each also gets its own `seed`, whatever the number of workers.
    """
    if not mats:
        raise ArgumentError("The LefkoMatList holds no replicates.")
    if rng is not None:
        each["seed"] = rng.spawn(len(mats))
    tasks = [
        (k + 1, require_mpm(mpm, f"Replicate {k + 1}"), {name: items[k] for name, items in each.items()})
        for k, mpm in enumerate(mats)
    ]
    return list(parallel_map(partial(_call, function), tasks))


def with_mean(results: list[Any], mats: LefkoMatList, average: Callable[[Sequence[Any]], Any]) -> Replicates:
    """The results with their mean, which needs the same states and labels in every replicate."""
    layouts = [(mpm.state_names, mpm.labels.to_numpy().tolist()) for mpm in mats]
    odd = next((number for number, layout in enumerate(layouts, start=1) if layout != layouts[0]), None)
    if odd is None:
        return Replicates(average(results), results)
    warn(f"Replicates 1 and {odd} differ in their states, patches or years, so `mean` is None.", UndefinedWarning)
    return Replicates(None, results)


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The replicates' tables as one, with a first column `replicate` counted from 1."""
    joined = pd.concat(tables, ignore_index=True)
    joined.insert(0, "replicate", np.repeat(np.arange(1, len(tables) + 1), [len(table) for table in tables]))
    return joined


def _call(function: Callable[..., Any], task: tuple[int, Any, dict[str, Any]]) -> Any:
    number, mpm, options = task
    try:
        return function(mpm, **options)
    except LefkoError as error:
        raise type(error)(f"Replicate {number}: {error}") from None
