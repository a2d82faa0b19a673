"""The tests of a volcano plot, and the axis that their effects need."""

import math
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask

_OUTLYING = 5  # An effect this many times a typical one is an outlier,
_SQUEEZE = 1.8  # if it would also make the axis this many times longer.
_MARGIN = 0.06  # of the axis' length
_LARGEST_EXPONENT = 700  # Soon after this, exp() overflows.
MOST_TICKS = 7


class Points(NamedTuple):
    """The tests of one panel. Each array has an entry per test."""

    effect: Floats
    height: Floats  # It is minus log10 p, or log10 e.
    rejected: Mask
    gained: Mask
    focus: Mask | None
    effect_name: str
    null: float | None  # The effect that means none: 0, or 1 for a ratio, if it is known.
    has_sign: bool
    are_evalues: bool = False

    def only(self, positions: Ints) -> "Points":
        """Return some of the tests."""
        return self._replace(
            effect=self.effect[positions],
            height=self.height[positions],
            rejected=self.rejected[positions],
            gained=self.gained[positions],
            focus=None if self.focus is None else self.focus[positions],
        )

    @property
    def is_ratio(self) -> bool:
        """Whether the effects are ratios, which have a logarithmic axis."""
        return self.null == 1

    def directions(self) -> tuple[Mask, Mask]:
        """Return which discoveries are up, and which down. Without a sign, none is either."""
        if self.null is None or not self.has_sign:
            return np.zeros_like(self.rejected), np.zeros_like(self.rejected)
        return self.rejected & (self.effect > self.null), self.rejected & (self.effect < self.null)

    @property
    def drawn(self) -> Mask:
        """Which tests have a place in the plot, if only at its edge."""
        drawn: Mask = ~np.isnan(self.effect) & ~np.isnan(self.height)
        return drawn

    @property
    def ceiling(self) -> float:
        """The height of the p-values of 0, which have none of their own."""
        finite = self.drawn & np.isfinite(self.height)
        return 1.04 * max(float(np.max(self.height, where=finite, initial=0)), 1.0)

    def reach(self) -> tuple[float, float]:
        """Return the least and the greatest effect to show. Outliers are left beyond them."""
        with np.errstate(divide="ignore", invalid="ignore"):
            places = np.log(self.effect) if self.is_ratio else self.effect
        usable = self.drawn & np.isfinite(places)
        least, most = -1.0, 1.0
        if usable.any():
            sizes = np.abs(places[usable])
            of_discoveries = sizes[self.rejected[usable]]
            typical = float(np.quantile(sizes, 0.6))
            if len(of_discoveries):
                typical = max(typical, float(np.median(of_discoveries)))
            else:
                typical *= 2  # The effects of nulls alone have longer tails than that.
            is_usual = sizes <= _OUTLYING * typical
            if typical == 0 or sizes.max() < _SQUEEZE * sizes[is_usual].max():
                is_usual[:] = True
            usual = places[usable][is_usual]
            least, most = float(usual.min()), float(usual.max())
        if self.has_sign:
            most = max(-least, most)
            least = -most
        margin = _MARGIN * (most - least) or 1.0
        least, most = least - margin, most + margin
        if self.is_ratio:
            return math.exp(max(least, -_LARGEST_EXPONENT)), math.exp(min(most, _LARGEST_EXPONENT))
        return least, most

    def strongest(self, count: int) -> Ints:
        """Return the positions of the discoveries to label: half from each side, if it has any."""
        up, down = self.directions()
        sides = [
            np.flatnonzero(side & self.drawn) for side in (up, down, self.rejected & ~up & ~down)
        ]
        ranked = [s[np.lexsort([-np.abs(self.effect[s]), -self.height[s]])][:count] for s in sides]
        turns = np.concatenate([np.arange(len(side)) for side in ranked])
        chosen: Ints = np.concatenate(ranked)[turns.argsort(kind="stable")][:count]
        return chosen


def ratio_ticks(least: float, most: float, most_ticks: int = MOST_TICKS) -> list[float]:
    """Return a few round ratios between two others, evenly spread on a logarithmic axis."""
    if most / least < 4:
        from matplotlib.ticker import MaxNLocator

        locator = MaxNLocator(most_ticks - 2, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3)
        values = locator.tick_values(least, most)
        return [float(value) for value in values if least <= value <= most]
    base = 2 if max(most, 1 / least) < 40 else 10
    first, last = math.ceil(math.log(least, base)), math.floor(math.log(most, base))
    step = math.ceil((last - first + 1) / most_ticks) or 1
    return [float(base) ** power for power in range(first, last + 1) if power % step == 0]
