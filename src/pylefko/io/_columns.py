"""From cells to typed columns: missing values, decimal marks and identities."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._checks import as_label, warn
from ..errors import DataWarning, FileError
from ._cells import DECIMAL_MARKS, MISSING_SIGNS, SPREADSHEET_ERRORS, Cell, as_number, is_missing_mark
from ._grid import Grid

_IDENTITY_NAME = re.compile(r"(?i:(.*[ _.]|plant|tree|patch|plot|pop)?(id|tag|code)|indiv.*|ident.*)|.*[a-z]I[Dd]")
_GROUP_NAME = re.compile(r"(plant|patch|plot|site|pop(ulation)?)([ _.]?(no|nr|number)\.?)?|name", re.IGNORECASE)
_LOST_AS_NUMBER = re.compile(r"0\d+|\d{16,}")
_CODE_LIKE_EXPONENT = re.compile(r"\d+[eE]\d+")
_TRUTH = {"TRUE": 1.0, "True": 1.0, "true": 1.0, "FALSE": 0.0, "False": 0.0, "false": 0.0}


@dataclass(frozen=True)
class _Column:
    """One column as its distinct cells, in order of first appearance."""

    name: str
    position: int
    grid: Grid
    codes: np.ndarray
    distinct: list[Cell]
    absent: frozenset[Cell]  # the distinct cells that may mean a missing value

    @cached_property
    def present(self) -> list[Cell]:
        return [cell for cell in self.distinct if cell not in self.absent]

    @cached_property
    def readings(self) -> dict[Cell, tuple[float | None, ...]]:
        """Each present cell as a number with a decimal point, and with a decimal comma."""
        return {cell: tuple(as_number(cell, mark) for mark in DECIMAL_MARKS) for cell in self.present}

    @property
    def may_be_numeric(self) -> bool:
        return all(reading != (None, None) for reading in self.readings.values())

    @property
    def may_be_labels(self) -> bool:
        """Whether the name or place is that of a column of identities or groups."""
        return self.position == 0 or any(name.fullmatch(self.name) for name in (_IDENTITY_NAME, _GROUP_NAME))

    def holding(self, cell: Cell) -> str:
        """Where a cell first occurs, as the start of a message."""
        row = int(np.argmax(self.codes == self.distinct.index(cell)))
        return f"{self.grid.place(row)}: column {self.name!r} holds {as_label(cell)!r}"


def typed_frame(
    names: list[str], body: Grid, decimal: str | None, text: Collection[str], na_values: Collection[str] | None
) -> pd.DataFrame:
    """The table with each column as integers, floats, truth values or text."""
    columns = [_column(name, k, body, [] if name in text else na_values) for k, name in enumerate(names)]
    measured = [column for column in columns if column.name not in text and not _holds_codes(column)]
    mark = decimal or _decimal_mark([column for column in measured if column.may_be_numeric], body.separator)
    values = {column.name: _as_numbers(column, mark) for column in measured}
    for column in columns:
        if values.get(column.name) is None:
            values[column.name] = _as_text(column, settled=na_values is not None or column.name in text)
    return pd.DataFrame({name: values[name] for name in names})


def compact(numbers: np.ndarray) -> np.ndarray:
    """Floats as integers where all are whole, so that 12 and 12.0 read alike."""
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


def _column(name: str, position: int, body: Grid, na_values: Collection[str] | None) -> _Column:
    codes, found = pd.factorize(body.cells[:, position])
    distinct = list(found)
    if na_values is None:
        absent = frozenset(filter(is_missing_mark, distinct))
    else:
        absent = frozenset(cell for cell in distinct if cell == "" or _is_listed(cell, na_values))
    column = _Column(name, position, body, codes, distinct, absent)
    if na_values is None and (errors := [cell for cell in distinct if cell in SPREADSHEET_ERRORS]):
        warn(f"{column.holding(errors[0])}, a spreadsheet error. It is read as missing.", DataWarning)
    return column


def _is_listed(cell: Cell, na_values: Collection[str]) -> bool:
    """Whether a cell is among `na_values`, where -999.0 counts as -999."""
    return re.sub(r"(?<=\d)[.,]0+$", "", as_label(cell)) in na_values or cell in na_values


def _holds_codes(column: _Column) -> bool:
    """Whether reading the column as numbers would alter identities or merge two of them."""
    spellings = [cell for cell in column.present if isinstance(cell, str)]
    if any(map(_LOST_AS_NUMBER.fullmatch, spellings)):
        return True
    if not column.may_be_labels:
        return False
    decimals = [cell for cell in spellings if re.fullmatch(r"\d+[.,]\d*[1-9]\d*", cell)]
    return len({cell.rstrip("0") for cell in decimals}) < len(decimals) or any(
        map(_CODE_LIKE_EXPONENT.fullmatch, spellings)
    )


def _decimal_mark(columns: list[_Column], separator: str | None) -> str:
    """The mark that the file's own numbers prove, as 12,5 proves a comma."""
    proof: dict[str, tuple[_Column, Cell]] = {}
    doubt: dict[str, tuple[_Column, Cell]] = {}
    measured = False  # whether some proof comes from a column of measurements
    for column in columns:
        for cell, (with_point, with_comma) in column.readings.items():
            if with_point is None or with_comma is None:
                proof.setdefault("," if with_point is None else ".", (column, cell))
                measured |= not column.may_be_labels
            elif with_point != with_comma:
                doubt.setdefault("," if "," in str(cell) else ".", (column, cell))
    if len(proof) == 2:
        places = [column.holding(cell) for column, cell in proof.values()]
        raise FileError(
            f"{places[0]}, but {places[1]}, with the other decimal mark. Correct one of them, give decimal='.' or "
            "decimal=',', or list a column of codes in text=."
        )
    # A plant numbered 1.1 does not make 1,234 a thousand, and semicolons seldom go with thousands commas.
    if "," in proof or (proof and measured and separator != ";"):
        return next(iter(proof))
    if proof or separator == ",":
        doubt.pop(".", None)
    for mark, (column, cell) in doubt.items():
        raise FileError(
            f"{column.holding(cell)}, where {mark!r} may mark decimals or thousands. Give decimal='.' or decimal=','."
        )
    return "."


