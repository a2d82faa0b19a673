"""Tell a decimal mark from a thousands separator, where a number such as 1,234 could have either.

The other cells of the column decide, or else those of the file's first rows. If they show both
marks, or only commas that could be those of lists, such a number is refused. If they show neither,
a point in a text file is a decimal point, and anything else is refused.
"""

from collections import Counter

import numpy as np
import polars as pl

from closedbh._tables.base import Table
from closedbh._tables.reading.cells import MINUS, as_numbers, to_numbers

BOTH_MARKS = "both"  # This stands for the decimal mark of cells that disagree on it.

_OTHER_MARK = {".": ",", ",": "."}
_ROWS_SEEN = 200  # So many first rows
_COLUMNS_SEEN = 100  # of so many columns show how the file writes its numbers.
_NEARLY_ALL = 0.9  # A few cells such as the list 1,2 do not count against the file's mark.


def _grouped(separator: str, n_groups: str = "+") -> str:
    """Return the pattern of a whole number with ``separator`` between its thousands."""
    return rf"^\s*[-+{MINUS}]?[1-9][0-9]{{0,2}}([{separator}][0-9]{{3}}){n_groups}"


def could_be_either(cells: pl.Series, mark: str) -> pl.Series:
    """Return which cells are numbers in which ``mark`` could play either part."""
    return cells.str.contains(_grouped(mark, "") + r"\s*$").fill_null(False)


def _with_thousands(cells: pl.Series, separator: str) -> pl.Series:
    """Return which cells can be read with ``separator`` between their thousands."""
    decimals = f"([{_OTHER_MARK[separator]}][0-9]*)?"
    return cells.str.contains(_grouped(separator) + decimals + r"\s*$").fill_null(False)


def _votes(cells: pl.Series) -> Counter[str]:
    """Count the cells that show each mark to be the decimal one."""
    votes: Counter[str] = Counter()
    if cells.dtype != pl.String:
        return votes
    is_number = to_numbers(cells).is_not_null()
    for mark, other in _OTHER_MARK.items():
        as_decimal = (
            is_number & cells.str.contains(mark, literal=True) & ~could_be_either(cells, mark)
        )
        by_thousands = _with_thousands(cells, other) & ~could_be_either(cells, other)
        votes[mark] = int((as_decimal | by_thousands).sum())
    return +votes


def mark_of_file(table: Table) -> str | None:
    """Return the decimal mark of the text in a table's first rows, if they show any."""
    if None not in table.decimal_marks:
        columns = range(min(len(table.names), _COLUMNS_SEEN))
        votes: Counter[str] = Counter()
        has_lists = False
        for cells in table.cells_at(np.arange(_ROWS_SEEN), columns).values():
            if cells.dtype == pl.String and _could_be_lists(cells):
                has_lists = True
            else:
                votes += _votes(cells)
        agreed = (mark for mark, count in votes.items() if count >= _NEARLY_ALL * votes.total())
        table.decimal_marks[None] = next(agreed, BOTH_MARKS if votes or has_lists else None)
    return table.decimal_marks[None]


def _could_be_lists(cells: pl.Series) -> bool:
    """Return whether a column's commas could all be those of lists of whole numbers."""
    with_commas = cells.filter(cells.str.contains(r"^\s*[0-9]+(,[0-9]+)+\s*$"))
    if len(with_commas) == 0 or cells.str.contains(rf"^\s*[-{MINUS}]|[0-9][eE.]").any():
        return False
    could_be_thousands = _with_thousands(with_commas, ",").all()
    has_three = with_commas.str.contains(",.*,").any()
    return not could_be_thousands and bool(
        has_three or not with_commas.str.contains(r"^\s*0,").any()
    )


def mark_of_column(table: Table, column: int) -> str | None:
    """Return a column's decimal mark, if it or its file shows any. This may take a pass."""
    if column not in table.decimal_marks:
        votes: Counter[str] = Counter()
        for chunk in table.chunks([column]):
            votes += _votes(chunk.cells[column])
        if votes:
            table.decimal_marks[column] = next(iter(votes)) if len(votes) == 1 else BOTH_MARKS
        else:
            # Where numbers have types, one that is text may be so for its thousands separator.
            unknown = None if table.is_text else BOTH_MARKS
            table.decimal_marks[column] = mark_of_file(table) or unknown
    return table.decimal_marks[column]


def read_numbers(table: Table, column: int, cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Return some of a column's cells as numbers, and which of them stay in doubt.

    A cell that is no number, or is in doubt, gets null.
    """
    numbers = as_numbers(cells)
    no_doubt = pl.repeat(False, len(cells), eager=True)
    if cells.dtype != pl.String:
        return numbers, no_doubt

    # Most files have nothing but decimal points, and need no closer look.
    has_commas = cells.str.contains(",", literal=True).any()
    is_all_read = numbers.null_count() == cells.null_count()
    if not has_commas and is_all_read and table.is_text and mark_of_file(table) in (".", None):
        return numbers, no_doubt
    if not (_with_thousands(cells, ",") | _with_thousands(cells, ".")).any():
        return numbers, no_doubt

    mark = mark_of_column(table, column)
    if mark is None or mark == BOTH_MARKS:
        in_doubt = could_be_either(cells, ",")
        if mark == BOTH_MARKS:
            in_doubt |= could_be_either(cells, ".")
        return numbers.set(in_doubt, None), in_doubt
    separator = _OTHER_MARK[mark]
    without = cells.str.replace_all(separator, "", literal=True)
    return to_numbers(without.zip_with(_with_thousands(cells, separator), cells)), no_doubt
