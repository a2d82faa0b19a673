"""The classical step-up procedures: BH, and BY, Su and eBH, which are BH in disguise."""

import math

import numpy as np

from closedbh._procedures.base import ANY, PRDN, PRDS, Batch, Procedure, with_margin
from closedbh._procedures.rounding import SHRINK, SHRINK_INEXACT, allow
from closedbh._system.arrays import Floats


def harmonic(s: int) -> float:
    """1 + 1/2 + ... + 1/s, to full precision in O(1)."""
    if s < 100:
        return math.fsum(1 / i for i in range(1, s + 1))
    x = 1 / s
    return math.fsum([math.log(s), np.euler_gamma, x / 2, -(x**2) / 12, x**4 / 120, -(x**6) / 252])


def allow_batch(batch: Batch, shrink: float = SHRINK) -> None:
    """Apply the rounding allowance, except to families of one, where nothing was rounded."""
    lone = batch.starts[(batch.totals == 1) & (batch.counts == 1)]
    kept = batch.values[lone]
    allow(batch.values, shrink)
    batch.values[lone] = kept


class BH(Procedure):
    """Benjamini and Hochberg (1995)."""

    name, title, assumption, baseline = "bh", "BH", PRDS, "bh"
    spare = 0

    def adjust(self, batch: Batch, threads: int) -> None:
        from closedbh._kernels.step_up import step_up

        step_up(*batch, self.spare)
        allow_batch(batch)

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        return with_margin(alpha * most / max(m - self.spare, 1))


class BY(BH):
    """Benjamini and Yekutieli (2001): BH at ``alpha / harmonic(m)``."""

    name, title, assumption, baseline = "by", "BY", ANY, "by"

    def adjust(self, batch: Batch, threads: int) -> None:
        super().adjust(batch, threads)
        for i, m in enumerate(batch.totals.tolist()):
            if m > 1:
                levels = batch.family(i)
                np.minimum(levels * harmonic(m), 1.0, out=levels)
                allow(levels, SHRINK_INEXACT)


class Su(BH):
    """Su's procedure: BH at the level ``q`` that solves ``q (1 - log q) = alpha``."""

    name, title, assumption, baseline = "su", "Su", PRDN, "su"

    def adjust(self, batch: Batch, threads: int) -> None:
        super().adjust(batch, threads)
        for i in range(len(batch.starts)):
            q = batch.family(i)
            levels = np.minimum(q * (1 - np.log(q, out=np.zeros_like(q), where=q > 0)), 1.0)
            q[::-1] = np.minimum.accumulate(levels[::-1])


class EBH(Procedure):
    """BH on the reciprocals of e-values."""

    name, title, assumption, baseline = "ebh", "eBH", ANY, "ebh"
    takes_evalues, has_adjusted = True, False

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        values = values[: np.count_nonzero(values >= SHRINK / alpha * SHRINK)]
        ranks = np.arange(1, len(values) + 1)
        return int(ranks[values >= m / (alpha * ranks) * SHRINK].max(initial=0))
