"""The sensitivity of statistics to the coefficients of the vital-rate models.

The statistic's gradient is exact. It is chained with a central difference of the builder, which is smooth and cheap.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import name_some, warn
from ...errors import ModelWarning
from ...vitalrates._rates import RATE_BY_NAME
from ...vitalrates.predictors._interface import AveragedRate, ConstantRate, VitalRate
from ...vitalrates.predictors._linear import LinearRate
from ._cycle import Cycle
from ._fitted_rewards import Conversion
from ._gradient import Gradient
from ._sources import Source, source_of

DISPERSION = "dispersion"
_BEND = 2e-4  # the largest second difference as a share of the first; the error is about its square
_NOISE = 1e-12

Parts = dict[str, Any]  # U, F and the moments of fitted rewards


def coefficient_table(
    cycles: Sequence[Cycle], gradients: Mapping[str, Sequence[Gradient]], rewards: Any
) -> pd.DataFrame:
    """A row for each statistic and coefficient. Each statistic has a gradient for each of `cycles`."""
    sources = [source_of(cycle, "Sensitivity to coefficients") for cycle in cycles]
    fitted = isinstance(rewards, str) and rewards.casefold() == "fitted"
    conversion = Conversion.of(sources[0], cycles[0].states) if fitted else None
    table = _listed(sources[0].base.rates)
    slopes = np.zeros((len(gradients), len(table)))
    for group, source in enumerate(sources):
        now = _parts(source, conversion)
        for row, (name, coefficient, estimate) in enumerate(table.itertuples(index=False)):
            rate = source.base.rates[name]

            def moved(step: float, source: Source = source, key: Any = (name, rate, coefficient)) -> Parts:
                return _parts(source.with_rate(key[0], _shifted(key[1], key[2], step)), conversion)

            change = _difference(moved, now, estimate, positive=coefficient in (DISPERSION, "constant"))
            slopes[:, row] += [_chained(each[group], change) for each in gradients.values()]
    tables = [
        table.assign(statistic=name, sensitivity=slope, elasticity=each[0].relative(slope * table["estimate"]))
        for (name, each), slope in zip(gradients.items(), slopes, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)[["statistic", *table, "sensitivity", "elasticity"]]


def _listed(rates: Mapping[str, VitalRate]) -> pd.DataFrame:
    known = (LinearRate, AveragedRate, ConstantRate)
    if opaque := [name for name, rate in rates.items() if not isinstance(rate, known)]:
        warn(f"The models of {name_some(opaque)} have no coefficients, and are left out.", ModelWarning)
    rows = [
        (name, coefficient, estimate)
        for name, rate in rates.items()
        if not (isinstance(rate, ConstantRate) and RATE_BY_NAME[name].is_size)
        for coefficient, estimate in _estimates(rate).items()
    ]
    return pd.DataFrame(rows, columns=["rate", "coefficient", "estimate"]).astype({"estimate": float})


def _estimates(rate: VitalRate) -> dict[str, float]:
    """The coefficients by name. Those of averaged models are averaged over the candidates that have them."""
    if isinstance(rate, AveragedRate):
        each = pd.DataFrame([_estimates(candidate) for candidate in rate.candidates])
        weights = each.notna().mul(list(rate.weights), axis=0)
        return dict((each * weights).sum() / weights.sum())
    if isinstance(rate, LinearRate):
        spread = {DISPERSION: rate.dispersion} if rate.dispersion and np.isfinite(rate.dispersion) else {}
        return rate.coefficients.to_dict() | spread
    # The constants 0 and 1 stand for rates that are not modelled.
    return {"constant": rate.value} if isinstance(rate, ConstantRate) and rate.value not in (0, 1) else {}


def _shifted(rate: Any, coefficient: str, step: float) -> VitalRate:
    if isinstance(rate, AveragedRate):
        return replace(rate, candidates=tuple(_shifted(each, coefficient, step) for each in rate.candidates))
    estimates = _estimates(rate)
    if coefficient not in estimates:
        return rate
    value = estimates[coefficient] + step
    if isinstance(rate, ConstantRate):
        return ConstantRate(value)
    return (
        replace(rate, dispersion=value) if coefficient == DISPERSION else rate.with_coefficients({coefficient: value})
    )


def _parts(source: Source, conversion: Conversion | None) -> Parts:
    return dict(zip("UF", source.matrices(), strict=True)) | (conversion.moments(source) if conversion else {})


def _difference(moved: Callable[[float], Parts], now: Parts, estimate: float, positive: bool) -> Parts:
    """A central difference, with a step short enough for the scale of the covariate."""
    step = 1e-5 * (estimate if positive else max(abs(estimate), 1e-3))
    for _ in range(4):
        above, below = moved(step), moved(-step)
        slopes = {name: (above[name] - below[name]) / (2 * step) for name in now}
        bend = 0.0
        for name, middle in now.items():
            second = abs(above[name] + below[name] - 2 * middle).max()
            if second > _NOISE * abs(middle).max():
                bend = max(bend, second / max(second, 2 * step * abs(slopes[name]).max()))
        if bend <= _BEND:
            break
        step *= max(_BEND / bend / 2, 1e-2)
    return slopes


def _chained(gradient: Gradient, change: Parts) -> float:
    through_rewards = sum(slope @ change[name] for name, (slope, _) in gradient.rewards.items() if name in change)
    return float(sum(getattr(gradient, name).weighted_columns(change[name]).sum() for name in "UF") + through_rewards)
