"""Files that cannot be loaded get an error that says why."""

import json
import pickle
import sys
import zipfile

import numpy as np
import pytest

import pylefko as lk
from pylefko.io._schema import current_format
from tests.io.results import assert_same


@pytest.fixture
def archive(tmp_path):
    def write(tree, arrays=b"", number=1):
        with zipfile.ZipFile(tmp_path / "made.lefko", "w") as file:
            file.writestr("pylefko.json", json.dumps({"format": number}))
            file.writestr("object.json", json.dumps(tree))
            file.writestr("arrays.bin", arrays)
        return tmp_path / "made.lefko"

    return write


def array(dtype, length, offset=0):
    return {"array": {"dtype": dtype, "shape": [length], "offset": offset}}


def test_a_file_written_from_the_documentation_loads(archive):
    tree = {"dict": [["rates", array("<f8", 2)], ["limits", {"tuple": [0, {"float": "inf"}]}]]}
    found = lk.load(archive(tree, np.array([0.5, 2], "<f8").tobytes()))
    assert_same(found, {"rates": np.array([0.5, 2]), "limits": (0, np.inf)})


def test_a_file_cut_at_any_point_is_refused(results, saved, tmp_path):
    lk.save(results["raw"], tmp_path / "whole")
    content = (tmp_path / "whole").read_bytes()
    for length in [*range(1, len(content), 7), len(content) - 1]:
        with pytest.raises(lk.FileError, match="cut short"):
            lk.load(saved(content[:length]))


def test_a_changed_byte_never_gives_other_numbers(results, saved, tmp_path):
    lk.save(results["raw"].A, tmp_path / "whole")
    content = (tmp_path / "whole").read_bytes()
    for position in range(len(content)):
        changed = bytearray(content)
        changed[position] ^= 4
        try:
            found = lk.load(saved(changed))
        except (lk.FileError, lk.LimitError):
            continue
        assert_same(found, results["raw"].A)


def test_other_kinds_of_file_are_recognised(census, saved, tmp_path):
    np.savez(tmp_path / "arrays.npz", np.ones(2))
    lk.write_rds(census, tmp_path / "census.rds")
    for path in (tmp_path / "arrays.npz", tmp_path / "census.rds", saved("a,b\n1,2\n"), saved(pickle.dumps(1), "p")):
        with pytest.raises(lk.FileError, match=r"not written by lk\.save"):
            lk.load(path)
    with pytest.raises(lk.FileError, match="is empty"):
        lk.load(saved(""))
    with pytest.raises(lk.FileError, match="There is no file"):
        lk.load(tmp_path / "absent.lefko")


def test_a_newer_format_asks_for_an_upgrade(archive):
    with pytest.raises(lk.FileError, match=f"format {current_format() + 1}, from a newer pylefko.*Upgrade"):
        lk.load(archive(None, number=current_format() + 1))


def test_an_unknown_class_is_not_imported(archive):
    with pytest.raises(lk.FileError, match=r"holds a this\.Model, which only a newer pylefko"):
        lk.load(archive({"this.Model": {}}))
    assert "this" not in sys.modules


BAD_SPARSE = {"kind": "csc_array", "shape": [1, 1], "data": array("<f8", 1), "indices": array("<i8", 1, 8)}


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        (array("|O", 1), "an array has the type"),
        (array("<f8", 5), "smaller than requested"),
        ([array("<f8", 4), array("<f8", 4)], "overlap"),
        ({"LooseEnds": {"no_in": []}}, "wrong fields: no_out"),
        ({"sparse": BAD_SPARSE | {"indptr": array("<i8", 2, 16)}}, "must be < 1"),
    ],
)
def test_inconsistent_content_is_refused(archive, tree, cause):
    with pytest.raises(lk.FileError, match=f"damaged.*{cause}"):
        lk.load(archive(tree, np.array([0, 7, 0, 1], "<i8").tobytes()))


def test_the_limit_on_size_can_be_raised(tmp_path):
    lk.save(np.zeros(1000), tmp_path / "zeros")
    with pytest.raises(lk.LimitError, match="raise max_bytes"):
        lk.load(tmp_path / "zeros", max_bytes=8000)
    assert lk.load(tmp_path / "zeros", max_bytes=9000).shape == (1000,)
