"""Delimited and space-aligned text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import polars as pl

from closedbh._tables.base import Options, Record, Table, TableError
from closedbh._tables.reading.cells import ERROR_CELL
from closedbh._tables.reading.dialect import SEPARATORS, Dialect, unquote, unquote_one
from closedbh._tables.reading.layout import find_layout
from closedbh._tables.reading.streams import Source

_TOTAL = r'(?i)[\s"]*((grand )?totals?|sum|mean|average)\b'


class TextTable(Table):
    row_word = "line"

    def __init__(self, path: Path, options: Options) -> None:
        self.source = source = Source(path, options.encoding)
        with closing(source.chunks()) as chunks:
            self.layout = layout = find_layout(chunks, options)
        self.names, self.has_header = layout.names, layout.header_line > 0
        self._dialect = Dialect(layout.separator)
        guess = " (a guess; see --encoding)" if source.guessed else ""
        remarks = [
            source.compression and source.compression.name,
            source.encoding != "utf-8" and source.encoding + guess,
            f"{SEPARATORS[layout.separator]}-separated" if layout.separator else "one column",
            not self.has_header and "no header",
            layout.header_line > 1 and f"header on line {layout.header_line}",
            layout.row_names and "row names in a first column without a header",
        ]
        self.inferred = [remark for remark in remarks if remark]

    def classified(self) -> Iterator[pl.DataFrame]:
        """Every record's ``line``, ``text``, ``end`` and ``cells``, and whether it ``is_data``."""
        width, text, cells = self.layout.width, pl.col("text"), pl.col("cells")
        fits = cells.list.len() == width
        stop = self.layout.separator or "\t"
        blank = text.str.strip_chars(f" \t\x1a\xa0{stop}" + '"' * (width > 1)) == ""
        # A row may start with # and still be data, so one with all its cells must look the part.
        has_number = text.str.contains(rf"""[{stop}]["\s<>=]*[+-]?[.,]?[0-9]""")
        first_only = ~text.str.contains(f"[{stop}][^{stop}]") | (width == 1)
        prose = text.str.contains("^#[# ]") & ~has_number
        looks_it = text.str.starts_with("#!") | prose | first_only
        comment = text.str.starts_with("#") & (~fits | (looks_it & ~text.str.contains(ERROR_CELL)))
        is_data = (pl.col("line") > self.layout.header_line) & ~blank & ~comment
        for frame in self._dialect.records(self.source.chunks(), width):
            frame = frame.with_columns(cells=self._dialect.split(frame["text"]))
            frame = frame.with_columns(is_data=is_data, fits=fits)
            for line, row in (
                frame.filter("is_data", ~pl.col("fits")).select("line", "cells").head(1).rows()
            ):
                raise TableError(
                    f"line {line} has {len(row)} {'cell' if len(row) == 1 else 'cells'} where the "
                    f"table has {width} ({', '.join(self.inferred)}). The file may be truncated; "
                    "if the line is a note, start it with #"
                )
            yield frame

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[pl.Series, list[pl.Series]]]:
        notes, ends_in_total = set(), None
        for frame in self.classified():
            rows = frame.filter("is_data")
            if rows["text"].str.starts_with("#").any():
                notes.add("rows that start with # but have every cell are data")
            others = frame.filter(~pl.col("is_data"), pl.col("line") > self.layout.header_line)
            if others["text"].str.starts_with("#").any():
                notes.add("comment lines passed over")
            if rows["text"].str.contains("[\r\n]").any():
                notes.add("quoted cells that span lines")
            if (rows["end"].tail(1) == "").any():
                notes.add("no line end after the last row (check that the file is complete)")
            yield rows["line"], [unquote(rows["cells"].list.get(i)) for i in columns]
            if len(rows):
                ends_in_total = re.match(_TOTAL, rows["text"][-1])
        if ends_in_total:
            notes.add(f"a last row named {ends_in_total[1]!r} (a test too, if it has a p-value)")
        self.inferred += sorted(notes.difference(self.inferred))

    def records(self) -> Iterator[Record]:
        if not self.has_header:
            yield Record("header", self.names)
        yield from self._records(self.classified())

    def remarks(self) -> Iterator[Record]:
        is_remark = ~pl.col("is_data") & (pl.col("line") != self.layout.header_line)
        return self._records(frame.filter(is_remark) for frame in self.classified())

    def _records(self, frames: Iterable[pl.DataFrame]) -> Iterator[Record]:
        for frame in frames:
            for line, text, cells, is_data, fits in frame.select(
                "line", "text", "cells", "is_data", "fits"
            ).iter_rows():
                if line == self.layout.header_line:
                    yield Record("header", self.names)
                elif is_data or (
                    fits and self.layout.separator != " " and not text.startswith("# ")
                ):
                    yield Record(
                        "data" if is_data else "remark",
                        [unquote_one(c) for c in cells] if '"' in text else cells,
                    )
                else:
                    yield Record("remark", [text] if text else [])
