"""Tables of density dependence, on matrix cells and on vital rates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, is_missing, warn, whole_number
from ...errors import ArgumentError, DataWarning, StageError
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ...stages._statespace import NEWBORN_PRIOR
from ...vitalrates._rates import RATES
from ._arguments import numbers, recycled, table_columns
from ._functions import Style, style_code
from ._states import Ages, Stages, StateFinder

Codes = int | str | Sequence[int | str] | None
Numbers = float | Sequence[float] | None

_SURVIVAL, _FECUNDITY = 1, 2
_PLACE = ("stage3", "stage2", "stage1", "age2")
_DEFAULTS = {"style": 1, "time_delay": 1, "alpha": 1.0, "beta": 1.0, "gamma": 0.0, "type": 1, "type_t12": 1}
_RATE_COLUMNS = ("density_yn", "style", "time_delay", "alpha", "beta")
_CELL_STYLES = list(Style)[1:]
_RATE_STYLES = list(Style)[:5]


@dataclass(frozen=True, eq=False)
class CellRules:
    """A density table with one entry for each matrix cell that a row of it names. All fields have one length."""

    row: np.ndarray
    column: np.ndarray
    style: np.ndarray
    delay: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    gamma: np.ndarray
    is_survival: np.ndarray


@dataclass(frozen=True)
class RateRule:
    """The density dependence of one vital rate."""

    rate: str
    style: int
    delay: int
    alpha: float
    beta: float


def density_input(
    mpm: LefkoMat | LefkoMatList,
    stage3: Stages = None,
    stage2: Stages = None,
    stage1: Stages = None,
    age2: Ages = None,
    style: Codes = None,
    time_delay: int | Sequence[int] | None = None,
    alpha: Numbers = None,
    beta: Numbers = None,
    gamma: Numbers = None,
    type: Codes = None,
    type_t12: Codes = None,
) -> pd.DataFrame:
    """List the matrix cells that depend on population size N, and how.

    Styles 1 to 4 multiply a cell by α exp(-βN) ("ricker"), α / (1 + βN) ("beverton"), 1 / (1 + exp(αN + β)) ("usher")
    or 1 - N/α ("logistic"). Style 5 ("additive") sets the number in `stage3` to β(α - N), but to at least γ and to
    no more than the room left under α. Style 6 ("absolute") leaves that number as projected, but raises it to γ, and
    cuts it to the room left under α if α > β. Each argument takes one value, or one for each transition.

    Args:
        mpm: Matrices with the states to be projected.
        stage3: The next stages: names, shorthands such as "rep", or rows of `mpm.ahstages` counted from 1.
        stage2: The current stages.
        stage1: The previous stages, for historical matrices.
        age2: The current ages, by default all. For a Leslie matrix, these may be given in place of stages.
        style: The function, by number or name. By default 1.
        time_delay: 1 (the default) takes N at the start of the step, 2 a step earlier, and so on. A cell is
            unchanged until the projection reaches back that far.
        alpha: α, by default 1. It is the carrying capacity in styles 4 to 6.
        beta: β, by default 1. In the logistic function, any value above 0 stops the factor from falling below 0.
        gamma: γ, by default 0.
        type: 1 or "S" (the default) for survival, 2 or "F" for fecundity. It decides the limits that `substoch` sets,
            and the destination where newborns have states of their own. A cell that holds both is scaled as a whole.
        type_t12: Likewise for the step from `stage1` to `stage2`. In the deVries format, 2 means a newborn.

    Returns:
        A table for `density`, with shorthands expanded and a column for each argument after `mpm`.
    """
    finder = StateFinder.of(mpm)
    if (is_missing(stage3) or is_missing(stage2)) and (finder.space.kind != "leslie" or is_missing(age2)):
        raise ArgumentError("Give stage3 and stage2, or age2 for a Leslie matrix.")
    given = (stage3, stage2, stage1, age2, style, time_delay, alpha, beta, gamma, type, type_t12)
    columns = recycled(dict(zip((*_PLACE, *_DEFAULTS), given, strict=True)))
    settings = _cell_settings(columns)
    places = [
        (*place, number)
        for number, row in enumerate(zip(*(columns[name] for name in _PLACE), settings["type"], strict=True))
        for place in _expanded(finder, *row)
    ]
    table = pd.DataFrame(places, columns=[*_PLACE, "source"])
    sources = table.pop("source").to_numpy()
    table = table.assign(**{name: values[sources] for name, values in settings.items()})
    cell_rules(table, finder)
    if table.duplicated([*_PLACE, "type", "type_t12"]).any():
        warn("Some transitions are listed more than once. Their density factors are multiplied.", DataWarning)
    return table


def density_vr(
    density_yn: Sequence[bool] = (False,) * 14,
    style: Sequence[int | str] = (0,) * 14,
    time_delay: Sequence[int] = (1,) * 14,
    alpha: Sequence[float] = (0,) * 14,
    beta: Sequence[float] = (0,) * 14,
) -> pd.DataFrame:
    """Say which vital rates depend on population size in `f_projection3`, and how.

    Each argument has 14 values, or one for all. The rates are survival, observation, the three sizes, reproductive
    status and fecundity; then juvenile survival, observation, three sizes, reproductive status and maturity.

    Args:
        density_yn: Whether each rate depends on density.
        style: The factor on each rate: 0 for none, or styles 1 to 4 of `density_input`, by number or name.
        time_delay: 1 takes N one step before the start of the step, which is a step earlier than in `density_input`.
            N counts as 1 until the projection reaches back that far.
        alpha: α of each function.
        beta: β of each function.

    Returns:
        A table for the `density_vr` argument, with `vital_rate` and a column for each argument.
    """
    given = dict(zip(_RATE_COLUMNS, (density_yn, style, time_delay, alpha, beta), strict=True))
    names = [rate.suite_name for rate in RATES]
    return pd.DataFrame({"vital_rate": names, **_rate_settings(recycled(given, len(RATES)), names)})


def cell_rules(density: Any, finder: StateFinder) -> CellRules:
    """The cells that a table from `density_input` names. Cells that a reduced matrix lacks are left out."""
    columns = table_columns(density, (*_PLACE, *_DEFAULTS), "density", "density_input")
    settings, space = _cell_settings(columns), finder.space
    destinations = {_SURVIVAL: space.survivor_rows(), _FECUNDITY: space.newborn_rows()}
    cells: dict[tuple[Any, ...], tuple[int, int, int]] = {}
    for number, (stage3, stage2, stage1, age2) in enumerate(zip(*(columns[name] for name in _PLACE), strict=True)):
        newborn = space.kind == "devries" and settings["type_t12"][number] == _FECUNDITY
        sources = finder.states(stage2, NEWBORN_PRIOR if newborn else stage1, age2, "density: ")
        stages = finder.stages(stage3, "density: stage3")
        for source, stage in product(sources, stages[stages < space.stage_count]):
            row = stage if space.kind == "leslie" else destinations[settings["type"][number]][source, stage]
            # Newborns of all parents share one state, so rows that differ only in stage1 count once.
            identity = tuple(values[number] for values in settings.values()) if newborn else number
            if row >= 0:
                cells[row, source, identity] = (row, source, number)
    if not cells:
        raise StageError("density names no transition that these matrices have. Check its stages, ages and type.")
    row, column, origin = np.array(list(cells.values())).T
    chosen = (settings[name][origin] for name in ("style", "time_delay", "alpha", "beta", "gamma"))
    return CellRules(row, column, *chosen, is_survival=settings["type"][origin] == _SURVIVAL)  # type: ignore[misc]


def rate_rules(table: Any) -> list[RateRule]:
    """The density-dependent rates in a table from `density_vr`, matched by name."""
    columns = table_columns(table, ("vital_rate", *_RATE_COLUMNS), "density_vr", "density_vr")
    names, short_names = columns["vital_rate"], {rate.suite_name: rate.name for rate in RATES}
    if len(set(names)) < len(names) or not short_names.keys() >= set(names):
        raise ArgumentError(f"density_vr must name each vital_rate at most once, among {', '.join(short_names)}.")
    rows = zip(names, *(values.tolist() for values in _rate_settings(columns, names).values()), strict=True)
    return [RateRule(short_names[name], *rest) for name, used, *rest in rows if used]


def _expanded(
    finder: StateFinder, stage3: Any, stage2: Any, stage1: Any, age2: Any, kind: int
) -> Iterator[tuple[Any, ...]]:
    """One row with its shorthands spelled out."""
    space, names = finder.space, finder.stage_names
    finder.check_parts(stage1, age2)
    age = np.nan if as_label(age2).lower() in ("", "all") else finder.ages(age2, "age2")[0]
    if space.kind == "leslie" and is_missing(stage3):
        rows = space.survivor_rows() if kind == _SURVIVAL else space.newborn_rows()
        for source in finder.states(stage2, None, age2):
            for stage in np.flatnonzero(rows[source] >= 0):
                yield names[stage], names[source], None, age
        return
    previous = [None] if space.before is None else names[finder.previous_stages(stage1, "stage1")]
    current, following = names[finder.stages(stage2, "stage2")], names[finder.stages(stage3, "stage3")]
    for before, now, after in product(previous, current, following):
        yield after, now, before, age


def _cell_settings(columns: Mapping[str, list[Any]]) -> dict[str, np.ndarray]:
    filled = {
        name: [default if is_missing(value) else value for value in columns[name]]
        for name, default in _DEFAULTS.items()
    }
    settings = {
        "style": np.array([style_code(value, _CELL_STYLES, "style") for value in filled["style"]]),
        **{name: numbers(filled[name], name) for name in ("alpha", "beta", "gamma")},
        "time_delay": np.array([whole_number(value, "time_delay", 1) for value in filled["time_delay"]]),
        **{name: np.array([_type_code(value, name) for value in filled[name]]) for name in ("type", "type_t12")},
    }
    _check_capacity(settings["style"], settings["alpha"])
    return settings


def _rate_settings(columns: Mapping[str, list[Any]], names: Sequence[str]) -> dict[str, np.ndarray]:
    if any(is_missing(value) or value not in (0, 1) for value in columns["density_yn"]):
        raise ArgumentError("density_yn must hold True or False for each vital rate.")
    used = np.array(columns["density_yn"], dtype=bool)
    styles = np.array([style_code(value, _RATE_STYLES, "style") for value in columns["style"]])
    if (unstyled := used & (styles == Style.NONE)).any():
        raise ArgumentError(f"density_yn is True for {names[unstyled.argmax()]}, but its style is 0. Choose 1 to 4.")
    delays = np.array([whole_number(value, "time_delay", 1) for value in columns["time_delay"]])
    settings = {"density_yn": used, "style": styles, "time_delay": delays}
    for name in ("alpha", "beta"):
        pairs = zip(columns[name], used, strict=True)
        settings[name] = numbers([0 if is_missing(value) and not needed else value for value, needed in pairs], name)
    _check_capacity(styles[used], settings["alpha"][used])
    return settings


def _check_capacity(styles: np.ndarray, alpha: np.ndarray) -> None:
    if (alpha[styles == Style.LOGISTIC] <= 0).any():
        raise ArgumentError("alpha is the carrying capacity in the logistic function, and must be above 0.")


def _type_code(value: Any, argument: str) -> int:
    code = {"1": 1, "s": 1, "survival": 1, "2": 2, "f": 2, "fecundity": 2}.get(as_label(value).lower())
    if code is None:
        raise ArgumentError(f"{argument} holds {value!r}. Give 1 or 'S' for survival, or 2 or 'F' for fecundity.")
    return code
