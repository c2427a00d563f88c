"""What any release has saved opens in every later one.

If a test here fails after a refactoring, leave the files in tests/io/files as they are, and append a migration in
pylefko/io/_schema.py. docs/saving.md has the steps.
"""

import dataclasses
import zipfile

import numpy as np
import pytest
from scipy import sparse

import pylefko as lk
from pylefko._display import Displayed
from pylefko.io import _schema
from pylefko.io._containers import CONTAINERS
from pylefko.io._tree import field_names
from tests.io.results import FILES, assert_same, plain_values

pytestmark = pytest.mark.filterwarnings("ignore::pylefko.LefkoWarning")


@pytest.fixture(scope="module")
def old():
    return lk.load(FILES / "format_1.lefko")


def test_no_class_changes_its_fields_within_a_format():
    lines = (FILES / f"format_{_schema.current_format()}_fields.txt").read_text().splitlines()
    pinned = {tag: fields for tag, *fields in map(str.split, lines)}
    assert {tag: sorted(field_names(cls)) for tag, cls in _schema.CLASSES.items()} == pinned


def test_every_kind_of_result_can_be_saved_or_is_known_not_to_be():
    def descendants(cls):
        return {found for child in cls.__subclasses__() for found in {child, *descendants(child)}}

    own = {cls for cls in descendants(Displayed) if cls.__module__.startswith("pylefko.")}
    unsaved = {cls.__name__ for cls in own - set(_schema.CLASSES.values())}
    bases, made_on_demand = {"ByStart", "Effects", "Result"}, {"GroupedLifeCycle", "LifeCycle", "OrchidExample"}
    assert unsaved == bases | made_on_demand


def test_every_format_has_a_file_and_every_tag_is_in_one():
    trees = ""
    for number in range(1, _schema.current_format() + 1):
        assert lk.load(FILES / f"format_{number}.lefko")["hfv"].shape == (122, 57)
    for path in FILES.glob("*.lefko"):
        with zipfile.ZipFile(path) as archive:
            trees += archive.read("object.json").decode()
    assert [tag for tag in (*_schema.CLASSES, *CONTAINERS) if f'{{"{tag}":' not in trees] == []


def test_format_1_tables_and_models(old):
    hfv, size = old["hfv"], old["models"].size_model
    assert (hfv["individ"].nunique(), hfv["alive3"].sum(), hfv["size2added"].sum()) == (45, 110, 405)
    assert old["stageframe"]["stage"].tolist() == ["seed", "dormant", "small", "large"]
    assert old["supplement2"]["givenrate"].tolist()[:2] == [0.2, 0.05]
    assert (size.family, size.formula) == ("truncated_poisson", "size3added ~ 1 + (1 | year2) + (1 | individ)")
    assert (size.params["Intercept"], size.llf) == pytest.approx((1.162112, -210.129900), abs=1e-6)
    assert size.random_sd == pytest.approx({"individ": 0.261946, "year2": 0.041174}, abs=1e-6)
    weights, fits = zip(*old["models"].candidate_fits("surv"), strict=True)
    assert weights == pytest.approx((0.738506, 0.261494), abs=1e-6)
    assert fits[0].params["Intercept"] == pytest.approx(2.49899, abs=1e-4)
    assert_same(old["plain"], plain_values())


def test_format_1_raw_matrices(old):
    expected = [[0.2, 0, 15 / 7, 51 / 11], [0, 0, 1 / 28, 0], [0.05, 0, 4 / 7, 4 / 11], [0, 0, 11 / 28, 7 / 11]]
    np.testing.assert_allclose(old["raw"].A[0], expected, rtol=1e-14)
    assert old["raw"].labels["year2"].tolist() == ["2004", "2005", "2006"]
    assert sparse.issparse(old["raw_historical"].A[0])


@pytest.mark.parametrize(
    ("name", "kind", "states", "growth"),
    [
        ("function", "stage", 4, 1.060620417),
        ("averaged", "stage", 4, 1.064602026),
        ("imported", "stage", 4, 1.060620417),
        ("simple", "stage", 4, 0.948186457),
        ("ehrlen", "ehrlen", 13, 1.058683205),
        ("devries", "devries", 20, 0.946747564),
        ("agestage", "agestage", 12, 0.948186457),
    ],
)
def test_format_1_matrices_and_their_recipes(old, name, kind, states, growth):
    mpm = old[name]
    assert (mpm.kind, len(mpm.state_names)) == (kind, states)
    assert lk.lambda3(mpm)["lambda"][0] == pytest.approx(growth, abs=1e-9)
    U, F = mpm._recipe.matrices(0)
    assert abs(np.linalg.eigvals(U + F)).max() == pytest.approx(growth, abs=1e-9)


def test_format_1_models_build_matrices(old):
    for models in (old["models"], old["vrm"]):
        mpm = lk.flefko2(stageframe=old["stageframe"], supplement=old["supplement2"], modelsuite=models)
        assert lk.lambda3(mpm)["lambda"][0] == pytest.approx(1.060620417, abs=1e-9)
    found = lk.LifeCycle.from_lefkomat(old["function"], 0).coefficient_sensitivity("growth_rate")["sensitivity"]
    assert found.tolist() == pytest.approx([0.027083, 0.002287, 0.090540, 0.078155, 0.931606], abs=1e-6)


def test_format_1_analyses(old):
    assert old["projection"].pop_size[0][:, -1] == pytest.approx([6.8637478896, 6.0441859139], abs=1e-9)
    assert old["lambdas"].lambdas == pytest.approx([1.0490225621, 0.987700275], abs=1e-9)
    assert old["sensitivity"].ah_sensmats[0][3, 3] == pytest.approx(0.3800390449, abs=1e-9)
    assert old["ltre"].cont_mean[0][3, 3] == pytest.approx(0.0175990229, abs=1e-9)
    assert old["longevity"].mean == pytest.approx(32.7199076278, abs=1e-9)
    interval = old["intervals"].intervals.loc[0, ["estimate", "lower", "upper"]]
    assert interval.tolist() == pytest.approx([1.149540, 1.124064, 1.238457], abs=1e-6)
    assert old["tagging"].params.tolist() == pytest.approx([0.9173848072, 0.3360883773], abs=1e-9)


def test_a_migration_opens_old_files_and_passes_over_new_ones(monkeypatch, tmp_path):
    @dataclasses.dataclass
    class Spread:
        sd: float

    def to_sd(tag, fields):
        return (tag, {"sd": fields["variance"] ** 0.5}) if tag == "Rewards" else (tag, fields)

    lk.save([lk.Rewards(variance=9.0)], tmp_path / "old")
    monkeypatch.setitem(_schema.CLASSES, "Rewards", Spread)
    with pytest.raises(lk.FileError, match="wrong fields"):
        lk.load(tmp_path / "old")
    monkeypatch.setattr(_schema, "MIGRATIONS", [*_schema.MIGRATIONS, to_sd])
    assert lk.load(tmp_path / "old") == [Spread(3.0)]
    assert _schema.migrated("Rewards", {"sd": 2.0}, _schema.current_format()) == ("Rewards", {"sd": 2.0})
