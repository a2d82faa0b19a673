"""Input that could be read in a wrong way without a word, and cells that could change."""

import bz2
import datetime
import json
import lzma
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt

from closedbh import TableError, adjust, adjust_table
from closedbh._tables.options import Options
from closedbh._tables.reading import compression, streams
from closedbh._tables.reading.opening import open_table
from closedbh._tables.writing import number_columns, workbook


def facts(cli, text, *options):
    return cli("adjust", "-", *options, "--json", stdin=text.encode()).facts


def with_sizes(sizes, p="0.01"):
    return "N\tp\n" + "".join(f"{size}\t{p}\n" for size in sizes)


@pytest.mark.parametrize(
    ("sizes", "p", "n_kept"),
    [
        (["1,234", "12,500", "50"], "0.01", 2),  # The p-values show the decimal mark.
        (["1.234", "12.500", "50"], "0,01", 2),
        (["1.234", "12.500", "50"], "0.01", 0),
        (["1,234", "12,500", "50"], "0,01", 0),
        (["1,234", "1,234,567", "50"], "1", 2),  # The column itself does.
        (["1,234", "1,234.5", "50"], "1", 2),
        (["1.234", "1.234,5", "50"], "1", 2),
        (["1,234", "0,5", "500"], "0.01", 1),
        (["1,234"] + ["5"] * 20_000 + ["0,5"], "1", 0),
    ],
)
def test_the_file_settles_what_a_separator_means(cli, monkeypatch, sizes, p, n_kept):
    monkeypatch.setattr(streams, "_CHUNK", 10_000)
    assert facts(cli, with_sizes([*sizes, "100"], p), "--where", "N>=100")["m"] == n_kept + 1


@pytest.mark.parametrize(
    "option", ["--where=N>=100", "--focus=N>=100", "--weights=N", "--tiebreak=N"]
)
def test_a_separator_that_nothing_settles_is_refused(cli, option):
    with pytest.raises(ValueError, match=r"line 2, column 'N': '1,234'.*thousands"):
        facts(cli, with_sizes(["1,234", "50"], "1e-5"), option)


def test_a_point_is_in_doubt_too_where_a_file_has_both_decimal_marks(cli):
    text = "logFC;p;N\n-1,46;7.8e-05;25.000\n0,34;0.29;950\n"
    with pytest.raises(ValueError, match=r"line 2, column 'N': '25.000'.*thousands"):
        facts(cli, text, "--where", "N>=100")
    assert facts(cli, text.replace("950", "9.5"), "--where", "N<100")["m"] == 2


def test_weights_with_separators_are_the_same_as_without(cli):
    texts = [f"N\tp\n{big}\t0.03\n20\t0.04\n900\t0.6\n".encode() for big in ("12,500", "12500")]
    tables = [cli("adjust", "-", "--weights", "N", stdin=text).text for text in texts]
    assert tables[0].replace("12,500", "12500") == tables[1]


@pytest.mark.parametrize(
    ("option", "p"),
    [
        ("--where=N>=1,000", "0.1"),
        ("--where=N>=1.000", "0,1"),
        ("--n=20.000", "0.1"),
        ("--n=20,000", "0.1"),
    ],
)
def test_a_typed_number_in_doubt_is_refused(cli, option, p):
    with pytest.raises(ValueError, match="thousands separator"):
        facts(cli, with_sizes(["5000", "50"], p), option)


@pytest.mark.parametrize("compress", [lzma.compress, bz2.compress])
def test_every_stream_is_read_or_the_file_is_refused(cli, monkeypatch, compress):
    monkeypatch.setattr(compression, "_BLOCK", 50)
    first, second = compress(b"p\n0.01\n"), compress(b"0.5\n" * 5000)
    for padding in (0, 4, 200):
        packed = first + bytes(padding) + second + bytes(padding)
        assert cli("adjust", "-", "--json", stdin=packed).facts["m"] == 5001
    for rest in (bytes([second[0] ^ 1]) + second[1:], second + b"x", second[:-3]):
        with pytest.raises(ValueError, match="truncated or damaged"):
            cli("adjust", "-", stdin=first + rest)


def test_parquet_that_is_replaced_between_two_passes_is_refused(tmp_path):
    path = tmp_path / "t.parquet"
    pl.DataFrame({"p": [0.01, 0.9]}).write_parquet(path)
    pl.DataFrame({"p": [0.9, 0.01]}).write_parquet(tmp_path / "new")
    os.utime(tmp_path / "new", ns=(0, path.stat().st_mtime_ns))
    with open_table(str(path), Options()) as table:
        list(table.chunks([0]))
        (tmp_path / "new").replace(path)
        with pytest.raises(TableError, match="changed while"):
            list(table.arrow())


