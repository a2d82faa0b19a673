"""Decide which columns of a text table become numbers, in a workbook or a data frame.

A column does if all its cells are numbers or missing, and nothing is lost by that. So identifiers
that only look like numbers stay text.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from closedbh._tables.base import Record
from closedbh._tables.reading.cells import MISSING, to_numbers
from closedbh._tables.reading.marks import BOTH_MARKS, could_be_either, mark_of_file
from closedbh._tables.writing.rows import Extended

# These are numbers as identifiers are written: 007, +4930, 1E2, 1D2 and 12. with nothing after it.
_LIKE_AN_IDENTIFIER = r"(?i)^-?0[0-9]|^\+[0-9]+$|^-?[0-9]+[ed][0-9]+$|^[0-9]+\.$"
_DIGITS_OF_A_SHEET = 15  # A spreadsheet program shows no more.
_ENOUGH_PRINTED = 20  # So many long numbers would not all spell out a float by chance.
_LARGE = 1e6  # A measurement this large hardly has ten decimals.


def with_numbers(extended: Extended) -> Iterator[Record]:
    """Yield the rows for a workbook, with numbers in place of text where that loses nothing."""
    replacements: dict[int, dict[str, Any]] = {}
    if extended.table.is_text:
        # A sheet has no infinity, so Inf stays as it is written. Missing cells become empty,
        # unless they differ in a way that could mean something.
        is_replaced = pl.col("number").is_finite() | (
            pl.col("is_missing")
            & (pl.col("text").filter("is_missing").n_unique().over("column") == 1)
        )
        found = _number_cells(extended).filter(is_replaced)
        for column, cell, number in found.select("column", "cell", "number").iter_rows():
            replacements.setdefault(column, {})[cell] = number

    for kind, cells in extended.records(typed=True):
        if kind == "data" and replacements:
            cells = list(cells)
            for column, numbers in replacements.items():
                cells[column] = numbers.get(cells[column], cells[column])
        yield Record(kind, cells)


def typed_columns(extended: Extended, columns: Sequence[pl.Series]) -> list[pl.Series]:
    """Return a table's whole ``columns`` as numbers or booleans, where that loses nothing."""
    found = _number_cells(extended).partition_by("column", as_dict=True)
    typed = []
    for column, cells in enumerate(columns):
        numbers = found.get((column,))
        if numbers is not None:
            is_whole = numbers["text"].str.contains(r"^[-+]?[0-9]+$") | numbers["is_missing"]
            is_count = is_whole.all() and column not in extended.value_columns
            cells = cells.replace_strict(numbers["cell"], numbers["number"], default=None)
            cells = cells.cast(pl.Int64 if is_count else pl.Float64)
        elif cells.dtype == pl.String:
            words = cells.str.strip_chars().str.to_lowercase()
            is_truth = words.is_in(["true", "false"])
            if is_truth.any() and (is_truth | words.is_in(MISSING)).all():
                cells = (words == "true").set(~is_truth.fill_null(False), None)
        typed.append(cells)
    return typed


def _number_cells(extended: Extended) -> pl.DataFrame:
    """Return the distinct cells of the columns that become numbers, each with its ``number``.

    All the columns are stacked, since each step has a fixed cost that a wide table would multiply.
    """
    table = extended.table
    parts = [pl.DataFrame(schema={"column": pl.Int64, "cell": pl.String})]
    for chunk in table.chunks(range(len(table.names))):
        texts = {c: cells for c, cells in chunk.cells.items() if cells.dtype == pl.String}
        if texts and len(chunk.rows):
            columns = np.array(list(texts), np.int64).repeat(len(chunk.rows))
            stacked = pl.DataFrame({"column": columns, "cell": pl.concat(texts.values())})
            parts.append(stacked.drop_nulls().unique())
    cells = pl.concat(parts).unique()

    text = cells["cell"].str.strip_chars()
    mantissas = text.str.replace(r"[eEdD].*", "")
    cells = cells.with_columns(
        text=text,
        number=to_numbers(text),
        digits=mantissas.str.replace_all("[^0-9]", "").str.strip_chars_start("0"),
        is_missing=text.str.to_lowercase().is_in(MISSING),
        point_is_unsure=could_be_either(text, "."),
    )
    is_tested = pl.col("column").is_in(list(extended.value_columns)).first()
    could_be_codes = _could_be_identifiers(mark_of_file(table)) & ~is_tested
    decisions = cells.group_by("column").agg(stays_text=_is_no_float() | could_be_codes)
    cells = cells.join(decisions.filter(~pl.col("stays_text")), on="column", how="semi")

    is_long = pl.col("digits").str.strip_chars_end("0").str.len_bytes() > _DIGITS_OF_A_SHEET
    long_cells = cells.filter(is_long).group_by("column")
    lossy = [column for (column,), long in long_cells if _would_lose_digits(long)]
    return cells.filter(~pl.col("column").is_in(lossy))


def _is_no_float() -> pl.Expr:
    """Return whether a column has no number, or a cell that a sheet cannot hold as one."""
    number = pl.col("number")
    is_text = number.is_null() & ~pl.col("is_missing")
    is_out_of_range = ((number == 0) | number.is_infinite()) & (pl.col("digits") != "")
    is_whole = pl.col("text").str.contains(r"^[+-]?[0-9]+([.,]0*)?$")
    is_too_long = is_whole & number.abs().ge(10**_DIGITS_OF_A_SHEET)
    return (is_text | is_out_of_range | is_too_long).any() | pl.col("is_missing").all()


def _could_be_identifiers(decimal_mark: str | None) -> pl.Expr:
    """Return whether the spelling of some of a column's numbers may carry a meaning."""
    text = pl.col("text")
    number = pl.col("number")

    # Codes such as 1.1 and 1.10, or 250 and 250.0, differ only in their spelling. But beside an
    # exponent or a minus, whole numbers are measurements however they are written.
    is_measured = text.str.contains("^-|[0-9][eEdD]").any()
    is_plain = number.is_finite() & ~text.str.contains("[eEdD+]")
    is_plain &= ~is_measured | (number != number.floor())
    has_two_spellings = text.filter(is_plain).n_unique() > number.filter(is_plain).n_unique()

    # The mark that is not the file's decimal one may separate thousands, or list several numbers.
    has_point = text.str.contains(".", literal=True) & ~pl.col("is_missing")
    if decimal_mark == ",":
        has_other_mark = has_point.any()
    else:
        has_other_mark = text.str.contains(",", literal=True).any()
    if decimal_mark in (None, BOTH_MARKS):
        has_other_mark |= has_point.any() & (has_point == pl.col("point_is_unsure")).all()
    return text.str.contains(_LIKE_AN_IDENTIFIER).any() | has_two_spellings | has_other_mark


def _would_lose_digits(long: pl.DataFrame) -> bool:
    """Return whether some of a column's long numbers have more digits than a float keeps."""
    for number, digits in long.select("number", "digits").iter_rows():
        shortest = "".join(map(str, Decimal(repr(number)).as_tuple().digits))
        if shortest.strip("0") == digits.rstrip("0"):
            continue

        # Some tools print a float with more digits than it has. Those digits are no loss.
        spelt_out = "".join(map(str, Decimal(f"{number:.{len(digits) - 1}e}").as_tuple().digits))
        if spelt_out != digits or (abs(number) >= _LARGE and len(long) < _ENOUGH_PRINTED):
            return True
    return False
