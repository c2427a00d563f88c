from dataclasses import replace

import numpy as np
import pytest

import pylefko as lk
from tests.matrices.editing.examples import FRAME, STAGES, A, F, U, of_kind, sites
from tests.matrices.raw import life


@pytest.mark.parametrize("kind", ["ehrlen", "devries", "reduced"])
@pytest.mark.parametrize(("matchoice", "expected"), [(None, A), ("u", U), ("F", F)])
def test_null_history_gives_back_the_ahistorical_matrix(kind, matchoice, expected):
    conditional = lk.cond_hmpm(of_kind(kind), matchoice)
    np.testing.assert_array_equal(conditional.Mcond["1"]["small"][:3, :3], expected)
    assert conditional.err_check is None


def test_newborns_that_reproduce_keep_their_fecundity():
    null = lk.hist_null(lk.create_lM(A, FRAME, entrystage=[1, 2]), 2)
    assert lk.cond_hmpm(null).Mcond["1"]["AlmostBorn"][0, 1] == 0.5


def test_index_and_summary():
    null = lk.hist_null(sites())
    conditional = lk.cond_hmpm(null, err_check=True)
    index = conditional.err_check.query("stage1 == 2")
    read = conditional.Mcond["5"]["small"].ravel("F")[index["new_index"]]
    np.testing.assert_array_equal(read, null.A[4].ravel("F")[index["main_index"]])
    summary = lk.summary(conditional)
    assert "3 conditional matrices of 3 × 3 for each of 5" in summary.title
    assert summary.labels.equals(null.labels)


def test_conditional_differences_keep_their_sign():
    null = of_kind("ehrlen")
    edited = lk.edit_lM(null, stage3="large", stage2="small", stage1=["seed", "large"], offset=[-0.1, 0.2])
    difference = lk.diff_lM(edited, replace(null, labels=null.labels.assign(patch="null")))
    assert difference.summary().differences.loc[0, ["min", "max"]].tolist() == pytest.approx([-0.1, 0.2])
    conditional = lk.cond_diff(difference)
    assert [conditional.Mcond["1"][stage].sum() for stage in STAGES] == pytest.approx([-0.1, 0, 0.2])
    other = lk.cond_diff(difference, ref=2, matchoice="F", err_check=True)
    assert not np.any(list(other.Mcond["1"].values()))
    assert (conditional.labels["patch"][0], other.labels["patch"][0], len(other.err_check)) == ("1", "null", 27)


def test_differences_match_states_by_name():
    backwards = lk.create_lM(A[::-1, ::-1] / 2, FRAME[::-1], entrystage="seed", sparse_output=True)
    difference = lk.diff_lM(of_kind("stage"), backwards)
    np.testing.assert_allclose([difference.A[0], difference.U[0], difference.F[0]], [A / 2, U / 2, F / 2])
    assert difference.ahstages2["stage"].tolist() == STAGES


def test_doubtful_pairs_warn():
    for first, second in (([1], [2]), ([1, 3], [3, 1])):
        with pytest.warns(lk.DataWarning, match="labels"):
            lk.diff_lM(lk.subset_lM(sites(), first), lk.subset_lM(sites(), second))
    with pytest.warns(lk.DataWarning, match="different names"):
        lk.diff_lM(of_kind("stage"), of_kind("leslie"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lk.diff_lM(sites(), of_kind("ehrlen")), "5 of 3 × 3 and mpm2 has 1 of 9 × 9"),
        (lambda: lk.cond_hmpm(sites()), "historical"),
        (lambda: lk.cond_hmpm(of_kind("ehrlen"), "B"), "matchoice"),
        (lambda: lk.cond_diff(sites()), "diff_lM"),
        (lambda: lk.cond_diff(lk.diff_lM(sites(), sites())), "historical"),
        (lambda: lk.cond_diff(lk.diff_lM(sites(), sites()), ref=3), "ref"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(lk.LefkoError, match=message):
        call()


@pytest.mark.filterwarnings("ignore::pylefko.DeadEndWarning")
def test_conditional_matrices_follow_a_stageframe_that_was_reordered():
    frame = life.FRAME.iloc[[0, 3, 2, 1]].reset_index(
        drop=True
    )  # the dormant stage is moved before the reproductive ones
    mpm = lk.rlefko3(life.HFV, frame, year=2006, supplement=life.supplement(frame=frame, historical=True))
    stages = mpm.ahstages["stage"].tolist()
    rows = life.HFV.query("year2 == 2006 and stage1 == 'large' and stage2 == 'small'")
    found = lk.cond_hmpm(mpm, "U").Mcond["1"]["large"][:, stages.index("small")]
    assert stages != frame["stage"].tolist()
    np.testing.assert_allclose(found, [(rows["stage3"] == stage).mean() for stage in stages])
