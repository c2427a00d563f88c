"""Stochastic growth, structure and derivatives against cases with known answers."""

from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from pylefko.analysis.stochastic._cells import Cells
from pylefko.analysis.stochastic._products import _by_blocks
from tests.analysis.eigen.models import finite_differences, from_matrices, growth, plant, vector, with_history

MPM = plant(patches=("A",))
BASE = MPM.A[0]
FACTORS = np.array([0.5, 1.0, 1.6])
SCALED = from_matrices([factor * BASE for factor in FACTORS])  # only the total varies, so all is known
CYCLE = np.roll(np.eye(3), 1, axis=0)
STICKY = np.array([[0.95, 0.05], [0.05, 0.95]])
GOOD_AND_BAD = [np.array([[np.e]]), np.array([[1 / np.e]])]


def test_growth_of_scaled_matrices():
    shares, logs = np.array([0.5, 0.125, 0.375]), np.log(FACTORS * growth(BASE))
    found = lk.slambda3(SCALED, times=20000, tweights=[4, 1, 3], seed=1).iloc[0]
    variance = shares @ (logs - shares @ logs) ** 2
    assert abs(found["a"] - shares @ logs) < 3 * np.sqrt(variance / 20000)
    assert [found["var"], found["sd"] ** 2] == pytest.approx([variance] * 2, rel=0.02)


def test_growth_in_a_cycle_of_years():
    found = lk.slambda3(MPM, times=300, tweights=CYCLE)
    assert found["a"][0] == pytest.approx(np.log(growth(MPM.A[2] @ MPM.A[1] @ MPM.A[0])) / 3, abs=1e-12)


def test_the_standard_error_allows_for_autocorrelation():
    tables = pd.concat(lk.slambda3(GOOD_AND_BAD, 4000, tweights=STICKY, seed=seed) for seed in range(20))
    exact = np.sqrt((1 + 0.9) / (1 - 0.9) / 4000)  # over four times sd / sqrt(times)
    assert tables["se"].mean() == pytest.approx(exact, rel=0.15)
    assert tables["a"].std() == pytest.approx(exact, rel=0.35)


def test_the_part_that_grows_fastest_in_the_long_run_is_found():
    # The first state has the greater mean, but the second has the greater geometric mean.
    found = lk.slambda3([np.diag([3, 1.1]), np.diag([0.1, 1.1])], times=2000, seed=1)
    assert found["a"][0] == pytest.approx(np.log(1.1))


def test_patches_then_populations():
    mpm = plant(patches=("A", "B", "C"), pops=["x", "x", "y"])
    table = lk.slambda3(mpm, 200, seed=1)
    assert (table["pop"] + table["patch"]).tolist() == ["xA", "xB", "yC", "x0", "y0"]
    means = [(first + second) / 2 for first, second in zip(mpm.A[:3], mpm.A[3:6], strict=True)]
    assert_allclose(table["a"][[1, 3]], [lk.slambda3(part, 200, seed=1)["a"][0] for part in (mpm.A[3:6], means)])
    found = lk.elasticity3(mpm, stochastic=True, times=100)
    assert_allclose(np.sum(found.ah_elasmats, axis=(1, 2)), np.ones(5))
    assert found.labels.equals(table[["pop", "patch"]])


def test_years_are_matched_by_label():
    mpm, order = plant(), [0, 1, 2, 5, 3, 4]
    shuffled = replace(mpm, A=[mpm.A[k] for k in order], labels=mpm.labels.iloc[order])
    assert lk.slambda3(shuffled, 99, tweights=[1, 5, 2], seed=1).equals(
        lk.slambda3(mpm, 99, tweights=[1, 5, 2], seed=1)
    )
    short = replace(mpm, A=mpm.A[1:], U=mpm.U[1:], F=mpm.F[1:], labels=mpm.labels[1:])
    with pytest.warns(lk.DataWarning, match="patch A has no matrix for 2001"):
        table = lk.slambda3(short, 99, tweights=[1, 0, 1])
    assert table["a"][0] == pytest.approx(np.log(growth(mpm.A[2])))
    with pytest.raises(lk.ArgumentError, match="no matrix for 2001"):
        lk.slambda3(short, tweights=CYCLE)


