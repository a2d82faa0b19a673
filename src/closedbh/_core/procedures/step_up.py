"""The classical step-up procedures: BH, and BY, Su and eBH, which are BH in disguise."""

import math

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.base.threads import chunk_bounds
from closedbh._core.kernels.step_up import step_up
from closedbh._core.procedures.base import ANY, PRDN, PRDS, Batch, Procedure, with_margin
from closedbh._core.procedures.rounding import SHRINK, SHRINK_INEXACT, apply_tolerance, limit_for


def harmonic(s: int) -> float:
    """Return 1 + 1/2 + ... + 1/s, to full precision in O(1)."""
    if s < 100:
        return math.fsum(1 / i for i in range(1, s + 1))
    x = 1 / s
    return math.fsum([math.log(s), np.euler_gamma, x / 2, -(x**2) / 12, x**4 / 120, -(x**6) / 252])


def apply_tolerance_to_batch(batch: Batch, shrink: float = SHRINK) -> None:
    """Apply the rounding allowance, except to families of one, where nothing was rounded."""
    lone = batch.starts[(batch.effective_m == 1) & (batch.n_values == 1)]
    kept = batch.values[lone]
    apply_tolerance(batch.values, shrink)
    batch.values[lone] = kept


class StepUp(Procedure):
    """What BH and its variants share: the thresholds ``alpha k / (m - spare)``."""

    spare = 0

    def adjust(self, batch: Batch, threads: int) -> None:
        step_up(
            batch.values, batch.starts, batch.n_values, batch.effective_m, batch.n_never, self.spare
        )
        apply_tolerance_to_batch(batch)

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        return with_margin(alpha * most / max(m - self.spare, 1))


class BH(StepUp):
    """Benjamini and Hochberg (1995)."""

    name = "bh"
    title = "BH"
    assumption = PRDS
    baseline = "bh"
    full_name = "the Benjamini-Hochberg procedure"
    sources = ("bh",)
    takes_weights = True

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        limit = limit_for(alpha, m)
        for start, stop in reversed(chunk_bounds(0, len(values), 1 << 14)):
            ranks = np.arange(start + 1, stop + 1)
            passing = ranks[values[start:stop] * (m / ranks) <= limit]
            if len(passing):
                return int(passing[-1])
        return 0


class BY(StepUp):
    """Benjamini and Yekutieli (2001): BH at ``alpha / harmonic(m)``."""

    name = "by"
    title = "BY"
    assumption = ANY
    baseline = "by"
    full_name = "the Benjamini-Yekutieli procedure"
    sources = ("by",)

    def adjust(self, batch: Batch, threads: int) -> None:
        super().adjust(batch, threads)
        distinct, which = np.unique(batch.effective_m, return_inverse=True)
        factors = np.array([harmonic(max(m, 1)) for m in distinct.tolist()])[which]
        lengths = np.diff(batch.starts, append=len(batch.values))
        np.minimum(batch.values * factors.repeat(lengths), 1.0, out=batch.values)
        apply_tolerance_to_batch(batch, SHRINK_INEXACT)


class Su(StepUp):
    """Su's procedure: BH at the level ``q`` that solves ``q (1 - log q) = alpha``."""

    name = "su"
    title = "Su"
    assumption = PRDN
    baseline = "su"
    full_name = "Su's procedure"
    sources = ("su",)

    def adjust(self, batch: Batch, threads: int) -> None:
        super().adjust(batch, threads)
        q = batch.values
        np.minimum(q * (1 - np.log(q, out=np.zeros_like(q), where=q > 0)), 1.0, out=q)
        # Rounding can undo the order of two values that nearly tie.
        falls = np.setdiff1d(np.flatnonzero(q[1:] < q[:-1]) + 1, batch.starts)
        for i in np.unique(batch.starts.searchsorted(falls, side="right") - 1).tolist():
            levels = batch.family(i)[::-1]
            np.minimum.accumulate(levels, out=levels)


class EBH(Procedure):
    """BH on the reciprocals of e-values."""

    name = "ebh"
    title = "eBH"
    assumption = ANY
    baseline = "ebh"
    full_name = "the e-BH procedure"
    sources = ("ebh",)
    takes_evalues = True
    has_adjusted = False

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        values = values[: np.count_nonzero(values >= SHRINK / alpha * SHRINK)]
        ranks = np.arange(1, len(values) + 1)
        return int(ranks[values >= m / (alpha * ranks) * SHRINK].max(initial=0))
