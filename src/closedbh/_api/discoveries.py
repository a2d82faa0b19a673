"""The result of `discover`."""

from dataclasses import dataclass, field
from typing import Any

from closedbh._api.horizon import Horizon
from closedbh._api.subsets import Subsets
from closedbh._engine.deciding import Decision
from closedbh._procedures import named
from closedbh._procedures.base import Procedure
from closedbh._procedures.collection import Collection, ECollection


def headline(procedure: Procedure, count: int, baseline_count: int, m: int, alpha: float) -> str:
    """What was found, and how that compares with the classical method."""
    text = f"{procedure.title} rejects {count:,} of {m:,} hypotheses at FDR {alpha:g}"
    if procedure.baseline == procedure.name:
        return text + "."
    gain = count - baseline_count
    change = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'} than" if gain else "as many as"
    return f"{text}: {change} {named(procedure.baseline).title} ({baseline_count:,})."


def guarantee(procedure: Procedure) -> str:
    return f"The guarantee is for the whole rejected set, under {procedure.assumption}."


@dataclass(frozen=True, eq=False, repr=False)
class Discoveries:
    """The hypotheses that a procedure rejects. Returned by `discover` and `discover_evalues`."""

    rejected: Any
    """A mask in input order, with the input's labels. It is lazy if the input was."""
    count: int
    """How many hypotheses are rejected."""
    m: int
    """How many were tested: the values that are not missing, or ``n``."""
    alpha: float
    method: str | Horizon
    baseline_count: int
    """How many the classical method rejects: BH, BY, Su or eBH."""
    split_tie: bool
    """Whether some of several equal values are rejected and others are not."""
    _procedure: Procedure = field(kw_only=True)
    _subsets: Subsets | None = field(kw_only=True)

    @classmethod
    def _of(
        cls,
        rejected: Any,
        decision: Decision,
        m: int,
        alpha: float,
        method: str | Horizon,
        procedure: Procedure,
        subsets: Subsets | None,
    ) -> "Discoveries":
        method = method if isinstance(method, Horizon) else procedure.name
        counts = (decision.count, m, alpha, method, decision.baseline_count, decision.split_tie)
        return cls(rejected, *counts, _procedure=procedure, _subsets=subsets)

    def __repr__(self) -> str:
        lines = [
            headline(self._procedure, self.count, self.baseline_count, self.m, self.alpha),
            guarantee(self._procedure),
        ]
        if self.split_tie:
            lines.append("A tie was split: only some of several equal values are rejected.")
        return "\n".join(lines)

    @property
    def _in_memory(self) -> Subsets:
        if self._subsets is None:
            raise ValueError("questions about subsets need the p-values in memory, not in Dask")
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
