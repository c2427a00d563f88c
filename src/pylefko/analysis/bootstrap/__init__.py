"""Bootstrap intervals for a whole analysis."""

from ._intervals import bootstrap_intervals
from ._result import BootstrapIntervals

__all__ = ["BootstrapIntervals", "bootstrap_intervals"]
