"""The cells of an xlsx, xls or ods sheet."""

from __future__ import annotations

import datetime
import io
from typing import Any

from .._checks import name_some, suggest, warn, whole_number
from ..errors import DataWarning, FileError, LefkoError
from ._cells import Cell
from ._expansion import inspect_archive
from ._grid import Grid, trimmed
from ._source import ZIP_MAGIC, check_cell_count


def workbook_grid(content: bytes, source: str, sheet: str | int | None) -> Grid:
    """The cells of the sheet that `sheet` names, or of the only visible sheet that holds a table."""
    from python_calamine import CalamineWorkbook

    try:
        valueless = inspect_archive(content, source) if content.startswith(ZIP_MAGIC) else []
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = _only_table(book, source) if sheet is None else _named_sheet(book, sheet, source)
        check_cell_count(chosen.height * chosen.width, source)
        rows = [[_cell(value) for value in row] for row in chosen.to_python()]
    except (LefkoError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise FileError(
            f"{source} cannot be read as a workbook ({error}). It may be cut short or protected by a password. "
            "Save it again as xlsx or CSV."
        ) from error
    if valueless:
        warn(
            f"{source} has formulas that give an error or have no saved value ({name_some(valueless)}). Any of them "
            "in the table is read as missing. Correct them, and save the file in a spreadsheet program.",
            DataWarning,
        )
    first = (chosen.start or (0, 0))[0] + 1
    return Grid.from_rows(f"{source}, sheet {chosen.name!r}", rows, list(range(first, first + len(rows))))


def _named_sheet(book: Any, sheet: str | int, source: str) -> Any:
    names = book.sheet_names
    if str(sheet) in names:
        return book.get_sheet_by_name(str(sheet))
    if not isinstance(sheet, str) and whole_number(sheet, "sheet", minimum=1) <= len(names):
        return book.get_sheet_by_index(int(sheet) - 1)
    raise FileError(f"sheet={sheet!r}: {source} has no such sheet. {suggest(sheet, names)}")


def _only_table(book: Any, source: str) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [
        book.get_sheet_by_name(about.name)
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
    tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1]
    tables = tables or [sheet for sheet in sheets if sheet.height]
    if not tables:
        raise FileError(f"{source} has no visible sheet with values. To read a hidden sheet, name it with sheet=.")
    if len(tables) > 1:
        sizes = [f"{sheet.name!r} ({sheet.height:,} rows)" for sheet in tables]
        raise FileError(f"{source} has tables on the sheets {name_some(sizes)}. Choose one: sheet={tables[0].name!r}.")
    return tables[0]


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value) if value == value else ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)
