"""Fit many candidates nested in one global model.

Candidates are fitted in waves, smallest first, each starting from the best model with one term fewer. So none fits
worse than a model nested in it, and no result depends on the number of workers. A zero-inflated likelihood has
several optima, so those searches then sweep back from the largest model, and forward again.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from .._parallel import parallel_map, progress_bar, shared_with_workers
from ._checkpoint import Journal
from ._estimate import SAME_LIKELIHOOD, Estimate, estimate
from ._problem import Problem

Terms = tuple[Sequence[str], Sequence[str]]  # of the mean, and of the zero part
Task = tuple[int, Terms, Estimate | None, Estimate | None]  # the search, then the arguments of `estimate`

_BATCHES_PER_WAVE = 64


def fit_subsets(
    searches: Sequence[tuple[Problem, Sequence[Terms]]],
    n_jobs: int | None = None,
    quiet: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> list[list[Estimate]]:
    """One estimate for each candidate of each problem, in order. Candidates must respect marginality."""
    lattices = [_Lattice(problem, candidates, checkpoint) for problem, candidates in searches]
    total = sum(len(wave) for lattice in lattices for _, wave in lattice.waves)
    with (
        shared_with_workers([lattice.problem for lattice in lattices]) as problems,
        progress_bar(total, "Fitting models", quiet) as bar,
    ):
        for waves in zip_longest(*(lattice.waves for lattice in lattices), fillvalue=("", [])):
            tasks: list[Task] = []
            slots = []
            # Zero-inflated fits are the slowest, so they start first and the others fill the idle workers.
            for search in sorted(range(len(waves)), key=lambda search: not lattices[search].problem.zero_inflated):
                sweep, members = waves[search]
                for member, neighbour in lattices[search].pending(sweep, members):
                    lattice = lattices[search]
                    tasks.append((search, lattice.candidates[member], neighbour, lattice.fits.get(member)))
                    slots.append((lattice, sweep, member))
            bar.update(sum(len(members) for _, members in waves) - len(tasks))
            for (lattice, sweep, member), found in zip(slots, _run(problems, tasks, n_jobs), strict=True):
                lattice.record(sweep, member, found)
                bar.update()
    return [[lattice.fits[member] for member in range(len(lattice.candidates))] for lattice in lattices]


def _run(problems: Any, tasks: list[Task], n_jobs: int | None) -> Iterator[Estimate]:
    size = min(math.ceil(len(tasks) / _BATCHES_PER_WAVE), 16) or 1
    batches = [(problems, tasks[start : start + size]) for start in range(0, len(tasks), size)]
    for estimates in parallel_map(_fit_batch, batches, n_jobs=n_jobs):
        yield from estimates


def _fit_batch(batch: tuple[list[Problem], list[Task]]) -> list[Estimate]:
    problems, tasks = batch
    return [estimate(problems[search], *terms, neighbour, present) for search, terms, neighbour, present in tasks]


class _Lattice:
    """The candidates of one problem, how they nest, and their fits so far."""

    def __init__(self, problem: Problem, candidates: Sequence[Terms], folder: str | os.PathLike[str] | None) -> None:
        self.problem = problem
        self.candidates = [(tuple(terms), tuple(zi_terms)) for terms, zi_terms in candidates]
        self.fits: dict[int, Estimate] = {}
        self._journal = None if folder is None else Journal(folder, problem, self.candidates)
        keys = [frozenset((part, term) for part in (0, 1) for term in terms[part]) for terms in self.candidates]
        position = {key: member for member, key in enumerate(keys)}
        self._smaller = [sorted(position[key - {term}] for term in key if key - {term} in position) for key in keys]
        self._larger: list[list[int]] = [[] for _ in keys]
        by_size: dict[int, list[int]] = {}
        for member, key in enumerate(keys):
            by_size.setdefault(len(key), []).append(member)
            for smaller in self._smaller[member]:
                self._larger[smaller].append(member)
        layers = [by_size[size] for size in sorted(by_size)]
        self.waves = [("first", layer) for layer in layers]
        if problem.zero_inflated:
            self.waves += [("back", layer) for layer in layers[-2::-1]] + [("mend", layer) for layer in layers[1:]]

    def pending(self, sweep: str, members: list[int]) -> Iterator[tuple[int, Estimate | None]]:
        """The members that this sweep must fit, each with the neighbour to start from."""
        for member in members:
            related = (self.fits[other] for other in (self._larger if sweep == "back" else self._smaller)[member])
            neighbour = max((fit for fit in related if fit.failure is None), key=lambda fit: fit.llf, default=None)
            if sweep != "first" and neighbour is None:
                continue
            if sweep == "mend" and neighbour is not None and self.fits[member].llf >= neighbour.llf - SAME_LIKELIHOOD:
                continue
            recalled = self._journal.get(f"{sweep} {member}") if self._journal else None
            if recalled is None:
                yield member, neighbour
            else:
                self.fits[member] = recalled

    def record(self, sweep: str, member: int, found: Estimate) -> None:
        self.fits[member] = found
        if self._journal:
            self._journal.add(f"{sweep} {member}", found)
