"""The terms of a global model, and the candidates that they allow."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Literal

import numpy as np

from ...glmm._formula import quote

Kind = Literal["age", "density", "size", "repst", "group", "year", "patch", "indcov", "annucov"]


@dataclass(frozen=True)
class Variable:
    """A predictor. `stem` is its standard name without the time, such as "sizeb"."""

    kind: Kind
    stem: str
    column: str
    past: bool = False  # measured at time t-1
    categorical: bool = False

    @property
    def role(self) -> str:
        """Its standard name in `paramnames`."""
        return self.stem if self.kind in ("age", "density", "patch") else f"{self.stem}{1 if self.past else 2}"

    @property
    def spelling(self) -> str:
        """Its name in a formula."""
        return f"C({quote(self.column)})" if self.categorical else quote(self.column)


Term = tuple[Variable, ...]  # a main effect, or a two-way interaction


def term_name(term: Term) -> str:
    """A term's name in a formula and in a model table."""
    return ":".join(variable.spelling for variable in term)


# The kinds of predictor that `interactions=True` crosses. Year, patch and group enter as main effects only.
_PARTNERS: dict[Kind, tuple[Kind, ...]] = {
    "size": ("size", "repst", "age", "density", "indcov", "annucov"),
    "repst": ("repst", "age", "density", "indcov", "annucov"),
    "density": ("age", "indcov", "annucov"),
    "annucov": ("age", "indcov", "annucov"),
}


def adults_interact(a: Variable, b: Variable, suite: str, interactions: bool) -> bool:
    """Whether an adult rate's global model holds a:b. The set is lefko3's, so that the same models compete."""
    if not interactions:
        kinds = {a.kind, b.kind}
        return suite == "full" and (("repst" in kinds and kinds <= {"size", "repst"}) or a.stem == b.stem == "size")
    if b.kind not in _PARTNERS.get(a.kind, ()):
        a, b = b, a
    if b.kind not in _PARTNERS.get(a.kind, ()):
        return False
    if a.kind == b.kind == "annucov":
        return a.stem != b.stem
    if suite == "cons":
        return False
    if a.kind not in ("size", "repst"):
        return True
    return {
        "size": a.past != b.past,
        "age": suite != "rep",
        "indcov": a.past == b.past or a.stem in ("sizeb", "sizec"),
        "annucov": a.past or not b.past,
    }.get(b.kind, True)


def juveniles_interact(a: Variable, b: Variable, suite: str, interactions: bool, sized: bool) -> bool:
    """Whether a juvenile rate's global model holds a:b; `sized` says that it holds size."""
    if a.kind == b.kind == "size":
        return interactions or suite == "full"
    if a.kind == b.kind == "annucov":
        return interactions and a.stem != b.stem
    return interactions and sized and {a.kind, b.kind} <= {"size", "density", "annucov"}


def count_subsets(terms: Sequence[Term]) -> int:
    """The number of subsets of `terms` in which every interaction has its main effects, without listing them."""
    pairs = [term for term in terms if len(term) == 2]
    linked = list(dict.fromkeys(variable for pair in pairs for variable in pair))
    edges = frozenset(frozenset(map(linked.index, pair)) for pair in pairs)
    return 2 ** (len(terms) - len(pairs) - len(linked)) * _count_linked(len(linked), edges)


@lru_cache(maxsize=256)
def _count_linked(variables: int, edges: frozenset[frozenset[int]]) -> int:
    """The sum, over sets of variables, of 2 to the number of interactions within the set."""
    within = np.zeros(1, dtype=np.int16)
    for new in range(variables):
        partners = np.zeros(1, dtype=np.int16)
        for old in range(new):
            partners = np.concatenate([partners, partners + (frozenset((old, new)) in edges)])
        within = np.concatenate([within, within + partners])
    return sum(int(sets) << inside for inside, sets in enumerate(np.bincount(within)))


def subsets(terms: Sequence[Term]) -> list[tuple[str, ...]]:
    """The names in each subset that `count_subsets` counts."""
    names = {term: term_name(term) for term in terms}
    found = []
    for mains in _powerset([term for term in terms if len(term) == 1]):
        present = {variable for (variable,) in mains}
        allowed = [names[term] for term in terms if len(term) == 2 and present.issuperset(term)]
        main_names = tuple(names[term] for term in mains)
        found += [main_names + pairs for pairs in _powerset(allowed)]
    return sorted(found, key=len)


def _powerset(items: Sequence) -> Iterator[tuple]:
    for size in range(len(items) + 1):
        yield from combinations(items, size)
