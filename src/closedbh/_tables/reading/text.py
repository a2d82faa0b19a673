"""Delimited and space-aligned text."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from closedbh._base.arrays import Ints
from closedbh._tables.base import Block, Options, Record, Table, TableError, distinct_names, within
from closedbh._tables.reading import headers
from closedbh._tables.reading.comments import MARK, are_comments
from closedbh._tables.reading.dialect import SEPARATORS, Dialect, unquote, unquote_one
from closedbh._tables.reading.layout import find_layout
from closedbh._tables.reading.streams import Source
from closedbh._tables.reading.vcf import sample_fields

if TYPE_CHECKING:
    import pyarrow as pa

_TOTAL = r'(?i)[\s"]*((grand )?totals?|sum|mean|average)\b'
_WIDE = 50  # columns that are taken out of the rows one by one
_RUN_ROWS, _RUN_CELLS = 2000, 10_000_000  # wide rows are gathered into runs of either size


class TextTable(Table):
    row_word = "line"

    def __init__(self, path: Path, options: Options) -> None:
        self.source = source = Source(path, options.encoding)
        with closing(source.chunks()) as chunks:
            self.layout = layout = find_layout(chunks, options)
        self.needs_header = not (layout.header_line or options.headerless)
        self._dialect, self._options = Dialect(layout.separator), options
        guess = " (a guess; see --encoding)" if source.guessed else ""
        remarks = [
            source.compression and source.compression.name,
            source.encoding != "utf-8" and source.encoding + guess,
            f"{SEPARATORS[layout.separator]}-separated" if layout.separator else "one column",
            not layout.header_line and "no header",
            layout.header_line > 1 and f"header on line {layout.header_line}",
            layout.titles is not None and "headings on the line above",
            layout.row_names and "row names in a first column without a header",
        ]
        super().__init__(layout.names, [remark for remark in remarks if remark], layout.titles)
        for field in sample_fields(self.names, self._first_row):
            self.derive(field)
            self.infer("VCF (with new columns the output is a table, no longer a VCF)")

    def _first_row(self, column: int) -> list[str]:
        runs = (cells[0] for _, cells in self.blocks([column]) if len(cells[0]))
        return next(runs, pl.Series([], dtype=pl.String)).unique().to_list()

    def _split(self) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """Runs of records, each with the records that follow it as far as a rule looks ahead."""
        width, stop = self.layout.width, self.layout.separator or "\t"
        blank = pl.col("text").str.strip_chars(f" \t\x1a\xa0{stop}" + '"' * (width > 1)) == ""
        waiting = None
        for frame in self._dialect.records(self.source.chunks(), width):
            cells = self._dialect.split(frame["text"])
            comment = frame["text"].str.starts_with(MARK)
            if comment.any():
                marked = comment.arg_true()
                comment = comment.scatter(marked, are_comments(cells.gather(marked), width))
            frame = frame.with_columns(
                cells=cells, fits=cells.list.len() == width, blank=blank, comment=comment
            )
            if waiting is not None and len(frame) >= headers.LOOKAHEAD:
                yield waiting, frame.head(headers.LOOKAHEAD)
                waiting = None
            waiting = frame if waiting is None else pl.concat([waiting, frame], rechunk=True)
        if waiting is not None:
            yield waiting, waiting.clear()

    def _end_in(self, frame: pl.DataFrame, following: pl.DataFrame) -> int | None:
        """The line of the blank row that ends the table, if another table follows it."""
        if not frame["blank"].any():
            return None
        rows = pl.concat([frame, following]).with_row_index("at")
        # A gap needs a closer look only if the next row is not just more of the same.
        numbers = pl.col("cells").list.eval(pl.element().str.contains(r'^[\s"<>]*[+-]?[.,]?\d'))
        columns = headers.wanted_columns(self.names, self._options)[:1]
        usual = pl.col("fits") & numbers.list.get(columns[0] if columns else 0, null_on_oob=True)
        next_is_usual = pl.when(~pl.col("blank")).then(usual.fill_null(False)).backward_fill()
        gaps = rows.filter(
            pl.col("blank") & ~pl.col("blank").shift(-1, fill_value=True) & ~next_is_usual,
            pl.col("at") < len(frame),
            pl.col("line") > self.layout.header_line + 1,
        )
        for at, line in gaps.select("at", "line").rows():
            ahead = rows.slice(at, headers.LOOKAHEAD).filter(~pl.col("comment"))["cells"].to_list()
            ahead = [list(map(unquote_one, row)) for row in ahead]
            if found := headers.another_table(ahead, self.names, self._options):
                remark, self.warnings = headers.describe_end(f"line {line}", found, self._options)
                self.infer(remark)
                return int(line)
        return None

    def classified(self) -> Iterator[pl.DataFrame]:
        """Every record's ``line``, ``text``, ``end`` and ``cells``, whether it ``fits`` the table,
        whether it ``is_data`` and whether it is ``below`` the table's end."""
        line, end, seen = pl.col("line"), None, False
        is_data = (line > self.layout.header_line) & ~pl.col("blank") & ~pl.col("comment")
        for frame, following in self._split():
            frame = frame.with_columns(is_data=is_data)
            if end is None and (seen or frame["is_data"].any()):
                start = 0 if seen else frame["is_data"].arg_max() or 0
                seen, end = True, self._end_in(frame.slice(start).drop("is_data"), following)
            frame = frame.with_columns(below=False if end is None else line >= end)
            frame = frame.with_columns(pl.col("is_data", "fits") & ~pl.col("below"))
            for number, row in frame.filter("is_data", ~pl.col("fits"))["line", "cells"][:1].rows():
                raise TableError(
                    f"line {number} has {len(row)} {'cell' if len(row) == 1 else 'cells'} where "
                    f"the table has {self.layout.width} ({', '.join(self.inferred)}). The file "
                    "may be truncated; if the line is a note, start it with #"
                )
            yield frame

    def _data_rows(self) -> Iterator[pl.DataFrame]:
        """Runs of data rows. What is unusual about them goes into ``inferred``."""
        notes, ends_in_total = set(), None
        for frame in self.classified():
            rows = frame.filter("is_data")
            if rows["text"].str.starts_with(MARK).any():
                notes.add("rows that start with # but have every cell are data")
            if (frame["comment"] & (frame["line"] > self.layout.header_line)).any():
                notes.add("comment lines passed over")
            if rows["text"].str.contains_any(["\r", "\n"]).any():
                notes.add("quoted cells that span lines")
            if (rows["end"].tail(1) == "").any():
                notes.add("no line end after the last row (check that the file is complete)")
            yield rows.select("line", "cells")
            if len(rows):
                ends_in_total = re.match(_TOTAL, rows["text"][-1])
        if ends_in_total:
            notes.add(f"a last row named {ends_in_total[1]!r} (a test too, if it has a p-value)")
        self.infer(*sorted(notes))

    def _long_runs(self, runs: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """Each column of a run has a fixed cost, which a few very wide rows would not repay."""
        parts, rows, least = (
            list[pl.DataFrame](),
            0,
            min(_RUN_ROWS, _RUN_CELLS // self.layout.width),
        )
        for run in runs:
            if rows >= least:
                yield pl.concat(parts)
                parts, rows = [], 0
            parts.append(run)
            rows += len(run)
        yield pl.concat(parts)

    def _by_column(self, rows: pl.DataFrame, columns: Sequence[int]) -> pl.Series:
        """The cells of ``columns``, one column after another."""
        if len(rows) == 0:
            return pl.Series([], dtype=pl.String)
        places = np.add.outer(columns, np.arange(len(rows)) * self.layout.width).ravel()
        return unquote(rows["cells"].explode().gather(places))

    def _stored_blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        if len(columns) <= _WIDE:
            for rows in self._data_rows():
                yield rows["line"], [unquote(rows["cells"].list.get(i)) for i in columns]
            return
        for rows in self._long_runs(self._data_rows()):
            cells, size = self._by_column(rows, columns), len(rows)
            yield rows["line"], [cells.slice(i * size, size) for i in range(len(columns))]

    def arrow(self, positions: Ints | None = None) -> Iterator["pa.Table"]:
        import pyarrow as pa

        def chosen() -> Iterator[pl.DataFrame]:
            start = 0
            for rows in self._data_rows():
                run = rows if positions is None else rows[within(positions, start, len(rows))]
                # Gathered text would keep its whole run in memory; a copy through bytes does not.
                yield run if positions is None else pl.read_ipc(run.write_ipc(None).getvalue())
                start += len(rows)

        names = distinct_names(self.names)
        for rows in self._long_runs(chosen()):
            cells, size = self._by_column(rows, range(len(names))).to_arrow(), len(rows)
            cells = cells.cast(pa.large_string())
            yield pa.table([cells.slice(i * size, size) for i in range(len(names))], names)

    def remarks(self) -> Iterator[str]:
        is_remark = ~pl.col("is_data") & (pl.col("line") != self.layout.header_line)
        for frame in self.classified():
            remarks = frame.filter(is_remark)
            if remarks["fits"].any():
                yield "\n".join("\t".join(record.cells) for record in self._records(remarks))
            elif len(remarks):
                yield remarks["text"].str.join("\n").item()

    def records(self, *, typed: bool = False) -> Iterator[Record]:
        if self.needs_header:
            yield Record("header", self.names)
        for frame in self.classified():
            yield from self._records(frame)

    def _records(self, frame: pl.DataFrame) -> Iterator[Record]:
        columns = frame.select("line", "text", "cells", "is_data", pl.col("fits") | pl.col("below"))
        for line, text, cells, is_data, tabular in columns.iter_rows():
            if line == self.layout.header_line:
                yield Record("header", self.names)
            elif is_data or (
                tabular and self.layout.separator != " " and not text.startswith("# ")
            ):
                yield Record(
                    "data" if is_data else "remark",
                    [unquote_one(c) for c in cells] if '"' in text else cells,
                )
            else:
                yield Record("remark", [text] if text else [])
