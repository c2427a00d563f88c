"""Elasticities and LTRE contributions as bars."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import choose, whole_number
from ..analysis.eigen._results import LefkoElas
from ..analysis.eigen._transitions import sums_by_type
from ..analysis.stochastic._ltre_result import LefkoLTRE
from ..errors import ArgumentError
from ..matrices._storage import Matrix, column_sums
from ..matrices.editing._common import square_matrices
from ..stages._statespace import StateSpace
from ._common import COLOURS, GREY, Numbers, axes, footnote, literal, open_frame, positions, row_names, states_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAYS = ("type", "history", "stage", "transition")
_COMPONENTS = {"mean": "Means", "sd": "SDs", "elas": "Elasticities", "cv": "CVs", "corr": "Correlations"}
_TOP = 15


def elasticity(
    elas: LefkoElas, by: str = "type", used: Numbers = "all", *, top: int | None = None, ax: Axes | None = None
) -> Axes:
    """Plot sums of elasticities as bars.

    Args:
        elas: A result of `elasticity3` for a LefkoMat.
        by: "type" (stasis, growth, shrinkage and fecundity, as in `elas.summary()`), "history" (the 16 pairs of these
            in a historical matrix), "stage" (all that leaves a stage) or "transition" (single cells).
        used: The numbers (from 1) of the matrices to show, or "all". By type, each of several is one stacked bar.
            Otherwise up to 8 are set side by side.
        top: Show only this many of the largest bars; by default 15 stages or transitions.
        ax: The axes to draw on; by default new ones.
    """
    if not isinstance(elas, LefkoElas):
        raise ArgumentError(f"elas must be the result of elasticity3 for one LefkoMat, not {type(elas).__name__}.")
    by, matrices = choose(by, _WAYS, "by"), elas.h_elasmats or elas.ah_elasmats or []
    return _bars(*_sums(elas, matrices, by, used), by, top, "Elasticity", ax)


def ltre(
    result: LefkoLTRE,
    by: str = "type",
    used: Numbers = "all",
    *,
    part: str = "mean",
    top: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot LTRE contributions as bars: positive ones to the right, negative ones to the left, and a mark at their sum.

    Args:
        result: A result of `ltre3`.
        by: As in `elasticity`, or "component" for the totals of each kind of contribution.
        used: The numbers (from 1) of the matrices to show, or "all". By type or component, each of several is one
            stacked bar. Otherwise up to 8 are set side by side.
        part: "mean" for `cont_mean`, or "sd" for the `cont_sd` of a stochastic LTRE.
        top: Show only this many of the largest bars; by default 15 stages or transitions.
        ax: The axes to draw on; by default new ones.
    """
    if not isinstance(result, LefkoLTRE):
        raise ArgumentError(f"result must be a result of ltre3, not {type(result).__name__}.")
    by, part = choose(by, (*_WAYS, "component"), "by"), choose(part, ("mean", "sd"), "part")
    if part == "sd" and (result.cont_sd is None or by == "component"):
        raise ArgumentError('part="sd" needs an LTRE made with stochastic=True, and a by other than "component".')
    stochastic = result.cont_sd is not None or result.cont_cv is not None
    if by == "component":
        return _bars(*_components(result, used), by, top, f"Contribution to {'log λs' if stochastic else 'λ'}", ax)
    quantity = f"Contribution of {'SDs' if part == 'sd' else 'means'} to log λs" if stochastic else "Contribution to λ"
    return _bars(*_sums(result, result[f"cont_{part}"], by, used), by, top, quantity, ax)


