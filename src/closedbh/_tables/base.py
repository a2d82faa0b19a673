"""What every kind of table offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._core.base.arrays import Ints
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark
from closedbh._core.base.spelling import option

if TYPE_CHECKING:
    import pyarrow as pa

MAX_LINE = 10_000_000  # characters
MAX_COLUMNS = 100_000

ROWS_ADVICE = (
    f"If the file holds several blocks, choose one with {option('rows', 'FIRST:LAST')}, header "
    "first"
)


class Record(NamedTuple):
    """A row as it stands. An aside is a title, a comment, a blank row or another table's row."""

    kind: Literal["header", "data", "aside"]
    cells: Sequence[Any]


class Derived(NamedTuple):
    """A column that is not stored as one: a field within others, or part of the file's path."""

    name: str
    sources: tuple[int, ...]
    compute: Callable[..., pl.Series]  # It takes the row numbers and the sources' cells.


class Picking(NamedTuple):
    """A request for more columns, in a few of the rows only.

    ``choose`` takes how many data rows came before a chunk and how many it has, and returns
    ascending positions within the chunk.
    """

    columns: Sequence[int]
    choose: Callable[[int, int], Ints]


class StoredChunk(NamedTuple):
    """A chunk as each kind of table yields it. ``pick`` fetches the picked columns' cells."""

    rows: pl.Series
    cells: list[pl.Series]
    pick: Callable[[Ints], list[pl.Series]]
    remarks: Sequence[Remark] = ()


class Chunk(NamedTuple):
    """Some consecutive data rows."""

    start: int  # How many data rows came before them.
    rows: pl.Series  # Their numbers in the file, for messages.
    cells: dict[int, pl.Series]  # by column
    picked_positions: Ints  # They count from the table's first data row.
    picked: dict[int, pl.Series]
    remarks: Sequence[Remark]


