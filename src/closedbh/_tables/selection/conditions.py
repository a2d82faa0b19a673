"""The conditions that choose the tests, and those of a focus."""

import operator
import re
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Ints, Mask
from closedbh._core.base.errors import OptionError, TableError
from closedbh._core.base.labels import appearance
from closedbh._core.base.remarks import Remark, warning
from closedbh._core.base.spelling import option
from closedbh._tables.base import Table
from closedbh._tables.names.columns import (
    column_for_each,
    has_column,
    is_pattern,
    paired_columns,
    reference,
    table_kinds,
)
from closedbh._tables.names.kinds import RAW, logarithm_in, subject
from closedbh._tables.options import Options, RowMask
from closedbh._tables.reading import marks
from closedbh._tables.reading.cells import MISSING, are_missing, as_numbers, as_text, to_numbers
from closedbh._tables.selection.labels import label_text, one_label
from closedbh._tables.selection.values import Cells, could_be_adjusted

_OPERATOR = re.compile("!=|<=|>=|==|[=<>~]")
_FUNCTION = re.compile(r"(?i)(abs|fold)\s*\((.*)\)")
_EITHER = re.compile(
    r"(?i)\(?\s*(?P<column>.+?)\s*(?P<sign>[<>]=?)\s*-?(?P<size>[0-9.]+)\s*\)?\s*(or|\|\|?)\s*"
    r"\(?\s*(?P=column)\s*[<>]=?\s*-?[0-9.]+\s*\)?"
)
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
_ALSO_LABELS = ["-", "--", "none"]  # Among labels these are no missing values: - is a strand.
_ROWS_SEEN = 1000  # So many first rows show whether a column could be an adjusted one.
_TRUE = ["true", "t", "yes", "1"]
_FALSE = ["false", "f", "no", "0"]

# These conditions have no operator that a user types.
IS_TRUE = "is true"
HAS_NUMBER = "has a number"
IN_MASK = "is in the mask"


class Matches(NamedTuple):
    """Where a condition holds in some rows."""

    holds: pl.Series
    remarks: Sequence[Remark] = ()


class Condition(NamedTuple):
    """A comparison of one column, or of a function of it, with a value."""

    option: str  # It is where, focus or like.
    text: str
    column: int  # A mask has none, and names a tested one.
    operator: str
    value: str = ""
    function: str = ""  # It is abs, fold or none.
    number: float | None = None  # The value, if the cells are read as numbers and not as labels.

    @property
    def as_given(self) -> str:
        """The option with this condition, for a message."""
        if self.operator == IN_MASK:
            return f"the mask given as {option(self.option)}"
        return option(self.option, self.text)

    @property
    def only_drops_missing(self) -> bool:
        """Whether it just rules out the cells that spell a missing value."""
        return self.operator == "!=" and self.value.lower() in MISSING

    def holds_in(self, given: Cells, positions: Ints) -> tuple[Mask, Sequence[Remark]]:
        """Return where it holds among some data rows, which have these cells and positions."""
        if isinstance(self.text, RowMask):
            return np.append(self.text.mask, False).take(positions, mode="clip"), ()
        holds, remarks = self._check(given)
        return holds.to_numpy(), remarks

    def _check(self, given: Cells) -> Matches:
        """Return where the condition holds. No missing number meets a comparison."""
        if self.operator == HAS_NUMBER:
            return Matches(as_numbers(given.cells).is_not_null())
        if self.operator == IS_TRUE:
            return Matches(_truth(given))
        if given.cells.dtype == pl.Float32:  # The float32 nearest to 0.1 is to count as 0.1.
            given = given._replace(cells=as_numbers(as_text(given.cells)))
        if self.number is not None:
            numbers = given.numbers()
            if self.function == "abs":
                numbers = numbers.abs()
            if self.function == "fold":
                if (numbers < 0).any():
                    problem = "is negative, so it is no ratio; use abs() in place of fold()"
                    raise given.refusal((numbers < 0).fill_null(False), problem)
                numbers = numbers.zip_with((numbers >= 1).fill_null(True), 1 / numbers)
            return Matches(_COMPARISONS[self.operator](numbers, self.number).fill_null(False))

        remarks: Sequence[Remark] = ()
        if self.operator == "~":
            pattern = ".*".join(map(pl.escape_regex, self.value.split("*")))
            text = as_text(given.cells).str.strip_chars()
            holds = text.str.contains(f"(?s)^{pattern}$").fill_null(False)
        else:
            is_same, remarks = self._same_label(given)
            holds = ~is_same if self.operator == "!=" else is_same

        if self.option == "focus":  # A row with no value is outside the focus.
            text = as_text(given.cells)
            is_label = text.str.strip_chars().str.to_lowercase().is_in(_ALSO_LABELS)
            holds &= ~are_missing(text) | is_label.fill_null(False)
        return Matches(holds, remarks)

    def _same_label(self, given: Cells) -> Matches:
        """Return which cells have the value as their label, and warn of those that look like it."""
        cells = given.cells
        value = self.value
        if cells.dtype.is_numeric() and value.lower() in MISSING:
            return Matches(as_numbers(cells).is_null())
        if cells.dtype.is_numeric():
            _refuse_if_in_doubt(value, ",", self.as_given)
            value = _as_stored(value, cells.dtype)
        elif cells.dtype == pl.Boolean:
            value = value.lower()
        elif cells.dtype == pl.Datetime:
            value = re.sub(r"( 00:00:00)?(\.0+)?$", "", value.replace("T", " "), count=1)

        labels = label_text(cells)
        label = one_label(value)
        is_same = labels == label
        if value == "NA":
            is_same |= cells.is_null()
        return Matches(is_same, self._remarks_on_look_alikes(labels, label))

    def _remarks_on_look_alikes(self, labels: pl.Series, label: str) -> list[Remark]:
        """Warn of a label that differs from the value only in case, spacing or spelling."""
        others = labels.filter(labels != label).unique()
        folded = others.append(pl.Series([label])).str.normalize("NFKC").str.to_lowercase()
        folded = folded.str.replace_all(r"\s", "")
        numbers = to_numbers(folded)
        is_same_number = numbers.eq_missing(numbers[-1]) & numbers.is_not_null()
        are_close = (folded == folded[-1]) | is_same_number

        wanted = appearance(label.replace(",", "."))
        for other in sorted(others.filter(are_close)):
            if other != label and appearance(other.replace(",", ".")) == wanted:
                shown = ascii(other)
                return [
                    warning(
                        f"{self.as_given} does not take the label {shown} for the same, "
                        "though it differs only in case, spacing or spelling."
                    )
                ]
        return []


