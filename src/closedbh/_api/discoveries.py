"""The result of `discover`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

from closedbh._api.subsets import Subsets
from closedbh._engine.deciding import Tally
from closedbh._inputs.tests import Labels
from closedbh._procedures.base import Procedure
from closedbh._procedures.collection import Collection, ECollection
from closedbh._procedures.horizon import Horizon
from closedbh._wording.guarantee import findings

if TYPE_CHECKING:
    import polars as pl
    from typing_extensions import TypeVar

    Rejected = TypeVar("Rejected", default=Any)
else:
    from typing import TypeVar

    Rejected = TypeVar("Rejected")


@dataclass(frozen=True, eq=False, repr=False)
class Discoveries(Generic[Rejected]):
    """The hypotheses that a procedure rejects. Returned by `discover` and `discover_evalues`.

    With several families the counts are totals, and the guarantee is for each family alone.
    """

    rejected: Rejected
    """A mask with the input's order, shape and labels. It is lazy if the input was."""
    count: int
    """How many hypotheses are rejected."""
    m: int
    """How many were tested: the values that are neither missing nor of weight 0, or ``n``."""
    alpha: float
    method: str | Horizon
    baseline_count: int
    """How many the classical method rejects: BH, BY, Su or eBH."""
    split_tie: bool
    """Whether, in any family, some of several equal values are rejected and others are not."""
    _procedure: Procedure = field(kw_only=True)
    _tally: Tally = field(kw_only=True)
    _labels: Labels = field(kw_only=True)
    _weighted: bool = field(kw_only=True)
    _subsets: Subsets | str = field(kw_only=True)  # or what stands in their way

    @staticmethod
    def _of(
        rejected: Any,
        tally: Tally,
        labels: Labels,
        alpha: float,
        method: object,
        procedure: Procedure,
        subsets: Subsets | str,
        *,
        weighted: bool = False,
    ) -> "Discoveries[Any]":
        return Discoveries(
            rejected,
            int(tally.rejections.sum()),
            sum(tally.m.tolist()),
            alpha,
            method if isinstance(method, Horizon) else procedure.name,
            int(tally.baseline.sum()),
            bool(tally.split_tie.any()),
            _procedure=procedure,
            _tally=tally,
            _labels=labels,
            _weighted=weighted,
            _subsets=subsets,
        )

    def __repr__(self) -> str:
        lines = findings(self._procedure, self._tally, self.alpha, weighted=self._weighted)
        if self.split_tie:
            lines.append("A tie was split: only some of several equal values are rejected.")
        return "\n".join(lines)

    @property
    def threshold(self) -> float | None:
        """The largest rejected p-value, on the input's scale; the smallest rejected e-value.

        ``p <= threshold`` is the rejected set, with two exceptions: if a tie was split it also
        takes in the tied values that are not rejected, and with weights no one line divides the
        p-values. It is NaN with no discoveries, so that the comparison selects nothing. Several
        families have no common threshold, so it is None; each has its own in `families`.
        """
        return float(self._tally.threshold[0]) if len(self._tally.m) == 1 else None

    @property
    def families(self) -> "pl.DataFrame":
        """A Polars frame with a row per family.

        Its columns are ``label``, ``m``, ``count``, ``baseline_count``, ``threshold`` and
        ``split_tie``. The label is a struct if several keys make it up.
        """
        from closedbh._api.expressions import family_table

        return family_table(self._labels, self._tally)

    @property
    def _in_memory(self) -> Subsets:
        if isinstance(self._subsets, str):
            raise ValueError(
                "questions about subsets need one unweighted family in memory, and cannot be "
                f"answered with {self._subsets}"
            )
        return self._subsets

    def allows(self, subset: Any) -> bool:
        """Whether ``subset`` may be reported instead, even if chosen after seeing the data.

        ``subset`` is a mask or positions, in input order. Closed BH and its family allow only
        the empty set and some sets of the same size as theirs. Closed BY, closed Su and closed
        eBH allow sets of many sizes.
        """
        evidence, members = self._in_memory.evidence, self._in_memory.members(subset)
        return not members.any() or evidence.allows(members)

    def e_value(self, subset: Any) -> float:
        """The e-value for the hypothesis that all of ``subset`` are true nulls; 1 if empty."""
        evidence, members = self._in_memory.evidence, self._in_memory.members(subset)
        return evidence.e_value(members) if members.any() else 1.0

    @property
    def e_collection(self) -> ECollection:
        """The arrays ``k_s`` and ``a_s`` that define a BH-like procedure's e-values."""
        evidence = self._in_memory.evidence
        if not isinstance(evidence, Collection):
            raise ValueError(f"{self._procedure.title} has no k_s and a_s; use e_value(subset)")
        return evidence.listed()
