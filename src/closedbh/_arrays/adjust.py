"""Adjusted p-values."""

from collections.abc import Mapping
from typing import Any, Unpack, overload

import numpy as np

from closedbh._arrays.in_memory import checks_on
from closedbh._arrays.inputs.layouts import DEFAULT_AXIS
from closedbh._arrays.inputs.user_input import UserInput
from closedbh._arrays.signatures import (
    AdjustMethod,
    AdjustOptions,
    Axis,
    Key,
    Labelled,
    Numbers,
    TestCounts,
)
from closedbh._core.base.arrays import Floats
from closedbh._core.base.checks import is_instance
from closedbh._core.base.scales import ScaleName, scale_named
from closedbh._core.base.threads import thread_count
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.procedures import check_has_adjusted, lookup
from closedbh._core.verdict.checks import warn_of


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
    focus: Any = None,
    scale: ScaleName = "p",
    threads: int | None = None,
) -> Any:
    """Adjust p-values for the false discovery rate (FDR).

    Rejecting the tests whose adjusted p-value is at most alpha keeps the FDR at or below alpha,
    if the tests are independent or positively dependent (PRDS). Closed BH's adjusted p-values are
    never above BH's. For a whole table of results, use `adjust_table`, which checks more.

    Parameters
    ----------
    p
        A sequence, generator or dict, a NumPy or masked array, a pandas or Polars Series or
        frame, an xarray DataArray, or a Polars expression. Missing values stay in place and are
        not counted as tests.
    method
        ``"closed-bh"``, ``"envelope-bh"``, ``"mabh"``, ``"bh"``, ``"by"``, ``"su"`` or a `Horizon`.
    axis
        The axis along which a family runs, by number or dimension name, or a tuple of them. A
        family is a group of tests that are corrected together. By default each column is one,
        and None makes all the values one.
    cap
        Never report an adjusted p-value as smaller than the raw one, as the paper does. The
        values at or below alpha can then be fewer than the set that `discover` reports. Both
        sets have the guarantee, but choose between them before you see them.
    n
        The number of tests in each family, if only the top hits were kept. It is one number, a
        mapping from each family's label to its number, or a column that repeats that number
        beside each value. The absent tests count as p = 1.
    by
        Labels, one per position along ``axis``, that split the values into separate families.
        For several keys, pass a frame, a struct or a list of Series.
    symmetric
        Treat a matrix of pairwise tests as one family in which each pair counts once. Its labels
        say which cells are a pair. The two halves must agree unless one is empty, and the
        diagonal comes back missing.
    weights
        A weight for each test, chosen without looking at the p-values or effects. A test of
        weight 0 is never rejected. Never pass p / w instead.
    focus
        A mask of the tests that may be rejected, such as ``abs(log2_fold_change) > 1``. The
        others still count as tests, and get the adjusted value 1. Choose the rule before looking
        at the results. If it uses the data, as a fold change does, BH and its improvements are
        proved only for independent tests; closed Su has a proof under positive dependence.
    scale
        ``"neglog10"``, ``"log10"``, ``"ln"`` or ``"negln"`` if the input is that logarithm of p.
        The output is then on that scale too. ``"z"`` is for z-scores of two-sided tests, and
        gives ordinary p-values.
    threads
        How many threads to use; by default as many as this process may. The result does not
        depend on it.

    Returns
    -------
    array or container
        The adjusted p-values as float64, in the order, shape and kind of container of ``p``.
        Equal p-values can get different adjusted values; the earlier one gets the smaller.

    Warns
    -----
    GuaranteeWarning
        If the values look like top hits or look halved, if the result at 0.05 rests on p-values
        of exactly 0, or if most families hold one test.

    References
    ----------
    Goeman (2026). A Uniform Improvement of the Benjamini-Hochberg Procedure via e-Closure.
    arXiv:2606.01854. Envelope BH, the weights, and the proofs for the cap and for a focus with any
    method but BH are this project's own, and are not peer reviewed.

    Examples
    --------
    >>> p = [0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9]
    >>> adjust(p, method="bh").round(4).tolist()
    [0.007, 0.007, 0.0117, 0.0175, 0.056, 0.07, 0.9]
    >>> adjust(p).round(4).tolist()
    [0.007, 0.007, 0.0112, 0.0167, 0.04, 0.06, 0.9]
    """
    procedure = lookup(method)
    check_has_adjusted(procedure)
    given_scale = scale_named(scale)
    threads = thread_count(threads)

    if is_instance(p, "polars", "Expr"):
        from closedbh._arrays.expressions import as_expression

        per_value = {"weights": weights, "focus": focus}
        options = {"method": method, "axis": axis, "cap": cap, "n": n, "symmetric": symmetric}
        return as_expression(adjust, p, by, per_value, **options, scale=scale, threads=threads)

    given = UserInput(
        p, given_scale, axis=axis, by=by, n=n, symmetric=symmetric, weights=weights, focus=focus
    )
    warn_of(checks_on(given, procedure))
    values = adjusted(procedure, given.families, cap=cap, threads=threads)
    return given.wrap(given_scale.for_arrays(values))
