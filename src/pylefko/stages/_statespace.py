"""State spaces: what the rows and columns of a matrix stand for, and where each transition leads.

Every kind of matrix is described by two tables with a row for each state and a column for each stage. The cell
[state, stage] is the rate at which that state yields survivors (or newborns) in that stage. The state space says in
which row of the matrix they land.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._checks import as_label, name_some, numeric_column, require_frame
from ..errors import ArgumentError, ColumnError, StageError

Kind = Literal["stage", "ehrlen", "devries", "agestage", "leslie"]

NEWBORN_PRIOR = "AlmostBorn"  # the previous stage of a newborn in the deVries format

_SIZES = {"original_size": "size", "original_size_b": "size_b", "original_size_c": "size_c"}
_STATUSES = ("repstatus", "obsstatus", "propstatus", "immstatus", "matstatus", "entrystage", "indataset")
_BINS = tuple(
    name
    for metric in ("", "b", "c")
    for name in (f"binhalfwidth{metric}_raw", *(f"sizebin{metric}_{end}" for end in ("min", "max", "center", "width")))
)
_WHOLE = ("stage_id", *_STATUSES, "group", "alive")
AHSTAGES_COLUMNS = (
    *("stage_id", "stage", *_SIZES, "min_age", "max_age", *_STATUSES),
    *(*_BINS, "group", "comments", "alive", "almostborn"),
)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The states of a matrix, in order. Stages are given as rows of `ahstages`, counted from 0.

    Attributes:
        kind: What a state is.
        ahstages: The stages. In the deVries format the last one is the newborn's placeholder.
        now: Each state's current stage.
        before: Each state's previous stage, if historical.
        age: Each state's age, if age-by-stage or Leslie.
        ages: The first and last age of the unreduced matrix.
        continues: Whether survivors of the last age stay in it.
    """

    kind: Kind
    ahstages: pd.DataFrame
    now: np.ndarray
    before: np.ndarray | None = None
    age: np.ndarray | None = None
    ages: tuple[int, int] = (0, 0)
    continues: bool = True

    @classmethod
    def of_stages(cls, ahstages: pd.DataFrame) -> StateSpace:
        """Ahistorical states, from the result of `make_ahstages`."""
        return cls("stage", ahstages, np.arange(len(ahstages)))

    @classmethod
    def of_pairs(cls, ahstages: pd.DataFrame, devries: bool = False) -> StateSpace:
        """Historical states, with the current stage running fastest."""
        count = len(ahstages)
        if devries:
            ahstages = _with_newborn_prior(ahstages)
        before, now = np.divmod(np.arange(count * len(ahstages)), count)
        return cls("devries" if devries else "ehrlen", ahstages, now, before=before)

    @classmethod
    def of_ages_and_stages(cls, ahstages: pd.DataFrame, first: int, last: int, continues: bool) -> StateSpace:
        """Age-by-stage states, with the stage running fastest."""
        _check_ages(first, last)
        step, now = np.divmod(np.arange(len(ahstages) * (last - first + 1)), len(ahstages))
        return cls("agestage", ahstages, now, age=first + step, ages=(first, last), continues=continues)

    @classmethod
    def of_ages(cls, first: int, last: int, fertile: tuple[int, int], continues: bool) -> StateSpace:
        """Leslie states. `fertile` holds the first and last reproductive age."""
        _check_ages(first, last)
        age = np.arange(first, last + 1)
        ahstages = _age_classes(age, fertile, continues)
        return cls("leslie", ahstages, np.arange(len(age)), age=age, ages=(first, last), continues=continues)

    @classmethod
    def of_matrices(cls, mpm: Any) -> StateSpace:
        """The states of a LefkoMat, which may have been reduced."""
        ahstages = mpm.ahstages
        rows = pd.Index(ahstages["stage"]).get_indexer
        if mpm.hstages is not None:
            return cls(mpm.kind, ahstages, rows(mpm.hstages["stage_2"]), before=rows(mpm.hstages["stage_1"]))
        if mpm.agestages is not None:
            now, age = rows(mpm.agestages["stage"]), mpm.agestages["age"].to_numpy(dtype=int)
            return cls("agestage", ahstages, now, age=age, ages=(int(age.min()), int(age.max())))
        if mpm.kind == "leslie" and "min_age" in ahstages and ahstages["min_age"].notna().all():
            age, continues = ahstages["min_age"].to_numpy(dtype=int), bool(pd.isna(ahstages["max_age"].iloc[-1]))
            span = (int(age.min()), int(age.max()))
            return cls("leslie", ahstages, np.arange(len(age)), age=age, ages=span, continues=continues)
        return cls.of_stages(ahstages)

    def __len__(self) -> int:
        return len(self.now)

    @property
    def stage_count(self) -> int:
        """The number of stages that an individual can be in: the width of a table of rates."""
        return len(self.ahstages) - (self.kind == "devries")

    @property
    def table_shape(self) -> tuple[int, int]:
        return len(self), self.stage_count

    def index(self, stage: Any, context: Any = 0) -> np.ndarray:
        """The state with this current stage and `context`, or -1 where there is none. The arguments broadcast.

        `context` is the previous stage if historical and the age if age-by-stage; other kinds have none.
        """
        own, offset = np.zeros(len(self), dtype=int), 0
        if self.before is not None:
            own = self.before
        elif self.age is not None and self.kind == "agestage":
            own, offset = self.age, self.ages[0]
        else:
            context = np.zeros_like(context)
        # The last row and column stay at -1, and take whatever is out of range.
        lookup = np.full((own.max(initial=offset) - offset + 2, len(self.ahstages) + 1), -1)
        lookup[own - offset, self.now] = np.arange(len(self))
        return lookup[np.clip(np.asarray(context) - offset, -1, len(lookup) - 1), stage]

    def survivor_rows(self) -> np.ndarray:
        """For each [state, stage], the state that survivors reach, or -1 if there is none."""
        stages = np.arange(self.stage_count)
        if self.age is None:
            return self.index(stages, self.now[:, None])
        older = (np.minimum(self.age + 1, self.ages[1]) if self.continues else self.age + 1)[:, None]
        if self.kind == "leslie":
            return np.where(self.age == older, stages, -1)
        return self.index(stages, older)

    def newborn_rows(self) -> np.ndarray:
        """For each [state, stage], the state that newborns enter, or -1 if there is none."""
        stages = np.arange(self.stage_count)
        if self.kind == "leslie":
            return np.tile(np.where(self.age == self.ages[0], stages, -1), (len(self), 1))
        context = {"devries": self.stage_count, "agestage": self.ages[0]}.get(self.kind, self.now)
        return self.index(stages, np.broadcast_to(context, self.now.shape)[:, None])

    def subset(self, keep: np.ndarray) -> StateSpace:
        """The states at the positions `keep`. Where a state is a stage or an age, `ahstages` loses rows too."""
        before, age = (None if values is None else values[keep] for values in (self.before, self.age))
        if self.kind in ("stage", "leslie"):
            ahstages = self.ahstages.iloc[keep].reset_index(drop=True)
            return replace(self, ahstages=ahstages, now=np.arange(len(ahstages)), age=age)
        return replace(self, now=self.now[keep], before=before, age=age)

    def names(self, states: Any = slice(None)) -> list[str]:
        """A name for each of these states."""
        stages = self.ahstages["stage"].to_numpy(dtype=object)
        now = stages[self.now[states]]
        if self.before is not None:
            return [f"{stage} after {prior}" for stage, prior in zip(now, stages[self.before[states]], strict=True)]
        if self.age is not None and self.kind == "agestage":
            return [f"{stage} at age {age}" for stage, age in zip(now, self.age[states], strict=True)]
        return [str(stage) for stage in now]

    def fields(self) -> dict[str, Any]:
        """The fields of a LefkoMat that describe these states: kind, ahstages, hstages and agestages."""
        ids, stages = self.ahstages["stage_id"].to_numpy(), self.ahstages["stage"].array
        hstages = agestages = None
        if self.before is not None:
            pairs = {"stage_id_2": ids[self.now], "stage_id_1": ids[self.before]}
            hstages = pd.DataFrame(pairs | {"stage_2": stages[self.now], "stage_1": stages[self.before]})
        if self.kind == "agestage":
            agestages = pd.DataFrame({"stage_id": ids[self.now], "stage": stages[self.now], "age": self.age})
        return {"kind": self.kind, "ahstages": self.ahstages.copy(), "hstages": hstages, "agestages": agestages}


