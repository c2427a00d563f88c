import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pylefko as lk


def scalars(rows):
    """1 × 1 matrices from rows of pop, patch, year and survival; fecundity is ten times survival."""
    U = [np.array([[row[3]]]) for row in rows]
    return lk.LefkoMat(
        A=[11 * u for u in U],
        U=U,
        F=[10 * u for u in U],
        ahstages=pd.DataFrame({"stage_id": [1], "stage": ["only"]}),
        labels=pd.DataFrame([row[:3] for row in rows], columns=["pop", "patch", "year2"]),
    )


MIXED = [("y", "B", "1", 0.1), ("y", "A", "1", 0.8), ("x", "B", "1", 0.4), ("y", "B", "2", 0.3)]


@pytest.mark.parametrize(
    ("matsout", "labels", "survival"),
    [
        (None, ["yB", "yA", "xB", "y0", "x0"], [0.2, 0.8, 0.4, 0.5, 0.4]),
        ("patch", ["yB", "yA", "xB"], [0.2, 0.8, 0.4]),
        ("pop", ["y0", "x0"], [0.5, 0.4]),
    ],
)
def test_means_follow_labels_and_weight_patches_equally(matsout, labels, survival):
    means = lk.lmean(scalars(MIXED), matsout)
    assert list(means.labels) == ["pop", "patch"]
    assert list(means.labels["pop"] + means.labels["patch"]) == labels
    np.testing.assert_allclose(np.reshape([means.U, means.F, means.A], (3, -1)), np.outer([1, 10, 11], survival))


@pytest.mark.parametrize(("matsout", "patch"), [("all", "A"), ("pop", "0")])
def test_one_patch_has_one_mean(matsout, patch):
    mean = lk.lmean(scalars([("1", "A", "1", 0.2), ("1", "A", "2", 0.6)]), matsout)
    assert mean.labels["patch"].tolist() == [patch]
    np.testing.assert_allclose(mean.U, [[[0.4]]])


def test_sparse_means_and_replicates():
    means = lk.lmean(lk.LefkoMatList([scalars(MIXED), scalars(MIXED[:1])]), force_sparse=True)
    assert isinstance(means, lk.LefkoMatList)
    assert [len(mean.A) for mean in means] == [5, 1]
    assert sparse.issparse(means[1].A[0])
    with pytest.warns(lk.DataWarning, match="means already"):
        assert sparse.issparse(lk.lmean(means[1]).U[0])


def test_mean_of_a_plain_list():
    mean = lk.lmean([np.eye(2), sparse.csr_array(3 * np.eye(2))])
    assert len(mean) == 1
    np.testing.assert_array_equal(mean.A, 2 * np.eye(2))
    assert sparse.issparse(lk.lmean([np.eye(2)], force_sparse=True)[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(2),), "single matrix"),
        (([np.eye(2), np.eye(3)],), "Matrix 2 of mats has shape"),
        (([np.ones((2, 3))],), "square"),
        (([[[1, np.nan], [0, 1]]],), "row 1, column 2"),
        (([],), "no matrices"),
        ((None,), "list of matrices"),
        (([np.eye(2)], "pop"), "needs a LefkoMat"),
        ((scalars(MIXED), "year"), "matsout"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.lmean(*arguments)


def test_a_stage_that_is_empty_in_some_years_is_reported():
    with pytest.warns(lk.DataWarning, match="no transition out of only"):
        assert lk.lmean(scalars([("1", "A", "2001", 0.8), ("1", "A", "2002", 0.0)])).U[0][0, 0] == 0.4
