"""The list from bootstrap3 flows through the search, every builder and every analysis, as its members do alone."""

import dataclasses
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pylefko as lk
from pylefko import _parallel
from tests.analysis.bootstrap.small import BUILD, SEARCH, census

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.errors.LefkoWarning")

FRAMES = lk.bootstrap3(census(), reps=3, seed=1)
AGES = {"start_age": 1, "last_age": 4, "fecage_min": 1}


@pytest.fixture(autouse=True)
def two_threads():
    with joblib.parallel_config(backend="threading", n_jobs=2):
        yield


@pytest.fixture
def tasks(monkeypatch):
    """The items that were handed to workers."""
    seen, work = [], _parallel._work
    monkeypatch.setattr(_parallel, "_work", lambda function, item: seen.append(item) or work(function, item))
    return seen


@pytest.fixture(scope="module")
def models():
    return lk.modelsearch(FRAMES, **SEARCH, patch="patchid")


@pytest.fixture(scope="module")
def mpms(models):
    return lk.flefko2(**BUILD, data=FRAMES, modelsuite=models)


def assert_same(got, wanted):
    if dataclasses.is_dataclass(wanted):
        for field in dataclasses.fields(wanted):
            if not field.name.startswith("_"):
                assert_same(getattr(got, field.name), getattr(wanted, field.name))
    elif isinstance(wanted, pd.DataFrame):
        pd.testing.assert_frame_equal(got.reset_index(drop=True), wanted, rtol=1e-12, check_dtype=False)
    elif isinstance(wanted, list | tuple):
        for pair in zip(got, wanted, strict=True):
            assert_same(*pair)
    elif sparse.issparse(wanted):
        assert_same(got.toarray(), wanted.toarray())
    elif isinstance(wanted, np.ndarray) and wanted.dtype == float:
        np.testing.assert_allclose(got, wanted, rtol=1e-12)
    else:
        np.testing.assert_equal(got, wanted)


def members(result):
    if isinstance(result, pd.DataFrame):
        return [rows.drop(columns="replicate") for _, rows in result.groupby("replicate")]
    return getattr(result, "summaries", result)


def test_search(models):
    for found, frame in zip(models, FRAMES, strict=True):
        assert_same(found.survival_table, lk.modelsearch(frame, **SEARCH, patch="patchid").survival_table)
    assert (lk.summary(models).choices.groupby("vital_rate")["replicates"].sum() == 3).all()


@pytest.mark.parametrize(
    "builder",
    [
        partial(lk.rlefko2, **BUILD, patch="all"),
        partial(lk.rlefko3, **BUILD),
        partial(lk.arlefko2, **BUILD),
        partial(lk.rleslie),
        partial(lk.mpm_create, **BUILD, historical=True, devries=True),
    ],
    ids=lambda builder: builder.func.__name__,
)
def test_raw_builders(builder, tasks):
    built = builder(data=FRAMES)
    assert isinstance(built, lk.LefkoMatList) and len(tasks) == 3
    assert_same(built, [builder(data=frame) for frame in FRAMES])


@pytest.mark.parametrize(
    "builder",
    [
        partial(lk.flefko2, **BUILD),
        partial(lk.flefko3, **BUILD),
        partial(lk.aflefko2, **BUILD),
        partial(lk.fleslie, **AGES),
        partial(lk.mpm_create, **BUILD, historical=True, devries=True),
    ],
    ids=lambda builder: builder.func.__name__,
)
def test_function_based_builders(builder, models, tasks):
    if builder.func is lk.fleslie:
        models = lk.modelsearch(FRAMES, **SEARCH | {"vitalrates": "leslie"}, suite="age", age="obsage")
        tasks.clear()
    built = builder(data=FRAMES, modelsuite=models)
    assert isinstance(built, lk.LefkoMatList) and len(tasks) == 3
    assert_same(built, [builder(data=frame, modelsuite=one) for frame, one in zip(FRAMES, models, strict=True)])


@pytest.mark.parametrize(
    "analysis",
    [
        *map(partial, (lk.lambda3, lk.stablestage3, lk.repvalue3, lk.sensitivity3, lk.elasticity3)),
        *map(partial, (lk.life_history, lk.transient_indices, lk.ltre3)),
        partial(lk.ltre3, sna_ltre=True, ref=[1, 2, 3]),
        partial(lk.projection3, times=5),
    ],
    ids=lambda analysis: analysis.func.__name__,
)
def test_analyses(analysis, mpms, tasks):
    found = members(analysis(mpms))
    assert len(tasks) == 3
    assert_same(found, [analysis(mpm) for mpm in mpms])


