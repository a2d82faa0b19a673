"""Test whether a classical correction of some p-values, in some families, gives an adjusted column.

Each correction multiplies a *unit* by a factor that depends on the number of tests n, and clips
the result at 1. Bonferroni's unit is the p-value, and BH's is the least p / rank from there on.
Both have the factor n, and BY has BH's unit with the factor n (1 + 1/2 + ... + 1/n).

The p-values are known only to their digits. But each correction rises with every p-value, so the
ends of their ranges bound its result.
"""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._base.checks import MAX_TESTS
from closedbh._base.scales import P
from closedbh._engine.adjusting import adjusted
from closedbh._engine.families import Families
from closedbh._engine.sorting import Sorting, sort
from closedbh._procedures import named
from closedbh._procedures.step_up import harmonic
from closedbh._tables.audit.digits import Range, RoundedColumn

CORRECTIONS = ("BH", "Bonferroni", "BY")  # If several fit, the earlier one is taken.

_VAGUEST_N = 0.02  # An n that the digits leave more open than this share of itself is not known.
_VAGUEST_EXACT_N = 0.1  # There may be more room if one n gives the values exactly as written.
_FEWEST_BELOW_CEILING = 3  # So many distinct values must be left, if the largest are set aside.
_FEWEST_FOR_UNFINISHED = 3  # So many values below 1 are needed to recognise an unfinished BH.
_ENOUGH_TO_COUNT = 100_000  # Distinct values are counted among no more rows than this.


class Fit(NamedTuple):
    """A correction that gives the column, and each family's number of tests if rows are absent."""

    correction: str
    n_tests: Ints | None = None


def _factor(correction: str, n_tests: Ints) -> Floats:
    """Return what a correction multiplies its unit by, for each number of tests."""
    if correction != "BY":
        return n_tests.astype(np.float64)
    distinct, which = np.unique(n_tests, return_inverse=True)
    return np.array([n * harmonic(max(n, 1)) for n in distinct.tolist()])[which]


def _most_tests(correction: str, factor: float) -> int:
    """Return the largest number of tests whose factor is at most ``factor``."""
    if correction != "BY":
        return int(min(factor, MAX_TESTS))
    return bisect_left(range(1, MAX_TESTS + 1), True, key=lambda n: n * harmonic(n) > factor)


