"""Workbooks and Parquet: nothing is misread, and no type or metadata is lost."""

import datetime
import os
import re
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt

from support import SPLIT


def book(write, name="in.xlsx"):
    """Three tests, as XlsxWriter saves them, after ``write`` has changed the sheet."""
    with xlsxwriter.Workbook(name) as file:
        sheet = file.add_worksheet()
        for i, row in enumerate([("id", "p"), ("a", 0.4), ("b", 0.6), ("c", 0.8)]):
            sheet.write_row(i, 0, row)
        write(sheet)
    return name


def as_if_saved_by_excel(name, *replacements):
    with zipfile.ZipFile(name) as archive:
        parts = {part: archive.read(part).decode() for part in archive.namelist()}
    with zipfile.ZipFile(name, "w") as archive:
        for part, text in parts.items():
            for old, new in [(' fullCalcOnLoad="1"', ""), *replacements]:
                text = re.sub(old, new, text)
            archive.writestr(part, text)
    return name


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (lambda sheet: sheet.write("B3", "=1-B2"), []),
        (lambda sheet: sheet.write_array_formula("B3:B4", "{=C1:C2}"), []),
        (lambda sheet: sheet.write("A3", "=A2"), ["--by", "id"]),
        (lambda sheet: sheet.write("A3", "=A2"), ["--where", "id!=0"]),
    ],
)
def test_an_uncalculated_formula_is_refused_where_it_matters(cli, write, options):
    with pytest.raises(ValueError, match=r"row 3.*never calculated"):
        cli("adjust", book(write), *options)


def test_elsewhere_it_is_kept_as_text(cli):
    link = '=HYPERLINK("x")'
    cli("adjust", book(lambda sheet: sheet.write("A2", link)), "-o", "out.xlsx")
    cell = openpyxl.load_workbook("out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == (link, "s")


def test_stored_results_are_used(cli):
    def m_and_count(name):
        facts = cli("adjust", name, "--json").facts
        return facts["m"], facts["count"]

    assert m_and_count(book(lambda sheet: sheet.write("B3", "=B2/400", None, 0.001))) == (3, 1)
    assert m_and_count(as_if_saved_by_excel(book(lambda sheet: sheet.write("B3", "=0*B2")))) == (
        3,
        1,
    )
    empty = book(lambda sheet: sheet.write("B3", '=""', None, "gone"))
    assert m_and_count(as_if_saved_by_excel(empty, ("gone", ""))) == (2, 0)


@pytest.mark.parametrize("text", ["a\r\nb", "a_x000D_b", "x005F_\x01"])
def test_escaped_characters_survive_two_rounds(cli, text):
    cli("adjust", book(lambda sheet: sheet.write("A2", text)), "-o", "out.xlsx")
    cli("adjust", "out.xlsx", "--prefix", "x", "-o", "out.parquet")
    assert pq.read_table("out.parquet")["id"][0].as_py() == text


def test_stray_cells_far_from_the_table(cli):
    expected = cli("adjust", book(lambda sheet: None)).text
    assert cli("adjust", book(lambda sheet: sheet.write("XFD1048576", " "))).text == expected
    with pytest.raises(ValueError, match="1,048,576 rows and 16,384 columns but is almost empty"):
        cli("adjust", book(lambda sheet: sheet.write("XFD1048576", "x")))


def pandas_frame():
    moments = pd.date_range("2020-01-02", periods=2, tz="+05:30", unit="ms")
    columns = {"p": [0.001, 0.002], "month": pd.period_range("2020-01", periods=2, freq="M")}
    columns |= {"at": moments, "kind": pd.Categorical([*"ba"], [*"bca"], ordered=True)}
    frame = pd.DataFrame(columns, pd.Index(["g1", "g2"], name="gene"))
    frame.attrs["study"] = "x"
    return frame


@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_parquet_keeps_what_pandas_stored(cli, command):
    pandas_frame().to_parquet("in.parquet")
    cli(command, "in.parquet", "-o", "out.parquet")
    before, after = pd.read_parquet("in.parquet"), pd.read_parquet("out.parquet")
    pd.testing.assert_frame_equal(after.iloc[:, :4], before)
    assert after.attrs == before.attrs
    assert "2020-01\t2020-01-02 00:00:00.000+0530\tb\tg1" in cli(command, "in.parquet").text


def test_a_time_west_of_greenwich_is_written_as_local_time(cli):
    moments = pa.array([0, None], pa.timestamp("ms", "-03:30"))
    pq.write_table(pa.table({"p": [1.0, 1.0], "at": moments}), "in.parquet")
    rows = [line.split("\t") for line in cli("adjust", "in.parquet").text.splitlines()]
    assert [row[1] for row in rows] == ["at", "1969-12-31 20:30:00.000-0330", ""]


def test_parquet_with_no_rows_keeps_its_types(cli):
    pandas_frame()[:0].to_parquet("in.parquet")
    cli("adjust", "in.parquet", "-o", "out.parquet")
    assert pq.read_schema("out.parquet").types[:5] == pq.read_schema("in.parquet").types


def test_every_type_keeps_its_value_in_every_format(cli):
    day, long = datetime.date(2020, 1, 2), Decimal("1234567890123456789.25")
    columns = {
        "p": pa.array([0.1], pa.float32()),
        "price": pa.array([Decimal("1.10")], pa.decimal128(5, 2)),
        "long": pa.array([long], pa.decimal256(50, 2)),
        "day": pa.array([day]),
        "json": pa.array(['{"a": 1}'], pa.json_()),
    }
    pq.write_table(table := pa.table(columns, metadata={"a": "b"}), "in.parquet")
    cli("adjust", "in.parquet", "-o", "out.parquet")
    assert pq.read_table("out.parquet").select(range(5)).equals(table)
    assert pq.read_schema("out.parquet").metadata[b"a"] == b"b"
    assert f'0.1\t1.10\t{long}\t{day}\t"{{""a"": 1}}"' in cli("adjust", "in.parquet").text
    cli("adjust", "in.parquet", "-o", "out.xlsx")
    row = list(openpyxl.load_workbook("out.xlsx").active.values)[1]
    assert row[:5] == (0.1, 1.1, str(long), datetime.datetime(2020, 1, 2), '{"a": 1}')
    with pytest.raises(ValueError, match="column 'json'"):
        cli("adjust", "in.parquet", "-c", "json")


@pytest.mark.parametrize("command", [["scan"], ["adjust", "--rejected-only"]])
def test_a_named_range_index_is_not_lost(cli, command):
    index = pd.RangeIndex(101, 104, name="id")
    pd.DataFrame({"p": [0.9, 0.001, 0.002]}, index).to_parquet("in.parquet")
    assert "\n0.001\t102\t" in cli(*command, "in.parquet").text
    cli(*command, "in.parquet", "-o", "out.parquet")
    assert pd.read_parquet("out.parquet").index.to_series().to_dict() == {102: 102, 103: 103}

    cli("adjust", "in.parquet", "--where", "id!=101", "-o", "out.parquet")
    pd.testing.assert_index_equal(pd.read_parquet("out.parquet").index, index)


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        (pa.array([2**31 - 1, None], pa.date32()), "5881580-07-11"),
        (pa.array([2**62, None], pa.timestamp("ms", "UTC")), "146140482-04-24T15:36:27.904Z"),
        (pa.array([2**62, None], pa.duration("ms")), f"{2**62} milliseconds"),
    ],
)
def test_dates_beyond_the_calendar_are_spelt_out(cli, cells, shown):
    pq.write_table(pa.table({"p": [0.01, 0.5], "until": cells}), "in.parquet")
    assert f"\t{shown}\t" in cli("adjust", "in.parquet").text
    cli("adjust", "in.parquet", "-o", "out.parquet")
    assert pq.read_table("out.parquet")["until"].chunk(0).equals(cells)


