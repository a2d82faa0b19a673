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

PAPER = "[the paper](../proofs/paper.md#the-six-data-sets)"

# Each file has its title, its source, and the options that select its own tool's tests.
TABLES = {
    "paper/apsac.csv": ("APSAC", PAPER, {}),
    "paper/naep.csv": ("NAEP", PAPER, {}),
    "paper/pvalues.csv": ("PVALUES", PAPER, {}),
    "paper/vandevijver.csv": ("VANDEVIJVER", PAPER, {}),
    "paper/golub.csv": ("GOLUB", PAPER, {}),
    "tables/deseq2_write_csv.csv": (
        "DESeq2",
        "ahmedabbas1996/Transcriptomics_RA_Project",
        {"like": "padj"},
    ),
    "tables/edger_write_table.DE_results": ("edgeR", "trinityrnaseq/trinityrnaseq", {}),
    "tables/limma_toptable.txt": ("limma, two contrasts", "noatgnu/curtain", {"by": "comparison"}),
    "tables/limma_write_csv2.csv": (
        "limma",
        "ASPteaching/An-Introduction-to-Pathway-Analysis-with-R-and-Bioconductor",
        {},
    ),
    "families/cuffdiff_gene_exp.diff": (
        "Cuffdiff",
        "alexiaales/cuffdiff-output",
        {"like": "q_value"},
    ),
    "families/maaslin2.tsv": ("MaAsLin2", "biobakery/Maaslin2", {"like": "qval"}),
    "families/homer_knownResults.txt": (
        "HOMER",
        "kmoynahan/mybedfile",
        {"column": "Log P-value", "scale": "ln"},
    ),
    "tables/seurat_markers.csv": (
        "Seurat, top hits",
        "y-source-hub/PBMC3K-scRNAseq-Seurat",
        {"like": "p_val_adj"},
    ),
    "tables/matrixeqtl_cis.txt": (
        "Matrix eQTL, top hits",
        "perishky/matrixeqtl-tutorial",
        {"like": "FDR"},
    ),
    "families/metascape.xlsx": (
        "Metascape, top hits",
        "FelixFengCN/WM-connectome-development",
        {"sheet": 1, "column": "LogP", "scale": "log10", "n": 15406, "where": "GroupID~*Member"},
    ),
    "families/supp_S5b.xlsx": (
        "a supplement, top hits",
        "rintukutum/fdr-celiac-manuscript",
        {"n": 50},
    ),
    "tables/supplement_title_row.xlsx": ("a supplement", "rintukutum/fdr-celiac-manuscript", {}),
    "families/mageck_rra.txt": ("MAGeCK", "WubingZhang/MAGeCKFlute", {"column": "*|p-value"}),
    "tables/perseus_ttest.txt": ("Perseus", "const-ae/proDA-Paper", {}),
    "families/msstatstmt.tsv": (
        "MSstatsTMT",
        "galaxyproteomics/tools-galaxyp",
        {"like": "adj.pvalue"},
    ),
    "tables/plink2.glm.linear": ("PLINK 2", "ShujiaHuang/qmplot", {}),
    "tables/regenie_Y1.regenie": ("regenie", "rgcgithub/regenie", {}),
    "families/saige.txt": ("SAIGE", "weizhouUMICH/SAIGE", {}),
    "families/gwas_vcf.vcf": ("GWAS-VCF", "Al-Murphy/MungeSumstats", {}),
}


def tables():
    start_table("Discoveries at 0.05", "table", "tests", "BH", "closed BH", "gain", "source")
    for name, (title, source, options) in TABLES.items():
        result = adjust_table(DATA / name, strict=True, **options)
        gain = result.count / max(result.baseline_count, 1) - 1
        counts = [f"{count:,}" for count in (result.m, result.baseline_count, result.count)]
        row(title, *counts, f"{gain:.1%}" if gain > 0 else "none", source)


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
