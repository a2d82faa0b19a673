"""Notice p-values that repeat to many digits, which those of continuous tests never do."""

from statistics import NormalDist

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats
from closedbh._core.base.remarks import Remark, warning
from closedbh._tables.audit.auxiliary import AuxiliaryColumns
from closedbh._tables.audit.hit_counts import is_count
from closedbh._tables.names.columns import table_kinds
from closedbh._tables.selection.labels import label_text

_DIGITS = 6  # With more digits than this, two of a sample's p-values are not equal by rounding.
_MANY = 0.25  # This share of the rows must repeat another's value,
_FEWEST_VALUES = 8  # and so many distinct values must be repeated.
_NEARLY_ALL = 0.95
_ALONE = 0.3  # BH leaves at least this share of its distinct values on a single row.


def repeated_p(
    auxiliary: AuxiliaryColumns, name: str, p: Floats, may_be_adjusted: bool
) -> list[Remark]:
    """Warn if the sampled ``p`` repeat under a key, or as adjusted values do.

    Discrete tests repeat too. They show by a p-value of 1, by evenly spaced z-scores, or by a count
    or a statistic that is equal wherever p is.
    """
    rows = np.flatnonzero((p > 1e-300) & (p < 1))
    rows = rows[p[rows].argsort(kind="stable")]
    is_same = np.diff(p[rows]) == 0
    if np.count_nonzero(is_same) <= _MANY * len(rows):
        return []
    repeated = np.unique(p[rows][1:][is_same]).tolist()
    n_long = sum(float(f"{value:.{_DIGITS}g}") != value for value in repeated)
    if n_long < max(_FEWEST_VALUES, len(repeated) / 2):
        return []

    sample = auxiliary.sample
    titles = auxiliary.table.titles
    lead = f"the p-values in {name!r} repeat to many digits"
    for column in auxiliary.keys:
        labels = label_text(sample.cells[column]).gather(rows)
        if labels.str.contains("[A-Za-z]").sum() < _NEARLY_ALL * len(labels):
            continue
        n_values = len(rows) - int(np.count_nonzero(is_same))
        n_both = pl.DataFrame({"label": labels, "p": p[rows]}).n_unique()
        if min(n_values, labels.n_unique()) >= _NEARLY_ALL * n_both:
            n_tests = len(np.unique(auxiliary.hashes([column])[column]))
            return [
                warning(
                    f"{lead}: each {titles[column]!r} has one, which stands on all its rows. So "
                    f"there are {n_tests:,} tests, and each is counted several times. Keep one row "
                    "for each."
                )
            ]

    kinds = table_kinds(auxiliary.table)
    for column in auxiliary.columns:
        sizes = np.abs(sample.numbers(column)[rows])
        is_equal = np.diff(sizes)[is_same] == 0
        is_input = kinds[column] == "other" and len(np.unique(sizes)) > 1
        # Several counts may lead to one p-value, so it is enough that a count is often equal.
        if is_input and is_equal.mean() >= (0.5 if is_count(sizes) else _NEARLY_ALL):
            return []
    distinct, n_rows_each = np.unique(p[rows], return_counts=True)
    if _lie_on_lattice(distinct):
        return []
    if not may_be_adjusted or (p == 1).any() or (n_rows_each == 1).mean() < _ALONE:
        return []
    return [
        warning(
            f"{lead}, as adjusted ones do. If they are adjusted already, get the raw ones. Those "
            "of a discrete test are fine."
        )
    ]


def _lie_on_lattice(distinct_p: Floats) -> bool:
    """Return whether many z-scores are one step apart, as those of a rank test are."""
    z = np.array([NormalDist().inv_cdf(value / 2) for value in distinct_p.tolist()])
    _, n_equal_steps = np.unique(np.diff(z).round(_DIGITS - 1), return_counts=True)
    return bool(n_equal_steps.max() > _MANY * len(z))
