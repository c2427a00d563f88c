"""Simulated responses with known parameters."""

import numpy as np
import pandas as pd
from scipy.special import expit

INTERCEPT, SLOPE, ZERO_INTERCEPT, ZERO_SLOPE = 0.8, 0.4, -0.8, 0.7
THETA, SHAPE, RESIDUAL_SD = 3.0, 6.0, 0.7
CROSSED = "(1 | plant) + (1 | year) + (1 | patch)"

# name -> the arguments of glmm.fit that suit the simulated column of that name
MODELS = {
    "binomial": {"family": "binomial"},
    "gaussian": {"family": "gaussian"},
    "gamma": {"family": "gamma"},
    "gamma_log": {"family": "gamma", "link": "log"},
    "poisson": {"family": "poisson"},
    "negbin": {"family": "negbin"},
    "truncated_poisson": {"family": "truncated_poisson"},
    "truncated_negbin": {"family": "truncated_negbin"},
    "zip": {"family": "poisson", "zi": "~ x"},
    "zinb": {"family": "negbin", "zi": "~ x"},
}


def simulate(plants=40, years=5, plant_sd=0.5, year_sd=0.3, zero_sd=0.0, seed=0):
    """One row for most plants in most years, and one response column for each of MODELS."""
    rng = np.random.default_rng(seed)
    plant, year = np.divmod(np.flatnonzero(rng.random(plants * years) < 0.9), years)
    n = len(plant)
    x = rng.uniform(-1, 1, n)
    effect = plant_sd * rng.normal(size=plants)[plant] + year_sd * rng.normal(size=years)[year]
    eta = INTERCEPT + SLOPE * x + effect
    mean = np.exp(eta)
    present = rng.random(n) > expit(ZERO_INTERCEPT + ZERO_SLOPE * x + zero_sd * rng.normal(size=plants)[plant])

    def negbin():
        return rng.negative_binomial(THETA, THETA / (THETA + mean))

    def positive(draw):
        values = draw()
        while not values.all():
            values = np.where(values > 0, values, draw())
        return values

    return pd.DataFrame(
        {
            "plant": plant,
            "year": 2000 + year,
            "patch": np.array(list("ABC"))[plant % 3],
            "x": x,
            "w": rng.normal(size=n),
            "binomial": 1 * (rng.random(n) < expit(eta)),
            "gaussian": eta + RESIDUAL_SD * rng.normal(size=n),
            "gamma": rng.gamma(SHAPE, 1 / (SHAPE * np.maximum(INTERCEPT + SLOPE * x + effect / 8, 0.01))),
            "gamma_log": rng.gamma(SHAPE, mean / SHAPE),
            "poisson": rng.poisson(mean),
            "negbin": negbin(),
            "truncated_poisson": positive(lambda: rng.poisson(mean)),
            "truncated_negbin": positive(negbin),
            "zip": present * rng.poisson(mean),
            "zinb": present * negbin(),
        }
    )
