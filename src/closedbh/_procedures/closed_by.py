"""Closed BY: ``alpha e_S`` is a sum of weights, ``1 / ceil(s h_s p / alpha)`` or 0 below 1 / s."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from closedbh._procedures.base import ANY, with_margin
from closedbh._procedures.closure import ClosedProcedure, Closure, Suspect
from closedbh._procedures.rounding import SHRINK_CLOSED
from closedbh._procedures.step_up import harmonic
from closedbh._system.arrays import Floats, Mask


class HarmonicClosure(Closure):
    def _weights(self, s: int) -> Floats:
        """The weights in sets of size ``s``, as far as they are positive. They fall with ``s``."""
        h = harmonic(s)
        p = self.values[: np.searchsorted(self.values, with_margin(self.alpha / h), side="right")]
        steps = np.ceil(p / self.alpha * (s * h * SHRINK_CLOSED))
        return 1 / np.maximum(steps[: np.searchsorted(steps, s, side="right")], 1.0)

    def suspect_value(self, suspect: Suspect) -> float:
        weights = self._weights(int(np.count_nonzero(suspect.members)) + suspect.blanks)
        return math.fsum(weights[suspect.members[: len(weights)]].data) / self.alpha

    def _worst(self, chosen: Mask, size: int, least: int, most: int) -> tuple[float, Suspect]:
        """Bound ``alpha e_S - |R & S| / |R|`` over sizes ``least`` to ``most`` from below.

        Every test adds its weight, less ``1 / |R|`` if chosen, so the worst set takes the
        smallest terms. Returns the bound, exact for one size, and that set.
        """
        weights = self._weights(most)
        terms = chosen / -size
        terms[: len(weights)] += weights
        negative, positive = np.flatnonzero(terms < 0), np.flatnonzero(terms > 0)
        free = self.m - len(positive)
        s = min(max(free, least), most)
        members, blanks = terms <= 0, self.blanks
        if s > free:
            taken = np.argpartition(terms[positive], s - free - 1)[: s - free]
            members[positive[taken]] = True
        elif s <= len(negative):
            members[:], blanks = False, 0
            members[negative[np.argpartition(terms[negative], s - 1)[:s]]] = True
        else:
            blanks = min(self.blanks, s - len(negative))
            members[np.flatnonzero(terms == 0)[s - len(negative) - blanks :]] = False
        bound = float(terms[members].sum()) if len(negative) else math.inf
        return bound, Suspect(members, blanks)

    def suspects(self, chosen: Mask) -> Iterator[Suspect]:
        """Branch and bound on the size of S, most doubtful range first."""
        size = int(np.count_nonzero(chosen))
        ranges = [(0.0, 1, self.m)]
        while ranges:
            _, least, most = heapq.heappop(ranges)
            bound, suspect = self._worst(chosen, size, least, most)
            if bound > 1e-13:  # more than the rounding of a sum of terms that total 2 at most
                continue
            yield suspect
            if least < most:
                middle = (least + most) // 2
                heapq.heappush(ranges, (bound, least, middle))
                heapq.heappush(ranges, (bound, middle + 1, most))


class ClosedBY(ClosedProcedure):
    name, title, assumption, baseline = "closed-by", "Closed BY", ANY, "by"
    closure = HarmonicClosure

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        return with_margin(alpha)  # larger p-values weigh nothing in any set
