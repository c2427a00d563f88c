"""Annual covariates: one value a year, spread over the rows of an hfv frame."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, finite_number, name_some
from ...errors import ArgumentError
from .._years import year_number, years_before
from ._transitions import column_labels

AnnualValues = Sequence[float] | Mapping[Any, float] | pd.Series


def read_annual(value: Any, name: str, found: Iterable[Any], historical: bool) -> dict[str, dict[str, float]]:
    """For the columns `<name>2` and (if historical) `<name>1`, the value in each of the years `found`."""
    years = sorted({as_label(year) for year in found})
    numbered = all(year_number(year) is not None for year in years)
    keyed = isinstance(value, Mapping) or (isinstance(value, pd.Series) and list(value.index) != [*range(len(value))])
    if numbered:
        years.sort(key=float)
    elif historical or not keyed:
        remedy = "Number them" + ("." if historical else f", or give {name} as a dict by year.")
        raise ArgumentError(f"{name} needs the order of the years, but {name_some(years)} are not numbers. {remedy}")
    known = {as_label(year): item for year, item in value.items()} if keyed else _listed(value, name, years, historical)
    sources = {f"{name}2": years} | ({f"{name}1": years_before(years, known)} if historical else {})
    if missing := sorted({year for wanted in sources.values() for year in wanted} - set(known)):
        raise ArgumentError(f"{name} has no value for {name_some(missing)}. Give it as a dict by year, with those.")
    return {
        column: {
            year: finite_number(known[at], f"Each value of {name}") for year, at in zip(years, wanted, strict=True)
        }
        for column, wanted in sources.items()
    }


def annual_columns(frame: pd.DataFrame, year: str, annual: Mapping[str, Mapping[str, float]]) -> dict[str, np.ndarray]:
    """Each annual covariate's value for every row."""
    years = column_labels(frame, year)
    return {column: np.array([values.get(label, np.nan) for label in years]) for column, values in annual.items()}


def _listed(value: Any, name: str, years: list[str], historical: bool) -> dict[str, Any]:
    values, labels = as_list(value), years_before(years)[:historical] + years
    if len(values) != len(labels):
        before = ", after one for the year before the first" if historical else ""
        raise ArgumentError(
            f"{name} has {len(values)} values, but needs {len(labels)}: one for each of {name_some(years)}{before}."
        )
    return dict(zip(labels, values, strict=True))
