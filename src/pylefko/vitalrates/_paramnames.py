"""The table that says which column of a model stands for which variable of the life history."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

UNUSED = "none"

# Standard name: (meaning, the usual column of an hfv frame). A final 3, 2 or 1 means time t+1, t or t-1.
_VARIABLES: dict[str, tuple[str, str]] = {
    "year2": ("time t", "year2"),
    "individ": ("individual", "individ"),
    "patch": ("patch", "patchid"),
    "surv3": ("alive in time t+1", "alive3"),
    "obs3": ("observed in time t+1", "obsstatus3"),
    "size3": ("sizea in time t+1", "sizea3"),
    "sizeb3": ("sizeb in time t+1", "sizeb3"),
    "sizec3": ("sizec in time t+1", "sizec3"),
    "repst3": ("reproductive status in time t+1", "repstatus3"),
    "fec3": ("fecundity in time t+1", "feca3"),
    "fec2": ("fecundity in time t", "feca2"),
    "size2": ("sizea in time t", "sizea2"),
    "size1": ("sizea in time t-1", "sizea1"),
    "sizeb2": ("sizeb in time t", "sizeb2"),
    "sizeb1": ("sizeb in time t-1", "sizeb1"),
    "sizec2": ("sizec in time t", "sizec2"),
    "sizec1": ("sizec in time t-1", "sizec1"),
    "repst2": ("reproductive status in time t", "repstatus2"),
    "repst1": ("reproductive status in time t-1", "repstatus1"),
    "matst3": ("maturity status in time t+1", "matstatus3"),
    "matst2": ("maturity status in time t", "matstatus2"),
    "age": ("age in time t", "obsage"),
    "density": ("density in time t", "density"),
    **{
        f"{stem}{digit}": (f"{meaning} in time {time}", f"{stem}{digit}")
        for stem, meaning in (
            *((f"indcov{letter}", f"individual covariate {letter}") for letter in "abc"),
            ("group", "stage group"),
            *((f"annucov{letter}", f"annual covariate {letter}") for letter in "abc"),
        )
        for digit, time in ((2, "t"), (1, "t-1"))
    },
}


def create_pm(name_terms: bool = False) -> pd.DataFrame:
    """A `paramnames` table to fill in, for building matrices from your own models.

    Args:
        name_terms: Start `modelparams` with the usual column names of an hfv frame, in place of "none".

    Returns:
        One row per variable: its meaning (`parameter_names`), its standard name (`mainparams`), and the name that
        your models give it (`modelparams`), which is "none" if they do not use it.
    """
    return paramnames_table({name: usual for name, (_, usual) in _VARIABLES.items()} if name_terms else {})


def paramnames_table(columns: Mapping[str, str]) -> pd.DataFrame:
    """The `paramnames` table for a mapping from standard names to columns."""
    return pd.DataFrame(
        {
            "parameter_names": [meaning for meaning, _ in _VARIABLES.values()],
            "mainparams": list(_VARIABLES),
            "modelparams": [columns.get(name, UNUSED) for name in _VARIABLES],
        }
    )
