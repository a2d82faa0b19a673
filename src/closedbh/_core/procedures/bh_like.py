"""Any member of the BH-like family, by the paper's quadratic algorithms."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.base.threads import chunk_bounds, share_out
from closedbh._core.kernels import published
from closedbh._core.kernels.published import Rule
from closedbh._core.procedures.base import PRDS, Batch, Procedure, SubsetEValues, pad_with_ones
from closedbh._core.procedures.collection import Collection
from closedbh._core.procedures.rounding import limit_for
from closedbh._core.procedures.step_up import apply_tolerance_to_batch

if TYPE_CHECKING:
    from closedbh._core.procedures.horizon import Horizon

_STEPS = 5_000_000  # (rank, column) pairs per kernel call
_MAX_PADDING = 100_000


def _spread_out(m: int) -> Ints:
    """Return the columns in the order m/2, m/4, 3m/4 and so on, which rules counts out early."""
    d = np.arange(m)
    return d[np.argsort(-(d & -d), kind="stable")]


def _padded(values: Floats, m: int, n_never: int = 0) -> Floats:
    """Return all ``m`` p-values: the given ones, the absent ones, and those that never pass."""
    n_absent = m - n_never - len(values)
    if n_absent > _MAX_PADDING:
        raise ValueError(
            f"n adds {n_absent:,} tests, but a general horizon takes time quadratic in n "
            f"and accepts {_MAX_PADDING:,} at most; closed BH, MABH and BH accept any n"
        )
    return np.concatenate([pad_with_ones(values, m - n_never), np.full(n_never, np.inf)])


class BHLike(Procedure):
    """The procedure that a `Horizon` defines."""

    name = "bh-like"
    assumption = PRDS
    baseline = "bh"
    sources = ("goeman", "bh")
    has_subsets = True

    def __init__(self, horizon: "Horizon") -> None:
        self._horizon = horizon
        self.title = f"The BH-like procedure {horizon!r}"
        self.full_name = f"the BH-like procedure {horizon!r}"

    def _chunks(self, m: int, columns: Ints) -> list[Ints]:
        """Divide columns into chunks that each take one call of a kernel."""
        length = _STEPS // max(m, 1) + 1 if self._horizon._compiled else 1
        return [columns[start:stop] for start, stop in chunk_bounds(0, len(columns), length)]

    def _rule(self, m: int, chunk: Ints) -> Rule:
        """Return the rule for a chunk of columns."""
        return self._horizon._rule(m, int(chunk[0]))

    def adjust(self, batch: Batch, threads: int) -> None:
        for i in np.flatnonzero(batch.n_values).tolist():
            values = batch.family(i)
            p = _padded(values, int(batch.effective_m[i]), int(batch.n_never[i]))
            values[:] = self._adjusted(p, threads)[: len(values)]
        apply_tolerance_to_batch(batch)

    def _adjusted(self, p: Floats, threads: int) -> Floats:
        """Return the adjusted values of all of a family's sorted p-values."""
        m = len(p)
        parts: list[Floats] = []

        def work(queue: Iterator[Ints]) -> Iterator[None]:
            """Raise this thread's own levels by each chunk of columns that it draws."""
            out = np.zeros(m)
            values = np.empty(m)
            reaches = np.empty(m, np.int64)
            parts.append(out)
            for chunk in queue:
                published.raise_levels(self._rule(m, chunk), p, chunk, values, reaches, out)
                yield

        # A user's rule is only ever called from the user's thread.
        share_out(work, self._chunks(m, np.arange(m)), threads if self._horizon._compiled else 1)
        return np.minimum(np.minimum.accumulate(np.max(parts, axis=0)[::-1])[::-1], 1.0)

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        p = _padded(values, m)
        alive = np.ones(m + 1, np.bool_)
        top = m
        for chunk in self._chunks(m, _spread_out(m)):
            top = published.eliminate(
                self._rule(m, chunk), p, limit_for(alpha, m), chunk, alive, top
            )
        return top

    def subset_e_values(
        self, values: Floats, m: int, alpha: float, count: int, threads: int
    ) -> SubsetEValues:
        p = _padded(values, m)
        limit = limit_for(alpha, m)
        ranks = np.zeros(count, np.int64)
        factors = np.full(count, np.inf)
        for chunk in self._chunks(m, np.arange(count)):
            published.last_passing(self._rule(m, chunk), p, limit, count, chunk, ranks, factors)
        return Collection(values, m, alpha, count, ranks, factors)
