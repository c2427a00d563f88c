"""The rows and columns of an hfv frame that inform each vital rate."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, column_name, name_some, numeric_column, require_frame, suggest
from ...errors import ArgumentError, DataError, StageError
from .._rates import Rate
from ._layout import Layout

_STAGES_WITHOUT_GROUP = ("notalive", "dead", "almostborn")


class Transitions:
    """An hfv frame read as arrays, each column once. Columns in `labels` are categories; the rest are numbers."""

    def __init__(
        self, frame: pd.DataFrame, layout: Layout, labels: Collection[str], derived: Mapping[str, np.ndarray]
    ) -> None:
        self._frame = frame
        self._layout = layout
        self._labels = labels
        self._derived = derived
        self._numbers: dict[str, np.ndarray] = {}
        self._levels: dict[str, list[str]] = {}
        self._in_study = self._with_status(self._uncensored(), layout.column("surv2"))
        if not self._in_study.any():
            raise DataError(f"No row is alive at time t: column {layout.column('surv2')!r} never holds 1.")
        self._juvenile = self._juveniles()

    def numbers(self, column: str) -> np.ndarray:
        """A column as floats, NaN where missing. Categories are numbered in sorted order."""
        if column not in self._numbers:
            self._numbers[column] = self._read(column)
        return self._numbers[column]

    def levels(self, column: str) -> tuple[str, ...]:
        """The sorted labels of a column of categories."""
        self.numbers(column)
        return tuple(self._levels[column])

    def eligible(self, rate: Rate) -> np.ndarray:
        """The rows on which a rate is defined, as a mask: each rate is conditional on those before it."""
        layout = self._layout
        rows = self._in_study & (self._juvenile == rate.juvenile)
        if rate.process == "fec":
            conditions = [f"repst{layout.fectime}"] if layout.estimates("repst") else []
        elif rate.process == "obs" or (rate.process == "matst" and layout.independent_maturity):
            conditions = ["surv3"]
        elif rate.process == "surv":
            conditions = []
        else:
            conditions = ["surv3", "obs3"] if layout.estimates("obs") else ["surv3"]
        for role in conditions:
            rows = self._with_status(rows, layout.column(role))
        if rate.name == "jrepst" and layout.estimates("matst") and not layout.independent_maturity:
            immature = self.numbers(layout.column("matst3")) == 0
            if not (rows & immature & self._is_one(layout.response(rate))).any():  # only the mature reproduce
                rows = rows & ~immature
        return rows

    def table(self, rows: np.ndarray, columns: Iterable[str]) -> pd.DataFrame:
        """The rows at these positions, sorted by their contents so that no result depends on the frame's order."""
        columns = list(dict.fromkeys(columns))
        rows = rows[np.lexsort([self.numbers(column)[rows] for column in reversed(columns)])]
        values = {
            column: (self._raw(column) if column in self._labels else self.numbers(column))[rows] for column in columns
        }
        return pd.DataFrame(values, index=self._frame.index[rows])

    def refuse(self, column: str, bad: np.ndarray, problem: str) -> None:
        """Raise a DataError that names the first row of the mask `bad`, if there is one."""
        rows = np.flatnonzero(bad)
        if rows.size:
            value = self.numbers(column)[rows[0]]
            others = f" ({rows.size:,} such rows in all)" if rows.size > 1 else ""
            raise DataError(
                f"Column {column!r} holds {value:g} in row {rows[0] + 1} (counted from 1){others}. {problem}"
            )

    def _raw(self, column: str) -> Any:
        if column in self._derived:
            return self._derived[column]
        series = self._frame[column]
        return series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array

    def _read(self, column: str) -> np.ndarray:
        if column not in self._derived:
            column_name(self._frame, column, "data")
        if column in self._labels:
            codes, levels = pd.factorize(self._raw(column), sort=True)
            self._levels[column] = [as_label(level) for level in levels]
            return np.where(codes < 0, np.nan, codes)
        return self._derived[column] if column in self._derived else numeric_column(self._frame, column)

    def _is_one(self, column: str) -> np.ndarray:
        return self.numbers(column) == 1

    def _with_status(self, rows: np.ndarray, column: str) -> np.ndarray:
        """Those of the mask `rows` that hold 1 in a column of 0 and 1."""
        values = self.numbers(column)
        self.refuse(column, rows & ~np.isin(values, (0, 1)) & ~np.isnan(values), "A status must be 0 or 1.")
        return rows & (values == 1)

    def _uncensored(self) -> np.ndarray:
        rows = np.ones(len(self._frame), dtype=bool)
        for column in self._layout.censors:
            rows &= self._is_one(column)
        if self._layout.censors and not rows.any():
            raise DataError(f"censor keeps the rows that hold 1 in {name_some(self._layout.censors)}, but none does.")
        return rows

    def _juveniles(self) -> np.ndarray:
        stage = self._layout.juvenile_stage
        if stage is None:
            return np.zeros(len(self._frame), dtype=bool)
        return column_labels(self._frame, self._layout.column("stage2")) == stage


def column_labels(frame: pd.DataFrame, column: str) -> np.ndarray:
    """A column of stages or years as labels; a missing value is ""."""
    codes, levels = pd.factorize(frame[column])
    return np.array([*map(as_label, levels), ""], dtype=object)[codes]


def require_juveniles(frames: Iterable[pd.DataFrame], layout: Layout) -> None:
    """Refuse a juvenile stage that no row of any frame is in."""
    if layout.juvenile_stage is None:
        return
    column = layout.column("stage2")
    stages = sorted({stage for frame in frames for stage in column_labels(frame, column)})
    if layout.juvenile_stage not in stages:
        raise StageError(
            f"juvestimate: no row has stage {layout.juvenile_stage!r} in column {column!r}. "
            + suggest(layout.juvenile_stage, stages)
        )


def read_groups(stageframe: Any) -> dict[str, float]:
    """The group of each stage of a stageframe."""
    if stageframe is None:
        raise ArgumentError("test_group needs the stageframe, whose `group` column gives each stage's group.")
    stageframe = require_frame(stageframe, "stageframe")
    stages = column_labels(stageframe, column_name(stageframe, "stage", "stageframe"))
    return dict(zip(stages, numeric_column(stageframe, column_name(stageframe, "group", "stageframe")), strict=True))


def group_columns(frame: pd.DataFrame, layout: Layout, groups: Mapping[str, float]) -> dict[str, np.ndarray]:
    """`group2` and, if historical, `group1` for each row. An individual that is not alive counts as group 0."""
    columns = {}
    for digit in "21" if layout.historical else "2":
        column = layout.column(f"stage{digit}")
        stages = column_labels(frame, column)
        known = {stage: 0.0 for stage in set(stages) if stage.casefold() in _STAGES_WITHOUT_GROUP}
        known |= {"": np.nan, **groups}
        for stage in sorted(set(stages) - set(known)):
            raise StageError(f"Stage {stage!r} of column {column!r} is not in the stageframe. {suggest(stage, groups)}")
        columns[f"group{digit}"] = np.array([known[stage] for stage in stages])
    return columns
