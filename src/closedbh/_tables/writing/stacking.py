"""Put the rows of many files into one table."""

from collections import defaultdict

import pyarrow as pa

from closedbh._tables.base import distinct_names
from closedbh._tables.reading.arrow_cells import as_series
from closedbh._tables.reading.cells import as_text


def stack(tables: list[pa.Table]) -> pa.Table:
    """Join tables end to end. A column whose type differs becomes text, so no value is altered."""
    tables = [table for table in tables if len(table)] or tables[:1]
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables)

    tables = [table.rename_columns(distinct_names(table.schema.names)) for table in tables]
    types = defaultdict[str, set[pa.DataType]](set)
    for table in tables:
        for field in table.schema:
            if field.type != pa.null():
                types[field.name].add(field.type)
    mixed = {name for name, column_types in types.items() if len(column_types) > 1}
    return pa.concat_tables(
        [_with_text(table, mixed) for table in tables], promote_options="default"
    )


def _with_text(table: pa.Table, names: set[str]) -> pa.Table:
    """Return a table in which the columns with these ``names`` are text."""
    columns = []
    for column, field in zip(table.columns, table.schema, strict=True):
        columns.append(
            as_text(as_series(column, field)).to_arrow() if field.name in names else column
        )
    return pa.table(columns, table.schema.names)
