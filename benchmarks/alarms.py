"""How often the checks doubt a sound run, and how often they catch a faulty one.

python benchmarks/alarms.py [SECTION...]
"""

import warnings
from itertools import product

import numpy as np
from scipy import stats

from closedbh import adjust, adjust_table, discover

from sound_tables import SIMULATED, fair_runs, real_tables, statuses, subsample, unfair_runs
from timing import main, row, start_table

RUNS = 2000
TABLES = 100
QUANTILES = [0.05, 0.2, 0.4, 0.6, 0.8]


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
    row("99 halved", rate(lambda rng: z_tests(rng, 99, 0.2) / 2))


def options():
    """Fair and unfair choices of rows, in whole tables and in random parts of them."""
    rng = np.random.default_rng(2026)
    simulated = [(name, draw(rng)) for name, draw in SIMULATED.items()]
    start_table("Choices of rows", "table", "fair", "doubtful", "void", "unfair", "caught")
    totals = np.zeros(5, int)
    for name, whole in [*real_tables(), *simulated]:
        parts = [subsample(whole, n, rng) for n in (1000, 200) if n < len(whole.table)]
        fair = []
        unfair = []
        for sound in [whole, *parts]:
            fair += statuses(sound, fair_runs(sound, QUANTILES))
            unfair += statuses(sound, unfair_runs(sound))
        n_caught = len(unfair) - unfair.count("holds")
        found = [len(fair), fair.count("doubtful"), fair.count("void"), len(unfair), n_caught]
        totals += found
        row(name, *found)
    row("all", *totals)


def repeats():
    """Warnings that p-values repeat, on discrete tests and on values that BH has adjusted."""
    start_table(f"Warnings of repeats, {TABLES} tables", "p-values", "100 rows", "1,000 rows")
    draws = SIMULATED | {"adjusted": SIMULATED["counts"]}
    for name, draw in draws.items():
        shares = []
        for m in (100, 1000):
            rng = np.random.default_rng(2026)
            tables = [draw(rng, m).table for _ in range(TABLES)]
            if name == "adjusted":
                tables = [t.with_columns(p=adjust(t["p"], method="bh")) for t in tables]
            warned = ["repeat" in repr(adjust_table(table)) for table in tables]
            shares.append(f"{np.mean(warned):.0%}")
        row(name, *shares)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main([values, options, repeats])
