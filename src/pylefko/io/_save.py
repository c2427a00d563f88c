"""Saving and loading results."""

from __future__ import annotations

import json
import zipfile
from pathlib import Path
from typing import Any

from .._checks import finite_number, name_some, warn
from ..errors import ArgumentError, FileError, LefkoError, ModelWarning
from ._atomic import atomic_writer
from ._schema import current_format
from ._source import MOST_LOADED_BYTES, ZIP_MAGIC, PathLike, as_path, check_expanded_size, opened
from ._tree import Decoder, Encoder, UnknownTag, Unsupported, array_bytes

_HEADER, _TREE, _ARRAYS = "pylefko.json", "object.json", "arrays.bin"
_UPGRADE = "Upgrade pylefko to open it."


def save(obj: Any, path: PathLike) -> None:
    """Save a table or a result, for `load` in this release or any later one.

    The file is a zip archive of JSON and arrays, with no pickle. It appears whole or not at all, and the same object
    always gives the same bytes.

    Args:
        obj: A DataFrame, an array, a pylefko result (models, matrices, projections, sensitivities and so on), or
            lists, tuples and dicts of these and of numbers and text.
        path: The file to write or replace. The usual extension is ".lefko".

    Raises:
        ArgumentError: Part of `obj` cannot be stored. The message names it.
        FileError: The file cannot be written.

    Warns:
        ModelWarning: Matrices were built from another library's models, and are saved without them.
    """
    path, encoder = as_path(path), Encoder()
    try:
        tree = json.dumps(encoder.encode(obj), allow_nan=False, separators=(",", ":"))
    except Unsupported as error:
        raise ArgumentError(
            f"obj{error.place} is of type {error.kind}, which cannot be saved. Save tables, arrays and pylefko's "
            "results, or what this was made from."
        ) from None
    except RecursionError:
        raise ArgumentError("obj contains itself, or is nested too deeply to be saved.") from None
    with atomic_writer(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_member(_HEADER), json.dumps({"format": current_format()}))
        archive.writestr(_member(_TREE), tree)
        with archive.open(_member(_ARRAYS, encoder.size), "w") as stream:
            for array in encoder.arrays:
                stream.write(array_bytes(array))
    if encoder.left_out:
        warn(
            f"The matrices are saved without the models that they were built from, because "
            f"{name_some(sorted(encoder.left_out))} cannot be stored. After loading, whatever rebuilds them, such as "
            "lambda_interval or a sensitivity to coefficients, is not available. Keep the script that fits the models.",
            ModelWarning,
        )


def load(path: PathLike, *, max_bytes: float = MOST_LOADED_BYTES) -> Any:
    """Load what `save` wrote. Nothing that the file names is imported or run.

    Args:
        path: The file.
        max_bytes: Refuse a file that expands to more than this many bytes.

    Raises:
        FileError: The file is missing, damaged, cut short, of another kind or from a newer pylefko.
        LimitError: It expands beyond `max_bytes`.
    """
    path, limit = as_path(path), finite_number(max_bytes, "max_bytes")
    with opened(path) as file:
        if not ZIP_MAGIC.startswith(file.read(len(ZIP_MAGIC))):
            raise _another_kind(path)
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive, path, limit)
        except (LefkoError, MemoryError):
            raise
        except UnknownTag as tag:
            raise FileError(f"{path.name} holds a {tag}, which only a newer pylefko can read. {_UPGRADE}") from None
        except Exception as error:  # a damaged file fails in many ways
            raise FileError(f"{path.name} is damaged or cut short ({error}). Copy or save it again.") from error


def _member(name: str, size: int = 0) -> zipfile.ZipInfo:
    """An entry that says nothing of when or on what system it was written."""
    member = zipfile.ZipInfo(name)
    member.create_system, member.external_attr = 3, 0o100644 << 16
    member.compress_type, member.file_size = zipfile.ZIP_DEFLATED, size
    return member


def _read(archive: zipfile.ZipFile, path: Path, limit: float) -> Any:
    def content(name: str) -> bytes:
        member = archive.getinfo(name)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is compressed by another method")
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)  # bounded, even if the stated size is false

    if not {_HEADER, _TREE, _ARRAYS} & set(archive.namelist()):
        raise _another_kind(path)
    check_expanded_size(sum(member.file_size for member in archive.infolist()), path.name, limit)
    stored_format = json.loads(content(_HEADER))["format"]
    if type(stored_format) is not int or stored_format < 1:
        raise ValueError(f"its format is {stored_format!r}")
    if stored_format > current_format():
        raise FileError(
            f"{path.name} has format {stored_format}, from a newer pylefko; this one reads formats up to "
            f"{current_format()}. {_UPGRADE}"
        )
    return Decoder(content(_ARRAYS), stored_format).decode(json.loads(content(_TREE)))


def _another_kind(path: Path) -> FileError:
    return FileError(f"{path.name} was not written by lk.save. Use read_census for a table, or read_rds for R's files.")
