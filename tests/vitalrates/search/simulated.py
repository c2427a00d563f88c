"""A simulated hfv frame with every kind of column, and known effects."""

import warnings

import numpy as np
import pandas as pd

import pylefko as lk

ALL_RATES = ["surv", "obs", "size", "repst", "fec"]
YEARS = [2001, 2002, 2003, 2004]


def times(stem):
    return [f"{stem}3", f"{stem}2", f"{stem}1"]


def simulate_hfv(seed=1, plants=90):
    """Survival and size rise with size at t; reproduction also with status at t-1. A fifth of rows are juvenile."""
    rng = np.random.default_rng(seed)
    n = plants * len(YEARS)
    plant = np.repeat(np.arange(plants), len(YEARS))

    def chance(logit):
        return (rng.random(n) < 1 / (1 + np.exp(-logit))).astype(int)

    columns = {"individ": [f"p{k}" for k in plant], "year2": np.tile(YEARS, plants), "alive2": 1}
    columns |= {"patchid": np.array(list("ABC"))[plant % 3], "obsage": rng.integers(1, 9, n), "density": rng.random(n)}
    for t in "321":
        columns |= {f"sizea{t}": 1 + rng.poisson(3, n), f"repstatus{t}": chance(0), f"feca{t}": 1 + rng.poisson(2, n)}
        columns |= {f"sizeb{t}": 1 + rng.poisson(2, n), f"sizec{t}": 1 + rng.poisson(1.5, n)}
        columns |= {f"light{t}": rng.normal(size=n), f"soil{t}": rng.choice(["clay", "loam", "sand"], n)}
        columns |= {f"stage{t}": rng.choice(["Sdl", "small", "large"], n, p=[0.2, 0.4, 0.4]), f"kept{t}": chance(2.5)}
    size = columns["sizea2"]
    columns["alive3"] = chance(-0.5 + 0.6 * size)
    columns["obsstatus3"] = columns["alive3"] * chance(1.8)
    vigour = rng.normal(0, 0.3, plants)[plant]
    columns["sizea3"] = columns["obsstatus3"] * (1 + rng.poisson(np.exp(0.3 + 0.2 * size + vigour)))
    columns["repstatus3"] = columns["obsstatus3"] * chance(-1.2 + 2.5 * columns["repstatus1"])
    columns["matstatus3"] = np.where(columns["stage2"] == "Sdl", chance(0.5), 1)
    columns["seeds2"] = columns["seeds3"] = chance(0.8) * rng.poisson(np.exp(0.5 + 0.2 * size))
    return pd.DataFrame(columns)


HFV = simulate_hfv()
STAGEFRAME = pd.DataFrame({"stage": ["Sdl", "small", "large"], "group": [0, 1, 2]})


def search(data=HFV, **options):
    """A quick search that gives no warnings; they stay in `notes`."""
    options = {"approach": "glm", "historical": False, "vitalrates": ALL_RATES, "n_jobs": 1} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lk.LefkoWarning)
        return lk.modelsearch(data, **options)


def fingerprint(models):
    """Everything that a search returns, in a form that compares exactly."""
    parts = {}
    for name, value in vars(models).items():
        if isinstance(value, lk.glmm.GlmmFit):
            parts[name] = (value.formula, value.zi_formula, value.family, value.llf, tuple(value.params))
        elif isinstance(value, pd.DataFrame):
            parts[name] = value.to_json(double_precision=15)
        elif name == "subdata":
            parts[name] = value is None
        elif name not in ("notes", "_searches"):
            parts[name] = value
    return parts
