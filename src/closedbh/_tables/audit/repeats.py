"""Notice tests that repeat: identifiers that stand once per label, and pairs in both orders."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Mask
from closedbh._core.base.remarks import Remark, doubtful, warning
from closedbh._core.base.scales import E
from closedbh._core.base.spelling import option
from closedbh._core.base.text import joined
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, Hashes, combined, count_distinct
from closedbh._tables.names import known
from closedbh._tables.names.columns import reference
from closedbh._tables.selection.conditions import condition_text
from closedbh._tables.selection.labels import label_text
from closedbh._tables.selection.long_pairs import agree
from closedbh._tables.selection.sample import sampling_rate
from closedbh._tables.selection.selected import SelectedValues

_ROWS_EXAMINED = 50_000  # Of a longer table, only some identifiers' rows are examined.
_MOST_LISTED = 8  # labels
_SURE = 1e-3  # A thing that is tested against itself has p below this, or 1.
_FILLER = 1e-15  # Rounding may leave its p-value anywhere below this.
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


def stacked_families(selected: SelectedValues, auxiliary: AuxiliaryColumns) -> list[Remark]:
    """Describe a table that stacks several families. Which are of interest is the user's to say."""
    table = auxiliary.table
    options = selected.reader.options
    tested = ~np.isnan(selected.values[0])
    stacking = find_stacking(auxiliary, tested, selected.reader.by)
    if stacking is None:
        return []

    name = table.titles[stacking.label]
    cells = auxiliary.sample.cells[stacking.label].filter(tested[auxiliary.sample.positions])
    labels = label_text(cells).unique(maintain_order=True).to_list()
    listed = list(map(repr, labels[:_MOST_LISTED]))
    if stacking.n_labels > len(listed):
        listed.append(f"{stacking.n_labels - len(listed):,} more")
    text = (
        f"each {table.titles[stacking.identifier]!r} has several rows, one per value of {name!r} "
        f"({joined(listed)}), and all are counted together."
    )

    plink_column, pattern = known.VARIANT_TESTS
    of_variant = [label for label in labels if re.fullmatch(pattern, label)]
    if name.strip().lower() == plink_column and len(of_variant) == 1:
        where = (*options.where, condition_text(table, stacking.label, of_variant[0]))
        remark = warning(
            f"{text} Only {of_variant[0]!r} tests the variant; the others are covariates."
        )
        return [remark._replace(advice={"where": where})]
    if name.strip().lower() == plink_column and of_variant:
        text += f" {joined(map(repr, of_variant[:_MOST_LISTED]))} each test the variant."
    by = option("by", (*options.by, reference(table.titles, stacking.label)))
    return [
        warning(
            f"{text} That is valid if all are of interest. Otherwise keep the value that you want "
            f"with {option('where')}, or pass {by} for a guarantee within each."
        )
    ]


def doubled_pairs(selected: SelectedValues, auxiliary: AuxiliaryColumns) -> list[Remark]:
    """Notice pairwise tests that are counted in both orders, or of a thing with itself."""
    scale = selected.reader.columns[0].scale
    p = scale.to_p(selected.values[0][auxiliary.sample.positions])
    rows = np.flatnonzero(~np.isnan(p))
    if selected.reader.pairs or len(auxiliary.keys) < 2 or scale == E:
        return []
    p = p[rows]
    keys = {column: auxiliary.sampled_hashes(column)[rows] for column in auxiliary.keys}
    names = {column: np.unique(key) for column, key in keys.items()}
    family_keys = [auxiliary.sampled_hashes(column)[rows] for column in selected.reader.by]

    for first, second in combinations(sorted(keys.keys() - set(selected.reader.by)), 2):
        # Both columns must hold the same names, and between them tell the rows apart.
        n_names = max(len(names[first]), len(names[second]))
        n_shared = len(np.intersect1d(names[first], names[second], assume_unique=True))
        if n_names < _FEWEST_IDENTIFIERS or 2 * n_shared < n_names:
            continue
        pair = combined(keys[first], keys[second], *family_keys)
        is_self = keys[first] == keys[second]
        if count_distinct(pair) < len(rows) or is_self.mean() > _MOST:
            continue

        # Tests with a direction differ between the two orders, and may be of a thing with itself.
        swapped = combined(keys[second], keys[first], *family_keys)
        _, here, there = np.intersect1d(pair, swapped, return_indices=True)
        is_telling = (here != there) & (p[here] < 1)
        here, there = here[is_telling], there[is_telling]
        is_doubled = len(here) > 2 and agree(p[here], p[there]).all()
        is_filler = (p[is_self] < _SURE) | (p[is_self] == 1)
        # A filler is one value. Variances, which a model tests too, each have their own.
        is_one_value = (p[is_self] < _FILLER).all() or len(np.unique(p[is_self])) == 1
        has_filler = len(here) == 0 and len(is_filler) > 1 and is_filler.all() and is_one_value
        if not (is_doubled or has_filler):
            continue

        titles = auxiliary.table.titles
        faults = ["each pair in both orders"] if is_doubled else []
        faults += ["each thing with itself"] if is_self.any() else []
        text = f"{titles[first]!r} and {titles[second]!r} name pairs, and this run counts "
        text += f"{joined(faults)}."
        remark = warning(text)
        # Such sure discoveries loosen the others' threshold.
        if (p[is_self] < 1).any() and selected.reader.options.n is None:
            remark = doubtful("things that were paired with themselves were counted as tests", text)
        columns = (reference(titles, first), reference(titles, second))
        return [remark._replace(advice={"pairs": columns})]
    return []


