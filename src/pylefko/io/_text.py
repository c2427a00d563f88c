"""Delimited text: its encoding, its separator and its cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator

from .._checks import warn
from ..errors import ArgumentError, DataWarning, FileError
from ._cells import Cell, is_number
from ._grid import Grid, trimmed
from ._source import check_cell_count

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = {"cp1252": "Western Windows", "cp1250": "Central European Windows", "mac_roman": "Mac"}
# Mac and DOS keep their accented letters in the first range; a run of high bytes suggests another script.
_NOT_PLAINLY_LATIN = re.compile(rb"[\x80-\x9f]|[\x80-\xff]{3}|(?<![A-Za-z\x80-\xff])[\xc0-\xff]+(?![A-Za-z\x80-\xff])")
_SEPARATORS = (",", ";", "\t", "|")
_SAMPLE_CHARACTERS = 30_000


def text_grid(content: bytes, source: str, encoding: str | None, sep: str | None) -> Grid:
    """The cells of a CSV, TSV or similar file."""
    text = _decoded(content, source, encoding).removeprefix("\ufeff").removesuffix("\x1a")
    text = re.sub(r"\r\n?", "\n", text)
    if foreign := re.search("\0", text) or re.match(r"%PDF|\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        line = text.count("\n", 0, foreign.end()) + 1
        raise FileError(
            f"{source}, line {line} holds {foreign[0].strip()!r}, so the file is damaged or is not a table of text, a "
            "workbook or an R file. Save it as CSV or xlsx, or give encoding=."
        )
    text = re.sub(r"(?m)^```\w*$", "", text)  # the fence of a table copied from Markdown
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        sep, text = sep or declared[1], text[declared.end() :]
    sep = sep or _separator(text[:_SAMPLE_CHARACTERS], source)
    check_cell_count(text.count(sep) + text.count("\n"), source)
    lines, rows = [], []
    for line, row in _records(text, sep, source):
        lines.append(line)
        rows.append(row)
    check_cell_count(len(rows) * max(map(len, rows), default=0), source)
    if len(rows) > 1 and len(rows[1]) == len(rows[0]) + 1 and re.match(rf'".*"\n"1"{re.escape(sep)}', text):
        rows[0].insert(0, "")  # R's write.table has no heading over its row numbers
    return Grid.from_rows(source, rows, lines, sep, text)


def _decoded(content: bytes, source: str, encoding: str | None) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content[:2000])
    try:
        return content.decode(known or "utf-8")
    except LookupError:
        raise ArgumentError(f"encoding={encoding!r} is unknown. Examples are 'utf-8' and 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if known:
            line = content[: error.start].decode(known, "replace").count("\n") + 1
            raise FileError(
                f"{source}, line {line}: the bytes {content[error.start : error.end]!r} are not valid {known}. "
                "Give another encoding=, or save the file again as UTF-8."
            ) from None
    return content.decode("latin-1") if b"\0" in content else _from_code_page(content, source)


def _unmarked_utf16(start: bytes) -> str | None:
    for name, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return name
    return None


def _from_code_page(content: bytes, source: str) -> str:
    """Text in a code page, which no file states. It is read only if the usual Windows pages agree on it."""
    lines = [(number, line) for number, line in enumerate(content.splitlines(), start=1) if not line.isascii()]
    invalid = [(number, line) for number, line in lines if not _is_utf8(line)]
    if 2 * len(invalid) <= len(lines):
        number, line = invalid[0]
        raise FileError(
            f"{source}, line {number}: {line.decode(errors='replace')[:60]!r} is not UTF-8, but other lines are. "
            "Retype it and save the file as UTF-8, or give encoding= if the whole file is in one code page."
        )
    values = [(number, cell) for number, line in lines for cell in re.split(rb'[,;\t"]', line) if not cell.isascii()]
    for number, value in values:
        readings = {page: value.decode(page, "replace")[:60] for page in _CODE_PAGES}
        if _NOT_PLAINLY_LATIN.search(value) or value.decode("cp1252", "replace") != value.decode("cp1250", "replace"):
            options = [f"{readings[page]!r} with encoding={page!r} ({name})" for page, name in _CODE_PAGES.items()]
            raise FileError(
                f"{source}, line {number}: the file is not UTF-8 and does not say which code page it uses. A value "
                f"reads {', '.join(options + _detected_reading(value, lines))}. Give the encoding that is right."
            )
    number, value = values[0]
    warn(
        f"{source}, line {number}: the file is not UTF-8, and is read as Windows text, which gives "
        f"{value.decode('cp1252')!r}. Give encoding='cp1252' to confirm this, or another encoding if it is wrong.",
        DataWarning,
    )
    return content.decode("cp1252")


def _is_utf8(line: bytes) -> bool:
    return line.decode(errors="ignore").encode() == line


def _detected_reading(value: bytes, lines: list[tuple[int, bytes]]) -> list[str]:
    from charset_normalizer import from_bytes

    best = from_bytes(b"\n".join(line for _, line in lines[:200])).best()
    if best is None or best.encoding in _CODE_PAGES:
        return []
    return [f"{value.decode(best.encoding, 'replace')[:60]!r} with encoding={best.encoding!r}"]


def _separator(sample: str, source: str) -> str:
    """The separator that leaves most cells as numbers or as words free of any other separator."""
    scores = {sep: _clean_cells(sample, sep) for sep in _SEPARATORS if sep in sample}
    best = [sep for sep, score in scores.items() if score == max(scores.values()) > 0]
    if len(best) > 1:
        raise FileError(
            f"{source}, line 1: in {sample.splitlines()[0][:60]!r} and the lines below, columns may be separated by "
            f"{best[0]!r} or by {best[1]!r}. Give sep={best[0]!r} or sep={best[1]!r}."
        )
    if best:
        return best[0]
    return " " if all(" " in line.strip() for line in sample.splitlines()[:20] if line.strip()) else ","


def _clean_cells(sample: str, sep: str) -> int:
    rows = csv.reader(io.StringIO(sample), delimiter=sep, skipinitialspace=True)
    cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
    return sum(is_number(cell) or not any(other in cell for other in _SEPARATORS) for cell in cells)


def _records(text: str, sep: str, source: str) -> Iterator[tuple[int, list[Cell]]]:
    """Each record with the line on which it starts."""
    # Strict parsing finds a quote that is never closed, but would also refuse spaces after a closing quote.
    if sep != " " and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(sep)}|\n|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if row:
                yield line, [trimmed(cell) for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        start = text.split("\n", line)[line - 1][:60]
        raise FileError(
            f"{source}, line {line}: {start!r} has a quotation mark that is not closed where its value ends, or a "
            f"value of extreme length ({error}). Correct the line, or give sep= if {sep!r} is not the separator."
        ) from None
