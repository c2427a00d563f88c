"""The simulated orchid census, made ready for analysis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._checks import column_name, require_frame
from .._display import Displayed, Summary
from ..census._verticalize import verticalize3
from ..stages._stageframe import sf_create
from ..stages._supplement import supplemental
from ._load import SIMULATED, load
from ._simulate import FIRST_YEAR, LARGEST_SIZE, year_suffix

# Dormant seed, three years as a protocorm, and seedling: (to, from, rate). The census sees none of these stages.
_EARLY_LIFE = (
    ("SD", "SD", 0.08),
    ("P1", "SD", 0.1),
    ("P2", "P1", 0.1),
    ("P3", "P2", 0.1),
    ("SL", "P3", 0.05),
    ("SL", "SL", 0.05),
)
_OFFSPRING = ("SD", "P1")
_SEEDS_PER_POD = 600.0  # into each of the two offspring stages
_FIRST_ADULT_STAGES = ("D", "V1", "V2", "V3")
_SEEDLING_SHARE = 0.7  # of a dormant adult's transitions


@dataclass(frozen=True, eq=False, repr=False)
class OrchidExample(Displayed):
    """Everything that the simulated orchid needs for `modelsearch` and the matrix builders.

    Attributes:
        census: The simulated field table.
        stageframe: Five early stages, dormancy, and 24 sizes each of vegetative and of flowering adults.
        hfv: The census as an hfv frame.
        supplement2: The early life cycle, for ahistorical matrices.
        supplement3: The same for historical matrices, in either format.
    """

    census: pd.DataFrame
    stageframe: pd.DataFrame
    hfv: pd.DataFrame
    supplement2: pd.DataFrame
    supplement3: pd.DataFrame

    def _overview(self) -> Summary:
        counts = f"{len(self.census):,} plants, {len(self.hfv):,} transitions and {len(self.stageframe)} stages."
        return Summary("Simulated orchid census", (counts,))


def orchid_example(census: pd.DataFrame | None = None, *, known_fates: bool = False) -> OrchidExample:
    """The simulated orchid census with its stageframe, hfv frame and supplements.

    Args:
        census: A table from `simulate_orchid`; by default the one that ships with pylefko.
        known_fates: Tell the hfv frame which unseen plants are alive. A field worker cannot know this, so by default
            a plant that is never seen again counts as dead, and survival comes out somewhat below the true rate.
    """
    census = load(SIMULATED) if census is None else require_frame(census, "census")
    column_name(census, f"Veg.{year_suffix(0)}", "census")
    vegetative = [name for name in census.columns if str(name).startswith("Veg.")]
    alive = census[vegetative].notna().add_prefix("alive_")
    stageframe = _stageframe()
    hfv = verticalize3(
        pd.concat([census, alive], axis=1),
        noyears=len(vegetative),
        firstyear=FIRST_YEAR,
        patchidcol="patch",
        individcol="plantid",
        blocksize=4,
        sizeacol="Inf2.04",
        sizebcol="Inf.04",
        sizeccol="Veg.04",
        repstracol="Inf.04",
        repstrbcol="Inf2.04",
        fecacol="Pod.04",
        aliveacol=list(alive.columns) if known_fates else None,
        stageassign=stageframe,
        stagesize="sizeadded",
        NAas0=True,
        age_offset=4,
    )
    return OrchidExample(
        census,
        stageframe,
        hfv,
        _supplement(stageframe, _ahistorical_rows()),
        _supplement(stageframe, _historical_rows()),
    )


def _stageframe() -> pd.DataFrame:
    sizes = list(range(1, LARGEST_SIZE + 1))
    names = ["SD", "P1", "P2", "P3", "SL", "D", *(f"V{size}" for size in sizes), *(f"F{size}" for size in sizes)]
    adults = 2 * LARGEST_SIZE
    return sf_create(
        sizes=[0] * 6 + sizes + sizes,
        stagenames=names,
        repstatus=[name.startswith("F") for name in names],
        obsstatus=[0] * 6 + [1] * adults,
        propstatus=[name == "SD" for name in names],
        matstatus=[0] * 5 + [1] * (adults + 1),
        immstatus=[0] + [1] * 4 + [0] * (adults + 1),
        indataset=[0] * 5 + [1] * (adults + 1),
    )


def _ahistorical_rows() -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [{"stage3": to, "stage2": now, "givenrate": rate} for to, now, rate in _EARLY_LIFE]
    for to in _FIRST_ADULT_STAGES:
        rows.append({"stage3": to, "stage2": "SL", "eststage3": to, "eststage2": "D", "multiplier": _SEEDLING_SHARE})
    return rows + [{"stage3": to, "stage2": "rep", "multiplier": _SEEDS_PER_POD, "type": "R"} for to in _OFFSPRING]


def _historical_rows() -> list[dict[str, Any]]:
    """Each ahistorical row once for every way into its stage, and the first adult year, whose past is a seedling."""
    rows = []
    for row in _ahistorical_rows():
        pasts = [{"stage1": before} for now, before, _ in _EARLY_LIFE if now == row["stage2"]]
        if row["stage2"] in _OFFSPRING:
            pasts.append({"stage1": "rep", "type_t12": "F"})
        proxy = {"eststage1": "D"} if "eststage2" in row else {}
        rows += [row | past | proxy for past in pasts or [{"stage1": "mat"}]]
    for now in _FIRST_ADULT_STAGES:
        proxy = {"eststage3": "mat", "eststage2": now, "eststage1": "D"}
        rows.append({"stage3": "mat", "stage2": now, "stage1": "SL"} | proxy)
    return rows


def _supplement(stageframe: pd.DataFrame, rows: list[dict[str, Any]]) -> pd.DataFrame:
    columns: dict[str, Any] = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
    return supplemental(historical="stage1" in columns, stageframe=stageframe, **columns)
