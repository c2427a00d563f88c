"""Finding each occasion's columns in a wide field table."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from .._checks import as_list, column_name, name_some, warn
from ..errors import ArgumentError, ColumnError, DataWarning
from ._columns import COVARIATES, Columns, is_unset


def columns_by_occasion(
    data: pd.DataFrame,
    arguments: Mapping[str, tuple[str, Columns]],
    occasions: int,
    blocksize: int,
    fixed: Collection[str],
    quiet: bool,
) -> dict[str, list[Any]]:
    """The column that holds each variable on each occasion.

    Args:
        data: The field table.
        arguments: For each variable, the name and the value of its column argument. "sizea" comes first.
        occasions: The number of occasions.
        blocksize: The distance between a variable's columns, or 0 if there is none.
        fixed: The variables for which a single column serves every occasion.
        quiet: Whether to hold back warnings.
    """
    found: dict[str, list[Any]] = {}
    for variable, (argument, value) in arguments.items():
        names = [column_name(data, item, argument) for item in as_list(value) if not is_unset(item)]
        if len(names) not in (0, 1, occasions):
            raise ArgumentError(f"{argument} has {len(names)} columns, but needs 1 or noyears={occasions}.")
        if len(names) == 1 and variable in fixed:
            names *= occasions
        elif len(names) == 1 and variable in COVARIATES:
            names = _covariate_columns(data, names[0], argument, blocksize, found["sizea"], quiet)
        elif len(names) == 1:
            names = _block_columns(data, names[0], argument, occasions, blocksize, quiet)
        if names:
            found[variable] = names
    return found


def _stepped(data: pd.DataFrame, first: Any, occasions: int, blocksize: int) -> list[Any]:
    return list(data.columns[list(data.columns).index(first) :: blocksize][:occasions])


def _look_alike(names: list[Any]) -> bool:
    """Whether the names differ only in their digits and case, as "Size04" and "size05" do."""
    return len({re.sub(r"[\W\d_]", "", str(name)).casefold() for name in names}) == 1


def _block_columns(
    data: pd.DataFrame, first: Any, argument: str, occasions: int, blocksize: int, quiet: bool
) -> list[Any]:
    if not blocksize:
        raise ArgumentError(f"{argument} names one column. Give blocksize, or list a column for each occasion.")
    names = _stepped(data, first, occasions, blocksize)
    if len(names) < occasions:
        raise ColumnError(
            f"{argument}: steps of blocksize={blocksize} from {first!r} find only {len(names)} columns "
            f"({name_some(names)}), but noyears={occasions}. Check blocksize and noyears."
        )
    if re.search(r"\d", str(first)) and not _look_alike(names) and not quiet:
        warn(f"{argument} reads the columns {name_some(names)}, whose names differ. Check blocksize.", DataWarning)
    return [column_name(data, name, argument) if isinstance(name, str) else name for name in names]


def _covariate_columns(
    data: pd.DataFrame, first: Any, argument: str, blocksize: int, size_columns: list[Any], quiet: bool
) -> list[Any]:
    """A covariate is either measured on each occasion, or is a lasting trait that stands outside the blocks."""
    occasions = len(size_columns)
    if not blocksize:
        return [first] * occasions
    names = _stepped(data, first, occasions, blocksize)
    if len(names) == occasions and (_look_alike(names) or not _look_alike(size_columns)):
        return names
    if not quiet:
        warn(
            f"{argument}: {first!r} does not recur every {blocksize} columns, so it is taken to hold on every "
            "occasion. List a column for each occasion to say so, or to choose others.",
            DataWarning,
        )
    return [first] * occasions
