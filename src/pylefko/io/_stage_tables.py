"""Stageframes and supplements kept as tables in files."""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from .._checks import as_label, as_list, name_some, warn
from ..errors import ColumnError, DataWarning, FileError, LefkoError
from ..stages._stageframe import STATUSES, require_stageframe, sf_create
from ..stages._supplement import supplemental
from ._cells import is_missing_mark, is_number
from ._read import ReadKeywords, ReadOptions, read_table
from ._source import PathLike, as_path

_METRICS = ("", "b", "c")

# For each argument, the other headers that stand for it.
_STAGEFRAME_HEADERS: dict[str, tuple[str, ...]] = {
    "stagenames": ("stage", "stagename"),
    "sizes": ("size", "original_size"),
    **{f"sizes{m}": (f"size_{m}", f"original_size_{m}") for m in _METRICS[1:]},
    **{f"size{m}{edge}": (f"sizebin{m}_{edge}",) for m in _METRICS for edge in ("min", "max")},
    **{f"binhalfwidth{m}": (f"binhalfwidth{m}_raw",) for m in _METRICS},
    **dict.fromkeys((*STATUSES, "minage", "maxage", "group", "comments"), ()),
}
_DERIVED_COLUMNS = (
    *(f"sizebin{m}_{measure}" for m in _METRICS for measure in ("center", "width")),
    *("stage_id", "entrystage", "alive", "almostborn"),
)
_STAGES = ("stage3", "stage2", "stage1", "eststage3", "eststage2", "eststage1")
_SUPPLEMENT_HEADERS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*_STAGES, "age2", "estage2", "givenrate", "offset", "multiplier"), ()),
    "type": ("convtype",),
    "type_t12": ("convtype_t12",),
}
_REMARKS = ("comments", "comment", "notes", "note", "source")


