"""Wide field tables, with one row for each individual."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_list, is_missing, name_some, warn, whole_number
from ..errors import ArgumentError, DataWarning
from ._blocks import columns_by_occasion
from ._columns import (
    COVARIATES,
    MEASURES,
    SIZES,
    Column,
    Columns,
    censor_codes,
    is_unset,
    number_individuals,
    read_labels,
    read_variable,
    require_once,
    require_rows,
    with_categories,
)
from ._hfv import TIMES, Rows, hfv_frame
from ._panel import Arrays, Options, Panel, fill_covariates, is_marked, is_measured, measured_states, sighting_span
from ._staging import NOT_ALIVE

_ARGUMENT_OF = {name: f"{name}col" for name in (*MEASURES, *COVARIATES, "juv", "censor", "stage")}
_ARGUMENT_OF |= {name: f"{name}acol" for name in ("alive", "dead", "obs", "nonobs")} | {"xpos": "xcol", "ypos": "ycol"}


def verticalize3(
    data: pd.DataFrame,
    noyears: int,
    firstyear: int = 1,
    popidcol: Column = 0,
    patchidcol: Column = 0,
    individcol: Column = 0,
    blocksize: int | None = None,
    xcol: Columns = 0,
    ycol: Columns = 0,
    juvcol: Columns = 0,
    sizeacol: Columns = None,
    sizebcol: Columns = 0,
    sizeccol: Columns = 0,
    repstracol: Columns = 0,
    repstrbcol: Columns = 0,
    fecacol: Columns = 0,
    fecbcol: Columns = 0,
    indcovacol: Columns = 0,
    indcovbcol: Columns = 0,
    indcovccol: Columns = 0,
    aliveacol: Columns = 0,
    deadacol: Columns = 0,
    obsacol: Columns = 0,
    nonobsacol: Columns = 0,
    censorcol: Columns = 0,
    repstrrel: float = 1,
    fecrel: float = 1,
    stagecol: Columns = 0,
    stageassign: pd.DataFrame | None = None,
    stagesize: str | None = None,
    censorkeep: float | str | None = 0,
    censorRepeat: bool = False,
    censor: bool = False,
    coordsRepeat: bool = False,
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
    """Turn a table with one row for each individual into an hfv frame.

    A column is given by name or by its number from 1; 0 or None means that there is none. For a variable measured on
    each occasion, give its first column and `blocksize`, or a list of all its columns.

    An individual is alive from the first to the last occasion on which it has a size or reproductive structures, and
    on any other occasion that marks it as alive, observed or unobservable, unless it is marked dead there.
    On those other occasions `firstseen`, `lastseen` and the age (before any offset) are 0, as in lefko3.

    Args:
        data: The field table.
        noyears: The number of occasions.
        firstyear: The year of the first.
        popidcol: The population.
        patchidcol: The patch.
        individcol: The identity, which must be unique within a population.
        blocksize: The number of columns from one occasion to the next.
        xcol: The x coordinate.
        ycol: The y coordinate.
        juvcol: Above 0 for a juvenile.
        sizeacol: The main size. Required.
        sizebcol: A second size.
        sizeccol: A third size.
        repstracol: Reproductive structures, such as flowers. Any makes the individual reproductive.
        repstrbcol: A second kind of reproductive structure.
        fecacol: Fecundity, such as fruits or eggs.
        fecbcol: A second measure of fecundity.
        indcovacol: An individual covariate, as numbers, text or categories. One that stands outside the blocks holds
            on every occasion.
        indcovbcol: A second covariate.
        indcovccol: A third covariate.
        aliveacol: Above 0 if known to be alive.
        deadacol: Above 0 if known to be dead.
        obsacol: Above 0 if observed, whatever its size. With this column, sizes may be negative.
        nonobsacol: Above 0 if alive but unobservable, as in dormancy.
        censorcol: Marks the records to keep or drop.
        repstrrel: The worth of one `repstrbcol` in units of `repstracol`.
        fecrel: The worth of one `fecbcol` in units of `fecacol`.
        stagecol: Stage names, used in place of assigning stages. They are checked against `stageassign` if given.
        stageassign: The stageframe by which to assign stages.
        stagesize: The sizes that the stageframe's metrics stand for, in order: "sizea", "sizeb", "sizec", "sizeab",
            "sizeac", "sizebc", "sizeabc", or "sizeadded" for their sum.
        censorkeep: The value of `censorcol` to keep; None keeps empty cells.
        censorRepeat: Whether `censorcol` recurs in each block.
        censor: Drop each row that has a censored record at t-1, t or t+1.
        coordsRepeat: Whether `xcol` and `ycol` recur in each block.
        spacing: Add `density`, the number of other living individuals closer than this.
        NAas0: Write missing sizes, reproductive structures, fecundities and covariates with decimals as 0.
        NRasRep: Assign stages without regard to reproductive status.
        NOasObs: Assign stages without regard to observation status.
        prebreeding: Whether the census comes before breeding, so that ages start at 1.
        age_offset: A number added to every age.
        reduce: Leave out the measurements that never vary.
        a2check: For inspection only: keep the rows of individuals not alive at t, and give the stage "NoMatch" where
            there would be a StageError.
        quiet: Give no warnings.

    Returns:
        One row for each individual and occasion t, by year and then in the table's order. A column's digit says its
        time: 1 is t-1, 2 is t, and 3 is t+1.

    Raises:
        StageError: A record fits no stage, or more than one.
        DataError: An identity is repeated, or a measurement is negative.
    """
    given = dict(locals())
    shape = len(require_rows(data)), whole_number(noyears, "noyears", minimum=2)
    if all(is_unset(column) for column in as_list(sizeacol)):
        raise ArgumentError("verticalize3 needs sizeacol, the column of the main size.")
    columns = columns_by_occasion(
        data,
        {variable: (argument, given[argument]) for variable, argument in _ARGUMENT_OF.items()},
        shape[1],
        0 if is_missing(blocksize) else whole_number(blocksize, "blocksize"),
        [
            name
            for name, repeats in (("xpos", coordsRepeat), ("ypos", coordsRepeat), ("censor", censorRepeat))
            if not (repeats and blocksize)
        ],
        quiet,
    )
    options = Options.from_arguments(given, columns)
    rows = _rows(data, shape, given)
    records = {name: read_variable(data, name, names, "obs" in columns) for name, names in columns.items()}
    before: dict[str, Any] = {"matstatus": True, "stage": NOT_ALIVE}
    before |= {name: np.nan for name in COVARIATES if name in records and not is_measured(records[name])}
    keep = np.nan
    if "censor" in records:
        records["censor"], keep = censor_codes(records["censor"], censorkeep, censor)
        before["censor"] = float(keep == 0 and not (censor and is_missing(censorkeep)))
    panel = _panel(records, shape, whole_number(firstyear, "firstyear"), before, options)
    return with_categories(hfv_frame(panel, rows, options, keep, censored_at=TIMES), data, columns)


def _rows(data: pd.DataFrame, shape: tuple[int, int], given: dict[str, Any]) -> Rows:
    labels = {name: read_labels(data, given[f"{name}col"], f"{name}col") for name in ("popid", "patchid", "individ")}
    if labels["individ"] is not None:
        require_once(number_individuals(labels["individ"], labels["popid"], given["quiet"]), labels["individ"])
    occasion, individual = np.indices((shape[1] - 1, shape[0])).reshape(2, -1)
    return Rows(individual, occasion, source=individual, rowid=individual + 1, labels=labels)


def _panel(records: Arrays, shape: tuple[int, int], first_year: int, before: dict[str, Any], options: Options) -> Panel:
    states = measured_states(records, shape, options)
    observed = (states["sizeadded"] > 0) | is_marked(records, "obs", shape)
    if options.staging and options.staging.sizeless_breeders:
        observed |= states["repstatus"]
    seen = np.any([is_marked(records, name, shape) for name in (*SIZES, "repstra", "repstrb")], axis=0)
    # A negative log size is a sighting too.
    seen |= observed & np.any([records[name] < 0 for name in SIZES if name in records], axis=0)
    first, last, spanned = sighting_span(seen)
    dead = is_marked(records, "dead", shape)
    known = observed | is_marked(records, "nonobs", shape) | is_marked(records, "alive", shape)
    states |= {"obsstatus": observed, "matstatus": ~states["juvgiven"], "alive": spanned | (known & ~dead)}
    if "stage" in records:
        states["stage"] = records["stage"]
    fill_covariates(states, options.missing_as_zero)
    revived = np.flatnonzero((spanned & dead).any(axis=1))
    if revived.size and not options.quiet:
        warn(
            f"Rows {name_some(revived + 1)} (counted from 1) are marked dead on an occasion, but have a size then or "
            "later. They are taken to be alive until last seen.",
            DataWarning,
        )
    return Panel(first_year, states, first, last, before)
