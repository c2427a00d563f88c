"""Reading and checking the columns of a field table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import as_label, column_name, is_missing, numeric_column, require_frame, warn
from ..errors import ColumnError, DataError, DataWarning

Column: TypeAlias = str | int | None
Columns: TypeAlias = Column | Iterable[str | int]

SIZES = ("sizea", "sizeb", "sizec")
MEASURES = (*SIZES, "repstra", "repstrb", "feca", "fecb")
COVARIATES = ("indcova", "indcovb", "indcovc")

_MOSTLY = 0.8


def require_rows(data: Any) -> pd.DataFrame:
    """`data`, which must be a DataFrame with at least one row."""
    if len(require_frame(data, "data")) == 0:
        raise DataError("data has no rows.")
    return data


def is_unset(column: Any) -> bool:
    """Whether a column argument is None or lefko3's 0."""
    return is_missing(column) or (isinstance(column, Real) and column == 0)


def read_variable(data: pd.DataFrame, variable: str, names: Sequence[Any], signed_sizes: bool) -> np.ndarray:
    """The named columns side by side: as floats, or as objects where the variable may be text and is."""
    if variable == "stage" or (variable in (*COVARIATES, "censor") and _are_labels(data, names)):
        return np.column_stack([data[name].to_numpy(dtype=object, na_value=None) for name in names])
    signed = variable in ("xpos", "ypos", "censor", *COVARIATES) or (variable in SIZES and signed_sizes)
    return np.column_stack([_read_numbers(data, name, variable, signed) for name in names])


def _are_labels(data: pd.DataFrame, names: Sequence[Any]) -> bool:
    """Whether the columns hold categories or text. Numbers with a stray word among them are neither."""
    filled = [data[name] for name in names if data[name].notna().any()]
    if any(isinstance(column.dtype, pd.CategoricalDtype) for column in filled):
        return True
    if {pd.api.types.infer_dtype(column, skipna=True) for column in filled} != {"string"}:
        return False
    counts = pd.concat(filled).value_counts()
    numerals = counts[pd.to_numeric(counts.index.astype(object), errors="coerce").notna()].sum()
    return not _MOSTLY < numerals / counts.sum() < 1


def with_categories(hfv: pd.DataFrame, data: pd.DataFrame, columns: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """`hfv`, in which covariates that came as categories are categories again, in the same order."""
    for variable in set(COVARIATES) & set(columns):
        if any(isinstance(data[name].dtype, pd.CategoricalDtype) for name in columns[variable]):
            levels = (level for name in columns[variable] for level in data[name].astype("category").cat.categories)
            dtype = pd.CategoricalDtype(list(dict.fromkeys(levels)))
            hfv = hfv.astype({name: dtype for name in hfv.columns if name.startswith(variable)})
    return hfv


def _read_numbers(data: pd.DataFrame, name: Any, variable: str, signed: bool) -> np.ndarray:
    values = numeric_column(data, name)
    wrong = np.flatnonzero(np.isinf(values) if signed else np.isinf(values) | (values < 0))
    if wrong.size:
        remedy = "Correct it, or leave the cell empty if the value is missing."
        if variable in SIZES and np.isfinite(values[wrong[0]]):
            remedy += " Sizes on a log scale can be negative if a column says which individuals were observed."
        raise DataError(f"Column {name!r} holds {values[wrong[0]]:g} in row {wrong[0] + 1} (counted from 1). {remedy}")
    return values


def read_labels(data: pd.DataFrame, column: Column, argument: str) -> pd.Series | None:
    """A column of identities, which must have no gaps; None if the argument is not set."""
    if is_unset(column):
        return None
    name = column_name(data, column, argument)
    labels = data[name].reset_index(drop=True)
    if labels.isna().any():
        row = int(np.argmax(labels.isna().to_numpy())) + 1
        raise ColumnError(f"{argument}: column {name!r} is empty in row {row} (counted from 1). Fill it in.")
    return labels


def number_individuals(individuals: pd.Series, populations: pd.Series | None, quiet: bool) -> np.ndarray:
    """A number for each identity, in sorted order. Each population has its own identities."""
    numbers, names = pd.factorize(individuals, sort=True)
    if populations is None:
        return numbers
    within, identities = pd.factorize(pd.factorize(populations, sort=True)[0] * len(names) + numbers, sort=True)
    if len(identities) > len(names) and not quiet:
        warn(
            f"Column {individuals.name!r} uses some identities in more than one population. They are followed "
            "separately here, but a model's individual effect would pool them. Join population and identity into one "
            "column to prevent that.",
            DataWarning,
        )
    return within


def require_once(keys: np.ndarray, individuals: pd.Series, years: np.ndarray | None = None) -> None:
    """Refuse an identity that has two rows in one year."""
    repeated = pd.Index(keys).duplicated()
    if repeated.any():
        second = int(np.argmax(repeated))
        first = int(np.argmax(keys == keys[second]))
        when = "" if years is None else f" in {as_label(years[second])}"
        raise DataError(
            f"Individual {as_label(individuals.iloc[second])!r} (column {individuals.name!r}) is recorded twice{when}, "
            f"in rows {first + 1} and {second + 1} (counted from 1). Remove one row, or give each individual its own "
            "identity; if numbers restart in each patch, join patch and number into one column."
        )


def censor_codes(values: np.ndarray, keep: Any, censor: bool) -> tuple[np.ndarray, float]:
    """The censor variable as numbers, and the number that keeps a record."""
    if censor and is_missing(keep):
        codes, code = (~pd.isna(values)).astype(float), 0.0
    elif values.dtype == object:
        codes, code = np.vectorize(lambda value: float(as_label(value) != as_label(keep)))(values), 0.0
    else:
        codes, code = values, float(keep) if isinstance(keep, Real) else np.nan
    if censor and not (codes == code).any():
        raise DataError(f"censorkeep={keep!r} never occurs in censorcol, so no row would be kept.")
    return codes, code
