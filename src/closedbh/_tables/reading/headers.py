"""Which of a table's first rows is its header, and where another table begins below it."""

from collections.abc import Sequence
from itertools import zip_longest

from closedbh._tables.base import Options
from closedbh._tables.names.columns import matches
from closedbh._tables.reading.cells import filled, is_bound_or_number, is_value, meant_as_value
from closedbh._tables.reading.comments import comment_flags

Row = list[str]
SAMPLE_ROWS = 200
LOOKAHEAD = 20  # rows after a blank one that may show another table


def _is_position(name: str, width: int) -> bool:
    """Whether ``-c name`` could be a column's number, so that a cell like it proves no header."""
    return name.strip().isdecimal() and float(name.strip()) <= width


def wanted_columns(row: Row, options: Options) -> list[int]:
    """The cells that name the wanted column; if ``-c`` names none, those that name any p column."""
    named = [c for c in matches(row, options) if not _is_position(row[c], len(row))]
    if named or not options.columns or any(map(is_value, row)):
        return named
    return matches(row, options._replace(columns=()))


def find_header(rows: list[Row], options: Options) -> int | None:
    """The index of the header among rows that could be it. Rows that cannot are empty.

    It is the fullest row that names the wanted column, down to where the numbers under such a
    name start. Failing that, it is the fullest row above the first number.
    """
    if options.headerless:
        return None
    best, columns, seen, is_comment = None, list[int](), 0, comment_flags(rows, None)

    def merit(i: int) -> tuple[int, bool]:
        return filled(rows[i]), not is_comment[i]

    for i, row in enumerate(rows):
        has_values = any(map(is_value, row))
        if best is not None and has_values and not is_comment[i]:
            shift = len(row) - len(rows[best])
            if any(is_value(row[c + shift]) for c in columns if c + shift >= 0):
                break
        seen += has_values and not is_comment[i]
        if seen > 20:
            break
        if (best is None or merit(i) > merit(best)) and (named := wanted_columns(row, options)):
            best, columns = i, named
    if best is not None:
        return best
    numeric = (
        i for i, row in enumerate(rows) if not is_comment[i] and any(map(meant_as_value, row))
    )
    above = [i for i in range(next(numeric, len(rows))) if filled(rows[i])]
    return max((i for i in above if not is_comment[i] or len(rows[i]) > 1), key=merit, default=None)


def default_names(width: int, options: Options) -> list[str]:
    if width == 1:
        return ["e" if options.evalues else "p"]
    return [f"column_{i + 1}" for i in range(width)]


def continues_below(header: Row, below: Row, options: Options) -> bool:
    """Whether ``below`` is the header's second row: a wanted name heads several names in it."""
    if len(below) != len(header) or any(map(meant_as_value, below)):
        return False
    return any(
        header[c + 1].strip() in ("", header[c].strip()) and filled(below[c : c + 2]) == 2
        for c in wanted_columns(header, options)
        if c + 1 < len(header)
    )


def _joined(upper: Row, lower: Row) -> Row:
    titles, heading = [], ""
    for above, name in zip(upper, lower, strict=True):
        heading = above.strip() or heading  # a merged cell holds its text at the left
        titles.append(f"{heading} {name.strip()}".strip() if name.strip() else above.strip())
    return titles


def titles_under(above: Row, header: Row, *, surely: bool) -> Row | None:
    """The names with the headings ``above`` them, if those are needed to tell the names apart."""
    if len(above) != len(header) or not filled(above):
        return None
    titles = _joined(above, header)
    before, after = ({name for name in row if name.strip()} for row in (header, titles))
    return (
        titles
        if surely or (len(before) < filled(header) and len(after) == filled(titles))
        else None
    )


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def another_table(rows: Sequence[Row], header: Row, options: Options) -> Row | None:
    """The header of another table, if ``rows``, which follow a blank one, begin one.

    A subheading, or a test whose value is spelt in words, must not end the table. So the rows
    need a header of their own, and no number in a value column unless that header explains it.
    """
    columns = wanted_columns(header, options) or [
        int(name) - 1 for name in options.columns if _is_position(name, len(header))
    ]
    rows = [row for row in rows if filled(row)]

    def is_test(row: Row) -> bool:
        return len(row) == len(header) and any(is_bound_or_number(row[c]) for c in columns)

    for i, row in enumerate(rows[:-1]):
        if is_test(row) or not columns:
            return None
        if filled(row) < 2 or any(map(meant_as_value, row)):
            continue
        if wanted_columns(row, options):
            return row
        renamed = sum(a != b and bool(a.strip()) for a, b in zip_longest(row, header, fillvalue=""))
        is_other = len(row) != len(header) or any(_cell(row, c).strip() for c in columns)
        if is_other and renamed > 1 and not any(map(is_test, rows[i + 1 :])):
            return row
    return None


def describe_end(place: str, found: Row, options: Options) -> tuple[str, list[str]]:
    """What the summary says about the table below, and a warning if it has tests of its own."""
    warning = (
        f"another table with a column of p-values follows after {place}. Its tests are not "
        "counted; if they belong to the same family, join the tables first."
    )
    remark = f"the table ends at {place} and another follows, which is left as it is"
    return remark, [warning] * bool(wanted_columns(found, options))
