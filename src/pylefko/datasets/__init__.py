"""The simulated orchid census, and lefko3's field data sets."""

from ._example import OrchidExample, orchid_example
from ._load import load
from ._simulate import ORCHID_RATES, TrueRate, simulate_orchid

__all__ = ["ORCHID_RATES", "OrchidExample", "TrueRate", "load", "orchid_example", "simulate_orchid"]
