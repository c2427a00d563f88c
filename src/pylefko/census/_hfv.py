"""From a panel to an hfv frame: one row for each individual and occasion t, with its state at t-1, t and t+1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_label, suggest, warn
from ..errors import DataError, DataWarning, StageError
from ..stages._stageframe import require_stageframe
from ._density import neighbour_counts
from ._panel import Arrays, Options, Panel
from ._staging import NO_MATCH, NOT_ALIVE, Staging

TIMES = (1, 2, 3)
NOT_OBSERVED = "NotObserved"

# In the order of the frame. `reduce` drops those of the first set that never vary.
_REDUCIBLE = (
    *("xpos", "ypos", "sizea", "sizeb", "sizec", "sizeadded", "repstra", "repstrb", "repstradded"),
    *("feca", "fecb", "fecadded", "indcova", "indcovb", "indcovc", "censor", "juvgiven"),
)
_STATUSES = ("obsstatus", "repstatus", "fecstatus", "matstatus", "alive")


@dataclass(frozen=True, eq=False)
class Rows:
    """The candidate rows of an hfv frame, in order.

    Attributes:
        individual: Each row's individual in the panel.
        occasion: Its occasion t.
        source: The row of the field table (from 0) that holds its identity.
        rowid: The number by which the frame refers to that row.
        labels: The field table's `popid`, `patchid` and `individ`, where given.
        unlabelled: What stands for a label that was not given.
    """

    individual: np.ndarray
    occasion: np.ndarray
    source: np.ndarray
    rowid: np.ndarray
    labels: Mapping[str, pd.Series | None]
    unlabelled: str = ""

    def where(self, keep: np.ndarray) -> Rows:
        arrays = (values[keep] for values in (self.individual, self.occasion, self.source, self.rowid))
        individual, occasion, source, rowid = arrays
        return Rows(individual, occasion, source, rowid, self.labels, self.unlabelled)


def hfv_frame(panel: Panel, rows: Rows, options: Options, keep: float, censored_at: tuple[int, ...]) -> pd.DataFrame:
    """Drop the rows of the dead and the censored, assign stages, and lay out the columns.

    A row is censored unless its censor variable is `keep` at each of the times `censored_at` that the census covers.
    """
    if not options.keep_dead:
        rows = rows.where(_at(panel, "alive", rows, 2))
    if options.censor:
        kept = [(_at(panel, "censor", rows, time) == keep) | (rows.occasion + time < 2) for time in censored_at]
        rows = rows.where(np.all(kept, axis=0))
    if len(rows.source) == 0:
        raise DataError("No individual is alive and uncensored before the last occasion. Check the column arguments.")
    columns = _identity_columns(panel, rows, options)
    stages = _assigned_stages(panel, rows, options.staging, options) if options.staging else {}
    for time in TIMES:
        for variable in (*_REDUCIBLE, *_STATUSES):
            if not options.reduce or variable in _STATUSES or _varies(panel, variable, time):
                values = _at(panel, variable, rows, time)
                name = variable.replace("added", f"{time}added") if "added" in variable else f"{variable}{time}"
                columns[name] = values.astype(int) if values.dtype == bool else values
        columns[f"stage{time}"], columns[f"stage{time}index"] = stages.get(time) or _given_stages(panel, rows, time)
    if options.staging:
        columns["matstatus1"] *= columns["alive1"]
    elif "stage" in panel.states and options.stageframe is not None:
        _check_given_stages(columns, options.stageframe)
    if options.spacing is not None:
        x = np.where(columns["alive2"] == 1, _at(panel, "xpos", rows, 2), np.nan)
        columns["density"] = neighbour_counts(x, _at(panel, "ypos", rows, 2), rows.occasion, options.spacing)
    return pd.DataFrame(columns, copy=False)


def _at(panel: Panel, variable: str, rows: Rows, time: int) -> np.ndarray:
    """A variable at time 1 (t-1), 2 (t) or 3 (t+1) of each row."""
    values = panel.states[variable][rows.individual, rows.occasion + (time - 2)]
    if time == 1:
        opening = rows.occasion == 0
        before = panel.before.get(variable, 0)
        values[opening] = before[rows.individual[opening]] if isinstance(before, np.ndarray) else before
    return values


def _varies(panel: Panel, variable: str, time: int) -> bool:
    values = panel.states[variable]
    values = values[:, :-2] if time == 1 else values[:, :-1] if time == 2 else values[:, 1:]
    reference = np.ravel(panel.before.get(variable, 0))[0] if time == 1 else values[0, 0]
    return bool((~pd.isna(values) if pd.isna(reference) else values != reference).any())


def _identity_columns(panel: Panel, rows: Rows, options: Options) -> dict[str, Any]:
    first, last = panel.first_seen[rows.individual], panel.last_seen[rows.individual]
    # Outside the span of its sightings an individual has no dates, which lefko3 writes as 0.
    dated = (first <= rows.occasion) & (rows.occasion <= last)
    columns: dict[str, Any] = {"rowid": rows.rowid}
    for name, labels in rows.labels.items():
        blank = np.full(len(dated), rows.unlabelled, dtype=object)
        columns[name] = blank if labels is None else labels.array.take(rows.source)
    return columns | {
        "year2": panel.first_year + rows.occasion,
        "firstseen": dated * (panel.first_year + first),
        "lastseen": dated * (panel.first_year + last),
        "obsage": dated * (rows.occasion - first) + options.age_offset,
        "obslifespan": dated * (last - first),
    }


def _assigned_stages(
    panel: Panel, rows: Rows, staging: Staging, options: Options
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """The name and number of each row's stage at each time."""
    names = np.array([NO_MATCH, NOT_ALIVE, *staging.names], dtype=object)
    stages = {}
    problems = []
    for time in (2, 3, 1):
        records: Arrays = {name: _at(panel, name, rows, time) for name in (*staging.edges, *staging.statuses)}
        for name in staging.edges:
            records[name] = np.nan_to_num(records[name])
        numbers = staging.assign(records) * _at(panel, "alive", rows, time)
        stages[time] = names[np.maximum(numbers, -1) + 1], np.maximum(numbers, 0)
        for row in np.flatnonzero(numbers < 0)[:1]:
            reason = staging.explain({name: values[[row]] for name, values in records.items()})
            problems.append(f"{_describe(rows, row)} in {panel.first_year + rows.occasion[row] + time - 2} {reason}")
    if problems and not options.keep_dead:
        raise StageError(f"{problems[0]} To see every such row, pass a2check=True and call summary_hfv on the result.")
    if problems and not options.quiet:
        warn(f"{problems[0]} Such records have the stage {NO_MATCH!r}; summary_hfv lists them.", DataWarning)
    return stages


def _describe(rows: Rows, row: int) -> str:
    place = f"row {rows.source[row] + 1}, counted from 1"
    individuals = rows.labels["individ"]
    if individuals is None:
        return f"The individual in {place},"
    return f"Individual {as_label(individuals.iloc[rows.source[row]])!r} ({place})"


def _given_stages(panel: Panel, rows: Rows, time: int) -> tuple[np.ndarray, np.ndarray]:
    count = len(rows.source)
    names = _at(panel, "stage", rows, time) if "stage" in panel.states else np.full(count, "", dtype=object)
    return names, np.zeros(count, dtype=int)


def _check_given_stages(columns: Mapping[str, np.ndarray], stageframe: pd.DataFrame) -> None:
    known = [as_label(name) for name in require_stageframe(stageframe, "stageassign")["stage"].tolist()]
    for time in TIMES:
        for name in map(as_label, pd.unique(columns[f"stage{time}"][columns[f"alive{time}"] == 1])):
            if name not in (*known, "", NOT_ALIVE, NOT_OBSERVED):
                raise StageError(
                    f"The census gives the stage {name!r}, which stageassign lacks. {suggest(name, known)}"
                )
