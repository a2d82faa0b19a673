"""Read a column of p-values or e-values, accounting for every cell."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.errors import TableError
from closedbh._core.base.scales import LN, LOG10, E, P, Scale
from closedbh._core.base.spelling import option
from closedbh._tables.base import ROWS_ADVICE, Table
from closedbh._tables.names.effects import role_of
from closedbh._tables.names.kinds import logarithm_in
from closedbh._tables.reading.cells import P_IN_TEXT, are_missing, as_numbers, as_text, to_numbers
from closedbh._tables.reading.marks import could_be_either, read_numbers
from closedbh._tables.selection.matrix import SYMMETRIC_ADVICE, looks_like_matrix
from closedbh._tables.selection.sample import Sample

_BOUND = r"^\s*(?:[pP]\s*)?([<≤>≥])=?\s*(\S.*)$"
_P_AND_SIGN = r"(?i)\bp(-?val(ue)?)?\s*[=<>≤≥]"
_WORDS_OF_ADJUSTED = [r"\badj", r"\bcorrected", "fdr", "bonf", "holm", "tukey"]
_OVERSHOOT_OF_FLOAT32 = 5e-7
_IN_DOUBT = (
    "could have a decimal mark or a thousands separator; write all numbers with decimal points, "
    "and with no separators"
)
_NO_NUMBER = "is neither a number nor a missing value"


def could_be_adjusted(numbers: Floats) -> bool:
    """Return whether numbers could be adjusted p-values. Some tools do not clip those at 1."""
    present = numbers[~np.isnan(numbers)]
    are_counts = (present > 1).any() and (present % 1 == 0).all()
    return len(present) > 0 and not (present < 0).any() and not are_counts


def _p_within_text(cells: pl.Series) -> pl.Series:
    """Return the value of each cell that holds just one "p = …", and other cells as they are."""
    if not cells.str.contains_any(["p", "P"]).any():
        return cells
    has_one = cells.str.contains(P_IN_TEXT) & (cells.str.count_matches(_P_AND_SIGN) == 1)
    has_one &= ~cells.str.contains(f"(?i){'|'.join(_WORDS_OF_ADJUSTED)}")
    values = cells.str.extract(P_IN_TEXT, 1).str.strip_chars_start("= ")
    return values.zip_with(has_one.fill_null(False), cells)


class CellCounts(NamedTuple):
    """What was met in reading the cells of a column of values."""

    missing: dict[str, int]  # By spelling, the commonest first.
    n_underflows: int = 0  # Values that are too small for a float.
    n_bounds: int = 0  # Cells such as <.001.
    has_comma: bool = False
    has_point: bool = False
    has_sure_comma: bool = False  # One that cannot be a thousands separator.
    doubt: str | None = None  # The error for the first that can.

    @property
    def n_missing(self) -> int:
        """How many cells are missing."""
        return sum(self.missing.values())

    @classmethod
    def total(cls, counts: Sequence["CellCounts"]) -> "CellCounts":
        """Add up the counts of a column's chunks, and refuse commas that stay in doubt."""
        missing: Counter[str] = Counter()
        for chunk in counts:
            missing.update(chunk.missing)
        total = cls(
            missing=dict((+missing).most_common()),
            n_underflows=sum(chunk.n_underflows for chunk in counts),
            n_bounds=sum(chunk.n_bounds for chunk in counts),
            has_comma=any(chunk.has_comma for chunk in counts),
            has_point=any(chunk.has_point for chunk in counts),
            has_sure_comma=any(chunk.has_sure_comma for chunk in counts),
        )
        doubt = next((chunk.doubt for chunk in counts if chunk.doubt), None)
        if doubt and (total.has_point or not total.has_sure_comma):
            raise TableError(doubt)
        return total


class Cells(NamedTuple):
    """Some cells of one column, which can say where a faulty one stands."""

    table: Table
    column: int
    rows: pl.Series
    cells: pl.Series

    def only(self, mask: pl.Series | Mask) -> "Cells":
        """Return the cells where ``mask`` holds."""
        return self._replace(rows=self.rows.filter(mask), cells=self.cells.filter(mask))

    def refusal(self, faulty: pl.Series, problem: str) -> TableError:
        """Return an error about the first of the ``faulty`` cells."""
        first = int(faulty.arg_true()[0])
        place = (
            f"{self.table.row_word} {self.rows[first]}, column {self.table.titles[self.column]!r}"
        )
        return TableError(f"{place}: {self.cells[first]!r:.80} {problem}")

    def numbers(self) -> pl.Series:
        """Return the cells as numbers, with null where missing. Any other text is refused."""
        numbers, in_doubt = read_numbers(self.table, self.column, self.cells)
        if in_doubt.any():
            raise self.refusal(in_doubt, _IN_DOUBT)
        if numbers.null_count():
            faulty = numbers.is_null() & ~are_missing(as_text(self.cells))
            if faulty.any():
                raise self.refusal(faulty, _NO_NUMBER)
        return numbers


