"""Values for states named by stage and age: start vectors and stage weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._checks import as_label, is_missing, name_some, warn
from ...errors import ArgumentError, DataWarning, StageError
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ...matrices.editing._common import require_mpm
from ...stages._shorthand import SHORTHANDS, StageNames
from ...stages._statespace import StateSpace
from ._arguments import numbers, recycled, table_columns

Stages: TypeAlias = str | int | Sequence[str | int | None] | None
Ages: TypeAlias = int | str | Sequence[int | str | None] | None

_COLUMNS = ("stage2", "stage1", "age2", "value")


class StateFinder:
    """Finds the stages and states that a row of a table names."""

    def __init__(self, space: StateSpace) -> None:
        self.space = space
        self.stage_names = np.array([as_label(stage) for stage in space.ahstages["stage"].tolist()], dtype=object)
        self._known = set(self.stage_names)
        self._names = StageNames(space.ahstages)

    @classmethod
    def of(cls, mpm: LefkoMat | LefkoMatList) -> StateFinder:
        first = mpm[0] if isinstance(mpm, LefkoMatList) and len(mpm) else mpm
        return cls(StateSpace.of_matrices(require_mpm(first, "mpm")))

    def stages(self, name: Any, argument: str) -> np.ndarray:
        """The rows of `ahstages` for a name, a shorthand or a row number counted from 1. No name means all."""
        label = as_label(name) or "all"
        if label not in self._known:
            if isinstance(name, Real) and name in range(1, len(self.stage_names) + 1):
                return np.array([int(float(name)) - 1])
            label = label.lower() if label.lower() in SHORTHANDS else label
        return self._names.rows(label, argument)

    def previous_stages(self, name: Any, argument: str) -> np.ndarray:
        """As `stages`, but "all" includes the deVries format's previous stage of newborns."""
        is_all = as_label(name).lower() == "all" and name not in self._known
        return np.arange(len(self.stage_names)) if is_all else self.stages(name, argument)

    def ages(self, age: Any, argument: str) -> np.ndarray:
        """The ages meant by one age, or by none or "all"."""
        assert self.space.age is not None
        known = np.unique(self.space.age)
        if as_label(age).lower() in ("", "all"):
            return known
        if as_label(age) not in map(str, known):
            raise StageError(f"{argument} holds {age!r}, but the matrices have the ages {name_some(known, most=20)}.")
        return np.array([int(as_label(age))])

    def states(self, stage2: Any, stage1: Any, age2: Any, prefix: str = "") -> np.ndarray:
        """The states that one row names, with the current stage running slowest."""
        space = self.space
        self.check_parts(stage1, age2, prefix)
        now = self.stages(stage2, f"{prefix}stage2")
        if space.kind == "leslie":
            return now[np.isin(np.asarray(space.age)[now], self.ages(age2, f"{prefix}age2"))]
        context = np.zeros(1, dtype=int)
        if space.before is not None:
            context = self.previous_stages(stage1, f"{prefix}stage1")
        elif space.age is not None:
            context = self.ages(age2, f"{prefix}age2")
        found = space.index(now[:, None], context).ravel()
        return found[found >= 0]

    def check_parts(self, stage1: Any, age2: Any, prefix: str = "") -> None:
        if self.space.before is not None and not as_label(stage1):
            raise ArgumentError(f"{prefix}stage1 is needed, as the matrices are historical. 'all' means any stage.")
        if self.space.before is None and as_label(stage1) not in ("", "NA"):  # lefko3 fills the column with "NA"
            raise ArgumentError(f"{prefix}stage1 holds {stage1!r}, but the matrices are not historical. Leave it out.")
        if self.space.age is None and as_label(age2):
            raise ArgumentError(f"{prefix}age2 holds {age2!r}, but the matrices have no ages. Leave it out.")

    def values(self, columns: Mapping[str, list[Any]], prefix: str = "") -> tuple[np.ndarray, np.ndarray]:
        """Each state that the rows name, and its value."""
        values = _not_negative(numbers(columns["value"], f"{prefix}value"), f"{prefix}value")
        rows = list(zip(columns["stage2"], columns["stage1"], columns["age2"], strict=True))
        found = [self.states(*row, prefix) for row in rows]
        for number, (row, states) in enumerate(zip(rows, found, strict=True), start=1):
            if not len(states):
                named = name_some(filter(None, map(as_label, row)))
                raise StageError(f"{prefix}row {number} ({named}) fits no state of the matrices. Correct or remove it.")
        return np.concatenate(found), np.repeat(values, [len(states) for states in found])


