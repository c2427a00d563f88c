"""Running a checked search on one hfv frame."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import ModelWarning
from ...glmm import GlmmFit
from .._paramnames import paramnames_table
from .._rates import RATES
from ._accuracy import accuracy
from ._design import Design
from ._globalmodel import GlobalModel
from ._lefkomod import LefkoMod
from ._limit import require_within_limit
from ._prepare import Finding, Prepared, prepare, read_transitions
from ._report import qc_name
from ._selection import RateSearch, fit_findings, search_rates

# Roles that `paramnames` lists whenever their column is known; any other is listed if a model may use it.
_ALWAYS_NAMED = ("year2", "individ", "patch", "surv3", "obs3", "size3", "size2", "repst3", "repst2", "matst3", "matst2")


@dataclass(frozen=True)
class Settings:
    """How to choose, what to return, and how to run."""

    criterion: str
    show_tables: bool
    accuracy: bool
    data_out: bool
    max_candidates: float
    n_jobs: int | None
    quiet: bool


def search_frame(
    frame: pd.DataFrame, design: Design, settings: Settings, checkpoint: str | Path | None
) -> tuple[LefkoMod, list[Finding]]:
    """The models of one frame, and the warnings that they call for."""
    layout = design.layout
    transitions = read_transitions(frame, design)
    prepared = {rate.name: prepare(rate, design, transitions) for rate in layout.rates}
    jobs = {name: (own.model, own.data) for name, own in prepared.items() if isinstance(own.model, GlobalModel)}
    require_within_limit({name: model for name, (model, _) in jobs.items()}, settings.max_candidates)
    results = search_rates(jobs, settings.criterion == "aicc&k", settings.n_jobs, settings.quiet, checkpoint)

    findings: list[Finding] = [(sentence, ModelWarning) for sentence in design.idle]
    fields: dict[str, Any] = {}
    for rate in layout.rates:
        findings += prepared[rate.name].findings
        fields[f"{rate.suite_name}_model"] = prepared[rate.name].model
        if rate.name in results:
            search, fields[f"{rate.suite_name}_model"] = results[rate.name]
            findings += fit_findings(rate, *results[rate.name])
            if settings.show_tables and search.model.searched:
                fields[f"{rate.suite_name}_table"] = search.table.copy()
    for field, role in (("years", "year2"), ("patches", "patch")):
        fields[field] = transitions.levels(layout.columns[role]) if role in layout.columns else ()
    models = LefkoMod(
        **fields,
        paramnames=_paramnames(design),
        criterion=settings.criterion,
        qc=_qc(design, prepared, results, settings.accuracy),
        subdata=_subdata(prepared) if settings.data_out else None,
        historical=layout.historical,
        notes=tuple(text for text, _ in findings),
        _searches={name: search for name, (search, _) in results.items()},
    )
    return models, findings


def _paramnames(design: Design) -> pd.DataFrame:
    layout = design.layout
    roles = [*_ALWAYS_NAMED, f"fec{layout.fectime}", *(("size1", "repst1") if layout.historical else ())]
    for stem in filter(layout.estimates, ("sizeb", "sizec")):
        roles += [stem + digit for digit in ("321" if layout.historical else "32")]
    columns = {role: layout.columns[role] for role in roles if role in layout.columns}
    for model in design.models.values():
        columns |= {variable.role: variable.column for variable in model.variables}
        columns |= {role: name for role, name in layout.columns.items() if "indcov" in role and name in model.random}
    if not layout.historical:
        columns = {role: name for role, name in columns.items() if not role.endswith("1")}
    return paramnames_table(columns)


def _qc(
    design: Design, prepared: dict[str, Prepared], results: dict[str, tuple[RateSearch, GlmmFit]], with_accuracy: bool
) -> pd.DataFrame:
    rows = []
    for rate in RATES:
        individuals, transitions, score = 0, 0, np.nan
        if rate.name in results:
            search, fit = results[rate.name]
            individuals, transitions = prepared[rate.name].individuals, len(search.data)
            if with_accuracy:
                score = accuracy(search.model, fit.observed.to_numpy(), fit.fitted.to_numpy())
        rows.append((qc_name(rate), individuals, transitions, design.distributions[rate.name], score))
    return pd.DataFrame(rows, columns=["vital_rate", "individuals", "transitions", "distribution", "accuracy"])


def _subdata(prepared: dict[str, Prepared]) -> dict[str, pd.DataFrame | None]:
    subdata = {}
    for rate in RATES:
        stem = f"juv{rate.process}" if rate.juvenile and rate.process not in ("repst", "matst") else rate.name
        subdata[f"{stem}_data"] = prepared[rate.name].data.copy() if rate.name in prepared else None
    return subdata
