"""A small invented plant, for tests of the function-based builders."""

import numpy as np
import pandas as pd

import pylefko as lk
from pylefko.matrices._storage import dense

STAGES = ["Sd", "Sdl", "D", "V1", "V2", "V3", "F1", "F2", "F3"]
SD, SDL, D, V1, V2, V3, F1, F2, F3 = range(9)
YEARS, PATCHES = [2001, 2002, 2003], ["A", "B"]
ADULT = {
    "surv": {"intercept": 1.0, "size2": 0.2},
    "obs": {"intercept": 1.5, "repst2": 0.3},
    "sizea": {"intercept": 0.5, "size2": 0.1},
    "repst": {"intercept": -1.0, "size2": 0.4},
    "fec": {"intercept": 0.3, "size2": 0.2},
}
JUVENILE = {
    "jsurv": {"intercept": 0.4},
    "jobs": {"intercept": 2.0},
    "jsizea": {"intercept": 0.3, "size2": 0.1},
    "jrepst": {"intercept": -2.0},
    "jmatst": {"intercept": 0.7},
}


def stageframe(**changes):
    columns = {
        "sizes": [0, 1, 0, 1, 2, 3, 1, 2, 3],
        "stagenames": STAGES,
        "repstatus": [0] * 6 + [1] * 3,
        "obsstatus": [0, 1, 0] + [1] * 6,
        "matstatus": [0, 0] + [1] * 7,
        "immstatus": [1, 1] + [0] * 7,
        "propstatus": [1] + [0] * 8,
        "indataset": [0] + [1] * 8,
    }
    return lk.sf_create(**columns | changes)


def supplement(*rows):
    """Seeds, and how they are made, for any kind of matrix; then further rows."""
    seeds = [
        {"stage3": "Sd", "stage2": "Sd", "givenrate": 0.3},
        {"stage3": "Sdl", "stage2": "Sd", "givenrate": 0.1},
        {"stage3": "Sd", "stage2": "rep", "multiplier": 0.4, "convtype": 3},
    ]
    return pd.DataFrame([*seeds, *rows])


def coefficients(terms=None, dists=None, st=None, **options):
    """Imported rates: the adult ones, with `terms` ({column: {term: value}}) added."""
    vrm = lk.vrm_import(YEARS, PATCHES, zi=True, **options)
    rows = vrm.vrm_frame["main_effect_1"]
    if "main_effect_2" in vrm.vrm_frame:
        rows = (rows + ":" + vrm.vrm_frame["main_effect_2"]).str.rstrip(":")
    terms = {name: ADULT.get(name, {}) | (terms or {}).get(name, {}) for name in {*ADULT, *(terms or {})}}
    for column, values in terms.items():
        assert set(values) <= set(rows)
        vrm.vrm_frame[column] = rows.map(values).fillna(0.0)
    usual = {name: "poisson" if "size" in name or name == "fec" else "binom" for name in terms} | (dists or {})
    vrm.dist_frame["dist"] = [usual.get(name, "constant") for name in vrm.dist_frame["response"]]
    for name, value in (st or {}).items():
        vrm.st_frame[name] = value
    vrm.year_frame["surv"] = [0.1, -0.2, 0.3]
    vrm.patch_frame["fec"] = [0.2, -0.1]
    return vrm


def build(builder=lk.flefko2, **arguments):
    defaults = {"stageframe": stageframe(), "supplement": supplement()}
    if builder is lk.fleslie:
        defaults = {"last_age": 4}
    if builder is lk.aflefko2:
        defaults["final_age"] = 3
    if "modelsuite" not in arguments and "surv_model" not in arguments:
        defaults["modelsuite"] = by_age() if builder is lk.fleslie else coefficients()
    return builder(**defaults | arguments)


def by_age(terms=None, **options):
    rates = {"surv": {"size2": 0, "age": 0.1}, "fec": {"size2": 0, "age": -0.1}}
    terms = terms or {}
    return coefficients({name: rates.get(name, {}) | terms.get(name, {}) for name in {*rates, *terms}}, **options)


def growth(mpm):
    return np.array([np.abs(np.linalg.eigvals(dense(A))).max() for A in mpm.A])
