"""What a result depends on: software, settings and inputs."""

from __future__ import annotations

import hashlib
import json
import platform
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .. import __version__
from ._inputs import Census
from ._recipe import Analysis
from ._steps import Inputs, Outcome

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "patsy", "matplotlib")


@cache
def versions() -> dict[str, str]:
    system = {"python": platform.python_version(), "system": f"{platform.system()} {platform.machine()}"}
    return {"pylefko": __version__} | system | {name: version(name) for name in _LIBRARIES}


@cache
def source_checksum() -> str:
    """Tells apart installs from git that have the same version number."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def job_key(inputs: Inputs, census: Census, analysis: Analysis) -> str:
    """A digest that changes with anything that could change this analysis of this census."""
    recipe = inputs.recipe
    paths = (census.source, (recipe.stageframe or {}).get("path"), analysis.tables.get("supplement", {}).get("path"))
    files = [inputs.files.checksums[path] for path in paths if path is not None]
    settings = [recipe.seed, recipe.figures, recipe.stageframe, recipe.formatter, vars(census), vars(analysis)]
    return _digest(settings, files)


def fits_key(census: Census, analysis: Analysis) -> str:
    """Names a search's checkpoint. The search tells which fits still hold, so they outlast a mended recipe."""
    return _digest(census.name, analysis.name)


def _digest(*parts: Any) -> str:
    content = json.dumps([versions(), source_checksum(), *parts], sort_keys=True, default=repr)
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def record_of(inputs: Inputs, outcomes: Sequence[Outcome], outputs: Mapping[str, str]) -> dict[str, Any]:
    """The content of record.json. It has no times, so that the same run gives the same bytes."""
    recipe = inputs.recipe
    return {
        "format": 1,
        "versions": versions(),
        "source_sha256": source_checksum(),
        "seed": recipe.seed,
        "recipe": {"name": recipe.path.name, "sha256": recipe.checksum, "text": recipe.text},
        "inputs": inputs.files.checksums,
        "failed": [{"census": each.census, "analysis": each.analysis} for each in outcomes if each.errors],
        "outputs": dict(sorted(outputs.items())),
    }
