import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import pylefko as lk
from tests.matrices.editing.examples import FRAME, KINDS, A, cells, growth, of_kind, sites


@pytest.mark.parametrize(("kind", "size"), list(zip(KINDS, [4, 16, 20, 15, 12, 4], strict=True)))
@pytest.mark.parametrize(("place", "row"), [({"add_before": 1}, 0), ({"add_before": 3}, 2), ({"add_after": 3}, 3)])
def test_a_new_stage_leaves_every_transition_alone(kind, size, place, row):
    mpm = of_kind(kind)
    widened = lk.add_stage(mpm, **place, stage_name="new")
    assert widened.A[0].shape == (size, size)
    assert [cells(widened, part) for part in "AUF"] == [cells(mpm, part) for part in "AUF"]
    added = widened.ahstages.loc[row]
    assert added[["stage", "stage_id", "entrystage"]].tolist() == ["new", len(mpm.ahstages) + 1, row == 0]
    assert widened.ahstages["stage_id"].is_unique


def test_a_new_stage_can_be_joined_to_the_life_cycle():
    (widened,) = lk.add_stage(lk.LefkoMatList([sites()]), add_after=1)
    joined = lk.edit_lM(widened, stage3=["new_stage", "small"], stage2=["seed", "new_stage"], givenrate=[0.3, 0.5])
    assert (joined.U[0][1, 0], joined.U[0][2, 1]) == (0.3, 0.5)


@given(arrays(float, (2, 3, 3), elements=st.floats(0.01, 0.3)), st.sampled_from([1, 2]))
def test_null_history_keeps_lambda_and_survival(parts, format):
    mpm = lk.add_lM(of_kind("stage"), Umats=parts[0], Fmats=parts[1], year=2)
    null = lk.hist_null(mpm, format)
    assert null.kind == ["ehrlen", "devries"][format - 1]
    assert growth(null.A[1]) == pytest.approx(growth(parts.sum(axis=0)))
    np.testing.assert_allclose(null.U[1].sum(axis=0), np.tile(parts[0].sum(axis=0), 2 + format))
    np.testing.assert_allclose(null.A[1], null.U[1] + null.F[1])


def test_null_index_points_at_the_cells():
    null = lk.hist_null(of_kind("stage"), err_check=True)
    index = null.err_check["allstages"]
    assert len(index) == 27
    np.testing.assert_array_equal(
        null.A[0].ravel("F")[index["main_index"]], A[index["stage3"] - 1, index["stage2"] - 1]
    )
    assert lk.subset_lM(null, 1).err_check is None


def test_large_matrices_stay_sparse():
    frame = lk.sf_create(range(1, 31), repstatus=[0] + [1] * 29)
    null = lk.hist_null(lk.create_lM([np.full((30, 30), 0.03)], frame))
    results = [
        lk.lmean(null),
        lk.add_stage(null, 2),
        lk.diff_lM(null, null),
        lk.edit_lM(null, stage3="all", stage2="rep", stage1="rep", multiplier=0.5),
        lk.add_lM(null, null.A[0].toarray(), UFdecomp=True, year=2),
        lk.create_lM(null.A, frame, historical=True),
    ]
    assert all(sparse.issparse(matrix) for result in results for matrix in (*result.A, *result.U, *result.F))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lk.add_stage(sites()), "either"),
        (lambda: lk.add_stage(sites(), 1, 1), "either"),
        (lambda: lk.add_stage(of_kind("devries"), add_after=4), "add_after must be from 1 to 3"),
        (lambda: lk.add_stage(sites(), 1, stage_name="seed"), "taken"),
        (lambda: lk.add_stage(sites(), 1, stage_name=["a", "b"]), "one name"),
        (lambda: lk.hist_null(of_kind("agestage")), "ahistorical"),
        (lambda: lk.hist_null(sites(), 3), "format"),
        (lambda: lk.hist_null(FRAME), "LefkoMat"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(lk.LefkoError, match=message):
        call()
