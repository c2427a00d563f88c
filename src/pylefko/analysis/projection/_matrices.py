"""projection3: projection with matrices that are already built."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...errors import ArgumentError, MatrixError
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ...matrices._storage import Matrix
from ...matrices.editing._common import label_column, require_mpm, square_matrices
from ...matrices.editing._mean import WHOLE_POPULATION
from ...stages._statespace import StateSpace
from ..stochastic._environment import Seed, YearWeights, generator
from ._loop import project
from ._result import LefkoProj
from ._settings import Settings
from ._shared import Outcome, Population, delivered, each_bootstrap, idle_density, longest_delay
from ._states import StateFinder
from ._step import make_step


@dataclass(frozen=True, eq=False)
class _Source:
    """Matrices, with what is known of them."""

    A: list[Matrix]
    F: list[Matrix] | None
    space: StateSpace
    patches: dict[tuple[str, str], dict[str, list[int]]]  # for each pop and patch, the matrices to average in each year


def projection3(
    mpm: LefkoMat | LefkoMatList | Sequence[Matrix],
    nreps: int = 1,
    times: int = 10000,
    historical: bool = False,
    stochastic: bool = False,
    standardize: bool = False,
    growthonly: bool = True,
    integeronly: bool = False,
    substoch: int = 0,
    exp_tol: float = 700.0,
    sub_warnings: bool = True,
    quiet: bool = False,
    year: Any = None,
    start_vec: ArrayLike | dict[str, float] | None = None,
    start_frame: pd.DataFrame | None = None,
    tweights: YearWeights = None,
    density: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
    stage_weights: pd.DataFrame | ArrayLike | Sequence[pd.DataFrame] | None = None,
    sparse: str | bool | None = None,
    *,
    seed: Seed = None,
    sizes_only: bool = False,
    n_jobs: int | None = None,
) -> Any:
    """Project populations through time: n(t + 1) = A(t) n(t).

    Each patch is projected with its own matrices. A single population of several patches is also projected with
    each year's mean matrix, as patch "0". Chance enters only through the order of years.

    Args:
        mpm: A LefkoMat, a LefkoMatList, or a list of square matrices, whose stages and years are named 1, 2, ...
        nreps: The number of replicates.
        times: The number of steps.
        historical: The states of a plain list of matrices are stage pairs, with the current stage running fastest.
            A LefkoMat says so itself.
        stochastic: Draw each step's year at random. Otherwise the years are cycled in order.
        standardize: Scale the population to 1 after each step, so that `pop_size` holds each step's growth rate
            from step 2. It is not applied with `density`.
        growthonly: Leave out `stage_dist` and `rep_value`.
        integeronly: Round the number in each state down after each step.
        substoch: Limits on the cells in `density`. 1 keeps survival between 0 and 1 and fecundity at or above 0.
            2 also scales those survival cells down wherever total survival would pass 1.
        exp_tol: The largest exponent in a density function.
        sub_warnings: Warn if density makes a rate negative, or survival greater than 1.
        quiet: Give no warnings.
        year: A year, or a sequence of years that is cycled.
        start_vec: The number in each state at the start, in order or by name. By default, one in each.
        start_frame: The same from `start_input`. It takes precedence.
        tweights: With `stochastic`, the weight of each year; or a matrix of the weight of each year (row) after
            each year (column), where the first year is taken to precede the start.
        density: A table from `density_input`, or a list with one for each matrix.
        stage_weights: A table from `stage_weight` or a weight for each state, or a list with one for each matrix.
        sparse: "yes", "no" or "auto": whether to use sparse arithmetic. It affects only speed.
        seed: Makes a stochastic projection repeatable, with any number of workers.
        sizes_only: Keep only `pop_size`, which saves most of the memory.
        n_jobs: The number of workers for a LefkoMatList. By default, all cores.

    Returns:
        A LefkoProj, or a LefkoProjList for a LefkoMatList. Reproductive values are those of the matrices without
        density dependence, projected backwards from the last step.

    Raises:
        LimitError: The output would take more than half of the machine's memory.
    """
    settings = Settings.from_arguments(
        locals(), standardize=standardize and density is None, stage_dist=not growthonly, rep_value=not growthonly
    )
    population = Population(start_vec, start_frame, density, stage_weights)
    is_bootstrap = isinstance(mpm, LefkoMatList)
    sources = [_source(one, historical) for one in mpm] if isinstance(mpm, LefkoMatList) else [_source(mpm, historical)]
    states = max((len(source.space) for source in sources), default=0)
    settings.check_memory(states, sum(len(source.patches) for source in sources))
    notes = population.unused()
    if standardize and density is not None:
        notes.add("standardize is not applied with density, which needs true population sizes.")
    if substoch and density is None:
        notes.add("substoch limits only the cells in density, so it has no effect without it.")
    if stochastic and any(all(len(years) == 1 for years in source.patches.values()) for source in sources):
        notes.add("Each patch has one matrix, so stochastic=True has no years to choose among. Give annual matrices.")

    def run(source: _Source, rng: np.random.Generator) -> Outcome:
        projection, troubles = _project_patches(source, population, settings, rng)
        return projection, troubles | notes

    outcomes = each_bootstrap(run, sources, seed, n_jobs) if is_bootstrap else [run(sources[0], generator(seed))]
    return delivered(outcomes, is_bootstrap, quiet, sub_warnings)


def _project_patches(source: _Source, population: Population, settings: Settings, rng: np.random.Generator) -> Outcome:
    finder = StateFinder(source.space)
    start = population.start(finder)
    crowding = population.crowding(finder, len(source.A), "matrices")
    orders = [_year_order(settings, key, list(years), rng) for key, years in source.patches.items()]
    runs, every_step = [], []
    for years, order in zip(source.patches.values(), orders, strict=True):
        steps = [
            make_step(_mean(source.A, members), source.F and _mean(source.F, members), crowding[members[0]], settings)
            for members in years.values()
        ]
        every_step += steps
        runs.append(project(steps.__getitem__, order, start, settings, longest_delay(crowding)))
    projection = LefkoProj._from_trajectories(
        runs,
        source.space,
        labels=pd.DataFrame(list(source.patches), columns=["pop", "patch"]),
        density=deepcopy(population.density),
        standardized=settings.standardize,
    )
    return projection, idle_density(population, every_step).union(*(run.troubles for run in runs))


def _year_order(settings: Settings, key: tuple[str, str], years: list[str], rng: np.random.Generator) -> np.ndarray:
    try:
        return settings.year_order(years, rng)
    except ArgumentError as error:
        raise ArgumentError(f"Population {key[0]}, patch {key[1]}: {error}") from None


def _mean(matrices: list[Matrix], members: list[int]) -> Matrix:
    return matrices[members[0]] if len(members) == 1 else sum(matrices[k] for k in members) / len(members)


def _source(mpm: Any, historical: bool) -> _Source:
    if not isinstance(mpm, LefkoMat):
        matrices = square_matrices(mpm, "mpm")
        years = {str(k + 1): [k] for k in range(len(matrices))}
        return _Source(matrices, None, _numbered_states(matrices[0].shape[0], historical), {("1", "1"): years})
    matrices, space = square_matrices(require_mpm(mpm, "mpm").A, "mpm.A"), StateSpace.of_matrices(mpm)
    if matrices[0].shape[0] != len(space):
        raise MatrixError(f"The matrices of mpm have {matrices[0].shape[0]} rows, but it lists {len(space)} states.")
    return _Source(matrices, mpm.F, space, _patches(mpm.labels))


def _patches(labels: pd.DataFrame) -> dict[tuple[str, str], dict[str, list[int]]]:
    patches: dict[tuple[str, str], dict[str, list[int]]] = {}
    by_year: dict[str, list[int]] = {}
    columns = (label_column(labels, name) for name in ("pop", "patch", "year2"))
    for position, (pop, patch, year) in enumerate(zip(*columns, strict=True)):
        if year in patches.setdefault((pop, patch), {}):
            raise MatrixError(f"mpm has two matrices for population {pop}, patch {patch}, year {year}. Relabel one.")
        patches[pop, patch][year] = [position]
        by_year.setdefault(year, []).append(position)
    pops = {pop for pop, _ in patches}
    if len(patches) > 1 and len(pops) == 1:
        in_order = sorted(by_year, key=lambda year: (len(year), year)) if _uneven(patches) else list(by_year)
        patches.setdefault((pops.pop(), WHOLE_POPULATION), {year: by_year[year] for year in in_order})
    return patches


def _uneven(patches: dict[tuple[str, str], dict[str, list[int]]]) -> bool:
    return len({tuple(years) for years in patches.values()}) > 1


def _numbered_states(states: int, historical: bool) -> StateSpace:
    count = math.isqrt(states) if historical else states
    if historical and count**2 != states:
        raise MatrixError(f"historical=True needs a row for each pair of stages, but {states} is not a square number.")
    ids = np.arange(1, count + 1)
    stages = pd.DataFrame({"stage_id": ids, "stage": ids.astype(str)})
    return StateSpace.of_pairs(stages) if historical else StateSpace.of_stages(stages)