def _signed(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """The positive and the negative cells."""
    cells = sparse.csc_array(matrix)
    return cells.maximum(0), cells.minimum(0)


def _components(result: LefkoLTRE, used: Numbers) -> tuple[pd.DataFrame, pd.DataFrame]:
    count = len(result.cont_mean)
    chosen, names = positions(used, count, "used"), row_names(result.labels, count)
    held = {title: result[f"cont_{name}"] for name, title in _COMPONENTS.items() if result[f"cont_{name}"] is not None}
    sums = np.array([[[side.sum() for side in _signed(part[k])] for k in chosen] for part in held.values()])
    up, down = (pd.DataFrame(sums[..., side], list(held), [names[k] for k in chosen]) for side in (0, 1))
    return up, down


def _sums(result: Any, matrices: list[Matrix], by: str, used: Numbers) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sums of the positive and of the negative cells, by category (row) and matrix (column)."""
    chosen, names = positions(used, len(matrices), "used"), row_names(result.labels, len(matrices))
    matrices = square_matrices([matrices[k] for k in chosen], "those used")
    space = states_of(result, matrices[0].shape[0])
    if space is None:
        raise ArgumentError("Bars need the stages. Analyse a LefkoMat, which create_lM makes of matrices.")
    if by == "history" and space.before is None:
        raise ArgumentError('by="history" needs historical matrices. Use by="type".')
    sides = [side for matrix in matrices for side in _signed(matrix)]
    if by == "transition":
        table = _by_transition(sides, space)
    elif by == "stage":
        totals = [np.bincount(space.now, column_sums(side), len(space.ahstages)) for side in sides]
        table = pd.DataFrame(np.transpose(totals), space.ahstages["stage"]).iloc[np.unique(space.now)]
    else:
        pairs, types = sums_by_type(sides, result.ahstages, result.hstages, result.agestages, by_sign=False)
        table = (types if pairs is None or by == "type" else pairs).set_index("category")
    up, down = (table.iloc[:, side::2].set_axis([names[k] for k in chosen], axis=1) for side in (0, 1))
    return up, down


def _by_transition(matrices: list[Matrix], space: StateSpace) -> pd.DataFrame:
    rows, columns = sparse.csc_array(sum(abs(matrix) for matrix in matrices)).nonzero()
    stages = space.ahstages["stage"].to_numpy(dtype=object)
    if space.before is None:
        origins = np.array(space.names(), dtype=object)
    else:
        origins = stages[space.before] + " → " + stages[space.now]
    values: list[Any] = [np.ravel(matrix[rows, columns]) if len(rows) else [] for matrix in matrices]
    return pd.DataFrame(np.transpose(values), origins[columns] + " → " + stages[space.now[rows]])


def _bars(up: pd.DataFrame, down: pd.DataFrame, by: str, top: int | None, quantity: str, ax: Axes | None) -> Axes:
    stacked = by in ("type", "component") and up.shape[1] > 1
    if not stacked and up.shape[1] > len(COLOURS):
        raise ArgumentError(
            f"by={by!r} can compare 8 matrices, not {up.shape[1]}. Choose some with used, or use lmean."
        )
    top = (_TOP if by in ("stage", "transition") else len(up)) if top is None else whole_number(top, "top", minimum=1)
    sizes = (up.to_numpy() - down.to_numpy()).sum(axis=1)
    kept = np.argsort(-sizes, kind="stable")[:top]
    kept = kept if by == "transition" else np.sort(kept)
    note = ""
    if len(kept) < len(sizes) and sizes.any():
        note = (
            f"The {len(kept)} largest of {len(sizes):,}, with {sizes[kept].sum() / sizes.sum():.1%} of the total size."
        )
    up, down = (table.iloc[kept].T if stacked else table.iloc[kept] for table in (up, down))
    signed, series = bool(down.to_numpy().any()), up.shape[1]
    ax = axes(ax, (6.8, max(2.6, 1.2 + len(up) * (0.28 if stacked else 0.2 + 0.07 * series))))
    ax.use_sticky_edges = not signed
    rows, thickness = np.arange(len(up)), 0.8 if stacked else 0.8 / series
    starts = np.zeros((2, len(up)))
    for number, name in enumerate(up.columns):
        places = rows if stacked else rows + (number - (series - 1) / 2) * thickness
        lengths = np.array([up.iloc[:, number], down.iloc[:, number]])
        look: dict[str, Any] = {"color": COLOURS[number], "edgecolor": "white", "linewidth": 0.5}
        for side in range(1 + signed):
            ax.barh(places, lengths[side], thickness, starts[side], label=None if side else name, **look)
        starts = starts + lengths * stacked
        if signed and (not stacked or number == series - 1):
            net = (starts if stacked else lengths).sum(axis=0)
            ax.plot(net, places, "D", color="white", mec="black", ms=4, label="sum" if number == series - 1 else None)
    if signed:
        ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(rows, [literal(str(name)) for name in up.index])
    ax.set(xlabel=quantity, ylim=(max(len(up), 1) - 0.4, -0.6))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    footnote(ax, note)
    open_frame(ax)
    return ax
