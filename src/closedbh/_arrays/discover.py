"""Discoveries at one alpha."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack, overload

from closedbh._arrays.discoveries import Discoveries
from closedbh._arrays.in_memory import InMemory, checks_on
from closedbh._arrays.inputs.layouts import DEFAULT_AXIS
from closedbh._arrays.inputs.user_input import UserInput
from closedbh._arrays.signatures import (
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
from closedbh._core.base.arrays import Mask
from closedbh._core.base.checks import check_alpha, is_lazy
from closedbh._core.base.remarks import Remark
from closedbh._core.base.scales import E, Scale, ScaleName, scale_named
from closedbh._core.base.threads import thread_count
from closedbh._core.engine.deciding import Tally, count_usual_list, decide
from closedbh._core.procedures import lookup, with_list
from closedbh._core.procedures.base import Procedure
from closedbh._core.procedures.horizon import Horizon
from closedbh._core.verdict.checks import warn_of
from closedbh._core.verdict.design import Design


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
    focus: Any = None,
    capped_list: bool = False,
    scale: ScaleName = "p",
    threads: int | None = None,
) -> Discoveries[Any]:
    """Find the hypotheses to reject at the false discovery rate (FDR) ``alpha``.

    Closed BH has BH's guarantee if the tests are independent or positively dependent (PRDS), and
    keeps all of BH's rejections. The guarantee is for the whole rejected set, so do not filter it
    afterwards. For a list of only the large effects, pass ``focus``. For a whole table of results,
    use `adjust_table`, which also checks the tests against the table's other columns.

    Parameters
    ----------
    p
        P-values in any container that `adjust` takes but an expression, or one family in a Dask
        array or Series. Missing values are not counted and never rejected.
    alpha
        The FDR level, between 0 and 1.
    method
        ``"closed-bh"``, ``"mabh"``, ``"bh"``, ``"closed-by"``, ``"by"``, ``"closed-su"``,
        ``"su"``, a `Horizon`, or this project's own ``"envelope-bh"``.
    axis
        The axis along which a family runs, as for `adjust`. A table of several columns needs this,
        ``by`` or ``symmetric``.
    by
        Labels that split the values into families, as for `adjust`. The guarantee is then for each
        family, and not for their union.
    tiebreak
        A second key, for when only some of several equal p-values can be rejected. Smaller goes
        first and missing last, so pass minus the absolute effect to prefer large effects. Ordered
        categories go by their order. By default the earlier p-value goes first.
    focus
        A mask of the tests that may be rejected, as for `adjust`. The classical method that the
        result is compared with gets the same focus.
    n
        The number of tests in each family, if only the top hits were kept; see `adjust`.
    symmetric
        Treat a matrix of pairwise tests as one family; see `adjust`.
    weights
        A weight for each test, as for `adjust`.
    capped_list
        Reject only the tests with ``padj <= alpha``, so that no p-value above alpha is among them.
        Choose this before you see the results.
    scale
        The logarithm that the input holds, if it is not p itself; see `adjust`.
    threads
        How many threads to use; by default as many as this process may.

    Returns
    -------
    Discoveries
        The rejections, with the counts, the verdict and the conditions of the guarantee.

    Warns
    -----
    GuaranteeWarning
        If the verdict is not ``"holds"``, or if most families hold one test.

    References
    ----------
    Goeman (2026). A Uniform Improvement of the Benjamini-Hochberg Procedure via e-Closure.
    arXiv:2606.01854.

    Examples
    --------
    >>> p = [0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9]
    >>> found = discover(p, 0.05)
    >>> found.count, found.baseline_count
    (6, 4)
    >>> effects = [2.5, -0.4, 1.8, -1.5, 1.2, 1.1, 0.1]
    >>> discover(p, focus=[abs(effect) > 1 for effect in effects]).rejected.tolist()
    [True, False, True, True, False, False, False]
    """
    procedure = with_list(lookup(method), capped_list)
    alpha = check_alpha(alpha)
    given_scale = scale_named(scale)
    threads = thread_count(threads)

    if is_lazy(p):
        from closedbh._arrays.lazy.deciding import decide_lazily

        if by is not None or weights is not None or symmetric or axis not in (0, -1, None):
            raise ValueError(
                "a Dask collection is one family without weights; compute() it to use by, axis, "
                "symmetric or weights"
            )
        lazy = decide_lazily(
            procedure,
            p,
            alpha,
            tiebreak=tiebreak,
            focus=focus,
            n=n,
            scale=given_scale,
            threads=threads,
        )
        design = Design(
            procedure=procedure,
            alpha=alpha,
            n_absent=lazy.n_absent,
            exceeds_alpha=_exceeds(lazy.tally, given_scale, alpha),
            tiebreak=None if tiebreak is None else "",
            focus=None if focus is None else (),
        )
        return _concluded(
            method, design, lazy.remarks, lazy.rejected, lazy.tally.as_given(given_scale), lazy
        )

    given = UserInput(
        p,
        given_scale,
        axis=axis,
        by=by,
        n=n,
        symmetric=symmetric,
        weights=weights,
        tiebreak=tiebreak,
        focus=focus,
        keep=True,
    )
    _refuse_to_guess(given, axis, by)
    return _discover(procedure, method, given, alpha, threads)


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
    focus: Any = None,
) -> Discoveries[Any]:
    """Find the hypotheses to reject from e-values, at the FDR ``alpha`` under any dependence.

    Parameters
    ----------
    e
        E-values in memory, in any container that `discover` takes. They run from 0 to infinity,
        and larger is stronger. BLAST's E-values are something else.
    alpha
        The FDR level, between 0 and 1.
    method
        ``"closed-ebh"`` or ``"ebh"``.
    axis
        The axis along which a family runs, as for `discover`.
    by
        Labels that split the values into families, as for `discover`.
    tiebreak
        A second key among equal e-values, as for `discover`.
    n
        The number of tests in each family. The absent ones count as e = 0.
    focus
        A mask of the tests that may be rejected.

    Returns
    -------
    Discoveries
        The rejections, with the counts and the conditions of the guarantee.

    References
    ----------
    Xu, Solari, Fischer, de Heide, Ramdas and Goeman (2025). Bringing Closure to False Discovery
    Rate Control: A General Principle for Multiple Testing. arXiv:2509.02517.

    Examples
    --------
    >>> found = discover_evalues([110, 45, 25, 15, 1])
    >>> found.count, found.baseline_count
    (4, 1)
    """
    procedure = lookup(method, evalues=True)
    alpha = check_alpha(alpha)
    given = UserInput(e, E, axis=axis, by=by, n=n, tiebreak=tiebreak, focus=focus, keep=True)
    _refuse_to_guess(given, axis, by)
    return _discover(procedure, method, given, alpha, 1)


def _refuse_to_guess(given: UserInput, axis: Axis, by: Any) -> None:
    """Refuse several columns if the caller has not said what a family is."""
    if axis is DEFAULT_AXIS and by is None and given.layout.n_families != 1:
        raise ValueError(
            f"the input has shape {given.layout.shape}, which is more than one family; pass "
            "axis=0 for a family per column, axis=None to make all the values one family, or "
            "symmetric=True for a matrix of pairwise tests. For a whole table of results, use "
            "closedbh.adjust_table"
        )


def _discover(
    procedure: Procedure, method: object, given: UserInput, alpha: float, threads: int
) -> Discoveries[Any]:
    """Decide on values in memory."""
    families = given.families
    decision = decide(procedure, families, alpha, threads)
    design = Design(
        procedure=procedure,
        alpha=alpha,
        n_missing=families.n_missing if given.container.pairs is None else 0,
        n_absent=families.n_absent,
        n_families=families.n_families,
        is_pairwise=given.container.pairs is not None,
        exceeds_alpha=_exceeds(decision.tally, families.scale, alpha),
        n_usual=count_usual_list(procedure, families, alpha, threads),
        weights=None if families.weights is None else "",
        tiebreak=None if families.tiebreak is None else "",
        focus=None if families.focus is None else (),
    )
    remarks = checks_on(given, procedure, alpha=alpha, n_rejected=decision.tally.total_rejected)
    details = InMemory(
        given=given, procedure=procedure, alpha=alpha, decision=decision, threads=threads
    )
    rejected = given.wrap(decision.rejected.copy())  # The caller may change it.
    return _concluded(
        method, design, remarks, rejected, decision.tally.as_given(families.scale), details
    )


def _exceeds(tally: Tally, scale: Scale, alpha: float) -> bool:
    """Return whether any rejected p-value is above ``alpha``."""
    return scale != E and bool((scale.to_p(tally.threshold) > alpha).any())


def _concluded(
    method: object,
    design: Design,
    remarks: Sequence[Remark],
    rejected: Any,
    tally: Tally,
    details: Any,
) -> Discoveries[Any]:
    """Warn of what the checks found, and put the public result together."""
    if remarks:
        warn_of(remarks)
        design = design.judged_by(remarks)
    return Discoveries(
        rejected=rejected,
        count=tally.total_rejected,
        m=tally.total_tests,
        alpha=design.alpha,
        method=method if isinstance(method, Horizon) else design.procedure.name,
        baseline_count=tally.total_baseline,
        split_tie=bool(tally.split_tie.any()),
        _design=design,
        _tally=tally,
        _details=details,
    )
