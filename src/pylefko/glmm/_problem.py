"""A model's data, checked and arranged once for every candidate nested in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._checks import column_name, name_some, require_frame, warn, whole_number
from ..errors import ArgumentError, DataError, DataWarning, LimitError, ModelError
from . import _design
from ._families import Family, check_response, family_named
from ._formula import Formula, Term, parse, term_name
from ._grouping import Grouping
from ._layout import FIXED

if TYPE_CHECKING:
    from ._estimate import Estimate
    from ._result import GlmmFit

MOST_CROSSED_LEVELS = 5000  # they share one dense matrix
MOST_QUADRATURE_POINTS = 100


@dataclass(frozen=True, eq=False)
class Problem:
    """Rows are in a canonical order, so that the order of the input cannot change a result."""

    formulas: tuple[Formula, ...]  # one for each part
    family: Family
    reml: bool
    quadrature: int
    index: pd.Index  # of the rows used, in the order of the input
    order: np.ndarray  # the position in `index` of each row here
    observed: np.ndarray
    centre: float  # the engine sees (observed - centre) / scale
    scale: float
    constant: float  # the engine's negative log-likelihood lacks this to be that of `observed`
    columns: np.ndarray  # [column, row]
    column_part: np.ndarray
    column_terms: tuple[Term, ...]
    column_names: tuple[str, ...]
    levels: dict[str, tuple[str, ...]]
    groups: dict[str, tuple[str, ...]]  # the levels of each grouping factor, the largest first
    grouping: Grouping
    sd_position: np.ndarray

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        family: str = "gaussian",
        zi: str | None = None,
        reml: bool = False,
        quadrature: int = 1,
        link: str | None = None,
    ) -> Problem:
        chosen = family_named(family, link)
        formulas = _parse_parts(formula, zi, chosen)
        if reml and chosen.name != "gaussian":
            raise ArgumentError(f"reml=True is defined for the gaussian family only, not for {chosen.name}.")
        quadrature = whole_number(quadrature, "quadrature", minimum=1)
        if 1 < quadrature < 5 or quadrature > MOST_QUADRATURE_POINTS:
            raise ArgumentError(f"quadrature must be 1 (Laplace), or from 5 to {MOST_QUADRATURE_POINTS} points.")
        table = _complete_rows(formulas, require_frame(data, "data"))
        response = formulas[0].response
        assert response is not None
        index = table[response.column].index
        observed = _design.numbers(response, table)
        check_response(chosen, observed, response.column, index)

        levels = {name: found for part in formulas for name, found in _design.factor_levels(part, table).items()}
        designs = [_design.design(part, table, levels, len(index)) for part in formulas]
        terms, names, values = zip(*(column for part in designs for column in part), strict=True)
        columns = np.array(values)
        factors = {name: _design.levels_and_codes(table[name]) for part in formulas for name in part.groups}
        groups = _checked_groups({name: labels for name, (labels, _) in factors.items()}, len(index), chosen)
        codes = [factors[name][1] for name in groups] or [np.zeros(len(index), dtype=int)]
        order = np.lexsort([*columns, observed, *reversed(codes)])
        centre, scale, constant = _standardise(chosen, observed[order], has_intercept=() in formulas[0].terms)
        return cls(
            formulas=formulas,
            family=chosen,
            reml=bool(reml),
            quadrature=quadrature if groups and chosen.name != "gaussian" else 1,  # else Laplace is exact
            index=index,
            order=order,
            observed=observed[order],
            centre=centre,
            scale=scale,
            constant=constant,
            columns=np.ascontiguousarray(columns[:, order]),
            column_part=np.repeat(np.arange(len(designs), dtype=np.int64), [len(part) for part in designs]),
            column_terms=terms,
            column_names=names,
            levels=levels,
            groups=groups,
            grouping=Grouping.from_codes(np.column_stack(codes)[order]),
            sd_position=_sd_positions(formulas, list(groups)),
        )

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(term_name(term) for term in self.formulas[0].terms if term)

    @property
    def zi_terms(self) -> tuple[str, ...]:
        return tuple(term_name(term) for part in self.formulas[1:] for term in part.terms if term)

    @property
    def zero_inflated(self) -> bool:
        return len(self.formulas) == 2

    @property
    def sd_count(self) -> int:
        return int(self.sd_position.max()) + 1

    def nested_formulas(self, terms: Sequence[str], zi_terms: Sequence[str]) -> tuple[Formula, ...]:
        """The formulas of the candidate that keeps only these terms."""
        nested = []
        for formula, names in zip(self.formulas, (terms, zi_terms), strict=False):
            kept = tuple(term for term in formula.terms if not term or term_name(term) in names)
            if sum(map(bool, kept)) != len(names):
                raise ModelError(f"The terms {name_some(names)} are not all in {formula}.")
            nested.append(replace(formula, terms=kept))
        return tuple(nested)

    def result(self, estimate: Estimate) -> GlmmFit:
        """The full description of one fitted candidate."""
        from ._describe import describe

        return describe(self, estimate)


def _parse_parts(formula: str, zi: str | None, family: Family) -> tuple[Formula, ...]:
    if not isinstance(formula, str) or parse(formula).response is None:
        raise ArgumentError(f"formula must be text of the form 'y ~ x + (1 | group)', not {formula!r}.")
    parts = [parse(formula)]
    if zi is not None:
        if not family.is_count or family.truncated:
            raise ArgumentError(f"zi needs the poisson or negbin family, not {family.name}.")
        if not isinstance(zi, str) or parse(zi).response is not None:
            raise ArgumentError(f"zi must be a formula with no response, such as '~ 1' or '~ x', not {zi!r}.")
        parts.append(parse(zi))
    for part in parts:
        if not part.terms:
            raise ArgumentError(f"The formula {str(part)!r} needs an intercept or a fixed term.")
    return tuple(parts)


def _complete_rows(formulas: tuple[Formula, ...], data: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns that the model reads, without the rows that miss a value."""
    used = [formula.response.column for formula in formulas if formula.response]
    used += [name for formula in formulas for name in (*formula.columns, *formula.groups)]
    table = {name: data[column_name(data, name, "formula")] for name in dict.fromkeys(used)}
    missing = {name: pd.isna(column.array) for name, column in table.items()}
    incomplete = np.any(list(missing.values()), axis=0)
    culprits = name_some(name for name, rows in missing.items() if rows.any())
    if incomplete.all():
        raise DataError(f"No row has a value in every column of the model. Values are missing in: {culprits or 'all'}.")
    if not incomplete.any():
        return table
    warn(f"{incomplete.sum():,} of {len(data):,} rows are left out for missing values in {culprits}.", DataWarning)
    return {name: column[~incomplete] for name, column in table.items()}


