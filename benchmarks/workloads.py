"""The work that is timed. Each function prepares its inputs and returns the call to time."""

from functools import partial

import numpy as np

import pylefko as lk

RATES = ["surv", "obs", "size", "repst", "fec"]
CYPRIPEDIUM_SEARCH = {
    "vitalrates": RATES,
    "size": ["size3added", "size2added", "size1added"],
    "sizedist": "negbin",
    "size_trunc": True,
    "fecdist": "poisson",
    "fec_zero": True,
    "patch": "patchid",
    "suite": "main",
    "quiet": True,
}
LATHYRUS_SEARCH = {
    "historical": False,
    "suite": "main",
    "vitalrates": RATES,
    "juvestimate": "Sdl",
    "juvsize": True,
    "sizedist": "gaussian",
    "fecdist": "negbin",
    "fec_zero": True,
    "quiet": True,
}


def cypripedium():
    """The Cypripedium census with its 54 stages, and the early life cycle of `orchid_example`."""
    return lk.datasets.orchid_example(lk.datasets.load("cypdata"))


def lathyrus_hfv():
    census = lk.datasets.load("lathyrus")
    census["plant"] = census["SUBPLOT"].astype(str) + " " + census["GENET"].astype(str)
    sizes = list(range(1, 10))
    stages = lk.sf_create(
        sizes=[0, 4.6, 0, *sizes, *sizes],
        stagenames=["Sd", "Sdl", "Dorm", *(f"{kind}{size}" for kind in "VF" for size in sizes)],
        repstatus=[0] * 12 + [1] * 9,
        obsstatus=[0, 1, 0] + [1] * 18,
        matstatus=[0, 0] + [1] * 19,
        immstatus=[1, 1] + [0] * 19,
        propstatus=[1] + [0] * 20,
        indataset=[0] + [1] * 20,
        binhalfwidth=[0, 4.6] + [0.5] * 19,
    )
    hfv = lk.verticalize3(
        census,
        noyears=4,
        firstyear=1988,
        individcol="plant",
        patchidcol="SUBPLOT",
        blocksize=9,
        juvcol="Seedling1988",
        sizeacol="lnVol88",
        repstracol="FCODE88",
        fecacol="Intactseed88",
        deadacol="Dead1988",
        nonobsacol="Dormant1988",
        censorcol="Missing1988",
        censorkeep=None,
        censorRepeat=True,
        censor=True,
        NAas0=True,
        stageassign=stages,
        stagesize="sizea",
    )
    return hfv.assign(feca2=hfv["feca2"].round())


def historical_search(suite="main"):
    return partial(lk.modelsearch, cypripedium().hfv, historical=True, **CYPRIPEDIUM_SEARCH | {"suite": suite})


def lathyrus_search():
    return partial(lk.modelsearch, lathyrus_hfv(), **LATHYRUS_SEARCH, compat="lefko3")


def historical_matrices():
    orchid = cypripedium()
    given = {"stageframe": orchid.stageframe, "supplement": orchid.supplement3, "data": orchid.hfv}
    return partial(lk.flefko3, modelsuite=historical_search()(), sparse_output=True, **given)


def growth_rates():
    return partial(lk.lambda3, historical_matrices()())


def _one_patch():
    return lk.subset_lM(historical_matrices()(), patch="A")


def stochastic_growth():
    return partial(lk.slambda3, _one_patch(), times=10_000, seed=1)


def stochastic_elasticities():
    return partial(lk.elasticity3, _one_patch(), stochastic=True, times=200, seed=1)


def bootstrap(replicates):
    orchid = cypripedium()
    return partial(
        lk.bootstrap_intervals,
        orchid.hfv,
        search=CYPRIPEDIUM_SEARCH | {"historical": False},
        build={"stageframe": orchid.stageframe, "supplement": orchid.supplement2},
        replicates=replicates,
        seed=1,
        quiet=True,
    )


def binomial_glmm(rows, peer=False):
    """One model, from formula to result, by pylefko or by the `glmm` package."""
    if rows == 288:
        data = cypripedium().hfv.query("alive3 == 1 and obsstatus3 == 1")
        formula = "repstatus3 ~ size2added + repstatus2 + (1 | individ) + (1 | year2) + (1 | patchid)"
    else:
        data = lathyrus_hfv().query("alive3 == 1 and stage2 != 'Sdl'")
        formula = "obsstatus3 ~ sizea2 + repstatus2 + (1 | individ) + (1 | year2)"
    assert len(data) == rows
    data = data.astype({"individ": str, "year2": str, "patchid": str})
    data = data[[name for name in data if name in formula]]
    if not peer:
        return partial(lk.glmm.fit, formula, data, "binomial")
    import glmm

    return partial(glmm.fit, data, formula, "binomial")


