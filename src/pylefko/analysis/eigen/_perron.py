"""The Perron root and vector of one irreducible block of a non-negative matrix.

For any positive x, the root lies between the least and the greatest of (A x)_i / x_i (the Collatz-Wielandt bounds).
No vector is accepted until those bounds meet, so every cell is accurate relative to its own size, down to 1e-100.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ..._checks import warn
from ...errors import ConvergenceWarning
from ...matrices._storage import Matrix, dense

SMALL = 160  # states up to which dense cubic work is the quickest
_TOLERANCE = 1e-12
_FLOOR = 1e-280  # keeps cells positive that would underflow
_NEGLIGIBLE = 1e-100  # of the largest cell; smaller ones feel the floor, so they do not set the bounds
_KRYLOV_SIZE = 40
_KRYLOV_PASSES = 12
_NODA_STEPS = 2000

Product = Callable[[np.ndarray], np.ndarray]


def perron(matrix: Matrix, states: np.ndarray) -> tuple[float, np.ndarray]:
    """The Perron root and right vector of the block of `matrix` on `states`, which must all reach one another."""
    if len(states) <= SMALL:
        block = dense(submatrix(matrix, states))
        product: Product = block.dot
        guesses = _by_squaring(block)
    else:
        product = _block_product(matrix, states)
        guesses = _by_arnoldi(product, len(states))
    for vector in guesses:
        root, gap = _bracket(product, vector)
        if gap <= _TOLERANCE:
            return root, vector
    return _by_noda(submatrix(matrix, states), vector)


def submatrix(matrix: Matrix, states: np.ndarray) -> Matrix:
    """The rows and columns of `states`, which are in rising order."""
    return matrix if len(states) == matrix.shape[0] else matrix[:, states][states]


def solve_shifted(block: Matrix, shift: float, source: np.ndarray) -> np.ndarray:
    """Solve (shift I - block) x = source, where `shift` is above the block's own root."""
    from scipy.sparse.linalg import splu

    system = sparse.csc_array(shift * sparse.eye_array(len(source)) - sparse.csc_array(block))
    # An M-matrix needs no pivoting, and without it small cells keep their accuracy.
    return splu(system, diag_pivot_thresh=0.0).solve(source)


def _positive(vector: np.ndarray) -> np.ndarray:
    return np.maximum(vector / vector.max(), _FLOOR)


def _bracket(product: Product, vector: np.ndarray) -> tuple[float, float]:
    """The root that `vector` implies, and the relative width of the bounds around it."""
    image = product(vector)
    ratios = _ratios(image, vector)
    return float(image.sum() / vector.sum()), float(1 - ratios.min() / ratios.max())


def _ratios(image: np.ndarray, vector: np.ndarray) -> np.ndarray:
    counted = vector > _NEGLIGIBLE
    return image[counted] / vector[counted]


def _block_product(matrix: Matrix, states: np.ndarray) -> Product:
    """Multiply by a block without copying it out."""
    padded = np.zeros(matrix.shape[0])

    def product(vector: np.ndarray) -> np.ndarray:
        padded[states] = vector
        return (matrix @ padded)[states]

    return product


def _by_squaring(block: np.ndarray) -> Iterator[np.ndarray]:
    """Guesses from ever higher powers. The shift damps any cycle."""
    shift = 0.25 * min(1.0, block.max())
    power = block + shift * np.eye(len(block))
    for rounds in (4, *[1] * 27):
        for _ in range(rounds):
            power /= power.max()
            power[power < 1e-150] = 0  # subnormal products are very slow
            power = power @ power
            power = power @ power
        yield _positive(block @ _positive(power @ power.sum(axis=1)))


def _by_arnoldi(product: Product, size: int) -> Iterator[np.ndarray]:
    """Guesses from Arnoldi passes, each on the matrix rescaled so that the last guess is all ones."""
    vector = np.ones(size)
    for attempt in range(_KRYLOV_PASSES):
        for _ in range(1 if attempt == 1 else 3):  # plain steps find the size of the smallest cells
            vector = _positive(product(vector))
        first_check = 4 if attempt else 12
        vector = _positive(product(_positive(vector * _ritz_vector(product, vector, first_check))))
        yield vector


def _ritz_vector(product: Product, scale: np.ndarray, first_check: int) -> np.ndarray:
    basis = np.empty((_KRYLOV_SIZE + 1, len(scale)))
    basis[0] = len(scale) ** -0.5
    hessenberg = np.zeros((_KRYLOV_SIZE + 1, _KRYLOV_SIZE))
    for size in range(1, _KRYLOV_SIZE + 1):
        image = product(basis[size - 1] * scale) / scale
        for _ in range(2):  # once is not enough to stay orthogonal
            overlap = basis[:size] @ image
            image -= overlap @ basis[:size]
            hessenberg[:size, size - 1] += overlap
        hessenberg[size, size - 1] = norm = np.linalg.norm(image)
        exhausted = not np.isfinite(norm) or norm <= 1e-14 * np.abs(hessenberg).max()
        if exhausted or (size >= first_check and size % 4 == 0):
            values, vectors = np.linalg.eig(hessenberg[:size, :size])
            best = np.argmax(values.real)
            if exhausted or norm * abs(vectors[-1, best]) <= 1e-14 * abs(values[best]):
                break
        basis[size] = image / norm
    return np.abs(vectors[:, best].real @ basis[:size]) + 1e-30


def _by_noda(block: Matrix, vector: np.ndarray) -> tuple[float, np.ndarray]:
    """Inverse iteration shifted by the upper bound: slower, but sure even on very long life cycles."""
    for _ in range(_NODA_STEPS):
        shift = _ratios(block @ vector, vector).max() * (1 + _TOLERANCE / 10)
        rescaled = sparse.diags_array(1 / vector) @ block @ sparse.diags_array(vector)
        vector = _positive(vector * _positive(np.abs(solve_shifted(rescaled, shift, np.ones(len(vector))))))
        root, gap = _bracket(block.dot, vector)
        if gap <= _TOLERANCE:
            return root, vector
    warn(f"The dominant eigenvalue, {root:.6g}, is certain only to a relative error of {gap:.1g}.", ConvergenceWarning)
    return root, vector
