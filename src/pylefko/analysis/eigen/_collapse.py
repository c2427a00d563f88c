"""From pairs of stages to stages."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...matrices._lefkomat import LefkoMat
from ...matrices._storage import Matrix, column_sums
from ._transitions import stage_rows


@dataclass(frozen=True, eq=False)
class Pairs:
    """The current and previous stage of each historical state, and the number of stages."""

    now: np.ndarray
    before: np.ndarray
    stages: int

    @classmethod
    def of(cls, mpm: LefkoMat | None, by_id: bool = False) -> Pairs | None:
        """The pairs of a historical LefkoMat, or else None. Stages are in the order of `ahstages`, or of their ids."""
        if mpm is None or mpm.hstages is None:
            return None
        stages = mpm.ahstages.sort_values("stage_id") if by_id else mpm.ahstages
        now, before = (stage_rows(stages, mpm.hstages[name]) for name in ("stage_2", "stage_1"))
        return cls(now, before, len(stages))

    def shares(self, right: np.ndarray) -> np.ndarray:
        """Sum a vector, or each row of an array, by current stage."""
        states = len(self.now)
        return right @ sparse.csr_array((np.ones(states), self.now, np.arange(states + 1)), (states, self.stages))

    def values(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The mean reproductive value of the individuals in each stage; 0 for a stage that has none."""
        shares = self.shares(right)
        return self.shares(left * right) / np.where(shares == 0, 1, shares)

    def elasticities(self, matrix: Matrix) -> np.ndarray:
        """Sum elasticities by the pair that a transition enters, whose stages are those at t + 1 and t."""
        entered = np.bincount(self.now * self.stages + self.before, column_sums(matrix.T), self.stages**2)
        return entered.reshape(self.stages, self.stages)
