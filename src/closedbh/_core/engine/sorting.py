"""Sort each family best first for a procedure, and bring its results back to input order."""

from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.engine.families import Families
from closedbh._core.engine.order import group_order, key_order, value_order
from closedbh._core.procedures.base import Batch


class Sorting(NamedTuple):
    """Sorted families, and the way back."""

    batch: Batch
    order: Ints  # Where each of the batch's values stands in the input.
    stable: bool  # Whether equal values are in input order.


def _batch(families: Families, values: Floats, n_values: Ints, starts: Ints | None = None) -> Batch:
    """Return a batch of sorted values. Without ``starts``, the families follow without gaps."""
    if starts is None:
        starts = n_values.cumsum() - n_values
    return Batch(
        values=values,
        starts=starts,
        n_values=n_values,
        effective_m=families.effective_m,
        n_never=families.n_never,
    )


def _grouped(families: Families, values: Floats, codes: Ints | None) -> tuple[Ints, Floats]:
    """Return the order by family and then best first, and the values in that order."""
    n_present = len(values) - int(np.count_nonzero(np.isnan(values)))
    order, ordered = value_order(values, n_present, descending=families.scale.best_is_far_from_0)
    if codes is None or families.n_families == 1:
        return order, ordered
    regrouped = group_order(codes.take(order), families.n_families)
    return order.take(regrouped), ordered.take(regrouped)


def _row_keys(families: Families) -> Floats:
    """Return a row of keys per family that sorts it best first, with the missing values last."""
    rows = families.values.reshape(families.n_families, families.width)
    if families.scale.larger_is_better:
        rows = -rows
    if families.n_values.sum() < rows.size:  # NumPy's fastest sort does not take NaN.
        rows = np.where(np.isnan(rows), np.inf, rows)
    return rows


def sort(families: Families) -> Sorting:
    """Sort all the values of each family."""
    if families.codes is not None or families.n_families == 1:
        order, ordered = _grouped(families, families.values, families.codes)
        batch = _batch(families, ordered, families.n_values)
        return Sorting(batch=batch, order=order, stable=True)

    starts = np.arange(families.n_families) * families.width
    order = (_row_keys(families).argsort(axis=1) + starts[:, None]).reshape(-1)
    batch = _batch(families, families.values[order], families.n_values, starts)
    return Sorting(batch=batch, order=order, stable=False)


def sorted_within(families: Families, cutoff: float, sorting: Sorting | None) -> Batch:
    """Sort only the values within the p-value ``cutoff``, without keeping their order."""
    scale = families.scale
    if sorting is not None:
        kept = scale.may_be_within(sorting.batch.values, cutoff)
        return _batch(families, sorting.batch.values[kept], sorting.batch.count_each(kept))

    kept = scale.may_be_within(families.values, cutoff)
    if families.n_families == 1:
        ordered = families.values.compress(kept)
        if (ordered[1:] < ordered[:-1]).any():
            ordered.sort()
        if scale.larger_is_better:
            ordered = ordered[::-1].copy()
        return _batch(families, ordered, np.array([len(ordered)]))

    if families.codes is not None:
        codes = families.codes[kept]
        _, ordered = _grouped(families, families.values[kept], codes)
        return _batch(families, ordered, np.bincount(codes, minlength=families.n_families))

    n_kept = np.count_nonzero(kept.reshape(families.n_families, families.width), axis=1)
    ordered = np.sort(_row_keys(families), axis=1)[np.arange(families.width) < n_kept[:, None]]
    return _batch(families, -ordered if scale.larger_is_better else ordered, n_kept)


def ties(batch: Batch) -> Mask:
    """Return which sorted values equal the one before them in the same family."""
    tied = np.zeros(len(batch.values) + 1, np.bool_)
    np.equal(batch.values[1:], batch.values[:-1], out=tied[1:-1])
    tied[batch.starts] = False
    return tied[:-1]


def by_precedence(families: Families, positions: Ints, groups: Ints) -> Ints:
    """Order ``positions`` by group, then by the tie-breaking key, then as in the input."""
    order = positions.argsort()
    if families.tiebreak is not None:
        order = order[key_order(families.tiebreak[positions[order]])]
    return positions[order[groups[order].argsort(kind="stable")]]


def unsort(families: Families, results: Floats, order: Ints, tied: Mask | None) -> Floats:
    """Put ``results`` in input order. Among ``tied`` values, precedence gets the better result."""
    out = np.empty(len(families.values))
    if len(order) < len(out):
        out.fill(np.nan)
    out[order] = results
    if tied is None:
        return out

    # Only the ties whose results differ need their members put in order of precedence.
    uneven = tied[1:] & (results[1:] != results[:-1])
    if uneven.any():
        tie_numbers = np.cumsum(~tied, dtype=np.int64)
        places = np.flatnonzero(np.isin(tie_numbers, tie_numbers[1:][uneven], kind="table"))
        out[by_precedence(families, order[places], tie_numbers[places])] = results[places]
    return out
