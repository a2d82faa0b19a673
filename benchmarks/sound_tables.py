"""Complete tables, real and simulated, with the fair and the unfair ways to choose their rows."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import stats

from closedbh import adjust_table

from gains import DATA

FEWEST = 16  # A label with fewer rows on either side is not counted as one to catch.


class Sound(NamedTuple):
    table: pl.DataFrame
    p: str
    fair: list[str]
    effect: str | None = None


# Each has its file, its p column, its fair columns and its effect.
REAL = [
    ("tables/deseq2_write_csv.csv", "pvalue", ["baseMean"], "log2FoldChange"),
    ("tables/edger_write_table.DE_results", "PValue", ["logCPM"], "logFC"),
    ("tables/limma_toptable.txt", "P.Value", ["AveExpr"], "logFC"),
    ("tables/limma_write_csv2.csv", "P.Value", ["AveExpr"], "logFC"),
    ("tables/plink2.glm.linear", "P", ["POS", "OBS_CT"], "BETA"),
    ("tables/regenie_Y1.regenie", "LOG10P", ["GENPOS", "A1FREQ"], "BETA"),
    ("tables/perseus_ttest.txt", "*p-value*", ["intensity"], "*Difference*"),
    ("tables/supplement_title_row.xlsx", "Entities pValue", ["#Entities total"], None),
    ("families/cuffdiff_gene_exp.diff", "p_value", ["mean"], "log2(fold_change)"),
    ("families/msstatstmt.tsv", "pvalue", ["DF"], "log2FC"),
    ("families/mageck_rra.txt", "neg|p-value", ["num"], None),
    ("families/saige.txt", "p.value", ["POS", "AF"], None),
    ("study/combo.csv.gz", "pvalue", ["baseMean"], "log2FoldChange"),
    ("study/drugA.csv.gz", "pvalue", ["baseMean"], "log2FoldChange"),
    ("study/drugB.csv.gz", "pvalue", ["baseMean"], "log2FoldChange"),
]


def real_tables():
    for name, p, fair, effect in REAL:
        result = adjust_table(DATA / name, column=p, audit=False)
        table = result.table.select(pl.exclude("^closed_bh_.*$")).rename({"": "id"}, strict=False)
        if "mean" in fair:
            table = table.with_columns(mean=(pl.col("value_1") + pl.col("value_2")) / 2)
        if "intensity" in fair:
            samples = pl.col("^t00_.*$").cast(str).str.replace(",", ".").cast(float, strict=False)
            table = table.with_columns(intensity=pl.mean_horizontal(samples.fill_nan(None)))
        p = result.to_dict()["column"]
        if effect is not None and effect.startswith("*"):
            effect = next(column for column in table.columns if effect.strip("*") in column)
        numbers = [
            pl.col(c).cast(str).str.replace(",", ".").cast(float, strict=False)
            for c in {p, effect, *fair} - {None}
        ]
        yield name, Sound(table.with_columns(numbers), p, fair, effect)


def counts(rng, m=3000):
    """Negative binomial counts, 4 samples against 4, with a t-test on their logarithms."""
    mean = rng.lognormal(3.5, 2, (m, 1))
    change = 2 ** (rng.normal(0, 1.5, (m, 1)) * (rng.random((m, 1)) < 0.2))
    a, b = (rng.poisson(rng.gamma(10, level / 10, (m, 4))) for level in (mean, mean * change))
    first, second = (np.log2(x + rng.uniform(0.49, 0.51, x.shape)) for x in (a, b))  # No ties.
    table = {
        "baseMean": np.hstack([a, b]).mean(axis=1),
        "logFC": second.mean(axis=1) - first.mean(axis=1),
        "p": stats.ttest_ind(first, second, axis=1).pvalue,
    }
    return Sound(pl.DataFrame(table).fill_nan(None), "p", ["baseMean"], "logFC")


def binomial(rng, m=3000):
    """Exact tests of allelic balance."""
    depth = rng.integers(5, 200, m)
    k = rng.binomial(depth, np.where(rng.random(m) < 0.15, 0.7, 0.5))
    p = np.minimum(2 * stats.binom.cdf(np.minimum(k, depth - k), depth, 0.5), 1)
    table = {"depth": depth, "logOR": np.log((k + 0.5) / (depth - k + 0.5)), "p": p}
    return Sound(pl.DataFrame(table), "p", ["depth"], "logOR")


def gene_sets(rng, m=2000):
    """Hypergeometric tests of a list of 300 genes among 15,000."""
    size = rng.lognormal(3.3, 1.1, m).clip(3, 2000).astype(int)
    hits = rng.binomial(size, np.where(rng.random(m) < 0.05, 0.15, 0.02))
    table = {
        "size": size,
        "Count": hits,
        "p": stats.hypergeom.sf(hits - 1, 15000, size, 300).clip(0, 1),
    }
    return Sound(pl.DataFrame(table), "p", ["size"])


def rank_tests(rng, m=3000):
    """Wilcoxon's tests, 12 samples against 12."""
    level = rng.normal(8, 2, (m, 1))
    a = level + rng.normal(size=(m, 12))
    b = level + rng.normal(size=(m, 12)) + 1.5 * (rng.random((m, 1)) < 0.15)
    table = {
        "AveExpr": np.hstack([a, b]).mean(axis=1),
        "logFC": b.mean(axis=1) - a.mean(axis=1),
        "p": stats.ranksums(a, b, axis=1).pvalue,
    }
    return Sound(pl.DataFrame(table), "p", ["AveExpr"], "logFC")


SIMULATED = {"counts": counts, "binomial": binomial, "gene sets": gene_sets, "ranks": rank_tests}


def subsample(sound, n_rows, rng):
    """Some random rows. Their adjusted columns go, since those would rightly ask for more tests."""
    kept = pl.exclude("^(?i).*(adj|fdr|q.?val).*$")
    rows = np.sort(rng.choice(len(sound.table), n_rows, replace=False))
    return sound._replace(table=sound.table[rows].select(kept))


def fair_runs(sound, quantiles):
    """Yield a table and options for each fair column, name, cut-off and way to give it."""
    for column in sound.fair:
        for name in (column, "x"):
            table = sound.table.rename({column: name})
            values = table[name].to_numpy()
            for cut in np.unique(np.nanquantile(values, quantiles)).tolist():
                yield table, {"where": f"{name}>={cut!r}"}
                yield table, {"where": values >= cut}
                yield table.with_columns(part=values >= cut), {"by": "part"}


def unfair_runs(sound):
    """Yield a table and options for each label that was made from the results."""
    table = sound.table
    p = table[sound.p].to_numpy()
    p = 10**-p if sound.p == "LOG10P" else p
    labels = [p < 0.05, p < 0.3]
    if sound.effect is not None:
        effect = table[sound.effect].to_numpy()
        is_large = np.abs(effect) > np.nanquantile(np.abs(effect[p < 1]), 0.6)
        is_hit = is_large & (p < 0.05)
        labels += [effect > 0, is_large, is_hit, np.where(is_hit, np.sign(effect), 0)]
    for label in labels:
        if min(np.count_nonzero(side & (p < 1)) for side in (label != 0, label == 0)) >= FEWEST:
            yield table, {"where": label != 0}
            yield table.with_columns(part=label), {"by": "part"}


def statuses(sound, runs):
    return [adjust_table(t, column=sound.p, **options).verdict.status for t, options in runs]
