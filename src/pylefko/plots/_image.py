"""image3: matrices as pictures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import as_list, choose
from ..analysis.eigen._results import Effects, LefkoElas, LefkoSens
from ..analysis.stochastic._ltre_result import LefkoLTRE
from ..errors import ArgumentError
from ..matrices._lefkomat import LefkoMat, LefkoMatList
from ..matrices._storage import Matrix
from ..matrices.editing._common import is_one_matrix, require_mpm, square_matrices
from ..matrices.editing._difference import LefkoDiff
from ..stages._statespace import StateSpace
from ._common import Numbers, axes, positions, row_names, states_of
from ._layouts import Layout, layout_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS_PER_FIGURE = 12
_LOG_ABOVE = 100  # ratio of the largest cell to the median one
_DECADES = 4  # of a logarithmic scale, below 1 or below the largest cell if that is smaller


@dataclass(frozen=True, eq=False)
class _Source:
    """Matrices with their names and states, and what their cells hold."""

    matrices: list[Matrix]
    names: list[str]
    space: StateSpace | None
    quantity: str


def image3(
    mats: LefkoMat | Effects | LefkoDiff | Sequence[Matrix] | Matrix,
    used: Numbers = "all",
    type: str = "A",
    *,
    scale: str = "auto",
    tiles: bool | None = None,
    colorbar: bool = True,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
) -> Any:
    """Draw matrices as images, with the state now across and the next state down. Cells that are 0 are white.

    Where a matrix has more cells than the axes can show, each square stands for a block of cells and takes the value
    of the one farthest from 0, so that no transition disappears. A sparse matrix is never made dense.

    Args:
        mats: A matrix (dense or sparse), a list of them, or a LefkoMat, LefkoSens, LefkoElas, LefkoLTRE or LefkoDiff.
        used: The numbers (from 1) of the matrices to draw, or "all".
        type: Of a LefkoMat or LefkoDiff, "A", "U" or "F". Of sensitivities and elasticities, "a" (ahistorical, if
            there are any) or "h" (historical). Of an LTRE, "mean" (the default) or "sd".
        scale: "linear", "log", or "nonzero" for lefko3's single colour. "auto" is logarithmic if the largest cell is
            over 100 times the median of those that are not 0. All the matrices share one scale.
        tiles: Rearrange a historical matrix as one stage-by-stage tile for each previous stage, which leaves out only
            the impossible transitions. By default this is done above 20 stages, unless such a cell is not 0.
        colorbar: Add a key to the colours.
        ax: Axes for each matrix; by default new ones, up to 12 in a figure.

    Returns:
        The Axes, or an array of them if several matrices are drawn.
    """
    source = _source(mats, used, type)
    scale = choose(scale, ("auto", "linear", "log", "nonzero"), "scale")
    layout = layout_for(source.matrices, source.space, tiles)
    panels = _panels(ax, len(source.matrices), layout, colorbar)
    blocks = [layout.block_for(panel) for panel in panels]
    grids = [layout.grid(matrix, block) for matrix, block in zip(source.matrices, blocks, strict=True)]
    colours, beyond = _colours(grids, scale)
    for panel, name, grid, block in zip(panels, source.names, grids, blocks, strict=True):
        shown = np.ma.masked_where(grid == 0, np.ones_like(grid) if scale == "nonzero" else grid)
        rows, columns = np.multiply(grid.shape, block)
        panel.imshow(shown, interpolation="nearest", extent=(-0.5, columns - 0.5, rows - 0.5, -0.5), **colours)
        layout.label(panel, block)
        panel.set_title(name)
    if colorbar and scale != "nonzero" and any(grid.any() for grid in grids):
        for figure in dict.fromkeys(panel.figure for panel in panels):
            own = [panel for panel in panels if panel.figure is figure]
            figure.colorbar(own[0].images[-1], ax=own, label=source.quantity, extend=beyond, shrink=0.6, pad=0.02)
    return panels[0] if len(panels) == 1 else np.array(panels, dtype=object)


def _source(mats: Any, used: Numbers, kind: str) -> _Source:
    labels, described, collapsed = getattr(mats, "labels", None), mats, False
    if isinstance(mats, LefkoMat | LefkoDiff):
        part = choose(kind, "AUF", "type")
        quantity = {"A": "Rate", "U": "Survival and growth", "F": "Fecundity"}[part]
        if isinstance(mats, LefkoDiff):
            labels, quantity = mats.labels1, f"Difference in {part}"
            by_age = mats.hstages1 is None and len(mats.ahstages1) != mats.A[0].shape[0]  # it has no table of ages
            tables: dict[str, Any] = {"ahstages": mats.ahstages1, "hstages": mats.hstages1, "labels": labels}
            described = None if by_age else LefkoMat(A=mats.A, U=mats.U, F=mats.F, **tables)
        else:
            require_mpm(mats, "mats")
        matrices = getattr(mats, part)
    elif isinstance(mats, LefkoSens | LefkoElas):
        ahistorical, historical = (mats[name] for name in mats._parts)
        collapsed = choose(kind, "ah", "type") == "a" and ahistorical is not None
        matrices = ahistorical if collapsed else historical
        quantity = "Sensitivity" if isinstance(mats, LefkoSens) else "Elasticity"
    elif isinstance(mats, LefkoLTRE):
        matrices = mats["cont_" + choose("mean" if kind == "A" else kind, ("mean", "sd"), "type")]
        quantity = "Contribution"
    elif isinstance(mats, LefkoMatList):
        raise ArgumentError("mats holds bootstrap replicates. Draw one of them, such as mats[0].")
    else:
        if kind not in ("A", "a"):
            raise ArgumentError(f"type={kind!r} needs a LefkoMat or a result of its analysis, not bare matrices.")
        several = isinstance(mats, list | tuple) and len(mats) > 0 and not is_one_matrix(mats)
        matrices, quantity, described = mats if several else square_matrices(mats, "mats"), "Value", None
    if matrices is None:
        raise ArgumentError(f"mats has no matrices of type={kind!r}. Leave type out.")
    chosen, names = positions(used, len(matrices), "used"), row_names(labels, len(matrices))
    checked = square_matrices([matrices[k] for k in chosen], "mats" if len(chosen) == len(names) else "those used")
    space = states_of(described, checked[0].shape[0], collapsed)
    return _Source(checked, [names[k] for k in chosen], space, quantity)


def _panels(ax: Any, count: int, layout: Layout, colorbar: bool) -> list[Axes]:
    if ax is not None:
        given = [axes(one) for one in as_list(ax)]
        if len(given) != count:
            raise ArgumentError(
                f"There are {count} matrices to draw, but ax has {len(given)} Axes. Give one for each, or choose "
                "matrices with used."
            )
        return given
    import matplotlib.pyplot as plt

    panels: list[Axes] = []
    while left := min(count - len(panels), _PANELS_PER_FIGURE):
        columns = left if left < 4 else math.ceil(math.sqrt(left))
        rows, side = math.ceil(left / columns), layout.inches_wanted(alone=left == 1)
        figure = plt.figure(figsize=(columns * side + colorbar, rows * side), layout="compressed")
        panels += [figure.add_subplot(rows, columns, number) for number in range(1, left + 1)]
    return panels


def _colours(grids: list[np.ndarray], scale: str) -> tuple[dict[str, Any], str]:
    """The colour map and norm, and the end of the key (if any) that cells lie beyond."""
    from matplotlib import colormaps, colors

    values = np.concatenate([grid[grid != 0] for grid in grids])
    if scale == "nonzero" or not values.size:
        return {"cmap": colors.ListedColormap(["#D55E00"]).with_extremes(bad="white"), "vmin": 0, "vmax": 1}, "neither"
    sizes = np.abs(values)
    top, signed = sizes.max(), values.min() < 0
    logarithmic = scale == "log" or (scale == "auto" and top > _LOG_ABOVE * np.median(sizes))
    floor = min(max(sizes.min(), min(top, 1) / 10**_DECADES), top / 10)
    norm: colors.Normalize
    if signed:
        # Its middle is grey, so that a small cell differs from an empty one.
        palette = colors.LinearSegmentedColormap.from_list(
            "signed", ["#004C78", "#56B4E9", "0.9", "#E69F00", "#9C3A00"]
        )
        threshold = 10 ** np.ceil(np.log10(top / 10**_DECADES))
        norm = colors.SymLogNorm(threshold, vmin=-top, vmax=top) if logarithmic else colors.Normalize(-top, top)
    else:
        palette = colors.LinearSegmentedColormap.from_list("sizes", colormaps["YlGnBu"](np.linspace(0.1, 1, 32)))
        norm = colors.LogNorm(floor, top) if logarithmic else colors.Normalize(0, top)
    clipped = logarithmic and not signed and sizes.min() < floor
    return {"cmap": palette.with_extremes(bad="white"), "norm": norm}, "min" if clipped else "neither"
