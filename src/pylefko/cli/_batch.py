"""Running or checking a recipe: every analysis of every census."""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from ._csv import as_csv
from ._folder import OutputFolder, output_folder
from ._inputs import Census
from ._log import Message
from ._recipe import Analysis, Recipe, folder_name
from ._record import fits_key, job_key, record_of
from ._report import report_of
from ._steps import SAVED, Inputs, Job, Outcome
from ._tables import TABLE_NAMES, stacked

REPORT, RECORD = "report.html", "record.json"
_SUMMARIES = (RECORD, REPORT, *(f"tables/{name}.csv" for name in TABLE_NAMES))
_CENSUS_FILES = ("hfv.csv", "hfv.lefko")

Progress = Callable[[Outcome, bool], None]  # takes an outcome, and whether an earlier run made it


def check_recipe(recipe: Recipe) -> Iterator[Outcome]:
    """Try all that needs no fitting, and write nothing."""
    inputs = Inputs(recipe)
    yield inputs.outcome
    for census in recipe.censuses:
        prepared, hfv = inputs.prepare(census)
        yield prepared
        if hfv is not None:
            yield from (Job(inputs, census, analysis, hfv).check() for analysis in recipe.analyses)


def run_recipe(recipe: Recipe, out: Path, progress: Progress, quiet: bool) -> list[Outcome]:
    """Do what is not yet done in `out`, and write the tables, the report and, last, the record."""
    inputs = Inputs(recipe)
    outcomes = [inputs.outcome]
    with output_folder(out) as folder:
        folder.require_free(_planned_files(recipe))
        folder.remove(_SUMMARIES)  # so that a killed run cannot be mistaken for a finished one
        progress(inputs.outcome, False)
        for census in recipe.censuses:
            prepared, hfv = inputs.prepare(census)
            outcomes.append(prepared)
            progress(prepared, False)
            if hfv is None:
                continue
            table_file, object_file = _census_files(census)
            folder.write(table_file, as_csv(hfv))
            folder.save(object_file, hfv)
            for analysis in recipe.analyses:
                outcome, reused = _analyse(inputs, census, analysis, hfv, folder, quiet)
                outcomes.append(outcome)
                progress(outcome, reused)
        for name, table in _combined_tables(outcomes).items():
            folder.write(f"tables/{name}.csv", as_csv(table))
        folder.write(REPORT, report_of(inputs, outcomes))
        folder.remove_stale()
        record = record_of(inputs, outcomes, folder.current)
        folder.write(RECORD, json.dumps(record, indent=2, ensure_ascii=False) + "\n")
    return outcomes


def _analyse(
    inputs: Inputs, census: Census, analysis: Analysis, hfv: pd.DataFrame, folder: OutputFolder, quiet: bool
) -> tuple[Outcome, bool]:
    key, files = job_key(inputs, census, analysis), _analysis_files(census, analysis)
    fits, kept = folder.fits_folder(fits_key(census, analysis)), folder.recall(key)
    if kept is not None:
        kept["messages"] = [Message(*message) for message in kept["messages"]]
        outcome = Outcome(**kept)
    else:
        job = Job(inputs, census, analysis, hfv)
        outcome = job.run(lambda name, result: folder.save(files[name], result), fits, quiet)
        if outcome.errors:
            return outcome, False
        folder.remember(key, vars(outcome) | {"messages": list(map(list, outcome.messages))}, files.values())
    shutil.rmtree(fits, ignore_errors=True)
    return outcome, kept is not None


def _census_files(census: Census) -> list[str]:
    return [f"censuses/{folder_name(census.name)}/{name}" for name in _CENSUS_FILES]


def _analysis_files(census: Census, analysis: Analysis) -> dict[str, str]:
    return {name: f"censuses/{folder_name(census.name)}/{folder_name(analysis.name)}/{name}.lefko" for name in SAVED}


def _planned_files(recipe: Recipe) -> Iterator[str]:
    yield from _SUMMARIES
    for census in recipe.censuses:
        yield from _census_files(census)
        for analysis in recipe.analyses:
            yield from _analysis_files(census, analysis).values()


def _combined_tables(outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    """Each table over all censuses and analyses."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for outcome in outcomes:
        messages = pd.DataFrame(outcome.messages, columns=Message._fields)
        for name, table in (outcome.tables | {"messages": messages}).items():
            keys = {"census": outcome.census} | ({} if name == "census_counts" else {"analysis": outcome.analysis})
            parts.setdefault(name, []).append(table.assign(**keys)[[*keys, *table]])
    return {name: stacked(parts[name]) for name in TABLE_NAMES if name in parts}
