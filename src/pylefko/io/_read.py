"""read_census: one table from a file in any of the usual formats."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Literal, TypedDict

import pandas as pd

from .._checks import as_label, as_list, choose, suggest, whole_number
from ..errors import ArgumentError, ColumnError
from ._cells import DECIMAL_MARKS
from ._columns import typed_frame
from ._grid import find_table
from ._rfile import r_frame
from ._source import FileKind, PathLike, as_path, kind_of, read_bytes
from ._text import text_grid
from ._workbook import workbook_grid

_CELL_OPTIONS = ("decimal", "header", "skip", "text", "na_values")
_OPTIONS_BY_KIND: dict[FileKind, tuple[str, ...]] = {
    "text": ("encoding", "sep", *_CELL_OPTIONS),
    "workbook": ("sheet", *_CELL_OPTIONS),
    "R": ("name", "encoding"),
}
_DESCRIPTIONS = {"text": "a text file", "workbook": "a workbook", "R": "an R file"}


class ReadKeywords(TypedDict, total=False):
    """The options of `read_census`, for functions that pass them on."""

    sheet: str | int
    name: str
    encoding: str
    sep: str
    decimal: Literal[".", ","]
    header: int
    skip: int | Sequence[int]
    text: str | Sequence[str]
    na_values: str | float | Sequence[str | float]


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_census`. None leaves a matter to be detected."""

    sheet: str | int | None = None
    name: str | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header: int | None = None
    skip: int | Sequence[int] | None = None
    text: str | Sequence[str] | None = None
    na_values: str | float | Sequence[str | float] | None = None

    def __post_init__(self) -> None:
        for option in ("name", "encoding"):
            if not isinstance(getattr(self, option), str | None):
                raise ArgumentError(f"{option} must be text, not {getattr(self, option)!r}.")
        if self.sep is not None and (not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n'):
            raise ArgumentError(f"sep must be one character, such as ',', ';' or '\\t', not {self.sep!r}.")
        if self.decimal is not None:
            choose(self.decimal, DECIMAL_MARKS, "decimal")
        if self.header is not None:
            whole_number(self.header, "header (a line number, counted from 1)", minimum=1)
        for line in as_list(self.skip):
            whole_number(line, "skip (line numbers, counted from 1)", minimum=1)


def read_census(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    name: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header: int | None = None,
    skip: int | Sequence[int] | None = None,
    text: str | Sequence[str] | None = None,
    na_values: str | float | Sequence[str | float] | None = None,
) -> pd.DataFrame:
    """Read a census from a CSV, TSV, xlsx, xls, ods, rda or rds file.

    The format, encoding, separator, decimal mark and header row are found from the content. Titles, blank rows,
    blank columns without a name and spaces round values are dropped. A column with an identity such as 007 stays text.
    The options are needed only where a file can be read in more than one way, and the error then says which.

    Args:
        path: The file. Text and R files may be compressed with gzip, bzip2 or xz.
        sheet: The sheet of a workbook, by name or by number counted from 1.
        name: The data frame in an R file that holds several.
        encoding: The encoding of a file that does not mark its own, such as "cp1252".
        sep: The character between the columns of a text file.
        decimal: The decimal mark. The other mark may then group thousands.
        header: The line or spreadsheet row that names the columns, counted from 1.
        skip: Lines or spreadsheet rows to leave out, counted from 1.
        text: Columns to keep exactly as written. Only an empty cell is missing in them.
        na_values: The spellings of a missing value, in place of the usual ones. An empty cell is always missing.

    Returns:
        The table. A column holds integers if all its values are whole and present, and otherwise floats, truth values
        or text, with NaN where a value is missing.

    Raises:
        FileError: The file is missing, damaged or ambiguous.
        LimitError: The file has more than 100 MB, expands to more than 400 MB or spans more than 10 million cells.
    """
    options = ReadOptions(sheet, name, encoding, sep, decimal, header, skip, text, na_values)
    return read_table(path, options).reset_index(drop=True)


def read_table(
    path: PathLike, options: ReadOptions, is_label: Callable[[str], bool] = lambda name: False
) -> pd.DataFrame:
    """The table in a file, indexed by line or row from 1. Columns whose names satisfy `is_label` are kept as text."""
    file = as_path(path)
    content = read_bytes(file)
    kind = kind_of(content)
    for option in fields(options):
        if getattr(options, option.name) is not None and option.name not in _OPTIONS_BY_KIND[kind]:
            raise ArgumentError(f"{option.name} does not apply to {file.name}, which is {_DESCRIPTIONS[kind]}.")
    if kind == "R":
        frame = r_frame(content, file.name, options.name, options.encoding)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
    if kind == "workbook":
        grid = workbook_grid(content, file.name, options.sheet)
    else:
        grid = text_grid(content, file.name, options.encoding, options.sep)
    text = as_list(options.text)
    names, body = find_table(grid, options.header, as_list(options.skip), lambda name: name in text or is_label(name))
    for column in text:
        if column not in names:
            raise ColumnError(f"text: {file.name} has no column {column!r}. {suggest(column, names)}")
    text += filter(is_label, names)
    na_values = None if options.na_values is None else {as_label(value) for value in as_list(options.na_values)}
    frame = typed_frame(names, body, options.decimal, text, na_values)
    frame.index = pd.Index(body.lines, name="line" if kind == "text" else "row")
    return frame
