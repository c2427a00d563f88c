"""Projected populations through time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import as_label, as_list, choose, finite_number, name_some, suggest
from ..analysis.projection._extinction import fates
from ..analysis.projection._result import LefkoProj
from ..errors import ArgumentError
from ..stages._shorthand import stages_named
from ..stages._statespace import StateSpace
from ._common import COLOURS, DASHES, GREY, Numbers, axes, coverage, footnote, open_frame, positions, row_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS_FROM = 20  # replicates
_LOG_ABOVE = 100  # ratio of the largest size to the smallest
_LOG_RANGE = (1e-200, 1e200)  # beyond it, matplotlib's margins and ticks overflow


def projection(
    proj: LefkoProj,
    variable: str | Sequence[str] = "popsize",
    style: str = "time",
    repl: Numbers = "all",
    patch: str | Sequence[str] = "pop",
    auto_ylim: bool = True,
    auto_col: bool = True,
    auto_lty: bool = True,
    auto_title: bool = False,
    *,
    bands: float | Sequence[float] | None = None,
    log: bool | None = None,
    threshold: float | None = None,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    """Plot a projection: each replicate as a line, or many as their median within bands of quantiles.

    Replicates that died out or overflowed stay in the quantiles, and a note counts them. Of a standardized
    projection, the growth rates are drawn.

    Args:
        proj: A result of `projection3` or `f_projection3`.
        variable: "popsize", or the stages to count, by name or by shorthand such as "rep" or "mat".
        style: "time" (or "timeseries"), or "statespace" for the size at t + 1 against the size at t.
        repl: The numbers (from 1) of the replicates to use, or "all".
        patch: Labels of patches, or "all". "pop" is each population's mean (patch "0"), or its patches if it has none.
        auto_ylim: Fit the y axis to what is drawn. With False it keeps the limits that `ax` has.
        auto_col: Give each patch its own colour.
        auto_lty: Vary the dashes between replicates, or between the medians of patches.
        auto_title: Name the populations and patches in the title.
        bands: The central shares of replicates to shade; `()` draws every replicate. By default 0.5 and 0.95, for 20
            replicates or more.
        log: Use a logarithmic scale. By default it is used if the sizes span more than a factor of 100.
        threshold: A size to mark, such as that of quasi-extinction.
        ax: The axes to draw on; by default new ones.
        **line: Properties of the lines, such as `color` or `linewidth`.
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if not isinstance(proj, LefkoProj):
        raise ArgumentError(f"proj must be one result of projection3 or f_projection3, not {type(proj).__name__}.")
    by_time = choose(style, ("time", "timeseries", "statespace"), "style") != "statespace"
    if unknown := [name for name in line if not hasattr(Line2D, f"set_{name}")]:
        raise ArgumentError(f"{name_some(unknown)}: not a property of lines. Set labels and limits on the Axes.")
    if not auto_ylim and ax is None:
        raise ArgumentError("auto_ylim=False keeps the limits of ax, so it needs ax.")
    line = normalize_kwargs(line, Line2D)
    threshold = None if threshold is None else finite_number(threshold, "threshold")
    patches = _patches(proj, patch)
    counts, quantity = _counts(proj, variable, patches)
    replicates = [positions(repl, len(sizes), "repl") for sizes in counts]
    first = 2 if proj.standardized else 0
    runs = [sizes[rows, first:] for sizes, rows in zip(counts, replicates, strict=True)]
    if not min(sizes.shape[1] for sizes in runs):
        raise ArgumentError("A standardized projection has growth rates from step 2. Project for more steps.")
    shares = _shares(bands, by_time, runs)

    ax = axes(ax)
    limits, names = ax.get_ylim(), row_names(proj.labels, len(proj.labels))
    drawn = []
    for number, (position, sizes) in enumerate(zip(patches, runs, strict=True)):
        look = {"color": COLOURS[number % len(COLOURS) * bool(auto_col)], "label": names[position]}
        steps = first + np.arange(sizes.shape[1])
        if shares:
            look |= {"linestyle": DASHES[number % len(DASHES) * bool(auto_lty)]} | line
            drawn.append(_draw_bands(ax, steps, sizes, shares, look, alone=len(patches) == 1))
        else:
            drawn.append(_draw_lines(ax, steps if by_time else None, sizes, auto_lty, look | line))
    _scale(ax, np.concatenate(drawn), log, by_time)
    if threshold is not None:
        ax.axhline(threshold, color=GREY, linestyle=":", label=f"threshold ({threshold:,g})")
    if not auto_ylim:
        ax.set_ylim(limits)
    ax.set(xlabel="Time step" if by_time else f"{quantity} at t", ylabel=quantity + ("" if by_time else " at t + 1"))
    if auto_title:
        pops, labels = (dict.fromkeys(column) for column in zip(*(proj._keys()[k] for k in patches), strict=True))
        ax.set_title(f"Population {name_some(pops)}; patch {name_some(labels)}")
    notes = fates([proj.pop_size[position][rows] for position, rows in zip(patches, replicates, strict=True)])
    if shares and len(patches) > 1:
        notes.insert(0, f"Medians, with the central {' and '.join(map(_percent, shares[::-1]))} of replicates.")
    footnote(ax, "\n".join(notes))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(edgecolor="none", fontsize="small")
    open_frame(ax)
    return ax


