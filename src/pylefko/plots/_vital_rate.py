"""A fitted vital rate over its data."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import as_label, column_name, finite_number, name_some, numeric_column, suggest
from ..errors import ArgumentError
from ..glmm import GlmmFit
from ..glmm._design import find_levels, level_codes
from ..vitalrates.search._lefkomod import LefkoMod
from ._common import COLOURS, DASHES, axes, coverage, footnote, open_frame
from ._curves import mean_and_interval
from ._fitted import Fitted, fitted_rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PROPORTIONS = 30  # with more distinct values of x, a 0/1 response is shown in bins
_MARKERS = "o^sDvP"


def vital_rate(
    models: LefkoMod | GlmmFit,
    rate: str | None = None,
    x: str | None = None,
    by: str | bool | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    level: float = 0.95,
    marginal: bool = False,
    data: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a fitted vital rate against one covariate, with its confidence interval, over the data.

    The curve is the mean response, allowing for zero truncation and inflation. Other numeric covariates are at their
    means among the curve's rows, and other factors and 0/1 covariates are averaged over. The interval reflects the
    uncertainty of this one model's fixed coefficients, and of any SD that is averaged over. It is left out for a level
    of a random factor, and for a model that is separated or did not converge. A point's area grows with its rows; a 0/1
    response is shown as proportions.

    Args:
        models: A result of `modelsearch`, or one model from `glmm.fit`.
        rate: Which rate of `models`: "surv" (the default), "obs", "size", "repst", "fec", "jsurv" and so on.
        x: The column along the axis; by default size at t, or else the first covariate.
        by: A column with a curve for each value, or False for one curve. By default the model's first 0/1 covariate.
        at: Values at which to hold other covariates, by column.
        level: The confidence level.
        marginal: Average over the random effects, as the data do. By default they are 0, as in the matrix builders.
        data: The table that a GlmmFit was fitted to.
        ax: The axes to draw on; by default new ones.
    """
    fitted, level = fitted_rate(models, rate, data), coverage(level, "level")
    fit, rows = fitted.fit, fitted.data
    x = _default_x(fitted) if x is None else column_name(rows, x, "x")
    held = _held(fitted, at)
    split = _split_column(fitted, by, [x, *held])
    if x in held or split in (x, *held):
        raise ArgumentError("x, by and at must name different columns.")
    groups = _groups(fitted, split)
    levels = find_levels(rows[x]) if fitted.is_factor(x) else None
    along = numeric_column(rows, x) if levels is None else level_codes(rows[x], levels).astype(float)
    if np.isnan(along).any() or (levels is not None and along.min() < 0):
        raise ArgumentError(f"x={x!r} is missing in some of the fitted rows. Choose another column.")
    unsound = fit.separated or not fit.converged
    has_interval = not unsound and not {x, split, *held}.intersection(fitted.random)
    curves = []
    for value, members in groups.items():
        own = along[members]
        discrete = levels is not None or len(np.unique(along)) <= 2 or own.min() == own.max()
        grid = np.unique(own) if discrete else np.linspace(own.min(), own.max(), 101)
        fixed = {x: grid if levels is None else np.array(levels)[grid.astype(int)]} | held
        points, others = _setting(fitted, members, fixed | ({} if split is None else {split: value}))
        curves.append((grid, discrete, *mean_and_interval(fitted, points, others, level, marginal)))

    ax = axes(ax)
    observed = [_observed(along[members], fit.observed.to_numpy()[members], fit.family) for members in groups.values()]
    crowd = max(dots["rows"].max() for dots in observed)
    for number, (value, dots, (grid, discrete, mean, low, high)) in enumerate(
        zip(groups, observed, curves, strict=True)
    ):
        colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
        shift = 0.0 if levels is None else 0.5 * (number - (len(groups) - 1) / 2) / len(groups)
        area = 10 + min(12 * (crowd - 1), 190) * (dots["rows"] - 1) / max(crowd - 1, 1)
        ax.scatter(dots["x"] + shift, dots["y"], area, colour, marker=marker, alpha=0.45, linewidths=0)
        look: dict[str, Any] = {"linestyle": "", "marker": "_", "markersize": 16, "markeredgewidth": 2}
        look = look if discrete else {"linestyle": DASHES[number % len(DASHES)], "linewidth": 2}
        ax.plot(grid + shift, mean, color=colour, label=None if split is None else as_label(value), **look)
        if has_interval and discrete:
            ax.vlines(grid + shift, low, high, color=colour)
        elif has_interval:
            ax.fill_between(grid, low, high, color=colour, alpha=0.15, linewidth=0)
    if levels is not None:
        ax.set_xticks(range(len(levels)), levels)
    elif (along % 1 == 0).all():
        ax.locator_params(axis="x", integer=True)
    if split is not None:
        ax.legend(title=fitted.meaning(split), frameon=False, fontsize="small", title_fontsize="small")
    across = fitted.meaning(x)
    ax.set(xlabel=across if across == x else across.capitalize(), ylabel=fitted.response)
    notes = [f"{100 * level:g}% confidence interval."] * has_interval
    notes += [f"No interval: the fit is {'separated' if fit.converged else 'not converged'}."] * unsound
    notes += [f"The model has no effect of {across}."] * (x not in (*fit.variables, *fitted.random))
    if set(fitted.random) - {x, split, *held}:
        which = "Other random" if {x, split, *held}.intersection(fitted.random) else "Random"
        notes.append(f"{which} effects {'averaged over' if marginal else 'at 0'}.")
    footnote(ax, "\n".join(textwrap.wrap(" ".join(notes), 60)))
    open_frame(ax)
    return ax


