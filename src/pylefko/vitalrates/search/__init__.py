"""The exhaustive search for vital-rate models, and its data checks."""

from .._paramnames import create_pm
from ._lefkomod import LefkoMod, LefkoModList

__all__ = ["LefkoMod", "LefkoModList", "create_pm"]
