"""What the text in a cell means: a number, a missing value, or neither.

Every pattern for "looks like a number" is built here, from the one for a number's digits.
"""

import re
from collections.abc import Sequence

import polars as pl

MISSING = [
    *("", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing"),
    *("#n/a", "#na", "<na>", "na_real_", "\\n", ".", "-", "--"),
]
MINUS = "\N{MINUS SIGN}"
_SIGNS_OF_BOUNDS = "<>=≤≥ "

_DIGITS = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)"
_NUMBER = rf"(?i)^(?:{_DIGITS}(?:[ed][+-]?[0-9]+)?|[+-]?inf(?:inity)?)$"

# These are for a quick look at cells that are still in their quotes, and may be bounds.
_LEAD = rf"""^["'\s{_SIGNS_OF_BOUNDS}]*"""
STARTS_AS_NUMBER = _LEAD + _DIGITS
STARTS_AS_VALUE = rf"(?i){_LEAD}(?:{_DIGITS}|(?:na|nan|null|inf)[ ']*$)"


# This finds the p-value in a sentence, with its sign. Nothing that could be more of it may follow.
P_IN_TEXT = (
    r"(?i)(?:^|[\s,;(\[])p(?:-?val(?:ue)?)?\s*"
    r"([=<>≤≥]=?\s*[0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]+)?)(?:\s*$|\s*[)\];*]|[.,](?:\s|$)|\s+[a-wyz(])"
)


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with a decimal point or comma and any exponent."""
    return re.match(_NUMBER, cell.strip().replace(MINUS, "-")) is not None


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, or a missing one that is spelt out."""
    return is_number(cell) or cell.strip().lower() in MISSING[1:]


def is_bound_or_number(cell: str) -> bool:
    """Return whether a cell is a number, or a bound such as <0.001."""
    return is_number(cell.lstrip(_SIGNS_OF_BOUNDS))


def meant_as_value(cell: str) -> bool:
    """Return whether a cell is a value or a bound.

    A bound may be refused later, but must not sway the choice of layout.
    """
    return is_value(cell.lstrip(_SIGNS_OF_BOUNDS))


def filled(row: Sequence[str]) -> int:
    """Return how many cells of a row are not blank."""
    return sum(bool(cell.strip()) for cell in row)


def are_missing(cells: pl.Series) -> pl.Series:
    """Return which cells are empty or spell out a missing value."""
    return cells.str.strip_chars().str.to_lowercase().is_in(MISSING).fill_null(True)


def to_numbers(cells: pl.Series) -> pl.Series:
    """Return text as numbers, with null for any cell that is not one."""
    numbers = cells.cast(pl.Float64, strict=False).fill_nan(None)
    if numbers.null_count() == 0:
        return numbers

    # Polars has read the usual spellings. The others are rewritten for it.
    unread = numbers.is_null().arg_true()
    text = cells.gather(unread).str.strip_chars().str.replace_all(MINUS, "-", literal=True)
    are_numbers = text.str.contains(_NUMBER).fill_null(False)
    if not are_numbers.any():
        return numbers
    usual = text.filter(are_numbers).str.replace_many([",", "d", "D"], [".", "e", "e"])
    return numbers.scatter(unread.filter(are_numbers), usual.cast(pl.Float64, strict=False))


def as_text(cells: pl.Series) -> pl.Series:
    """Return cells of any type as text."""
    if cells.dtype in (pl.Binary, pl.Duration):
        return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    return cells.cast(pl.String)


def as_numbers(cells: pl.Series) -> pl.Series:
    """Return cells of any type as numbers, with null for any cell that is not one."""
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64).fill_nan(None)
    return to_numbers(as_text(cells))
