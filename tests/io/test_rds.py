"""Exchange with R. files/lefko3.rds is what lefko3 6.7.3 made of our simulated data: see lefko3.py."""

import dataclasses
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import rdata
from scipy import sparse

import pylefko as lk
from pylefko.matrices._storage import dense
from tests.io.lefko3 import MATRICES, run_lefko3, sent_to_r
from tests.io.results import FILES, STAGES

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")


@pytest.fixture(scope="module")
def ours():
    return sent_to_r()


@pytest.fixture(scope="module", params=["recorded", "live"])
def theirs(request, tmp_path_factory):
    if request.param == "recorded":
        return lk.read_rds(FILES / "lefko3.rds")
    probe = ["Rscript", "-e", "quit(status = system.file(package = 'lefko3') == '')"]
    if not shutil.which("Rscript") or subprocess.run(probe, check=False).returncode:
        pytest.skip("needs R with lefko3")
    path = tmp_path_factory.mktemp("r") / "theirs.rds"
    run_lefko3(path)
    return lk.read_rds(path)


@pytest.fixture
def returned(tmp_path):
    def there_and_back(obj):
        lk.write_rds(obj, tmp_path / "object.rds")
        return lk.read_rds(tmp_path / "object.rds")

    return there_and_back


def assert_same_matrices(found, expected):
    assert (found.kind, found.state_names) == (expected.kind, expected.state_names)
    assert found.labels.to_numpy().tolist() == expected.labels.to_numpy().tolist()
    for part in "AUF":
        for one, other in zip(found[part], expected[part], strict=True):
            np.testing.assert_allclose(dense(one), dense(other), rtol=1e-12, atol=0)


@pytest.mark.parametrize("name", MATRICES)
def test_lefko3_analyses_our_matrices_as_we_do(name, ours, theirs):
    mpm, found = ours["matrices"][name], theirs["analyses"][name]
    np.testing.assert_allclose(found["growth"]["lambda"], lk.lambda3(mpm)["lambda"], rtol=1e-9)
    np.testing.assert_allclose(dense(found["mean"].A[0]), np.mean([dense(A) for A in mpm.A], axis=0), rtol=1e-12)
    elasticities = lk.elasticity3(mpm)
    by_state = dense((elasticities.h_elasmats or elasticities.ah_elasmats)[0])
    np.testing.assert_allclose(found["elasticity"]["cell"], by_state.ravel(order="F"), atol=1e-9)
    np.testing.assert_allclose(found["projection"]["size"], lk.projection3(mpm, times=5).pop_size[0][0], rtol=1e-9)


def test_lefko3_builds_our_matrices_from_our_tables(ours, theirs):
    for name in ("raw", "raw_historical", "raw_leslie"):
        assert_same_matrices(theirs[name], ours["matrices"][name])
    inputs = {"data": ours["hfv"], "stageframe": ours["stageframe"]}
    devries = lk.rlefko3(**inputs, supplement=ours["supplement3"], stages=STAGES, format="deVries", compat="lefko3")
    assert_same_matrices(theirs["raw_devries"], devries)
    assert_same_matrices(theirs["raw_agestage"], lk.arlefko2(**inputs, supplement=ours["supplement2"]))
    assert sparse.issparse(theirs["raw_historical"].A[0])
    assert theirs["raw"].dataqc == ours["matrices"]["raw"].dataqc
    assert isinstance(theirs["raw_list"], lk.LefkoMatList)
    for found, frame in zip(theirs["raw_list"], ours["replicates"], strict=True):
        assert_same_matrices(found, lk.rlefko2(frame, ours["stageframe"], supplement=ours["supplement2"]))


def test_lefko3_fits_our_models_to_our_hfv_frame(ours, theirs):
    models = lk.modelsearch(
        ours["hfv"],
        historical=False,
        approach="glm",
        suite="size",
        vitalrates=["surv", "obs", "size", "fec"],
        size=["size3added", "size2added"],
        sizedist="poisson",
        fecdist="poisson",
        global_only=True,
    )
    mpm = lk.flefko2(stageframe=ours["stageframe"], supplement=ours["supplement2"], modelsuite=models)
    np.testing.assert_allclose(theirs["fitted"].A, mpm.A, atol=1e-5)
    assert theirs["fitted"].modelqc["transitions"].tolist() == mpm.modelqc["transitions"].tolist()


