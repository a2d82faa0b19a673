"""Decide which columns of a text table become numbers in a workbook.

A column does if all its cells are numbers or missing, and nothing is lost by that. So identifiers
that only look like numbers stay text.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from closedbh._tables.base import Record
from closedbh._tables.reading.cells import are_missing, to_numbers
from closedbh._tables.writing.rows import Extended

# These are numbers as identifiers are written: 007, +4930, 1E2, 1D2 and 12. with nothing after it.
_LIKE_AN_IDENTIFIER = r"(?i)^-?0[0-9]|^\+[0-9]+$|^-?[0-9]+[ed][0-9]+$|^[0-9]+\.$"
_DIGITS_OF_A_SHEET = 15  # A spreadsheet program rounds a whole number to so many.
_DIGITS_OF_A_FLOAT = 17


def with_numbers(extended: Extended, decimal_comma: bool) -> Iterator[Record]:
    """Yield the rows for a workbook, with numbers in place of text where that loses nothing."""
    converted = _converted_columns(extended, decimal_comma) if extended.table.is_text else {}
    for kind, cells in extended.records(typed=True):
        if kind == "data" and converted:
            cells = list(cells)
            for column, replacements in converted.items():
                cells[column] = replacements.get(cells[column], cells[column])
        yield Record(kind, cells)


def _converted_columns(extended: Extended, decimal_comma: bool) -> dict[int, dict[str, Any]]:
    """Return, for each column that becomes numbers, what replaces each of its cells."""
    table = extended.table
    distinct: dict[int, list[pl.Series]] = {column: [] for column in range(len(table.names))}
    for chunk in table.chunks(list(distinct)):
        for column in list(distinct):
            cells = chunk.cells[column]
            if cells.dtype != pl.String or not _are_values(cells):
                del distinct[column]
            else:
                distinct[column].append(cells.unique().drop_nulls())

    converted = {}
    for column, parts in distinct.items():
        cells = pl.concat(parts).unique()
        replacements = _replacements(cells, decimal_comma, column in extended.value_columns)
        if replacements is not None:
            converted[column] = replacements
    return converted


def _are_values(cells: pl.Series) -> bool:
    """Return whether every cell is a number or missing."""
    return bool((to_numbers(cells).is_not_null() | are_missing(cells)).all())


def _replacements(
    cells: pl.Series, decimal_comma: bool, holds_tests: bool
) -> dict[str, Any] | None:
    """Return the number for each of a column's distinct cells, or None if it has to stay text."""
    is_missing = are_missing(cells)
    written = cells.filter(~is_missing)
    text = written.str.strip_chars()
    numbers = to_numbers(text)
    if len(text) == 0 or _would_lose_digits(text, numbers):
        return None
    if not holds_tests and _could_be_identifiers(text, numbers, decimal_comma):
        return None

    # A sheet has no infinity, so Inf stays as it is written.
    is_finite = numbers.is_finite()
    replacements: dict[str, Any] = dict(
        zip(written.filter(is_finite), numbers.filter(is_finite), strict=True)
    )
    # Missing cells become empty, unless they differ in a way that could mean something.
    missing = cells.filter(is_missing)
    if missing.str.strip_chars().n_unique() == 1:
        replacements |= dict.fromkeys(missing)
    return replacements


def _would_lose_digits(text: pl.Series, numbers: pl.Series) -> bool:
    """Return whether some number is beyond a float's range, or has more digits than are kept."""
    mantissas = text.str.replace(r"[eEdD].*", "")
    digits = mantissas.str.replace_all("[^0-9]", "").str.strip_chars_start("0")
    n_digits = digits.str.len_bytes()
    is_out_of_range = (numbers == 0) | numbers.is_infinite()
    is_whole = text.str.contains(r"^[+-]?[0-9]+([.,]0*)?$")
    if (is_out_of_range & (n_digits > 0)).any() or (
        is_whole & (numbers.abs() >= 10**_DIGITS_OF_A_SHEET)
    ).any():
        return True

    # Some tools print a float with more digits than it has. Those digits are no loss.
    is_long = digits.str.strip_chars_end("0").str.len_bytes() > _DIGITS_OF_A_FLOAT
    for long_digits, number in zip(digits.filter(is_long), numbers.filter(is_long), strict=True):
        spelt_out = Decimal(f"{number:.{len(long_digits) - 1}e}").as_tuple().digits
        if "".join(map(str, spelt_out)) != long_digits:
            return True
    return False


def _could_be_identifiers(text: pl.Series, numbers: pl.Series, decimal_comma: bool) -> bool:
    """Return whether the way in which some numbers are written may carry a meaning."""
    if text.str.contains(_LIKE_AN_IDENTIFIER).any():
        return True
    # A comma may also separate thousands or list several numbers.
    if text.str.contains(",", literal=True).any() and (
        not decimal_comma or text.str.contains(".", literal=True).any()
    ):
        return True
    # This finds 1.10 beside 1.1. Whole numbers are the same label however they are written.
    is_fraction = (numbers != numbers.floor()) & ~text.str.contains("[eEdD]")
    fractions = text.filter(is_fraction).str.strip_chars_start("+")
    return fractions.n_unique() > fractions.str.strip_chars_end("0").n_unique()
