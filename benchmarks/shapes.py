"""Families of p-values, shared by the benchmarks and the tests."""

import numpy as np
from scipy.special import ndtr


def mixture(m, rng, share, effect=3.0):
    """One-sided z-tests, of which ``share`` have a true effect, in random order."""
    return ndtr(-(rng.standard_normal(m) + effect * (rng.random(m) < share)))


def zeros_and_ones(m, rng):
    p, draw = mixture(m, rng, 0.2), rng.random(m)
    return np.where(draw < 0.1, 0.0, np.where(draw > 0.8, 1.0, p))


def grid(m, rng):
    return rng.permutation(np.arange(1, m + 1) / m)


def nearly_linear(m, rng):
    x = grid(m, rng)
    return x * (1 + 0.001 * x) / 1.001


def near_ties(m, rng, n_values=5, jitter=1e-6):
    """A few values, each drawn many times and moved a little, as from discrete tests."""
    return rng.choice(rng.random(n_values) ** 3, m) * (1 - jitter * rng.random(m))


REALISTIC = {
    "all null": lambda m, rng: rng.random(m),
    "1% effects": lambda m, rng: mixture(m, rng, 0.01),
    "20% effects": lambda m, rng: mixture(m, rng, 0.2),
    "70% effects": lambda m, rng: mixture(m, rng, 0.7),
    "weak effects": lambda m, rng: mixture(m, rng, 0.5, effect=1.0),
    "rounded": lambda m, rng: np.ceil(mixture(m, rng, 0.2) * 1000) / 1000,
    "zeros and ones": zeros_and_ones,
    "near-ties": near_ties,
}

NOISE_FREE = {
    "linear": grid,
    "midpoints": lambda m, rng: grid(m, rng) - 0.5 / m,
    "square": lambda m, rng: grid(m, rng) ** 2,
    "nearly linear": nearly_linear,
    "hinge": lambda m, rng: np.maximum(grid(m, rng) - 0.25, 0) / 0.75,
    "all equal": lambda m, rng: np.full(m, 0.03),
}
