"""Tables whose columns have types: Parquet files, and Arrow tables in memory."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from closedbh._core.base import remarks
from closedbh._core.base.arrays import Ints
from closedbh._core.base.errors import TableError
from closedbh._core.base.threads import read_ahead
from closedbh._tables.base import Record, StoredChunk, Table, within
from closedbh._tables.reading.arrow_cells import as_series, plain_cells, without_views
from closedbh._tables.reading.content import Content, InMemory
from closedbh._tables.reading.pandas_index import named_range, schema_for_some_rows

_CHUNK_CELLS = 4_000_000
_FEWEST_ROWS = 1000  # A chunk has at least so many, so that each column repays its fixed cost.


class ArrowTable(Table):
    """An Arrow table in memory. ``is_text`` says that its strings come from a text file."""

    def __init__(self, table: pa.Table, *, is_text: bool = False) -> None:
        super().__init__(table.schema.names, [])
        self._table = table
        self.is_text = is_text

    def _arrow_chunks(self, columns: Sequence[int] | None) -> Iterator[pa.Table]:
        """Yield chunks of the ascending ``columns``, or of all."""
        yield self._table if columns is None else self._table.select(columns)

    def _stored_chunks(
        self, columns: Sequence[int], picked_columns: Sequence[int]
    ) -> Iterator[StoredChunk]:
        read = sorted({*columns, *picked_columns})
        place = {column: i for i, column in enumerate(read)}
        first_row = 1
        for chunk in self._arrow_chunks(read):
            wanted = chunk.select([place[column] for column in columns])
            yield StoredChunk(
                rows=pl.int_range(first_row, first_row + len(chunk), eager=True),
                cells=list(map(as_series, wanted.columns, wanted.schema)),
                pick=partial(_pick, chunk.select([place[column] for column in picked_columns])),
            )
            first_row += len(chunk)

    def arrow(self, positions: Ints | None = None) -> Iterator[pa.Table]:
        start = 0
        for chunk in self._arrow_chunks(None):
            if positions is None:
                yield chunk
                continue
            yield _take(chunk, within(positions, start, len(chunk)))
            start += len(chunk)
            if start > positions.max(initial=-1):
                return

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        yield Record("header", self.names)
        for chunk in self._arrow_chunks(None):
            pairs = zip(chunk.columns, chunk.schema, strict=True)
            columns = [plain_cells(column, field, typed) for column, field in pairs]
            for row in zip(*columns, strict=True):
                yield Record("data", row)

    def asides(self) -> Iterator[str]:
        return iter(())

    def ordered_categories(self, column: int) -> pl.Series | None:
        dictionaries = []
        for chunk in self._arrow_chunks([column]):
            field = chunk.schema[0]
            is_enum = any(b"_PL_ENUM" in key for key in field.metadata or {})
            if not (pa.types.is_dictionary(field.type) and (field.type.ordered or is_enum)):
                return None
            values = pa.chunked_array(
                [c.dictionary for c in chunk[0].chunks], field.type.value_type
            )
            dictionaries.append(
                _enum_values(field) or as_series(values, field.with_type(values.type)).to_list()
            )
        return pl.Series(list(dict.fromkeys(value for values in dictionaries for value in values)))


def _enum_values(field: pa.Field) -> list[str]:
    """Return the categories of a Polars Enum, which it lists in a field's metadata."""
    if not any(b"_PL_ENUM" in key for key in field.metadata or {}):
        return []
    empty = pl.DataFrame(pa.schema([field]).empty_table())
    kind = empty.dtypes[0]
    return kind.categories.to_list() if isinstance(kind, pl.Enum) else []


def _pick(chunk: pa.Table, positions: Ints) -> list[pl.Series]:
    """Return some rows for a look at them. A column that cannot be spelt out is left empty."""
    picked = _take(chunk, positions)
    columns = []
    for column, field in zip(picked.columns, picked.schema, strict=True):
        try:
            columns.append(as_series(column, field))
        except TableError:
            columns.append(pl.repeat(None, len(positions), dtype=pl.String, eager=True))
    return columns