@pytest.mark.parametrize(
    "analysis",
    [
        partial(lk.slambda3),
        *(partial(f, stochastic=True) for f in (lk.stablestage3, lk.repvalue3, lk.sensitivity3, lk.elasticity3)),
        partial(lk.ltre3, stochastic=True, burnin=10),
        partial(lk.projection3, stochastic=True),
    ],
    ids=lambda analysis: analysis.func.__name__,
)
def test_each_replicate_has_a_random_stream_of_its_own(analysis, mpms):
    streams = np.random.default_rng(5).spawn(3)
    alone = [analysis(mpm, times=30, seed=stream) for mpm, stream in zip(mpms, streams, strict=True)]
    assert_same(members(analysis(mpms, times=30, seed=5)), alone)


def test_f_projection3(models):
    project = partial(lk.f_projection3, format=3, times=4, **BUILD)
    alone = [project(data=frame, modelsuite=one) for frame, one in zip(FRAMES, models, strict=True)]
    assert_same(project(data=FRAMES, modelsuite=models), alone)


@pytest.mark.parametrize(
    "edit",
    [
        partial(lk.lmean),
        partial(lk.subset_lM, year=2002),
        partial(lk.delete_lM, patch="A"),
        partial(lk.add_stage, add_after=3, stage_name="huge"),
        partial(lk.edit_lM, stage3="large", stage2="small", givenrate=0.01),
        partial(lk.add_lM, Umats=[np.eye(3) / 2], Fmats=[np.eye(3)], pop="1", patch="A", year=2009),
    ],
    ids=lambda edit: edit.func.__name__,
)
def test_editing(edit, mpms):
    edited = edit(mpms)
    assert isinstance(edited, lk.LefkoMatList)
    assert_same(edited, [edit(mpm) for mpm in mpms])


def test_summaries(mpms):
    assert lk.summary(mpms).replicates["matrices"].tolist() == [6] * 3
    assert "3" in lk.summary(FRAMES).title


def test_ltre_of_replicates_has_their_mean_and_takes_paired_references(mpms):
    references = lk.subset_lM(mpms, patch="A")
    options = {"stochastic": True, "times": 30, "burnin": 5, "seed": 1}
    found = lk.ltre3(mpms, references, **options)
    np.testing.assert_allclose(found.mean.cont_sd, np.mean([one.cont_sd for one in found.summaries], axis=0))
    errors = np.array([one.se_mean for one in found.summaries])
    np.testing.assert_allclose(found.mean.se_mean, np.sqrt((errors**2).sum(axis=0)) / 3)
    assert_same(lk.ltre3(mpms, references).summaries[2], lk.ltre3(mpms[2], references[2]))
    with pytest.raises(lk.ArgumentError, match="refmats has 2"):
        lk.ltre3(mpms, lk.LefkoMatList(references[:2]))
    with pytest.raises(lk.ArgumentError, match="different matrices"):
        lk.ltre3(lk.LefkoMatList([mpms[0], lk.delete_lM(mpms[1], year=2001)]), ref=1)
    with pytest.raises(lk.ArgumentError, match="Replicate 1: ref asks"):
        lk.ltre3(mpms, ref=99)


def test_lists_run_on_a_cluster_and_its_warnings_come_home(cluster):
    def analyse():
        with pytest.warns(lk.UndefinedWarning, match="replicate 3"):
            mpms = lk.flefko2(**BUILD, data=FRAMES, modelsuite=lk.modelsearch(FRAMES, **SEARCH))
            barren = lk.edit_lM(mpms, stage3="small", stage2="rep", givenrate=0, type=2)
            tables = [lk.life_history(barren), lk.slambda3(mpms, times=20, seed=1), lk.rlefko2(FRAMES, **BUILD)]
        return [*tables, lk.elasticity3(mpms).mean, lk.projection3(mpms, times=3)]

    here = analyse()
    with joblib.parallel_config(backend="dask"):
        assert_same(analyse(), here)
    assert cluster.tasks_run() >= 21
