"""The ``n`` argument, when it is more than one number: a number of tests for each family."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from closedbh._arrays.inputs.grouping import Grouping
from closedbh._core.base.arrays import Ints
from closedbh._core.base.checks import is_instance, is_missing, total_tests
from closedbh._core.base.labels import label_key


def tests_per_family(n: Any, grouping: Grouping) -> Any:
    """Return ``n`` as an array with an entry per family. A single number is returned as it is."""
    if is_instance(n, "pandas", "Series"):
        return _from_series(n, grouping)
    if hasattr(n, "items"):
        return _keyed_by_label(n, grouping)
    if isinstance(n, list | tuple) or len(getattr(n, "shape", ())) > 0:
        is_one_per_family = np.shape(n) == (grouping.n_families,)
        if isinstance(n, np.ndarray) and is_one_per_family and not grouping.fits_rows(n):
            return n
        return _one_per_row(n, grouping)
    return n


def _from_series(n: Any, grouping: Grouping) -> Ints:
    """Read a Series, which may be keyed by label, or be a column of the table of the values."""
    labels = grouping.family_labels()
    index = set(map(label_key, n.index))
    known = {label_key(name) for label in labels for name in grouping.names_of(label)}
    could_be_row_numbers = n.index.dtype.kind in "iu" or not index & known
    if not (grouping.fits_rows(n) and (could_be_row_numbers or grouping.has_index(n.index))):
        return _keyed_by_label(n, grouping)

    try:
        keyed = _keyed_by_label(n, grouping)
    except ValueError as keyed_error:
        try:
            return _one_per_row(n, grouping)
        except ValueError as row_error:
            raise (keyed_error if index <= known else row_error) from None

    try:
        is_ambiguous = not np.array_equal(_one_per_row(n, grouping), keyed)
    except ValueError:
        is_ambiguous = not index <= known
    if is_ambiguous:
        raise ValueError(
            "n is a Series that could hold a number for each row or a number for each label, and "
            "the two readings differ. For a number per row pass n.to_numpy(), and for a number "
            "per label pass n.to_dict()"
        )
    return keyed


def _keyed_by_label(n: Any, grouping: Grouping) -> Ints:
    """Read a mapping from a family's label to its number of tests."""
    if not grouping.keys:
        raise ValueError("n is a mapping from label to number, but there is only one family")
    given: dict[Hashable, Any] = {}
    for label, total in n.items():
        earlier = given.setdefault(label_key(label), total)
        if earlier is not total and earlier != total:
            raise ValueError(f"n has two different entries for {label!r}: {earlier} and {total}")

    totals = []
    for label, n_values in zip(grouping.family_labels(), grouping.n_values(), strict=True):
        names = grouping.names_of(label)
        entries = [given[key] for key in map(label_key, names) if key in given]
        if not entries and n_values:
            raise ValueError(f"n has no entry for the family {names[0]!r}")
        totals.append(_checked(entries[0] if entries else None, n_values, names[0]))
    return np.array(totals, np.int64)


def _one_per_row(n: Any, grouping: Grouping) -> Ints:
    """Read a column that repeats each family's number of tests beside each of its values."""
    tested = np.flatnonzero(~np.isnan(grouping.values))
    entries = grouping.flat_argument("n", n)[tested]
    if entries.dtype.kind == "O":
        entries = np.array([np.nan if is_missing(entry) else entry for entry in entries])
    family = grouping.plain_families().family_of(tested)

    per_family = np.zeros(grouping.n_families, entries.dtype)
    per_family[family] = entries
    differs = per_family[family] != entries
    if differs.any():
        place = grouping.place(int(tested[differs.argmax()]))
        raise ValueError(
            f"n has an entry for each value, so it must be the same number throughout a family; "
            f"but at {place} it is {entries[differs][0]}"
        )

    labels = [grouping.names_of(label)[0] for label in grouping.family_labels()]
    families = zip(per_family.tolist(), grouping.n_values(), labels, strict=True)
    return np.array([_checked(*family) for family in families], np.int64)


def _checked(total: Any, n_values: int, label: Any) -> int:
    """Return one family's number of tests, or name the family in the error."""
    try:
        return total_tests(total, n_values)
    except ValueError as error:
        raise ValueError(f"family {label!r}: {error}" if label != () else str(error)) from None
