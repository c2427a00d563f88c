"""Projection through time."""

from ._density import density_input, density_vr
from ._function_based import f_projection3
from ._functions import beverton3, logistic3, ricker3, usher3
from ._matrices import projection3
from ._result import LefkoProj, LefkoProjList, append_lP
from ._states import stage_weight, start_input

__all__ = [
    "LefkoProj",
    "LefkoProjList",
    "append_lP",
    "beverton3",
    "density_input",
    "density_vr",
    "f_projection3",
    "logistic3",
    "projection3",
    "ricker3",
    "stage_weight",
    "start_input",
    "usher3",
]