def _patches(proj: LefkoProj, patch: Any) -> list[int]:
    keys, wanted = proj._keys(), [as_label(label) for label in as_list(patch)]
    known = list(dict.fromkeys(label for _, label in keys))
    if wanted == ["all"]:
        return list(range(len(keys)))
    if wanted == ["pop"]:
        return [k for k, (pop, label) in enumerate(keys) if label == "0" or (pop, "0") not in keys]
    for label in wanted or [""]:
        if label not in known:
            raise ArgumentError(f"The projection has no patch {label!r}. {suggest(label, [*known, 'pop', 'all'])}")
    return [k for k, (_, label) in enumerate(keys) if label in wanted]


def _counts(proj: LefkoProj, variable: Any, patches: list[int]) -> tuple[list[np.ndarray], str]:
    """Each patch's numbers by replicate and time, and what they are."""
    names = [as_label(name) for name in as_list(variable)]
    if names in (["popsize"], ["pop_size"]):
        return [proj.pop_size[k] for k in patches], "Growth rate" if proj.standardized else "Population size"
    stages = [row for name in names for row in stages_named(name, proj.ahstages, "variable")]
    if not stages:
        raise ArgumentError(f"variable={variable!r} stands for no stage of this projection.")
    tables = {name: proj[name] for name in ("ahstages", "hstages", "agestages")}
    counted = np.isin(StateSpace.of_matrices(SimpleNamespace(kind="stage", **tables)).now, stages)
    counts = []
    for position in patches:
        vectors = proj.projection[position]
        if vectors is None or proj.standardized:
            raise ArgumentError("To count stages, project with sizes_only=False and standardize=False.")
        counts.append(np.full(proj.pop_size[position].shape, np.nan))
        for row, numbers in zip(counts[-1], vectors, strict=True):
            row[: numbers.shape[1]] = numbers[counted].sum(axis=0)
    return counts, f"Individuals ({name_some(names, most=4)})"


def _shares(bands: Any, by_time: bool, runs: list[np.ndarray]) -> list[float]:
    """The shares to shade, widest first."""
    if bands is None:
        return [0.95, 0.5] if by_time and max(map(len, runs)) >= _BANDS_FROM else []
    shares = sorted({coverage(share, "bands") for share in as_list(bands)}, reverse=True)
    if shares and not by_time:
        raise ArgumentError('bands need style="time".')
    return shares


def _draw_bands(
    ax: Axes, steps: np.ndarray, sizes: np.ndarray, shares: list[float], look: dict[str, Any], alone: bool
) -> np.ndarray:
    reached = ~np.isnan(sizes).all(axis=0)
    steps, sizes = steps[reached], sizes[:, reached]
    tails = [round((1 + side * share) / 2, 12) for share in shares for side in (-1, 1)]
    # Order statistics need no arithmetic, so they hold when some replicates are infinite.
    median, *edges = np.nanquantile(sizes, [0.5, *tails], axis=0, method="inverted_cdf")
    finite = np.array([median, *edges])
    finite = finite[np.isfinite(finite)]
    if alone:
        look["label"] = ", ".join(filter(None, ["median", look["label"]]))
    ax.plot(steps, median, **look)
    for depth, (share, low, high) in enumerate(zip(shares, edges[::2], edges[1::2], strict=True)):
        label = f"central {_percent(share)}" if alone else None
        shade = {"color": look["color"], "alpha": min(0.15 + 0.12 * depth, 0.6) * (1 if alone else 0.7), "label": label}
        ax.fill_between(steps, low, np.minimum(high, finite.max(initial=0)), linewidth=0, **shade)
    return finite


def _draw_lines(
    ax: Axes, steps: np.ndarray | None, sizes: np.ndarray, vary_dashes: bool, look: dict[str, Any]
) -> np.ndarray:
    many = len(sizes) >= _BANDS_FROM
    own: dict[str, Any] = {"linewidth": 0.7, "alpha": 0.4} if many else {"linewidth": 1.3}
    if steps is None or sizes.shape[1] == 1:
        own |= {"marker": "o", "markersize": 3, "linewidth": 0.5}
    for run, dashes in zip(sizes, cycle(DASHES if vary_dashes else "-")):
        own["linestyle"] = dashes
        ax.plot(*((run[:-1], run[1:]) if steps is None else (steps, run)), **own | look)
        look = look | {"label": None}
    return sizes[np.isfinite(sizes)]


def _scale(ax: Axes, drawn: np.ndarray, log: bool | None, by_time: bool) -> None:
    positive = drawn[drawn > 0]
    if log is None:
        log = bool(positive.size) and positive.max() / _LOG_ABOVE > positive.min()
    if log:
        if positive.size and not _LOG_RANGE[0] < positive.min() <= positive.max() < _LOG_RANGE[1]:
            ends = np.clip([positive.min() / 10, positive.max() * 10], *_LOG_RANGE)
            ax.set(ylim=ends, **({} if by_time else {"xlim": ends}))
        ax.set(yscale="log", **({} if by_time else {"xscale": "log"}))
    if by_time:
        ax.margins(x=0)
        ax.locator_params(axis="x", integer=True)
    elif positive.size:
        ends = np.array([positive.min(), positive.max()])
        ax.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1, label="no change")


def _percent(share: float) -> str:
    return f"{100 * share:g}%"
