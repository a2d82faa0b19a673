"""The table on one sheet of a workbook."""

import datetime
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import polars as pl

from closedbh._core.base.arrays import Ints
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, layout, routine
from closedbh._core.base.spelling import option
from closedbh._tables.base import Record, StoredChunk, Table, distinct_names
from closedbh._tables.names.columns import matches
from closedbh._tables.options import Options
from closedbh._tables.reading import headers
from closedbh._tables.reading.comments import MARK, comment_flags
from closedbh._tables.reading.content import Content
from closedbh._tables.reading.workbooks import (
    ABOUT,
    Cells,
    Uncalculated,
    check_extent,
    read_workbook,
)

if TYPE_CHECKING:
    import pyarrow as pa


class EmptySheet(TableError):
    """The chosen sheets hold nothing."""


def _text(cell: Any) -> str:
    """Return a cell as text."""
    return "" if cell is None else str(cell)


class _Sheet:
    """Sparse cells as rows. White space beyond the last real row and column is no content."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self.n_filled = sum(map(len, cells.values()))
        self.ends: dict[int, int] = {}  # How many cells each row with content has.
        for i, row in sorted(cells.items()):
            with_content = [j for j, cell in row.items() if _text(cell).strip()]
            if with_content:
                self.ends[i] = max(with_content) + 1
        self.height = max(self.ends, default=-1) + 1
        self.width = max(self.ends.values(), default=0)

    def cell(self, i: int, j: int) -> Any:
        """Return one cell, which is None if it is empty."""
        return self._cells.get(i, {}).get(j)

    def row(self, i: int, width: int) -> list[Any]:
        """Return the first cells of a row."""
        return list(map(self._cells.get(i, {}).get, range(width)))

    def texts(self, rows: Sequence[int], width: int) -> list[list[str]]:
        """Return the first cells of some rows as text."""
        return [list(map(_text, self.row(i, width))) for i in rows]

    def is_marked(self, i: int) -> bool:
        """Return whether a row starts like a comment."""
        return _text(self.cell(i, 0)).startswith(MARK)

    def rows_in_range(self, options: Options) -> list[int]:
        """Return the rows with content, within any that the user has chosen."""
        if options.rows is None:
            return list(self.ends)
        return [i for i in self.ends if options.rows.first <= i + 1 <= options.rows.last]

    def header(self, options: Options) -> int | None:
        """Return the row of the header, if there is one."""
        rows = self.rows_in_range(options)
        start = next((place for place, i in enumerate(rows) if not self.is_marked(i)), 0)
        rows = rows[max(start - headers.SAMPLE_ROWS, 0) : start + headers.SAMPLE_ROWS]
        place = headers.find_header(self.texts(rows, self.width), options)
        return None if place is None else rows[place]

    def has_tests(self, options: Options) -> bool:
        """Return whether the header names the wanted column."""
        header = self.header(options)
        return header is not None and bool(matches(self.texts([header], self.width)[0], options))


def _choose(sheets: dict[str, _Sheet], options: Options) -> str:
    """Return the title of the only sheet that has content, or else the only one with tests."""
    filled = [title for title, sheet in sheets.items() if sheet.height]
    if not filled:
        raise EmptySheet("it is empty")
    if len(filled) > 1 and filled[-1] == ABOUT:
        filled.pop()
    fitting = filled if len(filled) == 1 else [t for t in filled if sheets[t].has_tests(options)]
    if len(fitting) != 1:
        raise TableError(
            f"choose a sheet with {option('sheet')}, or all with {option('sheet', '*')}. The "
            f"sheets are {filled}"
        )
    return fitting[0]


class SheetTable(Table):
    """A table on a sheet, which is held in memory."""

    can_hold_blocks = True

    def __init__(self, content: Content, options: Options) -> None:
        workbook = read_workbook(content, options.sheet)
        sheets = {title: _Sheet(cells) for title, cells in workbook.sheets.items()}
        title = _choose(sheets, options)
        sheet = sheets[title]
        check_extent(title, sheet.height, sheet.width, sheet.n_filled)
        self._sheet = sheet
        self._options = options

        # Find the table's rows: from its header to where another table begins.
        rows = sheet.rows_in_range(options)
        if not rows:
            raise TableError(f"it has nothing in those {option('rows')}")
        self._first_row = 0 if options.rows is None else rows[0]
        self._header, titles = self._find_header(rows)
        self.needs_header = self._header is None and options.header
        last_row, remarks_on_end = self._find_end(rows)
        rows = [i for i in rows if i <= last_row]
        width = max(sheet.ends[i] for i in rows)
        self._data = self._data_rows(rows, width)

        phrases = [f"{workbook.format_name} sheet {title!r}"]
        if self._header is None:
            names = headers.default_names(width, options)
            phrases.append("no header")
        else:
            names = sheet.texts([self._header], width)[0]
            phrases.append(f"header in row {self._header + 1}")
        if titles:
            titles = titles[:width]
            phrases.append("headings in the row above")
        if workbook.format_name != "xlsx":
            remarks_on_end.append(layout("error cells such as #DIV/0! read as empty"))
        super().__init__(names, [*map(routine, map(layout, phrases)), *remarks_on_end], titles)

    def _data_rows(self, rows: list[int], width: int) -> list[int]:
        """Return those of ``rows`` that are below the header and are no comments."""
        rows = [i for i in rows if self._header is None or i > self._header]
        marked = [i for i in rows if self._sheet.is_marked(i)]
        flags = comment_flags(self._sheet.texts(marked, width), width)
        comments = {i for i, is_comment in zip(marked, flags, strict=True) if is_comment}
        return [i for i in rows if i not in comments]

    def _find_header(self, rows: list[int]) -> tuple[int | None, list[str] | None]:
        """Return the header's last row, and the names with their headings if it has two."""
        sheet = self._sheet
        row = sheet.header(self._options)
        if row is None:
            return None, None
        above, header, below = sheet.texts(range(row - 1, row + 2), sheet.width)
        if row < rows[-1] and headers.continues_below(header, below, self._options):
            return row + 1, headers.titles_under(header, below, surely=True)
        if row == rows[0]:
            return row, None
        return row, headers.titles_under(above, header, surely=False)

    def _find_end(self, rows: list[int]) -> tuple[int, list[Remark]]:
        """Return the table's last row, with remarks if another table follows it."""
        if self._header is None or self._options.rows is not None:
            return rows[-1], []
        sheet = self._sheet
        header = sheet.texts([self._header], sheet.width)[0]
        below = [i for i in rows if i > self._header]
        for place in range(1, len(below)):
            previous = below[place - 1]
            if below[place] > previous + 1:
                ahead = sheet.texts(below[place : place + headers.LOOKAHEAD], sheet.width)
                next_header = headers.another_table(ahead, header, self._options)
                if next_header:
                    end = f"row {previous + 1}"
                    return previous, headers.describe_end(end, next_header, self._options)
        return rows[-1], []

    def check_calculated(self, columns: Sequence[int]) -> None:
        for column in columns:
            for i in self._data:
                cell = self._sheet.cell(i, column)
                if isinstance(cell, Uncalculated):
                    raise TableError(
                        f"row {i + 1}, column {self.titles[column]!r}: the formula {cell:.80} was "
                        "never calculated; open the workbook in a spreadsheet program, "
                        "recalculate it and save it"
                    )

    def _columns(self, columns: Sequence[int]) -> list[pl.Series]:
        """Return the data rows' cells in ``columns``."""
        return [_series([self._sheet.cell(i, j) for i in self._data]) for j in columns]

    def _stored_chunks(
        self, columns: Sequence[int], picked_columns: Sequence[int]
    ) -> Iterator[StoredChunk]:
        yield StoredChunk(
            rows=pl.Series(self._data, dtype=pl.Int64) + 1,
            cells=self._columns(columns),
            pick=lambda positions: [c.gather(positions) for c in self._columns(picked_columns)],
        )

    def arrow(self, positions: Ints | None = None) -> Iterator["pa.Table"]:
        import pyarrow as pa

        columns = [cells.to_arrow() for cells in self._columns(range(len(self.names)))]
        table = pa.table(columns, distinct_names(self.names))
        yield table if positions is None else table.take(positions)

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        data = set(self._data)
        for i in range(self._sheet.height):
            if self.needs_header and i == self._first_row:
                yield Record("header", self.names)
            row = self._sheet.row(i, max(len(self.names), self._sheet.ends.get(i, 0)))
            if i == self._header:
                yield Record("header", row)
            else:
                yield Record("data" if i in data else "aside", row)


def _series(cells: list[Any]) -> pl.Series:
    """Return a column's cells in the type that they share, or else as text."""
    kinds = {type(cell) for cell in cells} - {type(None)}
    if kinds == {int} and all(abs(cell or 0) < 2**63 for cell in cells):
        return pl.Series(cells, dtype=pl.Int64)
    if kinds and kinds <= {int, float}:
        return pl.Series(
            [None if cell is None else float(cell) for cell in cells], dtype=pl.Float64
        )
    if kinds in ({bool}, {datetime.datetime}, {datetime.date}):
        return pl.Series(cells)
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
