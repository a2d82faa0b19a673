"""Write a table as text: its own lines with more cells, or all its cells in another dialect."""

import csv
import io
from collections.abc import Iterator
from typing import IO, NamedTuple

import polars as pl

from closedbh._tables.base import Table
from closedbh._tables.reading.comments import MARK
from closedbh._tables.reading.text import TextTable
from closedbh._tables.writing.formats import format_of
from closedbh._tables.writing.rows import extended_rows


class Spelling(NamedTuple):
    """How text spells the new cells."""

    decimal_comma: bool = False
    missing: str = "NA"

    def apply(self, added: pl.DataFrame) -> pl.DataFrame:
        numbers = pl.col(pl.Float64).cast(pl.String).str.replace("inf", "Inf", literal=True)
        if self.decimal_comma:
            numbers = numbers.str.replace(".", ",", literal=True)
        truth = pl.col(pl.Boolean).cast(pl.String).str.to_uppercase()
        return added.with_columns(numbers.fill_null(self.missing), truth)


def write_text(
    table: Table, added: pl.DataFrame, file: IO[bytes], name: str | None, spelling: Spelling
) -> None:
    separator = _separator(table, format_of(name).ending, spelling.decimal_comma)
    if separator == " " and not spelling.missing:
        spelling = spelling._replace(missing="NA")
    encoding, lines = "utf-8", None
    if isinstance(table, TextTable):
        source = table.source
        if name not in (None, "-") or not source.encoding.startswith("utf"):
            encoding = source.encoding
            file.write("\ufeff".encode(encoding) if source.has_mark else b"")
        if table.layout.separator in (separator, ""):
            lines = _extended_lines(table, added, separator, spelling)
    for text in lines or _delimited(table, spelling.apply(added), separator):
        file.write(text.encode(encoding))


def _quoted(name: str, separator: str) -> str:
    special = any(mark in name for mark in (separator, "\t", '"', "\r", "\n"))
    return '"' + name.replace('"', '""') + '"' if special else name


def _separator(table: Table, ending: str, decimal_comma: bool) -> str:
    """The input's, unless the ending differs from the input's and asks for another."""
    own = table.layout.separator if isinstance(table, TextTable) else "\t"
    if own and isinstance(table, TextTable) and ending == format_of(table.source.path.name).ending:
        return own
    if ending == ".tsv":
        return "\t"
    if ending == ".csv" and own != ";":
        return ";" if decimal_comma and not own else ","
    return own or (";" if decimal_comma else ",")


def _extended_lines(
    table: TextTable, added: pl.DataFrame, separator: str, spelling: Spelling
) -> Iterator[str]:
    """The text as it was, with more at the end of each row."""
    layout, done = table.layout, 0
    names = separator.join(_quoted(name, separator) for name in added.columns)
    spare = layout.width - layout.header_cells - layout.row_names  # separators the header lacks
    for i, frame in enumerate(table.classified()):
        if i == 0 and table.needs_header:
            yield separator.join([*table.names, names]) + (frame["end"][0] or "\n")
        places = frame["is_data"].arg_true()
        cells = spelling.apply(added.slice(done, len(places)))
        done += len(places)
        if separator == "," and spelling.decimal_comma:
            cells = cells.select(pl.all().str.replace("^.*,.*$", '"${0}"'))
        tails = pl.repeat(None, len(frame), dtype=pl.String, eager=True)
        tails.scatter(
            places,
            separator + cells.select(pl.concat_str(pl.all(), separator=separator)).to_series(),
        )
        # A remark as wide as the table stays as wide as the table.
        is_wide = pl.col("fits") & (separator != " " and layout.width > 1)
        tail = (
            pl.when(pl.col("line") == layout.header_line)
            .then(pl.lit(separator * (1 + spare) + names))
            .when("is_data")
            .then(tails)
            .when(is_wide)
            .then(pl.lit(separator * added.width))
            .otherwise(pl.lit(""))
        )
        end = pl.col("end").replace("", frame["end"].first() or "\n")
        yield frame.select(pl.concat_str("text", tail, end).str.join("")).item()


def _delimited(table: Table, added: pl.DataFrame, separator: str) -> Iterator[str]:
    buffer = io.StringIO()
    # With this line end the writer quotes cells that hold either of its characters.
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\r\n")
    for kind, row in extended_rows(table, added):
        if len(row) == 1 and str(row[0]).startswith(MARK):
            yield f"{row[0]}\n"
            continue
        if kind == "data" and str(row[0]).startswith(MARK):  # quoted, it cannot pass for a comment
            buffer.write('"' + str(row[0]).replace('"', '""') + '"' + separator)
            row = row[1:]
        writer.writerow(row)
        yield buffer.getvalue()[:-2] + "\n"
        buffer.seek(0)
        buffer.truncate()
