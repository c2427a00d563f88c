"""A file's bytes and its kind, within stated limits on size and expansion."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal

from .._checks import suggest
from ..errors import ArgumentError, FileError, LimitError

MOST_FILE_BYTES = 100_000_000
MOST_EXPANDED_BYTES = 400_000_000
MOST_CELLS = 10_000_000
MOST_LOADED_BYTES = 2_000_000_000  # of saved results, which may hold many large matrices

FileKind = Literal["text", "workbook", "R"]
PathLike = str | os.PathLike[str]

_CHUNK_BYTES = 1 << 22
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_R_MAGIC = re.compile(rb"RD[XAB][23]\r?\n|[XB]\n[\x00-\x03]{4}|A\r?\n[23]\r?\n\d{6}\r?\n")
ZIP_MAGIC = b"PK\x03\x04"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def as_path(path: Any) -> Path:
    """The `path` argument as a Path."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be the name of a file, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file to read, or an error that says why there is none."""
    try:
        if not path.exists():
            neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, neighbours) if neighbours else "Check the folder."
            raise FileError(f"There is no file {str(path)!r}. {hint}")
        if not path.is_file():
            raise FileError(f"{str(path)!r} is a folder or a device. Give the name of a file.")
        if not path.stat().st_size:
            raise FileError(f"{path.name} is empty. Save or export it again.")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise FileError(f"{str(path)!r} cannot be read: {error.strerror or error}.") from error


def read_bytes(path: Path, max_bytes: float | None = None) -> bytes:
    """The content of a file, with gzip, bzip2 or xz compression undone. `max_bytes` replaces a census's limits."""
    with opened(path) as file:
        size = path.stat().st_size
        if max_bytes is not None:
            check_expanded_size(size, path.name, max_bytes)
        elif size > MOST_FILE_BYTES:
            raise LimitError(
                f"{path.name} has {size / 1e6:,.0f} MB, and the limit on a file is {MOST_FILE_BYTES / 1e6:,.0f} MB. "
                "Save the census alone in a file of its own."
            )
        return _decompressed(file.read(), path.name, max_bytes)


def kind_of(content: bytes) -> FileKind:
    """What the first bytes say that a file is. Extensions are often wrong, so they are not consulted."""
    if content.startswith((ZIP_MAGIC, _XLS_MAGIC)):
        return "workbook"
    return "R" if _R_MAGIC.match(content) else "text"


def check_expanded_size(size: int, source: str, max_bytes: float | None = None) -> None:
    """Apply the caller's `max_bytes`, or else the limit for a census."""
    if max_bytes is not None and size > max_bytes:
        raise LimitError(
            f"{source} expands to at least {size:,} bytes, and the limit is {max_bytes:,.0f}. If you trust the file "
            "and have the memory, raise max_bytes."
        )
    if max_bytes is None and size > MOST_EXPANDED_BYTES:
        raise LimitError(
            f"{source} expands to more than the limit of {MOST_EXPANDED_BYTES / 1e6:,.0f} MB. "
            "Save the census alone in a file of its own."
        )


def check_cell_count(cells: int, source: str) -> None:
    if cells > MOST_CELLS:
        raise LimitError(
            f"{source} spans at least {cells:,} cells, and the limit is {MOST_CELLS:,}. "
            "Delete stray cells far from the table, or split the table."
        )


def _decompressed(content: bytes, source: str, max_bytes: float | None) -> bytes:
    opener = next((opener for magic, opener in _DECOMPRESSORS.items() if content.startswith(magic)), None)
    if opener is None:
        return content
    chunks, size = [], 0
    try:
        with opener(io.BytesIO(content)) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                check_expanded_size(size, source, max_bytes)
                chunks.append(chunk)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise FileError(f"{source} is damaged or cut short ({error}). Copy or save it again.") from error
    return b"".join(chunks)
