"""A census as individual × occasion arrays, and the states that follow from its records."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._checks import finite_number, flag, is_missing
from ..errors import ArgumentError
from ._columns import COVARIATES, MEASURES, SIZES
from ._staging import Staging

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments that `verticalize3` and `historicalize3` share, checked."""

    repstrrel: float
    fecrel: float
    staging: Staging | None
    stageframe: pd.DataFrame | None
    censor: bool
    spacing: float | None
    missing_as_zero: bool
    age_offset: float
    reduce: bool
    keep_dead: bool
    quiet: bool

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any], variables: Mapping[str, Any]) -> Options:
        """Check a function's arguments against the variables whose columns it was given."""
        for name in ("censor", "NAas0", "NRasRep", "NOasObs", "prebreeding", "reduce", "a2check", "quiet"):
            flag(given[name], name)
        if given["censor"] and "censor" not in variables:
            raise ArgumentError("censor=True needs censorcol.")
        spacing = None if is_missing(given["spacing"]) else finite_number(given["spacing"], "spacing")
        if spacing is not None and (spacing <= 0 or "xpos" not in variables or "ypos" not in variables):
            raise ArgumentError("spacing must be above 0, and needs xcol and ycol.")
        staging = None
        if given["stageassign"] is not None and "stage" not in variables:
            staging = Staging.from_arguments(*(given[k] for k in ("stageassign", "stagesize", "NRasRep", "NOasObs")))
            absent = [name for name in staging.edges if name in SIZES and name not in variables]
            if absent:
                raise ArgumentError(f"stagesize={given['stagesize']!r} needs a column for {absent[0]}.")
        offset = finite_number(given["age_offset"], "age_offset") + given["prebreeding"]
        return cls(
            repstrrel=finite_number(given["repstrrel"], "repstrrel"),
            fecrel=finite_number(given["fecrel"], "fecrel"),
            staging=staging,
            stageframe=given["stageassign"],
            censor=given["censor"],
            spacing=spacing,
            missing_as_zero=given["NAas0"],
            age_offset=int(offset) if float(offset).is_integer() else offset,
            reduce=given["reduce"],
            keep_dead=given["a2check"],
            quiet=given["quiet"],
        )


@dataclass(frozen=True, eq=False)
class Panel:
    """Everything known about each individual (row) on each occasion (column).

    Attributes:
        states: The hfv variables, named without their time, such as "sizea", "sizeadded" and "alive".
        first_seen: The occasion of each individual's first sighting.
        last_seen: The occasion of its last; before `first_seen` if it was never seen.
        before: A variable before the first occasion, where it is not 0: one value, or one for each individual.
    """

    first_year: int
    states: Arrays
    first_seen: np.ndarray
    last_seen: np.ndarray
    before: dict[str, Any] = field(default_factory=dict)


def measured_states(records: Arrays, shape: tuple[int, int], options: Options) -> Arrays:
    """The variables that follow from a single record: totals, and reproductive, fecund and juvenile status."""
    nothing = np.broadcast_to(0.0, shape)
    filled = {name: np.nan_to_num(records[name]) if name in records else nothing for name in MEASURES}
    states = {name: records.get(name, nothing) for name in ("xpos", "ypos", *MEASURES, *COVARIATES, "censor")}
    if options.missing_as_zero:
        states |= filled
    states["sizeadded"] = filled["sizea"] + filled["sizeb"] + filled["sizec"]
    states["repstradded"] = filled["repstra"] + filled["repstrb"] * options.repstrrel
    states["fecadded"] = filled["feca"] + filled["fecb"] * options.fecrel
    states["repstatus"] = states["repstradded"] > 0
    states["fecstatus"] = states["fecadded"] > 0
    states["juvgiven"] = is_marked(records, "juv", shape)
    return states


def is_marked(records: Arrays, variable: str, shape: tuple[int, int]) -> np.ndarray:
    """Where a variable was recorded above 0."""
    return records[variable] > 0 if variable in records else np.zeros(shape, dtype=bool)


def sighting_span(seen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each individual's first and last sighting, and the occasions from one to the other, on which it was alive."""
    occasions = np.arange(seen.shape[1])
    first = seen.argmax(axis=1)
    last = np.where(seen.any(axis=1), occasions[-1] - seen[:, ::-1].argmax(axis=1), -1)
    return first, last, (first[:, None] <= occasions) & (occasions <= last[:, None])


def is_measured(covariate: np.ndarray) -> bool:
    """Whether a covariate has decimals. Text, counts and codes are never filled with 0, which could be a value."""
    return covariate.dtype != object and bool((np.nan_to_num(covariate) % 1).any())


def fill_covariates(states: Arrays, blank: np.ndarray | bool) -> None:
    """Write 0 for a missing covariate with decimals where the individual is dead or `blank` is set, as lefko3 does."""
    for name in COVARIATES:
        if is_measured(states[name]):
            states[name] = np.where(np.isnan(states[name]) & (blank | ~states["alive"]), 0.0, states[name])