def _take(chunk: pa.Table, positions: Ints) -> pa.Table:
    """Return some rows."""
    # Given a NumPy array itself, Arrow would first import pandas, which takes longer than the rest.
    buffer = pa.py_buffer(np.ascontiguousarray(positions, np.int64))
    return plain_types(chunk).take(
        pa.Array.from_buffers(pa.int64(), len(positions), [None, buffer])
    )


def plain_types(table: pa.Table) -> pa.Table:
    """Return a table without views of text, from which Arrow can neither gather nor write."""
    if "_view" not in str(table.schema.types):
        return table
    columns = list(map(without_views, table.columns))
    fields = [field.with_type(c.type) for field, c in zip(table.schema, columns, strict=True)]
    return pa.table(columns, schema=pa.schema(fields, table.schema.metadata))


@contextmanager
def _reading() -> Iterator[None]:
    """Turn Arrow's errors into ours."""
    try:
        yield
    except TableError:
        raise
    except pa.ArrowNotImplementedError as error:
        raise TableError(f"it uses a Parquet feature that cannot be read ({error})") from None
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reason = str(error).partition("\n")[0]
        raise TableError(f"the Parquet data is truncated or damaged ({reason})") from None


class ParquetTable(ArrowTable):
    """A Parquet file. An index that pandas has stored as a named range is its last column."""

    def __init__(self, content: Content) -> None:
        self._content = content
        with _reading(), self._open() as file:
            # An embedded Arrow schema hides the file's own keys, so both are kept.
            metadata = (file.metadata.metadata or {}) | (file.schema_arrow.metadata or {})
            metadata.pop(b"ARROW:schema", None)
            self._stored_schema = file.schema_arrow.with_metadata(metadata)
            self._index = named_range(self._stored_schema, file.metadata.num_rows)
            self._schema = schema_for_some_rows(self._stored_schema, self._index)
            Table.__init__(self, self._schema.names, [remarks.routine(remarks.layout("Parquet"))])

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        """Open the file. Arrow reads it by itself, which is quicker than through Python."""
        content = self._content
        # Arrow's default limits refuse the footer of a file with many columns.
        limits = {"thrift_string_size_limit": 2**31 - 1, "thrift_container_size_limit": 10**8}
        if isinstance(content, InMemory):
            source = pa.BufferReader(content.data)
        else:
            source = pa.OSFile(os.fsencode(content.path))
        with content.open(), source:
            yield pq.ParquetFile(
                source, pre_buffer=False, page_checksum_verification=True, **limits
            )

    def _stored_arrow_chunks(self, columns: Sequence[int] | None) -> Iterator[pa.Table]:
        """Yield chunks of the columns that the file really holds."""
        schema = self._stored_schema
        names = None
        if columns is not None and len(set(schema.names)) == len(schema):
            stored_names = schema.names
            names = [stored_names[column] for column in columns]
        n_read = len(schema) if names is None else len(names)
        n_rows = max(_CHUNK_CELLS // max(n_read, 1), _FEWEST_ROWS)

        with _reading(), self._open() as file:
            if file.metadata.num_rows:
                batches = file.iter_batches(n_rows, columns=names)
            else:
                empty = [pa.nulls(0, kind) for kind in schema.types]
                batches = [pa.RecordBatch.from_arrays(empty, schema=schema)]
            for batch in batches:
                chunk = pa.Table.from_batches([batch]).replace_schema_metadata(schema.metadata)
                yield chunk if columns is None else chunk.select(names or columns)

    def _arrow_chunks(self, columns: Sequence[int] | None) -> Iterator[pa.Table]:
        n_stored = len(self._stored_schema)
        stored = None if columns is None else [column for column in columns if column < n_stored]
        wants_index = columns is None or n_stored in columns
        start = 0
        for chunk in read_ahead(self._stored_arrow_chunks(stored)):
            n_rows = len(chunk)
            if self._index is not None and wants_index:
                labels = self._index.labels[start : start + n_rows]
                chunk = chunk.append_column(self._schema[n_stored], pa.array(labels, pa.int64()))
            yield chunk.replace_schema_metadata(self._schema.metadata)
            start += n_rows

    def arrow(self, positions: Ints | None = None) -> Iterator[pa.Table]:
        if positions is None:  # With all the rows, a range that pandas has stored still holds.
            return read_ahead(self._stored_arrow_chunks(None))
        return super().arrow(positions)
