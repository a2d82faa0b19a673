"""Read a column of p-values or e-values, accounting for every cell."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._base.arrays import Floats
from closedbh._base.scales import LN, LOG10, P_SCALES, E, P, Scale, scale_named
from closedbh._tables.base import Table, TableError
from closedbh._tables.names.kinds import Kind, logarithm_in
from closedbh._tables.reading.cells import are_missing, to_numbers

_MAYBE_THOUSANDS = r"^\s*[1-9][0-9]{0,2},[0-9]{3}\s*$"
_BOUND = r"^\s*(?:[pP]\s*)?([<≤>≥])=?\s*(\S.*)$"


class Reading(NamedTuple):
    """What was found in reading a column of values."""

    name: str
    scale: Scale
    missing: dict[str, int]  # by spelling, the commonest first
    underflows: int  # values too small for a float
    bounds: int  # cells such as <.001
    decimal_comma: bool


def scale_for(name: str, kind: Kind, given: str | None, evalues: bool) -> Scale:
    if evalues:
        return E
    if given is not None:
        return scale_named(given)
    if kind not in P_SCALES and logarithm_in(name):
        raise TableError(
            f"column {name!r} looks like a logarithm of unknown sign or base; say which with "
            "--scale neglog10, log10, ln or negln, or pass --scale p if it is p itself"
        )
    return P_SCALES.get(kind, P)


def refusal(
    table: Table, column: int, rows: pl.Series, cells: pl.Series, bad: pl.Series, problem: str
) -> TableError:
    """An error about the first of the ``bad`` cells."""
    first = int(bad.arg_true()[0])
    return TableError(
        f"{table.row_word} {rows[first]}, column {table.titles[column]!r}: {cells[first]!r:.80} "
        f"{problem}"
    )


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype in (pl.Binary, pl.Duration):
        return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    return cells.cast(pl.String)


def as_numbers(cells: pl.Series) -> pl.Series:
    """Null where a cell is no number."""
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64).fill_nan(None)
    return to_numbers(as_text(cells))


def only_numbers(table: Table, column: int, rows: pl.Series, cells: pl.Series) -> pl.Series:
    """Null where a cell is missing. Any other text is refused."""
    numbers = as_numbers(cells)
    if numbers.null_count() and (bad := numbers.is_null() & ~are_missing(as_text(cells))).any():
        raise refusal(table, column, rows, cells, bad, "is neither a number nor a missing value")
    return numbers


class ValueColumn:
    """Turns one column's cells into values, a run at a time."""

    def __init__(self, table: Table, index: int, scale: Scale, *, bounds: bool) -> None:
        self.index, self.name, self.scale = index, table.titles[index], scale
        self._table, self._takes_bounds = table, bounds
        self._missing: Counter[str] = Counter()
        self._underflows = self._bounds = 0
        self._decimal_comma = self._has_point = self._surely_comma = False
        self._doubt: TableError | None = None

    def reading(self) -> Reading:
        """To be called after the last run."""
        if self._doubt and (self._has_point or not self._surely_comma):
            raise self._doubt
        missing = dict((+self._missing).most_common())
        facts = missing, self._underflows, self._bounds, self._decimal_comma
        return Reading(self.name, self.scale, *facts)

    def parse(self, rows: pl.Series, cells: pl.Series) -> Floats:
        """NaN where missing."""
        if cells.dtype.is_numeric():
            numbers = as_numbers(cells)
            self._missing[""] += numbers.null_count()
        else:
            numbers = self._parse_text(rows, text := as_text(cells))
            self._mind_commas(rows, text)
        values: Floats = numbers.to_numpy()
        if self.scale.outside(values).any():
            values = self.scale.clip_overshoot(values, 5e-7 * (cells.dtype == pl.Float32))
            if (outside := self.scale.outside(values)).any():
                problem = f"is out of range: {self.scale.rule}{self._hint(values[outside][0])}"
                raise self._refusal(rows, cells, pl.Series(outside), problem)
        return values

    def _hint(self, value: float) -> str:
        if self.scale == E:
            return ""
        if value < 0:
            return " (for a logarithm of p, pass --scale log10 or ln)"
        other = "negln" if self.scale == LN else "neglog10"
        return f" (for minus {'ln' if self.scale == LN else 'log10'} p, pass --scale {other})"

    def _parse_text(self, rows: pl.Series, cells: pl.Series) -> pl.Series:
        numbers = to_numbers(cells)
        if numbers.null_count():
            places = numbers.is_null().arg_true()
            text = cells.gather(places)
            missing = are_missing(text)
            spellings = text.filter(missing).fill_null("").str.strip_chars()
            self._missing.update(dict(spellings.alias("").value_counts().rows()))
            if not missing.all():
                places = places.filter(~missing)
                numbers.scatter(places, self._as_bounds(rows.gather(places), text.filter(~missing)))
        ones = numbers == 1
        if (cut := cells.filter(ones).str.contains("^0+1$")).any():
            problem = "looks like the second half of a number with an unquoted decimal comma"
            raise self._refusal(rows.filter(ones), cells.filter(ones), cut, problem)
        self._underflows += int(cells.filter(numbers == 0).str.contains("^[^eEdD]*[1-9]").sum())
        return numbers

    def _as_bounds(self, rows: pl.Series, cells: pl.Series) -> pl.Series:
        """Each bound as the weakest value that it allows."""
        limits = to_numbers(cells.str.extract(_BOUND, 2))
        if limits.null_count() and (self._takes_bounds or limits[0] is None):
            problem = "is neither a number nor a missing value"
            raise self._refusal(rows, cells, limits.is_null(), problem)
        if not self._takes_bounds:
            problem = "is a bound, not a number; --bounds reads <.001 as .001 and >.999 as 1"
            raise self._refusal(rows, cells, limits.is_not_null(), problem)
        self._bounds += len(cells)
        is_below = cells.str.extract(_BOUND, 1).is_in(["<", "≤"]).to_numpy()
        keep = (is_below != self.scale.larger_is_better) | self.scale.outside(limits.to_numpy())
        return pl.Series(np.where(keep, limits.to_numpy(), self.scale.blank))

    def _mind_commas(self, rows: pl.Series, cells: pl.Series) -> None:
        commas = cells.str.contains(",", literal=True)
        self._decimal_comma |= commas.any()
        if self.scale not in (P, LOG10, LN):
            maybe = cells.str.contains(_MAYBE_THOUSANDS)
            self._has_point |= cells.str.contains(".", literal=True).any()
            self._surely_comma |= (commas & ~maybe).any()
            if self._doubt is None and maybe.any():
                problem = (
                    "could have a decimal comma or a thousands separator; write it with a point"
                )
                self._doubt = self._refusal(rows, cells, maybe, problem)

    def _refusal(self, rows: pl.Series, cells: pl.Series, bad: pl.Series, what: str) -> TableError:
        return refusal(self._table, self.index, rows, cells, bad, what)