def _truth(given: Cells) -> pl.Series:
    """Return a column of true and false as a mask. A missing cell is false."""
    words = label_text(given.cells).str.to_lowercase()
    is_other = ~words.is_in([*_TRUE, *_FALSE, *MISSING])
    if is_other.any():
        raise given.refusal(is_other, "is neither true nor false; give a condition as COLUMN=VALUE")
    return words.is_in(_TRUE)


def _refuse_if_in_doubt(value: str, mark: str, as_given: str) -> None:
    """Refuse a typed number in which ``mark`` could be decimal, or separate the thousands."""
    if marks.could_be_either(pl.Series([value]), mark).item():
        raise OptionError(
            f"{as_given}: {value} could have a decimal mark or a thousands separator; write "
            f"{value.replace(mark, '')} or {value.replace(mark, '.')}0"
        )


def _typed_number(table: Table, value: str, as_given: str) -> float:
    """Return the number on the right of a comparison."""
    _refuse_if_in_doubt(value, ",", as_given)
    point_is_unsure = marks.could_be_either(pl.Series([value]), ".").item()
    if point_is_unsure and marks.mark_of_file(table) in (",", marks.BOTH_MARKS):
        _refuse_if_in_doubt(value, ".", as_given)
    number: float | None = to_numbers(pl.Series([value]))[0]
    if number is not None:
        return number

    raise OptionError(
        f"{as_given}: the comparison needs a number on its right. For several conditions that "
        "must all hold, give each on its own"
    )


def _as_stored(text: str, kind: pl.DataType) -> str:
    """Return a typed number as `label_text` spells it in a column of numbers."""
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        return text
    if kind.is_float() or not number.is_finite() or abs(number.adjusted()) > 100:
        return str(label_text(pl.Series([float(number)]))[0])
    digits = f"{number:f}"
    if "." in digits:
        digits = digits.rstrip("0").rstrip(".")
    return digits


