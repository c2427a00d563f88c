"""Which year comes before which, for covariates at time t-1."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

from .._checks import as_label


def year_number(label: str) -> float | None:
    """The number that a year's label spells, or None."""
    try:
        return float(label)
    except ValueError:
        return None


def years_before(years: Sequence[str], others: Iterable[str] = ()) -> list[str]:
    """The label of time t-1 for each of the sorted `years`; "" where there is none.

    Numbers go back by the shortest step among `years` and `others`, so a year that is left out is not skipped over.
    """
    numbers = [number for label in years if (number := year_number(label)) is not None]
    if len(numbers) < len(years):
        return ["", *years[:-1]]
    known = {*numbers, *(number for label in others if (number := year_number(label)) is not None)}
    step = min((later - earlier for earlier, later in pairwise(sorted(known))), default=1)
    labels = {round(number, 6): label for number, label in zip(numbers, years, strict=True)}
    return [labels.get(before, as_label(before)) for before in (round(number - step, 6) for number in numbers)]
