"""A simulated census of three stages, small enough for historical and age-by-stage matrices."""

import numpy as np
import pandas as pd

import pylefko as lk

STAGES = lk.sf_create(
    sizes=[1, 2, 3],
    stagenames=["small", "medium", "large"],
    repstatus=[0, 1, 1],
    matstatus=[1, 1, 1],
    immstatus=[0, 0, 0],
    binhalfwidth=[0.5] * 3,
)
BUILD = {"stageframe": STAGES, "repmatrix": np.array([[0, 1, 1], [0, 0, 0], [0, 0, 0]])}
SEARCH = {"historical": False, "approach": "glm", "vitalrates": ["surv", "size", "fec"], "fecdist": "poisson"}


def census(plants=120, years=4, seed=1):
    """An hfv frame of the patches A and B, from 2001 on."""
    rng = np.random.default_rng(seed)
    table = {"id": np.arange(1, plants + 1), "patch": np.array(["A", "B"])[np.arange(plants) % 2]}
    size = rng.integers(1, 4, plants).astype(float)
    for year in range(years):
        table[f"size{year}"], table[f"flowers{year}"] = size, np.where(np.isnan(size), np.nan, size > 1)
        table[f"seeds{year}"] = rng.poisson(0.4, plants) * table[f"flowers{year}"]
        grown = np.clip(size + rng.integers(-1, 2, plants), 1, 3)
        size = np.where(rng.random(plants) < 0.6 + 0.07 * size, grown, np.nan)
    columns = {"individcol": "id", "patchidcol": "patch", "sizeacol": "size0", "repstracol": "flowers0"}
    staging = {"stageassign": STAGES, "stagesize": "sizea", "NAas0": True, "age_offset": 1}
    return lk.verticalize3(
        pd.DataFrame(table), noyears=years, firstyear=2001, blocksize=3, fecacol="seeds0", **columns, **staging
    )
