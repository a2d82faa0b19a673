"""Write a table as Parquet, with its columns' types and its metadata as they were."""

from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from closedbh._tables.reading.arrow import plain_types
from closedbh._tables.writing.rows import Extended

_ROWS_SEEN = 10_000
_MOST_COLUMNS_SEEN = 200


def write_parquet(extended: Extended, file: IO[bytes]) -> None:
    """Write the data rows. Titles and comments go into the metadata."""
    table = extended.table
    if extended.kept is None:
        chunks = table.arrow()
        added = extended.added.to_arrow()
    else:
        chunks = table.arrow(np.flatnonzero(extended.kept))
        added = extended.added.filter(extended.kept).to_arrow()

    chunks = map(plain_types, chunks)
    first = next(chunks)
    metadata = dict(first.schema.metadata or {})
    asides = "\n".join(table.asides())
    if asides.strip():
        metadata[b"closedbh:remarks"] = asides.encode()
    schema = pa.schema([*first.schema, *added.schema], metadata or None)

    n_written = 0
    settings = {"compression": "zstd", "write_page_checksum": True}
    with pq.ParquetWriter(file, schema, use_dictionary=_repeating(first), **settings) as writer:
        for chunk in chain([first], chunks):
            new_columns = added.slice(n_written, len(chunk)).columns
            writer.write_table(pa.table([*chunk.columns, *new_columns], schema=schema))
            n_written += len(chunk)


def _repeating(chunk: pa.Table) -> list[str] | bool:
    """Return the columns that repay a dictionary. Trying one on all takes a third of the time."""
    if len(chunk) < _ROWS_SEEN or chunk.num_columns > _MOST_COLUMNS_SEEN:
        return True
    names = []
    for name, column in zip(chunk.schema.names, chunk.slice(0, _ROWS_SEEN).columns, strict=True):
        kind = column.type
        is_simple = pa.types.is_primitive(kind) or kind in (pa.string(), pa.large_string())
        can_be_counted = is_simple and not pa.types.is_float16(kind)
        if not can_be_counted or 2 * len(column.unique()) < _ROWS_SEEN:
            names.append(name)
    return names
