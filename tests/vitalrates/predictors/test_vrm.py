"""vrm_import, miniMod and the linear models behind them."""

import numpy as np
import pandas as pd
import pytest

import pylefko as lk
from pylefko._compat import Rules
from pylefko.vitalrates._rates import RATE_BY_NAME, RATES
from pylefko.vitalrates.predictors._adapters import Context, read_model
from pylefko.vitalrates.predictors._vrm_rates import read_vrm


def test_the_tables_have_lefko3s_layout():
    plain, full = lk.vrm_import([1, 2]), lk.vrm_import([1, 2], ["A"], [0, 3], True, True, ["x"], ["y", "z"], ["w"])
    assert (plain.vrm_frame.shape, plain.year_frame.shape, plain.indcova2_frame) == ((23, 16), (2, 15), None)
    assert (full.vrm_frame.shape, full.group1_frame["groups"].tolist()) == ((254, 25), [0, 3])
    assert [len(full[f"indcov{x}1_frame"]) for x in "abc"] == [1, 2, 1]
    pairs = full.vrm_frame[["main_effect_1", "main_effect_2"]].to_numpy().tolist()
    assert (pairs[23], pairs[-1]) == (["repst1", "repst2"], ["indcovc2", "indcovc1"])
    assert len(set(map(frozenset, pairs[23:]))) == 22 * 21 / 2


