"""Decide at one alpha, from only the values that can matter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.scales import Scale
from closedbh._core.engine.adjusting import adjust_batch
from closedbh._core.engine.families import Families
from closedbh._core.engine.sorting import Sorting, by_precedence, sorted_within
from closedbh._core.procedures import named
from closedbh._core.procedures.base import Batch, Procedure

# Adjusting all families in one call is quicker than counting each, if there are more than
# _FEW_FAMILIES, and they have fewer than _FEW_CANDIDATES values each on average.
_FEW_FAMILIES = 8
_FEW_CANDIDATES = 300


class Tally(NamedTuple):
    """What was found, with an entry per family."""

    n_tests: Ints
    n_rejected: Ints
    n_baseline: Ints  # How many the classical method rejects.
    threshold: Floats  # The least significant rejected raw value, or NaN.
    split_tie: Mask
    n_with_padding: Ints  # The rejections, including any of the tests that `n` added.
    baseline_boundary: Floats  # The last of `Families.values` that the classical method rejects.

    @classmethod
    def stacked(cls, tallies: Sequence["Tally"]) -> "Tally":
        """Return one tally with the families of all of ``tallies``."""
        return cls(*(np.concatenate(field) for field in zip(*tallies, strict=True)))

    def as_given(self, scale: Scale) -> "Tally":
        """Return the tally with its thresholds as the user wrote such values."""
        return self._replace(threshold=scale.as_given(self.threshold))

    def only(self, code: int) -> "Tally":
        """Return the tally of one family."""
        fields: list[Any] = [field[code : code + 1] for field in self]
        return Tally(*fields)

    @property
    def n_families(self) -> int:
        """How many families there are."""
        return len(self.n_tests)

    @property
    def total_tests(self) -> int:
        """How many tests there are in all. Python adds them, since int64 could overflow."""
        return sum(self.n_tests.tolist())

    @property
    def total_rejected(self) -> int:
        """How many tests are rejected in all."""
        return int(self.n_rejected.sum())

    @property
    def total_baseline(self) -> int:
        """How many tests the classical method rejects in all."""
        return int(self.n_baseline.sum())


class Decision(NamedTuple):
    """Which values are rejected, in input order, and the counts."""

    rejected: Mask
    tally: Tally

    def gained(self, families: Families) -> Mask:
        """Return which values are rejected, but not by the classical method.

        The classical methods never split a tie, so their last value tells what they reject.
        """
        boundary = families.spread(self.tally.baseline_boundary)
        return self.rejected & ~families.scale.at_least_as_good(families.values, boundary)


def decide(
    procedure: Procedure,
    families: Families,
    alpha: float,
    threads: int,
    sorting: Sorting | None = None,
) -> Decision:
    """Run a procedure and its baseline at ``alpha``. A ``sorting`` that is given saves the sort."""
    families.check_suits(procedure)
    scale = families.scale
    batch = sorted_within(families, _cutoff(procedure, families.effective_m, alpha), sorting)

    n_with_padding = _counts(procedure, batch, alpha, scale, threads)
    n_rejected = np.minimum(n_with_padding, batch.n_values)
    if procedure.is_capped:  # See docs/proofs/cap.md.
        n_rejected = np.minimum(n_rejected, batch.count_each(scale.passes(batch.values, alpha)))
    boundary, split_tie = _boundaries(batch, n_rejected)
    n_baseline = n_rejected
    baseline_boundary = boundary
    if not procedure.is_classical:
        n_baseline = _counts(named(procedure.baseline), batch, alpha, scale, threads)
        n_baseline = np.minimum(n_baseline, batch.n_values)
        baseline_boundary, _ = _boundaries(batch, n_baseline)

    rejected = scale.at_least_as_good(families.values, families.spread(boundary))
    if split_tie.any():
        _split_ties(families, rejected, np.where(split_tie, boundary, np.nan), n_rejected)

    tally = Tally(
        n_tests=families.n_tests,
        n_rejected=n_rejected,
        n_baseline=n_baseline,
        threshold=families.weakest(rejected) if families.weighted else boundary,
        split_tie=split_tie,
        n_with_padding=n_with_padding,
        baseline_boundary=baseline_boundary,
    )
    return Decision(rejected=rejected, tally=tally)


def count_usual_list(
    procedure: Procedure, families: Families, alpha: float, threads: int
) -> int | None:
    """Return the length of the list that a focus replaces: the baseline's, filtered afterwards."""
    if families.focus is None:
        return None
    unfocused = decide(named(procedure.baseline), families.replace(focus=None), alpha, threads)
    return int(np.count_nonzero(unfocused.rejected & families.focus))


