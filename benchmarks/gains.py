"""What closed BH and its rivals find in real data, and what the rivals pay for their lead.

python benchmarks/gains.py [SECTION...]

The real data belongs to others. It is looked for where CLOSEDBH_TEST_DATA points.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats
from statsmodels.stats.multitest import multipletests

from closedbh import adjust, adjust_table, discover

from timing import main, row, start_table

DATA = Path(os.environ.get("CLOSEDBH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
ALPHA = 0.05
RUNS = 10_000

# Each table has the options that select its own tool's tests.
TABLES = {
    "paper/apsac.csv": {},
    "paper/naep.csv": {},
    "paper/padjust.csv": {},
    "paper/pvalues.csv": {},
    "paper/vandevijver.csv": {},
    "paper/golub.csv": {},
    "tables/deseq2_write_csv.csv": {"like": "padj"},
    "tables/edger_write_table.DE_results": {},
    "tables/limma_toptable.txt": {"by": "comparison"},
    "tables/limma_write_csv2.csv": {},
    "families/cuffdiff_gene_exp.diff": {"like": "q_value"},
    "tables/seurat_markers.csv": {"like": "p_val_adj"},
    "tables/perseus_ttest.txt": {},
    "families/msstatstmt.tsv": {"like": "adj.pvalue"},
    "tables/supplement_title_row.xlsx": {},
    "families/maaslin2.tsv": {"like": "qval"},
    "families/mageck_rra.txt": {"column": "neg|p-value"},
    "families/homer_knownResults.txt": {"column": "Log P-value", "scale": "ln"},
    "families/metascape.xlsx": {"sheet": 1, "column": "LogP", "scale": "log10", "n": 15406},
    "families/supp_S5b.xlsx": {"n": 50},
    "families/enrichr.txt": {},
    "tables/matrixeqtl_cis.txt": {"like": "FDR"},
    "tables/plink2.glm.linear": {},
    "tables/regenie_Y1.regenie": {},
    "families/saige.txt": {},
    "families/gwas_vcf.vcf": {},
}


def tables():
    start_table("Discoveries at 0.05", "table", "tests", "BH", "closed BH", "gain")
    for name, options in TABLES.items():
        result = adjust_table(DATA / name, strict=True, **options)
        gain = result.count / max(result.baseline_count, 1) - 1
        counts = [f"{count:,}" for count in (result.m, result.baseline_count, result.count)]
        row(name, *counts, f"{gain:.1%}" if gain > 0 else "none")


def storey(p):
    """The rejections of Storey, Taylor and Siegmund's form with lambda = 0.5, for each row."""
    null_share = (np.sum(p > 0.5, axis=1, keepdims=True) + 1) / (0.5 * p.shape[1])
    return adjust(p, method="bh", axis=1, focus=p <= 0.5) * null_share <= ALPHA


def two_stage(p):
    return np.array([multipletests(family, ALPHA, "fdr_tsbky")[0] for family in p])


METHODS = {
    "closed BH": lambda p: discover(p, ALPHA, axis=1).rejected,
    "two-stage BH": two_stage,
    "Storey": lambda p: storey(p) & (p <= 0.5),
}


def rivals():
    start_table("Discoveries at 0.05", "data", *METHODS)
    for name in ("pvalues", "vandevijver", "golub"):
        p = pl.read_csv(DATA / "paper" / f"{name}.csv")[:, -1].to_numpy()[None]
        counts = [int(method(p).sum()) for method in METHODS.values()]
        row(name, *(f"{count:,} ({count / counts[0] - 1:+.0%})" for count in counts))

    title = f"FDR of 1,000 one-sided tests, of which 100 have an effect of 3, in {RUNS:,} runs"
    start_table(title, "correlation", *METHODS)
    for correlation in (0, 0.2, 0.5, 0.8):
        rng = np.random.default_rng(2026)
        z = np.sqrt(1 - correlation) * rng.normal(size=(RUNS, 1000))
        z += np.sqrt(correlation) * rng.normal(size=(RUNS, 1)) + 3 * (np.arange(1000) < 100)
        cells = []
        for method in METHODS.values():
            rejected = method(stats.norm.sf(z))
            shares = rejected[:, 100:].sum(axis=1) / np.maximum(rejected.sum(axis=1), 1)
            cells.append(f"{shares.mean():.3f} ± {stats.sem(shares):.3f}")
        row(correlation, *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main([tables, rivals])
