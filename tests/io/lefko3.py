"""A round trip through real R. `python -m tests.io.lefko3` writes its result to tests/io/files/lefko3.rds."""

import subprocess
import tempfile
from pathlib import Path

import pylefko as lk
from tests.io.results import FILES

TABLES = ("hfv", "stageframe", "supplement2", "supplement3", "replicates")
MATRICES = ("raw", "function", "mean", "raw_historical", "ehrlen", "devries", "agestage", "raw_leslie", "simple")


def sent_to_r():
    """Objects from the format-1 file, whose numbers never change."""
    old = lk.load(FILES / "format_1.lefko")
    census = lk.datasets.load("simulated_orchid").head(60)
    return {name: old[name] for name in TABLES} | {"census": census, "matrices": {name: old[name] for name in MATRICES}}


def run_lefko3(target):
    with tempfile.TemporaryDirectory() as folder:
        lk.write_rds(sent_to_r(), Path(folder) / "ours.rds")
        script = Path(__file__).with_name("with_lefko3.R")
        subprocess.run(["Rscript", script, Path(folder) / "ours.rds", target], check=True)


if __name__ == "__main__":
    run_lefko3(FILES / "lefko3.rds")
