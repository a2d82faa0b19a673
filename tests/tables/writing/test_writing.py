"""Nothing is lost on the way back out."""

import csv
import datetime
import gzip
import io
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pytest

from closedbh import adjust
from closedbh._tables.writing import text as write

from layouts import READABLE, workbook

TRICKY = [
    "007",
    "1.10",
    "SEPT2",
    "+++",
    "=1+1",
    "@x",
    'a,"b"',
    "two\nlines",
    " pad ",
    "<r><t>x</t></r>",
    "http://x",
    "{=A1}",
]
P_TEXT = ["0"] * 8 + ["1e-5", "2.7E-005", "1e-400", "NA"]
COMMAND = [sys.executable, "-m", "closedbh"]


@pytest.fixture
def tricky(cli):
    with open("in.csv", "w", newline="") as file:
        csv.writer(file).writerows([("id", "p"), *zip(TRICKY, P_TEXT, strict=True)])


def test_text_comes_back_as_it_was(cli):
    Path("in.csv").write_bytes(
        b'Title\r\n\r\n"";"p";x\r\n"007"; 0,50 ;\xb5\r\n# note\r\n;;\r\nb;NA;1.10\r\nc;1;'
    )
    assert cli("adjust", "in.csv", "--method", "bh").out == (
        b'Title\r\n\r\n"";"p";x;bh_padj;bh_rejected\r\n"007"; 0,50 ;\xb5;1,0;FALSE\r\n# note\r\n'
        b";;;;\r\nb;NA;1.10;NA;FALSE\r\nc;1;;1,0;FALSE\r\n"
    )


@pytest.mark.parametrize("ending", ["", ".csv", ".tsv", ".parquet", ".xlsx"])
@pytest.mark.parametrize("case", READABLE)
def test_every_layout_reads_back_from_every_format(cli, case, ending):
    content = READABLE[case]
    Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
    cli("adjust", "in", "-o", f"out{ending}")
    again = cli("adjust", f"out{ending}", "--method", "bh", "--json").facts
    # In a sheet, a table below that does not reach the p column is just rows without a test.
    rows = 35 if (case, ending) == ("another table below", ".xlsx") else 3
    assert (again["rows"], again["m"], again["count"]) == (rows, 2, 1)
    for alpha, count in [(0.0199, 0), (0.02, 1)]:  # BH's 0.02 again, so 0.04 after two rounds
        options = ["-c", "closed_bh_padj", "--method", "bh", "--alpha", 2 * alpha, "--json"]
        assert cli("adjust", f"out{ending}", *options).facts["count"] == count


def test_a_short_header_stays_aligned(cli):
    Path("in").write_text("p\tx\nA\t0.01\t7\n")
    frame = pd.read_csv(io.BytesIO(cli("adjust", "in").out), sep="\t")
    assert frame.loc["A"].to_dict() == {
        "p": 0.01,
        "x": 7,
        "closed_bh_padj": 0.01,
        "closed_bh_rejected": True,
    }


@pytest.mark.parametrize("name", ["o.csv", "o.tsv", "o.tsv.gz", "o.parquet", "o.xlsx"])
def test_cells_survive_a_change_of_format(cli, tricky, name):
    cli("adjust", "in.csv", "-o", name)
    if name == "o.parquet":
        rows = pl.read_parquet(name).rows()
    elif name == "o.xlsx":
        sheet = openpyxl.load_workbook(name).active
        assert {cell.data_type for cell in sheet["A"]} == {"s"}
        rows = list(sheet.values)[1:]
    else:
        with (gzip.open if name.endswith("gz") else open)(name, "rt", newline="") as file:
            rows = list(csv.reader(file, delimiter="," if name == "o.csv" else "\t"))[1:]
    assert [tuple(row[:2]) for row in rows] == list(zip(TRICKY, P_TEXT, strict=True))
    expected = adjust(list(map(float, P_TEXT[:-1]))).tolist()
    assert [float(row[2]) for row in rows[:-1]] == pytest.approx(expected, rel=1e-14, abs=0)


