"""Stand-ins for the FDR functions of SciPy, statsmodels and MNE, which default to closed BH.

One more function corrects the results of scanpy where they are stored.

They take the originals' arguments and return the originals' shapes. Change the import *and* the
method: the originals' names for BH and BY still give the originals' numbers.

Unlike in the originals, a missing p-value stays in place and is not counted as a test. A method
that closedbh lacks, such as Holm's, is handed to statsmodels with its arguments untouched.

Every method but plain BH and BY raises `closedbh.GuaranteeWarning` where `closedbh.adjust` would.
If the p-values are only the top hits, call that function with ``n``.
"""

import math
from typing import Any

import numpy as np

from closedbh._arrays import rank_genes
from closedbh._arrays.in_memory import checks_on
from closedbh._arrays.inputs.layouts import DEFAULT_AXIS
from closedbh._arrays.inputs.unwrap import unwrap
from closedbh._arrays.inputs.user_input import UserInput
from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.checks import check_alpha
from closedbh._core.base.optional import require
from closedbh._core.base.scales import P
from closedbh._core.base.threads import thread_count
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.engine.deciding import decide
from closedbh._core.engine.families import Families
from closedbh._core.engine.sorting import Sorting, sort, unsort
from closedbh._core.procedures import METHODS, canonical, lookup, with_list
from closedbh._core.procedures.base import Procedure
from closedbh._core.verdict.checks import CALL_WITH_N, check_values, warn_of

__all__ = [
    "adjust_rank_genes_groups",
    "false_discovery_control",
    "fdr_correction",
    "fdrcorrection",
    "multipletests",
]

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
    """Return closedbh's name for a method of another library."""
    name = canonical(str(method))
    return aliases.get(name, name)


def _procedure(name: str, capped_list: bool = False) -> Procedure:
    """Return the procedure with this name, which must have adjusted p-values."""
    procedure = lookup(name)
    if not procedure.has_adjusted:
        raise ValueError(f"{name} has no adjusted p-values; use closedbh.discover")
    return with_list(procedure, capped_list)


def _correct(p: Floats, alpha: float, procedure: Procedure) -> tuple[Mask, Floats]:
    """Return the rejections and the adjusted p-values of one family, in its shape."""
    p = np.atleast_1d(p)
    if any(length != 1 for length in p.shape[1:]):
        raise ValueError(f"the p-values must be one family, but they have shape {p.shape}")
    families = Families(p.reshape(-1), P)
    sorting = sort(families)

    if procedure.name in _PLAIN:
        reject, corrected = _as_statsmodels_does(families, sorting, alpha, procedure.name)
    else:
        threads = thread_count(None)
        alpha = check_alpha(alpha)
        reject, tally = decide(procedure, families, alpha, threads, sorting)
        has_zeros = bool((sorting.batch.values[:1] == 0).any())
        n_rejected = tally.total_rejected
        warn_of(
            check_values(
                procedure,
                families,
                alpha,
                n_rejected,
                may_have_zeros=has_zeros,
                way_out=CALL_WITH_N,
            )
        )
        corrected = adjusted(procedure, families, cap=True, threads=threads, sorting=sorting)
    return reject.reshape(p.shape), corrected.reshape(p.shape)


def _shares_of_alpha(m: int, method: str) -> Floats:
    """Return the thresholds of BH or BY for each rank, as shares of alpha."""
    ranks = np.arange(1, m + 1)
    shares: Floats = ranks / m
    return shares / np.sum(1.0 / ranks) if method == "by" else shares


def _as_statsmodels_does(
    families: Families, sorting: Sorting, alpha: float, method: str
) -> tuple[Mask, Floats]:
    """Run BH or BY with the arithmetic of statsmodels and MNE, so that every bit agrees."""
    ordered = sorting.batch.values
    ranks = np.arange(1, len(ordered) + 1)
    shares = _shares_of_alpha(len(ordered), method)

    reject = np.zeros(len(families.raw), np.bool_)
    n_rejected = ranks[ordered <= shares * alpha].max(initial=0)
    reject[sorting.order[:n_rejected]] = True
    corrected = np.minimum(np.minimum.accumulate((ordered / shares)[::-1])[::-1], 1.0)
    return reject, unsort(families, corrected, sorting.order, None)


