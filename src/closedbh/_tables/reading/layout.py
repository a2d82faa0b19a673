"""Work out from the first lines of text what separates the cells, and what the columns are."""

import io
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import polars as pl

from closedbh._tables.base import MAX_LINE, Options, TableError, check_width
from closedbh._tables.names.columns import matches
from closedbh._tables.reading import headers
from closedbh._tables.reading.cells import filled, is_number, is_value, meant_as_value, to_numbers
from closedbh._tables.reading.comments import MARK, comment_flags
from closedbh._tables.reading.dialect import SEPARATORS, Dialect, unquote_one
from closedbh._tables.reading.headers import SAMPLE_ROWS, Row

_NO_WIDTH = MAX_LINE + 2  # so that no line passes for a whole row


class Layout(NamedTuple):
    separator: str
    width: int  # cells per data row
    names: list[str]
    header_line: int  # 0 if there is no header
    header_cells: int  # as written, which can be one more or fewer than the width
    row_names: bool = False  # the header is short because, as in R, the first column has no name
    titles: list[str] | None = None  # the names with their headings, if the header has two rows


class _Head(NamedTuple):
    text: str
    lines: list[int]  # where each of its lines stands in the file
    trust_quotes: bool = False  # take none of them for a stray one


def _sample(separator: str, head: _Head, options: Options) -> tuple[list[int], list[Row]]:
    """The first table's rows that are not blank, and their line numbers."""
    dialect = Dialect(separator)
    frame = next(dialect.records([head.text], _NO_WIDTH if head.trust_quotes else None))
    cells = dialect.split(frame["text"])
    check_width(cells.filter(frame["text"] != "").list.len().min() or 0)  # type: ignore[arg-type]
    rows = [list(map(unquote_one, row)) for row in cells.to_list()]
    kept = (frame["text"].head(_first_table(rows, options)).str.strip_chars() != "").arg_true()
    return [head.lines[line - 1] for line in frame["line"][kept]], [rows[i] for i in kept]


def _first_table(rows: list[Row], options: Options) -> int:
    """How many rows come before another table, whose width must not be taken for this one's."""
    gaps = [i for i in range(2, len(rows)) if not filled(rows[i]) and filled(rows[i - 1])]
    for gap in gaps[:10]:
        above = [row if len(row) == len(rows[gap - 1]) else [] for row in rows[:gap]]
        if (
            any(map(is_value, above[-1]))
            and (at := headers.find_header(above, options)) is not None
        ):
            ahead = rows[gap : gap + headers.LOOKAHEAD]
            if at < gap - 1 and headers.another_table(ahead, rows[at], options):
                return gap
    return len(rows)


class _Merit(NamedTuple):
    """How convincing a layout is. Earlier fields count for more."""

    finds_values: bool  # a column has the wanted name, and numbers under it
    has_rows: bool  # those numbers exist, and are not just taken on trust below a last line
    mostly_fits: bool
    is_plausible: bool  # the commas are not just those of a list with decimal commas
    fit: float  # the share of rows that have the table's width and a number


_PERFECT = _Merit(True, True, True, True, 1.0)


class _Proposal(NamedTuple):
    merit: _Merit
    layout: Layout
    body: list[Row]  # the first data rows


def _propose(separator: str, head: _Head, options: Options) -> _Proposal | None:
    lines, rows = _sample(separator, head, options)
    is_comment = comment_flags(rows, None)
    plain = [row for row, comment in zip(rows, is_comment, strict=True) if not comment]
    numeric = [row for row in plain if any(map(is_value, row))] or plain or rows
    if not numeric:
        return None
    width = Counter(map(len, numeric)).most_common(1)[0][0]
    if separator and width == 1:
        return None
    check_width(width)

    def as_header(row: Row) -> Row:
        if len(row) == width + 1 and (row[0] == MARK or not row[-1].strip()):
            return row[1:] if row[0] == MARK else row[:-1]
        return row if len(row) in (width, width - 1) else []

    at = headers.find_header([as_header(row) for row in rows], options)
    titles = None
    if at is not None:
        lower = at + 1 < len(rows) and headers.continues_below(rows[at], rows[at + 1], options)
        at += lower
        if at and len(rows[at]) == width and not is_comment[at - 1]:
            titles = headers.titles_under(rows[at - 1], rows[at], surely=lower)
    below = rows[0 if at is None else at + 1 :]
    body = [row for row, no in zip(below, comment_flags(below, width), strict=True) if not no]
    full = [row for row in body if len(row) == width]
    fit = sum(any(map(meant_as_value, row)) for row in full) / len(body) if body else 1.0
    if at is None:
        layout = Layout(separator, width, headers.default_names(width, options), 0, width)
        plausible = separator != "," or bool(options.headerless and options.columns)
        return _Proposal(_Merit(False, False, fit > 0.5, plausible, fit), layout, body)
    names = as_header(rows[at])
    named = matches(titles or names, options) or matches(names, options)
    columns = {c + shift for c in named for shift in (0, width - len(names))}
    finds = any(meant_as_value(row[c]) for row in full for c in columns) if body else bool(columns)
    merit = _Merit(finds, finds and bool(body), fit > 0.5, len(names) > 1 or not separator, fit)
    written = len(rows[at]) - (rows[at][0] == MARK and len(rows[at]) > width)
    return _Proposal(
        merit, Layout(separator, width, names, lines[at], written, False, titles), body
    )


