"""What every analysis accepts: a LefkoMat, a list of matrices or one matrix, and a choice of storage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ..._checks import as_label, is_missing, suggest
from ..._memory import require_memory
from ...errors import ArgumentError, MatrixError
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ...matrices._storage import Matrix, dense, stored
from ...matrices.editing._common import is_one_matrix, require_mpm, square_matrices
from ._dominant import Eigen, dominant_eigen

AnyMatrices: TypeAlias = LefkoMat | LefkoMatList | Sequence[Matrix] | Matrix
YesNo: TypeAlias = bool | str | None

_ANSWERS: dict[str, bool | None] = {
    **dict.fromkeys(["yes", "y", "true", "t"], True),
    **dict.fromkeys(["no", "n", "false", "f"], False),
    "auto": None,
}


@dataclass(frozen=True, eq=False)
class Matrices:
    """Checked matrices of one shape.

    Attributes:
        A: The matrices.
        mpm: The LefkoMat that they came from, if any.
        single: Whether they were given as one bare matrix.
        as_sparse: The storage that the caller asked for; None for the best.
        names: What messages call each matrix.
    """

    A: list[Matrix]
    mpm: LefkoMat | None
    single: bool
    as_sparse: bool | None
    names: list[str]

    @property
    def size(self) -> int:
        return int(self.A[0].shape[0])

    def eigens(self, quiet: bool = False) -> list[Eigen]:
        pairs = zip(self.A, self.names, strict=True)
        return [dominant_eigen(matrix, name=name, as_sparse=self.as_sparse, quiet=quiet) for matrix, name in pairs]

    def stored_alike(self, result: Matrix) -> Matrix:
        """`result` in the storage asked for, or else in that of the matrices."""
        if self.as_sparse is False:
            require_memory(result.shape[0] * result.shape[1], "A dense result", 'Use sparse="auto".')
            return dense(result)
        return stored(result, self.as_sparse or sparse.issparse(self.A[0]))


def checked(value: Any, argument: str, as_sparse: bool | None = None, part: str = "A") -> Matrices:
    """The matrices of `value`. Of a LefkoMat, those in the field `part`."""
    if isinstance(value, LefkoMat):
        matrices = list(require_mpm(value, argument)[part])
        _check_shapes(matrices, value, argument)
        rows = value.labels.to_numpy().tolist()
        names = [f"Matrix {number} ({' '.join(map(as_label, row))})" for number, row in enumerate(rows, start=1)]
        given = Matrices(matrices, value, False, as_sparse, names)
    else:
        matrices, single = square_matrices(value, argument), is_one_matrix(value)
        names = ["The matrix"] if single else [f"Matrix {number + 1}" for number in range(len(matrices))]
        given = Matrices(matrices, None, single, as_sparse, names)
    if as_sparse is False and sparse.issparse(matrices[0]):
        require_memory(len(matrices) * given.size**2, "Dense copies of these matrices", 'Leave the storage at "auto".')
    return given


def require_projectable(matrices: Sequence[Matrix], names: Sequence[str]) -> None:
    """Refuse matrices that cannot project a population."""
    for matrix, name in zip(matrices, names, strict=True):
        if not 0 <= matrix.min() <= matrix.max() < np.inf:
            raise MatrixError(f"{name} has negative, missing or infinite cells. Correct them before projecting it.")


def yes_no(value: YesNo, argument: str) -> bool | None:
    """True or False, from a flag or a word; None for "auto" or no answer."""
    if is_missing(value):
        return None
    if isinstance(value, bool | np.bool_ | int) and value in (0, 1):
        return bool(value)
    if isinstance(value, str) and value.casefold() in _ANSWERS:
        return _ANSWERS[value.casefold()]
    raise ArgumentError(f"{argument}={value!r} is not an option. {suggest(value, ['yes', 'no', 'auto'])}")


def _check_shapes(matrices: list[Matrix], mpm: LefkoMat, argument: str) -> None:
    states = len(next(table for table in (mpm.hstages, mpm.agestages, mpm.ahstages) if table is not None))
    for number, matrix in enumerate(matrices, start=1):
        if np.shape(matrix) != (states, states):
            raise MatrixError(
                f"Matrix {number} of {argument} has shape {np.shape(matrix)}, but {argument} has {states} states. "
                "All its matrices must have a row and a column for each."
            )
