"""Reading the options that `modelsearch` and `hfv_qc` share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._checks import as_list, choose, is_missing
from ...errors import ArgumentError
from .._rates import RATES

Arguments = Mapping[str, Any]  # a call's arguments by name
Column = str | int  # a name, or a number counted from 1
Columns = Sequence[Column | None]  # for times t+1, t and t-1
PerRate = bool | Sequence[bool]

_SYNONYMS = {
    "lme4": "mixed",
    "glmmtmb": "mixed",
    "const": "cons",
    "constant": "cons",
    "survival": "surv",
    "observation": "obs",
    "sizea": "size",
    "repstatus": "repst",
    "reproduction": "repst",
    "fecundity": "fec",
    "negative binomial": "negbin",
}


def option(value: Any, options: Sequence[str], argument: str) -> str:
    """The option that `value` names in full, by a synonym, or by its first three or more letters."""
    text = value.casefold() if isinstance(value, str) else ""
    text = _SYNONYMS.get(text, text)
    starting = [name for name in options if len(text) >= 3 and name.casefold().startswith(text)]
    return starting[0] if len(starting) == 1 else choose(value, options, argument)


def per_rate(value: Any, argument: str) -> dict[str, Any]:
    """One value for each rate's name, from a single value or from 14."""
    values = as_list(value)
    if len(values) not in (1, len(RATES)):
        order = ", ".join(rate.name for rate in RATES)
        raise ArgumentError(f"{argument} takes one value, or 14 in the order {order}; it has {len(values)}.")
    return {rate.name: values[position % len(values)] for position, rate in enumerate(RATES)}


def is_given(value: Any) -> bool:
    """Whether an optional argument holds anything but missing values."""
    return not all(map(is_missing, as_list(value)))


def read_fectime(value: Any) -> int:
    """The time of the fecundity response: 2 for t, 3 for t+1."""
    if not np.isscalar(value) or value not in (2, 3):
        raise ArgumentError(f"fectime must be 2 (fecundity at time t) or 3 (at time t+1), not {value!r}.")
    return int(value)  # type: ignore[arg-type]
