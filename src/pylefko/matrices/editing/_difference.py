"""Differences between two sets of matrices."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from ..._checks import warn
from ..._display import Displayed, Summary
from ...errors import DataWarning, MatrixError
from .._lefkomat import LefkoMat
from .._storage import Matrix
from ._common import label_column, require_mpm, transformed, with_matrices


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoDiff(Displayed):
    """The matrices of one LefkoMat less those of another.

    Attributes:
        A: The differences in the full matrices.
        U: The differences in survival and growth.
        F: The differences in fecundity.
        hstages1: The stage pairs of the first LefkoMat, if historical.
        hstages2: Those of the second.
        ahstages1: The stages of the first.
        ahstages2: Those of the second.
        labels1: The labels of the first.
        labels2: Those of the second.
    """

    A: list[Matrix]
    U: list[Matrix]
    F: list[Matrix]
    hstages1: pd.DataFrame | None
    hstages2: pd.DataFrame | None
    ahstages1: pd.DataFrame
    ahstages2: pd.DataFrame
    labels1: pd.DataFrame
    labels2: pd.DataFrame

    def summary(self) -> Summary:
        """A table `differences` with the lowest and the highest cell of each difference in A."""
        table = self.labels1.assign(min=[A.min() for A in self.A], max=[A.max() for A in self.A])
        return replace(self._overview(), tables={"differences": table})

    def _overview(self) -> Summary:
        size = self.A[0].shape[0]
        return Summary(f"LefkoDiff: differences between {len(self.A)} pairs of {size:,} × {size:,} matrices")


def diff_lM(mpm1: LefkoMat, mpm2: LefkoMat) -> LefkoDiff:
    """Subtract each matrix of `mpm2` from the one in the same place in `mpm1`.

    States are matched by name if both have the same ones. A DataWarning is given if the states or the years differ.

    Args:
        mpm1: The matrices to subtract from.
        mpm2: As many matrices, of the same size.
    """
    shapes = [(len(mpm.A), mpm.U[0].shape[0]) for mpm in (require_mpm(mpm1, "mpm1"), require_mpm(mpm2, "mpm2"))]
    if shapes[0] != shapes[1]:
        first, second = (f"{count} of {size} × {size}" for count, size in shapes)
        raise MatrixError(f"The matrices must agree in number and size, but mpm1 has {first} and mpm2 has {second}.")
    if label_column(mpm1.labels, "year2") != label_column(mpm2.labels, "year2") or _reordered(mpm1.labels, mpm2.labels):
        warn("The labels of mpm1 and mpm2 differ. Their matrices are paired in order.", DataWarning)
    mpm2 = _aligned(mpm2, mpm1.state_names)
    A, U, F = ([one - other for one, other in zip(mpm1[part], mpm2[part], strict=True)] for part in "AUF")
    difference = with_matrices(mpm1, A, U, F)
    return LefkoDiff(
        **{part: difference[part] for part in "AUF"},
        **{f"{name}1": difference[name] for name in ("hstages", "ahstages", "labels")},
        **{f"{name}2": mpm2[name] for name in ("hstages", "ahstages", "labels")},
    )


def _reordered(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two sets have the same patches in different orders. Comparing one patch with another is no slip."""
    one, other = (
        list(zip(*(label_column(table, name) for name in ("pop", "patch")), strict=True)) for table in (first, second)
    )
    return one != other and set(one) == set(other)


def _aligned(mpm: LefkoMat, names: list[str]) -> LefkoMat:
    """A copy of `mpm` with its states in the order of `names`."""
    own = mpm.state_names
    if own != names and sorted(own) == sorted(names):
        order = pd.Index(own).get_indexer(names)
        table = next(name for name in ("hstages", "agestages", "ahstages") if mpm[name] is not None)
        states = {table: mpm[table].iloc[order].reset_index(drop=True)}
        return transformed(mpm, lambda part: [matrix[:, order][order] for matrix in part], **states)
    if own != names:
        warn("The states of mpm1 and mpm2 have different names. They are paired in order.", DataWarning)
    return transformed(mpm, list)
