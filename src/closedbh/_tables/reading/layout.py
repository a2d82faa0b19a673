"""Work out from a table's first rows which is the header, and what separates the cells."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import polars as pl

from closedbh._tables.base import MAX_LINE, Options, TableError, check_width
from closedbh._tables.reading.cells import is_number, is_value, to_numbers
from closedbh._tables.reading.dialect import SEPARATORS, Dialect, unquote_one
from closedbh._tables.selection.names import matches

Row = Sequence[str]
SAMPLE_ROWS = 200


class Layout(NamedTuple):
    separator: str
    width: int  # cells per data row
    names: list[str]
    header_line: int  # 0 if there is no header
    header_cells: int  # as written, which can be one more or fewer than the width
    row_names: bool  # the header is short because, as in R, the first column has no name


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _meant_as_value(cell: str) -> bool:
    """A bound such as <0,001 is refused later, and must not sway the choice of separator."""
    return is_value(cell.lstrip("<>=≤≥ "))


def _is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith("#") and not is_value(row[0])


def _is_position(name: str, width: int) -> bool:
    """Whether ``-c name`` could be a column's number, so that a cell like it proves no header."""
    return name.strip().isdecimal() and int(name) <= width


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """The index of the header among rows that could be it. Rows that cannot are empty.

    It is the fullest row that names the wanted column, down to where the numbers under such a
    name start. Failing that, it is the fullest row above the first number.
    """
    best, columns, seen = None, list[int](), 0

    def merit(i: int) -> tuple[int, bool]:
        return _filled(rows[i]), not _is_comment(rows[i])

    for i, row in enumerate(rows):
        has_values = any(map(is_value, row))
        if best is not None and has_values and not _is_comment(row):
            shift = len(row) - len(rows[best])
            if any(is_value(row[c + shift]) for c in columns if c + shift >= 0):
                break
        seen += has_values
        if seen > 20:
            break
        named = [c for c in matches(row, options) if not _is_position(row[c], len(row))]
        if named and (best is None or merit(i) > merit(best)):
            best, columns = i, named
    if best is not None:
        return best
    numeric = [any(map(_meant_as_value, row)) and not _is_comment(row) for row in rows]
    start = numeric.index(True) if True in numeric else len(rows)
    above = [i for i in range(start) if _filled(rows[i])]
    plain = [i for i in above if not _is_comment(rows[i]) or len(rows[i]) > 1]
    return max(plain, key=merit, default=None)


def default_names(width: int, options: Options) -> list[str]:
    return (
        ["e" if options.evalues else "p"]
        if width == 1
        else [f"column_{i + 1}" for i in range(width)]
    )


def _sample(separator: str, head: str) -> tuple[list[int], list[list[str]]]:
    dialect = Dialect(separator)
    frame = next(dialect.records([head], None))
    frame = frame.filter(pl.col("text").str.strip_chars() != "")
    rows = dialect.split(frame["text"])
    check_width(rows.list.len().min() or 0)  # type: ignore[arg-type]
    return frame["line"].to_list(), [list(map(unquote_one, row)) for row in rows.to_list()]


class _Merit(NamedTuple):
    """How convincing a layout is. Earlier fields count for more."""

    finds_values: bool  # a column has the wanted name, and numbers under it
    mostly_fits: bool
    is_plausible: bool  # the commas are not just those of a list with decimal commas
    fit: float  # the share of rows that have the table's width and a number


class _Proposal(NamedTuple):
    merit: _Merit
    layout: Layout
    body: list[list[str]]  # the first data rows


def _propose(separator: str, head: str, options: Options) -> _Proposal | None:
    lines, rows = _sample(separator, head)
    plain = [row for row in rows if not _is_comment(row)] or rows
    numeric = [row for row in plain if any(map(is_value, row))] or plain
    if not numeric:
        return None
    width = Counter(map(len, numeric)).most_common(1)[0][0]
    if separator and width == 1:
        return None
    check_width(width)

    def as_header(row: list[str]) -> Row:
        if len(row) == width + 1 and (row[0] == "#" or not row[-1].strip()):
            return row[1:] if row[0] == "#" else row[:-1]
        return row if len(row) in (width, width - 1) else []

    at = find_header([as_header(row) for row in rows], options)
    body = [row for row in rows[0 if at is None else at + 1 :] if not _is_comment(row)]
    full = [row for row in body if len(row) == width]
    fit = sum(any(map(_meant_as_value, row)) for row in full) / len(body) if body else 1.0
    if at is None:
        layout = Layout(separator, width, default_names(width, options), 0, width, False)
        return _Proposal(_Merit(False, fit > 0.5, separator != ",", fit), layout, body)
    names = list(as_header(rows[at]))
    columns = {c + shift for c in matches(names, options) for shift in (0, width - len(names))}
    finds = any(_meant_as_value(row[c]) for row in full for c in columns) if body else bool(columns)
    merit = _Merit(finds, fit > 0.5, len(names) > 1 or not separator, fit)
    written = len(rows[at]) - (rows[at][0] == "#" and len(rows[at]) > width)
    return _Proposal(merit, Layout(separator, width, names, lines[at], written, False), body)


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


def find_layout(chunks: Iterator[str], options: Options) -> Layout:
    """Try every separator on the start of the text. Among equals, the earlier one wins."""
    head = _head(chunks)
    proposals = [found for s in [*SEPARATORS, ""] if (found := _propose(s, head, options))]
    if not proposals:
        raise TableError("it is empty")
    _, layout, body = max(proposals, key=lambda proposal: proposal.merit)
    return (
        _name_the_extra_column(layout, body, options)
        if len(layout.names) < layout.width
        else layout
    )


def _head(chunks: Iterator[str]) -> str:
    """Enough lines to get past any run of comments, and to see how the rows look."""
    lines, rows, size = [], 0, 0
    for line in chain.from_iterable(io.StringIO(chunk, newline="") for chunk in chunks):
        lines.append(line)
        if line.strip() and not line.startswith("#"):
            rows, size = rows + 1, size + len(line)
        if rows >= SAMPLE_ROWS or (rows >= 30 and size > 100_000) or size > MAX_LINE:
            break
    return "".join(lines) or "\n"