def test_files_keep_their_encoding_and_pipes_get_utf_8(cli):
    Path("in").write_text("gène,p\nµ,0.5\n", "utf-16")
    cli("adjust", "in", "-o", "out")
    assert Path("out").read_bytes().decode("utf-16") == cli("adjust", "in").text
    Path("in").write_text("ген,p\nя,0.5\n", "cp1251")
    cli("adjust", "in", "--encoding", "cp1251", "-o", "out.parquet")
    assert pl.read_parquet("out.parquet")["ген"].to_list() == ["я"]


def test_parquet_keeps_types_and_metadata(cli):
    frame = pl.DataFrame(
        {"^a.*$": [[1]], "*": [datetime.date(2020, 1, 2)], "p": pl.Series([0.5], dtype=pl.Float32)}
    )
    frame.write_parquet("in", metadata={"study": "x"})
    cli("adjust", "in", "-o", "out.parquet")
    kept = pl.read_parquet("out.parquet")[:, :3]
    assert (kept.schema, kept.rows()) == (frame.schema, frame.rows())
    assert pl.read_parquet_metadata("out.parquet")["study"] == "x"
    assert cli("adjust", "in").text.splitlines()[1] == "[1]\t2020-01-02\t0.5\t0.5\tFALSE"


def test_titles_go_into_parquet_metadata(cli):
    cli("adjust", "-", "-o", "out.parquet", stdin=b"My title\ng,g,p\na,b,0.5\n")
    assert pl.read_parquet_metadata("out.parquet")["closedbh:remarks"] == "My title"
    assert pl.read_parquet("out.parquet").columns[:3] == ["g", "g_2", "p"]


def test_in_place_keeps_permissions_and_never_overwrites_a_column(cli, tricky):
    os.chmod("in.csv", 0o640)
    mode = os.stat("in.csv").st_mode  # Windows keeps only a part of it.
    cli("adjust", "in.csv", "-o", "in.csv")
    assert os.stat("in.csv").st_mode == mode
    with pytest.raises(ValueError, match="already has a column 'closed_bh_padj'"):
        cli("adjust", "in.csv")
    assert "closed_bh_rejected,strict_padj" in cli("adjust", "in.csv", "--prefix", "strict").text


def test_a_workbook_is_not_written_over(cli):
    Path("in.xlsx").write_bytes(workbook(s=[["p"], [0.1]]))
    with pytest.raises(ValueError, match="other sheets"):
        cli("adjust", "in.xlsx", "-o", "in.xlsx")


def test_an_interruption_leaves_the_earlier_file_whole(cli, tricky, monkeypatch):
    def interrupted(*_):
        yield "half a table".encode
        raise KeyboardInterrupt

    before = Path("in.csv").read_bytes()
    monkeypatch.setattr(write, "_extended_lines", interrupted)
    cli("adjust", "in.csv", "-o", "in.csv")
    assert os.listdir() == ["in.csv"]
    assert Path("in.csv").read_bytes() == before


@pytest.fixture
def large(cli):
    Path("in.csv").write_text("g,p\n" + "".join(f"g{i},0.{i}\n" for i in range(1, 20_000)))
    cli("adjust", "in.csv", "--method", "bh")  # compile while files may still grow


@pytest.mark.parametrize("name", ["in.csv", "out.parquet", "out.xlsx", "out.csv.gz"])
def test_a_full_disk_leaves_the_earlier_file_whole(large, name):
    resource = pytest.importorskip("resource", reason="needs POSIX limits")
    Path(name).touch()
    before = Path(name).read_bytes()
    done = subprocess.run(
        [*COMMAND, "adjust", "in.csv", "--method", "bh", "-o", name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.startswith(f"error: cannot write {name}")
    assert done.stderr.count("\n") == 1
    assert set(os.listdir()) == {"in.csv", name}
    assert Path(name).read_bytes() == before


def test_a_closed_pipe_is_no_error(large):
    with subprocess.Popen(
        [*COMMAND, "adjust", "in.csv", "-q", "--method", "bh"], stdout=-1, stderr=-1
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
