"""Quick looks at a raw and an adjusted column, which rule most explanations out."""

import numpy as np

from closedbh._base.arrays import Ints, Mask
from closedbh._tables.audit.digits import RoundedColumn

_ROWS_PER_GLANCE = 1000


def spread_rows(rows: Mask) -> Ints:
    """Return the positions of some of ``rows``, evenly spread."""
    positions = np.flatnonzero(rows)
    return positions[:: len(positions) // _ROWS_PER_GLANCE + 1]


def is_copy(raw: RoundedColumn, reported: RoundedColumn) -> bool:
    """Return whether two columns hold the same p-values, to their digits, and not only 0 and 1."""
    shared = raw.present & reported.present
    for rows in (spread_rows(shared), np.flatnonzero(shared)):
        p = raw.range(rows)
        q = reported.range(rows)
        if len(rows) < 2 or not ((p.low <= q.high).all() and (q.low <= p.high).all()):
            return False
    return bool(((q.low > 0) & (q.high < 1)).any())


def is_never_below(raw: RoundedColumn, reported: RoundedColumn) -> bool:
    """Return whether a glance finds no adjusted value below its p-value, as no correction gives."""
    rows = spread_rows(raw.present & reported.present)
    return bool((raw.range(rows).low <= reported.range(rows).high).all())


def rises_with(raw: RoundedColumn, reported: RoundedColumn, rows: Mask) -> bool:
    """Return whether a glance finds ``rows`` to be like one family.

    In one family the adjusted value never falls as p rises, and is never below p.
    """
    positions = spread_rows(rows & reported.present)
    p = raw.range(positions)
    q = reported.range(positions)

    # Compare each row only with those whose p-value is smaller beyond the doubt of its digits.
    order = p.high.argsort()
    n_smaller = p.high[order].searchsorted(p.low)
    largest_so_far = np.append(0.0, np.maximum.accumulate(q.low[order]))
    never_falls = (largest_so_far[n_smaller] <= q.high).all()
    return bool(never_falls and (p.low <= q.high).all())


def count_distinct(reported: RoundedColumn, rows: Mask) -> int:
    """Return how many distinct adjusted values `rises_with` has seen among ``rows``."""
    return len(np.unique(reported.values[spread_rows(rows & reported.present)]))


def is_informative(reported: RoundedColumn) -> bool:
    """Return whether an adjusted column has a value that is clearly between 0 and 1."""
    p = reported.scale.to_p(reported.values)
    bounds = reported.range(spread_rows((p > 0) & (p < 1)))
    return bool(((bounds.low > 0) & (bounds.high < 1)).any())