def _cutoff(procedure: Procedure, effective_m: Ints, alpha: float) -> float:
    """Return a p-value above which nothing matters in any family."""
    distinct = effective_m if len(effective_m) == 1 else np.unique(effective_m)
    return max((procedure.cutoff(m, m, alpha) for m in distinct.tolist() if m), default=0.0)


def _narrowed(procedure: Procedure, p: Floats, m: int, alpha: float) -> Floats:
    """Return the first of the ascending ``p``, as far as they can matter.

    No more can be rejected than lie within the cut-off, which in turn lowers the cut-off.
    """
    size = len(p)
    most = m
    while size < 0.99 * most and procedure.cutoff(most, m, alpha) < 1:
        most = size
        size = int(p.searchsorted(procedure.cutoff(most, m, alpha), side="right"))
    return p[:size]


def _counts(procedure: Procedure, batch: Batch, alpha: float, scale: Scale, threads: int) -> Ints:
    """Return how many tests each family rejects."""
    filled = batch.n_values.nonzero()[0]
    many_small = len(filled) > _FEW_FAMILIES and len(batch.values) < _FEW_CANDIDATES * len(filled)
    # On a logarithmic scale, comparing the logarithms keeps the agreement with `adjust` exact.
    if procedure.has_adjusted and (many_small or scale.is_log or batch.n_never.any()):
        adjusted = batch._replace(values=batch.values.copy())
        adjust_batch(procedure, adjusted, scale, threads)
        return batch.count_each(scale.passes(adjusted.values, alpha))

    counts = np.zeros(len(batch.n_values), np.int64)
    for i in filled.tolist():
        m = int(batch.effective_m[i])
        n_never = int(batch.n_never[i])
        values = _narrowed(procedure, scale.to_p(batch.family(i)), m, alpha)
        if len(values) == 0:
            continue
        if n_never:
            counts[i] = procedure.count_focused(values, m, n_never, alpha)
        else:
            counts[i] = procedure.count(values, m, alpha, threads)
    return counts


def _boundaries(batch: Batch, n_rejected: Ints) -> tuple[Floats, Mask]:
    """Return each family's last rejected value, and whether the next one equals it."""
    if len(batch.values) == 0:
        return np.full(len(n_rejected), np.nan), np.zeros(len(n_rejected), np.bool_)
    ends = batch.starts + n_rejected
    boundary = batch.values[ends - 1]
    boundary[n_rejected == 0] = np.nan
    following = batch.values.take(ends, mode="clip")
    return boundary, (n_rejected < batch.n_values) & (following == boundary)


def _split_ties(families: Families, rejected: Mask, boundary: Floats, n_rejected: Ints) -> None:
    """Take the last of the values at ``boundary`` out of ``rejected``, down to ``n_rejected``."""
    tied = np.flatnonzero(families.values == families.spread(boundary))
    tied = by_precedence(families, tied, families.family_of(tied))
    family = families.family_of(tied)

    n_marked = np.bincount(families.family_of(rejected.nonzero()[0]), minlength=families.n_families)
    excess = n_marked - n_rejected
    place_from_end = family.searchsorted(family, side="right") - np.arange(len(tied))
    rejected[tied[place_from_end <= excess[family]]] = False
