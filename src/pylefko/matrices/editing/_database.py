"""Matrices from the COMPADRE and COMADRE databases, in their list layout or as a CompadreDB object."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, column_name, name_some, require_frame, warn
from ...errors import ArgumentError, DataWarning, FileError, MatrixError
from ...stages._stageframe import sf_skeleton
from ...stages._statespace import StateSpace
from .._lefkomat import LefkoMat
from .._storage import stored
from ._common import unsplit
from ._split import rate_matrices, warn_of_survival

_LABELS = {"pop": "MatrixPopulation", "patch": "MatrixTreatment", "year2": "MatrixStartYear"}


def is_database(mats: Any) -> bool:
    """Whether `mats` is meant as a database, and not as matrices."""
    return isinstance(mats, str | os.PathLike | Mapping) or isinstance(getattr(mats, "data", None), pd.DataFrame)


def import_database(source: Any, ids: list[str], add_FC: bool, sparse_output: bool) -> LefkoMat:
    """The matrices that have these MatrixIDs."""
    if not ids:
        raise ArgumentError("Importing from a database needs matrix_id: the MatrixID of each matrix wanted.")
    metadata, entries, classes = _contents(_read(source) if isinstance(source, str | os.PathLike) else source)
    known = _text(metadata, "MatrixID")
    if absent := sorted(set(ids) - set(known)):
        raise ArgumentError(f"matrix_id: the database has no MatrixID {name_some(absent)}.")
    rows = np.flatnonzero(np.isin(known, ids))
    descriptions = [_text(classes[row], "MatrixClassAuthor") for row in rows]
    _check_same_stages({known[row]: stages for row, stages in zip(rows, descriptions, strict=True)})
    ahstages = sf_skeleton(len(descriptions[0]), standard=False).assign(comments=descriptions[0])
    space = StateSpace.of_stages(ahstages)
    A, U, F = zip(*(_matrices(entries[row], known[row], add_FC, space) for row in rows), strict=True)
    births = np.any([matrix > 0 for matrix in F], axis=0)
    fertile, entry = births.any(axis=0), births.any(axis=1)
    statuses = {"repstatus": fertile, "entrystage": entry, "immstatus": entry, "matstatus": fertile | ~entry}
    ahstages = ahstages.assign(**{name: status.astype(int) for name, status in statuses.items()})
    labels = pd.DataFrame({name: _text(metadata.iloc[rows], column) for name, column in _LABELS.items()})
    warn_of_survival(U, space, labels)
    parts = [[stored(matrix, sparse_output) for matrix in part] for part in (A, U, F)]
    return LefkoMat(A=parts[0], U=parts[1], F=parts[2], ahstages=ahstages, labels=labels)


def _read(path: Any) -> Any:
    from ...io._rfile import r_objects
    from ...io._source import kind_of, read_bytes

    content = read_bytes(Path(path))
    if kind_of(content) != "R":
        raise FileError(f"{Path(path).name} is not an R file. mats must be a database's .RData file, or matrices.")
    return r_objects(content, Path(path).name)


def _part(container: Any, name: str) -> Any:
    """An element of an R list or a slot of an S4 object; None if there is none."""
    return container.get(name) if isinstance(container, Mapping) else getattr(container, name, None)


def _contents(loaded: Any) -> tuple[pd.DataFrame, list[Any], list[Any]]:
    """The metadata, and for each of its rows the set of matrices and the table of stages."""
    found = []
    for candidate in [loaded, *(loaded.values() if isinstance(loaded, Mapping) else ())]:
        table = _part(candidate, "data")
        if isinstance(table, pd.DataFrame) and "mat" in table:
            found.append((table, list(table["mat"]), [_part(entry, "matrixClass") for entry in table["mat"]]))
        elif all(_part(candidate, name) is not None for name in ("metadata", "mat", "matrixClass")):
            found.append((_part(candidate, "metadata"), _part(candidate, "mat"), _part(candidate, "matrixClass")))
    if len(found) != 1:
        raise ArgumentError(f"mats must hold one COMPADRE or COMADRE database, but holds {len(found)}.")
    metadata, *lists = found[0]
    entries, classes = (list(items.values() if isinstance(items, Mapping) else items) for items in lists)
    if not len(metadata) == len(entries) == len(classes):
        raise ArgumentError("The database's metadata, mat and matrixClass differ in length. Subset all three alike.")
    return metadata, entries, classes


def _text(table: Any, column: str) -> list[str]:
    values = require_frame(table, f"The database's table of {column}")[column_name(table, column, "mats")]
    return [as_label(value) for value in values.tolist()]


def _check_same_stages(stages_by_id: dict[str, list[str]]) -> None:
    if len({len(stages) for stages in stages_by_id.values()}) > 1:
        sizes = name_some(f"{name} has {len(stages)}" for name, stages in stages_by_id.items())
        raise MatrixError(f"The matrices must have the same number of stages, but {sizes}. Import them apart.")
    if len({tuple(stages) for stages in stages_by_id.values()}) > 1:
        warn("The database describes the stages of these matrices differently. The first's are used.", DataWarning)


def _matrices(entry: Any, matrix_id: str, add_FC: bool, space: StateSpace) -> tuple[np.ndarray, ...]:
    def checked(name: str) -> np.ndarray:
        return rate_matrices([np.asarray(_part(entry, name), dtype=float)], f"{name} of MatrixID {matrix_id}", space)[0]

    A, names = checked("matA"), ("matU", "matF", "matC")[: 3 if add_FC else 2]
    if any(np.isnan(np.asarray(_part(entry, name), dtype=float)).any() for name in names):
        warn(f"MatrixID {matrix_id} is not split into survival and fecundity, so its U and F hold NaN.", DataWarning)
        return A, unsplit(A), unsplit(A)
    U, *births = map(checked, names)
    return A, U, sum(births[1:], start=births[0])
