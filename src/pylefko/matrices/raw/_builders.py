"""The four builders of raw matrices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import pandas as pd

from ..._checks import choose
from ..._compat import Compat
from ...census._columns import Column, Columns
from ...stages._statespace import Kind
from .._lefkomat import LefkoMat, LefkoMatList
from .._storage import Matrix
from ._counting import raw_matrices

Census: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame]
Labels: TypeAlias = str | float | Iterable[str | float] | None


def rlefko2(
    data: Census,
    stageframe: pd.DataFrame,
    year: Labels = "all",
    pop: Labels = None,
    patch: Labels = None,
    censor: bool = False,
    stages: Columns = None,
    alive: Columns = ("alive3", "alive2"),
    obsst: Columns = None,
    size: Columns = ("sizea3", "sizea2"),
    sizeb: Columns = None,
    sizec: Columns = None,
    repst: Columns = ("repstatus3", "repstatus2"),
    matst: Columns = ("matstatus3", "matstatus2"),
    fec: Columns = ("feca3", "feca2"),
    supplement: pd.DataFrame | None = None,
    repmatrix: Matrix | None = None,
    overwrite: pd.DataFrame | None = None,
    yearcol: Column = None,
    popcol: Column = None,
    patchcol: Column = None,
    indivcol: Column = None,
    censorcol: Column = None,
    censorkeep: float | str | None = 0,
    NRasRep: bool = False,
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    initial_nan: bool = False,
    sparse_output: bool = False,
    *,
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Build ahistorical matrices by counting the transitions in a census.

    U[i, j] is the share of the individuals in stage j at t that are in stage i at t+1. F[i, j] is the mean fecundity
    of reproductive stage j, times its multiplier into stage i. A stage with no individual in a year has a zero column.
    Arguments that name several columns list them for t+1 and t, in that order.

    Args:
        data: An hfv frame, or the replicates from `bootstrap3`.
        stageframe: The stages, from `sf_create`.
        year: The years t to build, or "all".
        pop: The populations to build, or "all". With neither this nor `popcol`, populations are pooled.
        patch: The patches to build, or "all". With neither this nor `patchcol`, patches are pooled.
        censor: Keep only the rows in which `censorcol` holds `censorkeep`.
        stages: The columns of stage names. Without them the frame's own stages are used; if it has none, they are
            assigned from the stageframe.
        alive: The columns that hold 1 for the living.
        obsst: The columns of observation status, for assigning stages; by default the frame's `obsstatus`.
        size: The columns of the main size, for assigning stages.
        sizeb: The columns of a second size; by default the frame's `sizeb`, if the stageframe has that metric.
        sizec: The same for a third size.
        repst: The columns of reproductive status, for assigning stages.
        matst: The columns of maturity, for assigning stages.
        fec: The columns of fecundity. A missing value counts as 0.
        supplement: Transitions to set, copy, shift or scale, from `supplemental`.
        repmatrix: Multipliers that turn the fecundity of a stage (column) into offspring in a stage (row).
        overwrite: Further changes, from `overwrite`.
        yearcol: The column of years t; "year2" by default.
        popcol: The column of populations; "popid" if only `pop` is given.
        patchcol: The column of patches; "patchid" if only `patch` is given.
        indivcol: The column of identities, counted for `dataqc`; "individ" by default.
        censorcol: The column that marks rows to keep.
        censorkeep: The value to keep; None keeps empty cells.
        NRasRep: Assign stages without regard to reproductive status.
        reduce: Drop the states whose row and column are zero in every matrix.
        simple: Store only U and F, and add them up when A is read.
        err_check: Keep the rows used in `data`, and each matrix's counts by state in `prob_out`.
        initial_nan: Write NaN, not 0, in each cell that neither the census nor the supplement gives.
        sparse_output: Return sparse arrays, however small the matrices.
        compat: "lefko3" applies the supplement as lefko3 6.7.3 does in raw matrices: it multiplies before it adds an
            offset, and ignores a given rate's multiplier and a proxy's offset.

    Returns:
        One matrix for each population, patch and year that has records; for replicates, a LefkoMatList.
    """
    return raw_matrices("stage", {"fectime": 2} | locals())


