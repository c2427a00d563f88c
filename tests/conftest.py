"""Settings and fixtures for the whole suite."""

import os

# Tests run in parallel; one BLAS thread each keeps them from crowding the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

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
