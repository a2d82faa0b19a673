"""The cells of an Arrow column as numbers and text, with every digit."""

import re
from decimal import Decimal
from typing import Any

import polars as pl
import pyarrow as pa

from closedbh._core.base.errors import TableError

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# These are the first day of the year 1 and the end of the year 9999, counted from 1970.
_FIRST_DAY = -719_162
_LAST_DAY = 2_932_897
_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)?")


def _extension(field: pa.Field) -> str:
    """Return the name of a column's extension type, whether or not this process knows it."""
    unknown = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    return str(getattr(field.type, "extension_name", unknown))


def _through_pandas(column: pa.ChunkedArray, field: pa.Field) -> pl.Series:
    """Return a column of one of pandas' own types as text.

    A period is stored as a count that only pandas can turn into a date.
    """
    try:
        import pandas as pd

        pa.array(pd.Series([], dtype="period[D]"))  # makes pandas register its types with Arrow
    except ImportError:
        raise TableError(
            f"column {field.name!r} is of type {_extension(field)}, which needs pandas to be "
            "spelt out; install pandas, or write Parquet"
        ) from None
    table = pa.table([column], schema=pa.schema([field]))
    buffer = pa.BufferOutputStream()
    with pa.ipc.new_stream(buffer, table.schema) as stream:
        stream.write_table(table)
    cells = pa.ipc.open_stream(buffer.getvalue()).read_all()[0].to_pandas()
    return pl.Series([None if pd.isna(cell) else str(cell) for cell in cells], dtype=pl.String)


def _at_offset(column: pa.ChunkedArray, sign: str, hours: str, minutes: str) -> pl.Series:
    """Return times at a fixed offset from UTC as text.

    Neither Polars nor older versions of Arrow take such an offset as a time zone.
    """
    import pyarrow.compute as pc

    shift = pa.scalar(int(sign + "60") * (60 * int(hours) + int(minutes)), pa.duration("s"))
    local = pc.add_checked(column.cast(pa.timestamp(column.type.unit)), shift)
    return pl.Series(local.cast(pa.string())) + (sign + hours + minutes)


def _is_beyond_calendar(column: pa.ChunkedArray) -> bool:
    """Return whether a column has a date or a duration that Polars and Python cannot spell out.

    Databases store the largest date for "never", and Polars panics on it.
    """
    kind = column.type
    if pa.types.is_date32(kind):
        counts = column.cast(pa.int32())
        per_day = 1
    elif pa.types.is_timestamp(kind) or pa.types.is_duration(kind) or pa.types.is_date64(kind):
        counts = column.cast(pa.int64())
        per_day = 86_400 * _PER_SECOND[getattr(kind, "unit", "ms")]
    else:
        return False
    days = counts.drop_null().to_numpy() / per_day
    return bool(((days < _FIRST_DAY) | (days > _LAST_DAY)).any())


def _through_numpy(column: pa.ChunkedArray) -> pl.Series:
    """Return dates or durations as text, in any range. Times with a zone are given in UTC."""
    kind = column.type
    suffix = "Z" if getattr(kind, "tz", None) else ""
    text = pl.Series(list(map(str, column.to_numpy())), dtype=pl.String) + suffix
    return text.set(pl.Series(column.is_null()), None)


def _plain_type(kind: pa.DataType) -> pa.DataType:
    """Return a type with ordinary text in place of views of text, at any depth."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _plain_type(kind.value_type), kind.ordered)
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.large_list(_plain_type(kind.value_type))
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(_plain_type(kind.value_type), kind.list_size)
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_plain_type(field.type)) for field in kind])
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return kind if isinstance(kind, pa.BaseExtensionType) else views.get(kind, kind)


def without_views(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column with ordinary text in place of the views that Polars exports."""
    return column.cast(_plain_type(column.type)) if "_view" in str(column.type) else column


def as_series(column: pa.ChunkedArray, field: pa.Field) -> pl.Series:
    """Return a column in Polars. A type that Polars lacks becomes text."""
    kind = field.type
    try:
        if _extension(field).startswith("pandas."):
            return _through_pandas(column, field)
        if _extension(field) == "arrow.uuid" or pa.types.is_nested(
            getattr(kind, "storage_type", kind)
        ):
            cells = [None if cell is None else str(cell) for cell in column.to_pylist()]
            return pl.Series(cells, dtype=pl.String)
        if _is_beyond_calendar(column):
            return _through_numpy(column)

        offset = _OFFSET.fullmatch(getattr(kind, "tz", None) or "")
        if isinstance(kind, pa.BaseExtensionType):
            column = pa.chunked_array([chunk.storage for chunk in column.chunks], kind.storage_type)
        elif pa.types.is_dictionary(kind):
            column = without_views(column).cast(_plain_type(kind.value_type))
            return as_series(column, field.with_type(column.type))
        elif pa.types.is_float16(kind):
            column = column.cast(pa.float32())
        elif pa.types.is_decimal(kind) and not pa.types.is_decimal128(kind):
            column = column.cast(pa.string())
        elif offset:
            return _at_offset(column, *offset.groups("00"))
        return pl.Series(column).alias("")  # Polars takes a name such as ^a$ for a pattern.
    except (pa.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0]
        raise TableError(
            f"column {field.name!r} is of type {kind}, which cannot be spelt out ({reason}); "
            "write Parquet to keep it as it is"
        ) from None


def _number_if_exact(text: str | None) -> float | str | None:
    """Return a decimal as a number, or as text if it has more than a sheet's 15 digits."""
    return float(text) if text and Decimal(f"{float(text):.15g}") == Decimal(text) else text


def plain_cells(column: pa.ChunkedArray, field: pa.Field, typed: bool) -> list[Any]:
    """Return numbers, booleans and text; if ``typed``, also the dates that a sheet holds."""
    cells = as_series(column, field)
    kind = cells.dtype
    if typed and (kind == pl.Float32 or pa.types.is_decimal(field.type)):
        return list(map(_number_if_exact, cells.cast(pl.String)))
    if kind.is_integer() or kind in (pl.Float64, pl.Boolean, pl.String):
        return cells.to_list()
    if kind in (pl.Binary, pl.Duration):
        return [None if cell is None else str(cell) for cell in cells.to_list()]

    if typed and kind == pl.Date and cells.dt.year().is_between(1900, 9999).all():
        return cells.to_list()
    is_local = kind == pl.Time or (isinstance(kind, pl.Datetime) and kind.time_zone is None)
    if typed and is_local and (cells.dt.nanosecond() % 1_000_000 == 0).all():
        return cells.to_list()
    return cells.cast(pl.String).to_list()
