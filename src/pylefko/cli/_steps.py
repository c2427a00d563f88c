"""The steps of a run: from a census to its hfv frame, and from there to models, matrices and their analysis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import warn
from ..analysis import elasticity3, lambda3, life_history, slambda3
from ..census import summary_hfv
from ..census._historicalize import unknown_fates_warning, year_of_unknown_fates
from ..errors import DataError, DataWarning, LimitError
from ..matrices._lefkomat import LefkoMat
from ..matrices.editing import lmean
from ..matrices.kernel import lambda_interval
from ..vitalrates.search import LefkoMod, hfv_qc, modelsearch
from ..vitalrates.search._hfv_qc import REFUSAL
from . import _figures
from ._inputs import Census, Files
from ._keys import BUILDERS, FORMATTERS, FUNCTION_BASED, parameters
from ._log import ERROR, Log, Message
from ._recipe import Analysis, Recipe
from ._tables import (
    LABELS,
    Tables,
    check_tables,
    elasticity_tables,
    labelled,
    matrix_names,
    model_tables,
    stacked,
    stage_structure,
)

SAVED = ("models", "matrices")


@dataclass
class Outcome:
    """What came of preparing a census (`analysis` is then empty), or of one analysis of it."""

    census: str
    analysis: str = ""
    tables: Tables = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)
    figures: list[tuple[str, str, str]] = field(default_factory=list)  # section, caption and PNG
    messages: list[Message] = field(default_factory=list)

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.census, self.analysis))) or "Recipe"

    @property
    def errors(self) -> list[Message]:
        return [message for message in self.messages if message.kind == ERROR]


class Inputs:
    """A recipe with its stageframe and supplements, which all its censuses share."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.files, log = recipe, Files(recipe.path.parent), Log()
        self.stageframe: pd.DataFrame | None = None
        self.supplements: dict[str, pd.DataFrame] = {}
        if recipe.stageframe is not None:
            with log.step("[stageframe]"):
                self.stageframe = self.files.stageframe(recipe.stageframe)
        for analysis in recipe.analyses:
            if "supplement" in analysis.tables and not log.failed:
                with log.step(f"[supplement] of {analysis.name}"):
                    table = analysis.tables["supplement"]
                    self.supplements[analysis.name] = self.files.supplement(table, self.stageframe)
        self.outcome = Outcome("", messages=log.messages)
        for error in self.outcome.errors:
            raise DataError(f"{recipe.path.name}: {error.step}: {error.message}")

    def prepare(self, census: Census) -> tuple[Outcome, pd.DataFrame | None]:
        """A census's checks, and its hfv frame unless it failed."""
        log = Log()
        outcome = Outcome(census.name, messages=log.messages)
        with log.step("read_census"):
            table = self.files.census(census)
        if log.failed:
            return outcome, None
        with log.step(self.recipe.formatter):
            hfv = FORMATTERS[self.recipe.formatter](table, stageassign=self.stageframe, **census.formatting)
        if log.failed:
            return outcome, None
        with log.step("summary_hfv"):
            is_long = self.recipe.formatter == "historicalize3"
            hfv = _without_unknown_fates(hfv, year_of_unknown_fates(table, census.formatting) if is_long else None, log)
            summary = summary_hfv(hfv, err_check=self.stageframe is not None)
            names = {"rows": "transitions", "years": "intervals"}
            outcome.tables["census_counts"] = summary.counts.drop(columns="variables").rename(columns=names)
            outcome.notes["checks"] = list(summary.notes)
        return outcome, None if log.failed else hfv


def _without_unknown_fates(hfv: pd.DataFrame, year: int | None, log: Log) -> pd.DataFrame:
    """Drop the rows of a last year whose fates are unknown: they would count as deaths."""
    if year is not None:
        log.messages[:] = [message for message in log.messages if message.message != unknown_fates_warning(year)]
        text = f"No column gives the state at t+1, so {year}, the last year, starts no transition."
        log.add("historicalize3", DataWarning.__name__, text)
        hfv = hfv[hfv["year2"] != year].reset_index(drop=True)
    if hfv.empty:
        raise DataError("The census holds no transition. It needs the same individuals in two years running.")
    return hfv


