"""Time pylefko beside lefko3 and the `glmm` package, and print Markdown tables.

    python benchmarks/run.py [NAME ...] [--recorded]

Each measurement has a fresh process, and follows one untimed call that loads the compiled code. Peak memory is that
process's, inputs and libraries included. lefko3 is timed once where R has it, and else its recorded times are used.
The field data are downloaded, or read from the folder in PYLEFKO_DATA. It needs Linux or macOS.
"""

import argparse
import compileall
import importlib.util
import multiprocessing
import os
import platform
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import joblib
import workloads
from threadpoolctl import threadpool_limits

import pylefko as lk


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    prepare: object
    repeats: int = 21
    recorded: float | None = None  # seconds that the peer took on another machine
    glmm_peer: object = None
    peer_runs: int = 1  # how many of the peer's runs do the same work
    warm_up: object = None  # a cheaper call than the work itself


def _glmm_case(rows, recorded):
    prepare = partial(workloads.binomial_glmm, rows)
    return Case(f"glmm{rows}", f"One binomial GLMM, {rows:,} rows", prepare, 31, recorded, partial(prepare, peer=True))


CASES = (
    Case("search", "Cypripedium historical search", workloads.historical_search, recorded=248),
    Case("lathyrus", "Lathyrus search", workloads.lathyrus_search, recorded=74),
    _glmm_case(288, 0.009),
    _glmm_case(2121, 0.12),
    Case("flefko3", "`flefko3`, 15 matrices of 2,916 states", workloads.historical_matrices, recorded=52),
    Case("lambda3", "`lambda3` on those", workloads.growth_rates, recorded=0.15),
    Case("slambda3", "`slambda3`, 5 of those, 10,000 steps", workloads.stochastic_growth, recorded=7.3),
    Case("elasticity3", "Stochastic `elasticity3`, 200 steps", workloads.stochastic_elasticities, recorded=26),
    Case("full", 'Cypripedium historical search, `suite="full"`', partial(workloads.historical_search, "full"), 3),
    Case(
        "bootstrap",
        "1,000 bootstrap replicates, each with a search",
        partial(workloads.bootstrap, 1000),
        repeats=1,
        recorded=26,
        peer_runs=1000,
        warm_up=partial(workloads.bootstrap, 4),
    ),
    Case("ipm", "Historical IPM, 100 bins, 3 years: build, λ, elasticities", workloads.ipm_job, 3),
    Case("life2916", "Life-history moments and derivatives, 2,916 states", partial(workloads.life_history, 2916), 3),
    Case("life10000", "The same, 10,000 states", partial(workloads.life_history, 10_000), 3),
)
GROWTH_TASKS = (
    "verticalize3",
    "verticalize3 with density",
    "historicalize3",
    "one binomial GLMM",
    "the same with a random covariate of 300 levels",
)
GROWTH_SIZES = (1_000, 10_000, 100_000)


def _peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss can be inherited from the parent
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _measure_here(prepare, repeats, one_core, warm_up):
    warnings.simplefilter("ignore")
    if one_core and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with joblib.parallel_config(n_jobs=1 if one_core else -1), threadpool_limits(1 if one_core else None):
        work = prepare()
        (warm_up() if warm_up else work)()
        seconds = []
        for _ in range(repeats):
            started = time.perf_counter()
            work()
            seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), _peak_megabytes()


