"""Write a table as text: its own lines with more cells, or all its cells in another dialect."""

import csv
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.threads import call_ahead
from closedbh._tables.base import Table
from closedbh._tables.reading.comments import MARK
from closedbh._tables.reading.dialect import split_lines
from closedbh._tables.reading.layout import TextLayout
from closedbh._tables.reading.plain import PlainLines, with_tails
from closedbh._tables.reading.text import TextTable
from closedbh._tables.results import Run
from closedbh._tables.writing.formats import format_of
from closedbh._tables.writing.rows import Extended

_TRUTH_VALUES = (
    pl.when(pl.col(pl.Boolean)).then(pl.lit("TRUE")).otherwise(pl.lit("FALSE")).name.keep()
)


class Spelling(NamedTuple):
    """How text spells the new cells."""

    decimal_comma: bool = False
    missing: str = "NA"

    @classmethod
    def of(cls, run: Run) -> "Spelling":
        """Return how a run's table spells its own numbers, for the new ones to follow."""
        counts = [column.counts for column in run.columns]
        commonest_missing = next(iter(counts[0].missing), None)
        return cls(
            decimal_comma=any(count.has_comma for count in counts),
            missing="" if commonest_missing == "" else "NA",
        )

    def apply(self, added: pl.DataFrame) -> pl.DataFrame:
        """Return the new columns as text, in the spellings that R reads."""
        numbers = pl.col(pl.Float64).cast(pl.String).str.replace("inf", "Inf", literal=True)
        if self.decimal_comma:
            numbers = numbers.str.replace(".", ",", literal=True)
        return added.with_columns(numbers.fill_null(self.missing), _TRUTH_VALUES)


def write_text(extended: Extended, file: IO[bytes], name: str | None, spelling: Spelling) -> None:
    """Write text. A file keeps the input's encoding, and standard output gets UTF-8 for Unicode."""
    table = extended.table
    separator = _separator(table, format_of(name).ending, spelling.decimal_comma)
    if separator == " " and not spelling.missing:
        spelling = spelling._replace(missing="NA")

    encoding = "utf-8"
    if isinstance(table, TextTable):
        is_file = name not in (None, "-")
        if is_file or not table.file.encoding.startswith("utf"):
            encoding = table.file.encoding
            file.write(table.file.mark)

    if isinstance(table, TextTable) and table.layout.separator in (separator, ""):
        chunks = call_ahead(_extended_lines(table, extended, separator, spelling))
    else:
        spelt = extended._replace(added=spelling.apply(extended.added))
        is_stacked_text = table.is_text and not isinstance(table, TextTable)
        chunks = _all_at_once(spelt, separator) if is_stacked_text else _delimited(spelt, separator)
    for chunk in chunks:
        file.write(chunk if encoding == "utf-8" else str(chunk, "utf-8").encode(encoding))


def _separator(table: Table, ending: str, decimal_comma: bool) -> str:
    """Return the input's separator, unless the output's ending differs and asks for another."""
    current = "\t"
    if isinstance(table, TextTable):
        current = table.layout.separator
        if current and ending == format_of(table.file.content.name).ending:
            return current
    if ending == ".tsv":
        return "\t"
    if not current:
        return ";" if decimal_comma else ","
    if ending == ".csv" and current != ";":
        return ","
    return current


def _quoted(name: str, separator: str) -> str:
    """Return a column's name, in quotes if it needs them."""
    needs_quotes = any(mark in name for mark in (separator, "\t", '"', "\r", "\n"))
    return '"' + name.replace('"', '""') + '"' if needs_quotes else name


def _tails(added: pl.DataFrame, separator: str, spelling: Spelling) -> bytes:
    """Return a line of new cells for each row."""
    if spelling.decimal_comma:
        cells = spelling.apply(added)
        if separator == ",":
            cells = cells.select(pl.all().str.replace("^.*,.*$", '"${0}"'))
    else:  # Polars writes numbers twice as fast as it turns them into text.
        cells = added.with_columns(_TRUTH_VALUES)
    buffer = io.BytesIO()
    cells.write_csv(
        buffer,
        include_header=False,
        separator=separator,
        null_value=spelling.missing,
        quote_style="never",
    )
    tails = buffer.getvalue()
    return tails.replace(b"inf", b"Inf") if b"i" in tails else tails


