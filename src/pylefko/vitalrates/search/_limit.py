"""The limit on the number of candidate models."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from ...errors import LimitError
from .._rates import RATE_BY_NAME
from ._globalmodel import GlobalModel

MAX_CANDIDATES = 50_000

_HOW_TO_DROP = {
    "size": "suite='cons', juvsize=False",
    "repst": "suite='size'",
    **{name: f"{name}=None" for name in ("sizeb", "sizec", "age", "year", "patch")},
}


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
    dropped, left = _terms_to_drop(list(models.values()), limit)
    if left <= limit:
        advice.append(f"Dropping the terms {', '.join(dropped)} leaves {left:,}.")
    raise LimitError(
        f"This search has {total:,} candidate models, {counts[largest]:,} of them for {RATE_BY_NAME[largest].label}, "
        f"and max_candidates is {limit:,}. {' '.join(advice)} "
        "Or set historical=False or global_only=True, or raise max_candidates."
    )


def _count(models: Collection[GlobalModel]) -> int:
    return sum(model.count_candidates() for model in models)


def _terms_to_drop(models: list[GlobalModel], limit: float) -> tuple[list[str], int]:
    """Drop the predictor that is in most terms until the search fits, sparing primary size to the last."""
    dropped = []
    while _count(models) > limit:
        used = [variable for model in models for term in model.terms for variable in term]
        uses = Counter(variable.stem for variable in used)
        if not uses:
            break
        worst = max(uses, key=lambda stem: (stem != "size", uses[stem]))
        columns = list(dict.fromkeys(variable.column for variable in used if variable.stem == worst))
        dropped.append(f"{' and '.join(columns)} ({_HOW_TO_DROP.get(worst, f'test_{worst}=False')})")
        models = [model.without(columns) for model in models]
    return dropped, _count(models)
