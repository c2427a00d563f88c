"""What is saved comes back whole, works as before, and gives the same bytes."""

import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import pylefko as lk
from tests.io.results import assert_same, matrices

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "result.lefko"


def content(obj, path):
    lk.save(obj, path)
    return path.read_bytes()


def reloaded(obj, path):
    lk.save(obj, path)
    return lk.load(path)


@pytest.fixture(scope="module")
def loaded(results, path):
    return reloaded(results, path)


def test_every_result_comes_back_whole(results, loaded):
    assert_same(loaded, results)
    for name in results.keys() - {"plain"}:
        assert repr(loaded[name]) == repr(results[name])


def test_loaded_models_build_the_same_files(results, loaded, path):
    for name, mpm in matrices(loaded).items():
        assert content(mpm, path) == content(results[name], path), name


USES = {
    "interval": lambda made: lk.lambda_interval(made["function"], draws=10, seed=1, n_jobs=1),
    "averaged interval": lambda made: lk.lambda_interval(made["averaged"], draws=10, seed=1, n_jobs=1),
    "cross-validation": lambda made: lk.cross_validate(made["models"], folds=2, seed=1, n_jobs=1),
    "prediction": lambda made: made["models"].size_model.predict(made["hfv"]),
    "model summary": lambda made: made["models"].summary(),
    "coefficients": lambda made: lk.LifeCycle.from_lefkomat(made["ehrlen"], 1).coefficient_sensitivity("growth_rate"),
    "life history": lambda made: lk.life_history(made["function"], n_jobs=1),
    "elasticity": lambda made: lk.elasticity3(made["ehrlen"]).summary(),
    "eviction": lambda made: made["function"].eviction,
    "projection": lambda made: lk.projection3(made["function"], nreps=2, times=5, stochastic=True, seed=1),
    "extinction": lambda made: made["projection"].summary(),
}


@pytest.mark.parametrize("use", USES)
def test_loaded_results_give_the_same_numbers(use, results, loaded):
    assert_same(USES[use](loaded), USES[use](results))


def test_the_bytes_do_not_depend_on_the_process_or_on_a_reload(results, loaded, path, tmp_path):
    script = "import sys, pylefko, tests.io.results as r; pylefko.save(r.every_result(), sys.argv[1])"
    settings = {"PYTHONHASHSEED": "1", "TZ": "Asia/Tokyo", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script, tmp_path / "other"], env=os.environ | settings, check=True)
    assert content(results, path) == content(loaded, path) == (tmp_path / "other").read_bytes()


def test_the_bytes_do_not_depend_on_how_equal_arrays_are_held(path):
    cells = np.array([[1.0, np.nan], [2.0, 3.0]])
    other_nan = np.where(np.isnan(cells), -np.nan, cells)
    assert len({content(held, path) for held in (cells, np.asfortranarray(cells), cells.astype(">f8"), other_nan)}) == 1


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
NUMBERS = arrays.arrays(
    st.sampled_from(["?", "i2", "u8", "f4", "f8", "c16"]), arrays.array_shapes(min_dims=0, min_side=0)
)


@given(
    st.recursive(
        LEAVES | NUMBERS,
        lambda part: st.lists(part) | st.tuples(part, part) | st.dictionaries(st.text() | st.integers(), part),
        max_leaves=8,
    )
)
def test_nested_values_come_back(path, value):
    assert_same(reloaded(value, path), value)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(),
        pd.DataFrame(index=["a", "b"]),
        pd.DataFrame({"size": pd.Series(dtype=float), "stage": pd.Series(dtype=object)}),
        pd.DataFrame([[1, "a"], [2, None]], columns=["twice", "twice"], index=[5, 5]),
        pd.DataFrame({"identity": pd.Series(["007", "7"], dtype=object), "guessed": ["007", None]}),
        pd.DataFrame({"a": [1, 2, 3], "b": [1.0, 2.0, 4.0]}).groupby("a").agg(["min", "max"]),
    ],
)
def test_awkward_frames_come_back(frame, path):
    assert_same(reloaded(frame, path), frame)


def test_loaded_arrays_can_be_edited(results, path):
    mpm = reloaded(results["raw"], path)
    mpm.A[0][0, 0] = 0.5
    assert (mpm.A[0][0, 0], mpm.U[0][0, 0]) == (0.5, 0.2)


def test_what_cannot_be_stored_is_named_and_the_old_file_is_kept(results, path):
    before = content("old", path)
    models = dataclasses.replace(results["models"], size_model=Path("model"))
    with pytest.raises(lk.ArgumentError, match=r"obj\['fits'\]\[0\]\.size_model is of type pathlib"):
        lk.save({"fits": [models]}, path)
    endless = []
    endless.append(endless)
    with pytest.raises(lk.ArgumentError, match="contains itself"):
        lk.save(endless, path)
    assert path.read_bytes() == before


def test_matrices_from_an_estimator_are_saved_without_their_models(results, path):
    from sklearn.linear_model import LogisticRegression

    hfv = results["hfv"]
    survival = LogisticRegression().fit(hfv[["size2added"]], hfv["alive3"])
    names = lk.create_pm()
    names.loc[names["mainparams"] == "size2", "modelparams"] = "size2added"
    mpm = lk.flefko2(
        stageframe=results["stageframe"],
        supplement=results["supplement2"],
        data=hfv,
        paramnames=names,
        surv_model=survival,
        size_model=lk.glmm.fit("size3added ~ size2added", hfv[hfv["alive3"] == 1], "poisson"),
    )
    with pytest.warns(lk.ModelWarning, match="saved without the models.*EstimatorRate"):
        found = reloaded(mpm, path)
    assert_same(lk.lambda3(found), lk.lambda3(mpm))
    with pytest.raises(lk.ArgumentError, match="saved without their models"):
        lk.lambda_interval(found)
    with pytest.raises(lk.ModelError, match=r"lk\.save warned"):
        lk.LifeCycle.from_lefkomat(found, 0).coefficient_sensitivity("growth_rate")


@pytest.mark.parametrize("write", [lk.save, lk.write_rds])
@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, failure, results, tmp_path, monkeypatch):
    def fail(_):
        raise failure

    (tmp_path / "result").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(lk.FileError if isinstance(failure, OSError) else KeyboardInterrupt):
        write(results["raw"], tmp_path / "result")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("result", "old")]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(lk.FileError, match="no folder"):
        lk.save(1, tmp_path / "absent" / "result.lefko")
