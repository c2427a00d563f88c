"""Tests of the distribution of a size or of fecundity."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from ..._compat import Rules
from ...glmm import fit

_LEVEL = 0.05


@dataclass(frozen=True)
class Shape:
    """The figures of one response. A test that does not apply is NaN."""

    n: int
    minimum: float = np.nan
    maximum: float = np.nan
    mean: float = np.nan
    variance: float = np.nan
    dispersion: float = np.nan
    dispersion_p: float = np.nan
    zeros: float = np.nan
    expected_zeros: float = np.nan
    zero_inflation_p: float = np.nan
    shapiro_w: float = np.nan
    shapiro_p: float = np.nan

    def verdicts(self) -> Iterator[str]:
        """What the tests say, as phrases."""
        if not self.variance > 0 or self.n < 3:
            yield "constant, or too short to test"
        if np.isfinite(self.shapiro_p):
            yield "not a count, and " + ("not Gaussian" if self.shapiro_p <= _LEVEL else "consistent with a Gaussian")
        if self.dispersion_p <= _LEVEL:
            yield "significantly overdispersed"
        elif np.isfinite(self.dispersion_p):
            yield "not significantly overdispersed"
        if self.zero_inflation_p <= _LEVEL and self.zeros > self.expected_zeros:
            yield "significantly zero-inflated"
        elif np.isfinite(self.zero_inflation_p):
            yield "not significantly zero-inflated"
        if self.zeros == 0 and self.expected_zeros >= 1:
            yield "without zeros, so consider a zero-truncated distribution"


def shape_of(response: np.ndarray, size: np.ndarray | None, rules: Rules, test_zeros: bool = True) -> Shape:
    """Describe a response. Counts are tested against a Poisson regression on `size`, other values for normality."""
    known = np.isfinite(response)
    values = response[known]
    if len(values) < 2:
        return Shape(len(values))
    shape = Shape(len(values), values.min(), values.max(), values.mean(), values.var(ddof=1))
    if shape.variance == 0 or len(values) < 3:
        return shape
    if shape.minimum < 0 or np.any(values != np.round(values)):
        return replace(shape, **_normality(values))
    shape = replace(shape, **_dispersion(values, None if size is None else size[known], rules))
    return replace(shape, **_zero_inflation(values)) if test_zeros else shape


def shapes_table(shapes: dict[str, Shape], index: str) -> pd.DataFrame:
    """One row for each response."""
    columns = [field.name for field in fields(Shape)]
    return pd.DataFrame([vars(shape) for shape in shapes.values()], pd.Index(list(shapes), name=index), columns)


def _normality(values: np.ndarray) -> dict:
    from scipy.stats import shapiro

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*N > 5000")
        statistic, p = shapiro(values)
    return {"shapiro_w": statistic, "shapiro_p": p}


def _dispersion(counts: np.ndarray, size: np.ndarray | None, rules: Rules) -> dict:
    """Pearson's χ² of a Poisson regression on size, against its residual degrees of freedom."""
    from scipy.special import chdtrc

    data = pd.DataFrame({"count": counts, "size": 0.0 if size is None else size})
    data = data[np.isfinite(data["size"])]
    sloped = data["size"].nunique() > 1
    spare = len(data) - 1 - sloped
    if spare < 1 or data["count"].nunique() < 2:
        return {}
    family = "gaussian" if rules.gaussian_dispersion_test else "poisson"
    model = fit("count ~ size" if sloped else "count ~ 1", data, family=family)
    squares = (model.observed - model.fitted) ** 2
    statistic = float((squares if rules.gaussian_dispersion_test else squares / model.fitted).sum())
    return {"dispersion": statistic / spare, "dispersion_p": chdtrc(spare, statistic)}


def _zero_inflation(counts: np.ndarray) -> dict:
    """The score test of the number of zeros in a Poisson sample. As in lefko3, a shortage of zeros gives p ≥ 0.5."""
    from scipy.special import chdtrc

    mean, zeros = counts.mean(), int(np.sum(counts == 0))
    chance = np.exp(-mean)
    expected = len(counts) * chance
    variance = max(expected * (1 - chance - mean * chance), 1e-200)
    p = chdtrc(1, (zeros - expected) ** 2 / variance)
    return {"zeros": zeros, "expected_zeros": expected, "zero_inflation_p": max(p, 1 - p) if zeros < expected else p}
