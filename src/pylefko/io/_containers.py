"""How the containers of Python, NumPy, SciPy and pandas are taken apart for saving, and put together again."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._schema import Fields

_MASKED: dict[str, Any] = {
    "b": pd.arrays.BooleanArray,
    "i": pd.arrays.IntegerArray,
    "u": pd.arrays.IntegerArray,
    "f": pd.arrays.FloatingArray,
}
_SPARSE: dict[str, Any] = {
    f"{layout}_{kind}": getattr(sparse, f"{layout}_{kind}")
    for layout in ("csc", "csr", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
}


@dataclass(frozen=True)
class Container:
    """`build(**parts(value))` equals `value`, for any value of these types."""

    types: type | tuple[type, ...]
    parts: Callable[[Any], Fields]
    build: Callable[..., Any]


def object_array(items: list[Any], shape: Any = -1) -> np.ndarray:
    """An array with one cell for each item, even if the items are sequences."""
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def _values(column: pd.Series | pd.Index) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _frame_parts(frame: pd.DataFrame) -> Fields:
    values = [_values(column) for _, column in frame.items()]
    return {"columns": frame.columns, "index": frame.index, "values": values, "attrs": frame.attrs}


def _series(values: Any, index: pd.Index, name: Any, attrs: dict[Any, Any]) -> pd.Series:
    series = pd.Series(values, index=index, name=name, dtype=values.dtype)
    series.attrs = attrs
    return series


def _frame(columns: pd.Index, index: pd.Index, values: list[Any], attrs: dict[Any, Any]) -> pd.DataFrame:
    # Left to itself, pandas would guess another type for a column of objects.
    typed = [pd.Series(column, dtype=object) if column.dtype == object else column for column in values]
    frame = pd.DataFrame(dict(enumerate(typed)), index=None if values else index)
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _text_parts(text: Any) -> Fields:
    return {"items": text.to_numpy(dtype=object, na_value=None).tolist(), "missing": text.dtype.na_value}


def _text(items: list[str | None], missing: Any) -> Any:
    if missing is pd.NA:
        return pd.array(items, dtype="string")
    if int(pd.__version__.split(".")[0]) < 3:
        return object_array([np.nan if item is None else item for item in items])
    return pd.array(items, dtype="str")


def _masked_parts(values: Any) -> Fields:
    dtype = values.dtype.numpy_dtype
    return {"values": values.to_numpy(dtype=dtype, na_value=dtype.type(0)), "missing": values.isna()}


def _sparse_parts(matrix: Any) -> Fields:
    compressed = matrix.tocsr(copy=True) if matrix.format == "csr" else matrix.tocsc(copy=True)
    compressed.sum_duplicates()
    indices, indptr = compressed.indices.astype(np.int64), compressed.indptr.astype(np.int64)
    kind = f"{matrix.format}_{'array' if isinstance(matrix, sparse.sparray) else 'matrix'}"
    return {"kind": kind, "shape": list(matrix.shape), "data": compressed.data, "indices": indices, "indptr": indptr}


def checked_sparse(kind: str, shape: list[int], data: np.ndarray, indices: np.ndarray, indptr: np.ndarray) -> Any:
    """A sparse matrix from its compressed rows (csr) or columns. SciPy trusts indices, so they are checked here."""
    index_type = np.int32 if max(*shape, len(data)) < 2**31 else np.int64
    compressed = sparse.csr_array if kind.startswith("csr") else sparse.csc_array
    matrix = compressed((data, indices.astype(index_type), indptr.astype(index_type)), shape=tuple(shape))
    matrix.check_format(full_check=True)
    return _SPARSE[kind](matrix)


def _attributes(*names: str) -> Callable[[Any], Fields]:
    return lambda value: {name: getattr(value, name) for name in names}


# The first entry that fits a value is used. Tags and the names of parts are written in users' files.
CONTAINERS: dict[str, Container] = {
    "objects": Container(
        np.ndarray, lambda array: {"items": array.ravel().tolist(), "shape": list(array.shape)}, object_array
    ),
    "sparse": Container(tuple(_SPARSE.values()), _sparse_parts, checked_sparse),
    "frame": Container(pd.DataFrame, _frame_parts, _frame),
    "series": Container(
        pd.Series, lambda series: {"values": _values(series)} | _attributes("index", "name", "attrs")(series), _series
    ),
    "range_index": Container(pd.RangeIndex, _attributes("start", "stop", "step", "name"), pd.RangeIndex),
    "multi_index": Container(
        pd.MultiIndex,
        lambda index: {part: list(getattr(index, part)) for part in ("levels", "codes", "names")},
        lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    ),
    "index": Container(
        pd.Index,
        lambda index: {"values": _values(index), "name": index.name},
        lambda values, name: pd.Index(values, dtype=values.dtype, name=name, tupleize_cols=False),
    ),
    "categorical": Container(pd.Categorical, _attributes("codes", "categories", "ordered"), pd.Categorical.from_codes),
    "text": Container((pd.arrays.StringArray, pd.arrays.ArrowStringArray), _text_parts, _text),
    "masked": Container(
        tuple(_MASKED.values()), _masked_parts, lambda values, missing: _MASKED[values.dtype.kind](values, missing)
    ),
    "intervals": Container(
        pd.arrays.IntervalArray, _attributes("left", "right", "closed"), pd.arrays.IntervalArray.from_arrays
    ),
    "na": Container(type(pd.NA), _attributes(), lambda: pd.NA),
    "nat": Container(type(pd.NaT), _attributes(), lambda: pd.NaT),
    "timestamp": Container(datetime.datetime, lambda time: {"iso": time.isoformat()}, lambda iso: pd.Timestamp(iso)),
    "date": Container(datetime.date, _attributes("year", "month", "day"), datetime.date),
    "complex": Container(complex, _attributes("real", "imag"), complex),
    "range": Container(range, _attributes("start", "stop", "step"), lambda start, stop, step: range(start, stop, step)),
}
