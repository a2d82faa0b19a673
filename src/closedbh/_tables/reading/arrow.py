"""Tables whose columns have types: Parquet files, and Arrow tables in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from closedbh._base.arrays import Ints
from closedbh._tables.base import Block, Record, Table, TableError, within
from closedbh._tables.reading.arrow_cells import as_series, plain_cells

_BLOCK_CELLS = 4_000_000
_LEAST_ROWS = 1000  # in a run, so that each column repays its fixed cost


class ArrowTable(Table):
    def __init__(self, table: pa.Table) -> None:
        super().__init__(table.schema.names, [])
        self._table, self._schema = table, table.schema

    def _runs(self, columns: Sequence[int] | None) -> Iterator[pa.Table]:
        yield self._table if columns is None else self._table.select(columns)

    def _stored_blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        start = 1
        for run in self._runs(columns):
            rows = pl.int_range(start, start + len(run), eager=True)
            yield rows, list(map(as_series, run.columns, run.schema))
            start += len(run)

    def arrow(self, positions: Ints | None = None) -> Iterator[pa.Table]:
        start = 0
        for run in self._runs(None):
            yield run if positions is None else _take(run, within(positions, start, len(run)))
            start += len(run)
            if positions is not None and start > positions.max(initial=-1):
                return

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        yield Record("header", self.names)
        for run in self._runs(None):
            columns = [
                plain_cells(*pair, typed) for pair in zip(run.columns, run.schema, strict=True)
            ]
            for row in zip(*columns, strict=True):
                yield Record("data", row)

    def remarks(self) -> Iterator[str]:
        return iter(())


def _take(run: pa.Table, positions: Ints) -> pa.Table:
    """Arrow cannot gather from views of text, so those become ordinary text first."""
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    if any(kind in views for kind in run.schema.types):
        fields = [field.with_type(views.get(field.type, field.type)) for field in run.schema]
        run = run.cast(pa.schema(fields, run.schema.metadata))
    return run.take(positions)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except pa.ArrowNotImplementedError as error:
        raise TableError(f"it uses a Parquet feature that cannot be read ({error})") from None
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reason = str(error).partition("\n")[0]
        raise TableError(f"the Parquet data is truncated or damaged ({reason})") from None


class ParquetTable(ArrowTable):
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        with _reading(), self._open() as file:
            # The file's own keys, too: an embedded Arrow schema hides them.
            metadata = (file.metadata.metadata or {}) | (file.schema_arrow.metadata or {})
            metadata.pop(b"ARROW:schema", None)
            self._schema = file.schema_arrow.with_metadata(metadata)
            Table.__init__(self, self._schema.names, ["Parquet"])

    def _open(self) -> pq.ParquetFile:
        # Its default limits refuse the footer of a valid file with many columns.
        limits = {"thrift_string_size_limit": 2**31 - 1, "thrift_container_size_limit": 10**8}
        return pq.ParquetFile(pa.OSFile(str(self._path)), pre_buffer=False, **limits)

    def _runs(self, columns: Sequence[int] | None) -> Iterator[pa.Table]:
        by_name = columns is not None and len(set(self.names)) == len(self.names)
        names = [self.names[c] for c in columns or []] if by_name else None
        length = max(_BLOCK_CELLS // max(len(names or self.names), 1), _LEAST_ROWS)
        with _reading(), self._open() as file:
            if file.metadata.num_rows:
                batches = file.iter_batches(length, columns=names)
            else:
                empty = [pa.nulls(0, kind) for kind in self._schema.types]
                batches = [pa.RecordBatch.from_arrays(empty, schema=self._schema)]
            for batch in batches:
                run = pa.Table.from_batches([batch]).replace_schema_metadata(self._schema.metadata)
                yield run if columns is None else run.select(names or columns)
