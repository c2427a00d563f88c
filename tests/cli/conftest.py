"""A small simulated study, and the command line run as a user runs it."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pylefko.cli import main

RECIPE = """
figures = false

[census]
path = "sites/*.csv"

[stageframe]
rows = [
    {stagenames = "seed", sizes = 0, repstatus = 0, matstatus = 0, immstatus = 1, propstatus = 1, indataset = 0},
    {stagenames = "small", sizes = 1, repstatus = 0, matstatus = 1, immstatus = 0, propstatus = 0, indataset = 1},
    {stagenames = "large", sizes = 2, repstatus = 1, matstatus = 1, immstatus = 0, propstatus = 0, indataset = 1},
]

[supplement]
rows = [
    {stage3 = "small", stage2 = "seed", givenrate = 0.2},
    {stage3 = "seed", stage2 = "rep", multiplier = 1, type = "R"},
]

[verticalize3]
noyears = 4
firstyear = 2020
individcol = "n° de plante"
patchidcol = "parcelle"
blocksize = 3
sizeacol = "taille à 2020"
repstracol = "fleurs 2020"
fecacol = "graines 2020"
stagesize = "sizea"
"""
RAW = '\n[rlefko2]\npatch = "all"\n'
FITTED = '\n[modelsearch]\nvitalrates = ["surv", "size", "repst", "fec"]\nfecdist = "poisson"\n\n[flefko2]\n'


def simulated_census(seed, plants=60):
    random = np.random.default_rng(seed)
    columns = {"n° de plante": [f"p{k}" for k in range(plants)], "parcelle": ["A", "B"] * (plants // 2)}
    alive = np.ones(plants, dtype=bool)
    for year in range(2020, 2024):
        size = random.integers(1, 3, plants)
        values = {"taille à": size, "fleurs": size - 1, "graines": (size - 1) * random.poisson(3, plants)}
        columns |= {f"{name} {year}": np.where(alive, value, np.nan) for name, value in values.items()}
        alive &= random.random(plants) < 0.8
    return pd.DataFrame(columns)


class Study:
    """A recipe and its censuses in the working folder."""

    raw, fitted = RAW, FITTED

    def __init__(self, capsys):
        self._capsys = capsys
        Path("sites").mkdir()
        self.add_census("north", 1)
        self.recipe()

    def add_census(self, name, seed):
        census = simulated_census(seed)
        census.to_csv(f"sites/{name}.csv", index=False)
        return census

    def recipe(self, steps=RAW, *replacements):
        text = RECIPE + steps
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        Path("recipe.toml").write_text(text, encoding="utf-8")

    def command(self, *arguments):
        status = main(list(arguments))
        out, err = self._capsys.readouterr()
        errors = [line for line in err.splitlines() if line.startswith("Error")]
        return SimpleNamespace(status=status, out=out, err=err, errors=errors)

    def run(self, *options, out="out"):
        return self.command("run", "recipe.toml", "--out", out, *options)

    def table(self, name, out="out"):
        labels = dict.fromkeys(("census", "pop", "patch", "year2"), str)
        return pd.read_csv(f"{out}/tables/{name}.csv", dtype=labels)

    def files(self, out="out"):
        return {path.relative_to(out).as_posix(): path.read_bytes() for path in Path(out).rglob("*") if path.is_file()}


@pytest.fixture
def study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYLEFKO_TRACEBACK", raising=False)
    return Study(capsys)
