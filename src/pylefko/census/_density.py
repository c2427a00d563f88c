"""Local density from coordinates."""

from __future__ import annotations

import numpy as np

_ROUNDING = 1e-9


def neighbour_counts(x: np.ndarray, y: np.ndarray, years: np.ndarray, spacing: float) -> np.ndarray:
    """For each row, the other rows of its year that are closer than `spacing`; 0 where a coordinate is missing."""
    counts = np.zeros(len(x))
    located = ~(np.isnan(x) | np.isnan(y))
    for year in np.unique(years[located]):
        rows = np.flatnonzero(located & (years == year))
        counts[rows] = _count_within(np.column_stack([x[rows], y[rows]]), spacing) - 1
    return counts


def _count_within(points: np.ndarray, spacing: float) -> np.ndarray:
    from scipy.spatial import KDTree

    tree = KDTree(points)
    inner, outer = spacing * (1 - _ROUNDING), spacing * (1 + _ROUNDING)
    counts = tree.query_ball_point(points, outer, return_length=True)
    # On a surveyed grid many pairs lie at just the spacing, where the tree's squared distances round differently.
    doubtful = np.flatnonzero(counts != tree.query_ball_point(points, inner, return_length=True))
    if doubtful.size:
        pairs = KDTree(points[doubtful]).sparse_distance_matrix(tree, outer, output_type="ndarray")
        distances = np.sqrt(np.square(points[doubtful[pairs["i"]]] - points[pairs["j"]]).sum(axis=1))
        counts[doubtful] = np.bincount(pairs["i"], distances < spacing, len(doubtful))
    return counts
