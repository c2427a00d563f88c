"""Random environments and life table response experiments."""

from ._environment import markov_run
from ._growth import slambda3
from ._ltre import ltre3
from ._ltre_result import LefkoLTRE

__all__ = ["LefkoLTRE", "ltre3", "markov_run", "slambda3"]