def test_parquets_checksums_are_verified(cli):
    settings = {"compression": None, "use_dictionary": False, "write_statistics": False}
    pq.write_table(pa.table({"p": [0.757, 0.9]}), "t.parquet", write_page_checksum=True, **settings)
    content = bytearray(Path("t.parquet").read_bytes())
    content[content.index(np.float64(0.757).tobytes()) + 7] ^= 1
    with pytest.raises(ValueError, match="damaged"):
        cli("adjust", "-", stdin=bytes(content))


def test_a_time_zone_that_cannot_be_read_is_a_plain_error_in_scan(cli):
    times = pa.array([0], pa.timestamp("ms", "Mars/Olympus"))
    pq.write_table(pa.table({"p": [0.01], "when": times}), "t.parquet")
    with pytest.raises(ValueError, match=r"t\.parquet: column 'when'"):
        cli("scan", "t.parquet", "-o", "out.csv")


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ("BAC", "ABc"),
        (["2", "1", "3"], ["X1", "X2", "X3"]),
        (["b b", "a", "c"], ["a", "b.b", "c"]),
        ("BAD", "ABC"),
    ],
)
def test_a_matrix_whose_labels_almost_match_is_refused(rows, columns):
    matrix = pd.DataFrame([[0.6, 0, 0.04], [0, 0.6, 0.7], [0.7, 0.04, 0]], [*rows], [*columns])
    with pytest.raises(ValueError, match=r"almost match|only a row or only a column"):
        adjust(matrix, symmetric=True)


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


SAS = """\
                          The GLM Procedure

Source                  DF    Type III SS    Mean Square   F Value   Pr > F

diet group               2    48.10000000    24.05000000      9.11   <.0001
sex                      1     1.20000000     1.20000000      0.45   0.5031

                                        Standard
Parameter               Estimate           Error    t Value    Pr > |t|

Intercept            4.100000000 B    0.51000000       8.04      <.0001
diet      high       1.300000000 B    0.48000000       2.71      0.0089
diet      low        0.000000000 B     .                .         .
age                 -0.020000000      0.03000000      -0.67      0.5077
"""
R = """\
Coefficients:
            Estimate Std. Error t value Pr(>|t|)    
(Intercept) 37.22727    1.59879  23.285  < 2e-16 ***
wt          -3.87783    0.63273  -6.129 1.12e-06 ***
hp          -0.03177    0.09030  -0.352    0.727    
---
Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1
"""  # noqa: W291


def test_printed_tables_are_read_by_their_places(cli):
    with pytest.raises(ValueError, match="--rows 3:6 and --rows 9:14"):
        facts(cli, SAS)
    for text, rows, p in [
        (SAS, "3:6", [0.0001, 0.5031]),
        (SAS, "9:14", [0.0001, 0.0089, None, 0.5077]),
        (R, "1:", [2e-16, 1.12e-06, 0.727]),
    ]:
        options = ["--rows", rows, "--bounds", "--method", "bh"]
        written = cli("adjust", "-", *options, stdin=text.encode()).out
        table = pl.read_csv(written, separator="\t", null_values="NA", infer_schema=False)
        np.testing.assert_allclose(table[:, -2].cast(float), adjust(p, method="bh"))


@pytest.mark.parametrize(
    "text", ['{"p": [0.1]}', '[\n {\n  "p": 0.1\n }\n]', '{"p":0.1}\n{"p":0.2}\n']
)
def test_json_is_refused_as_json(cli, text):
    with pytest.raises(ValueError, match="JSON"):
        facts(cli, text)


def test_text_from_a_paper_can_be_pasted(cli):
    assert cli("adjust", "p = .001, p = .004, P=0.3", "--json").facts["m"] == 3
    assert facts(cli, "p < .001; p = .2", "--bounds")["m"] == 2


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


def test_two_outputs_may_not_share_a_name(cli):
    for options in (
        ["--plot", "c.svg", "-o", "c.svg"],
        ["--plot", "c.svg", "--volcano", "./c.svg"],
    ):
        with pytest.raises(ValueError, match="would replace"):
            cli("adjust", "0.01", *options)


def test_scan_reads_every_file_on_a_drive_that_numbers_none(cli, monkeypatch):
    for name in "ab":
        Path(f"{name}.csv").write_text("p\n0.01\n0.6\n")
    real_stat = os.stat

    def without_inode(*arguments, **options):
        status = real_stat(*arguments, **options)
        return os.stat_result((status[0], 0, *status[2:]))

    monkeypatch.setattr(os, "stat", without_inode)
    assert json.loads(cli("scan", "a.csv", "b.csv", "a.csv", "--json", "-o", "o.tsv").out)["m"] == 4
