"""Confidence intervals for λ from the uncertainty of the fitted coefficients."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import finite_number, name_some, warn, whole_number
from ..._parallel import parallel_map, progress_bar
from ...errors import ArgumentError, ModelError, ModelWarning
from ...vitalrates._rates import RATE_BY_NAME
from ...vitalrates.predictors._interface import AveragedRate, ConstantRate, VitalRate
from ...vitalrates.predictors._linear import LinearRate
from .._lefkomat import LefkoMat, LefkoMatList
from ._recipe import Recipe

_HUGE_ERROR = 25.0  # the standard error of a logit or log coefficient that the data do not determine
_VAGUE_SHARE = 0.01  # fewer such draws hardly move the quantiles


def lambda_interval(
    mpm: LefkoMat | LefkoMatList,
    level: float = 0.95,
    draws: int = 1000,
    seed: int | np.random.Generator | None = None,
    *,
    mean: bool = False,
    n_jobs: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame | list[pd.DataFrame]:
    """A confidence interval for the λ of each function-based matrix.

    Each rate's coefficients are drawn from the normal distribution with their fitted covariance, the matrices are
    rebuilt, and the interval is the central quantiles of λ. For model-averaged matrices, each draw first picks one
    candidate of each rate by its weight. The effects of years and patches, and a non-Gaussian individual SD, are drawn
    along with the coefficients of a `glmm.fit` model, so the intervals are for these very years and patches. Rates are
    drawn independently. The supplement and the dispersions are held fixed. In simulations, 95% intervals covered the
    truth about 88% of the time; `bootstrap_intervals` is slower and does better.

    Args:
        mpm: The unedited result of `flefko2`, `flefko3`, `aflefko2` or `fleslie`, built from fitted models.
        level: The interval's coverage.
        draws: The number of sets of coefficients.
        seed: The seed or generator of the draws.
        mean: Give the λ of each patch's mean matrix over years, in place of each year's.
        n_jobs: The number of workers; all cores by default. The result does not depend on it.
        quiet: Show no progress bar.

    Returns:
        The labels, with the columns `lambda`, `se`, `lower` and `upper`; a list of such tables for a LefkoMatList.
    """
    if not 0 < finite_number(level, "level") < 1:
        raise ArgumentError(f"level must be between 0 and 1, not {level!r}.")
    draws = whole_number(draws, "draws", minimum=2)
    is_seed = seed is not None and not isinstance(seed, np.random.Generator)
    generator = np.random.default_rng(whole_number(seed, "seed") if is_seed else seed)
    options: dict[str, Any] = {"mean": mean, "n_jobs": n_jobs, "quiet": quiet}
    if isinstance(mpm, LefkoMatList):
        return [lambda_interval(one, level, draws, generator, **options) for one in mpm]
    if not isinstance(mpm, LefkoMat) or not _is_as_built(mpm):
        raise ArgumentError(
            "mpm must come straight from flefko2, flefko3, aflefko2 or fleslie, and not be raw, edited or averaged. "
            "Matrices that were read from R, or saved without their models, must be built again. "
            "For the mean matrices, pass the annual ones with mean=True."
        )
    labels = mpm.labels.drop(columns="year2") if mean else mpm.labels
    groups = pd.factorize(labels["patch"], use_na_sentinel=False)[0] if mean else np.arange(len(labels))
    growth = partial(_growth_rates, mpm._recipe, groups)
    samples = _draw_rates(mpm._recipe, draws, generator)
    with progress_bar(draws, "Drawing", quiet) as bar:
        results = []
        for result in parallel_map(growth, samples, n_jobs=n_jobs):
            results.append(result)
            bar.update()
    values = _usable(np.array(results))
    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
    columns = {"lambda": growth({}), "se": values.std(axis=0, ddof=1), "lower": lower, "upper": upper}
    return labels.drop_duplicates().reset_index(drop=True).assign(**columns)


def _is_as_built(mpm: LefkoMat) -> bool:
    """Whether `mpm` has a recipe, and its matrices have not been changed in place since."""
    if mpm._recipe is None or len(mpm._recipe) != len(mpm.A):
        return False
    rebuilt = mpm._recipe.each_matrix(sparse_output=sparse.issparse(mpm.A[0]))
    return all(abs(U + F - A).max() <= 1e-12 * abs(A).max() for (U, F), A in zip(rebuilt, mpm.A, strict=True))


def _draw_rates(recipe: Recipe, draws: int, generator: np.random.Generator) -> list[dict[str, VitalRate]]:
    samples, exact, vague, held = {}, [], [], []
    for name, rate in recipe.rates.items():
        label = RATE_BY_NAME[name].label
        try:
            drawn = [rate.resampled(generator) for _ in range(draws)]
        except ModelError as error:
            raise ModelError(f"The {label} model cannot be drawn from: {error}. Fit a simpler one.") from None
        if drawn[0] is not rate:
            samples[name] = drawn
            held += [label] * any(isinstance(one, LinearRate) and bool(one.undrawn_factors) for one in drawn)
        elif not isinstance(rate, ConstantRate):
            exact.append(label)
        vague += [label] * (_vague_share(rate) > _VAGUE_SHARE)
    if not samples:
        raise ModelError("No model has a covariance of its coefficients. Build the matrices from fitted models.")
    if exact:
        warn(f"The models of {name_some(exact)} have no covariance, and are treated as exact.", ModelWarning)
    if held:
        warn(
            f"Some random effects of {name_some(held)} are held fixed, as their covariance is not known. The interval "
            "for one year or patch may then be far too wide or too narrow. Use bootstrap_intervals, or a fixed factor.",
            ModelWarning,
        )
    if vague:
        warn(
            f"Some coefficients of {name_some(vague)} have huge standard errors, as under separation. The normal "
            "approximation fails there, and the interval is likely to be too wide.",
            ModelWarning,
        )
    return [dict(zip(samples, rates, strict=True)) for rates in zip(*samples.values(), strict=True)]


def _vague_share(rate: VitalRate) -> float:
    """The share of draws that come from a model with a coefficient that the data do not determine."""
    if isinstance(rate, AveragedRate):
        return float(np.dot(rate.weights, [_vague_share(candidate) for candidate in rate.candidates]))
    if not isinstance(rate, LinearRate) or rate.cov is None or rate.link not in ("logit", "log"):
        return 0.0
    return float((np.diag(rate.cov)[: len(rate.coefficients)] > _HUGE_ERROR**2).any())


def _growth_rates(recipe: Recipe, groups: np.ndarray, rates: dict[str, VitalRate]) -> np.ndarray:
    """The λ of the mean matrix of each group, or NaN if these rates give no matrices."""
    from ...analysis.eigen._dominant import dominant_eigenvalue

    totals: dict[int, Any] = {}
    try:
        for group, (U, F) in zip(groups.tolist(), recipe.with_rates(**rates).each_matrix(), strict=True):
            totals[group] = totals[group] + U + F if group in totals else U + F
    except ModelError:
        return np.full(groups.max() + 1, np.nan)
    return np.array([dominant_eigenvalue(total) for total in totals.values()]) / np.bincount(groups)


def _usable(values: np.ndarray) -> np.ndarray:
    finite = np.isfinite(values).all(axis=1)
    if finite.sum() < 2:
        raise ModelError("Almost no draw of the coefficients gives finite matrices.")
    if not finite.all():
        warn(f"{(~finite).sum()} of {len(values)} draws give no finite matrices, and are left out.", ModelWarning)
    return np.asarray(values[finite])
