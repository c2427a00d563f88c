"""The inner Hessian H = I + AᵀWA, where A maps the modes u to the predictors.

Its block-diagonal part is eliminated, so each operation is linear in the rows.
"""

from __future__ import annotations

import math

import numpy as np

from ._jit import inner
from ._layout import Model, Work

_LEAST_PIVOT = 1e-3  # below it H is not taken as positive definite
_DAMPED_PIVOT = 0.3


@inner
def factorise(model: Model, work: Work) -> tuple[float, float]:
    """Factor H. Returns its log-determinant and its least pivot.

    A pivot that is not safely positive is raised, so the factor always gives a direction of descent.
    """
    parts, factors, blocks = len(model.parts), model.levels.shape[1], len(model.block_rows) - 1
    inverse, coupling, gain, schur = work.factor
    sd, second, levels, link_level = work.sd, work.rows.second, model.levels, model.link_level
    inverse.fill(0.0)
    coupling.fill(0.0)
    schur.fill(0.0)
    for i in range(len(levels)):
        for a in range(parts):
            for b in range(parts):
                weight = second[i, a + b]
                inverse[levels[i, 0], a, b] += sd[0, a] * weight * sd[0, b]
                for k in range(1, factors):
                    coupling[model.row_links[i, k - 1], a, b] += sd[0, a] * weight * sd[k, b]
                    row = (levels[i, k] - blocks) * parts + a
                    for other in range(1, k + 1):
                        schur[row, (levels[i, other] - blocks) * parts + b] += sd[k, a] * weight * sd[other, b]

    log_determinant, least = 0.0, math.inf
    for block in range(blocks):
        determinant, pivot = _invert_block(inverse, block, parts)
        log_determinant += math.log(determinant)
        least = min(least, pivot)
        for link in range(model.block_links[block], model.block_links[block + 1]):
            for a in range(parts):
                for b in range(parts):
                    total = 0.0
                    for c in range(parts):
                        total += inverse[block, a, c] * coupling[link, c, b]
                    gain[link, a, b] = total
            for other in range(model.block_links[block], link + 1):
                for a in range(parts):
                    for b in range(parts):
                        total = 0.0
                        for c in range(parts):
                            total += gain[link, c, a] * coupling[other, c, b]
                        schur[link_level[link] * parts + a, link_level[other] * parts + b] -= total
    for j in range(len(schur)):
        schur[j, j] += 1
    schur_determinant, schur_pivot = cholesky(schur, _LEAST_PIVOT)
    return log_determinant + schur_determinant, min(least, schur_pivot)


@inner
def _invert_block(blocks: np.ndarray, block: int, parts: int) -> tuple[float, float]:
    """Add the identity to one block and invert it in place. Returns its determinant and least eigenvalue."""
    first = blocks[block, 0, 0] + 1
    if parts == 1:
        least = first
        first = first if least > _LEAST_PIVOT else max(-least, _DAMPED_PIVOT)
        blocks[block, 0, 0] = 1 / first
        return first, least
    mixed, last = blocks[block, 0, 1], blocks[block, 1, 1] + 1
    least = (first + last) / 2 - math.sqrt((first - last) * (first - last) / 4 + mixed * mixed)
    if not least > _LEAST_PIVOT:
        lift = max(-least, _DAMPED_PIVOT) - least
        first, last = first + lift, last + lift
    determinant = first * last - mixed * mixed
    blocks[block, 0, 0], blocks[block, 1, 1] = last / determinant, first / determinant
    blocks[block, 0, 1] = blocks[block, 1, 0] = -mixed / determinant
    return determinant, least


