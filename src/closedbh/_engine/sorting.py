"""Sort values into families for a procedure, and bring its results back to input order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closedbh._inputs.containers import is_missing
from closedbh._system.arrays import Floats, Ints, Mask


class Sorting(NamedTuple):
    """Flat positions of the values, family by family and ascending within each.

    Equal values come in no particular order. Missing values lie outside every family.
    """

    order: Ints
    starts: Ints
    counts: Ints


def sort_one(flat: Floats) -> Sorting:
    missing = np.isnan(flat)
    if missing.any():  # NumPy's fastest sort does not take NaN
        present = np.flatnonzero(~missing)
        order = present[flat[present].argsort()]
    else:
        order = flat.argsort()
    return Sorting(order, np.zeros(1, np.int64), np.array([len(order)]))


def sort_rows(rows: Floats) -> Sorting:
    """Each row is a family."""
    missing = np.isnan(rows)
    if missing.any():
        rows = np.where(missing, np.inf, rows)
    starts = np.arange(len(rows)) * rows.shape[1]
    order = rows.argsort(axis=1)
    order += starts[:, None]
    return Sorting(order.reshape(-1), starts, rows.shape[1] - np.count_nonzero(missing, axis=1))


def sort_groups(flat: Floats, codes: Ints) -> Sorting:
    """Values with the same code are a family."""
    order = sort_one(flat).order
    codes = codes[order]
    counts = np.bincount(codes)
    narrow = codes.astype(np.uint16) if len(counts) <= 1 << 16 else codes  # for the radix sort
    return Sorting(order[narrow.argsort(kind="stable")], np.cumsum(counts) - counts, counts)


def label_codes(labels: NDArray[Any]) -> Ints:
    """Number the distinct labels from 0. A missing label gets -1."""
    if labels.dtype.kind in "biufmM":
        codes = np.unique(labels, return_inverse=True)[1]
        return np.where(labels != labels, -1, codes)
    items = labels.tolist()
    numbers = {
        label: -1 if is_missing(label) else i for i, label in enumerate(dict.fromkeys(items))
    }
    return np.fromiter(map(numbers.__getitem__, items), np.int64, len(items))


def ties(ordered: Floats, starts: Ints) -> Mask:
    """Which sorted values equal the one before them in the same family."""
    tied = np.zeros(len(ordered) + 1, np.bool_)
    np.equal(ordered[1:], ordered[:-1], out=tied[1:-1])
    tied[starts] = False
    return tied[:-1]


def unsort(results: Floats, order: Ints, tied: Mask, size: int) -> Floats:
    """Put ``results`` in input order. Among tied values the earlier gets the earlier result."""
    if (tied[1:] & (results[1:] != results[:-1])).any():
        shift = np.cumsum(~tied) * size
        order = np.sort(order + shift) - shift
    out = np.full(size, np.nan)
    out[order] = results
    return out
