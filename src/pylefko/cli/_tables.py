"""Results as tidy tables: one row for each value, with the labels that say what it belongs to."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._display import Summary
from ..analysis import LefkoElas, repvalue3, stablestage3
from ..matrices._lefkomat import LefkoMat
from ..matrices.editing._mean import WHOLE_POPULATION
from ..vitalrates._rates import RATES
from ..vitalrates.search import LefkoMod
from ..vitalrates.search._report import qc_name

Tables = dict[str, pd.DataFrame]

LABELS = ["scope", "pop", "patch", "year2"]
TABLE_NAMES = (
    *("lambda", "lambda_interval", "stochastic_growth", "life_history", "stage_structure"),
    *("elasticities", "elasticity_types", "models", "estimates", "candidates"),
    *("census_counts", "data_checks", "distributions", "messages"),
)


def stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Tables one under another. Whole numbers stay whole beside the gaps that this may leave."""
    whole = [table.astype(dict.fromkeys(table.select_dtypes("integer"), "Int64")) for table in tables]
    return pd.concat([table for table in whole if len(table)] or whole, ignore_index=True)


def labelled(table: pd.DataFrame, annual: pd.DataFrame) -> pd.DataFrame:
    """`table` with a `scope`: a year's matrix, or the mean of a patch or a population. `annual` labels the years.

    The library calls a population's mean patch "0", which a real patch may be called too, but lists it last.
    """
    table = table.reset_index(drop=True)
    scope = np.full(len(table), "year", dtype=object)
    if "year2" not in table:
        patches = len(annual.reindex(columns=["pop", "patch"]).drop_duplicates())
        is_total = (table.index >= patches) & (table["patch"] == WHOLE_POPULATION)
        scope = np.where(is_total | (patches == 1), "population", "patch")
        table = table.assign(patch=table["patch"].mask(is_total, ""))
    labels = table.assign(scope=scope).reindex(columns=LABELS).astype(object).fillna("")
    return pd.concat([labels, table.drop(columns=LABELS, errors="ignore")], axis=1)


def matrix_names(table: pd.DataFrame) -> list[str]:
    """In words, the matrix that each row of a labelled table belongs to."""
    several = table["pop"].nunique() > 1
    names = []
    for scope, pop, patch, year in table[LABELS].itertuples(index=False):
        population = f"Population {pop}" if several else "Population" * (scope == "population")
        place = f"Patch {patch}" if patch and scope != "population" else ""
        names.append(", ".join(filter(None, (population, place, year))))
    return names


def check_tables(qc: Summary) -> Tables:
    rates = qc.rates.assign(terms=qc.rates["terms"].map(" + ".join))
    tables = {"data_checks": rates, "distributions": qc.distributions}
    return {name: table.reset_index() for name, table in tables.items() if table is not None}


def model_tables(models: LefkoMod) -> Tables:
    chosen, candidates = [], []
    for rate, model in models._in_use().items():
        if isinstance(model, int | float):
            chosen.append((qc_name(rate), f"{model:g}", "", "constant"))
        else:
            chosen.append((qc_name(rate), model.formula, model.zi_formula or "", str(model.family)))
    for rate in RATES:
        if (table := models[f"{rate.suite_name}_table"]) is not None:
            table = table.assign(**{name: table[name].map(" + ".join) for name in ("terms", "zi_terms")})
            table.insert(0, "vital_rate", qc_name(rate))
            candidates.append(table)
    summary = models.summary()
    table = pd.DataFrame(chosen, columns=["vital_rate", "formula", "zi_formula", "family"])
    for details in (summary.models, summary.qc.drop(columns="distribution")):
        table = table.merge(stacked([details]), on="vital_rate", how="left")
    return {"models": table, "estimates": summary.estimates} | (
        {"candidates": stacked(candidates)} if candidates else {}
    )


def stage_structure(means: LefkoMat, labels: pd.DataFrame) -> pd.DataFrame:
    """The stable structure and the reproductive values, by stage, or by age and stage."""
    shares, values = (_by_stage(result) for result in (stablestage3(means), repvalue3(means)))
    table = shares.assign(rep_value=values["rep_value"].to_numpy())
    wanted = table[[name for name in ("stage", "age", "ss_prop", "rep_value") if name in table]]
    return _beside(labels, table["matrix"].to_numpy() - 1, wanted)


def elasticity_tables(elasticities: LefkoElas, means: LefkoMat, labels: pd.DataFrame) -> Tables:
    """The non-zero elasticities, summed over the stage at t-1 if there is one, and their sums by type."""
    names = np.array(means.ahstages["stage"] if means.historical else means.state_names, dtype=object)
    parts = []
    for number, matrix in enumerate(elasticities.ah_elasmats or ()):
        cells = sparse.coo_array(sparse.csc_array(matrix))
        table = pd.DataFrame({"from_stage": names[cells.col], "to_stage": names[cells.row], "elasticity": cells.data})
        parts.append(_beside(labels, np.full(len(table), number), table))
    sums = elasticities.summary().ahist.melt("category", value_name="elasticity")
    types = _beside(labels, pd.factorize(sums.pop("variable"))[0], sums)
    return {"elasticities": stacked(parts), "elasticity_types": types}


def _by_stage(result: Any) -> pd.DataFrame:
    return result if isinstance(result, pd.DataFrame) else result.ahist


def _beside(labels: pd.DataFrame, positions: np.ndarray, table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([labels.iloc[positions].reset_index(drop=True), table.reset_index(drop=True)], axis=1)
