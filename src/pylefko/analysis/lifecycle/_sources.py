"""Life cycles from the matrices of a LefkoMat."""

from __future__ import annotations

from ...errors import MatrixError
from ...matrices._lefkomat import LefkoMat
from ._cycle import Cycle
from ._inputs import label_of
from ._states import States


def cycle_of(mpm: LefkoMat, position: int, states: States | None = None) -> Cycle:
    """The life cycle of one matrix. `states` saves making them again."""
    try:
        return Cycle.checked(mpm.U[position], mpm.F[position], states or States.of_lefkomat(mpm))
    except MatrixError as error:
        raise MatrixError(f"In the matrix of {label_of(mpm, position)}: {error}") from None
