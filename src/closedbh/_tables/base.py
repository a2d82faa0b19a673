"""What every kind of table offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import polars as pl

from closedbh._base.arrays import Ints

if TYPE_CHECKING:
    import pyarrow as pa

MAX_LINE = 10_000_000  # characters
MAX_COLUMNS = 100_000

Block = tuple[pl.Series, list[pl.Series]]  # some data rows' numbers in the file, and their cells


class TableError(Exception):
    """Something is wrong with a table. `open_table` adds which one."""


class Options(NamedTuple):
    """What the user has said about the table."""

    columns: tuple[str, ...] = ()  # those with the values: names, numbers or patterns
    sheet: str | None = None
    encoding: str | None = None
    evalues: bool = False
    headerless: bool = False


class Record(NamedTuple):
    """A row as it stands. A remark is a title, a comment, a blank row or another table's row."""

    kind: Literal["header", "data", "remark"]
    cells: Sequence[Any]


class Derived(NamedTuple):
    """A column that is not stored as one: a field within others, or part of the file's path."""

    name: str
    sources: tuple[int, ...]
    compute: Callable[..., pl.Series]  # from the row numbers and the sources' cells


class Table(ABC):
    """Data rows under named columns. The methods may read the file anew each time."""

    row_word = "row"
    needs_header = False  # it has none, and is to be written with one

    def __init__(self, names: list[str], inferred: list[str], titles: list[str] | None = None):
        check_width(len(names))
        self.names = names  # as stored
        self.titles = list(titles or names)  # as chosen by: with any heading, then derived ones
        self.inferred = inferred  # what was worked out about the layout, for the summary
        self.warnings: list[str] = []
        self._derived: dict[int, Derived] = {}

    def infer(self, *remarks: str) -> None:
        self.inferred += [remark for remark in remarks if remark not in self.inferred]

    def derive(self, column: Derived) -> None:
        self._derived[len(self.titles)] = column
        self.titles.append(column.name)

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        """Runs of data rows, with their cells in ``columns``. There is at least one run."""
        derived = self._derived
        stored = sorted({s for c in columns for s in (derived[c].sources if c in derived else [c])})
        for rows, found in self._stored_blocks(stored):
            cells = dict(zip(stored, found, strict=True))
            for c in derived.keys() & columns:
                cells[c] = derived[c].compute(rows, *(cells[s] for s in derived[c].sources))
            yield rows, [cells[c] for c in columns]

    @abstractmethod
    def _stored_blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        """`blocks` for distinct, ascending columns that are stored."""

    @abstractmethod
    def records(self, *, typed: bool = False) -> Iterator[Record]:
        """Every row, for writing as text, or with the types that a sheet has."""

    @abstractmethod
    def arrow(self, positions: Ints | None = None) -> Iterator["pa.Table"]:
        """Runs of whole data rows: all, or those at the ascending ``positions``. At least one."""

    def remarks(self) -> Iterator[str]:
        """The titles and comments, which Parquet has no rows for, in runs of lines."""
        for kind, cells in self.records():
            if kind == "remark":
                yield "\t".join("" if cell is None else str(cell) for cell in cells)

    def check_calculated(self, columns: Sequence[int]) -> None:  # noqa: B027
        """Refuse formulas without a result in columns that the answer depends on."""


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise TableError(f"it has {columns:,} columns; the limit is {MAX_COLUMNS:,}")


def distinct_names(names: Sequence[str]) -> list[str]:
    """A repeated name gets a number."""
    taken: dict[str, int] = {}  # with the last number tried for each
    for name in names:
        unique = name
        while unique in taken:
            taken[name] += 1
            unique = f"{name}_{taken[name]}"
        taken[unique] = 1
    return list(taken)


def within(positions: Ints, start: int, length: int) -> Ints:
    """Those of the ascending ``positions`` that lie in a run, counted from its start."""
    first, last = positions.searchsorted([start, start + length])
    return positions[first:last] - start