def read_stageframe(
    path: PathLike,
    *,
    roundsize: int = 5,
    roundsizeb: int = 5,
    roundsizec: int = 5,
    ipmbins: int = 100,
    ipmbinsb: int | None = None,
    ipmbinsc: int | None = None,
    **options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Read a stageframe from a table with a row for each stage, in any format that `read_census` reads.

    Headers are the arguments of `sf_create` (`stagenames`, `sizes`, `repstatus`, ...) or the columns of its result
    (`stage`, `size`, ...), in any letter case. Only the sizes are required. Bins are given by half-widths or by edges.

    Args:
        path: The file.
        roundsize: The decimals kept in the bins of the first size metric.
        roundsizeb: The same for the second metric.
        roundsizec: The same for the third metric.
        ipmbins: The number of bins between a pair of stages named "ipm".
        ipmbinsb: The same for the second metric.
        ipmbinsc: The same for the third metric.
        **options: The options of `read_census`, such as `sheet` and `decimal`.

    Returns:
        The result of `sf_create` for those columns.
    """
    source = as_path(path).name
    table = _arguments(path, ReadOptions(**options), _STAGEFRAME_HEADERS, ("stagenames", "comments"), _DERIVED_COLUMNS)
    if "sizes" not in table:
        raise ColumnError(f"{source} has no column 'size' or 'sizes'. A stageframe needs the size of each stage.")
    table = table.drop(
        columns=[name for name in table if table[name].isna().all() and name not in ("sizes", *STATUSES)]
    )
    for metric, decimals in zip(_METRICS, (roundsize, roundsizeb, roundsizec), strict=True):
        table = table.drop(columns=_redundant_bins(table, metric, decimals, source))
    with _naming(source):
        return sf_create(
            **{name: table[name].tolist() for name in table},
            roundsize=roundsize,
            roundsizeb=roundsizeb,
            roundsizec=roundsizec,
            ipmbins=ipmbins,
            ipmbinsb=ipmbinsb,
            ipmbinsc=ipmbinsc,
        )


def read_supplement(
    path: PathLike,
    stageframe: pd.DataFrame | None = None,
    *,
    historical: bool | None = None,
    stagebased: bool | None = None,
    agebased: bool | None = None,
    **options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Read a supplement from a table with a row for each transition, in any format that `read_census` reads.

    Headers are the arguments of `supplemental` (`stage3`, `givenrate`, `type`, ...) or the columns of its result
    (`convtype`, ...), in any letter case.

    Args:
        path: The file.
        stageframe: The stages that the table names. A Leslie supplement needs none.
        historical: Whether the matrices follow pairs of stages. By default, whether `stage1` has any value.
        stagebased: Whether they have stages. By default, whether `stage2` has any value.
        agebased: Whether they have ages. By default, whether `age2` or `estage2` has any value.
        **options: The options of `read_census`, such as `sheet` and `decimal`.

    Returns:
        The result of `supplemental` for those columns.
    """
    source, checked = as_path(path).name, ReadOptions(**options)
    labels = (*_STAGES, "type", "type_t12")
    table = _arguments(path, checked, _SUPPLEMENT_HEADERS, labels, ())
    stages = [] if stageframe is None else require_stageframe(stageframe, "stageframe")["stage"].tolist()
    for name in table.columns.intersection(labels).difference([_key(column) for column in as_list(checked.text)]):
        table[name] = _without_missing_marks(table[name], set(map(as_label, stages)), checked, source)
    filled = {name: table[name].tolist() for name in table if table[name].notna().any()}
    if "stage2" not in filled and "age2" not in filled:
        raise ColumnError(f"{source} has no values in a column 'stage2' or 'age2', so it names no transition.")
    with _naming(source):
        return supplemental(
            historical="stage1" in filled if historical is None else historical,
            stagebased="stage2" in filled if stagebased is None else stagebased,
            agebased=("age2" in filled or "estage2" in filled) if agebased is None else agebased,
            stageframe=stageframe,
            **filled,
        )


def _key(header: str) -> str:
    return re.sub(r"[\s_.]", "", header).casefold()


def _arguments(
    path: PathLike,
    options: ReadOptions,
    headers: Mapping[str, tuple[str, ...]],
    labels: Collection[str],
    derived: Collection[str],
) -> pd.DataFrame:
    """The file's columns under the names of the arguments that they stand for. All but `labels` hold numbers."""
    source = as_path(path).name
    meanings = {_key(header): argument for argument, others in headers.items() for header in (argument, *others)}
    table = read_table(path, options, is_label=lambda header: meanings.get(_key(header)) in labels)
    found: dict[str, str] = {}
    for header in table:
        argument = meanings.get(_key(header))
        if argument in found:
            raise ColumnError(f"{source}: the columns {found[argument]!r} and {header!r} mean the same. Remove one.")
        if argument is not None:
            found[argument] = header
    ignored = {*meanings, *map(_key, (*derived, *_REMARKS))}
    absent = {key: argument for key, argument in meanings.items() if argument not in found}
    _check_unknown([header for header in table if _key(header) not in ignored], absent, source)
    for argument, header in found.items():
        if argument not in labels:
            _require_numbers(table[header], source)
    return table[list(found.values())].set_axis(list(found), axis=1)


def _check_unknown(unknown: list[str], absent: Mapping[str, str], source: str) -> None:
    """A misspelt header would silently leave its argument at the default, so it is an error."""
    for header in unknown:
        if near := difflib.get_close_matches(_key(header), absent, n=1, cutoff=0.8):
            raise ColumnError(f"{source}: the column {header!r} is unknown. Did you mean {absent[near[0]]!r}?")
    if unknown:
        warn(f"{source}: these columns are unknown, and are not used: {name_some(unknown)}.", DataWarning)


def _require_numbers(column: pd.Series, source: str) -> None:
    if not pd.api.types.is_numeric_dtype(column):
        cells = column.dropna()
        line = next((line for line, cell in cells.items() if not is_number(cell)), cells.index[0])
        raise FileError(
            f"{source}, {column.index.name} {line}: column {column.name!r} must hold plain numbers, not "
            f"{cells[line]!r}. Correct the cell, or give decimal= or na_values=."
        )


def _redundant_bins(table: pd.DataFrame, metric: str, decimals: int, source: str) -> list[str]:
    """A saved stageframe has both half-widths and edges. The edges decide where the two disagree."""
    names = [f"sizes{metric}", f"binhalfwidth{metric}", f"size{metric}min", f"size{metric}max"]
    if not set(names) <= set(table):
        return []
    size, half, lower, upper = table[names].to_numpy(dtype=float).T
    agree = np.isclose([size - half, size + half], [lower, upper], rtol=0, atol=10.0**-decimals).all(axis=0)
    if agree.all():
        return names[2:]
    stale = ~agree & ~np.isnan(half) & (half != 0.5)  # sf_create leaves 0.5 beside edges that it was given
    if stale.any():
        warn(
            f"{source}, {table.index.name} {table.index[stale][0]}: the bin's edges are not its size ± its half-width. "
            "The edges are used. To use the half-widths, remove the columns of edges.",
            DataWarning,
        )
    return names[1:2]


def _without_missing_marks(column: pd.Series, stages: set[str], options: ReadOptions, source: str) -> pd.Series:
    if options.na_values is not None:
        return column.mask(column.isin([as_label(value) for value in as_list(options.na_values)]))
    marked = column.map(is_missing_mark).astype(bool)
    for line, cell in column[marked & column.isin(stages)].items():
        raise FileError(
            f"{source}, {column.index.name} {line}: column {column.name!r} holds {cell!r}, which may be the stage of "
            f"that name or a missing value. Give na_values=[] if it is the stage, or na_values=[{cell!r}] if not."
        )
    return column.mask(marked)


@contextlib.contextmanager
def _naming(source: str) -> Iterator[None]:
    """Put the file's name in front of an error about its content."""
    try:
        yield
    except LefkoError as error:
        raise type(error)(f"{source}: {error}") from None
