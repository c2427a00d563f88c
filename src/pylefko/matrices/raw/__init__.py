"""Matrices counted directly from a census."""

from ._builders import arlefko2, rlefko2, rlefko3, rleslie
from ._create import mpm_create
from ._structure import actualstage3

__all__ = ["actualstage3", "arlefko2", "mpm_create", "rlefko2", "rlefko3", "rleslie"]
