"""Long field tables, with one row for each individual and year."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import column_name, name_some, numeric_column, warn
from ..errors import ArgumentError, DataError, DataWarning
from ._columns import (
    COVARIATES,
    MEASURES,
    SIZES,
    Column,
    censor_codes,
    is_unset,
    number_individuals,
    read_labels,
    read_variable,
    require_once,
    require_rows,
    with_categories,
)
from ._hfv import NOT_OBSERVED, Rows, hfv_frame
from ._panel import Arrays, Options, Panel, fill_covariates, is_marked, is_measured, measured_states, sighting_span
from ._staging import NOT_ALIVE

_PAIRED = (*MEASURES, *COVARIATES, "alive", "dead", "obs", "nonobs", "stage", "juv")
_ARGUMENTS_OF = {name: (f"{name}2col", f"{name}3col") for name in _PAIRED}
_UNPAIRED = {"xpos": "xcol", "ypos": "ycol", "censor": "censorcol"}
_SIGNS_OF_LIFE = (*SIZES, "repstra", "repstrb", "alive", "dead", "obs", "nonobs", "stage")
_STAGE_TRAITS = (*SIZES, "repstra", "repstrb", "juv", "stage")


def historicalize3(
    data: pd.DataFrame,
    popidcol: Column = 0,
    patchidcol: Column = 0,
    individcol: Column = None,
    year2col: Column = 0,
    year3col: Column = 0,
    xcol: Column = 0,
    ycol: Column = 0,
    sizea2col: Column = 0,
    sizea3col: Column = 0,
    sizeb2col: Column = 0,
    sizeb3col: Column = 0,
    sizec2col: Column = 0,
    sizec3col: Column = 0,
    repstra2col: Column = 0,
    repstra3col: Column = 0,
    repstrb2col: Column = 0,
    repstrb3col: Column = 0,
    feca2col: Column = 0,
    feca3col: Column = 0,
    fecb2col: Column = 0,
    fecb3col: Column = 0,
    indcova2col: Column = 0,
    indcova3col: Column = 0,
    indcovb2col: Column = 0,
    indcovb3col: Column = 0,
    indcovc2col: Column = 0,
    indcovc3col: Column = 0,
    alive2col: Column = 0,
    alive3col: Column = 0,
    dead2col: Column = 0,
    dead3col: Column = 0,
    obs2col: Column = 0,
    obs3col: Column = 0,
    nonobs2col: Column = 0,
    nonobs3col: Column = 0,
    repstrrel: float = 1,
    fecrel: float = 1,
    stage2col: Column = 0,
    stage3col: Column = 0,
    juv2col: Column = 0,
    juv3col: Column = 0,
    stageassign: pd.DataFrame | None = None,
    stagesize: str | None = None,
    censor: bool = False,
    censorcol: Column = 0,
    censorkeep: float | str | None = 0,
    spacing: float | None = None,
    NAas0: bool = False,
    NRasRep: bool = False,
    NOasObs: bool = False,
    prebreeding: bool = True,
    age_offset: float = 0,
    reduce: bool = True,
    a2check: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Turn a table with one row for each individual and year into an hfv frame.

    A column is given by name or by its number from 1; 0 or None means that there is none. Arguments with a 2 name the
    state at t, and those with a 3 the state at t+1. The state at t+1 is read from the individual's next row, and from
    the "3" columns where it has no such row. A year with no row, between two sightings, is spent alive and unobserved.

    Without "3" columns nothing is known of the year after the last, so the last year's rows have `alive3 = 0`. A
    DataWarning says so: drop them before estimating survival.

    Args:
        data: The field table.
        popidcol: The population.
        patchidcol: The patch.
        individcol: The identity, which must be unique within a population and year. Required.
        year2col: The year t, in whole numbers without gaps.
        year3col: The year t+1. At least one of the two is required.
        xcol: The x coordinate.
        ycol: The y coordinate.
        sizea2col: The main size.
        sizea3col: The same at t+1.
        sizeb2col: A second size.
        sizeb3col: The same at t+1.
        sizec2col: A third size.
        sizec3col: The same at t+1.
        repstra2col: Reproductive structures, such as flowers. Any makes the individual reproductive.
        repstra3col: The same at t+1.
        repstrb2col: A second kind of reproductive structure.
        repstrb3col: The same at t+1.
        feca2col: Fecundity, such as fruits or eggs.
        feca3col: The same at t+1.
        fecb2col: A second measure of fecundity.
        fecb3col: The same at t+1.
        indcova2col: An individual covariate, as numbers, text or categories.
        indcova3col: The same at t+1.
        indcovb2col: A second covariate.
        indcovb3col: The same at t+1.
        indcovc2col: A third covariate.
        indcovc3col: The same at t+1.
        alive2col: Above 0 if known to be alive.
        alive3col: The same at t+1.
        dead2col: Above 0 if dead, and 0 if known to be alive.
        dead3col: The same at t+1.
        obs2col: Above 0 if observed. Without it, an individual with a size or reproductive structures is observed.
        obs3col: The same at t+1.
        nonobs2col: Above 0 if alive but unobservable, as in dormancy.
        nonobs3col: The same at t+1.
        repstrrel: The worth of one `repstrb` in units of `repstra`.
        fecrel: The worth of one `fecb` in units of `feca`.
        stage2col: Stage names, used in place of assigning stages. They are checked against `stageassign` if given.
        stage3col: The same at t+1.
        juv2col: Above 0 for a juvenile.
        juv3col: The same at t+1.
        stageassign: The stageframe by which to assign stages.
        stagesize: The sizes that the stageframe's metrics stand for; see `verticalize3`.
        censor: Drop the transitions that start from a row marked in `censorcol`.
        censorcol: Marks the rows to keep or drop.
        censorkeep: The value of `censorcol` to keep; None keeps empty cells.
        spacing: Add `density`, the number of other living individuals closer than this.
        NAas0: Write missing sizes, reproductive structures and fecundities as 0. Covariates with decimals
            become 0 in the years that have no row.
        NRasRep: Assign stages without regard to reproductive status.
        NOasObs: Assign stages without regard to observation status.
        prebreeding: Whether the census comes before breeding, so that ages start at 1.
        age_offset: A number added to every age.
        reduce: Leave out the measurements that never vary.
        a2check: For inspection only: keep the rows of individuals not alive at t, and give the stage "NoMatch" where
            there would be a StageError.
        quiet: Give no warnings.

    Returns:
        The columns of `verticalize3`, sorted by population, identity and year. `rowid` is the
        position in `data`, from 0; it is 0 too for a year without a row.

    Raises:
        StageError: A record fits no stage, or more than one.
        DataError: An identity is repeated within a year, a year is missing, or a measurement is negative.
    """
    given = dict(locals())
    require_rows(data)
    labels = {name: read_labels(data, given[f"{name}col"], f"{name}col") for name in ("popid", "patchid", "individ")}
    if labels["individ"] is None:
        raise ArgumentError("historicalize3 needs individcol, the column of identities.")
    columns = _columns(data, given)
    options = Options.from_arguments(given, columns)
    years = _years(data, year2col, year3col)
    individual, occasion = number_individuals(labels["individ"], labels["popid"], quiet), years - years.min()
    source = np.full((individual.max() + 1, occasion.max() + 2), -1)
    require_once(individual * source.shape[1] + occasion, labels["individ"], years)
    source[individual, occasion] = np.arange(len(data))

    values = {name: read_variable(data, name, names, "obs" in columns) for name, names in columns.items()}
    keep = np.nan
    if "censor" in values:
        values["censor"], keep = censor_codes(values["censor"], censorkeep, censor)
    if not quiet:
        _warn_of_last_year(data, given, columns, int(years.max()))
    panel = _panel(values, source, int(years.min()), keep, options)
    hfv = hfv_frame(panel, _rows(source, panel.states["alive"], labels), options, keep, censored_at=(2,))
    return with_categories(hfv, data, columns)


