"""Test whether a classical correction of some p-values, in some families, gives an adjusted column.

Each correction multiplies a *unit* by a factor that depends on the number of tests n, and clips
the result at 1. Bonferroni's unit is the p-value, and BH's is the least p / rank from there on.
Both have the factor n, and BY has BH's unit with the factor n (1 + 1/2 + ... + 1/n). Sidak's
formula is Bonferroni's for -ln(1 - p).

The p-values are known only to their digits. But each correction rises with every p-value, so the
ends of their ranges bound its result.
"""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.checks import MAX_TESTS
from closedbh._core.base.scales import P
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.engine.families import Families
from closedbh._core.engine.sorting import Sorting, sort
from closedbh._core.procedures import named
from closedbh._core.procedures.step_up import harmonic
from closedbh._tables.audit.digits import Range, RoundedColumn

CORRECTIONS = ("BH", "Bonferroni", "BY", "Sidak")  # If several fit, the earlier one is taken.

WITH_GAPS = "BH (by its strongest rows)"  # Rows are missing among the others.
_VAGUEST_N = 0.02  # An n that the digits leave more open than this share of itself is not known.
_VAGUEST_EXACT_N = 0.1  # There may be more room if one n gives the values exactly as written.
_FEWEST_VALUES = 3  # So many must agree, if others are set aside or the formula is an odd one.
_STRONGEST = 50  # So many of a family's strongest values are searched for its n.
_SHARE_AGREEING = 0.7  # This share of them must agree. The others' last rows may be absent.
_DIGITS_OF_STRONGEST = 8  # They must agree to so many digits in all, since many n are tried.
_ENOUGH_VALUES = 10_000  # Evidence is counted among no more values than this.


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


