"""From a census through a search to matrices, checked against the census itself or a hand calculation."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import pylefko as lk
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
