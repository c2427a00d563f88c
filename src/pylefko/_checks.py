"""Checks on arguments, shared by every public function."""

from __future__ import annotations

import difflib
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
import pandas as pd

from .errors import ArgumentError, ColumnError, LefkoWarning

_PACKAGE_FOLDER = str(Path(__file__).parent)
_thread = threading.local()

Finding = tuple[str, type[LefkoWarning]]  # the arguments of `warn`


def warn(message: str, category: type[LefkoWarning]) -> None:
    """Give a warning that points at the user's own line, however deep the call."""
    if (held := getattr(_thread, "held", None)) is not None:
        held.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[Finding]]:
    """List this thread's calls of `warn` in place of giving them. Unlike `catch_warnings`, it is safe in threads."""
    outer = getattr(_thread, "held", None)
    _thread.held = []
    try:
        yield _thread.held
    finally:
        _thread.held = outer


def is_missing(value: Any) -> bool:
    """Whether a single value is None or NaN."""
    return value is None or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def as_list(value: Any) -> list[Any]:
    """A single value or a sequence as a list; None is the empty list."""
    if value is None:
        return []
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def as_label(value: Any) -> str:
    """The text by which a year, patch or level is matched: 2004, 2004.0 and "2004" are one label; "007" is not 7."""
    if type(value) is str:
        return value
    if is_missing(value):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def name_some(items: Iterable[Any], most: int = 8) -> str:
    """The first few items for a message, with a count of the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggest(name: Any, options: Iterable[Any]) -> str:
    """A sentence that offers the nearest option, or lists the options when none is near."""
    by_folded = {str(option).casefold(): option for option in options}
    nearest = difflib.get_close_matches(str(name).casefold(), list(by_folded), n=1)
    if nearest:
        return f"Did you mean {str(by_folded[nearest[0]])!r}?"
    return f"Choose from: {name_some(by_folded.values(), most=20)}."


def choose(value: Any, options: Iterable[str], argument: str) -> str:
    """The option that `value` names, ignoring case."""
    options = list(options)
    for option in options:
        if isinstance(value, str) and value.casefold() == option.casefold():
            return option
    raise ArgumentError(f"{argument}={value!r} is not an option. {suggest(value, options)}")


def flag(value: Any, argument: str) -> bool:
    """`value`, which must be True or False."""
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise ArgumentError(f"{argument} must be True or False, not {value!r}.")
    return bool(value)


def given_flag(given: Mapping[str, Any], name: str, default: bool = False) -> bool:
    """The flag `name` among a call's arguments."""
    return flag(given.get(name, default), name)


def whole_number(value: Any, argument: str, minimum: int = 0) -> int:
    """`value` as an integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer() or value < minimum:
        raise ArgumentError(f"{argument} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value) if isinstance(value, Integral) else int(float(value))


def finite_number(value: Any, argument: str) -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ArgumentError(f"{argument} must be a finite number, not {value!r}.")
    return float(value)


def require_frame(value: Any, argument: str) -> pd.DataFrame:
    """`value`, which must be a DataFrame."""
    if not isinstance(value, pd.DataFrame):
        raise ArgumentError(f"{argument} must be a pandas DataFrame, not {type(value).__name__}.")
    return value


def column_name(frame: pd.DataFrame, column: Any, argument: str) -> Any:
    """The name of a column given by name, or by its number counted from 1."""
    if isinstance(column, Real) and not isinstance(column, bool):
        number = whole_number(column, argument, minimum=1)
        if number > frame.shape[1]:
            raise ColumnError(f"{argument} asks for column {number}, but the table has {frame.shape[1]} columns.")
        column = frame.columns[number - 1]
    if column not in frame.columns:
        raise ColumnError(f"{argument}: the table has no column {column!r}. {suggest(column, frame.columns)}")
    if not frame.columns.is_unique and list(frame.columns).count(column) > 1:
        raise ColumnError(f"{argument}: the table has more than one column {column!r}. Rename one of them.")
    return column


def numeric_column(frame: pd.DataFrame, name: Any) -> np.ndarray:
    """A copy of a column as floats, with NaN where a value is missing. Text is an error that names its row."""
    column = frame[name]
    if not pd.api.types.is_numeric_dtype(column):
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        text = np.flatnonzero(numbers.isna().to_numpy() & column.notna().to_numpy())
        if text.size:
            raise ColumnError(
                f"Column {name!r} must hold numbers, but row {text[0] + 1} (counted from 1) holds "
                f"{column.iloc[text[0]]!r}. Correct it, or leave the cell empty if the value is missing."
            )
        column = numbers
    return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
