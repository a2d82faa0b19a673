"""Flat values, each in one family: what the library, the commands and the stand-ins all pass."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._base.arrays import Floats, Ints
from closedbh._base.checks import total_tests
from closedbh._base.scales import Scale
from closedbh._engine.weights import weigh
from closedbh._procedures.base import Procedure


class Families:
    """``count`` families of checked values. NaN is no test.

    ``codes`` gives each value's family; without it the families are equal, consecutive runs.
    ``n`` is one number of tests for all families, or an array with one each. ``tiebreak`` and
    ``weights`` have an entry per value.
    """

    def __init__(
        self,
        values: Floats,
        scale: Scale,
        *,
        count: int = 1,
        codes: Ints | None = None,
        n: Any = None,
        weights: Floats | None = None,
        tiebreak: NDArray[Any] | None = None,
    ) -> None:
        self.scale, self.count, self.codes, self.tiebreak = scale, count, codes, tiebreak
        self.raw = values
        self.values = values  # what the procedure sees
        self.caps = values  # what a capped result is at least
        self.weighted = weights is not None
        if weights is None:
            self.sizes = self._sizes()  # how many values each family has,
            self.m = self.totals = self._totals(n)  # how many tests, and how many it counts as
        elif n is not None:
            raise ValueError(
                "weights cannot be combined with n: they are scaled over all the tests, and the "
                "weights of the absent ones are unknown"
            )
        else:
            family = self.of(np.arange(len(values)))
            self.values, self.caps, self.totals = weigh(values, weights, family, count, scale)
            self.m = self.sizes = self._sizes()

    def _sizes(self) -> Ints:
        missing = np.isnan(self.values)
        if self.codes is not None:
            return np.bincount(self.codes[~missing], minlength=self.count)
        if self.count == 1:
            return np.array([len(missing) - np.count_nonzero(missing)])
        sizes: Ints = self.width - np.count_nonzero(missing.reshape(self.count, self.width), axis=1)
        return sizes

    def _totals(self, n: Any) -> Ints:
        if n is None:
            return self.sizes
        if isinstance(n, np.ndarray) and n.shape == (self.count,) and (n >= self.sizes).all():
            return np.array([total_tests(total, 0) for total in n.tolist()], np.int64)
        return np.full(self.count, total_tests(n, int(self.sizes.max(initial=0))), np.int64)

    @property
    def width(self) -> int:
        """The length of a run, if there are no codes."""
        return len(self.values) // max(self.count, 1)

    def of(self, positions: Ints) -> Ints:
        """The family of each of ``positions``."""
        return positions // max(self.width, 1) if self.codes is None else self.codes[positions]

    def spread(self, per_family: Floats) -> Floats:
        """The entry of each value's family. It broadcasts against the values."""
        if self.count <= 1:
            return per_family if self.count else np.full(1, np.nan)
        return per_family.repeat(self.width) if self.codes is None else per_family[self.codes]

    def worst(self, positions: Ints) -> Floats:
        """In each family, the least significant raw value among ``positions``, or NaN."""
        worst = np.full(self.count, np.nan)
        weaker = np.fmin if self.scale.larger_is_better else np.fmax
        weaker.at(worst, self.of(positions), self.raw[positions])
        return worst

    def check_suits(self, procedure: Procedure) -> None:
        if self.weighted and not procedure.takes_weights:
            raise ValueError(
                f"{procedure.title} is not proved valid with weights; they are offered for "
                "closed-bh, envelope-bh, mabh and bh"
            )


def combine(keys: Sequence[Ints]) -> tuple[Ints, int]:
    """A code from 0 for each combination of ``keys`` that occurs, and how many there are.

    A value with a key of -1 is in no family and gets -1. It must not be a test.
    """
    labelled = np.logical_and.reduce([key >= 0 for key in keys])
    chosen = slice(None) if labelled.all() else labelled
    codes, count = _renumber(keys[0][chosen])
    for key in keys[1:]:
        codes, count = _renumber(codes * (int(key.max(initial=0)) + 1) + key[chosen])
    result = np.full(len(labelled), -1)
    result[chosen] = codes
    return result, count


def _renumber(numbers: Ints) -> tuple[Ints, int]:
    if numbers.max(initial=0) > 4 * len(numbers):
        distinct, codes = np.unique(numbers, return_inverse=True)
        return codes, len(distinct)
    used = np.bincount(numbers) > 0
    return (np.cumsum(used) - 1)[numbers], int(used.sum())