def _name_the_extra_column(layout: Layout, body: list[list[str]], options: Options) -> Layout:
    """A header one cell short: either rows start with R's row names, or end in a separator."""
    rows = [row for row in body if len(row) == layout.width]

    def could_be(column: int) -> bool:
        numbers = [row[column] for row in rows if row[column].strip()]
        return bool(numbers) and all(map(is_value, numbers))

    named = matches(layout.names, options)
    shifted, in_place = (any(could_be(c + shift) for c in named) for shift in (1, 0))
    ends_empty = not any(row[-1].strip() for row in rows)
    if ends_empty and not shifted:
        return layout._replace(names=[*layout.names, ""])
    firsts = [row[0] for row in rows]
    unlike_names = len(set(firsts)) < len(firsts) or all(
        is_number(x) and not x.strip().isdigit() for x in firsts
    )
    if in_place and (ends_empty or unlike_names):
        if ends_empty and not _within_one(rows, named[0] + 1) and _within_one(rows, named[0]):
            return layout._replace(names=[*layout.names, ""])
        raise TableError(
            f"the header on line {layout.header_line} has {len(layout.names)} names for rows of "
            f"{layout.width} cells, and it is not clear which column has none; add a "
            "name or a separator at the start or the end of the header"
        )
    return layout._replace(names=["", *layout.names], row_names=True)


def _within_one(rows: list[list[str]], column: int) -> bool:
    values = to_numbers(pl.Series([row[column] for row in rows]))
    return bool(values.is_between(0, 1).all())


def _best_with(separator: str, head: _Head, options: Options) -> _Proposal | None:
    proposal = _propose(separator, head, options)
    if '"' in head.text and (proposal is None or proposal.merit < _PERFECT):
        # The pieces of cells that span lines can outnumber the rows, and suggest a wrong width.
        with suppress(TableError):
            trusting = _propose(separator, head._replace(trust_quotes=True), options)
            if trusting and trusting.merit.has_rows:
                return max(filter(None, [proposal, trusting]), key=lambda some: some.merit)
    return proposal


def find_layout(chunks: Iterator[str], options: Options) -> Layout:
    """Try every separator on the start of the text. Among equals, the earlier one wins."""
    head, proposals, errors = _head(chunks), list[_Proposal](), []
    for separator in ["\t"] if head.text.startswith("##fileformat=VCF") else [*SEPARATORS, ""]:
        try:
            proposals += filter(None, [_best_with(separator, head, options)])
        except TableError as error:
            errors.append(error)
    if errors and not any(proposal.merit.finds_values for proposal in proposals):
        raise errors[0]
    if not proposals:
        raise TableError("it is empty")
    _, layout, body = max(proposals, key=lambda proposal: proposal.merit)
    if len(layout.names) < layout.width:
        return _name_the_extra_column(layout, body, options)
    return layout


def _head(chunks: Iterator[str]) -> _Head:
    """Enough lines to see how the rows look. Of a long run of comments, only its two ends."""
    kept: list[tuple[int, str]] = []
    run_end: deque[tuple[int, str]] = deque(maxlen=SAMPLE_ROWS)
    rows = size = run = 0
    lines = chain.from_iterable(io.StringIO(chunk, newline="") for chunk in chunks)
    for numbered in enumerate(lines, 1):
        line = numbered[1]
        if line.startswith(MARK) or line.isspace():
            run += 1
            (kept if run <= SAMPLE_ROWS else run_end).append(numbered)
            continue
        kept += [*run_end, numbered]
        run_end.clear()
        rows, size, run = rows + 1, size + len(line), 0
        if rows >= SAMPLE_ROWS or (rows >= 30 and size > 100_000) or size > MAX_LINE:
            break
    kept = [*kept, *run_end] or [(1, "\n")]
    # A lone CR must not join a later LF into one line end.
    text = "".join(line[:-1] + "\n" if line.endswith("\r") else line for _, line in kept)
    return _Head(text, [number for number, _ in kept])
