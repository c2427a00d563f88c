"""One of every result that can be saved, from a small simulated census.

`python -m tests.io.results` writes them to tests/io/files/format_N.lefko, where N is today's format, and lists the
fields of each class beside it. Do that once for each new format, and never again after the format has been released.
"""

import dataclasses
import datetime
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import pylefko as lk
from pylefko.io._schema import CLASSES, current_format
from pylefko.io._tree import field_names

FILES = Path(__file__).parent / "files"
NAMES = ["seed", "dormant", "small", "large"]
SIZE = ["size3added", "size2added", "size1added"]
STAGES = ["stage3", "stage2", "stage1"]


def frames():
    stageframe = lk.sf_create(
        sizes=[0, 0, 2, 14],
        stagenames=NAMES,
        binhalfwidth=[0, 0.5, 1.5, 10.5],
        repstatus=[0, 0, 1, 1],
        obsstatus=[0, 0, 1, 1],
        matstatus=[0, 1, 1, 1],
        immstatus=[1, 0, 0, 0],
        propstatus=[1, 0, 0, 0],
        indataset=[0, 1, 1, 1],
    )
    hfv = lk.verticalize3(
        lk.datasets.load("simulated_orchid").head(60),
        noyears=4,
        firstyear=2004,
        individcol="plantid",
        patchidcol="patch",
        blocksize=4,
        sizeacol="Inf2.04",
        sizebcol="Inf.04",
        sizeccol="Veg.04",
        repstracol="Inf.04",
        repstrbcol="Inf2.04",
        fecacol="Pod.04",
        stageassign=stageframe,
        stagesize="sizeadded",
        NRasRep=True,
        NAas0=True,
    )
    supplement2 = lk.supplemental(
        historical=False,
        stageframe=stageframe,
        stage3=["seed", "small", "seed"],
        stage2=["seed", "seed", "rep"],
        givenrate=[0.2, 0.05, None],
        multiplier=[1, 1, 3],
        type=["S", "S", "R"],
    )
    supplement3 = lk.supplemental(
        stageframe=stageframe,
        stage3=["seed", "seed", "small", "small", "mat", "seed"],
        stage2=["seed", "seed", "seed", "seed", "small", "rep"],
        stage1=["seed", "rep", "seed", "rep", "seed", "mat"],
        eststage3=[None] * 4 + ["mat", None],
        eststage2=[None] * 4 + ["small", None],
        eststage1=[None] * 4 + ["NotAlive", None],
        givenrate=[0.2, 0.2, 0.05, 0.05, None, None],
        multiplier=[1] * 5 + [3],
        type=["S"] * 5 + ["R"],
        type_t12=["S", "F", "S", "F", "S", "S"],
    )
    return {"stageframe": stageframe, "hfv": hfv, "supplement2": supplement2, "supplement3": supplement3}


def search(hfv, **options):
    rates = {"vitalrates": ["surv", "obs", "size", "fec"], "sizedist": "poisson", "size_trunc": True}
    return lk.modelsearch(hfv, historical=False, suite="size", size=SIZE, fecdist="poisson", **rates, **options)


def matrices(made):
    ahistorical = {"stageframe": made["stageframe"], "supplement": made["supplement2"]}
    historical = {"stageframe": made["stageframe"], "supplement": made["supplement3"]}
    fitted = {"modelsuite": made["models"]}
    return {
        "raw": lk.rlefko2(made["hfv"], **ahistorical),
        "raw_historical": lk.rlefko3(made["hfv"], **historical, stages=STAGES, sparse_output=True),
        "raw_leslie": lk.rleslie(made["hfv"]),
        "raw_list": lk.rlefko2(made["replicates"], **ahistorical),
        "function": lk.flefko2(**ahistorical, **fitted),
        "averaged": lk.flefko2(**ahistorical, **fitted, model_average=True, year=2004, err_check=True),
        "imported": lk.flefko2(**ahistorical, modelsuite=made["vrm"], year=2004),
        "ehrlen": lk.flefko3(**historical, **fitted, reduce=True, sparse_output=True),
        "devries": lk.flefko3(**historical, **fitted, format="deVries", year=2005),
        "agestage": lk.aflefko2(**ahistorical, **fitted, final_age=3, year=2005),
        "simple": lk.mpm_create(**ahistorical, **fitted, data=made["hfv"], year=2005, simple=True),
    }


