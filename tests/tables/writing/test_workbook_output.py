"""A workbook that sorts by number and loses nothing, and ``--rejected-only``."""

import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from closedbh import adjust_table
from closedbh._tables.writing import number_columns, workbook

from support import ROOT, SEVEN, with_sizes


def written(cli, cells, *options):
    """The cells of a text column, as they arrive in a workbook."""
    rows = "".join(f"{cell}\t0.5\n" for cell in cells)
    cli("adjust", "-", "-o", "out.xlsx", *options, stdin=f"x\tp\n{rows}".encode())
    column = openpyxl.load_workbook("out.xlsx").active["A"][1:]
    assert "f" not in {cell.data_type for cell in column}
    return [cell.value for cell in column]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1e-5", "2.7E-005", "0.30", "NA"], [1e-5, 2.7e-5, 0.3, None]),
        (["-0.000", "0.000", "1", "1.0", "1e+05"], [0, 0, 1, 1, 100_000]),
        (["123456789012345", "0.1234567890123456"], [123456789012345, 0.1234567890123456]),
        ([f"{0.1:.18e}", "-Inf"], [0.1, "-Inf"]),
        (["1", "NA", "-"], [1, "NA", "-"]),
    ],
)
def test_numbers_become_numbers(cli, cells, expected):
    assert written(cli, cells) == expected


@pytest.mark.parametrize(
    "odd",
    [
        "007",
        "1E2",
        "1D2",
        "1234567890123456",
        "1.10",
        "=1+1",
        "1e-400",
        "1e+400",
        "1,234",
        "+49",
        "0.12345678901234567891",
    ],
)
def test_one_cell_that_would_change_keeps_its_column_text(cli, odd):
    assert written(cli, ["1.1", odd, "NA"]) == ["1.1", odd, "NA"]


def test_decimal_commas_and_p_values_in_several_spellings(cli):
    cli("adjust", "-", "-o", "out.xlsx", stdin=b"x;p\n1,5;0,5\n2;0,50\n")
    assert list(openpyxl.load_workbook("out.xlsx").active.values)[2][:2] == (2, 0.5)


@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_the_sheet_is_ready_for_sorting_and_parquet_stays_text(cli, command):
    example = ROOT / "examples" / "simulated_genes.csv"
    cli(command, example, "-o", "out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert {cell.data_type for cell in sheet["D"][1:]} == {"n"}
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)
    assert sheet.column_dimensions["G"].width > len(sheet["G1"].value)
    cli(command, example, "-o", "out.parquet")
    assert pl.read_parquet("out.parquet")["pvalue"].dtype == pl.String


@pytest.mark.parametrize("source", ["in.csv", "in.parquet", "in.xlsx"])
@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("out.csv", pd.read_csv),
        ("out.tsv.gz", lambda name: pd.read_csv(name, sep="\t")),
        ("out.parquet", pd.read_parquet),
        ("out.xlsx", lambda name: pd.read_excel(name, engine="calamine")),
    ],
)
def test_rejected_only(cli, source, name, read):
    table = pd.DataFrame({"id": [*"abcdefg"], "p": SEVEN[::-1]})
    write = {"in.csv": table.to_csv, "in.parquet": table.to_parquet, "in.xlsx": table.to_excel}
    write[source](source, index=False)
    cli("adjust", source, "--rejected-only", "-o", name)
    assert "".join(read(name)["id"]) == "bcdefg"
    cli("adjust", source, "--rejected-only", "--alpha", "1e-9", "-o", name)
    assert read(name).shape == (0, 4)


def test_rejected_only_keeps_a_row_that_any_column_rejects(cli):
    Path("t").write_text("p_a,p_b\n0.001,0.9\n0.9,0.9\n0.9,0.001\n")
    out = cli("adjust", "t", "-c", "p_*", "--rejected-only").out
    assert pd.read_csv(io.BytesIO(out))["p_a"].tolist() == [0.001, 0.9]


def in_workbook(cli, cells, p="0.5"):
    cli("adjust", "-", "-o", "out.xlsx", stdin=with_sizes(cells, p).encode())
    return [cell.value for cell in openpyxl.load_workbook("out.xlsx").active["A"][1:]]


def test_a_workbook_keeps_codes_and_turns_measurements_into_numbers(cli):
    for codes in (["250.00", "250.0", "250"], ["250.0", "250"], ["12345678.123456789", "1.5"]):
        assert in_workbook(cli, codes) == codes
    assert in_workbook(cli, ["12.500", "900"], p="0,5") == ["12.500", "900"]
    assert in_workbook(cli, ["1.5", "Inf", "0.25", "-Inf"]) == [1.5, "Inf", 0.25, "-Inf"]
    floats = np.random.default_rng(1).lognormal(16, 1, 50).tolist()
    assert in_workbook(cli, [f"{x:.17g}" for x in floats]) == floats


def test_a_workbook_keeps_the_last_digit_and_early_dates(tmp_path):
    early = datetime.datetime(1900, 1, 1, 12)
    table = pl.DataFrame({"when": [early], "p": [0.1 + 0.2]})
    result = adjust_table(table)
    result.write(tmp_path / "t.xlsx")
    _, (when, p, padj, _) = openpyxl.load_workbook(tmp_path / "t.xlsx").active.values
    assert (when, p, padj) == (str(early), table["p"][0], table["p"][0])
    assert float(f"{p:.16g}") != p  # It needs its 17th digit.


def test_a_table_that_is_too_long_for_a_sheet_is_refused_before_it_is_read_again(cli, monkeypatch):
    monkeypatch.setattr(workbook, "_MAX_ROWS", 3)
    monkeypatch.delattr(number_columns, "_number_cells")
    with pytest.raises(ValueError, match="xlsx holds"):
        in_workbook(cli, [1, 2, 3])
