"""Delimited and space-aligned text."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from closedbh._core.base import remarks
from closedbh._core.base.arrays import Ints
from closedbh._core.base.remarks import Remark
from closedbh._tables.base import Picking, Record, StoredChunk, Table, distinct_names, within
from closedbh._tables.options import Options
from closedbh._tables.reading.comments import MARK
from closedbh._tables.reading.dialect import unquote, unquote_one
from closedbh._tables.reading.layout import find_layout
from closedbh._tables.reading.plain import PlainLines, deal_into_columns
from closedbh._tables.reading.records import Records, Segmenter
from closedbh._tables.reading.streams import TextFile
from closedbh._tables.reading.vcf import sample_fields

if TYPE_CHECKING:
    import pyarrow as pa

_TOTAL = r'(?i)[\s"]*((grand )?totals?|sum|mean|average)\b'
_MANY_COLUMNS = 50  # Up to so many are taken out of the rows one by one.
_FORMATS_SEEN = 1000  # A VCF's fields are those that so many first rows list.

# Each column of a chunk has a fixed cost, which a few very wide rows would not repay. So those are
# gathered until there are so many rows or so many cells.
_ROWS_PER_WIDE_CHUNK = 2000
_CELLS_PER_WIDE_CHUNK = 10_000_000


class TextTable(Table):
    """A table in a text file. ``more_remarks`` say how that file came about."""

    row_word = "line"
    is_text = True
    can_hold_blocks = True

    def __init__(self, file: TextFile, options: Options, more_remarks: Sequence[Remark] = ()):
        self.file = file
        with closing(file.chunks()) as chunks:
            self.layout = find_layout(chunks, options)
        self.segmenter = Segmenter(file, self.layout, options)
        self.needs_header = options.header and not self.layout.header_line

        usual = [remarks.routine(remarks.layout(phrase)) for phrase in self.layout.description()]
        found = [*more_remarks, *file.remarks(), *usual]
        super().__init__(self.layout.names, found, self.layout.titles)
        for field in sample_fields(self.names, self._first_distinct_cells):
            self.derive(field)
        if len(self.titles) > len(self.names):
            vcf = remarks.layout("VCF (with new columns the output is a table, no longer a VCF)")
            self.remarks = (*self.remarks, vcf)

    def _first_distinct_cells(self, column: int) -> list[str]:
        """Return the distinct cells at the top of a column."""
        return self.first_cells([column], _FORMATS_SEEN)[column].unique().to_list()

    def _stored_chunks(
        self, columns: Sequence[int], picked_columns: Sequence[int]
    ) -> Iterator[StoredChunk]:
        is_wide = len(columns) > _MANY_COLUMNS
        last_row = ""
        waiting: list[pl.DataFrame] = []
        found: list[Remark] = []

        for segment in self.segmenter.segments(() if is_wide else columns):
            if isinstance(segment, PlainLines) and not is_wide:
                last_row = segment.last_line()
                pick = partial(segment.pick, picked_columns)
                yield StoredChunk(rows=segment.line_numbers(), cells=segment.cells, pick=pick)
                continue

            frame = self.segmenter.as_records(segment)
            rows = frame.filter("is_data")
            if len(rows):
                last_row = rows["text"][-1]
            if isinstance(segment, Records):
                found += [*segment.remarks, *self._oddities(frame, rows)]
            waiting.append(rows.select("line", "cells"))
            if not is_wide or self._is_enough(sum(map(len, waiting))):
                yield self._chunk_of(pl.concat(waiting), columns, picked_columns)
                waiting = []

        # The last chunk may be empty. It brings the remarks, some of which need the whole file.
        no_rows = pl.DataFrame(schema={"line": pl.UInt32, "cells": pl.List(pl.String)})
        last = self._chunk_of(pl.concat(waiting or [no_rows]), columns, picked_columns)
        found += self.file.remarks()
        total = re.match(_TOTAL, last_row)
        if total:
            phrase = f"a last row named {total[1]!r} (a test too, if it has a p-value)"
            found.append(remarks.layout(phrase))
        yield last._replace(remarks=list(dict.fromkeys(found)))

    def _is_enough(self, n_rows: int) -> bool:
        """Return whether so many wide rows make a chunk."""
        return n_rows >= min(_ROWS_PER_WIDE_CHUNK, _CELLS_PER_WIDE_CHUNK // self.layout.width)

    def _oddities(self, frame: pl.DataFrame, data_rows: pl.DataFrame) -> list[Remark]:
        """Return remarks on what is unusual about some records."""
        phrases = []
        if (frame["comment"] & (frame["line"] > self.layout.header_line)).any():
            phrases.append("comment lines passed over")
        if (data_rows["end"].tail(1) == "").any():
            phrases.append("no line end after the last row (check that the file is complete)")
        if data_rows["text"].str.contains_any(["\r", "\n"]).any():
            phrases.append("quoted cells that span lines")
        if data_rows["text"].str.starts_with(MARK).any():
            phrases.append("rows that start with # but have every cell are data")
        return list(map(remarks.layout, phrases))

    def _chunk_of(
        self, rows: pl.DataFrame, columns: Sequence[int], picked_columns: Sequence[int]
    ) -> StoredChunk:
        """Return a chunk of data rows that took the general path."""
        cells = rows["cells"]
        return StoredChunk(
            rows=rows["line"],
            cells=self._columns_of(cells, columns),
            pick=lambda positions: self._columns_of(cells.gather(positions), picked_columns),
        )

    def _columns_of(self, rows: pl.Series, columns: Sequence[int]) -> list[pl.Series]:
        """Return the unquoted cells of ``columns``, from a list of cells for each row."""
        if len(rows) == 0:
            return [pl.Series([], dtype=pl.String)] * len(columns)
        if len(columns) <= _MANY_COLUMNS:
            return [unquote(rows.list.get(column)) for column in columns]
        return deal_into_columns(unquote(rows.explode()), self.layout.width, columns)

    def arrow(self, positions: Ints | None = None) -> Iterator["pa.Table"]:
        import pyarrow as pa

        names = distinct_names(self.names)
        every_column = range(len(names))
        chunks: Iterator[dict[int, pl.Series]]
        if positions is None:
            chunks = (chunk.cells for chunk in self.chunks(every_column))
        else:
            chunks = self._picked_rows(positions)

        for cells in chunks:
            # One conversion for all columns is far quicker than one for each, in a wide table.
            n_rows = len(cells[0])
            stacked = pl.concat([cells[c] for c in every_column], rechunk=True).to_arrow()
            stacked = stacked.cast(pa.large_string())
            yield pa.table([stacked.slice(c * n_rows, n_rows) for c in every_column], names)

    def _picked_rows(self, positions: Ints) -> Iterator[dict[int, pl.Series]]:
        """Yield the cells of the rows at ``positions``, in one chunk or more."""
        width = len(self.names)
        picking = Picking(range(width), partial(within, positions))
        waiting: list[dict[int, pl.Series]] = []
        for chunk in self.chunks([], picking):
            if len(chunk.picked_positions) or not waiting:
                waiting.append(chunk.picked)
            if self._is_enough(sum(len(picked[0]) for picked in waiting)):
                yield {c: pl.concat([picked[c] for picked in waiting]) for c in range(width)}
                waiting = []
        if waiting:
            yield {c: pl.concat([picked[c] for picked in waiting]) for c in range(width)}

    def asides(self) -> Iterator[str]:
        is_aside = ~pl.col("is_data") & (pl.col("line") != self.layout.header_line)
        for segment in self.segmenter.segments():
            if isinstance(segment, PlainLines):
                continue
            asides = segment.frame.filter(is_aside)
            if asides["fits"].any():
                yield "\n".join("\t".join(record.cells) for record in self._records(asides))
            elif len(asides):
                yield asides["text"].str.join("\n").item()

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        needs_header = self.needs_header
        for segment in self.segmenter.segments():
            frame = self.segmenter.as_records(segment)
            if needs_header and not frame["outside"].all():
                needs_header = False
                yield Record("header", self.names)
            yield from self._records(frame)

    def _records(self, frame: pl.DataFrame) -> Iterator[Record]:
        """Yield the records of one frame. An aside is split only if it is a row of some table."""
        is_tabular = pl.col("fits") | pl.col("outside")
        rows = frame.select("line", "text", "cells", "is_data", is_tabular).iter_rows()
        for line, text, cells, is_data, tabular in rows:
            if '"' in text:
                cells = [unquote_one(cell) for cell in cells]
            if line == self.layout.header_line:
                yield Record("header", self.names)
            elif is_data:
                yield Record("data", cells)
            elif tabular and self.layout.separator != " " and not text.startswith("# "):
                yield Record("aside", cells)
            else:
                yield Record("aside", [text] if text else [])
