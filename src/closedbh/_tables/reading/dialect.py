"""Cut text into records and cells, keeping each record exactly as it was written.

A record is one line, or several if a quoted cell holds a line end.
"""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Ints, Mask
from closedbh._core.base.errors import TableError
from closedbh._tables.base import MAX_LINE
from closedbh._tables.reading.cells import STARTS_AS_VALUE
from closedbh._tables.reading.comments import MARK

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_WHOLLY_QUOTED = '(?s)^ *"(.*)" *$'
_WITHIN_QUOTES = '(?:[^"]|"")*'


class Dialect(NamedTuple):
    """A separator. A space stands for any spaces and tabs, and "" for a table of one column.

    A quote opens a quoted cell only at the cell's start, so 5" and 3' need no escaping.
    """

    separator: str

    @property
    def _stops(self) -> str:
        """The characters that end a cell, as they stand within a pattern's brackets."""
        return {" ": r" \t", "": r"\x00"}.get(self.separator, self.separator)

    @property
    def _quoted_cell(self) -> str:
        """The pattern of a cell that starts with a quote, with whatever follows the closing one."""
        return f'"{_WITHIN_QUOTES}"(?:[^"{self._stops}][^{self._stops}]*)?'

    @property
    def line_left_open(self) -> str:
        """The pattern of a line that ends within a quoted cell."""
        stops = self._stops
        closed_cell = f'(?: *{self._quoted_cell}| *(?:[^" {stops}][^{stops}]*)?)'
        return f'^(?:{closed_cell}[{stops}])* *"{_WITHIN_QUOTES}$'

    def split(self, records: pl.Series) -> pl.Series:
        """Return a list of cells for each record. The cells keep their quotes."""
        if self.separator == "":
            return records.str.split("\x00")
        stops = self._stops
        has_quotes = records.str.contains('"', literal=True).any()
        if self.separator == " ":
            word = f"[^{stops}]+"
            return records.str.extract_all(f"{self._quoted_cell}|{word}" if has_quotes else word)
        if not has_quotes:
            return records.str.split(self.separator)

        # Replace the separators that are outside quotes by NUL, which no text holds.
        cell_and_separator = f"( *{self._quoted_cell}|[^{stops}]*)[{stops}]"
        marked = (records + self.separator).str.replace_all(cell_and_separator, "${1}\x00")
        return marked.str.strip_suffix("\x00").str.split("\x00")


