"""Flat values, each in one family: what the library, the commands and the stand-ins all pass."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.checks import total_tests
from closedbh._core.base.scales import Scale
from closedbh._core.base.text import joined
from closedbh._core.engine.weights import weigh
from closedbh._core.procedures import all_procedures
from closedbh._core.procedures.base import Procedure


class Families:
    """Checked values, divided into families. NaN is no test.

    Parameters
    ----------
    raw
        The values as the user gave them.
    n_families, codes
        How many families there are, and the family of each value. Without ``codes`` the families
        are consecutive stretches of equal length.
    n
        The number of tests: one for all families, or an array with one for each.
    weights, tiebreak, focus
        Arrays with an entry per value.
    n_outside
        How many of the tests that have no value here lie outside the focus, per family.

    Attributes
    ----------
    values
        What the procedure sees: ``raw`` divided by any weights, and NaN for a test that can never
        be rejected, because it is outside the focus or has the weight 0.
    n_values
        How many of those each family has.
    n_tests
        How many tests it has. This is the m that users are told.
    effective_m
        How many tests the procedure counts. Weights make a test count as several.
    n_never
        How many of those pass no threshold. The others that have no value count as p = 1.
    """

    def __init__(
        self,
        raw: Floats,
        scale: Scale,
        *,
        n_families: int = 1,
        codes: Ints | None = None,
        n: Any = None,
        weights: Floats | None = None,
        tiebreak: NDArray[Any] | None = None,
        focus: Mask | None = None,
        n_outside: Ints | int = 0,
    ) -> None:
        self.raw = raw
        self.scale = scale
        self.n_families = n_families
        self.codes = codes
        self.n = n
        self.weights = weights
        self.tiebreak = tiebreak
        self.focus = focus
        self.n_outside = n_outside

        if weights is None:
            self.values = raw
            self.n_values = self._count_present(raw)
            self.n_tests = self._tests_from_n(n)
            self.effective_m = self.n_tests
            self.n_never = np.zeros(n_families, np.int64) + n_outside
        elif n is None:
            family = self.family_of(np.arange(len(raw)))
            self.values, self.effective_m = weigh(raw, weights, family, n_families, scale)
            self.n_values = self._count_present(self.values)
            self.n_tests = self.n_values
            self.n_never = self.effective_m - self.n_values
        else:
            raise ValueError(
                "weights cannot be combined with n: they are scaled over all the tests, and the "
                "weights of the absent ones are unknown"
            )

        # The focus comes last, because the tests outside it stay in m and in the weights' mean.
        if focus is not None:
            self.values = np.where(focus, self.values, np.nan)
            n_inside = self._count_present(self.values)
            self.n_never = self.n_never + (self.n_values - n_inside)
            self.n_values = n_inside

    def _count_present(self, values: Floats) -> Ints:
        """Return how many of each family's values are not NaN."""
        missing = np.isnan(values)
        if self.codes is not None:
            return np.bincount(self.codes[~missing], minlength=self.n_families)
        if self.n_families == 1:
            return np.array([len(missing) - np.count_nonzero(missing)])
        n_missing: Ints = np.count_nonzero(missing.reshape(self.n_families, self.width), axis=1)
        return self.width - n_missing

    def _tests_from_n(self, n: Any) -> Ints:
        """Return each family's number of tests, and check it against its number of values."""
        if n is None:
            return self.n_values
        if isinstance(n, np.ndarray) and n.shape == (self.n_families,):
            pairs = zip(n.tolist(), self.n_values.tolist(), strict=True)
            return np.array([total_tests(total, n_given) for total, n_given in pairs], np.int64)
        largest = int(self.n_values.max(initial=0))
        return np.full(self.n_families, total_tests(n, largest), np.int64)

    def replace(self, **changes: Any) -> "Families":
        """Return the same families with some of the constructor's arguments changed."""
        names = ("raw", "scale", "n_families", "codes", "n", "weights", "tiebreak", "focus")
        arguments = {name: getattr(self, name) for name in (*names, "n_outside")}
        return Families(**arguments | changes)

    def without_options(self) -> "Families":
        """Return the same values in the same families, without n, weights or a focus."""
        if self.n is None and self.values is self.raw:
            return self
        return Families(self.raw, self.scale, n_families=self.n_families, codes=self.codes)

    def only(self, code: int) -> "Families":
        """Return one of the families on its own."""
        if self.n_families == 1:
            return self
        members = np.flatnonzero(self.family_of(np.arange(len(self.raw))) == code)
        return Families(
            self.raw[members],
            self.scale,
            n=None if self.n is None else int(self.n_tests[code]),
            weights=None if self.weights is None else self.weights[members],
            tiebreak=None if self.tiebreak is None else self.tiebreak[members],
            focus=None if self.focus is None else self.focus[members],
        )

    @property
    def weighted(self) -> bool:
        """Whether the tests have weights."""
        return self.weights is not None

    @property
    def n_absent(self) -> int:
        """How many tests ``n`` adds that have no value."""
        if self.n is None:
            return 0
        return sum((self.effective_m - self.n_values - self.n_never).tolist())

    @property
    def n_missing(self) -> int:
        """How many of the raw values are missing."""
        return len(self.raw) - int(self.without_options().n_values.sum())

    @property
    def width(self) -> int:
        """The length of each family's stretch, if there are no codes."""
        return len(self.raw) // max(self.n_families, 1)

    def family_of(self, positions: Ints) -> Ints:
        """Return the family of each of ``positions``."""
        if self.codes is None:
            return positions // max(self.width, 1)
        return self.codes[positions]

    def spread(self, per_family: Floats) -> Floats:
        """Return the entry of each value's family, in a shape that broadcasts to the values."""
        if self.n_families == 0:
            return np.full(1, np.nan)
        if self.n_families == 1:
            return per_family
        if self.codes is None:
            return per_family.repeat(self.width)
        return per_family[self.codes]

    def weakest(self, chosen: Mask) -> Floats:
        """Return each family's least significant raw value among the ``chosen``, or NaN."""
        weaker = np.fmin if self.scale.larger_is_better else np.fmax
        if self.n_families == 1:
            return np.array([weaker.reduce(self.raw, where=chosen, initial=np.nan)])
        positions = np.flatnonzero(chosen)
        weakest = np.full(self.n_families, np.nan)
        weaker.at(weakest, self.family_of(positions), self.raw[positions])
        return weakest

    def check_suits(self, procedure: Procedure) -> None:
        """Refuse weights with a procedure that is not proved valid with them."""
        if self.weighted and not procedure.takes_weights:
            offered = joined(other.name for other in all_procedures() if other.takes_weights)
            raise ValueError(
                f"{procedure.title} is not proved valid with weights; they are offered for "
                f"{offered}"
            )


def family_codes(keys: Sequence[Ints]) -> tuple[Ints, int]:
    """Number the combinations of ``keys`` that occur, from 0, and return how many there are.

    Each key has a number for each value's label. A value with the number -1 in any key is in no
    family, and gets the code -1. It must not be a test.
    """
    labelled = np.logical_and.reduce([key >= 0 for key in keys])
    chosen = slice(None) if labelled.all() else labelled

    codes, n_families = _renumber(keys[0][chosen])
    for key in keys[1:]:
        n_labels = int(key.max(initial=0)) + 1
        codes, n_families = _renumber(codes * n_labels + key[chosen])

    result = np.full(len(labelled), -1)
    result[chosen] = codes
    return result, n_families


def _renumber(numbers: Ints) -> tuple[Ints, int]:
    """Close the gaps between ``numbers``, keeping their order, and count the distinct ones."""
    if numbers.max(initial=0) > 4 * len(numbers):  # A table of them all would be mostly empty.
        distinct, codes = np.unique(numbers, return_inverse=True)
        return codes, len(distinct)
    used = np.bincount(numbers) > 0
    return (np.cumsum(used) - 1)[numbers], int(used.sum())
