"""The censuses, stageframe and supplements that a recipe names."""

from __future__ import annotations

import glob
import hashlib
import os
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .. import datasets
from .._checks import as_list, choose, is_missing
from ..datasets._load import SHA256, SIMULATED
from ..errors import ArgumentError, FileError
from ..io import read_census, read_stageframe, read_supplement
from ..io._source import opened
from ..stages import sf_create, supplemental
from ._keys import FORMATTERS, Function, Table, check_arguments, check_complete, check_type, require_table

_DATASETS = [name for name in (SIMULATED, *SHA256) if name != "anthyllis"]  # which holds matrices, not a census
_STAGE_TABLES: dict[str, tuple[Function, Function]] = {
    "stageframe": (sf_create, read_stageframe),
    "supplement": (supplemental, read_supplement),
}


@dataclass(frozen=True)
class Census:
    """One census, from a file or from `datasets.load`, with the arguments that make its hfv frame."""

    name: str
    path: str | None
    dataset: str | None
    reading: Table
    formatting: Table

    @property
    def source(self) -> str:
        return f"dataset:{self.dataset}" if self.path is None else self.path


class Files:
    """Reads the inputs of a recipe, and keeps the SHA-256 of each."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.checksums: dict[str, str] = {}

    def census(self, census: Census) -> pd.DataFrame:
        if census.path is not None:
            return self._read(read_census, census.path, **census.reading)
        table = datasets.load(str(census.dataset))
        content = table.to_csv(index=False, lineterminator="\n").encode()
        self.checksums[census.source] = hashlib.sha256(content).hexdigest()
        return table

    def stageframe(self, table: Table) -> pd.DataFrame:
        return self._read(read_stageframe, **table) if "path" in table else sf_create(**table)

    def supplement(self, table: Table, stageframe: pd.DataFrame | None) -> pd.DataFrame:
        if "path" in table:
            return self._read(read_supplement, stageframe=stageframe, **table)
        filled = {name for name, values in table.items() if not all(map(is_missing, as_list(values)))}
        implied: Table = {
            "historical": "stage1" in filled,
            "stagebased": "stage2" in filled,
            "agebased": "age2" in filled or "estage2" in filled,
        }
        return supplemental(stageframe=stageframe, **implied | table)

    def _read(self, reader: Callable[..., pd.DataFrame], path: str, **options: Any) -> pd.DataFrame:
        file = located(self._folder, path)
        before = self.checksums.setdefault(path, _checksum(file))
        table = reader(file, **options)
        if _checksum(file) != before:
            raise FileError(f"{path} changed during the run. Run the recipe again.")
        return table


def located(folder: Path, path: str) -> Path:
    return folder / os.path.expanduser(path)


def _checksum(path: Path) -> str:
    file: Any
    with opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stage_table(value: Any, kind: str, where: str) -> Table:
    """The checked arguments of a stageframe or supplement, with `rows` turned into columns."""
    table, (create, read) = dict(require_table(value, where)), _STAGE_TABLES[kind]
    if "path" in table:
        check_arguments(table, where, read, read_census)
        check_type(table["path"], "str", f"[{where}] path")
        return table
    check_arguments(table, where, create, extra=("path", "rows"))
    rows = table.pop("rows", [])
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise ArgumentError(f"[{where}] rows must be a list of tables: [{{key = value, ...}}, ...].")
    for number, row in enumerate(rows, start=1):
        check_arguments(row, f"{where}, row {number}", create)
    for name in dict.fromkeys(key for row in rows for key in row):
        if name in table:
            raise ArgumentError(f"[{where}] gives {name} both in rows and outside them. Remove one.")
        table[name] = [row.get(name) for row in rows]
    if not table:
        raise ArgumentError(f"[{where}] is empty. Give a path, rows, or the arguments of {create.__name__}.")
    check_complete(table, where, create)
    return table


def find_censuses(value: Any, formatter: str, formatting: Table, folder: Path, others: Collection[str]) -> list[Census]:
    """The censuses of a [census] table, or of several [[census]]. A pattern passes over the files in `others`."""
    found = []
    for entry in value if isinstance(value, list) and value else [value]:
        reading = dict(require_table(entry, "census"))
        check_arguments(reading, "census", read_census, extra=("path", "dataset", "label", formatter))
        path, dataset, label = (reading.pop(key, None) for key in ("path", "dataset", "label"))
        own = require_table(reading.pop(formatter, {}), f"census.{formatter}")
        check_arguments(own, f"census.{formatter}", FORMATTERS[formatter])
        check_complete(formatting | own, formatter, FORMATTERS[formatter])
        if (path is None) == (dataset is None):
            raise ArgumentError("[census] needs either path or dataset.")
        if dataset is not None and reading:
            raise ArgumentError(f"[census] {next(iter(reading))} applies to a path, not to a dataset.")
        dataset = None if dataset is None else choose(dataset, _DATASETS, "[census] dataset")
        names: dict[Any, str] = {None: dataset} if dataset else _names(_matches(path, folder, others))
        if label is not None:
            check_type(label, "str", "[census] label")
            if len(names) > 1:
                raise ArgumentError(f"[census] label names one census, but path gives {len(names)} files.")
        found += [Census(label or name, file, dataset, reading, formatting | own) for file, name in names.items()]
    return found


def _matches(patterns: Any, folder: Path, others: Collection[str]) -> list[str]:
    taken, paths = {located(folder, path).resolve() for path in others}, []
    for pattern in as_list(patterns) or [patterns]:
        check_type(pattern, "str", "[census] path")
        if not glob.has_magic(pattern) or located(folder, pattern).is_file():
            paths.append(pattern)
            continue
        matches = sorted(Path(match) for match in glob.glob(os.path.expanduser(pattern), root_dir=folder))
        files = [
            match.as_posix()
            for match in matches  # Excel keeps a file ~$NAME beside an open workbook
            if (folder / match).is_file() and (folder / match).resolve() not in taken and match.name[:2] != "~$"
        ]
        if not files:
            raise FileError(f"[census] path: no census matches {pattern!r}. Paths start from the recipe's folder.")
        paths += files
    return list(dict.fromkeys(paths))


def _names(paths: list[str]) -> dict[str, str]:
    """Each file's name without its extension; or its whole path, where that would not tell files apart."""
    counts = Counter(Path(path).stem.casefold() for path in paths)
    return {path: Path(path).stem if counts[Path(path).stem.casefold()] == 1 else path for path in paths}