@pytest.mark.parametrize(
    "run",
    [
        lambda mats, seed: lk.slambda3(mats, 100, seed=seed)["a"],
        lambda mats, seed: lk.stablestage3(mats, True, 100, seed=seed).mean[["ss_prop", "se"]],
        lambda mats, seed: lk.repvalue3(mats, True, 100, seed=seed).mean["rep_value"],
        lambda mats, seed: lk.sensitivity3(mats, True, 100, seed=seed).mean.ah_sensmats,
        lambda mats, seed: lk.elasticity3(mats, True, 100, seed=seed, sparse=True).mean.se[0].toarray(),
    ],
)
def test_a_seed_gives_the_same_result_for_any_number_of_workers(run):
    replicates, found = lk.LefkoMatList([MPM] * 3), []
    for workers, seed in [(1, 7), (3, 7), (1, 8)]:
        with joblib.parallel_config(backend="threading", n_jobs=workers):
            found.append(run(replicates, seed))
    assert np.array_equal(found[0], found[1]) and not np.array_equal(found[0], found[2])


def test_replicates_draw_their_own_years():
    table = lk.slambda3(lk.LefkoMatList([MPM, MPM]), 100, seed=1)
    assert table["replicate"].tolist() == [1, 2] and table["a"].is_unique


def test_storage_and_history_do_not_change_growth():
    historical = with_history(MPM).A
    found = lk.slambda3(historical, 200, historical=True, force_sparse=True, seed=1)
    assert found["a"][0] == pytest.approx(lk.slambda3(MPM, 200, seed=1)["a"][0]) and found.attrs["historical"]
    with pytest.warns(lk.LefkoWarning, match="not historical"):
        lk.slambda3(MPM, 10, historical=True)


def test_vectors_and_elasticities_of_scaled_matrices_are_the_deterministic_ones():
    options = {"stochastic": True, "times": 130}
    assert_allclose(lk.stablestage3(SCALED.A, **options), vector(BASE))
    assert_allclose(lk.repvalue3(SCALED, **options)["rep_value"], lk.repvalue3(BASE))
    assert_allclose(lk.elasticity3(SCALED, **options).ah_elasmats[0], lk.elasticity3(BASE))
    found = lk.sensitivity3(SCALED, True, 300, tweights=CYCLE).ah_sensmats[0]
    assert_allclose(found, lk.sensitivity3(BASE) / growth(BASE) * np.mean(1 / FACTORS))


def test_mean_vectors_in_a_cycle_of_years():
    rounds = [MPM.A[(k + 2) % 3] @ MPM.A[(k + 1) % 3] @ MPM.A[k] for k in range(3)]
    shares, values = lk.stablestage3(MPM, True, 300, CYCLE), lk.repvalue3(MPM, True, 300, CYCLE)
    assert list(shares) == ["matrix_set", "poppatch", "stage_id", "stage", "ss_prop", "se"]
    assert_allclose(shares["ss_prop"], np.mean([vector(product) for product in rounds], axis=0))
    left = np.mean([vector(product.T) for product in rounds], axis=0)
    assert_allclose(values["rep_value"], left / left[0])


def test_a_weight_for_each_matrix():
    mpm = plant()
    table = lk.repvalue3(mpm, True, 100, tweights=[1, 0, 0, 0, 0, 1])
    assert_allclose(table["rep_value"], np.ravel(lk.repvalue3([mpm.A[0], mpm.A[5]])))


@pytest.mark.parametrize("tweights", [[1, 2, 5], np.eye(3) * 3 + 1])
def test_derivatives_match_finite_differences_over_the_same_years(tweights):
    matrices = [matrix + 0.01 for matrix in MPM.A]
    options = {"times": 2000, "tweights": tweights, "seed": 3}

    def rate(changed):
        return lk.slambda3(changed, **options)["a"][0]

    added = finite_differences(lambda change: rate([matrix + change for matrix in matrices]), (3, 3))
    scaled = finite_differences(lambda change: rate([matrix * (1 + change) for matrix in matrices]), (3, 3))
    # They differ only through the two ends of the sequence, which count as 1 / times.
    assert_allclose(lk.sensitivity3(matrices, True, **options).ah_sensmats[0], added, atol=1e-3)
    assert_allclose(lk.elasticity3(matrices, True, **options).ah_elasmats[0], scaled, atol=2e-4)


def test_standard_errors_match_the_spread_between_seeds():
    effects = [lk.elasticity3(MPM, True, 1000, seed=seed) for seed in range(30)]
    shares = [lk.stablestage3(MPM, True, 1000, seed=seed) for seed in range(30)]
    for estimates, errors in (
        ([found.ah_elasmats[0] for found in effects], [found.se[0] for found in effects]),
        ([table["ss_prop"] for table in shares], [table["se"] for table in shares]),
    ):
        assert_allclose(np.mean(errors, axis=0), np.std(estimates, axis=0, ddof=1), rtol=0.35)


