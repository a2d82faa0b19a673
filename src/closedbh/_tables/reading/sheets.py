"""The table on one sheet of a workbook."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from closedbh._base.arrays import Ints
from closedbh._tables.base import Block, Options, Record, Table, TableError, distinct_names
from closedbh._tables.names.columns import matches
from closedbh._tables.reading import headers
from closedbh._tables.reading.comments import MARK, comment_flags
from closedbh._tables.reading.workbooks import Cells, Uncalculated, check_extent, read_workbook

if TYPE_CHECKING:
    import pyarrow as pa


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell)


class _Sheet:
    """Sparse cells as rows. White space beyond the last real row and column is no content."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        last = {
            i: max((j for j, cell in row.items() if _text(cell).strip()), default=-1)
            for i, row in cells.items()
        }
        self.ends = {i: j + 1 for i, j in sorted(last.items()) if j >= 0}  # of rows with content
        self.height = max(self.ends, default=-1) + 1
        self.width = max(self.ends.values(), default=0)

    def cell(self, i: int, j: int) -> Any:
        return self._cells.get(i, {}).get(j)

    def row(self, i: int, width: int) -> list[Any]:
        return list(map(self._cells.get(i, {}).get, range(width)))

    def texts(self, rows: Sequence[int], width: int) -> list[list[str]]:
        return [list(map(_text, self.row(i, width))) for i in rows]

    def is_marked(self, i: int) -> bool:
        return _text(self.cell(i, 0)).startswith(MARK)

    def header(self, options: Options) -> int | None:
        rows = list(self.ends)
        start = next((at for at, i in enumerate(rows) if not self.is_marked(i)), 0)
        rows = rows[max(start - headers.SAMPLE_ROWS, 0) : start + headers.SAMPLE_ROWS]
        at = headers.find_header(self.texts(rows, self.width), options)
        return None if at is None else rows[at]

    def has_tests(self, options: Options) -> bool:
        at = self.header(options)
        return at is not None and bool(matches(self.texts([at], self.width)[0], options))


def _choose(sheets: dict[str, _Sheet], options: Options) -> str:
    filled = [title for title, sheet in sheets.items() if sheet.height]
    if not filled:
        raise TableError("it is empty")
    fitting = filled if len(filled) == 1 else [t for t in filled if sheets[t].has_tests(options)]
    if len(fitting) != 1:
        raise TableError(f"choose a sheet with --sheet. The sheets are {filled}")
    return fitting[0]


class SheetTable(Table):
    def __init__(self, path: Path, options: Options) -> None:
        kind, cells = read_workbook(path, options.sheet)
        sheets = {title: _Sheet(some) for title, some in cells.items()}
        title = _choose(sheets, options)
        self._sheet, self._options = (sheet := sheets[title]), options
        check_extent(title, sheet.height, sheet.width, sum(map(len, cells[title].values())))
        self._header, titles = self._find_header()
        at, self.needs_header = self._header, self._header is None and not options.headerless
        rows = [i for i in sheet.ends if at is None or i > at]
        end = None if at is None else self._find_end(at, rows)
        rows = [i for i in rows if end is None or i <= end[0]]
        width = max(sheet.ends[i] for i in sheet.ends if end is None or i <= end[0])
        marked = [i for i in rows if sheet.is_marked(i)]
        flags = comment_flags(sheet.texts(marked, width), width)
        comments = {i for i, flag in zip(marked, flags, strict=True) if flag}
        self._data = [i for i in rows if i not in comments]
        super().__init__(
            headers.default_names(width, options) if at is None else sheet.texts([at], width)[0],
            [f"{kind} sheet {title!r}", "no header" if at is None else f"header in row {at + 1}"],
            titles and titles[:width],
        )
        if titles:
            self.infer("headings in the row above")
        if kind != "xlsx":
            self.infer("error cells such as #DIV/0! read as empty")
        if end is not None:
            remark, self.warnings = headers.describe_end(f"row {end[0] + 1}", end[1], options)
            self.infer(remark)

    def _find_header(self) -> tuple[int | None, list[str] | None]:
        """Its row, and the names with their headings if it has two."""
        sheet, at = self._sheet, self._sheet.header(self._options)
        if at is None:
            return None, None
        above, header, below = sheet.texts(range(at - 1, at + 2), sheet.width)
        if headers.continues_below(header, below, self._options):
            return at + 1, headers.titles_under(header, below, surely=True)
        return at, headers.titles_under(above, header, surely=False)

    def _find_end(self, at: int, rows: list[int]) -> tuple[int, list[str]] | None:
        """The table's last row and the next one's header, if another table follows."""
        sheet = self._sheet
        header = sheet.texts([at], sheet.width)[0]
        for i in range(1, len(rows)):
            if rows[i] > rows[i - 1] + 1:
                ahead = sheet.texts(rows[i : i + headers.LOOKAHEAD], sheet.width)
                if found := headers.another_table(ahead, header, self._options):
                    return rows[i - 1], found
        return None

    def check_calculated(self, columns: Sequence[int]) -> None:
        for column in columns:
            for i in self._data:
                if isinstance(cell := self._sheet.cell(i, column), Uncalculated):
                    raise TableError(
                        f"row {i + 1}, column {self.titles[column]!r}: the formula {cell:.80} was "
                        "never calculated; open the workbook in a spreadsheet program, "
                        "recalculate it and save it"
                    )

    def _columns(self, rows: list[int], columns: Sequence[int]) -> list[pl.Series]:
        return [_series([self._sheet.cell(i, j) for i in rows]) for j in columns]

    def _stored_blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        yield pl.Series(self._data, dtype=pl.Int64) + 1, self._columns(self._data, columns)

    def arrow(self, positions: Ints | None = None) -> Iterator["pa.Table"]:
        import pyarrow as pa

        columns = [cells.to_arrow() for cells in self._columns(self._data, range(len(self.names)))]
        table = pa.table(columns, distinct_names(self.names))
        yield table if positions is None else table.take(positions)

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        if self.needs_header:
            yield Record("header", self.names)
        data, sheet = set(self._data), self._sheet
        for i in range(sheet.height):
            row = sheet.row(i, max(len(self.names), sheet.ends.get(i, 0)))
            yield Record("header" if i == self._header else "data" if i in data else "remark", row)


def _series(cells: list[Any]) -> pl.Series:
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
