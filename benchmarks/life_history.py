"""Time and peak memory of R0, longevity and lifetime reproduction with all their first derivatives.

Run: python benchmarks/life_history.py

The first case is a historical matrix fitted to the Cypripedium census, which is downloaded or read from the folder in
PYLEFKO_DATA, with the early life cycle of `orchid_example`. The second is a historical IPM from simulated coefficients.
Each is analysed in a fresh process, so the peak resident memory includes Python and its libraries, but not the fitting.
It needs Linux or macOS.
"""

import multiprocessing
import resource
import sys
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor

import pylefko as lk

STATISTICS = ("net_reproductive_rate", "longevity_mean", "longevity_variance", "lro_mean", "lro_variance")


def cypripedium():
    orchid = lk.datasets.orchid_example(lk.datasets.load("cypdata"))
    models = lk.modelsearch(
        orchid.hfv,
        historical=True,
        approach="mixed",
        vitalrates=["surv", "obs", "size", "repst", "fec"],
        sizedist="negbin",
        size_trunc=True,
        fecdist="poisson",
        fec_zero=True,
        suite="main",
        size=["size3added", "size2added", "size1added"],
        patch="patchid",
        quiet=True,
    )
    given = {"stageframe": orchid.stageframe, "supplement": orchid.supplement3, "data": orchid.hfv}
    return lk.flefko3(modelsuite=models, year=2005, patch="A", **given)


def simulated_ipm():
    """100 sizes, each reached from every pair of sizes, with offspring in the ten smallest."""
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
    vrm = lk.vrm_import(years=[1], dist_sizea="gaussian", dist_fec="poisson")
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
    vrm.st_frame["sizea"] = 8.0
    return lk.flefko3(stageframe=stageframe, supplement=supplement, modelsuite=vrm, eviction="rescale")


def build(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lk.LefkoWarning)
        mpm = case()
    return mpm.U[0], mpm.F[0]


def analyse(U, F):
    life = lk.LifeCycle(U, F)
    results = [life.net_reproductive_rate(), life.longevity(), life.lifetime_reproduction()]
    return results + [life.sensitivity(name, wrt, "newborn") for name in STATISTICS for wrt in ("U", "F")]


def measure(U, F):
    started, cpu = time.perf_counter(), time.process_time()
    rate = analyse(U, F)[0]
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    tracemalloc.start()
    analyse(U, F)
    arrays, size = tracemalloc.get_traced_memory()[1] / 1e6, U.shape[0]
    return (
        f"{size:,} states, {(U + F).nnz:,} cells, R0 = {rate:.4g}: {seconds:.2f} s ({cpu:.2f} s of CPU), "
        f"peak {resident:.0f} MB resident, {arrays:.0f} MB in arrays (one dense n × n array is {8e-6 * size**2:.0f} MB)"
    )


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    for label, case in (("Cypripedium", cypripedium), ("Simulated IPM", simulated_ipm)):
        print(f"{label}: {in_fresh_process(measure, *in_fresh_process(build, case))}")
