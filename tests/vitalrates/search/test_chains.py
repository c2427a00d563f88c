"""From a census through a search to matrices, checked against the census itself or a hand calculation."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pylefko as lk
from pylefko.vitalrates._rates import RATES
from tests.matrices.kernel import plant
from tests.vitalrates.search.simulated import HFV, search, times

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")

ONLY_SURVIVAL = {"vitalrates": ["surv"], "suite": "cons", "global_only": True}
ANNUAL = ONLY_SURVIVAL | {"approach": "mixed", "test_annucova": True, "data_out": True}
RAIN = {2000: 0.3, 2001: -1.0, 2002: 2.0, 2003: 0.5, 2004: 1.1}
ONE_STAGE = lk.sf_create([1], ["adult"], repstatus=[1], indataset=[1], matstatus=[1], immstatus=[0])


@pytest.mark.parametrize(
    "years", [(HFV["year2"] - 1993).astype(str), pd.Categorical(HFV["year2"], [2003, 2001, 2004, 2002])]
)
def test_a_list_of_annual_values_follows_the_years_numbers(years):
    def survival(data):
        values = list(RAIN.values())[1:]
        return lk.fleslie(modelsuite=search(data, **ANNUAL, annucova=values), last_age=2, annua=values).U

    np.testing.assert_allclose(survival(HFV.assign(year2=years)), survival(HFV), rtol=1e-5)


def test_a_list_of_annual_values_is_refused_for_years_without_an_order():
    with pytest.raises(lk.ArgumentError, match="dict by year"):
        search(HFV.assign(year2="Y" + (HFV["year2"] - 1993).astype(str)), **ANNUAL, annucova=[1, 2, 3, 4])


def test_last_years_annual_value_is_not_taken_from_across_a_gap():
    data = HFV[HFV["year2"] != 2003]
    models = search(data, **ANNUAL, historical=True, annucova=RAIN)
    rows = models.subdata["surv_data"]
    assert rows["annucova1"].tolist() == [RAIN[year - 1] for year in rows["year2"]]
    mpm = lk.flefko3(stageframe=ONE_STAGE, modelsuite=models, year=2004, annua=RAIN)
    expected = models.survival_model.predict({"annucova2": [1.1], "annucova1": [0.5], "year2": [2004]})
    assert mpm.U[0].item() == pytest.approx(expected.item())
    with pytest.raises(lk.ArgumentError, match="no value for 2003"):
        search(data, **ANNUAL, historical=True, annucova=[0.3, -1.0, 2.0, 1.1])


def test_a_covariate_that_never_changes_is_not_history():
    data = HFV.assign(sex=np.where(HFV["sizea2"] > 3, "male", "female"))  # survival rises with size
    models = search(data, vitalrates=["surv"], suite="rep", historical=True, indcova=["sex"] * 3, test_indcova=True)
    assert models.survival_model.terms == ("C(sex)",)
    assert "History is not supported" in str(models.summary())
    mpm = lk.flefko3(stageframe=ONE_STAGE, modelsuite=models, year=2001, inda={2001: "male"})
    assert mpm.U[0].item() == pytest.approx(data.query("sex == 'male'")["alive3"].mean())


@pytest.mark.parametrize("kind", [float, Decimal])
def test_numbers_in_a_column_of_objects_are_not_a_factor(kind):
    light = HFV["light2"].round().mask(HFV.index == 0)
    objects = pd.Series([pd.NA, *map(kind, light[1:])], dtype=object)
    options = ONLY_SURVIVAL | {"indcova": times("light"), "test_indcova": True}
    found, expected = (search(HFV.assign(light2=column), **options).survival_model for column in (objects, light))
    pd.testing.assert_series_equal(found.params, expected.params)


@pytest.mark.parametrize(
    "convert",
    [
        lambda data: data.convert_dtypes(),
        lambda data: data.astype(object),
        lambda data: data.astype(dict.fromkeys(["individ", "year2", "patchid", "soil2", "alive3"], "category")),
        lambda data: data.astype({"year2": float, "alive3": bool}),
        lambda data: data.sample(frac=1, random_state=1).set_axis([0] * len(data)),
    ],
)
def test_dtypes_and_the_index_do_not_change_the_matrices(convert):
    def survival(data):
        options = {"approach": "mixed", "patch": "patchid", "indcova": times("soil"), "test_indcova": True}
        return lk.fleslie(modelsuite=search(data, **ONLY_SURVIVAL, **options), data=data, inda="loam").U

    np.testing.assert_allclose(survival(convert(HFV)), survival(HFV), rtol=1e-9)


FATES = {"dead": 40, "Sdl": 21, "dormant": 18, "vegetative": 14, "flowering": 7}


def seedling_fates(fates, vitalrates, **options):
    """The seedlings' column of U, from a census with this many of each fate."""
    fate = pd.Series(list(fates)).repeat(list(fates.values())).to_numpy()
    seedlings = pd.DataFrame({"individ": range(len(fate)), "stage2": "Sdl", "alive2": 1, "alive3": fate != "dead"})
    seedlings = seedlings.assign(
        obsstatus3=~np.isin(fate, ["dead", "dormant"]), repstatus3=fate == "flowering", matstatus3=fate != "Sdl"
    )
    names = pd.Series(list(fates)[1:])
    statuses = {"repstatus": names == "flowering", "obsstatus": names != "dormant", "matstatus": names != "Sdl"}
    stages = lk.sf_create([1] * len(names), names, **statuses, immstatus=names == "Sdl", indataset=[1] * len(names))
    models = search(seedlings, vitalrates=vitalrates, suite="cons", juvestimate="Sdl", year=None, **options)
    mpm = lk.flefko2(stageframe=stages, modelsuite=models, **options)
    return dict(zip(mpm.state_names, mpm.U[0][:, 0], strict=True))


