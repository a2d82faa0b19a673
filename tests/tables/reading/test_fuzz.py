"""The text reader on generated tables and on arbitrary bytes.

FUZZ_EXAMPLES sets a number of fresh examples in place of the few seeded ones.
"""

import csv
import io
import os
import re
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, Phase, assume, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from closedbh import adjust
from closedbh._tables.reading import plain, streams
from closedbh._tables.reading.dialect import Dialect, RecordSplitter, unquote_one

from layouts import READABLE

EXAMPLES = os.environ.get("FUZZ_EXAMPLES")
fuzz = settings(
    max_examples=int(EXAMPLES or 100),
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    report_multiple_bugs=False,
    phases=[Phase.explicit, Phase.generate, Phase.shrink],
    suppress_health_check=list(HealthCheck),
)

AWKWARD = [*"ab 01.,;|\t\"'#\\\n\rµ", "\r\n", "NA", "\u2028", "\x0b", "0.5", "p"]
CELLS = st.lists(st.sampled_from(AWKWARD), max_size=4).map("".join)
P_VALUES = st.none() | st.floats(0, 1) | st.integers(0, 60).map(lambda i: i / 1000)


def quoted(cell):
    return '"' + cell.replace('"', '""') + '"'


def in_pieces(separator, *body):
    """A table in which the pieces of cells that span lines outnumber the rows."""
    rows = [["pvalue", *"abcd"][: len(body[0])], *body]
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(rows)
    return (
        [None if row[0] == "NA" else float(row[0]) for row in body],
        rows,
        separator,
        text.getvalue(),
    )