def _default_x(fitted: Fitted) -> str:
    usual = [fitted.roles.get(role) for role in ("size2", "age", "year2")]
    numeric = [name for name in fitted.fit.variables if not fitted.is_factor(name) and not _is_flag(fitted, name)]
    for name in (usual[0], *numeric, *fitted.fit.variables, *usual[1:]):
        if name is not None and name in fitted.data:
            return name
    raise ArgumentError(f"The model has no covariate to plot against. Give x, one of: {name_some(fitted.data)}.")


def _is_flag(fitted: Fitted, column: str) -> bool:
    return not fitted.is_factor(column) and set(fitted.data[column].unique()) == {0, 1}


def _held(fitted: Fitted, at: Mapping[str, Any] | None) -> dict[str, Any]:
    if at is not None and not isinstance(at, Mapping):
        raise ArgumentError(f"at must be a dict of a value for each column, not {type(at).__name__}.")
    known = [*fitted.fit.variables, *fitted.random]
    for name, value in (at or {}).items():
        if name not in known:
            raise ArgumentError(f"at: the model does not use {name!r}. {suggest(name, known)}")
        if not fitted.is_factor(name):
            finite_number(value, f"at[{name!r}]")
        elif as_label(value) not in (levels := find_levels(fitted.data[name])):
            raise ArgumentError(f"at: {name} has no level {value!r}. {suggest(value, levels)}")
    return dict(at or {})


def _split_column(fitted: Fitted, by: str | bool | None, taken: list[str]) -> str | None:
    if by is None:
        return next((name for name in fitted.fit.variables if name not in taken and _is_flag(fitted, name)), None)
    return None if by is False else column_name(fitted.data, by, "by")


def _groups(fitted: Fitted, split: str | None) -> dict[Any, np.ndarray]:
    """The positions of the rows of each curve."""
    if split is None:
        return {None: np.arange(len(fitted.data))}
    codes, values = pd.factorize(fitted.data[split], sort=True)
    if not 0 < len(values) <= len(COLOURS):
        raise ArgumentError(f"by={split!r} has {len(values):,} values, but only 1 to 8 curves can be told apart.")
    return {value: np.flatnonzero(codes == code) for code, value in enumerate(values)}


def _setting(fitted: Fitted, members: np.ndarray, fixed: dict[str, Any]) -> tuple[pd.DataFrame, pd.Series]:
    """The numeric covariates along a curve, and the frequency of each combination of the factors left over."""
    rows, free = fitted.data.iloc[members], [name for name in fitted.fit.variables if name not in fixed]
    factors = [name for name in free if fitted.is_factor(name) or _is_flag(fitted, name)]
    means = {name: numeric_column(rows, name).mean() for name in free if name not in factors}
    shares = rows[factors].value_counts(normalize=True) if factors else pd.Series([1.0])
    return pd.DataFrame(fixed | means), shares[shares > 0]


def _observed(along: np.ndarray, response: np.ndarray, family: str) -> pd.DataFrame:
    """Points `x` and `y`, with the number of `rows` that each stands for."""
    table = pd.DataFrame({"x": along, "y": response})
    if family != "binomial":
        return table.groupby(["x", "y"]).size().reset_index(name="rows")
    few = table["x"].nunique() <= _MOST_PROPORTIONS
    bins = along if few else pd.qcut(along, _MOST_PROPORTIONS // 2, labels=False, duplicates="drop")
    return table.groupby(bins).agg(x=("x", "mean"), y=("y", "mean"), rows=("y", "size"))
