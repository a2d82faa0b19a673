"""Weights, by letting a test count as several. ``docs/proofs/weights.md`` has the proof."""

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.checks import MAX_TESTS
from closedbh._core.base.scales import Scale
from closedbh._core.engine.order import group_order
from closedbh._core.procedures.rounding import SHRINK, SHRINK_INEXACT


def first_invalid(weights: Floats, tested: Mask) -> tuple[int, str] | None:
    """Return the position of the first test's weight that cannot be used, and its fault."""
    invalid = ~((weights >= 0) & (weights < np.inf)) & tested
    if not invalid.any():
        return None
    first = int(invalid.argmax())
    shown = "missing" if np.isnan(weights[first]) else repr(float(weights[first]))
    return first, f"is {shown}, but each p-value needs a finite weight of at least 0"


def weigh(
    values: Floats, weights: Floats, family: Ints, n_families: int, scale: Scale
) -> tuple[Floats, Ints]:
    """Return ``p / u`` for each value, and the number of tests ``n`` that each family counts as.

    ``w`` is the weight scaled to a mean of 1, ``n = ceil(m / least w)`` and ``u = w n / m``.
    A test of weight 0 is dropped, and gets NaN.
    """
    kept = np.flatnonzero((weights > 0) & ~np.isnan(values))
    kept = kept[group_order(family[kept], n_families)]
    n_kept = np.bincount(family[kept], minlength=n_families)
    m = n_kept[n_kept > 0]
    starts = np.cumsum(m) - m

    with np.errstate(over="ignore"):
        least = np.minimum.reduceat(weights[kept], starts)
        relative = weights[kept] / least.repeat(m)  # These are exactly 1 if all are equal.
        sums = np.add.reduceat(relative, starts)  # This is m / least w.
    if (sums > MAX_TESTS).any():
        raise ValueError(
            f"the smallest weight is under {1 / MAX_TESTS:.0e} of its family's sum; set such "
            "weights to 0"
        )

    n = np.ceil(sums * SHRINK_INEXACT)  # A sum that is whole but for rounding stays whole.
    u = np.maximum(relative * (n / sums).repeat(m), 1.0)
    divided = np.full(len(values), np.nan)
    divided[kept] = _divide(values[kept], u, scale)
    effective_m = np.zeros(n_families, np.int64)
    effective_m[n_kept > 0] = n
    return divided, effective_m


def _divide(values: Floats, divisors: Floats, scale: Scale) -> Floats:
    """Divide p-values on any scale."""
    if scale.is_log:
        shift: Floats = scale.from_p(divisors)
        return np.clip(values - shift, scale.least, scale.most)
    # Scaling and dividing round too, so they get an allowance of their own.
    return np.where(divisors == 1, values, np.minimum(values / divisors * SHRINK, 1.0))
