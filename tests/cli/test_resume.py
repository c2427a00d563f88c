"""Running into a folder that already holds something."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pylefko as lk
from pylefko.cli._folder import output_folder


def test_a_killed_run_resumes_and_gives_the_same_files(study):
    study.add_census("south", 2)
    study.add_census("west", 3)
    study.recipe(study.fitted + "[slambda3]\ntimes = 200")
    command = [sys.executable, "-m", "pylefko", "run", "recipe.toml", "--out"]
    environment = os.environ | {"PYTHONPATH": str(Path(lk.__file__).parents[1]), "PYTHONUTF8": "1"}
    subprocess.run([*command, "unbroken", "--quiet"], env=environment, check=True)

    with subprocess.Popen([*command, "out", "--quiet"], env=environment) as process:
        while process.poll() is None and not searching_a_later_census():
            time.sleep(0.002)
        process.kill()
    assert process.returncode != 0 and not Path("out/record.json").exists()

    first = Path("out/censuses/north/flefko2/models.lefko")
    written = first.stat().st_mtime_ns
    lines = subprocess.check_output([*command, "out", "--jobs", "1"], env=environment, encoding="utf-8").splitlines()
    assert lines[0].endswith("(already done)") and not lines[2].endswith("(already done)")
    assert first.stat().st_mtime_ns == written
    assert study.files() == study.files("unbroken")


def searching_a_later_census():
    try:
        fits = any(path.stat().st_size for path in Path("out/.pylefko/fits").glob("*/*"))
    except FileNotFoundError:
        return False
    return fits and Path("out/censuses/south").exists()


def test_a_rerun_reuses_everything_figures_included(study):
    study.recipe(study.raw, ("figures = false", ""))
    study.run()
    before = study.files()
    assert "already done" in study.run().out
    assert study.files() == before


@pytest.mark.parametrize("change", ["census", "recipe", "supplement file", "removed census", "deleted result"])
def test_after_a_change_the_files_are_those_of_a_fresh_run(study, change):
    def supplement(rate):
        Path("early.csv").write_text(f"stage3,stage2,givenrate,multiplier,type\nsmall,seed,{rate},,S\nseed,rep,,1,R\n")

    def recipe(more=""):
        study.recipe(study.raw + more)
        head, tail = Path("recipe.toml").read_text(encoding="utf-8").split("[supplement]")
        text = f'{head}[supplement]\npath = "early.csv"\n{tail[tail.index("[verticalize3]") :]}'
        Path("recipe.toml").write_text(text, encoding="utf-8")

    study.add_census("south", 2)
    supplement(0.2)
    recipe()
    assert study.run().status == 0
    action, reused = {
        "census": (lambda: study.add_census("south", 3), 1),
        "recipe": (lambda: recipe("year = 2021"), 0),
        "supplement file": (lambda: supplement(0.3), 0),
        "removed census": (Path("sites/south.csv").unlink, 1),
        "deleted result": (Path("out/censuses/south/rlefko2/matrices.lefko").unlink, 1),
    }[change]
    action()
    assert study.run().out.count("already done") == reused
    study.run(out="fresh")
    assert study.files() == study.files("fresh")


def test_a_census_that_now_fails_leaves_no_old_result(study):
    study.run()
    Path("sites/north.csv").write_text("a,b\n1,2\n")
    assert study.run().status == 1
    assert {name for name in study.files() if name[0] != "."} == {"record.json", "report.html", "tables/messages.csv"}


def test_fits_outlast_a_mistake_in_a_later_step(study, monkeypatch):
    study.recipe(study.fitted + 'eviction = "rescal"')
    assert "'rescale'" in study.run().errors[0]
    study.recipe(study.fitted + 'eviction = "rescale"')
    monkeypatch.setattr("pylefko.glmm._checkpoint.Journal.add", lambda *_: pytest.fail("A candidate was refitted."))
    assert study.run("--jobs", "1").status == 0


def test_other_files_survive(study):
    study.run()
    own = {"notes.txt": b"a", "tables/mine.csv": b"b", "censuses/north/rlefko2/photo.jpg": b"c"}
    own["censuses/north/hfv.csv"] = b"edited"
    for name, content in own.items():
        Path("out", name).write_bytes(content)
    Path("sites/north.csv").rename("sites/south.csv")
    assert study.run().status == 0
    assert own.items() <= study.files().items()


@pytest.mark.parametrize("name", ["report.html", "tables/lambda.csv", "censuses/north/hfv.lefko"])
@pytest.mark.parametrize("earlier_run", [False, True])
def test_a_file_in_the_way_is_refused_before_anything_is_done(study, name, earlier_run):
    if earlier_run:
        study.run()
    Path("out", name).parent.mkdir(parents=True, exist_ok=True)
    Path("out", name).write_text("mine")
    before = study.files()
    result = study.run()
    assert result.status == 1 and ("has changed" if earlier_run else "was not written") in result.errors[0]
    assert study.files() == before | {".pylefko/lock": b""}


def test_two_runs_cannot_share_a_folder(study):
    with output_folder(Path("out")):
        assert "Another run" in study.run().errors[0]
    assert study.run().status == 0
