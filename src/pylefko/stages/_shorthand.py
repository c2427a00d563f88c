"""Names that stand for sets of stages."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .._checks import as_label, suggest
from ..errors import StageError

# The status columns that each shorthand tests, and the value that they must have.
SHORTHANDS: dict[str, dict[str, bool]] = {
    "rep": {"repstatus": True},
    "nrep": {"matstatus": True, "repstatus": False},
    "mat": {"matstatus": True},
    "immat": {"immstatus": True},
    "prop": {"propstatus": True},
    "npr": {"propstatus": False},
    "obs": {"obsstatus": True},
    "nobs": {"obsstatus": False},
    "all": {},
}


class StageNames:
    """Looks up many names in one stageframe."""

    def __init__(self, stageframe: pd.DataFrame) -> None:
        self._frame = stageframe
        self._names = [as_label(stage) for stage in stageframe["stage"].tolist()]
        self._found = {name: np.array([row]) for row, name in enumerate(self._names)}

    def rows(self, name: object, argument: str) -> np.ndarray:
        """See `stages_named`."""
        label = as_label(name)
        if label not in self._found:
            self._found[label] = np.flatnonzero(self._members(label, argument))
        return self._found[label]

    def _members(self, label: str, argument: str) -> np.ndarray:
        frame = self._frame
        members = np.ones(len(frame), dtype=bool)
        if "almostborn" in frame:  # the deVries format's placeholder is no stage of life
            members &= frame["almostborn"].to_numpy() != 1
        if label in SHORTHANDS:
            for column, wanted in SHORTHANDS[label].items():
                members &= (frame[column].to_numpy() == 1) == wanted
            return members
        groups = frame["group"].to_numpy() if "group" in frame else np.zeros(len(frame))
        if (match := re.fullmatch(r"group(-?\d+)", label)) and (members & (groups == int(match[1]))).any():
            return members & (groups == int(match[1]))
        options = [*self._names, *SHORTHANDS, *(f"group{as_label(group)}" for group in np.unique(groups[members]))]
        raise StageError(
            f"{argument} names {label!r}, which is neither a stage of the stageframe nor a shorthand for some of its "
            f"stages. {suggest(label, options)}"
        )


def stages_named(name: object, stageframe: pd.DataFrame, argument: str) -> np.ndarray:
    """The rows of `stageframe` (from 0) that a stage name or a shorthand stands for.

    A stage's own name wins over a shorthand. A shorthand that fits no stage gives no rows; any other unknown name,
    an absent group included, is a StageError that names `argument`.
    """
    return StageNames(stageframe).rows(name, argument)