@pytest.mark.parametrize("rate", ["sizea", "sizeb", "sizec", "fec"])
def test_distributions(rate):
    options = {f"dist_{rate}": "NegBin", f"trunc_{rate}": True}
    adults, both = (dict(lk.vrm_import(1, use_juv=juv, **options).dist_frame.to_numpy()) for juv in (False, True))
    assert adults[rate] == both.get(f"j{rate}", both[rate]) == "truncated_negbin"
    assert (adults["jsurv"], both["jsurv"]) == ("constant", "binom")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": None}, "years"),
        ({"years": [1, 1.0]}, "different"),
        ({"trunc_fec": True}, "trunc_fec"),
        ({"dist_sizea": "t"}, "dist_sizea"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(lk.ArgumentError, match=message):
        lk.vrm_import(**{"years": 1} | arguments)


@pytest.mark.parametrize(
    ("field", "column", "value", "message"),
    [
        ("vrm_frame", "surv", np.nan, "no finite value"),
        ("year_frame", "fec", "high", "must hold numbers"),
        ("vrm_frame", "sizea_zi", 1.0, "both zero-truncated and zero-inflated"),
        ("st_frame", "sizea", 0.0, "positive"),
        ("dist_frame", "dist", "gaussian", "must be binomial"),
        ("dist_frame", "dist", "weibull", "dist of surv"),
    ],
)
def test_bad_entries(field, column, value, message):
    vrm = lk.vrm_import(1, zi=True, dist_sizea="negbin", trunc_sizea=True)
    vrm[field][column] = value
    with pytest.raises(lk.LefkoError, match=message):
        read_vrm(vrm, RATES)


def test_slopes_of_a_constant_rate_are_named():
    vrm = lk.vrm_import(1)
    vrm.vrm_frame.loc[1, "obs"] = 0.3
    assert vrm.summary().vrm_frame.to_numpy().tolist() == [["size2", "sizea in time t", 0.3]]
    with pytest.warns(lk.ModelWarning, match="obs are not used"):
        read_vrm(vrm, RATES)


@pytest.fixture(scope="module")
def census():
    generator = np.random.default_rng(4)
    rows = pd.DataFrame({"sizea2": generator.uniform(0, 3, 200), "repstatus2": generator.integers(0, 2, 200)})
    rows = rows.assign(year2=np.arange(200) % 4 + 2001, indcova2=generator.choice(["dry", "wet"], 200))
    counts = generator.negative_binomial(3, 3 / (3 + np.exp(1 + 0.3 * (rows["year2"] % 2))))
    return rows.assign(feca2=counts * generator.binomial(1, 0.7, 200), sizea3=generator.gamma(5, 1, 200))


@pytest.fixture(scope="module")
def fecundity(census):
    return lk.glmm.fit("feca2 ~ sizea2 * repstatus2 + indcova2 + (1 | year2)", census, family="negbin", zi="~ sizea2")


def test_minimod_holds_the_coefficients(census, fecundity):
    size = lk.glmm.fit("sizea3 ~ 1", census, family="gamma")
    models = lk.LefkoMod(fecundity_model=fecundity, size_model=size, paramnames=lk.create_pm(True))
    vrm = lk.miniMod(models, all_years=[2003, 2001], all_patches=["P"], all_groups=[0, 2], all_indcova=["wet"])
    slopes = vrm.vrm_frame.set_index(["main_effect_1", "main_effect_2"])
    assert slopes.loc[("size2", "repst2"), "fec"] == fecundity.params["sizea2:repstatus2"]
    assert slopes.loc[("size2", ""), "fec_zi"] == fecundity.zi_params["sizea2"]
    assert vrm.year_frame["fec"].tolist() == fecundity.random_effects["year2"][["2003", "2001"]].tolist()
    assert vrm.indcova2_frame["fec"].tolist() == [fecundity.params["indcova2[T.wet]"]]
    assert (vrm.st_frame["fec"], vrm.st_frame["sizea"]) == (fecundity.dispersion, size.dispersion**0.5)
    assert (vrm.patch_frame["patches"].tolist(), vrm.group2_frame["groups"].tolist()) == (["P"], [0, 2])
    assert lk.miniMod(models, census.assign(year2=2009)).year_frame["years"].tolist() == [2001, 2002, 2003, 2004, 2009]


@pytest.mark.parametrize(("formula", "link", "message"), [("log(sizea2)", None, "no place"), ("1", "log", "log link")])
def test_minimod_refuses_what_the_tables_cannot_hold(census, formula, link, message):
    size = lk.glmm.fit(f"sizea3 ~ {formula}", census, family="gamma", link=link)
    with pytest.raises(lk.ModelError, match=message):
        lk.miniMod(lk.LefkoMod(size_model=size, paramnames=lk.create_pm(True)))


def test_a_linear_rate_exposes_its_coefficients(fecundity):
    names = {"sizea2": "size2", "repstatus2": "repst2", "indcova2": "indcova2", "year2": "year2"}
    rate = read_model(fecundity, Context(RATE_BY_NAME["fec"], names, Rules()))
    pd.testing.assert_frame_equal(rate.covariance, fecundity.cov)
    changed = rate.with_coefficients({"zi:sizea2": 9.0}).coefficients
    assert changed[changed != rate.coefficients].to_dict() == {"zi:sizea2": 9.0}
    with pytest.raises(lk.ModelError, match="no coefficient 'size'"):
        rate.with_coefficients({"size": 1})
    generator = np.random.default_rng(0)
    draws = np.array([rate.resampled(generator)._values for _ in range(2000)])
    errors = np.sqrt(np.diag(fecundity.cov))
    np.testing.assert_allclose((np.cov(draws.T) - fecundity.cov) / np.outer(errors, errors), 0, atol=0.12)


@pytest.mark.parametrize("name", ["indcovb", "indcovc"])
def test_minimod_keeps_the_categories_asked_for(census, name):
    fit = lk.glmm.fit(f"feca2 ~ {name}2", census.rename(columns={"indcova2": f"{name}2"}), family="poisson")
    models = lk.LefkoMod(fecundity_model=fit, paramnames=lk.create_pm(True))
    effect = fit.params[f"{name}2[T.wet]"]
    assert lk.miniMod(models)[f"{name}2_frame"]["fec"].tolist() == [0, effect]
    assert lk.miniMod(models, **{f"all_{name}": ["wet"]})[f"{name}2_frame"]["fec"].tolist() == [effect]
