"""What a procedure has to provide."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Ints, Mask

PRDS = "independence or positive dependence (PRDS)"
PRDN = "positive dependence on the true nulls (PRDN)"
ANY = "any dependence"


class Batch(NamedTuple):
    """Families of p-values, each ascending."""

    values: Floats
    starts: Ints
    counts: Ints  # how many values each family has
    totals: Ints  # and how many tests, m
    padded: bool = True  # whether the tests that have no value are ones, or else never pass
    capped: bool = False  # whether a result may be anything up to its p-value, if it is below it

    @classmethod
    def of_one(cls, values: Floats, m: int) -> "Batch":
        return cls(values, np.zeros(1, np.int64), np.array([len(values)]), np.array([m]))

    def family(self, i: int) -> Floats:
        return self.values[self.starts[i] : self.starts[i] + self.counts[i]]

    def count_each(self, chosen: Mask) -> Ints:
        """How many of each family's values are ``chosen``."""
        places = chosen.nonzero()[0]
        return places.searchsorted(self.starts + self.counts) - places.searchsorted(self.starts)


class Evidence(ABC):
    """The e-values behind a closed procedure. Subsets are masks over the values, best first."""

    @abstractmethod
    def e_value(self, subset: Mask) -> float:
        """``e_S`` for a non-empty subset."""

    @abstractmethod
    def allows(self, subset: Mask) -> bool:
        """Whether a non-empty subset may be reported."""


class Procedure(ABC):
    """A way to control the false discovery rate.

    Methods take values sorted best first, of a family of ``m`` tests. The tests that are not
    among the values count as having no evidence at all: p = 1, or e = 0.
    """

    name: str
    title: str
    assumption: str
    baseline: str  # the name of the classical method it is compared with
    takes_evalues = False
    takes_weights = False
    has_adjusted = True
    never_below_raw = False  # whether the adjusted p-values are so even without the cap
    caveat = ""  # what users must be told wherever they meet it

    @property
    def label(self) -> str:
        """The title as it stands within a sentence or a legend."""
        first, space, rest = self.title.partition(" ")
        return first.lower() + space + rest if rest else first

    def adjust(self, batch: Batch, threads: int) -> None:
        """Replace the values by their adjusted p-values, uncapped."""
        raise NotImplementedError

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        """How many tests are rejected. ``values`` must hold every p-value within `cutoff`."""
        padded = np.append(values, 1.0) if len(values) < m else values.copy()
        self.adjust(Batch.of_one(padded, m), threads)
        count = int(np.searchsorted(padded, alpha, side="right"))
        return m if count > len(values) else count

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        """A p-value above which nothing matters, if ``most`` tests at most are rejected.

        It must not fall as ``most`` rises.
        """
        return 1.0

    def evidence(self, values: Floats, m: int, alpha: float, count: int, threads: int) -> Evidence:
        raise ValueError(
            f"{self.title} allows no set but the one it rejects, and has no e-values for subsets; "
            f"use method='closed-{self.name}'"
        )


def with_margin(cutoff: float) -> float:
    """Widen a cut-off well past any allowance for rounding."""
    return min(1.0, cutoff * (1 + 1e-12) + 1e-320)


def pad_with_ones(values: Floats, size: int) -> Floats:
    return np.concatenate([values, np.ones(max(size - len(values), 0))])
