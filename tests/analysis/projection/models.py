"""Small simulated matrices of every kind, and a plain projection to compare with."""

import numpy as np
import pandas as pd

import pylefko as lk
from pylefko.stages._statespace import StateSpace

# "Sd" is the start of "Sdl", and stage_id is out of order, so matching by part of a name or by id would show.
STAGES = pd.DataFrame(
    {
        "stage_id": [1, 2, 4, 3],
        "stage": ["Sd", "Sdl", "Veg", "Flo"],
        "repstatus": [0, 0, 0, 1],
        "obsstatus": [0, 1, 1, 1],
        "propstatus": [1, 0, 0, 0],
        "immstatus": [1, 1, 0, 0],
        "matstatus": [0, 0, 1, 1],
        "group": 0,
    }
)
U = np.array([[0.3, 0, 0, 0], [0.2, 0, 0, 0], [0, 0.4, 0.5, 0.3], [0, 0, 0.3, 0.6]])
F = np.array([[0, 0, 0, 2.0], [0, 0, 0, 0.5], [0, 0, 0, 0], [0, 0, 0, 0]])
START = [50.0, 20.0, 10.0, 5.0]


def from_parts(survival, fecundity, labels, **fields):
    whole = [u + f for u, f in zip(survival, fecundity, strict=True)]
    return lk.LefkoMat(A=whole, U=survival, F=fecundity, labels=pd.DataFrame(labels), **{"ahstages": STAGES, **fields})


def annual(patches=("A",)):
    """Three years in each patch."""
    keys = [(patch, year) for patch in patches for year in ("2004", "2005", "2006")]
    survival = [U * (1 - 0.07 * k) for k in range(len(keys))]
    fecundity = [F * (0.4 + 0.6 * (k % 4)) for k in range(len(keys))]
    return from_parts(survival, fecundity, [{"pop": "1", "patch": patch, "year2": year} for patch, year in keys])


def structured(kind):
    """One matrix by stage pair, by age and stage, or by age, with the rates of U and F."""
    rates = (U.T, F.T)
    if kind == "leslie":
        space = StateSpace.of_ages(0, 3, (2, 3), continues=True)
        rates = (np.full((4, 4), 0.7), np.outer([0, 0, 1, 2], np.ones(4)))
    elif kind == "agestage":
        space = StateSpace.of_ages_and_stages(STAGES, 1, 3, continues=True)
    elif kind == "ehrlen":
        space = StateSpace.of_pairs(STAGES)
    else:
        newborn = pd.DataFrame({"stage_id": [5], "stage": "AlmostBorn", "almostborn": 1})
        before, now = np.divmod(np.arange(20), 4)
        space = StateSpace("devries", pd.concat([STAGES, newborn], ignore_index=True), now, before=before)
    parts = np.zeros((2, len(space), len(space)))
    for part, rows, table in zip(parts, (space.survivor_rows(), space.newborn_rows()), rates, strict=True):
        states, stages = np.nonzero(rows >= 0)
        part[rows[states, stages], states] = table[space.now[states], stages]
    return from_parts([parts[0]], [parts[1]], [{"pop": "1", "patch": "A", "year2": "2004"}], **space.fields())


def by_hand(matrix_at, start, times):
    """Numbers by state and time, where `matrix_at(t, numbers so far)` gives each step's matrix."""
    numbers = [np.array(start, dtype=float)]
    for time in range(times):
        numbers.append(matrix_at(time, numbers) @ numbers[-1])
    return np.column_stack(numbers)