class ValueColumn(NamedTuple):
    """A column that holds tests, and how to read it."""

    number: int  # It counts from 0.
    name: str
    scale: Scale
    takes_bounds: bool = False
    is_in_matrix: bool = False
    is_named_by_user: bool = False

    def sampled_p(self, sample: Sample) -> Floats:
        """Return the sampled cells as p-values, with NaN for any that is out of range."""
        values = self.scale.read(sample.numbers(self.number))
        values = np.where(self.scale.outside(values), np.nan, values)
        return 1 / np.maximum(values, 1) if self.scale == E else self.scale.to_p(values)

    def parse(self, given: Cells, is_test: Mask) -> tuple[Floats, CellCounts]:
        """Return the values, with NaN where missing. A row that is no test may hold anything."""
        if len(is_test) == 0:
            return np.empty(0), CellCounts(missing={})
        if is_test.all():
            return self._parse(given)
        values = np.full(len(is_test), np.nan)
        values[is_test], counts = self._parse(given.only(is_test))
        return values, counts

    def _parse(self, given: Cells) -> tuple[Floats, CellCounts]:
        """Return the values in cells that are all tests."""
        if given.cells.dtype.is_numeric():
            numbers = as_numbers(given.cells)
            counts = CellCounts(missing={"": numbers.null_count()})
        else:
            text = given._replace(cells=as_text(given.cells))
            if self.is_named_by_user and self.scale == P:
                text = text._replace(cells=_p_within_text(text.cells))
            numbers, counts = self._parse_text(text)
            counts = self._with_commas(counts, text)

        values = self.scale.read(numbers.to_numpy())
        if self.scale.outside(values).any():
            is_single = given.cells.dtype == pl.Float32
            values = self.scale.clip_overshoot(values, _OVERSHOOT_OF_FLOAT32 if is_single else 0.0)
            outside = self.scale.outside(values)
            if outside.any():
                advice = self._advice_on_range(values[outside][0], given.table)
                problem = f"is out of range: {self.scale.rule}{advice}"
                raise given.refusal(pl.Series(outside), problem)
        return values, counts

    def _advice_on_range(self, value: float, table: Table) -> str:
        """Say what a value outside the range may be. A scale is named only for a logarithm."""
        if self.scale == E:
            return ""
        if not self.is_in_matrix and looks_like_matrix(table):
            return f". {SYMMETRIC_ADVICE}"
        if role_of(self.name) == "statistic":
            return (
                f". The name suggests a test statistic. If it is a z-score, pass "
                f"{option('scale', 'z')} for two-sided tests; any other must be converted to "
                "p-values first"
            )
        if role_of(self.name) == "effect":
            return f". The name suggests an effect; choose the p-values with {option('column')}"
        if not (logarithm_in(self.name) or self.scale.is_log or table.needs_header):
            return ""
        if value < 0:
            return f" (if this is a logarithm of p, pass {option('scale', 'log10')} or ln)"
        if self.scale == LN:
            return f" (if this is minus ln p, pass {option('scale', 'negln')})"
        return f" (if this is minus log10 p, pass {option('scale', 'neglog10')})"

    def _parse_text(self, text: Cells) -> tuple[pl.Series, CellCounts]:
        """Read cells that hold text."""
        numbers = to_numbers(text.cells)
        spellings = {}
        n_bounds = 0
        if numbers.null_count():
            unread = text.only(numbers.is_null())
            is_missing = are_missing(unread.cells)
            missing = unread.cells.filter(is_missing).fill_null("").str.strip_chars()
            spellings = dict(missing.alias("").value_counts().sort("").rows())
            n_bounds = len(is_missing) - int(is_missing.sum())
            if n_bounds:
                places = numbers.is_null().arg_true().filter(~is_missing)
                numbers.scatter(places, self._as_bounds(unread.only(~is_missing)))

        n_underflows = 0
        values = numbers.to_numpy()
        if (values == 1).any():
            ones = text.only(values == 1)
            is_cut = ones.cells.str.contains("^0+1$")
            if is_cut.any():
                problem = "looks like the second half of a number with an unquoted decimal comma"
                raise ones.refusal(is_cut, problem)
        if (values == 0).any():
            n_underflows = int(text.cells.filter(values == 0).str.contains("^[^eEdD]*[1-9]").sum())
        return numbers, CellCounts(missing=spellings, n_underflows=n_underflows, n_bounds=n_bounds)

    def _as_bounds(self, text: Cells) -> pl.Series:
        """Return each bound as the weakest value that it allows, and refuse any other text."""
        limits = to_numbers(text.cells.str.extract(_BOUND, 2))
        if limits.null_count() and (self.takes_bounds or limits[0] is None):
            advice = f". {ROWS_ADVICE}" if text.table.can_hold_blocks else ""
            if not self.is_in_matrix and looks_like_matrix(text.table):
                advice = f". {SYMMETRIC_ADVICE}"
            raise text.refusal(limits.is_null(), _NO_NUMBER + advice)
        if not self.takes_bounds:
            problem = (
                f"is a bound, not a number; {option('bounds', True)} reads <.001 as .001 and >.999 "
                "as 1"
            )
            raise text.refusal(limits.is_not_null(), problem)

        is_below = text.cells.str.extract(_BOUND, 1).is_in(["<", "≤"]).to_numpy()
        limit_is_weakest = is_below != self.scale.larger_is_better
        keeps_limit = limit_is_weakest | self.scale.outside(limits.to_numpy())
        return pl.Series(np.where(keeps_limit, limits.to_numpy(), self.scale.blank))

    def _with_commas(self, counts: CellCounts, text: Cells) -> CellCounts:
        """Add what the cells show about commas. Above 1, those could separate thousands.

        Only the column itself may settle that here: a wrong guess would make a discovery of noise.
        """
        commas = text.cells.str.contains(",", literal=True)
        counts = counts._replace(has_comma=commas.any())
        if self.scale in (P, LOG10, LN):
            return counts

        in_doubt = could_be_either(text.cells, ",") if counts.has_comma else commas
        return counts._replace(
            has_point=text.cells.str.contains(".", literal=True).any(),
            has_sure_comma=(commas & ~in_doubt).any(),
            doubt=str(text.refusal(in_doubt, _IN_DOUBT)) if in_doubt.any() else None,
        )
