"""Sort each family best first for a procedure, and bring its results back to input order."""

from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._engine.families import Families
from closedbh._engine.order import group_order, key_order, value_order
from closedbh._procedures.base import Batch


class Sorting(NamedTuple):
    batch: Batch
    order: Ints  # where each of the batch's values stands in the input
    stable: bool  # whether equal values are in input order


def _batch(families: Families, values: Floats, counts: Ints, starts: Ints | None = None) -> Batch:
    starts = counts.cumsum() - counts if starts is None else starts
    return Batch(values, starts, counts, families.totals, not families.weighted)


def _grouped(families: Families, values: Floats, codes: Ints | None) -> tuple[Ints, Floats]:
    present = len(values) - int(np.count_nonzero(np.isnan(values)))
    # The best p-value is the smallest. On every other scale it is the farthest from 0.
    order, ordered = value_order(values, present, descending=families.scale.blank == 0)
    if codes is None or families.count == 1:
        return order, ordered
    regrouped = group_order(codes.take(order), families.count)
    return order.take(regrouped), ordered.take(regrouped)


def _rows(families: Families) -> Floats:
    """Keys that put each run in order, with the missing values last."""
    rows = families.values.reshape(families.count, families.width)
    rows = -rows if families.scale.larger_is_better else rows
    if families.sizes.sum() < rows.size:  # NumPy's fastest sort does not take NaN
        rows = np.where(np.isnan(rows), np.inf, rows)
    return rows


def sort(families: Families) -> Sorting:
    if families.codes is not None or families.count == 1:
        order, ordered = _grouped(families, families.values, families.codes)
        return Sorting(_batch(families, ordered, families.sizes), order, stable=True)
    starts = np.arange(families.count) * families.width
    order = (_rows(families).argsort(axis=1) + starts[:, None]).reshape(-1)
    batch = _batch(families, families.values[order], families.sizes, starts)
    return Sorting(batch, order, stable=False)


def sorted_within(families: Families, cutoff: float, sorting: Sorting | None) -> Batch:
    """Only the values within the p-value ``cutoff``, without the order that sorts them."""
    scale, values = families.scale, families.values
    if sorting is not None:
        kept = scale.may_be_within(sorting.batch.values, cutoff)
        return _batch(families, sorting.batch.values[kept], sorting.batch.count_each(kept))
    kept = scale.may_be_within(values, cutoff)
    if families.count == 1:
        ordered = values.compress(kept)
        if (ordered[1:] < ordered[:-1]).any():
            ordered.sort()
        ordered = ordered[::-1].copy() if scale.larger_is_better else ordered
        return _batch(families, ordered, np.array([len(ordered)]))
    if families.codes is not None:
        codes = families.codes[kept]
        counts = np.bincount(codes, minlength=families.count)
        return _batch(families, _grouped(families, values[kept], codes)[1], counts)
    counts = np.count_nonzero(kept.reshape(families.count, families.width), axis=1)
    ordered = np.sort(_rows(families), axis=1)[np.arange(families.width) < counts[:, None]]
    return _batch(families, -ordered if scale.larger_is_better else ordered, counts)


def ties(batch: Batch) -> Mask:
    """Which sorted values equal the one before them in the same family."""
    tied = np.zeros(len(batch.values) + 1, np.bool_)
    np.equal(batch.values[1:], batch.values[:-1], out=tied[1:-1])
    tied[batch.starts] = False
    return tied[:-1]


def by_precedence(families: Families, positions: Ints, groups: Ints) -> Ints:
    """``positions`` by group, then by the tie-breaking key, then in input order."""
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
    if tied is not None and (uneven := tied[1:] & (results[1:] != results[:-1])).any():
        runs = np.cumsum(~tied, dtype=np.int64)
        places = np.flatnonzero(np.isin(runs, runs[1:][uneven], kind="table"))
        out[by_precedence(families, order[places], runs[places])] = results[places]
    return out
