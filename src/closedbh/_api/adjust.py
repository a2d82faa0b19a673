"""Adjusted p-values."""

from typing import Any, Literal

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from closedbh._api.horizon import Horizon
from closedbh._engine import sorting as _families
from closedbh._engine.logarithms import adjust_neglog10
from closedbh._inputs.checks import NEGLOG10, Scale, scale_named, total_tests
from closedbh._inputs.containers import Container, unwrap
from closedbh._procedures import lookup
from closedbh._procedures.base import Batch, Procedure
from closedbh._system.arrays import Floats, Ints
from closedbh._system.threads import thread_count


def adjust(
    p: Any,
    *,
    method: str | Horizon = "closed-bh",
    axis: int | None = 0,
    cap: bool = True,
    n: int | float | None = None,
    by: Any = None,
    scale: Literal["p", "neglog10"] = "p",
    threads: int | None = None,
) -> Any:
    """Adjust p-values for the false discovery rate (FDR).

    Rejecting where ``adjust(p, cap=False) <= alpha`` keeps the FDR at or below alpha, under
    independence or positive dependence (PRDS). Closed BH's values are never above BH's.

    Parameters
    ----------
    p
        A sequence, a NumPy or masked array, or a pandas or Polars Series or frame. Missing
        values stay in place and are not counted as tests.
    method
        ``"closed-bh"``, ``"mabh"``, ``"bh"``, ``"by"``, ``"su"`` or a `Horizon`.
    axis
        The axis along which a family runs; by default each column is one. None makes all the
        values one family.
    cap
        Raise each adjusted p-value to at least its raw one, as the paper does. The values at or
        below alpha then still include all of BH's rejections, but can be fewer than the set
        that the theorem covers, which is the one `discover` reports.
    n
        The number of tests per family, if only the top hits were kept. The rest count as p = 1.
    by
        Labels, one per position along ``axis``, that split the values into separate families.
    scale
        ``"neglog10"`` if the input is minus log10 p. The output is then on that scale too.
    threads
        How many threads to use; by default one per core. The result does not depend on it.

    Returns
    -------
    The adjusted p-values as float64, in the order, shape and kind of container of ``p``. Equal
    p-values can get different adjusted values; the earlier one gets the smaller.

    Examples
    --------
    >>> p = [0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9]
    >>> adjust(p, method="bh").round(4).tolist()
    [0.007, 0.007, 0.0117, 0.0175, 0.056, 0.07, 0.9]
    >>> adjust(p).round(4).tolist()
    [0.007, 0.007, 0.0112, 0.0167, 0.04, 0.06, 0.9]
    """
    procedure = lookup(method)
    if not procedure.has_adjusted:
        raise ValueError(
            f"{procedure.title} has no adjusted p-values that agree with its rejections, because "
            f"its e-values depend on alpha; use closedbh.discover(p, alpha, method={method!r})"
        )
    container = unwrap(p, scale_named(scale))
    values = container.values
    if axis is not None:
        axis = normalize_axis_index(axis, max(values.ndim, 1))
    if axis is None or values.ndim <= 1:
        axis, rows = None, values.reshape(1, -1)
    else:
        values = np.moveaxis(values, axis, -1)
        rows = values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1])
    codes = None if by is None else _family_codes(container, by, axis, rows)
    result = adjust_rows(procedure, rows, codes, n, container.scale, thread_count(threads))
    if cap:
        (np.minimum if container.scale is NEGLOG10 else np.maximum)(result, rows, out=result)
    result = result.reshape(values.shape)
    return container.wrap(result if axis is None else np.moveaxis(result, -1, axis))


def _family_codes(container: Container, by: Any, axis: int | None, rows: Floats) -> Ints:
    """A number for each value's family: its row together with its label."""
    codes = _families.label_codes(container.companion("by", by, axis))
    unlabelled = np.flatnonzero(codes < 0)
    unlabelled = unlabelled[~np.isnan(rows[:, unlabelled]).all(axis=0)]
    if len(unlabelled):
        raise ValueError(
            f"by has no label at position {unlabelled[0]}, so that value belongs to no family"
        )
    return (np.arange(len(rows))[:, None] * (int(codes.max(initial=0)) + 1) + codes).reshape(-1)


def adjust_rows(
    procedure: Procedure, rows: Floats, codes: Ints | None, n: object, scale: Scale, threads: int
) -> Floats:
    """Uncapped adjusted values for checked input. Families are rows, or else follow ``codes``."""
    flat = rows.reshape(-1)
    keys = -flat if scale is NEGLOG10 else flat
    if codes is not None:
        order, starts, counts = _families.sort_groups(keys, codes)
    elif len(rows) == 1:
        order, starts, counts = _families.sort_one(keys)
    else:
        order, starts, counts = _families.sort_rows(keys.reshape(rows.shape))
    totals = counts
    if n is not None:
        totals = np.full_like(counts, total_tests(n, int(counts.max(initial=0))))
    batch = Batch(flat[order], starts, counts, totals)
    tied = _families.ties(batch.values, starts)
    if scale is NEGLOG10:
        adjust_neglog10(procedure, batch, threads)
    else:
        procedure.adjust(batch, threads)
    return _families.unsort(batch.values, order, tied, flat.size).reshape(rows.shape)