class RecordSplitter:
    """Joins lines into records, chunk by chunk. Without a ``width``, the commonest one is taken."""

    def __init__(self, dialect: Dialect, width: int | None) -> None:
        self._dialect = dialect
        self._width = width
        self._unfinished = ""  # The lines of a record whose quote is still open.
        self.next_line = 1

    @property
    def is_within_quote(self) -> bool:
        """Whether the next chunk goes on with a quoted cell."""
        return bool(self._unfinished)

    def feed(self, chunk: str, *, is_last: bool) -> pl.DataFrame:
        """Return the finished records, with their first ``line``, ``text`` and line ``end``."""
        chunk = self._unfinished + chunk
        lines = split_lines(chunk)
        starts_record = np.ones(len(lines), np.bool_)
        n_finished = len(lines)
        if '"' in chunk:
            starts_record, n_finished = self._record_starts(lines["text"], is_last=is_last)

        unfinished = lines.slice(n_finished).select(pl.concat_str("text", "end"))
        self._unfinished = "".join(unfinished.to_series())
        lines = lines.head(n_finished).with_row_index("line", offset=self.next_line)
        self.next_line += n_finished
        if starts_record.all():
            return lines

        record = pl.Series("record", starts_record[:n_finished].cumsum())
        text = pl.concat_str("text", "end").str.join("").str.strip_suffix(pl.col("end").last())
        records = lines.group_by(record, maintain_order=True).agg(
            pl.col("line").first(), text.alias("text"), pl.col("end").last()
        )
        return records.drop("record")

    def check_closed(self, *, is_last: bool) -> None:
        """Refuse a quote that is still open at the end, or after more than the longest line."""
        if self._unfinished and (is_last or len(self._unfinished) > MAX_LINE):
            raise TableError(
                f"line {self.next_line} opens a quote that is never closed; is it truncated?"
            )

    def _record_starts(self, text: pl.Series, *, is_last: bool) -> tuple[Mask, int]:
        """Return which lines start a record, and how many lines belong to finished ones.

        A stray quote must not swallow rows. So a quote in a line that has all its cells opens
        nothing if it would take in another such line that holds a value.
        """
        n_lines = len(text)
        starts_record = np.ones(n_lines, np.bool_)
        left_open = self._dialect.line_left_open
        opens = (text.str.contains(left_open) & ~text.str.starts_with(MARK)).to_numpy()
        if not opens.any():
            return starts_record, n_lines

        # For each opening line, find the line that would close it, and the next that is like a row.
        is_whole, has_value = self._as_rows_without_quotes(text)
        closes = ~('"' + text).str.contains(left_open).to_numpy()
        openings = np.flatnonzero(opens)
        closings = _next_after(openings, closes).tolist()
        next_rows = _next_after(openings, is_whole & has_value).tolist()

        after_last_record = 0
        for opening, closing, next_row in zip(openings.tolist(), closings, next_rows, strict=True):
            is_stray = is_whole[opening] and next_row <= min(closing, n_lines - 1)
            if opening < after_last_record or is_stray:
                continue
            if closing < n_lines:
                after_last_record = closing + 1
                starts_record[opening + 1 : after_last_record] = False
                continue
            # A quote that nothing closes is stray too. But in the very last line it more likely
            # shows a truncated file, except among tabs, where quoting is unusual.
            could_be_cut_off = opening + 1 == n_lines and self._dialect.separator != "\t"
            if not is_last or not is_whole[opening] or could_be_cut_off:
                return starts_record, opening
        return starts_record, n_lines

    def _as_rows_without_quotes(self, text: pl.Series) -> tuple[Mask, Mask]:
        """Return which lines have all their cells if quotes mean nothing, and which a value."""
        cells = self._dialect.split(text.str.replace_all('"', "'", literal=True))
        n_cells = cells.list.len()
        is_whole = n_cells == (self._width or n_cells.mode().max())
        has_value = cells.list.eval(pl.element().str.contains(STARTS_AS_VALUE)).list.any()
        return is_whole.to_numpy(), has_value.to_numpy()


def _next_after(positions: Ints, mask: Mask) -> Ints:
    """Return the first place after each position where ``mask`` holds, or else its length."""
    places = np.flatnonzero(mask)
    return np.append(places, len(mask))[places.searchsorted(positions, "right")]


def split_lines(chunk: str) -> pl.DataFrame:
    """Return each line's ``text`` and its line ``end``, which is empty if the last has none."""
    if "\r" in chunk:
        lines = pl.Series([chunk]).str.extract_all(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")[0]
        text = lines.str.strip_chars_end("\r\n")
        return pl.DataFrame({"text": text, "end": lines.str.strip_prefix(text)})

    text = pl.Series([chunk.removesuffix("\n")]).str.split("\n")[0]
    last_end = "\n" if chunk.endswith("\n") else ""
    ends = pl.repeat("\n", len(text) - 1, eager=True).append(pl.Series([last_end]))
    return pl.DataFrame({"text": text, "end": ends})


def unquote(cells: pl.Series) -> pl.Series:
    """Return the text inside quoted cells, and other cells as they are."""
    if not cells.str.contains('"', literal=True).any():
        return cells
    trimmed = cells.str.strip_chars(" ")
    is_quoted = trimmed.str.starts_with('"') & trimmed.str.ends_with('"')
    is_quoted &= trimmed.str.len_bytes() > 1
    inner = trimmed.str.strip_prefix('"').str.strip_suffix('"')
    return inner.str.replace_all('""', '"', literal=True).zip_with(is_quoted, cells)


def unquote_one(cell: str) -> str:
    """Do `unquote` for one cell."""
    match = re.match(_WHOLLY_QUOTED, cell)
    return match[1].replace('""', '"') if match else cell