def test_juveniles_get_the_fates_that_were_observed():
    found = seedling_fates(FATES, ["surv", "obs", "repst"])
    assert found == pytest.approx({name: count / 100 for name, count in FATES.items() if name != "dead"})


def test_juveniles_can_stay_juvenile_without_a_model_of_reproductive_status():
    found = seedling_fates({"dead": 40, "Sdl": 45, "flowering": 15}, ["surv"])
    assert found == pytest.approx({"Sdl": 0.45, "flowering": 0.15})


def test_compat_takes_maturity_as_independent():
    vrm = plant.coefficients(plant.JUVENILE)
    ours, theirs = (plant.build(lk.flefko3, modelsuite=vrm, compat=compat) for compat in (None, "lefko3"))
    state = list(ours.state_names).index("Sdl after Sdl")
    assert theirs.U[0][state, state] / ours.U[0][state, state] == pytest.approx(1 - expit(-2.0))


def test_survivors_whose_status_no_stage_has_are_reported_as_lost():
    stages = lk.sf_create([1], ["adult"], repstatus=[0], indataset=[1], matstatus=[1], immstatus=[0])
    with pytest.warns(lk.EvictionWarning, match="status"):
        mpm = lk.flefko2(stageframe=stages, surv_model=0.8, repst_model=0.25)
    assert (mpm.U[0].item(), mpm.eviction.to_numpy().item()) == pytest.approx((0.6, 0.2))