def year_of_unknown_fates(data: pd.DataFrame, given: Mapping[str, Any]) -> int | None:
    """The last year, if these arguments of `historicalize3` name no column that says who outlived it."""
    if any(not is_unset(given.get(f"{name}3col")) for name in _SIGNS_OF_LIFE):
        return None
    return int(_years(data, given.get("year2col"), given.get("year3col")).max())


def unknown_fates_warning(year: int) -> str:
    return (
        f"No column gives the state at t+1, so everyone alive in {year} appears to die (alive3 = 0). Drop the rows "
        f"with year2 = {year} before estimating survival or building matrices."
    )


def _warn_of_last_year(data: pd.DataFrame, given: dict[str, Any], columns: dict[str, list[Any]], year: int) -> None:
    if year_of_unknown_fates(data, given) is not None:
        warn(unknown_fates_warning(year), DataWarning)
    elif lacking := [f"{name}3col" for name in _STAGE_TRAITS if len(columns.get(name, ())) == 1]:
        warn(f"Without {name_some(lacking)}, those values are taken to be 0 or empty in {year + 1}.", DataWarning)


def _columns(data: pd.DataFrame, given: dict[str, Any]) -> dict[str, list[Any]]:
    """For each variable that was given, its column at t and perhaps at t+1."""
    columns = {}
    for variable, arguments in (_ARGUMENTS_OF | {name: (argument,) for name, argument in _UNPAIRED.items()}).items():
        names = [column_name(data, given[name], name) for name in arguments if not is_unset(given[name])]
        if names and is_unset(given[arguments[0]]):
            raise ArgumentError(f"{arguments[-1]} needs {arguments[0]}, the same variable at time t.")
        if names:
            columns[variable] = names
    return columns


