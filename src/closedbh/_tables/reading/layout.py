"""Work out from the first lines of text what separates the cells, and what the columns are.

There are three stages. Each separator proposes a layout, each proposal is scored, and the best
one wins. Among equals, the earlier separator wins.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import polars as pl

from closedbh._core.base.errors import TableError
from closedbh._core.base.spelling import option
from closedbh._tables.base import check_width
from closedbh._tables.names.columns import matches
from closedbh._tables.options import Options
from closedbh._tables.reading import headers
from closedbh._tables.reading.cells import (
    P_IN_TEXT,
    is_number,
    is_value,
    meant_as_value,
    to_numbers,
)
from closedbh._tables.reading.comments import MARK, comment_flags
from closedbh._tables.reading.dialect import SEPARATORS
from closedbh._tables.reading.head import Head, Rows, read_head
from closedbh._tables.reading.headers import Row


class TextLayout(NamedTuple):
    """How a text file holds its table."""

    separator: str
    width: int  # The number of cells in a data row.
    names: list[str]
    header_line: int  # It is 0 if there is no header.
    header_cells: int  # As written, which can be one more or one fewer than the width.
    row_names: bool = False  # The header is short because, as in R, the first column has no name.
    titles: list[str] | None = None  # The names with their headings, if the header has two rows.

    def description(self) -> list[str]:
        """Return phrases that tell the user what was inferred."""
        phrases = [f"{SEPARATORS[self.separator]}-separated" if self.separator else "one column"]
        if not self.header_line:
            phrases.append("no header")
        if self.header_line > 1:
            phrases.append(f"header on line {self.header_line}")
        if self.titles is not None:
            phrases.append("headings on the line above")
        if self.row_names:
            phrases.append("row names in a first column without a header")
        return phrases


class _Score(NamedTuple):
    """How convincing a layout is. Earlier fields count for more."""

    finds_values: bool  # A column has the wanted name, and numbers under it.
    has_rows: bool  # Those numbers exist, and are not just taken on trust below a last line.
    mostly_fits: bool
    is_plausible: bool  # The commas are not just those of a list with decimal commas.
    fit: float  # The share of rows that have the table's width and a number.


_PERFECT = _Score(finds_values=True, has_rows=True, mostly_fits=True, is_plausible=True, fit=1.0)


class _Proposal(NamedTuple):
    """A layout with its score, and the first data rows under it."""

    layout: TextLayout
    score: _Score
    body: list[Row]


def find_layout(chunks: Iterator[bytes], options: Options) -> TextLayout:
    """Return the most convincing layout for the start of the text."""
    head = read_head(chunks, options.rows)
    separators = ["\t"] if head.text.startswith("##fileformat=VCF") else [*SEPARATORS, ""]

    proposals = []
    errors = []
    for separator in separators:
        try:
            proposal = _best_with(separator, head, options)
        except TableError as error:
            errors.append(error)
            continue
        if proposal is not None:
            proposals.append(proposal)
            if proposal.score == _PERFECT:
                break

    if errors and not any(proposal.score.finds_values for proposal in proposals):
        raise errors[0]
    if not proposals:
        raise TableError(
            "it is empty" if options.rows is None else f"it has nothing in those {option('rows')}"
        )
    best = max(proposals, key=lambda proposal: proposal.score)
    if len(best.layout.names) < best.layout.width:
        return _name_the_extra_column(best.layout, best.body, options)
    return best.layout


def _best_with(separator: str, head: Head, options: Options) -> _Proposal | None:
    """Return the best proposal with one separator, trying both readings of doubtful quotes."""
    proposal = _propose(separator, head.rows(separator, options), options)
    if '"' not in head.text or (proposal is not None and proposal.score == _PERFECT):
        return proposal

    # The pieces of cells that span lines can outnumber the rows, and suggest a wrong width.
    with suppress(TableError):
        trusting = _propose(separator, head.rows(separator, options, trust_quotes=True), options)
        is_usable = trusting is not None and trusting.score.has_rows
        if trusting and is_usable and (proposal is None or trusting.score > proposal.score):
            return trusting
    return proposal


def _propose(separator: str, rows: Rows, options: Options) -> _Proposal | None:
    """Return the layout that rows cut at this separator suggest, or None if they are not cut."""
    width = _commonest_width(rows.cells)
    if width == 0 or (separator and width == 1):
        return None
    check_width(width)

    header, titles = _find_header(rows.cells, width, options)
    below = rows.cells if header is None else rows.cells[header + 1 :]
    are_comments = comment_flags(below, width)
    body = [row for row, is_comment in zip(below, are_comments, strict=True) if not is_comment]

    if header is None:
        names = headers.default_names(width, options)
        layout = TextLayout(separator, width, names, header_line=0, header_cells=width)
    else:
        row = rows.cells[header]
        has_lone_mark = row[0] == MARK and len(row) > width
        layout = TextLayout(
            separator=separator,
            width=width,
            names=_as_header(row, width),
            header_line=rows.lines[header],
            header_cells=len(row) - 1 if has_lone_mark else len(row),
            titles=titles,
        )
    return _Proposal(layout=layout, score=_score(layout, body, options), body=body)


def _commonest_width(rows: list[Row]) -> int:
    """Return the usual number of cells, preferring rows that hold a value. It is 0 for no rows."""
    are_comments = comment_flags(rows, None)
    uncommented = [
        row for row, is_comment in zip(rows, are_comments, strict=True) if not is_comment
    ]
    with_values = [row for row in uncommented if any(map(is_value, row))]
    widths = Counter(map(len, with_values or uncommented or rows))
    return widths.most_common(1)[0][0] if widths else 0


def _as_header(row: Row, width: int) -> Row:
    """Return the names in a row, or none if it cannot head a table of that width."""
    if len(row) == width + 1 and row[0] == MARK:
        return row[1:]
    if len(row) == width + 1 and not row[-1].strip():
        return row[:-1]
    return row if len(row) in (width, width - 1) else []


def _find_header(rows: list[Row], width: int, options: Options) -> tuple[int | None, Row | None]:
    """Return the index of the header's last row, and the names with their headings if any."""
    header = headers.find_header([_as_header(row, width) for row in rows], options)
    if header is None:
        return None, None

    has_row_below = header + 1 < len(rows)
    continues = has_row_below and headers.continues_below(rows[header], rows[header + 1], options)
    if continues:
        header += 1
    if header == 0 or len(rows[header]) != width or comment_flags([rows[header - 1]], None)[0]:
        return header, None
    return header, headers.titles_under(rows[header - 1], rows[header], surely=continues)


