"""read_census on delimited text."""

import bz2
import gzip
import lzma
import unicodedata
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import pylefko as lk

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "plantid,patch,height,stems\n007,Forêt,12.5,1\n7,A,,0\n08,B b,0.25,3\n12,A,1234.5,12\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

RESAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\xa0234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Orchids, counted in June\n\n" + CLEAN,
    "title with separators": "Orchids;;;\n;;;\n" + EUROPEAN,
    "export details": "Exported,today\nBy,recorder,two\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n7,", "\n,,,\n   \n7,") + ",,,\n\n",
    "ruled line": CLEAN.replace("\n007", "\n---,,-,-\n007"),
    "blank columns": "".join(f",{line.replace(',', ',,', 1)},\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "quotes": "".join('"' + line.replace(",", '" , "') + '"\n' for line in CLEAN.splitlines()),
    "row numbers": "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    "whole numbers with a point": CLEAN.replace(",12\n", ",12.0\n"),
    "exponents": CLEAN.replace("12.5", "1.25E+01"),
    "wide digits": CLEAN.replace("12.5", "１２．５"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    **{f"missing as {mark}": CLEAN.replace(",,", f",{mark},") for mark in "NA n/a NaN NULL #N/A . - ? None".split()},  # noqa: SIM905
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_reads_as_the_clean_one(form, saved, census):
    assert_frame_equal(lk.read_census(saved(RESAVED[form])), census)


def test_the_output_of_write_table_in_r(saved):
    frame = lk.read_census(saved('"id" "stage" "size"\n"1" "a" "SD" 1.5\n"2" "b" NA NA\n"3" "c" "SL" 2\n'))
    expected = pd.DataFrame({"id": list("abc"), "stage": ["SD", np.nan, "SL"], "size": [1.5, np.nan, 2]})
    assert_frame_equal(frame, expected)


def test_windows_text_is_read_with_a_warning_where_code_pages_agree(saved):
    path = saved("id,patch\n1,Wiese\n2,Höhe\n".encode("cp1252"))
    with pytest.warns(lk.DataWarning, match="line 3.*'Höhe'.*encoding='cp1252'"):
        assert lk.read_census(path)["patch"].tolist() == ["Wiese", "Höhe"]
    assert lk.read_census(path, encoding="cp1252")["patch"].tolist() == ["Wiese", "Höhe"]


@pytest.mark.parametrize(
    ("patch", "encoding"), [("Ås", "cp1252"), ("Řeka", "cp1250"), ("Forêt", "mac_roman"), ("Луг", "cp1251")]
)
def test_a_doubtful_code_page_must_be_named(patch, encoding, saved):
    path = saved(f"id,patch\n1,A\n2,{patch}\n".encode(encoding))
    with pytest.raises(lk.FileError, match=r"line 3.*encoding="):
        lk.read_census(path)
    assert lk.read_census(path, encoding=encoding)["patch"][1] == patch


@pytest.mark.parametrize(
    ("text", "message", "options", "column", "values"),
    [
        ("id;n\n1;5\n2;1.234\n", r"line 3.*'1\.234'.*decimal=", {"decimal": ","}, "n", [5, 1234]),
        ("id\tn\n1\t1,234\n", r"line 2.*'1,234'.*decimal=", {"decimal": ","}, "n", [1.234]),
        ('id,n\n1,"1,234"\n', r"line 2.*'1,234'.*decimal=", {"decimal": "."}, "n", [1234]),
        ("a;n\n1.2;1,5\n", r"line 2.*'1\.2'.*'1,5'.*text=", {"text": "a"}, "n", [1.5]),
        ("id,n\nMA,1\nNA,2\n", r"line 3.*'NA'.*text=\['id'\]", {"text": ["id"]}, "id", ["MA", "NA"]),
        ("n,zone\n1,NB\n2,NA\n3,NB\n", r"line 3.*na_values=\['NA'\]", {"na_values": "NB"}, "n", [1, 2, 3]),
        ("id,h,w\n,cm,g\n1,2,3\n2,3,4\n", r"line 2.*'cm'.*skip=\[2\]", {"skip": [2]}, "h", [2, 3]),
        ("id,h\n,cm\na,2\nb,3\n", r"line 2.*'cm'.*skip=\[2\]", {"skip": [2]}, "h", [2, 3]),
        ("plant,size,size\nid,h,w\n1,2,3\n2,3,4\n", r"line 2.*header=2", {"header": 2}, "h", [2, 3]),
        ("id,n\na,1\nb,2\nTotal,3\n", r"line 4.*'Total'.*skip=\[4\]", {"skip": 4}, "n", [1, 2]),
        (
            "plant\th\n1.1\t1,234\n1.2\t3\n",
            r"line 2.*'1,234'.*decimal=",
            {"decimal": ",", "text": "plant"},
            "h",
            [1.234, 3],
        ),
        (
            "id;quad;h\na;1.1;1,234\nb;1.2;3\n",
            r"line 2.*'1,234'.*decimal=",
            {"decimal": ",", "text": "quad"},
            "h",
            [1.234, 3],
        ),
        ("id,n\na,1\nb,2\nTotal plants,3\n", r"line 4.*'Total plants'", {"skip": 4}, "n", [1, 2]),
        ("id,n\na,1\nid,n\nb,2\n", r"line 3 repeats.*skip=\[3\]", {"skip": [3]}, "n", [1, 2]),
        ("1,2,3\n4,5,6\n", r"line 1 should name.*header=1", {"header": 1}, "2", [5]),
        ("a;b,c\nx;y,z\n", r"line 1.*sep=", {"sep": ";"}, "b,c", ["y,z"]),
        ("id,n\n1,2\n2,12,5\n", r"line 3 has 3 values.*skip=\[3\]", {"skip": [3]}, "n", [2]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, message, options, column, values, saved):
    with pytest.raises(lk.FileError, match=message):
        lk.read_census(saved(text))
    assert lk.read_census(saved(text), **options)[column].tolist() == values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a,n\nx,1.234\n", [1.234]),
        ("a;n\n0,5;1.234\n", [1234]),
        ("a;n\n0.5;1.234\n", [1.234]),
        ("a;n\nx;0,123\ny;1,234\n", [0.123, 1.234]),
        ("a,n\nx,−3\ny,Inf\n", [-3, np.inf]),
        ("a,n\nx,TRUE\ny,FALSE\n", [True, False]),
        ("a,n\nx,+\ny,-\n", ["+", "-"]),
        ("a,n\nx,None\ny,grazed\n", ["None", "grazed"]),
        ("a,tag\nx,1.1\ny,1.10\n", ["1.1", "1.10"]),
        ("a;tag\nx;1,1\ny;1,10\n", ["1,1", "1,10"]),
        ("a,plant_no\nx,1.1\ny,1.10\n", ["1.1", "1.10"]),
        ("Pflanze\n1.1\n1.10\n", ["1.1", "1.10"]),
        ("a,tag\nx,1E2\ny,100\n", ["1E2", "100"]),
        ("a,tag\nx,12b\ny,12\n", ["12b", "12"]),
        ("a,n\nx,9007199254740993\ny,9007199254740992\n", ["9007199254740993", "9007199254740992"]),
        ("a,2004,2005\nx,1,2\n", [2]),
        ('a,n\nx,"two\nlines"\n', ["two\nlines"]),
        ("n\n1\n2\n", [1, 2]),
    ],
)
def test_values_of_the_last_column(text, values, saved):
    assert lk.read_census(saved(text)).iloc[:, -1].tolist() == values


def test_a_named_empty_column_keeps_its_place(saved):
    frame = lk.read_census(saved("id,pods,,stems\n1,,x,2\n2,,y,3\n"))
    assert list(frame) == ["id", "pods", "column_3", "stems"]
    assert frame["pods"].isna().all()


def test_na_values_replaces_the_usual_spellings(saved):
    frame = lk.read_census(saved("zone,n\nNA,-999\nB,-999.0\nC,4\n"), na_values=[-999])
    assert_frame_equal(frame, pd.DataFrame({"zone": ["NA", "B", "C"], "n": [np.nan, np.nan, 4]}))


@pytest.mark.parametrize(
    ("text", "message", "values"),
    [
        ("a,n\nx,1\ny,about 2\nz,3\n", r"line 3.*'about 2'.*text", ["1", "about 2", "3"]),
        ("a,n\nx,1\ny,#DIV/0!\n", r"line 3.*spreadsheet error", [1, np.nan]),
        ("a,n\nx,1\ny\n", r"line 3 has 1 values", [1, np.nan]),
    ],
)
def test_suspect_cells_get_a_warning(text, message, values, saved):
    with pytest.warns(lk.DataWarning, match=message):
        np.testing.assert_equal(lk.read_census(saved(text))["n"].tolist(), values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (CLEAN.replace("B b", "B\0"), "line 4.*damaged"),
        (CLEAN.encode().replace(b"B b", b"B\xe9"), "line 4.*other lines are"),
        ("\n,,\n", "no table"),
        ("id,n\n", "no rows"),
        ("id,n,n\na,1,2\n", "2 columns 'n'"),
        ('id,n\na,1\n"b,2\nc,3\n', "line 3.*quotation mark"),
        ("<html><table></table></html>", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "line 5.*utf-16"),
    ],
)
def test_a_damaged_file_is_refused(content, message, saved):
    with pytest.raises(lk.FileError, match=message):
        lk.read_census(saved(content))


def test_a_wrong_path_is_named(saved, tmp_path):
    saved(CLEAN)
    with pytest.raises(lk.FileError, match=r"Did you mean 'census\.csv'"):
        lk.read_census(tmp_path / "censsu.csv")
    with pytest.raises(lk.FileError, match="folder"):
        lk.read_census(tmp_path)
    with pytest.raises(lk.ArgumentError, match="path"):
        lk.read_census(None)


@pytest.mark.parametrize(
    "options",
    [{"sheet": 1}, {"name": "x"}, {"sep": ";;"}, {"decimal": "'"}, {"header": 0}, {"header": 40}, {"skip": ["a"]},
     {"encoding": "klingon"}, {"encoding": 8}, {"text": ["plant_id"]}],
)  # fmt: skip
def test_a_bad_option_is_named(options, saved):
    with pytest.raises((lk.ArgumentError, lk.ColumnError), match=next(iter(options))):
        lk.read_census(saved(CLEAN), **options)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=8), st.sampled_from([",.", ";,", "\t."]))
def test_numbers_survive_a_round_trip(saved, values, marks):
    frame = pd.DataFrame({"proof": 0.5, "value": values})
    path = saved(frame.to_csv(index=False, sep=marks[0], decimal=marks[1]))
    assert lk.read_census(path)["value"].tolist() == values


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.text(alphabet='aNA019,.;"\t\n -é', max_size=40))
def test_any_text_gives_a_table_or_a_named_error(saved, text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lk.DataWarning)
        try:
            frame = lk.read_census(saved(text))
        except lk.FileError as error:
            assert "census.csv" in str(error)
        else:
            assert len(frame) > 0
