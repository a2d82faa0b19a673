"""Discoveries at one alpha."""

from collections.abc import Mapping
from typing import Any, Unpack, overload

from closedbh._api.discoveries import Discoveries
from closedbh._api.signatures import (
    Axis,
    DiscoverMethod,
    DiscoverOptions,
    EValueMethod,
    EValueOptions,
    Key,
    Labelled,
    Numbers,
    TestCounts,
)
from closedbh._api.subsets import Subsets
from closedbh._base.arrays import Mask
from closedbh._base.checks import check_alpha, is_lazy
from closedbh._base.scales import E, ScaleName, scale_named
from closedbh._base.threads import thread_count
from closedbh._engine.deciding import decide
from closedbh._inputs.layouts import DEFAULT_AXIS
from closedbh._inputs.tests import Tests
from closedbh._procedures import lookup
from closedbh._procedures.base import Procedure


@overload
def discover(
    p: Labelled, alpha: float = ..., **options: Unpack[DiscoverOptions]
) -> Discoveries[Labelled]: ...
@overload
def discover(
    p: Mapping[Key, Any], alpha: float = ..., **options: Unpack[DiscoverOptions]
) -> Discoveries[dict[Key, bool]]: ...
@overload
def discover(
    p: "Numbers | float", alpha: float = ..., **options: Unpack[DiscoverOptions]
) -> Discoveries[Mask]: ...
def discover(
    p: Any,
    alpha: float = 0.05,
    *,
    method: DiscoverMethod = "closed-bh",
    axis: Axis = DEFAULT_AXIS,
    by: Any = None,
    tiebreak: Any = None,
    n: TestCounts = None,
    symmetric: bool = False,
    weights: Any = None,
    scale: ScaleName = "p",
    threads: int | None = None,
) -> Discoveries[Any]:
    """Find the hypotheses to reject at false discovery rate (FDR) ``alpha``.

    Closed BH has BH's guarantee under independence or positive dependence (PRDS), and keeps all
    of BH's rejections. The guarantee is for the whole rejected set: do not filter it afterwards.

    Parameters
    ----------
    p
        P-values in any container that `adjust` takes but an expression, or one family in a Dask
        array or Series. Missing values are not counted and never rejected.
    alpha
        The FDR level, between 0 and 1.
    method
        ``"closed-bh"``, ``"mabh"``, ``"bh"``, ``"closed-by"``, ``"by"``, ``"closed-su"``,
        ``"su"`` or a `Horizon`; or ``"envelope-bh"``, which is this project's own and not peer
        reviewed.
    axis, by
        As for `adjust`, except that a table of several columns needs one of them, or
        ``symmetric``. The guarantee is then for each family, not for their union.
    tiebreak
        A second key, for when only some of several equal p-values can be rejected: smaller goes
        first, missing last. By default the earlier p-value goes first.
    n, symmetric, weights, scale, threads
        As for `adjust`.

    Examples
    --------
    >>> found = discover([0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9], 0.05)
    >>> found.count, found.baseline_count
    (6, 4)
    """
    procedure, alpha = lookup(method), check_alpha(alpha)
    given, threads = scale_named(scale), thread_count(threads)
    if is_lazy(p):
        from closedbh._dask.deciding import decide_lazily

        if by is not None or weights is not None or symmetric or axis not in (0, -1, None):
            raise ValueError(
                "a Dask collection is one family without weights; compute() it to use by, axis, "
                "symmetric or weights"
            )
        rejected, tally = decide_lazily(procedure, p, alpha, tiebreak, n, given, threads)
        return Discoveries._of(rejected, tally, [], alpha, method, procedure, "Dask")
    tests = Tests(
        p, given, axis=axis, by=by, n=n, symmetric=symmetric, weights=weights, tiebreak=tiebreak
    )
    if axis is DEFAULT_AXIS:
        _refuse_to_guess(tests, by)
        tests.warn_about_default_axis()
    return _discover(procedure, method, tests, alpha, threads)


@overload
def discover_evalues(
    e: Labelled, alpha: float = ..., **options: Unpack[EValueOptions]
) -> Discoveries[Labelled]: ...
@overload
def discover_evalues(
    e: Mapping[Key, Any], alpha: float = ..., **options: Unpack[EValueOptions]
) -> Discoveries[dict[Key, bool]]: ...
@overload
def discover_evalues(
    e: "Numbers | float", alpha: float = ..., **options: Unpack[EValueOptions]
) -> Discoveries[Mask]: ...
def discover_evalues(
    e: Any,
    alpha: float = 0.05,
    *,
    method: EValueMethod = "closed-ebh",
    axis: Axis = DEFAULT_AXIS,
    by: Any = None,
    tiebreak: Any = None,
    n: TestCounts = None,
) -> Discoveries[Any]:
    """Find the hypotheses to reject from e-values, with FDR ``alpha`` under any dependence.

    ``method`` is ``"closed-ebh"`` or ``"ebh"``. E-values run from 0 to infinity, and larger is
    stronger. The tests that ``n`` adds count as e = 0. The rest is as for `discover`, except
    that the values must be in memory.

    Examples
    --------
    >>> found = discover_evalues([110, 45, 25, 15, 1])
    >>> found.count, found.baseline_count
    (4, 1)
    """
    procedure, alpha = lookup(method, evalues=True), check_alpha(alpha)
    tests = Tests(e, E, axis=axis, by=by, n=n, tiebreak=tiebreak)
    if axis is DEFAULT_AXIS:
        _refuse_to_guess(tests, by)
        tests.warn_about_default_axis()
    return _discover(procedure, method, tests, alpha, 1)


def _refuse_to_guess(tests: Tests, by: Any) -> None:
    if by is None and tests.layout.count != 1:
        raise ValueError(
            f"the input has shape {tests.layout.shape}, which is more than one family; pass "
            "axis=0 for a family per column, axis=None to make all the values one family, or "
            "symmetric=True for a matrix of pairwise tests"
        )


def _discover(
    procedure: Procedure, method: object, tests: Tests, alpha: float, threads: int
) -> Discoveries[Any]:
    families = tests.families
    rejected, tally = decide(procedure, families, alpha, threads)
    subsets: Subsets | str
    if families.count != 1:
        subsets = "several families"
    elif families.weighted:
        subsets = "weights"
    else:
        subsets = Subsets(procedure, tests, alpha, int(tally.with_padding[0]), threads)
    return Discoveries._of(
        tests.wrap(rejected),
        tally,
        tests.labels,
        alpha,
        method,
        procedure,
        subsets,
        weighted=families.weighted,
    )
