"""Write a table as Parquet, with its columns' types and its metadata as they were."""

from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from closedbh._tables.reading.arrow import plain_types
from closedbh._tables.writing.rows import Extended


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
    with pq.ParquetWriter(file, schema, compression="zstd", write_page_checksum=True) as writer:
        for chunk in chain([first], chunks):
            new_columns = added.slice(n_written, len(chunk)).columns
            writer.write_table(pa.table([*chunk.columns, *new_columns], schema=schema))
            n_written += len(chunk)
