"""Read the p-value column, accounting for every cell, and the columns that go with it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._inputs.scales import NEGLOG10, E, P, Scale, scale_named
from closedbh._system.arrays import Floats, Ints
from closedbh._tables.base import Options, Table, TableError
from closedbh._tables.reading.cells import are_missing, to_numbers
from closedbh._tables.selection.names import find_value_column, kind_of, mentions_log

_MAYBE_THOUSANDS = r"^\s*[1-9][0-9]{0,2},[0-9]{3}\s*$"


class Reading(NamedTuple):
    """What was found in reading a column of values."""

    name: str
    scale: Scale
    rows: int
    missing: dict[str, int]  # by spelling, the commonest first
    underflows: int  # values too small for a float
    decimal_comma: bool
    inferred: list[str]


class ValueColumn:
    """The column of p-values or e-values."""

    def __init__(self, table: Table, options: Options, scale: str | None) -> None:
        self.table = table
        self.index = find_value_column(table.names, options)
        self.name = table.names[self.index]
        self.scale = self._scale(options, scale)
        self._missing: Counter[str] = Counter()
        self._rows = self._underflows = 0
        self._decimal_comma = False

    def reading(self) -> Reading:
        """To be called after one pass through `blocks`."""
        inferred = self.table.inferred + ["decimal commas"] * self._decimal_comma
        missing = dict((+self._missing).most_common())
        return Reading(
            self.name,
            self.scale,
            self._rows,
            missing,
            self._underflows,
            self._decimal_comma,
            inferred,
        )

    def _scale(self, options: Options, scale: str | None) -> Scale:
        if options.evalues:
            return E
        if scale is not None:
            return scale_named(scale)
        kind = kind_of(self.name)
        if kind not in ("p", "neglog10") and mentions_log(self.name):
            raise TableError(
                f"column {self.name!r} looks like a logarithm of unknown sign or base; "
                "pass --scale neglog10 if it is minus log10 p, or --scale p if it is p itself"
            )
        return NEGLOG10 if kind == "neglog10" else P

    def blocks(
        self, others: Sequence[int] = ()
    ) -> Iterator[tuple[Floats, pl.Series, list[pl.Series]]]:
        """Runs of values, NaN where missing, with their row numbers and the ``others``' cells."""
        doubt, has_point, surely_comma = None, False, False
        for rows, (cells, *rest) in self.table.blocks([self.index, *others]):
            if cells.dtype.is_numeric():
                numbers = cells.cast(pl.Float64).fill_nan(None)
                self._missing[""] += numbers.null_count()
            else:
                cells = as_text(cells, self.name)
                numbers = self._parse(rows, cells)
                commas = cells.str.contains(",", literal=True)
                self._decimal_comma |= commas.any()
                if self.scale is not P:
                    maybe = cells.str.contains(_MAYBE_THOUSANDS)
                    has_point |= cells.str.contains(".", literal=True).any()
                    surely_comma |= (commas & ~maybe).any()
                    if doubt is None and maybe.any():
                        doubt = self._error(
                            rows,
                            cells,
                            maybe,
                            "could have a decimal comma or a thousands separator; write it with "
                            "a point",
                        )
            values = numbers.to_numpy()
            if (outside := self.scale.outside(values)).any():
                hint = (
                    " (for minus log10 p, pass --scale neglog10)"
                    if self.scale is P and values[outside][0] > 1
                    else ""
                )
                raise self._error(
                    rows, cells, pl.Series(outside), f"is out of range: {self.scale.rule}{hint}"
                )
            self._rows += len(values)
            yield values, rows, rest
        if doubt and (has_point or not surely_comma):
            raise doubt

    def _parse(self, rows: pl.Series, cells: pl.Series) -> pl.Series:
        numbers = to_numbers(cells)
        if numbers.null_count():
            unread = numbers.is_null()
            text = cells.filter(unread)
            if (bad := ~are_missing(text)).any():
                raise self._error(
                    rows.filter(unread), text, bad, "is neither a number nor a missing value"
                )
            self._missing.update(
                dict(text.fill_null("").str.strip_chars().alias("").value_counts().rows())
            )
        ones = numbers == 1
        if (cut := cells.filter(ones).str.contains("^0+1$")).any():
            problem = "looks like the second half of a number with an unquoted decimal comma"
            raise self._error(rows.filter(ones), cells.filter(ones), cut, problem)
        self._underflows += int(cells.filter(numbers == 0).str.contains("^[^eEdD]*[1-9]").sum())
        return numbers

    def _error(self, rows: pl.Series, cells: pl.Series, bad: pl.Series, problem: str) -> TableError:
        first = int(bad.arg_true()[0])
        return TableError(
            f"{self.table.row_word} {rows[first]}, column {self.name!r}: {cells[first]!r:.80} "
            f"{problem}"
        )


def as_text(cells: pl.Series, name: str) -> pl.Series:
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise TableError(f"column {name!r} is of type {cells.dtype}, not numbers or text") from None


def family_codes(
    table: Table, column: int, cells: pl.Series, rows: pl.Series, tested: NDArray[np.bool_]
) -> Ints:
    """A number for each distinct label. A tested row must have one; NA counts as a label."""
    labels = as_text(cells, table.names[column]).fill_null("").str.strip_chars()
    for row in rows.filter((labels == "") & pl.Series(tested)).head(1):
        raise TableError(f"{table.row_word} {row} has no label in column {table.names[column]!r}")
    return labels.rank("dense").cast(pl.Int64).to_numpy()


def sort_keys(table: Table, column: int, cells: pl.Series, rows: pl.Series) -> NDArray[Any]:
    """Keys that order the rows by a column of numbers, or else of text. Missing ones go last."""
    if cells.dtype == pl.String:
        numbers, missing = to_numbers(cells), are_missing(cells)
        if numbers.null_count() == len(cells):
            cells = cells.set(missing, None)
        else:
            for row, cell in (
                pl.DataFrame({"r": rows, "c": cells})
                .filter(numbers.is_null() & ~missing)
                .head(1)
                .rows()
            ):
                raise TableError(
                    f"{table.row_word} {row}, column {table.names[column]!r}: {cell!r:.80} is "
                    "text among numbers, so the column has no order"
                )
            cells = numbers
    return cells.rank("dense").cast(pl.Float64).to_numpy()
