"""Stand-ins for SciPy's and statsmodels' FDR functions, with closed BH as the default method.

They take the originals' arguments and return the originals' shapes. Change the import *and* the
method: the originals' names for BH and BY still give the originals' numbers. ``"envelope-bh"`` is
this project's own method, and not peer reviewed.

Unlike in the originals, a missing p-value stays in place and is not counted as a test. A method
that closedbh lacks, such as Holm's, is handed to statsmodels with its arguments untouched.
"""

import math
from typing import Any

import numpy as np

from closedbh._base.arrays import Floats, Mask
from closedbh._base.checks import check_alpha
from closedbh._base.optional import require
from closedbh._base.scales import P
from closedbh._base.threads import thread_count
from closedbh._engine.adjusting import adjusted
from closedbh._engine.deciding import decide
from closedbh._engine.families import Families
from closedbh._engine.sorting import sort, unsort
from closedbh._inputs.layouts import DEFAULT_AXIS
from closedbh._inputs.tests import Tests
from closedbh._inputs.unwrap import unwrap
from closedbh._procedures import E_METHODS, P_METHODS, canonical, lookup
from closedbh._procedures.base import Procedure

__all__ = ["false_discovery_control", "fdrcorrection", "multipletests"]

_PLAIN = ("bh", "by")
_MULTIPLETESTS = {
    **dict.fromkeys(["fdr-i", "fdr-p", "fdri", "fdrp"], "bh"),
    **dict.fromkeys(["fdr-n", "fdr-c", "fdrn", "fdrcorr"], "by"),
}
_FDRCORRECTION = {
    **dict.fromkeys(["i", "indep", "p", "poscorr"], "bh"),
    **dict.fromkeys(["n", "negcorr"], "by"),
}


def _name(method: str, aliases: dict[str, str]) -> str:
    name = canonical(str(method))
    return aliases.get(name, name)


def _procedure(name: str) -> Procedure:
    procedure = lookup(name)
    if not procedure.has_adjusted:
        raise ValueError(f"{name} has no adjusted p-values; use closedbh.discover")
    return procedure


def _correct(p: Floats, alpha: float, procedure: Procedure) -> tuple[Mask, Floats]:
    p = np.atleast_1d(p)
    if any(length != 1 for length in p.shape[1:]):
        raise ValueError(f"the p-values must be one family, but they have shape {p.shape}")
    families = Families(p.reshape(-1), P)
    sorting, threads = sort(families), thread_count(None)
    if procedure.name in _PLAIN:
        # The same operations in the same order as in statsmodels, so that every bit agrees.
        ordered, ranks = sorting.batch.values, np.arange(1, len(sorting.order) + 1)
        shares = ranks / len(ranks) / (np.sum(1.0 / ranks) if procedure.name == "by" else 1.0)
        reject = np.zeros(p.size, np.bool_)
        reject[sorting.order[: ranks[ordered <= shares * alpha].max(initial=0)]] = True
        levels = np.minimum(np.minimum.accumulate((ordered / shares)[::-1])[::-1], 1.0)
        corrected = unsort(families, levels, sorting.order, None)
    else:
        reject, _ = decide(procedure, families, check_alpha(alpha), threads, sorting)
        corrected = adjusted(procedure, families, cap=True, threads=threads, sorting=sorting)
    return reject.reshape(p.shape), corrected.reshape(p.shape)


def _by_scipy(p: Floats, axis: int, method: str, like: Any) -> Any:
    from scipy.stats import false_discovery_control as original

    def skipping_missing(family: Floats) -> Floats:
        result, present = family.copy(), ~np.isnan(family)
        result[present] = original(family[present], method=method)
        return result

    given = p.astype(np.float32 if np.asarray(like).dtype == np.float32 else np.float64)
    if np.isnan(p).any():
        return np.apply_along_axis(skipping_missing, axis, given) if p.ndim else given[()]
    return original(given, axis=axis, method=method)


def false_discovery_control(
    ps: Any, *, axis: int | None = DEFAULT_AXIS, method: str = "closed-bh"
) -> Any:
    """Like `scipy.stats.false_discovery_control`: adjusted p-values, flat if ``axis`` is None."""
    procedure, p = _procedure(_name(method, {})), unwrap(ps, P).values
    if axis is None:
        p, axis = p.reshape(-1), 0
    if not hasattr(axis, "__index__"):
        raise ValueError(f"axis must be a whole number or None; got {axis!r}")
    if procedure.name in _PLAIN:
        return _by_scipy(p, axis, procedure.name, ps)
    tests = Tests(p, P, axis=axis)
    if axis is DEFAULT_AXIS:
        tests.warn_about_default_axis()
    return tests.wrap(adjusted(procedure, tests.families, cap=True, threads=thread_count(None)))


def multipletests(
    pvals: Any,
    alpha: float = 0.05,
    method: str = "closed-bh",
    maxiter: int = 1,
    is_sorted: bool = False,
    returnsorted: bool = False,
) -> tuple[Mask, Floats, float, float]:
    """Like statsmodels' `multipletests`: ``(reject, corrected, alphacSidak, alphacBonf)``.

    ``reject`` is closed BH's whole rejected set. It can hold more than ``corrected <= alpha``,
    since a corrected p-value is never below the raw one. ``maxiter`` and ``is_sorted`` matter
    only to the methods that statsmodels runs.
    """
    name = _name(method, _MULTIPLETESTS)
    if name not in P_METHODS | E_METHODS:
        purpose = f"Method {method!r} is not one of closedbh's, and"
        original = require("statsmodels.stats.multitest", "statsmodels", purpose).multipletests
        arguments = pvals, alpha, method, maxiter, is_sorted, returnsorted
        return original(*arguments)  # type: ignore[no-any-return]
    p = unwrap(pvals, P).values
    reject, corrected = _correct(np.sort(p, axis=0) if returnsorted else p, alpha, _procedure(name))
    m = int(np.count_nonzero(~np.isnan(p)))
    if name not in _PLAIN:
        return reject, corrected, -math.expm1(math.log1p(-alpha) / max(m, 1)), alpha / max(m, 1)
    if m == 0:
        return reject, corrected, math.nan, math.nan
    return reject, corrected, 1 - np.power(1.0 - alpha, 1.0 / m), alpha / m


def fdrcorrection(
    pvals: Any, alpha: float = 0.05, method: str = "closed-bh", is_sorted: bool = False
) -> tuple[Mask, Floats]:
    """Like statsmodels' `fdrcorrection`: ``(reject, corrected)``, as in `multipletests`."""
    return _correct(unwrap(pvals, P).values, alpha, _procedure(_name(method, _FDRCORRECTION)))
