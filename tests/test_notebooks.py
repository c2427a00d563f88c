"""The notebooks run, are committed with their outputs, and quote only figures that they compute.

To refresh the committed outputs: `jupyter execute --inplace notebooks/*.ipynb`.
"""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
DECIMAL = re.compile(r"\d+\.\d+")

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def execute(notebook, data, folder, **options):
    """Run a notebook in place, in a kernel of this interpreter that listens on local sockets only."""
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient import NotebookClient

    environment = {
        "PYLEFKO_DATA": str(data),
        "PYTHONPATH": str(ROOT / "src"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "IPYTHONDIR": str(folder / "ipython"),
    }
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (folder / "this").mkdir()
    (folder / "this" / "kernel.json").write_text(json.dumps({"argv": argv, "language": "python", "env": environment}))

    client = NotebookClient(notebook, kernel_name="this", timeout=900, record_timing=False, **options)
    manager = client.create_kernel_manager()
    manager.kernel_spec_manager = KernelSpecManager(kernel_dirs=[str(folder)])
    manager.connection_file = str(folder / "connection.json")
    with tempfile.TemporaryDirectory() as sockets:  # pytest's folders are too long for the name of a socket
        manager.transport, manager.ip = ("ipc", f"{sockets}/k") if os.name == "posix" else ("tcp", "127.0.0.1")
        client.execute(cwd=str(ROOT / "notebooks"))


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def printed(notebook):
    return "\n".join(output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs(notebook))


def source(notebook, cell_type):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == cell_type)


def unsupported_figures(notebook):
    """The decimal numbers in the prose to which no number in the code or its output rounds."""
    known = [float(number) for number in DECIMAL.findall(printed(notebook) + source(notebook, "code"))]
    return [
        quoted
        for quoted in DECIMAL.findall(source(notebook, "markdown"))
        if min(abs(float(quoted) - number) for number in known) > 0.5001 * 10.0 ** -len(quoted.partition(".")[2])
    ]


def test_there_are_four_notebooks():
    assert len(NOTEBOOKS) == 4


@each_notebook
def test_committed_after_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert not [output for output in outputs(notebook) if output.output_type == "error"]
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))
    assert unsupported_figures(notebook) == []


@each_notebook
def test_committed_with_credit_and_without_census_rows_or_paths(path):
    notebook = nbformat.read(path, as_version=4)
    assert "Shefferson, Mizuta & Hutchings" in source(notebook, "markdown")
    assert not re.search(r"plantid|rowid|Pod\.0\d", printed(notebook))
    assert not re.search(r"\.py\b|(?<!\w)/\w+/\w+|[A-Z]:\\", printed(notebook))
    assert path.stat().st_size < 500_000


@each_notebook
def test_runs_and_still_gives_the_figures_in_its_prose(path, shared, tmp_path):
    pytest.importorskip("nbclient")
    pytest.importorskip("statsmodels")
    notebook = nbformat.read(path, as_version=4)
    execute(notebook, shared / "data" / "rda", tmp_path)
    assert unsupported_figures(notebook) == []
