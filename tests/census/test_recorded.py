"""The recorded lefko3 calls that pylefko does not repeat as they stand."""

import importlib.util

import pandas as pd
import pytest

import pylefko as lk

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")


def replayed(shared, case, function_names, adapt):
    """Replay a case with its calls to these functions adapted, and return their ids. A mismatch raises."""
    spec = importlib.util.spec_from_file_location("conformance", shared / "conformance" / "run.py")
    runner = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(runner)
    results, adapted = {}, []
    for step in runner.load(shared / "conformance" / "cases" / f"{case}.json.gz")["steps"]:
        if "call" not in step:
            runner.prepare(step, results)
        elif step["call"] in function_names:
            runner.replay(lk, adapt(step), results)
            adapted.append(step["id"])
        else:
            runner.replay(lk, step | {"expect": None}, results)
    return adapted


def test_historicalize3_agrees_once_lefko3s_arbitrary_row_order_is_sorted(shared):
    def sort(step):
        frame = pd.DataFrame(step["expect"]["$frame"]).sort_values(["individ", "year2"])
        return step | {"expect": {"$frame": frame.to_dict("list")}}

    assert replayed(shared, "data_frames_and_hfv", ["historicalize3"], sort) == ["hfv_vertical", "hfv_vertical_t_only"]


@pytest.mark.parametrize(("case", "steps"), [("raw_cypripedium", {"r3_devries", "r_age"}), ("raw_lathyrus", {"r3"})])
def test_compat_gives_lefko3s_raw_matrices(shared, case, steps):
    assert steps <= set(replayed(shared, case, ["rlefko3", "arlefko2"], lambda step: step | {"compat": True}))
