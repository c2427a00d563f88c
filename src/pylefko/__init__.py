"""Matrix population models from field censuses."""

from . import analysis as analysis
from . import datasets as datasets
from . import errors as errors
from . import glmm as glmm
from . import plots as plots
from . import tagging as tagging
from ._display import summary as summary
from .analysis import *
from .census import *
from .errors import *
from .io import *
from .matrices._lefkomat import LefkoMat as LefkoMat
from .matrices._lefkomat import LefkoMatList as LefkoMatList
from .matrices.editing import *
from .matrices.kernel import *
from .matrices.raw import *
from .plots import image3 as image3
from .stages import *
from .vitalrates.predictors import *
from .vitalrates.search import *

__version__ = "0.1.0"
