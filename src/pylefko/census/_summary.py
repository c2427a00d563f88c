"""A first look at an hfv frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._checks import column_name, name_some, require_frame
from .._display import Summary
from ._hfv import TIMES
from ._staging import NO_MATCH, NOT_ALIVE


def summary_hfv(
    object: pd.DataFrame | Sequence[pd.DataFrame],
    popid: str = "popid",
    patchid: str = "patchid",
    individ: str = "individ",
    year2id: str = "year2",
    full: bool = False,
    err_check: bool = True,
) -> Summary:
    """Count what an hfv frame holds, and find its rows without a proper stage.

    Args:
        object: An hfv frame, or the replicates from `bootstrap3`.
        popid: The column of populations.
        patchid: The column of patches.
        individ: The column of identities.
        year2id: The column of years.
        full: Add a table `variables` that describes every column.
        err_check: Look for rows whose stage is "NoMatch", or is "NotAlive" although the individual is alive.

    Returns:
        A summary with the tables `counts` (one row for each frame), `problems` (None if there are none) and
        `variables`. For replicates, each table starts with the replicate's number.
    """
    arguments = {"popid": popid, "patchid": patchid, "individ": individ, "year2id": year2id}
    several = isinstance(object, list | tuple) and len(object) > 0
    frames = [require_frame(frame, "object") for frame in (object if several else [object])]

    def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
        if not several:
            return tables[0]
        return pd.concat(tables, keys=range(1, len(tables) + 1), names=["replicate"]).reset_index(level=0)

    counts = joined([_counts(frame, arguments) for frame in frames])
    means = ", ".join(f"{name}: {value:,.6g}" for name, value in counts.mean().items() if name != "replicate")
    notes = [f"Means over the frames. {means.capitalize()}."] if several else []
    problems = joined([_problem_rows(frame) for frame in frames]) if err_check else None
    if problems is not None and len(problems):
        notes.append(f"{len(problems):,} rows have no proper stage, at the index {name_some(problems.index)}.")
    else:
        problems = None
    variables = joined([frame.describe(include="all").T for frame in frames]) if full else None
    title = f"{len(frames):,} hfv frames" if several else "hfv frame"
    return Summary(title, tuple(notes), {"counts": counts, "problems": problems, "variables": variables})


def _counts(frame: pd.DataFrame, arguments: Mapping[str, str]) -> pd.DataFrame:
    distinct = [frame[column_name(frame, column, name)].nunique(dropna=False) for name, column in arguments.items()]
    columns = ["rows", "variables", "populations", "patches", "individuals", "years"]
    return pd.DataFrame([[*frame.shape, *distinct]], columns=columns)


def _problem_rows(frame: pd.DataFrame) -> pd.DataFrame:
    wrong = np.zeros(len(frame), dtype=bool)
    for time in TIMES:
        stage, alive = (frame[column_name(frame, f"{name}{time}", "err_check")] for name in ("stage", "alive"))
        wrong |= (stage.isin([NO_MATCH]) | (stage.isin([NOT_ALIVE]) & alive.isin([1]))).to_numpy()
    return frame[wrong]
