"""Find the few p-values that matter among more than fit in memory.

One pass counts the values by size. The counts give a cut-off that is safe and close to tight,
and a second pass gathers what lies below it.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.checks import total_tests
from closedbh._core.base.errors import OptionError
from closedbh._core.base.scales import Scale
from closedbh._core.procedures.base import Procedure

_SHIFT = 48  # Dropping so many of a float's bits leaves 16 bins per factor of two.
_BYTES_PER_CANDIDATE = 200
_ASSUMED_MEMORY = 8 << 30  # bytes, where the system does not say


def _bins(p: Floats) -> Ints:
    """Return the bin of each p-value."""
    return np.abs(p).view(np.int64) >> _SHIFT


_N_BINS = int(_bins(np.ones(1))[0]) + 1


class Histogram(NamedTuple):
    """Counts of p-values by size.

    It holds only the bins that are not empty, to stay small on its way between machines. The tests
    outside a focus have bins of their own, which follow the others.
    """

    bins: Ints
    counts: Ints

    @classmethod
    def of(cls, values: Floats, scale: Scale, focus: Mask | None = None) -> "Histogram":
        """Count one family's values."""
        if focus is None:
            counts = np.bincount(_bins(scale.to_p(values)))
            return cls._sparse(counts[:_N_BINS])  # NaN lies beyond.
        return cls._sparse(np.bincount(_bins_of_tests(values, scale, focus)))

    @classmethod
    def of_each(
        cls, values: Floats, scale: Scale, codes: Ints, focus: Mask | None = None
    ) -> dict[int, "Histogram"]:
        """Count the values of each family that has any."""
        keys = codes[~np.isnan(values)] * (2 * _N_BINS) + _bins_of_tests(values, scale, focus)
        keys, counts = np.unique(keys, return_counts=True)
        key_codes, bins = np.divmod(keys, 2 * _N_BINS)
        present_codes, starts = np.unique(key_codes, return_index=True)
        histograms = map(cls, np.split(bins, starts[1:]), np.split(counts, starts[1:]))
        return dict(zip(present_codes.tolist(), histograms, strict=False))

    @classmethod
    def total(cls, histograms: Sequence["Histogram"]) -> "Histogram":
        """Add histograms up."""
        if len(histograms) == 1:
            return cls(*histograms[0])
        counts = np.zeros(2 * _N_BINS, np.int64)
        for histogram in histograms:
            counts[histogram.bins] += histogram.counts
        return cls._sparse(counts)

    @classmethod
    def _sparse(cls, counts: Ints) -> "Histogram":
        """Return the histogram that has these counts for all bins."""
        bins = np.flatnonzero(counts)
        return cls(bins=bins, counts=counts[bins])

    @property
    def n_values(self) -> int:
        """How many values were counted, inside the focus or outside."""
        return int(self.counts.sum())

    @property
    def n_outside(self) -> int:
        """How many of them lie outside the focus."""
        return int(self.counts[self.bins >= _N_BINS].sum())

    def at_most(self, p: float) -> int:
        """Return an upper bound on how many values inside the focus are at most ``p``."""
        return int(self.counts[self.bins <= _bins(np.array([p]))[0]].sum())

    def largest(self) -> float:
        """Return the lower edge of the bin of the largest p-value."""
        last_bin = (self.bins % _N_BINS).max(initial=0)
        return float(np.int64(last_bin << _SHIFT).view(np.float64))

    def same_as(self, other: "Histogram") -> bool:
        """Return whether two passes counted the same."""
        return np.array_equal(self.bins, other.bins) and np.array_equal(self.counts, other.counts)


def _bins_of_tests(values: Floats, scale: Scale, focus: Mask | None) -> Ints:
    """Return the bin of each value that is not NaN."""
    tested = ~np.isnan(values)
    bins = _bins(scale.to_p(values[tested]))
    if focus is not None:
        bins[~focus[tested]] += _N_BINS
    return bins


class Plan(NamedTuple):
    """What a histogram says about one family."""

    n_tests: int
    cutoff: float  # No p-value above it affects the decision.


def plan(histogram: Histogram, procedure: Procedure, n: object, alpha: float) -> Plan:
    """Return the number of tests, and which p-values the second pass has to gather."""
    m = total_tests(n, histogram.n_values)
    if m == 0:
        return Plan(n_tests=0, cutoff=0.0)

    # No more can be rejected than lie within the cut-off, which in turn lowers the cut-off.
    most = m
    cutoff = procedure.cutoff(most, m, alpha)
    while cutoff < 1 and histogram.at_most(cutoff) < most:
        most = histogram.at_most(cutoff)
        cutoff = procedure.cutoff(most, m, alpha)
    return Plan(n_tests=m, cutoff=cutoff)


def check_partitionable(procedure: Procedure) -> None:
    """Refuse a procedure that has no cut-off."""
    if procedure.takes_evalues or procedure.cutoff(0, 2, 1e-9) >= 1:
        raise ValueError(
            f"{procedure.title} needs every value in memory, so it cannot work on partitions"
        )


def check_fits(n_candidates: int, cutoff: float) -> None:
    """Refuse to gather more p-values than fit in memory."""
    limit = _candidate_limit()
    if n_candidates > limit:
        raise MemoryError(
            f"up to {n_candidates:,} p-values are at most {cutoff:.3g} and must be held at once, "
            f"but the limit is {limit:,}; use a smaller alpha or a machine with more memory, or "
            "set CLOSEDBH_MAX_CANDIDATES"
        )


def _candidate_limit() -> int:
    """Return how many p-values may be gathered."""
    setting = os.environ.get("CLOSEDBH_MAX_CANDIDATES")
    if setting:
        if not setting.isdecimal():
            raise OptionError(f"CLOSEDBH_MAX_CANDIDATES must be a whole number; got {setting!r}")
        return int(setting)

    memory = _ASSUMED_MEMORY
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # A container may have a limit of its own.
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory // _BYTES_PER_CANDIDATE
