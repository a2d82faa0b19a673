"""Which of a table's first rows is its header, and where another table begins below it."""

from collections.abc import Sequence
from itertools import zip_longest

import polars as pl

from closedbh._core.base.remarks import Remark, layout, warning
from closedbh._core.base.spelling import option
from closedbh._tables.names.columns import matches
from closedbh._tables.options import Options
from closedbh._tables.reading.cells import (
    as_numbers,
    filled,
    is_bound_or_number,
    is_value,
    meant_as_value,
)
from closedbh._tables.reading.comments import comment_flags

Row = list[str]
SAMPLE_ROWS = 200
LOOKAHEAD = 20  # So many rows after a blank one may show another table.
_MOST_ROWS_OF_VALUES_ABOVE = 20  # A preamble may list settings, but not more than this.


def _is_position(name: str, width: int) -> bool:
    """Return whether a wanted ``name`` could be a column's number, and so no name."""
    return name.strip().isdecimal() and float(name.strip()) <= width


def wanted_columns(row: Row, options: Options) -> list[int]:
    """Return the cells that name the wanted column, or if none is named, any p column."""
    named = [c for c in matches(row, options) if not _is_position(row[c], len(row))]
    if named and _is_all_measurements(row):  # A pattern such as * matches data too.
        return []
    if named or not options.column or any(map(is_value, row)):
        return named
    return matches(row, options._replace(column=()))


def _is_all_measurements(row: Row) -> bool:
    """Return whether a row holds only values, and not just whole ones such as years."""
    cells = [cell.strip() for cell in row if cell.strip()]
    return all(map(is_value, cells)) and not all(cell.isdecimal() for cell in cells)


def find_header(rows: list[Row], options: Options) -> int | None:
    """Return the index of the header among rows that could be it. Rows that cannot are empty."""
    if not options.header:
        return None
    are_comments = comment_flags(rows, None)
    header = None
    if not options.symmetric:
        header = _fullest_that_names_the_column(rows, are_comments, options)
    if header is None:
        header = _fullest_above_the_values(rows, are_comments)
    if header is None and options.symmetric:
        header = _numbered_groups(rows)
    return header


def _fullest_that_names_the_column(
    rows: list[Row], are_comments: list[bool], options: Options
) -> int | None:
    """Return the fullest row that names the wanted column, above the values under that name."""
    best = None
    best_merit = (0, False)
    columns: list[int] = []
    n_with_values = 0
    for i, row in enumerate(rows):
        if not are_comments[i] and any(map(is_value, row)):
            n_with_values += 1
            shift = 0 if best is None else len(row) - len(rows[best])
            starts_the_data = any(is_value(row[c + shift]) for c in columns if c + shift >= 0)
            if starts_the_data or n_with_values > _MOST_ROWS_OF_VALUES_ABOVE:
                break

        merit = (filled(row), not are_comments[i])
        if best is None or merit > best_merit:
            named = wanted_columns(row, options)
            if named:
                best = i
                best_merit = merit
                columns = named
    return best


def _fullest_above_the_values(rows: list[Row], are_comments: list[bool]) -> int | None:
    """Return the fullest row above the first that holds a value."""
    candidates = []
    for i, row in enumerate(rows):
        if not are_comments[i] and any(map(meant_as_value, row)):
            break
        if filled(row) and (not are_comments[i] or len(row) > 1):
            candidates.append(i)
    return max(candidates, key=lambda i: (filled(rows[i]), not are_comments[i]), default=None)


def _numbered_groups(rows: list[Row]) -> int | None:
    """Return the first row of a matrix if it holds numbers that label the rows below it too."""
    first, *below = [i for i, row in enumerate(rows) if filled(row)] or [0]
    if not below:
        return None
    has_corner = len(rows[first]) == len(rows[below[0]])
    labels = {cell.strip() for cell in rows[first][1 if has_corner else 0 :]}
    row_labels = {rows[i][0].strip() for i in below}
    corner_is_value = has_corner and is_value(rows[first][0])
    could_be_p = all(not cell or 0 < _as_float(cell) < 1 for cell in labels)
    return first if labels & row_labels and not (corner_is_value or could_be_p) else None


def _as_float(cell: str) -> float:
    """Return a cell as a number, or NaN."""
    return float(as_numbers(pl.Series([cell])).to_numpy()[0])


def default_names(width: int, options: Options) -> list[str]:
    """Return the names for a table without a header."""
    if width == 1:
        return ["e" if options.evalues else "p"]
    return [f"column_{i + 1}" for i in range(width)]


def continues_below(header: Row, below: Row, options: Options) -> bool:
    """Return whether ``below`` is the header's second row: a wanted name heads several in it."""
    if len(below) != len(header) or any(map(meant_as_value, below)):
        return False
    return any(
        header[c + 1].strip() in ("", header[c].strip()) and filled(below[c : c + 2]) == 2
        for c in wanted_columns(header, options)
        if c + 1 < len(header)
    )


def _joined(upper: Row, lower: Row) -> Row:
    """Return each name with the heading that it stands under."""
    titles = []
    heading = ""
    for above, name in zip(upper, lower, strict=True):
        heading = above.strip() or heading  # a merged cell holds its text at the left
        titles.append(f"{heading} {name.strip()}".strip() if name.strip() else above.strip())
    return titles


def titles_under(above: Row, header: Row, *, surely: bool) -> Row | None:
    """Return the names with the headings ``above`` them, if those tell equal names apart."""
    if len(above) != len(header) or not filled(above):
        return None
    titles = _joined(above, header)
    if surely or (_repeats_a_name(header) and not _repeats_a_name(titles)):
        return titles
    return None


def _repeats_a_name(row: Row) -> bool:
    """Return whether two cells of a row hold the same name."""
    return len({name for name in row if name.strip()}) < filled(row)


def _cell(row: Row, column: int) -> str:
    """Return a cell, which is empty beyond the row's end."""
    return row[column] if column < len(row) else ""


def another_table(rows: Sequence[Row], header: Row, options: Options) -> Row | None:
    """Return the header of another table, if ``rows``, which follow a blank one, begin one.

    A subheading, or a test whose value is spelt in words, must not end the table. So the rows
    need a header of their own, and no number in a value column unless that header explains it.
    """
    positions = [int(name) - 1 for name in options.column if _is_position(name, len(header))]
    columns = wanted_columns(header, options) or positions
    rows = [row for row in rows if filled(row)]

    def is_test(row: Row) -> bool:
        """Return whether a row has a number where this table has its values."""
        return len(row) == len(header) and any(is_bound_or_number(row[c]) for c in columns)

    for i, row in enumerate(rows[:-1]):
        if is_test(row) or not columns:
            return None
        if filled(row) < 2 or any(map(meant_as_value, row)):
            continue
        if wanted_columns(row, options):
            return row

        n_renamed = sum(
            a != b and bool(a.strip()) for a, b in zip_longest(row, header, fillvalue="")
        )
        is_other = len(row) != len(header) or any(_cell(row, c).strip() for c in columns)
        if is_other and n_renamed > 1 and not any(map(is_test, rows[i + 1 :])):
            return row
    return None


def describe_end(place: str, next_header: Row, options: Options) -> list[Remark]:
    """Say that another table follows, with a warning if it has tests of its own."""
    found = [layout(f"the table ends at {place} and another follows, which is left as it is")]
    if wanted_columns(next_header, options):
        found.append(
            warning(
                f"another table with a column of p-values follows after {place}. Its tests are not "
                "counted. If they belong to the same family, join the tables first; to correct "
                f"that table instead, choose it with {option('rows', 'FIRST:LAST')}."
            )
        )
    return found