def make_ahstages(stageframe: pd.DataFrame) -> pd.DataFrame:
    """A stageframe (or an earlier `ahstages`) as the stages of a matrix, with no entry stage marked yet.

    Propagules come first, then other immature stages, then mature stages that do not reproduce, then the rest.
    `stage_id` stays the stage's row in `stageframe`, counted from 1, so it need not be in order.
    """
    frame = require_frame(stageframe, "stageframe")
    if "almostborn" in frame:
        frame = frame[frame["almostborn"] != 1]
    sources = {name: name if name in frame else _SIZES.get(name, name) for name in AHSTAGES_COLUMNS}
    for derived in ("stage_id", "entrystage", "comments", "alive", "almostborn"):
        del sources[derived]
    if missing := [source for source in sources.values() if source not in frame]:
        raise ColumnError(f"stageframe lacks the columns {name_some(missing)}. Make it with sf_create or sf_skeleton.")
    names = np.array([as_label(stage) for stage in frame[sources.pop("stage")].tolist()], dtype=object)
    columns = {name: numeric_column(frame, source) for name, source in sources.items()}
    _check_stages(names, columns)
    count = len(names)
    comments = frame["comments"].to_numpy(dtype=object) if "comments" in frame else np.full(count, "No description")
    columns |= {"stage_id": np.arange(1, count + 1), "stage": names, "comments": comments}
    columns |= {"entrystage": np.zeros(count), "alive": np.ones(count), "almostborn": np.zeros(count)}
    columns["min_age"] = np.nan_to_num(columns["min_age"])
    vegetative = (columns["matstatus"] == 1) & (columns["repstatus"] == 0)
    rank = np.select([columns["propstatus"] == 1, columns["immstatus"] == 1, vegetative], [0, 1, 2], 3)
    order = np.argsort(rank, kind="stable")
    return _as_frame({name: values[order] for name, values in columns.items()})


