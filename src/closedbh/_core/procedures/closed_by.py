"""Closed BY: ``alpha e_S`` is a sum of weights, ``1 / ceil(s h_s p / alpha)`` or 0 below 1 / s."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.procedures.base import ANY, with_margin
from closedbh._core.procedures.closure import ClosedProcedure, Closure, Suspect
from closedbh._core.procedures.rounding import SHRINK_CLOSED
from closedbh._core.procedures.step_up import harmonic

_NEAR = 1e-13  # more than the rounding of a sum of terms that total 2 at most
_TRIES = 8  # sets that the bounds get to strike a size with, before exact sums take over


def _rate(s: int) -> float:
    """Return the rate at which, in a set of size ``s``, a p-value loses weight.

    A test weighs ``1 / ceil(x)`` for ``x = rate * p / alpha``, if that is at most ``s``.
    """
    return s * harmonic(s) * SHRINK_CLOSED


def _weights(x: Floats) -> Floats:
    """Return ``1 / ceil(x)``, which is at most 1."""
    steps = np.ceil(x)
    np.maximum(steps, 1.0, out=steps)
    return np.divide(1.0, steps, out=steps)


class _Group:
    """Ascending ``p / alpha``, then ``blanks`` tests of no weight. Sets take them from the end."""

    def __init__(self, shares: Floats, blanks: int, sums: Floats | None = None) -> None:
        if sums is None:  # of the inverses and of their squares, from each test to the end
            inverses = np.append(0.0, 1 / np.maximum(shares[::-1], 1e-100))
            sums = np.cumsum([inverses, inverses**2], axis=1)[:, ::-1]
        self._shares = shares
        self._view = shares.data
        self.size = len(shares) + blanks
        self._both = sums
        self._sums = sums[0].data
        self._squares = sums[1].data
        self.blanks = blanks

    def split(self, size: int) -> tuple["_Group", "_Group"]:
        """Return the first ``size`` tests and the rest, in constant time."""
        rest = _Group(self._shares[size:], self.blanks, self._both[:, size:])
        return _Group(self._shares[:size], 0, self._both), rest

    def weight(self, from_end: int, s: int, rate: float) -> float:
        """Return the weight of one test, in a set of size ``s``."""
        i = self.size - 1 - from_end
        x = self._view[i] * rate if i < len(self._view) else math.inf
        return 1 / max(math.ceil(x), 1) if x <= s else 0.0

    def _weighty(self, count: int, s: int, rate: float) -> tuple[int, int]:
        """Return where those of the last ``count`` tests lie that have a weight."""
        start = min(self.size - count, len(self._view))
        return start, bisect_left(self._view, True, start, key=lambda share: share * rate > s)

    def total(self, count: int, s: int, rate: float) -> float:
        """Return the total weight of the last ``count`` tests."""
        return float(_weights(self._shares[slice(*self._weighty(count, s, rate))] * rate).sum())

    def bounds(self, count: int, s: int, rate: float) -> tuple[float, float]:
        """Return bounds on `total` in O(log m).

        For x > 1, a weight lies in ``[1/x - 1/x², 1/x]``.
        """
        start, stop = self._weighty(count, s, rate)
        middle = bisect_left(self._view, 1.9 / rate, start, stop)
        most = (self._sums[middle] - self._sums[stop]) / rate
        spread = (self._squares[middle] - self._squares[stop]) / rate**2
        # The two running sums share every rounding but those of the terms between them.
        rounding = self._sums[middle] / rate * 1e-14 * (stop - middle)
        heavy = middle - start  # each of these weighs 1/2 or 1
        return heavy / 2 + most - spread - rounding, heavy + most + rounding


class _Sizes(NamedTuple):
    """Sets of ``least`` to ``most`` tests, and the worst one under the weights of the most."""

    low: float  # bounds on its ``alpha e_S - |R & S| / |R|``
    high: float
    least: int
    most: int
    inside: int  # how many of the chosen it holds
    outside: int


def _worst(chosen: _Group, others: _Group, least: int, most: int) -> _Sizes:
    """Return the worst set among those of ``least`` to ``most`` tests.

    Every test adds its weight, less ``1 / |R|`` if it is chosen, so the worst set takes the
    smallest terms. Weights fall with the size, so its sum bounds that of every set in the range.
    """
    rate = _rate(most)
    fewest = max(least - others.size, 0)

    def is_enough(inside: int) -> bool:
        """Return whether one more of the chosen would be no worse than one of the others."""
        rival = others.weight(least - inside - 1, most, rate) if inside < least else 0.0
        return chosen.weight(inside, most, rate) - 1 / chosen.size > rival

    inside = bisect_left(range(min(most, chosen.size)), True, fewest, key=is_enough)
    outside = max(least - inside, 0)
    sums = zip(chosen.bounds(inside, most, rate), others.bounds(outside, most, rate), strict=True)
    low, high = (a + b - inside / chosen.size for a, b in sums)
    return _Sizes(low=low, high=high, least=least, most=most, inside=inside, outside=outside)


def _may_fail(chosen: _Group, others: _Group, sizes: _Sizes) -> bool:
    """Return whether a set of these sizes may fail.

    Weights are added up only if the bounds leave that open, and splitting would not settle it.
    """
    low, high, least, most, inside, outside = sizes
    rate = _rate(most)
    if low > _NEAR or chosen.weight(0, most, rate) >= 1 / chosen.size:  # or no term is negative
        return False
    if high < 0 or high - low < (most - least) / most * (inside / chosen.size):
        return True
    total = chosen.total(inside, most, rate) + others.total(outside, most, rate)
    return total - inside / chosen.size <= _NEAR


def _doubtful(chosen: _Group, others: _Group) -> Iterator[_Sizes]:
    """Yield the single sizes of S that may fail, by branch and bound, the worse half first.

    A blank only lowers the weights, so a worst set holds them all.
    """
    waiting = [_worst(chosen, others, others.blanks + 1, chosen.size + others.size)]
    while waiting:
        sizes = waiting.pop()
        if not _may_fail(chosen, others, sizes):
            continue
        if sizes.least == sizes.most:
            yield sizes
            continue
        middle = (sizes.least + sizes.most) // 2
        halves = (sizes.least, middle), (middle + 1, sizes.most)
        waiting += sorted((_worst(chosen, others, *half) for half in halves), reverse=True)


def _struck_to(size: int, sizes: _Sizes) -> int:
    """Return the largest top set, of at most ``size``, that the worst set does not refute.

    A set that holds the ranks after ``a`` of a top set, and has ``alpha e_S <= t``, fails that and
    every smaller top set whose size is above ``a / (1 - t)``.
    """
    t = (sizes.high + sizes.inside / size) / SHRINK_CLOSED + _NEAR
    return min(int((size - sizes.inside) / (1 - t)), size) if t < 1 else size


class HarmonicClosure(Closure):
    """Closed BY's e-values."""

    @cached_property
    def _shares(self) -> Floats:
        """``p / alpha``. Any share above 1 weighs nothing, so it can be kept finite."""
        # Clipping first is not enough: NumPy 1.26 reports overflow for 0 / alpha if alpha is tiny.
        with np.errstate(over="ignore"):
            shares: Floats = np.minimum(self.values / self.alpha, 1e100)
        return shares

    @cached_property
    def _all(self) -> _Group:
        """All the tests as one group."""
        return _Group(self._shares, self.blanks)

    def at_most(self, size: int) -> int:
        """Strike sizes with no pass over the values, trying the last S's size first."""
        s = self.m
        while size:
            groups = self._all.split(size)
            tried = chain([_worst(*groups, s, s)], islice(_doubtful(*groups), _TRIES))
            failing = next((sizes for sizes in tried if _struck_to(size, sizes) < size), None)
            if failing is None:
                break
            size = _struck_to(size, failing)
            s = failing.most
        return size

    def suspect_value(self, suspect: Suspect) -> float:
        s = int(np.count_nonzero(suspect.members)) + suspect.blanks
        x = self._shares[suspect.members] * _rate(s)
        return math.fsum(_weights(x[x <= s]).data) / self.alpha

    def suspects(self, chosen: Mask) -> Iterator[Suspect]:
        places = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        groups = _Group(self._shares[places[0]], 0), _Group(self._shares[places[1]], self.blanks)
        for sizes in _doubtful(*groups):
            members = np.zeros(len(chosen), np.bool_)
            blanks = min(sizes.outside, self.blanks)
            for group, count in zip(places, (sizes.inside, sizes.outside - blanks), strict=True):
                members[group[len(group) - count :]] = True
            yield Suspect(members, blanks)


class ClosedBY(ClosedProcedure):
    """The closure of Benjamini and Yekutieli's procedure, from Xu et al. (2025)."""

    name = "closed-by"
    title = "Closed BY"
    assumption = ANY
    baseline = "by"
    full_name = "the closed Benjamini-Yekutieli procedure"
    sources = ("xu", "by")
    closure = HarmonicClosure

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        return with_margin(alpha)  # larger p-values weigh nothing in any set
