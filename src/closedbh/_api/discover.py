"""Discoveries at one alpha."""

from typing import Any, Literal

import numpy as np

from closedbh._api.discoveries import Discoveries
from closedbh._api.horizon import Horizon
from closedbh._api.subsets import Subsets
from closedbh._engine.deciding import at_least_as_good, candidates, decide, tie_order
from closedbh._inputs.checks import E, Scale, check_alpha, scale_named, total_tests
from closedbh._inputs.containers import is_lazy, unwrap
from closedbh._procedures import lookup
from closedbh._procedures.base import Procedure
from closedbh._system.threads import thread_count


def discover(
    p: Any,
    alpha: float = 0.05,
    *,
    method: str | Horizon = "closed-bh",
    tiebreak: Any = None,
    n: int | float | None = None,
    scale: Literal["p", "neglog10"] = "p",
    threads: int | None = None,
) -> Discoveries:
    """Find the hypotheses to reject at false discovery rate (FDR) ``alpha``.

    Closed BH has BH's guarantee under independence or positive dependence (PRDS), and keeps all
    of BH's rejections. The guarantee is for the whole rejected set: do not filter it afterwards.

    Parameters
    ----------
    p
        One family of p-values: a sequence, a NumPy or masked array, a pandas or Polars Series,
        or a Dask array or Series. Missing values are not counted and never rejected.
    alpha
        The FDR level, between 0 and 1.
    method
        ``"closed-bh"``, ``"mabh"``, ``"bh"``, ``"closed-by"``, ``"by"``, ``"closed-su"``,
        ``"su"`` or a `Horizon`.
    tiebreak
        A second key, for when only some of several equal p-values can be rejected: smaller goes
        first, missing last. By default the earlier p-value goes first.
    n, scale, threads
        As for `adjust`.

    Examples
    --------
    >>> found = discover([0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9], 0.05)
    >>> found.count, found.baseline_count
    (6, 4)
    """
    procedure, alpha = lookup(method), check_alpha(alpha)
    arguments = (
        procedure,
        method,
        p,
        alpha,
        tiebreak,
        n,
        scale_named(scale),
        thread_count(threads),
    )
    if is_lazy(p):
        from closedbh._partitioned.dask import discover_lazily

        return discover_lazily(*arguments)
    return _discover(*arguments)


def discover_evalues(
    e: Any,
    alpha: float = 0.05,
    *,
    method: str = "closed-ebh",
    tiebreak: Any = None,
    n: int | float | None = None,
) -> Discoveries:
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
    return _discover(lookup(method, evalues=True), method, e, check_alpha(alpha), tiebreak, n, E, 1)


def _discover(
    procedure: Procedure,
    method: str | Horizon,
    data: Any,
    alpha: float,
    tiebreak: Any,
    n: object,
    scale: Scale,
    threads: int,
) -> Discoveries:
    container = unwrap(data, scale)
    shape = container.values.shape
    if any(length != 1 for length in shape[1:]):
        raise ValueError(
            f"discover takes one family, but the input has shape {shape}; pass one column, "
            "or flatten it to treat all the values as one family"
        )
    # The result answers questions later, when the caller may have changed the input.
    container.values = container.values.copy()
    values = container.values.reshape(-1)
    keys = None if tiebreak is None else container.companion("tiebreak", tiebreak)
    m = total_tests(n, len(values) - int(np.count_nonzero(np.isnan(values))))
    decision = decide(
        procedure, candidates(procedure, values, m, alpha, scale), m, alpha, scale, threads
    )
    rejected = at_least_as_good(values, decision.boundary, scale)
    if decision.split_tie:
        tied = np.flatnonzero(values == decision.boundary)
        rejected[(tied if keys is None else tied[tie_order(keys[tied])])[decision.ties :]] = False
    subsets = Subsets(procedure, container, m, alpha, decision.with_padding, threads)
    mask = container.wrap(rejected.reshape(shape))
    return Discoveries._of(mask, decision, m, alpha, method, procedure, subsets)
