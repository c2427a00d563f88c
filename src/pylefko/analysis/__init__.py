"""What projection matrices imply."""

from .eigen import *
from .lifecycle import *
from .projection import *
from .stochastic import *
