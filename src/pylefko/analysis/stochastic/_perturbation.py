"""Sensitivity and elasticity of the stochastic growth rate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...matrices._storage import Matrix
from ..eigen._collapse import Pairs
from ._cells import Cells
from ._series import Series, Simulation
from ._walk import BatchMeans, Walk


def stochastic_sensitivities(
    series: Series, run: Simulation, pairs: Pairs | None, nonzero_only: bool
) -> tuple[Matrix, Matrix | None, Matrix]:
    """The sensitivities, the same collapsed to stages if there are `pairs`, and their standard errors."""
    cells = Cells(series.matrices) if nonzero_only else None
    full, collapsed = BatchMeans(), BatchMeans()
    for batch in Walk(series, run).backward():
        left, right, steps = batch.gradient, batch.right[:-1], len(batch.years)
        full.add(left.T @ right if cells is None else cells.outer_sums(left, right, np.zeros(steps, int), 1)[0], steps)
        if pairs is not None:
            collapsed.add(pairs.values(left, batch.right[1:]).T @ pairs.shares(right), steps)
    shaped = np.asarray if cells is None else cells.matrix
    return shaped(full.mean), pairs and collapsed.mean, shaped(full.error)


def stochastic_elasticities(series: Series, run: Simulation) -> tuple[Matrix, Matrix]:
    """The elasticities and their standard errors."""
    cells = Cells(series.matrices)
    [found] = responses(series, run, cells, [cells.values(series.matrices)])
    return cells.matrix(found.mean), cells.matrix(found.error)


def responses(series: Series, run: Simulation, cells: Cells, changes: Sequence[np.ndarray]) -> list[BatchMeans]:
    """For each table of changes (year by cell), the derivative of log λ_s along each cell's own column of it."""
    found = [BatchMeans() for _ in changes]
    for batch in Walk(series, run).backward():
        by_year = cells.outer_sums(batch.gradient, batch.right[:-1], batch.years, len(series.matrices))
        for means, change in zip(found, changes, strict=True):
            means.add(np.einsum("yc,yc->c", by_year, change), len(batch.years))
    return found
