"""Matrices from fitted models: single fits, searches, averages and intervals."""

import dataclasses
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import pylefko as lk
from pylefko.vitalrates._rates import RATES
from tests.matrices.kernel import plant
from tests.matrices.kernel.plant import F1, SD, D, build


@pytest.fixture(scope="module")
def census():
    generator = np.random.default_rng(2)
    rows = pd.DataFrame(product(range(150), plant.YEARS), columns=["individ", "year2"])
    rows["patchid"] = np.where(rows["individ"] % 2, "A", "B")
    rows["sizea2"] = generator.integers(0, 4, len(rows))
    rows["indcova2"] = generator.choice(["dry", "wet"], len(rows))
    quality = generator.normal(0, 1, 150)[rows["individ"]] + 0.5 * (rows["year2"] - 2002)
    rows["alive3"] = generator.binomial(1, special.expit(0.3 * rows["sizea2"] + quality))
    rows["sizea3"] = generator.poisson(np.exp(0.3 + 0.1 * rows["sizea2"] + 0.4 * quality))
    rows["feca2"] = generator.poisson(np.exp(1 + 0.5 * quality)) * generator.binomial(1, 0.7, len(rows))
    return rows


@pytest.fixture(scope="module")
def survival(census):
    formula = "alive3 ~ log1p(sizea2) * patchid + indcova2 + (1 | year2) + (1 | individ)"
    return lk.glmm.fit(formula, census, family="binomial")


def survival_of(mpm, k=0):
    """With constants for the other rates, each adult goes to every flowering stage with its probability of survival."""
    return mpm.U[k][F1, D:F1]


@pytest.mark.filterwarnings("ignore::pylefko.SurvivalWarning")
class TestSingleModels:
    def test_cells_are_the_fits_predictions(self, census, survival):
        fecundity = lk.glmm.fit("feca2 ~ I(sizea2^2) + C(year2)", census, family="poisson", zi="~ 1 + (1 | patchid)")
        mpm = build(surv_model=survival, fec_model=fecundity, inda="wet", data=census)
        assert mpm.dataqc == (150, 450)
        for k, (_, patch, year) in enumerate(mpm.labels.to_numpy()):
            rows = pd.DataFrame({"sizea2": range(4), "patchid": patch, "year2": year, "indcova2": "wet"})
            np.testing.assert_allclose(survival_of(mpm, k), survival.predict(rows))
            np.testing.assert_allclose(mpm.F[k][SD, F1:], 0.4 * fecundity.predict(rows)[1:])
        np.testing.assert_array_equal(build(surv_model=survival, fec_model=fecundity, inda="wet").A, mpm.A)

    @pytest.mark.parametrize("rate", RATES, ids=lambda rate: rate.name)
    def test_each_model_argument_acts(self, census, rate):
        family, response = ("binomial", "alive3") if rate.is_probability else ("poisson", "feca2")
        sizes = {f"{stem}{x}": [value] * 9 for x in "bc" for stem, value in (("sizes", 1), ("binhalfwidth", 0.5))}
        usual = {"stageframe": plant.stageframe(**sizes), "surv_model": 0.5, "jsurv_model": 0.5}
        fit = lk.glmm.fit(f"{response} ~ 1", census, family=family)
        assert not np.allclose(build(**usual | {f"{rate.name}_model": fit}).A, build(**usual).A)

    def test_paramnames_map_other_columns(self, census):
        fit = lk.glmm.fit("alive3 ~ height", census.rename(columns={"sizea2": "height"}), family="binomial")
        with pytest.raises(lk.ModelError, match=r"'height'.*paramnames"):
            build(surv_model=fit)
        names = lk.create_pm()
        names.loc[names["mainparams"] == "size2", "modelparams"] = "height"
        expected = fit.predict({"height": np.arange(4)})
        np.testing.assert_allclose(survival_of(build(surv_model=fit, paramnames=names)), expected)
        np.testing.assert_allclose(
            survival_of(build(modelsuite={"survival_model": fit, "paramnames": names})), expected
        )

    def test_the_size_models_response_names_the_size(self, census):
        renamed = census.rename(columns={"sizea2": "sizeb2", "sizea3": "sizeb3"})
        fits = [
            lk.glmm.fit(f"size{x}3 ~ size{x}2", rows, family="poisson") for x, rows in (("a", census), ("b", renamed))
        ]
        np.testing.assert_allclose(*(build(surv_model=1, size_model=fit).A for fit in fits))

    def test_misfits_are_named(self, census, survival):
        with pytest.raises(lk.ModelError, match="must be binomial"):
            build(surv_model=lk.glmm.fit("alive3 ~ 1", census))
        with pytest.raises(lk.ArgumentError, match="'damp'"):
            build(surv_model=survival, inda="damp")
        with pytest.warns(lk.ModelWarning, match="no effect for patch C"):
            build(surv_model=survival, inda="wet", data=census.replace({"patchid": {"B": "C"}}))
        with pytest.warns(lk.ModelWarning, match="'plot'"):
            build(surv_model=lk.glmm.fit("alive3 ~ (1 | plot)", census.assign(plot=census["year2"]), family="binomial"))

    def test_averaging_integrates_over_individuals(self, census):
        fit = lk.glmm.fit("alive3 ~ 1 + (1 | individ)", census, family="binomial", quadrature=25)
        law = stats.norm(fit.params.iloc[0], fit.random_sd["individ"])
        expected = integrate.quad(lambda eta: special.expit(eta) * law.pdf(eta), -20, 20)[0]
        mpm = build(surv_model=fit, average_individuals=True)
        np.testing.assert_allclose(survival_of(mpm), expected)
        assert mpm._recipe.individual_sds == {"surv": (law.std(), 0)}
        assert abs(survival_of(build(surv_model=fit))[0] - expected) > 0.005


