"""Searches give the same fits however they are run: alone, in threads, resumed, or on a cluster that loses a worker."""

import itertools

import joblib
import pytest

import pylefko as lk
from pylefko.glmm import _subsets
from pylefko.glmm._problem import Problem
from pylefko.glmm._subsets import fit_subsets
from tests.glmm.simulate import CROSSED, simulate

DATA = simulate()
SUBSETS = [(), ("x",), ("w",), ("x", "w")]


def searches(data=DATA):
    right = f"~ x + w + {CROSSED}"
    return [
        (Problem.from_formula(f"binomial {right}", data, "binomial"), [(terms, ()) for terms in SUBSETS]),
        (Problem.from_formula(f"zip {right}", data, "poisson", zi=right), list(itertools.product(SUBSETS, SUBSETS))),
    ]


def outcome(tables):
    return [(fit.llf, fit.status, fit.coefficients.tolist()) for table in tables for fit in table]


@pytest.fixture(scope="module")
def serial():
    return fit_subsets(searches(), n_jobs=1)


def test_each_candidate_is_at_least_as_good_as_its_own_fit(serial):
    for fit in serial[1]:
        right, zero = (" + ".join([*terms, CROSSED]) for terms in (fit.terms, fit.zi_terms))
        alone = lk.glmm.fit(f"zip ~ {right}", DATA, "poisson", zi=f"~ {zero}")
        assert (fit.df, fit.llf) == (alone.df, pytest.approx(alone.llf, abs=1e-5))


@pytest.mark.parametrize("seed", range(3))
def test_no_model_fits_worse_than_one_nested_in_it(seed):
    for table in fit_subsets(searches(simulate(plants=25, years=4, zero_sd=2, seed=seed))):
        for small, large in itertools.permutations(table, 2):
            if set(small.terms) <= set(large.terms) and set(small.zi_terms) <= set(large.zi_terms):
                assert large.llf > small.llf - 1e-5


def test_a_failed_fit_keeps_its_place_and_its_reason():
    problem = Problem.from_formula("gaussian ~ x + w", DATA.assign(w=DATA["gaussian"]))
    table = fit_subsets([(problem, [(terms, ()) for terms in SUBSETS])])[0]
    assert [fit.status.split(":")[0] for fit in table] == ["converged", "converged", "failed", "failed"]
    assert "exactly" in table[2].status


def test_threads_give_the_serial_result(serial):
    assert outcome(fit_subsets(searches(), n_jobs=3)) == outcome(serial)


def test_a_stopped_search_resumes_without_repeating_fits(serial, tmp_path, monkeypatch):
    calls, estimate = [], _subsets.estimate

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        return estimate(*arguments)

    monkeypatch.setattr(_subsets, "estimate", counted)
    stop_at = 0
    fit_subsets(searches(), n_jobs=1)
    unbroken = len(calls)
    calls.clear()
    stop_at = 12
    with pytest.raises(KeyboardInterrupt):
        fit_subsets(searches(), n_jobs=1, checkpoint=tmp_path)
    for journal in tmp_path.iterdir():
        journal.write_text(journal.read_text() + '\n["back 3", {"ter')
    assert outcome(fit_subsets(searches(), n_jobs=1, checkpoint=tmp_path)) == outcome(serial)
    assert len(calls) == unbroken + 1
    other_data = simulate(seed=1)
    assert outcome(fit_subsets(searches(other_data), checkpoint=tmp_path)) == outcome(fit_subsets(searches(other_data)))


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(serial, cluster, monkeypatch):
    recorded, record = [], _subsets._Lattice.record

    def kill_midway(*arguments):
        recorded.append(record(*arguments))
        if len(recorded) == 6:
            cluster.kill_a_worker()

    monkeypatch.setattr(_subsets._Lattice, "record", kill_midway)
    with joblib.parallel_config(backend="dask"):
        assert outcome(fit_subsets(searches())) == outcome(serial)
    assert cluster.killed
    assert cluster.tasks_run() > 10
