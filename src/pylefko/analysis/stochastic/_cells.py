"""The cells that are not zero in any of a set of matrices, as flat vectors."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ...matrices._storage import Matrix

_BLOCK_WIDTH = 64  # columns


class Cells:
    """A shared pattern, with its cells in order down the columns."""

    def __init__(self, matrices: Sequence[Matrix]) -> None:
        self._pattern = sparse.csc_array(sum(sparse.csc_array(matrix != 0) for matrix in matrices))
        self._pattern.sort_indices()
        self.size = self._pattern.shape[0]
        self.rows = self._pattern.indices
        self.columns = np.repeat(np.arange(self.size), np.diff(self._pattern.indptr))

    def values(self, matrices: Sequence[Matrix]) -> np.ndarray:
        """A row for each matrix, with its value in each cell."""
        if not len(self.rows):
            return np.zeros((len(matrices), 0))
        return np.array([np.asarray(matrix[self.rows, self.columns], dtype=float).ravel() for matrix in matrices])

    def matrix(self, values: np.ndarray) -> Matrix:
        """A sparse matrix with these values in the cells."""
        result = sparse.csc_array((values, self.rows, self._pattern.indptr), self._pattern.shape, copy=True)
        result.eliminate_zeros()
        return result

    def outer_sums(self, left: np.ndarray, right: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
        """For each of `count` groups of times, the sum of left[t, row] * right[t, column] in each cell."""
        sums = np.zeros((count, len(self.rows)))
        for group in np.unique(groups):
            lefts, rights = (np.ascontiguousarray(vectors[groups == group].T) for vectors in (left, right))
            for rows, columns, within, cells in self._blocks:
                sums[group, cells] = (lefts[rows] @ rights[columns].T).take(within)
        return sums

    @cached_property
    def _blocks(self) -> list[tuple[np.ndarray, ...]]:
        """Dense blocks that cover the pattern: rows, columns, and their cells' places in the block and the pattern.

        Columns that start in the same row go together. In a historical matrix they share nearly all their rows.
        """
        filled = np.flatnonzero(np.diff(self._pattern.indptr))
        by_first_row = filled[np.argsort(self.rows[self._pattern.indptr[filled]], kind="stable")]
        rank = np.zeros(self.size, dtype=int)
        rank[by_first_row] = np.arange(len(filled))
        block, place = np.divmod(rank[self.columns], _BLOCK_WIDTH)
        members = np.split(np.argsort(block, kind="stable"), np.cumsum(np.bincount(block))[:-1])
        blocks: list[tuple[np.ndarray, ...]] = []
        for number, cells in enumerate(members):
            columns = by_first_row[number * _BLOCK_WIDTH : (number + 1) * _BLOCK_WIDTH]
            rows, row_place = np.unique(self.rows[cells], return_inverse=True)
            blocks.append((rows, columns, row_place * len(columns) + place[cells], cells))
        return blocks
