"""The arrays that the compiled code reads and writes.

A model has one linear predictor, or two with zero inflation: these are its *parts*. The grouping factor with most
levels is factor 0, and each of its levels is a *block* of adjacent rows. Levels of the other factors are *crossed*
levels. A model without random effects has one block whose SD is fixed at 0.

The parameter vector holds the coefficients, then the SDs of the random effects, then the dispersion parameter φ.
An effect is σ·u with u ~ N(0, 1), so σ = 0 is an ordinary point and the sign of σ is immaterial.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

BINOMIAL, GAUSSIAN, GAMMA_INVERSE, GAMMA_LOG, COUNT, TRUNCATED_COUNT = range(6)
FIXED = -1  # the position of a parameter that is held at 0


class Model(NamedTuple):
    """One candidate model. It is never written to."""

    parts: tuple[int, ...]  # (0,) or (0, 1): a tuple, so that loops over the parts are unrolled
    kind: int
    reml: bool
    response: np.ndarray  # [row]
    distinct: np.ndarray  # distinct counts in the response, for the negative binomial
    frequency: np.ndarray  # of each distinct count
    constant: float  # the part of the negative log-likelihood that no parameter changes
    columns: np.ndarray  # [coefficient, row]
    column_part: np.ndarray  # [coefficient]
    levels: np.ndarray  # [row, factor] -> level; blocks are numbered first
    factor_of: np.ndarray  # [level]
    block_rows: np.ndarray  # block b has rows block_rows[b]:block_rows[b + 1]
    block_links: np.ndarray  # and links block_links[b]:block_links[b + 1], one to each crossed level that it meets
    link_level: np.ndarray  # [link] -> crossed level, counted from 0; ascending within a block
    row_links: np.ndarray  # [row, factor - 1] -> link
    sd_position: np.ndarray  # [factor, part] -> parameter, counted from the last coefficient, or FIXED
    has_phi: bool


class Rows(NamedTuple):
    """Each row's negative log-likelihood and its derivatives in the predictors η and in φ.

    A mixed derivative is indexed by the sum of its parts: `second[i, a + b]`, `third[i, a + b + c]`.
    """

    eta: np.ndarray
    value: np.ndarray
    first: np.ndarray
    second: np.ndarray
    third: np.ndarray
    value_phi: np.ndarray
    first_phi: np.ndarray
    second_phi: np.ndarray


class Factor(NamedTuple):
    """The inner Hessian [[A, B], [Bᵀ, C]], with the block-diagonal A eliminated."""

    block_inverse: np.ndarray  # A⁻¹: [block, part, part]
    coupling: np.ndarray  # B: [link, part of the block, part of the crossed level]
    gain: np.ndarray  # A⁻¹B, likewise
    schur: np.ndarray  # the lower Cholesky factor of C - BᵀA⁻¹B


class Work(NamedTuple):
    """The state of one fit."""

    modes: np.ndarray  # u: [level, part]
    sd: np.ndarray  # [factor, part]
    fixed_eta: np.ndarray  # [row, part]
    least_pivot: np.ndarray  # of the inner Hessian at the modes: one value
    rows: Rows
    factor: Factor


def new_work(model: Model) -> Work:
    """Zeroed state for a fit of `model`."""
    n, parts, blocks = len(model.response), len(model.parts), len(model.block_rows) - 1
    links, crossed = len(model.link_level), (len(model.factor_of) - blocks) * parts
    pairs, triples = 2 * parts - 1, 3 * parts - 2
    row_shapes = [(n, parts), (n,), (n, parts), (n, pairs), (n, triples), (n,), (n, parts), (n, pairs)]
    factor_shapes = [(blocks, parts, parts), (links, parts, parts), (links, parts, parts), (crossed, crossed)]
    return Work(
        modes=np.zeros((len(model.factor_of), parts)),
        sd=np.zeros(model.sd_position.shape),
        fixed_eta=np.zeros((n, parts)),
        least_pivot=np.ones(1),
        rows=Rows(*map(np.zeros, row_shapes)),
        factor=Factor(*map(np.zeros, factor_shapes)),
    )