def test_a_history_without_effect_collapses_to_the_ahistorical_result():
    historical, options = with_history(MPM, store=sparse.csc_array), {"stochastic": True, "times": 120, "seed": 1}
    assert_allclose(lk.elasticity3(historical, **options).ah_elasmats, lk.elasticity3(MPM, **options).ah_elasmats)
    whole, patterned = (lk.sensitivity3(historical, **options, nonzero_only=only) for only in (False, True))
    assert_allclose(whole.ah_sensmats, lk.sensitivity3(MPM, **options).ah_sensmats)
    assert_allclose(patterned.h_sensmats[0].toarray(), whole.h_sensmats[0] * (historical.A[0].toarray() > 0))
    shares, values = lk.stablestage3(historical, **options), lk.repvalue3(historical, **options)
    assert_allclose(shares.ahist["ss_prop"], lk.stablestage3(MPM, **options)["ss_prop"])
    assert_allclose(values.ahist["rep_value"], lk.repvalue3(MPM, **options)["rep_value"])
    assert_allclose(shares.projections[0][:, 1:].mean(axis=1), shares.hist["ss_prop"])
    path = values.projections[0]
    assert path.shape == (9, 121)
    for time in (0, 59, 60, 119):  # each vector follows from the next, across batches too
        earlier = [path[:, time + 1] @ matrix for matrix in historical.A]
        assert any(np.allclose(path[:, time], left / left.sum()) for left in earlier)


def test_block_arithmetic_matches_plain_arithmetic():
    rng = np.random.default_rng(0)
    before, now = np.divmod(np.arange(144), 12)
    matrix = rng.random((144, 144)) * (before[:, None] == now) * (rng.random(144) < 0.9) * (now < 11)[:, None]
    left, right, groups = rng.random((9, 144)), rng.random((9, 144)), np.arange(9) % 2
    assert_allclose(_by_blocks(sparse.csc_array(matrix))(right[0]), matrix @ right[0])
    assert _by_blocks(sparse.csc_array(np.tri(50))) is None
    cells = Cells([matrix])
    found = cells.matrix(cells.outer_sums(left, right, groups, 3)[1]).toarray()
    assert_allclose(found, (left[1::2].T @ right[1::2]) * (matrix > 0))


def test_dying_out_and_overflow_are_reported():
    fatal = [np.diag([1.0, 0]), np.diag([0, 0.5])]
    with pytest.warns(lk.ProjectionWarning, match="dies out"):
        assert lk.slambda3(fatal, 100, seed=1)["a"][0] == -np.inf
    for function in (lk.stablestage3, lk.repvalue3):
        with pytest.warns(lk.ProjectionWarning, match="dies out"):
            assert np.isnan(function(fatal, True, 100, seed=1)).all()
    with pytest.warns(lk.ProjectionWarning, match="dies out"):
        assert np.isnan(np.diag(lk.elasticity3(fatal, True, 100, seed=1).ah_elasmats[0])).all()
    assert lk.slambda3([BASE * 1e20] * 2, 500)["a"][0] == pytest.approx(np.log(growth(BASE) * 1e20))
    with pytest.raises(lk.MatrixError, match="overflows"):
        lk.slambda3([BASE * 1e60] * 2, 500)


@pytest.mark.parametrize(
    ("given", "options", "error", "message"),
    [
        (MPM, {"times": 0}, lk.ArgumentError, "times"),
        (MPM, {"times": 10**13}, lk.LimitError, "times"),
        (MPM, {"tweights": [1, 1]}, lk.ArgumentError, "tweights"),
        (MPM, {"tweights": [1, -1, 1]}, lk.ArgumentError, "2002"),
        (BASE, {}, lk.ArgumentError, "one matrix"),
        ([BASE, -BASE], {}, lk.MatrixError, "Matrix 2"),
        ([BASE, np.eye(2)], {}, lk.MatrixError, "Matrix 2"),
        (replace(MPM, labels=MPM.labels[["pop", "patch"]]), {}, lk.ArgumentError, "annual"),
    ],
)
def test_bad_input_is_named(given, options, error, message):
    with pytest.raises(error, match=message):
        lk.slambda3(given, **options)
