"""Structure and reproductive value along a random sequence of years, in batches.

Means over long batches are nearly independent even where years are not, so their spread gives a Monte Carlo standard
error that is valid under autocorrelation. Working a batch at a time also bounds the memory.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import warn
from ..._memory import require_memory
from ...errors import MatrixError, ProjectionWarning
from ...matrices._storage import Matrix, count_nonzero, dense
from ..eigen._dominant import dominant_eigen
from ..eigen._perron import SMALL
from ._products import Product, product_with
from ._series import Series, Simulation

_MOST_BATCHES = 20
_SHORTEST_BATCH = 50
_RESCALE_EVERY = 8  # steps
_EVERY_STATE = 1e-6  # the share of a start vector that is spread evenly, so that no part of the life cycle is empty


@dataclass(frozen=True, eq=False)
class Batch:
    """A stretch of years. Row t of `right` and `left` is the vector before year t; one more row follows."""

    years: np.ndarray
    right: np.ndarray
    left: np.ndarray
    growth: np.ndarray

    @property
    def gradient(self) -> np.ndarray:
        """Row t is v(t+1) / (v(t+1)·A(t) w(t)). Its outer product with w(t) is the sensitivity to year t."""
        return self.left[1:] / (self.growth * np.einsum("ti,ti->t", self.left[1:], self.right[1:]))[:, None]


class BatchMeans:
    """The running mean of arrays over batches, and its standard error."""

    def __init__(self) -> None:
        self.mean: Any = 0.0
        self._squares: Any = 0.0
        self._batches = self._steps = 0

    def add(self, total: Any, steps: int) -> None:
        """Count a batch in, given its sum over `steps` steps."""
        self._batches += 1
        self._steps += steps
        shift = total / steps - self.mean
        self.mean = self.mean + shift * (steps / self._steps)
        self._squares = self._squares + shift**2 * (steps * (1 - steps / self._steps))

    @property
    def error(self) -> Any:
        return np.sqrt(self._squares / ((self._batches - 1) * self._steps or np.nan))


class Walk:
    """One series projected through its random years. Vectors are NaN once the population has died out.

    Unless `growth_only`, it warns where the vectors may depend on where they start.
    """

    def __init__(self, series: Series, run: Simulation, growth_only: bool = False) -> None:
        self._name, self._died, size = series.name, False, series.matrices[0].shape[0]
        self._matrices = [_for_products(matrix, run.as_sparse) for matrix in series.matrices]
        mean = sum(share * matrix for share, matrix in zip(series.environment.frequencies, self._matrices, strict=True))
        self._eigen = dominant_eigen(mean, name=f"The mean matrix of {self._name}", quiet=growth_only)
        margin = min(1000, max(100, run.times // 20))
        burnin = margin if run.burnin is None else run.burnin
        count = min(_MOST_BATCHES, max(2, run.times // _SHORTEST_BATCH), run.times)
        require_memory(6 * size * run.times / count + 3 * run.times, "A batch of years", "Lower `times`.")
        years = series.environment.draw(burnin + run.times + margin, np.random.default_rng(run.seed))
        self._before, counted, self._after = np.split(years, [burnin, burnin + run.times])
        self._batches = np.array_split(counted, count)
        self._uses = len(years) / len(self._matrices)
        self._forward = [product_with(matrix, self._uses) for matrix in self._matrices]

    def forward(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each batch, the structure at every time and the growth in every year."""
        start = self._project(self._forward, self._before, _start(self._eigen.right))[0][-1]
        for years in self._batches:
            right, growth = self._project(self._forward, years, start)
            start = right[-1]
            yield right, growth
        if np.isnan(start[0]):
            self._warn_of_extinction()

    def backward(self) -> Iterator[Batch]:
        """The batches from last to first, with reproductive values."""
        starts = [right[0].copy() for right, _ in self.forward()]
        products = [product_with(matrix.T, self._uses) for matrix in self._matrices]
        end = self._project(products, self._after[::-1], _start(self._eigen.left))[0][-1]
        for years, start in zip(reversed(self._batches), reversed(starts), strict=True):
            right, growth = self._project(self._forward, years, start)
            left = self._project(products, years[::-1], end)[0][::-1]
            if not left[0] @ right[0] > 0:
                self._warn_of_extinction()
                left = left * np.nan
            end = left[0]
            yield Batch(years, right, left, growth)

    def _project(self, products: Sequence[Product], years: np.ndarray, vector: np.ndarray) -> tuple[Any, Any]:
        """The vector at every time, scaled to sum to 1, and the growth of its sum in every year."""
        path = np.empty((len(years) + 1, len(vector)))
        path[0] = vector
        with np.errstate(all="ignore"):
            for step, year in enumerate(years.tolist(), start=1):
                path[step] = vector = products[year](vector)
                if step % _RESCALE_EVERY == 0:
                    vector = vector / vector.sum()
            totals = path.sum(axis=1)
            if np.isinf(totals).any():
                raise MatrixError(f"The population of {self._name} overflows within a few years. Check its fecundity.")
            path /= totals[:, None]
            before = totals[:-1].copy()
            before[::_RESCALE_EVERY] = 1
            return path, totals[1:] / before

    def _warn_of_extinction(self) -> None:
        if self._died:
            return
        self._died = True
        warn(
            f"The population of {self._name} dies out: some sequences of its matrices leave no individuals. Its log "
            "growth rate is -inf, and it has no long-run structure, reproductive values or sensitivities.",
            ProjectionWarning,
        )


def _start(vector: np.ndarray) -> np.ndarray:
    return (1 - _EVERY_STATE) * vector / vector.sum() + _EVERY_STATE / len(vector)


def _for_products(matrix: Matrix, as_sparse: bool | None) -> Matrix:
    if as_sparse is None:
        as_sparse = matrix.shape[0] > SMALL and count_nonzero(matrix) < matrix.shape[0] ** 2 / 4
    return sparse.csc_array(matrix, dtype=float) if as_sparse else dense(matrix)
