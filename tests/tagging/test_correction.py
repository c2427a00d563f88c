import ast
from pathlib import Path

import numpy as np
import pytest

import pylefko as lk
from pylefko import tagging
from tests.matrices.editing.examples import KINDS, of_kind, sites

LOSS = {"rho": 0.9, "L": 0.1}


@pytest.mark.parametrize("tags", [1, 2])
def test_correction_recovers_the_survival_of_simulated_animals(tags):
    rng, count, times = np.random.default_rng(3), 400_000, np.array([0, 0.5, 1, 1.5])
    death = rng.exponential(-0.5 / np.log(0.8), count)
    last_tag = (rng.exponential(1 / 0.6, (tags, count)) * (rng.random((tags, count)) < 0.7)).max(axis=0)
    known = (np.minimum(death, last_tag)[:, None] >= times).sum(axis=0)
    apparent = known[1:] / known[:-1]
    corrected = tagging.correct_survival(apparent, rho=0.7, L=0.6, since_tagging=times[:-1], step=0.5, tags=tags)
    np.testing.assert_allclose(corrected, 0.8, rtol=0.01)


def test_survival_above_one_is_reported_and_kept():
    with pytest.warns(lk.SurvivalWarning, match="above 1, to 1.167"):
        assert tagging.correct_survival(0.95, **LOSS, since_tagging=0) == pytest.approx(0.95 * np.exp(0.1) / 0.9)
    with pytest.warns(lk.SurvivalWarning, match=r"for: large \(1.026\)"):
        tagging.multiplier_table(of_kind("stage"), rho=0.78, L=0, since_tagging=0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("first_tagged", [0, 1])
def test_table_scales_the_survival_of_tagged_stages_once(kind, first_tagged):
    mpm = of_kind(kind)
    stages = list(mpm.ahstages["stage"][first_tagged:3])
    table = tagging.multiplier_table(mpm, **LOSS, since_tagging=1, stages=stages if first_tagged else None)
    edited = lk.edit_lM(mpm, **table)
    tagged = [name.split()[0] in stages for name in mpm.state_names]
    np.testing.assert_allclose(edited.U[0], mpm.U[0] * np.where(tagged, np.exp(0.1), 1))
    np.testing.assert_array_equal(edited.F, mpm.F)


@pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")
def test_table_serves_as_a_supplement():
    orchid = lk.datasets.orchid_example()

    def built(supplement):
        return lk.rlefko2(orchid.hfv, orchid.stageframe, stages=["stage3", "stage2"], supplement=supplement)

    mpm = built(None)
    table = tagging.multiplier_table(mpm, **LOSS, since_tagging=1)
    corrected = built(lk.supplemental(historical=False, stageframe=orchid.stageframe, **table))
    assert np.any(mpm.U)
    np.testing.assert_allclose(corrected.U, np.exp(0.1) * np.array(mpm.U))


def test_bad_corrections_are_named():
    with pytest.raises(lk.ArgumentError, match="survival must lie"):
        tagging.correct_survival(1.2, **LOSS, since_tagging=0)
    with pytest.raises(lk.StageError, match="'huge'"):
        tagging.multiplier_table(of_kind("stage"), **LOSS, since_tagging=0, stages="huge")
    with pytest.raises(lk.MatrixError, match="not split"):
        tagging.multiplier_table(sites(UFdecomp=False), **LOSS, since_tagging=0)
    with pytest.raises(lk.ArgumentError, match="LefkoMat"):
        tagging.multiplier_table(np.eye(2), **LOSS, since_tagging=0)


def test_the_package_stands_alone():
    nodes = [
        node for path in Path(tagging.__file__).parent.glob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    outside = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level > 1}
    assert outside == {"errors", "_checks", "_display"}
