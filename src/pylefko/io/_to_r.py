"""Writing tables and matrices as lefko3's own objects."""

from __future__ import annotations

import gzip
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import as_label, name_some
from ..census._bootstrap import HfvList
from ..errors import ArgumentError, ColumnError
from ..matrices._lefkomat import LefkoMat, LefkoMatList
from ..matrices._storage import Matrix
from ..matrices.editing._common import is_split, require_mpm
from ..stages._stageframe import sf_skeleton
from ..stages._supplement import sup_skeleton
from ._atomic import atomic_writer
from ._rserialize import INTEGER_NA, RObject, serialized, text
from ._source import PathLike

_STAGE_NAMES = ("stage", "stage_1", "stage_2", *(f"{kind}stage{time}" for kind in ("", "est") for time in "123"))
_LIST_CLASSES: dict[type, str] = {HfvList: "hfvlist", LefkoMatList: "lefkoMatList"}
_NO_TABLE = pd.DataFrame({"X1": [np.nan]})  # what lefko3 has for hstages or agestages that do not apply


def write_rds(obj: Any, path: PathLike) -> None:
    """Write a table or matrices to an rds file that R's `readRDS` opens as lefko3's own object. R is not needed.

    An hfv frame, a stageframe and a supplement are known by their columns, and get lefko3's classes. Sparse matrices
    become dgCMatrix objects. The models behind function-based matrices, and the extras of `err_check`, are not written.

    Args:
        obj: A DataFrame, an HfvList, a LefkoMat or a LefkoMatList; or a list or dict of these, which becomes a list.
        path: The file to write or replace. It appears whole or not at all.

    Raises:
        ArgumentError: `obj` is of another kind.
        FileError: The file cannot be written.
    """
    converted = _converted(obj)
    with atomic_writer(path) as file, gzip.GzipFile("", "wb", 6, file, mtime=0) as stream:
        stream.writelines(serialized(converted))


def _converted(obj: Any) -> RObject:
    if isinstance(obj, pd.DataFrame):
        return _table(obj)
    if isinstance(obj, LefkoMat):
        return _lefko_mat(require_mpm(obj, "obj"))
    if isinstance(obj, dict):
        return _named_list({str(name): _converted(item) for name, item in obj.items()})
    if type(obj) in (list, tuple, HfvList, LefkoMatList):
        r_class = _LIST_CLASSES.get(type(obj))
        return RObject([_converted(item) for item in obj], {"class": text(r_class)} if r_class else {})
    raise ArgumentError(
        f"write_rds writes DataFrames, LefkoMats and lists of them, not {type(obj).__name__}. Write the tables that "
        "it holds, or keep it whole with lk.save."
    )


def _named_list(items: dict[str, Any], *classes: str) -> RObject:
    return RObject(list(items.values()), {"names": text(*items)} | ({"class": text(*classes)} if classes else {}))


def _table(frame: pd.DataFrame) -> RObject:
    """A data frame, with the class that its columns call for."""
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.set_axis([str(name) for name in frame.columns], axis=1)
    if frame.columns.has_duplicates:
        repeated = name_some(frame.columns[frame.columns.duplicated()])
        raise ColumnError(f"The table has more than one column {repeated}. Rename them.")
    columns = set(frame.columns)
    if columns >= {"stage3", "stage2", "givenrate", "multiplier"}:
        return _data_frame(_in_layout(frame, sup_skeleton(1), "supplement"), "lefkoSD")
    if columns >= {"stage", "size", "repstatus", "indataset"}:
        return _data_frame(_in_layout(frame, sf_skeleton(1), "stageframe"), "stageframe")
    if columns >= {"stage", "original_size", "repstatus", "indataset"}:
        return _data_frame(frame, "stageframe")
    return _data_frame(frame, "hfvdata") if columns >= {"year2", "alive3"} else _data_frame(frame, as_text=())


def _in_layout(frame: pd.DataFrame, skeleton: pd.DataFrame, kind: str) -> pd.DataFrame:
    """lefko3 reads some columns by position, so its own come first, in its order."""
    if absent := [name for name in skeleton if name not in frame]:
        raise ColumnError(f"The {kind} lacks the columns {name_some(absent)}, which lefko3 needs. Add them.")
    return frame[[*skeleton, *(name for name in frame if name not in skeleton)]]


def _data_frame(frame: pd.DataFrame, *classes: str, as_text: Collection[str] = _STAGE_NAMES) -> RObject:
    columns = {name: _labels(column) if name in as_text else _column(column) for name, column in frame.items()}
    table = _named_list(columns, "data.frame", *classes)
    return RObject(table.value, table.attributes | {"row.names": np.array([INTEGER_NA, -len(frame)])})


def _labels(column: pd.Series) -> np.ndarray:
    missing = column.isna().tolist()
    return text(*(None if absent else as_label(item) for item, absent in zip(column.tolist(), missing, strict=True)))


def _column(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy(dtype=int)
        r_class = text("ordered", "factor") if column.cat.ordered else text("factor")
        levels = _labels(column.cat.categories.to_series())
        return RObject(np.where(codes < 0, INTEGER_NA, codes + 1), {"levels": levels, "class": r_class})
    content = pd.api.types.infer_dtype(column)
    if content == "boolean" and not column.hasnans:
        return column.to_numpy(dtype=bool)
    if content not in ("boolean", "integer", "floating", "mixed-integer-float", "decimal"):
        return _labels(column)
    numbers = column.to_numpy(dtype=float, na_value=np.nan)
    largest = np.fmax.reduce(np.abs(numbers), initial=0)
    if content in ("boolean", "integer") and largest < 2**31:
        return np.where(np.isnan(numbers), INTEGER_NA, numbers).astype(np.int32)
    return _labels(column) if content == "integer" and largest >= 2**53 else numbers  # long identities stay distinct


def _matrix(matrix: Matrix) -> RObject:
    shape = np.array(matrix.shape)
    if not sparse.issparse(matrix):
        return RObject(np.asarray(matrix, dtype=float).ravel(order="F"), {"dim": shape})
    columns = sparse.csc_array(matrix, dtype=float, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    slots = {"i": columns.indices, "p": columns.indptr, "Dim": shape, "Dimnames": [None, None], "x": columns.data}
    r_class = RObject(text("dgCMatrix"), {"package": text("Matrix")})
    return RObject(None, slots | {"factors": [], "class": r_class}, s4=True)


def _lefko_mat(mpm: LefkoMat) -> RObject:
    fields: dict[str, Any] = {part: [_matrix(matrix) for matrix in mpm[part]] for part in "AUF"}
    fields["ahstages"] = _data_frame(mpm.ahstages, "stageframe")
    for name in ("agestages", "hstages"):
        fields[name] = _data_frame(_NO_TABLE if mpm[name] is None else mpm[name])
    fields["labels"] = _data_frame(mpm.labels, as_text=mpm.labels.columns)
    fields["matrixqc"] = np.array(mpm.matrixqc)
    if not any(map(is_split, mpm.U)):  # as lefko3's create_lM marks it
        fields["U"] = fields["F"] = np.array([np.nan])
        fields["matrixqc"][1] = INTEGER_NA
    if mpm.modelqc is not None:
        fields["modelqc"] = _data_frame(mpm.modelqc, as_text=("vital_rate", "distribution"))
    fields["dataqc"] = np.array(mpm.dataqc or (INTEGER_NA, INTEGER_NA))
    return _named_list(fields, "lefkoMat")
