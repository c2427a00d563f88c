"""demo, init and check, and the errors of recipes and commands."""

import re
import tomllib
from pathlib import Path

import pytest

import pylefko as lk


def test_the_demo_is_the_library_run_on_the_simulated_orchid(study, monkeypatch):
    monkeypatch.setattr("pooch.retrieve", lambda *_, **__: pytest.fail("The demo must work offline."))
    monkeypatch.delenv("PYLEFKO_DATA", raising=False)
    result, orchid = study.command("demo"), lk.datasets.orchid_example()
    assert result.status == 0 and result.out.startswith("Simulated") and "FigureWarning" not in result.err
    for name, build, supplement in (
        ("ahistorical", lk.flefko2, orchid.supplement2),
        ("historical", lk.flefko3, orchid.supplement3),
    ):
        models = lk.load(f"pylefko-demo/censuses/simulated_orchid/{name}/models.lefko")
        means = lk.lmean(build(stageframe=orchid.stageframe, supplement=supplement, modelsuite=models), "pop")
        printed = result.out.split(f", {name}\n")[1]
        assert models.historical == (name == "historical") and models.fecundity_model.formula in printed
        assert f"Population {lk.lambda3(means)['lambda'][0]:.4f}" in printed
        assert f"{lk.elasticity3(means).summary().ahist['matrix1'][0]:.4f}" in printed


def test_the_demo_on_field_data_gives_the_recorded_lambda(study, shared, monkeypatch):
    monkeypatch.setenv("PYLEFKO_DATA", str(shared / "data" / "rda"))
    monkeypatch.setattr("pylefko.cli._steps.Job._draw", lambda *_: None)  # the other demo tests the figures
    result = study.command("demo", "--dataset", "cypdata", "--out", "out")
    assert result.status == 0 and "DeadEndWarning" in result.err
    growth = study.table("lambda").query("scope == 'population'")["lambda"]
    assert growth.tolist() == pytest.approx([1.028402, 0.967874], rel=1e-3)  # lefko3's fits, at the recorded tolerance


def test_init_writes_a_recipe_that_checks_and_whose_comments_are_valid_keys(study):
    assert study.command("init", "new/recipe.toml", "--example").status == 0
    result = study.command("check", "new/recipe.toml")
    assert result.status == 0 and "individuals 239" in result.out and "overdispersed" in result.out
    recipe = Path("new/recipe.toml")
    text = re.sub(r"^# (?!sheet)(\[\w+\]|\w+ = )", r"\1", recipe.read_text(encoding="utf-8"), flags=re.MULTILINE)
    recipe.write_text(text, encoding="utf-8")
    assert "slambda3" in tomllib.loads(text) and study.command("check", str(recipe)).status == 0


def test_the_manuals_recipe_checks(study):
    manual = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")
    study.command("init", "new/recipe.toml", "--example")
    Path("new/recipe.toml").write_text(manual.split("```toml")[1].split("```")[0], encoding="utf-8")
    assert study.command("check", "new/recipe.toml").status == 0


def test_init_replaces_nothing(study):
    Path("stages.csv").write_text("mine")
    before = study.files(".")
    assert study.command("init").status == study.command("init", "other.toml", "--example").status == 1
    assert study.files(".") == before


def test_check_fits_nothing_and_writes_nothing(study, monkeypatch):
    monkeypatch.setattr("pylefko.cli._steps.Job._search", lambda *_: pytest.fail("check fitted models."))
    study.recipe(study.fitted)
    before = study.files(".")
    assert study.command("check", "recipe.toml").status == 0
    assert study.files(".") == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fecdist", "fecdst", "[modelsearch] has an unknown key 'fecdst'. Did you mean 'fecdist'?"),
        ("[flefko2]", "[flefco2]", "Did you mean 'flefko2'?"),
        ("givenrate", "givenrat", "[supplement, row 1] has an unknown key 'givenrat'. Did you mean 'givenrate'?"),
        ('path = "', 'shet = 1\npath = "', "Did you mean 'sheet'?"),
        ("[flefko2]", "[flefko2]\ndata = 1", "cannot set data"),
        ("[flefko2]", "[flefko2]\n[life_history]\nreward = 1", "Did you mean 'rewards'?"),
        ("[flefko2]", "[flefko2]\n[rlefko2]", "both [flefko2] and [rlefko2]"),
        ("[flefko2]", "[rlefko2]", "No analysis uses [modelsearch]"),
        ("[flefko2]", "[analysis.a.rlefko2]\n[analysis.a.lambda_interval]", "uses no models"),
        ("[flefko2]", "[analysis.a.flefko2]\n[analysis.A.flefko2]", "share a folder"),
        ("[flefko2]", "", "names the builder"),
        ("[flefko2]", "historical = true\n[flefko2]", "use flefko3"),
        ("[flefko2]", "max_candidates = 2\n[flefko2]", "max_candidates is 2"),
        ("[flefko2]", "fec_trunc = true\n[flefko2]", "truncated"),
        ("noyears = 4", 'noyears = 4\nNAas0 = "false"', "NAas0 must be true or false"),
        ("noyears = 4", "", "[verticalize3] needs noyears"),
        ("noyears = 4", "noyears = four", "not valid TOML"),
        ("sites/*.csv", "plots/*.csv", "no census matches"),
        ("taille à 2020", "taille a 2020", "Did you mean 'taille à 2020'?"),
        ('stage3 = "small"', 'stage3 = "smal"', "Did you mean 'small'?"),
        ('"poisson"', '"poison"', "Did you mean 'poisson'?"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(study, old, new, message):
    study.recipe(study.fitted, (old, new))
    for result in (study.command("check", "recipe.toml"), study.run()):
        assert result.status == 1 and len(result.err.splitlines()) == 1 and message in result.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_by_notepad_is_read(study, encoding):
    recipe = Path("recipe.toml")
    recipe.write_text(recipe.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert study.command("check", "recipe.toml").status == 0


def test_a_pattern_passes_over_the_recipes_own_tables(study):
    Path("sites/~$north.csv").write_text("the lock file of an open workbook")
    Path("sites/early.csv").write_text("stage3,stage2,multiplier,type\nseed,rep,1,R\n")
    study.recipe('[analysis.a.rlefko2]\n[analysis.b.rlefko2]\n[analysis.b.supplement]\npath = "sites/early.csv"')
    result = study.command("check", "recipe.toml")
    assert result.status == 0 and result.out.count("transitions ") == 1


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("run recipe.toml", 2, "--out"),
        ("run recipes.toml --out out", 1, "Did you mean 'recipe.toml'?"),
        ("run recipe.toml --out recipe.toml", 1, "is a file"),
        ("run recipe.toml --out recipe.toml/out", 1, "recipe.toml"),
        ("demo --dataset cypdat", 1, "Did you mean 'cypdata'?"),
        ("tagging plan --rho 2 --L 1 --F 1 --M 1 --interval 1 --duration 2", 1, "rho"),
    ],
)
def test_a_wrong_command_is_one_line(study, command, status, message):
    result = study.command(*command.split())
    assert result.status == status and len(result.err.splitlines()) == 1 and message in result.errors[0]


def test_an_unexpected_error_has_no_traceback_unless_asked(study, monkeypatch):
    monkeypatch.setattr("pylefko.cli._batch.report_of", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in study.run().errors[0]
    monkeypatch.setenv("PYLEFKO_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        study.run()


def test_version(study):
    result = study.command("--version")
    assert (result.status, result.out) == (0, f"pylefko {lk.__version__}\n")
