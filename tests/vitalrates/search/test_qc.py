"""hfv_qc, sf_distrib and create_pm."""

import inspect

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import pylefko as lk
from pylefko._compat import rules_for
from pylefko.vitalrates.search._distribution import shape_of
from tests.vitalrates.search.simulated import ALL_RATES, HFV, STAGEFRAME, search, simulate_hfv, times

SEEDS = ["seeds3", "seeds2"]


def test_dispersion_is_pearsons_chi_squared():
    row = lk.hfv_qc(HFV, fec=SEEDS).distributions.loc["fecundity"]
    poisson = smf.glm("seeds2 ~ sizea2", HFV, family=sm.families.Poisson()).fit()
    assert row["dispersion"] == pytest.approx(poisson.pearson_chi2 / poisson.df_resid)
    assert row["dispersion_p"] == pytest.approx(stats.chi2.sf(poisson.pearson_chi2, poisson.df_resid), rel=1e-4, abs=0)
    like_lefko3 = lk.hfv_qc(HFV, fec=SEEDS, compat="lefko3").distributions.loc["fecundity"]
    assert like_lefko3["dispersion"] == pytest.approx(smf.ols("seeds2 ~ sizea2", HFV).fit().scale)


def test_true_poisson_samples_are_seldom_rejected():
    rng = np.random.default_rng(3)
    samples = [(rng.poisson(4, 300) * 1.0, rng.random(300)) for _ in range(40)]
    shapes = [shape_of(*sample, rules_for(None)) for sample in samples]
    assert sum(shape.dispersion_p < 0.05 for shape in shapes) <= 5
    assert sum(shape.zero_inflation_p < 0.05 for shape in shapes) <= 5
    assert all(shape_of(*sample, rules_for("lefko3")).dispersion_p < 0.05 for sample in samples[:5])


def test_verdicts():
    report = lk.hfv_qc(HFV.assign(repstatus3=2 * HFV["repstatus3"]), vitalrates=ALL_RATES, fec=SEEDS)
    text = repr(report)
    assert "seeds2 is significantly overdispersed; significantly zero-inflated" in text
    assert "consider a zero-truncated distribution" in text
    assert "repstatus3 is not binomial" in text and "modelsearch would refuse" in text


def test_measurements_are_tested_for_normality():
    row = lk.hfv_qc(HFV, fec=times("light")).distributions.loc["fecundity"]
    assert (row["shapiro_w"], row["shapiro_p"]) == pytest.approx(tuple(stats.shapiro(HFV["light2"])))
    assert np.isnan(row["dispersion_p"])


def test_rows_and_candidates_are_those_of_the_search():
    options = {"vitalrates": ALL_RATES, "juvestimate": "Sdl", "suite": "main", "approach": "glm", "historical": False}
    rates, models = lk.hfv_qc(HFV, **options).rates, search(**options)
    counts = models.qc.set_index("vital_rate").loc[rates.index, ["transitions", "individuals"]]
    assert counts.equals(rates[["transitions", "individuals"]])
    assert list(rates["candidates"]) == list(models.summary().models["candidates"])
    with pytest.raises(lk.ArgumentError, match="Did you mean 'sizedist'"):
        lk.hfv_qc(HFV, sizedst="poisson")


def test_missing_values_and_singletons():
    data = HFV[3:].assign(alive3=HFV["alive3"].mask(HFV.index > 354))
    report = lk.hfv_qc(data, vitalrates="surv")
    assert report.rates.loc["survival", "missing"] == 5
    assert report.random_factors.to_numpy().tolist() == [["survival", "year2", 4, 0], ["survival", "individ", 90, 1]]


QC_CHANGES = {
    **{"data": simulate_hfv(2), "historical": False, "suite": "main", "vitalrates": "leslie", "indiv": "obsage"},
    **{name: times("kept") for name in ("surv", "obs", "repst", "matstat", "censor", "indcova", "indcovb", "indcovc")},
    **{name: times("light") for name in ("size", "sizeb", "sizec", "fec")},
    **{"stage": ["stage2", "stage1"], "patch": None, "year": None, "density": "density", "age": "obsage"},
    **{"patch_as_random": False, "year_as_random": False, "juvestimate": None, "juvsize": True, "fectime": 3},
    **{f"random_indcov{letter}": True for letter in "abc"},
    **{"test_group": True, "compat": "lefko3"},
}


