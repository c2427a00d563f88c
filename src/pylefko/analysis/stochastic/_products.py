"""Quick repeated multiplication by one matrix."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...matrices._storage import Matrix

Product = Callable[[np.ndarray], np.ndarray]

_FEWEST_CELLS = 20_000  # below this, the plain sparse product is as quick
_MOST_PADDING = 1.75  # cells in the blocks, for each one in the matrix


def product_with(matrix: Matrix, uses: float) -> Product:
    """A function that multiplies a vector by `matrix`, and that is worth its set-up if called `uses` times."""
    if not sparse.issparse(matrix):
        return matrix.dot
    blocked = _by_blocks(sparse.csc_array(matrix)) if matrix.nnz >= _FEWEST_CELLS and uses > 200 else None
    return blocked or matrix.__matmul__


def _by_blocks(matrix: Matrix) -> Product | None:
    """The product as a stack of dense blocks, which is twice as quick; None if the pattern does not suit.

    A block holds the columns that start in the same row. In a function-based historical matrix they are the states
    with the same current stage, and have nearly the same rows.
    """
    size, counts = matrix.shape[0], np.diff(matrix.indptr)
    filled = np.flatnonzero(counts)
    _, block = np.unique(np.minimum.reduceat(matrix.indices, matrix.indptr[filled]), return_inverse=True)
    cell_block = np.repeat(block, counts[filled])
    block_rows, cell_row = np.unique(cell_block * size + matrix.indices, return_inverse=True)
    row_block, rows = np.divmod(block_rows, size)
    row_place, column_place = _places(row_block), _places(block)
    shape = (block.max() + 1, row_place.max() + 1, column_place.max() + 1)
    if np.prod(shape) > _MOST_PADDING * matrix.nnz:
        return None
    places = np.ravel_multi_index((cell_block, row_place[cell_row], np.repeat(column_place, counts[filled])), shape)
    stack = np.bincount(places, matrix.data, np.prod(shape)).reshape(shape)
    # Padding reads and writes state 0, with zeros in the stack.
    sources, targets = np.zeros((shape[0], shape[2], 1), dtype=np.intp), np.zeros(shape[:2], dtype=np.intp)
    sources[block, column_place, 0] = filled
    targets[row_block, row_place] = rows
    return lambda vector: np.bincount(targets.ravel(), (stack @ vector[sources]).ravel(), size)


def _places(groups: np.ndarray) -> np.ndarray:
    """Each item's position among those of its group."""
    order = np.argsort(groups, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return places
