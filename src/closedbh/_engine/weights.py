"""Weights, by letting a test count as several. ``docs/weights.md`` has the proof."""

import numpy as np

from closedbh._base.arrays import Floats, Ints
from closedbh._base.checks import MAX_TESTS
from closedbh._base.scales import Scale
from closedbh._engine.order import group_order
from closedbh._procedures.rounding import SHRINK, SHRINK_INEXACT


def first_invalid(weights: Floats, values: Floats) -> tuple[int, str] | None:
    """The first weight beside a p-value that cannot be used, and what is wrong with it."""
    bad = ~((weights >= 0) & (weights < np.inf)) & ~np.isnan(values)
    if not bad.any():
        return None
    first = int(bad.argmax())
    found = "missing" if np.isnan(weights[first]) else repr(float(weights[first]))
    return first, f"is {found}, but each p-value needs a finite weight of at least 0"


def weigh(
    values: Floats, weights: Floats, family: Ints, count: int, scale: Scale
) -> tuple[Floats, Floats, Ints]:
    """``p / u`` and ``p / w`` for each value, and ``n`` for each family.

    ``w`` is the weight scaled to a mean of 1, ``n = ceil(m / least w)`` and ``u = w n / m``.
    A test of weight 0 is dropped: its ``p / u`` is NaN, and its ``p / w`` is 1.
    """
    kept = np.flatnonzero((weights > 0) & ~np.isnan(values))
    kept = kept[group_order(family[kept], count)]
    sizes = np.bincount(family[kept], minlength=count)
    m = sizes[sizes > 0]
    starts, given = np.cumsum(m) - m, weights[kept]
    with np.errstate(over="ignore"):
        relative = given / np.minimum.reduceat(given, starts).repeat(m)  # 1 if all are equal
        sums = np.add.reduceat(relative, starts)  # m / least w
    if (sums > MAX_TESTS).any():
        raise ValueError(
            f"the smallest weight is under {1 / MAX_TESTS:.0e} of its family's sum; set such "
            "weights to 0"
        )
    n = np.ceil(sums * SHRINK_INEXACT)  # a sum that is whole but for rounding stays whole
    shares, caps = np.full(len(values), np.nan), np.where(np.isnan(values), np.nan, scale.blank)
    shares[kept] = _divide(values[kept], np.maximum(relative * (n / sums).repeat(m), 1.0), scale)
    caps[kept] = _divide(values[kept], relative * (m / sums).repeat(m), scale)
    sizes[sizes > 0] = n
    return shares, caps, sizes


def _divide(values: Floats, weights: Floats, scale: Scale) -> Floats:
    if scale.is_log:
        shift: Floats = scale.from_p(weights)
        return np.clip(values - shift, scale.least, scale.most)
    # Scaling and dividing round too, so they get an allowance of their own.
    return np.where(weights == 1, values, np.minimum(values / weights * SHRINK, 1.0))
