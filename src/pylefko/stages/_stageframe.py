"""Stageframes: the table that defines each stage of a life cycle."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_label, as_list, name_some, require_frame, whole_number
from ..errors import ArgumentError, ColumnError, StageError
from ._stageframe_bins import Stages, with_ipm_bins
from ._stageframe_vectors import Names, Numbers, numbers_per_row, per_row, require_each

STATUSES = ("repstatus", "obsstatus", "propstatus", "immstatus", "matstatus", "indataset")


def sf_create(
    sizes: Numbers,
    stagenames: Names = None,
    sizesb: Numbers = None,
    sizesc: Numbers = None,
    repstatus: Numbers = None,
    obsstatus: Numbers = None,
    propstatus: Numbers = None,
    matstatus: Numbers = None,
    immstatus: Numbers = None,
    minage: Numbers = None,
    maxage: Numbers = None,
    indataset: Numbers = None,
    sizemin: Numbers = None,
    sizebmin: Numbers = None,
    sizecmin: Numbers = None,
    sizemax: Numbers = None,
    sizebmax: Numbers = None,
    sizecmax: Numbers = None,
    binhalfwidth: Numbers = None,
    binhalfwidthb: Numbers = None,
    binhalfwidthc: Numbers = None,
    group: Numbers = None,
    comments: Names = None,
    roundsize: int = 5,
    roundsizeb: int = 5,
    roundsizec: int = 5,
    ipmbins: int = 100,
    ipmbinsb: int | None = None,
    ipmbinsc: int | None = None,
) -> pd.DataFrame:
    """Define the stages of a life cycle.

    Each argument up to `comments` takes one value per stage, or one value for all. A size belongs to a stage when
    `sizebin_min < size <= sizebin_max`.

    For an integral projection model, name two stages "ipm" and give them the smallest and the largest size. They are
    replaced by `ipmbins` equal bins at the end of the table. "ipmb" and "ipmc" bin the other metrics, and "ipmab",
    "ipmac", "ipmbc" and "ipmabc" make a grid. Several pairs must differ in a status or in group.

    Args:
        sizes: The typical size of each stage.
        stagenames: Unique names. One name is a prefix to be numbered; the default prefix is "Stage".
        sizesb: The typical size on a second metric.
        sizesc: The typical size on a third metric; needs `sizesb`.
        repstatus: 1 (the default) if the stage reproduces, else 0.
        obsstatus: 1 (the default) if the stage can be seen, else 0.
        propstatus: 1 if the stage is a propagule, else 0 (the default).
        matstatus: 1 (the default) if the stage is mature, else 0.
        immstatus: 1 if the stage is immature, else 0. The default is the opposite of `matstatus`.
        minage: The youngest age of the stage, for age-by-stage matrices.
        maxage: The oldest age of the stage; missing means no limit.
        indataset: 1 (the default) if the census records the stage, else 0.
        sizemin: The lower edge of each size bin, given with `sizemax` in place of `binhalfwidth`.
        sizebmin: The same for the second metric.
        sizecmin: The same for the third metric.
        sizemax: The upper edge of each size bin.
        sizebmax: The same for the second metric.
        sizecmax: The same for the third metric.
        binhalfwidth: The distance from the typical size to each edge of the bin; 0.5 by default.
        binhalfwidthb: The same for the second metric.
        binhalfwidthc: The same for the third metric.
        group: A whole number, 0 by default. Function-based matrices estimate transitions within a group.
        comments: A description of each stage.
        roundsize: The decimals kept in the edges, centre and width of each bin.
        roundsizeb: The same for the second metric.
        roundsizec: The same for the third metric.
        ipmbins: The number of IPM bins on the first metric.
        ipmbinsb: The same for the second metric.
        ipmbinsc: The same for the third metric.

    Returns:
        The stageframe, with one row for each stage.
    """
    count = len(as_list(sizes))
    if count == 0:
        raise ArgumentError("sizes must give a size for at least one stage.")
    if sizesc is not None and sizesb is None:
        raise ArgumentError("sizesc is the third size metric. Give sizesb too, or pass these sizes as sizesb.")
    mature = _status(matstatus, count, "matstatus", 1)
    stages = {
        "stage": _names(stagenames, count),
        "repstatus": _status(repstatus, count, "repstatus", 1),
        "obsstatus": _status(obsstatus, count, "obsstatus", 1),
        "propstatus": _status(propstatus, count, "propstatus", 0),
        "immstatus": 1 - mature if immstatus is None else _status(immstatus, count, "immstatus", 0),
        "matstatus": mature,
        "indataset": _status(indataset, count, "indataset", 1),
        "group": _groups(group, count),
        "comments": np.array(per_row("No description" if comments is None else comments, count, "comments"), object),
        **_ages(minage, maxage, count),
        **_metric("a", count, sizes, sizemin, sizemax, binhalfwidth),
        **_metric("b", count, sizesb, sizebmin, sizebmax, binhalfwidthb),
        **_metric("c", count, sizesc, sizecmin, sizecmax, binhalfwidthc),
    }
    stages = with_ipm_bins(stages, {"a": ipmbins, "b": ipmbinsb, "c": ipmbinsc})
    _require_unique(stages["stage"], "stagenames")
    return pd.DataFrame(
        {
            "stage": stages["stage"],
            "size": stages["size_a"],
            **{column: stages[column] for column in ("size_b", "size_c", "min_age", "max_age", *STATUSES)},
            **_bin_columns(stages, "a", roundsize),
            **_bin_columns(stages, "b", roundsizeb),
            **_bin_columns(stages, "c", roundsizec),
            "group": stages["group"],
            "comments": stages["comments"],
        }
    )


def sf_skeleton(stages: int, standard: bool = True) -> pd.DataFrame:
    """Make a stageframe of placeholders, to be filled in by hand.

    Args:
        stages: The number of stages.
        standard: Give the columns of `sf_create`. If false, give those of a LefkoMat's `ahstages`.
    """
    numbers = np.arange(1, whole_number(stages, "stages", minimum=1) + 1)
    names = [f"stage {number}" for number in numbers]
    frame = sf_create(numbers, names, repstatus=0, matstatus=0, immstatus=0, comments=[f"{n} comment" for n in names])
    frame = frame.fillna(0.0).assign(sizebin_min=0.0, sizebin_max=0.0)
    if standard:
        return frame
    frame = frame.rename(columns={column: f"original_{column}" for column in ("size", "size_b", "size_c")})
    frame.insert(0, "stage_id", numbers)
    frame.insert(list(frame.columns).index("indataset"), "entrystage", 0)
    return frame.assign(alive=1, almostborn=0)


def require_stageframe(value: Any, argument: str, columns: Iterable[str] = STATUSES) -> pd.DataFrame:
    """`value`, which must be a table of uniquely named stages that has these columns."""
    frame = require_frame(value, argument)
    absent = [column for column in ("stage", *columns) if column not in frame.columns]
    if absent:
        raise ColumnError(f"{argument} must be a stageframe from sf_create, but has no column {name_some(absent)}.")
    _require_unique([as_label(name) for name in frame["stage"].tolist()], argument)
    return frame


def _require_unique(names: Iterable[str], argument: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise StageError(f"{argument} has more than one stage named {name!r}. Give each stage its own name.")
        seen.add(name)


def _names(stagenames: Names, count: int) -> np.ndarray:
    names = [as_label(name) for name in per_row(stagenames, count, "stagenames")]
    if stagenames is None or len(as_list(stagenames)) != count:
        names = [f"{prefix or 'Stage'}{number}" for number, prefix in enumerate(names, start=1)]
    if "" in names:
        raise StageError(f"stagenames has no name for stage {names.index('') + 1}.")
    return np.array(names, dtype=object)


def _status(value: Numbers, count: int, argument: str, default: int) -> np.ndarray:
    status = numbers_per_row(default if value is None else value, count, argument)
    require_each((status == 0) | (status == 1), status, argument, "0 or 1")
    return status.astype(int)


def _groups(group: Numbers, count: int) -> np.ndarray:
    groups = numbers_per_row(0 if group is None else group, count, "group")
    require_each((groups >= 0) & (groups == np.floor(groups)), groups, "group", "a whole number of at least 0")
    return groups.astype(int)


def _ages(minage: Numbers, maxage: Numbers, count: int) -> Stages:
    youngest, oldest = numbers_per_row(minage, count, "minage"), numbers_per_row(maxage, count, "maxage")
    require_each(~(youngest < 0), youngest, "minage", "at least 0")
    require_each(~(oldest < youngest), oldest, "maxage", "at least minage")
    return {"min_age": youngest, "max_age": oldest}


def _metric(metric: str, count: int, sizes: Numbers, low: Numbers, high: Numbers, halfwidth: Numbers) -> Stages:
    """The typical size, half-width and edges of every stage on one size metric."""
    letter = metric.strip("a")
    names = f"sizes{letter}", f"size{letter}min", f"size{letter}max", f"binhalfwidth{letter}"
    size, lower, upper, half = (
        numbers_per_row(value, count, name) for value, name in zip((sizes, low, high, halfwidth), names, strict=True)
    )
    if letter and np.isnan(size).all():
        if not np.isnan([lower, upper, half]).all():
            raise ArgumentError(f"{names[1]}, {names[2]} and {names[3]} describe {names[0]}, which was not given.")
    elif low is None and high is None:
        require_each(np.isfinite(size), size, names[0], "finite")
        half = np.full(count, 0.5) if halfwidth is None else half
        require_each(half >= 0, half, names[3], "at least 0")
        lower, upper = size - half, size + half
    elif low is None or high is None or halfwidth is not None:
        raise ArgumentError(f"Give both {names[1]} and {names[2]}, or else only {names[3]}.")
    else:
        require_each(np.isfinite(size), size, names[0], "finite")
        require_each(lower <= size, lower, names[1], f"at most the stage's value of {names[0]}")
        require_each(upper >= size, upper, names[2], f"at least the stage's value of {names[0]}")
        half = half if letter else np.full(count, 0.5)  # lefko3's placeholders; the edges are what is read
    return {f"size_{metric}": size, f"min_{metric}": lower, f"max_{metric}": upper, f"half_{metric}": half}


def _bin_columns(stages: Stages, metric: str, decimals: int) -> Stages:
    letter = metric.strip("a")
    decimals = whole_number(decimals, f"roundsize{letter}")
    lower, upper = stages[f"min_{metric}"], stages[f"max_{metric}"]
    measures = {"min": lower, "max": upper, "center": lower + (upper - lower) / 2, "width": upper - lower}
    return {
        f"binhalfwidth{letter}_raw": stages[f"half_{metric}"],
        **{f"sizebin{letter}_{name}": _rounded(values, decimals) for name, values in measures.items()},
    }


def _rounded(values: np.ndarray, decimals: int) -> np.ndarray:
    """The nearer of the two candidates as floats, so that near-ties fall as they do in R."""
    scale = 10.0**decimals
    below, above = np.floor(values * scale) / scale, np.ceil(values * scale) / scale
    with np.errstate(invalid="ignore"):  # an open-ended bin has an infinite edge
        lean = (values - below) - (above - values)
        return np.where((lean < 0) | ((lean == 0) & (np.floor(values * scale) % 2 == 0)), below, above)
