"""The four density functions, alone and as factors on a rate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from ..._checks import as_label, finite_number, warn, whole_number
from ...errors import ArgumentError, ProjectionWarning
from ._arguments import numbers, substoch_level


class Style(IntEnum):
    """The forms of density dependence, by lefko3's codes. The last two set numbers, and leave rates alone."""

    NONE = 0
    RICKER = 1
    BEVERTON = 2
    USHER = 3
    LOGISTIC = 4
    ADDITIVE = 5
    ABSOLUTE = 6


def style_code(value: Any, allowed: Sequence[Style], argument: str) -> int:
    """The style given by its code, or by the start of its name."""
    text = as_label(value).lower().replace("-holt", "")
    text = "beverton" if text and "holt".startswith(text) else text
    for style in allowed:
        if text == str(style.value) or (text and style.name.lower().startswith(text)):
            return style.value
    options = ", ".join(f"{style.value} ({style.name.lower()})" for style in allowed)
    raise ArgumentError(f"{argument} holds {value!r}, which is not a style. Choose from: {options}.")


def density_factor(style: int, alpha: Any, beta: Any, size: Any, exp_tol: float = 700.0) -> Any:
    """What a rate is multiplied by in a population of this size. The arguments broadcast."""
    if style == Style.RICKER:
        return alpha * np.exp(np.minimum(-beta * size, exp_tol))
    if style == Style.BEVERTON:
        return alpha / (1 + beta * size)
    if style == Style.USHER:
        return 1 / (1 + np.exp(np.minimum(alpha * size + beta, exp_tol)))
    if style == Style.LOGISTIC:
        return 1 - np.where(beta > 0, np.minimum(size, alpha), size) / alpha
    return np.ones_like(size)


def ricker3(
    start_value: float,
    alpha: float,
    beta: float,
    time_steps: int = 100,
    time_lag: int = 1,
    pre0_subs: bool = False,
    pre0_value: float = 0.0,
    substoch: int = 0,
    separate_N: Sequence[float] | None = None,
) -> np.ndarray:
    """Iterate the Ricker function, φ(t + lag) = φ(t) α exp(-β n(t)).

    Args:
        start_value: φ at time 0, above 0.
        alpha: The growth factor at zero density, at least 0.
        beta: The strength of density dependence.
        time_steps: The number of steps.
        time_lag: How many steps back φ and n are taken from.
        pre0_subs: Use `pre0_value`, not `start_value`, for φ before time 0.
        pre0_value: φ before time 0, above 0.
        substoch: 1 keeps φ at or above 0, and 2 keeps it between 0 and 1.
        separate_N: n at each time from 0, where n is not φ itself. Its length then sets the number of steps.

    Returns:
        φ at times 0 to `time_steps`.
    """
    factor = _factor(Style.RICKER, _not_negative(alpha, "alpha"), beta)
    return _iterate(factor, start_value, time_steps, time_lag, pre0_subs, pre0_value, substoch, separate_N)


def beverton3(
    start_value: float,
    alpha: float,
    beta: float,
    time_steps: int = 100,
    time_lag: int = 1,
    pre0_subs: bool = False,
    pre0_value: float = 0.0,
    substoch: int = 0,
    separate_N: Sequence[float] | None = None,
) -> np.ndarray:
    """Iterate the Beverton-Holt function, φ(t + lag) = φ(t) α / (1 + β n(t)).

    Args:
        start_value: φ at time 0, above 0.
        alpha: The growth factor at zero density, at least 0.
        beta: The strength of density dependence, at least 0.
        time_steps: The number of steps.
        time_lag: How many steps back φ and n are taken from.
        pre0_subs: Use `pre0_value`, not `start_value`, for φ before time 0.
        pre0_value: φ before time 0, above 0.
        substoch: 1 keeps φ at or above 0, and 2 keeps it between 0 and 1.
        separate_N: n at each time from 0, where n is not φ itself. Its length then sets the number of steps.

    Returns:
        φ at times 0 to `time_steps`.
    """
    factor = _factor(Style.BEVERTON, _not_negative(alpha, "alpha"), _not_negative(beta, "beta"))
    return _iterate(factor, start_value, time_steps, time_lag, pre0_subs, pre0_value, substoch, separate_N)


