"""A table with what is added to it, and its rows one by one."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

import polars as pl

from closedbh._core.base.arrays import Mask
from closedbh._tables.base import Record, Table


class Extended(NamedTuple):
    """A table with new columns."""

    table: Table
    added: pl.DataFrame  # It has a row for each data row.
    kept: Mask | None = None  # The data rows to write, if not all.
    value_columns: Sequence[int] = ()  # These are known to hold numbers, and no identifiers.

    @property
    def n_rows(self) -> int:
        """How many data rows are written."""
        return len(self.added) if self.kept is None else int(self.kept.sum())

    def rows(self, start: int, n_rows: int) -> "Extended":
        """Return what is added to some consecutive data rows."""
        kept = None if self.kept is None else self.kept[start : start + n_rows]
        return self._replace(added=self.added.slice(start, n_rows), kept=kept)

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        """Yield every row that is to be written, with its new cells."""
        new_cells = self.added.iter_rows()
        are_kept = repeat(True) if self.kept is None else iter(self.kept)
        for kind, cells in self.table.records(typed=typed):
            if kind == "aside":
                yield Record(kind, cells)
            elif kind == "header":
                yield Record(kind, [*cells, *self.added.columns])
            else:
                row = [*cells, *next(new_cells)]
                if next(are_kept):
                    yield Record(kind, row)