def from_orchid(orchid, **arguments):
    return lk.flefko2(stageframe=orchid.stageframe, supplement=orchid.supplement2, **arguments)


def test_a_search_labels_its_matrices(orchid, orchid_models):
    mpm = from_orchid(orchid, modelsuite=orchid_models, data=orchid.hfv.sample(frac=1, random_state=1))
    expected = product(sorted(orchid.hfv["patchid"].unique()), sorted(orchid.hfv["year2"].unique()))
    assert mpm.labels.to_numpy().tolist() == [["1", str(patch), str(year)] for patch, year in expected]
    assert mpm.modelqc is orchid_models.qc
    np.testing.assert_array_equal(mpm.A, from_orchid(orchid, modelsuite=orchid_models).A)


def test_historical_models_are_refused(orchid, orchid_models):
    with pytest.raises(lk.ModelError, match="flefko3"):
        from_orchid(orchid, modelsuite=dataclasses.replace(orchid_models, historical=True))


def test_a_list_of_suites_gives_a_list_of_matrices(orchid, orchid_models):
    other = dataclasses.replace(orchid_models, survival_model=0.5)
    frames = [orchid.hfv, orchid.hfv.iloc[:-3]]
    replicates = from_orchid(orchid, modelsuite=lk.LefkoModList([orchid_models, other]), data=frames)
    assert isinstance(replicates, lk.LefkoMatList)
    np.testing.assert_array_equal(replicates[1].A, from_orchid(orchid, modelsuite=other).A)
    assert replicates[1].dataqc[1] == len(orchid.hfv) - 3
    with pytest.raises(lk.ArgumentError, match="2 replicates"):
        from_orchid(orchid, modelsuite=lk.LefkoModList([orchid_models, other]), data=frames[:1])


def test_replicates_share_their_warnings_and_are_named_in_errors():
    with pytest.warns(lk.EvictionWarning) as caught:
        build(modelsuite=[plant.coefficients({"sizea": {"intercept": size}}) for size in (0.5, 0.9)])
    (eviction,) = (one for one in caught if one.category is lk.EvictionWarning)
    assert str(eviction.message).startswith("In 2 of 2 replicates")
    with pytest.raises(lk.ModelError, match="Replicate 2: "):
        build(modelsuite=[plant.coefficients(), plant.coefficients({"surv": {"density": 1}})])


