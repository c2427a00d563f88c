"""The contributions of an LTRE must add up to the difference that they explain."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.eigen.models import STAGES, finite_differences, from_matrices, growth, plant, vector, with_history
from tests.matrices.editing.examples import FRAME

MPM = plant()
MEAN = np.mean(MPM.A, axis=0)
NOISE_TERMS = ("cont_elas", "cont_cv", "cont_corr")


def enumerated_growth(years):
    """log λ_s without random error: the mean growth of reproductive value in the last step of all short sequences."""
    left, ends = vector(years.mean(axis=0).T), vector(years.mean(axis=0))[None]
    for _ in range(8):
        starts, ends = ends, np.einsum("yij,sj->ysi", years, ends).reshape(-1, 3)
    return np.log(ends @ left).mean() - np.log(starts @ left).mean()


def calm_and_rough():
    """Two patches with the same mean matrix. The second varies twice as much."""
    calm = np.array(plant(patches=("A",), years=4, noise=0.25).A)
    return from_matrices([*calm, *(2 * calm - calm.mean(axis=0))], ("calm", "rough"))


@pytest.mark.parametrize(
    ("options", "reference"),
    [
        ({}, MEAN),
        ({"ref": 2}, MPM.A[1]),
        ({"ref": [2, 5]}, (MPM.A[1] + MPM.A[4]) / 2),
        ({"refmats": sparse.csc_array(MEAN * 0.9)}, MEAN * 0.9),
        ({"refmats": plant(5), "ref": [6]}, plant(5).A[5]),
    ],
)
def test_deterministic_contributions(options, reference):
    found, midway = lk.ltre3(MPM, **options).cont_mean[3], (MPM.A[3] + reference) / 2
    slopes = finite_differences(lambda change: growth(midway + change), (3, 3))
    assert_allclose(found, slopes * (MPM.A[3] - reference), atol=1e-8)
    assert found.sum() == pytest.approx(growth(MPM.A[3]) - growth(reference), abs=2e-3)


def test_reference_states_are_matched_by_name():
    turned = from_matrices([matrix[::-1, ::-1] for matrix in MPM.A], ("A", "B"), ahstages=STAGES[::-1])
    assert_allclose(lk.ltre3(MPM, turned).cont_mean, lk.ltre3(MPM).cont_mean)


@pytest.mark.parametrize(
    "options", [{}, {"stochastic": True, "times": 100, "burnin": 9, "seed": 1}, {"sna_ltre": True}]
)
def test_storage_and_appended_matrices(options):
    plain, other = lk.ltre3(MPM, **options), lk.ltre3(MPM, sparse=True, append_mats=True, **options)
    assert_allclose(other.cont_mean[1].toarray(), plain.cont_mean[1])
    assert plain.A is None and len(other.F) == 6 and len(plain.labels) == len(plain.cont_mean)
    assert_allclose(other.summary().overall, plain.summary().overall)
    historical = lk.ltre3(with_history(MPM, store=sparse.csc_array), **options).summary()
    assert_allclose(historical.ahist_mean["matrix2"], plain.summary().ahist_mean["matrix2"], atol=1e-12)


def test_summary_by_sign():
    found = lk.ltre3(MPM)
    cells, sums = found.cont_mean[0], lk.summary(found)
    assert_allclose(
        sums.overall.iloc[0], [1, cells[cells > 0].sum(), cells[cells < 0].sum(), abs(cells).sum(), cells.sum()]
    )
    assert sums.ahist_mean["matrix1_neg"][0] == pytest.approx(np.minimum(np.diag(cells), 0).sum())
    assert sums.hist_mean is None


@pytest.mark.parametrize("tweights", [None, [6, 1, 1], np.eye(3) * [9, 1, 1] + 1])
def test_stochastic_contributions_add_up_to_the_difference_in_growth(tweights):
    years = np.array(plant(patches=("A",), noise=0.6).A)
    mean = years.mean(axis=0)
    mpm = from_matrices([*years, *(years + 0.02 * mean * [1, -1, 2] + 0.03 * (years - mean))], ("A", "B"))
    options = {"times": 4000, "tweights": tweights, "seed": 1}
    found = lk.ltre3(mpm, ref=[1, 2, 3], stochastic=True, burnin=200, **options)
    rates = lk.slambda3(mpm, **options)["a"]
    assert not found.cont_mean[0].any() and not found.cont_sd[0].any()
    assert found.cont_mean[1].sum() + found.cont_sd[1].sum() == pytest.approx(rates[1] - rates[0], rel=0.02)


@pytest.mark.parametrize("method", ["stochastic", "sna_ltre"])
def test_the_default_reference_is_the_yearly_mean_of_the_patches(method):
    means = [(first + second) / 2 for first, second in zip(MPM.A[:3], MPM.A[3:], strict=True)]
    own, given = (lk.ltre3(MPM, refmats, times=100, burnin=9, seed=1, **{method: True}) for refmats in (None, means))
    assert_allclose(own.summary().overall, given.summary().overall)


@pytest.mark.parametrize("change", [{"times": 101}, {"burnin": 10}, {"seed": 2}, {"tol": 0.15}])
def test_each_simulation_setting_matters(change):
    options = {"stochastic": True, "times": 100, "burnin": 9, "seed": 1}
    assert not np.allclose(lk.ltre3(MPM, **options | change).cont_sd, lk.ltre3(MPM, **options).cont_sd, 1e-6, 0)


def test_more_variation_lowers_growth():
    mpm = calm_and_rough()
    rates = [enumerated_growth(np.array(years)) for years in (mpm.A[:4], mpm.A[4:])]
    found = lk.ltre3(mpm, ref=[1, 2, 3, 4], sna_ltre=True)
    # The sample variances of four years are 4 / 3 of the variances that the population meets.
    assert found.cont_cv[1].sum() * 3 / 4 == pytest.approx(rates[1] - rates[0], rel=0.1)
    assert_allclose([found.cont_mean[1].sum(), found.cont_elas[1].sum(), found.cont_corr[1].sum()], 0, atol=1e-12)
    simulated = lk.ltre3(mpm, ref=[1, 2, 3, 4], stochastic=True, times=3000, seed=1)
    assert simulated.cont_sd[1].sum() < 0 < simulated.se_sd[1].sum()


@pytest.mark.parametrize("tweights", [None, [1, 2, 4]])
def test_small_noise_terms_add_up_to_the_difference_in_the_approximation(tweights):
    def penalty(years):
        elasticity = (lk.sensitivity3(mean := np.average(years, 0, tweights)) / growth(mean)).ravel("F")
        covariance = np.cov([matrix.ravel("F") for matrix in years], rowvar=False, aweights=tweights)
        return -np.outer(elasticity, elasticity) * covariance / 2

    found = lk.ltre3(MPM, ref=[4, 5, 6], sna_ltre=True, tweights=tweights)
    assert_allclose(sum(found[name][0] for name in NOISE_TERMS), penalty(MPM.A[:3]) - penalty(MPM.A[3:]), atol=1e-14)
    assert found.r_value_ref == pytest.approx(np.log(growth(np.average(MPM.A[3:], 0, tweights))))
    assert found.r_values_m[1] == pytest.approx(found.r_value_ref)


def test_compat_gives_the_small_noise_terms_of_lefko3():
    overall = lk.ltre3(MPM, sna_ltre=True, compat="lefko3").summary().overall
    recorded = [0.04660228, 7.805446e-05, 0.002393602, -0.0006502874]  # lefko3 6.7.3 on the same simulated matrices
    assert_allclose(overall[["means_total", "elas_total", "cv_total", "cor_total"]].iloc[0], recorded, rtol=1e-6)


def test_a_patch_that_equals_the_reference_contributes_nothing_except_under_compat():
    twins = from_matrices(MPM.A[:3] * 2, ("A", "B"))
    right, wrong = (lk.ltre3(twins, stochastic=True, times=500, seed=1, compat=name) for name in (None, "lefko3"))
    assert_allclose(right.cont_sd[0], 0, atol=1e-14)
    assert np.abs(wrong.cont_sd[0]).max() > 1e-4


def test_compat_takes_the_logarithm_of_zero_as_zero():
    mpm = from_matrices([*(matrix * (1 - np.eye(3, k=1)) for matrix in MPM.A[:3]), *MPM.A[3:]], ("A", "B"))
    found = lk.ltre3(mpm, stochastic=True, times=500, seed=1, compat="lefko3").cont_mean
    mean = np.mean(mpm.A, axis=0)[1, 2]  # patch B has twice this
    assert found[0][1, 2] / found[1][1, 2] == pytest.approx(-np.log(mean) / np.log(2))


def test_a_cell_that_one_patch_lacks_is_left_out_with_a_warning():
    mpm = from_matrices([*(matrix * (1 - np.eye(3, k=1)) for matrix in MPM.A[:3]), *MPM.A[3:]], ("A", "B"))
    with pytest.warns(lk.UndefinedWarning, match="patch A is 0 in 1 cells"):
        assert lk.ltre3(mpm, sna_ltre=True).cont_mean[0][1, 2] == 0


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"mats": MPM.A}, lk.ArgumentError, "mats"),
        ({"ref": 7}, lk.ArgumentError, "ref"),
        ({"ref": 0}, lk.ArgumentError, "ref"),
        ({"refmats": np.eye(2)}, lk.MatrixError, "refmats"),
        ({"refmats": replace(MPM, ahstages=STAGES.assign(stage=list("abc")))}, lk.StageError, "seed"),
        ({"ref": 1, "stochastic": True}, lk.ArgumentError, "at least two"),
        ({"ref": [1, 2], "stochastic": True, "tweights": [1, 2, 3]}, lk.ArgumentError, "tweights"),
        ({"sna_ltre": True, "tweights": np.ones((3, 3))}, lk.ArgumentError, "vector"),
        ({"burnin": -1}, lk.ArgumentError, "burnin"),
        ({"tol": -1}, lk.ArgumentError, "tol"),
        ({"compat": "R"}, lk.ArgumentError, "compat"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        lk.ltre3(**{"mats": MPM, **options})


@pytest.mark.parametrize("kind", ["stochastic", "sna_ltre"])
def test_weights_follow_the_years_of_a_reference_in_another_order(kind):
    years = np.array(plant(patches=("A",), years=3, noise=0.25).A)
    mpm = lk.create_lM(list(years), FRAME, yearorder=[1, 2, 3])
    slower = lk.create_lM(list(0.9 * years[[2, 0, 1]]), FRAME, yearorder=[3, 1, 2])
    found = lk.ltre3(mpm, slower, tweights={1: 7, 2: 2, 3: 1}, times=200, burnin=20, seed=1, **{kind: True})
    assert np.sum(found.cont_mean) + np.sum(found.cont_sd or 0) == pytest.approx(-np.log(0.9))
