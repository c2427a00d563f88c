"""Function-based matrices, built from models of vital rates."""

from ._builders import aflefko2, flefko2, flefko3, fleslie
from ._interval import lambda_interval

__all__ = ["aflefko2", "flefko2", "flefko3", "fleslie", "lambda_interval"]
