"""How well predictions match a response."""

from __future__ import annotations

import numpy as np

from ._globalmodel import GlobalModel


def accuracy(model: GlobalModel, observed: np.ndarray, predicted: np.ndarray) -> float:
    """The share of a 0/1 response that is predicted rightly, or else R².

    As in lefko3, the predictions and the mean of a mixed model of counts are first rounded to counts.
    """
    if model.family == "binomial":
        return float(np.mean(np.round(predicted) == observed))
    mean = observed.mean()
    if rounds_predictions(model):
        predicted, mean = np.round(predicted), np.round(mean)
    return float(1 - np.sum((observed - predicted) ** 2) / np.sum((observed - mean) ** 2))


def rounds_predictions(model: GlobalModel) -> bool:
    """Whether this is a mixed model of counts."""
    return bool(model.random) and model.family not in ("binomial", "gaussian", "gamma")
