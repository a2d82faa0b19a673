"""The e-closure principle (Xu et al. 2025), for procedures whose e-values are a formula.

A set R is allowed when ``e_S >= |R & S| / (alpha |R|)`` for every set S. Each procedure knows
where to look for an S that fails; this module checks it and finds the largest allowed top set.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.procedures.base import Procedure, SubsetEValues
from closedbh._core.procedures.rounding import SHRINK_CLOSED


class Suspect(NamedTuple):
    """A set S: some of the values, and ``blanks`` of the tests that have no evidence."""

    members: Mask
    blanks: int


class Closure(SubsetEValues):
    """The e-values of one family, whose ``blanks`` are the tests that have no value."""

    def __init__(self, values: Floats, m: int, alpha: float) -> None:
        self.values = values
        self.m = m
        self.alpha = alpha
        self.blanks = m - len(values)

    @abstractmethod
    def suspect_value(self, suspect: Suspect) -> float:
        """Return ``e_S``, to full precision."""

    @abstractmethod
    def suspects(self, chosen: Mask) -> Iterator[Suspect]:
        """Yield sets, the worst first, of which one fails for ``chosen`` if any set does."""

    def at_most(self, size: int) -> int:
        """Lower ``size`` past top sets that a quicker test shows to fail."""
        return size

    def e_value(self, subset: Mask) -> float:
        return self.suspect_value(Suspect(subset, 0))

    def _objection(self, chosen: Mask) -> tuple[Mask, float] | None:
        """Return a set that fails, with the share of a reported set that it may make up."""
        size = np.count_nonzero(chosen)
        for suspect in self.suspects(chosen):
            share = self.alpha * self.suspect_value(suspect) / SHRINK_CLOSED
            if np.count_nonzero(suspect.members & chosen) > min(share, 1.0) * size:
                return suspect.members, share
        return None

    def allows(self, subset: Mask) -> bool:
        return self._objection(subset) is None

    def largest(self) -> int:
        """Return the size of the largest allowed top set.

        Allowed sizes have gaps, so there is no bisection. But a set that fails one size usually
        fails many, and only sizes that no set has failed so far are examined.
        """
        size = self.at_most(len(self.values))
        ranks = np.arange(1, size + 1)
        alive = np.ones(size, np.bool_)
        while size:
            top = np.zeros(len(self.values), np.bool_)
            top[:size] = True
            objection = self._objection(top)
            if objection is None:
                break
            members, share = objection
            alive[:size] &= np.cumsum(members[:size]) <= share * ranks[:size]
            size = self.at_most(int(ranks[:size][alive[:size]].max(initial=0)))
        return size


class ClosedProcedure(Procedure):
    """A procedure that rejects the largest top set that its closure allows."""

    closure: type[Closure]
    has_adjusted = False
    has_subsets = True

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        return self.closure(values, m, alpha).largest()

    def subset_e_values(
        self, values: Floats, m: int, alpha: float, count: int, threads: int
    ) -> SubsetEValues:
        return self.closure(values, m, alpha)
