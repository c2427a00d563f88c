"""An outcome's tables, cut down and formatted for reading on the console and in the report."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import pandas as pd

from .._checks import is_missing
from ._steps import Outcome
from ._tables import LABELS, matrix_names

_MOST_ELASTICITIES = 6


def shown(value: Any) -> str:
    """A cell as text, with at least four significant digits."""
    if isinstance(value, str):
        return value
    if is_missing(value):
        return "NA"
    if isinstance(value, Integral) or 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:#.4g}".removesuffix(".") if value else "0"


def by_matrix(table: pd.DataFrame) -> pd.DataFrame:
    """A table with one column of names in place of its labels."""
    values = table.drop(columns=LABELS)
    return values.assign(Matrix=matrix_names(table))[["Matrix", *values]]


def headline(outcome: Outcome) -> str:
    """λ of each population's mean matrix, on one line."""
    if "lambda" not in outcome.tables:
        return ""
    table = outcome.tables["lambda"].query("scope == 'population'")
    pairs = zip(table["pop"], table["lambda"], strict=True)
    return ", ".join(f"{value:.4f}" + f" ({pop})" * (len(table) > 1) for pop, value in pairs)


def growth(outcome: Outcome) -> pd.DataFrame:
    """λ of each mean matrix, with the range of the annual ones."""
    table = outcome.tables["lambda"]
    annual, means = table[table["scope"] == "year"], table[table["scope"] != "year"]
    ranges = []
    for scope, pop, patch in means[["scope", "pop", "patch"]].itertuples(index=False):
        own = annual.loc[(annual["pop"] == pop) & ((annual["patch"] == patch) | (scope == "population")), "lambda"]
        ranges.append(f"{own.min():.4f} to {own.max():.4f}")
    columns = {"Mean matrix": matrix_names(means), "λ": means["lambda"].map("{:.4f}".format), "Annual λ": ranges}
    return pd.DataFrame(columns)


def elasticity_types(outcome: Outcome) -> pd.DataFrame:
    table = outcome.tables["elasticity_types"]
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for name, row in zip(matrix_names(table), table.itertuples(), strict=True):
        cells = rows.setdefault((row.scope, row.pop, row.patch), {"Mean matrix": name})
        cells[row.category] = "NA" if is_missing(row.elasticity) else f"{row.elasticity:.4f}"
    return pd.DataFrame(rows.values())


def largest_elasticities(outcome: Outcome) -> pd.DataFrame:
    """The largest cells of each population's mean matrix."""
    table = outcome.tables["elasticities"]
    table = table[table["scope"] == "population"].dropna(subset="elasticity")
    table = table.assign(elasticity=table["elasticity"].round(10))  # equal cells keep the order of their stages
    top = table.sort_values(["pop", "elasticity"], ascending=[True, False], kind="stable")
    top = top.groupby("pop").head(_MOST_ELASTICITIES)
    columns = {"From": top["from_stage"], "To": top["to_stage"], "Elasticity": top["elasticity"].map("{:.4f}".format)}
    return pd.DataFrame({"Mean matrix": matrix_names(top)} | columns)


def formulas(outcome: Outcome) -> list[tuple[str, str, str]]:
    """The rate, family and formula of each chosen model."""
    return [
        (row.vital_rate, row.family, row.formula + f"; zero inflation {row.zi_formula}" * bool(row.zi_formula))
        for row in outcome.tables["models"].itertuples()
    ]
