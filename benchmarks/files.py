"""The command line, end to end. Needs about 4 GB of temporary disk and 6 GB of memory.

python benchmarks/files.py [SECTION...]
"""

import gzip
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter
from scipy import stats

from closedbh import adjust, adjust_table, discover

from gains import DATA
from shapes import mixture
from timing import best_times, duration, main, process, row, start_table

# The floor reads every column as text, runs plain BH, and writes the table back.
FLOOR = """
import sys, numpy as np, polars as pl
source, target = sys.argv[1:]
table = {reading}
p = table["P"].cast(pl.Float64).to_numpy()
order = np.argsort(p)
padj = np.empty(len(p))
padj[order] = np.minimum.accumulate((p[order] * len(p) / np.arange(1, len(p) + 1))[::-1])[::-1]
table.with_columns(padj=padj.clip(max=1), rejected=padj <= 0.05).{writing}
"""
READ_TSV = "pl.read_csv(source, separator=chr(9), infer_schema=False)"
WRITE_TSV = "write_csv(target, separator=chr(9))"
# Polars has no reader for aligned text, so its floor splits whole lines.
READ_ALIGNED = (
    "(lambda lines: lines.select(pl.first().str.extract_all('[^ ]+').list"
    ".to_struct(fields=lines.columns[0].split())).unnest(lines.columns[0]))"
    "(pl.read_csv(source, separator=chr(9), infer_schema=False))"
)
# Each format has the endings of the input and the output, and how the floor reads and writes it.
FORMATS = {
    "TSV": (".tsv", ".tsv", READ_TSV, WRITE_TSV),
    "gzip": (".tsv.gz", ".tsv", READ_TSV, WRITE_TSV),
    "R's CSV": (".csv", ".csv", "pl.read_csv(source, infer_schema=False)", "write_csv(target)"),
    "PLINK's spaces": (".assoc", ".assoc", READ_ALIGNED, "write_csv(target, separator=' ')"),
    "Parquet": (".parquet", ".parquet", "pl.read_parquet(source)", "write_parquet(target)"),
}


def gwas(rows):
    rng = np.random.default_rng(2026)
    numbers = {name: rng.random(rows).round(5) for name in ("FREQ", "BETA", "SE")}
    alleles = {name: rng.choice([*"ACGT"], rows) for name in ("REF", "ALT")}
    places = {"CHROM": rng.integers(1, 23, rows), "POS": rng.integers(1, 10**8, rows)}
    table = pl.DataFrame(places | alleles | numbers | {"N": 50_000, "P": mixture(rows, rng, 0.01)})
    return table.with_columns(ID=pl.format("rs{}", pl.int_range(rows)))


def measured(*arguments):
    return cost_cells(*process(*arguments))


def command(name, source, *options, ending=".tsv"):
    out = Path(source).with_name("_out" + ending)
    return "-m", "closedbh", name, source, "-o", out, "-q", *options


def save_as(table, path, kind):
    """Save a table in one of the formats of FORMATS."""
    if kind == "Parquet":
        table.write_parquet(path)
    elif kind == "R's CSV":
        table.select(pl.col("ID").alias(""), pl.exclude("ID")).write_csv(
            path, quote_style="non_numeric"
        )
    elif kind == "PLINK's spaces":
        text = table.cast(pl.String)
        widths = {
            name: max(text[name].str.len_bytes().max(), len(name)) + 1 for name in text.columns
        }
        lines = text.select(pl.concat_str(pl.col(n).str.pad_start(w) for n, w in widths.items()))
        with open(path, "wb") as file:
            file.write(("".join(n.rjust(w) for n, w in widths.items()) + "\n").encode())
            lines.write_csv(file, include_header=False)
    else:
        with gzip.open(path, "wb", 6) if kind == "gzip" else open(path, "wb") as file:
            file.write(table.write_csv(separator="\t").encode())


def best_of(commands, rounds):
    """The least time and the least peak memory of each command. They take turns."""
    costs = [[process(*arguments) for arguments in commands] for _ in range(rounds)]
    return np.min(costs, axis=0)


def cost_cells(seconds, peak):
    return duration(seconds), f"{peak / 1e6:,.0f} MB"


def against_floor(n_rows, kind, rounds):
    ending, output_ending, reading, writing = FORMATS[kind]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in" + ending)
        save_as(gwas(n_rows), source, kind)
        script = FLOOR.format(reading=reading, writing=writing)
        floor_command = ("-c", script, source, Path(folder, "floor" + output_ending))
        ours, floor = best_of(
            [command("adjust", source, ending=output_ending), floor_command], rounds
        )
    row(kind, f"{n_rows:,}", *cost_cells(*ours), *cost_cells(*floor), f"{ours[0] / floor[0]:.2f}")


FLOOR_COLUMNS = ["format", "rows", "closedbh adjust", "memory", "Polars script", "memory", "ratio"]


def tables():
    start_table("Ten columns, against the floor", *FLOOR_COLUMNS)
    against_floor(20_000, "TSV", 9)
    against_floor(5_000_000, "TSV", 5)


