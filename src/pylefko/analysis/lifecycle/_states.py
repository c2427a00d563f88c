"""The names of a life cycle's states, and the ways in which users point at them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import as_label, as_list, name_some, suggest
from ...errors import ArgumentError, StageError
from ...matrices._lefkomat import LefkoMat
from ...stages._statespace import NEWBORN_PRIOR

Start: TypeAlias = int | str | Sequence[float] | np.ndarray | Mapping[Any, float] | pd.Series
Stages: TypeAlias = int | str | Sequence[int | str] | np.ndarray


@dataclass(frozen=True, eq=False)
class States:
    """The rows and columns of a matrix.

    Attributes:
        names: A name for each state.
        stages: A name for each stage. Only in historical and age-by-stage matrices do they differ from the states.
        stage_of: For each state, the position of its current stage.
    """

    names: tuple[str, ...]
    stages: tuple[str, ...]
    stage_of: np.ndarray

    @classmethod
    def named(cls, names: Any, size: int) -> States:
        """States that are stages. Without names, each is called by its position."""
        labels = tuple(map(as_label, range(size) if names is None else as_list(names)))
        if len(labels) != size or len(set(labels)) != size:
            raise ArgumentError(f"stages must hold {size} different names, one for each column: {name_some(labels)}.")
        return cls(labels, labels, np.arange(size))

    @classmethod
    def of_lefkomat(cls, mpm: LefkoMat) -> States:
        stages = tuple(str(stage) for stage in mpm.ahstages["stage"].tolist() if stage != NEWBORN_PRIOR)
        return cls(tuple(mpm.state_names), stages, mpm._state_stages)

    def __len__(self) -> int:
        return len(self.names)

    def describe(self, positions: Any) -> str:
        """These states, for a message."""
        names = [self.names[position] for position in np.atleast_1d(positions)]
        return f"stage{'s' * (len(names) > 1)} {name_some(names)}"

    @property
    def membership(self) -> sparse.csr_array:
        """A stages × states matrix with a 1 where the state is in the stage."""
        cells = (np.ones(len(self)), (self.stage_of, np.arange(len(self))))
        return sparse.csr_array(cells, shape=(len(self.stages), len(self)))

    def find(self, key: Any, argument: str) -> np.ndarray:
        """The position of a state given by position or name, or the positions of all the states of a named stage."""
        if isinstance(key, Integral) and not isinstance(key, bool):
            if not 0 <= int(key) < len(self):
                raise StageError(f"{argument}={key} is out of range: positions run from 0 to {len(self) - 1}.")
            return np.array([key])
        if not isinstance(key, str):
            raise ArgumentError(f"{argument} takes a stage's name, or its position counted from 0, not {key!r}.")
        if key in self.names:
            return np.array([self.names.index(key)])
        if key not in self.stages:
            raise StageError(f"{argument}: there is no stage {key!r}. {suggest(key, self.stages)}")
        members = np.flatnonzero(self.stage_of == self.stages.index(key))
        if not members.size:
            raise StageError(f"{argument}: the matrix has no state in stage {key!r}.")
        return members

    def indicator(self, keys: Stages, argument: str) -> np.ndarray:
        """A column with 1 for the states of one or more stages, and 0 elsewhere."""
        marked = np.zeros((len(self), 1))
        for key in as_list(keys):
            marked[self.find(key, argument)] = 1
        if not marked.any():
            raise ArgumentError(f"{argument} must name at least one stage.")
        return marked

    def vector(self, values: Any, argument: str) -> np.ndarray:
        """One finite number for each state: from a sequence, or from a mapping by state in which the rest are 0."""
        if isinstance(values, Mapping | pd.Series):
            given, values = values, [0.0] * len(self)
            for key, value in given.items():
                positions = self.find(key, argument)
                if positions.size > 1:
                    example = self.names[positions[0]]
                    raise StageError(f"{argument}: stage {key!r} has several states. Name each, as in {example!r}.")
                values[positions[0]] = value
        return finite_vector(values, len(self), argument)


def require_names(start: Start, options: Mapping[str, Any]) -> None:
    """For replicates that differ in their states, so that one position is not one stage."""
    for argument, value in (("start", start), *((name, options.get(name)) for name in ("stage", "offspring"))):
        weighted = argument == "start" and isinstance(value, Mapping | pd.Series)
        keys = dict(value).keys() if weighted else value  # type: ignore[arg-type]
        if not all(isinstance(key, str) for key in as_list(keys)):
            raise ArgumentError(
                f"{argument} must give stages by name, because the replicates need not have the same states (as with "
                "reduce=True), and a position could be another stage in each."
            )


def finite_vector(values: Any, size: int, argument: str) -> np.ndarray:
    """A copy of `values` as `size` finite floats."""
    try:
        vector = np.atleast_1d(np.array(values, dtype=float).squeeze())
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{argument} must hold {size} numbers, not {values!r}.") from error
    if vector.shape != (size,) or not np.isfinite(vector).all():
        raise ArgumentError(f"{argument} must hold {size} finite numbers, not {name_some(vector.ravel())}.")
    return vector


def distribution(weights: np.ndarray, argument: str) -> np.ndarray:
    """Non-negative weights, scaled to sum to 1."""
    if weights.min() < 0 or weights.sum() == 0:
        raise ArgumentError(f"{argument} must be a distribution: no weight below 0, and at least one above.")
    return weights / weights.sum()