class Job:
    """One analysis of one census."""

    def __init__(self, inputs: Inputs, census: Census, analysis: Analysis, hfv: pd.DataFrame) -> None:
        self._inputs, self._analysis, self._hfv, self._log = inputs, analysis, hfv, Log()
        self._outcome = Outcome(census.name, analysis.name, messages=self._log.messages)

    def check(self) -> Outcome:
        """All that can be tried without fitting."""
        if self._analysis.builder in FUNCTION_BASED:
            self._check_data()
        else:
            with self._log.step(self._analysis.builder):
                self._build(None)
        return self._outcome

    def run(self, save: Callable[[str, Any], None], checkpoint: Path, quiet: bool) -> Outcome:
        """Fit, build and analyse. `save` takes each of the results named in SAVED."""
        log, outcome, models = self._log, self._outcome, None
        if self._analysis.builder in FUNCTION_BASED:
            self._check_data()
            if not log.failed:
                with log.step("modelsearch"):
                    models = self._search(checkpoint, quiet)
                    save("models", models)
        if not log.failed:
            with log.step(self._analysis.builder):
                mpm = self._build(models)
                save("matrices", mpm)
                means = lmean(mpm)
        if not log.failed:
            self._analyse(mpm, means, quiet)
            if self._inputs.recipe.figures:
                self._draw(models, mpm, means)
        return outcome

    def _check_data(self) -> None:
        defaults = {name: parameter.default for name, parameter in parameters(modelsearch).items()}
        given = {"data": self._hfv, "stageframe": self._inputs.stageframe}
        search = defaults | self._analysis.tables["modelsearch"] | given
        with self._log.step("hfv_qc"):
            qc = hfv_qc(**search)
            self._outcome.tables |= check_tables(qc)
            self._outcome.notes["checks"] = [note for note in qc.notes if not note.startswith(REFUSAL)]
            for note in qc.notes:
                if note.startswith(REFUSAL):
                    raise DataError(note.removeprefix(REFUSAL))
            count, limit = qc.rates["candidates"].sum(), search["max_candidates"]
            if count > limit:
                raise LimitError(
                    f"This search has {count:,} candidate models, and max_candidates is {limit:,}. Test fewer terms "
                    "(suite, interactions, historical), or raise max_candidates."
                )

    def _search(self, checkpoint: Path, quiet: bool) -> LefkoMod:
        options = self._analysis.tables["modelsearch"]
        models: Any = modelsearch(self._hfv, self._inputs.stageframe, **options, checkpoint=checkpoint, quiet=quiet)
        self._outcome.tables |= model_tables(models)
        self._outcome.notes["models"] = [models._history_statement()]
        return models

    def _build(self, models: LefkoMod | None) -> LefkoMat:
        name, inputs = self._analysis.builder, self._inputs
        supplement = inputs.supplements.get(self._analysis.name)
        given = {"data": self._hfv, "stageframe": inputs.stageframe, "supplement": supplement, "modelsuite": models}
        taken = {key: value for key, value in given.items() if key in parameters(BUILDERS[name])}
        mpm = BUILDERS[name](**taken, **self._analysis.tables[name])
        populations = self._hfv["popid"].nunique()
        if populations > 1 and mpm.labels["pop"].nunique() == 1 and "pop" not in self._analysis.tables[name]:
            remedy = "Give each its own census." if name in FUNCTION_BASED else f'Set pop = "all" in [{name}].'
            warn(f"These matrices pool the census's {populations} populations. {remedy}", DataWarning)
        summary = mpm.summary(colsums=False)
        self._outcome.notes["matrices"] = [summary.title.removeprefix("LefkoMat: ") + ".", *summary.notes[1:]]
        return mpm

    def _analyse(self, mpm: LefkoMat, means: LefkoMat, quiet: bool) -> None:
        """A step that fails here does not stop the others."""
        step, tables, wanted = self._log.step, self._outcome.tables, self._analysis.tables
        labels, seed = labelled(means.labels, mpm.labels)[LABELS], self._inputs.recipe.seed
        with step("lambda3"):
            tables["lambda"] = stacked(labelled(lambda3(each), mpm.labels) for each in (means, mpm))
        with step("stablestage3 and repvalue3"):
            tables["stage_structure"] = stage_structure(means, labels)
        with step("elasticity3"):
            tables |= elasticity_tables(elasticity3(means), means, labels)
        with step("life_history"):
            options = dict(wanted.get("life_history", {}))
            matrices = mpm if options.pop("annual", False) else means
            tables["life_history"] = labelled(life_history(matrices, **options), mpm.labels)
        if "lambda_interval" in wanted:
            with step("lambda_interval"):
                interval: Any = lambda_interval(mpm, **wanted["lambda_interval"], seed=seed, quiet=quiet)
                level = wanted["lambda_interval"].get("level", parameters(lambda_interval)["level"].default)
                tables["lambda_interval"] = labelled(interval, mpm.labels).assign(level=level)
        if "slambda3" in wanted:
            with step("slambda3"):
                tables["stochastic_growth"] = labelled(slambda3(mpm, **wanted["slambda3"], seed=seed), mpm.labels)

    def _draw(self, models: LefkoMod | None, mpm: LefkoMat, means: LefkoMat) -> None:
        tables, labels = self._outcome.tables, labelled(means.labels, mpm.labels)
        if "lambda" in tables:
            self._figure("growth", "λ of each annual matrix.", _figures.annual_growth, tables["lambda"])
        if models is not None and models._fits():
            caption = "The chosen models over the data, with their random effects at zero."
            self._figure("models", caption, _figures.vital_rates, models)
        for position, name in enumerate(matrix_names(labels)):
            if labels["scope"][position] == "population":
                caption = f"{name}: the mean matrix, and the summed elasticities of the transitions out of a stage."
                self._figure("elasticities", caption, _figures.mean_matrix, means, position + 1)
                caption = f"{name}: the life cycle of the mean matrix."
                self._figure("life_history", caption, _figures.life_cycle, means, position + 1)

    def _figure(self, section: str, caption: str, draw: Callable[..., None], *arguments: Any) -> None:
        with self._log.step(f"the figure of {section.replace('_', ' ')}", failure_kind="FigureWarning"):
            self._outcome.figures.append((section, caption, _figures.png(draw, *arguments)))
