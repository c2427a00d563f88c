"""The dominant eigenvalue and eigenvectors of a projection matrix, dense or sparse.

The states are split into classes whose members all reach one another. The dominant eigenvalue is the largest of
the classes' Perron roots, and its vectors spread from that class along the life cycle. Periodic, reducible and
nilpotent matrices therefore need no special care, and a repeated eigenvalue is seen from the structure.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._checks import warn
from ...errors import EigenWarning, MatrixError
from ...matrices._storage import Matrix, dense
from ._perron import SMALL, perron, solve_shifted, submatrix

_TIE = 1e-11  # relative difference below which two classes have the same root


@dataclass(frozen=True, eq=False)
class Eigen:
    """The dominant eigenvalue with its vectors.

    Attributes:
        value: The eigenvalue.
        right: The stable structure, which sums to 1.
        left: Reproductive value, with `left @ right = 1`. Where a repeated eigenvalue makes that product 0, it
            sums to 1.
        simple: Whether the eigenvalue is not repeated. Only then does it have derivatives.
    """

    value: float
    right: np.ndarray
    left: np.ndarray
    simple: bool = True


def dominant_eigenvalue(A: Matrix, *, name: str = "The matrix", as_sparse: bool | None = None) -> float:
    """The dominant eigenvalue of a square matrix, to a relative error of 1e-12.

    `name` stands for the matrix in messages. `as_sparse` sets the storage to work in, in place of the quickest.
    """
    matrix, signed = _prepared(A, name, as_sparse)
    if signed:
        return _signed(matrix, name).value
    return float(_class_roots(matrix, _classes(matrix))[0].max())


def dominant_eigen(A: Matrix, *, name: str = "The matrix", as_sparse: bool | None = None, quiet: bool = False) -> Eigen:
    """The dominant eigenvalue and its vectors. Unless `quiet`, a repeated eigenvalue gives an EigenWarning."""
    matrix, signed = _prepared(A, name, as_sparse)
    if signed:
        return _signed(matrix, name)
    classes = _classes(matrix)
    roots, right = _class_roots(matrix, classes)
    value = float(roots.max())
    first = last = leading = roots >= value * (1 - _TIE)
    simple = np.count_nonzero(leading) == 1
    if not simple:
        if not quiet:
            _warn_repeated(name, value, int(leading.sum()))
        first, last = _outermost(matrix, classes, leading)
    left = np.ones(len(classes))
    for states in _members(classes, first):
        left[states] = perron(matrix.T, states)[1]
    right = _spread(matrix, value, right, last[classes])
    return _scaled(value, right, _spread(matrix.T, value, left, first[classes]), bool(simple))


def reachable(matrix: Matrix, start: np.ndarray) -> np.ndarray:
    """Which states a non-negative matrix leads to from those marked in `start`, these included."""
    reached = newest = start
    while newest.any() and not reached.all():
        newest = (matrix @ newest.astype(float) > 0) & ~reached
        reached = reached | newest
    return reached


def _prepared(A: Matrix, name: str, as_sparse: bool | None) -> tuple[Matrix, bool]:
    """`A` in the quickest form and without stored zeros, and whether it has negative cells."""
    if A.ndim != 2 or A.shape[0] != A.shape[1] or A.shape[0] == 0:
        raise MatrixError(f"{name} must be square and not empty, but has shape {A.shape}.")
    if as_sparse is None:
        as_sparse = A.shape[0] > SMALL
    matrix: Matrix
    if not as_sparse:
        matrix = cells = np.asarray(dense(A), dtype=float)
    else:
        matrix = (sparse.csr_array if getattr(A, "format", "csr") == "csr" else sparse.csc_array)(A, dtype=float)
        cells = matrix.data
    least, most = (cells.min(), cells.max()) if cells.size else (1.0, 1.0)
    if not np.isfinite(least) or not np.isfinite(most):
        raise MatrixError(f"{name} has missing or infinite cells, so it has no eigenvalues. Correct those cells.")
    if sparse.issparse(matrix) and (least == 0 or not matrix.has_canonical_format):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix, bool(least < 0)


def _classes(matrix: Matrix) -> np.ndarray:
    """For each state, the number of its class."""
    if sparse.issparse(matrix) or len(matrix) > SMALL:
        from scipy.sparse.csgraph import connected_components

        graph = matrix if sparse.issparse(matrix) else sparse.csr_array(matrix)
        return connected_components(graph if graph.format == "csr" else graph.T, connection="strong")[1]
    paths = (matrix > 0).astype(np.float32)
    np.fill_diagonal(paths, 1)
    for _ in range((len(paths) - 1).bit_length()):
        paths = np.minimum(paths @ paths, 1)
    founder = (paths * paths.T).argmax(axis=1)
    return (np.cumsum(founder == np.arange(len(paths))) - 1)[founder]


def _members(classes: np.ndarray, wanted: np.ndarray | bool = True) -> list[np.ndarray]:
    """The states of each wanted class that has more than one."""
    return [np.flatnonzero(classes == number) for number in np.flatnonzero((np.bincount(classes) > 1) & wanted)]


def _class_roots(matrix: Matrix, classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Perron root of each class, and each state's cell in its own class's right vector."""
    roots, vectors = np.zeros(classes.max() + 1), np.ones(len(classes))
    roots[classes] = matrix.diagonal()
    for states in _members(classes):
        roots[classes[states[0]]], vectors[states] = perron(matrix, states)
    return roots, vectors


