"""Life table response experiments: deterministic, stochastic and small-noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse as scipy_sparse

from ..._checks import as_list, finite_number, is_missing, whole_number
from ..._compat import Compat, Rules, rules_for
from ...errors import ArgumentError, MatrixError, StageError
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ...matrices._storage import Matrix, dense
from ...matrices.editing._common import label_column, require_mpm
from ..eigen._derivatives import differentiable_eigen, times_sensitivity
from ..eigen._inputs import Matrices, YesNo, checked, require_projectable, yes_no
from ..eigen._replicates import Replicates, for_replicates, with_mean
from ..eigen._results import description
from ._cells import Cells
from ._environment import Seed, YearWeights, environment, generator
from ._ltre_result import LefkoLTRE, mean_ltre
from ._moments import Moments, log_differences
from ._perturbation import responses
from ._series import REFERENCE, Calendar, Series, Simulation, series_labels, simulation
from ._small_noise import small_noise_ltre


def ltre3(
    mats: LefkoMat | LefkoMatList,
    refmats: LefkoMat | LefkoMatList | Sequence[Matrix] | Matrix | None = None,
    ref: int | Sequence[int] | None = None,
    stochastic: bool = False,
    times: int = 10000,
    burnin: int = 3000,
    tweights: YearWeights = None,
    sparse: YesNo = "auto",
    seed: Seed = None,
    append_mats: bool = False,
    sna_ltre: bool = False,
    tol: float = 1e-30,
    *,
    compat: Compat = None,
) -> Any:
    """Split the difference in growth between matrices and a reference into the contributions of their cells.

    The deterministic LTRE multiplies each cell's difference from the reference by the sensitivity of λ at the matrix
    midway between them (Caswell 2001). The stochastic LTRE compares each patch with the reference: it multiplies the
    log differences in a cell's mean and standard deviation by the reference's elasticities to these (Davison et al.
    2010). The small-noise LTRE needs no simulation, and splits the effect of variation into those of elasticities,
    coefficients of variation and correlations (Davison et al. 2019). A positive contribution raises growth above the
    reference's. A cell whose mean or standard deviation is 0 on one side only has no log difference; it is left out,
    with an UndefinedWarning.

    Args:
        mats: The matrices to explain, or their bootstrap replicates.
        refmats: The matrices to take the reference from. By default, `mats`. A LefkoMatList gives each replicate its
            own.
        ref: The numbers (from 1) of those to use; by default all. A deterministic LTRE takes their mean. The others
            take each as one year, except that all of `mats` stands for the yearly means over its patches.
        stochastic: Do the stochastic LTRE.
        times: Its number of random years.
        burnin: The number of years that it projects and discards before those.
        tweights: The weight of each year, or a matrix of the weight of each year (row) after each year (column). They
            weight the means and standard deviations too. A reference of the same years is matched by label, and any
            other by position. The small-noise LTRE assumes independent years.
        sparse: Hold the result in sparse (True or "yes") or dense arrays. By default it is held as the input is.
        seed: Makes the random years repeatable.
        append_mats: Include the input's `A`, `U` and `F` in the result.
        sna_ltre: Do the small-noise LTRE.
        tol: In the stochastic and small-noise LTREs, cells no larger than this count as 0.
        compat: "lefko3" gives lefko3's small-noise terms, which have the opposite sign to `cont_mean` and take
            negative correlations as 0. In the stochastic LTRE it gives lefko3's standard deviations of the default
            reference, and takes log 0 as 0.

    Returns:
        A LefkoLTRE. For a LefkoMatList, the fields `summaries` (one for each replicate) and `mean`.
    """
    if isinstance(mats, LefkoMatList):
        return _of_replicates(**locals())
    given = checked(require_mpm(mats, "mats"), "mats", yes_no(sparse, "sparse"))
    chosen = _reference_matrices(given, refmats, ref)
    burnin, tol = whole_number(burnin, "burnin"), finite_number(tol, "tol")
    sna_ltre, rules = bool(yes_no(sna_ltre, "sna_ltre")), rules_for(compat)
    if tol < 0:
        raise ArgumentError(f"tol must not be negative, but is {tol}.")
    fields = description(mats, given.A, append_mats)
    run = simulation(given, sna_ltre or stochastic, times, tweights, seed, populations=False)
    if run is None:
        return LefkoLTRE(cont_mean=_fixed_ltre(given, chosen or given.A), **fields)
    reference = _reference_series(given, chosen, tweights)
    fields["labels"] = series_labels(run.series)
    if not sna_ltre:
        rules = replace(rules, padded_reference_sd=rules.padded_reference_sd and chosen is None)
        return LefkoLTRE(**_stochastic_ltre(given, replace(run, burnin=burnin), reference, tol, rules), **fields)
    if reference.environment.markov:
        raise ArgumentError("The small-noise LTRE assumes independent years, so tweights must be a vector.")
    return LefkoLTRE(**small_noise_ltre(given, run.series, reference, tol, rules.reversed_noise_terms), **fields)


def _of_replicates(mats: LefkoMatList, refmats: Any, seed: Seed, **options: Any) -> Replicates:
    paired = isinstance(refmats, LefkoMatList)
    if paired and len(refmats) != len(mats):
        raise ArgumentError(f"mats has {len(mats)} replicates, but refmats has {len(refmats)}.")
    numbered = refmats if paired else mats if is_missing(refmats) else []
    if not is_missing(options["ref"]) and any(not one.labels.equals(numbered[0].labels) for one in numbered):
        raise ArgumentError(
            "The replicates differ in their patches or years, so ref would name different matrices in each. "
            "Choose the reference by label, with refmats=subset_lM(...)."
        )
    references = refmats if paired else [refmats] * len(mats)
    results = for_replicates(partial(ltre3, **options), mats, generator(seed), refmats=references)
    return with_mean(results, mats, mean_ltre)


def _reference_matrices(given: Matrices, refmats: Any, ref: Any) -> list[Matrix] | None:
    """The chosen matrices, in the storage of `given`; None if they are all of its own."""
    source = given if is_missing(refmats) else checked(refmats, "refmats")
    if source.size != given.size:
        raise MatrixError(f"refmats has {source.size} states, but mats has {given.size}. They must have the same.")
    numbers = [whole_number(number, "ref", minimum=1) for number in ([] if is_missing(ref) else as_list(ref))]
    every = list(range(1, len(source.A) + 1))
    if max(numbers, default=0) > len(every):
        raise ArgumentError(f"ref asks for matrix {max(numbers)}, but there are {len(every)} to choose from.")
    if source is given and sorted(numbers) in ([], every):
        return None
    convert = scipy_sparse.csc_array if scipy_sparse.issparse(given.A[0]) else dense
    order = _state_order(given, source)
    return [convert(source.A[number - 1])[:, order][order] for number in _by_year(numbers or every, given, source)]


def _by_year(numbers: list[int], given: Matrices, source: Matrices) -> list[int]:
    """If these matrices of `source` are of the years of `given`, put them in the order that tweights follows."""
    if given.mpm is None or source.mpm is None or "year2" not in given.mpm.labels or "year2" not in source.mpm.labels:
        return numbers
    labels, years = label_column(source.mpm.labels, "year2"), Calendar.of(given).years
    if sorted(labels[number - 1] for number in numbers) != sorted(years):
        return numbers
    return sorted(numbers, key=lambda number: years.index(labels[number - 1]))


def _state_order(given: Matrices, source: Matrices) -> np.ndarray:
    """Where each of the states of `given` is in `source`."""
    if given.mpm is None or source.mpm is None:
        return np.arange(given.size)
    place = {name: position for position, name in enumerate(source.mpm.state_names)}
    for name in given.mpm.state_names:
        if name not in place:
            raise StageError(f"refmats has no state {name!r}. To match states by position, pass refmats.A.")
    return np.array([place[name] for name in given.mpm.state_names])


def _reference_series(given: Matrices, chosen: list[Matrix] | None, tweights: YearWeights) -> Series:
    calendar = Calendar.of(given)
    chances = environment(tweights, calendar.years)
    if chosen is None:
        series = calendar.series(given, REFERENCE, list(calendar.patches), chances)
    else:
        require_projectable(chosen, [f"Reference matrix {number + 1}" for number in range(len(chosen))])
        if is_missing(tweights):
            chances = environment(None, range(len(chosen)))
        elif len(chosen) != len(calendar.years):
            raise ArgumentError(
                f"tweights weights {len(calendar.years)} years, but the reference has {len(chosen)} matrices. "
                "Choose one for each year with ref."
            )
        series = Series(*REFERENCE, chosen, chances)
    if len(series.matrices) < 2:
        raise ArgumentError("A stochastic LTRE needs a reference of at least two annual matrices. See refmats and ref.")
    return series


def _fixed_ltre(given: Matrices, chosen: list[Matrix]) -> list[Matrix]:
    # Written so that a cell that never varies contributes exactly 0.
    reference = chosen[0] + sum(matrix - chosen[0] for matrix in chosen) / len(chosen)
    contributions = []
    for matrix, name in zip(given.A, given.names, strict=True):
        eigen = differentiable_eigen((matrix + reference) / 2, f"{name}, averaged with the reference,", given.as_sparse)
        contributions.append(given.stored_alike(times_sensitivity(matrix - reference, eigen)))
    return contributions


def _stochastic_ltre(given: Matrices, run: Simulation, reference: Series, tol: float, rules: Rules) -> dict[str, Any]:
    cells = Cells([matrix for series in (*run.series, reference) for matrix in series.matrices])
    base = Moments.of(reference, cells, tol)
    if rules.padded_reference_sd:
        padded = np.pad(base.values, ((0, len(given.A) - len(base.values)), (0, 0)))
        base = replace(base, sd=padded.std(axis=0, ddof=1) if len(padded) > len(base.values) else base.sd)
    changes = [np.broadcast_to(base.mean, base.values.shape), base.values - base.mean]
    effects = dict(zip(("mean", "sd"), responses(reference, run, cells, changes), strict=True))
    fields: dict[str, list[Matrix]] = {name: [] for name in ("cont_mean", "cont_sd", "se_mean", "se_sd")}
    for series in run.series:
        own = Moments.of(series, cells, tol)
        for kind, effect in effects.items():
            sides = np.array([getattr(own, kind), getattr(base, kind)])
            if rules.log_of_zero_is_zero:
                sides[sides == 0] = 1
            shift = log_differences(sides[0], sides[1], effect.mean, f"The {kind} of {series.name}")
            fields[f"cont_{kind}"].append(given.stored_alike(cells.matrix(shift * effect.mean)))
            fields[f"se_{kind}"].append(given.stored_alike(cells.matrix(np.abs(shift) * effect.error)))
    return fields
