"""The response families: their links, means and admissible responses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._checks import choose
from ..errors import ArgumentError, DataError
from . import _layout


@dataclass(frozen=True)
class Family:
    name: str
    link: str
    kind: int
    has_dispersion: bool

    @property
    def is_count(self) -> bool:
        return self.kind in (_layout.COUNT, _layout.TRUNCATED_COUNT)

    @property
    def truncated(self) -> bool:
        return self.kind == _layout.TRUNCATED_COUNT


# A family's first row has its default link.
_FAMILIES = (
    Family("binomial", "logit", _layout.BINOMIAL, False),
    Family("gaussian", "identity", _layout.GAUSSIAN, True),
    Family("gamma", "inverse", _layout.GAMMA_INVERSE, True),
    Family("gamma", "log", _layout.GAMMA_LOG, True),
    Family("poisson", "log", _layout.COUNT, False),
    Family("negbin", "log", _layout.COUNT, True),
    Family("truncated_poisson", "log", _layout.TRUNCATED_COUNT, False),
    Family("truncated_negbin", "log", _layout.TRUNCATED_COUNT, True),
)


def family_named(name: str, link: str | None = None) -> Family:
    name = choose(name, dict.fromkeys(family.name for family in _FAMILIES), "family")
    by_link = {family.link: family for family in _FAMILIES if family.name == name}
    if link is not None and link not in by_link:
        raise ArgumentError(f"The {name} family takes link={' or '.join(map(repr, by_link))}, not {link!r}.")
    return by_link[link or next(iter(by_link))]


def inverse_link(link: str, eta: np.ndarray) -> np.ndarray:
    """The mean that a predictor implies. Under the inverse link it is NaN unless the predictor is positive."""
    with np.errstate(over="ignore", divide="ignore"):
        if link == "logit":
            return 1 / (1 + np.exp(-eta))
        if link == "inverse":
            return np.where(eta > 0, 1 / eta, np.nan)
        return np.exp(eta) if link == "log" else eta


def link_slope(link: str, mean: np.ndarray) -> np.ndarray:
    """The derivative of the mean in the predictor."""
    if link == "logit":
        return mean * (1 - mean)
    return {"log": mean, "inverse": -(mean**2)}.get(link, np.ones_like(mean))


def truncated_mean(mean: np.ndarray, theta: float | None) -> np.ndarray:
    """The mean of a Poisson or negative binomial count, given that it is not zero."""
    mean = np.maximum(mean, 1e-300)
    log_zero = -mean if theta is None or np.isinf(theta) else -theta * np.log1p(mean / theta)
    return mean / -np.expm1(log_zero)


def check_response(family: Family, values: np.ndarray, name: str, index: pd.Index) -> None:
    """Refuse a response that the family cannot produce, naming its first such row."""
    faults = []
    if family.kind == _layout.BINOMIAL:
        faults.append(((values != 0) & (values != 1), "must be 0 or 1"))
    if family.name == "gamma":
        faults.append((values <= 0, "must be positive"))
    if family.is_count:
        faults.append((values < 0, "cannot be negative"))
        faults.append((values != np.round(values), "must be a whole number; round it, or choose another family"))
    if family.truncated:
        faults.append((values == 0, "cannot be zero; choose a family that is not zero-truncated"))
    for wrong, rule in faults:
        if wrong.any():
            row = int(np.argmax(wrong))
            raise DataError(
                f"Column {name!r} holds {values[row]:g} in the row labelled {index[row]} ({wrong.sum():,} such rows), "
                f"but a {family.name} response {rule}."
            )
