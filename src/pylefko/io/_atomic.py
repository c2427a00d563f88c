"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import FileError
from ._source import PathLike, as_path

PARTIAL_FILES = ".pylefko-*.part"  # a glob for what a killed process may leave beside its target


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` when the block ends. After an error, `path` is as it was."""
    target = Path(os.path.realpath(as_path(path)))  # write through a link, as `open` does
    partial = target.parent / PARTIAL_FILES.replace("*", secrets.token_hex(8))
    try:
        if not target.parent.is_dir():
            raise FileError(f"There is no folder {str(target.parent)!r} to write {target.name} in. Create it first.")
        if target.exists() and not target.is_file():
            raise FileError(f"{str(path)!r} is a folder or a device. Give the name of a file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise FileError(f"{str(path)!r} is read-only. Choose another name.")
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    except OSError as error:
        raise FileError(f"{str(path)!r} cannot be written: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomically(path: PathLike, content: bytes | str) -> None:
    """Write bytes, or text as UTF-8, through `atomic_writer`."""
    with atomic_writer(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
