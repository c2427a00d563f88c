"""lefko3's recorded Lathyrus projections, whose start it puts in the wrong stage."""

import runpy

import pytest

import pylefko as lk


@pytest.mark.filterwarnings("ignore::pylefko.errors.LefkoWarning")
def test_the_recorded_results_follow_from_seedlings_in_place_of_seeds(shared):
    """lefko3 matches "Sd" to the last stage whose name contains it, so its 500 seeds start as seedlings ("Sdl")."""
    runner = runpy.run_path(str(shared / "conformance" / "run.py"))
    results, replayed = {}, 0
    for step in runner["load"](shared / "conformance" / "cases" / "toolkit_projection.json.gz")["steps"]:
        if "call" not in step:
            runner["prepare"](step, results)
        elif step["call"] == "start_input":
            as_asked = lk.start_input(results["r2"], **step["kwargs"])
            start = lk.projection3(results["r2"], times=1, start_frame=as_asked).projection[0][0][:, 0]
            assert start.tolist() == [500, 0, 0, 100, 0, 0, 40]
            results[step["id"]] = as_asked.replace({"stage2": {"Sd": "Sdl"}})
        elif step["call"] != "rlefko3":
            runner["replay"](lk, step, results)
            replayed += step["call"] == "projection3"
    assert replayed == 7
