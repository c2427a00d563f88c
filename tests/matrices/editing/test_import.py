from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pylefko as lk
from tests.matrices.editing.examples import AGE_F, AGESTAGES, FRAME, KINDS, STAGES, A, F, U, of_kind, sites

# Four simulated matrices in each of COMPADRE's layouts, saved by R. MatrixID 3 has two stages, and 4 has no matF.
DATABASES = [Path(__file__).parent / "data" / f"simulated_{layout}.RData" for layout in ("list", "s4")]


def test_fecundity_leads_from_reproductive_to_entry_stages():
    mpm = lk.create_lM([A], FRAME)
    np.testing.assert_array_equal([mpm.A[0], mpm.U[0], mpm.F[0]], [A, U, F])
    assert not np.shares_memory(mpm.A[0], A)
    for entrystage in ([1, 2], ["seed", "small"]):
        mpm = lk.create_lM([A], FRAME, entrystage=entrystage, sparse_output=True)
        assert mpm.F[0].toarray()[1].tolist() == [0, 0.4, 0.1]
        assert mpm.ahstages["entrystage"].tolist() == [1, 1, 0]


def test_stages_keep_the_order_of_the_matrices():
    mpm = lk.create_lM(A[::-1, ::-1], FRAME[::-1], entrystage="seed")
    assert mpm.state_names == STAGES[::-1]
    np.testing.assert_array_equal(mpm.F[0], F[::-1, ::-1])
    shuffled = pd.DataFrame(A, STAGES, STAGES).iloc[[2, 0, 1], [1, 0, 2]]
    np.testing.assert_array_equal(lk.create_lM([shuffled], FRAME).A[0], A)


def test_labels():
    assert sites().labels.iloc[4].tolist() == ["y", "A", "2001"]
    labels = lk.create_lM([A] * 3, FRAME, poporder="hill", patchorder=list("ABA")).labels
    assert labels.to_numpy().tolist() == [["hill", "A", "1"], ["hill", "B", "1"], ["hill", "A", "2"]]


@pytest.mark.parametrize("kind", ["ehrlen", "devries"])
def test_historical_matrices_are_split_as_they_were_built(kind):
    built = of_kind(kind)
    mpm = lk.create_lM(built.A, built.ahstages, built.hstages if kind == "devries" else None, historical=True)
    assert mpm.kind == kind
    pd.testing.assert_frame_equal(mpm.hstages, built.hstages)
    np.testing.assert_array_equal(mpm.F, built.F)


def test_only_the_first_age_is_born_into():
    mpm = lk.create_lM(of_kind("agestage").A, FRAME, agestages=AGESTAGES, agebystage=True, entrystage=[1, 2])
    np.testing.assert_array_equal(mpm.F[0], AGE_F)
    assert mpm.agestages["age"].tolist() == AGESTAGES["age"].tolist()