def analyses(made):
    mpm, historical = made["function"], made["ehrlen"]
    raw = {"stageframe": made["stageframe"], "supplement": made["supplement2"]}
    null = lk.hist_null(made["raw"], err_check=True)
    life = lk.LifeCycle.from_lefkomat(mpm, 0)
    recaptures = lk.tagging.simulate(released=7000, rho=0.9, L=0.3, F=0.2, M=0.4, interval=0.25, duration=2, seed=1)
    return {
        "mean": lk.lmean(mpm),
        "plain_mean": lk.lmean(list(mpm.A)),
        "null": null,
        "difference": lk.diff_lM(mpm, made["raw"]),
        "conditional": lk.cond_hmpm(made["raw_historical"]),
        "summary": mpm.summary(),
        "loose_ends": lk.cycle_check(made["raw"], quiet=True),
        "lambdas": lk.lambda3(made["raw_list"]),
        "stochastic_lambda": lk.slambda3(mpm, times=50, seed=1),
        "structures": lk.stablestage3(made["raw_list"]),
        "structure": lk.stablestage3(historical),
        "sensitivity": lk.sensitivity3(mpm),
        "elasticity": lk.elasticity3(historical),
        "ltre": lk.ltre3(mpm),
        "projection": lk.projection3(mpm, nreps=2, times=5, stochastic=True, growthonly=False, seed=1),
        "projections": lk.projection3(made["raw_list"], times=3),
        "longevity": life.longevity(start="small"),
        "first_reproduction": life.first_reproduction(),
        "components": lk.GroupedLifeCycle.from_lefkomat(mpm, by="year").lifetime_reproduction(),
        "rewards": lk.Rewards(variance=np.ones(4)),
        "small_noise": lk.small_noise_growth(mpm),
        "intervals": lk.bootstrap_intervals(made["hfv"], build=raw, replicates=4, level=0.5, seed=1, n_jobs=1),
        "tagging": lk.tagging.fit(recaptures),
    }


def plain_values():
    """The kinds of value that Python, NumPy, SciPy and pandas contribute."""
    table = pd.DataFrame(
        {
            "small": np.array([1, -2, 3], dtype=np.int8),
            "real": [0.1 + 0.2, np.nan, -np.inf],
            "flag": [True, False, True],
            "counted": pd.array([1, None, 2**62], dtype="Int64"),
            "text": pd.array(["007", None, "Forêt"], dtype="string"),
            "mixed": ["7", 7, ("a", "b")],
            "ordered": pd.Categorical(["low", None, "high"], ["low", "middle", "high"], ordered=True),
            "binned": pd.cut([1, 5, 9], [0, 4, 10]),
            "seen": np.array(["2004-06-01", "NaT", "2005-06-01"], dtype="datetime64[s]"),
        },
        index=pd.MultiIndex.from_tuples([(1, 2004), (1, 2005), (2, 2004)], names=["plot", None]),
    )
    table.attrs = {"historical": True}
    return {
        "table": table,
        (1, None): [2**70, float("inf"), 1 - 2j, range(1, 9, 2), pd.NA, pd.NaT],
        "times": (datetime.date(2004, 6, 1), pd.Timestamp("2004-06-01 12:30")),
        "arrays": [np.arange(6.0).reshape(2, 3).T, np.array(["a", "bé"]), np.empty((0, 2)), np.array([None, "a"])],
        "sparse": [sparse.csr_array([[0, 1.5], [2, 0]]), sparse.coo_matrix([[0, 1], [0, 0]])],
    }


def every_result():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lk.LefkoWarning)
        made = frames()
        made["replicates"] = lk.bootstrap3(made["hfv"], reps=2, seed=1)
        made["models"] = search(made["hfv"])
        made["model_list"] = search(made["replicates"], approach="glm", bestfit="aicc")
        made["vrm"] = lk.miniMod(made["models"], made["hfv"], made["stageframe"])
        made |= matrices(made)
        return made | analyses(made) | {"plain": plain_values()}


def assert_same(found, expected):
    """Equal in type and in every bit of every attribute, however deep."""
    if isinstance(expected, np.generic):
        expected = expected.item()
    assert type(found) is type(expected)
    if isinstance(expected, pd.DataFrame | pd.Series):
        check = pd.testing.assert_frame_equal if expected.ndim == 2 else pd.testing.assert_series_equal
        check(found, expected, check_exact=True)
        assert_same(found.attrs, expected.attrs)
    elif sparse.issparse(expected):
        assert_same(found.toarray(), expected.toarray())
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, strict=True)
    elif isinstance(expected, dict):
        assert_same(list(found.items()), list(expected.items()))
    elif isinstance(expected, list | tuple):
        for one, other in zip(found, expected, strict=True):
            assert_same(one, other)
    elif dataclasses.is_dataclass(expected):
        for field in dataclasses.fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    else:
        assert found is expected or found == expected or (found != found and expected != expected)


if __name__ == "__main__":
    lk.save(every_result(), FILES / f"format_{current_format()}.lefko")
    lines = [" ".join([tag, *sorted(field_names(cls))]) + "\n" for tag, cls in CLASSES.items()]
    (FILES / f"format_{current_format()}_fields.txt").write_text("".join(lines))
