"""Deterministic sensitivity and elasticity, their summaries, cycle_check and matrix_interp."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pylefko as lk
from tests.analysis.eigen.models import STAGES, finite_differences, from_matrices, growth, plant, with_history

MPM = plant(patches=("A",))


@pytest.mark.parametrize("matrix", [MPM.A[0], with_history(MPM).A[0], np.array([[0, 8], [0.5, 0]])])
def test_derivatives_match_finite_differences(matrix):
    slopes = finite_differences(lambda change: growth(matrix + change), matrix.shape)
    assert_allclose(lk.sensitivity3(matrix), slopes, atol=1e-7)
    assert_allclose(lk.elasticity3(matrix), slopes * matrix / growth(matrix), atol=1e-7)


def test_a_history_without_effect_collapses_to_the_ahistorical_result():
    historical = with_history(MPM, store=sparse.csc_array)
    assert_allclose(lk.sensitivity3(historical).ah_sensmats, lk.sensitivity3(MPM).ah_sensmats)
    assert_allclose(lk.elasticity3(historical).ah_elasmats, lk.elasticity3(MPM).ah_elasmats, atol=1e-14)


def test_collapsed_matrices_follow_stage_id_and_so_do_their_names():
    found = lk.elasticity3(with_history(replace(MPM, ahstages=STAGES.assign(stage_id=[1, 3, 2]))))
    assert found.ahstages["stage"].tolist() == ["seed", "large", "small"]
    cells = lk.matrix_interp(found).set_index(["to_stage", "from_stage"])["value"]
    assert cells["seed", "large"] == pytest.approx(lk.elasticity3(MPM.A[0])[0, 2])


@pytest.mark.parametrize("function", [lk.sensitivity3, lk.elasticity3])
def test_storage_and_appended_matrices(function):
    plain, other = function(MPM), function(MPM, sparse="yes", append_mats=True)
    stage_level, pair_level = plain._parts
    assert_allclose(other[stage_level][1].toarray(), plain[stage_level][1])
    assert isinstance(function(sparse.csc_array(MPM.A[0]), sparse=False), np.ndarray)
    assert plain.A is None and plain[pair_level] is None
    assert_allclose(other.U, MPM.U)
    listed = function(MPM.A, historical=True, append_mats=True)
    assert listed[stage_level] is None and len(listed.A) == 3
    assert_allclose(listed[pair_level], plain[stage_level])
    assert f"{stage_level}: 3 of 3 × 3" in repr(plain)
    for given in (MPM, MPM.A[0]):
        with pytest.raises(lk.ArgumentError, match="historical"):
            function(given, historical=True)


def test_sensitivities_too_large_for_memory_are_refused_or_given_on_the_pattern():
    matrix = sparse.csc_array(sparse.block_diag([MPM.A[0], sparse.csc_array((300_000, 300_000))]))
    with pytest.raises(lk.LimitError, match="nonzero_only"):
        lk.sensitivity3(matrix)
    found = lk.sensitivity3(matrix, nonzero_only=True)
    assert_allclose(found[:3, :3].toarray(), lk.sensitivity3(MPM.A[0]) * (MPM.A[0] > 0))
    assert found.nnz == 7


@pytest.mark.parametrize("matrix", [np.eye(2), np.eye(3, k=-1)])
def test_a_repeated_eigenvalue_has_no_derivatives(matrix):
    with pytest.warns(lk.UndefinedWarning, match="repeated"):
        assert np.isnan(lk.sensitivity3(matrix)).all()
    with pytest.warns(lk.UndefinedWarning, match="repeated"):
        assert np.isnan(lk.elasticity3(matrix)[matrix > 0]).all()


def test_mean_over_replicates():
    replicates = lk.LefkoMatList(with_history(plant(seed), store=sparse.csc_array) for seed in (1, 2))
    found = lk.elasticity3(replicates)
    assert_allclose(found.mean.ah_elasmats, np.mean([lk.elasticity3(plant(seed)).ah_elasmats for seed in (1, 2)], 0))
    assert found.mean.h_elasmats[0].sum() == pytest.approx(1)


def by_type(cells):
    return [np.trace(cells), cells[1, 0] + cells[2, 1], cells[1, 2], cells[0, 2]]


@pytest.mark.parametrize("devries", [False, True])
def test_sums_by_type_of_transition(devries):
    cells = lk.elasticity3(MPM.A[1])
    assert_allclose(lk.summary(lk.elasticity3(MPM)).ahist["matrix2"], by_type(cells))
    sums = lk.elasticity3(with_history(MPM, devries)).summary()
    assert_allclose(sums.ahist["matrix2"], by_type(cells))
    # Without memory, the flow through a stage leaves it in the same proportions however it came.
    pairs = sums.hist.set_index("category")["matrix2"]
    assert pairs["Fecundity to growth"] == pytest.approx(cells[0, 2] * cells[1, 0] / cells[0].sum())
    assert pairs["Growth to shrinkage"] == pytest.approx(cells[2, 1] * cells[1, 2] / cells[2].sum())
    assert pairs.sum() == pytest.approx(1)


def test_equal_sizes_are_told_apart_by_reproduction_and_entry():
    found = lk.elasticity3(replace(MPM, ahstages=STAGES.assign(original_size=0.0)))
    assert_allclose(found.summary().ahist["matrix1"], by_type(found.ah_elasmats[0]))


def test_sums_without_stages_go_by_position():
    with pytest.warns(lk.DataWarning, match="fecundity too"):
        sums = lk.elasticity3(MPM.A).summary().ahist["matrix1"]
    assert sums[2] == pytest.approx(np.triu(lk.elasticity3(MPM.A[0]), 1).sum())
    with pytest.raises(lk.ArgumentError, match="pairs of stages"):
        lk.elasticity3(MPM.A, historical=True).summary()


def test_cycle_check_names_loose_ends_unless_quiet():
    broken = from_matrices([MPM.A[0], np.tril(MPM.A[0])])
    with pytest.warns(lk.DeadEndWarning) as caught:
        ends = lk.cycle_check(broken)
    assert ["seed" in str(caught[0].message), "large" in str(caught[1].message)] == [True, True]
    assert [states.tolist() for states in ends.no_in + ends.no_out] == [[], [1], [], [3]]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert lk.cycle_check(sparse.csc_array(broken.A[1]), quiet=True)["no_out"][0].tolist() == [3]
        assert len(lk.cycle_check(lk.LefkoMatList([MPM, MPM]))) == 2


@pytest.mark.parametrize(("kind", "index"), [(1, [4, 1]), (2, [2, 3]), (3, [2, 4, 1, 3])])
def test_matrix_interp_orders_cells(kind, index):
    matrix = np.array([[2, -1], [-3, 2]])
    table = lk.matrix_interp(matrix, type=kind)
    assert table["index"].tolist() == index
    assert table["value"].tolist() == matrix[table["row"] - 1, table["column"] - 1].tolist()


def test_matrix_interp_chooses_matrix_and_part():
    top = lk.matrix_interp(MPM, mat_chosen=2, part=3).iloc[0]
    assert (top["from_stage"], top["to_stage"], top["value"]) == ("large", "seed", MPM.F[1][0, 2])
    assert lk.matrix_interp(lk.elasticity3(with_history(MPM)), part=2)["to_stage"].str.startswith("st2: ").all()


@pytest.mark.parametrize("bad", [{"mat_chosen": 4}, {"mat_chosen": 0}, {"part": 2}, {"type": 4}, {"object": [1]}])
def test_matrix_interp_names_bad_arguments(bad):
    with pytest.raises(lk.ArgumentError, match=next(iter(bad))):
        lk.matrix_interp(**{"object": lk.elasticity3(MPM), **bad})