def rlefko3(
    data: Census,
    stageframe: pd.DataFrame,
    year: Labels = "all",
    pop: Labels = None,
    patch: Labels = None,
    censor: bool = False,
    stages: Columns = None,
    alive: Columns = ("alive3", "alive2", "alive1"),
    obsst: Columns = None,
    size: Columns = ("sizea3", "sizea2", "sizea1"),
    sizeb: Columns = None,
    sizec: Columns = None,
    repst: Columns = ("repstatus3", "repstatus2", "repstatus1"),
    matst: Columns = ("matstatus3", "matstatus2", "matstatus1"),
    fec: Columns = ("feca3", "feca2", "feca1"),
    supplement: pd.DataFrame | None = None,
    repmatrix: Matrix | None = None,
    overwrite: pd.DataFrame | None = None,
    yearcol: Column = None,
    popcol: Column = None,
    patchcol: Column = None,
    indivcol: Column = None,
    censorcol: Column = None,
    censorkeep: float | str | None = 0,
    NRasRep: bool = False,
    format: str = "ehrlen",
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    initial_nan: bool = False,
    sparse_output: bool = False,
    *,
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Build historical matrices by counting the transitions in a census.

    A state is a pair of stages, at t and t-1, so the first year has no matrix. Individuals that are new at t count
    only through a supplement's "NotAlive" proxies. Arguments that name several columns list them for t+1, t and t-1.

    Args:
        data: An hfv frame, or the replicates from `bootstrap3`.
        stageframe: The stages, from `sf_create`.
        year: The years t to build, or "all".
        pop: The populations to build, or "all". With neither this nor `popcol`, populations are pooled.
        patch: The patches to build, or "all". With neither this nor `patchcol`, patches are pooled.
        censor: Keep only the rows in which `censorcol` holds `censorkeep`.
        stages: The columns of stage names. Without them the frame's own stages are used; if it has none, they are
            assigned from the stageframe.
        alive: The columns that hold 1 for the living.
        obsst: The columns of observation status, for assigning stages; by default the frame's `obsstatus`.
        size: The columns of the main size, for assigning stages.
        sizeb: The columns of a second size; by default the frame's `sizeb`, if the stageframe has that metric.
        sizec: The same for a third size.
        repst: The columns of reproductive status, for assigning stages.
        matst: The columns of maturity, for assigning stages.
        fec: The columns of fecundity. A missing value counts as 0.
        supplement: Transitions to set, copy, shift or scale, from `supplemental`.
        repmatrix: Multipliers that turn the fecundity of a stage (column) into offspring in a stage (row).
        overwrite: Further changes, from `overwrite`.
        yearcol: The column of years t; "year2" by default.
        popcol: The column of populations; "popid" if only `pop` is given.
        patchcol: The column of patches; "patchid" if only `patch` is given.
        indivcol: The column of identities, counted for `dataqc`; "individ" by default.
        censorcol: The column that marks rows to keep.
        censorkeep: The value to keep; None keeps empty cells.
        NRasRep: Assign stages without regard to reproductive status.
        format: "ehrlen", or "deVries", in which a newborn has a previous stage of its own.
        reduce: Drop the states whose row and column are zero in every matrix.
        simple: Store only U and F, and add them up when A is read.
        err_check: Keep the rows used in `data`, and each matrix's counts by state in `prob_out`.
        initial_nan: Write NaN, not 0, in each cell that neither the census nor the supplement gives.
        sparse_output: Return sparse arrays, however small the matrices.
        compat: "lefko3" repeats errors of lefko3 6.7.3: those of `rlefko2`, "NotAlive" proxies leave out the
            individuals that died, and in the deVries format rows with `type_t12="F"` have no effect.

    Returns:
        One matrix for each population, patch and year that has records; for replicates, a LefkoMatList.
    """
    kind: Kind = "devries" if choose(format, ("ehrlen", "deVries"), "format") == "deVries" else "ehrlen"
    return raw_matrices(kind, {"fectime": 2} | locals())


def arlefko2(
    data: Census,
    stageframe: pd.DataFrame,
    year: Labels = "all",
    pop: Labels = None,
    patch: Labels = None,
    censor: bool = False,
    stages: Columns = None,
    alive: Columns = ("alive3", "alive2"),
    obsst: Columns = None,
    size: Columns = ("sizea3", "sizea2"),
    sizeb: Columns = None,
    sizec: Columns = None,
    repst: Columns = ("repstatus3", "repstatus2"),
    matst: Columns = ("matstatus3", "matstatus2"),
    fec: Columns = ("feca3", "feca2"),
    supplement: pd.DataFrame | None = None,
    repmatrix: Matrix | None = None,
    overwrite: pd.DataFrame | None = None,
    agecol: Column = "obsage",
    yearcol: Column = None,
    popcol: Column = None,
    patchcol: Column = None,
    indivcol: Column = None,
    censorcol: Column = None,
    censorkeep: float | str | None = 0,
    final_age: int | None = None,
    continue_: bool = True,
    prebreeding: bool = True,
    NRasRep: bool = False,
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    initial_nan: bool = False,
    sparse_output: bool = False,
    *,
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Build age-by-stage matrices by counting the transitions in a census.

    Arguments that name several columns list them for t+1 and t, in that order.

    Args:
        data: An hfv frame, or the replicates from `bootstrap3`.
        stageframe: The stages, from `sf_create`.
        year: The years t to build, or "all".
        pop: The populations to build, or "all". With neither this nor `popcol`, populations are pooled.
        patch: The patches to build, or "all". With neither this nor `patchcol`, patches are pooled.
        censor: Keep only the rows in which `censorcol` holds `censorkeep`.
        stages: The columns of stage names. Without them the frame's own stages are used; if it has none, they are
            assigned from the stageframe.
        alive: The columns that hold 1 for the living.
        obsst: The columns of observation status, for assigning stages; by default the frame's `obsstatus`.
        size: The columns of the main size, for assigning stages.
        sizeb: The columns of a second size; by default the frame's `sizeb`, if the stageframe has that metric.
        sizec: The same for a third size.
        repst: The columns of reproductive status, for assigning stages.
        matst: The columns of maturity, for assigning stages.
        fec: The columns of fecundity. A missing value counts as 0.
        supplement: Transitions to set, copy, shift or scale, from `supplemental`.
        repmatrix: Multipliers that turn the fecundity of a stage (column) into offspring in a stage (row).
        overwrite: Further changes, from `overwrite`.
        agecol: The column of ages at t.
        yearcol: The column of years t; "year2" by default.
        popcol: The column of populations; "popid" if only `pop` is given.
        patchcol: The column of patches; "patchid" if only `patch` is given.
        indivcol: The column of identities, counted for `dataqc`; "individ" by default.
        censorcol: The column that marks rows to keep.
        censorkeep: The value to keep; None keeps empty cells.
        final_age: The last age; by default one more than the oldest in `data`.
        continue_: Let survivors stay in the last age, which then stands for all older records too.
        prebreeding: Start at age 1. If false, start at age 0.
        NRasRep: Assign stages without regard to reproductive status.
        reduce: Drop the states whose row and column are zero in every matrix.
        simple: Store only U and F, and add them up when A is read.
        err_check: Keep the rows used in `data`, and each matrix's counts by state in `prob_out`.
        initial_nan: Write NaN, not 0, in each cell that neither the census nor the supplement gives.
        sparse_output: Return sparse arrays, however small the matrices.
        compat: "lefko3" repeats errors of lefko3 6.7.3: those of `rlefko2`, the multiplier on a proxy transition has no
            effect, and every individual of `final_age` dies, whatever `continue_` says.

    Returns:
        One matrix for each population, patch and year that has records; for replicates, a LefkoMatList.
    """
    return raw_matrices("agestage", {"fectime": 2} | locals())


def rleslie(
    data: Census,
    start_age: int | None = None,
    last_age: int | None = None,
    continue_: bool = True,
    fecage_min: int | None = None,
    fecage_max: int | None = None,
    alive: Columns = ("alive3", "alive2", "alive1"),
    repst: Columns = ("repstatus3", "repstatus2", "repstatus1"),
    fec: Columns = ("feca3", "feca2", "feca1"),
    agecol: Column = "obsage",
    year: Labels = "all",
    supplement: pd.DataFrame | None = None,
    pop: Labels = None,
    patch: Labels = None,
    yearcol: Column = None,
    popcol: Column = None,
    patchcol: Column = None,
    indivcol: Column = None,
    censor: bool = False,
    censorcol: Column = None,
    censorkeep: float | str | None = 0,
    fectime: int = 2,
    fecmod: float = 1.0,
    prebreeding: bool = True,
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    initial_nan: bool = False,
    sparse_output: bool = False,
) -> LefkoMat | LefkoMatList:
    """Build Leslie matrices from the survival and mean fecundity of each age in a census.

    Arguments that name several columns list them for t+1 and t, in that order.

    Args:
        data: An hfv frame, or the replicates from `bootstrap3`.
        start_age: The first age, which newborns enter; by default it follows from `prebreeding`.
        last_age: The last age; by default one more than the oldest in `data`.
        continue_: Let survivors stay in the last age, which then stands for all older records too.
        fecage_min: The first age that breeds; by default the youngest in `data`.
        fecage_max: The last age that breeds; by default the last age.
        alive: The columns that hold 1 for the living.
        repst: The columns of reproductive status. A reproductive record without a fecundity gets a warning.
        fec: The columns of fecundity. A missing value counts as 0.
        agecol: The column of ages at t.
        year: The years t to build, or "all".
        supplement: Transitions to set, copy, shift or scale, from `supplemental`.
        pop: The populations to build, or "all". With neither this nor `popcol`, populations are pooled.
        patch: The patches to build, or "all". With neither this nor `patchcol`, patches are pooled.
        yearcol: The column of years t; "year2" by default.
        popcol: The column of populations; "popid" if only `pop` is given.
        patchcol: The column of patches; "patchid" if only `patch` is given.
        indivcol: The column of identities, counted for `dataqc`; "individ" by default.
        censor: Keep only the rows in which `censorcol` holds `censorkeep`.
        censorcol: The column that marks rows to keep.
        censorkeep: The value to keep; None keeps empty cells.
        fectime: Read fecundity at t (2) or at t+1 (3).
        fecmod: A factor on all fecundity.
        prebreeding: Start at age 1. If false, start at age 0.
        reduce: Drop the states whose row and column are zero in every matrix.
        simple: Store only U and F, and add them up when A is read.
        err_check: Keep the rows used in `data`, and each matrix's counts by state in `prob_out`.
        initial_nan: Write NaN, not 0, in each cell that neither the census nor the supplement gives.
        sparse_output: Return sparse arrays, however small the matrices.

    Returns:
        One matrix for each population, patch and year that has records; for replicates, a LefkoMatList.
    """
    return raw_matrices("leslie", dict(locals()))
