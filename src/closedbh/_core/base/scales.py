"""What the numbers in a column mean: p-values, logarithms of them, z-scores or e-values."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.errors import OptionError

ScaleName: TypeAlias = Literal["p", "neglog10", "log10", "ln", "negln", "z"]

# Exact tests add up probabilities, and can end this far above 1. Such a p-value counts as 1.
_OVERSHOOT = 1e-14


@dataclass(frozen=True)
class Scale:
    """A way to write down the strength of a test, and the range that its values have."""

    name: str
    noun: str  # what one value is called
    least: float
    most: float
    decade: float = 0.0  # for a logarithm, what a tenth of the p-value adds to it

    @property
    def is_log(self) -> bool:
        """Whether the values are logarithms of p-values."""
        return self.decade != 0

    @property
    def larger_is_better(self) -> bool:
        """Whether a larger value is stronger evidence."""
        return self.most == math.inf

    @property
    def best_is_far_from_0(self) -> bool:
        """Whether the strongest value has the largest absolute size. Only p itself differs."""
        return self.blank == 0

    @property
    def blank(self) -> float:
        """The value of a test with no evidence at all."""
        return 1.0 if self.most == 1 else 0.0

    @property
    def rule(self) -> str:
        """The allowed range, in words."""
        rule = {1: "lie in [0, 1]", 0: "not be positive", math.inf: "not be negative"}[self.most]
        return f"{self.noun}s must {rule}"

    def read(self, given: Floats) -> Floats:
        """Return the user's numbers as they are worked with. A z-score becomes ln p, two-sided."""
        if self != Z:
            return given
        from scipy.special import log_ndtr

        logarithms: Floats = np.minimum(math.log(2) + log_ndtr(-np.abs(given)), 0.0)
        return logarithms

    def as_given(self, values: Floats) -> Floats:
        """Undo `read`. A z-score comes back without its sign."""
        if self != Z:
            return values
        from scipy.special import ndtri_exp

        sizes: Floats = np.abs(ndtri_exp(values - math.log(2)))
        return sizes

    def for_arrays(self, adjusted: Floats) -> Floats:
        """Return adjusted values as `closedbh.adjust` does: in kind, but as p for z-scores."""
        return self.to_p(adjusted) if self == Z else adjusted

    def outside(self, values: Floats) -> Mask:
        """Return a mask of the values outside this scale's range. NaN is not outside."""
        return (values < self.least) | (values > self.most)

    def clip_overshoot(self, values: Floats, overshoot: float = _OVERSHOOT) -> Floats:
        """Return a copy in which p-values that are above 1 only by rounding are 1."""
        if self == E:
            return values.copy()
        barely = self.outside(values) & (np.abs(values - self.blank) <= max(overshoot, _OVERSHOOT))
        return np.where(barely, self.blank, values)

    def to_p(self, values: Floats) -> Floats:
        """Return logarithms as p-values, and anything else as it is."""
        if not self.is_log:
            return values
        with np.errstate(under="ignore"):
            exponents = -np.abs(values)
            return np.power(10.0, exponents) if abs(self.decade) == 1 else np.exp(exponents)

    def strength(self, values: Floats) -> Floats:
        """Return minus log10 p, or log10 e. It is the height in a volcano plot."""
        if self.is_log:
            return values / self.decade
        with np.errstate(divide="ignore"):
            logarithms: Floats = np.log10(values)
        return np.maximum(logarithms, 0.0) if self == E else -logarithms

    def from_p(self, p: Any) -> Any:
        """Return one p-value or several on this scale."""
        if not self.is_log:
            return p
        with np.errstate(divide="ignore"):
            logarithms = np.log10(p) if abs(self.decade) == 1 else np.log(p)
        return 0.0 - logarithms if self.decade > 0 else logarithms

    def at_least_as_good(self, values: Floats, bound: Floats | float) -> Mask:
        """Return a mask of the values that are as strong as ``bound``. NaN is not."""
        return values >= bound if self.larger_is_better else values <= bound

    def passes(self, values: Floats, alpha: float) -> Mask:
        """Return a mask of the values that stand for a p-value of at most ``alpha``."""
        return self.at_least_as_good(values, self.from_p(alpha))

    def may_be_within(self, values: Floats, cutoff: float) -> Mask:
        """Do `passes`, but keep whatever a logarithm's rounding leaves in doubt."""
        if not self.is_log:
            return values >= 0 if self.larger_is_better else values <= cutoff
        return self.at_least_as_good(values, self.from_p(max(cutoff, 5e-324)) * (1 - 1e-12))

    @property
    def worse(self) -> np.ufunc:
        """The function that gives the weaker of two values."""
        return np.minimum if self.larger_is_better else np.maximum


P = Scale("p", "p-value", 0.0, 1.0)
NEGLOG10 = Scale("neglog10", "minus log10 p-value", 0.0, math.inf, 1.0)
LOG10 = Scale("log10", "log10 p-value", -math.inf, 0.0, -1.0)
LN = Scale("ln", "ln p-value", -math.inf, 0.0, -math.log(10))
NEGLN = Scale("negln", "minus ln p-value", 0.0, math.inf, math.log(10))
Z = Scale("z", "z-score", -math.inf, 0.0, -math.log(10))  # It is held as ln p.
E = Scale("e", "e-value", 0.0, math.inf)

P_SCALES = {scale.name: scale for scale in (P, NEGLOG10, LOG10, LN, NEGLN, Z)}


def scale_named(scale: object) -> Scale:
    """Return the scale for a ``scale`` argument."""
    if not isinstance(scale, str) or scale not in P_SCALES:
        raise OptionError(f"scale must be one of {', '.join(P_SCALES)}; got {scale!r}")
    return P_SCALES[scale]
