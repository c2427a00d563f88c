"""Reading lefko3's tables and matrices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import as_label, finite_number, name_some
from ..census._bootstrap import HfvList
from ..errors import FileError, LefkoError, MatrixError
from ..matrices._lefkomat import LefkoMat, LefkoMatList
from ..matrices._storage import Matrix, stored
from ..matrices.editing._common import cells_of, require_mpm, unsplit
from ..stages._statespace import AHSTAGES_COLUMNS, NEWBORN_PRIOR, Kind, StateSpace
from ._containers import checked_sparse
from ._rfile import r_objects
from ._source import MOST_LOADED_BYTES, PathLike, as_path, kind_of, read_bytes


def read_rds(path: PathLike, *, max_bytes: float = MOST_LOADED_BYTES) -> Any:
    """Read lefko3's tables or matrices from a file that R's `saveRDS` wrote. R is not needed, and nothing is run.

    Args:
        path: The file. One from R's `save` is read too, as a dict of its objects.
        max_bytes: Refuse a file that expands to more than this many bytes.

    Returns:
        A DataFrame for an hfv frame, a stageframe, a supplement or any other data frame; an HfvList, a LefkoMat or a
        LefkoMatList for lefko3's classes of those names; a list or a dict for a plain list of these.

    Raises:
        FileError: The file is missing or damaged, or holds something else, such as fitted models.
        LimitError: It expands beyond `max_bytes`.
    """
    path = as_path(path)
    content = read_bytes(path, finite_number(max_bytes, "max_bytes"))
    if kind_of(content) != "R":
        raise FileError(f"{path.name} is not an R file. Use lk.load for a saved result, or read_census for a table.")
    constructors = {
        "data.frame": _frame,
        "dgCMatrix": _sparse,
        "hfvlist": lambda items, _: HfvList(_members(items)),
        "lefkoMat": lambda fields, _: _lefko_mat(fields, path.name),
        "lefkoMatList": lambda items, _: LefkoMatList(_members(items)),
    }
    return _supported(r_objects(content, path.name, constructors=constructors), path.name)


def _members(items: Any) -> list[Any]:
    return list(items.values() if isinstance(items, Mapping) else items)


def _supported(value: Any, source: str, name: str = "the object") -> Any:
    if isinstance(value, pd.DataFrame | LefkoMat | HfvList | LefkoMatList):
        return value
    if isinstance(value, dict):
        return {str(key): _supported(item, source, repr(str(key))) for key, item in value.items()}
    if isinstance(value, list):
        return [_supported(item, source, f"an item of {name}") for item in value]
    raise FileError(
        f"In {source}, {name} is not a data frame or a lefkoMat, which are what read_rds reads. In R, save those "
        "alone. To bring fitted models over, enter their coefficients with vrm_import."
    )


def _frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame({str(name): _column(values) for name, values in columns.items()})
    # Some of lefko3's objects, such as anthyllis, have stage_id twice. The last is kept.
    counts = Counter(str(name) for name in attributes["names"] if name != "stage_id")
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise FileError(f"A data frame in the file has more than one column {name_some(repeated)}. Rename them in R.")
    row_names = np.asarray(attributes["row.names"])
    if row_names.dtype.kind == "U" and not all(name.replace(".", "").isdigit() for name in row_names):
        frame.index = pd.Index(row_names.tolist())
    return frame


def _column(values: Any) -> Any:
    if isinstance(values, pd.Categorical):
        return values.rename_categories(str)
    if isinstance(values, list | Mapping | pd.DataFrame) or np.size(values) != len(values):
        raise FileError("A data frame in the file has a column that is a list or a matrix. Flatten or drop it in R.")
    missing, values = np.ma.getmaskarray(values).ravel(), np.asarray(values).ravel()
    if values.dtype.kind in "UOS":
        if undecoded := [item for item in values.tolist() if isinstance(item, bytes)]:
            raise FileError(f"The file holds {undecoded[0]!r}, which is not UTF-8. In R, convert it with iconv.")
        return values.astype(object)
    if missing.any() or values.dtype.kind == "f":
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            return np.where(missing | np.isnan(values), np.nan, values)
    return values if values.dtype == bool else values.astype(np.int64)


def _sparse(slots: Any, attributes: Any) -> Matrix:
    return checked_sparse("csc_array", slots.Dim.tolist(), np.asarray(slots.x, dtype=float), slots.i, slots.p)


def _lefko_mat(fields: Mapping[str, Any], source: str) -> LefkoMat:
    try:
        ahstages = _table(fields, "ahstages", *AHSTAGES_COLUMNS)
        hstages = _optional_table(fields, "hstages", "stage_id_2", "stage_id_1", "stage_2", "stage_1")
        agestages = _optional_table(fields, "agestages", "stage_id", "stage", "age")
        A = _matrices(fields, "A")
        counts = _column(fields.get("dataqc", np.array([np.nan])))
        mpm = LefkoMat(
            A=A,
            U=_matrices(fields, "U") or [unsplit(matrix) for matrix in A],
            F=_matrices(fields, "F") or [unsplit(matrix) for matrix in A],
            ahstages=ahstages,
            labels=pd.DataFrame({name: _labels(column) for name, column in _table(fields, "labels").items()}),
            kind=_kind(ahstages, hstages, agestages),
            hstages=hstages,
            agestages=agestages,
            dataqc=None if np.isnan(counts).any() else (int(counts[0]), int(counts[1])),
            modelqc=_optional_table(fields, "modelqc"),
        )
        _check_states(require_mpm(mpm, "it"))
    except LefkoError as error:
        raise FileError(f"The lefkoMat in {source} cannot be used: {error}") from error
    return mpm


def _labels(column: pd.Series) -> list[str | None]:
    return [as_label(label) or None for label in column.tolist()]


def _table(fields: Mapping[str, Any], name: str, *columns: str) -> pd.DataFrame:
    """A table of a lefkoMat: these columns of it, or all. Stages are named by text."""
    table = fields.get(name)
    if not isinstance(table, pd.DataFrame):
        raise FileError(f"it has no table {name}.")
    if absent := [column for column in columns if column not in table]:
        raise FileError(f"{name} lacks the columns {name_some(absent)}. Build it again with a recent lefko3.")
    table = table[list(columns or table.columns)].reset_index(drop=True)
    return table.assign(**{stage: _labels(table[stage]) for stage in ("stage", "stage_1", "stage_2") if stage in table})


def _optional_table(fields: Mapping[str, Any], name: str, *columns: str) -> pd.DataFrame | None:
    """lefko3 marks a table that does not apply by NULL, NA, or a data frame that is empty or all NA."""
    table = fields.get(name)
    return _table(fields, name, *columns) if isinstance(table, pd.DataFrame) and table.notna().any(axis=None) else None


def _matrices(fields: Mapping[str, Any], part: str) -> list[Matrix]:
    """The matrices of A, U or F; none if lefko3 has NULL or NA in their place."""
    given = fields.get(part)
    items = _members(given) if isinstance(given, list | Mapping) else []
    if not any(np.ndim(item) == 2 for item in items):
        return []
    if not all(np.ndim(item) == 2 for item in items):
        raise MatrixError(f"some of {part} is not a matrix or a dgCMatrix.")
    matrices = [item if sparse.issparse(item) else stored(_dense(item)) for item in items]
    if part == "A" and not all(np.isfinite(cells_of(matrix)).all() for matrix in matrices):
        raise MatrixError("A has cells that are missing or infinite.")
    return matrices


def _dense(matrix: Any) -> np.ndarray:
    cells = _column((matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix)).ravel())
    return cells.astype(float, copy=False).reshape(matrix.shape)


def _kind(ahstages: pd.DataFrame, hstages: pd.DataFrame | None, agestages: pd.DataFrame | None) -> Kind:
    if hstages is not None:
        return "devries" if NEWBORN_PRIOR in set(ahstages["stage"]) else "ehrlen"
    if agestages is not None:
        return "agestage"
    by_age = ahstages["stage"].tolist() == [f"Age{as_label(age)}" for age in ahstages["min_age"]]
    return "leslie" if by_age and ahstages["original_size"].isna().all() else "stage"


def _check_states(mpm: LefkoMat) -> None:
    if mpm.ahstages["stage"].duplicated().any():
        raise MatrixError("ahstages names a stage twice.")
    space = StateSpace.of_matrices(mpm)
    if (space.now < 0).any() or (space.before is not None and (space.before < 0).any()):
        raise MatrixError("hstages or agestages names a stage that ahstages lacks.")
    if shapes := {matrix.shape for part in "AUF" for matrix in mpm[part]} - {(len(space), len(space))}:
        raise MatrixError(f"its tables describe {len(space):,} states, but a matrix has the shape {min(shapes)}.")