def start_input(
    mpm: LefkoMat | LefkoMatList,
    stage2: Stages = None,
    stage1: Stages = None,
    age2: Ages = None,
    value: float | Sequence[float] = 1,
) -> pd.DataFrame:
    """List the individuals with which a projection starts. States that are not listed start empty.

    Args:
        mpm: Matrices with the states to be projected.
        stage2: The current stages: names, shorthands such as "rep", or rows of `mpm.ahstages` counted from 1.
        stage1: The previous stages, for historical matrices.
        age2: The ages, for Leslie and age-by-stage matrices. "all" means every age.
        value: The number of individuals in each state that a row names.

    Returns:
        A table for `start_frame`, with a row for each state: `stage2`, `stage_id_2`, `stage1`, `stage_id_1`, `age2`,
        `row_num` (the state's row in the matrices, from 1) and `value`. Projections read the names, not the numbers.
    """
    return _state_table(mpm, stage2, stage1, age2, value)


def stage_weight(
    mpm: LefkoMat | LefkoMatList,
    stage2: Stages = None,
    stage1: Stages = None,
    age2: Ages = None,
    value: float | Sequence[float] = 1,
) -> pd.DataFrame:
    """Say how much an individual in each state adds to density. States that are not listed have weight 1.

    Args:
        mpm: Matrices with the states to be projected.
        stage2: The current stages: names, shorthands such as "prop", or rows of `mpm.ahstages` counted from 1.
        stage1: The previous stages, for historical matrices.
        age2: The ages, for Leslie and age-by-stage matrices. "all" means every age.
        value: The weights. 0 leaves a stage, such as dormant seed, out of the count.

    Returns:
        A table for `stage_weights`, with the columns of `start_input`.
    """
    return _state_table(mpm, stage2, stage1, age2, value)


def state_vector(given: Any, finder: StateFinder, default: float, argument: str, maker: str) -> np.ndarray:
    """A value for each state, from a table made by `maker`, a vector, or a dict or Series labelled by state."""
    space = finder.space
    vector = np.full(len(space), default)
    if isinstance(given, pd.DataFrame):
        states, values = finder.values(table_columns(given, _COLUMNS, argument, maker), f"{argument}: ")
        vector[states] = values
        return vector
    if isinstance(given, Mapping) or (isinstance(given, pd.Series) and given.index.dtype.kind not in "iu"):
        position = {name: state for state, name in enumerate(space.names())}
        labels = [as_label(label) for label in given.keys()]  # noqa: SIM118  (a Series iterates over values)
        if unknown := [label for label in labels if label not in position]:
            raise StageError(f"{argument} names {name_some(unknown)}, but the states are {name_some(position)}.")
        vector[[position[label] for label in labels]] = numbers(list(dict(given).values()), argument)
        return _not_negative(vector, argument)
    vector = numbers(given, argument)
    if len(vector) != len(space):
        raise ArgumentError(
            f"{argument} has {len(vector)} values, but the matrices have {len(space):,} rows. Give one value for each "
            f"row, or name the stages with {maker}."
        )
    return _not_negative(vector, argument)


def start_vector(start_vec: Any, start_frame: Any, finder: StateFinder) -> np.ndarray:
    """The numbers at time 0: from `start_frame`, or else `start_vec`, or else one in each state."""
    if start_frame is None and start_vec is None:
        return np.ones(len(finder.space))
    argument, given = ("start_vec", start_vec) if start_frame is None else ("start_frame", start_frame)
    start = state_vector(given, finder, 0.0, argument, "start_input")
    if not start.any():
        raise ArgumentError(f"{argument} holds no individuals. Give at least one stage a number above 0.")
    return start


def _state_table(mpm: Any, stage2: Any, stage1: Any, age2: Any, value: Any) -> pd.DataFrame:
    finder = StateFinder.of(mpm)
    space, ids = finder.space, finder.space.ahstages["stage_id"].to_numpy()
    if is_missing(stage2) and is_missing(age2):
        raise ArgumentError("Give stage2, or age2 for a Leslie matrix.")
    states, values = finder.values(recycled(dict(zip(_COLUMNS, (stage2, stage1, age2, value), strict=True))))
    if repeated := space.names(np.flatnonzero(np.bincount(states) > 1)):
        warn(f"{name_some(repeated)} is listed more than once. Its last value is used.", DataWarning)
    before = None if space.before is None else space.before[states]
    return pd.DataFrame(
        {
            "stage2": finder.stage_names[space.now[states]],
            "stage_id_2": ids[space.now[states]],
            "stage1": None if before is None else finder.stage_names[before],
            "stage_id_1": np.nan if before is None else ids[before],
            "age2": np.nan if space.age is None else space.age[states],
            "row_num": states + 1,
            "value": values,
        }
    )


def _not_negative(values: np.ndarray, argument: str) -> np.ndarray:
    if (values < 0).any():
        first = int(np.argmax(values < 0))
        raise ArgumentError(f"{argument} cannot be negative, but value {first + 1} is {values[first]:g}.")
    return values
