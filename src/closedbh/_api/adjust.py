"""Adjusted p-values."""

from collections.abc import Mapping
from typing import Any, Unpack, overload

import numpy as np

from closedbh._api.signatures import (
    AdjustMethod,
    AdjustOptions,
    Axis,
    Key,
    Labelled,
    Numbers,
    TestCounts,
)
from closedbh._base.arrays import Floats
from closedbh._base.checks import is_instance
from closedbh._base.scales import ScaleName, scale_named
from closedbh._base.threads import thread_count
from closedbh._engine.adjusting import adjusted
from closedbh._inputs.layouts import DEFAULT_AXIS
from closedbh._inputs.tests import Tests
from closedbh._procedures import lookup


@overload
def adjust(
    p: "np.ma.MaskedArray[Any, Any]", **options: Unpack[AdjustOptions]
) -> "np.ma.MaskedArray[Any, np.dtype[np.float64]]": ...
@overload
def adjust(p: Labelled, **options: Unpack[AdjustOptions]) -> Labelled: ...
@overload
def adjust(p: Mapping[Key, Any], **options: Unpack[AdjustOptions]) -> dict[Key, float]: ...
@overload
def adjust(p: Numbers, **options: Unpack[AdjustOptions]) -> Floats: ...
@overload
def adjust(p: float, **options: Unpack[AdjustOptions]) -> float: ...
def adjust(
    p: Any,
    *,
    method: AdjustMethod = "closed-bh",
    axis: Axis = DEFAULT_AXIS,
    cap: bool = True,
    n: TestCounts = None,
    by: Any = None,
    symmetric: bool = False,
    weights: Any = None,
    scale: ScaleName = "p",
    threads: int | None = None,
) -> Any:
    """Adjust p-values for the false discovery rate (FDR).

    Rejecting where ``adjust(p, cap=False) <= alpha`` keeps the FDR at or below alpha, under
    independence or positive dependence (PRDS). Closed BH's values are never above BH's.

    Parameters
    ----------
    p
        A sequence, generator or dict, a NumPy or masked array, a pandas or Polars Series or
        frame, an xarray DataArray, or a Polars expression. Missing values stay in place and are
        not counted as tests.
    method
        ``"closed-bh"``, ``"mabh"``, ``"bh"``, ``"by"``, ``"su"`` or a `Horizon`; or
        ``"envelope-bh"``, which is this project's own and not peer reviewed.
    axis
        The axis along which a family runs, by number or dimension name, or a tuple of them. By
        default each column is a family. None makes all the values one.
    cap
        Raise each adjusted p-value to at least its raw one, as the paper does. The values at or
        below alpha then still include all of BH's rejections, but can be fewer than the set
        that the theorem covers, which is the one `discover` reports.
    n
        The number of tests per family, if only the top hits were kept, or a mapping from each
        family's label to that number. The absent tests count as p = 1.
    by
        Labels, one per position along ``axis``, that split the values into separate families.
        For several keys, a frame, a struct or a list of Series.
    symmetric
        Treat a square matrix of pairwise tests as one family in which each pair counts once.
        The two halves must agree, and the diagonal comes back missing.
    weights
        A weight for each test, chosen without looking at the p-values; 0 means never rejected.
        Never pass p / w instead. The construction is this project's own and not peer reviewed.
    scale
        ``"neglog10"``, ``"log10"``, ``"ln"`` or ``"negln"`` if the input is that logarithm of p.
        The output is then on that scale too.
    threads
        How many threads to use; by default as many as this process may. The result does not
        depend on it.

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
    procedure, given, threads = lookup(method), scale_named(scale), thread_count(threads)
    if not procedure.has_adjusted:
        raise ValueError(
            f"{procedure.title} has no adjusted p-values that agree with its rejections, because "
            f"its e-values depend on alpha; use closedbh.discover(p, alpha, method={method!r})"
        )
    if is_instance(p, "polars", "Expr"):
        from closedbh._api.expressions import as_expression

        options = {"method": method, "axis": axis, "cap": cap, "n": n, "symmetric": symmetric}
        return as_expression(adjust, p, by, weights, **options, scale=scale, threads=threads)
    tests = Tests(p, given, axis=axis, by=by, n=n, symmetric=symmetric, weights=weights)
    if axis is DEFAULT_AXIS:
        tests.warn_about_default_axis()
    return tests.wrap(adjusted(procedure, tests.families, cap=cap, threads=threads))
