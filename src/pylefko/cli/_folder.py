"""The output folder, in which a run replaces and removes only the unchanged files that a run wrote."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import FileError
from ..io import load, save
from ..io._atomic import PARTIAL_FILES, write_atomically

STATE = ".pylefko"


def checksum(path: Path) -> str | None:
    """The SHA-256 of a plain file; None for anything else."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def output_folder(root: Path) -> Iterator[OutputFolder]:
    """The folder, created if need be, and locked against other runs."""
    if root.exists() and not root.is_dir():
        raise FileError(f"{str(root)!r} is a file. Give a folder as --out.")
    for part in ("finished", "fits"):
        (root / STATE / part).mkdir(parents=True, exist_ok=True)
    (root / STATE / "lock").touch()
    # SQLite's is the standard library's one portable lock, and the system frees it when a run is killed.
    with closing(sqlite3.connect(root / STATE / "lock", timeout=0, isolation_level=None)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:  # other errors mean a file system without locks
                raise FileError(f"Another run is writing to {str(root)!r}. Wait, or choose another --out.") from None
        yield OutputFolder(root)


class OutputFolder:
    """Files are named by their path from the root. A ledger holds the checksums of those that runs have written."""

    def __init__(self, root: Path) -> None:
        self._root, self._state = root, root / STATE
        self._staged, self._ledger_file = self._state / "staged", self._state / "written.json"
        self._ledger = self._read_ledger()
        self._keys_in_use: set[str] = set()
        self.current: dict[str, str] = {}  # the files of this run, with their checksums
        for leftover in (self._staged, *self._state.rglob(PARTIAL_FILES)):
            leftover.unlink(missing_ok=True)

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse to go on if writing any of these would destroy something."""
        for name in names:
            if os.path.lexists(self._root / name) and not self._is_ours(name):
                cause = "has changed since pylefko wrote it" if name in self._ledger else "was not written by pylefko"
                raise FileError(
                    f"{str(self._root / name)!r} {cause}, and would be replaced. Move or delete it, or choose "
                    "another --out."
                )

    def write(self, name: str, content: str) -> None:
        write_atomically(self._staged, content)
        self._publish(name)

    def save(self, name: str, result: Any) -> None:
        save(result, self._staged)
        self._publish(name)

    def remove(self, names: Iterable[str]) -> None:
        """Remove those of these files that are as a run wrote them, and the folders that this empties."""
        for name in [name for name in names if name in self._ledger]:
            if self._is_ours(name):
                (self._root / name).unlink()
            with suppress(OSError):
                for parent in PurePosixPath(name).parents[:-1]:
                    (self._root / parent).rmdir()
            del self._ledger[name]
        self._write_ledger()

    def fits_folder(self, key: str) -> Path:
        """Where an unfinished search keeps its finished fits."""
        self._keys_in_use.add(key)
        return self._state / "fits" / key

    def remember(self, key: str, result: Mapping[str, Any], names: Iterable[str]) -> None:
        """Keep the result of finished work, for as long as the files that it wrote stay as they are."""
        files = {name: self.current[name] for name in names if name in self.current}
        save({"result": dict(result), "files": files}, self._state / "finished" / key)

    def recall(self, key: str) -> dict[str, Any] | None:
        """What `remember` kept, unless it or one of its files is missing or changed."""
        self._keys_in_use.add(key)
        try:
            kept = load(self._state / "finished" / key)
        except FileError:
            return None
        if any(checksum(self._root / name) != expected for name, expected in kept["files"].items()):
            return None
        self.current |= kept["files"]
        return kept["result"]

    def remove_stale(self) -> None:
        """Remove what earlier runs left and this one has not used."""
        self.remove([name for name in self._ledger if name not in self.current])
        self._ledger = {name: [known] for name, known in self.current.items()}
        self._write_ledger()
        for path in (*self._state.glob("finished/*"), *self._state.glob("fits/*")):
            if path.name not in self._keys_in_use:
                (shutil.rmtree if path.is_dir() else os.remove)(path)

    def _is_ours(self, name: str) -> bool:
        return checksum(self._root / name) in self._ledger.get(name, ())

    def _publish(self, name: str) -> None:
        self.require_free([name])
        target, new = self._root / name, str(checksum(self._staged))
        # The ledger first, with the old checksum too, so that the file is known as ours whenever the run is killed.
        self._ledger[name] = sorted({new, checksum(target) or new})
        self._write_ledger()
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(self._staged, target)
        self._ledger[name], self.current[name] = [new], new

    def _read_ledger(self) -> dict[str, list[str]]:
        try:
            entries = json.loads(self._ledger_file.read_bytes()).items()
            return {name: list(sums) for name, sums in entries if not (Path(name).anchor or ".." in Path(name).parts)}
        except (FileNotFoundError, ValueError, AttributeError, TypeError):
            return {}

    def _write_ledger(self) -> None:
        write_atomically(self._ledger_file, json.dumps(self._ledger, sort_keys=True))
