"""Cut text into records and cells, keeping each record exactly as it was written."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._tables.base import MAX_LINE, TableError
from closedbh._tables.reading.comments import MARK

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_QUOTED = '(?s)^ *"(.*)" *$'
_VALUE = r"(?i)^[ '<>]*(?:[+-]?[.,]?\d|(?:na|nan|null|inf)[ ']*$)"
_INSIDE = '(?:[^"]|"")*'


class Dialect(NamedTuple):
    """A space stands for any run of spaces and tabs, and "" for a table of one column.

    A quote opens a quoted cell only at the cell's start, so 5" and 3' need no escaping.
    """

    separator: str

    def _patterns(self) -> tuple[str, str, str]:
        """For a quoted cell, for any cell that is not left open, and for what follows a cell."""
        stop = {" ": r" \t", "": r"\x00"}.get(self.separator, self.separator)
        quoted = f' *"{_INSIDE}"(?:[^"{stop}][^{stop}]*)?'
        return quoted, f'(?:{quoted}| *(?:[^" {stop}][^{stop}]*)?)', stop

    def split(self, records: pl.Series) -> pl.Series:
        """A list of cells per record, still in their quotes."""
        if self.separator == "":
            return records.str.split("\x00")
        quoted, _, stop = self._patterns()
        has_quotes = records.str.contains('"', literal=True).any()
        if self.separator == " ":
            return records.str.extract_all(
                f"{quoted[2:]}|[^{stop}]+" if has_quotes else f"[^{stop}]+"
            )
        if not has_quotes:
            return records.str.split(self.separator)
        cell = f"({quoted}|[^{stop}]*)[{stop}]"
        marked = (records + self.separator).str.replace_all(cell, "${1}\x00")
        return marked.str.strip_suffix("\x00").str.split("\x00")

    def records(self, chunks: Iterable[str], width: int | None) -> Iterator[pl.DataFrame]:
        """Frames with each record's first ``line``, its ``text`` and its line ``end``."""
        carried, first = "", 1
        for piece, following in pairwise(chain(chunks, [None])):
            chunk = carried + (piece or "")
            lines = _lines(chunk)
            starts, used = None, len(lines)
            if '"' in chunk:
                starts, used = self._record_starts(lines, width, at_end=following is None)
            carried = "".join(lines.slice(used).select(pl.concat_str("text", "end")).to_series())
            lines = lines.head(used).with_row_index("line", offset=first)
            first += used
            if starts is not None:
                whole = (
                    pl.concat_str("text", "end").str.join("").str.strip_suffix(pl.col("end").last())
                )
                lines = (
                    lines.group_by(pl.Series("record", starts[:used].cumsum()), maintain_order=True)
                    .agg(pl.col("line").first(), whole.alias("text"), pl.col("end").last())
                    .drop("record")
                )
            yield lines
            if len(carried) > MAX_LINE:
                break
        if carried:
            raise TableError(f"line {first} opens a quote that is never closed; is it truncated?")

    def _record_starts(
        self, lines: pl.DataFrame, width: int | None, *, at_end: bool
    ) -> tuple[np.ndarray | None, int]:
        """Which lines start a record (None if all do), and how many belong to complete ones.

        A stray quote must not swallow rows. So a quote in a line that has all its cells opens
        nothing if it would take in another such line that holds a value.
        """
        _, closed, stop = self._patterns()
        text, left_open = lines["text"], f'^(?:{closed}[{stop}])* *"{_INSIDE}$'
        opens = (text.str.contains(left_open) & ~text.str.starts_with(MARK)).to_numpy()
        if not opens.any():
            return None, len(lines)
        closing = np.flatnonzero(~('"' + text).str.contains(left_open).to_numpy())
        plain = self.split(text.str.replace_all('"', "'", literal=True))
        whole = (plain.list.len() == (width or plain.list.len().mode().max())).to_numpy()
        valued = plain.list.eval(pl.element().str.contains(_VALUE)).list.any().to_numpy()
        rows, size = np.flatnonzero(whole & valued), len(lines)
        firsts, starts, resume = np.flatnonzero(opens), np.ones(size, np.bool_), 0
        lasts, next_rows = (
            np.append(some, size)[some.searchsorted(firsts, "right")].tolist()
            for some in (closing, rows)
        )
        for first, last, next_row in zip(firsts.tolist(), lasts, next_rows, strict=True):
            if first < resume or (whole[first] and next_row <= min(last, size - 1)):
                continue
            if last < size:
                resume = last + 1
                starts[first + 1 : resume] = False
            # In the last line, it is more likely a truncated file, unless quotes are unusual.
            elif not (at_end and whole[first] and (first + 1 < size or self.separator == "\t")):
                return starts, first
        return starts, size


def _lines(chunk: str) -> pl.DataFrame:
    if "\r" not in chunk:
        text = pl.Series("text", [chunk.removesuffix("\n")]).str.split("\n")[0].alias("text")
        ends = pl.repeat("\n", len(text) - 1, eager=True).append(
            pl.Series(["\n" * chunk.endswith("\n")])
        )
        return pl.DataFrame({"text": text, "end": ends})
    whole = pl.Series([chunk]).str.extract_all(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")[0]
    text = whole.str.strip_chars_end("\r\n")
    return pl.DataFrame({"text": text, "end": whole.str.strip_prefix(text)})


def unquote(cells: pl.Series) -> pl.Series:
    """The text inside quoted cells. Other cells are left alone."""
    if not cells.str.contains('"', literal=True).any():
        return cells
    inner = cells.str.extract(_QUOTED).str.replace_all('""', '"', literal=True)
    return inner.fill_null(cells)


def unquote_one(cell: str) -> str:
    match = re.match(_QUOTED, cell)
    return match[1].replace('""', '"') if match else cell
