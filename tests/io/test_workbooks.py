"""read_census on spreadsheets and R files, and its limits."""

import datetime
import gzip
import io
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import xlwt
from pandas.testing import assert_frame_equal

import pylefko as lk
from pylefko.io import _expansion, _source

pytestmark = pytest.mark.filterwarnings("error::pylefko.errors.LefkoWarning")


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def edited(content, member, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return buffer.getvalue()


def rows_of(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_a_table_below_a_title_and_beside_a_margin(extension, tmp_path, census):
    path = tmp_path / f"census.{extension}"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"Notes": ["Counted in June"]}).to_excel(writer, sheet_name="notes", index=False)
        census.to_excel(writer, sheet_name="plants", index=False, startrow=2, startcol=1)
    assert_frame_equal(lk.read_census(path), census)
    assert_frame_equal(lk.read_census(path, header=3, sheet="plants"), census)


def test_xls_under_the_wrong_extension(tmp_path, census):
    book = xlwt.Workbook()
    sheet = book.add_sheet("plants")
    for k, row in enumerate([["Orchids"], [], *rows_of(census)]):
        for column, value in enumerate(row):
            sheet.write(k, column, value)
    book.save(str(tmp_path / "census.csv"))
    assert_frame_equal(lk.read_census(tmp_path / "census.csv"), census)


def test_several_tables_need_a_sheet(saved, census):
    path = saved(xlsx(north=rows_of(census), south=[["id", "n"], [1, 2]]), "census.xlsx")
    with pytest.raises(lk.FileError, match=r"'north'.*'south'.*sheet="):
        lk.read_census(path)
    assert lk.read_census(path, sheet="south")["n"].tolist() == [2]
    assert_frame_equal(lk.read_census(path, sheet=1), census)
    with pytest.raises(lk.FileError, match="Did you mean 'south'"):
        lk.read_census(path, sheet="suoth")
    with pytest.raises(lk.ArgumentError, match="sep does not apply"):
        lk.read_census(path, sep=";")


def test_kinds_of_cell(saved):
    rows = [["id", "n", "seen", "day"], ["007", " 1,5", True, datetime.date(2004, 6, 1)], [7, 1.234, False, "NA"]]
    expected = {"id": ["007", "7"], "n": [1.5, 1.234], "seen": [True, False], "day": ["2004-06-01", np.nan]}
    assert_frame_equal(lk.read_census(saved(xlsx(plants=rows))), pd.DataFrame(expected))


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_formula_without_a_value_gets_a_warning(cell, saved):
    with pytest.warns(lk.DataWarning, match="cell B3"):
        frame = lk.read_census(saved(xlsx(plants=[["id", "n"], [1, 2], [2, cell], [3, "#N/A"]])))
    np.testing.assert_equal(frame["n"].to_numpy(), [2, np.nan, np.nan])


def test_a_damaged_workbook_is_refused(saved, census):
    with pytest.raises(lk.FileError, match="cut short"):
        lk.read_census(saved(xlsx(plants=rows_of(census))[:-200]))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("census.csv", "id,n\n1,2\n")
    with pytest.raises(lk.FileError, match="Unzip"):
        lk.read_census(saved(buffer.getvalue()))


def test_r_files(tmp_path, census):
    in_r = census.astype({"plantid": "string", "patch": "category", "stems": "int32"})
    rdata.write_rds(tmp_path / "one.rds", in_r)
    rdata.write_rda(tmp_path / "one.rda", {"plants": in_r, "note": "June"}, compression="xz")
    rdata.write_rda(tmp_path / "two.rda", {"plants": in_r, "first": in_r[:1]})
    rdata.write_rds(tmp_path / "none.rds", np.arange(3.0))
    assert_frame_equal(lk.read_census(tmp_path / "one.rds"), census)
    assert_frame_equal(lk.read_census(tmp_path / "one.rda"), census)
    assert_frame_equal(lk.read_census(tmp_path / "two.rda", name="plants"), census)
    with pytest.raises(lk.FileError, match=r"plants, first.*name="):
        lk.read_census(tmp_path / "two.rda")
    with pytest.raises(lk.FileError, match="Did you mean 'plants'"):
        lk.read_census(tmp_path / "two.rda", name="plant")
    with pytest.raises(lk.FileError, match="no data frame"):
        lk.read_census(tmp_path / "none.rds")
    (tmp_path / "cut.rds").write_bytes(gzip.decompress((tmp_path / "one.rds").read_bytes())[:90])
    with pytest.raises(lk.FileError, match="cut short"):
        lk.read_census(tmp_path / "cut.rds")


