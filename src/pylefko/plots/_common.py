"""Colours, axes and choices that the plots share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import as_label, as_list, choose, finite_number, whole_number
from ..errors import ArgumentError, MatrixError
from ..matrices._lefkomat import LefkoMat
from ..stages._statespace import StateSpace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
BLUE, VERMILION = COLOURS[:2]
GREY = "#555555"
DASHES = ("-", "--", "-.", ":")

Numbers: TypeAlias = int | Sequence[int] | np.ndarray | str


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.4)) -> Axes:
    """`ax`, or new axes in a figure of `size` inches."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ArgumentError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def inches(ax: Axes) -> float:
    """The length of the shorter side."""
    return float(min(ax.bbox.size)) / ax.figure.dpi


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


def footnote(ax: Axes, text: str) -> None:
    """Small print under the label of the x axis."""
    place: dict[str, Any] = {"xycoords": ax.xaxis.label, "textcoords": "offset points", "ha": "center", "va": "top"}
    if text:
        ax.annotate(text, (0.5, 0), (0, -3), fontsize="small", color=GREY, **place)


def positions(numbers: Numbers, count: int, argument: str) -> list[int]:
    """Positions from 0, for "all" or for numbers counted from 1."""
    if isinstance(numbers, str) and choose(numbers, ["all"], argument):
        return list(range(count))
    chosen = [whole_number(number, argument, minimum=1) for number in as_list(numbers)]
    if not chosen or max(chosen) > count:
        raise ArgumentError(f'{argument} must be "all" or numbers from 1 to {count:,}, not {numbers!r}.')
    return [number - 1 for number in chosen]


def coverage(value: Any, argument: str) -> float:
    """The share that a band is to cover."""
    if not 0 < finite_number(value, argument) < 1:
        raise ArgumentError(f"{argument} must be between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def row_names(labels: pd.DataFrame | None, count: int) -> list[str]:
    """A short name for each matrix or projection, from the labels that tell them apart."""
    if labels is not None and len(labels) == count:
        varying = [name for name in labels if labels[name].nunique() > 1]
        if varying:
            columns = [
                [_phrase(name, as_label(one), "year2" not in labels) for one in labels[name]] for name in varying
            ]
            return [", ".join(phrases) for phrases in zip(*columns, strict=True)]
    return [""] if count == 1 else [f"matrix {number}" for number in range(1, count + 1)]


def _phrase(column: str, label: str, of_means: bool) -> str:
    if of_means and label == "0" and column in ("pop", "patch"):
        return "all patches" if column == "patch" else "all populations"
    if column == "year2":
        return label if len(label) >= 4 else f"year {label}"
    return f"{column} {label}"


def states_of(result: Any, size: int, collapsed: bool = False) -> StateSpace | None:
    """The `size` states of a result's matrices, if it names them. With `collapsed`, pairs were summed to stages."""
    if getattr(result, "ahstages", None) is None:
        return None
    tables = {"ahstages": result.ahstages, "agestages": result.agestages, "labels": result.labels}
    hstages = None if collapsed else result.hstages
    kind: Any = "stage" if hstages is None else "ehrlen"
    space = StateSpace.of_matrices(LefkoMat(A=[], U=[], F=[], kind=kind, hstages=hstages, **tables))
    if len(space) != size:
        raise MatrixError(f"The matrices have {size:,} rows, but their table of stages describes {len(space):,}.")
    return space


def stage_names(space: StateSpace) -> list[str]:
    return [as_label(stage) for stage in space.ahstages["stage"]]


def literal(name: str) -> str:
    """A name that matplotlib will not read as mathematics."""
    return name.replace("$", r"\$")
