"""The mean of a fitted model along a covariate, with its confidence interval."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..glmm._result import covariance_with, sd_label
from ..vitalrates.predictors._response import Response
from ._fitted import Fitted

_STEP = 1e-5  # of the central differences in the linear predictor


def mean_and_interval(
    fitted: Fitted, points: pd.DataFrame, others: pd.Series, level: float, marginal: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean response at each of `points`, and the ends of its interval by the delta method.

    Args:
        fitted: The model.
        points: Values of some covariates. A random factor among them adds its level's effect.
        others: The weight of each combination of the other factors (in the index) to average over.
        level: The confidence level.
        marginal: Average over the remaining random effects, in place of setting them to 0.
    """
    from scipy.special import expit, logit, ndtri

    fit, weights = fitted.fit, others.to_numpy()
    table = points.merge(others.index.to_frame(index=False), how="cross")
    sd, zero_sd = (
        float(np.linalg.norm([sd for name, sd in sds.items() if marginal and name not in table]))
        for sds in (fit.random_sd, fit.zi_random_sd)
    )
    zero_eta = None if fit.zi_params is None else fit.predict(table, "zero_link")
    response = Response(fit.family, fit.link, fit.predict(table, "link"), fit.dispersion, zero_eta, sd, zero_sd)
    slopes = [_slope(response, "eta")[:, None] * fit.model_matrix(table)]
    if zero_eta is not None:
        slopes.append(_slope(response, "zero_eta")[:, None] * fit.model_matrix(table, zero_part=True))
    by_sd: dict[Any, Any] = {}
    for sds, name in ((fit.random_sd, "sd"), (fit.zi_random_sd, "zero_sd")):
        if total := getattr(response, name):
            slope = _slope(response, name) / total
            by_sd |= {sd_label(group, name == "zero_sd"): slope * sds[group] for group in sds if group not in table}
    slopes += [slope[:, None] for slope in by_sd.values()]
    covariance = covariance_with(fit, list(by_sd))
    mean = response.mean().reshape(len(points), -1) @ weights
    gradient = weights @ np.hstack(slopes).reshape(len(points), len(weights), -1)
    with np.errstate(all="ignore"):
        reach = ndtri((1 + level) / 2) * np.sqrt(np.einsum("ij,jk,ik->i", gradient, covariance, gradient))
        # The interval is symmetric on a scale that keeps it within the possible means.
        sides = np.array([[-1], [1]])
        if fit.family == "gaussian":
            low, high = mean + sides * reach
        elif fit.family == "binomial":
            low, high = expit(logit(mean) + sides * reach / (mean * (1 - mean)))
        else:
            least = float(fit.family.startswith("truncated"))
            low, high = least + (mean - least) * np.exp(sides * reach / (mean - least))
    return mean, low, high


def _slope(response: Response, predictor: str) -> np.ndarray:
    eta = getattr(response, predictor)
    step = _STEP * (np.abs(eta) if response.link == "inverse" else 1)
    above, below = (replace(response, **{predictor: eta + side * step}).mean() for side in (1, -1))
    return np.asarray((above - below) / (2 * step))
