"""What a run writes."""

import csv
import hashlib
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pylefko as lk
from pylefko.cli._csv import as_csv

WITH_FIGURES = ("figures = false", "")


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path("out/report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def counted_matrix(census, year):
    now, then = census[f"taille à {year}"], census[f"taille à {year + 1}"]
    A = np.zeros((3, 3))
    A[1, 0], A[0, 2] = 0.2, census.loc[now == 2, f"graines {year}"].mean()
    A[1:, 1:] = [[(then[now == start] == end).mean() for start in (1, 2)] for end in (1, 2)]
    return A


def test_tables_hold_what_counting_and_numpy_give(study):
    census = study.add_census("north", 1)
    assert study.run().status == 0
    annual = [counted_matrix(plants, year) for _, plants in census.groupby("parcelle") for year in (2020, 2021, 2022)]
    means = [np.mean(part, axis=0) for part in (annual[:3], annual[3:], annual)]
    growth = study.table("lambda")
    assert growth["scope"].tolist() == ["patch", "patch", "population"] + ["year"] * 6
    assert growth["patch"].fillna("").tolist() == ["A", "B", "", *"AAABBB"]
    assert growth["lambda"].tolist() == pytest.approx([np.linalg.eigvals(A).real.max() for A in means + annual])

    A, stages = means[2], ["seed", "small", "large"]
    values, vectors = np.linalg.eig(A)
    k = values.real.argmax()
    w, v = vectors[:, k].real, np.linalg.inv(vectors)[k].real
    whole = {name: study.table(name).query("scope == 'population'") for name in ("elasticities", "stage_structure")}
    found = whole["elasticities"].pivot(index="to_stage", columns="from_stage", values="elasticity")
    assert found.loc[stages, stages].fillna(0).to_numpy() == pytest.approx(A * np.outer(v, w) / values[k].real)
    assert whole["stage_structure"]["ss_prop"].tolist() == pytest.approx(w / w.sum())
    assert whole["stage_structure"]["rep_value"].tolist() == pytest.approx(v / v[0])
    U = A * [[0], [1], [1]]
    assert study.table("life_history")["longevity_mean"][2] == pytest.approx(np.linalg.inv(np.eye(3) - U)[:, 0].sum())
    assert lk.load("out/censuses/north/rlefko2/matrices.lefko").A[0] == pytest.approx(annual[0])


def test_the_record_has_versions_seed_and_checksums(study):
    study.recipe(study.raw, ("figures", "seed = 7\nfigures"))
    study.run()
    record = json.loads(Path("out/record.json").read_text(encoding="utf-8"))
    assert (record["seed"], record["versions"]["numpy"], record["failed"]) == (7, np.__version__, [])
    assert record["inputs"] == {"sites/north.csv": hashlib.sha256(Path("sites/north.csv").read_bytes()).hexdigest()}
    written = {name: hashlib.sha256(content).hexdigest() for name, content in study.files().items() if name[0] != "."}
    del written["record.json"]
    assert record["outputs"] == written


def test_optional_steps_take_their_arguments_and_the_seed(study):
    steps = "[lambda_interval]\ndraws = 20\nlevel = 0.8\n[slambda3]\ntimes = 200\n"
    steps += '[life_history]\nannual = true\nstart = "small"'
    study.recipe(study.fitted + steps, ("figures", "seed = 7\nfigures"))
    assert study.run().status == 0
    mpm = lk.load("out/censuses/north/flefko2/matrices.lefko")
    for name, column, expected in (
        ("lambda_interval", "upper", lk.lambda_interval(mpm, 0.8, 20, seed=7)),
        ("stochastic_growth", "a", lk.slambda3(mpm, 200, seed=7)),
        ("life_history", "lro_mean", lk.life_history(mpm, "small")),
    ):
        assert study.table(name)[column].tolist() == pytest.approx(expected[column].tolist())
    assert "80% interval" in Page().text


def test_every_builder_runs(study):
    aged = 'age = "obsage"\nvitalrates = ["surv", "fec"]\nsuite = "cons"'
    study.recipe(
        f"""
        [modelsearch]
        vitalrates = ["surv", "size", "repst", "fec"]
        fecdist = "poisson"
        approach = "glm"
        [analysis.a.rlefko3]
        [analysis.a.supplement]
        stage3 = ["small", "seed"]
        stage2 = ["seed", "rep"]
        stage1 = ["all", "all"]
        givenrate = [0.2, nan]
        multiplier = [nan, 1]
        type = ["S", "R"]
        [analysis.b.arlefko2]
        [analysis.c.aflefko2]
        final_age = 3
        [analysis.d.rleslie]
        [analysis.d.supplement]
        rows = [{{age2 = 1, multiplier = 0.9}}]
        [analysis.e.fleslie]
        [analysis.e.supplement]
        rows = [{{age2 = 1, multiplier = 0.9}}]
        [analysis.e.modelsearch]
        {aged}
        """
    )
    assert study.run().errors == []
    growth, sums = study.table("lambda"), study.table("elasticities").groupby("analysis")["elasticity"].sum()
    for name, kind in zip("abcde", ("ehrlen", "agestage", "agestage", "leslie", "leslie"), strict=True):
        mpm = lk.load(f"out/censuses/north/{name}/matrices.lefko")
        reported = growth[(growth["analysis"] == name) & (growth["scope"] == "population")]["lambda"].item()
        assert mpm.kind == kind
        assert reported == pytest.approx(np.linalg.eigvals(np.mean(mpm.A, axis=0)).real.max())
        assert sums[name] == pytest.approx(1)


def test_a_long_census_gives_the_same_matrices(study):
    study.run(out="wide")
    wide = pd.read_csv("sites/north.csv")
    long = pd.wide_to_long(wide, ["taille à", "fleurs", "graines"], "n° de plante", "année", sep=" ")
    long.dropna().to_csv("sites/north.csv")
    text = Path("recipe.toml").read_text(encoding="utf-8").split("[verticalize3]")[0]
    columns = {"individ": "n° de plante", "patchid": "parcelle", "year2": "année", "sizea2": "taille à"}
    columns |= {"repstra2": "fleurs", "feca2": "graines"}
    text += '[historicalize3]\nstagesize = "sizea"\n' + "".join(
        f'{key}col = "{name}"\n' for key, name in columns.items()
    )
    Path("recipe.toml").write_text(text + study.raw, encoding="utf-8")
    assert study.run().status == 0
    pd.testing.assert_frame_equal(study.table("lambda"), study.table("lambda", "wide"))
    messages = study.table("messages")["message"]
    assert "2023, the last year, starts no transition" in messages[0]
    assert not messages.str.contains("appears to die").any()


def test_each_census_may_have_its_own_label_and_years(study):
    own = '[[census]]\npath = "sites/north.csv"\n[[census]]\npath = "sites/north.csv"\nlabel = "../early"\n'
    study.recipe(study.raw, ('[census]\npath = "sites/*.csv"', own + "verticalize3.noyears = 3"))
    assert study.run().status == 0
    assert study.table("census_counts").set_index("census")["intervals"].to_dict() == {"north": 3, "../early": 2}
    assert sorted(path.name for path in Path("out/censuses").iterdir()) == ["_early", "north"]


def test_a_patch_named_0_is_not_taken_for_the_population(study):
    study.add_census("north", 1).replace({"A": "0", "B": "1"}).to_csv("sites/north.csv", index=False)
    study.run()
    assert study.table("lambda")["scope"][:3].tolist() == ["patch", "patch", "population"]


def test_names_stay_text_and_the_report_stands_alone(study):
    stage, plant, patch = "<b>$big_$</b>", "=1+1", "@A<i>"
    study.add_census("north", 1).replace({"p0": plant, "A": patch}).to_csv("sites/north.csv", index=False)
    study.recipe(
        study.fitted, WITH_FIGURES, ('"large"', f'"{stage}"'), ("[modelsearch]", '[modelsearch]\npatch = "patchid"')
    )
    assert study.run().status == 0
    page, messages = Page(), study.table("messages")
    assert stage in page.text and patch in page.text and not page.tags & {"b", "i", "script", "link"}
    assert [link[:14] for link in page.links if link[0] != "#"] == ["data:image/png"] * 4
    assert len(messages) and all(message in page.text for message in messages["message"])
    assert all(formula in page.text for formula in study.table("models")["formula"])
    assert f"'{plant}" in pd.read_csv("out/censuses/north/hfv.csv")["individ"].tolist()
    assert f"'{patch}" in study.table("lambda")["patch"].tolist()
    assert plant in lk.load("out/censuses/north/hfv.lefko")["individ"].tolist()


def test_csv_defuses_formulas_and_leaves_numbers():
    cells = ["=A1", "+A1", "-A1", "@A1", " =A1", "a;=A1", "-2", "a-b", "Åsa"]
    rows = list(csv.reader(as_csv(pd.DataFrame({"=x": pd.Categorical(cells), "y": -0.5}))[1:].splitlines()))
    assert [row[0] for row in rows] == ["'=x", "'=A1", "'+A1", "'-A1", "'@A1", "' =A1", "a;'=A1", "-2", "a-b", "Åsa"]
    assert rows[1][1] == "-0.5"


def test_failed_censuses_do_not_lose_the_others(study):
    study.add_census("bad", 2).replace({"taille à 2021": {1.0: 9.0}}).to_csv("sites/bad.csv", index=False)
    study.recipe(study.raw, ('"sites/*.csv"', '["sites/gone.csv", "sites/*.csv"]'))
    result = study.run("--quiet")
    assert (result.status, result.out, result.err.splitlines()) == (1, "", result.errors)
    assert [line.split(": ")[1] for line in result.errors] == ["gone", "bad"]
    assert set(study.table("lambda")["census"]) == {"north"}
    assert "This run is incomplete. Errors in: gone; bad." in Page().text
    assert len(json.loads(study.files()["record.json"])["failed"]) == 2


def test_a_failed_step_does_not_lose_lambda(study):
    study.recipe(study.raw + '[life_history]\nstart = "smal"')
    result = study.run()
    assert result.status == 1 and "'small'" in result.errors[0]
    assert len(study.table("lambda")) == 9


def test_populations_are_named_or_said_to_be_pooled(study):
    study.add_census("north", 1).assign(site=["fen"] * 30 + ["moor"] * 30).to_csv("sites/north.csv", index=False)
    steps = '[analysis.pooled.rlefko2]\n[analysis.apart.rlefko2]\npop = "all"'
    study.recipe(steps, ("noyears", 'popidcol = "site"\nnoyears'))
    result = study.run()
    assert "(fen)" in result.out and "(moor)" in result.out
    assert result.err.count("pool the") == result.err.count("pooled: These matrices pool the census's 2") == 1
