"""Any member of the BH-like family, by the paper's quadratic algorithms."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from closedbh._base.arrays import Floats, Ints
from closedbh._base.threads import pieces, share_out
from closedbh._kernels import published
from closedbh._kernels.published import Rule
from closedbh._procedures.base import PRDS, Batch, Evidence, Procedure, pad_with_ones
from closedbh._procedures.collection import Collection
from closedbh._procedures.rounding import limit_for
from closedbh._procedures.step_up import allow_batch

if TYPE_CHECKING:
    from closedbh._procedures.horizon import Horizon

_STEPS = 5_000_000  # (rank, column) pairs per kernel call
_MAX_PADDING = 100_000


def _spread_out(m: int) -> Ints:
    """Columns in the order m/2, then m/4 and 3m/4, and so on, which rules counts out early."""
    d = np.arange(m)
    return d[np.argsort(-(d & -d), kind="stable")]


def _padded(values: Floats, m: int) -> Floats:
    if m - len(values) > _MAX_PADDING:
        raise ValueError(
            f"n adds {m - len(values):,} tests, but a general horizon takes time quadratic in n "
            f"and accepts {_MAX_PADDING:,} at most; closed BH, MABH and BH accept any n"
        )
    return pad_with_ones(values, m)


class BHLike(Procedure):
    name, assumption, baseline = "bh-like", PRDS, "bh"

    def __init__(self, horizon: "Horizon") -> None:
        self._horizon = horizon
        self.title = f"The BH-like procedure {horizon!r}"

    def _runs(self, m: int, columns: Ints) -> list[Ints]:
        length = _STEPS // max(m, 1) + 1 if self._horizon._compiled else 1
        return [columns[start:stop] for start, stop in pieces(0, len(columns), length)]

    def _rule(self, m: int, run: Ints) -> Rule:
        return self._horizon._rule(m, int(run[0]))

    def adjust(self, batch: Batch, threads: int) -> None:
        for i in np.flatnonzero(batch.counts).tolist():
            values = batch.family(i)
            values[:] = self._levels(_padded(values, int(batch.totals[i])), threads)[: len(values)]
        allow_batch(batch)

    def _levels(self, p: Floats, threads: int) -> Floats:
        m = len(p)
        parts: list[Floats] = []

        def work(queue: Iterator[Ints]) -> Iterator[None]:
            out, values, reaches = np.zeros(m), np.empty(m), np.empty(m, np.int64)
            parts.append(out)
            for run in queue:
                published.raise_levels(self._rule(m, run), p, run, values, reaches, out)
                yield

        # A user's rule is only ever called from the user's thread.
        share_out(work, self._runs(m, np.arange(m)), threads if self._horizon._compiled else 1)
        return np.minimum(np.minimum.accumulate(np.max(parts, axis=0)[::-1])[::-1], 1.0)

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        p, alive, top = _padded(values, m), np.ones(m + 1, np.bool_), m
        for run in self._runs(m, _spread_out(m)):
            top = published.eliminate(self._rule(m, run), p, limit_for(alpha, m), run, alive, top)
        return top

    def evidence(self, values: Floats, m: int, alpha: float, count: int, threads: int) -> Evidence:
        p, limit = _padded(values, m), limit_for(alpha, m)
        ranks, factors = np.zeros(count, np.int64), np.full(count, np.inf)
        for run in self._runs(m, np.arange(count)):
            published.last_passing(self._rule(m, run), p, limit, count, run, ranks, factors)
        return Collection(values, m, alpha, count, ranks, factors)
