"""How large a zipped workbook would become in memory, found before it is loaded.

The reader fills the whole rectangle between a sheet's first and last cells, so a tiny file can ask for gigabytes.
"""

from __future__ import annotations

import io
import re
import zipfile
from xml.parsers import expat

from ..errors import FileError
from ._source import MOST_EXPANDED_BYTES, check_cell_count, check_expanded_size

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>(?!</)""")
_CELL_WITHOUT_ADDRESS = re.compile(rb"<(?:\w+:)?c(?=[\s>])(?![^<>]*\sr=)")
_ROW_NUMBER = re.compile(rb"""<(?:\w+:)?row\s(?:[^<>]*?\s)?r=["'](\d+)""")
_SHARED_STRING_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)""")
_VALUELESS_FORMULA = re.compile(
    rb'<c r="(\w+)"(?:[^<>]* t="e"(?![^<>]*>(?:<f[^<>]*>[^<>]*(?:</f>)?)?<v>#N/A)'
    rb'|(?![^<>]* t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


def inspect_archive(content: bytes, source: str) -> list[str]:
    """Refuse an xlsx or ods file that passes the limits. Returns the places of formulas that have no usable value."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_expanded_size(sum(member.file_size for member in archive.infolist()), source)
        # Reading checks each member against the size that it declares.
        parts = {member.filename: _read_member(archive, member) for member in archive.infolist()}
    if "content.xml" in parts:
        return _OdsExtent(source).measure(parts["content.xml"])
    if not any(name.lower().endswith("workbook.xml") for name in parts):
        raise FileError(f"{source} is a zip archive but not an xlsx or ods workbook. Unzip it, or save it as xlsx.")
    sheets = [part for part in parts.values() if b"sheetData" in part]
    cells = 0
    for sheet in sheets:
        cells += _xlsx_extent(sheet, source)
        check_cell_count(cells, source)
    for name, part in parts.items():
        if name.lower().endswith("sharedstrings.xml"):
            _check_shared_strings(part, sheets, cells, source)
    return [f"cell {match[1].decode()}" for sheet in sheets for match in _VALUELESS_FORMULA.finditer(sheet)]


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _xlsx_extent(sheet: bytes, source: str) -> int:
    check_cell_count(sheet.count(b"</c>"), source)
    height = width = 0
    letters = set()
    for match in _FILLED_CELL.finditer(sheet):
        letters.add(match[1])
        height = max(height, int(match[2]))
    for name in letters:
        width = max(width, sum((letter - 64) * 26**place for place, letter in enumerate(name.upper()[::-1])))
    if _CELL_WITHOUT_ADDRESS.search(sheet):
        rows = re.split(rb"<(?:\w+:)?row\b", sheet)
        height = max(height, len(rows), *map(int, _ROW_NUMBER.findall(sheet)))
        width += max(len(_CELL_WITHOUT_ADDRESS.findall(row)) for row in rows)
    return height * width


def _check_shared_strings(table: bytes, sheets: list[bytes], cells: int, source: str) -> None:
    """A string is stored once but copied into every cell that uses it."""
    lengths = [len(entry) for entry in re.split(rb"<(?:\w+:)?si\b", table)[1:]]
    if max(lengths, default=0) * cells > MOST_EXPANDED_BYTES:
        used = (int(match[1]) for sheet in sheets for match in _SHARED_STRING_USE.finditer(sheet))
        check_expanded_size(sum(lengths[index] for index in used), source)


class _OdsExtent:
    """Follows the repeat counts of an ods file. Blank repeats after the last value are free."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.earlier_cells = self.characters = 0
        self.height = self.width = self.row = self.column = 0
        self.row_repeats = self.copies = 1
        self.errors: list[str] = []

    def measure(self, content: bytes) -> list[str]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = lambda text: self._count_text(len(text))
        parser.Parse(content, True)
        return self.errors

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier_cells += self.height * self.width
            self.height = self.width = self.row = 0
        elif tag == "table:table-row":
            self.row_repeats = int(attributes.get("table:number-rows-repeated", 1))
            self.row += self.row_repeats
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._start_cell(attributes)
        elif tag == "text:s":
            self._count_text(int(attributes.get("text:c", 1)))

    def _start_cell(self, attributes: dict[str, str]) -> None:
        repeats = int(attributes.get("table:number-columns-repeated", 1))
        self.column += repeats
        self.copies = 1
        if any(name.startswith("office:") or name == "table:formula" for name in attributes):
            self.height, self.width = self.row, max(self.width, self.column)
            self.copies = repeats * self.row_repeats
            check_cell_count(self.earlier_cells + self.height * self.width, self.source)
            self._count_text(len(attributes.get("office:string-value", "")))
        if attributes.get("calcext:value-type") == "error":
            self.errors.append(f"row {self.row} of column {self.column}")

    def _count_text(self, length: int) -> None:
        self.characters += length * self.copies
        check_expanded_size(self.characters, self.source)
