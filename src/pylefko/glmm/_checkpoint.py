"""A journal of finished fits, from which a search resumes."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path

import numpy as np

from ..errors import FileError
from ._estimate import Estimate
from ._problem import Problem

_ARRAYS = ("coefficients", "variance_parameters", "modes")


class Journal:
    """One file of JSON lines for one search. Its name is a digest of the data, the models and the engine, so a
    changed search starts afresh and never reads another's fits."""

    def __init__(self, folder: str | os.PathLike[str], problem: Problem, candidates: object) -> None:
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
        digest.update(repr((problem.formulas, problem.family, problem.reml, problem.quadrature, candidates)).encode())
        for array in (problem.observed, problem.columns, problem.grouping.levels):
            digest.update(array.tobytes())
        self._path = Path(folder) / f"search-{digest.hexdigest()[:24]}.jsonl"
        self._done: dict[str, Estimate] = {}
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch()
            lines = self._path.read_bytes().splitlines()
        except OSError as error:
            raise FileError(f"checkpoint must be a folder that can be written to: {error}.") from None
        for line in lines:
            try:
                key, fields = json.loads(line)
            except ValueError:  # cut short when the search was stopped
                continue
            fields |= {name: np.array(fields[name]) for name in _ARRAYS if fields[name] is not None}
            self._done[key] = Estimate(**fields | {name: tuple(fields[name]) for name in ("terms", "zi_terms")})

    def get(self, key: str) -> Estimate | None:
        return self._done.get(key)

    def add(self, key: str, estimate: Estimate) -> None:
        with self._path.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps([key, vars(estimate)], default=lambda array: array.tolist()))