@inner
def solve(model: Model, work: Work, vector: np.ndarray) -> None:
    """Replace `vector`, shaped like the modes, by H⁻¹ times it."""
    parts, blocks = len(model.parts), len(model.block_rows) - 1
    inverse, _, gain, schur = work.factor
    for block in range(blocks):
        for link in range(model.block_links[block], model.block_links[block + 1]):
            for a in range(parts):
                for b in range(parts):
                    vector[blocks + model.link_level[link], b] -= gain[link, a, b] * vector[block, a]
    cholesky_solve(schur, vector.ravel()[blocks * parts :])
    for block in range(blocks):
        first, last = vector[block, 0], vector[block, parts - 1]
        for a in range(parts):
            total = inverse[block, a, 0] * first
            if parts == 2:
                total += inverse[block, a, 1] * last
            for link in range(model.block_links[block], model.block_links[block + 1]):
                for b in range(parts):
                    total -= gain[link, a, b] * vector[blocks + model.link_level[link], b]
            vector[block, a] = total


@inner
def selected_inverse(model: Model, work: Work) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells of H⁻¹ that rows touch: within each block, along each link, and among the crossed levels."""
    parts, link_level = len(model.parts), model.link_level
    inverse, _, gain, schur = work.factor
    crossed = cholesky_inverse(schur)
    within, linked = inverse.copy(), np.zeros(gain.shape)
    for block in range(len(model.block_rows) - 1):
        start, stop = model.block_links[block], model.block_links[block + 1]
        for link in range(start, stop):
            for a in range(parts):
                for b in range(parts):
                    total = 0.0
                    for other in range(start, stop):
                        for c in range(parts):
                            total -= (
                                gain[other, a, c] * crossed[link_level[link] * parts + b, link_level[other] * parts + c]
                            )
                    linked[link, a, b] = total
                    for c in range(parts):
                        within[block, a, c] -= total * gain[link, c, b]
    return within, linked, crossed


@inner
def gather(model: Model, work: Work, by_row: np.ndarray, by_level: np.ndarray) -> None:
    """Add Aᵀ times `by_row` to `by_level`."""
    for k in range(model.levels.shape[1]):
        for a in range(len(model.parts)):
            sd = work.sd[k, a]
            for i in range(len(by_row)):
                by_level[model.levels[i, k], a] += sd * by_row[i, a]


@inner
def spread(model: Model, work: Work, by_level: np.ndarray, by_row: np.ndarray) -> None:
    """Add A times `by_level` to `by_row`."""
    for k in range(model.levels.shape[1]):
        for a in range(len(model.parts)):
            sd = work.sd[k, a]
            for i in range(len(by_row)):
                by_row[i, a] += sd * by_level[model.levels[i, k], a]


@inner
def cholesky(matrix: np.ndarray, floor: float) -> tuple[float, float]:
    """Factor the lower triangle in place, raising pivots below `floor`. Returns log det and the least pivot."""
    log_determinant, least = 0.0, math.inf
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
                continue
            least = min(least, rest)
            pivot = rest if rest > floor else max(-rest, _DAMPED_PIVOT)
            matrix[i, i] = math.sqrt(pivot)
            log_determinant += math.log(pivot)
    return log_determinant, least


@inner
def cholesky_solve(lower: np.ndarray, vector: np.ndarray) -> None:
    for i in range(len(lower)):
        rest = vector[i]
        for k in range(i):
            rest -= lower[i, k] * vector[k]
        vector[i] = rest / lower[i, i]
    for i in range(len(lower) - 1, -1, -1):
        solved = vector[i] / lower[i, i]
        vector[i] = solved
        for k in range(i):
            vector[k] -= lower[i, k] * solved


@inner
def cholesky_inverse(lower: np.ndarray) -> np.ndarray:
    inverse = np.zeros(lower.shape)
    for j in range(len(lower)):
        inverse[j, j] = 1
        cholesky_solve(lower, inverse[j])
    return inverse


@inner
def dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inner
def assign(target: np.ndarray, base: np.ndarray, scale: float, step: np.ndarray) -> None:
    """target = base + scale * step, on vectors. Array expressions would double the time to compile."""
    for i in range(len(target)):
        target[i] = base[i] + scale * step[i]


@inner
def overwrite(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inner
def largest(vector: np.ndarray) -> float:
    """The greatest absolute value, or infinity if any is NaN."""
    top = 0.0
    for value in vector:
        top = max(top, abs(value)) if value == value else math.inf
    return top
