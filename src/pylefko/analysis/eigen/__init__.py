"""Growth rate, stable structure, reproductive value, sensitivity and elasticity."""

from ._growth import lambda3
from ._inspect import cycle_check, matrix_interp
from ._results import LefkoElas, LefkoSens
from ._sensitivity import elasticity3, sensitivity3
from ._structure import repvalue3, stablestage3
from ._transient import transient_indices

__all__ = [
    "LefkoElas",
    "LefkoSens",
    "cycle_check",
    "elasticity3",
    "lambda3",
    "matrix_interp",
    "repvalue3",
    "sensitivity3",
    "stablestage3",
    "transient_indices",
]