def _as_frame(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(
        {name: columns[name].astype(int) if name in _WHOLE else columns[name] for name in AHSTAGES_COLUMNS}
    )


def _check_stages(names: np.ndarray, columns: dict[str, np.ndarray]) -> None:
    if not len(names):
        raise StageError("stageframe has no stages.")
    unique, counts = np.unique(names, return_counts=True)
    if (counts > 1).any():
        raise StageError(f"stageframe names more than one stage {name_some(unique[counts > 1])}. Rename them.")
    if reserved := {"", "Dead", "NotAlive", NEWBORN_PRIOR}.intersection(names):
        raise StageError(f"A stage cannot be named {sorted(reserved)[0]!r}. Rename it in the stageframe.")
    for column in (*_STATUSES, "group"):
        values = columns.get(column, np.zeros(len(names)))
        wrong = values != np.floor(values) if column == "group" else (values != 0) & (values != 1)
        if wrong.any():
            wanted = "a whole number" if column == "group" else "0 or 1"
            raise StageError(f"In stageframe, {column} must be {wanted}, but is not for {name_some(names[wrong])}.")


def _check_ages(first: int, last: int) -> None:
    if last <= first:
        raise ArgumentError(f"A matrix by age needs at least two ages, but the first is {first} and the last {last}.")


def _with_newborn_prior(ahstages: pd.DataFrame) -> pd.DataFrame:
    prior: dict[str, Any] = dict.fromkeys(AHSTAGES_COLUMNS, 0) | {
        **{"stage_id": len(ahstages) + 1, "stage": NEWBORN_PRIOR, "comments": "Almost born (t-1)"},
        **{"min_age": np.nan, "max_age": np.nan, "group": ahstages["group"].nunique() + 1},
        **dict.fromkeys(("obsstatus", "immstatus", "indataset", "almostborn"), 1),
    }
    return _as_frame({name: np.append(ahstages[name].to_numpy(), value) for name, value in prior.items()})


def _age_classes(age: np.ndarray, fertile: tuple[int, int], continues: bool) -> pd.DataFrame:
    mature = age >= fertile[0]
    values = dict.fromkeys(AHSTAGES_COLUMNS, np.nan) | {
        **{"stage_id": age - age[0] + 1, "stage": [f"Age{years}" for years in age], "comments": "No description"},
        **{"min_age": age.astype(float), "max_age": np.where(continues & (age == age[-1]), np.nan, age)},
        **{"repstatus": mature & (age <= fertile[1]), "matstatus": mature, "immstatus": ~mature},
        **{"entrystage": age == age[0], "propstatus": 0, "group": 0, "almostborn": 0},
        **dict.fromkeys(("obsstatus", "indataset", "alive"), 1),
    }
    return _as_frame({name: np.broadcast_to(value, age.shape).copy() for name, value in values.items()})
