"""How often 95% intervals from `bootstrap_intervals` cover the true λ of simulated orchid populations.

Run: python benchmarks/bootstrap_coverage.py [--populations 50] [--replicates 39] [--approach glm] [--help]

Every population is a census simulated from `ORCHID_RATES`, with the same year and patch effects, because the bootstrap
takes years and patches as given. Fates are known, so that a dormant plant is not mistaken for a dead one.

The true matrices are written out here from the simulator's coefficients, with no fitting and no builder. They are those
of a plant whose individual effects are 0, which is what `flefko2` estimates by default.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import pylefko as lk

RATES = lk.datasets.ORCHID_RATES
PATCHES, FIRST_YEAR, YEARS = "ABC", 2004, 6
SIZES = np.arange(1, 25)
SEED, PROTOCORM, SEEDLING, DORMANT = 0, 1, 4, 5  # rows; vegetative and then flowering sizes follow dormancy
ADULTS = {
    "Intercept": 1,
    "size2added": np.concatenate([[0], SIZES, SIZES]),
    "repstatus2": np.repeat([0, 1], [1 + len(SIZES), len(SIZES)]),
}
SEARCH = {
    "historical": False,
    "suite": "main",
    "vitalrates": ["surv", "obs", "size", "repst", "fec"],
    "size": ["size3added", "size2added"],
    "sizedist": "negbin",
    "size_trunc": True,
    "fecdist": "poisson",
    "fec_zero": True,
    "patch": "patchid",
}


def linear(params):
    return sum(value * ADULTS[term] for term, value in params.items())


def true_matrix(patch, year):
    """The matrix of a patch and year, both counted from 0, with the early life cycle of `orchid_example`."""
    eta = {name: linear(r.params) + r.patch_effects[patch] + r.year_effects[year] for name, r in RATES.items()}
    survival, sprouting, flowering = (special.expit(eta[name]) for name in ("surv", "obs", "repst"))
    theta = RATES["size"].dispersion
    counts = stats.nbinom(theta, theta / (theta + np.exp(eta["size"])))
    size = np.vstack([counts.pmf(SIZES[:-1, None]), counts.sf(SIZES[-2])]) / counts.sf(0)
    pods = ADULTS["repstatus2"] * np.exp(eta["fec"]) * special.expit(-linear(RATES["fec"].zi_params))

    A = np.zeros((DORMANT + len(pods),) * 2)
    fates = np.vstack([1 - sprouting, sprouting * size * (1 - flowering), sprouting * size * flowering])
    A[DORMANT:, DORMANT:] = survival * fates
    A[[SEED, PROTOCORM], DORMANT:] = 600 * pods
    A[[0, 1, 2, 3, 4, 4], [0, 0, 1, 2, 3, 4]] = 0.08, 0.1, 0.1, 0.1, 0.05, 0.05
    A[DORMANT : DORMANT + 4, SEEDLING] = 0.7 * A[DORMANT : DORMANT + 4, DORMANT]
    return A


def true_lambdas():
    """λ of each annual matrix, of each patch's mean matrix and of the population's."""
    annual = np.array([[true_matrix(patch, year) for year in range(YEARS - 1)] for patch in range(len(PATCHES))])
    rows = [("population mean", "0", "mean", annual.mean(axis=(0, 1)))]
    for patch, matrices in zip(PATCHES, annual, strict=True):
        rows.append(("patch mean", patch, "mean", matrices.mean(axis=0)))
        rows += [("annual", patch, str(year), A) for year, A in enumerate(matrices, start=FIRST_YEAR)]
    table = pd.DataFrame(rows, columns=["matrix", "patch", "year2", "truth"])
    return table.assign(truth=[np.linalg.eigvals(A).real.max() for A in table["truth"]])


def study_one(number, options):
    census_seed, bootstrap_seed = np.random.default_rng([options.seed, number]).spawn(2)
    census = lk.datasets.simulate_orchid(options.individuals, YEARS, census_seed)
    orchid = lk.datasets.orchid_example(census, known_fates=True)
    search = SEARCH | {"approach": options.approach}
    # The simulator, too, puts plants that would outgrow the largest size into it.
    build = {"stageframe": orchid.stageframe, "supplement": orchid.supplement2, "eviction": "ends"}
    running = {"seed": bootstrap_seed, "n_jobs": options.jobs, "quiet": True}
    if options.draws:
        mpm = lk.flefko2(modelsuite=lk.modelsearch(orchid.hfv, **search, quiet=True), **build)
        tables = [lk.lambda_interval(mpm, draws=options.draws, mean=mean, **running) for mean in (False, True)]
        table = pd.concat(tables).fillna({"year2": "mean"}).rename(columns={"lambda": "estimate"})
        return table.assign(population=number, replicates=options.draws)
    result = lk.bootstrap_intervals(orchid.hfv, search, build, replicates=options.replicates, **running)
    return result.intervals.assign(population=number)


def coverage(rows):
    """One line of the report. A census's intervals are not independent, so its share is the unit of the error."""
    covered = rows["truth"].between(rows["lower"], rows["upper"])
    shares, error = covered.groupby(rows["population"]).mean(), rows["estimate"] - rows["truth"]
    if len(shares) == len(rows):
        low, high = stats.binomtest(int(covered.sum()), len(rows)).proportion_ci()
    else:
        low, high = stats.t.interval(0.95, len(shares) - 1, shares.mean(), shares.sem())
    by_matrix = error.groupby([rows["patch"], rows["year2"]])
    return {
        "covered": f"{covered.sum()} of {len(rows)}",
        "coverage": f"{covered.mean():.1%} ({max(low, 0):.1%} to {min(high, 1):.1%})",
        "too low": (rows["upper"] < rows["truth"]).sum(),
        "too high": (rows["lower"] > rows["truth"]).sum(),
        "mean error": error.mean(),
        "SD of estimates": np.sqrt(by_matrix.var().mean()),
        "SE": np.sqrt((rows["se"] ** 2).mean()),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--populations", type=int, default=50)
    parser.add_argument("--replicates", type=int, default=39)
    parser.add_argument("--draws", type=int, help="study `lambda_interval` with so many draws, not the bootstrap")
    parser.add_argument("--individuals", type=int, default=250)
    parser.add_argument("--approach", choices=["mixed", "glm"], default="mixed")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="worker processes; all cores by default")
    parser.add_argument("--csv", help="a file for every interval")
    options = parser.parse_args()
    warnings.simplefilter("ignore", lk.errors.LefkoWarning)
    began = time.perf_counter()
    intervals = pd.concat(study_one(number, options) for number in range(options.populations))
    intervals = true_lambdas().merge(intervals, on=["patch", "year2"], validate="one_to_many")
    if options.csv:
        intervals.to_csv(options.csv, index=False)
    report = pd.DataFrame({name: coverage(rows) for name, rows in intervals.groupby("matrix", sort=False)})
    print(report.T.to_string(float_format="{:.4f}".format))
    annual = intervals[intervals["matrix"] == "annual"]
    by_year = pd.DataFrame({year: coverage(rows) for year, rows in annual.groupby("year2")})
    print(by_year.T.assign(truth=annual.groupby("year2")["truth"].mean()).to_string(float_format="{:.4f}".format))
    short = intervals[intervals["replicates"] < options.replicates]["population"].nunique()
    print(f"{short} censuses had a replicate without a value. {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
