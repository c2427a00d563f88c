"""Random environments and life table response experiments."""

from ._environment import markov_run

__all__ = ["markov_run"]
