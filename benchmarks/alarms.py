"""How often the checks doubt a sound run, and how often they catch a faulty one.

python benchmarks/alarms.py [SECTION...]
"""

import warnings
from itertools import product

import numpy as np
import polars as pl
from scipy import stats

from closedbh import adjust_table, discover

from timing import main, row, start_table

RUNS = 2000
TABLES = 300


def z_tests(rng, m, share, correlation=0.0):
    """Two-sided p-values, of which ``share`` have an effect of 3."""
    noise = np.sqrt(correlation) * rng.normal() + np.sqrt(1 - correlation) * rng.normal(size=m)
    return 2 * stats.norm.sf(np.abs(noise + 3 * (rng.random(m) < share)))


def rate(draw):
    """The share of the families from ``draw`` whose verdict is not "holds"."""
    rng = np.random.default_rng(2026)
    return f"{np.mean([discover(draw(rng)).verdict.status != 'holds' for _ in range(RUNS)]):.1%}"


def values():
    sizes = [10, 20, 50, 100, 1000]
    start_table(f"Complete families, {RUNS:,} runs", "real effects", "correlation", *sizes)
    for share, correlation in product([0, 0.2, 0.5, 0.8, 0.95], [0, 0.5]):
        draws = [lambda rng, m=m, s=share, c=correlation: z_tests(rng, m, s, c) for m in sizes]
        row(f"{share:.0%}", correlation, *map(rate, draws))

    start_table("Faulty families from 2,000 tests with 20% real effects", "fault", "caught")
    row("the top 100", rate(lambda rng: np.sort(z_tests(rng, 2000, 0.2))[:100]))
    row("halved", rate(lambda rng: z_tests(rng, 2000, 0.2) / 2))


def t_tests(rng, m):
    """Tests of 3 samples against 3, with fair labels and labels that are made from the results."""
    batch = rng.integers(0, 4, m)  # Batches differ in their real effects, and are fair even so.
    effect = rng.normal(0, 3, m) * (rng.random(m) < 0.1 + 0.2 * batch)
    estimate = effect + rng.normal(0, np.sqrt(2 / 3), m)
    p = 2 * stats.t.sf(np.abs(estimate) / np.sqrt(rng.chisquare(4, m) / 6), 4)
    is_hit = (p < 0.05) & (np.abs(estimate) > 1)
    labels = {
        "fair": batch,
        "by p": p < 0.05,
        "by effect": np.digitize(estimate, [-1, 1]),
        "by both": np.sign(estimate) * is_hit,
    }
    return pl.DataFrame({"logFC": estimate, "p": p}), labels


def labels():
    kinds = list(t_tests(np.random.default_rng(0), 10)[1])
    start_table(f"Verdicts against by=, under a neutral name, {TABLES} tables", "rows", *kinds)
    for m in (100, 300, 3000):
        rng = np.random.default_rng(2026)
        objections = []
        for _ in range(TABLES):
            table, columns = t_tests(rng, m)
            results = [adjust_table(table.with_columns(x=c), by="x") for c in columns.values()]
            objections.append([result.verdict.status != "holds" for result in results])
        row(m, *(f"{share:.1%}" for share in np.mean(objections, axis=0)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main([values, labels])
