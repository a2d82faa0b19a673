"""What every kind of table offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import polars as pl

MAX_LINE = 10_000_000  # characters
MAX_COLUMNS = 100_000


class TableError(Exception):
    """Something is wrong with a table. `open_table` adds which one."""


class Options(NamedTuple):
    """What the user has said about the table."""

    column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    evalues: bool = False


class Record(NamedTuple):
    """A row as it stands. A remark is a title, a comment or a blank row."""

    kind: Literal["header", "data", "remark"]
    cells: Sequence[Any]


class Table(ABC):
    """Data rows under named columns. The methods may read the file anew each time."""

    names: list[str]
    inferred: list[str]  # what was worked out about the layout, for the summary
    row_word = "row"
    has_header = True

    @abstractmethod
    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[pl.Series, list[pl.Series]]]:
        """Runs of data rows: their numbers in the file, and their cells in ``columns``."""

    @abstractmethod
    def records(self) -> Iterator[Record]:
        """Every row, for writing the table in another format."""

    def remarks(self) -> Iterator[Record]:
        return (record for record in self.records() if record.kind == "remark")

    def metadata(self) -> dict[str, str]:
        """What a Parquet copy has to keep beside the data rows."""
        remarks = (record.cells for record in self.remarks())
        text = "\n".join("\t".join("" if c is None else str(c) for c in row) for row in remarks)
        return {"closedbh:remarks": text} if text.strip() else {}

    def frames(self) -> Iterator[pl.DataFrame]:
        """The data rows in full. A repeated column name gets a number."""
        names: dict[str, None] = {}
        for name in self.names:
            unique, copy = name, 1
            while unique in names:
                unique, copy = f"{name}_{copy + 1}", copy + 1
            names[unique] = None
        for _, cells in self.blocks(range(len(names))):
            yield pl.DataFrame(dict(zip(names, cells, strict=True)))


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise TableError(f"it has {columns:,} columns; the limit is {MAX_COLUMNS:,}")