@pytest.mark.parametrize("sparse_output", [False, True])
def test_matrices_without_a_split_can_be_averaged_and_edited(sparse_output):
    mpm = lk.edit_lM(sites(UFdecomp=False, sparse_output=sparse_output), stage3="large", stage2="seed", givenrate=0.05)
    mean = lk.lmean(mpm)
    assert mean.A[0][2, 0] == 0.05
    assert mean.A[0][0, 2] == pytest.approx(1.9)
    assert np.isnan([mean.U[0][2, 0], mean.F[0][0, 2]]).all()
    with pytest.raises(lk.MatrixError, match="UFdecomp"):
        lk.hist_null(mpm, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mats": [A.T]}, "Survival is above 1 from seed"),
        ({"mats": [U]}, "F is all zero"),
        ({"mats": [A, A], "yearorder": [1, 1]}, "More than one matrix"),
        ({"mats": [np.full((9, 9), 0.1)], "historical": True}, "cannot happen"),
        ({"matrix_id": 3}, "Not used.*matrix_id"),
        ({"mats": DATABASES[0], "matrix_id": 3}, "Not used.*stageframe"),
    ],
)
def test_doubtful_imports_warn(options, message):
    with pytest.warns(lk.LefkoWarning) as caught:
        lk.create_lM(**{"mats": [A], "stageframe": FRAME} | options)
    assert pd.Series([str(warning.message) for warning in caught]).str.contains(message).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stageframe": None}, "stageframe"),
        ({"mats": [A[:2, :2]]}, "2 × 2.*3 states"),
        ({"mats": [A, -A]}, "Matrix 2.*row 1, column 3.*negative"),
        ({"entrystage": "sead"}, "Did you mean 'seed'"),
        ({"entrystage": 4}, "entrystage must be from 1 to 3"),
        ({"patchorder": [1, 2]}, "patchorder"),
        ({"agebystage": True}, "agestages"),
        ({"agebystage": True, "historical": True}, "both"),
        ({"agebystage": True, "agestages": AGESTAGES.assign(age=1)}, "more than once"),
        ({"agebystage": True, "agestages": AGESTAGES.assign(age=0.5)}, "whole number"),
        ({"agebystage": True, "agestages": AGESTAGES.assign(stage="huge")}, "'huge'"),
    ],
)
def test_bad_imports_are_named(options, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.create_lM(**{"mats": [A], "stageframe": FRAME} | options)


@pytest.mark.filterwarnings("ignore:Missing constructor")
@pytest.mark.parametrize("path", DATABASES)
def test_databases_as_files_and_as_loaded_contents(path):
    import rdata

    contents = rdata.read_rda(path)
    for source in (path, str(path), contents, *contents.values()):
        mpm = lk.create_lM(source, matrix_id=[238271, 100000])
        assert mpm.labels.to_numpy().tolist() == [["Hill", "Unmanipulated", "2001"], ["Hill", "Unmanipulated", "2002"]]
        assert [matrix[1, 0] for matrix in mpm.U] == [0.2, 0.3]
        assert mpm.F[0][:, 2].tolist() == [2, 0.1, 0]
    assert mpm.ahstages["comments"].tolist() == ["small", "medium", "large"]
    assert mpm.ahstages[["repstatus", "immstatus"]].to_numpy().T.tolist() == [[0, 0, 1], [1, 1, 0]]
    with pytest.warns(lk.DataWarning, match="MatrixID 4 is not split"):
        assert np.isnan(lk.create_lM(path, matrix_id=4).F[0][0, 2])


def test_clonal_growth_left_out_of_f_stays_in_a():
    mpm = lk.create_lM(DATABASES[0], matrix_id=100000, add_FC=False, sparse_output=True)
    assert sparse.issparse(mpm.A[0])
    edited = lk.lmean(lk.edit_lM(mpm, stage3="all", stage2="all", multiplier=2, type=3))
    assert (edited.F[0][1, 2], edited.A[0][1, 2], edited.A[0][0, 2]) == (0, 0.1, 4)


@pytest.mark.parametrize(
    ("source", "matrix_id", "message"),
    [
        (DATABASES[0], None, "needs matrix_id"),
        (DATABASES[0], [3, 5], "no MatrixID 5"),
        (DATABASES[1], [3, 100000], "100000 has 3, 3 has 2"),
        (DATABASES[0].with_name("absent.RData"), 3, "absent.RData"),
        (__file__, 3, "not an R file"),
        ({"other": 1}, 3, "holds 0"),
    ],
)
def test_bad_databases_are_named(source, matrix_id, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.create_lM(source, matrix_id=matrix_id)


@pytest.mark.parametrize(
    "parts",
    [
        {"Umats": U, "Fmats": F},
        {"Amats": [A], "Umats": [sparse.csr_array(U)]},
        {"Amats": A.tolist(), "Fmats": F},
        {"Amats": A, "Umats": U, "Fmats": F},
        {"Amats": A, "UFdecomp": True},
    ],
)
def test_any_two_parts_give_the_third(parts):
    mpm = sites()
    (added,) = lk.add_lM(lk.LefkoMatList([mpm]), **parts, pop="z", patch="C", year=2010)
    np.testing.assert_allclose([added.A[5], added.U[5], added.F[5]], [A, U, F])
    assert added.labels.loc[5].tolist() == ["z", "C", "2010"]
    assert len(mpm.A) == len(mpm.labels) == 5


@pytest.mark.parametrize("kind", KINDS)
def test_added_matrices_are_split_like_the_rest(kind):
    mpm = of_kind(kind)
    added = lk.add_lM(mpm, [mpm.A[0]] * 2, UFdecomp=True, year=[7, 8])
    np.testing.assert_array_equal(added.F[2], mpm.F[0])
    assert added.labels.loc[2].tolist() == ["1", "1", "8"]


def test_adding_to_sparse_means_with_another_entry_stage():
    added = lk.add_lM(lk.lmean(of_kind("stage"), force_sparse=True), A, UFdecomp=True, entrystage=[1, 2], patch="B")
    assert added.F[1].toarray()[1, 1] == 0.4
    assert added.labels.loc[1].tolist() == ["1", "B"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Fmats": None}, "two of"),
        ({"Fmats": [F, F]}, "same number"),
        ({"Amats": 2 * A}, "not Umats"),
        ({"Amats": A / 2, "Fmats": None}, "Amats - Umats.*negative"),
        ({"Umats": np.eye(2)}, "Umats is 2 × 2"),
        ({"year": None}, "year needs"),
        ({"patch": None}, "patch needs"),
    ],
)
def test_bad_additions_are_named(options, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.add_lM(sites(), **{"Umats": U, "Fmats": F, "pop": "x", "patch": "A", "year": 1} | options)
