"""Whether a classical correction of some p-values, in some families, gives an adjusted column."""

import math
from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Mask
from closedbh._base.checks import MAX_TESTS
from closedbh._base.scales import P, Scale
from closedbh._base.threads import chunk_bounds
from closedbh._engine.adjusting import adjusted
from closedbh._engine.families import Families
from closedbh._engine.sorting import Sorting, sort
from closedbh._procedures import named
from closedbh._procedures.step_up import harmonic
from closedbh._tables.audit.digits import Precision, Range

_BLOCK = 2**15  # rows whose temporary arrays stay in the processor's cache
_VAGUEST = 0.02  # an n that the digits leave more open than this share of itself is not known


class Written:
    """A column of p-values on some scale, known only to its digits."""

    def __init__(self, column: int, values: Floats, scale: Scale) -> None:
        self.column, self.values, self.scale = column, values, scale

    @cached_property
    def precision(self) -> Precision:
        return Precision(self.values, self.scale)

    def range(self, rows: np.ndarray) -> Range:
        found = Range(np.empty(len(rows)), np.empty(len(rows)))
        for start, stop in chunk_bounds(0, len(rows), _BLOCK):
            some = self.precision.range(self.values[rows[start:stop]])
            found.low[start:stop], found.high[start:stop] = some
        return found


class Fit(NamedTuple):
    correction: str
    n: int | None = None


class Trial:
    """One way to form families from ``raw``, set against ``own``.

    Each correction rises with every p-value, so the ends of their ranges bound its result.
    """

    def __init__(
        self, raw: Written, own: Written, families: Families, sorting: Sorting | None = None
    ) -> None:
        order, self._counts = (sorting or sort(families)).order, families.n_values
        self._p, self._own = raw.range(order), own.range(order)
        self._shown: Mask = ~np.isnan(self._own.low)
        low, high = (self._bh(p) for p in self._p)
        # Both per test: a correction is these times a factor, and at most 1.
        self._units = {
            "BH": Range(self._per_test(low), self._per_test(high)),
            "Bonferroni": self._p,
        }

    def _bh(self, p: Floats) -> Floats:
        """Cells with fewer digits than their neighbours can change places within their ranges."""
        count = len(self._counts)
        codes = None if count == 1 else np.arange(count).repeat(self._counts)
        return adjusted(
            named("bh"), Families(p, P, n_families=count, codes=codes), cap=False, threads=1
        )

    def _spread(self, per_family: np.ndarray) -> np.ndarray:
        return per_family if len(per_family) == 1 else per_family.repeat(self._counts)

    def _per_test(self, levels: Floats) -> Floats:
        levels /= self._spread(self._counts)
        return levels

    def as_it_is(self, n: int | None) -> Fit | None:
        """The correction that gives the column, with the families' own sizes or with ``n``."""
        if n is not None:
            found = (name for name, (low, high) in self._totals().items() if low <= n <= high)
            return next((Fit(name, n) for name in found), None)
        return self._with_own_sizes

    @cached_property
    def _with_own_sizes(self) -> Fit | None:
        sizes, which = np.unique(self._counts, return_inverse=True)
        by = np.array([m * harmonic(max(m, 1)) for m in sizes.tolist()])[which]
        for name, factor in [("BH", sizes[which]), ("Bonferroni", sizes[which]), ("BY", by)]:
            low, high = self._units.get(name, self._units["BH"])
            factor = self._spread(factor)
            too_low = (high * factor < self._own.low).any()
            if not too_low and not (np.minimum(low * factor, 1) > self._own.high).any():
                return Fit(name) if self._shown.any() else None
        return Fit("BH without its running minimum") if self._is_unfinished_bh() else None

    def _is_unfinished_bh(self) -> bool:
        """Spreadsheets and some tools stop at p m / rank, or take its running maximum."""
        (low, high), own, m = self._p, self._own, len(self._shown)
        if len(self._counts) != 1 or np.count_nonzero(own.high < 1) < 3:
            return False
        # Equal p-values may have had their ranks in any order.
        starts = np.flatnonzero(np.diff(low, prepend=-1))
        lengths = np.diff(starts, append=m)
        least = np.minimum(low * m / (starts + lengths).repeat(lengths), 1)
        most = high * m / (starts + 1).repeat(lengths)
        return any(
            not ((above < own.low) | (below > own.high)).any()
            for below, above in [(least, most), map(np.maximum.accumulate, (least, most))]
        )

    def with_more_tests(self) -> Fit | None:
        """The correction and the n, the same for every family, that give the column."""
        if len(np.unique(self._own.high[self._own.high < 1][:100_000])) < 2:
            return None
        sizes = self._counts[self._counts > 0]
        least = int(max(sizes.max(), sizes.min() + 1))  # some family must lack a row
        for name, (low, high) in self._totals().items():
            if max(low, least) <= high <= min(low * (1 + _VAGUEST) + 1, MAX_TESTS - 1):
                return Fit(name, high)  # where the digits leave room, the larger is the safer
        return None

    def _totals(self) -> dict[str, tuple[int, int]]:
        """For each correction, the least and the most n that would give the column."""
        totals = {}
        for name in ("BH", "Bonferroni", "BY"):
            low, high = self._factors(name == "Bonferroni", self._own.high < 1)
            if low > high and name != "Bonferroni":
                low, high = self._factors(False, self._below_ceiling)
            if name == "BY":
                sizes = range(1, MAX_TESTS + 1)
                low, high = (
                    bisect_left(sizes, f, key=lambda n: n * harmonic(n)) for f in (low, high)
                )
                low += 1
            totals[name] = math.ceil(min(low, 1e18)), math.floor(min(high, MAX_TESTS))
        return totals

    def _factors(self, bonferroni: bool, telling: Mask) -> tuple[float, float]:
        unit = self._units["Bonferroni" if bonferroni else "BH"]
        with np.errstate(divide="ignore", over="ignore"):
            low = np.fmax.reduce(self._own.low / unit.high, initial=0)
            return float(low), float(
                (self._own.high[telling] / unit.low[telling]).min(initial=np.inf)
            )

    @cached_property
    def _below_ceiling(self) -> Mask:
        """In a table of top hits, the last adjusted values may come from a row that is not there.
        Leaving those out needs enough others."""
        own, counts = self._own.high, self._counts[self._counts > 0]
        tops = np.fmax.reduceat(own, counts.cumsum() - counts) if len(own) else own
        below: Mask = own < tops.repeat(counts)
        return below if len(np.unique(own[below][:100_000])) >= 3 else own < 1
