"""Importing, editing and comparing matrices."""

from ._mean import lmean

__all__ = ["lmean"]