def simulated_ipm(years=1):
    """Historical matrices of 100 sizes, from simulated coefficients, with offspring in the ten smallest."""
    names = [f"S{size}" for size in range(1, 101)]
    stageframe = lk.sf_create(sizes=list(range(1, 101)), stagenames=names, repstatus=[1] * 100)
    supplement = lk.supplemental(
        stage3=names[:10],
        stage2=["rep"] * 10,
        stage1=["mat"] * 10,
        multiplier=[0.1] * 10,
        type=[3] * 10,
        stageframe=stageframe,
        historical=True,
    )
    vrm = lk.vrm_import(years=list(range(1, years + 1)), dist_sizea="gaussian", dist_fec="poisson")
    coefficients = {
        "surv": {"intercept": 0.2, "size2": 0.04, "size1": 0.01},
        "obs": {"intercept": 1},
        "repst": {"intercept": 1},
        "sizea": {"intercept": 10, "size2": 0.65, "size1": 0.2},
        "fec": {"intercept": -2.5, "size2": 0.03},
    }
    for rate, values in coefficients.items():
        vrm.vrm_frame[rate] = vrm.vrm_frame["main_effect_1"].map(values).fillna(0.0)
    vrm.dist_frame.loc[vrm.dist_frame["response"].isin(["obs", "repst"]), "dist"] = "constant"
    vrm.year_frame["sizea"] = np.linspace(0, 1, years)
    vrm.st_frame["sizea"] = 8.0
    return lk.flefko3(stageframe=stageframe, supplement=supplement, modelsuite=vrm, eviction="rescale")


def ipm_job():
    def job():
        mpm = simulated_ipm(years=3)
        return lk.lambda3(mpm), lk.elasticity3(mpm)

    return job


def life_history(states):
    """R0, longevity and lifetime reproduction of one matrix, with all their first derivatives."""
    mpm = simulated_ipm() if states == 10_000 else historical_matrices()()
    survival, fecundity = mpm.U[0], mpm.F[0]
    statistics = ("net_reproductive_rate", "longevity_mean", "longevity_variance", "lro_mean", "lro_variance")
    assert survival.shape[0] == states

    def job():
        life = lk.analysis.LifeCycle(survival, fecundity)
        moments = [life.net_reproductive_rate(), life.longevity(), life.lifetime_reproduction()]
        return moments, [life.sensitivity(name, wrt, "newborn") for name in statistics for wrt in ("U", "F")]

    return job


def _wide_to_hfv(individuals):
    census = lk.datasets.simulate_orchid(individuals, years=10, seed=1)
    columns = {"sizeacol": "Inf2.04", "sizebcol": "Inf.04", "sizeccol": "Veg.04", "repstracol": "Inf.04"}
    columns |= {"patchidcol": "patch", "individcol": "plantid", "fecacol": "Pod.04"}
    return partial(lk.verticalize3, census, noyears=10, firstyear=2004, blocksize=4, NAas0=True, **columns)


def growth(task, individuals):
    """One task on a simulated census of ten years."""
    verticalize = _wide_to_hfv(individuals)
    if task == "verticalize3":
        return verticalize
    if task == "verticalize3 with density":
        return partial(verticalize, xcol="X", ycol="Y", coordsRepeat=False, spacing=1)
    hfv = verticalize()
    if task == "historicalize3":
        columns = {"individcol": "individ", "patchidcol": "patchid", "year2col": "year2"}
        columns |= {"sizea2col": "size2added", "repstra2col": "repstra2", "feca2col": "feca2"}
        return partial(lk.historicalize3, hfv[list(columns.values())], NAas0=True, **columns)
    data = hfv[["repstatus3", "size2added", "individ", "year2", "patchid"]]
    formula = "repstatus3 ~ size2added + (1 | individ) + (1 | year2) + (1 | patchid)"
    if task == "one binomial GLMM":
        return partial(lk.glmm.fit, formula, data, "binomial")
    observer = np.random.default_rng(1).integers(300, size=len(data))
    return partial(lk.glmm.fit, formula + " + (1 | observer)", data.assign(observer=observer), "binomial")
