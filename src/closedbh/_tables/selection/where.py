"""``--where``: conditions that say which rows are tests."""

import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from closedbh._tables.base import Table, TableError
from closedbh._tables.names.columns import find_column, has_column, table_kinds
from closedbh._tables.names.kinds import RAW, subject
from closedbh._tables.reading.cells import to_numbers
from closedbh._tables.selection.values import as_numbers, as_text, only_numbers

_OPERATOR = re.compile("!=|<=|>=|==|[=<>~]")
_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Condition:
    def __init__(self, table: Table, text: str) -> None:
        # A name such as Pr(>F) holds an operator itself, so each one is tried in turn.
        splits = [(text[: at.start()].strip(), at) for at in _OPERATOR.finditer(text)]
        if not splits:
            raise ValueError(
                "--where takes COLUMN=VALUE, or !=, <, <=, >, >= or ~ in place of =; got "
                f"{text!r}. Quote it if it has < or >"
            )
        name, at = next((split for split in splits if has_column(table, split[0])), splits[0])
        self.text, self.column, self._table = text, find_column(table, name), table
        self._operator, self._value = at[0], text[at.end() :].strip()
        self._number = to_numbers(pl.Series([self._value]))[0]
        if self._operator in _ORDERS and self._number is None:
            raise ValueError(f"--where {text}: {self._operator} needs a number on its right")
        self.idle = self._operator == "!="  # no cell has had the value that it rules out

    def holds(self, rows: pl.Series, cells: pl.Series) -> pl.Series:
        if self._operator in _ORDERS:
            numbers = only_numbers(self._table, self.column, rows, _as_written(cells))
            in_order: pl.Series = _ORDERS[self._operator](numbers, self._number)
            return in_order.fill_null(False)
        text = as_text(cells).str.strip_chars()
        if self._operator == "~":
            pattern = ".*".join(map(pl.escape_regex, self._value.split("*")))
            return text.str.contains(f"(?s)^{pattern}$").fill_null(False)
        value = self._value.lower() if cells.dtype == pl.Boolean else self._value
        same = (text == value).fill_null(value in ("", "NA"))
        if self._number is not None and abs(self._number) < 2**53:
            same |= (as_numbers(_as_written(cells)) == self._number).fill_null(False)
        self.idle = self.idle and not same.any()
        return ~same if self._operator == "!=" else same


def _as_written(cells: pl.Series) -> pl.Series:
    """The float32 nearest to 0.1 is to be compared as 0.1."""
    return as_text(cells) if cells.dtype == pl.Float32 else cells


def check_blind(table: Table, column: int, tested: Sequence[int], option: str, advice: str) -> None:
    """Refuse a column that restates the values under test, or was worked out from them."""
    kinds, names = table_kinds(table), table.titles
    same_tests = kinds[column] in RAW and any(
        subject(names[column]) == subject(names[i]) for i in tested
    )
    derived = kinds[column] == "adjusted" or names[column].endswith("_rejected")
    if column in tested or same_tests or derived:
        raise TableError(
            f"{option} cannot use column {names[column]!r}: it depends on the p-values, which "
            f"would void the guarantee. {advice}"
        )