def formats():
    start_table("Ten columns, each format against its own floor", *FLOOR_COLUMNS)
    for kind in list(FORMATS)[1:-1]:
        against_floor(5_000_000, kind, 3)


def parquet():
    start_table("Ten columns, Parquet to Parquet", *FLOOR_COLUMNS)
    against_floor(5_000_000, "Parquet", 5)


def with_labels(n_rows, n_columns):
    rng = np.random.default_rng(1)
    labels = {f"label{j}": rng.integers(0, 3 + 2 * j, n_rows).astype(str) for j in range(n_columns)}
    table = pl.DataFrame(labels).select(("k" + pl.all()).name.keep())
    return table.with_columns(p=mixture(n_rows, rng, 0.1))


def holm(p):
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


# These are adjusted columns that no search can explain. Each is ruled out at another stage.
UNEXPLAINED = {
    "Storey": lambda p: 0.8 * adjust(p, method="bh"),
    "Holm": holm,
    "noisy": lambda p: np.minimum(
        adjust(p, method="bh") * np.random.default_rng(2).uniform(1, 1.3, len(p)), 1
    ),
}


def audit():
    """The table without the adjusted columns has the same cells, under names that say nothing."""
    start_table(
        "An adjusted column that nothing explains, times the run without it", "table", *UNEXPLAINED
    )
    rng = np.random.default_rng(3)
    pairs = pl.DataFrame({f"p_c{j}": mixture(50, rng, 0.2) for j in range(5000)})
    cases = {
        "190,000 rows, 8 columns of labels": (with_labels(190_000, 8), []),
        "2,000 rows, 60 columns of labels": (with_labels(2000, 60), []),
        "50 rows, 5,000 pairs of columns": (pairs, ["-c", "p_c*"]),
    }
    for case, (table, chosen) in cases.items():
        ratios = []
        raw = table.select("^p(_c.*)?$").get_columns()
        for method in UNEXPLAINED.values():
            with tempfile.TemporaryDirectory() as folder:
                commands = []
                for prefix in ("padj", "other"):
                    more = [pl.Series(prefix + p.name[1:], method(p.to_numpy())) for p in raw]
                    source = Path(folder, f"{prefix}.tsv")
                    table.hstack(more).write_csv(source, separator="\t")
                    commands.append(command("adjust", source, *chosen))
                with_it, without = best_of(commands, 3)[:, 0]
            ratios.append(f"{with_it / without:.2f}")
        row(case, *ratios)


def two_keys():
    """The plain run reads the same cells, under a name that says nothing."""
    start_table("100,000 rows and 20 columns, whose families need two keys", "correction", "ratio")
    table = with_labels(100_000, 18)
    keys = table.select("label3", "label7")
    sizes = table.select(pl.len().over(keys.columns)).to_series()
    corrections = {
        "BH": adjust(table["p"], method="bh", by=keys),
        "Bonferroni": (table["p"] * sizes).clip(upper_bound=1),
    }
    for name, padj in corrections.items():
        advice = adjust_table(table.with_columns(padj=padj)).advice
        assert advice == [{"by": tuple(keys.columns)}], advice
        with tempfile.TemporaryDirectory() as folder:
            sources = [Path(folder, f"{title}.tsv") for title in ("padj", "other")]
            for source in sources:
                table.with_columns(padj.alias(source.stem)).write_csv(source, separator="\t")
            with_it, without = best_of([command("adjust", s) for s in sources], 5)[:, 0]
        row(name, f"{with_it / without:.2f}")


def frames():
    columns = ["frame", "rows", "adjust_table", "adjust and discover", "twice that, plus 0.2 s"]
    start_table("Ten columns and an adjusted one, in memory", *columns)
    for n_rows in (20_000, 5_000_000):
        table = gwas(n_rows)
        table = table.with_columns(FDR=adjust(table["P"], method="bh"))
        for name, frame in [("Polars", table), ("pandas", table.to_pandas())]:
            calls = [lambda frame=frame: adjust_table(frame).table]
            calls += [partial(function, frame["P"]) for function in (adjust, discover)]
            ours, *parts = best_times(calls)
            times = [ours, sum(parts), 2 * sum(parts) + 0.2]
            row(name, f"{n_rows:,}", *map(duration, times))


