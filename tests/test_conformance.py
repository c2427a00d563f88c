"""The calls recorded from lefko3 6.7.3. Each waived one must agree too, once lefko3's error is put back."""

import copy
import inspect
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import pylefko as lk

WAIVER_FILE = Path(__file__).with_name("conformance_waivers.toml")
WAIVED = tomllib.loads(WAIVER_FILE.read_text("utf-8"))
FALSE_CONVERGENCE = {"repstatus1", "size1added", "size2added"}, set()

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")


def test_every_recorded_call_agrees_or_is_waived(shared):
    command = [sys.executable, shared / "conformance" / "run.py", "--waivers", WAIVER_FILE]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert set(re.findall(r"^WAIVED (\S+):", run.stdout, re.MULTILINE)) == set(WAIVED)


def seeds_as_seedlings(*args, **kwargs):
    return lk.start_input(*args, **kwargs).replace({"stage2": {"Sd": "Sdl"}})


def elasticity_from_the_first_year(mpm, **options):
    return lk.elasticity3(lk.subset_lM(mpm, mat_num=1)) if options.get("stochastic") else lk.elasticity3(mpm, **options)


AS_LEFKO3 = SimpleNamespace(
    **vars(lk) | {"start_input": seeds_as_seedlings, "elasticity3": elasticity_from_the_first_year}
)


def as_lefko3_made_it(step):
    """A waived step with its known cause put back."""
    step = copy.deepcopy(step)
    if step["call"] == "historicalize3":
        frame = pd.DataFrame(step["expect"]["$frame"]).sort_values(["individ", "year2"])
        step["expect"]["$frame"] = frame.to_dict("list")
    elif step["call"] == "modelsearch":
        for row in step["expect"]["fecundity_table"]["$table"]:
            if (set(row["terms"]), set(row["zi_terms"])) == FALSE_CONVERGENCE:
                row["logLik"] = None
    else:
        step["compat"] = "compat" in inspect.signature(getattr(lk, step["call"])).parameters
    return step


@pytest.mark.parametrize("case", sorted({name.split("/")[0] for name in WAIVED}))
def test_the_stated_cause_explains_each_waived_difference(shared, case):
    runner = runpy.run_path(str(shared / "conformance" / "run.py"))
    results, explained = {}, set()
    for step in runner["load"](shared / "conformance" / "cases" / f"{case}.json.gz")["steps"]:
        if "call" not in step:
            runner["prepare"](step, results)
        elif (name := f"{case}/{step['id']}") in WAIVED:
            runner["replay"](AS_LEFKO3, as_lefko3_made_it(step), results)
            explained.add(name)
        else:
            runner["replay"](AS_LEFKO3, step | {"expect": None}, results)
    assert explained == {name for name in WAIVED if name.startswith(f"{case}/")}


def test_a_start_goes_to_the_stage_that_it_names():
    stages = lk.sf_create([0, 1, 2], ["Sd", "Sdl", "Adult"], repstatus=[0, 0, 1])
    mpm = lk.create_lM([[[0.1, 0, 2], [0.2, 0, 0], [0, 0.3, 0.8]]], stages)
    start = lk.start_input(mpm, stage2=["Sd", "Adult"], value=[500, 40])
    assert lk.projection3(mpm, times=1, start_frame=start).projection[0][0][:, 0].tolist() == [500, 0, 40]
