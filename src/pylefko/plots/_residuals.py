"""Checks of a fitted vital rate by randomised quantile residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import column_name, numeric_column
from ..analysis.stochastic._environment import Seed, generator
from ..glmm import GlmmFit
from ..glmm._design import find_levels, level_codes
from ..vitalrates.search._lefkomod import LefkoMod
from ._common import BLUE, GREY, VERMILION, axes, open_frame
from ._fitted import Fitted, fitted_rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POISSON_ABOVE = 1e9  # θ
_SMALLEST_TAIL = 1e-300
_ROWS_PER_BIN, _MOST_BINS = 25, 10


def residuals(
    models: LefkoMod | GlmmFit,
    rate: str | None = None,
    x: str | None = None,
    *,
    seed: Seed = None,
    data: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Check a fitted vital rate with randomised quantile residuals, which are standard normal if the model is right.

    Each is the normal quantile of the fitted probability of a smaller response. For counts and 0/1 responses it is
    drawn at random from within the observed value's own probability. Fitted random effects are taken as known, so a
    mixed model with few rows for each individual has residuals that are somewhat too small.

    Args:
        models: A result of `modelsearch`, or one model from `glmm.fit`.
        rate: Which rate of `models`: "surv" (the default), "obs", "size", "repst", "fec", "jsurv" and so on.
        x: A column to plot the residuals against, with their means in bins; or "fitted" for the mean without random
            effects. By default they are plotted against normal quantiles, with a pointwise 95% band.
        seed: Makes the random part repeatable.
        data: The table that a GlmmFit was fitted to.
        ax: The axes to draw on; by default new ones.
    """
    fitted = fitted_rate(models, rate, data)
    x = x if x in (None, "fitted") else column_name(fitted.data, x, "x")
    values = quantile_residuals(fitted.fit, fitted.data, generator(seed))
    ax = axes(ax)
    if x is None:
        _against_normal(ax, values)
    else:
        _against_column(ax, values, fitted, x)
    ax.set(ylabel="Quantile residual", title=fitted.response)
    ax.legend(frameon=False, fontsize="small")
    open_frame(ax)
    return ax


def quantile_residuals(fit: GlmmFit, data: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """The residual of each fitted row. Both tails are computed, so that an outlier in either keeps its size."""
    from scipy.special import ndtri

    y, distribution = fit.observed.to_numpy(dtype=float), _distribution(fit)
    if fit.family in ("gaussian", "gamma"):
        below, above = distribution.cdf(y), distribution.sf(y)
    else:
        below, own, above = distribution.cdf(y - 1), distribution.pmf(y), distribution.sf(y)
        if fit.family.startswith("truncated"):
            below = np.where(y == 1, 0, np.maximum(below - distribution.pmf(0), 0))
            below, own, above = np.array([below, own, above]) / distribution.sf(0)
        if fit.zi_params is not None:
            zero = fit.predict(data, "zero_probability")
            below, own, above = np.array([below, own, above]) * (1 - zero)
            below, own = below + zero * (y > 0), own + zero * (y == 0)
        share = random.uniform(size=len(y))
        below, above = below + share * own, above + (1 - share) * own
    return np.where(below < above, 1, -1) * ndtri(np.maximum(np.minimum(below, above), _SMALLEST_TAIL))


def _distribution(fit: GlmmFit) -> Any:
    """The distribution of each row, before zero truncation or inflation."""
    from scipy import stats

    mean, spread = fit.predict(kind="conditional"), np.inf if fit.dispersion is None else fit.dispersion
    if fit.family == "binomial":
        return stats.bernoulli(mean)
    if fit.family == "gaussian":
        return stats.norm(mean, spread)
    if fit.family == "gamma":
        return stats.gamma(1 / spread, scale=mean * spread)
    mean = np.maximum(mean, _SMALLEST_TAIL)
    if spread > _POISSON_ABOVE:
        return stats.poisson(mean)
    return stats.nbinom(spread, np.minimum(spread / (spread + mean), np.nextafter(1, 0)))


def _against_normal(ax: Axes, values: np.ndarray) -> None:
    from scipy.special import betaincinv, ndtri

    rank = np.arange(1, len(values) + 1)
    low, middle, high = ndtri(betaincinv(rank, rank[::-1], np.array([[0.025], [0.5], [0.975]])))
    ax.scatter(middle, np.sort(values), 10, BLUE, linewidths=0, zorder=3)
    ax.fill_between(middle, low, high, color=GREY, alpha=0.2, linewidth=0, label="95% pointwise band")
    ax.plot(middle[[0, -1]], middle[[0, -1]], color=GREY, linewidth=0.8)
    ax.set_xlabel("Normal quantile")


def _against_column(ax: Axes, values: np.ndarray, fitted: Fitted, x: str) -> None:
    if x != "fitted" and fitted.is_factor(x):
        levels = find_levels(fitted.data[x])
        codes = level_codes(fitted.data[x], levels)
        along = bins = np.where(codes < 0, np.nan, codes)
        ax.set_xticks(range(len(levels)), levels)
    else:
        # Fitted random effects are drawn towards the residuals, and would give the right model a trend.
        along = fitted.fit.predict(fitted.data, random=False) if x == "fitted" else numeric_column(fitted.data, x)
        count = int(np.clip(len(along) // _ROWS_PER_BIN, 1, _MOST_BINS))
        few = len(np.unique(along)) <= _MOST_BINS
        bins = along if few else pd.qcut(along, count, labels=False, duplicates="drop")
    means = pd.DataFrame({"x": along, "y": values}).groupby(bins).agg(x=("x", "mean"), y=("y", "mean"), n=("y", "size"))
    ax.scatter(along, values, 10, BLUE, alpha=0.4, linewidths=0)
    ax.errorbar(means["x"], means["y"], 2 / np.sqrt(means["n"]), fmt="D", color=VERMILION, ms=4, label="mean ± 2 SE")
    ax.axhline(0, color=GREY, linewidth=0.8)
    across = "mean from the fixed effects" if x == "fitted" else fitted.meaning(x)
    ax.set_xlabel(across if across == x else across.capitalize())
