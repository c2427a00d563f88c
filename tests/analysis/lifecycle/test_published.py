"""Published figures."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylefko as lk


@pytest.fixture(scope="module")
def figures(shared):
    return json.loads((shared / "data" / "life_history_reference.json").read_text())


def test_right_whale(figures):
    whale = figures["right_whale"]
    life, published, computed = lk.LifeCycle(whale["U"], whale["F"]), whale["published"], whale["computed_from_U_and_F"]
    assert_allclose(life.fundamental_matrix(), published["N"], atol=0.01)  # the inputs are rounded too
    assert_allclose(life.longevity().variance, published["var_longevity"], atol=0.5)
    assert life.net_reproductive_rate() == pytest.approx(published["R0"], abs=0.006)
    assert_allclose(life.longevity().mean, computed["life_expectancy"], rtol=1e-12)
    assert_allclose(life.longevity().variance, computed["var_longevity"], rtol=1e-12)
    ours = [life.net_reproductive_rate(), life.growth_rate(), life.cohort_generation_time()]
    assert_allclose(ours, [computed[name] for name in ("R0", "lam", "cohort_generation_time")], rtol=1e-11)


def test_calathea_hessian(figures):
    A, computed = np.array(figures["calathea"]["A"]), figures["calathea"]["computed"]
    F = np.zeros_like(A)
    F[0, 2:] = A[0, 2:]
    life = lk.LifeCycle(A - F, F)
    assert life.growth_rate() == pytest.approx(computed["lam"], rel=1e-12)
    assert_allclose(life.hessian("growth_rate", "A"), computed["hessian_lambda"], rtol=1e-8, atol=1e-10)


def test_lomatium_from_reconstructed_matrices(figures):
    """The inputs are a reconstruction from the published results, not the field matrices."""
    published, reconstructed = figures["lomatium"]["published"], figures["lomatium"]["reconstructed"]
    life = lk.GroupedLifeCycle(reconstructed["U"], transitions=reconstructed["D"])
    longevity = life.longevity()
    ours = {
        "N_section_B6": life.fundamental_matrix(by_group_visited=True),
        "N_heart_B7": life.fundamental_matrix(),
        "eta_B8": longevity.group_mean,
        "eta_heart_B9": longevity.mean,
        "sd_B10": np.sqrt(longevity.group_variance),
        "sd_heart_B11": np.sqrt(longevity.within + longevity.between),
    }
    for name, values in published.items():
        assert_allclose(ours[name], values, rtol=0, atol=0.006, err_msg=name)