def parse_condition(
    table: Table, name: str, text: str, tested: Sequence[int], options: Options
) -> list[Condition]:
    """Read a condition of the option ``name``: one for each tested column, or one for all."""
    if isinstance(text, RowMask):
        return [Condition(name, text, tested[0], IN_MASK)]
    if has_column(table, text.strip()):
        (column,) = column_for_each(table, text.strip(), tested, options)
        return [Condition(name, text, column, IS_TRUE)]
    operators = list(_OPERATOR.finditer(text))
    if not operators:
        raise OptionError(
            f"{option(name)} takes COLUMN=VALUE, or !=, <, <=, >, >= or ~ in place of =, or a "
            f"column of true and false; got {text!r}. In a shell, quote it if it has < or >"
        )

    # A name such as Pr(>F) holds an operator, so each one is tried in turn.
    splits = [(match, *_column_name(table, text[: match.start()])) for match in operators]
    match, wanted, function = next((s for s in splits if has_column(table, s[1])), splits[0])
    columns = column_for_each(table, wanted, tested, options)
    sign = match[0].replace("==", "=")
    value = text[match.end() :].strip()

    if function and sign == "~":
        raise OptionError(f"{option(name, text)}: a number cannot match a pattern")
    number = None
    if function or sign not in ("=", "!=", "~"):
        _refuse_both_directions(name, text)
        number = _typed_number(table, value, option(name, text))
    return [Condition(name, text, column, sign, value, function, number) for column in columns]


def _refuse_both_directions(name: str, text: str) -> None:
    """Say how to write a condition such as "x>1 or x<-1"."""
    parts = _EITHER.fullmatch(text)
    if parts:
        sign = ">=" if "=" in parts["sign"] else ">"
        better = f"abs({parts['column']}){sign}{parts['size']}"
        raise OptionError(
            f"{option(name, text)}: a condition has no 'or'. For large values in both directions, "
            f"pass {option(name, better)}"
        )


def remarks_on_shared(
    table: Table, condition: Condition, tested: Sequence[int], options: Options
) -> list[Remark]:
    """Warn of a condition on one contrast's column that binds the other contrasts too."""
    names = table.titles
    name = names[condition.column]
    if len(tested) < 2 or condition.operator == IN_MASK or is_pattern(names, name):
        return []

    # Try a * in place of each ending of the name, and of each beginning.
    patterns = [f"{name[:i]}*" for i in range(len(name) - 1, 0, -1)]
    patterns += [f"*{name[i:]}" for i in range(1, len(name))]
    for pattern in patterns:
        columns = paired_columns(names, pattern, tested[:2], options.column)
        if None not in columns and len(set(columns)) > 1:
            better = option(condition.option, condition.text.replace(name, pattern))
            return [
                warning(
                    f"{condition.as_given} binds every column of p-values, although {name!r} "
                    f"seems to belong to one. To judge each by its own column, pass {better}."
                )
            ]
    return []


def _column_name(table: Table, text: str) -> tuple[str, str]:
    """Return the name on the left of an operator, and any function around it."""
    name = text.strip()
    call = _FUNCTION.fullmatch(name)
    if call and not has_column(table, name):
        return call[2].strip(), call[1].lower()
    return name, ""


def condition_text(table: Table, column: int, label: str, *, is_equal: bool = True) -> str:
    """Return a condition on a label that `parse_condition` reads back as it is meant."""
    sign = "!="
    if is_equal:
        sign = "==" if label.startswith("=") else "="
    text = f"{reference(table.titles, column)}{sign}{label}"
    try:
        (parsed,) = parse_condition(table, "where", text, [column], Options())
        if (parsed.column, parsed.value) == (column, label):
            return text
    except (TableError, OptionError):
        pass
    return f"{column + 1}{sign}{label}"


def check_blind(table: Table, column: int, tested: Sequence[int], name: str, advice: str) -> None:
    """Refuse a column that restates the values under test, or was worked out from them."""
    kinds = table_kinds(table)
    names = table.titles
    restates = kinds[column] in RAW and any(
        subject(names[column]) == subject(names[i]) for i in tested
    )
    if column in tested or restates or is_correction(table, column):
        raise TableError(
            f"{option(name)} cannot use column {names[column]!r}: it depends on the p-values, "
            f"which would void the guarantee. {advice}"
        )


def about_adjusted_in_focus(name: str) -> str:
    """Say why a focus cannot use an adjusted column."""
    return (
        f"{option('focus')} cannot use column {name!r}: it depends on the p-values of all the "
        "other tests, which would void the guarantee. A focus is a condition on each test's own "
        "effect"
    )


def is_correction(table: Table, column: int) -> bool:
    """Return whether a column is named as adjusted p-values or rejections, and could hold them."""
    name = table.titles[column]
    if table_kinds(table)[column] != "adjusted":
        return name.endswith("_rejected")
    cells = table.first_cells([column], _ROWS_SEEN)[column]
    numbers = as_numbers(cells).drop_nulls()
    if len(numbers) == 0:  # It holds labels, unless its first rows are empty.
        return bool(are_missing(as_text(cells)).all())
    return logarithm_in(name) is not None or could_be_adjusted(numbers.to_numpy())
