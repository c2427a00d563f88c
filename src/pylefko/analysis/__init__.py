"""What projection matrices imply."""

from .bootstrap import *
from .eigen import *
from .lifecycle import *
from .projection import *
from .stochastic import *
