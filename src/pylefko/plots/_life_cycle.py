"""The life-cycle graph."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import finite_number, whole_number
from ..analysis.eigen._inputs import checked, require_projectable
from ..errors import ArgumentError
from ..matrices._lefkomat import LefkoMat
from ..matrices._storage import Matrix
from ._common import BLUE, GREY, VERMILION, axes, inches, literal, positions
from ._nodes import merged, node_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = {"survival": (BLUE, "-"), "fecundity": (VERMILION, "--"), "other": (GREY, "-")}
_MOST_LABELS = 30
_ROUNDING = 1e-9  # relative; below it, A - U - F is not a third kind of transition


def life_cycle(
    mpm: LefkoMat | Matrix,
    used: int | None = None,
    *,
    groups: Mapping[str, str | Sequence[str]] | str | None = "auto",
    min_rate: float = 0.02,
    rates: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the life cycle: stages in a ring, with solid arrows for survival and dashed ones for fecundity.

    Where a node stands for several states (stages, previous stages or ages), they are weighted by the stable
    structure, so that the rates between nodes have the matrix's own λ.

    Args:
        mpm: A LefkoMat or one matrix.
        used: The number (from 1) of the matrix to draw; by default the mean of them all.
        groups: Stages to merge, as a dict from a node's name to stage names or shorthands. "auto" merges, above 15
            stages, those that differ only in size. None merges no stages.
        min_rate: Leave out weaker arrows, except each node's strongest way in and way out.
        rates: Write the rate on each arrow. By default this is done for up to 30 arrows.
        ax: The axes to draw on; by default new ones.
    """
    min_rate = finite_number(min_rate, "min_rate")
    names, flows = _flows(mpm, used, groups)
    total = sum(flows.values(), np.zeros((len(names), len(names))))
    between = total * (1 - np.eye(len(names)))
    needed = (between > 0) & ((between == between.max(axis=0)) | (between == between.max(axis=1)[:, None]))
    shown = {kind: (flow > 0) & ((flow >= min_rate) | needed) for kind, flow in flows.items()}
    arrows = sum(int(mask.sum()) for mask in shown.values())
    hidden = sum(int(np.count_nonzero(flow)) for flow in flows.values()) - arrows

    side = float(np.clip(4.5 + len(names) / 6, 5, 9))
    ax = axes(ax, (side, side + 0.4))
    ring = _Ring(ax, names)
    for layer, (kind, flow) in enumerate(flows.items()):
        for to, origin in zip(*np.nonzero(shown[kind]), strict=True):
            below = sum(mask[to, origin] for mask in list(shown.values())[:layer])
            written = arrows <= _MOST_LABELS if rates is None else rates
            ring.arrow(origin, to, flow[to, origin], kind, below, written)
        if len(flows) > 1 and shown[kind].any():
            ax.plot([], [], color=_KINDS[kind][0], linestyle=_KINDS[kind][1], label=kind)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=3)
    if hidden:
        note = f"{hidden:,} rate{'s' * (hidden > 1)} below {min_rate:g} not shown."
        ax.annotate(note, (0.5, 0), (0, -22), "axes fraction", "offset points", ha="center", size="small", color=GREY)
    return ax


def _flows(mpm: Any, used: int | None, groups: Any) -> tuple[list[str], dict[str, np.ndarray]]:
    """The nodes, and the rates of each kind between them."""
    given = checked(mpm, "mpm")
    require_projectable(given.A, given.names)
    chosen = positions("all" if used is None else whole_number(used, "used", minimum=1), len(given.A), "used")

    def mean(matrices: Sequence[Matrix]) -> Matrix:
        return sum(matrices[k] for k in chosen) / len(chosen)

    A = mean(given.A)
    if given.mpm is None:
        if groups not in ("auto", None):
            raise ArgumentError("groups needs named stages. Make a LefkoMat with create_lM.")
        states = np.arange(given.size)
        return [str(state + 1) for state in states], {"other": merged(A, [A], states)[0]}
    codes, names = pd.factorize(node_names(mpm.ahstages, groups)[mpm._state_stages])
    whole, survival, fecundity = merged(A, [A, mean(mpm.U), mean(mpm.F)], codes)
    rest = whole - survival - fecundity
    return list(names), {"survival": survival, "fecundity": fecundity, "other": rest * (rest > _ROUNDING * whole)}


class _Ring:
    """Nodes placed clockwise from the top of a unit circle. Points are complex numbers."""

    def __init__(self, ax: Axes, names: list[str]) -> None:
        from matplotlib.patches import Circle

        self.ax = ax
        self.centres = 1j * np.exp(-2j * np.pi * np.arange(len(names)) / len(names))
        self.radius = min(0.2, 2.2 / len(names))
        reach = 1.16 + 2.6 * self.radius
        self.font = min(inches(ax) * 2.2, 9.0)
        width = 2 * self.radius * inches(ax) * 72 / (2 * reach)  # of a node, in points
        for centre, name in zip(self.centres, names, strict=True):
            ax.add_patch(Circle(_xy(centre), self.radius, facecolor="0.96", edgecolor=GREY, linewidth=0.8, zorder=3))
            lines = textwrap.wrap(name.replace("–", "– ") if len(name) > 8 else name, 9, break_long_words=False)
            size = float(np.clip(1.5 * width / max(map(len, lines)), 5, self.font + 1))
            ax.text(*_xy(centre), literal("\n".join(lines)), ha="center", va="center", fontsize=size, zorder=4)
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        ax.set_axis_off()

    def arrow(self, origin: int, to: int, rate: float, kind: str, layer: int, written: bool) -> None:
        """Draw one arrow. Each `layer` bends further, to clear the others between the same nodes."""
        from matplotlib.patches import PathPatch, Polygon
        from matplotlib.path import Path

        start, end = self.centres[origin], self.centres[to]
        t = np.linspace(0, 1, 200)
        if origin == to:
            loop = self.radius * (0.6 + 0.3 * layer)
            curve = start * (1 + self.radius + 0.5 * loop - loop * np.exp(-2j * np.pi * t))
        else:
            bend = (start + end) / 2 + 1j * (end - start) * (0.14 + 0.2 * layer)
            curve = (1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end
        curve = curve[(abs(curve - start) > self.radius) & (abs(curve - end) > self.radius)]
        (colour, dashes), strength = _KINDS[kind], np.sqrt(min(rate, 1))
        head = min(0.045 + 0.04 * strength, 0.55 * self.radius)
        shaft = curve[: np.flatnonzero(abs(curve - curve[-1]) >= 0.8 * head).max(initial=1) + 1]
        back = (shaft[-1] - curve[-1]) / abs(shaft[-1] - curve[-1]) * head
        look: dict[str, Any] = {"color": colour, "gid": f"{kind} {origin + 1} {to + 1}"}
        width = (0.4 + 2.2 * strength) * min(self.radius / 0.15, 1) ** 0.7
        self.ax.add_patch(PathPatch(Path(np.transpose(_xy(shaft))), fill=False, lw=width, linestyle=dashes, **look))
        corners = curve[-1] + back * np.array([0, 1 + 0.4j, 1 - 0.4j])
        self.ax.add_patch(Polygon(np.transpose(_xy(corners)), color=colour, linewidth=0))
        if written:
            place = curve[len(curve) // 2] + 0.07 * start if origin == to else curve[int(0.42 * len(curve))]
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.9}
            text = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
            self.ax.text(*_xy(place), text, ha="center", va="center", fontsize=self.font - 1, bbox=box, **look)


def _xy(point: Any) -> tuple[Any, Any]:
    return point.real, point.imag
