"""Write a table with more columns, in its own format or the one that a name's ending asks for."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import PurePath
from typing import IO, Any, NamedTuple

import polars as pl

from closedbh._system.files import check_writable, replacing
from closedbh._tables.base import Table
from closedbh._tables.reading.streams import COMPRESSIONS, Compression
from closedbh._tables.reading.text import TextTable

_NOT_WRITTEN = {
    ".xls",
    ".xlsm",
    ".ods",
    ".zip",
    ".bgz",
    ".json",
    ".feather",
    ".arrow",
    ".rds",
    ".h5",
}


class Format(NamedTuple):
    ending: str
    compression: Compression | None


def format_of(name: str | None) -> Format:
    path = PurePath((name or "").lower())
    compression = COMPRESSIONS.get(path.suffix)
    ending = PurePath(path.stem).suffix if compression else path.suffix
    return Format({".pq": ".parquet", ".tab": ".tsv"}.get(ending, ending), compression)


def check_output(name: str | None) -> None:
    check_writable(name)
    ending, compression = format_of(name)
    if ending in _NOT_WRITTEN or (compression and ending in (".parquet", ".xlsx")):
        raise ValueError(
            f"cannot write {name}: the formats are .parquet, .xlsx and text, "
            f"which may end in {', '.join(COMPRESSIONS)}"
        )


def write_table(
    table: Table,
    added: pl.DataFrame,
    name: str | None,
    *,
    decimal_comma: bool = False,
    missing: str = "NA",
) -> None:
    """``added`` has a row for each data row. The keywords say how text spells its numbers."""
    ending, compression = format_of(name)
    with replacing(name) as file, ExitStack() as stack:
        if ending == ".parquet":
            return _write_parquet(table, added, file)
        if ending == ".xlsx":
            from closedbh._tables.reading.workbook import write_workbook

            return write_workbook(_rows(table, added), file)
        if compression:
            file = stack.enter_context(compression.open(file, "wb"))
        separator = _separator(table, ending, decimal_comma)
        spelling = _Spelling(decimal_comma, "NA" if separator == " " and not missing else missing)
        encoding = "utf-8"
        if isinstance(table, TextTable):
            source = table.source
            if name not in (None, "-") or not source.encoding.startswith("utf"):
                encoding = source.encoding
                file.write("\ufeff".encode(encoding) if source.has_mark else b"")
            if table.layout.separator in (separator, ""):
                for text in _extended_lines(table, added, separator, spelling):
                    file.write(text.encode(encoding))
                return
        for text in _delimited(table, spelling.apply(added), separator):
            file.write(text.encode(encoding))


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


class _Spelling(NamedTuple):
    decimal_comma: bool
    missing: str

    def apply(self, added: pl.DataFrame) -> pl.DataFrame:
        numbers = pl.col(pl.Float64).cast(pl.String).str.replace("inf", "Inf", literal=True)
        if self.decimal_comma:
            numbers = numbers.str.replace(".", ",", literal=True)
        truth = pl.col(pl.Boolean).cast(pl.String).str.to_uppercase()
        return added.with_columns(numbers.fill_null(self.missing), truth)


def _extended_lines(
    table: TextTable, added: pl.DataFrame, separator: str, spelling: _Spelling
) -> Iterator[str]:
    """The text as it was, with more at the end of each row."""
    layout, done = table.layout, 0
    names = separator.join(added.columns)
    spare = layout.width - layout.header_cells - layout.row_names  # separators the header lacks
    for i, frame in enumerate(table.classified()):
        if i == 0 and not table.has_header:
            yield separator.join([*table.names, names]) + (frame["end"][0] or "\n")
        places = frame["is_data"].arg_true()
        cells = spelling.apply(added.slice(done, len(places)))
        done += len(places)
        if separator == ",":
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


def _rows(table: Table, added: pl.DataFrame) -> Iterator[Sequence[Any]]:
    more = added.iter_rows()
    for kind, cells in table.records():
        yield (
            cells
            if kind == "remark"
            else [*cells, *(added.columns if kind == "header" else next(more))]
        )


def _delimited(table: Table, added: pl.DataFrame, separator: str) -> Iterator[str]:
    buffer = io.StringIO()
    # With this line end the writer quotes cells that hold either of its characters.
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\r\n")
    for row in _rows(table, added):
        if len(row) == 1 and str(row[0]).startswith("#"):
            yield f"{row[0]}\n"
            continue
        writer.writerow(row)
        yield buffer.getvalue()[:-2] + "\n"
        buffer.seek(0)
        buffer.truncate()


def _write_parquet(table: Table, added: pl.DataFrame, file: IO[bytes]) -> None:
    frame = pl.concat(table.frames()).hstack(added)
    try:
        frame.write_parquet(file, metadata=table.metadata() or None)
    except pl.exceptions.PolarsError as error:
        raise OSError(str(error).partition("\n")[0]) from None
