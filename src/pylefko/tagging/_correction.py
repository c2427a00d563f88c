"""Survival corrected for tag loss."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import as_label, as_list, name_some, suggest, warn, whole_number
from ..errors import ArgumentError, MatrixError, StageError, SurvivalWarning
from ._inputs import broadcast, one_number, unwrapped

_ROUNDING = 1e-9
_DOUBT = "The tag loss is overestimated, or these survival rates were not biased by it."


def survival_multiplier(
    *, rho: ArrayLike, L: ArrayLike, since_tagging: ArrayLike, step: ArrayLike = 1.0, tags: int = 1
) -> Any:
    """The factor that turns apparent survival over one time step into true survival.

    An animal can still be recognised t years after tagging with chance Q(t) = 1 - (1 - ρ exp(-Lt))^tags, and Q(0) = 1.
    The factor is Q(t) / Q(t + step). For one tag that is exp(L step), and 1/ρ times as much in the first step. It holds
    where lost tags are not replaced, and an animal without tags is counted as dead. All but `tags` broadcast.

    Args:
        rho: The chance that a tag is not lost at once.
        L: The rate at which a tag is shed afterwards, per year.
        since_tagging: The years from tagging to the start of the step. 0 includes the immediate loss.
        step: The length of the time step, in years.
        tags: The number of tags put on each animal of the study that is being corrected.
    """
    rho, L, start, step = broadcast(rho=rho, L=L, since_tagging=since_tagging, step=step).values()
    tags = whole_number(tags, "tags", minimum=1)

    def recognised_per_tag(time: np.ndarray) -> np.ndarray:
        """Q(t) / (ρ exp(-Lt)), which stays exact when both are tiny."""
        lost = 1 - rho * np.exp(-L * time)
        return np.sum([lost**power for power in range(tags)], axis=0)

    before = np.where(start == 0, 1 / rho, recognised_per_tag(start))
    return unwrapped(np.exp(L * step) * before / recognised_per_tag(start + step))


def correct_survival(
    survival: ArrayLike, *, rho: ArrayLike, L: ArrayLike, since_tagging: ArrayLike, step: ArrayLike = 1.0, tags: int = 1
) -> Any:
    """Apparent survival times `survival_multiplier`. A result above 1 is kept, with a SurvivalWarning.

    Args:
        survival: The apparent chances of surviving one step. They broadcast with the other arguments.
        rho: The chance that a tag is not lost at once.
        L: The rate of tag shedding.
        since_tagging: The years from tagging to the start of the step. 0 includes the immediate loss.
        step: The length of the time step.
        tags: The number of tags put on each animal.
    """
    arrays = broadcast(survival=survival, rho=rho, L=L, since_tagging=since_tagging, step=step)
    corrected = np.asarray(arrays.pop("survival") * survival_multiplier(**arrays, tags=tags))
    if (excess := corrected[corrected > 1 + _ROUNDING]).size:
        values = name_some(f"{value:.4g}" for value in excess)
        warn(f"The correction lifts survival above 1, to {values}. {_DOUBT}", SurvivalWarning)
    return unwrapped(corrected)


def multiplier_table(
    mpm: Any,
    *,
    rho: float,
    L: float,
    since_tagging: float,
    step: float = 1.0,
    tags: int = 1,
    stages: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The rows of a supplement or an edit that correct the survival of tagged stages for tag loss.

    Use it as `edit_lM(mpm, **table)`, or give its columns to `supplemental`. Fecundity is left alone.
    A SurvivalWarning names the states of `mpm` whose survival the correction lifts above 1.

    Args:
        mpm: The LefkoMat that holds apparent survival.
        rho: The chance that a tag is not lost at once.
        L: The rate of tag shedding.
        since_tagging: The years from tagging to the start of the step. 0 includes the immediate loss.
        step: The length of the matrices' time step.
        tags: The number of tags put on each animal.
        stages: The names of the stages that carry tags; by default those that are in the data set.

    Returns:
        `multiplier` and `type`, with the columns that name a transition in this kind of matrix.
    """
    if not hasattr(mpm, "ahstages"):
        raise ArgumentError(f"mpm must be a LefkoMat, not {type(mpm).__name__}.")
    values = {"rho": rho, "L": L, "since_tagging": since_tagging, "step": step}
    multiplier = survival_multiplier(**{name: one_number(value, name) for name, value in values.items()}, tags=tags)
    tagged = _tagged_stages(mpm.ahstages, stages)
    survival = np.max([np.ravel(U.sum(axis=0)) for U in mpm.U], axis=0) * multiplier
    if np.isnan(survival).any():
        raise MatrixError("mpm is not split into U and F, so survival cannot be corrected alone. Use UFdecomp=True.")
    excess = np.flatnonzero(tagged[mpm._state_stages] & (survival > 1 + _ROUNDING))
    if excess.size:
        names = mpm.state_names
        states = name_some(f"{names[state]} ({survival[state]:.4g})" for state in excess)
        warn(f"The correction lifts survival above 1 in some matrix for: {states}. {_DOUBT}", SurvivalWarning)
    return _transitions(mpm, tagged).assign(multiplier=multiplier, type=1)


def _tagged_stages(ahstages: pd.DataFrame, stages: Any) -> np.ndarray:
    """Whether each row of `ahstages` carries tags."""
    real = (ahstages["almostborn"] != 1).to_numpy()
    if stages is None:
        return real & (ahstages["indataset"] == 1).to_numpy()
    wanted = [as_label(stage) for stage in as_list(stages)]
    for stage in wanted:
        if stage not in set(ahstages["stage"][real]):
            raise StageError(f"stages names {stage!r}, which mpm lacks. {suggest(stage, ahstages['stage'][real])}")
    return ahstages["stage"].isin(wanted).to_numpy()


def _transitions(mpm: Any, tagged: np.ndarray) -> pd.DataFrame:
    """Rows that together name every way out of the tagged stages, once."""
    if mpm.kind == "leslie":
        return pd.DataFrame({"age2": mpm.ahstages["min_age"][tagged].to_numpy(dtype=int)})
    if mpm.kind == "agestage":
        states = mpm.agestages[tagged[mpm._state_stages]]
        return pd.DataFrame({"stage3": "all", "stage2": states["stage"].to_numpy(), "age2": states["age"].to_numpy()})
    table = pd.DataFrame({"stage3": "all", "stage2": mpm.ahstages["stage"][tagged].to_numpy()})
    if mpm.kind == "devries":  # newborns have states of their own
        return pd.concat([table.assign(stage1="all", type_t12=came_by) for came_by in (1, 2)], ignore_index=True)
    return table.assign(stage1="all") if mpm.kind == "ehrlen" else table