def _by_scipy(p: Floats, axis: int, method: str, like: Any) -> Any:
    """Let SciPy run BH or BY, leaving the missing values out."""
    from scipy.stats import false_discovery_control as original

    def skipping_missing(family: Floats) -> Floats:
        """Adjust one family."""
        result = family.copy()
        present = ~np.isnan(family)
        result[present] = original(family[present], method=method)
        return result

    given = p.astype(np.float32 if np.asarray(like).dtype == np.float32 else np.float64)
    if np.isnan(p).any():
        return np.apply_along_axis(skipping_missing, axis, given) if p.ndim else given[()]
    return original(given, axis=axis, method=method)


def false_discovery_control(
    ps: Any, *, axis: int | None = DEFAULT_AXIS, method: str = "closed-bh"
) -> Any:
    """Stand in for ``scipy.stats.false_discovery_control``.

    Parameters
    ----------
    ps
        The p-values.
    axis
        The axis along which a family runs. None makes all the values one family, and flattens them.
    method
        A method of `closedbh.adjust`. SciPy's ``"bh"`` and ``"by"`` give SciPy's numbers.

    Returns
    -------
    array
        The adjusted p-values.

    Examples
    --------
    >>> false_discovery_control([0.001, 0.04, 0.9]).round(3).tolist()
    [0.003, 0.04, 0.9]
    """
    procedure = _procedure(_name(method, {}))
    p = unwrap(ps, P).values
    if axis is None:
        p = p.reshape(-1)
        axis = 0
    if not hasattr(axis, "__index__"):
        raise ValueError(f"axis must be a whole number or None; got {axis!r}")
    if procedure.name in _PLAIN:
        return _by_scipy(p, axis, procedure.name, ps)

    given = UserInput(p, P, axis=axis)
    warn_of(checks_on(given, procedure, way_out=CALL_WITH_N))
    return given.wrap(adjusted(procedure, given.families, cap=True, threads=thread_count(None)))


def multipletests(
    pvals: Any,
    alpha: float = 0.05,
    method: str = "closed-bh",
    maxiter: int = 1,
    is_sorted: bool = False,
    returnsorted: bool = False,
    *,
    capped_list: bool = False,
) -> tuple[Mask, Floats, float, float]:
    """Stand in for statsmodels' ``multipletests``.

    Parameters
    ----------
    pvals
        One family of p-values.
    alpha
        The FDR level.
    method
        A method of `closedbh.adjust`, or any that statsmodels has.
    maxiter
        It matters only to the methods that statsmodels runs.
    is_sorted
        It matters only to the methods that statsmodels runs.
    returnsorted
        Return the results in order of the p-values.
    capped_list
        Reject only ``corrected <= alpha``, as for `closedbh.discover`.

    Returns
    -------
    reject : array
        The whole rejected set. It can hold more than ``corrected <= alpha``, since a corrected
        p-value is never below the raw one.
    corrected : array
        The adjusted p-values.
    alphacSidak : float
        Sidak's level for a single test.
    alphacBonf : float
        Bonferroni's level for a single test.

    Examples
    --------
    >>> multipletests([0.001, 0.04, 0.9])[0].tolist()
    [True, True, False]
    """
    name = _name(method, _MULTIPLETESTS)
    if name not in METHODS:
        purpose = f"Method {method!r} is not one of closedbh's, and"
        original = require("statsmodels.stats.multitest", "statsmodels", purpose).multipletests
        arguments = pvals, alpha, method, maxiter, is_sorted, returnsorted
        return original(*arguments)  # type: ignore[no-any-return]

    p = unwrap(pvals, P).values
    procedure = _procedure(name, capped_list)
    reject, corrected = _correct(np.sort(p, axis=0) if returnsorted else p, alpha, procedure)

    # The last two results are the levels of Sidak and Bonferroni.
    m = int(np.count_nonzero(~np.isnan(p)))
    if name not in _PLAIN:
        return reject, corrected, -math.expm1(math.log1p(-alpha) / max(m, 1)), alpha / max(m, 1)
    if m == 0:
        return reject, corrected, math.nan, math.nan
    return reject, corrected, 1 - np.power(1.0 - alpha, 1.0 / m), alpha / m


