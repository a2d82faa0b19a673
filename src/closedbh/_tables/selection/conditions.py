"""The conditions of ``--where`` and ``--focus``."""

import operator
import re
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import polars as pl

from closedbh._base.checks import OptionError
from closedbh._base.labels import appearance
from closedbh._tables.base import Table, TableError
from closedbh._tables.names.columns import find_column, has_column, reference, table_kinds
from closedbh._tables.names.kinds import RAW, subject
from closedbh._tables.reading.cells import MISSING, are_missing, as_numbers, as_text, to_numbers
from closedbh._tables.remarks import Remark, warning
from closedbh._tables.selection.labels import label_text, one_label
from closedbh._tables.selection.values import Cells

_OPERATOR = re.compile("!=|<=|>=|==|[=<>~]")
_ABSOLUTE = re.compile(r"(?i)abs\s*\((.*)\)")
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
_ALSO_LABELS = ["-", "--", "none"]  # Among labels these are no missing values: - is a strand.


class Verdict(NamedTuple):
    """Where a condition holds in some rows."""

    holds: pl.Series
    remarks: Sequence[Remark] = ()


class Condition(NamedTuple):
    """A comparison of one column, or of its absolute value, with a value."""

    option: str  # It is --where or --focus.
    text: str
    column: int
    is_absolute: bool
    operator: str
    value: str

    @property
    def compares_numbers(self) -> bool:
        """Whether the cells are read as numbers, and not as labels."""
        return self.is_absolute or self.operator not in ("=", "!=", "~")

    @property
    def only_drops_missing(self) -> bool:
        """Whether it just rules out the cells that spell a missing value."""
        return self.operator == "!=" and self.value.lower() in MISSING

    def check(self, given: Cells) -> Verdict:
        """Return where the condition holds. No missing number meets a comparison."""
        if given.cells.dtype == pl.Float32:  # The float32 nearest to 0.1 is to count as 0.1.
            given = given._replace(cells=as_numbers(as_text(given.cells)))
        if self.compares_numbers:
            numbers = given.numbers().abs() if self.is_absolute else given.numbers()
            return Verdict(
                _COMPARISONS[self.operator](numbers, _number(self.value)).fill_null(False)
            )

        remarks: Sequence[Remark] = ()
        if self.operator == "~":
            pattern = ".*".join(map(pl.escape_regex, self.value.split("*")))
            text = as_text(given.cells).str.strip_chars()
            holds = text.str.contains(f"(?s)^{pattern}$").fill_null(False)
        else:
            is_same, remarks = self._same_label(given)
            holds = ~is_same if self.operator == "!=" else is_same

        if self.option == "--focus":  # A row with no value is outside the focus.
            text = as_text(given.cells)
            is_label = text.str.strip_chars().str.to_lowercase().is_in(_ALSO_LABELS)
            holds &= ~are_missing(text) | is_label.fill_null(False)
        return Verdict(holds, remarks)

    def _same_label(self, given: Cells) -> Verdict:
        """Return which cells have the value as their label, and warn of those that look like it."""
        cells = given.cells
        value = self.value
        if cells.dtype.is_numeric() and value.lower() in MISSING:
            return Verdict(as_numbers(cells).is_null())
        if cells.dtype.is_numeric():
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
        return Verdict(is_same, self._remarks_on_look_alikes(labels, label))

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
                        f"{self.option} {self.text} does not take the label {shown} for the same, "
                        "though it differs only in case, spacing or spelling."
                    )
                ]
        return []


def _number(text: str) -> float | None:
    """Return the number that the user has typed, or None if it is none."""
    number: float | None = to_numbers(pl.Series([text]))[0]
    return number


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


def parse_condition(table: Table, option: str, text: str) -> Condition:
    """Read a condition. A name such as Pr(>F) holds an operator, so each one is tried in turn."""
    operators = list(_OPERATOR.finditer(text))
    if not operators:
        raise OptionError(
            f"{option} takes COLUMN=VALUE, or !=, <, <=, >, >= or ~ in place of =; got "
            f"{text!r}. Quote it if it has < or >"
        )
    splits = [(match, *_column_name(table, text[: match.start()])) for match in operators]
    match, name, is_absolute = next((s for s in splits if has_column(table, s[1])), splits[0])

    condition = Condition(
        option=option,
        text=text,
        column=find_column(table, name),
        is_absolute=is_absolute,
        operator=match[0].replace("==", "="),
        value=text[match.end() :].strip(),
    )
    if is_absolute and condition.operator == "~":
        raise OptionError(f"{option} {text}: abs() is a number, so it cannot match a pattern")
    if condition.compares_numbers and _number(condition.value) is None:
        raise OptionError(
            f"{option} {text}: {match[0]} needs a number on its right. For several conditions, "
            f"repeat {option}"
        )
    return condition


def _column_name(table: Table, text: str) -> tuple[str, bool]:
    """Return the name on the left of an operator, and whether abs() is around it."""
    name = text.strip()
    absolute = _ABSOLUTE.fullmatch(name)
    if absolute and not has_column(table, name):
        return absolute[1].strip(), True
    return name, False


def condition_text(table: Table, column: int, label: str, *, is_equal: bool = True) -> str:
    """Return a condition on a label that `parse_condition` reads back as it is meant."""
    sign = "!="
    if is_equal:
        sign = "==" if label.startswith("=") else "="
    text = f"{reference(table.titles, column)}{sign}{label}"
    try:
        parsed = parse_condition(table, "--where", text)
        if (parsed.column, parsed.value) == (column, label):
            return text
    except (TableError, OptionError):
        pass
    return f"{column + 1}{sign}{label}"


def check_blind(table: Table, column: int, tested: Sequence[int], option: str, advice: str) -> None:
    """Refuse a column that restates the values under test, or was worked out from them."""
    kinds = table_kinds(table)
    names = table.titles
    restates = kinds[column] in RAW and any(
        subject(names[column]) == subject(names[i]) for i in tested
    )
    if column in tested or restates or is_correction(table, column):
        raise TableError(
            f"{option} cannot use column {names[column]!r}: it depends on the p-values, which "
            f"would void the guarantee. {advice}"
        )


def is_correction(table: Table, column: int) -> bool:
    """Return whether a column holds adjusted p-values or rejections."""
    return table_kinds(table)[column] == "adjusted" or table.titles[column].endswith("_rejected")