@st.composite
def tables(draw):
    """The p-values, the cells, and the table as text in some dialect."""
    separator, end = draw(st.sampled_from(",\t;| ")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    p = [draw(st.floats(0, 1)), *draw(st.lists(P_VALUES, max_size=30))]
    width, always = draw(st.integers(1, 4)), draw(st.booleans())
    at, comma = draw(st.integers(0, width)), draw(st.booleans())
    rows = [[f"c{i}" for i in range(width)], *([draw(CELLS) for _ in range(width)] for _ in p)]
    for row, value in zip(rows, ["pvalue", *p], strict=True):
        row.insert(at, "NA" if value is None else str(value).replace(".", ",."[not comma]))

    def spelt(cell):
        special = {separator, *'"\r\n#', *"\t" * (separator == " ")} & {*cell}
        return quoted(cell) if always or special or (separator == " " and not cell) else cell

    lines = [separator.join(map(spelt, row)) for row in rows]
    # A line within a cell that could pass for a row is taken for one, by design.
    inner = [part for line in lines for part in re.split("\r\n|\r|\n", line)[1:]]
    cut = str.split if separator == " " else lambda part: part.split(separator)
    assume(not any(len(cut(part)) == width + 1 and re.search(r"\d|NA", part) for part in inner))
    for _ in range(draw(st.integers(0, 3))):
        remark = draw(st.sampled_from(["", "# a note", '## "open', "# a, b; c|d\te f"]))
        lines.insert(draw(st.integers(0, len(lines))), remark)
    return p, rows, separator, end.join(lines) + end * draw(st.booleans())


@fuzz
@given(tables(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.integers(1, 300))
@example(table=in_pieces(",", ["0.0", "", "", "\n", "0,,"]), encoding="utf-8", chunk=1)
@example(
    table=in_pieces("\t", ["0.0", "", "\n", ""], *[["NA", "a", "\n\t", "a"]] * 2),
    encoding="utf-8",
    chunk=1,
)
def test_any_dialect_gives_the_clean_result_and_comes_back_whole(
    cli, monkeypatch, table, encoding, chunk
):
    p, rows, separator, text = table
    monkeypatch.setattr(streams, "_CHUNK", chunk)
    Path("in").write_bytes(text.encode(encoding))
    cli("adjust", "in", "-o", "out.parquet", "-q")
    result = pq.read_table("out.parquet")
    assert [list(row.values())[:-2] for row in result.to_pylist()] == rows[1:]
    assert_array_equal(result["closed_bh_padj"].to_numpy(), adjust(p))
    out = cli("adjust", "in", "-q").text
    rest = iter(out)
    assert all(character in rest for character in text)  # only additions
    if separator != " ":
        out = "".join(line for line in io.StringIO(out, newline="") if '## "open' not in line)
        back = [
            row[:-2]
            for row in csv.reader(io.StringIO(out, newline=""), delimiter=separator)
            if row[-1:] in (["TRUE"], ["FALSE"])
        ]
        assert back == rows[1:]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(list(READABLE.values())))
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content[at : at + draw(st.integers(0, 6))] = draw(
            st.binary(max_size=3) | CELLS.map(str.encode)
        )
    return bytes(content)


@fuzz
@given(
    st.binary(max_size=200)
    | st.lists(CELLS).map(lambda cells: "".join(cells).encode())
    | damaged(),
    st.sampled_from(["out", "out.csv", "out.parquet"]),
    st.sampled_from([[], ["-c", "1"], ["-c", "2", "--no-header"]]),
)
@example(content=b"\x1c1", output="out", options=["-c", "1"])
def test_any_bytes_give_a_result_or_one_clear_message(cli, content, output, options):
    Path("in").write_bytes(content)
    Path(output).unlink(missing_ok=True)
    message = None
    try:
        cli("adjust", "in", "-o", output, *options)
    except ValueError as error:
        message = str(error)
    assert Path(output).exists() if message is None else message.startswith("in: ")


@st.composite
def nearly_plain(draw):
    """A table whose lines are mostly plain, so that its chunks take both paths."""
    separator = draw(st.sampled_from([",", "\t", ";", "|", " ", "  "]))
    end = draw(st.sampled_from(["\n", "\r\n"]))
    label = st.sampled_from(["a", "b", '"c"', '"d""e"', "µ", "f#", "7"])
    value = st.sampled_from(["0.001", "0.02", "0.5", "NA", '"0.03"', "1", "0"])
    rows = draw(st.lists(st.tuples(label, value, label), min_size=3, max_size=25))
    lines = [separator.join(row) + end for row in [("g", "p", "x"), *rows]]
    for _ in range(draw(st.integers(0, 2))):
        row = draw(st.integers(1, len(lines) - 1))
        place = draw(st.integers(0, len(lines[row]) - 1))
        odd = draw(CELLS | st.sampled_from(["\xa0", "\n\n", separator * 2 + "\n", "\nx,y\n1,2\n"]))
        lines[row] = lines[row][:place] + odd + lines[row][place + draw(st.integers(0, 9)) :]
    return "".join(lines).encode()


def outcome(cli, output, options):
    """All that a run gives: its summary and its file, or its error."""
    try:
        summary = cli("adjust", "in", "-o", output, "--json", *options).out
    except ValueError as error:
        return str(error)
    return summary, pq.read_table(output) if "parquet" in output else Path(output).read_bytes()


@fuzz
@given(
    nearly_plain() | nearly_plain() | tables().map(lambda table: table[3].encode()) | damaged(),
    st.integers(1, 60),
    st.sampled_from(["out", "out.tsv", "out.parquet"]),
    st.sampled_from([[], ["--rejected-only"], ["--by", "1"], ["-c", "2", "--rows", "3:9"]]),
)
@example(content=b"p\n0.1\n \n0.2\n0.3", chunk=2, output="out", options=[])
@example(content=b'g,p\na,0.1\n"b\nc,d\n",0.2\n"",""\n', chunk=3, output="out", options=[])
def test_the_fast_path_gives_the_same_result_and_the_same_errors(
    cli, monkeypatch, content, chunk, output, options
):
    Path("in").write_bytes(content)
    monkeypatch.setattr(streams, "_CHUNK", chunk)
    outcomes = []
    for is_fast in (True, False):
        monkeypatch.setattr(plain, "is_worthwhile", lambda _, answer=is_fast: answer)
        outcomes.append(outcome(cli, output, options))
    assert outcomes[0] == outcomes[1]


@settings(fuzz, max_examples=int(EXAMPLES or 600))
@given(
    st.lists(
        st.lists(st.sampled_from([*'ab"# \t\r,', '""', "\xa0"]), max_size=7), min_size=1, max_size=2
    ),
    st.sampled_from([",", "\t", " ", ""]),
)
def test_plain_lines_have_the_cells_that_the_general_path_finds(lines, separator):
    text = "".join("".join(line) + "\n" for line in lines)
    dialect = Dialect(separator)
    records = RecordSplitter(dialect, None).feed(text, is_last=True)
    rows = [list(map(unquote_one, row)) for row in dialect.split(records["text"]).to_list()]
    for width in range(1, 5):
        found = plain.as_plain(text.encode(), separator, width, range(width))
        if found is not None:
            assert [list(row) for row in zip(*found.cells, strict=True)] == rows


@pytest.mark.parametrize(
    ("line", "separator"),
    [
        ("a\t0.1\t\n", "\t"),
        ('"a",0.1,"b""c"\r\n', ","),
        ("  a   0.1 #x \n", " "),
        ("é;0,1;\n", ";"),
    ],
)
def test_what_tools_write_is_plain(line, separator):
    assert plain.as_plain(line.encode() * 3, separator, 3, [1]).n_rows == 3
