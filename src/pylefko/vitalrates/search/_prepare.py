"""Matching each rate's global model to what its data can support."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._checks import Finding, as_label, name_some
from ...errors import DataError, DataWarning, LefkoWarning, ModelWarning
from .._rates import Rate
from ._annual import annual_columns
from ._design import Design
from ._globalmodel import GlobalModel
from ._transitions import Transitions, group_columns


def finding(rate: Rate, text: str, category: type[LefkoWarning] = ModelWarning) -> Finding:
    """Something to report about a rate."""
    return f"{rate.label.capitalize()}: {text}", category


@dataclass(frozen=True)
class Prepared:
    """A rate that is ready to fit, or the constant that stands for it."""

    model: GlobalModel | float
    data: pd.DataFrame
    individuals: int
    findings: list[Finding]


def read_transitions(frame: pd.DataFrame, design: Design) -> Transitions:
    """A frame with the group and annual columns that the design adds to it."""
    layout = design.layout
    derived = group_columns(frame, layout, design.groups) if design.groups else {}
    if design.annual:
        derived |= annual_columns(frame, layout.column("year2"), design.annual)
    labels = {layout.columns[role] for role in ("individ", "year2", "patch") if role in layout.columns}
    for model in design.models.values():
        labels |= {*model.random, *(variable.column for variable in model.variables if variable.categorical)}
    return Transitions(frame, layout, labels, derived)


def repeated_identities(frame: pd.DataFrame, design: Design) -> list[Finding]:
    """A warning if an individual with a random effect has two rows in a year. Resampled rows may, so it is no error."""
    individual, year = design.layout.column("individ"), design.layout.columns.get("year2")
    if year is None or not any(individual in model.random for model in design.models.values()):
        return []
    keys = pd.DataFrame({"who": frame[individual].array, "when": frame[year].array}).dropna()
    repeats = keys[keys.duplicated()]
    if repeats.empty:
        return []
    who, when = (as_label(repeats[key].iloc[0]) for key in keys)
    text = (
        f"Individual {who!r} has more than one row in year {when} ({len(repeats):,} such repeats in all), and they "
        f"share one random effect. If censuses were joined, make the identities in {individual!r} differ between them."
    )
    return [(text, DataWarning)]


def prepare(rate: Rate, design: Design, transitions: Transitions) -> Prepared:
    """Select and check a rate's rows, and drop the terms that they cannot inform."""
    model, individual = design.models[rate.name], design.layout.column("individ")
    # All adult rates lose the same rows to a missing predictor, and so do all juvenile rates.
    peers = [design.models[other.name] for other in design.layout.rates if other.juvenile == rate.juvenile]
    columns = list(dict.fromkeys([individual, *(name for peer in peers for name in peer.predictors), model.response]))
    complete, findings = _complete_rows(rate, transitions, columns)
    _check_response(rate, model, transitions, complete)
    rows = np.flatnonzero(complete)
    data = transitions.table(rows, columns)
    distinct = {column: len(np.unique(transitions.numbers(column)[rows])) for column in columns}
    if distinct[model.response] < 2:
        constant, reason = _constant(rate, model.response, transitions.numbers(model.response)[rows])
        return Prepared(constant, data, 0, [*findings, finding(rate, reason)])
    model, reasons = supported_model(model, distinct, len(rows))
    return Prepared(model, data, distinct[individual], [*findings, *(finding(rate, reason) for reason in reasons)])


def supported_model(model: GlobalModel, distinct: dict[str, int], rows: int) -> tuple[GlobalModel, list[str]]:
    """The model less what cannot be estimated from `rows` rows with these numbers of distinct values, and why."""
    reasons = []

    def drop(columns: Collection[str], reason: str) -> None:
        nonlocal model
        if columns:
            model = model.without(columns)
            reasons.append(f"dropped {name_some(columns)} before the search: {reason}.")

    drop([name for name in model.predictors if distinct[name] == 1], f"constant over this rate's {rows:,} rows")
    if model.family in ("gaussian", "gamma"):
        drop(
            [name for name in model.random if distinct[name] == rows],
            "with one row for each level, a random effect cannot be told from the residual",
        )
    has_dispersion = model.family not in ("binomial", "poisson", "truncated_poisson")
    fewest_parameters = (1 + len(model.random)) * (1 + model.inflated) + has_dispersion
    if rows <= fewest_parameters + 1:
        drop(model.random, f"{rows} rows are too few for random effects")
    return model, reasons


def _complete_rows(rate: Rate, transitions: Transitions, columns: list[str]) -> tuple[np.ndarray, list[Finding]]:
    eligible = transitions.eligible(rate)
    complete, incomplete = eligible, []
    for column in columns:
        values = transitions.numbers(column)
        transitions.refuse(column, eligible & np.isinf(values), "Correct it, or leave the cell empty.")
        if np.isnan(values[eligible]).any():
            complete = complete & ~np.isnan(values)
            incomplete.append(column)
    if not incomplete:
        return complete, []
    total, remedy = eligible.sum(), "If an empty cell means zero, make the hfv frame with NAas0=True."
    if not complete.any():
        raise DataError(f"All {total:,} rows for {rate.label} miss a value in {name_some(incomplete)}. {remedy}")
    text = f"left out {total - complete.sum():,} of {total:,} rows that miss a value in {name_some(incomplete)}."
    return complete, [finding(rate, f"{text} {remedy}", DataWarning)]


def _check_response(rate: Rate, model: GlobalModel, transitions: Transitions, rows: np.ndarray) -> None:
    values, argument = transitions.numbers(model.response), f"{rate.process}dist"

    def refuse(bad: np.ndarray, need: str) -> None:
        transitions.refuse(model.response, rows & bad, f"The model of {rate.label} needs {need}.")

    if model.family == "binomial":
        refuse((values != 0) & (values != 1), "0 or 1")
    elif model.family == "gamma":
        refuse(values <= 0, f"positive values for the gamma distribution. Correct it, or change {argument}")
    elif model.family != "gaussian":
        refuse(values < 0, f"counts, which cannot be negative. Correct it, or change {argument}")
        refuse(values != np.round(values), f"counts, which are integers. Round the column, or change {argument}")
    if model.family.startswith("truncated"):
        remedy = f"Set {rate.name}_trunc=False" + (", or add 'obs' to vitalrates" if rate.is_size else "")
        refuse(values == 0, f"positive counts, as a zero-truncated distribution has no zeros. {remedy}")


def _constant(rate: Rate, column: str, values: np.ndarray) -> tuple[float, str]:
    """The constant for a rate whose response does not vary, and a sentence that says so."""
    if not len(values):
        constant = 0 if rate.process == "fec" else 1
        return constant, f"no row informs this rate, so it is not estimated and is set to the constant {constant}."
    value = int(values[0]) if values[0].is_integer() else float(values[0])
    where = "its only row" if len(values) == 1 else f"all {len(values):,} rows"
    if rate.is_size:
        return 1, f"{column} is constant ({value:g}) in {where}, so it is not modelled and the rate is set to 1."
    return value, f"{column} is {value:g} in {where}, so the rate is set to the constant {value:g}."
