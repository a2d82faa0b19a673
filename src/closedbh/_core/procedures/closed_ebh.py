"""Closed eBH: ``e_S`` is the mean of the e-values in S."""

import math
from collections.abc import Iterator

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.kernels.means import largest_unrefuted
from closedbh._core.procedures.base import ANY
from closedbh._core.procedures.closure import ClosedProcedure, Closure, Suspect


class MeanClosure(Closure):
    """Closed eBH's e-values."""

    def __init__(self, values: Floats, m: int, alpha: float) -> None:
        super().__init__(values, m, alpha)
        # One e-value this large passes any set that holds it, and sums of them stay finite.
        self._rising = np.minimum(values[::-1], min(2 * m / alpha, 1e290))

    def at_most(self, size: int) -> int:
        sums = np.zeros(len(self._rising) + 1)
        np.cumsum(self._rising, out=sums[1:])
        return largest_unrefuted(self._rising, sums, self.blanks, self.alpha, size, 100)

    def suspect_value(self, suspect: Suspect) -> float:
        e = self.values[suspect.members]
        size = len(e) + suspect.blanks
        try:
            return math.fsum(e.data) / size
        except OverflowError:
            return math.fsum((e / size).data)

    def suspects(self, chosen: Mask) -> Iterator[Suspect]:
        """Yield the sets that may fail, the worst first.

        The ``a`` least of the chosen must keep a mean of ``a / (alpha |R|)``, even when joined by
        every other test that is below that bar.
        """
        e = self._rising
        inside = chosen[::-1]
        mine = e[inside]
        others = e[~inside]
        a = np.arange(1, len(mine) + 1)
        bar = a / (self.alpha * len(mine))
        b = np.searchsorted(others, bar)
        sums = np.cumsum(others, out=others)
        sums_of_others = np.where(b, sums[b - 1], 0.0) if len(sums) else 0.0
        mean = (np.cumsum(mine) + sums_of_others) / (a + b + self.blanks)

        # Running sums lose precision, so near misses go on to the exact check too.
        near = np.flatnonzero(mean < bar * (1 + 4e-16 * (len(e) + 10)))
        for i in near[np.argsort(mean[near] - bar[near])].tolist():
            members = np.where(inside, np.cumsum(inside) <= a[i], np.cumsum(~inside) <= b[i])
            yield Suspect(members[::-1], self.blanks)


class ClosedEBH(ClosedProcedure):
    """The closure of eBH, from Xu et al. (2025)."""

    name = "closed-ebh"
    title = "Closed eBH"
    assumption = ANY
    baseline = "ebh"
    full_name = "the closed e-BH procedure"
    sources = ("xu", "ebh")
    takes_evalues = True
    closure = MeanClosure
