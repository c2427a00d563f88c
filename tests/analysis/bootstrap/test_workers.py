"""The same seed gives the same intervals however the replicates are run, and Ctrl-C stops them."""

import os
from contextlib import contextmanager
from types import SimpleNamespace

import joblib
import pandas as pd
import psutil
import pytest

import pylefko as lk
from pylefko.analysis.bootstrap import _intervals
from tests.analysis.bootstrap.small import BUILD, SEARCH, census

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.errors.LefkoWarning")

HFV = census()


def run(**options):
    statistics = ["lambda", lambda mpm: mpm.U[0].sum()]
    search = SEARCH | {"approach": "mixed"}
    return lk.bootstrap_intervals(HFV, search, BUILD, statistics=statistics, replicates=10, seed=1, **options)


@pytest.fixture(scope="module")
def serial():
    return run(n_jobs=1)


def assert_equal(got, wanted):
    for name in ("intervals", "values", "terms", "problems", "warnings"):
        pd.testing.assert_frame_equal(got[name], wanted[name], check_exact=True)


def on_progress(monkeypatch, action):
    """Call `action` whenever a batch has come back."""

    @contextmanager
    def bar(*_):
        yield SimpleNamespace(update=lambda _: action())

    monkeypatch.setattr(_intervals, "progress_bar", bar)


def test_threads(serial):
    with joblib.parallel_config(backend="threading"):
        assert_equal(run(n_jobs=3), serial)


@pytest.mark.filterwarnings("ignore:.*tasks .* cancelled")
def test_processes_and_their_interruption(serial, monkeypatch, tmp_path):
    assert_equal(run(n_jobs=2), serial)

    def note(mpm):
        with open(tmp_path / str(os.getpid()), "a") as file:
            return file.write(".")

    def interrupt():
        raise KeyboardInterrupt

    on_progress(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        lk.bootstrap_intervals(HFV, build=BUILD, statistics=note, replicates=100_000, n_jobs=2)
    done = {int(file.name): len(file.read_text()) for file in tmp_path.iterdir()}
    workers = done.keys() - {os.getpid()}
    assert workers and not any(map(psutil.pid_exists, workers))
    assert sum(done.values()) < 1000


def test_a_cluster_that_loses_a_worker(serial, cluster, monkeypatch):
    sent = []
    monkeypatch.setattr(_intervals.Job, "__getstate__", lambda job: sent.append(1) or vars(job), raising=False)
    on_progress(monkeypatch, lambda: cluster.killed or cluster.kill_a_worker())
    with joblib.parallel_config(backend="dask"):
        assert_equal(run(), serial)
    assert cluster.killed and cluster.tasks_run() >= 5
    assert len(sent) == 1


def test_a_checkpoint_spares_the_fits(tmp_path, monkeypatch):
    options = {"search": SEARCH | {"checkpoint": tmp_path}, "build": BUILD, "replicates": 2, "seed": 1, "n_jobs": 1}
    first = lk.bootstrap_intervals(HFV, **options)
    monkeypatch.delattr("pylefko.glmm._subsets.estimate")
    assert_equal(lk.bootstrap_intervals(HFV, **options), first)