def test_we_build_the_same_matrices_from_lefko3s_tables(ours, theirs):
    tables = {"stageframe": theirs["stageframe"], "supplement": theirs["supplement2"]}
    assert_same_matrices(lk.rlefko2(theirs["hfv"], **tables), ours["matrices"]["raw"])
    assert len(lk.rlefko2(theirs["replicates"], **tables)) == 2
    assert lk.lambda3(theirs["imported"])["lambda"].tolist() == lk.lambda3(theirs["raw"])["lambda"].tolist()
    assert_same_matrices(theirs["mean"], lk.lmean(theirs["raw"]))


@pytest.mark.filterwarnings("ignore:Missing constructor")
def test_our_objects_have_lefko3s_classes_and_fields(ours, tmp_path):
    def outlines(path):
        def outline(_, attributes):
            return sorted(attributes["class"]), sorted(attributes.get("names", []))

        return rdata.read_rds(path, constructor_dict=dict.fromkeys(["data.frame", "lefkoMat", "hfvlist"], outline))

    lk.write_rds(ours | ours["matrices"], tmp_path / "ours.rds")
    found, expected = outlines(tmp_path / "ours.rds"), outlines(FILES / "lefko3.rds")
    for name in ("hfv", "stageframe", "supplement2", "replicates", "raw", "raw_historical", "raw_leslie"):
        assert found[name] == expected[name], name


@pytest.mark.parametrize("name", MATRICES)
def test_matrices_come_back(name, ours, returned):
    mpm = ours["matrices"][name]
    found = returned(mpm)
    assert_same_matrices(found, mpm)
    assert (sparse.issparse(found.A[0]), found.dataqc) == (sparse.issparse(mpm.A[0]), mpm.dataqc)


def test_an_unknown_split_stays_unknown(ours, returned):
    mpm = lk.create_lM([np.array(ours["matrices"]["raw"].A[0])], ours["stageframe"], UFdecomp=False)
    assert np.isnan(mpm.U[0]).any()
    assert_same_matrices(returned(mpm), mpm)


def test_columns_come_back(returned):
    frame = pd.DataFrame(
        {
            "identity": ["007", None, "Forêt"],
            "stage": [1, 2, 3],
            "size": [0.1 + 0.2, np.nan, -np.inf],
            "seen": [True, False, True],
            "patch": pd.Categorical(["b", None, "a"], ["b", "a"]),
        }
    )
    pd.testing.assert_frame_equal(returned(frame), frame)
    found = returned(pd.DataFrame({"gaps": pd.array([1, None], "Int64"), "tag": [2**60, 2**60 + 1]}, index=["a", "b"]))
    assert found.fillna(-1).to_dict("list") == {
        "index": ["a", "b"],
        "gaps": [1, -1],
        "tag": ["1152921504606846976", "1152921504606846977"],
    }


def test_the_same_object_gives_the_same_bytes(ours, tmp_path):
    lk.write_rds(ours, tmp_path / "a")
    lk.write_rds(sent_to_r(), tmp_path / "b")
    content = (tmp_path / "a").read_bytes()
    assert content == (tmp_path / "b").read_bytes()
    assert content[4:8] == bytes(4)  # gzip's time stamp


def test_what_cannot_be_written_is_named(ours, tmp_path):
    with pytest.raises(lk.ArgumentError, match=r"not LefkoSens.*lk\.save"):
        lk.write_rds([lk.sensitivity3(ours["matrices"]["raw"])], tmp_path / "a")
    with pytest.raises(lk.ColumnError, match="stageframe lacks the columns matstatus"):
        lk.write_rds(ours["stageframe"].drop(columns="matstatus"), tmp_path / "a")
    with pytest.raises(lk.ColumnError, match="more than one column a"):
        lk.write_rds(pd.DataFrame([[1, 2]], columns=["a", "a"]), tmp_path / "a")
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_read_is_named(ours, returned, saved, tmp_path):
    content = (FILES / "lefko3.rds").read_bytes()
    with pytest.raises(lk.FileError, match="cut short"):
        lk.read_rds(saved(content[:-100]))
    with pytest.raises(lk.FileError, match="not an R file"):
        lk.read_rds(FILES / "format_1.lefko")
    with pytest.raises(lk.LimitError, match="raise max_bytes"):
        lk.read_rds(FILES / "lefko3.rds", max_bytes=len(content) + 1)
    rdata.write_rds(tmp_path / "other.rds", {"fit": np.ones(2)})
    with pytest.raises(lk.FileError, match="'fit' is not a data frame or a lefkoMat"):
        lk.read_rds(tmp_path / "other.rds")
    raw = ours["matrices"]["raw"]
    with pytest.raises(lk.FileError, match="describe 3 states"):
        returned(dataclasses.replace(raw, ahstages=raw.ahstages.head(3)))
