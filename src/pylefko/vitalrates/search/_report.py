"""The sentences and tables that describe a LefkoMod."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from ...glmm import GlmmFit
from .._rates import RATE_BY_NAME, Rate
from ._selection import RateSearch
from ._terms import term_name


def qc_name(rate: Rate) -> str:
    """A rate's name in the `vital_rate` column of `qc`."""
    return rate.suite_name.replace("juv_", "juvenile_").replace("repstatus", "reproduction")


def describe(model: GlmmFit | float) -> str:
    """A model's formula and family on one line."""
    if not isinstance(model, GlmmFit):
        return f"the constant {model:g}" if isinstance(model, int | float) else type(model).__name__
    zero_part = f", zero inflation {model.zi_formula}" if model.zi_formula else ""
    return f"{model.formula} ({model.family}{zero_part})"


def without_counts(note: str) -> str:
    """A note less its counts of rows, by which the like notes of bootstrap replicates are grouped."""
    return re.sub(r"\b\d[\d,]+\b", "…", note)


def historical_terms(search: RateSearch) -> set[str]:
    """The names of the global model's terms that read time t-1."""
    return {term_name(term) for term in search.model.terms if any(variable.past for variable in term)}


def chosen_history(search: RateSearch) -> list[str]:
    """The terms of the chosen model that read time t-1."""
    terms, zi_terms = search.candidate(search.chosen)
    return sorted(historical_terms(search).intersection(terms + zi_terms))


def history_statement(searches: Mapping[str, RateSearch], historical: bool) -> str:
    """Whether the chosen models support an effect of the state at time t-1, and in which rates."""
    if not historical:
        return "History was not tested: the search was ahistorical."
    tested = {name: search for name, search in searches.items() if search.model.searched and historical_terms(search)}
    if not tested:
        return "History was not tested: no search compared models with and without terms from time t-1."
    support = [
        f"{RATE_BY_NAME[name].label} ({', '.join(chosen_history(search))}; {_cost_of_no_history(search)})"
        for name, search in tested.items()
        if chosen_history(search)
    ]
    if not support:
        return "History is not supported: no chosen model has a fixed term from time t-1."
    return f"History is supported by {' and by '.join(support)}."


def _cost_of_no_history(search: RateSearch) -> str:
    past, table = historical_terms(search), search.table
    without = [past.isdisjoint(terms + zi) for terms, zi in zip(table["terms"], table["zi_terms"], strict=True)]
    return f"the best model without it has ΔAICc {table['delta'][without].min():.2f}"


def models_table(fits: Mapping[Rate, GlmmFit], searches: Mapping[str, RateSearch]) -> pd.DataFrame:
    """One row for each fitted rate."""
    rows = [
        (qc_name(rate), len(searches[rate.name].table) if rate.name in searches else 1, fit.df, fit.llf, fit.status)
        for rate, fit in fits.items()
    ]
    return pd.DataFrame(rows, columns=["vital_rate", "candidates", "df", "logLik", "status"])


def estimates_table(fits: Mapping[Rate, GlmmFit]) -> pd.DataFrame:
    """Every coefficient, random-effect SD and dispersion of the fitted rates."""
    rows = [(qc_name(rate), *row) for rate, fit in fits.items() for row in _estimates(fit)]
    return pd.DataFrame(rows, columns=["vital_rate", "parameter", "estimate", "std_error"])


def _estimates(fit: GlmmFit) -> Iterator[tuple[str, float, float]]:
    parts = [("", fit.params, fit.bse, fit.random_sd), ("zi:", fit.zi_params, fit.zi_bse, fit.zi_random_sd)]
    for prefix, params, errors, deviations in parts:
        if params is not None and errors is not None:
            yield from ((f"{prefix}{name}", value, errors[name]) for name, value in params.items())
            yield from ((f"{prefix}SD({name})", value, np.nan) for name, value in deviations.items())
    if fit.dispersion is not None:
        yield "dispersion", fit.dispersion, np.nan


def choices_table(replicates: Collection[Mapping[Rate, GlmmFit | float]]) -> pd.DataFrame:
    """How often each model was chosen among bootstrap replicates."""
    rows = [(qc_name(rate), describe(model)) for models in replicates for rate, model in models.items()]
    counts = pd.DataFrame(rows, columns=["vital_rate", "model"]).value_counts(sort=False).rename("replicates")
    return counts.reset_index().sort_values(["vital_rate", "replicates"], ascending=[True, False], ignore_index=True)
