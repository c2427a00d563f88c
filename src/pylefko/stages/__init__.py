"""Stageframes, supplements and state spaces."""

from ._stageframe import sf_create, sf_skeleton
from ._supplement import overwrite, sup_skeleton, supplemental

__all__ = ["overwrite", "sf_create", "sf_skeleton", "sup_skeleton", "supplemental"]
