"""A sheet of an xlsx workbook: reading its values, and writing values to a new one."""

import datetime
import math
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import polars as pl

from closedbh._tables.base import Options, Record, Table, TableError
from closedbh._tables.reading.cells import ERROR_CELL
from closedbh._tables.reading.layout import SAMPLE_ROWS, default_names, find_header
from closedbh._tables.selection.names import matches

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT = 1_048_576, 16_384, 32_767

Grid = list[list[Any]]


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell)


def _sheets(path: Path, wanted: str | None, *, results: bool) -> dict[str, Grid]:
    """The cells by sheet, with formulas as their text or else as their stored results."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=results)
            sheets = book.worksheets
            titles = [sheet.title for sheet in sheets]
            if wanted in titles:
                sheets = [book[wanted]]
            elif wanted is not None:
                if not (wanted.isdecimal() and 1 <= int(wanted) <= len(sheets)):
                    raise TableError(f"no sheet is called {wanted!r}. The sheets are {titles}")
                sheets = [sheets[int(wanted) - 1]]
            for sheet in sheets:
                sheet.reset_dimensions()  # the stored size is often wrong
            return {sheet.title: [list(row) for row in sheet.values] for sheet in sheets}
    except TableError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise TableError(
            f"it is a truncated or damaged workbook, or a zip archive to unpack first ({error})"
        ) from None


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else "Formula" in type(cell).__name__


def _trimmed(grid: Grid) -> Grid:
    """Rows of one length, without the empty rows and columns at the end."""
    lengths = [
        max((i + 1 for i, cell in enumerate(row) if cell is not None), default=0) for row in grid
    ]
    width, height = (
        max(lengths, default=0),
        max((i + 1 for i, n in enumerate(lengths) if n), default=0),
    )
    return [row[:width] + [None] * (width - len(row)) for row in grid[:height]]


def _header(grid: Grid, options: Options) -> int | None:
    start = next((i for i, row in enumerate(grid) if _holds_data(row)), 0)
    return find_header([list(map(_text, row)) for row in grid[: start + SAMPLE_ROWS]], options)


def _choose(sheets: dict[str, Grid], options: Options) -> str:
    filled = [title for title, grid in sheets.items() if grid]
    if not filled:
        raise TableError("it is empty")
    if len(filled) == 1:
        return filled[0]
    headers = {title: _header(sheets[title], options) for title in filled}
    fitting = [
        t
        for t, at in headers.items()
        if at is not None and matches(list(map(_text, sheets[t][at])), options)
    ]
    if len(fitting) != 1:
        raise TableError(f"choose a sheet with --sheet. The sheets are {filled}")
    return fitting[0]


class ExcelTable(Table):
    def __init__(self, path: Path, options: Options) -> None:
        sheets = {t: _trimmed(g) for t, g in _sheets(path, options.sheet, results=False).items()}
        title = _choose(sheets, options)
        self._grid = grid = sheets[title]
        if any(_is_formula(cell) for row in grid for cell in row):
            # A formula that was never calculated stays as text, so it cannot pass for missing.
            for row, results in zip(grid, _sheets(path, title, results=True)[title], strict=False):
                for i, result in enumerate(results[: len(row)]):
                    row[i] = row[i] if result is None else result
        self._header = at = _header(grid, options)
        self.has_header = at is not None
        self.names = (
            default_names(len(grid[0]), options) if at is None else list(map(_text, grid[at]))
        )
        self._data = [
            i for i in range(0 if at is None else at + 1, len(grid)) if _holds_data(grid[i])
        ]
        self.inferred = [
            f"xlsx sheet {title!r}",
            "no header" if at is None else f"header in row {at + 1}",
        ]

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[pl.Series, list[pl.Series]]]:
        rows = [self._grid[i] for i in self._data]
        yield (
            pl.Series(self._data, dtype=pl.Int64) + 1,
            [_series([row[c] for row in rows]) for c in columns],
        )

    def records(self) -> Iterator[Record]:
        if not self.has_header:
            yield Record("header", self.names)
        data = set(self._data)
        for i, row in enumerate(self._grid):
            yield Record("header" if i == self._header else "data" if i in data else "remark", row)


def _holds_data(row: list[Any]) -> bool:
    first, alone = _text(row[0]), all(cell is None for cell in row[1:])
    if first.startswith("#") and not re.match(ERROR_CELL, first):
        return not (alone or first.startswith("#!"))
    return not alone or row[0] is not None


def _series(cells: list[Any]) -> pl.Series:
    kinds = {type(cell) for cell in cells} - {type(None)}
    if kinds in ({int}, {float}, {int, float}, {bool}, {datetime.datetime}):
        return pl.Series(cells, strict=False)
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)


class _AllDigits(float):
    """XlsxWriter formats numbers to 16 digits, one fewer than a float needs."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper().removesuffix(".0")


def write_workbook(rows: Iterable[Sequence[Any]], file: IO[bytes]) -> None:
    """Write values only. Text is always written as text, never as a formula, link or number."""
    import xlsxwriter

    with tempfile.TemporaryDirectory() as scratch:
        settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(file, settings | {"default_date_format": "yyyy-mm-dd hh:mm:ss"})
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            if i >= _MAX_ROWS or len(row) > _MAX_COLUMNS:
                raise ValueError(
                    f"xlsx holds {_MAX_ROWS:,} rows and {_MAX_COLUMNS:,} columns at most; write "
                    "another format"
                )
            for j, cell in enumerate(row):
                if isinstance(cell, bool):
                    sheet.write_boolean(i, j, cell)
                elif (isinstance(cell, float) and math.isfinite(cell)) or (
                    isinstance(cell, int) and abs(cell) < 10**15
                ):
                    sheet.write_number(i, j, _AllDigits(cell))
                elif isinstance(cell, datetime.datetime):
                    sheet.write_datetime(i, j, cell)
                elif len(text := _text(cell)) > _MAX_TEXT:
                    raise ValueError(
                        f"row {i + 1} has a cell of over {_MAX_TEXT:,} characters, too long for "
                        "xlsx"
                    )
                elif text.startswith("<r>") and text.endswith("</r>"):  # would be taken for XML
                    sheet.write_rich_string(i, j, text[:1], text[1:2], text[2:])
                elif text:
                    sheet.write_string(i, j, text)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
