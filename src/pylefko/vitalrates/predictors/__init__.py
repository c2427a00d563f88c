"""Vital-rate models as the matrix builders see them, and imported coefficients."""

from ._minimod import miniMod
from ._vrm import VrmInput, vrm_import

__all__ = ["VrmInput", "miniMod", "vrm_import"]
