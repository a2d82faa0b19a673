"""Closed Su: ``e_S = 1 / max(alpha, l * Simes(S))``, with ``l = -W_{-1}(-alpha / e)``."""

import math
from collections.abc import Iterator

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.kernels.simes import least_slopes
from closedbh._core.procedures.base import PRDN, pad_with_ones
from closedbh._core.procedures.closure import ClosedProcedure, Closure, Suspect
from closedbh._core.procedures.rounding import SHRINK_CLOSED


def _penalty(alpha: float) -> float:
    """Return ``l``, which is ``1 + x`` for the root of ``x - ln(1 + x) = -ln(alpha)``.

    The left side is convex, so Newton's steps fall towards the root from any start above it.
    SciPy has this function, but the procedures must work beside NumPy alone.
    """
    target = -math.log(alpha)
    x = target + math.sqrt(2 * target)
    while True:
        lower = x - (x - math.log1p(x) - target) * (1 + x) / x
        if not 0 < lower < x:
            return 1 + x
        x = lower


def _slopes(p: Floats) -> Floats:
    """Return the least ``p_(i) / i`` among the 1, 2, ... largest of the ascending ``p``."""
    out = np.empty(len(p))
    least_slopes(p, np.empty(len(p), np.int64), out)
    return out


class SimesClosure(Closure):
    """Closed Su's e-values. Of the blanks, ``n_never`` are infinite, and the rest are ones."""

    def __init__(self, values: Floats, m: int, alpha: float, n_never: int = 0) -> None:
        super().__init__(values, m, alpha)
        self._penalty = _penalty(alpha)
        self._n_never = n_never
        self._n_ones = self.blanks - n_never

        # These are the Simes p-values of the blanks with the 1, 2, ... largest values.
        sizes = self.blanks + np.arange(1, len(values) + 1)
        simes = sizes * _slopes(values)
        if self._n_ones or not n_never:
            simes = np.minimum(simes, sizes / (sizes - n_never))
        self._simes = np.maximum.accumulate(simes[::-1])

    def suspect_value(self, suspect: Suspect) -> float:
        """Return ``e_S``. A suspect takes its blanks from the infinite ones first."""
        p = self.values[suspect.members]
        size = len(p) + suspect.blanks
        simes = float(np.min(p * (size / np.arange(1, len(p) + 1))))
        if suspect.blanks > self._n_never:
            simes = min(simes, size / (size - self._n_never))
        return 1 / max(self.alpha, self._penalty * simes)

    def _largest_unrejected(self, levels: Floats) -> Ints:
        """Return the size of the largest set that Simes' test does not reject, at each level."""
        n_kept = len(self._simes) - np.searchsorted(self._simes, levels, side="right")
        if self._n_never == 0:
            return np.where(levels < 1, n_kept + self.blanks, 0)

        # The infinite blanks with t ones have the Simes p-value 1 + n_never / t.
        with np.errstate(divide="ignore"):
            most_ones = np.ceil(self._n_never / np.maximum(levels - 1, 0)) - 1
        n_ones = np.minimum(most_ones, self._n_ones).astype(np.int64)
        return np.where(n_kept > 0, n_kept + self.blanks, self._n_never + n_ones)

    def suspects(self, chosen: Mask) -> Iterator[Suspect]:
        """Yield the sets that may fail, the worst first.

        Every set that holds the ``a`` worst of the chosen must pass Simes' test at the level
        ``alpha |R| / (l a)``. That is Hommel's closed testing, where only one size can fail: that
        of the largest set which the test does not reject.
        """
        inside = np.flatnonzero(chosen)
        levels = self.alpha * len(inside) / (self._penalty * np.arange(1, len(inside) + 1))
        levels /= SHRINK_CLOSED
        sizes = self._largest_unrejected(levels)
        simes = sizes * _slopes(self.values[inside])

        near = np.flatnonzero(simes > levels * (1 - 1e-15))
        excess = (near + 1) * (1 - levels[near] / simes[near])
        for i in near[np.argsort(-excess)].tolist():
            members = np.zeros(len(chosen), np.bool_)
            members[inside[-(i + 1) :]] = True
            room = max(int(sizes[i]) - (i + 1), 0)
            blanks = min(self.blanks, room)
            members[np.flatnonzero(~members)[::-1][: room - blanks]] = True
            yield Suspect(members=members, blanks=blanks)


class ClosedSu(ClosedProcedure):
    """The closure of Su's procedure, from Xu et al. (2025)."""

    name = "closed-su"
    title = "Closed Su"
    assumption = PRDN
    baseline = "su"
    full_name = "the closure of Su's procedure"
    sources = ("xu", "su")
    closure = SimesClosure

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        return self.count_focused(values, m, 0, alpha)

    def count_focused(self, values: Floats, m: int, n_never: int, alpha: float) -> int:
        # A share of up to alpha / l of the rejections may have p = 1, so that many are spelt out.
        most_rejected = int(len(values) / max(1 - alpha / _penalty(alpha), 1e-9)) + 1
        padded = pad_with_ones(values, min(m - n_never, most_rejected))
        return SimesClosure(padded, m, alpha, n_never).largest()