def test_minimod_gives_the_same_matrices(orchid, orchid_models):
    vrm = lk.miniMod(orchid_models, orchid.hfv, orchid.stageframe)
    expected = from_orchid(orchid, modelsuite=orchid_models)
    np.testing.assert_allclose(from_orchid(orchid, modelsuite=vrm).A, expected.A, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::pylefko.SurvivalWarning")
def test_model_average_is_the_weighted_mean_of_matrices(orchid, search_options):
    models = lk.modelsearch(
        orchid.hfv, **search_options | {"vitalrates": ["surv", "size"], "patch": None, "size_trunc": False}
    )
    options = {"year": models.years[1]}
    survivals, sizes = (models.candidate_fits(rate) for rate in ("surv", "size"))
    assert len(survivals) > 1
    expected = 0
    for (one, survival), (other, size) in product(survivals, sizes):
        candidate = dataclasses.replace(models, survival_model=survival, size_model=size)
        expected += one * other * from_orchid(orchid, modelsuite=candidate, **options).A[0]
    averaged = from_orchid(orchid, modelsuite=models, model_average=True, **options)
    np.testing.assert_allclose(averaged.A[0], expected, rtol=1e-10)
    assert not np.allclose(expected, from_orchid(orchid, modelsuite=models, **options).A[0])
    interval = lk.lambda_interval(averaged, draws=30, seed=1).iloc[0]
    assert interval["lower"] < interval["lambda"] < interval["upper"]


@pytest.fixture(scope="module")
def fit(census):
    return lk.glmm.fit("alive3 ~ C(year2)", census, family="binomial")


class TestLambdaInterval:
    def test_it_is_the_wald_interval_when_lambda_is_survival(self, fit):
        mpm = lk.fleslie(surv_model=fit, fec_model=0, last_age=2)
        result = lk.lambda_interval(mpm, level=0.8, draws=600, seed=3, n_jobs=1)
        design = fit.model_matrix({"year2": np.array(plant.YEARS)})
        eta, error = design @ fit.params, np.sqrt(np.diag(design @ fit.cov.to_numpy() @ design.T))
        np.testing.assert_allclose(result["lambda"], special.expit(eta))
        for column, quantile in (("lower", 0.1), ("upper", 0.9)):
            # The Monte Carlo error of these quantiles is 0.07 standard errors.
            z = (special.logit(result[column]) - eta) / error
            np.testing.assert_allclose(z, stats.norm.ppf(quantile), atol=0.21)

    def test_seed_workers_means_and_lists(self, fit):
        mpm = lk.fleslie(surv_model=fit, fec_model=0.5, last_age=2)
        first, again, other = (lk.lambda_interval(mpm, draws=9, seed=s, n_jobs=n) for s, n in ((1, 1), (1, 2), (2, 1)))
        pd.testing.assert_frame_equal(first, again)
        assert not first.equals(other)
        (mean,) = lk.lambda_interval(lk.LefkoMatList([mpm]), draws=9, seed=1, mean=True)
        assert mean["lambda"].item() == pytest.approx(np.abs(np.linalg.eigvals(np.mean(mpm.A, axis=0))).max())

    def test_what_has_no_covariance_is_refused(self, fit):
        with pytest.raises(lk.ModelError, match="covariance"):
            lk.lambda_interval(build())
        mpm = lk.fleslie(surv_model=fit, last_age=2)
        with pytest.raises(lk.ArgumentError, match="mean=True"):
            lk.lambda_interval(lk.lmean(mpm))
        with pytest.raises(lk.ArgumentError, match="level"):
            lk.lambda_interval(mpm, level=95)
        mpm.A[1][0, 0] = 2
        with pytest.raises(lk.ArgumentError, match="edited"):
            lk.lambda_interval(mpm)


def test_lathyrus_survival_averaged_over_plants():
    rows = pd.DataFrame({"alive3": [0, 1] * 10, "individ": np.arange(20) // 2})
    fit = lk.glmm.fit("alive3 ~ (1 | individ)", rows, family="binomial")
    # The 25-point estimates for Ehrlén's (2000) Lathyrus census.
    fit = dataclasses.replace(fit, params=fit.params * 0 + 5.155, random_sd={"individ": 3.20})
    assert lk.fleslie(surv_model=fit, last_age=2, average_individuals=True).U[0][1, 0] == pytest.approx(0.92, abs=0.005)