def _years(data: pd.DataFrame, year2col: Column, year3col: Column) -> np.ndarray:
    readings = []
    for argument, column, lead in (("year2col", year2col, 0), ("year3col", year3col, 1)):
        if not is_unset(column):
            name = column_name(data, column, argument)
            years = numeric_column(data, name) - lead
            for row in np.flatnonzero(~np.isfinite(years) | (years != np.round(years)))[:1]:
                raise DataError(f"Column {name!r} needs a whole year in row {row + 1} (counted from 1).")
            readings.append(years.astype(np.int64))
    if not readings:
        raise ArgumentError("historicalize3 needs year2col or year3col.")
    for row in np.flatnonzero(readings[0] != readings[-1])[:1]:
        raise DataError(f"In row {row + 1} (counted from 1), year3col is not the year after year2col.")
    distinct = np.unique(readings[0])
    if (gaps := distinct[:-1][np.diff(distinct) > 1]).size:
        raise DataError(
            f"No row has the year after {name_some(gaps)}, so every individual would seem dormant then. Correct the "
            "years, number the occasions 1, 2, 3 and so on, or treat each unbroken run of years separately."
        )
    return readings[0]


def _spread(values: np.ndarray, source: np.ndarray, blank: Any) -> np.ndarray:
    """A variable by individual and occasion: from that year's row, else from the t+1 column of the row before."""
    spread = np.where(source >= 0, values[source, 0], blank)
    if values.shape[1] == 2:
        foretold = (source[:, 1:] < 0) & (source[:, :-1] >= 0)
        spread[:, 1:][foretold] = values[source[:, :-1][foretold], 1]
    return spread


def _latest(source: np.ndarray) -> np.ndarray:
    """For each occasion, the individual's most recent row; before it has one, its first."""
    present = source >= 0
    occasions = np.where(present, np.arange(source.shape[1]), present.argmax(axis=1)[:, None])
    return np.take_along_axis(source, np.maximum.accumulate(occasions, axis=1), axis=1)


def _panel(values: Arrays, source: np.ndarray, first_year: int, keep: float, options: Options) -> Panel:
    shape = source.shape[0], source.shape[1]
    blanks = dict.fromkeys(MEASURES, 0.0) | {"censor": np.nan_to_num(keep)}
    records = {name: _spread(columns, source, blanks.get(name, np.nan)) for name, columns in values.items()}
    gap = (source < 0) & (np.arange(shape[1]) < shape[1] - 1)
    for name in records.keys() & set(MEASURES):  # as in lefko3, a year without a row has no blanks, unless it is last
        records[name] = np.where(gap, np.nan_to_num(records[name]), records[name])
    latest = _latest(source)
    records |= {name: values[name][latest, 0] for name in ("xpos", "ypos") if name in values}
    states = measured_states(records, shape, options)
    named = ~pd.isna(records["stage"]) & (records["stage"] != NOT_ALIVE) if "stage" in records else False
    measured = (states["sizeadded"] > 0) | states["repstatus"]
    dead, hidden = is_marked(records, "dead", shape), is_marked(records, "nonobs", shape)
    named = named & ~dead & (records.get("alive", np.nan) != 0)
    observed = measured
    if "obs" in records:
        observed = np.where(np.isnan(records["obs"]) & (source < 0), measured, records["obs"] > 0)
    if not any(name in records for name in (*SIZES, "repstra", "repstrb", "obs")):
        observed = observed | named
    observed = observed & ~hidden
    first, last, spanned = sighting_span(measured | observed)
    known = hidden | is_marked(records, "alive", shape) | (records.get("dead", np.nan) == 0)
    alive = spanned | (known & ~dead)
    states |= {"obsstatus": observed, "alive": alive, "matstatus": _maturity(states["juvgiven"], source)}
    if "stage" in records:
        states["stage"] = np.where(alive, np.where(named, records["stage"], NOT_OBSERVED), NOT_ALIVE)
    fill_covariates(states, options.missing_as_zero & (source < 0))
    before = {"stage": NOT_ALIVE, "censor": blanks["censor"] if "censor" in values else 0}
    before |= {name: np.nan for name in COVARIATES if name in values and not is_measured(states[name])}
    before |= {name: states[name][:, 0] for name in ("xpos", "ypos") if name in values}
    return Panel(first_year, states, first, last, before)


def _maturity(juvenile: np.ndarray, source: np.ndarray) -> np.ndarray:
    """From its first row on, an individual is mature unless it is marked as a juvenile."""
    return np.logical_or.accumulate(source >= 0, axis=1) & ~juvenile


def _rows(source: np.ndarray, alive: np.ndarray, labels: dict[str, pd.Series | None]) -> Rows:
    individual, occasion = np.nonzero(((source >= 0) | alive)[:, :-1])
    own = source[individual, occasion]
    return Rows(individual, occasion, _latest(source)[individual, occasion], np.maximum(own, 0), labels, unlabelled="0")
