"""What a procedure has to provide."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask

PRDS = "independence or positive dependence (PRDS)"
PRDN = "positive dependence on the true nulls (PRDN)"
ANY = "any dependence"


class Batch(NamedTuple):
    """Families of p-values, each ascending. All fields but ``values`` have an entry per family.

    A family counts as ``effective_m`` tests. Of those that have no value, ``n_never`` pass no
    threshold, as the tests outside a focus do. The rest count as p = 1.
    """

    values: Floats
    starts: Ints
    n_values: Ints
    effective_m: Ints
    n_never: Ints
    capped: bool = False  # If so, a result below its p-value may be anything up to that p-value.

    @classmethod
    def of_one(cls, values: Floats, m: int, n_never: int = 0) -> "Batch":
        """Return a batch of a single family."""
        return cls(
            values=values,
            starts=np.zeros(1, np.int64),
            n_values=np.array([len(values)]),
            effective_m=np.array([m]),
            n_never=np.array([n_never]),
        )

    def family(self, i: int) -> Floats:
        """Return a view of one family's values."""
        return self.values[self.starts[i] : self.starts[i] + self.n_values[i]]

    def count_each(self, chosen: Mask) -> Ints:
        """Return how many of each family's values are ``chosen``."""
        places = chosen.nonzero()[0]
        return places.searchsorted(self.starts + self.n_values) - places.searchsorted(self.starts)


class SubsetEValues(ABC):
    """The e-values behind a closed procedure. Subsets are masks over the values, best first."""

    @abstractmethod
    def e_value(self, subset: Mask) -> float:
        """Return ``e_S`` for a non-empty subset."""

    @abstractmethod
    def allows(self, subset: Mask) -> bool:
        """Return whether a non-empty subset may be reported."""


class Procedure(ABC):
    """A way to control the false discovery rate.

    Methods take values sorted best first, of a family of ``m`` tests. The tests that are not
    among the values count as having no evidence at all: p = 1, or e = 0.
    """

    name: str
    title: str
    full_name: str  # As a methods section would call it.
    assumption: str
    baseline: str  # The name of the classical method that it is compared with.
    sources: tuple[str, ...] = ()  # The keys of its references, in `_core.verdict.methods`.
    takes_evalues = False
    takes_weights = False
    has_adjusted = True
    has_subsets = False  # Whether it has e-values for subsets.
    never_below_raw = False  # Whether its adjusted p-values are so even without the cap.
    is_capped = False  # Whether it rejects only what has a capped adjusted value within alpha.
    caveat = ""  # What users must be told wherever they meet it.

    @property
    def label(self) -> str:
        """The title as it stands within a sentence or a legend."""
        first, space, rest = self.title.partition(" ")
        return first.lower() + space + rest if rest else first

    @property
    def is_classical(self) -> bool:
        """Whether it is its own baseline, so that there is nothing to compare it with."""
        return self.baseline == self.name

    def adjust(self, batch: Batch, threads: int) -> None:
        """Replace the values by their adjusted p-values, uncapped."""
        raise NotImplementedError

    def count(self, values: Floats, m: int, alpha: float, threads: int) -> int:
        """Return how many tests are rejected. ``values`` holds every p-value within `cutoff`."""
        adjusted = np.append(values, 1.0) if len(values) < m else values.copy()
        self.adjust(Batch.of_one(adjusted, m), threads)
        count = int(np.searchsorted(adjusted, alpha, side="right"))
        return m if count > len(values) else count

    def count_focused(self, values: Floats, m: int, n_never: int, alpha: float) -> int:
        """Do `count` when ``n_never`` of the tests pass no threshold.

        Only procedures without adjusted values are asked. Most of them never let a test without
        evidence pass anyway.
        """
        return self.count(values, m, alpha, 1)

    def cutoff(self, most: int, m: int, alpha: float) -> float:
        """Return a p-value above which nothing matters, if ``most`` tests at most are rejected.

        It must not fall as ``most`` rises.
        """
        return 1.0

    def subset_e_values(
        self, values: Floats, m: int, alpha: float, count: int, threads: int
    ) -> SubsetEValues:
        """Return the e-values behind a decision that rejected ``count`` tests."""
        raise ValueError(
            f"{self.title} allows no set but the one it rejects, and has no e-values for subsets; "
            f"use method='closed-{self.name}'"
        )


def with_margin(cutoff: float) -> float:
    """Widen a cut-off well past any allowance for rounding."""
    return min(1.0, cutoff * (1 + 1e-12) + 1e-320)


def pad_with_ones(values: Floats, size: int) -> Floats:
    """Return ``values`` followed by as many ones as make ``size`` in all."""
    return np.concatenate([values, np.ones(max(size - len(values), 0))])