def _checked_groups(found: dict[str, tuple[str, ...]], rows: int, family: Family) -> dict[str, tuple[str, ...]]:
    """The levels of each grouping factor, the largest first."""
    for name, labels in found.items():
        if len(labels) < 2:
            raise ModelError(f"The grouping factor {name!r} has one level, so it has no variance. Drop its term.")
        if len(labels) == rows and family.name in ("gaussian", "gamma"):
            raise ModelError(
                f"The grouping factor {name!r} has a level for every row, so its variance cannot be told from "
                "the residual variance. Drop its term."
            )
    groups = dict(sorted(found.items(), key=lambda item: (-len(item[1]), item[0])))
    crossed = sum(map(len, list(groups.values())[1:]))
    if crossed > MOST_CROSSED_LEVELS:
        raise LimitError(
            f"The grouping factors {name_some(list(groups)[1:])} have {crossed:,} levels. Beside the largest factor, "
            f"the limit is {MOST_CROSSED_LEVELS:,}."
        )
    return groups


def _sd_positions(formulas: tuple[Formula, ...], groups: list[str]) -> np.ndarray:
    positions = np.full((max(len(groups), 1), len(formulas)), FIXED, dtype=np.int64)
    cells = [(groups.index(name), part) for part, formula in enumerate(formulas) for name in formula.groups]
    for position, cell in enumerate(sorted(cells)):
        positions[cell] = position
    return positions


def _standardise(family: Family, observed: np.ndarray, has_intercept: bool) -> tuple[float, float, float]:
    """The response's centre and scale, and the constant of its negative log-likelihood."""
    if family.name == "gaussian":
        centre = float(observed.mean()) if has_intercept else 0.0
        scale = float(np.sqrt(np.mean((observed - centre) ** 2))) or 1.0
        return centre, scale, len(observed) * (math.log(scale) + 0.5 * math.log(2 * math.pi))
    if family.name == "gamma":
        return 0.0, float(observed.mean()) if family.link == "inverse" else 1.0, float(np.log(observed).sum())
    distinct, frequency = np.unique(observed, return_counts=True)
    return 0.0, 1.0, float(frequency @ [math.lgamma(value + 1) for value in distinct])
