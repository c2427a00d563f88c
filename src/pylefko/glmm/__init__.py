"""Generalised linear models, with or without crossed random intercepts."""

from ._fit import fit
from ._result import GlmmFit

__all__ = ["GlmmFit", "fit"]
