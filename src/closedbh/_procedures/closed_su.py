"""Closed Su: ``e_S = 1 / max(alpha, l * Simes(S))``, with ``l = -W_{-1}(-alpha / e)``."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import lambertw

from closedbh._base.arrays import Floats, Mask
from closedbh._kernels.simes import least_slopes
from closedbh._procedures.base import PRDN, pad_with_ones
from closedbh._procedures.closure import ClosedProcedure, Closure, Suspect
from closedbh._procedures.rounding import SHRINK_CLOSED


def _penalty(alpha: float) -> float:
    return float(-lambertw(-alpha / math.e, -1, tol=1e-15).real)


def _slopes(p: Floats) -> Floats:
    out = np.empty(len(p))
    least_slopes(p, np.empty(len(p), np.int64), out)
    return out


class SimesClosure(Closure):
    def __init__(self, values: Floats, m: int, alpha: float) -> None:
        super().__init__(values, m, alpha)
        self._penalty = _penalty(alpha)
        # Simes p-values of the blanks with the 1, 2, ... largest values; they never rise.
        sizes = self.blanks + np.arange(1, len(values) + 1)
        self._simes = np.maximum.accumulate(np.minimum(sizes * _slopes(values), 1.0)[::-1])

    def suspect_value(self, suspect: Suspect) -> float:
        p = self.values[suspect.members]
        simes = np.min(p * ((len(p) + suspect.blanks) / np.arange(1, len(p) + 1)), initial=1.0)
        return 1 / max(self.alpha, self._penalty * float(simes))

    def suspects(self, chosen: Mask) -> Iterator[Suspect]:
        """Every set that holds the ``a`` worst of the chosen must pass Simes' test at level
        ``alpha |R| / (l a)``. That is Hommel's closed testing, where only one size can fail: that
        of the largest set which the test does not reject."""
        inside = np.flatnonzero(chosen)
        levels = self.alpha * len(inside) / (self._penalty * np.arange(1, len(inside) + 1))
        levels /= SHRINK_CLOSED
        kept = len(self._simes) - np.searchsorted(self._simes, levels, side="right")
        sizes = np.where(levels < 1, kept + self.blanks, 0)
        simes = sizes * _slopes(self.values[inside])
        near = np.flatnonzero(simes > levels * (1 - 1e-15))
        excess = (near + 1) * (1 - levels[near] / simes[near])
        for i in near[np.argsort(-excess)].tolist():
            members = np.zeros(len(chosen), np.bool_)
            members[inside[-(i + 1) :]] = True
            room = max(int(sizes[i]) - (i + 1), 0)
            blanks = min(self.blanks, room)
            members[np.flatnonzero(~members)[::-1][: room - blanks]] = True
            yield Suspect(members, blanks)


class ClosedSu(ClosedProcedure):
    name, title, assumption, baseline = "closed-su", "Closed Su", PRDN, "su"
    closure = SimesClosure

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        # A share of up to alpha / l of the rejections may have p = 1, so that many are spelt out.
        size = min(m, int(len(values) / max(1 - alpha / _penalty(alpha), 1e-9)) + 1)
        return super().count(pad_with_ones(values, size), m, alpha, threads)
