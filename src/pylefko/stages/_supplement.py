"""Supplements: transitions that the census cannot estimate."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import as_label, as_list, warn, whole_number
from ..errors import ArgumentError, DataWarning, StageError
from ._shorthand import StageNames
from ._stageframe import require_stageframe
from ._stageframe_vectors import Names, Numbers, numbers_per_row, per_row, require_each

Types: TypeAlias = int | str | Iterable[int | str | None] | None

_TARGETS = ("stage3", "stage2", "stage1")
_PROXIES = ("eststage3", "eststage2", "eststage1")
_COLUMNS = (*_TARGETS, "age2", *_PROXIES, "estage2", "givenrate", "offset", "multiplier", "convtype", "convtype_t12")


def supplemental(
    historical: bool = True,
    stagebased: bool = True,
    agebased: bool = False,
    stageframe: pd.DataFrame | None = None,
    stage3: Names = None,
    stage2: Names = None,
    stage1: Names = None,
    age2: Numbers = None,
    eststage3: Names = None,
    eststage2: Names = None,
    eststage1: Names = None,
    estage2: Numbers = None,
    givenrate: Numbers = None,
    offset: Numbers = None,
    multiplier: Numbers = None,
    type: Types = None,
    type_t12: Types = None,
) -> pd.DataFrame:
    """List the transitions that a matrix builder should set, copy, shift or scale.

    Each argument from `stage3` on takes one value per row, or one value for all rows; None leaves a cell empty.
    A stage is a name from the stageframe or a shorthand: "rep", "nrep" (mature but not reproductive), "mat", "immat",
    "prop", "npr" (not a propagule), "obs", "nobs", "all", or "group1" and the like.

    Args:
        historical: Whether the matrices follow pairs of stages.
        stagebased: Whether the matrices have stages.
        agebased: Whether the matrices have ages; needs `historical=False`.
        stageframe: The stages, from `sf_create`. Not used for Leslie matrices.
        stage3: The stage at t+1. An empty cell means "all".
        stage2: The stage at t.
        stage1: The stage at t-1, for historical matrices.
        age2: The age at t. In age-by-stage matrices an empty cell means every age.
        eststage3: The stage at t+1 of the estimated transition whose value is copied.
        eststage2: Its stage at t.
        eststage1: Its stage at t-1. In raw matrices "NotAlive" stands for individuals first seen at t.
        estage2: Its age at t.
        givenrate: A value that replaces the transition.
        offset: A value added to the transition.
        multiplier: A factor on the transition; 1 by default.
        type: 1 or "S" for survival (the default), 2 or "F" for fecundity, and 3 or "R" to say which stages
            produce which offspring, with `multiplier` as the offspring per unit of fecundity.
        type_t12: Whether the step from t-1 to t was survival (1 or "S", the default) or birth (2 or "F").
            The deVries format needs it.

    Returns:
        The supplement, with one row for each entry.
    """
    if historical and (agebased or not stagebased):
        raise ArgumentError("Historical matrices have stages and no ages. Set historical=False to use agebased.")
    if not (stagebased or agebased):
        raise ArgumentError("At least one of stagebased and agebased must be true.")
    given: dict[str, Any] = {"stage3": stage3, "stage2": stage2, "stage1": stage1, "age2": age2}
    given |= {"eststage3": eststage3, "eststage2": eststage2, "eststage1": eststage1, "estage2": estage2}
    targets = list(_TARGETS[: 3 if historical else 2]) if stagebased else []
    for argument in targets or ["age2"]:
        if not any(as_label(value) for value in as_list(given[argument])):
            hint = " Set historical=False for ahistorical matrices." if argument == "stage1" else ""
            raise ArgumentError(f"This supplement needs {argument}.{hint}")
    rows = max(len(as_list(given[argument])) for argument in targets or ["age2"])
    used = [*targets, *(f"est{name}" for name in targets), *(["age2", "estage2"] if agebased else [])]
    _drop_unused(given, used)
    table: dict[str, Any] = {name: _stage_column(given[name], rows, name) for name in (*_TARGETS, *_PROXIES)}
    table |= {name: [stage or "all" for stage in table[name]] for name in targets}
    table |= {name: _age_column(given[name], rows, name) for name in ("age2", "estage2")}
    table |= {
        "givenrate": _rate_column(givenrate, rows, "givenrate", np.nan),
        "offset": numbers_per_row(offset, rows, "offset"),
        "multiplier": _rate_column(multiplier, rows, "multiplier", 1.0),
        "convtype": _type_column(type, rows, "type", "SFR"),
        "convtype_t12": _type_column(type_t12, rows, "type_t12", "SF"),
    }
    require_each(~np.isinf(table["offset"]), table["offset"], "offset", "finite")
    if stagebased:
        _check_stages(table, require_stageframe(stageframe, "stageframe"))
    return pd.DataFrame({name: table[name] for name in _COLUMNS})


def sup_skeleton(rows: int | None = None) -> pd.DataFrame:
    """Make a supplement of empty rows, to be filled in by hand.

    Args:
        rows: The number of rows; 1 by default.
    """
    count = 1 if rows is None else whole_number(rows, "rows", minimum=1)
    blank = dict.fromkeys((*_TARGETS, *_PROXIES)) | {"offset": 0.0, "multiplier": 1.0, "convtype": 0, "convtype_t12": 0}
    return pd.DataFrame({name: [blank.get(name, np.nan)] * count for name in _COLUMNS})


def overwrite(
    stage3: Names,
    stage2: Names,
    stage1: Names = None,
    eststage3: Names = None,
    eststage2: Names = None,
    eststage1: Names = None,
    givenrate: Numbers = None,
    type: Types = None,
    type_t12: Types = None,
) -> pd.DataFrame:
    """Make the older form of a supplement, for the builders' `overwrite` argument. Prefer `supplemental`.

    Arguments shorter than `stage3` are padded with empty cells. The builder checks the stage names.

    Args:
        stage3: The stage at t+1, as a name or a shorthand.
        stage2: The stage at t.
        stage1: The stage at t-1, for historical matrices.
        eststage3: The stage at t+1 of the estimated transition whose value is copied.
        eststage2: Its stage at t.
        eststage1: Its stage at t-1.
        givenrate: A value that replaces the transition.
        type: 1 or "S" for survival (the default), 2 or "F" for fecundity.
        type_t12: The same for the step from t-1 to t.
    """
    rows = len(as_list(stage3))
    if rows == 0 or len(as_list(stage2)) != rows:
        raise ArgumentError("stage3 and stage2 must each name one stage for every row.")

    def padded(value: Any) -> list[Any]:
        items = as_list(value)
        return items + [None] * (rows - len(items))

    stages = zip((*_TARGETS, *_PROXIES), (stage3, stage2, stage1, eststage3, eststage2, eststage1), strict=True)
    return pd.DataFrame(
        {
            **{name: _stage_column(padded(value), rows, name) for name, value in stages},
            "givenrate": _rate_column(padded(givenrate), rows, "givenrate", np.nan),
            "convtype": _type_column(padded(type), rows, "type", "SF"),
            "convtype_t12": _type_column(padded(type_t12), rows, "type_t12", "SF"),
        }
    )


def _drop_unused(given: dict[str, Any], used: list[str]) -> None:
    for argument, value in given.items():
        if argument not in used:
            if any(as_label(item) for item in as_list(value)):
                message = f"{argument} was left out: it has no meaning under this historical, stagebased and agebased."
                warn(message, DataWarning)
            given[argument] = None


def _stage_column(value: Names, rows: int, argument: str) -> list[str | None]:
    return [as_label(stage) or None for stage in per_row(value, rows, argument)]


def _age_column(value: Numbers, rows: int, argument: str) -> np.ndarray:
    ages = numbers_per_row(value, rows, argument)
    require_each(np.isnan(ages) | ((ages >= 0) & (ages == np.floor(ages))), ages, argument, "a whole number from 0")
    return ages


def _rate_column(value: Numbers, rows: int, argument: str, default: float) -> np.ndarray:
    rates = numbers_per_row(value, rows, argument, default)
    require_each(~(rates < 0) & ~np.isinf(rates), rates, argument, "finite and at least 0")
    return rates


def _type_column(value: Types, rows: int, argument: str, letters: str) -> np.ndarray:
    codes = {key: number for number, letter in enumerate(letters, start=1) for key in (letter, str(number))}
    labels = [as_label(item).upper() or "1" for item in per_row(value, rows, argument)]
    for row, label in enumerate(labels, start=1):
        if label not in codes:
            raise ArgumentError(f"{argument} is {label!r} in row {row}. Choose from: {', '.join(codes)}.")
    return np.array([codes[label] for label in labels])


def _check_stages(table: dict[str, Any], stageframe: pd.DataFrame) -> None:
    names = StageNames(stageframe)
    for column in (*_TARGETS, *_PROXIES):
        for row, stage in enumerate(table[column], start=1):
            if stage in ("NotAlive", "notalive"):
                if column != "eststage1":
                    raise StageError(f"{column} is 'NotAlive' in row {row}, but only eststage1 can be.")
            elif stage is not None:
                names.rows(stage, f"{column} (row {row})")
    for row, (to, source) in enumerate(zip(table["eststage3"], table["eststage2"], strict=True), start=1):
        if (to is None) != (source is None):
            raise StageError(f"Row {row} gives only one of eststage3 and eststage2. A proxy transition needs both.")