def _as_numbers(column: _Column, mark: str) -> np.ndarray | None:
    """The column as numbers or truth values, or None if it holds words."""
    if column.present and all(cell in _TRUTH for cell in column.present):
        truth = np.array([_TRUTH.get(str(cell), np.nan) for cell in column.distinct])[column.codes]
        return truth if column.absent else truth.astype(bool)
    numbers = {cell: reading[DECIMAL_MARKS.index(mark)] for cell, reading in column.readings.items()}
    words = [cell for cell, number in numbers.items() if number is None]
    if not words:
        return compact(np.array([numbers.get(cell, np.nan) for cell in column.distinct], dtype=float)[column.codes])
    counts = dict(zip(column.distinct, np.bincount(column.codes), strict=True))
    mostly_numbers = 2 * sum(counts[word] for word in words) <= sum(counts[cell] for cell in numbers)
    if mostly_numbers and not _IDENTITY_NAME.fullmatch(column.name):
        warn(
            f"{column.holding(words[0])} among numbers, so the whole column is read as text. Correct the cell, list "
            f"it in na_values= if it means a missing value, or give text=[{column.name!r}] if the column holds codes.",
            DataWarning,
        )
    return None


def _as_text(column: _Column, settled: bool) -> np.ndarray:
    absent = set(column.absent)
    if not settled:
        absent -= {"None"} | (MISSING_SIGNS if "+" in column.distinct else set())
        for cell in column.distinct:
            if cell in absent and str(cell).isalpha() and _may_be_a_name(str(cell), column):
                raise FileError(
                    f"{column.holding(cell)}, which may be a name or a missing value. Give text=[{column.name!r}] to "
                    f"keep it as a name, or na_values=[{cell!r}] to read it as missing."
                )
    labels = [np.nan if cell in absent else as_label(cell) for cell in column.distinct]
    return np.array(labels, dtype=object)[column.codes]


def _may_be_a_name(word: str, column: _Column) -> bool:
    others = [as_label(cell) for cell in column.present]
    if not others or (f'"{others[0]}"' in column.grid.text and f'"{word}"' not in column.grid.text):
        return False  # R quotes text, and leaves a missing value bare
    if column.may_be_labels:
        return True
    all_distinct = len(column.distinct) == len(column.codes) > 2 and not any(" " in other for other in others)
    alike = all(len(other) == len(word) and other.isalpha() and other.isupper() == word.isupper() for other in others)
    return all_distinct or alike
