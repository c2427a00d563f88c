"""lambda3, stablestage3 and repvalue3."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.eigen.models import from_matrices, growth, plant, vector, with_history

MPM = plant()


@pytest.mark.parametrize("style", ["A", "U", "F"])
def test_lambda_of_each_part(style):
    table = lk.lambda3(MPM, style=style.lower())
    assert list(table) == ["pop", "patch", "year2", "lambda"]
    assert_allclose(table["lambda"], [growth(matrix) for matrix in MPM[style]], rtol=1e-12)
    assert "lambda" not in MPM.labels


def test_lambda_of_bare_matrices():
    assert lk.lambda3([[0, 8], [0.5, 0]]) == pytest.approx(2)
    assert lk.lambda3(sparse.csr_matrix(MPM.A[0])) == pytest.approx(growth(MPM.A[0]))
    assert_allclose(lk.lambda3(MPM.A), lk.lambda3(MPM)["lambda"])


@pytest.mark.parametrize("function", [lk.lambda3, lk.stablestage3, lk.repvalue3])
def test_force_sparse_sets_the_storage_and_not_the_answer(function):
    for size in (4, 170):
        matrix = np.random.default_rng(size).random((size, size))
        assert_allclose(function(matrix, force_sparse="yes"), function(matrix, force_sparse=False), rtol=1e-10)
    with pytest.raises(lk.LimitError, match="Dense copies"):
        function(sparse.eye_array(10**6), force_sparse="no")
    with pytest.raises(lk.ArgumentError, match="force_sparse"):
        function(MPM, force_sparse="perhaps")


@pytest.mark.parametrize("standardize", [False, True])
def test_realised_growth_of_a_projection(standardize):
    mpm = plant(patches=("A",), years=1)
    start = 50 * vector(mpm.A[0])
    found = lk.lambda3(lk.projection3(mpm, nreps=2, times=6, start_vec=start, standardize=standardize))
    assert_allclose(found["lambda"][0], np.full((2, 6), growth(mpm.A[0])))
    assert_allclose(found["summary"]["log_lambda_mean"], [np.log(growth(mpm.A[0]))] * 2)
    assert found["summary"]["lambda_zeros"].tolist() == [0, 0]


def test_structure_and_value_match_lapack():
    shares, values = lk.stablestage3(MPM), lk.repvalue3(MPM)
    assert list(shares) == ["matrix", "stage_id", "stage", "ss_prop"]
    assert shares["matrix"].tolist() == np.repeat(range(1, 7), 3).tolist()
    assert_allclose(shares["ss_prop"], np.ravel([vector(matrix) for matrix in MPM.A]))
    assert_allclose(values["rep_value"], np.ravel([vector(matrix.T) / vector(matrix.T)[0] for matrix in MPM.A]))
    assert_allclose(lk.stablestage3(MPM.A)[4], vector(MPM.A[4]))


def test_the_unit_of_reproductive_value():
    matrix = np.array([[0.5, 0, 0], [0.5, 0.9, 0.1], [0, 0, 0.4]])[np.ix_([1, 2, 0], [1, 2, 0])]
    assert_allclose(lk.repvalue3(matrix), [1, 0.2, 1.25])
    assert_allclose(lk.repvalue3(from_matrices([matrix]))["rep_value"], [5, 1, 6.25])
    assert_allclose(lk.repvalue3(np.array([[0.1, 0.5], [0, 0.9]])), [0, 1])


@pytest.mark.parametrize("devries", [False, True])
@pytest.mark.parametrize(("function", "column"), [(lk.stablestage3, "ss_prop"), (lk.repvalue3, "rep_value")])
def test_a_history_without_effect_collapses_to_the_ahistorical_result(function, column, devries):
    found = function(with_history(MPM, devries, sparse.csc_array))
    assert list(found.hist) == ["matrix", "stage_id_2", "stage_id_1", "stage_2", "stage_1", column]
    assert_allclose(found["ahist"].query("stage != 'AlmostBorn'")[column], function(MPM)[column])
    assert "ahist" in repr(found)


def test_age_by_stage_labels():
    states = pd.DataFrame({"stage_id": [1, 2, 3], "stage": ["seed", "small", "large"], "age": [1, 2, 2]})
    table = lk.stablestage3(replace(MPM, agestages=states, kind="agestage"))
    assert list(table) == ["matrix", "age", "stage_id", "stage", "agestage_id", "agestage", "ss_prop"]
    assert table["agestage"].tolist()[:3] == ["1 seed", "2 small", "2 large"]


def test_replicates():
    replicates = lk.LefkoMatList([plant(1), plant(2)])
    rates, shares = lk.lambda3(replicates, style="U"), lk.stablestage3(replicates)
    assert_allclose(rates.lambdas, [np.mean([growth(matrix) for matrix in mpm.U]) for mpm in replicates])
    assert_allclose(shares.mean["ss_prop"], sum(lk.stablestage3(mpm)["ss_prop"] for mpm in replicates) / 2)
    values = lk.repvalue3(lk.LefkoMatList(map(with_history, replicates)))
    assert_allclose(values.mean.ahist["rep_value"], lk.repvalue3(replicates).mean["rep_value"])
    assert "2 replicates" in repr(rates) and "2 replicates" in repr(shares)


def test_replicates_with_other_patches_have_no_mean():
    with pytest.warns(lk.UndefinedWarning, match="Replicates 1 and 2"):
        found = lk.stablestage3(lk.LefkoMatList([plant(), plant(patches=("A", "C"))]))
    assert found.mean is None and len(found.summaries) == 2


def test_a_repeated_eigenvalue_is_named():
    with pytest.warns(lk.EigenWarning, match=r"Matrix 2 \(1 A 2002\)"):
        lk.stablestage3(from_matrices([MPM.A[0], np.eye(3)]))


def test_year_weights_without_stochastic_warn():
    with pytest.warns(lk.LefkoWarning, match="stochastic=True"):
        lk.stablestage3(MPM, tweights=[1, 2, 3])


@pytest.mark.parametrize(
    ("given", "options", "error", "message"),
    [
        ([np.eye(2), np.eye(3)], {}, lk.MatrixError, "Matrix 2"),
        (replace(MPM, A=[*MPM.A[:5], np.eye(4)]), {}, lk.MatrixError, "Matrix 6"),
        (replace(MPM, A=[*MPM.A[:5], np.full((3, 3), np.nan)]), {}, lk.MatrixError, "Matrix 6"),
        (np.ones((2, 3)), {}, lk.MatrixError, "square"),
        ("mpm", {}, lk.ArgumentError, "mpm"),
        (lk.LefkoMatList(), {}, lk.ArgumentError, "no replicates"),
        (MPM, {"style": "G"}, lk.ArgumentError, "style"),
        (MPM.A, {"style": "U"}, lk.ArgumentError, "style"),
    ],
)
def test_bad_input_is_named(given, options, error, message):
    with pytest.raises(error, match=message):
        lk.lambda3(given, **options)
