import inspect

import pytest

import pylefko as lk
from pylefko.matrices.raw import _create
from tests.census.arguments import names_of
from tests.matrices.raw.life import FRAME, HFV, described, supplement

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.DeadEndWarning", "ignore::pylefko.EvictionWarning")

STAGED = {"stageframe": FRAME, "supplement": supplement()}
PAIRED = {"stageframe": FRAME, "supplement": supplement(historical=True)}
HISTORICAL, BY_AGE, LESLIE = {"historical": True}, {"age": True}, {"age": True, "stage": False}


@pytest.fixture(scope="module")
def suite():
    return {
        "surv_model": lk.glmm.fit("alive3 ~ 1", HFV, "binomial"),
        "fec_model": lk.glmm.fit("feca2 ~ 1", HFV, "poisson"),
    }


@pytest.mark.parametrize(
    ("builder", "shared_arguments", "own", "generic"),
    [
        (lk.rlefko2, STAGED | {"patch": "all"}, {}, {}),
        (lk.rlefko3, PAIRED, {}, HISTORICAL),
        (lk.rlefko3, PAIRED, {"format": "deVries"}, HISTORICAL | {"devries": True}),
        (lk.arlefko2, STAGED, {"final_age": 3, "continue_": False}, BY_AGE | {"last_age": 3, "cont": False}),
        (lk.rleslie, {"fecmod": 2, "fectime": 3}, {}, LESLIE),
    ],
)
def test_raw_matrices(builder, shared_arguments, own, generic):
    expected = builder(HFV, **shared_arguments, **own)
    assert described(lk.mpm_create(data=HFV, **shared_arguments, **generic)) == described(expected)


@pytest.mark.parametrize(
    ("builder", "shared_arguments", "own", "generic"),
    [
        (lk.flefko2, STAGED, {"ipm_method": "midpoint"}, {"CDF": False}),
        (
            lk.flefko3,
            PAIRED | {"eviction": "rescale"},
            {"fec_dev": 1},
            HISTORICAL | {"dev_terms": [0] * 6 + [1] + [0] * 7},
        ),
        (lk.aflefko2, STAGED, {"final_age": 3}, BY_AGE | {"last_age": 3}),
        (lk.fleslie, {"last_age": 4}, {"surv_dev": 1, "fec_dev": 2}, LESLIE | {"dev_terms": [1, 2]}),
    ],
)
def test_function_based_matrices(suite, builder, shared_arguments, own, generic):
    if builder is not lk.fleslie:
        suite = suite | {"size_model": lk.glmm.fit("size3added ~ size2added", HFV.query("obsstatus3 == 1"))}
    arguments = shared_arguments | {"data": HFV, "modelsuite": suite, "year": 2005}
    assert described(lk.mpm_create(**arguments, **generic)) == described(builder(**arguments, **own))


def test_every_argument_reaches_a_builder_and_every_addition_is_offered():
    builders = {builder for pair in _create._BUILDERS.values() for builder in pair}
    accepted = set().union(*map(names_of, builders))
    for name in names_of(lk.mpm_create) - {"historical", "stage", "age", "devries"}:
        assert _create._translated(name, [0] * 14, "stage").keys() <= accepted, name
    parameters = [each for builder in builders for each in inspect.signature(builder).parameters.values()]
    assert {each.name for each in parameters if each.kind is each.KEYWORD_ONLY} <= names_of(lk.mpm_create)


def test_an_argument_of_another_kind_of_matrix_is_reported():
    with pytest.warns(lk.DataWarning, match="density, last_age"):
        lk.mpm_create(data=HFV, **STAGED, density=2, last_age=3)


@pytest.mark.parametrize(
    "arguments", [HISTORICAL | BY_AGE, {"stage": False}, {"devries": True}, {"modelsuite": {}, "dev_terms": [1]}]
)
def test_contradictions_are_refused(arguments):
    with pytest.raises(lk.ArgumentError, match=list(arguments)[-1]):
        lk.mpm_create(data=HFV, **STAGED, **arguments)


def test_stage_nrasrep_assigns_stages_without_regard_to_status():
    unstaged = HFV.drop(columns=["stage1", "stage2", "stage3"])
    arguments = STAGED | {"data": unstaged, "size": ["size3added", "size2added", "size1added"]}
    assert described(lk.mpm_create(**arguments, stage_NRasRep=True)) == described(lk.rlefko2(HFV, **STAGED))
    with pytest.raises(lk.StageError, match="fits no stage"):
        lk.mpm_create(**arguments)
