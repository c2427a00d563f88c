"""The observed structure of a population."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, column_name, numeric_column, suggest
from ...census._columns import Column, Columns, require_rows
from ...census._staging import NOT_ALIVE
from ...errors import ArgumentError, DataError, StageError
from ._records import BEFORE, NEXT, NOW


def actualstage3(
    data: pd.DataFrame,
    check_stage: bool = True,
    check_age: bool = False,
    historical: bool = False,
    year2: Column = None,
    indices: Columns = None,
    stagecol: Columns = None,
    agecol: Column = None,
    remove_stage: str | int | Iterable[str | int] | None = None,
    t1_allow: str | int | Iterable[str | int] | None = None,
) -> pd.DataFrame:
    """Count the individuals in each stage, pair of stages or age, year by year.

    The year after the last is counted from the states at t+1, so it lacks the individuals that first appear then.

    Args:
        data: An hfv frame.
        check_stage: Count by stage.
        check_age: Count by age.
        historical: Count by the pair of stages at t and t-1. Not with `check_age`.
        year2: The column of years t; "year2" by default.
        indices: The columns of stage numbers at t+1, t and t-1, which put the stages in order; by default
            "stage3index", "stage2index" and "stage1index".
        stagecol: The columns of stage names at t+1, t and t-1; by default "stage3", "stage2" and "stage1".
        agecol: The column of ages at t; "obsage" by default.
        remove_stage: The stages to leave out, by name or number; "NotAlive" by default, or "none".
        t1_allow: Those of them that still count as a stage at t-1; "NotAlive" by default, or "none".

    Returns:
        A row for each year and class, with its count `Freq` and its share of that year, `actual_prop`.
    """
    if not (check_stage or check_age) or (historical and (check_age or not check_stage)):
        raise ArgumentError("Set check_stage, check_age or both. historical=True goes with check_stage alone.")
    years = _whole_numbers(require_rows(data), year2 or "year2", "year2")
    closing = np.flatnonzero(years == years.max())
    if "alive3" in data and not check_stage:
        closing = closing[numeric_column(data, "alive3")[closing] == 1]
    # Each classifier has a value for every record, and the list of its classes. The slowest comes first.
    classifiers = {"year2": _stepping(years, closing)}
    if check_age:
        classifiers["age"] = _stepping(_whole_numbers(data, agecol or "obsage", "agecol"), closing)
    numbers: dict[str, int] = {}
    if check_stage:
        names, numbers = _stages(data, stagecol, indices, 3 if historical else 2)
        removed = _selected(remove_stage, numbers, "remove_stage")
        if historical:
            left_out = removed - _selected(t1_allow, numbers, "t1_allow")
            classifiers["stage1"] = np.append(names[BEFORE], names[NOW][closing]), _without(numbers, left_out)
        classifiers["stage2"] = np.append(names[NOW], names[NEXT][closing]), _without(numbers, removed)
    return _laid_out(_counted(classifiers), numbers)


def _whole_numbers(data: pd.DataFrame, column: Column, argument: str) -> np.ndarray:
    name = column_name(data, column, argument)
    values = numeric_column(data, name)
    for row in np.flatnonzero(~np.isfinite(values) | (values != np.floor(values)))[:1]:
        raise DataError(f"Column {name!r} needs a whole number in row {row + 1} (counted from 1).")
    return values.astype(int)


def _stepping(values: np.ndarray, closing: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Years or ages, which are one higher in the year after the last."""
    values, highest = np.append(values, values[closing] + 1), values.max() + 1
    return values, np.union1d(values, [highest]).tolist()


def _stages(
    data: pd.DataFrame, stagecol: Columns, indices: Columns, times: int
) -> tuple[list[np.ndarray], dict[str, int]]:
    """The stage names at each time, and the number of each stage, in order."""

    def columns(value: Columns, suffix: str, argument: str) -> list[Any]:
        listed = as_list(value) or [f"stage{time}{suffix}" for time in (3, 2, 1)]
        if len(listed) < times:
            raise ArgumentError(f"{argument} must name {times} columns, starting at time t+1.")
        return [column_name(data, column, argument) for column in listed[:times]]

    names = [
        data[name].astype(object).map(as_label).to_numpy(dtype=object) for name in columns(stagecol, "", "stagecol")
    ]
    if not any(names[NOW]):
        raise StageError("data has no stages. Make it with stageassign, or count by age with check_stage=False.")
    stages, first = np.unique(np.concatenate(names), return_index=True)
    numbers = np.zeros(len(stages), dtype=int)
    if indices is not None or "stage2index" in data:
        numbers = np.concatenate(
            [_whole_numbers(data, name, "indices") for name in columns(indices, "index", "indices")]
        )
        numbers = numbers[first]
    if not numbers.any():  # the census gave the stages by name only
        numbers = np.arange(1, len(stages) + 1)
    return names, {stages[k]: int(numbers[k]) for k in np.argsort(numbers, kind="stable")}


def _selected(choice: Any, numbers: dict[str, int], argument: str) -> set[str]:
    selected = set()
    for item in [NOT_ALIVE] if choice is None else as_list(choice):
        matches = {name for name, number in numbers.items() if (number if isinstance(item, Real) else name) == item}
        if not matches and item not in (NOT_ALIVE, "none"):
            raise StageError(f"{argument}: data has no stage {item!r}. {suggest(item, numbers)}")
        selected |= matches
    return selected


def _without(stages: Iterable[str], removed: set[str]) -> list[Any]:
    return [stage for stage in stages if stage not in removed]


def _counted(classifiers: dict[str, tuple[np.ndarray, list[Any]]]) -> pd.DataFrame:
    classes = [classes for _, classes in classifiers.values()]
    codes = np.array([pd.Index(classes).get_indexer(values) for values, classes in classifiers.values()])
    counts = np.zeros([len(members) for members in classes], dtype=int)
    np.add.at(counts, tuple(codes[:, (codes >= 0).all(axis=0)]), 1)
    by_year = counts.reshape(len(counts), -1)
    table = pd.DataFrame(itertools.product(*classes), columns=list(classifiers))
    return table.assign(
        Freq=counts.ravel(), actual_prop=(by_year / np.maximum(by_year.sum(axis=1), 1)[:, None]).ravel()
    )


def _laid_out(table: pd.DataFrame, numbers: dict[str, int]) -> pd.DataFrame:
    if "stage1" in table:  # a pair has no number
        table = table.assign(stage=table["stage2"] + " " + table["stage1"], stageindex=0)
    elif "stage2" in table:
        table = table.assign(stage=table["stage2"], stageindex=table["stage2"].map(numbers), stage1="")
    parts = [table[name].astype(str) for name in ("year2", "stage", "age") if name in table]
    table["rowid"] = parts[0].str.cat(parts[1:], sep=" ")
    order = ("rowid", "stageindex", "stage", "stage2", "stage1", "age", "year2", "Freq", "actual_prop")
    return table[[name for name in order if name in table]]
