"""Envelope BH, this project's own improvement of BH. ``docs/proofs/envelope.md`` proves it."""

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.kernels.envelope import Queue, adjust_envelope
from closedbh._core.procedures.base import PRDS, Batch, Procedure, SubsetEValues, with_margin
from closedbh._core.procedures.rounding import SHRINK


class EnvelopeBH(Procedure):
    """The procedure that asks a stretch of p-values to lie under a curve."""

    name = "envelope-bh"
    title = "Envelope BH"
    assumption = PRDS
    baseline = "bh"
    full_name = "envelope BH, an improvement of the Benjamini-Hochberg procedure"
    sources = ("bh",)
    takes_weights = True
    never_below_raw = True
    caveat = "Envelope BH is this project's own method and is not peer reviewed."

    def adjust(self, batch: Batch, threads: int) -> None:
        size = int(batch.n_values.max(initial=0))
        queue = Queue(
            ranks=np.empty(size, np.int64),
            takeovers=np.empty(size, np.int64),
            levels=np.empty(size),
        )
        adjust_envelope(
            queue, batch.values, batch.starts, batch.n_values, batch.effective_m, SHRINK
        )

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        if len(values) and values[-1] <= alpha and values[-1] * (m / len(values)) <= alpha:
            return len(values)  # as BH does
        return super().count(values, m, alpha, threads)

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        return with_margin(alpha * min(1.0, most / (m - most + 1)))

    def subset_e_values(
        self, values: Floats, m: int, alpha: float, count: int, threads: int
    ) -> SubsetEValues:
        raise ValueError(
            "envelope BH answers no questions about subsets; use method='closed-bh' for those"
        )