def _extended_lines(
    table: TextTable, extended: Extended, separator: str, spelling: Spelling
) -> Iterator[Callable[[], bytes | memoryview]]:
    """Yield a call for each segment that returns it in UTF-8, with more at the end of each row."""
    names = separator.join(_quoted(name, separator) for name in extended.added.columns)
    needs_header = table.needs_header
    line_end = ""  # The file's first one, which a last line without any gets too.
    n_done = 0

    for segment in table.segmenter.segments():
        if isinstance(segment, PlainLines) and not needs_header:
            rows = extended.rows(n_done, segment.n_rows)
            yield partial(_extend_plain, segment, rows, separator, spelling)
        else:
            frame = table.segmenter.as_records(segment)
            if len(frame) == 0:
                continue
            line_end = line_end or frame["end"][0] or "\n"
            if needs_header and not frame["outside"].all():
                needs_header = False
                yield (separator.join([*table.names, names]) + line_end).encode

            rows = extended.rows(n_done, int(frame["is_data"].sum()))
            frame = frame.with_columns(
                end=pl.col("end").replace("", line_end),
                tail=_tail_of_other_lines(table.layout, separator, names, rows.added.width),
            )
            yield partial(_extend_records, frame, rows, separator, spelling)
        n_done += len(rows.added)


def _extend_plain(
    lines: PlainLines, rows: Extended, separator: str, spelling: Spelling
) -> memoryview:
    """Append the new cells of ``rows`` to plain lines."""
    text = lines.text
    added = rows.added
    if rows.kept is not None:
        text = lines.only(np.flatnonzero(rows.kept))
        added = added.filter(rows.kept)
    return with_tails(text, _tails(added, separator, spelling), separator)


def _extend_records(
    frame: pl.DataFrame, rows: Extended, separator: str, spelling: Spelling
) -> bytes:
    """Append the new cells of ``rows`` to the data rows among some records, and join them all."""
    places = frame["is_data"].arg_true()
    if len(places):
        tails = split_lines(_tails(rows.added, separator, spelling).decode())["text"]
        frame = frame.with_columns(frame["tail"].scatter(places, separator + tails))
    if rows.kept is not None:
        is_kept = np.ones(len(frame), np.bool_)
        is_kept[places] = rows.kept
        frame = frame.filter(is_kept)
    text: str = frame.select(pl.concat_str("text", "tail", "end").str.join("")).item()
    return text.encode()


def _tail_of_other_lines(layout: TextLayout, separator: str, names: str, n_added: int) -> pl.Expr:
    """Return what goes after the header and after each aside."""
    n_lacking = layout.width - layout.header_cells - layout.row_names  # separators of the header
    # An aside that is as wide as the table stays as wide as the table.
    is_as_wide = pl.col("fits") & (separator != " " and layout.width > 1)
    return (
        pl.when(pl.col("line") == layout.header_line)
        .then(pl.lit(separator * (1 + n_lacking) + names))
        .when(is_as_wide)
        .then(pl.lit(separator * n_added))
        .otherwise(pl.lit(""))
    )


def _all_at_once(extended: Extended, separator: str) -> Iterator[bytes | memoryview]:
    """Yield what `_delimited` would for a table of text in memory, many times faster."""
    table = extended.table
    columns = [*table.first_cells(range(len(table.names)), len(extended.added)).values()]
    if columns[0].cast(pl.String).str.starts_with(MARK).any():
        yield from _delimited(extended, separator)
        return
    columns += extended.added.get_columns()
    frame = pl.DataFrame({str(i): cells.cast(pl.String) for i, cells in enumerate(columns)})
    frame = frame if extended.kept is None else frame.filter(extended.kept)
    names = [_quoted(name, separator) for name in [*table.names, *extended.added.columns]]
    buffer = io.BytesIO()
    buffer.write(f"{separator.join(names)}\n".encode())
    frame.select(pl.all().replace("", None)).write_csv(
        buffer, include_header=False, separator=separator
    )
    yield buffer.getbuffer()


def _delimited(extended: Extended, separator: str) -> Iterator[bytes | memoryview]:
    """Yield each row anew, in UTF-8, with this separator."""
    buffer = io.StringIO()
    # With this line end the writer quotes cells that hold either of its characters.
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\r\n")
    for kind, row in extended.records():
        is_marked = bool(row) and str(row[0]).startswith(MARK)
        if is_marked and len(row) == 1:
            yield f"{row[0]}\n".encode()
            continue
        if is_marked and kind == "data":  # In quotes, it cannot pass for a comment.
            buffer.write('"' + str(row[0]).replace('"', '""') + '"' + separator)
            row = row[1:]
        writer.writerow(row)
        yield (buffer.getvalue()[:-2] + "\n").encode()
        buffer.seek(0)
        buffer.truncate()
