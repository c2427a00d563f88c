"""A simulated census with every kind of column, wide and long."""

from itertools import pairwise

import numpy as np
import pandas as pd

import pylefko as lk

YEARS = ["04", "05", "06", "07", "08", "09"]
ORCHID = lk.datasets.orchid_example(lk.datasets.simulate_orchid(40, seed=3))
WIDE_ARGUMENTS = {
    **{"noyears": 6, "firstyear": 2004, "individcol": "plantid", "patchidcol": "patch", "blocksize": 4},
    **{"sizeacol": "Inf2.04", "sizebcol": "Inf.04", "sizeccol": "Veg.04"},
    **{"repstracol": "Inf.04", "repstrbcol": "Inf2.04", "fecacol": "Pod.04"},
}
_MEASURES = {"sizea": "Inf2", "sizeb": "Inf", "sizec": "Veg", "repstra": "Inf", "repstrb": "Inf2", "feca": "Pod"}
LONG_ARGUMENTS = {"individcol": "plantid", "patchidcol": "patch", "year2col": "year"}
LONG_ARGUMENTS |= {f"{name}{time}col": f"{stem}.{time}" for name, stem in _MEASURES.items() for time in (2, 3)}
STAGING = {"stageassign": ORCHID.stageframe, "stagesize": "sizeadded"}


def _wide():
    generator = np.random.default_rng(0)
    count = len(ORCHID.census)
    draws = {
        "flag": lambda: (generator.random(count) < 0.2).astype(float),
        "light": lambda: generator.random(count).round(2) * 4,
        "name": lambda: generator.choice(["V1", "F2"], count),
    }
    extra = {f"{stem}.{year}": draw() for year in YEARS for stem, draw in (draws | {"spare": draws["flag"]}).items()}
    return ORCHID.census.assign(pop=np.where(ORCHID.census["patch"] == "A", "north", "south"), **extra)


def lengthened(wide):
    """One row for each plant that is present in a year, with that year and the next."""
    stems = [name[:-3] for name in wide if name.endswith(".04")]
    parts = []
    for number, years in enumerate(pairwise(YEARS)):
        states = {
            f"{stem}.{time}": wide[f"{stem}.{year}"] for time, year in zip("23", years, strict=True) for stem in stems
        }
        part = wide[["plantid", "patch", "pop", "X", "Y"]].assign(year=2004 + number, next=2005 + number, **states)
        parts.append(part[part["Veg.2"].notna()])
    return pd.concat(parts, ignore_index=True)


WIDE = _wide()
LONG = lengthened(WIDE)


def wide_hfv(data=WIDE, **arguments):
    return lk.verticalize3(data, **WIDE_ARGUMENTS | arguments)


def long_hfv(data=LONG, **arguments):
    return lk.historicalize3(data, **LONG_ARGUMENTS | arguments)


def in_order(hfv):
    return hfv.drop(columns=["rowid", "popid"]).sort_values(["individ", "year2"], ignore_index=True)
