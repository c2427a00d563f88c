"""The layout of crossed grouping factors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Grouping:
    """The fields of `_layout.Model` that describe which rows share which random effects."""

    levels: np.ndarray
    factor_of: np.ndarray
    block_rows: np.ndarray
    block_links: np.ndarray
    link_level: np.ndarray
    row_links: np.ndarray

    @classmethod
    def from_codes(cls, codes: np.ndarray) -> Grouping:
        """From each row's level of each factor, counted from 0, with rows sorted by the first factor."""
        sizes = codes.max(axis=0) + 1
        blocks, crossed = int(sizes[0]), max(int(sizes[1:].sum()), 1)
        levels = codes + np.cumsum(sizes) - sizes
        pairs = levels[:, :1] * crossed + levels[:, 1:] - blocks
        links, row_links = np.unique(pairs, return_inverse=True)
        edges = np.arange(blocks + 1)
        arrays = (
            levels,
            np.repeat(np.arange(len(sizes)), sizes),
            np.searchsorted(codes[:, 0], edges),
            np.searchsorted(links // crossed, edges),
            links % crossed,
            row_links.reshape(pairs.shape),
        )
        # Unsigned indices spare the compiled loops a check for negative ones.
        return cls(*(np.ascontiguousarray(array, dtype=np.uint32) for array in arrays))
