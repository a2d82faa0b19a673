"""``--n``: how many tests each family has, if the table holds only some of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Ints
from closedbh._base.checks import OptionError, total_tests, whole_number
from closedbh._tables.base import TableError
from closedbh._tables.remarks import Remark, warning
from closedbh._tables.selection.labels import one_label

FamilyKey = tuple[str, ...]  # A family's label in each column of --by.


class TestCounts(NamedTuple):
    """A number of tests for each label that is named, and one for all other families."""

    default: int | None = None
    by_label: tuple[tuple[str, int], ...] = ()  # Commas join the labels of several columns.

    def as_options(self) -> list[str]:
        """Return the arguments that ask for these numbers."""
        values = [f"{label}={n}" for label, n in self.by_label]
        if self.default is not None:
            values.append(str(self.default))
        return [part for value in values for part in ("--n", value)]

    def as_json(self) -> int | dict[str, int] | None:
        """Return one number, or a number for each label, with * for all others."""
        if not self.by_label:
            return self.default
        others = {} if self.default is None else {"*": self.default}
        return dict(self.by_label) | others

    def for_families(self, keys: Sequence[FamilyKey], n_values: Sequence[int]) -> Ints:
        """Return the number of tests of each family, which has so many values."""
        given = self._by_key(len(keys[0]))
        totals = []
        for key, n_given in zip(keys, n_values, strict=True):
            label = ",".join(key)
            total = given.get(label, self.default)
            if total is None and n_given:
                raise TableError(
                    f"--n has no entry for the family {label!r}; add one as LABEL=N, or a plain "
                    "number for all other families"
                )
            try:
                totals.append(total_tests(total, n_given))
            except ValueError as error:
                raise TableError(f"family {label!r}: {error}") from None
        return np.array(totals, np.int64)

    def remarks_on_unused(self, keys: Sequence[FamilyKey]) -> list[Remark]:
        """Warn of a label that no family has, if its number may have gone to the default."""
        if not self.by_label or self.default is None:
            return []
        unused = self._by_key(len(keys[0])).keys() - {",".join(key) for key in keys}
        text = "--n names the family {!r}, which has no tests in the table; check its spelling."
        return [warning(text.format(label)) for label in sorted(unused)]

    def _by_key(self, n_columns: int) -> dict[str, int]:
        """Return the numbers by their labels, in the form in which labels are compared."""
        given: dict[str, int] = {}
        for label, n in self.by_label:
            parts = label.split(",") if label.count(",") == n_columns - 1 else [label]
            if given.setdefault(",".join(map(one_label, parts)), n) != n:
                raise OptionError(f"--n has two different numbers for {label!r}")
        return given


def parse_counts(texts: Sequence[str], *, has_families: bool) -> TestCounts | None:
    """Read the values of ``--n``, each of which is N or LABEL=N."""
    if not texts:
        return None
    default = None
    by_label = []
    for text in texts:
        label, equals, number = text.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise OptionError(f"--n takes a whole number, or LABEL=NUMBER; got {text!r}") from None
        n = whole_number("--n", value, least=1)
        if equals:
            by_label.append((label, n))
        else:
            default = n
    if by_label and not has_families:
        raise OptionError("--n LABEL=N gives the tests of one family, so it needs --by")
    return TestCounts(default=default, by_label=tuple(by_label))