class Table(ABC):
    """Data rows under named columns. The methods may read the file anew each time.

    Attributes
    ----------
    names
        The columns' names as they are stored.
    titles
        What users choose columns by: the names with any headings, and then the derived columns.
    remarks
        What was worked out in opening the table. Each chunk brings what is found later.
    """

    row_names: Sequence[int] = ()  # The columns that are known to name the rows, as an index does.
    row_word = "row"
    needs_header = False  # It has no header, and is to be written with one.
    is_text = False  # Its cells have no types.
    can_hold_blocks = False  # It is a file or sheet of which some rows can be chosen as the table.

    def __init__(
        self, names: list[str], remarks: Sequence[Remark], titles: list[str] | None = None
    ) -> None:
        check_width(len(names))
        self.names = names
        self.titles = list(titles or names)
        self.remarks = tuple(remarks)
        self._derived: dict[int, Derived] = {}
        # What `reading.marks` has found for each column, and under None for the whole file.
        self.decimal_marks: dict[int | None, str | None] = {}

    def derive(self, column: Derived) -> None:
        """Add a column that is computed from the stored ones."""
        self._derived[len(self.titles)] = column
        self.titles.append(column.name)

    def chunks(self, columns: Sequence[int], picking: Picking | None = None) -> Iterator[Chunk]:
        """Yield the data rows with their cells in ``columns``. There is at least one chunk."""
        picked_columns = picking.columns if picking else []
        stored = self._stored_sources(columns)
        stored_picked = self._stored_sources(picked_columns)

        start = 0
        for chunk in self._stored_chunks(stored, stored_picked):
            positions = picking.choose(start, len(chunk.rows)) if picking else np.zeros(0, np.int64)
            picked = {}
            if picked_columns:
                picked = dict(zip(stored_picked, chunk.pick(positions), strict=True))
                picked = self._with_derived(picked_columns, chunk.rows.gather(positions), picked)
            cells = dict(zip(stored, chunk.cells, strict=True))
            yield Chunk(
                start=start,
                rows=chunk.rows,
                cells=self._with_derived(columns, chunk.rows, cells),
                picked_positions=start + positions,
                picked=picked,
                remarks=chunk.remarks,
            )
            start += len(chunk.rows)

    def cells_at(self, positions: Ints, columns: Sequence[int]) -> dict[int, pl.Series]:
        """Return the cells of some data rows, in the order of those ``positions`` that exist."""
        ascending, places = np.unique(positions, return_inverse=True)
        picking = Picking(columns, lambda start, length: within(ascending, start, length))
        picks = []
        for chunk in self.chunks([], picking):
            picks.append(chunk.picked)
            if chunk.start + len(chunk.rows) > ascending.max(initial=-1):
                break
        cells = {column: pl.concat([picked[column] for picked in picks]) for column in columns}
        return {c: found.gather(places[places < len(found)]) for c, found in cells.items()}

    def whole_columns(
        self, columns: Sequence[int], convert: Callable[[int, pl.Series], NDArray[Any]]
    ) -> dict[int, NDArray[Any]]:
        """Return columns as arrays. ``convert`` takes a column's number and some of its cells."""
        parts: dict[int, list[NDArray[Any]]] = {column: [] for column in columns}
        if not parts:
            return {}
        for chunk in self.chunks(list(parts)):
            for column, column_parts in parts.items():
                column_parts.append(convert(column, chunk.cells[column]))
        return {column: np.concatenate(parts.pop(column)) for column in list(parts)}

    def first_cells(self, columns: Sequence[int], n_rows: int) -> dict[int, pl.Series]:
        """Return the cells of the first data rows, or of all if there are fewer."""
        chunks = []
        for chunk in self.chunks(columns):
            chunks.append(chunk.cells)
            if chunk.start + len(chunk.rows) >= n_rows:
                break
        return {c: pl.concat([cells[c] for cells in chunks]).head(n_rows) for c in columns}

    def _stored_sources(self, columns: Sequence[int]) -> list[int]:
        """Return the stored columns that are needed for ``columns``, in ascending order."""
        sources: set[int] = set()
        for column in columns:
            sources.update(self._derived[column].sources if column in self._derived else [column])
        return sorted(sources)

    def _with_derived(
        self, columns: Sequence[int], rows: pl.Series, stored: dict[int, pl.Series]
    ) -> dict[int, pl.Series]:
        """Return the stored cells together with those of the derived ones among ``columns``."""
        cells = dict(stored)
        for column in self._derived.keys() & columns:
            derived = self._derived[column]
            cells[column] = derived.compute(rows, *(stored[source] for source in derived.sources))
        return cells

    @abstractmethod
    def _stored_chunks(
        self, columns: Sequence[int], picked_columns: Sequence[int]
    ) -> Iterator[StoredChunk]:
        """Do `chunks` for distinct, ascending columns that are stored."""

    @abstractmethod
    def records(self, *, typed: bool = False) -> Iterator[Record]:
        """Yield every row, for writing as text, or with the types that a sheet has."""

    @abstractmethod
    def arrow(self, positions: Ints | None = None) -> Iterator["pa.Table"]:
        """Yield at least one chunk of whole data rows: all, or those at ascending ``positions``."""

    def asides(self) -> Iterator[str]:
        """Yield the titles and comments, which Parquet has no rows for, some lines at a time."""
        for kind, cells in self.records():
            if kind == "aside":
                yield "\t".join("" if cell is None else str(cell) for cell in cells)

    def ordered_categories(self, column: int) -> pl.Series | None:
        """Return a column's categories in their order, if the table gives them one."""
        return None

    def check_calculated(self, columns: Sequence[int]) -> None:  # noqa: B027
        """Refuse formulas without a result in columns that the answer depends on."""


def check_width(n_columns: int) -> None:
    """Refuse a table with too many columns."""
    if n_columns > MAX_COLUMNS:
        raise TableError(f"it has {n_columns:,} columns; the limit is {MAX_COLUMNS:,}")


def distinct_names(names: Sequence[str]) -> list[str]:
    """Return the names with a number after each repeat."""
    last_number: dict[str, int] = {}
    for name in names:
        unique = name
        while unique in last_number:
            last_number[name] += 1
            unique = f"{name}_{last_number[name]}"
        last_number[unique] = 1
    return list(last_number)


def within(positions: Ints, start: int, length: int) -> Ints:
    """Return those of the ascending ``positions`` that lie in a chunk, counted from its start."""
    first, last = positions.searchsorted([start, start + length])
    return positions[first:last] - start
