"""The command line, end to end. Needs about 4 GB of temporary disk and 6 GB of memory.

python benchmarks/files.py [SECTION...]
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from closedbh import adjust, discover

from shapes import mixture
from timing import duration, main, process, row, start_table

USUAL_SCRIPT = """
import sys, pandas as pd
from statsmodels.stats.multitest import multipletests
table = pd.read_csv(sys.argv[1], sep="\\t")
table["rejected"], table["padj"] = multipletests(table["P"], method="fdr_bh")[:2]
table.to_csv(sys.argv[2], sep="\\t", index=False)
"""


def gwas(rows):
    rng = np.random.default_rng(2026)
    numbers = {name: rng.random(rows).round(5) for name in ("FREQ", "BETA", "SE")}
    alleles = {name: rng.choice([*"ACGT"], rows) for name in ("REF", "ALT")}
    places = {"CHROM": rng.integers(1, 23, rows), "POS": rng.integers(1, 10**8, rows)}
    table = pl.DataFrame(places | alleles | numbers | {"N": 50_000, "P": mixture(rows, rng, 0.01)})
    return table.with_columns(ID=pl.format("rs{}", pl.int_range(rows)))


def measured(*arguments):
    seconds, peak = process(*arguments)
    return duration(seconds), f"{peak / 1e6:,.0f} MB"


def tables():
    start_table(
        "A 10-column TSV", "rows", "closedbh adjust", "memory", "pandas + statsmodels", "memory"
    )
    adjust([0.01, 0.5])  # fill the cache
    for rows in (20_000, 5_000_000):
        with tempfile.TemporaryDirectory() as folder:
            source, out = Path(folder, "in.tsv"), Path(folder, "out.tsv")
            gwas(rows).write_csv(source, separator="\t")
            ours = measured("-m", "closedbh", "adjust", source, "-o", out, "-q")
            row(f"{rows:,}", *ours, *measured("-c", USUAL_SCRIPT, source, out))


def scan():
    start_table(
        "200 million p-values in 40 Parquet files, 0.1% true effects",
        "closedbh scan",
        "memory",
        "discoveries",
        "same as in memory",
    )
    rng, size = np.random.default_rng(2026), 5_000_000
    p = np.concatenate([mixture(size, rng, 0.001) for _ in range(40)])
    with tempfile.TemporaryDirectory() as folder:
        for start in range(0, len(p), size):
            part = pl.DataFrame(
                {"id": np.arange(start, start + size), "p": p[start : start + size]}
            )
            part.write_parquet(Path(folder, f"part-{start:09}.parquet"))
        cost = measured(
            "-m", "closedbh", "scan", folder, "-o", out := Path(folder, "_out.parquet"), "-q"
        )
        result = pl.read_parquet(out)
    kept = np.flatnonzero(p < 0.1)  # far more than can be rejected
    levels = adjust(p[kept], n=len(p))[np.searchsorted(kept, result["id"])]
    same = np.array_equal(result["id"], np.flatnonzero(discover(p).rejected))
    row(*cost, f"{len(result):,}", same and np.array_equal(result["closed_bh_padj"], levels))


if __name__ == "__main__":
    main([tables, scan])
