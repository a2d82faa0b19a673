"""Go through a text file, and tell its data rows from its header, comments and other tables."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import polars as pl

from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark
from closedbh._core.base.text import counted
from closedbh._core.base.threads import read_ahead
from closedbh._tables.base import ROWS_ADVICE
from closedbh._tables.options import Options
from closedbh._tables.reading import headers, plain
from closedbh._tables.reading.cells import STARTS_AS_NUMBER
from closedbh._tables.reading.comments import MARK, are_comments
from closedbh._tables.reading.dialect import Dialect, RecordSplitter, split_lines, unquote_one
from closedbh._tables.reading.layout import TextLayout
from closedbh._tables.reading.plain import PlainLines
from closedbh._tables.reading.streams import TextFile, cut_at_rows


class Records(NamedTuple):
    """A chunk that took the general path.

    The frame has a row for each record, with its first ``line``, its ``text``, its line ``end``
    and its ``cells``. Its flags say whether the record ``fits`` the table's width, is ``blank``, is
    a ``comment``, lies ``outside`` the table, and ``is_data``.
    """

    frame: pl.DataFrame
    remarks: Sequence[Remark] = ()


Segment = PlainLines | Records


class _Scanned(NamedTuple):
    """A chunk of bytes, and what the fast path would make of it."""

    text: bytes
    is_in_range: bool  # Whether it is within the rows that the user has chosen.
    plain: PlainLines | None


class Segmenter:
    """Cuts a text file into segments, of which each is plain or else fully classified."""

    def __init__(self, file: TextFile, layout: TextLayout, options: Options) -> None:
        self._file = file
        self._layout = layout
        self._options = options
        self._dialect = Dialect(layout.separator)
        # Every pass meets the same chunks, so a later one need not check them again.
        self._rows_of_plain_chunks: dict[int, int] = {}

    def segments(self, columns: Sequence[int] = ()) -> Iterator[Segment]:
        """Yield the whole file. Plain segments come with the cells of ``columns``."""
        upcoming = self._split(columns)
        waiting: deque[PlainLines | pl.DataFrame] = deque()
        has_seen_data = False
        end_line = None

        while True:
            segment = waiting.popleft() if waiting else next(upcoming, None)
            if segment is None:
                return
            if isinstance(segment, PlainLines) and end_line is None:
                has_seen_data = True
                yield segment
                continue

            frame = self._as_frame(segment)
            remarks: Sequence[Remark] = ()
            if end_line is None and self._options.rows is None and frame["blank"].any():
                following = self._look_ahead(waiting, upcoming)
                end_line, remarks = self._find_end(frame, following, has_seen_data)
            if end_line is not None:
                frame = frame.with_columns(outside=pl.col("line") >= end_line)
                frame = frame.with_columns(pl.col("is_data", "fits") & ~pl.col("outside"))

            self._check_widths(frame)
            has_seen_data = has_seen_data or frame["is_data"].any()
            yield Records(frame=frame, remarks=remarks)

    def _scan(self, columns: Sequence[int]) -> Iterator[_Scanned]:
        """Read each chunk, and try the fast path on it. This runs ahead on another thread."""
        separator = self._layout.separator
        width = self._layout.width
        n_bytes = 0
        for number, (text, is_in_range) in enumerate(
            cut_at_rows(self._file.chunks(), self._options.rows)
        ):
            n_bytes += len(text)
            lines = None
            if number in self._rows_of_plain_chunks and not columns:
                n_rows = self._rows_of_plain_chunks[number]
                lines = PlainLines(text, separator, width, n_rows, cells=[])
            elif number > 0 and is_in_range and plain.is_worthwhile(max(n_bytes, self._file.size)):
                lines = plain.as_plain(text, separator, width, columns)
            if lines is not None:
                self._rows_of_plain_chunks[number] = lines.n_rows
            yield _Scanned(text=text, is_in_range=is_in_range, plain=lines)

    def _split(self, columns: Sequence[int]) -> Iterator[PlainLines | pl.DataFrame]:
        """Yield each chunk as plain lines if it may be taken so, and otherwise as records."""
        splitter = RecordSplitter(self._dialect, self._layout.width)
        for chunk, following in pairwise(chain(read_ahead(self._scan(columns)), [None])):
            assert chunk is not None
            first_line = splitter.next_line
            is_past_header = first_line > self._layout.header_line
            if chunk.plain is not None and is_past_header and not splitter.is_within_quote:
                splitter.next_line += chunk.plain.n_rows
                yield chunk.plain._replace(first_line=first_line)
            elif chunk.is_in_range:
                is_last = following is None or not following.is_in_range
                yield self._classified(splitter.feed(chunk.text.decode(), is_last=is_last))
                splitter.check_closed(is_last=is_last)
            else:
                frame = split_lines(chunk.text.decode()).with_row_index("line", first_line)
                splitter.next_line += len(frame)
                yield self._classified(frame).with_columns(
                    outside=True, is_data=False, fits=False, comment=False
                )

    def _as_frame(self, segment: PlainLines | pl.DataFrame) -> pl.DataFrame:
        """Return a segment as classified records."""
        if isinstance(segment, pl.DataFrame):
            return segment
        lines = split_lines(segment.text.decode())
        return self._classified(lines.with_row_index("line", segment.first_line))

    def as_records(self, segment: Segment) -> pl.DataFrame:
        """Return the frame of records that the general path gives for a segment."""
        return segment.frame if isinstance(segment, Records) else self._as_frame(segment)

    def _classified(self, records: pl.DataFrame) -> pl.DataFrame:
        """Add the cells and the flags, as far as each record shows them on its own."""
        width = self._layout.width
        text = records["text"]
        cells = self._dialect.split(text)

        comment = text.str.starts_with(MARK)
        if comment.any():
            marked = comment.arg_true()
            comment = comment.scatter(marked, are_comments(cells.gather(marked), width))

        fillers = f" \t\x1a\xa0{self._layout.separator}"
        if width > 1:
            fillers += '"'
        blank = text.str.strip_chars(fillers) == ""
        return records.with_columns(
            cells=cells,
            fits=cells.list.len() == width,
            blank=blank,
            comment=comment,
            outside=False,
            is_data=(records["line"] > self._layout.header_line) & ~blank & ~comment,
        )

    def _look_ahead(
        self,
        waiting: deque[PlainLines | pl.DataFrame],
        upcoming: Iterator[PlainLines | pl.DataFrame],
    ) -> list[pl.DataFrame]:
        """Return the next records, as far as a rule looks. Their segments stay ``waiting``."""
        following: list[pl.DataFrame] = []
        while sum(map(len, following)) < headers.LOOKAHEAD:
            if len(following) == len(waiting):
                segment = next(upcoming, None)
                if segment is None:
                    break
                waiting.append(segment)
            following.append(self._as_frame(waiting[len(following)]).head(headers.LOOKAHEAD))
        return following

    def _find_end(
        self, frame: pl.DataFrame, following: list[pl.DataFrame], has_seen_data: bool
    ) -> tuple[int | None, Sequence[Remark]]:
        """Return the line of the blank row after which another table begins, with remarks."""
        if not has_seen_data:
            if not frame["is_data"].any():
                return None, ()
            frame = frame.slice(frame["is_data"].arg_max() or 0)
        rows = pl.concat([frame, *following]).with_row_index("place")
        names = self._layout.names

        # A gap needs a closer look only if the next row is not just more of the same.
        value_column = next(iter(headers.wanted_columns(names, self._options)), 0)
        value = pl.col("cells").list.get(value_column, null_on_oob=True)
        is_usual = (pl.col("fits") & value.str.contains(STARTS_AS_NUMBER)).fill_null(False)
        next_is_usual = pl.when(~pl.col("blank")).then(is_usual).backward_fill()
        gaps = rows.filter(
            pl.col("blank") & ~pl.col("blank").shift(-1, fill_value=True) & ~next_is_usual,
            pl.col("place") < len(frame),
            pl.col("line") > self._layout.header_line + 1,
        )

        for place, line in gaps.select("place", "line").rows():
            ahead = rows.slice(place, headers.LOOKAHEAD).filter(~pl.col("comment"))["cells"]
            unquoted = [list(map(unquote_one, row)) for row in ahead.to_list()]
            next_header = headers.another_table(unquoted, names, self._options)
            if next_header:
                return line, headers.describe_end(f"line {line}", next_header, self._options)
        return None, ()

    def _check_widths(self, frame: pl.DataFrame) -> None:
        """Refuse a data row that has too few cells or too many."""
        misfits = frame.filter("is_data", ~pl.col("fits"))
        if len(misfits):
            line, cells = misfits.select("line", "cells").row(0)
            raise TableError(
                f"line {line} has {counted(len(cells), 'cell')} where the table has "
                f"{self._layout.width} ({', '.join(self._layout.description())}). The file may be "
                f"truncated. If the line is a note, start it with #. {ROWS_ADVICE}"
            )
