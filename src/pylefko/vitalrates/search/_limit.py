"""The limit on the number of candidate models."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from ...errors import LimitError
from .._rates import RATE_BY_NAME
from ._globalmodel import GlobalModel

MAX_CANDIDATES = 50_000


def require_within_limit(models: Mapping[str, GlobalModel], limit: float) -> None:
    """Refuse a search of more than `limit` candidates, and say how to make it smaller."""
    counts = {name: model.count_candidates() for name, model in models.items()}
    total = sum(counts.values())
    if total <= limit:
        return
    largest = max(counts, key=counts.__getitem__)
    advice = []
    mains = [replace(model, terms=tuple((variable,) for variable in model.variables)) for model in models.values()]
    if _count(mains) < total:
        advice.append(
            f"Without interactions (interactions=False, and suite='main' for 'full') it has {_count(mains):,}."
        )
    dropped, left = _columns_to_drop(list(models.values()), limit)
    if left <= limit:
        advice.append(f"Dropping the terms {', '.join(dropped)} and their interactions leaves {left:,}.")
    raise LimitError(
        f"This search has {total:,} candidate models, {counts[largest]:,} of them for {RATE_BY_NAME[largest].label}, "
        f"and max_candidates is {limit:,}. {' '.join(advice)} Drop terms with suite, historical and the test_ "
        "arguments, use global_only=True, or raise max_candidates."
    )


def _count(models: Collection[GlobalModel]) -> int:
    return sum(model.count_candidates() for model in models)


def _columns_to_drop(models: list[GlobalModel], limit: float) -> tuple[list[str], int]:
    """Drop the column that is in most terms until the search fits, sparing size at time t to the last."""
    dropped: list[str] = []
    while _count(models) > limit:
        uses = Counter(variable for model in models for term in model.terms for variable in term)
        if not uses:
            break
        worst = max(uses, key=lambda variable: (variable.role != "size2", uses[variable], variable.past))
        dropped.append(worst.column)
        models = [model.without(dropped) for model in models]
    return dropped, _count(models)
