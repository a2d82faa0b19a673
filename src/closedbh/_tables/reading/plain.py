"""The fast path through text: chunks in which every line is simply a row.

A chunk is plain if each line has exactly the table's cells, is not blank, does not start with #,
ends in LF or CRLF, and has no quote that takes in a separator or a line end. Only the wanted cells
of such lines are taken out, and new cells are appended without splitting them. Any other chunk
takes the general path in `records`, which gives the same result for plain ones.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Ints
from closedbh._core.jit.runtime import expect, runs_compiled
from closedbh._core.kernels import lines
from closedbh._core.kernels.lines import Bytes
from closedbh._tables.reading.dialect import unquote

# The seconds that the general path takes for each byte, in reading and writing together.
_COST_OF_GENERAL_PATH = 2.5e-8
_BLANKS = " \t\x1a\xa0".encode()


def expect_bytes(n_bytes: int) -> None:
    """Announce that so much text will be read, perhaps from many small files."""
    expect(n_bytes * _COST_OF_GENERAL_PATH)


def is_worthwhile(n_bytes: int) -> bool:
    """Return whether to take the fast path in a file of that size. It needs compiled code."""
    return runs_compiled(n_bytes * _COST_OF_GENERAL_PATH)


@cache
def _kinds_of_bytes(separator: str) -> Bytes:
    """Return the kind of each byte, in a table with this separator."""
    kinds = np.full(256, lines.CONTENT, np.uint8)
    kinds[list(_BLANKS)] = lines.FILLER
    kinds[ord('"')] = lines.QUOTE
    kinds[list(b" \t" if separator == " " else separator.encode())] = lines.SEPARATOR
    kinds[list(b"\r\n")] = lines.LINE_END
    return kinds


class PlainLines(NamedTuple):
    """A plain chunk, with the cells of the columns that were asked for."""

    text: bytes
    separator: str
    width: int
    n_rows: int
    cells: list[pl.Series]
    first_line: int = 0

    def line_numbers(self) -> pl.Series:
        """Return where each row stands in the file."""
        stop = self.first_line + self.n_rows
        return pl.int_range(self.first_line, stop, dtype=pl.UInt32, eager=True)

    def last_line(self) -> str:
        """Return the text of the last row."""
        return self.text[self.text.rfind(b"\n", 0, -1) + 1 :].decode()

    def only(self, positions: Ints) -> bytes:
        """Return the lines at ``positions``."""
        if len(positions) == self.n_rows:
            return self.text
        if len(positions) == 0:
            return b""
        line_feeds = np.flatnonzero(np.frombuffer(self.text, np.uint8) == ord("\n"))
        stops = line_feeds[positions] + 1
        starts = np.where(positions > 0, line_feeds[positions - 1] + 1, 0)
        bounds = zip(starts.tolist(), stops.tolist(), strict=True)
        return b"".join([self.text[start:stop] for start, stop in bounds])

    def pick(self, columns: Sequence[int], positions: Ints) -> list[pl.Series]:
        """Return the cells of other columns, in the rows at ``positions``."""
        picked = as_plain(self.only(positions), self.separator, self.width, columns)
        if picked is None:  # There are no positions.
            return [pl.Series([], dtype=pl.String) for _ in columns]
        return picked.cells


def as_plain(text: bytes, separator: str, width: int, columns: Sequence[int]) -> PlainLines | None:
    """Return a chunk with the cells of the ascending ``columns``, or None if it is not plain."""
    if not text.endswith(b"\n"):
        return None
    wanted = np.zeros(width, np.bool_)
    wanted[list(columns)] = True
    copied = np.empty(len(text), np.uint8)
    n_rows, n_copied = lines.copy_cells(
        np.frombuffer(text, np.uint8), _kinds_of_bytes(separator), separator == " ", wanted, copied
    )
    if n_rows == lines.NOT_PLAIN:
        return None

    cells = []
    if columns:
        joined = str(copied[: n_copied - 1].data, "utf-8")
        row_by_row = pl.Series([joined]).str.split("\n")[0]
        if '"' in joined:
            row_by_row = unquote(row_by_row)
        cells = deal_into_columns(row_by_row, len(columns), range(len(columns)))
    return PlainLines(text=text, separator=separator, width=width, n_rows=n_rows, cells=cells)


def deal_into_columns(row_by_row: pl.Series, width: int, columns: Sequence[int]) -> list[pl.Series]:
    """Return ``columns`` of a table whose cells are listed row by row."""
    if width == 1:
        return [row_by_row for _ in columns]
    n_rows = len(row_by_row) // width
    places = np.add.outer(np.array(columns, np.int64), np.arange(n_rows) * width)
    column_by_column = row_by_row.gather(places.ravel())
    return [column_by_column.slice(i * n_rows, n_rows) for i in range(len(columns))]


def with_tails(text: bytes, tails: bytes, separator: str) -> memoryview:
    """Return plain lines, each with a separator and its line of ``tails`` before its line end."""
    if not (text.endswith(b"\n") and tails.endswith(b"\n")):  # The kernel relies on this.
        return memoryview(b"")
    out = np.empty(len(text) + len(tails), np.uint8)
    size = lines.append_to_lines(
        np.frombuffer(text, np.uint8), np.frombuffer(tails, np.uint8), ord(separator), out
    )
    return out[:size].data
