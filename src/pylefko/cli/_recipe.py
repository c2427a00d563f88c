"""Reading a recipe, and checking all that can be checked without its data."""

from __future__ import annotations

import hashlib
import re
import tomllib
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from .._checks import whole_number
from ..errors import ArgumentError, FileError, LefkoError
from ..io._source import read_bytes
from ._inputs import Census, find_censuses, stage_table
from ._keys import (
    BUILDERS,
    FORMATTERS,
    FUNCTION_BASED,
    FUNCTIONS,
    Table,
    check_arguments,
    check_names,
    check_type,
    one_of,
    parameters,
    require_table,
)

_NEED_MODELS = ("modelsearch", "lambda_interval")
_ANALYSIS_TABLES = ("supplement", *BUILDERS, *_NEED_MODELS, "life_history", "slambda3")
_TOP_LEVEL = ("title", "seed", "figures", "census", "stageframe", *FORMATTERS, "analysis", *_ANALYSIS_TABLES)


@dataclass(frozen=True)
class Analysis:
    """One set of matrices to build from each census. `tables` holds the arguments of its steps, by name."""

    name: str
    builder: str
    tables: dict[str, Table]


@dataclass(frozen=True)
class Recipe:
    """A checked recipe."""

    path: Path
    text: str
    checksum: str
    title: str
    seed: int
    figures: bool
    stageframe: Table | None
    formatter: str
    censuses: list[Census]
    analyses: list[Analysis]


def read_recipe(path: Path) -> Recipe:
    content = read_bytes(path)
    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        return _checked(tomllib.loads(text), path, text, hashlib.sha256(content).hexdigest())
    except UnicodeDecodeError:
        raise FileError(f"{path.name} is not UTF-8 text. Save the recipe as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise FileError(
            f"{path.name} is not valid TOML: {error}. Put text in straight quotes, write true and false in lower "
            "case, and use / in paths."
        ) from None
    except LefkoError as error:
        raise type(error)(f"{path.name}: {error}") from None


def folder_name(name: str) -> str:
    """A name that is one folder on any system."""
    return re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name))[:60] or "_"


def _checked(top: Table, path: Path, text: str, checksum: str) -> Recipe:
    check_names(top, _TOP_LEVEL, "The recipe")
    title, seed = top.get("title", path.stem), whole_number(top.get("seed", 1), "seed")
    figures = top.get("figures", True)
    check_type(title, "str", "title")
    check_type(figures, "bool", "figures")
    formatter = one_of(top, FORMATTERS, "The recipe")
    if "census" not in top:
        raise ArgumentError("The recipe needs a table [census]. `pylefko init` writes an example.")
    if formatter is None:
        raise ArgumentError("The recipe needs [verticalize3] for a wide census, or [historicalize3] for a long one.")
    check_arguments(require_table(top[formatter], formatter), formatter, FORMATTERS[formatter])
    stageframe = stage_table(top["stageframe"], "stageframe", "stageframe") if "stageframe" in top else None
    analyses = _analyses(top)
    for analysis in analyses:
        if stageframe is None and "stageframe" in parameters(BUILDERS[analysis.builder]):
            raise ArgumentError(f"[{analysis.builder}] needs a table [stageframe].")
    stage_tables = [stageframe or {}, *(analysis.tables.get("supplement", {}) for analysis in analyses)]
    others = [path.name, *(table["path"] for table in stage_tables if "path" in table)]
    censuses = find_censuses(top["census"], formatter, top[formatter], path.parent, others)
    _check_distinct([census.name for census in censuses], "censuses", "Give each a [[census]] with its own label.")
    _check_distinct([analysis.name for analysis in analyses], "analyses", "Rename one.")
    return Recipe(path, text, checksum, title, seed, figures, stageframe, formatter, censuses, analyses)


def _analyses(top: Table) -> list[Analysis]:
    shared = _step_tables({name: top[name] for name in _ANALYSIS_TABLES if name in top}, "")
    default_builder = one_of(shared, BUILDERS, "The recipe")
    analyses, unused = [], set(shared)
    for name, value in (require_table(top.get("analysis", {}), "analysis") or {"": {}}).items():
        where = f"[analysis.{name}]" if name else "The recipe"
        check_names(require_table(value, f"analysis.{name}"), _ANALYSIS_TABLES, where)
        own = _step_tables(value, f"analysis.{name}.")
        builder = one_of(own, BUILDERS, where) or default_builder
        if builder is None:
            raise ArgumentError(f"{where} needs a table that names the builder: one of {', '.join(BUILDERS)}.")
        foreign = {*BUILDERS, *(() if builder in FUNCTION_BASED else _NEED_MODELS)} - {builder}
        for step in sorted(foreign.intersection(own)):
            raise ArgumentError(f"{where} has [{step}], but {builder} counts transitions and uses no models.")
        inherited = set(shared) - foreign - ({"supplement"} & set(own))
        unused -= inherited
        tables = {step: shared[step] for step in sorted(inherited)}
        tables |= {step: tables.get(step, {}) | table for step, table in own.items()}
        if builder in FUNCTION_BASED:
            tables["modelsearch"] = _search_for(builder, tables.get("modelsearch"), where)
        analyses.append(Analysis(name or builder, builder, tables))
    for step in sorted(unused):
        reason = "raw builders use no models" if step in _NEED_MODELS else "each has its own"
        raise ArgumentError(f"No analysis uses [{step}], because {reason}. Remove it.")
    return analyses


def _step_tables(tables: Table, prefix: str) -> dict[str, Table]:
    checked = {}
    for step, value in tables.items():
        if step == "supplement":
            checked[step] = stage_table(value, step, prefix + step)
        else:
            checked[step] = require_table(value, prefix + step)
            check_arguments(value, prefix + step, FUNCTIONS[step])
    return checked


def _search_for(builder: str, search: Table | None, where: str) -> Table:
    if search is None:
        raise ArgumentError(f"{where} needs a table [modelsearch], because {builder} builds matrices from models.")
    historical = builder == "flefko3"
    if search.get("historical") and not historical:
        raise ArgumentError(f"{where} gives historical models to {builder}. Remove historical = true, or use flefko3.")
    return {"historical": historical} | search


def _check_distinct(names: list[str], kind: str, remedy: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        folder = folder_name(name).casefold()
        if folder in seen:
            raise ArgumentError(f"The {kind} {seen[folder]!r} and {name!r} would share a folder. {remedy}")
        seen[folder] = name
