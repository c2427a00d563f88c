"""CSV files that are safe to open in a spreadsheet."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

# Where a cell may begin: a spreadsheet can be set to split at semicolons or tabs.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def as_csv(table: pd.DataFrame) -> str:
    """A table with every digit, and with an apostrophe before text that a spreadsheet would run as a formula.

    It begins with a byte-order mark, without which Excel garbles accents.
    """
    safe = table.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(_defused)
    return "\ufeff" + safe.rename(columns=_defused).to_csv(index=False, lineterminator="\r\n")


def _defused(cell: Any) -> Any:
    if not isinstance(cell, str) or _SIGNED_NUMBER.fullmatch(cell):
        return cell
    return _FORMULA_START.sub(r"\1'", cell)
