"""Closed eBH: ``e_S`` is the mean of the e-values in S."""

import math
from collections.abc import Iterator

import numpy as np

from closedbh._arrays import Mask
from closedbh._procedures.base import ANY
from closedbh._procedures.closure import ClosedProcedure, Closure, Suspect


class MeanClosure(Closure):
    def suspect_value(self, suspect: Suspect) -> float:
        e = self.values[suspect.members]
        size = len(e) + suspect.blanks
        try:
            return math.fsum(e.data) / size
        except OverflowError:
            return math.fsum((e / size).data)

    def suspects(self, chosen: Mask) -> Iterator[Suspect]:
        """The ``a`` least of the chosen must keep a mean of ``a / (alpha |R|)``, even when joined
        by every other test that is below that bar."""
        inside, outside = np.flatnonzero(chosen)[::-1], np.flatnonzero(~chosen)[::-1]
        e = np.minimum(self.values, min(2 * self.m / self.alpha, 1e290))  # enough to pass any set
        others = e[outside]
        a = np.arange(1, len(inside) + 1)
        bar = a / (self.alpha * len(inside))
        b = np.searchsorted(others, bar)
        total = np.cumsum(e[inside]) + np.concatenate([[0.0], np.cumsum(others)])[b]
        mean = total / (a + b + self.blanks)
        # Running sums lose precision, so near misses go on to the exact check too.
        near = np.flatnonzero(mean < bar * (1 + 4e-16 * (len(e) + 10)))
        for i in near[np.argsort(mean[near] - bar[near])].tolist():
            members = np.zeros(len(e), np.bool_)
            members[inside[: i + 1]] = members[outside[: b[i]]] = True
            yield Suspect(members, self.blanks)


class ClosedEBH(ClosedProcedure):
    name, title, assumption, baseline = "closed-ebh", "Closed eBH", ANY, "ebh"
    takes_evalues, closure = True, MeanClosure
