"""The states and stages that the vital-rate models apply to, and their covariates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._checks import name_some
from ...errors import StageError
from ...stages._statespace import StateSpace
from ...vitalrates.predictors._interface import ConstantRate, VitalRate

SIZE_COLUMNS = {"size": "sizebin", "sizeb": "sizebinb", "sizec": "sizebinc"}
_STATUSES = ("repstatus", "obsstatus", "immstatus", "matstatus", "indataset", "entrystage")


@dataclass(frozen=True, eq=False)
class Sources:
    """Some rows of a table of rates, with the covariates that their states give, each of shape (1, rows)."""

    rows: np.ndarray
    covariates: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Block:
    """The transitions that one set of models, adult or juvenile, estimates.

    Attributes:
        prefix: "j" for the juvenile models, else "".
        sources: The states that they leave.
        unseen: The stages that are reached by not being observed.
        sized: The stages that are reached through the size and status models.
        classes: For each of `sized`, its class: 2 × maturity + reproductive status.
        bins: For each size that has a model, the lower and upper edges of `sized`.
    """

    prefix: str
    sources: Sources
    unseen: np.ndarray
    sized: np.ndarray
    classes: np.ndarray
    bins: dict[str, np.ndarray]


class Stages:
    """Finds the blocks of a state space. With `entrants`, the tables get a row for each stage with no previous one."""

    def __init__(self, space: StateSpace, entrants: bool) -> None:
        self._space, count = space, space.stage_count
        frame = space.ahstages
        self._is = {name: frame[name].to_numpy()[:count] == 1 for name in _STATUSES}
        extra = np.arange(count * entrants)
        self._now = np.append(space.now, extra)
        # One past the last stage stands for no previous stage.
        self._before = None if space.before is None else np.append(space.before, np.full(len(extra), count))
        self._covariates = self._state_covariates()
        self.row_count = len(self._now)
        self._known = self._is["indataset"][self._now]
        if space.kind == "devries" and self._before is not None:
            unborn = (self._before == count) & ~self._is["entrystage"][self._now]
            self._known[: len(space)] &= ~unborn[: len(space)]

    def _state_covariates(self) -> dict[str, np.ndarray]:
        space, count = self._space, self._space.stage_count
        columns = {"repst": "repstatus", "group": "group"}
        if space.kind != "leslie":
            columns |= {size: f"{stem}_center" for size, stem in SIZE_COLUMNS.items()}
        covariates = {"matst2": self._is["matstatus"][self._now].astype(float)}
        for stem, column in columns.items():
            values = space.ahstages[column].to_numpy(dtype=float)[:count]
            if np.isnan(values).all():
                continue
            covariates[f"{stem}2"] = now = np.nan_to_num(values)[self._now]
            if self._before is not None:
                before = np.append(np.nan_to_num(values), 0.0)[self._before]
                covariates[f"{stem}1"] = np.where((self._before == count) & (stem == "group"), now, before)
        if space.age is not None:
            covariates["age"] = space.age.astype(float)
        return covariates

    def _sources(self, chosen: np.ndarray) -> Sources:
        rows = np.flatnonzero(chosen & self._known)
        return Sources(rows, {name: values[None, rows] for name, values in self._covariates.items()})

    def _was(self, status: str) -> np.ndarray | bool:
        return True if self._before is None else np.append(self._is[status], True)[self._before]

    def parents(self, offspring: np.ndarray) -> Sources:
        """The states whose fecundity is estimated."""
        yields = np.append(offspring.any(axis=1), np.ones(self.row_count - len(offspring), dtype=bool))
        return self._sources(self._is["repstatus"][self._now] & yields)

    def block(self, rates: Mapping[str, VitalRate], juvenile: bool) -> Block:
        prefix, status = ("j", "immstatus") if juvenile else ("", "matstatus")
        if self._space.kind == "leslie":
            nothing = np.zeros(0, dtype=int)
            return Block("", self._sources(self._known), nothing, nothing, nothing, {})
        chosen = self._is[status][self._now] & self._was("indataset")
        sources = self._sources(chosen & self._was(status) if juvenile else chosen)
        reached = self._is["indataset"] & (juvenile | self._is["matstatus"])
        # Without a model of observation, an unobservable stage is reached by its size like any other.
        observation = rates[f"{prefix}obs"]
        seen = self._is["obsstatus"] | (isinstance(observation, ConstantRate) and observation.value in (0, 1))
        sized = np.flatnonzero(reached & seen)
        classes = 2 * self._is["matstatus"][sized] + self._is["repstatus"][sized]
        modelled = [size for size in SIZE_COLUMNS if not isinstance(rates[prefix + size], ConstantRate)]
        bins = {size: self._edges(size, sized, prefix) for size in modelled}
        return Block(prefix, sources, np.flatnonzero(reached & ~seen), sized, classes, bins)

    def _edges(self, size: str, stages: np.ndarray, prefix: str) -> np.ndarray:
        frame = self._space.ahstages
        centre, width = (frame[f"{SIZE_COLUMNS[size]}_{part}"].to_numpy()[stages] for part in ("center", "width"))
        if (unusable := ~(np.isfinite(centre) & (width >= 0))).any():
            names = name_some(frame["stage"].to_numpy()[stages[unusable]])
            raise StageError(f"There is a {prefix}{size} model, but the stageframe gives no such size bin for {names}.")
        return np.array([centre - width / 2, centre + width / 2])
