"""Find the few p-values that matter among more than fit in memory.

One pass counts the values by size. The counts give a cut-off that is safe and close to tight,
and a second pass gathers what lies below it.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Ints
from closedbh._base.checks import total_tests
from closedbh._base.scales import Scale
from closedbh._procedures.base import Procedure

_SHIFT = 48  # of a float's bits, leaving 16 bins per factor of two
_BYTES_PER_CANDIDATE = 200


def _bins(p: Floats) -> Ints:
    return np.abs(p).view(np.int64) >> _SHIFT


_BIN_COUNT = int(_bins(np.ones(1))[0]) + 1


class Histogram(NamedTuple):
    """Only the bins that are not empty, to keep it small on its way between machines."""

    bins: Ints
    counts: Ints

    @classmethod
    def of(cls, values: Floats, scale: Scale) -> "Histogram":
        counts = np.bincount(_bins(scale.to_p(values)))
        return cls._sparse(counts[:_BIN_COUNT])  # NaN lies beyond

    @classmethod
    def of_each(cls, values: Floats, scale: Scale, codes: Ints) -> dict[int, "Histogram"]:
        """For each code that has a value."""
        present = ~np.isnan(values)
        keys = codes[present] * _BIN_COUNT + _bins(scale.to_p(values[present]))
        keys, counts = np.unique(keys, return_counts=True)
        found, starts = np.unique(keys // _BIN_COUNT, return_index=True)
        parts = map(cls, np.split(keys % _BIN_COUNT, starts[1:]), np.split(counts, starts[1:]))
        return dict(zip(found.tolist(), parts, strict=False))

    @classmethod
    def total(cls, parts: Iterable["Histogram"]) -> "Histogram":
        if isinstance(parts, list) and len(parts) == 1:
            return cls(*parts[0])
        counts = np.zeros(_BIN_COUNT, np.int64)
        for part in parts:
            counts[part.bins] += part.counts
        return cls._sparse(counts)

    @classmethod
    def _sparse(cls, counts: Ints) -> "Histogram":
        bins = np.flatnonzero(counts)
        return cls(bins, counts[bins])

    def at_most(self, p: float) -> int:
        """An upper bound on how many values are at most ``p``."""
        return int(self.counts[self.bins <= _bins(np.array([p]))[0]].sum())

    def largest(self) -> float:
        """The lower edge of the last bin that is not empty."""
        return float(np.int64(self.bins.max(initial=0) << _SHIFT).view(np.float64))

    def same_as(self, other: "Histogram") -> bool:
        return np.array_equal(self.bins, other.bins) and np.array_equal(self.counts, other.counts)


def check_partitionable(procedure: Procedure) -> None:
    if procedure.takes_evalues or procedure.cutoff(0, 2, 1e-9) >= 1:
        raise ValueError(
            f"{procedure.title} needs every value in memory, so it cannot work on partitions"
        )


def plan(histogram: Histogram, procedure: Procedure, n: object, alpha: float) -> tuple[int, float]:
    """The number of tests, and a p-value above which none affects the decision."""
    m = most = total_tests(n, histogram.at_most(1.0))
    if m == 0:
        return 0, 0.0
    # No more can be rejected than lie within the cut-off, which in turn lowers the cut-off.
    while (cutoff := procedure.cutoff(most, m, alpha)) < 1 and histogram.at_most(cutoff) < most:
        most = histogram.at_most(cutoff)
    return m, cutoff


def check_fits(needed: int, cutoff: float) -> None:
    if needed > (limit := _candidate_limit()):
        raise MemoryError(
            f"up to {needed:,} p-values are at most {cutoff:.3g} and must be held at once, but "
            f"the limit is {limit:,}; use a smaller alpha or a machine with more memory, or set "
            "CLOSEDBH_MAX_CANDIDATES"
        )


def _candidate_limit() -> int:
    if setting := os.environ.get("CLOSEDBH_MAX_CANDIDATES"):
        if not setting.isdecimal():
            raise ValueError(f"CLOSEDBH_MAX_CANDIDATES must be a whole number; got {setting!r}")
        return int(setting)
    memory = 8 << 30  # where the system does not say
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # a container's own limit
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory // _BYTES_PER_CANDIDATE
