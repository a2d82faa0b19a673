"""The e-collection of a BH-like procedure, and the sets that it allows."""

from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.procedures.base import SubsetEValues
from closedbh._core.procedures.rounding import limit_for

_MAX_LISTED = 10**9


class ECollection(NamedTuple):
    """The paper's ``k_s`` and ``a_s``. Entry ``s - 1`` is for sets of ``s`` hypotheses."""

    k_s: Ints
    """The last rejected rank whose p-value is within its threshold."""
    a_s: Floats
    """That threshold, alpha included."""


class Collection(SubsetEValues):
    """Holds ``k_s`` and ``alpha / a_s`` for the first columns ``d = m - s``.

    In the last of those columns and all later ones, ``k_s`` is the count and ``a_s`` is
    ``alpha k_s / s``, so the size does not grow with m.
    """

    def __init__(self, p: Floats, m: int, alpha: float, count: int, ranks: Ints, factors: Floats):
        self._p = p
        self._m = m
        self._alpha = alpha
        self._count = count
        self._ranks = ranks
        self._factors = factors
        self._limit = limit_for(alpha, m)

    def listed(self) -> ECollection:
        """Return the arrays with an entry for every size of set."""
        if self._m > _MAX_LISTED:
            raise ValueError(
                f"the e-collection of {self._m:,} tests is too long to list; "
                "e_value() and allows() do not need the list"
            )
        ranks = np.full(self._m, self._count)
        thresholds = self._alpha * self._count / np.arange(1, self._m + 1)
        ranks[::-1][: len(self._ranks)] = self._ranks
        thresholds[::-1][: len(self._ranks)] = self._alpha / self._factors
        return ECollection(k_s=ranks, a_s=thresholds)

    def e_value(self, subset: Mask) -> float:
        if self._count == 0:
            return 0.0
        p = self._p[subset]
        d = self._m - len(p)
        factor = self._factors[d] if d < len(self._factors) else len(p) / self._count
        return float(np.count_nonzero(p * factor <= self._limit) * factor / (len(p) * self._alpha))

    def allows(self, subset: Mask) -> bool:
        p = self._p[subset]
        if len(p) != self._count:
            return False
        return bool(np.all(p[self._ranks - 1] * self._factors <= self._limit))


def last_passing_bh(p: Floats, m: int, limit: float) -> tuple[int, float]:
    """Return the last rank of ``p`` that passes in column 0, which is BH's, and its factor."""
    ranks = np.arange(1, len(p) + 1)
    rank = int(ranks[p * (m / ranks) <= limit].max())
    return rank, m / rank
