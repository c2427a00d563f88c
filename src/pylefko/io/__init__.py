"""Reading censuses, saving results and exchanging objects with R."""

from ._read import read_census

__all__ = ["read_census"]