def _most_tests(correction: str, factors: Floats) -> Floats:
    """Return the largest number of tests whose factor is at most each of ``factors``."""
    if correction != "BY":
        return np.floor(np.minimum(factors, MAX_TESTS))
    every_n = range(1, MAX_TESTS + 1)
    most = [bisect_left(every_n, factor, key=lambda n: n * harmonic(n)) for factor in factors]
    return np.array(most, np.float64)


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
        self._as_written = raw, reported, order
        self._is_filled = families.n_values > 0
        self._sizes = families.n_values[self._is_filled]
        self._starts = self._sizes.cumsum() - self._sizes
        self._p = raw.range(order)
        self._reported = low, high = reported.range(order)

        # Only a value that is clearly between 0 and 1 could have contradicted an explanation.
        self._telling: Mask = (low > 0) & (high < 1)
        self.is_informative = bool(self._telling.any())

        # A tool may leave its weakest values out. It would not leave out one among the others.
        is_missing = np.isnan(low)
        if self.is_informative and is_missing.any():
            largest = np.nan_to_num(np.fmax.reduceat(low, self._starts), nan=np.nanmax(low))
            low[is_missing] = largest.repeat(self._sizes)[is_missing]
            high[is_missing] = 1.0

    @cached_property
    def _first_of_each_value(self) -> Ints:
        """The places of the distinct telling values, family by family."""
        is_new = np.diff(self._reported.high, prepend=-1) != 0
        is_new[self._starts] = True
        return np.flatnonzero(is_new & self._telling)

    def digits(self) -> float:
        """Return how many digits agree in a fit. A guess would match each one time in ten."""
        places = self._first_of_each_value[:_ENOUGH_VALUES]
        with np.errstate(divide="ignore", invalid="ignore"):
            doubt = sum(1 - low[places] / high[places] for low, high in (self._p, self._reported))
            return float(np.nansum(-np.log10(np.clip(doubt, 1e-15, 1))))

    def _bh_unit(self, p: Floats) -> Floats:
        """Return BH's unit. Cells with few digits can change places, so this sorts again."""
        n_families = len(self._sizes)
        codes = None if n_families == 1 else np.arange(n_families).repeat(self._sizes)
        families = Families(p, P, n_families=n_families, codes=codes)
        bh = adjusted(named("bh"), families, cap=False, threads=1)
        return bh / self._sizes.repeat(self._sizes)

    @cached_property
    def _bh_units(self) -> Range:
        """The bounds on BH's unit."""
        return Range(low=self._bh_unit(self._p.low), high=self._bh_unit(self._p.high))

    def _factors(self, correction: str, binding: Mask | None = None) -> Range:
        """Return the least and the greatest factor that each family's values allow.

        Only the ``binding`` values limit it from above. By default those are all below 1.
        """
        unit = self._bh_units if correction in ("BH", "BY") else self._p
        reported = self._reported
        binding = reported.high < 1 if binding is None else binding
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            if correction == "Sidak":  # Tools work out 1 - p, which loses p's last digits.
                unit = Range((-np.log1p(-unit.low) - 2e-16).clip(0), -np.log1p(-unit.high) + 2e-16)
                reported = Range(-np.log1p(-reported.low), -np.log1p(-reported.high))
            at_least = np.nan_to_num(reported.low / unit.high, nan=0.0)
            at_most = np.where(binding, reported.high / unit.low, np.inf)
        return Range(
            low=np.maximum.reduceat(at_least, self._starts),
            high=np.minimum.reduceat(at_most, self._starts),
        )

    def _bindings(self, correction: str) -> list[Mask]:
        """Return the sets of values that may be taken to limit n from above, the fullest first.

        In a table of top hits, a family's largest values by BH or BY may come from a row that is
        not there. So they may be set aside, if enough others are left.
        """
        high = self._reported.high
        if correction not in ("BH", "BY"):
            return [high < 1]
        below = high < np.maximum.reduceat(high, self._starts).repeat(self._sizes)
        has_enough = np.count_nonzero(below[self._first_of_each_value]) >= _FEWEST_VALUES
        return [high < 1, below] if has_enough else [high < 1]

    def with_known_n(self, n_tests: Ints | None = None) -> Fit | None:
        """Return the correction that gives the column with ``n_tests``, or with no absent tests."""
        if not self.is_informative:
            return None
        totals = self._sizes if n_tests is None else n_tests[self._is_filled]
        for correction in CORRECTIONS:
            factor = _factor(correction, totals)

            # If no test is absent, no value can come from an absent row, so none is set aside.
            bindings = [None] if n_tests is None else self._bindings(correction)
            for binding in bindings:
                low, high = self._factors(correction, binding)
                if ((low <= factor) & (factor <= high)).all():
                    return Fit(correction, n_tests)
        is_unfinished = n_tests is None and self._is_unfinished_bh()
        return Fit("BH without its running minimum") if is_unfinished else None

    def _is_unfinished_bh(self) -> bool:
        """Return whether the column is p m / rank, or its running maximum, as in spreadsheets."""
        if len(self._sizes) != 1 or np.count_nonzero(self._telling) < _FEWEST_VALUES:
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

    def with_unknown_n(self, *, is_shared: bool) -> Fit | None:
        """Return the correction and the n that give the column: one for all, or one per family."""
        starts = self._starts[:1] if is_shared else self._starts
        sizes = self._sizes.max(keepdims=True) if is_shared else self._sizes
        corrections = CORRECTIONS if is_shared else ("BH", "Bonferroni", "Sidak")
        for correction in corrections:
            for binding in self._bindings(correction):
                # One value only fixes an n. Some further value has to agree.
                if np.count_nonzero(binding[self._first_of_each_value]) <= len(starts):
                    continue
                lows, highs = self._factors(correction, binding)
                if is_shared:
                    lows, highs = lows.max(keepdims=True), highs.min(keepdims=True)
                if (lows > highs).any():
                    continue

                low = _most_tests(correction, np.nextafter(lows, 0)) + 1
                high = _most_tests(correction, highs)
                exact = self._exact_n(correction, binding, starts)
                is_exact = (np.maximum(low, sizes) <= exact) & (exact <= high)
                room = np.where(is_exact, _VAGUEST_EXACT_N, _VAGUEST_N)
                if ((np.maximum(low, sizes) <= high) & (high <= low * (1 + room) + 1)).all():
                    # Where the digits leave room, the larger n is the safer one.
                    return self._with_absent_tests(correction, np.where(is_exact, exact, high))
        return None

    def _with_absent_tests(self, correction: str, totals: Floats) -> Fit | None:
        """Return a fit with these numbers of tests, if they leave any test absent."""
        if not (totals > self._sizes).any() or (totals >= MAX_TESTS).any():
            return None
        n_tests = np.full(len(self._is_filled), totals.max(), np.int64)
        n_tests[self._is_filled] = totals
        return Fit(correction, n_tests)

    def _exact_n(self, correction: str, binding: Mask, starts: Ints) -> Floats:
        """Return the n that gives the values exactly as written, or NaN, for each stretch."""
        raw, reported, order = self._as_written
        unit = raw.scale.to_p(raw.values[order])
        if correction == "BH":
            unit = self._bh_unit(unit)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            ratios = reported.scale.to_p(reported.values[order]) / unit
            ratios[~(binding & self._telling)] = np.nan
            least = np.fmin.reduceat(ratios, starts)
            most = np.fmax.reduceat(ratios, starts)
            n = np.rint(most)
            is_exact = (np.abs(least - n) < 1e-9 * n) & (np.abs(most - n) < 1e-9 * n)
        return np.where(is_exact & (correction in ("BH", "Bonferroni")), n, np.nan)

    def with_gaps(self) -> Fit | None:
        """Return the n of BH if rows are missing among the others, as after a filter."""
        if not self.is_informative:
            return None
        bounds = zip(self._starts.tolist(), self._sizes.tolist(), strict=True)
        totals = np.array([self._n_of_strongest(start, size) for start, size in bounds])
        known = np.unique(totals[totals > 0])
        if len(known) == 1:
            totals[:] = known[0]

        # Missing rows only lower the adjusted values, so none may need a larger n.
        if (totals < np.maximum(self._factors("BH").low, self._sizes)).any():
            return None
        return self._with_absent_tests(WITH_GAPS, totals)

    def _n_of_strongest(self, start: int, size: int) -> float:
        """Return the n that one family's strongest rows show, or 0.

        The last row with each adjusted value q has q = n p / k, if it is there, where k is its rank
        among all the tests. So n p / q is a whole number, and no lower than its rank in the table.
        """
        family = slice(start, start + min(size, _ENOUGH_VALUES))
        is_last = np.diff(self._reported.high[family], append=2) != 0
        places = np.flatnonzero(is_last & self._telling[family] & (self._p.low[family] > 0))
        ranks = places[:_STRONGEST] + 1
        rows = start + ranks - 1
        low = self._p.low[rows] / self._reported.high[rows]
        high = self._p.high[rows] / self._reported.low[rows]

        # Each row suggests the n at which no row above it is missing, or none since the last one.
        share = (low + high) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            guesses = np.append(ranks / share, np.diff(ranks) / np.diff(share))
        guesses = np.unique(np.rint(guesses[(guesses >= size) & (guesses < MAX_TESTS)]))[:, None]

        # A row agrees by chance as often as its range of n p / q is wide.
        whole = np.floor(guesses * high)
        width = guesses * (high - low)
        is_sharp = width < 0.5
        agrees = is_sharp & (whole >= guesses * low) & (whole >= ranks)
        digits = np.where(agrees, -np.log10(width), 0)
        is_proved = agrees.sum(axis=1) >= np.maximum(
            _FEWEST_VALUES, _SHARE_AGREEING * is_sharp.sum(axis=1)
        )
        is_proved &= digits.sum(axis=1) - digits.max(axis=1, initial=0) >= _DIGITS_OF_STRONGEST

        # Any multiple of the true n gives whole numbers too, but those then share a factor.
        is_proved &= np.gcd.reduce(np.where(agrees, whole, 0).astype(np.int64), axis=1) == 1
        if not is_proved.any():
            return 0.0
        return float(guesses[np.argmax(digits.sum(axis=1) * is_proved), 0])
