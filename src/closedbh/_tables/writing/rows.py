"""A table's rows with their new cells."""

from collections.abc import Iterator

import polars as pl

from closedbh._tables.base import Record, Table


def extended_rows(table: Table, added: pl.DataFrame, *, typed: bool = False) -> Iterator[Record]:
    more = added.iter_rows()
    for kind, cells in table.records(typed=typed):
        tail = () if kind == "remark" else added.columns if kind == "header" else next(more)
        yield Record(kind, [*cells, *tail])