def _outermost(matrix: Matrix, classes: np.ndarray, leading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leading classes that no other leads to, and those that lead to no other."""
    rows, columns = matrix.nonzero()
    crossing = classes[rows] != classes[columns]
    ends = (classes[rows[crossing]], classes[columns[crossing]])
    links = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(leading),) * 2)
    first, last = (leading & ~reachable(graph, graph @ leading.astype(float) > 0) for graph in (links, links.T))
    return first, last


def _spread(matrix: Matrix, value: float, vector: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The eigenvector that equals `vector` on `sources`, and is 0 in the states that they do not lead to."""
    vector = np.where(sources, vector, 0.0)
    fed = np.flatnonzero(reachable(matrix, sources) & ~sources)
    if fed.size:
        solve = solve_shifted if fed.size > SMALL else _sum_of_powers
        vector[fed] = solve(submatrix(matrix, fed), value, (matrix @ vector)[fed])
    return vector


def _sum_of_powers(block: Matrix, shift: float, source: np.ndarray) -> np.ndarray:
    """`solve_shifted` as a geometric series, doubled at each step. With no subtraction, small cells stay accurate."""
    power, total = dense(block) / shift, source / shift
    for _ in range(64):
        rest = power @ total
        if (rest <= 1e-17 * total).all():
            break
        power, total = power @ power, total + rest
    return total


def _scaled(value: float, right: np.ndarray, left: np.ndarray, simple: bool) -> Eigen:
    right = right / right.sum()
    return Eigen(value, right, left / (left @ right or left.sum()), simple)


def _warn_repeated(name: str, value: float, count: int) -> None:
    cause = (
        f"has {count} separate parts with the same growth rate, {value:.6g}"
        if value
        else "has no state that leads back to itself, so its growth rate is 0"
    )
    warn(f"{name} {cause}. The stable structure and reproductive values need not be unique.", EigenWarning)


def _signed(matrix: Matrix, name: str) -> Eigen:
    """The answer for a matrix with negative cells, to which the Perron-Frobenius theorem does not apply."""
    (value, right), (_, left) = _rightmost(matrix, name), _rightmost(matrix.T, name)
    warn(f"{name} has negative cells, so its dominant eigenvalue need not be a growth rate.", EigenWarning)
    with np.errstate(divide="ignore", invalid="ignore"):  # the cells of a vector may sum to 0
        return _scaled(value, right, left, simple=True)


def _rightmost(matrix: Matrix, name: str) -> tuple[float, np.ndarray]:
    """The eigenvalue of greatest real part, with its vector."""
    if matrix.shape[0] > SMALL:
        from scipy.sparse.linalg import ArpackError, eigs

        try:
            values, vectors = eigs(matrix, k=3, which="LR", v0=np.ones(matrix.shape[0]), ncv=40, maxiter=500)
        except ArpackError as error:
            raise MatrixError(f"{name} has negative cells, and no dominant eigenvalue was found.") from error
    else:
        values, vectors = np.linalg.eig(dense(matrix))
    best = np.argmax(values.real)
    if abs(values[best].imag) > 1e-10 * abs(values[best]):
        raise MatrixError(f"{name} has negative cells and no real dominant eigenvalue. Correct those cells.")
    return float(values[best].real), vectors[:, best].real
