"""Annual covariates: one value a year, spread over the rows of an hfv frame."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, finite_number, name_some
from ...errors import ArgumentError
from ._transitions import column_labels

AnnualValues = Sequence[float] | Mapping[Any, float] | pd.Series


def read_annual(value: Any, name: str, sorted_years: Iterable[Any], historical: bool) -> dict[str, dict[str, float]]:
    """For the columns `<name>2` and (if historical) `<name>1`, the value in each year."""
    years = [as_label(year) for year in sorted_years]
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and value.index.tolist() != list(range(len(value)))):
        values = _by_label(value, name, years, historical)
    else:
        values = as_list(value)
    if len(values) != len(years) + historical:
        before = ", after one for the year before the first" if historical else ""
        raise ArgumentError(
            f"{name} has {len(values)} values, but needs {len(years) + historical}: "
            f"one for each of {name_some(years)}{before}."
        )
    values = [finite_number(item, f"Each value of {name}") for item in values]
    columns = {f"{name}2": dict(zip(years, values[-len(years) :], strict=True))}
    if historical:
        columns[f"{name}1"] = dict(zip(years, values[:-1], strict=True))
    return columns


def annual_columns(frame: pd.DataFrame, year: str, annual: Mapping[str, Mapping[str, float]]) -> dict[str, np.ndarray]:
    """Each annual covariate's value for every row."""
    years = column_labels(frame, year)
    return {column: np.array([values.get(label, np.nan) for label in years]) for column, values in annual.items()}


def _by_label(value: Any, name: str, years: Sequence[str], historical: bool) -> list[Any]:
    known = {as_label(year): item for year, item in value.items()}
    if historical and not years[0].lstrip("-").isdigit():
        raise ArgumentError(f"The year before {years[0]!r} has no label. Give {name} as a list in the years' order.")
    wanted = [str(int(years[0]) - 1), *years] if historical else years
    missing = [year for year in wanted if year not in known]
    if missing:
        raise ArgumentError(f"{name} has no value for {name_some(missing)}. Key it by year, or give a list.")
    return [known[year] for year in wanted]
