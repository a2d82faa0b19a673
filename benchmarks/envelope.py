"""Envelope BH's FDR and power beside closed BH's. About a quarter of an hour.

python benchmarks/envelope.py [SECTION...]
"""

import numpy as np
import polars as pl
from scipy.special import ndtr

from closedbh import discover, simulate

from shapes import mixture
from timing import main, row, start_table

METHODS = ["bh", "closed-bh", "envelope-bh"]
RUNS = 100_000


def settings():
    """The paper's 288."""
    results = simulate(methods=METHODS, runs=RUNS)
    columns = ["FDR, closed", "envelope", "power gained, closed", "envelope", "more", "less"]
    start_table("Largest FDR, and mean power over BH's", "share of nulls", *columns, "worst loss")
    for (pi0,), some in results.group_by("pi0", maintain_order=True):
        bh, closed, envelope = (some.filter(method=method) for method in METHODS)
        lead = envelope["power"] - closed["power"]
        row(
            pi0,
            *(f"{x['fdr'].max():.4f}" for x in (closed, envelope)),
            *(f"{(x['power'] - bh['power']).mean():.4f}" for x in (closed, envelope)),
            (lead > 0).sum(),
            (lead < 0).sum(),
            f"{-lead.min():.4f}",
        )
    print(f"\nStandard errors of the FDR are up to {results['fdr_se'].max():.4f}.")


def certain_effects(nulls, rho, m=200):
    def sampler(rng, runs):
        own, shared = rng.standard_normal((runs, m)), rng.standard_normal((runs, 1))
        null = np.arange(m) < nulls
        return ndtr(np.sqrt(1 - rho) * own + np.sqrt(rho) * shared) * null, null

    return sampler


def certain():
    """Every false null has p = 0, at every number of nulls among 200 tests."""
    start_table("Largest FDR with certain effects", "correlation", "nulls", *METHODS, "error")
    for rho, runs in [(0, RUNS), (0.5, RUNS // 5)]:
        results = pl.concat(
            simulate(
                sampler=certain_effects(nulls, rho), methods=METHODS, runs=runs, seed=nulls
            ).with_columns(band=(nulls - 1) // 50)
            for nulls in range(1, 201)
        )
        for (band,), some in results.group_by("band", maintain_order=True):
            worst = (f"{some.filter(method=method)['fdr'].max():.4f}" for method in METHODS)
            row(rho, f"{50 * band + 1} to {50 * band + 50}", *worst, f"{some['fdr_se'].max():.4f}")


def sizes():
    start_table("Draws in which envelope BH rejects more or fewer", "m", "more", "fewer")
    rng = np.random.default_rng(2026)
    for m in (50, 200, 1000, 5000):
        p = np.array([mixture(m, rng, share) for share in rng.uniform(0.05, 0.7, 2000)])
        closed, envelope = (discover(p, axis=1, method=x).rejected.sum(1) for x in METHODS[1:])
        row(f"{m:,}", f"{np.mean(envelope > closed):.0%}", f"{np.mean(envelope < closed):.0%}")


if __name__ == "__main__":
    main([settings, certain, sizes])
