"""The paper's model: equicorrelated normal test statistics, some with a shifted mean."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from closedbh._core.base.arrays import Floats, Mask


class Setting(NamedTuple):
    """One combination of the study's parameters."""

    pi0: float
    rho: float
    target: float
    sides: int


def effect_size(setting: Setting, alpha: float) -> float:
    """Return the shift at which BH has the target power, with many independent tests."""
    pi0, _, target, sides = setting
    if pi0 == 1:
        return 0.0
    critical = -ndtri(target * alpha * (1 - pi0) / (sides * (1 - pi0 * alpha)))
    if sides == 1:
        return float(critical + ndtri(target))
    return float(brentq(lambda mu: ndtr(mu - critical) + ndtr(-mu - critical) - target, 0, 100))


class NormalSampler:
    """Draws the p-values of one setting."""

    def __init__(self, setting: Setting, m: int, alpha: float) -> None:
        self._setting = setting
        self._null = np.arange(m) >= m - round(setting.pi0 * m)
        self._means = np.where(self._null, 0.0, effect_size(setting, alpha))

    def __call__(self, rng: np.random.Generator, runs: int) -> tuple[Floats, Mask]:
        _, rho, _, sides = self._setting
        z = rng.standard_normal((runs, len(self._null)))
        z *= math.sqrt(1 - rho)
        z += math.sqrt(rho) * rng.standard_normal((runs, 1))
        z += self._means
        return (ndtr(-z) if sides == 1 else 2 * ndtr(-np.abs(z))), self._null
