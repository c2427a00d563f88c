"""LefkoProj: projected populations, their summary, and the joining of two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._checks import as_label, finite_number
from ..._display import Displayed, Summary
from ...errors import ArgumentError
from ...stages._statespace import StateSpace
from ._arguments import numbers
from ._extinction import fates, risk_by_step, risk_row
from ._loop import Trajectories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VECTOR_FIELDS = ("projection", "stage_dist", "rep_value")
_MILEPOSTS = (0, 0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoProj(Displayed):
    """Projections, one for each row of `labels`. Column t of every array is time t, and time 0 is the start.

    A replicate that has died out holds 0 from then on. One that has overflowed holds infinity.

    Attributes:
        projection: For each patch, a list with an array of numbers (state by time) for each replicate.
        stage_dist: Likewise the share of each state; None for each patch if it was not asked for.
        rep_value: Likewise the reproductive values, scaled to sum to 1.
        pop_size: For each patch, an array of total sizes (replicate by time).
        labels: `pop` and `patch`. Patch "0" is the mean of a population's patches.
        ahstages: The stages.
        hstages: The stage pair of each state, if historical.
        agestages: The age and stage of each state, if age-by-stage.
        control: The numbers of replicates and of steps. After `append_lP`, a table of these for each part.
        density: The table of density-dependent cells. After `append_lP`, a list by patch and replicate.
        density_vr: Likewise the table of density-dependent vital rates.
        standardized: Whether the population was scaled to 1 after each step, so that `pop_size` holds growth rates.
        details: With `err_check`, the matrices and conditions of every step.
    """

    projection: list[list[np.ndarray] | None]
    stage_dist: list[list[np.ndarray] | None]
    rep_value: list[list[np.ndarray] | None]
    pop_size: list[np.ndarray]
    labels: pd.DataFrame
    ahstages: pd.DataFrame
    hstages: pd.DataFrame | None = None
    agestages: pd.DataFrame | None = None
    control: tuple[int, int] | pd.DataFrame
    density: Any = None
    density_vr: Any = None
    standardized: bool = False
    details: dict[str, Any] | None = None

    @classmethod
    def _from_trajectories(cls, runs: Sequence[Trajectories], space: StateSpace, **fields: Any) -> LefkoProj:
        fields |= {name: table for name, table in space.fields().items() if name != "kind"}
        vectors: dict[str, Any] = {
            name: [None if getattr(run, name) is None else list(getattr(run, name)) for run in runs]
            for name in _VECTOR_FIELDS
        }
        replicates, columns = runs[0].pop_size.shape
        return cls(pop_size=[run.pop_size for run in runs], control=(replicates, columns - 1), **vectors, **fields)

    def __getitem__(self, name: str) -> Any:
        """A field by name, as in R: `proj["pop_size"]`."""
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        details = self.__dict__.get("details") or {}
        if name not in details:
            raise AttributeError(f"A LefkoProj has no field {name!r}.")
        return details[name]

    def summary(
        self,
        threshold: float = 1,
        inf_alive: bool = True,
        milepost: float | Sequence[float] = _MILEPOSTS,
        ext_time: bool = False,
    ) -> Summary:
        """Count the replicates that persist, and estimate the risk of quasi-extinction.

        Args:
            threshold: The population size of concern.
            inf_alive: Count a replicate that has overflowed as above the threshold in `milepost_sums`.
            milepost: When to count. Values from 0 to 1 are fractions of the projection. Larger whole numbers are
                occasions, where 1 is the start; or steps, if 0 is among them.
            ext_time: Add the table `extinction_times`.

        Returns:
            A summary with the tables `milepost_sums` (replicates at or above the threshold, by milepost and patch),
            `extinction_times` (`ext_reps` that ever fall below one individual, and `ext_time`, the mean occasion on
            which they first do, where 1 is the start) and `quasi_extinction` (the `probability` of falling below the
            threshold by the end, its Monte Carlo `se`, and the mean and median step of those that do).
        """
        threshold = finite_number(threshold, "threshold")
        posts, names = numbers(milepost, "milepost"), self._names()
        counts = {}
        for name, sizes in zip(names, self.pop_size, strict=True):
            reached = sizes[:, _milepost_steps(posts, sizes.shape[1] - 1)]
            counts[name] = ((reached >= threshold) & (inf_alive | np.isfinite(reached))).sum(axis=0)
        tables = {
            "milepost_sums": pd.DataFrame(counts, index=pd.Index(posts, name="milepost")),
            "extinction_times": pd.DataFrame(map(_extinction, self.pop_size), index=names) if ext_time else None,
            "quasi_extinction": None,
        }
        if not self.standardized:
            risks = pd.DataFrame([risk_row(sizes, threshold) for sizes in self.pop_size])
            tables["quasi_extinction"] = pd.concat([self.labels.reset_index(drop=True), risks], axis=1)
        overview = self._overview()
        return Summary(overview.title, (*overview.notes, f"The threshold size is {threshold:g}."), tables)

    def quasi_extinction(self, threshold: float = 1) -> pd.DataFrame:
        """The probability of having fallen below `threshold` by each step, with its Monte Carlo standard error.

        It is the share of replicates that have done so, or the Kaplan-Meier estimate if they differ in length.

        Returns:
            A table with `pop`, `patch`, `step`, `probability` and `se`.
        """
        if self.standardized:
            raise ArgumentError("A standardized projection has no population sizes. Project with standardize=False.")
        threshold = finite_number(threshold, "threshold")
        curves = []
        for (pop, patch), sizes in zip(self._keys(), self.pop_size, strict=True):
            risk, error = risk_by_step(sizes, threshold)
            curve = {"pop": pop, "patch": patch, "step": np.arange(len(risk)), "probability": risk, "se": error}
            curves.append(pd.DataFrame(curve))
        return pd.concat(curves, ignore_index=True)

    def plot(
        self,
        variable: str | Sequence[str] = "popsize",
        style: str = "time",
        repl: int | Sequence[int] | str = "all",
        patch: str | Sequence[str] = "pop",
        auto_ylim: bool = True,
        auto_col: bool = True,
        auto_lty: bool = True,
        auto_title: bool = False,
        **options: Any,
    ) -> Axes:
        """Plot the replicates, or their median and quantiles. `plots.projection` explains the arguments."""
        from ...plots import projection

        return projection(self, variable, style, repl, patch, auto_ylim, auto_col, auto_lty, auto_title, **options)

    def _keys(self) -> list[tuple[str, str]]:
        return [(as_label(pop), as_label(patch)) for pop, patch in self.labels[["pop", "patch"]].to_numpy()]

    def _names(self) -> list[str]:
        return [" ".join(key) for key in self._keys()]

    def _overview(self) -> Summary:
        replicates, columns = np.max([sizes.shape for sizes in self.pop_size], axis=0)
        most = "up to " if isinstance(self.control, pd.DataFrame) else ""
        title = f"LefkoProj: {most}{replicates:,} replicate{'s' * int(replicates > 1)} of {most}{columns - 1:,} steps"
        notes = [f"Population and patch: {', '.join(self._names())}.", *fates(self.pop_size)]
        if self.standardized:
            notes.append("The population was scaled to 1 after each step, so sizes from step 2 are growth rates.")
        return Summary(title, tuple(notes))


class LefkoProjList(Displayed, list[LefkoProj]):
    """One LefkoProj for each bootstrap replicate."""

    def summary(
        self,
        threshold: float = 1,
        inf_alive: bool = True,
        milepost: float | Sequence[float] = _MILEPOSTS,
        ext_time: bool = False,
    ) -> Summary:
        """The tables of `LefkoProj.summary`, stacked under the number of each bootstrap replicate (from 1)."""
        parts = {k: one.summary(threshold, inf_alive, milepost, ext_time) for k, one in enumerate(self, start=1)}
        names = [name for name, table in parts[1].tables.items() if table is not None] if parts else []
        tables = {name: pd.concat({k: part[name] for k, part in parts.items()}, names=["bootstrap"]) for name in names}
        return Summary(self._overview().title, (f"The threshold size is {threshold:g}.",), tables)

    def _overview(self) -> Summary:
        return Summary(
            f"LefkoProjList: {len(self):,} bootstrap replicates", tuple(p._overview().title for p in self[:1])
        )


def append_lP(proj1: LefkoProj | None = None, proj2: LefkoProj | None = None) -> LefkoProj:
    """Pool the replicates of two projections of the same states.

    Patches with the same labels are pooled, and other patches follow. Where replicates differ in length, `pop_size`
    is NaN after the end of the shorter ones. Vectors that only one projection kept are dropped.

    Args:
        proj1: A projection, which may itself be pooled.
        proj2: Another.

    Returns:
        A projection whose `control` has a row for each part: its row of `labels` (from 1), `nreps` and `times`.
    """
    if not isinstance(proj1, LefkoProj) or not isinstance(proj2, LefkoProj):
        raise ArgumentError("proj1 and proj2 must both be results of projection3 or f_projection3.")
    if _states(proj1) != _states(proj2):
        raise ArgumentError("proj1 and proj2 have different stages or states, so they cannot be pooled.")
    if proj1.standardized != proj2.standardized:
        raise ArgumentError("Only one of proj1 and proj2 was made with standardize=True, so they cannot be pooled.")
    sources: dict[tuple[str, str], list[tuple[LefkoProj, int]]] = {}
    for proj in (proj1, proj2):
        for position, key in enumerate(proj._keys()):
            sources.setdefault(key, []).append((proj, position))
    patches = list(sources.values())
    pooled: dict[str, Any] = {name: [_pooled_vectors(parts, name) for parts in patches] for name in _VECTOR_FIELDS}
    for name in ("density", "density_vr"):
        if proj1[name] is not None or proj2[name] is not None:
            pooled[name] = [[table for part in parts for table in _tables(*part, name)] for parts in patches]
    control = [(k, *run) for k, parts in enumerate(patches, start=1) for part in parts for run in _runs(*part)]
    return replace(
        proj1,
        pop_size=[_stacked([proj.pop_size[position] for proj, position in parts]) for parts in patches],
        labels=pd.DataFrame(list(sources), columns=["pop", "patch"]),
        control=pd.DataFrame(control, columns=["label", "nreps", "times"]),
        details=None,
        **pooled,
    )


def _milepost_steps(posts: np.ndarray, times: int) -> np.ndarray:
    if not len(posts) or posts.min() < 0 or posts.max() > times + posts.all():
        raise ArgumentError(f"milepost must hold fractions from 0 to 1, or times within the {times:,} steps projected.")
    if posts.max() <= 1:
        return np.floor(posts * times).astype(int)
    if (posts % 1).any():
        raise ArgumentError("milepost mixes fractions with times. Give only values from 0 to 1, or only whole numbers.")
    return posts.astype(int) - posts.all()


def _extinction(sizes: np.ndarray) -> dict[str, float]:
    row = risk_row(sizes, 1)
    return {"ext_reps": row["extinct"], "ext_time": row["mean_time"] + 1}


def _states(proj: LefkoProj) -> list[Any]:
    tables = ((proj.ahstages, ["stage"]), (proj.hstages, ["stage_2", "stage_1"]), (proj.agestages, ["stage", "age"]))
    return [None if table is None else table[columns].to_numpy().tolist() for table, columns in tables]


def _pooled_vectors(parts: list[tuple[LefkoProj, int]], name: str) -> list[np.ndarray] | None:
    kept = [proj[name][position] for proj, position in parts]
    return None if any(arrays is None for arrays in kept) else [array for arrays in kept for array in arrays]


def _tables(proj: LefkoProj, position: int, name: str) -> list[Any]:
    """The density table of each replicate of one patch."""
    if isinstance(proj.control, pd.DataFrame) and proj[name] is not None:
        return proj[name][position]
    return [proj[name]] * len(proj.pop_size[position])


def _runs(proj: LefkoProj, position: int) -> list[Any]:
    if not isinstance(proj.control, pd.DataFrame):
        return [proj.control]
    return proj.control.loc[proj.control["label"] == position + 1, ["nreps", "times"]].to_numpy().tolist()


def _stacked(blocks: list[np.ndarray]) -> np.ndarray:
    width = max(block.shape[1] for block in blocks)
    return np.vstack([np.pad(one, ((0, 0), (0, width - one.shape[1])), constant_values=np.nan) for one in blocks])
