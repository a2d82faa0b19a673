"""A table as a terminal shows it: aligned, within the window's width, and short."""

import shutil
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.text import counted, printable
from closedbh._tables.reading.cells import as_text, is_value
from closedbh._tables.writing.rows import Extended

_LONG = 30  # A table of more rows than this is cut
_ROWS_OF_PREVIEW = 10  # to so many.
_MOST_COLUMNS = 40  # No window has room for more.
_WIDEST_CELL = 24
_GAP = "  "


class _Column(NamedTuple):
    """A column as it is printed, header first. All its cells have the same width."""

    cells: list[str]
    is_essential: bool

    @property
    def width(self) -> int:
        """The room that it takes, with the gap after it."""
        return len(self.cells[0]) + len(_GAP)


def preview_lines(extended: Extended, n_digits: int) -> list[str]:
    """Return the lines to print. If anything is left out, the last one says so."""
    table = extended.table
    positions = np.arange(len(extended.added))
    if extended.kept is not None:
        positions = positions[extended.kept]
    n_rows = len(positions)
    if n_rows > _LONG:
        positions = positions[:_ROWS_OF_PREVIEW]

    essential = {0, *extended.value_columns[:1]} & set(range(len(table.names)))
    own = sorted({*range(min(len(table.names), _MOST_COLUMNS)), *essential})
    cells = table.cells_at(positions, own)
    columns = [_column(table.names[c], cells[c], c in essential, n_digits) for c in own]
    for i, added in enumerate(extended.added[positions].get_columns()[:_MOST_COLUMNS]):
        columns.append(_column(added.name, added, i < 2, n_digits))

    shown = _those_that_fit(columns, shutil.get_terminal_size().columns)
    lines = [_GAP.join(row).rstrip() for row in zip(*(c.cells for c in shown), strict=True)]
    n_hidden = len(table.names) + extended.added.width - len(shown)
    left_out = []
    if n_rows > len(positions):
        left_out.append(counted(n_rows - len(positions), "more row"))
    if n_hidden:
        left_out.append(counted(n_hidden, "more column"))
    if left_out:
        lines.append(f"... and {' and '.join(left_out)}. Pass -o FILE to save the whole table.")
    return lines


def _column(name: str, cells: pl.Series, is_essential: bool, n_digits: int) -> _Column:
    """Return a column with numbers aligned to the right, and text to the left."""
    values: Sequence[Any] = (
        cells.to_list() if cells.dtype in (pl.Float64, pl.Boolean) else as_text(cells).to_list()
    )
    texts = [_spelt(value, n_digits) for value in values]
    are_numbers = all(is_value(text) or not text for text in texts)
    texts = [printable(name)[: 2 * _WIDEST_CELL], *texts]
    width = max(map(len, texts))
    padded = [text.rjust(width) if are_numbers else text.ljust(width) for text in texts]
    return _Column(cells=padded, is_essential=is_essential)


def _spelt(value: Any, n_digits: int) -> str:
    """Return one cell as short, printable text."""
    if value is None:
        return "NA"
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return f"{value:.{n_digits}g}"
    text = printable(value.strip())
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."


def _those_that_fit(columns: list[_Column], window_width: int) -> list[_Column]:
    """Return the essential columns, and as many of the others as fit, from the left."""
    room = window_width + len(_GAP) - sum(c.width for c in columns if c.is_essential)
    shown = []
    for column in columns:
        if not column.is_essential:
            room -= column.width
        if column.is_essential or room >= 0:
            shown.append(column)
    return shown
