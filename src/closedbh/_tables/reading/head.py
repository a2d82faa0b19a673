"""The first lines of a text file, from which its layout is worked out."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from closedbh._tables.base import MAX_LINE, check_width
from closedbh._tables.options import Options, RowRange
from closedbh._tables.reading import headers
from closedbh._tables.reading.cells import filled, is_value
from closedbh._tables.reading.comments import MARK
from closedbh._tables.reading.dialect import Dialect, RecordSplitter, unquote_one
from closedbh._tables.reading.headers import SAMPLE_ROWS, Row

_NO_WIDTH = MAX_LINE + 2  # With this width, no line passes for a whole row.
_MOST_GAPS = 10  # So many blank rows are examined for the start of another table.

# Of a wide table fewer rows are read: so many, once they hold so many characters.
_FEWEST_ROWS = 30
_ENOUGH_TEXT = 100_000


class Rows(NamedTuple):
    """The first table's rows that are not blank, and their line numbers."""

    cells: list[Row]
    lines: list[int]


class Head(NamedTuple):
    """Some lines of text, and where each stands in the file."""

    text: str
    lines: list[int]

    def rows(self, separator: str, options: Options, *, trust_quotes: bool = False) -> Rows:
        """Cut the text at ``separator``. With ``trust_quotes``, no quote is taken for stray."""
        dialect = Dialect(separator)
        splitter = RecordSplitter(dialect, _NO_WIDTH if trust_quotes else None)
        records = splitter.feed(self.text, is_last=True)
        cells = dialect.split(records["text"])
        narrowest = cells.filter(records["text"] != "").list.len().min()
        check_width(narrowest or 0)  # type: ignore[arg-type]

        rows = cells.to_list()
        if '"' in self.text:
            rows = [list(map(unquote_one, row)) for row in rows]
        n_rows = _rows_of_first_table(rows, options) if options.rows is None else len(rows)
        kept = (records["text"].head(n_rows).str.strip_chars() != "").arg_true()
        lines = [self.lines[line - 1] for line in records["line"][kept]]
        return Rows(cells=[rows[i] for i in kept], lines=lines)


def _rows_of_first_table(rows: list[Row], options: Options) -> int:
    """Return how many rows come before another table, whose width may differ from this one's."""
    gaps = [i for i in range(2, len(rows)) if not filled(rows[i]) and filled(rows[i - 1])]
    for gap in gaps[:_MOST_GAPS]:
        last_row = rows[gap - 1]
        if not any(map(is_value, last_row)):
            continue
        as_wide = [row if len(row) == len(last_row) else [] for row in rows[:gap]]
        header = headers.find_header(as_wide, options)
        if header is None or header == gap - 1:
            continue
        if headers.another_table(rows[gap : gap + headers.LOOKAHEAD], rows[header], options):
            return gap
    return len(rows)


def read_head(chunks: Iterator[bytes], rows: RowRange | None) -> Head:
    """Read enough lines to see how the rows look. Of many comments in a row, keep the two ends."""
    kept: list[tuple[int, bytes]] = []
    last_comments: deque[tuple[int, bytes]] = deque(maxlen=SAMPLE_ROWS)
    n_comments = 0
    n_rows = 0
    size = 0
    mark = MARK.encode()
    first, last = rows or (1, 1 << 62)

    lines = (line for chunk in chunks for line in chunk.splitlines(keepends=True))
    for numbered in zip(range(1, last + 1), lines, strict=False):
        number, line = numbered
        if number < first:
            continue
        if line.startswith(mark) or line.isspace():
            n_comments += 1
            (kept if n_comments <= SAMPLE_ROWS else last_comments).append(numbered)
            continue

        kept += [*last_comments, numbered]
        last_comments.clear()
        n_comments = 0
        n_rows += 1
        size += len(line)
        is_wide = n_rows >= _FEWEST_ROWS and size > _ENOUGH_TEXT
        if n_rows >= SAMPLE_ROWS or is_wide or size > MAX_LINE:
            break

    kept = [*kept, *last_comments] or [(1, b"\n")]
    # A lone CR must not join a later LF into one line end.
    text = b"".join(line[:-1] + b"\n" if line.endswith(b"\r") else line for _, line in kept)
    return Head(text=text.decode(), lines=[number for number, _ in kept])
