"""The cells of a text file or sheet, and the table that lies among them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from .._checks import as_label, warn
from ..errors import ArgumentError, DataWarning, FileError
from ._cells import Cell, is_missing_mark, is_number

_ROWS_INSPECTED = 200
_TOTALS = re.compile(r"(grand )?(totals?( \w+)*|sum|mean|average):?", re.IGNORECASE)
_YEAR = re.compile(r"[12]\d{3}")
_PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\ufeff"


@dataclass(frozen=True)
class Grid:
    """Rows of trimmed cells. An empty cell is "", and a cell that a spreadsheet holds as a number is a float."""

    source: str  # the file, as messages name it
    cells: np.ndarray
    lines: np.ndarray  # of each row, counted from 1
    lengths: np.ndarray  # the cells that each row had before it was padded
    separator: str | None = None  # None for a sheet
    text: str = ""  # the whole of a text file

    @classmethod
    def from_rows(
        cls, source: str, rows: list[list[Cell]], lines: list[int], separator: str | None = None, text: str = ""
    ) -> Grid:
        lengths = np.array([len(row) for row in rows], dtype=int)
        cells = np.full((len(rows), lengths.max(initial=0)), "", dtype=object)
        for position, row in enumerate(rows):
            cells[position, : len(row)] = row
        grid = cls(source, cells, np.array(lines, dtype=int), lengths, separator, text)
        return grid.rows(np.array([not all(map(_is_filler, row)) for row in rows], dtype=bool))

    def rows(self, which: np.ndarray | slice) -> Grid:
        return replace(self, cells=self.cells[which], lines=self.lines[which], lengths=self.lengths[which])

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.source}, {'row' if self.separator is None else 'line'} {self.lines[row]}"

    def show(self, row: int) -> str:
        """The first few values of a row, for a message."""
        return ", ".join([repr(as_label(cell)[:40]) for cell in self.cells[row] if cell != ""][:4])


def trimmed(text: str) -> str:
    """`text` without the spaces around it, and with accents in their composed form."""
    text = text.strip(_PADDING)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def find_table(
    grid: Grid, header: int | None, skip: Collection[int], is_text: Callable[[str], bool]
) -> tuple[list[str], Grid]:
    """The column names and the rows below them, without titles and without columns that are wholly blank."""
    grid = grid.rows(~np.isin(grid.lines, list(skip)))
    if not len(grid.cells):
        raise FileError(f"{grid.source} holds no table. Save or export it again.")
    if header is not None and header not in grid.lines:
        raise ArgumentError(f"header={header}, but that line of {grid.source} is empty, skipped or past the end.")
    grid = grid.rows(slice(_header_row(grid) if header is None else int(np.searchsorted(grid.lines, header)), None))
    if len(grid.cells) == 1:
        raise FileError(f"{grid.place(0)} has column names ({grid.show(0)}), but there are no rows below them.")
    if header is None:
        _check_names_are_not_data(grid)
        _check_one_header_row(grid, is_text)
    _check_row_lengths(grid)
    grid = replace(grid, cells=grid.cells[:, _real_columns(grid.cells)])
    _check_rows_are_data(grid)
    return _column_names(grid), grid.rows(slice(1, None))


def _is_filler(cell: Cell) -> bool:
    """Whether a cell is blank, or part of a line ruled with dashes."""
    return isinstance(cell, str) and not cell.strip("-–—=")


def _header_row(grid: Grid) -> int:
    """The first row that is wide enough to be more than a title."""
    top = grid.cells[:_ROWS_INSPECTED]
    filled = (top != "").sum(axis=1)
    widest = int(filled.argmax())
    stands_apart = widest > 0 and grid.lines[widest] > grid.lines[widest - 1] + 1
    if stands_apart and not any(map(is_number, top[widest])):
        return widest
    remark = np.array([str(cell).startswith("# ") for cell in top[:, 0]]) & (filled < filled[widest])
    return int(np.argmax((2 * filled > filled[widest]) & ~remark))


def _check_names_are_not_data(grid: Grid) -> None:
    names = [cell for cell in grid.cells[0] if cell != ""]
    values = [cell for cell in names if is_number(cell) and not _YEAR.fullmatch(as_label(cell))]
    if 3 * len(values) >= len(names):
        raise FileError(
            f"{grid.place(0)} should name the columns, but holds numbers ({grid.show(0)}). Add a row of names, or give "
            f"the line that has them: header={grid.lines[0]} if it is this one."
        )


def _check_one_header_row(grid: Grid, is_text: Callable[[str], bool]) -> None:
    """Refuse a first data row that has words wherever the rows below have numbers."""
    words = numbers = 0
    for column in grid.cells[1:_ROWS_INSPECTED, [not is_text(as_label(name)) for name in grid.cells[0]]].T:
        below = [cell for cell in column[2:] if not is_missing_mark(cell)] or column[1:2].tolist()
        if below and all(map(is_number, below)) and not is_missing_mark(column[0]):
            numbers += is_number(column[0])
            words += not is_number(column[0])
    if words > (grid.cells[1, 0] != "") and not numbers:
        first, second = grid.lines[:2]
        raise FileError(
            f"{grid.place(1)} holds words ({grid.show(1)}) above columns of numbers, so the header may have two rows. "
            f"Give header={second} if it names the columns, skip=[{second}] if it holds units or notes, "
            f"or header={first} if it is data."
        )


def _check_row_lengths(grid: Grid) -> None:
    """A text line with too many or too few separators has probably put values in the wrong columns."""
    overlong = np.flatnonzero((grid.cells[:, grid.lengths[0] :] != "").any(axis=1))
    if overlong.size:
        row = overlong[0]
        raise FileError(
            f"{grid.place(row)} has {grid.lengths[row]} values ({grid.show(row)}, ...), but line {grid.lines[0]} names "
            f"{grid.lengths[0]} columns. Put quotes round a value that contains {grid.separator!r}, or give sep=, "
            f"header= or skip=[{grid.lines[row]}]."
        )
    named = np.flatnonzero(grid.cells[0] != "")[-1] + 1
    short = np.flatnonzero(grid.lengths < named)
    if short.size:
        row = short[0]
        warn(
            f"{grid.place(row)} has {grid.lengths[row]} values ({grid.show(row)}) for {named} columns "
            f"({short.size:,} such lines in all). The last columns are read as missing. If the line is not data, give "
            f"skip=[{grid.lines[row]}].",
            DataWarning,
        )


def _real_columns(cells: np.ndarray) -> np.ndarray:
    """Columns with a name or a value, less the unnamed row numbers that R and pandas write."""
    real = (cells != "").any(axis=0)
    first = int(real.argmax())
    if cells[0, first] == "":
        numbering = [as_label(cell) for cell in cells[1:, first]]
        real[first] = not any(numbering == [str(start + k) for k in range(len(numbering))] for start in (0, 1))
    return real


def _check_rows_are_data(grid: Grid) -> None:
    repeats = 1 + np.flatnonzero((grid.cells[1:] == grid.cells[0]).all(axis=1))
    if repeats.size:
        lines = grid.lines[repeats].tolist()
        raise FileError(f"{grid.place(repeats[0])} repeats the column names. Delete it, or give skip={lines}.")
    label = next((cell for cell in grid.cells[-1] if cell != ""), "")
    if _TOTALS.fullmatch(str(label)) and (grid.cells == label).any(axis=1).sum() == 1:
        raise FileError(
            f"{grid.place(-1)} starts with {label!r}, so it seems to sum up the rows above. "
            f"Give skip=[{grid.lines[-1]}] to leave it out, or rename it if it is data."
        )


def _column_names(grid: Grid) -> list[str]:
    names = [re.sub(r"\s+", " ", as_label(cell)) or f"column_{k}" for k, cell in enumerate(grid.cells[0], start=1)]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise FileError(
            f"{grid.place(0)} names {count} columns {name!r}. Give each column its own name, or give header= if the "
            "names are on another line."
        )
    return names
