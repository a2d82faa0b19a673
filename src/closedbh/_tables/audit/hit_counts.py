"""Recognise the number of hits in a gene set, from which its p-value is computed."""

from collections.abc import Iterable

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._tables.effects.numbers import rank_correlation
from closedbh._tables.names.effects import is_hit_count

_FEWEST_STEPS = 12  # Among sets of one size, so many steps in the count must all lower p.
_NEARLY_ALL = 0.97
_CORRELATION = -0.3  # Without the sizes, a count that is named so must follow p this closely,
_FEW_HITS = 5  # and be at most this in half of the rows, which a count of reads is not.


def is_count(numbers: Floats) -> bool:
    """Return whether a column holds whole numbers that differ, and none below 0."""
    present = numbers[~np.isnan(numbers)]
    if len(present) == 0 or not 0 <= present.min() < present.max() < np.inf:
        return False
    return bool((present % 1 == 0).all())


def counts_hits(name: str, numbers: Floats, p: Floats, others: Iterable[Floats]) -> bool:
    """Return whether a column counts hits: among sets of one size, p falls as it rises."""
    if not is_count(numbers):
        return False
    for sizes in others:
        if not is_count(sizes) or (sizes < numbers).any():
            continue
        rows = np.flatnonzero(~np.isnan(sizes + numbers + p))
        rows = rows[np.lexsort([numbers[rows], sizes[rows]])]
        is_same_size = np.diff(sizes[rows]) == 0
        is_step = is_same_size & (np.diff(numbers[rows]) > 0)
        falls = np.diff(p[rows])[is_step] < 0
        if len(falls) >= _FEWEST_STEPS and falls.mean() >= _NEARLY_ALL:
            return True
    is_small = np.nanmedian(numbers) <= _FEW_HITS
    return is_hit_count(name) and bool(is_small) and rank_correlation(numbers, p) < _CORRELATION
