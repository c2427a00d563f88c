"""Transient indices against plain powers of the matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.eigen.models import growth, plant, vector

MPM = plant()
LESLIE = np.array([[0, 1, 5], [0.3, 0, 0], [0, 0.5, 0]])


def sizes(matrix):
    """N(t) / λ^t from one individual in each state, with a row for each t."""
    return np.array([np.linalg.matrix_power(matrix / growth(matrix), step).sum(axis=0) for step in range(400)])


@pytest.mark.parametrize("matrix", [MPM.A[0], LESLIE])
@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
def test_bounds(matrix, store):
    path, found = sizes(matrix), lk.transient_indices(store(matrix)).iloc[0]
    names = ["reactivity", "max_amplification", "inertia_upper", "first_step_attenuation", "max_attenuation"]
    assert_allclose(found[names], [path[1].max(), path.max(), path[-1].max(), path[1].min(), path.min()])
    assert found["inertia_lower"] == pytest.approx(path[-1].min())
    assert found["max_amplification_time"] == path.max(axis=1).argmax()
    assert found["max_attenuation_time"] == path.min(axis=1).argmin()


def test_a_given_start():
    path, found = sizes(LESLIE) @ [0.25, 0.75, 0], lk.transient_indices(LESLIE, [10, 30, 0]).iloc[0]
    names = ["reactivity", "max_amplification", "max_attenuation", "inertia"]
    assert_allclose(found[names], [path[1], path.max(), path.min(), path[-1]])
    stable = lk.transient_indices(LESLIE, vector(LESLIE)).iloc[0]
    assert_allclose(stable[[*names, "max_amplification_time"]], [1, 1, 1, 1, 0])


def test_an_extreme_that_is_only_approached():
    found = lk.transient_indices([[0.5, 0], [0.1, 1]], [1, 0]).iloc[0]
    assert (found["max_attenuation"], found["max_attenuation_time"]) == (pytest.approx(0.2), np.inf)


def test_named_states_and_replicates():
    table = lk.transient_indices(lk.LefkoMatList([MPM, MPM]), {"large": 4})
    assert list(table)[:5] == ["replicate", "pop", "patch", "year2", "lambda"]
    assert_allclose(table["inertia"], [sizes(matrix)[-1, 2] for matrix in MPM.A] * 2)


def test_empty_states_do_not_set_the_bounds():
    assert_allclose(lk.transient_indices(np.pad(LESLIE, 1)), lk.transient_indices(LESLIE))


def test_undefined_indices():
    with pytest.warns(lk.UndefinedWarning, match="period 2"):
        found = lk.transient_indices([[0, 8], [0.5, 0]]).iloc[0]
    assert_allclose(found[["max_amplification", "max_attenuation", "inertia_upper"]], [4, 0.25, np.nan])
    with pytest.warns(lk.UndefinedWarning, match="growth rate of 0"):
        assert lk.transient_indices(np.eye(2, k=-1)).iloc[0, 1:].isna().all()
    with pytest.warns(lk.UndefinedWarning, match="does not settle"):
        assert np.isnan(lk.transient_indices([[1, 0], [1, 1]])["max_amplification"][0])


@pytest.mark.parametrize("start", [[1, 2], [1, -1, 1], [0, 0, 0], {"lrage": 1}, "large"])
def test_a_bad_start_is_named(start):
    with pytest.raises(lk.LefkoError, match="start"):
        lk.transient_indices(MPM, start)
