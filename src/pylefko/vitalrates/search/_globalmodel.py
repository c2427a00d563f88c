"""The largest model of one vital rate, of which every candidate is a part."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product

import pandas as pd

from ...glmm._formula import quote
from ...glmm._problem import Problem
from ._terms import Term, Variable, count_subsets, subsets, term_name

Candidate = tuple[tuple[str, ...], tuple[str, ...]]  # the terms of the mean, and those of the zero inflation


@dataclass(frozen=True)
class GlobalModel:
    """A response, its distribution, and all the terms that may explain it."""

    response: str
    family: str
    terms: tuple[Term, ...]
    random: tuple[str, ...]  # grouping columns, which every candidate keeps
    inflated: bool = False
    tied: bool = False  # the zero inflation has the same terms as the mean, in place of a search of its own
    only: Candidate | None = None  # the one candidate to fit, in place of a search
    rank_by_reml: bool = False
    quadrature: int = 1

    @property
    def variables(self) -> list[Variable]:
        """The predictors of the fixed terms."""
        return [term[0] for term in self.terms if len(term) == 1]

    @property
    def predictors(self) -> list[str]:
        """Every column that the model reads, but for the response."""
        return [*(variable.column for variable in self.variables), *self.random]

    @property
    def searched(self) -> bool:
        """Whether candidates compete."""
        return self.only is None

    @property
    def allows_reml(self) -> bool:
        """Whether this is a Gaussian mixed model."""
        return self.family == "gaussian" and bool(self.random)

    def without(self, columns: Collection[str]) -> GlobalModel:
        """The model less these columns, as fixed terms, in interactions and as grouping factors."""
        terms = tuple(term for term in self.terms if all(variable.column not in columns for variable in term))
        smaller = replace(self, terms=terms, random=tuple(column for column in self.random if column not in columns))
        return smaller if self.only is None else smaller.fixed_at(self.only)

    def fixed_at(self, candidate: Candidate | None = None) -> GlobalModel:
        """The model with one candidate and no search: those of its terms that are in `candidate`, or all."""
        names = tuple(map(term_name, self.terms))
        terms, zi_terms = candidate or (names, names if self.inflated else ())
        return replace(
            self, only=(tuple(filter(terms.__contains__, names)), tuple(filter(zi_terms.__contains__, names)))
        )

    def count_candidates(self) -> int:
        """The length of `candidates()`, found without listing them."""
        if not self.searched:
            return 1
        return count_subsets(self.terms) ** (2 if self.inflated and not self.tied else 1)

    def candidates(self) -> list[Candidate]:
        """Every model to be fitted."""
        if self.only is not None:
            return [self.only]
        parts = subsets(self.terms)
        if self.inflated and not self.tied:
            return list(product(parts, parts))
        return [(terms, terms if self.inflated else ()) for terms in parts]

    def problem(self, data: pd.DataFrame, reml: bool) -> Problem:
        """The design from which the engine fits candidates; `reml` applies where the model allows it."""
        fixed = [term_name(term) for term in self.terms] or ["1"]
        right = " + ".join([*fixed, *(f"(1 | {quote(column)})" for column in self.random)])
        return Problem.from_formula(
            f"{quote(self.response)} ~ {right}",
            data,
            family=self.family,
            zi=f"~ {right}" if self.inflated else None,
            reml=reml and self.allows_reml,
            quadrature=self.quadrature,
        )
