import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pylefko as lk
from pylefko.datasets import ORCHID_RATES, orchid_example, simulate_orchid

FORMULAS = {
    "surv": ("alive3 ~ size2added", "alive2 == 1"),
    "obs": ("obsstatus3 ~ size2added", "alive3 == 1"),
    "size": ("size3added ~ size2added + size1added", "obsstatus3 == 1"),
    "repst": ("repstatus3 ~ size2added + repstatus2", "obsstatus3 == 1"),
    "fec": ("feca2 ~ size2added", "repstatus2 == 1"),
}


def fitted(name, hfv):
    formula, subset = FORMULAS[name]
    zi = "~ size2added" if name == "fec" else None
    return lk.glmm.fit(formula, hfv.query(subset), family=ORCHID_RATES[name].family, zi=zi)


def test_the_shipped_census_is_that_of_seed_one():
    pd.testing.assert_frame_equal(lk.datasets.load("simulated_orchid"), simulate_orchid(seed=1), check_dtype=False)
    assert not simulate_orchid(seed=2).equals(simulate_orchid(seed=1))
    assert simulate_orchid(7, 10, np.random.default_rng(0)).shape == (7, 45)


def test_the_stated_rates_are_recovered():
    plain = {"individual_sd": 0, "year_effects": (0,), "patch_effects": (0, 0, 0)}
    rates = {name: replace(rate, **plain) for name, rate in ORCHID_RATES.items()}
    rates["size"] = replace(rates["size"], params={**rates["size"].params, "size1added": -0.03})
    hfv = orchid_example(simulate_orchid(8000, seed=0, rates=rates), known_fates=True).hfv
    for name, rate in rates.items():
        fit = fitted(name, hfv)
        assert (abs(fit.params - pd.Series(rate.params)) < 4 * fit.bse).all(), name
    assert (abs(fit.zi_params - pd.Series(rate.zi_params)) < 4 * fit.zi_bse).all()
    assert fitted("size", hfv).dispersion == pytest.approx(rates["size"].dispersion, rel=0.1)


def test_effects_act_in_the_year_and_patch_that_they_name():
    deadly = replace(
        ORCHID_RATES["surv"], params={"Intercept": 30}, year_effects=(0, -60, 0), patch_effects=(0, 0, -60)
    )
    hfv = orchid_example(simulate_orchid(seed=0, rates={"surv": deadly}), known_fates=True).hfv
    np.testing.assert_array_equal(hfv["alive3"] == 0, hfv["year2"].isin([2005, 2008]) | (hfv["patchid"] == "C"))


def test_the_supplements_complete_the_life_cycle_in_every_format():
    orchid = orchid_example()
    models = {f"{name}_model": fitted(name, orchid.hfv) for name in ("surv", "obs", "repst", "fec")}
    models["size_model"] = lk.glmm.fit(
        "size3added ~ size2added", orchid.hfv.query("obsstatus3 == 1"), "truncated_negbin"
    )
    arguments = models | {"stageframe": orchid.stageframe}
    with warnings.catch_warnings():
        warnings.simplefilter("error", lk.LefkoWarning)
        ahistorical = lk.flefko2(supplement=orchid.supplement2, **arguments)
        historical = [lk.flefko3(supplement=orchid.supplement3, format=f, **arguments) for f in ("ehrlen", "deVries")]
    expected = max(abs(np.linalg.eigvals(ahistorical.A[0])))
    assert [lk.lambda3(mpm)["lambda"][0] for mpm in historical] == pytest.approx([expected] * 2, rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"individuals": 0}, "individuals"),
        ({"years": 101}, "years"),
        ({"rates": {"survival": ORCHID_RATES["surv"]}}, "Did you mean 'surv'"),
        ({"rates": {"surv": ORCHID_RATES["fec"]}}, "binomial"),
        ({"rates": {"surv": replace(ORCHID_RATES["surv"], params={"age": 1})}}, "unknown term 'age'"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.ArgumentError, match=message):
        simulate_orchid(**arguments)
