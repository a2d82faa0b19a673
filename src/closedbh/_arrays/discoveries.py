"""The result of `discover`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

from closedbh._arrays.in_memory import InMemory, no_subsets_with
from closedbh._arrays.subsets import Subsets
from closedbh._core.engine.deciding import Tally
from closedbh._core.procedures.collection import Collection, ECollection
from closedbh._core.procedures.horizon import Horizon
from closedbh._core.verdict.design import Design, Verdict
from closedbh._core.verdict.guarantee import cost_of_focus, headline, statement
from closedbh._core.verdict.methods import methods_text

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar

    from closedbh._arrays.lazy.deciding import LazyDecision

    Rejected = TypeVar("Rejected", default=Any)
else:
    from typing import TypeVar

    Rejected = TypeVar("Rejected")


@dataclass(frozen=True, eq=False, repr=False)
class Discoveries(Generic[Rejected]):
    """The hypotheses that a procedure rejects, as `discover` and `discover_evalues` return them.

    Printing it gives the result and the conditions of its guarantee. With several families the
    counts are totals, and the guarantee is for each family alone. A pickled result can be read
    only by the version of closedbh that made it; store `to_frame` instead.

    Attributes
    ----------
    rejected : mask
        True for each discovery. It has the input's order, shape and labels, and is lazy if the
        input was.
    gained : mask
        Like ``rejected``, for the discoveries that the classical method does not make.
    count : int
        How many hypotheses are rejected.
    baseline_count : int
        How many the classical method rejects: BH, BY, Su or eBH, with the same focus and weights.
    m : int
        How many were tested: the values that are neither missing nor of weight 0, or ``n``.
    verdict : Verdict
        Whether the guarantee holds, as far as the values show.
    alpha : float
        The FDR level.
    method : str or Horizon
        The procedure that was used.
    threshold : float or None
        The largest rejected p-value, if there is one family.
    split_tie : bool
        Whether, in any family, some of several equal values are rejected and others are not.
    families : polars.DataFrame
        The counts and the threshold of each family.
    e_collection : named tuple
        The paper's arrays ``k_s`` and ``a_s``.

    Examples
    --------
    >>> from closedbh import discover
    >>> found = discover([0.001, 0.002, 0.005, 0.01, 0.04, 0.06, 0.9])
    >>> found.count, found.baseline_count, found.verdict.status
    (6, 4, 'holds')
    >>> found.gained.tolist()
    [False, False, False, False, True, True, False]
    """

    rejected: Rejected
    count: int
    m: int
    alpha: float
    method: str | Horizon
    baseline_count: int
    split_tie: bool
    _design: Design = field(kw_only=True)
    _tally: Tally = field(kw_only=True)
    _details: "InMemory | LazyDecision" = field(kw_only=True)

    def _lines(self) -> list[str]:
        """Return what is printed, line by line."""
        design = self._design
        lines = [headline(design, self._tally), *cost_of_focus(design), *statement(design)]
        if self.split_tie:
            lines.append("A tie was split: only some of several equal values are rejected.")
        return lines + [f"Warning: {reason}" for reason in self.verdict.reasons]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        """Return the view that notebooks show."""
        from closedbh._arrays.notebook import as_html

        labels: list[tuple[Any, ...]] = [()]
        if isinstance(self._details, InMemory):
            labels = self._details.given.grouping.family_labels()
        return as_html(self._lines(), labels, self._tally, self._design)

    @property
    def verdict(self) -> Verdict:
        """Whether the guarantee holds, as far as the values show."""
        return self._design.verdict

    @property
    def gained(self) -> Rejected:
        """A mask like ``rejected``, of the discoveries that the classical method does not make.

        It shows where the gain lies. The guarantee is for all of ``rejected``, and not for this
        part on its own.
        """
        gained: Rejected = self._details.gained
        return gained

    @property
    def threshold(self) -> float | None:
        """The largest rejected p-value, on the input's scale, or the smallest rejected e-value.

        ``p <= threshold`` is the rejected set, with three exceptions. If a tie was split, it also
        takes in the tied values that are not rejected. With a focus, it also takes in tests
        outside the focus. With weights, no one line divides the p-values.

        It is NaN with no discoveries, so that the comparison selects nothing. Several families
        have no common threshold, so it is None; each has its own in `families`.
        """
        if self._tally.n_families != 1:
            return None
        return float(self._tally.threshold[0])

    @property
    def families(self) -> "pl.DataFrame":
        """A Polars frame with a row per family.

        Its columns are ``label``, ``m``, ``count``, ``baseline_count``, ``threshold`` and
        ``split_tie``. The label is a struct if several keys make it up.
        """
        from closedbh._arrays.frames import family_frame

        keys = self._details.given.grouping.keys if isinstance(self._details, InMemory) else []
        return family_frame(keys, self._tally)

    def _in_memory(self, purpose: str) -> InMemory:
        """Return the values behind the result, which Dask does not keep."""
        if not isinstance(self._details, InMemory):
            raise ValueError(
                f"{purpose} needs the values in memory, but they are a Dask collection; use the "
                "lazy masks .rejected and .gained, or compute() the values first"
            )
        return self._details

    def to_frame(self) -> Any:
        """Return a data frame with a row for each value.

        Returns
        -------
        pandas.DataFrame or polars.DataFrame
            A pandas frame with the same index for pandas input, and otherwise a Polars frame.
            Its columns are ``p`` (or ``e``), ``padj`` if the method has adjusted p-values,
            ``rejected``, ``gained`` and ``family``. Both ``p`` and ``padj`` are on the input's
            scale, and ``family`` is empty if there is only one. For a dict, or for input of
            several dimensions, the first columns say where each value stands.

        Examples
        --------
        >>> from closedbh import discover
        >>> discover([0.001, 0.04, 0.9]).to_frame().columns
        ['p', 'padj', 'rejected', 'gained', 'family']
        """
        from closedbh._arrays.frames import value_frame

        return value_frame(self._in_memory("to_frame()"))

    def plot(self) -> "Figure":
        """Draw the p-values, the discoveries at other levels, and the values near the cut-off.

        This needs the ``plot`` extra. Up to eight families get a row of panels each, and more are
        shown as totals. For a volcano plot, see `closedbh.plots.volcano`.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.

        Examples
        --------
        >>> from closedbh import discover
        >>> figure = discover([(k / 500) ** 4 for k in range(1, 501)]).plot()
        """
        return self._in_memory("plot()").plot()

    def methods_text(self) -> str:
        """Return a paragraph for the methods section of a paper, followed by its references.

        Returns
        -------
        str
            The method, the counts and the conditions of the guarantee. Unless the verdict is
            ``"holds"``, it opens with why it is not ready. A mask does not show the rule of a
            focus, so add that, or use `adjust_table`.

        Examples
        --------
        >>> from closedbh import discover
        >>> discover([0.001, 0.04, 0.9]).methods_text()[:58]
        'We corrected for multiple testing with the closed Benjamin'
        """
        titles = self._details.titles if isinstance(self._details, InMemory) else []
        return str(methods_text(self._design, self._tally, titles))

    @property
    def _subsets(self) -> Subsets:
        """The object that answers questions about subsets."""
        if not isinstance(self._details, InMemory):
            raise no_subsets_with("Dask")
        return self._details.subsets

    def allows(self, subset: Any) -> bool:
        """Return whether ``subset`` may be reported instead, even if chosen after seeing the data.

        Closed BH and its family allow only the empty set and some sets of the same size as theirs.
        Closed BY, closed Su and closed eBH allow sets of many sizes. For a list that is filtered
        by effect size, use a focus instead.

        Parameters
        ----------
        subset
            A mask, or positions in input order.

        Returns
        -------
        bool
            Whether the FDR guarantee covers that set.

        Examples
        --------
        >>> from closedbh import discover
        >>> found = discover([0.0001, 0.0002, 0.5], method="closed-by")
        >>> found.allows([0]), found.allows([0, 2])
        (True, False)
        """
        e_values = self._subsets.e_values
        members = self._subsets.members(subset)
        return not members.any() or e_values.allows(members)

    def e_value(self, subset: Any) -> float:
        """Return the e-value for the hypothesis that all of ``subset`` are true nulls.

        Parameters
        ----------
        subset
            A mask, or positions in input order.

        Returns
        -------
        float
            The e-value, which is 1 for the empty set. Larger is stronger evidence.

        Examples
        --------
        >>> from closedbh import discover_evalues
        >>> discover_evalues([110, 45, 25]).e_value([1, 2])
        35.0
        """
        e_values = self._subsets.e_values
        members = self._subsets.members(subset)
        return e_values.e_value(members) if members.any() else 1.0

    @property
    def e_collection(self) -> ECollection:
        """The arrays ``k_s`` and ``a_s`` that define a BH-like procedure's e-values."""
        e_values = self._subsets.e_values
        if not isinstance(e_values, Collection):
            title = self._design.procedure.title
            raise ValueError(f"{title} has no k_s and a_s; use e_value(subset)")
        return e_values.listed()