def test_every_argument_of_hfv_qc_changes_the_report():
    call = {"data": HFV, "vitalrates": ALL_RATES, "juvestimate": "Sdl", "patch": "patchid", "stageframe": STAGEFRAME}
    call |= {"indcova": times("soil"), "indcovb": times("stage"), "indcovc": times("feca")}
    assert set(inspect.signature(lk.hfv_qc).parameters) == {*QC_CHANGES, "stageframe", "search_options"}

    def report(**changes):
        return [table.to_json() for table in lk.hfv_qc(**call | changes).tables.values()]

    usual = report()
    assert [name for name, value in QC_CHANGES.items() if report(**{name: value}) == usual] == []
    assert report(test_group=True) != report(test_group=True, stageframe=STAGEFRAME.assign(group=0))


def test_sf_distrib_selects_its_rows():
    sizes = {name: times(name) for name in ("sizea", "sizeb", "sizec")}
    call = {"obs3": "obsstatus3", "fec": SEEDS, "repst": times("repstatus"), **sizes}
    seen = HFV.query("obsstatus3 == 1")
    table = lk.sf_distrib(HFV, **call).distributions
    expected = [*(seen[f"{name}3"].mean() for name in sizes), seen.query("repstatus2 == 1")["seeds2"].mean()]
    assert list(table["mean"]) == pytest.approx(expected)
    assert table.loc["sizea"].equals(lk.hfv_qc(HFV, vitalrates=ALL_RATES).distributions.loc["size"].rename("sizea"))
    assert lk.sf_distrib(HFV, **call, fectime=3).distributions.loc["fec", "n"] == HFV["repstatus3"].sum()
    assert list(lk.sf_distrib(HFV, **call, show_size=False).distributions.index) == ["fec"]
    assert list(lk.sf_distrib(HFV, **call, show_fec=False).distributions.index) == list(sizes)
    assert (lk.sf_distrib(HFV, **call, compat="lefko3").distributions["dispersion"] > table["dispersion"]).all()
    for name in table.index:
        untested = lk.sf_distrib(HFV, **call, **{f"zi{name}": False}).distributions["zero_inflation_p"].isna()
        assert list(table.index[untested]) == [name]


def test_sf_distrib_says_what_it_lacks():
    with pytest.raises(lk.ArgumentError, match="needs sizea"):
        lk.sf_distrib(HFV, fec=SEEDS)
    with pytest.warns(lk.DataWarning, match="Give repst"):
        lk.sf_distrib(HFV, sizea=times("sizea"), fec=SEEDS)


def test_the_published_cypripedium_figures(shared):
    """Shefferson, lefko3: a gentle introduction, chapter 5."""
    columns = {"sizeacol": "Inf2.04", "sizebcol": "Inf.04", "sizeccol": "Veg.04", "fecacol": "Pod.04"}
    columns |= {"repstracol": "Inf.04", "repstrbcol": "Inf2.04", "individcol": "plantid"}
    hfv = lk.verticalize3(pd.read_csv(shared / "data" / "cypdata.csv"), 6, blocksize=4, NAas0=True, **columns)
    call = {"vitalrates": ALL_RATES, "size": ["size3added", "size2added", "size1added"]}
    report = lk.hfv_qc(hfv, **call, compat="lefko3")
    assert list(report.rates["transitions"]) == [320, 303, 288, 288, 118]
    figures = report.distributions[["mean", "variance", "dispersion_p", "expected_zeros", "zero_inflation_p"]]
    published = [[3.653, 13.41, 3.721e-138, 7.465, 0.9964], [0.7881, 1.536, 0.1193, 53.65, 5.904e-06]]
    np.testing.assert_allclose(figures, published, rtol=4e-4)
    np.testing.assert_allclose(lk.hfv_qc(hfv, **call).distributions["dispersion_p"], [4.1e-5, 0.0024], rtol=0.02)


def test_create_pm():
    blank, named = lk.create_pm(), lk.create_pm(name_terms=True).set_index("mainparams")["modelparams"]
    assert list(blank.columns) == ["parameter_names", "mainparams", "modelparams"] and len(blank) == 37
    assert set(blank["modelparams"]) == {"none"}
    assert list(named[["size2", "age", "patch", "annucovc1"]]) == ["sizea2", "obsage", "patchid", "annucovc1"]