def wide_workbook():
    start_table("100,000 cells to xlsx", "columns", "time", "times the narrow table's")
    rng = np.random.default_rng(1)
    times = []
    for n_columns in (10, 1000):
        table = pl.DataFrame(rng.random((100_000 // n_columns, n_columns)).round(5))
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "in.tsv")
            table.rename({"column_0": "p"}).write_csv(source, separator="\t")
            times.append(best_of([command("adjust", source, ending=".xlsx")], 3)[0, 0])
        row(n_columns, duration(times[-1]), f"{times[-1] / times[0]:.2f}")


def options():
    """The plain run reads the same cells, under a name that says nothing."""
    start_table("5,000,000 rows", "case", "time", "times a plain run's")
    table = gwas(5_000_000).with_columns(gene=pl.format("g{}", pl.int_range(pl.len()) // 10))
    bh = adjust(table["P"], method="bh")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.tsv")
        with_fdr = Path(folder, "fdr.tsv")
        report = Path(folder, "report.html")
        table.with_columns(OTHER=bh).write_csv(plain, separator="\t")
        table.with_columns(FDR=bh).write_csv(with_fdr, separator="\t")
        cases = {
            "plain": command("adjust", plain),
            "--by, 500,000 families": command("adjust", plain, "--by", "gene"),
            "an adjusted column that matches": command("adjust", with_fdr),
            "--report": command("adjust", plain, "--report", report),
        }
        times = best_of(list(cases.values()), 3)[:, 0]
        for case, seconds in zip(cases, times, strict=True):
            row(case, duration(seconds), f"{seconds / times[0]:.2f}")
        print(f"\nThe report has {report.stat().st_size / 1e6:.2f} MB.")


def contrast(n_rows, rng):
    """A table as DESeq2 writes it."""
    p = mixture(n_rows, rng, 0.2)
    z = stats.norm.isf(p / 2) * rng.choice([-1, 1], n_rows)
    error = rng.uniform(0.1, 0.6, n_rows)
    columns = {"baseMean": rng.lognormal(4, 2, n_rows), "log2FoldChange": z * error, "lfcSE": error}
    table = pl.DataFrame(columns | {"stat": z, "pvalue": p, "padj": adjust(p, method="bh")})
    return table.select(pl.format("ENSG{}", pl.int_range(n_rows)).alias("gene"), pl.all())


def study():
    start_table("Tables of 30,000 rows, with --like padj", "tables", "time", "memory", "times one")
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"contrast{i}.csv") for i in range(100)]
        for path in paths:
            contrast(30_000, rng).write_csv(path)
        sizes = (1, 7, 25, 100)
        commands = [command("adjust", *paths[:n], "--like", "padj", ending=".csv") for n in sizes]
        costs = np.vstack([best_of(commands[:2], 7), best_of(commands[2:], 1)])
    for n_tables, cost in zip(sizes, costs, strict=True):
        row(n_tables, *cost_cells(*cost), f"{cost[0] / costs[0][0]:.2f}")


def contrasts(n_rows, n_contrasts):
    rng = np.random.default_rng(1)
    parts = [contrast(n_rows, rng) for _ in range(n_contrasts)]
    columns = [
        part[name].alias(f"{name}_c{i}")
        for i, part in enumerate(parts)
        for name in ("log2FoldChange", "pvalue")
    ]
    return pl.DataFrame([parts[0]["gene"], *columns])


def wide_and_divided():
    start_table("Many families or contrasts", "case", "time", "times a plain run's")
    families = contrast(1_000_000, np.random.default_rng(1)).drop("padj")
    families = families.with_columns(set=pl.format("s{}", pl.int_range(pl.len()) % 10_000))
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.tsv")
        report = ["--report", Path(folder, "report.html")]
        each = ["-c", "pvalue_*"]
        focus = ["--focus", "abs(log2FoldChange_*)>1"]
        cases = [
            ("--report, 10,000 families of 100 tests", families, ["--by", "set"], report),
            ("--report, 100 contrasts of 20,000 tests", contrasts(20_000, 100), each, report),
            ("--focus with *, 1,000 contrasts of 200 tests", contrasts(200, 1000), each, focus),
        ]
        for case, table, plain, more in cases:
            table.write_csv(source, separator="\t")
            commands = [command("adjust", source, *plain, *extra) for extra in (more, [])]
            with_it, without = best_of(commands, 3)[:, 0]
            row(case, duration(with_it), f"{with_it / without:.2f}")


# The heading is clicked, and the time runs until the browser has drawn the result.
SORTING = """async heading => {
    const start = performance.now();
    heading.click();
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - start;
}"""


def page():
    """The report on the real DESeq2 table, in Chromium."""
    from playwright.sync_api import sync_playwright

    start_table("A report of 29,407 rows", "size", "load", "sort all by number", "by name")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        adjust_table(DATA / "tables" / "deseq2_write_csv.csv", like="padj").report(path)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        times = []
        for _ in range(5):
            tab = browser.new_page()
            tab.goto(path.as_uri())
            ready = float(tab.wait_for_selector("body[data-ready]").get_attribute("data-ready"))
            tab.select_option("#which", "all")
            headings = [tab.locator("#discoveries th", has_text=name) for name in ("log2", "name")]
            times.append([ready, *(heading.evaluate(SORTING) for heading in headings)])
            tab.close()
        row(f"{path.stat().st_size / 1e6:.1f} MB", *map(duration, np.min(times, axis=0) / 1000))


def stray_space(path, rows):
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["p", *np.random.default_rng(0).random(rows)])
        sheet.write_string(rows, 16_383, " ")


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
    main(
        [
            tables,
            formats,
            parquet,
            audit,
            two_keys,
            frames,
            wide_workbook,
            options,
            study,
            wide_and_divided,
            page,
            awkward,
            scan,
        ]
    )
