"""Which records go into which matrix."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, column_name, is_missing, name_some, suggest, warn
from ...errors import ArgumentError, DataError, DataWarning
from ._records import Records, label_codes

_FEW_RECORDS = 10
_POOLED = "1"  # the label of a population or patch that is not split


def split_records(records: Records) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """The labels of the matrices, by population, patch and year, and the records of each."""
    factors = [_factor(records, "pop", "popid"), _factor(records, "patch", "patchid"), _years(records)]
    shape = [len(labels) for _, labels in factors]
    codes = np.array([codes for codes, _ in factors])
    wanted = np.flatnonzero((codes >= 0).all(axis=0))
    matrix = np.ravel_multi_index(tuple(codes[:, wanted]), shape)
    sizes = np.bincount(matrix, minlength=np.prod(shape))
    groups = np.split(wanted[np.argsort(matrix, kind="stable")], np.cumsum(sizes)[:-1])
    labels = np.array(list(itertools.product(*(labels for _, labels in factors))), dtype=object)
    if not sizes.any():
        raise DataError("No record has the chosen pop, patch and year.")
    # Patches are nested in populations, so a pair that has no record in any year is not missed.
    expected = sizes.reshape(-1, shape[2]).any(axis=1).repeat(shape[2])
    if (absent := expected & (sizes == 0)).any():
        warn(f"There are no records, and so no matrix, for {_named(labels[absent])}.", DataWarning)
    if (few := (sizes > 0) & (sizes < _FEW_RECORDS)).any():
        warn(f"Fewer than {_FEW_RECORDS} records lie behind the matrix for {_named(labels[few])}.", DataWarning)
    frame = pd.DataFrame(dict(zip(("pop", "patch", "year2"), labels[sizes > 0].T, strict=True)))
    return frame, [group for group in groups if len(group)]


def _named(labels: np.ndarray) -> str:
    return name_some(f"(pop {pop}, patch {patch}, year {year})" for pop, patch, year in labels)


def _factor(records: Records, argument: str, usual: str) -> tuple[np.ndarray, list[str]]:
    choice, column = records.given[argument], records.given[f"{argument}col"]
    if choice is None and column is None:
        return np.zeros(len(records.rows), dtype=int), [_POOLED]
    name = column_name(records.frame, usual if column is None else column, f"{argument}col")
    codes, labels = label_codes(records.frame[name], records.rows)
    if len(labels) > 1:
        _require_labels(records, codes, labels, name)
    return _chosen(codes, labels, labels, choice, argument)


def _years(records: Records) -> tuple[np.ndarray, list[str]]:
    name = column_name(records.frame, records.given["yearcol"] or "year2", "yearcol")
    codes, labels = label_codes(records.frame[name], records.rows)
    _require_labels(records, codes, labels, name)
    years = [label for label in labels if label]
    try:
        years.sort(key=float)
    except ValueError:
        years.sort()
    if records.times == 3:
        opening, *years = years
        if not years or opening in map(as_label, as_list(records.given["year"])):
            raise ArgumentError(f"year: {opening} is the first year of data, so it has no historical matrix.")
    return _chosen(codes, labels, years, records.given["year"], "year")


def _require_labels(records: Records, codes: np.ndarray, labels: list[str], column: Any) -> None:
    if "" in labels and (blank := np.flatnonzero(codes == labels.index(""))).size:
        raise DataError(f"Column {column!r} is empty in {records.place(blank[0])}. Fill it in, or drop the row.")


def _chosen(
    codes: np.ndarray, labels: list[str], offered: list[str], choice: Any, argument: str
) -> tuple[np.ndarray, list[str]]:
    """Each record's position among the chosen labels, or -1; and those labels."""
    chosen = list(dict.fromkeys(as_label(value) for value in as_list(choice) if not is_missing(value)))
    if not chosen or (chosen == ["all"] and "all" not in offered):
        chosen = offered
    for label in chosen:
        if label not in offered:
            raise ArgumentError(f"{argument}: data has no {argument} {label!r}. {suggest(label, offered)}")
    return pd.Index(chosen).get_indexer(labels)[codes], chosen
