"""The option ``n``: how many tests each family has, if the table holds only some of them."""

from collections.abc import Sequence

import numpy as np

from closedbh._core.base.arrays import Ints
from closedbh._core.base.checks import total_tests
from closedbh._core.base.errors import OptionError, TableError
from closedbh._core.base.remarks import Remark, warning
from closedbh._core.base.spelling import option
from closedbh._tables.options import OTHERS, Totals
from closedbh._tables.selection.labels import one_label

FamilyKey = tuple[str, ...]  # A family's label in each column that divides the tests.


def tests_of_families(
    n: dict[str, int], keys: Sequence[FamilyKey], n_values: Sequence[int]
) -> Ints:
    """Return the number of tests of each family, which has so many values."""
    given = _by_key(n, len(keys[0]))
    totals = []
    for key, n_given in zip(keys, n_values, strict=True):
        label = ",".join(key)
        total = given.get(label, n.get(OTHERS))
        if total is None and n_given:
            raise TableError(
                f"{option('n')} has no entry for the family {label!r}; add one, or a number for "
                f"all other families as in {option('n', {OTHERS: n_given})}"
            )
        try:
            totals.append(total_tests(total, n_given))
        except ValueError as error:
            raise TableError(f"family {label!r}: {error}") from None
    return np.array(totals, np.int64)


def remarks_on_unused(n: Totals | None, keys: Sequence[FamilyKey]) -> list[Remark]:
    """Warn of a label that no family has, if its number may have gone to the default."""
    if not isinstance(n, dict) or OTHERS not in n or not keys:
        return []
    unused = _by_key(n, len(keys[0])).keys() - {OTHERS, *(",".join(key) for key in keys)}
    return [
        warning(
            f"{option('n')} names the family {label!r}, which has no tests in the table; check "
            "its spelling."
        )
        for label in sorted(unused)
    ]


def _by_key(n: dict[str, int], n_columns: int) -> dict[str, int]:
    """Return the numbers by their labels, in the form in which labels are compared."""
    given: dict[str, int] = {}
    for label, total in n.items():
        parts = label.split(",") if label.count(",") == n_columns - 1 else [label]
        if given.setdefault(",".join(map(one_label, parts)), total) != total:
            raise OptionError(f"{option('n')} has two different numbers for {label!r}")
    return given
