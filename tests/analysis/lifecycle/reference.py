"""Simulated life cycles, and plain dense versions of the statistics to test against."""

import numpy as np
import pandas as pd
from scipy import sparse

import pylefko as lk
from pylefko.stages._statespace import StateSpace, make_ahstages


def random_model(size=4, seed=0):
    """U and F with every cell positive, and columns of F that sum to less than 1."""
    rng = np.random.default_rng(seed)
    U, F = rng.uniform(0.1, 1, (2, size, size))
    return U / U.sum(0) * rng.uniform(0.5, 0.9, size), F / F.sum(0) * rng.uniform(0.3, 0.9, size)


def historical(U, F):
    """The Ehrlén matrices of rates that ignore the previous stage."""
    count = len(U)
    to, now, before = (axis.ravel() for axis in np.indices((count,) * 3))
    cells = (now * count + to, before * count + now)
    return tuple(sparse.csc_array((M[to, now], cells), shape=(count**2,) * 2) for M in (U, F))


def lefkomat(models, patches=("A",), pairs=False):
    """A LefkoMat of these (U, F), with the years running fastest."""
    count = len(models[0][0])
    frame = lk.sf_create(sizes=list(range(1, count + 1)), stagenames=[f"S{k}" for k in range(count)])
    space = (StateSpace.of_pairs if pairs else StateSpace.of_stages)(make_ahstages(frame))
    U, F = zip(*(historical(*model) if pairs else model for model in models), strict=True)
    years = [str(2001 + k) for k in range(len(models) // len(patches))]
    labels = pd.DataFrame(
        [("1", patch, year) for patch in patches for year in years], columns=["pop", "patch", "year2"]
    )
    A = [survival + fecundity for survival, fecundity in zip(U, F, strict=True)]
    return lk.LefkoMat(A=A, U=list(U), F=list(F), labels=labels, **space.fields())


def differences(function, x, step=1e-6):
    """Central differences for each element of x, along the leading axes of the result."""
    x = np.asarray(x, dtype=float)
    steps = step * np.eye(x.size).reshape(-1, *x.shape)
    slopes = np.array([np.subtract(function(x + h), function(x - h)) / (2 * step) for h in steps])
    return slopes.reshape(x.shape + slopes.shape[1:])


def eigen(A):
    """The dominant eigenvalue, and its right vector."""
    values, vectors = np.linalg.eig(A)
    best = np.argmax(values.real)
    return values[best].real, vectors[:, best].real / vectors[:, best].real.sum()


def raw_moments(U, r1, r2, r3):
    """The raw moments of a Markov chain with rewards (van Daalen & Caswell 2020)."""
    N = np.linalg.inv(np.eye(len(U)) - U)
    m1 = r1 @ N
    m2 = (r2 + 2 * r1 * (m1 @ U)) @ N
    return np.array([m1, m2, (r3 + 3 * r2 * (m1 @ U) + 3 * r1 * (m2 @ U)) @ N])


def central(name, m1, m2, m3):
    variance = m2 - m1**2
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
    return {f"{name}_mean": m1, f"{name}_variance": variance, f"{name}_skewness": skewness}


def statistics(U, F, start):
    """Most statistics, with Poisson rewards, visits to stage 1 and age 3. Sums over ages stand in for solves."""
    size, f = len(U), F.sum(0)
    (growth, w), (_, v) = eigen(U + F), eigen((U + F).T)
    start = F @ w / (f @ w) if isinstance(start, str) else np.asarray(start)
    R0 = eigen(F @ np.linalg.inv(np.eye(size) - U))[0]
    alive, childless = [start], [start]
    waiting = U * np.exp(-f)
    for _ in range(300):
        alive.append(U @ alive[-1])
        childless.append(waiting @ childless[-1])
    ages, births, first = np.arange(301), np.array(alive) @ f, np.array(childless) @ (1 - np.exp(-f))
    first_age = ages @ first / first.sum()
    return {
        "growth_rate": growth,
        "net_reproductive_rate": R0,
        "damping_ratio": growth / np.sort(np.abs(np.linalg.eigvals(U + F)))[-2],
        "cohort_generation_time": ages @ births / births.sum(),
        "replacement_time": np.log(R0) / np.log(growth),
        "mean_parent_age": growth * (v @ w) / (v @ F @ w),
        **central("longevity", *raw_moments(U, *[np.ones(size)] * 3) @ start),
        **central("lro", *raw_moments(U, f, f + f**2, f + 3 * f**2 + f**3) @ start),
        **central("visits", *raw_moments(U, *[np.eye(size)[1]] * 3) @ start),
        "first_reproduction_probability": first.sum(),
        "first_reproduction_mean_age": first_age,
        "first_reproduction_age_variance": (ages - first_age) ** 2 @ first / first.sum(),
        "survivorship": alive[3].sum(),
        "fertility_at_age": births[3] / alive[3].sum(),
    }


def options_for(name):
    """The options under which `statistics` computes this one."""
    if name.startswith("visits"):
        return {"stage": 1}
    return {"age": 3} if name in ("survivorship", "fertility_at_age") else {}


def simulate_lives(U, start, draw_offspring, count, seed):
    """For simulated individuals: visits to each stage, offspring, and age at the first (NaN if there is none)."""
    rng = np.random.default_rng(seed)
    size, limits = len(U), np.cumsum(U, axis=0)
    visits, offspring, first = np.zeros((count, size)), np.zeros(count), np.full(count, np.nan)
    who, stage, age = np.arange(count), rng.choice(size, count, p=start), 0
    while who.size:
        visits[who, stage] += 1
        born = draw_offspring(rng, stage)
        first[who[(born > 0) & (offspring[who] == 0)]] = age
        offspring[who] += born
        stage = (rng.random(who.size) >= limits[:, stage]).sum(axis=0)
        who, stage, age = who[stage < size], stage[stage < size], age + 1
    return visits, offspring, first


def assert_moments_match(sample, mean, variance, third=None):
    """Each central moment is within four standard errors of the sample's."""
    centred = sample - mean
    for power, expected in enumerate((0, variance, third), start=1):
        if expected is not None:
            values = centred**power
            assert abs(values.mean() - expected) <= 4 * values.std() / np.sqrt(len(sample)), f"moment {power}"
