"""Stand-ins for SciPy's and statsmodels' FDR functions, with closed BH as the default method.

They take the originals' arguments and return the originals' shapes. The originals' names for BH
and BY give plain BH and BY. Unlike in the originals, a missing p-value stays in place and is not
counted as a test.
"""

import math
from typing import Any

import numpy as np

from closedbh._api.adjust import adjust
from closedbh._api.discover import discover
from closedbh._inputs.checks import P
from closedbh._inputs.containers import unwrap
from closedbh._procedures import P_METHODS, canonical, named
from closedbh._system.arrays import Floats, Mask

__all__ = ["false_discovery_control", "fdrcorrection", "multipletests"]

_MULTIPLETESTS = {
    **dict.fromkeys(["fdr-bh", "fdr-i", "fdr-p", "fdri", "fdrp"], "bh"),
    **dict.fromkeys(["fdr-by", "fdr-n", "fdr-c", "fdrn", "fdrcorr"], "by"),
}
_FDRCORRECTION = {
    **dict.fromkeys(["i", "indep", "p", "poscorr"], "bh"),
    **dict.fromkeys(["n", "negcorr"], "by"),
}


def _method(method: str, aliases: dict[str, str]) -> str:
    name = canonical(str(method))
    name = aliases.get(name, name)
    if name not in P_METHODS:
        raise ValueError(
            f"closedbh has no method {method!r}. It offers closed-bh, mabh, bh, by and su here; "
            "for others such as Holm or Bonferroni, use statsmodels.stats.multitest.multipletests"
        )
    if not named(name).has_adjusted:
        raise ValueError(f"{name} has no adjusted p-values; use closedbh.discover")
    return name


def _correct(p: Floats, alpha: float, method: str) -> tuple[Mask, Floats]:
    p = np.atleast_1d(p)
    return discover(p, alpha, method=method).rejected, adjust(p, method=method)


def false_discovery_control(ps: Any, *, axis: int | None = 0, method: str = "closed-bh") -> Any:
    """Like `scipy.stats.false_discovery_control`: adjusted p-values, flat if ``axis`` is None."""
    p = unwrap(ps, P).values
    return adjust(p.reshape(-1) if axis is None else p, axis=axis, method=_method(method, {}))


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
    since a corrected p-value is never below the raw one. ``maxiter`` and ``is_sorted`` change
    nothing.
    """
    p = unwrap(pvals, P).values
    reject, corrected = _correct(
        np.sort(p, axis=0) if returnsorted else p, alpha, _method(method, _MULTIPLETESTS)
    )
    m = max(int(np.count_nonzero(~np.isnan(corrected))), 1)
    return reject, corrected, -math.expm1(math.log1p(-alpha) / m), alpha / m


def fdrcorrection(
    pvals: Any, alpha: float = 0.05, method: str = "closed-bh", is_sorted: bool = False
) -> tuple[Mask, Floats]:
    """Like statsmodels' `fdrcorrection`: ``(reject, corrected)``, as in `multipletests`."""
    return _correct(unwrap(pvals, P).values, alpha, _method(method, _FDRCORRECTION))
