"""Matrices made elsewhere, as a new LefkoMat or as part of one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, column_name, is_missing, name_some, numeric_column, require_frame, suggest, warn
from ...errors import ArgumentError, DataError, DataWarning, StageError
from ...stages._stageframe_vectors import per_row
from ...stages._statespace import NEWBORN_PRIOR, StateSpace, make_ahstages
from .._lefkomat import LefkoMat
from .._storage import Matrix, stored
from ._common import Labels, Mpm, each_replicate, label_column, labels_given, unsplit, warn_unused, with_matrices
from ._database import import_database, is_database
from ._split import completed, entry_stages, rate_matrices, split, warn_of_survival


def create_lM(
    mats: Any,
    stageframe: pd.DataFrame | None = None,
    hstages: pd.DataFrame | None = None,
    agestages: pd.DataFrame | None = None,
    historical: bool = False,
    agebystage: bool = False,
    UFdecomp: bool = True,
    entrystage: Labels = 1,
    poporder: Labels = 1,
    patchorder: Labels = 1,
    yearorder: Labels = None,
    matrix_id: Labels = None,
    add_FC: bool = True,
    sparse_output: bool = False,
) -> LefkoMat:
    """Make a LefkoMat from matrices, or from the COMPADRE or COMADRE database.

    Args:
        mats: Full projection matrices, with columns for the state now. Or a database: the path of its .RData file, or
            the file's contents as `rdata.read_rda` gives them. A database takes only the last three arguments.
        stageframe: The stages, in the order of the matrices.
        hstages: For historical matrices, the `stage_2` (now) and `stage_1` (before) of each state. By default every
            pair, with the current stage running fastest. A previous stage "AlmostBorn" marks the deVries format.
        agestages: For age-by-stage matrices, the `stage` and `age` of each state.
        historical: Whether states are pairs of stages.
        agebystage: Whether states are ages and stages.
        UFdecomp: Count the whole of every transition from a reproductive stage to an entry stage as fecundity, and the
            rest as survival. If false, U and F are unknown: NaN wherever A is not zero.
        entrystage: The stages of newborns, by name or by number counted from 1.
        poporder: The population of each matrix, or of all.
        patchorder: The patch of each matrix, or of all.
        yearorder: The year of each matrix; by default 1, 2, 3 and so on within each patch.
        matrix_id: The `MatrixID` of each matrix to take from a database. They come in the database's order.
        add_FC: Count a database's clonal reproduction in F. It is part of A in either case.
        sparse_output: Hold even small matrices sparse.
    """
    if is_database(mats):
        tables = {"stageframe": stageframe, "hstages": hstages, "agestages": agestages, "yearorder": yearorder}
        ones = {"entrystage": entrystage, "poporder": poporder, "patchorder": patchorder}
        given = {name: not is_missing(value) for name, value in tables.items()}
        given |= {name: labels_given(value) != ["1"] for name, value in ones.items()}
        warn_unused("mats is a database", **given, historical=historical, agebystage=agebystage, UFdecomp=not UFdecomp)
        return import_database(mats, labels_given(matrix_id), add_FC, sparse_output)
    warn_unused("mats is not a database", matrix_id=not is_missing(matrix_id), add_FC=not add_FC)
    # The stages keep the stageframe's order, because the matrices have it.
    ahstages = make_ahstages(require_frame(stageframe, "stageframe")).sort_values("stage_id", ignore_index=True)
    ahstages["entrystage"] = entry_stages(entrystage, ahstages).astype(int)
    space = _states(ahstages, hstages, agestages, historical, agebystage)
    A = rate_matrices(mats, "mats", space)
    U, F = split(A, space, entrystage) if UFdecomp else ([unsplit(matrix) for matrix in A] for _ in "UF")
    labels = _labels(len(A), poporder, patchorder, yearorder)
    warn_of_survival(U, space, labels)
    A, U, F = ([stored(matrix, sparse_output) for matrix in part] for part in (A, U, F))
    return LefkoMat(A=A, U=U, F=F, labels=labels, **space.fields())


def add_lM(
    lM: Mpm,
    Amats: Matrix | Sequence[Matrix] | None = None,
    Umats: Matrix | Sequence[Matrix] | None = None,
    Fmats: Matrix | Sequence[Matrix] | None = None,
    UFdecomp: bool = False,
    entrystage: Labels = 1,
    pop: Labels = None,
    patch: Labels = None,
    year: Labels = None,
) -> Mpm:
    """Put more matrices at the end of a set. Give two of `Amats`, `Umats` and `Fmats`, or `Amats` and `UFdecomp`.

    Args:
        lM: A LefkoMat, or a LefkoMatList whose replicates all get the same matrices.
        Amats: One full matrix or a list of them, with the states of `lM`.
        Umats: Their survival and growth.
        Fmats: Their fecundity.
        UFdecomp: Split `Amats` into survival and fecundity, as `create_lM` does.
        entrystage: For `UFdecomp`, the stages of newborns, by name or by row of `lM.ahstages` counted from 1.
        pop: The population of each matrix, or of all. It may be left out if `lM` has only one.
        patch: The patch, likewise.
        year: The year of each matrix. Means have none.
    """
    given = {"Amats": Amats, "Umats": Umats, "Fmats": Fmats}
    given = {name: value for name, value in given.items() if not is_missing(value)}
    if len(given) < 2 and not (UFdecomp and "Amats" in given):
        raise ArgumentError("Give two of Amats, Umats and Fmats, or Amats with UFdecomp=True.")
    if len(given) > 1:
        warn_unused("U and F are known", UFdecomp=UFdecomp, entrystage=labels_given(entrystage) != ["1"])

    scope = {"pop": pop, "patch": patch, "year2": year}
    return each_replicate(lambda mpm: _extended(mpm, given, entrystage, scope), lM, "lM")


def _extended(mpm: LefkoMat, given: dict[str, Any], entrystage: Any, scope: dict[str, Any]) -> LefkoMat:
    space = StateSpace.of_matrices(mpm)
    parts = {name: rate_matrices(value, name, space) for name, value in given.items()}
    A, U, F = completed(parts) if len(parts) > 1 else (parts["Amats"], *split(parts["Amats"], space, entrystage))
    added = _added_labels(mpm.labels, len(A), scope)
    warn_of_survival(U, space, added)
    labels = pd.concat([mpm.labels, added], ignore_index=True)
    _warn_of_repeats(labels)
    return with_matrices(mpm, [*mpm.A, *A], [*mpm.U, *U], [*mpm.F, *F], labels=labels)


def _states(ahstages: pd.DataFrame, hstages: Any, agestages: Any, historical: bool, agebystage: bool) -> StateSpace:
    if historical and agebystage:
        raise ArgumentError("Matrices cannot be both historical and agebystage.")
    warn_unused("historical is false", hstages=not historical and not is_missing(hstages))
    warn_unused("agebystage is false", agestages=not agebystage and not is_missing(agestages))
    if agebystage:
        now = _stage_rows(agestages, "agestages", "stage", ahstages)
        age = numeric_column(agestages, column_name(agestages, "age", "agestages"))
        if not (np.isfinite(age) & (age >= 0) & (age == np.floor(age))).all():
            raise DataError("In agestages, every age must be a whole number from 0.")
        space = StateSpace("agestage", ahstages, now, age=age.astype(int), ages=(int(age.min()), int(age.max())))
    elif historical and not is_missing(hstages):
        priors = require_frame(hstages, "hstages")[column_name(hstages, "stage_1", "hstages")]
        space = StateSpace.of_pairs(ahstages, devries=NEWBORN_PRIOR in set(priors))
        before = _stage_rows(hstages, "hstages", "stage_1", space.ahstages)
        space = replace(space, now=_stage_rows(hstages, "hstages", "stage_2", ahstages), before=before)
    else:
        return StateSpace.of_pairs(ahstages) if historical else StateSpace.of_stages(ahstages)
    names = pd.Index(space.names())
    if names.has_duplicates:
        raise StageError(f"These states are listed more than once: {name_some(names[names.duplicated()])}.")
    return space


def _stage_rows(table: Any, argument: str, column: str, ahstages: pd.DataFrame) -> np.ndarray:
    names = [as_label(name) for name in require_frame(table, argument)[column_name(table, column, argument)]]
    if not names:
        raise DataError(f"{argument} has no rows.")
    rows = pd.Index(ahstages["stage"]).get_indexer(names)
    if (rows < 0).any():
        unknown = names[np.argmin(rows)]
        raise StageError(
            f"{argument} names {unknown!r}, which the stageframe lacks. {suggest(unknown, ahstages['stage'])}"
        )
    return rows


def _label_each(value: Any, count: int, argument: str) -> list[str]:
    labels = [as_label(label) for label in per_row(value, count, argument)]
    if not all(labels):
        raise ArgumentError(f"{argument} needs a label for every matrix.")
    return labels


def _labels(count: int, poporder: Any, patchorder: Any, yearorder: Any) -> pd.DataFrame:
    orders = {"pop": poporder, "patch": patchorder}
    labels = pd.DataFrame(
        {
            name: _label_each(order if labels_given(order) else 1, count, f"{name}order")
            for name, order in orders.items()
        }
    )
    years = yearorder if labels_given(yearorder) else labels.groupby(["pop", "patch"]).cumcount() + 1
    labels["year2"] = _label_each(years, count, "yearorder")
    _warn_of_repeats(labels)
    return labels


def _added_labels(labels: pd.DataFrame, count: int, given: dict[str, Any]) -> pd.DataFrame:
    added = {}
    for column, value in given.items():
        argument, known = column.rstrip("2"), set(label_column(labels, column))
        if column not in labels:
            warn_unused(f"lM has no {column} labels", **{argument: bool(labels_given(value))})
        elif column != "year2" and len(known) == 1 and not labels_given(value):
            added[column] = list(known) * count
        else:
            added[column] = _label_each(value, count, argument)
    return pd.DataFrame(added, index=range(count))


def _warn_of_repeats(labels: pd.DataFrame) -> None:
    text = pd.DataFrame({column: label_column(labels, column) for column in labels})
    if repeats := [" ".join(row) for row in text[text.duplicated()].to_numpy()]:
        warn(f"More than one matrix has the labels: {name_some(dict.fromkeys(repeats))}.", DataWarning)
