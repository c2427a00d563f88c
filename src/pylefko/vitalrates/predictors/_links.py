"""The inverses of links that other libraries' models have, beyond those of `glmm.fit`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def _normal_cdf(eta: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    return np.asarray(ndtr(eta))


# The names are written in saved files, so they never change.
INVERSE_LINKS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "probit": _normal_cdf,
    "cloglog": lambda eta: -np.expm1(-np.exp(eta)),
    "loglog": lambda eta: np.exp(-np.exp(-eta)),
    "cauchit": lambda eta: 0.5 + np.arctan(eta) / np.pi,
    "logc": lambda eta: -np.expm1(eta),
    "sqrt": np.square,
    "inverse_squared": lambda eta: eta**-0.5,
}
