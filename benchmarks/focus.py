"""Closed BH's FDR on lists of large effects, made in three ways, and with standard errors misused.

python benchmarks/focus.py
"""

import numpy as np
from scipy import stats

from closedbh import discover

from timing import row, start_table

RUNS = 2000
GROUP_SIZES = [1400, 550, 50]  # The true nulls come first.
EFFECTS = np.repeat([0, 0.6, 3], GROUP_SIZES)
STANDARD_ERRORS = np.repeat([1, 0.2, 0.2], GROUP_SIZES) / np.sqrt(3)  # for 6 samples against 6
DEGREES_OF_FREEDOM = 10


def draw(rng, correlation):
    """Return the estimates and p-values of two-sample t-tests, with a row for each run."""
    shape = RUNS, len(EFFECTS)
    shared = np.sqrt(correlation) * rng.standard_normal((RUNS, 1))
    errors = shared + np.sqrt(1 - correlation) * rng.standard_normal(shape)
    estimates = EFFECTS + STANDARD_ERRORS * errors

    spread = np.sqrt(rng.chisquare(DEGREES_OF_FREEDOM, shape) / DEGREES_OF_FREEDOM)
    t = estimates / (STANDARD_ERRORS * spread)
    return estimates, 2 * stats.t.sf(np.abs(t), DEGREES_OF_FREEDOM)


def fdr(rejected):
    """Return the FDR and its standard error, as text."""
    n_false = rejected[:, : GROUP_SIZES[0]].sum(axis=1)
    proportions = n_false / np.maximum(rejected.sum(axis=1), 1)
    return f"{proportions.mean():.3f} ± {stats.sem(proportions):.3f}"


def standard_errors():
    """With no real effects, the FDR is the chance of any discovery."""
    rng = np.random.default_rng(2026)
    errors = np.sqrt(rng.chisquare(4, (RUNS, 5000)) / 6)
    p = 2 * stats.t.sf(np.abs(rng.normal(0, np.sqrt(2 / 3), errors.shape)) / errors, 4)
    start_table("FDR at 0.05 of 5,000 null tests of 3 against 3", "SE < 0.5", "weights of 1 / SE²")
    filtered = discover(np.where(errors < 0.5, p, np.nan), axis=1)
    weighted = discover(p, axis=1, weights=errors**-2)
    row(*(f"{found.rejected.any(axis=1).mean():.2f}" for found in (filtered, weighted)))


if __name__ == "__main__":
    standard_errors()
    ways = ["no filter", "filtered afterwards", "rows dropped beforehand", "a focus"]
    start_table(f"FDR at 0.05 in {RUNS:,} runs", "correlation of the estimates", *ways)
    for correlation in (0, 0.5):
        estimates, p = draw(np.random.default_rng(2026), correlation)
        is_large = np.abs(estimates) > 1
        unfiltered = discover(p, axis=1).rejected
        dropped = discover(np.where(is_large, p, np.nan), axis=1).rejected
        focused = discover(p, axis=1, focus=is_large).rejected
        row(correlation, fdr(unfiltered), fdr(unfiltered & is_large), fdr(dropped), fdr(focused))