def usher3(
    start_value: float,
    alpha: float,
    beta: float,
    time_steps: int = 100,
    time_lag: int = 1,
    pre0_subs: bool = False,
    pre0_value: float = 0.0,
    substoch: int = 0,
    separate_N: Sequence[float] | None = None,
) -> np.ndarray:
    """Iterate the Usher function, φ(t + lag) = φ(t) / (1 + exp(α n(t) + β)).

    Args:
        start_value: φ at time 0, above 0.
        alpha: The slope of the exponent on density.
        beta: The exponent at zero density.
        time_steps: The number of steps.
        time_lag: How many steps back φ and n are taken from.
        pre0_subs: Use `pre0_value`, not `start_value`, for φ before time 0.
        pre0_value: φ before time 0, above 0.
        substoch: 1 keeps φ at or above 0, and 2 keeps it between 0 and 1.
        separate_N: n at each time from 0, where n is not φ itself. Its length then sets the number of steps.

    Returns:
        φ at times 0 to `time_steps`.
    """
    factor = _factor(Style.USHER, alpha, beta)
    return _iterate(factor, start_value, time_steps, time_lag, pre0_subs, pre0_value, substoch, separate_N)


def logistic3(
    start_value: float,
    alpha: float,
    beta: float = 0.0,
    lambda_: float = 1.0,
    time_steps: int = 100,
    time_lag: int = 1,
    pre0_subs: bool = False,
    pre0_value: float = 0.0,
    substoch: int = 0,
    separate_N: Sequence[float] | None = None,
) -> np.ndarray:
    """Iterate the logistic function, φ(t + lag) = φ(t) λ (1 - n(t) / K).

    Args:
        start_value: φ at time 0, above 0.
        alpha: K, above 0.
        beta: If above 0, the most that n counts as.
        lambda_: The growth factor at zero density, at least 0.
        time_steps: The number of steps.
        time_lag: How many steps back φ and n are taken from.
        pre0_subs: Use `pre0_value`, not `start_value`, for φ before time 0.
        pre0_value: φ before time 0, above 0.
        substoch: 1 keeps φ at or above 0, and 2 keeps it between 0 and 1.
        separate_N: n at each time from 0, where n is not φ itself. Its length then sets the number of steps.

    Returns:
        φ at times 0 to `time_steps`.
    """
    capacity, growth = _positive(alpha, "alpha"), _not_negative(lambda_, "lambda_")
    ceiling = beta if finite_number(beta, "beta") > 0 else np.inf

    def factor(size: float) -> float:
        return growth * (1 - min(size, ceiling) / capacity)

    return _iterate(factor, start_value, time_steps, time_lag, pre0_subs, pre0_value, substoch, separate_N)


def _factor(style: Style, alpha: float, beta: float) -> Callable[[float], float]:
    alpha, beta = finite_number(alpha, "alpha"), finite_number(beta, "beta")
    return lambda size: density_factor(style, alpha, beta, size, np.inf)


def _iterate(
    factor: Callable[[float], float],
    start_value: float,
    time_steps: int,
    time_lag: int,
    pre0_subs: bool,
    pre0_value: float,
    substoch: int,
    separate_N: Sequence[float] | None,
) -> np.ndarray:
    steps, lag = whole_number(time_steps, "time_steps", 1), whole_number(time_lag, "time_lag", 1)
    start = _positive(start_value, "start_value")
    earlier = _positive(pre0_value, "pre0_value") if pre0_subs else start
    if pre0_value and not pre0_subs:
        warn("pre0_value has no effect unless pre0_subs=True.", ProjectionWarning)
    low, high = ((-np.inf, np.inf), (0, np.inf), (0, 1))[substoch_level(substoch)]
    sizes = None if separate_N is None else numbers(separate_N, "separate_N")
    if sizes is not None and len(sizes) != steps + 1:
        steps = whole_number(len(sizes), "The length of separate_N", 2) - 1
        warn(f"separate_N covers times 0 to {steps}, so time_steps is set to {steps}.", ProjectionWarning)
    values = np.full(steps + 1, start)
    with np.errstate(over="ignore", invalid="ignore"):
        for time in range(1, steps + 1):
            source = values[time - lag] if time >= lag else earlier
            size = source if sizes is None else sizes[max(time - lag, 0)]
            values[time] = source if np.isinf(source) else min(max(source * factor(size), low), high)
    if not np.isfinite(values).all():
        warn(f"The values overflow at step {np.argmin(np.isfinite(values))}.", ProjectionWarning)
    return values


def _not_negative(value: float, argument: str) -> float:
    if finite_number(value, argument) < 0:
        raise ArgumentError(f"{argument} must be at least 0, not {value!r}.")
    return float(value)


def _positive(value: float, argument: str) -> float:
    if finite_number(value, argument) <= 0:
        raise ArgumentError(f"{argument} must be above 0, not {value!r}.")
    return float(value)
