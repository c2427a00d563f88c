"""How an undefined quantity becomes NaN with a warning."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from ..._checks import warn
from ...errors import LefkoWarning, UndefinedWarning

Result = TypeVar("Result")


class Undefined(Exception):
    """Raised inside a formula that has no value. It never reaches the user."""

    def __init__(self, reason: str, category: type[LefkoWarning] = UndefinedWarning) -> None:
        super().__init__(reason)
        self.category = category


def or_undefined(compute: Callable[[], Result], fallback: Callable[[], Result], what: str) -> Result:
    """`compute()`, or else `fallback()` with a warning that says why `what` is undefined."""
    try:
        return compute()
    except Undefined as reason:
        warn(f"{what} is undefined, and is given as NaN: {reason}.", reason.category)
        return fallback()
