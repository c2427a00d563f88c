"""The rows of an hfv frame as the arrays that raw matrices count."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, column_name, is_missing, numeric_column, suggest, warn
from ...census._columns import require_rows
from ...census._staging import NOT_ALIVE, Staging
from ...errors import ArgumentError, ColumnError, DataError, DataWarning, StageError

Arguments = Mapping[str, Any]

DEAD = -1  # in place of a stage, for the dead and for those not yet present
NEXT, NOW, BEFORE = 0, 1, 2  # the order in which arguments list their columns

_USUAL_STEMS = {"stages": "stage", "alive": "alive", "fec": "feca", "size": "sizea", "sizeb": "sizeb", "sizec": "sizec"}
_USUAL_STEMS |= {"obsst": "obsstatus", "repst": "repstatus", "matst": "matstatus"}
_NO_STAGE = (NOT_ALIVE, "Dead")


@dataclass(frozen=True, eq=False)
class Records:
    """The rows of a frame whose individual is alive at t and is not censored."""

    frame: pd.DataFrame
    rows: np.ndarray
    given: Arguments
    times: int  # 3 if historical, else 2

    @classmethod
    def of(cls, frame: pd.DataFrame, given: Arguments, times: int) -> Records:
        everyone = cls(require_rows(frame), np.arange(len(frame)), given, times)
        for argument in _USUAL_STEMS:
            if everyone.is_chosen(argument):
                for time in range(times):
                    everyone.column(argument, time)
        keep = everyone.status("alive", NOW)
        if given["censor"]:
            keep &= _uncensored(frame, given["censorcol"], given["censorkeep"])
        if not keep.any():
            raise DataError("No row of data is alive at time t and uncensored. Check alive and censorkeep.")
        return cls(frame, np.flatnonzero(keep), given, times)

    def is_chosen(self, argument: str) -> bool:
        """Whether an argument names other columns than its usual ones."""
        columns = as_list(self.given.get(argument))
        return bool(columns) and (len(columns) < self.times or columns != _usual(argument)[: len(columns)])

    def column(self, argument: str, time: int) -> Any:
        columns = as_list(self.given.get(argument)) or _usual(argument)
        if not self.times <= len(columns) <= 3:
            order = "t+1, t and t-1" if self.times == 3 else "t+1 and t"
            raise ArgumentError(f"{argument} must name {self.times} columns, for the times {order}.")
        return column_name(self.frame, columns[time], argument)

    def numbers(self, argument: str, time: int) -> np.ndarray:
        return numeric_column(self.frame, self.column(argument, time))[self.rows]

    def status(self, argument: str, time: int) -> np.ndarray:
        values = self.numbers(argument, time)
        self.require((values == 0) | (values == 1), values, self.column(argument, time), "0 or 1")
        return values == 1

    def require(self, holds: np.ndarray, values: np.ndarray, column: Any, demand: str) -> None:
        for wrong in np.flatnonzero(~holds)[:1]:
            raise DataError(f"Column {column!r} must hold {demand}, but {self.place(wrong)} holds {values[wrong]:g}.")

    def place(self, record: int) -> str:
        return f"row {self.rows[record] + 1} (counted from 1)"

    def ages(self) -> np.ndarray:
        column = column_name(self.frame, self.given["agecol"] or "obsage", "agecol")
        ages = numeric_column(self.frame, column)[self.rows]
        self.require(np.isfinite(ages) & (ages >= 0) & (ages == np.floor(ages)), ages, column, "whole ages from 0")
        return ages.astype(int)

    def warn_of_undated(self) -> None:
        """`verticalize3` starts the age afresh outside the span of an individual's sightings."""
        if (self.given["agecol"] or "obsage") == "obsage" and "lastseen" in self.frame:
            last_seen = numeric_column(self.frame, "lastseen")[self.rows]
            undated = np.flatnonzero(last_seen == 0)
            if 0 < undated.size < len(last_seen):
                warn(
                    f"{undated.size:,} records, first in {self.place(undated[0])}, lie before an individual's first "
                    "size or after its last (lastseen is 0), so obsage is not their age. Correct it, or use agecol.",
                    DataWarning,
                )

    def fecundity(self, time: int, breeding: np.ndarray) -> np.ndarray:
        """Each record's offspring. A missing value counts as none, which is suspect in a breeding individual."""
        values, column = self.numbers("fec", time), self.column("fec", time)
        self.require(~(values < 0) & ~np.isinf(values), values, column, "finite numbers of at least 0")
        unknown = np.flatnonzero(np.isnan(values) & breeding)
        if unknown.size:
            warn(
                f"Column {column!r} is empty for {unknown.size:,} reproductive records, first in "
                f"{self.place(unknown[0])}. They count as having no offspring; censor them if that is not meant.",
                DataWarning,
            )
        return np.nan_to_num(values)

    def individuals(self) -> int:
        if self.given["indivcol"] is None and "individ" not in self.frame:
            return 0
        column = column_name(self.frame, self.given["indivcol"] or "individ", "indivcol")
        return len(pd.unique(pd.factorize(self.frame[column])[0][self.rows]))

    def stages(self, names: list[str]) -> list[np.ndarray]:
        """For each time, every record's stage as a position in `names`, or DEAD."""
        if as_list(self.given["stages"]) or self._has_stage_names():
            return [self._named_stages(time, names) for time in range(self.times)]
        return self._assigned_stages(names)

    def _has_stage_names(self) -> bool:
        columns = _usual("stages")[: self.times]
        return all(name in self.frame for name in columns) and any(map(as_label, self.frame["stage2"].unique()))

    def _named_stages(self, time: int, names: list[str]) -> np.ndarray:
        column = self.column("stages", time)
        codes, labels = label_codes(self.frame[column], self.rows)
        stages = pd.Index(names).get_indexer(labels)[codes]
        alive = self.status("alive", time)
        for record in np.flatnonzero(alive & (stages == DEAD))[:1]:
            label = labels[codes[record]]
            remedy = "Assign stages with verticalize3." if label in ("", *_NO_STAGE) else suggest(label, names)
            raise StageError(
                f"Column {column!r} gives a living individual the stage {label!r} in {self.place(record)}, and the "
                f"stageframe has no such stage. {remedy}"
            )
        for record in np.flatnonzero(~alive & (stages != DEAD))[:1]:
            warn(
                f"Column {column!r} gives a stage to individuals that {self.column('alive', time)!r} says are not "
                f"alive, first in {self.place(record)}. They are counted as not alive.",
                DataWarning,
            )
        return np.where(alive, stages, DEAD)

    def _assigned_stages(self, names: list[str]) -> list[np.ndarray]:
        frame = self.given["stageframe"].rename(columns=lambda name: str(name).removeprefix("original_"))
        metrics = "abc" if self._uses_metric(frame, "c") else "ab" if self._uses_metric(frame, "b") else "a"
        staging = Staging.from_arguments(frame, f"size{metrics}", self.given["NRasRep"], NOasObs=False)
        position = np.append(DEAD, pd.Index(names).get_indexer(staging.names))
        stages = []
        for time in range(self.times):
            sizes = zip(staging.edges, metrics, strict=True)
            traits = {name: np.nan_to_num(self.numbers(f"size{letter.strip('a')}", time)) for name, letter in sizes}
            traits |= {f"{stem}status": self.status(f"{stem}st", time) for stem in ("rep", "obs", "mat")}
            numbers = staging.assign(traits) * self.status("alive", time)
            for record in np.flatnonzero(numbers < 0)[:1]:
                reason = staging.explain({name: values[[record]] for name, values in traits.items()})
                raise StageError(f"By the column {self.column('size', time)!r}, {self.place(record)} {reason}")
            stages.append(position[numbers])
        return stages

    def _uses_metric(self, stageframe: pd.DataFrame, letter: str) -> bool:
        return bool(as_list(self.given[f"size{letter}"])) or stageframe[f"size_{letter}"].nunique() > 1


def label_codes(column: pd.Series, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The labels in some rows of a column, and each row's position among them."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    labels, merged = np.unique([as_label(value) for value in values], return_inverse=True)
    return merged[codes[rows]], labels.tolist()


def _usual(argument: str) -> list[str]:
    return [f"{_USUAL_STEMS[argument]}{time}" for time in (3, 2, 1)]


def _uncensored(frame: pd.DataFrame, column: Any, keep: Any) -> np.ndarray:
    if column is None:
        raise ColumnError("censor=True needs censorcol.")
    codes, labels = label_codes(frame[column_name(frame, column, "censorcol")], np.arange(len(frame)))
    wanted = "" if is_missing(keep) else as_label(keep)
    if wanted not in labels:
        raise DataError(f"censorkeep={keep!r} never occurs in the column {column!r}, so no row would be kept.")
    return codes == labels.index(wanted)
