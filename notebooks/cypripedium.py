"""The Cypripedium study as notebook 1 builds and explains it, for the other notebooks to import.

The census is from Shefferson, Mizuta & Hutchings 2017, R. Soc. Open Sci. 4:160647. The life cycle and the assumed
rates follow Shefferson, lefko3: a gentle introduction, chapter 5.
"""

import pandas as pd

import pylefko as lk

YOUNG = ["SD", "P1", "P2", "P3", "SL"]
_STEMS = list(range(1, 25))

STAGES = lk.sf_create(
    stagenames=[*YOUNG, "D", *(f"V{n}" for n in _STEMS), *(f"F{n}" for n in _STEMS)],
    sizes=[0] * 6 + _STEMS + _STEMS,
    propstatus=[1] + [0] * 53,
    immstatus=[0] + [1] * 4 + [0] * 49,
    matstatus=[0] * 5 + [1] * 49,
    obsstatus=[0] * 6 + [1] * 48,
    repstatus=[0] * 30 + [1] * 24,
    indataset=[0] * 5 + [1] * 49,
)

# The arguments of the model search.
SEARCH = {
    "vitalrates": ["surv", "obs", "size", "repst", "fec"],
    "size": ["size3added", "size2added", "size1added"],
    "patch": "patchid",
    "suite": "main",
    "historical": False,
    "sizedist": "negbin",
    "size_trunc": True,
    "fecdist": "poisson",
    "fec_zero": True,
    "quiet": True,
}


def transitions(stages: pd.DataFrame = STAGES, **options) -> pd.DataFrame:
    """The census as an hfv frame. `options` go to `verticalize3`."""
    return lk.verticalize3(
        lk.datasets.load("cypdata"),
        noyears=6,
        firstyear=2004,
        blocksize=4,
        individcol="plantid",
        patchidcol="patch",
        sizeacol="Inf2.04",
        sizebcol="Inf.04",
        sizeccol="Veg.04",
        repstracol="Inf.04",
        repstrbcol="Inf2.04",
        fecacol="Pod.04",
        stageassign=stages,
        stagesize="sizeadded",
        NAas0=True,
        age_offset=4,
        **options,
    )


def supplement(stages: pd.DataFrame = STAGES, recruits=("D", "V1", "V2", "V3"), seeds_per_pod=5000) -> pd.DataFrame:
    """The assumed rates of seeds, protocorms and seedlings. `recruits` are the adult stages that a seedling reaches."""
    given = [("SD", "SD", 0.08), ("SD", "P1", 0.1), ("P1", "P2", 0.1), ("P2", "P3", 0.1)]
    given += [("P3", "SL", 0.05), ("SL", "SL", 0.05)]
    seeds = seeds_per_pod / 2
    rows = [{"stage2": now, "stage3": then, "givenrate": rate} for now, then, rate in given]
    rows += [{"stage2": "SL", "stage3": to, "eststage2": "D", "eststage3": to, "multiplier": 0.7} for to in recruits]
    rows += [{"stage2": "rep", "stage3": to, "multiplier": seeds, "type": "R"} for to in ("SD", "P1")]
    return lk.supplemental(stageframe=stages, historical=False, **pd.DataFrame(rows))