def test_the_interval_of_an_averaged_rate_has_the_spread_of_the_data():
    """With equally many records of each plant, averaged survival is about the mean of the plants' own shares."""
    rng = np.random.default_rng(1)
    alive = rng.random((300, 5)) < expit(rng.normal(4, 3, (300, 1)))
    rows = pd.DataFrame({"alive3": alive.ravel(), "individ": np.arange(alive.size) // 5})
    fit = lk.glmm.fit("alive3 ~ (1 | individ)", rows, "binomial", quadrature=25)
    mpm = lk.fleslie(surv_model=fit, fec_model=0, last_age=2, average_individuals=True)
    found = lk.lambda_interval(mpm, draws=300, seed=1, n_jobs=1).iloc[0]
    assert found["lambda"] == pytest.approx(alive.mean(), abs=0.005)
    assert found["se"] == pytest.approx(alive.mean(axis=1).std() / 300**0.5, rel=0.15)


@pytest.mark.parametrize("model_average", [False, True])
def test_an_interval_warns_of_a_year_without_deaths(model_average):
    models = search(HFV.assign(alive3=HFV["alive3"].mask(HFV["year2"] == 2002, 1)), vitalrates=["surv"], suite="cons")
    with pytest.warns(lk.ModelWarning, match="huge standard errors"):
        lk.lambda_interval(lk.fleslie(modelsuite=models, last_age=2, model_average=model_average), draws=5, seed=1)


@pytest.mark.parametrize("column", ["alive2", "repstatus2"])
def test_a_count_in_a_column_of_status_does_not_silently_lose_its_row(column):
    with pytest.raises(lk.DataError, match=f"'{column}' holds 3 in row 5 "):
        search(HFV.assign(**{column: HFV[column].mask(HFV.index == 4, 3)}))


def test_joined_censuses_that_share_identities_are_named():
    with pytest.warns(lk.DataWarning, match=r"'p0' has more than one row in year 2001 \(8 such"):
        lk.modelsearch(pd.concat([HFV, HFV[:8]]), **ONLY_SURVIVAL)


SIZES = {f"{stem}{x}": values for x in "bc" for stem, values in (("sizes", [1] * 9), ("binhalfwidth", [0.5] * 9))}


@pytest.fixture(scope="module")
def all_rates():
    sizes = {"sizeb": times("sizeb"), "sizec": times("sizec"), "sizebdist": "poisson", "sizecdist": "gaussian"}
    return search(**sizes, juvestimate="Sdl", suite="cons", year=None)


@pytest.mark.parametrize("builder", [lk.flefko2, lk.flefko3, lk.aflefko2])
def test_each_of_the_14_model_arguments_acts_as_its_rate_in_a_suite(all_rates, builder):
    def matrix(**models):
        return plant.build(builder, stageframe=plant.stageframe(**SIZES), **models).A[0]

    given = {f"{rate.name}_model": all_rates[f"{rate.suite_name}_model"] for rate in RATES}
    expected = matrix(modelsuite=all_rates)
    np.testing.assert_array_equal(matrix(**given), expected)
    for name in given:
        assert not np.allclose(matrix(**given | {name: 1}), expected), name


@pytest.mark.parametrize(
    ("random", "quadrature"), [("", 1), ("+ (1 | individ)", 1), ("+ (1 | individ)", 9), ("+ (1 | patchid)", 1)]
)
def test_the_interval_of_one_year_has_the_spread_of_that_years_data(random, quadrature):
    """Years differ so much that each stands alone, although their mean is poorly known."""
    rng = np.random.default_rng(1)
    alive = rng.random((300, 4)) < expit([-1.5, -0.5, 0.7, 1.8])
    individ, year = np.indices(alive.shape).reshape(2, -1)
    rows = pd.DataFrame({"alive3": alive.ravel(), "individ": individ, "year2": year, "patchid": individ % 5})
    fit = lk.glmm.fit(f"alive3 ~ (1 | year2) {random}", rows, "binomial", quadrature=quadrature)
    found = lk.lambda_interval(lk.fleslie(surv_model=fit, fec_model=0, last_age=2), draws=400, seed=1, n_jobs=1)
    np.testing.assert_allclose(found["se"][:4], alive.std(axis=0) / 300**0.5, rtol=0.2)


def test_an_interval_that_cannot_draw_the_year_effects_says_so():
    rng = np.random.default_rng(1)
    alive = rng.random((61, 20)) < expit(rng.normal(0, 1, (61, 1)))
    rows = pd.DataFrame({"alive3": alive.ravel(), "year2": np.arange(alive.size) // 20})
    mpm = lk.fleslie(surv_model=lk.glmm.fit("alive3 ~ (1 | year2)", rows, "binomial"), fec_model=0, last_age=2)
    with pytest.warns(lk.ModelWarning, match="random effects of survival are held fixed"):
        lk.lambda_interval(mpm, draws=2, seed=1)
