"""Write a table with more columns, in its own format or the one that a name's ending asks for."""

from contextlib import nullcontext

import polars as pl

from closedbh._base.files import replacing
from closedbh._tables.base import Table
from closedbh._tables.writing.formats import format_of
from closedbh._tables.writing.rows import extended_rows
from closedbh._tables.writing.text import Spelling, write_text


def write_table(table: Table, added: pl.DataFrame, name: str | None, spelling: Spelling) -> None:
    """``added`` has a row for each data row."""
    ending, compression = format_of(name)
    with replacing(name) as file:
        if ending == ".parquet":
            from closedbh._tables.writing.parquet import write_parquet

            write_parquet(table, added, file)
        elif ending == ".xlsx":
            from closedbh._tables.writing.workbook import write_workbook

            write_workbook((row.cells for row in extended_rows(table, added, typed=True)), file)
        else:
            with compression.open(file, "wb") if compression else nullcontext(file) as stream:
                write_text(table, added, stream, name, spelling)
