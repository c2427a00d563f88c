"""The eigen solver against LAPACK and against matrices whose answer is known."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from pylefko.analysis.eigen._dominant import dominant_eigen, dominant_eigenvalue
from pylefko.errors import EigenWarning, MatrixError


def assert_eigen(matrix, eigen):
    assert eigen.right.min() >= 0 and eigen.left.min() >= 0
    assert eigen.right.sum() == pytest.approx(1)
    np.testing.assert_allclose(matrix @ eigen.right, eigen.value * eigen.right, rtol=1e-10, atol=1e-100)
    np.testing.assert_allclose(matrix.T @ eigen.left, eigen.value * eigen.left, rtol=1e-10, atol=1e-100)


def leslie(survival, fecundity):
    matrix = sparse.lil_array(sparse.diags_array(survival, offsets=-1))
    matrix[0, :] = fecundity
    return sparse.csc_array(matrix)


@settings(max_examples=80)
@given(st.sampled_from([1, 2, 5, 30, 200]), st.floats(0.3, 4), st.integers(0, 10**6))
def test_random_patterns_match_lapack(size, cells_per_column, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.lognormal(-1, 3, (size, size)) * (rng.random((size, size)) < cells_per_column / size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EigenWarning)
        eigen = dominant_eigen(sparse.csc_array(matrix) if seed % 2 else matrix)
    assert eigen.value == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-9, abs=1e-12)
    assert eigen.value == pytest.approx(dominant_eigenvalue(matrix), rel=1e-11)
    assert_eigen(matrix, eigen)
    assert not eigen.simple or eigen.left @ eigen.right == pytest.approx(1)


@pytest.mark.parametrize("ages", [2, 17, 150, 700])
def test_a_single_long_cycle(ages):
    survival = np.random.default_rng(ages).uniform(0.6, 1, ages - 1)
    matrix = leslie(survival, np.eye(ages)[-1] * 50)
    eigen = dominant_eigen(matrix)
    assert eigen.value == pytest.approx(np.exp((np.log(survival).sum() + np.log(50)) / ages), rel=1e-11)
    assert_eigen(matrix, eigen)


@pytest.mark.parametrize("ages", [120, 400])
def test_a_stable_structure_that_underflows(ages):
    # The Euler-Lotka equation sums to 2 / (λ - 0.01) = 1.
    matrix = leslie(np.full(ages - 1, 0.01), np.full(ages, 2.0))
    assert dominant_eigen(matrix).value == pytest.approx(2.01, rel=1e-11)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("bins", "spread", "slope"), [(100, 1, 0.6), (150, 0.3, 0.98), (200, 1, 0.6)])
def test_a_narrow_growth_kernel_whose_tails_underflow(bins, spread, slope):
    size = np.arange(bins)
    kernel = np.exp(-(((size[:, None] - slope * size - 2) / spread) ** 2) / 2)
    matrix = 0.95 * kernel / kernel.sum(axis=0) + np.outer(np.exp(-((size - 2) ** 2) / 2), 0.02 * size)
    eigen = dominant_eigen(matrix)
    assert eigen.value == pytest.approx(np.linalg.eigvals(matrix).real.max(), rel=1e-11)
    assert_eigen(matrix, eigen)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize("size", [6, 200])
def test_scale_does_not_matter(scale, size):
    matrix = np.random.default_rng(0).random((size, size))
    assert dominant_eigenvalue(matrix * scale) / scale == pytest.approx(dominant_eigenvalue(matrix), rel=1e-11)


def test_nearly_separate_blocks_with_nearly_equal_roots():
    block = np.random.default_rng(1).random((100, 100))
    block /= block.sum(axis=0)
    matrix = sparse.block_diag([block, block * (1 + 1e-7)]).toarray()
    matrix[0, 150] = matrix[150, 0] = 1e-40
    eigen = dominant_eigen(matrix)
    assert eigen.value == pytest.approx(1 + 1e-7, rel=1e-11)
    assert eigen.right[:100].sum() < 1e-20


@pytest.mark.parametrize(
    ("matrix", "value"),
    [(np.eye(3), 1), (np.array([[0.9, 0], [0.1, 0.9]]), 0.9), (np.eye(4, k=-1), 0), (sparse.csc_array((300, 300)), 0)],
)
def test_a_repeated_eigenvalue_warns(matrix, value):
    assert dominant_eigenvalue(matrix) == value
    with pytest.warns(EigenWarning, match="need not be unique"):
        eigen = dominant_eigen(matrix)
    assert not eigen.simple
    assert_eigen(matrix, eigen)


def test_stored_zeros_do_not_join_classes_and_are_left_in_place():
    matrix = sparse.csc_array(
        sparse.diags_array([np.linspace(0.1, 0.8, 200), np.ones(199), np.ones(199)], offsets=[0, 1, -1])
    )
    matrix.data[matrix.data == 1] = 0
    assert dominant_eigen(matrix).right[-1] == 1
    assert matrix.nnz == 598


@pytest.mark.parametrize("size", [5, 200])
def test_negative_cells_warn(size):
    matrix = np.random.default_rng(2).random((size, size)) - 0.1
    with pytest.warns(EigenWarning, match="negative"):
        eigen = dominant_eigen(matrix)
    assert eigen.value == pytest.approx(np.linalg.eigvals(matrix).real.max())
    np.testing.assert_allclose(eigen.left @ matrix, eigen.value * eigen.left)


@pytest.mark.parametrize("matrix", [np.ones((2, 3)), np.array([[np.nan]]), np.array([[0, -1.0], [1, 0]])])
def test_impossible_matrices_are_refused(matrix):
    with pytest.raises(MatrixError):
        dominant_eigenvalue(matrix)
