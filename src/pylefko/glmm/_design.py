"""From columns of data to columns of a design matrix."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import as_label, name_some, numeric_column, suggest
from ..errors import ColumnError, DataError, ModelError
from ._formula import Formula, Term, Variable, term_name

Table: TypeAlias = pd.DataFrame | Mapping[str, Any]
Levels = Mapping[str, tuple[str, ...]]


def column_of(data: Table, name: str) -> Any:
    if name not in data:
        raise ColumnError(f"The model needs a column {name!r}, which the data lack. {suggest(name, list(data))}")
    return data[name]


def find_levels(column: pd.Series) -> tuple[str, ...]:
    """The labels that occur in a column, in category order or else sorted."""
    return levels_and_codes(column)[0]


def levels_and_codes(column: pd.Series) -> tuple[tuple[str, ...], np.ndarray]:
    """`find_levels`, and the position of each value among those levels, or -1."""
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    codes, distinct = pd.factorize(column.array if is_category else np.asarray(column.array), sort=True)
    position: dict[str, int] = {}
    merged = [position.setdefault(as_label(value), len(position)) for value in distinct.tolist()]
    return tuple(position), np.array([*merged, -1])[codes]


def level_codes(column: Any, levels: pd.Index | tuple[str, ...]) -> np.ndarray:
    """The position of each value among `levels`, or -1."""
    codes, distinct = pd.factorize(column if isinstance(column, pd.Series | np.ndarray) else np.array(column, object))
    position = {label: number for number, label in enumerate(levels)}
    return np.array([*(position.get(as_label(value), -1) for value in distinct.tolist()), -1])[codes]


def factor_levels(formula: Formula, data: Table) -> dict[str, tuple[str, ...]]:
    """The levels of each column that the fixed terms use as a factor."""
    variables = dict.fromkeys(variable for term in formula.terms for variable in term)
    return {v.column: find_levels(data[v.column]) for v in variables if _is_factor(v, data[v.column])}


def holds_only_numbers(column: pd.Series) -> bool:
    """Whether every value that is present is a number, whatever the column's dtype."""
    return column.dtype.kind in "biuf" or all(isinstance(value, Number | np.bool_) for value in column.dropna())


def _is_factor(variable: Variable, column: pd.Series) -> bool:
    if variable.function or variable.power is not None:
        return variable.function == "C"
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if holds_only_numbers(column):
        return False
    distinct = pd.Series(column.unique()).astype(object)
    is_text = pd.to_numeric(distinct, errors="coerce").isna()
    if 0 < is_text.mean() < 0.25:
        raise ColumnError(
            f"Column {variable.column!r} holds numbers, and also {name_some(map(repr, distinct[is_text]))}. "
            f"Correct those values, or write C({variable.name}) if the column is a factor."
        )
    return True


def numbers(variable: Variable, data: Table) -> np.ndarray:
    """The values of a numeric variable, transformed as the formula asks."""
    given = column_of(data, variable.column)
    column = np.asarray(given.array if isinstance(given, pd.Series) else given)
    if column.dtype.kind not in "biuf":
        column = numeric_column(pd.DataFrame({variable.column: column}), variable.column)
    values = raw = column.astype(float)
    with np.errstate(all="ignore"):
        if variable.power is not None:
            values = raw**variable.power
        elif variable.function:
            values = getattr(np, variable.function)(raw)
    undefined = ~np.isfinite(values) & ~np.isnan(raw)
    if undefined.any():
        row = int(np.argmax(undefined))
        label = given.index[row] if isinstance(given, pd.Series) else row
        raise DataError(f"{variable.name} is not finite in the row labelled {label}, which holds {raw[row]:g}.")
    return values


def design(formula: Formula, data: Table, levels: Levels, rows: int) -> list[tuple[Term, str, np.ndarray]]:
    """Each column of the design matrix, with its term and its name. Factors have treatment contrasts, as in R."""
    columns = []
    spanned = set(map(frozenset, formula.terms))
    for term in formula.terms:
        products = [("", np.ones(rows))]
        for variable in term:
            if variable.column in levels and variable.function in (None, "C") and variable.power is None:
                margin = frozenset(term) - {variable}
                own = _indicators(variable, data, levels[variable.column], contrast=margin in spanned)
                if len(term) == 1:  # without an intercept, the first factor takes its place
                    spanned.add(margin)
            else:
                own = [(variable.name, numbers(variable, data))]
            products = [(f"{stem}:{name}", left * right) for name, right in own for stem, left in products]
        columns += [(term, name[1:] or term_name(term), values) for name, values in products]
    return columns


def _indicators(
    variable: Variable, data: Table, levels: tuple[str, ...], contrast: bool
) -> list[tuple[str, np.ndarray]]:
    column = column_of(data, variable.column)
    codes = level_codes(column, levels)
    if (codes < 0).any():
        unknown = dict.fromkeys(repr(as_label(value)) for value in np.asarray(column, dtype=object)[codes < 0])
        raise ModelError(
            f"The model has no coefficient for {name_some(unknown)} in column {variable.column!r}: "
            f"it was fitted to {name_some(levels)}."
        )
    prefix = "T." if contrast else ""
    return [(f"{variable.name}[{prefix}{levels[k]}]", 1.0 * (codes == k)) for k in range(contrast, len(levels))]
