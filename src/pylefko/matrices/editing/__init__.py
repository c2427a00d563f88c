"""Importing, editing and comparing matrices."""

from ._conditional import LefkoCondMat, cond_diff, cond_hmpm
from ._difference import LefkoDiff, diff_lM
from ._edit import edit_lM
from ._import import add_lM, create_lM
from ._mean import lmean
from ._restructure import add_stage, hist_null
from ._select import delete_lM, subset_lM

__all__ = [
    "LefkoCondMat",
    "LefkoDiff",
    "add_lM",
    "add_stage",
    "cond_diff",
    "cond_hmpm",
    "create_lM",
    "delete_lM",
    "diff_lM",
    "edit_lM",
    "hist_null",
    "lmean",
    "subset_lM",
]