def fdrcorrection(
    pvals: Any,
    alpha: float = 0.05,
    method: str = "closed-bh",
    is_sorted: bool = False,
    *,
    capped_list: bool = False,
) -> tuple[Mask, Floats]:
    """Stand in for statsmodels' ``fdrcorrection``.

    Parameters
    ----------
    pvals
        One family of p-values.
    alpha
        The FDR level.
    is_sorted
        It is accepted, and makes no difference.
    method
        A method of `closedbh.adjust`. ``"indep"`` is BH, and ``"negcorr"`` is BY.
    capped_list
        Reject only ``corrected <= alpha``, as for `closedbh.discover`.

    Returns
    -------
    reject : array
        The whole rejected set, in the shape of ``pvals``.
    corrected : array
        The adjusted p-values, in the same shape.

    Examples
    --------
    >>> fdrcorrection([0.001, 0.04, 0.9])[0].tolist()
    [True, True, False]
    """
    procedure = _procedure(_name(method, _FDRCORRECTION), capped_list)
    return _correct(unwrap(pvals, P).values, alpha, procedure)


def fdr_correction(
    pvals: Any, alpha: float = 0.05, method: str = "closed-bh", *, capped_list: bool = False
) -> tuple[Mask, Floats]:
    """Stand in for MNE's ``mne.stats.fdr_correction``, which takes any shape as one family.

    Parameters
    ----------
    pvals
        An array of p-values of any shape, such as channels by times.
    alpha
        The FDR level.
    method
        A method of `closedbh.adjust`. MNE's ``"indep"`` is BH, and its ``"negcorr"`` is BY.
    capped_list
        Reject only ``corrected <= alpha``, as for `closedbh.discover`.

    Returns
    -------
    reject : array
        The whole rejected set, in the shape of ``pvals``.
    corrected : array
        The adjusted p-values, in the same shape.

    Examples
    --------
    >>> reject, corrected = fdr_correction([[0.001, 0.002], [0.04, 0.9]])
    >>> reject.tolist()
    [[True, True], [True, False]]
    """
    p = unwrap(pvals, P).values
    procedure = _procedure(_name(method, _FDRCORRECTION), capped_list)
    reject, corrected = _correct(p.reshape(-1), alpha, procedure)
    if procedure.name in _PLAIN:  # Unlike statsmodels, MNE rejects only strictly below the line.
        reject = _strictly_below_the_line(p.reshape(-1), alpha, procedure.name)
    return reject.reshape(p.shape), corrected.reshape(p.shape)


def _strictly_below_the_line(p: Floats, alpha: float, method: str) -> Mask:
    """Return MNE's rejections by BH or BY."""
    ordered = np.sort(p[~np.isnan(p)])
    passing = ordered[ordered < _shares_of_alpha(len(ordered), method) * alpha]
    return p <= float(passing.max(initial=-1.0))


def adjust_rank_genes_groups(
    adata: Any, key: str = "rank_genes_groups", *, method: str = "closed-bh", n: int | None = None
) -> None:
    """Correct each group of ``scanpy.tl.rank_genes_groups``, in place.

    The new values replace ``pvals_adj``, where scanpy's getters and plots find them. The first
    ones stay under ``pvals_adj_original``. If the groups are clusters that were found in the same
    data, the p-values are too small, and no correction mends that.

    Parameters
    ----------
    adata
        The AnnData that holds the results.
    key
        Their key in ``adata.uns``.
    method
        A method of `closedbh.adjust`.
    n
        How many genes were tested. By default that is worked out, also with ``n_genes`` and
        ``use_raw``. Genes that are not stored count as p = 1, so store all to lose nothing.

    Examples
    --------
    ```python
    scanpy.tl.rank_genes_groups(adata, "cell_type", method="wilcoxon")
    closedbh.compat.adjust_rank_genes_groups(adata)
    scanpy.get.rank_genes_groups_df(adata, group=None, pval_cutoff=0.05)
    ```
    """
    procedure = _procedure(_name(method, {}))
    results = rank_genes.stored_results(adata, key)
    groups = results["pvals"].dtype.names
    p = np.column_stack([results["pvals"][group] for group in groups])
    given = UserInput(p, P, axis=0, n=rank_genes.count_tested(adata, results) if n is None else n)
    warn_of(checks_on(given, procedure))
    values = given.wrap(adjusted(procedure, given.families, cap=True, threads=thread_count(None)))

    results.setdefault(rank_genes.ORIGINAL, results["pvals_adj"])
    results["pvals_adj"] = np.rec.fromarrays(
        list(values.T), dtype=[(name, "f8") for name in groups]
    )
    params = results.setdefault("params", {})
    params.setdefault("corr_method_original", params.get("corr_method", ""))
    params["corr_method"] = procedure.name
