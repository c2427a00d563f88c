"""The checked options of a projection, its order of years, and the memory that its output needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._checks import finite_number, given_flag, is_missing, whole_number
from ..._memory import require_memory
from ...errors import ArgumentError
from ..stochastic._environment import environment
from ._arguments import positions_of, sparse_choice, substoch_level

_FLAGS = ("stochastic", "standardize", "growthonly", "repvalue", "integeronly", "sizes_only", "historical", "quiet")


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """The arguments that `projection3` and `f_projection3` share."""

    nreps: int
    times: int
    stochastic: bool
    standardize: bool
    integeronly: bool
    substoch: int
    exp_tol: float
    sparse: Any
    year: Any
    tweights: Any
    sizes_only: bool
    stage_dist: bool
    rep_value: bool

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any], **own: Any) -> Settings:
        """The settings among a function's arguments, with `own` in place of or beside them."""
        values = {**given, **{name: given_flag(given, name) for name in _FLAGS if name in given}, **own}
        return cls(**{field.name: values[field.name] for field in fields(cls)})

    def __post_init__(self) -> None:
        checked = {
            "nreps": whole_number(self.nreps, "nreps", 1),
            "times": whole_number(self.times, "times", 1),
            "substoch": substoch_level(self.substoch),
            "sparse": sparse_choice(self.sparse),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if finite_number(self.exp_tol, "exp_tol") <= 0:
            raise ArgumentError(f"exp_tol must be above 0, not {self.exp_tol!r}.")
        if self.stochastic and not is_missing(self.year):
            raise ArgumentError("year fixes the order of years, so it cannot go with stochastic=True. Use tweights.")
        if not self.stochastic and not is_missing(self.tweights):
            raise ArgumentError("tweights weights the random choice of years, so it needs stochastic=True.")
        if self.sizes_only and self.stage_dist:
            raise ArgumentError("sizes_only=True keeps no stage vectors, so it cannot go with growthonly=False.")

    def year_order(self, years: Sequence[str], rng: np.random.Generator) -> np.ndarray:
        """The position in `years` of each step (column) of each replicate. Replicates that are alike share one row."""
        if self.stochastic:
            chances = environment(self.tweights, years)
            return np.array([chances.draw(self.times, rng) for _ in range(self.nreps)])
        cycle = np.arange(len(years)) if is_missing(self.year) else positions_of(self.year, years, "year")
        return np.resize(cycle, (1, self.times))

    def check_memory(self, states: int, projections: int) -> None:
        """Refuse output that would take more than half of the machine's memory."""
        vectors = 0 if self.sizes_only else 1 + self.stage_dist + self.rep_value
        # Beside the output, a run holds its order of years and a few vectors for each replicate.
        needed = projections * self.nreps * ((self.times + 1) * (vectors * states + 3) + 4 * states)
        remedy = "Lower nreps or times" + ("" if self.sizes_only else ", or give sizes_only=True to keep only pop_size")
        require_memory(needed, "The stored projection", f"{remedy}.")
