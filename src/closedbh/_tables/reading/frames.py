"""Tables whose columns have types: Parquet files, and frames in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from closedbh._tables.base import Record, Table, TableError, check_width

_BLOCK_CELLS = 4_000_000


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise TableError(f"the Parquet data is truncated or damaged ({reason})") from None


class FrameTable(Table):
    def __init__(self, frame: pl.LazyFrame) -> None:
        self._frame, self.inferred = frame, []
        with _reading():
            self.names = frame.collect_schema().names()
            check_width(len(self.names))
            self._rows = int(frame.select(pl.len()).collect().item())

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[pl.Series, list[pl.Series]]]:
        length = _BLOCK_CELLS // max(len(columns), 1)
        chosen = self._frame.select(pl.nth(c).alias(str(i)) for i, c in enumerate(columns))
        for start in range(0, max(self._rows, 1), length):
            with _reading():
                block = chosen.slice(start, length).collect()
            yield pl.int_range(start + 1, start + 1 + len(block), eager=True), block.get_columns()

    def records(self) -> Iterator[Record]:
        yield Record("header", self.names)
        for frame in self.frames():
            for row in zip(*map(_plain_cells, frame), strict=True):
                yield Record("data", row)

    def metadata(self) -> dict[str, str]:
        return {}


def _plain_cells(column: pl.Series) -> list[object]:
    """Numbers, booleans and text. Polars spells out the rest, as it keeps every digit."""
    kind = column.dtype
    if kind.is_integer() or kind in (pl.Float64, pl.Boolean, pl.String):
        return column.to_list()
    if kind.is_nested() or kind in (pl.Binary, pl.Duration):
        return [None if cell is None else str(cell) for cell in column.to_list()]
    return column.cast(pl.String).to_list()


class ParquetTable(FrameTable):
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        super().__init__(pl.scan_parquet(self._path, glob=False, hive_partitioning=False))
        self.inferred = ["Parquet"]

    def metadata(self) -> dict[str, str]:
        with _reading(), self._path.open("rb") as file:
            found = pl.read_parquet_metadata(file)
        return {key: value for key, value in found.items() if key != "ARROW:schema"}
