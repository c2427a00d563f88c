"""The compiled loops over quadrature nodes."""

from __future__ import annotations

import numpy as np

from ._hessian import overwrite
from ._jit import entry
from ._laplace import penalised, set_parameters
from ._layout import Model, Work


@entry
def add_row_values(
    model: Model,
    work: Work,
    theta: np.ndarray,
    effects: np.ndarray,
    values: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
) -> None:
    """Add each block's negative log-likelihood at each node to `values`. Fill `first` and `second` unless empty."""
    phi = set_parameters(model, work, theta)
    for node in range(len(effects)):
        overwrite(work.modes.ravel()[: effects[node].size], effects[node].ravel())
        penalised(model, work, phi)
        for block in range(values.shape[1]):
            for i in range(model.block_rows[block], model.block_rows[block + 1]):
                values[node, block] += work.rows.value[i]
        if len(first):
            overwrite(first[node].ravel(), work.rows.first.ravel())
            overwrite(second[node].ravel(), work.rows.second.ravel())


@entry
def add_posterior_moments(
    model: Model,
    sd: np.ndarray,
    posterior: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> None:
    """Add each block's share. `posterior` is [node, block]; `first` and `second` are [node, row, derivative]."""
    parts, factors, blocks = len(model.parts), len(sd), len(model.block_rows) - 1
    for block in range(blocks):
        start = model.block_links[block]
        size = (model.block_links[block + 1] - start) * parts
        score, mean, curvature = np.zeros(size), np.zeros(size), np.zeros((size, size))
        for node in range(len(posterior)):
            weight = posterior[node, block]
            if not weight > 1e-16:
                continue
            score.fill(0.0)
            for i in range(model.block_rows[block], model.block_rows[block + 1]):
                for k in range(1, factors):
                    for a in range(parts):
                        row = (model.row_links[i, k - 1] - start) * parts + a
                        score[row] += sd[k, a] * first[node, i, a]
                        for other in range(1, factors):
                            for b in range(parts):
                                column = (model.row_links[i, other - 1] - start) * parts + b
                                curvature[row, column] += weight * sd[k, a] * second[node, i, a + b] * sd[other, b]
            for row in range(size):
                mean[row] += weight * score[row]
                for column in range(size):
                    curvature[row, column] -= weight * score[row] * score[column]
        for row in range(size):
            target = model.link_level[start + row // parts] * parts + row % parts
            gradient[target] += mean[row]
            for column in range(size):
                across = model.link_level[start + column // parts] * parts + column % parts
                hessian[target, across] += curvature[row, column] + mean[row] * mean[column]
