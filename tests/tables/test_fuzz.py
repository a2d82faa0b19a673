"""The text reader on generated tables and on arbitrary bytes.

FUZZ_EXAMPLES sets a number of fresh examples in place of the few seeded ones.
"""

import csv
import io
import os
import re
from pathlib import Path

import pyarrow.parquet as pq
from hypothesis import HealthCheck, Phase, assume, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from test_reading import READABLE

from closedbh import adjust
from closedbh._tables.reading import streams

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
