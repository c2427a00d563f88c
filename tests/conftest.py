"""Settings and fixtures for the whole suite."""

import os

# Tests run in parallel; one BLAS thread each keeps them from crowding the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import runpy
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of field data and recorded lefko3 results, which the project does not redistribute."""
    if not (SHARED / "conformance" / "run.py").exists():
        pytest.skip("needs the field data and recorded lefko3 results in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def recorded_job(shared):
    """A function that makes the calls of a recorded case, unchecked, and returns their results by name."""
    import pylefko

    runner = runpy.run_path(str(shared / "conformance" / "run.py"))

    def run(case):
        results = {}
        for step in runner["load"](shared / "conformance" / "cases" / f"{case}.json.gz")["steps"]:
            if "call" in step:
                runner["replay"](pylefko, step | {"expect": None}, results)
            else:
                runner["prepare"](step, results)
        return results

    return run


class Cluster:
    """Two Dask worker processes on loopback."""

    def __init__(self, client):
        self.client, self.killed = client, False

    def kill_a_worker(self):
        import psutil

        psutil.Process(min(self.client.run(os.getpid).values())).kill()
        self.killed = True

    def tasks_run(self):
        return sum(self.client.run(lambda dask_worker: dask_worker.state.executed_count, on_error="ignore").values())


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as local, distributed.Client(local) as client:
        yield Cluster(client)