def test_an_ordered_category_breaks_ties_by_its_order(cli):
    keys = ["high"] * 6 + ["low"] * 6
    categories = pd.Categorical(keys, ["low", "high"], ordered=True)
    pd.DataFrame({"p": SPLIT, "key": categories}).to_parquet("pandas.parquet")
    enum = pl.Series(keys, dtype=pl.Enum(["low", "high"]))
    pl.DataFrame({"p": SPLIT, "key": enum}).write_parquet("polars.parquet")
    for name in ("pandas.parquet", "polars.parquet"):
        cli("adjust", name, "--tiebreak", "key", "-o", "out.parquet")
        rejected = pq.read_table("out.parquet")["closed_bh_rejected"].to_pylist()
        assert rejected[5:7] == [False, True], name


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names of any bytes")
def test_a_file_name_need_not_be_utf_8(cli):
    folder = os.fsdecode(b"site=caf\xe9")
    os.mkdir(folder)
    name = os.path.join(folder, os.fsdecode(b"caf\xe9.parquet"))
    with open(name, "wb") as file:
        pq.write_table(pa.table({"p": [0.01, 0.5]}), file)
    assert "caf\\xe9.parquet" in cli("scan", folder).text
    cli("adjust", name, "-o", name, "--plot", name + ".svg", "--report", name + ".html")
    assert cli("adjust", name, "--prefix", "again", "--json").facts["count"] == 1


@pytest.mark.filterwarnings("error")
def test_a_label_never_reaches_the_terminal_through_a_plot(cli):
    done = cli("adjust", "-", "--by", "g", "--plot", "a.png", stdin="g,p\n\x1b[2J日,0.5\n".encode())
    assert "\x1b" not in done.err


def test_values_under_merged_cells_are_no_tests(cli):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range(1, 0, 2, 0, "")
        sheet.write_column(0, 0, ["p", 0.01, 0.01, 0.5])
    book = xlwt.Workbook()
    sheet = book.add_sheet("s", cell_overwrite_ok=True)
    sheet.merge(1, 2, 0, 0)
    for i, cell in enumerate(["p", 0.01, 0.01, 0.5]):
        sheet.write(i, 0, cell)
    book.save("t.xls")
    assert [cli("adjust", name, "--json").facts["m"] for name in ("t.xlsx", "t.xls")] == [2, 2]
