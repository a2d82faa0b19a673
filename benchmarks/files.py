"""The command line, end to end. Needs about 4 GB of temporary disk and 6 GB of memory.

python benchmarks/files.py [SECTION...]
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter

from closedbh import adjust, discover

from shapes import mixture
from timing import best_times, duration, main, process, row, start_table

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


def command(name, source, *options, ending=".tsv"):
    out = Path(source).with_name("_out" + ending)
    return "-m", "closedbh", name, source, "-o", out, "-q", *options


def tables():
    start_table(
        "A 10-column TSV", "rows", "closedbh adjust", "memory", "pandas + statsmodels", "memory"
    )
    for rows in (20_000, 5_000_000):
        with tempfile.TemporaryDirectory() as folder:
            source, out = Path(folder, "in.tsv"), Path(folder, "out.tsv")
            gwas(rows).write_csv(source, separator="\t")
            ours = measured(*command("adjust", source))
            row(f"{rows:,}", *ours, *measured("-c", USUAL_SCRIPT, source, out))


def options():
    """The plain run reads the same cells, under a name that says nothing."""
    start_table("5,000,000 rows", "case", "time", "times a plain run's")
    table = gwas(5_000_000).with_columns(gene=pl.format("g{}", pl.int_range(pl.len()) // 10))
    own = adjust(table["P"], method="bh")
    with tempfile.TemporaryDirectory() as folder:
        files = {
            "plain": own.alias("OTHER"),
            "own": own.alias("FDR"),
            "unexplained": (own**1.1).alias("FDR"),
        }
        for name, column in files.items():
            table.with_columns(column).write_csv(Path(folder, f"{name}.tsv"), separator="\t")
        cases = {
            "plain": ["plain"],
            "--by, 500,000 groups": ["plain", "--by", "gene"],
            "an adjusted column that matches": ["own"],
            "one that nothing explains": ["unexplained"],
        }
        commands = [command("adjust", Path(folder, f"{x}.tsv"), *y) for x, *y in cases.values()]
        times = best_times([partial(process, *arguments) for arguments in commands], 0)
    for case, seconds in zip(cases, times, strict=True):
        row(case, duration(seconds), f"{seconds / times[0]:.2f}")


def stray_space(path, rows):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["p", *np.random.default_rng(0).random(rows)])
        sheet.write_string(rows // 2, 16_383, " ")


def comments(path, lines):
    path.write_text("# a remark\n" * lines + "p\n0.01\n0.5\n")


def wide(path, columns):
    cells = "\t1" * (columns - 1)
    header = "p" + "".join(f"\tc{i}" for i in range(1, columns))
    path.write_text("\n".join([header, *(f"{(i / 1000) ** 4}{cells}" for i in range(1000)), ""]))


def awkward():
    start_table("Awkward files", "case", "size", "time", "memory", "ten times the size", "memory")
    for case, write, size, name, endings in [
        ("rows of a sheet with a stray space", stray_space, 20_000, "adjust", (".xlsx", ".xlsx")),
        ("leading comment lines", comments, 10**7, "adjust", (".tsv", ".tsv")),
        ("columns of 1,000 rows, to Parquet", wide, 10_000, "adjust", (".tsv", ".parquet")),
        ("columns of 1,000 rows, scanned", wide, 10_000, "scan", (".tsv", ".tsv")),
    ]:
        costs = []
        for scale in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                write(source := Path(folder, "in" + endings[0]), size * scale)
                costs += measured(*command(name, source, ending=endings[1]))
        row(case, f"{size:,}", *costs)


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
    process("-m", "closedbh", "warm-up", "-q")
    main([tables, options, awkward, scan])