@pytest.mark.parametrize("name", ["cypdata", "cypvert", "lathyrus"])
def test_field_data_read_alike_from_csv_and_rda(name, shared):
    frame = lk.read_census(shared / "data" / f"{name}.csv")
    assert_frame_equal(frame, pd.read_csv(shared / "data" / f"{name}.csv"))
    assert_frame_equal(frame, lk.read_census(shared / "data" / "rda" / f"{name}.rda"))


def test_a_large_file_is_refused_unread(tmp_path):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(_source.MOST_FILE_BYTES + 1)
    with pytest.raises(lk.LimitError, match="100 MB"):
        lk.read_census(tmp_path / "large.csv")


def test_expansion_is_limited(saved, monkeypatch):
    repeated_note = xlsx(plants=[["id", "note"], *([k, "x" * 5000] for k in range(50))])
    for module in (_source, _expansion):
        monkeypatch.setattr(module, "MOST_EXPANDED_BYTES", 100_000)
    padded = edited(xlsx(plants=[["id"], [1]]), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 200_000)
    for content in (gzip.compress(b"1,2\n" * 50_000), padded, repeated_note):
        with pytest.raises(lk.LimitError, match="expands"):
            lk.read_census(saved(content))


def test_a_stray_cell_far_away_is_refused_but_a_formatted_one_is_not(saved):
    content = xlsx(plants=[["id", "n"], [1, 2]])

    def with_cell(cell):
        row = b'<row r="1048576">' + cell + b"</row></sheetData>"
        return saved(edited(content, "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"</sheetData>", row)))

    for cell in (b'<c r="XFD1048576"><v>1</v></c>', b"<c><v>1</v></c>" * 50):
        with pytest.raises(lk.LimitError, match="stray cells"):
            lk.read_census(with_cell(cell))
    assert lk.read_census(with_cell(b'<c r="XFD1048576" s="0"/>')).shape == (1, 2)


def test_repeats_in_ods_count_only_when_filled(saved, census):
    census.to_excel(buffer := io.BytesIO(), engine="odf", index=False)

    def with_rows(value):
        rows = (
            '<table:table-row table:number-rows-repeated="1000000">'
            f'<table:table-cell table:number-columns-repeated="1000" {value}/></table:table-row></table:table>'
        )
        return saved(
            edited(buffer.getvalue(), "content.xml", lambda xml: xml.replace(b"</table:table>", rows.encode()))
        )

    assert_frame_equal(lk.read_census(with_rows("")), census)
    with pytest.raises(lk.LimitError, match="cells"):
        lk.read_census(with_rows('office:value-type="float" office:value="1"'))


def test_one_very_wide_line_is_refused(saved):
    with pytest.raises(lk.LimitError, match="cells"):
        lk.read_census(saved("a,b\n" * 2000 + "," * 10_000))


def test_a_vast_sequence_in_an_r_file_is_refused(saved):
    def symbol(name):
        return struct.pack(">4i", 2, 1, 0x40009, len(name)) + name

    header = b"X\n" + struct.pack(">4i", 3, 0x40202, 0x30500, 5) + b"UTF-8"
    kind = symbol(b"compact_intseq") + symbol(b"base") + struct.pack(">5i", 2, 13, 1, 13, 254)
    sequence = struct.pack(">i", 238) + kind + struct.pack(">2i3di", 14, 3, 2e9, 1, 1, 254)
    with pytest.raises(lk.LimitError, match="cells"):
        lk.read_census(saved(header + sequence, "census.rds"))
