"""Write a table as Parquet, with its columns' types and its metadata as they were."""

from itertools import chain
from typing import IO

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from closedbh._tables.base import Table


def write_parquet(table: Table, added: pl.DataFrame, file: IO[bytes]) -> None:
    more, runs, done = added.to_arrow(), table.arrow(), 0
    first = next(runs)
    metadata = dict(first.schema.metadata or {})
    if (remarks := "\n".join(table.remarks())).strip():
        metadata[b"closedbh:remarks"] = remarks.encode()
    schema = pa.schema([*first.schema, *more.schema], metadata or None)
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for run in chain([first], runs):
            writer.write_table(pa.table([*run.columns, *more.slice(done, len(run))], schema=schema))
            done += len(run)