def measure(prepare, repeats, one_core=False, warm_up=None):
    """The median seconds and the peak megabytes, in a fresh process."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, prepare, repeats, one_core, warm_up).result()


def lefko3_times(names):
    """name -> (seconds, peak megabytes); empty where R lacks lefko3."""
    probe = ["Rscript", "-e", "library(lefko3)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        orchid = workloads.cypripedium()
        inputs = {name: getattr(orchid, name) for name in ("stageframe", "supplement2", "supplement3")}
        for name, table in (inputs | {"cypripedium": orchid.hfv, "lathyrus": workloads.lathyrus_hfv()}).items():
            lk.write_rds(table, Path(folder) / f"{name}.rds")
        command = ["Rscript", Path(__file__).with_name("lefko3_times.R"), folder, *names]
        lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    rows = [line.split() for line in lines if line.startswith("TIME")]
    return {name: (float(seconds), float(peak.replace("NA", "nan"))) for _, name, seconds, peak in rows}


def duration(seconds):
    if seconds > 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s"


def peer_of(case, lefko3, recorded):
    """The peer's seconds for the case and their description."""
    name = "`glmm`" if case.glmm_peer else "lefko3"
    if case.glmm_peer and not recorded and importlib.util.find_spec("glmm"):
        seconds, peak = measure(case.glmm_peer, case.repeats)
    elif case.name in lefko3:
        seconds, peak = lefko3[case.name]
    else:
        seconds, peak = case.recorded, None
    if seconds is None:
        return None, ""
    runs = f"{case.peer_runs:,} × " if case.peer_runs > 1 else ""
    detail = "recorded on another machine" if peak is None else f"{peak:,.0f} MB"
    return seconds * case.peer_runs, f"{name} {runs}{duration(seconds)}, {detail}"


def print_cases(cases, recorded):
    lefko3 = {} if recorded else lefko3_times([case.name for case in cases])
    print("| work | all cores | one core | peak memory | peer | times faster | on one core |")
    print("|---" * 7 + "|")
    for case in cases:
        (every, peak), (single, _) = (measure(case.prepare, case.repeats, one, case.warm_up) for one in (False, True))
        peer, description = peer_of(case, lefko3, recorded)
        ratios = [f"{peer / own:,.{1 if peer < 20 * own else 0}f}" if peer else "" for own in (every, single)]
        cells = [case.title, duration(every), duration(single), f"{peak:,.0f} MB", description, *ratios]
        print("| " + " | ".join(cells) + " |", flush=True)


def print_growth():
    print(
        "\n| simulated individuals, 10 years | "
        + " | ".join(f"{size:,}" for size in GROWTH_SIZES)
        + " |\n|---|---|---|---|"
    )
    for task in GROWTH_TASKS:
        small = partial(workloads.growth, task, 200)
        results = [measure(partial(workloads.growth, task, size), 3, warm_up=small) for size in GROWTH_SIZES]
        print(f"| {task} | " + " | ".join(f"{duration(s)}, {peak:,.0f} MB" for s, peak in results) + " |", flush=True)


def print_start_up():
    def seconds(code, **environment):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, env=os.environ | environment)
        return time.perf_counter() - started

    fits = (
        "import pylefko as lk; hfv = lk.datasets.orchid_example().hfv; "
        "[lk.glmm.fit('feca2 ~ (1 | year2)', hfv, 'poisson', zi) for zi in (None, '~ 1')]"
    )
    compileall.compile_dir(Path(lk.__file__).parent, quiet=1)  # as pip does when it installs
    print("\n| start-up, with Python's own | time |\n|---|---|")
    print(f"| `import pylefko` | {duration(statistics.median(seconds('import pylefko') for _ in range(5)))} |")
    with tempfile.TemporaryDirectory() as cache:
        for run in ("first run ever", "later runs"):
            print(f"| a plain and a zero-inflated fit, {run} | {duration(seconds(fits, NUMBA_CACHE_DIR=cache))} |")


def main():
    names = [*(case.name for case in CASES), "growth", "startup"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--recorded", action="store_true", help="use the peers' recorded times, and do not run them")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    chosen = options.names or names
    print(
        f"pylefko {lk.__version__}, Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n"
    )
    if cases := [case for case in CASES if case.name in chosen]:
        print_cases(cases, options.recorded)
    if "growth" in chosen:
        print_growth()
    if "startup" in chosen:
        print_start_up()


if __name__ == "__main__":
    main()
