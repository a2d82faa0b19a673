"""Decide at one alpha, from the values that can matter and the number of tests."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closedbh._engine.logarithms import adjust_neglog10, to_p
from closedbh._inputs.checks import NEGLOG10, E, P, Scale
from closedbh._inputs.containers import is_missing
from closedbh._procedures import named
from closedbh._procedures.base import Batch, Procedure
from closedbh._system.arrays import Floats, Ints, Mask


class Decision(NamedTuple):
    """Values better than ``boundary`` are rejected, and ``ties`` of those equal to it."""

    count: int  # type: ignore[assignment]
    baseline_count: int
    boundary: float
    ties: int
    split_tie: bool
    with_padding: int  # the count, including any of the tests that `n` added


def within(values: Floats, cutoff: float, scale: Scale) -> Mask:
    """Which values may be at or below the p-value ``cutoff``. Missing ones are not."""
    if scale is P:
        return values <= cutoff
    return values >= (0.0 if scale is E else -math.log10(max(cutoff, 5e-324)) * (1 - 1e-12))


def candidates(procedure: Procedure, values: Floats, m: int, alpha: float, scale: Scale) -> Floats:
    """The values that can matter, best first."""
    if m == 0:
        return np.empty(0)
    ordered = values.compress(within(values, procedure.cutoff(m, m, alpha), scale))
    ordered.sort()
    if scale.larger_is_better:
        return ordered[::-1]
    # No more can be rejected than lie within the cut-off, which in turn lowers the cut-off.
    size, most = len(ordered), m
    while size < 0.99 * most and procedure.cutoff(most, m, alpha) < 1:
        most = size
        size = int(np.searchsorted(ordered, procedure.cutoff(most, m, alpha), side="right"))
    return ordered[:size]


def _count(
    procedure: Procedure, ordered: Floats, m: int, alpha: float, scale: Scale, threads: int
) -> int:
    if len(ordered) == 0:
        return 0
    if scale is not NEGLOG10:
        return procedure.count(ordered, m, alpha, threads)
    if not procedure.has_adjusted:
        return procedure.count(to_p(ordered), m, alpha, threads)
    # Comparing logarithms keeps the agreement with `adjust` exact on this scale too.
    levels = ordered.copy()
    adjust_neglog10(procedure, Batch.of_one(levels, m), threads)
    return int(np.count_nonzero(levels >= -np.log10(alpha)))


def decide(
    procedure: Procedure, ordered: Floats, m: int, alpha: float, scale: Scale, threads: int
) -> Decision:
    """``ordered`` is what `candidates` returns."""
    total = baseline = _count(procedure, ordered, m, alpha, scale, threads)
    if procedure.baseline != procedure.name:
        baseline = _count(named(procedure.baseline), ordered, m, alpha, scale, threads)
    count, baseline = min(total, len(ordered)), min(baseline, len(ordered))
    if count == 0:
        return Decision(0, baseline, math.nan, 0, False, total)
    boundary = float(ordered[count - 1])
    ties = int(np.count_nonzero(ordered[:count] == boundary))
    split = count < len(ordered) and bool(ordered[count] == boundary)
    return Decision(count, baseline, boundary, ties, split, total)


def at_least_as_good(values: Floats, boundary: float, scale: Scale) -> Mask:
    return values >= boundary if scale.larger_is_better else values <= boundary


def tie_order(keys: NDArray[Any]) -> Ints:
    """Positions by ascending key, with missing keys last and equal keys in their own order."""
    if keys.dtype.kind != "O":
        return np.argsort(keys, kind="stable")
    missing = np.array([is_missing(key) for key in keys], np.bool_)
    present = np.flatnonzero(~missing)
    try:
        order = present[np.argsort(keys[present], kind="stable")]
    except TypeError as error:
        raise ValueError(f"tiebreak mixes keys that cannot be ordered: {error}") from None
    return np.concatenate([order, np.flatnonzero(missing)])
