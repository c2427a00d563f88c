"""Checks on the numbers that describe an experiment."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from .._checks import choose, finite_number
from ..errors import ArgumentError

Objective = Literal["shedding", "mortality"]

_MAY_BE_ZERO = {"L", "F", "M", "season", "edges", "since_tagging", "survival"}
_PROBABILITIES = {"rho", "survival"}


def objective_named(objective: str) -> str:
    return choose(objective, ["shedding", "mortality"], "objective")


def numbers(value: Any, argument: str) -> np.ndarray:
    """`value` as finite floats in the range that an argument of this name allows."""
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{argument} must be a number or an array of numbers, not {value!r}.") from None
    zero_allowed = argument in _MAY_BE_ZERO
    valid = np.isfinite(array) & (array >= 0 if zero_allowed else array > 0)
    wanted = "be finite and not negative" if zero_allowed else "be finite and above 0"
    if argument in _PROBABILITIES:
        valid &= array <= 1
        wanted = f"lie in {'[' if zero_allowed else '('}0, 1], as it is a probability"
    if not valid.all():
        raise ArgumentError(f"{argument} must {wanted}, but holds {array[~valid][0]:g}.")
    return array


def one_number(value: Any, argument: str) -> float:
    """As `numbers`, for an argument that takes a single value."""
    return float(numbers(finite_number(value, argument), argument))


def broadcast(**values: Any) -> dict[str, np.ndarray]:
    """The arguments, checked and brought to one shape."""
    arrays = {name: numbers(value, name) for name, value in values.items()}
    try:
        return dict(zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ArgumentError(f"The shapes of the arguments do not broadcast together: {shapes}.") from None


def unwrapped(array: Any) -> Any:
    """A float where every argument was a single number, and otherwise the array."""
    return array if np.ndim(array) else float(array)
