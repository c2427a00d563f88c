"""Arguments that give one value for each row of a table."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from .._checks import as_list, is_missing
from ..errors import ArgumentError

Numbers: TypeAlias = float | Iterable[float | None] | None
Names: TypeAlias = str | Iterable[str | None] | None


def per_row(value: Any, rows: int, argument: str) -> list[Any]:
    """One item for each row. A single value is repeated, and a missing one is None."""
    items = [None if is_missing(item) else item for item in as_list(value)] or [None]
    if len(items) not in (1, rows):
        raise ArgumentError(f"{argument} has {len(items)} values, but needs {rows} (one for each row) or just one.")
    return items * rows if len(items) == 1 else items


def numbers_per_row(value: Any, rows: int, argument: str, default: float = np.nan) -> np.ndarray:
    """One float for each row, with `default` where a value is missing."""
    items = per_row(value, rows, argument)
    for position, item in enumerate(items, start=1):
        if item is not None and not isinstance(item, Real | np.bool_):
            raise ArgumentError(f"{argument} must hold numbers, but its value {position} is {item!r}.")
    return np.array([default if item is None else item for item in items], dtype=float)


def require_each(holds: np.ndarray, values: np.ndarray, argument: str, demand: str) -> None:
    """Name the first value for which `holds` is false."""
    if not holds.all():
        first = int(np.argmin(holds))
        raise ArgumentError(f"{argument} must be {demand}, but its value {first + 1} is {values[first]:g}.")
