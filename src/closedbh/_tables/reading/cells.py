"""What the text in a cell means: a number, a missing value, or neither."""

import re
from collections.abc import Sequence

import polars as pl

MISSING = [
    *("", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing"),
    *("#n/a", "#na", "<na>", "na_real_", "\\n", ".", "-", "--"),
]
_NUMBER = r"(?i)^[+-]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)([ed][+-]?[0-9]+)?|inf(inity)?)$"
_MINUS = "\N{MINUS SIGN}"


def is_number(cell: str) -> bool:
    return re.match(_NUMBER, cell.strip().replace(_MINUS, "-")) is not None


def is_value(cell: str) -> bool:
    """A number, or a missing one that is spelt out."""
    return is_number(cell) or cell.strip().lower() in MISSING[1:]


def is_bound_or_number(cell: str) -> bool:
    return is_number(cell.lstrip("<>=≤≥ "))


def meant_as_value(cell: str) -> bool:
    """A bound such as <0,001 may be refused later, but must not sway the choice of layout."""
    return is_value(cell.lstrip("<>=≤≥ "))


def filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def are_missing(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.to_lowercase().is_in(MISSING).fill_null(True)


def to_numbers(cells: pl.Series) -> pl.Series:
    """Null where a cell is not a number, whether because it is missing or not."""
    numbers = cells.cast(pl.Float64, strict=False).fill_nan(None)
    if numbers.null_count() == 0:
        return numbers
    rest = numbers.is_null().arg_true()
    text = cells.gather(rest).str.strip_chars().str.replace_all(_MINUS, "-", literal=True)
    plain = text.str.replace_many([",", "d", "D"], [".", "e", "e"])
    values = plain.cast(pl.Float64, strict=False).set(
        ~text.str.contains(_NUMBER).fill_null(False), None
    )
    return numbers.scatter(rest, values)
