"""The joint covariance of a fit's coefficients, SDs and random effects."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from ._candidate import Candidate
from ._estimate import BOUNDARY
from ._layout import FIXED
from ._quadrature import quadrature_differences
from ._result import effect_label, sd_label

_MOST_LEVELS = 60  # enough for years and patches; the effects of a larger factor are left out


def joint_covariance(candidate: Candidate, theta: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The covariance in the engine's units, and the labels of its rows after the coefficients.

    For the parameters it is the inverse of the observed information, with those on a boundary held there. An effect
    varies with the parameters, and about its mode given them. `candidate.work` must be at `theta`.
    """
    problem, count = candidate.problem, candidate.coefficient_count
    gaussian = problem.family.name == "gaussian"
    cells, effect_labels = _small_factors(candidate)
    conditional = _conditional_covariance(candidate, cells)
    free = np.arange(count if gaussian else len(theta))
    is_shape = (free == free[-1]) & (problem.family.name == "gamma")
    free = free[(free < count) | (abs(theta[free]) > BOUNDARY) | is_shape]
    exact = gaussian or not (problem.groups or candidate.model.has_phi)
    if exact and not len(cells):
        hessian, slopes = candidate.information(theta), np.zeros((0, count))
    elif problem.quadrature > 1:
        hessian, slopes = quadrature_differences(candidate, theta, free)
    else:
        hessian, slopes = candidate.differences(theta, free)
        hessian = candidate.information(theta) if exact else hessian

    groups = list(problem.groups)
    sd_labels = [
        sd_label(groups[factor], zero_part=bool(part))
        for (factor, part), position in np.ndenumerate(problem.sd_position)
        if position != FIXED and count + position in free
    ]
    labels, size = sd_labels + effect_labels, count + len(sd_labels)
    values, vectors = np.linalg.eigh(hessian)
    if values[0] < -1e-3 * max(1.0, values[-1] ** 0.5):  # not a maximum
        return np.full((count + len(labels),) * 2, np.nan), labels
    root = vectors / np.sqrt(np.maximum(np.abs(values), 1e-14))
    root = np.vstack([np.linalg.solve(candidate.upper, root[:count]), root[count:size], slopes[cells] @ root])
    covariance = root @ root.T
    covariance[size:, size:] += conditional
    return covariance, labels


def _small_factors(candidate: Candidate) -> tuple[np.ndarray, list[str]]:
    """The positions, among the flattened modes, and the labels of the effects whose covariance is kept."""
    sd, first = candidate.work.sd, 0
    cells, labels = [], []
    for factor, (name, levels) in enumerate(candidate.problem.groups.items()):
        for part in np.flatnonzero(sd[factor]).tolist() if len(levels) <= _MOST_LEVELS else ():
            cells += [(first + level) * sd.shape[1] + part for level in range(len(levels))]
            labels += [effect_label(name, level, zero_part=bool(part)) for level in levels]
        first += len(levels)
    return np.array(cells, dtype=int), labels


def _conditional_covariance(candidate: Candidate, cells: np.ndarray) -> np.ndarray:
    """Some cells of σ H⁻¹ σ, where H⁻¹ = A⁻¹ + E S⁻¹ Eᵀ for the Schur complement S and E = [-A⁻¹B; I]."""
    model, (block_inverse, _, gain, schur) = candidate.model, candidate.work.factor
    parts, blocks = len(model.parts), len(block_inverse)
    level, part = np.divmod(cells, parts)
    covariance, reach = np.zeros((len(cells), len(cells))), np.zeros((len(cells), len(schur) // parts, parts))
    crossed = np.flatnonzero(level >= blocks)
    reach[crossed, level[crossed] - blocks, part[crossed]] = 1
    for row in np.flatnonzero(level < blocks):
        links = slice(*model.block_links[level[row] : level[row] + 2])
        reach[row, model.link_level[links]] = -gain[links, part[row]]
        covariance[row, level == level[row]] = block_inverse[level[row], part[row], part[level == level[row]]]
    if reach.size:
        root = solve_triangular(schur, reach.reshape(len(cells), -1).T, lower=True, check_finite=False)
        covariance += root.T @ root
    sd = candidate.work.sd[model.factor_of[level], part]
    return covariance * np.outer(sd, sd)
