"""The life-cycle graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import finite_number, whole_number
from ..analysis.eigen._inputs import checked, require_projectable
from ..errors import ArgumentError
from ..matrices._lefkomat import LefkoMat
from ..matrices._storage import Matrix
from ._common import GREY, axes, positions
from ._nodes import merged, node_names
from ._ring import KINDS, Ring

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_ARROWS = 30
_WEAK = 0.02
_ROUNDING = 1e-9  # relative; below it, A - U - F is not a third kind of transition


def life_cycle(
    mpm: LefkoMat | Matrix,
    used: int | None = None,
    *,
    groups: Mapping[str, str | Sequence[str]] | str | None = "auto",
    min_rate: float | None = None,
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
        min_rate: Leave out weaker arrows, except each node's strongest way in and way out. By default all of up
            to 30 arrows are drawn, or else the limit is 0.02.
        rates: Write the rate on each arrow. By default this is done for up to 30 arrows.
        ax: The axes to draw on; by default new ones.
    """
    names, flows = _flows(mpm, used, groups)
    possible = sum(int(np.count_nonzero(flow)) for flow in flows.values())
    min_rate = _WEAK * (possible > _FEW_ARROWS) if min_rate is None else finite_number(min_rate, "min_rate")
    total = sum(flows.values(), np.zeros((len(names), len(names))))
    between = total * (1 - np.eye(len(names)))
    needed = (between > 0) & ((between == between.max(axis=0)) | (between == between.max(axis=1)[:, None]))
    shown = {kind: (flow > 0) & ((flow >= min_rate) | needed) for kind, flow in flows.items()}
    arrows = sum(int(mask.sum()) for mask in shown.values())
    hidden = possible - arrows

    side = float(np.clip(4.5 + len(names) / 5, 5, 9))
    ax = axes(ax, (side, side + 0.4))
    ring = Ring(ax, names)
    for layer, (kind, flow) in enumerate(flows.items()):
        for to, origin in zip(*np.nonzero(shown[kind]), strict=True):
            below = sum(mask[to, origin] for mask in list(shown.values())[:layer])
            ring.arrow(origin, to, flow[to, origin], kind, below)
        if len(flows) > 1 and shown[kind].any():
            ax.plot([], [], color=KINDS[kind][0], linestyle=KINDS[kind][1], label=kind)
    if arrows <= _FEW_ARROWS if rates is None else rates:
        ring.write_rates()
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