def has_all_pairs(selected: SelectedValues, auxiliary: AuxiliaryColumns, i: int) -> bool:
    """Return whether the tests are all the pairs of some things, and so cannot be top hits."""
    tested = ~np.isnan(selected.values[i])
    n_tests = int(np.count_nonzero(tested))
    if selected.reader.pairs:
        ways = [[labels.cast(pl.String).hash().to_numpy() for labels in selected.pair_labels]]
    else:
        keys = auxiliary.hashes(auxiliary.keys) if auxiliary.sample.is_complete else {}
        ways = [list(two) for two in combinations(keys.values(), 2)]
    for first, second in ways:
        is_pair = tested & (first != second)
        low = np.minimum(first, second)[is_pair]
        high = np.maximum(first, second)[is_pair]
        n_things = len(np.union1d(low, high))
        n_pairs = n_things * (n_things - 1) // 2
        if _FEWEST_IDENTIFIERS <= n_pairs <= n_tests and count_distinct(low, high) == n_pairs:
            return True
    return False


def find_stacking(
    auxiliary: AuxiliaryColumns, tested: Mask, by: Sequence[int], *, is_complete: bool = True
) -> Stacking | None:
    """Return a label under which each identifier stands once, within the families of ``by``.

    If the table ``is_complete``, most identifiers must have most labels. Top hits need only repeat.
    """
    columns = [column for column in auxiliary.keys if column not in by]
    if is_complete and not auxiliary.sample.is_complete:
        columns = _worth_reading(auxiliary, columns, tested, by)
    if len(columns) < 2:
        return None
    keys = auxiliary.hashes([*columns, *by])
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
    n_labels = {column: count_distinct(key) for column, key in keys.items()}

    # A repeat shows only if both of its rows are sampled.
    expected_repeats = (1 - _MOST) * n_rows * sampling_rate(sample.n_rows)
    worth: set[int] = set()
    for identifier, key in keys.items():
        within = combined(key, *family_keys)
        n_distinct = count_distinct(within)
        n_repeats = n_rows - n_distinct
        if n_repeats < _SHARE_OF_EXPECTED_REPEATS * expected_repeats:
            continue
        for label, hashes_of_label in keys.items():
            could_tell_apart = n_distinct * n_labels[label] >= _MOST * n_rows
            is_coarser = label != identifier and 1 < n_labels[label] <= n_labels[identifier]
            if is_coarser and could_tell_apart:
                n_repeats_left = n_rows - count_distinct(within, hashes_of_label)
                if n_repeats_left <= (1 - _MOST) * n_repeats:
                    worth |= {identifier, label}
    return [column for column in columns if column in worth]


def stacking_among(
    keys: dict[int, Hashes], tested: Mask, family_keys: Sequence[Hashes], *, is_complete: bool
) -> Stacking | None:
    """Return an identifier and its label among whole columns of hashes, if there are any."""
    thinning = 2 ** (int(np.count_nonzero(tested)) // _ROWS_EXAMINED).bit_length()
    n_labels = {column: count_distinct(key[tested]) for column, key in keys.items()}

    for identifier, key in keys.items():
        # Choosing by hash keeps all the rows of the chosen identifiers.
        rows = np.flatnonzero(tested & (key % np.uint64(thinning) == 0))
        if n_labels[identifier] < _FEWEST_IDENTIFIERS or len(rows) <= _FEWEST_IDENTIFIERS:
            continue
        within = combined(key[rows], *(family_key[rows] for family_key in family_keys))
        n_identifiers = count_distinct(within)
        n_families = count_distinct(*(k[rows] for k in family_keys)) if family_keys else 1
        repeats = n_identifiers <= len(rows) * (_MOST if is_complete else _NEARLY_ALL)
        if not repeats or n_identifiers < _FEWEST_IDENTIFIERS * n_families:
            continue

        for label, hashes_of_label in keys.items():
            if label == identifier or not 1 < n_labels[label] <= n_labels[identifier]:
                continue
            if not _fills_the_grid(len(rows), n_identifiers * n_labels[label], is_complete):
                continue
            allows_duplicates = is_complete and len(rows) >= _SMALL
            n_combinations = count_distinct(within, hashes_of_label[rows])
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
    n_names = count_distinct(first)
    mostly_shared = 2 * len(np.intersect1d(first, second)) >= n_names
    return mostly_shared and n_names <= count_distinct(second) + 1
