"""Every argument of modelsearch changes the result, and bad ones are named."""

import inspect

import numpy as np
import pandas as pd
import pytest

import pylefko as lk
from tests.vitalrates.search.simulated import HFV, STAGEFRAME, fingerprint, search, simulate_hfv, times

SURV = {"vitalrates": "surv"}
FEC = {"vitalrates": "fec"}
SIZES = {"vitalrates": ["obs", "size"], "suite": "cons", "year": None}
THREE = SIZES | {"sizeb": times("sizeb"), "sizec": times("sizec"), "juvestimate": "Sdl"}
THREE |= {"sizedist": "poisson", "sizebdist": "poisson", "sizecdist": "poisson"}
MIXED = SURV | {"approach": "mixed", "global_only": True}
OTHER_GROUPS = STAGEFRAME.assign(group=[0, 1, 1])

# Argument: (a call, the value that must change its result).
CHANGES = {
    "data": (SURV, simulate_hfv(2)),
    "stageframe": (SURV | {"test_group": True, "stageframe": STAGEFRAME}, OTHER_GROUPS),
    "historical": (SURV, True),
    "approach": (SURV, "mixed"),
    "suite": (SURV, "main"),
    "interactions": (SURV | {"suite": "main"}, True),
    "bestfit": (SURV, "AICc"),
    "vitalrates": (SURV, "leslie"),
    "surv": (SURV, ["kept3", "alive2"]),
    "obs": ({"vitalrates": "obs"}, times("kept")),
    "size": (SURV, times("light")),
    "sizeb": (THREE, times("feca")),
    "sizec": (THREE, times("feca")),
    "repst": ({"vitalrates": "repst"}, times("kept")),
    "fec": (FEC, ["seeds3", "seeds2"]),
    "stage": (SURV | {"juvestimate": "Sdl"}, ["stage2", "stage1"]),
    "matstat": (SURV | {"juvestimate": "Sdl"}, times("kept")),
    "indiv": (MIXED, "obsage"),
    "patch": (SURV, "patchid"),
    "year": (SURV, None),
    "density": (SURV | {"density": "density", "test_density": True}, "light2"),
    "test_density": (SURV | {"density": "density"}, True),
    "fecdist": (FEC, "gamma"),
    "fec_zero": (FEC | {"fecdist": "poisson", "fec": ["seeds3", "seeds2"]}, True),
    "fec_trunc": (FEC | {"fecdist": "poisson"}, True),
    "patch_as_random": (MIXED | {"patch": "patchid"}, False),
    "year_as_random": (MIXED, False),
    "juvestimate": (SURV, "Sdl"),
    "juvsize": (SURV | {"juvestimate": "Sdl"}, True),
    "fectime": (FEC, 3),
    "censor": (SURV, "kept2"),
    "age": (SURV, "obsage"),
    "test_age": (SURV | {"age": "obsage", "interactions": True}, True),
    "test_group": (SURV | {"stageframe": STAGEFRAME}, True),
    "show_model_tables": (SURV, False),
    "global_only": (SURV, True),
    "accuracy": (SURV, False),
    "data_out": (SURV, True),
    "compat": (SIZES | {"approach": "mixed", "vitalrates": "size"}, "lefko3"),
    "quadrature": (MIXED | {"vitalrates": "size", "sizedist": "poisson", "year": None}, 9),
}
for metric in ("size", "sizeb", "sizec"):
    CHANGES[f"{metric}dist"] = (THREE, "gamma")
    CHANGES |= {f"{age}{metric}_{kind}": (THREE, True) for age in ("", "j") for kind in ("zero", "trunc")}
for name in ("indcova", "indcovb", "indcovc"):
    CHANGES[name] = (SURV | {name: times("light"), f"test_{name}": True}, times("soil"))
    CHANGES[f"test_{name}"] = (SURV | {name: times("light")}, True)
    CHANGES[f"random_{name}"] = (MIXED | {name: times("soil"), f"test_{name}": True}, True)
for name in ("annucova", "annucovb", "annucovc"):
    CHANGES[name] = (SURV | {name: [1, 2, 3, 4], f"test_{name}": True}, [4, 1, 3, 2])
    CHANGES[f"test_{name}"] = (SURV | {name: [1, 2, 3, 4]}, True)


@pytest.mark.parametrize("argument", CHANGES)
def test_argument_changes_the_result(argument):
    call, value = CHANGES[argument]
    assert fingerprint(search(**call)) != fingerprint(search(**call | {argument: value}))


def test_every_argument_is_covered():
    tested_elsewhere = {"quiet", "n_jobs", "max_candidates", "checkpoint"}
    assert set(inspect.signature(lk.modelsearch).parameters) == set(CHANGES) | tested_elsewhere


@pytest.mark.parametrize(("quiet", "hidden"), [(True, True), ("yes", True), (False, False), ("partial", False)])
def test_quiet_hides_the_progress_bar(monkeypatch, quiet, hidden):
    import tqdm

    asked = []

    class Bar(tqdm.tqdm):
        def __init__(self, **options):
            asked.append(options["disable"])
            super().__init__(**options | {"disable": True})

    monkeypatch.setattr(tqdm, "tqdm", Bar)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    search(**SURV, quiet=quiet)
    assert asked == [hidden]


