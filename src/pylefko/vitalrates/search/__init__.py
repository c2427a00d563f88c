"""The exhaustive search for vital-rate models, and its data checks."""

from .._paramnames import create_pm
from ._crossvalidation import cross_validate
from ._hfv_qc import hfv_qc
from ._lefkomod import LefkoMod, LefkoModList
from ._modelsearch import modelsearch
from ._sf_distrib import sf_distrib

__all__ = ["LefkoMod", "LefkoModList", "create_pm", "cross_validate", "hfv_qc", "modelsearch", "sf_distrib"]
