"""Cut text into records and cells, keeping each record exactly as it was written."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._tables.base import MAX_LINE, TableError
from closedbh._tables.reading.comments import MARK

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_QUOTED = '(?s)^ *"(.*)" *$'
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
        for chunk in chunks:
            chunk = carried + chunk
            lines = _lines(chunk)
            starts, used = self._record_starts(lines, width) if '"' in chunk else (None, len(lines))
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
        self, lines: pl.DataFrame, width: int | None
    ) -> tuple[np.ndarray | None, int]:
        """Which lines start a record (None if all do), and how many belong to complete ones."""
        _, closed, stop = self._patterns()
        text, left_open = lines["text"], f'^(?:{closed}[{stop}])* *"{_INSIDE}$'
        opens = (text.str.contains(left_open) & ~text.str.starts_with(MARK)).to_numpy()
        if not opens.any():
            return None, len(lines)
        stays_open = ('"' + text).str.contains(left_open).to_numpy()
        plain = self.split(text.str.replace_all('"', "'", literal=True)).list.len()
        whole = (plain == (width or plain.mode().max())).to_numpy()
        starts, resume = np.ones(len(lines), np.bool_), 0
        for i in np.flatnonzero(opens).tolist():
            # A stray quote in a complete row above another complete row must not swallow rows.
            if i < resume or (
                whole[i]
                and whole[i + 1 : i + 2].all()
                and (i + 1 < len(lines) or self.separator == "\t")
            ):
                continue
            resume = i + 1
            while resume < len(lines) and stays_open[resume]:
                resume += 1
            if resume == len(lines):
                return starts, i
            resume += 1
            starts[i + 1 : resume] = False
        return starts, len(lines)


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