def test_columns_by_number_and_abbreviations():
    numbers = [HFV.columns.get_loc(name) + 1 for name in times("sizea")]
    short = search(size=numbers, vitalrates=["Survival", "siz"], sizedist="pois", approach="GLM")
    assert fingerprint(short) == fingerprint(search(vitalrates=["surv", "size"], sizedist="poisson"))


def test_odd_column_names():
    odd = HFV.rename(columns={"sizea2": "size (cm) + 1", "individ": "tag no."})
    models = search(odd, **MIXED, size=["sizea3", "size (cm) + 1"], indiv="tag no.")
    assert models.survival_model.llf == search(**MIXED).survival_model.llf


def test_annual_values_are_matched_by_year():
    options = SURV | {"historical": True, "test_annucova": True, "data_out": True}
    rows = search(**options, annucova=[10, 11, 12, 13, 14]).subdata["surv_data"]
    assert (rows["annucova2"] == HFV.loc[rows.index, "year2"] - 1990).all()
    assert (rows["annucova1"] == rows["annucova2"] - 1).all()
    keyed = pd.Series({2004: 14, 2003: 13, 2002: 12, 2001: 11, 2000: 10})
    assert search(**options, annucova=keyed).subdata["surv_data"].equals(rows)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"size": ["sizea3", "sizeaa2"]}, lk.ColumnError, "size: .*'sizeaa2'.*Did you mean 'sizea2'"),
        ({"patch": "pachid"}, lk.ColumnError, "patch: .*Did you mean 'patchid'"),
        ({"data": HFV.drop(columns="obsstatus3")}, lk.ColumnError, "obs: .*'obsstatus3'"),
        ({"size": ["sizea3", "sizea2"], "historical": True}, lk.ColumnError, "size must name .* t-1"),
        ({"size": "sizea3"}, lk.ArgumentError, "size takes the columns"),
        ({"data": HFV.to_dict()}, lk.ArgumentError, "data must be"),
        ({"data": HFV.iloc[:0]}, lk.DataError, "No row is alive"),
        ({"data": []}, lk.ArgumentError, "empty list"),
        ({"sizedist": "poison"}, lk.ArgumentError, "Did you mean 'poisson'"),
        ({"vitalrates": ["surv", "growth"]}, lk.ArgumentError, "vitalrates='growth'"),
        ({"suite": ["main", "size"]}, lk.ArgumentError, "suite takes one value, or 14"),
        ({"suite": "age"}, lk.ArgumentError, "needs `age`"),
        ({"bestfit": "BIC"}, lk.ArgumentError, "bestfit"),
        ({"historical": "no"}, lk.ArgumentError, "historical must be True or False"),
        ({"fectime": 1}, lk.ArgumentError, "fectime"),
        ({"indiv": None}, lk.ArgumentError, "indiv must name"),
        ({"sizeb": times("sizeb")}, lk.ArgumentError, "sizebdist is needed"),
        ({"fecdist": "poisson", "fec_zero": True, "fec_trunc": True}, lk.ArgumentError, "fec_zero and fec_trunc"),
        ({"test_density": True}, lk.ArgumentError, "density is not given"),
        ({"test_group": True}, lk.ArgumentError, "needs the stageframe"),
        ({"test_group": True, "stageframe": STAGEFRAME[:2]}, lk.StageError, "'large' of column 'stage2'"),
        ({"juvestimate": "Sdlg"}, lk.StageError, "Did you mean 'Sdl'"),
        ({"annucova": [1, 2, 3], "test_annucova": True}, lk.ArgumentError, "3 values, but needs 4"),
        ({"annucova": [1, 2, np.nan, 4], "test_annucova": True}, lk.ArgumentError, "annucova must be a finite"),
        ({"annucova": {2001: 1}, "test_annucova": True}, lk.ArgumentError, "no value for 2002"),
        ({"data": HFV.assign(kept2=0), "censor": "kept2"}, lk.DataError, "censor keeps"),
        ({"data": HFV.assign(sizea2=np.nan)}, lk.DataError, "miss a value in sizea2"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        search(**options)


@pytest.mark.parametrize(
    ("column", "value", "options", "message"),
    [
        ("sizea2", "big", {}, "must hold numbers"),
        ("light2", "n/a", {"indcova": times("light"), "test_indcova": True}, "must hold numbers"),
        ("sizea2", np.inf, {}, "holds inf"),
        ("sizea3", 2.5, {"sizedist": "poisson"}, "integers"),
        ("feca2", -1, {"fecdist": "negbin"}, "negative"),
        ("sizea3", 0, {"sizedist": "negbin", "size_trunc": True}, "size_trunc=False"),
        ("sizea3", 0, {"sizedist": "gamma"}, "positive"),
        ("alive3", 2, {}, "0 or 1"),
    ],
)
def test_bad_values_name_their_column_and_row(column, value, options, message):
    row = np.flatnonzero(HFV["obsstatus3"] & HFV["repstatus2"])[7]
    data = HFV.astype({column: object})
    data.loc[row, column] = value
    with pytest.raises(lk.LefkoError, match=f"'{column}'.* row {row + 1} ") as caught:
        search(data, **options)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "options",
    [{"indcova": times("light")}, {"fec_zero": True}, {"juvsize": True}, {"quadrature": 25}, {"random_indcovb": True}],
)
def test_an_argument_without_effect_is_reported(options):
    with pytest.warns(lk.ModelWarning, match=f"^{next(iter(options))} "):
        lk.modelsearch(HFV, approach="glm", vitalrates="fec", **options)