class Trial:
    """One way to form families from ``raw``, set against the ``reported`` adjusted values.

    Its arrays run family by family, each in order of the p-values. Empty families are left out.
    """

    def __init__(
        self,
        raw: RoundedColumn,
        reported: RoundedColumn,
        families: Families,
        sorting: Sorting | None = None,
    ) -> None:
        order = (sorting or sort(families)).order
        self._at_face_value = raw, reported, order
        self._is_filled = families.n_values > 0
        self._sizes = families.n_values[self._is_filled]
        self._starts = self._sizes.cumsum() - self._sizes
        self._p = raw.range(order)
        self._reported = reported.range(order)

        # Only a value that is clearly between 0 and 1 could have contradicted an explanation.
        self._below_1: Mask = self._reported.high < 1
        self._telling: Mask = self._below_1 & (self._reported.low > 0)
        self.is_informative = bool(self._telling.any())

    def _spread(self, per_family: Floats) -> Floats:
        """Return the entry of each value's family, in a shape that broadcasts to the values."""
        return per_family if len(per_family) == 1 else per_family.repeat(self._sizes)

    def _bh_unit(self, p: Floats) -> Floats:
        """Return BH's unit. Cells with few digits can change places, so this sorts again."""
        n_families = len(self._sizes)
        codes = None if n_families == 1 else np.arange(n_families).repeat(self._sizes)
        families = Families(p, P, n_families=n_families, codes=codes)
        unit = adjusted(named("bh"), families, cap=False, threads=1)
        unit /= self._spread(self._sizes.astype(np.float64))
        return unit

    @cached_property
    def _bh_units(self) -> Range:
        """The bounds on BH's unit."""
        return Range(low=self._bh_unit(self._p.low), high=self._bh_unit(self._p.high))

    def _units(self, correction: str) -> Range:
        """Return the bounds on a correction's unit."""
        return self._p if correction == "Bonferroni" else self._bh_units

    def with_no_absent_tests(self) -> Fit | None:
        """Return the correction that gives the column if the families are complete."""
        if not self.is_informative:
            return None
        for correction in CORRECTIONS:
            factor = self._spread(_factor(correction, self._sizes))
            unit = self._units(correction)
            if (unit.high * factor < self._reported.low).any():
                continue
            if not (np.minimum(unit.low * factor, 1) > self._reported.high).any():
                return Fit(correction)
        return Fit("BH without its running minimum") if self._is_unfinished_bh() else None

    def _is_unfinished_bh(self) -> bool:
        """Return whether the column is p m / rank, or its running maximum, as in spreadsheets."""
        if len(self._sizes) != 1 or np.count_nonzero(self._below_1) < _FEWEST_FOR_UNFINISHED:
            return False

        # Equal p-values may have had their ranks in any order.
        m = int(self._sizes[0])
        tie_starts = np.flatnonzero(np.diff(self._p.low, prepend=-1))
        tie_lengths = np.diff(tie_starts, append=m)
        least = np.minimum(self._p.low * m / (tie_starts + tie_lengths).repeat(tie_lengths), 1)
        most = self._p.high * m / (tie_starts + 1).repeat(tie_lengths)

        running = np.maximum.accumulate(least), np.maximum.accumulate(most)
        return any(
            not ((high < self._reported.low) | (low > self._reported.high)).any()
            for low, high in [(least, most), running]
        )

    def with_n(self, n_tests: Ints) -> Fit | None:
        """Return the correction that gives the column with so many tests in each family."""
        if not self.is_informative:
            return None
        for correction in CORRECTIONS:
            factor = _factor(correction, n_tests[self._is_filled])
            for binding in self._binding_values(correction):
                low, high = self._factors(correction, binding)
                if ((low <= factor) & (factor <= high)).all():
                    return Fit(correction, n_tests)
        return None

    def with_one_unknown_n(self) -> Fit | None:
        """Return the correction and the n, the same for every family, that give the column."""
        if self._count_distinct(self._telling) < 2:  # One value fits some n, whatever it is.
            return None
        least_n = int(max(self._sizes.max(), self._sizes.min() + 1))  # Some row must be absent.
        for correction in CORRECTIONS:
            for binding in self._binding_values(correction):
                lows, highs = self._factors(correction, binding)
                if lows.max() > highs.min():
                    continue
                low = _most_tests(correction, np.nextafter(lows.max(), 0)) + 1
                high = _most_tests(correction, highs.min())
                if max(low, least_n) <= high <= min(low * (1 + _VAGUEST_N) + 1, MAX_TESTS - 1):
                    n = self._exact_n(correction, binding, np.zeros(1, np.int64))[0]
                    # Where the digits leave room, the larger n is the safer one.
                    chosen = int(n) if max(low, least_n) <= n <= high else high
                    return Fit(correction, np.full(len(self._is_filled), chosen))
                break
        return None

    def with_unknown_n_per_family(self) -> Fit | None:
        """Return the correction and each family's n that give the column."""
        for correction in ("BH", "Bonferroni"):
            for binding in self._binding_values(correction):
                # Each family's first value only fixes its n. Some further value has to agree.
                if self._count_distinct(binding & self._telling) <= len(self._sizes):
                    continue
                lows, highs = self._factors(correction, binding)
                low = np.maximum(np.ceil(lows), self._sizes)
                high = np.floor(np.minimum(highs, MAX_TESTS))
                if (low > high).any():
                    continue
                exact = self._exact_n(correction, binding, self._starts)
                is_exact = (low <= exact) & (exact <= high)
                room = np.where(is_exact, _VAGUEST_EXACT_N, _VAGUEST_N)
                if (high <= np.ceil(lows) * (1 + room) + 1).all():
                    n_tests = np.zeros(len(self._is_filled), np.int64)
                    n_tests[self._is_filled] = np.where(is_exact, exact, high)
                    return Fit(correction, n_tests)
        return None

    def _count_distinct(self, chosen: Mask) -> int:
        """Return how many distinct reported values the ``chosen`` rows have, family by family."""
        is_new = np.diff(self._reported.high, prepend=-1) != 0
        is_new[self._starts] = True
        return int(np.count_nonzero(is_new & chosen))

    def _binding_values(self, correction: str) -> list[Mask]:
        """Return the sets of values that may be taken to limit n from above, the fullest first.

        In a table of top hits, a family's largest values by BH or BY may come from a row that is
        not there. So they may be set aside, if enough others are left.
        """
        if correction == "Bonferroni" or self._below_ceiling is None:
            return [self._below_1]
        return [self._below_1, self._below_ceiling]

    @cached_property
    def _below_ceiling(self) -> Mask | None:
        """Which values are below their family's largest, or None if too few are."""
        high = self._reported.high
        below: Mask = high < np.fmax.reduceat(high, self._starts).repeat(self._sizes)
        n_distinct = len(np.unique(high[below][:_ENOUGH_TO_COUNT]))
        return below if n_distinct >= _FEWEST_BELOW_CEILING else None

    def _factors(self, correction: str, binding: Mask) -> Range:
        """Return the least and the greatest factor that each family's values allow."""
        unit = self._units(correction)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            at_least = np.nan_to_num(self._reported.low / unit.high, nan=0.0)
            at_most = np.where(binding, self._reported.high / unit.low, np.inf)
        return Range(
            low=np.maximum.reduceat(at_least, self._starts),
            high=np.minimum.reduceat(at_most, self._starts),
        )

    def _exact_n(self, correction: str, binding: Mask, starts: Ints) -> Floats:
        """Return the n that gives the values exactly as written, or NaN, for each stretch."""
        raw, reported, order = self._at_face_value
        unit = raw.scale.to_p(raw.values[order])
        if correction != "Bonferroni":
            unit = self._bh_unit(unit)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            ratios = reported.scale.to_p(reported.values[order]) / unit
            ratios[~(binding & self._telling)] = np.nan
            least = np.fmin.reduceat(ratios, starts)
            most = np.fmax.reduceat(ratios, starts)
            n = np.rint(most)
            is_exact = (np.abs(least - n) < 1e-9 * n) & (np.abs(most - n) < 1e-9 * n)
        return np.where(is_exact & (correction != "BY"), n, np.nan)
