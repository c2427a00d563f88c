"""The small-noise LTRE.

For small independent fluctuations, log λ_s ≈ log λ - ½ Σ e_i e_j c_i c_j ρ_ij, summed over pairs of cells, with the
elasticities e of the mean matrix, the coefficients of variation c and the correlations ρ. The difference in each term
between a patch and the reference splits exactly into parts due to e, c and ρ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._memory import require_memory
from ...matrices._storage import Matrix
from ..eigen._derivatives import differentiable_eigen, elasticities
from ..eigen._inputs import Matrices
from ..eigen._period import warn_if_noise_persists
from ._cells import Cells
from ._moments import Moments, log_differences
from ._series import Series


@dataclass(frozen=True, eq=False)
class _Noise:
    """What the approximation needs of one series."""

    moments: Moments
    log_growth: float
    elasticity: np.ndarray

    @classmethod
    def of(cls, series: Series, cells: Cells, tol: float) -> _Noise:
        moments = Moments.of(series, cells, tol)
        mean = cells.matrix(moments.mean)
        eigen = differentiable_eigen(mean, f"The mean matrix of {series.name}")
        warn_if_noise_persists(mean, eigen, f"The mean matrix of {series.name}")
        log_growth = np.log(eigen.value) if eigen.value else -np.inf
        return cls(moments, log_growth, cells.values([elasticities(mean, eigen)])[0])

    def pair_terms(self, chosen: np.ndarray, positive_only: bool) -> np.ndarray:
        """e_i e_j, c_i c_j and ρ_ij for every pair of the chosen cells."""
        mean, scores, elasticity = self.moments.mean[chosen], self.moments.scores[:, chosen], self.elasticity[chosen]
        variation = self.moments.sd[chosen] / np.where(mean > 0, mean, 1)
        correlation = np.maximum(scores.T @ scores, 0 if positive_only else -1)
        return np.array([np.outer(elasticity, elasticity), np.outer(variation, variation), correlation])


def small_noise_ltre(
    given: Matrices, patches: Sequence[Series], reference: Series, tol: float, as_lefko3: bool
) -> dict[str, Any]:
    """The fields of the result. `as_lefko3` drops negative correlations and reverses the signs of the noise terms."""
    cells = Cells([matrix for series in (*patches, reference) for matrix in series.matrices])
    base, *others = (_Noise.of(series, cells, tol) for series in (reference, *patches))
    varying = np.flatnonzero(np.any([noise.moments.sd > 0 for noise in (base, *others)], axis=0))
    needed = len(varying) ** 2 * (15 + 5 * len(patches)) + 3 * len(patches) * cells.size**2
    require_memory(needed, f"The pairs of {len(varying):,} varying cells", "Use stochastic=True without sna_ltre.")
    places = cells.columns[varying].astype(np.int64) * cells.size + cells.rows[varying]
    base_terms = base.pair_terms(varying, as_lefko3)
    fields: dict[str, Any] = {name: [] for name in ("cont_mean", "cont_elas", "cont_cv", "cont_corr")}
    for series, noise in zip(patches, others, strict=True):
        shift = log_differences(noise.moments.mean, base.moments.mean, base.elasticity, f"The mean of {series.name}")
        fields["cont_mean"].append(given.stored_alike(cells.matrix(shift * base.elasticity)))
        for name, part in _split(noise.pair_terms(varying, as_lefko3), base_terms).items():
            fields[name].append(given.stored_alike(_by_vec(-part if as_lefko3 else part, places, cells.size)))
    return fields | {"r_values_m": np.array([noise.log_growth for noise in others]), "r_value_ref": base.log_growth}


def _split(own: np.ndarray, reference: np.ndarray) -> dict[str, np.ndarray]:
    """The change in -½ e c ρ from the reference, as the change in each factor times the mean of the others."""
    (mean_e, mean_c, mean_r), (change_e, change_c, change_r) = (own + reference) / 2, own - reference
    mean_noise = (own[1] * own[2] + reference[1] * reference[2]) / 2
    return {
        "cont_elas": -change_e * mean_noise / 2,
        "cont_cv": -mean_e * change_c * mean_r / 2,
        "cont_corr": -mean_e * mean_c * change_r / 2,
    }


def _by_vec(pairs: np.ndarray, places: np.ndarray, size: int) -> Matrix:
    """Values for pairs of cells, in a matrix with a row and a column for each cell, counted down the columns."""
    rows, columns = np.nonzero(pairs)
    return sparse.csc_array((pairs[rows, columns], (places[rows], places[columns])), shape=(size**2, size**2))
