"""Objects and data frames in R's rda and rds files. Nothing in them is run."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import name_some, suggest
from ..errors import ArgumentError, FileError, LefkoError
from ._columns import compact
from ._grid import trimmed
from ._source import check_cell_count


def r_objects(
    content: bytes, source: str, encoding: str | None = None, constructors: Mapping[str, Callable] | None = None
) -> Any:
    """The object in an rds file, or the dict of objects in an rda file, from the result of `read_bytes`."""
    import rdata

    def bounded(expand: Callable) -> Callable:
        def expand_sequence(state: Any) -> Any:
            check_cell_count(int(state.value[0]), source)  # R stores 1:n in a few bytes
            return expand(state)

        return expand_sequence

    expanders = {
        name: bounded(expand) if name.startswith(b"compact_") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    classes: Any = dict(rdata.conversion.DEFAULT_CLASS_MAP) | {"Date": _iso_dates, **(constructors or {})}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes that have no Python counterpart
            parsed = rdata.parser.parse_data(content, altrep_constructor_dict=expanders)
            stated = encoding or parsed.extra.encoding or "utf-8"
            return rdata.conversion.convert(parsed, classes, default_encoding=stated)
    except LefkoError:
        raise
    except Exception as error:
        raise FileError(
            f"{source} cannot be read as an R file ({type(error).__name__}: {error}). It may be cut short, or hold "
            "text that needs encoding=. In R, save the table alone with saveRDS or write.csv."
        ) from error


def r_frame(content: bytes, source: str, name: str | None, encoding: str | None) -> pd.DataFrame:
    """The data frame called `name`, or the only one, with the column types that other files give."""
    found = r_objects(content, source, encoding)
    if isinstance(found, pd.DataFrame):
        if name is not None:
            raise ArgumentError(f"name={name!r} does not apply: {source} holds one data frame, without a name.")
        frame = found
    else:
        frame = _choose_frame(found if isinstance(found, Mapping) else {}, source, name)
    check_cell_count(frame.size, source)
    if frame.empty:
        raise FileError(f"The data frame in {source} has no rows or no columns.")
    return pd.DataFrame({trimmed(str(label)): _plain(column, source) for label, column in frame.items()})


def _choose_frame(objects: Mapping[str, Any], source: str, name: str | None) -> pd.DataFrame:
    frames = {str(label): value for label, value in objects.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise FileError(f"{source} holds no data frame. In R, convert the table with as.data.frame and save it again.")
    if name is None and len(frames) > 1:
        raise FileError(f"{source} holds the data frames {name_some(frames)}. Choose one: name={next(iter(frames))!r}.")
    if name is not None and name not in frames:
        raise FileError(f"name={name!r}: {source} has no such data frame. {suggest(name, frames)}")
    return frames[name or next(iter(frames))]


def _plain(column: pd.Series, source: str) -> np.ndarray:
    if pd.api.types.is_bool_dtype(column) and not column.hasnans:
        return column.to_numpy(dtype=bool)
    if pd.api.types.is_numeric_dtype(column) or column.isna().all():
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            numbers = column.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
            return compact(np.where(np.isnan(numbers), np.nan, numbers))
    values = column.astype(object).where(column.notna(), "").tolist()
    if undecoded := [value for value in values if isinstance(value, bytes)]:
        raise FileError(f"{source}: column {column.name!r} holds {undecoded[0]!r}, which is not UTF-8. Give encoding=.")
    return np.array([trimmed(str(value)) or np.nan for value in values], dtype=object)


def _iso_dates(days: Any, attributes: Any) -> np.ndarray:
    dates = pd.to_datetime(np.ma.filled(np.ma.asarray(days, dtype=float), np.nan), unit="D")
    return np.array([None if pd.isna(date) else date.date().isoformat() for date in dates], dtype=object)
