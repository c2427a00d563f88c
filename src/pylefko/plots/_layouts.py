"""Where the cells of a matrix go in its image, and how the image is labelled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..errors import ArgumentError
from ..matrices._storage import Matrix
from ..stages._statespace import NEWBORN_PRIOR, StateSpace
from ._common import footnote, inches, literal, stage_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TILES_ABOVE = 20  # stages
_SQUARES_PER_INCH = 75  # few enough that none falls between the pixels of a figure at 100 dpi
_POINTS_PER_INCH = 62  # of the 72, as a colour key may yet shrink the axes
_SMALLEST_FONT, _LARGEST_FONT = 6.0, 9.0
_ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Layout:
    """The matrix as it is written."""

    size: int
    space: StateSpace | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size

    def inches_wanted(self, alone: bool) -> float:
        longest = 0 if self.space is None else max(map(len, self.space.names()))
        return float(np.clip(3 + self.size / 13 + longest / 14, 4, 7.5 if alone else 5))

    def block_for(self, ax: Axes) -> int:
        """The number of rows, and of columns, that one square must stand for."""
        return math.ceil(max(self.shape) / (_SQUARES_PER_INCH * inches(ax) * min(ax.figure.dpi / 100, 1)))

    def grid(self, matrix: Matrix, block: int) -> np.ndarray:
        """The value farthest from 0 in each block of the image."""
        shape = [math.ceil(length / block) for length in self.shape]
        highest, lowest = np.zeros(shape), np.zeros(shape)
        for rows, columns, values in self._cells(matrix):
            np.maximum.at(highest, (rows // block, columns // block), values)
            np.minimum.at(lowest, (rows // block, columns // block), values)
        return np.where(highest >= -lowest, highest, lowest)

    def _cells(self, matrix: Matrix) -> Iterator[tuple[np.ndarray, ...]]:
        """The rows and columns in the image, and the values, of the cells that are not 0; a part at a time."""
        step = self.size if sparse.issparse(matrix) else _ROWS_AT_ONCE
        for first in range(0, self.size, step):
            cells = sparse.coo_array(matrix[first : first + step])
            cells.eliminate_zeros()
            yield cells.row + first, cells.col, cells.data

    def label(self, ax: Axes, block: int) -> None:
        from matplotlib.ticker import MaxNLocator

        room = inches(ax) * _POINTS_PER_INCH
        if self.space is None:
            counted = MaxNLocator(integer=True).tick_values(1, max(self.size, 2))
            numbers = [int(number) for number in dict.fromkeys(counted) if 1 <= number <= self.size]
            places, names = np.subtract(numbers, 1), [str(number) for number in numbers]
            across, down = "Column", "Row"
        else:
            places, names, across, down = self._ticks(ax, self.space, room)
        font = float(np.clip(room / len(names), _SMALLEST_FONT, _LARGEST_FONT))
        every = math.ceil(len(names) * _SMALLEST_FONT / room)
        places, names = places[::every], [literal(name) for name in names[::every]]
        upright = max(map(len, names)) * 0.7 * font < room / len(names)
        ax.spines[:].set_position(("outward", 1))  # or the frame would hide the outermost cells
        ax.set_xticks(places, names, fontsize=font, rotation=0 if upright else 90)
        ax.set_yticks(places, names, fontsize=font)
        ax.tick_params(length=2, pad=2)
        ax.set(xlabel=across, ylabel=down, xlim=(-0.5, self.size - 0.5), ylim=(self.size - 0.5, -0.5))
        footnote(ax, _pooling_note(block))

    def _ticks(self, ax: Axes, space: StateSpace, room: float) -> tuple[np.ndarray, list[str], str, str]:
        """A tick for each state if there is room, or else one for each previous stage or age."""
        outer = space.age if space.before is None else space.before
        if outer is None or self.size * _SMALLEST_FONT <= room:
            noun = "Stage" if outer is None else "State"
            return np.arange(self.size), space.names(), f"{noun} at t", f"{noun} at t + 1"
        starts = np.flatnonzero(np.diff(outer, prepend=outer[0] - 1))
        if len(starts) <= _TILES_ABOVE:
            for edge in starts[1:] - 0.5:
                ax.axvline(edge, color="0.75", linewidth=0.5)
                ax.axhline(edge, color="0.75", linewidth=0.5)
        middles = (starts + np.append(starts[1:], self.size) - 1) / 2
        if space.before is None:
            return middles, [str(age) for age in outer[starts]], "Age at t, then stage", "Age at t + 1, then stage"
        names = np.array(stage_names(space))[outer[starts]].tolist()
        return middles, names, "Stage at t − 1, then at t", "Stage at t, then at t + 1"


@dataclass(frozen=True, eq=False)
class Tiles(Layout):
    """A historical matrix as a stage-by-stage tile for each previous stage, each under a gap for its name."""

    space: StateSpace
    before: np.ndarray

    @property
    def _priors(self) -> np.ndarray:
        return np.unique(self.before)

    @property
    def _side(self) -> int:
        return int(self.space.now.max()) + 1

    @property
    def _per_row(self) -> int:
        return math.ceil(math.sqrt(len(self._priors) * 1.1))

    @property
    def _gaps(self) -> tuple[int, int]:
        return math.ceil(self._side * self._per_row / 32), math.ceil(self._side / 12) + 1

    @property
    def _corners(self) -> tuple[np.ndarray, np.ndarray]:
        row, column = np.divmod(np.arange(len(self._priors)), self._per_row)
        above, beside = self._gaps
        return above + row * (self._side + above), beside + column * (self._side + beside)

    @property
    def shape(self) -> tuple[int, int]:
        tops, lefts = self._corners
        return int(tops.max()) + self._side + self._gaps[1], int(lefts.max()) + self._side + self._gaps[1]

    def inches_wanted(self, alone: bool) -> float:
        return float(np.clip(4 + self._side / 5, 5, 9 if alone else 6))

    def _cells(self, matrix: Matrix) -> Iterator[tuple[np.ndarray, ...]]:
        cells, (tops, lefts) = sparse.coo_array(matrix), self._corners
        tile = np.searchsorted(self._priors, self.before[cells.col])
        places = tops[tile] + self.space.now[cells.row], lefts[tile] + self.space.now[cells.col]
        # In the deVries format a survivor and a newborn can reach one stage, and their rates add.
        moved = sparse.coo_array((cells.data, places), shape=self.shape)
        moved.sum_duplicates()
        yield moved.row, moved.col, moved.data

    def label(self, ax: Axes, block: int) -> None:
        from matplotlib.patches import Rectangle

        names, side = [literal(name) for name in stage_names(self.space)], self._side
        font = min(inches(ax) * 72 * self._gaps[0] / max(self.shape) * 0.7, _LARGEST_FONT)
        rim = 0.5 + side / 100  # a frame stands clear of the outermost cells
        outer = side - 1 + 2 * rim
        for prior, top, left in zip(self._priors, *self._corners, strict=True):
            ax.add_patch(Rectangle((left - rim, top - rim), outer, outer, fill=False, color="0.6", lw=0.5))
            ax.text(left + (side - 1) / 2, top - rim, f"after {names[prior]}", ha="center", va="bottom", fontsize=font)
        span = f"{names[0]} to {names[side - 1]}"
        ax.set(xticks=[], yticks=[], xlabel=f"Stage at t ({span} in each tile)", ylabel=f"Stage at t + 1 ({span})")
        ax.spines[:].set_visible(False)
        footnote(ax, _pooling_note(block))


def layout_for(matrices: list[Matrix], space: StateSpace | None, tiles: bool | None) -> Layout:
    """The layout that `image3`'s argument `tiles` asks for."""
    size = matrices[0].shape[0]
    if tiles not in (None, True, False):
        raise ArgumentError(f"tiles must be True, False or None, not {tiles!r}.")
    if space is None or space.before is None:
        if tiles:
            raise ArgumentError('tiles=True needs historical matrices. For elasticities, add type="h".')
        return Layout(size, space)
    if tiles or (tiles is None and len(space.ahstages) > _TILES_ABOVE):
        before, plain = space.before, Layout(size, space)
        newborn = (space.ahstages["stage"] == NEWBORN_PRIOR).to_numpy()[before]
        cells = (part for matrix in matrices for part in plain._cells(matrix))
        if all(((before[rows] == space.now[columns]) | newborn[rows]).all() for rows, columns, _ in cells):
            return Tiles(size, space, space.before)
        if tiles:
            raise ArgumentError(
                "tiles=True would hide the cells of impossible transitions, which are not all 0. Leave tiles out, or "
                "compute sensitivities with nonzero_only=True."
            )
    return Layout(size, space)


def _pooling_note(block: int) -> str:
    return f"Each square shows the largest of {block} × {block} cells." if block > 1 else ""
