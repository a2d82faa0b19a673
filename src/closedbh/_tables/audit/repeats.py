"""Notice a table that stacks several families: its identifiers repeat once per label."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Mask
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, Hashes
from closedbh._tables.selection.sample import sampling_rate

_ROWS_EXAMINED = 50_000  # Of a longer table, only some identifiers' rows are examined.
_SMALL = 30  # In fewer rows than this, only an exact pattern is more than chance.
_FEWEST_IDENTIFIERS = 3
_MOST = 0.7  # "Most identifiers have most labels" means this share of all combinations.
_NEARLY_ALL = 0.98  # This leaves room for a few duplicate rows.
# The sample must show this share of the repeats that it would have at the least, on average.
_SHARE_OF_EXPECTED_REPEATS = 0.3


class Stacking(NamedTuple):
    """A column whose identifiers stand once under each label of another."""

    identifier: int
    label: int
    n_labels: int


def _combined(*keys: Hashes) -> Hashes:
    """Return one hash for each row's combination of hashes."""
    combined = keys[0]
    for key in keys[1:]:
        combined = combined * np.uint64(0x9E3779B97F4A7C15) + key
    return combined


def _count_distinct(*keys: Hashes) -> int:
    """Return how many distinct combinations the rows have."""
    ordered = np.sort(_combined(*keys))
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + min(len(ordered), 1)


def find_stacking(
    auxiliary: AuxiliaryColumns, tested: Mask, by: Sequence[int], *, is_complete: bool = True
) -> Stacking | None:
    """Return a label under which each identifier stands once, within the families of ``by``.

    If the table ``is_complete``, most identifiers must have most labels. Top hits need only repeat.
    """
    columns = [column for column in auxiliary.roles.keys if column not in by]
    if is_complete and not auxiliary.sample.is_complete:
        columns = _worth_reading(auxiliary, columns, tested, by)
    if len(columns) < 2:
        return None
    keys = auxiliary.hashes([*columns, *by], is_free=True)
    family_keys = [keys.pop(column) for column in by]
    return stacking_among(keys, tested, family_keys, is_complete=is_complete)


def _worth_reading(
    auxiliary: AuxiliaryColumns, columns: list[int], tested: Mask, by: Sequence[int]
) -> list[int]:
    """Return the columns that could be an identifier or its label, going by the sample."""
    sample = auxiliary.sample
    rows = tested[sample.positions]
    n_rows = int(np.count_nonzero(rows))
    keys = {column: auxiliary.sampled_hashes(column)[rows] for column in columns}
    family_keys = [auxiliary.sampled_hashes(column)[rows] for column in by]
    n_labels = {column: _count_distinct(key) for column, key in keys.items()}

    # A repeat shows only if both of its rows are sampled.
    expected_repeats = (1 - _MOST) * n_rows * sampling_rate(sample.n_rows)
    worth: set[int] = set()
    for identifier, key in keys.items():
        within = _combined(key, *family_keys)
        n_distinct = _count_distinct(within)
        n_repeats = n_rows - n_distinct
        if n_repeats < _SHARE_OF_EXPECTED_REPEATS * expected_repeats:
            continue
        for label, hashes_of_label in keys.items():
            could_tell_apart = n_distinct * n_labels[label] >= _MOST * n_rows
            if (
                label != identifier
                and 1 < n_labels[label] <= n_labels[identifier]
                and could_tell_apart
            ):
                n_repeats_left = n_rows - _count_distinct(within, hashes_of_label)
                if n_repeats_left <= (1 - _MOST) * n_repeats:
                    worth |= {identifier, label}
    return [column for column in columns if column in worth]


def stacking_among(
    keys: dict[int, Hashes], tested: Mask, family_keys: Sequence[Hashes], *, is_complete: bool
) -> Stacking | None:
    """Do `find_stacking` with the hashes of whole columns."""
    thinning = 2 ** (int(np.count_nonzero(tested)) // _ROWS_EXAMINED).bit_length()
    n_labels = {column: _count_distinct(key[tested]) for column, key in keys.items()}

    for identifier, key in keys.items():
        # Choosing by hash keeps all the rows of the chosen identifiers.
        rows = np.flatnonzero(tested & (key % np.uint64(thinning) == 0))
        if n_labels[identifier] < _FEWEST_IDENTIFIERS or len(rows) <= _FEWEST_IDENTIFIERS:
            continue
        within = _combined(key[rows], *(family_key[rows] for family_key in family_keys))
        n_identifiers = _count_distinct(within)
        if n_identifiers > len(rows) * (_MOST if is_complete else _NEARLY_ALL):
            continue

        for label, hashes_of_label in keys.items():
            if label == identifier or not 1 < n_labels[label] <= n_labels[identifier]:
                continue
            if not _fills_the_grid(len(rows), n_identifiers * n_labels[label], is_complete):
                continue
            allows_duplicates = is_complete and len(rows) >= _SMALL
            n_combinations = _count_distinct(within, hashes_of_label[rows])
            stands_once = n_combinations >= len(rows) * (_NEARLY_ALL if allows_duplicates else 1)
            if stands_once and not _are_pairs(key[rows], hashes_of_label[rows]):
                return Stacking(identifier=identifier, label=label, n_labels=n_labels[label])
    return None


def _fills_the_grid(n_rows: int, n_combinations: int, is_complete: bool) -> bool:
    """Return whether there is room for the rows, and a complete table fills most of that room."""
    if n_combinations < n_rows * _NEARLY_ALL:
        return False
    return not is_complete or n_rows >= n_combinations * (1 if n_rows < _SMALL else _MOST)


def _are_pairs(first: Hashes, second: Hashes) -> bool:
    """Return whether two columns pair up one set of names, as a post hoc test does."""
    n_names = _count_distinct(first)
    mostly_shared = 2 * len(np.intersect1d(first, second)) >= n_names
    return mostly_shared and n_names <= _count_distinct(second) + 1
