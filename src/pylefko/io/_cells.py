"""What the spelling of one cell can mean."""

from __future__ import annotations

import re
import unicodedata

Cell = str | float

DECIMAL_MARKS = (".", ",")
MISSING_WORDS = frozenset({"na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "#na"})
MISSING_SIGNS = frozenset({".", "-", "--", "–", "—", "?"})
SPREADSHEET_ERRORS = frozenset({"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"})


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}'’]\d{{3}})+)"
    spaced = rf"[1-9]\d{{0,2}}(?: \d{{3}})+{point}\d+"
    return re.compile(rf"[+-]?(?:(?:{whole}(?:{point}\d*)?|{point}\d+|{spaced})(?:[eE][+-]?\d+)?|[Ii]nf(?:inity)?)")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
# No-break spaces group thousands. A plain space does so only beside a decimal mark, since "1 234" may be an identity.
_PLAIN = str.maketrans({"−": "-", "\xa0": "'", "\u202f": "'", "\u2009": "'"})


def as_number(cell: Cell, decimal: str) -> float | None:
    """The number that a cell spells with this decimal mark, if any."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = "".join(str(unicodedata.decimal(sign, sign)) for sign in cell.translate(_PLAIN))
        cell = cell.replace("．", ".").replace("－", "-")
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    return float(re.sub(r"[ '’,]", "", cell if decimal == "." else cell.replace(".", "").replace(",", ".")))


def is_number(cell: Cell) -> bool:
    return any(as_number(cell, decimal) is not None for decimal in DECIMAL_MARKS)


def is_missing_mark(cell: Cell) -> bool:
    """Whether a cell among numbers is a usual spelling of a missing value."""
    if not isinstance(cell, str):
        return False
    return cell in ("", "None") or cell in MISSING_SIGNS or cell in SPREADSHEET_ERRORS or cell.lower() in MISSING_WORDS
