"""Assigning records to the stages of a stageframe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._checks import as_label, choose, name_some, numeric_column
from ..errors import ArgumentError
from ..stages._stageframe import STATUSES, require_stageframe

NOT_ALIVE, NO_MATCH = "NotAlive", "NoMatch"
UNMATCHED, AMBIGUOUS = -1, -2

# The variables that each choice of `stagesize` compares with the stageframe's first, second and third metric.
_STAGE_SIZES = {"sizeadded": ("sizeadded",)} | {
    f"size{letters}": tuple(f"size{letter}" for letter in letters)
    for letters in ("a", "b", "c", "ab", "ac", "bc", "abc")
}
_BINS = ("sizebin", "sizebinb", "sizebinc")


@dataclass(frozen=True, eq=False)
class Staging:
    """The rule that gives a record its stage."""

    names: np.ndarray
    recorded: np.ndarray  # the rows of the stages that occur in the census
    edges: dict[str, tuple[np.ndarray, np.ndarray]]  # by size variable
    statuses: dict[str, np.ndarray]
    required: tuple[str, ...]  # the statuses in which a record must agree with its stage
    sizeless_breeders: bool  # whether an observable, reproductive stage has size 0

    @classmethod
    def from_arguments(cls, stageassign: pd.DataFrame, stagesize: str | None, NRasRep: bool, NOasObs: bool) -> Staging:
        variables = _STAGE_SIZES[choose(stagesize, _STAGE_SIZES, "stagesize")]
        bins = _BINS[: len(variables)]
        columns = [f"{name}_{edge}" for name in bins for edge in ("min", "max")]
        sizes = ["size", "size_b", "size_c"][: len(variables)]
        frame = require_stageframe(stageassign, "stageassign", [*STATUSES, *sizes, *columns])
        values = {name: numeric_column(frame, name) for name in (*STATUSES, *sizes, *columns)}
        if any(np.isnan(values[name]).all() for name in columns):
            raise ArgumentError(f"stagesize={stagesize!r} needs a stageframe with {len(variables)} size metrics.")
        sizeless = np.all([values[name] == 0 for name in sizes], axis=0)
        return cls(
            names=np.array([as_label(name) for name in frame["stage"].tolist()], dtype=object),
            recorded=np.flatnonzero(values["indataset"] == 1),
            edges={v: (values[f"{b}_min"], values[f"{b}_max"]) for v, b in zip(variables, bins, strict=True)},
            statuses={name: values[name] for name in ("repstatus", "obsstatus", "matstatus")},
            required=(() if NRasRep else ("repstatus",)) + (() if NOasObs else ("obsstatus", "matstatus")),
            sizeless_breeders=bool((sizeless & (values["repstatus"] == 1) & (values["obsstatus"] == 1)).any()),
        )

    def assign(self, records: Mapping[str, np.ndarray]) -> np.ndarray:
        """For each record the number of its stage (from 1), or UNMATCHED or AMBIGUOUS."""
        # Records between the same bin edges and with the same statuses share a stage, so one stands for all.
        kinds = np.zeros(len(records["matstatus"]), dtype=np.int64)
        for variable, edges in self.edges.items():
            cuts = np.unique(edges)
            kinds = kinds * (len(cuts) + 1) + np.searchsorted(cuts, records[variable])
        for status in self.statuses:
            kinds = kinds * 2 + records[status]
        kind_of_record, distinct = pd.factorize(kinds)
        example = np.empty(len(distinct), dtype=int)
        example[kind_of_record] = np.arange(len(kinds))
        fits = self._fits({name: values[example] for name, values in records.items()})
        count = fits.sum(axis=1)
        numbers = np.select([count == 0, count > 1], [UNMATCHED, AMBIGUOUS], fits @ (self.recorded + 1))
        return numbers[kind_of_record]

    def explain(self, record: Mapping[str, np.ndarray]) -> str:
        """Why a single record has no stage of its own, and the remedy."""
        state = ", ".join(f"{name} {record[name][0]:g}" for name in (*self.edges, *self.statuses))
        rivals = self.names[self.recorded[self._fits(record)[0]]]
        if len(rivals):
            return f"({state}) fits more than one stage: {name_some(rivals)}. Make their size bins or statuses differ."
        return (
            f"({state}) fits no stage with indataset = 1. Correct the record, widen a size bin or add a stage. "
            "NRasRep and NOasObs relax the match on status."
        )

    def _fits(self, records: Mapping[str, np.ndarray]) -> np.ndarray:
        rows = self.recorded
        agrees = {name: records[name][:, None] == status[rows] for name, status in self.statuses.items()}
        fits = np.ones_like(agrees["matstatus"])
        for variable, (lower, upper) in self.edges.items():
            size = records[variable][:, None]
            fits &= (lower[rows] < size) & (size <= upper[rows])
        for name in self.required:
            fits &= agrees[name]
        # Where maturity is not required, it still decides between stages that are otherwise alike.
        preferred = fits & agrees["matstatus"]
        return np.where(preferred.any(axis=1, keepdims=True), preferred, fits)