def _score(layout: TextLayout, body: list[Row], options: Options) -> _Score:
    """Judge how well a layout explains the first data rows."""
    full_rows = [row for row in body if len(row) == layout.width]
    fit = sum(any(map(meant_as_value, row)) for row in full_rows) / len(body) if body else 1.0

    if layout.header_line == 0:
        finds_values = False
        user_expects_columns = options.symmetric or bool(not options.header and options.column)
        is_plausible = layout.separator != "," or user_expects_columns
    else:
        # A short header may lack its first name or its last, so both places are looked at.
        named = matches(layout.titles or layout.names, options) or matches(layout.names, options)
        columns = {c + shift for c in named for shift in (0, layout.width - len(layout.names))}
        finds_values = bool(columns)
        if body:
            cells = (row[column] for row in full_rows for column in columns)
            finds_values = any(meant_as_value(c) or re.search(P_IN_TEXT, c) for c in cells)
        is_plausible = len(layout.names) > 1 or not layout.separator

    return _Score(
        finds_values=finds_values,
        has_rows=finds_values and bool(body),
        mostly_fits=fit > 0.5,
        is_plausible=is_plausible,
        fit=fit,
    )


def _name_the_extra_column(layout: TextLayout, body: list[Row], options: Options) -> TextLayout:
    """Complete a header that is one cell short.

    Either the rows start with R's row names, or they end in a separator.
    """
    rows = [row for row in body if len(row) == layout.width]
    with_row_names = layout._replace(names=["", *layout.names], row_names=True)
    with_empty_end = layout._replace(names=[*layout.names, ""])

    named = matches(layout.names, options)
    fits_shifted = any(_holds_values(rows, column + 1) for column in named)
    fits_in_place = any(_holds_values(rows, column) for column in named)
    rows_end_empty = not any(row[-1].strip() for row in rows)
    if options.symmetric:
        return with_row_names
    if rows_end_empty and not fits_shifted:
        return with_empty_end
    if not fits_in_place or (not rows_end_empty and _could_be_row_names(rows)):
        return with_row_names
    if rows_end_empty and _holds_p(rows, named[0]) and not _holds_p(rows, named[0] + 1):
        return with_empty_end
    raise TableError(
        f"the header on line {layout.header_line} has {len(layout.names)} names for rows of "
        f"{layout.width} cells, and it is not clear which column has none; add a "
        "name or a separator at the start or the end of the header"
    )


def _holds_values(rows: list[Row], column: int) -> bool:
    """Return whether a column has values, and nothing else."""
    cells = [row[column] for row in rows if row[column].strip()]
    return bool(cells) and all(map(is_value, cells))


def _holds_p(rows: list[Row], column: int) -> bool:
    """Return whether all the numbers in a column lie between 0 and 1."""
    values = to_numbers(pl.Series([row[column] for row in rows]))
    return bool(values.is_between(0, 1).all())


def _could_be_row_names(rows: list[Row]) -> bool:
    """Return whether the first cells are distinct, and not all decimal numbers."""
    firsts = [row[0] for row in rows]
    are_decimals = all(is_number(cell) and not cell.strip().isdigit() for cell in firsts)
    return len(set(firsts)) == len(firsts) and not are_decimals
