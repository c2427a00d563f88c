"""Checks on the arguments that the projection functions share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, choose, is_missing, name_some, require_frame, suggest, whole_number
from ...errors import ArgumentError, ColumnError

_SPARSE_FROM_STATES = 100
_SPARSE_BELOW_FILL = 0.25


def numbers(values: Any, argument: str) -> np.ndarray:
    """One finite number or several, as a vector."""
    try:
        vector = np.array(as_list(values), dtype=float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{argument} must hold numbers, not {name_some(map(repr, as_list(values)))}.") from None
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise ArgumentError(f"{argument} must be a vector of finite numbers, with none missing.")
    return vector


def substoch_level(substoch: Any) -> int:
    if whole_number(substoch, "substoch") > 2:
        raise ArgumentError(f"substoch must be 0, 1 or 2, not {substoch!r}.")
    return int(substoch)


def sparse_choice(sparse: Any) -> bool | None:
    """True or False where sparse arithmetic is demanded or refused, and None where it is left open."""
    if is_missing(sparse):
        return None
    if isinstance(sparse, bool | np.bool_):
        return bool(sparse)
    word = {"y": "yes", "t": "yes", "true": "yes", "n": "no", "f": "no", "false": "no"}.get(str(sparse).lower(), sparse)
    return {"yes": True, "no": False, "auto": None}[choose(word, ["auto", "yes", "no"], "sparse")]


def suits_sparse(states: int, filled: int) -> bool:
    return states >= _SPARSE_FROM_STATES and filled < _SPARSE_BELOW_FILL * states**2


def recycled(columns: Mapping[str, Any], length: int | None = None) -> dict[str, list[Any]]:
    """Arguments as lists of one length. A single value, or None, is repeated."""
    lists = {name: as_list(value) or [None] for name, value in columns.items()}
    length = length or max(map(len, lists.values()))
    for name, values in lists.items():
        if len(values) not in (1, length):
            raise ArgumentError(f"{name} has {len(values)} values. Give one, or one for each of the {length} rows.")
    return {name: values * (length // len(values)) for name, values in lists.items()}


def table_columns(table: Any, required: Sequence[str], argument: str, maker: str) -> dict[str, list[Any]]:
    """The columns of a table made by the function `maker`, and perhaps edited since."""
    frame = require_frame(table, argument)
    if absent := [name for name in required if name not in frame]:
        raise ColumnError(f"{argument} lacks the columns {name_some(absent)}. Make it with {maker}.")
    if frame.empty:
        raise ArgumentError(f"{argument} has no rows. Make it with {maker}, or leave it out.")
    return {name: frame[name].tolist() for name in required}


def positions_of(values: Any, labels: Sequence[str], argument: str) -> np.ndarray:
    """Where each year or patch in `values` stands among `labels`."""
    position = {label: k for k, label in enumerate(labels)}
    wanted = [as_label(value) for value in as_list(values)]
    if not wanted:
        raise ArgumentError(f"{argument} is empty. {suggest('', labels)}")
    for label in wanted:
        if label not in position:
            raise ArgumentError(f"{argument} holds {label!r}, which is unknown here. {suggest('', labels)}")
    return np.array([position[label] for label in wanted])


def one_for_each(value: Any, count: int, argument: str, unit: str) -> list[Any]:
    """A table or vector for each of `count` matrices or years, from one or from a list of them."""
    is_list = isinstance(value, list | tuple) and len(value) > 0 and not pd.api.types.is_scalar(value[0])
    items = list(value) if is_list else [value]
    if len(items) not in (1, count):
        raise ArgumentError(f"{argument} is a list of {len(items)}. Give one, or one for each of the {count} {unit}.")
    return items * (count // len(items))
