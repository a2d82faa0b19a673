"""Several tables in one run."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from closedbh import GuaranteeWarning, TableError, adjust, adjust_table, discover

from shapes import mixture
from support import INPUTS, listed_in

NAMES = ["combo", "drugA", "drugB"]
COUNTS = {"combo": 549, "drugA": 305, "drugB": 22}


@pytest.fixture
def results(cli):
    Path("results").mkdir()
    for name in NAMES:
        shutil.copyfile(INPUTS / f"{name}.csv.gz", f"results/{name}.csv.gz")
    return {name: pd.read_csv(f"results/{name}.csv.gz", index_col=0) for name in NAMES}


def run(cli, *arguments, output="out.csv"):
    return json.loads(cli("adjust", *arguments, "--like", "padj", "--json", "-o", output).out)


def counts_of(facts):
    return {table["name"]: table["count"] for table in facts["tables"]}


def test_every_way_to_give_the_tables(cli, results):
    files = [f"results/{name}.csv.gz" for name in NAMES]
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"note": ["none"]}).to_excel(book, sheet_name="Read me")
        for name, frame in results.items():
            frame.to_excel(book, sheet_name=name)
    sheets = [word for name in NAMES for word in ("--sheet", name)]
    ways = [
        files,
        ["results"],
        ["results/*.gz"],
        ["book.xlsx", *sheets],
        ["book.xlsx", "--sheet", "*"],
    ]
    for arguments in ways:
        facts = run(cli, *arguments)
        assert counts_of(facts) == COUNTS
        assert [facts[key] for key in ("count", "m", "baseline_count")] == [876, 6174, 863]

    mixed = {
        "combo": results["combo"],
        "drugA": Path(files[1]),
        "drugB": pl.from_pandas(results["drugB"]),
    }
    for given in (results, mixed, files, Path("results")):
        study = adjust_table(given, like="padj")
        assert {name: result.count for name, result in study.tables.items()} == COUNTS
        assert (study.count, study.verdict.status) == (876, "holds")
        assert list(study.table["closed_bh_table"]) == [name for name in NAMES for _ in range(3400)]
    assert list(adjust_table(list(results.values())).tables) == ["table 1", "table 2", "table 3"]


def test_each_table_gives_what_it_would_alone(cli, results):
    options = {"like": "padj", "focus": "abs(log2FoldChange)>1"}
    study = adjust_table(results, **options)
    assert [result.count for result in study.tables.values()] == [433, 248, 16]
    for name, frame in results.items():
        alone = adjust_table(frame, **options)
        pd.testing.assert_frame_equal(study.tables[name].table, alone.table)
        assert study.tables[name].methods_text() == alone.methods_text()

    run(cli, "results", output="each/")
    run(cli, "results/drugB.csv.gz", output="alone.csv.gz")
    assert sorted(path.name for path in Path("each").iterdir()) == [f"{n}.csv.gz" for n in NAMES]
    assert Path("each/drugB.csv.gz").read_bytes() == Path("alone.csv.gz").read_bytes()


def test_pooling(cli, results):
    facts = run(cli, "results", "--pool")
    assert (facts["count"], facts["m"], facts["families"]) == (854, 6174, 1)
    assert sum(counts_of(facts).values()) == 854
    part = adjust_table(results, like="padj", pool=True).tables["drugB"]
    assert "pooled the tests of 3" in part.methods_text()
    assert "guarantee is for them together" in repr(part)


@pytest.mark.parametrize("seed", range(20))
def test_pooled_tables_are_one_long_table(seed):
    rng = np.random.default_rng(seed)
    frames = []
    for m in rng.integers(5, 60, 3):
        p = np.ceil(mixture(m, rng, 0.5) * 200) / 200
        frames.append(
            pd.DataFrame({"p": p, "g": rng.choice([*"ab"], m), "w": rng.uniform(1, 2, m)})
        )
    whole = pd.concat(frames)
    options, arguments = [
        ({"by": "g"}, {"by": whole["g"]}),
        ({"weights": "w"}, {"weights": whole["w"]}),
        ({"focus": "w>1.3", "tiebreak": "w"}, {"focus": whole["w"] > 1.3, "tiebreak": whole["w"]}),
        ({"n": 70}, {"n": 210}),
    ][seed % 4]
    study = adjust_table(frames, pool=True, **options)
    right = discover(whole["p"], **arguments)
    assert (study.count, study.m, study.baseline_count) == (
        right.count,
        right.m,
        right.baseline_count,
    )
    assert_array_equal(study.table["closed_bh_rejected"], right.rejected)
    assert_array_equal(study.table["closed_bh_padj"], right.to_frame()["padj"])
    assert sum(result.baseline_count for result in study.tables.values()) == right.baseline_count


def test_tables_may_differ_in_their_columns(tmp_path):
    p = mixture(80, np.random.default_rng(0), 0.4)
    tables = {
        "a": pl.DataFrame({"gene": "007", "pvalue": p[:40]}),
        "b": pl.DataFrame({"LOG10P": -np.log10(p[40:]), "snp": "rs1"}),
    }
    with (
        pytest.warns(UserWarning, match="minus log10"),
        pytest.raises(TableError, match="output_scale"),
    ):
        adjust_table(tables).write(tmp_path / "t.csv")
    study = adjust_table(tables, pool=True, output_scale="p")
    assert_allclose(study.table["closed_bh_padj"], adjust(p), rtol=1e-12)
    for name, read in [("t.csv", pd.read_csv), ("t.parquet", pd.read_parquet)]:
        study.write(tmp_path / name)
        assert list(read(tmp_path / name))[:5] == [
            "closed_bh_table",
            "gene",
            "pvalue",
            "LOG10P",
            "snp",
        ]


def test_stacked_text_keeps_every_cell(cli):
    Path("a.csv").write_text('id,p\n"x,""y""",0.010\n007,NA\n,1e-3\n')
    Path("b.tsv").write_text("p\tnote\n0.5\t=1+1\n")
    cli("adjust", "a.csv", "b.tsv", "-o", "out.csv")
    assert Path("out.csv").read_text().splitlines() == [
        "closed_bh_table,id,p,note,closed_bh_padj,closed_bh_rejected",
        'a,"x,""y""",0.010,,0.01,TRUE',
        "a,007,NA,,NA,FALSE",
        "a,,1e-3,,0.002,TRUE",
        "b,,0.5,=1+1,0.5,FALSE",
    ]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["a/results.csv", "b/results.csv"], ["a", "b"]),
        (["x/a/r.csv", "x/a/s.csv", "x/b/r.csv"], ["a/r", "a/s", "b/r"]),
        (["t.csv", "t.tsv"], ["t.csv", "t.tsv"]),
        (["v1.2.csv", "v1.3.csv"], ["v1.2", "v1.3"]),
    ],
)
def test_tables_are_named_by_what_tells_them_apart(cli, paths, names):
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("p\n0.01\n")
    assert list(adjust_table(paths).tables) == names


def test_a_folder_may_hold_other_things_and_our_own_outputs(cli, results):
    Path("results/README.txt").write_text("What we did.\n")
    Path("results/samples.csv").write_text("sample,group\ns1,a\n")
    extras = ["--report", "results/r.html", "--volcano", "results/v.png"]
    run(cli, "results", *extras, output="results/all.csv")
    run(cli, "results", output="results/each/")
    run(cli, "results", output="results/all.xlsx")
    facts = run(cli, "results", output="results/all.csv")
    assert counts_of(facts) == COUNTS
    passed_over = facts["notes"][-1]
    assert all(name in passed_over for name in ("README.txt", "samples.csv", "all.csv", "r.html"))
    for output in ("results/", "results/combo.csv.gz"):
        with pytest.raises(ValueError, match="one of the inputs"):
            run(cli, "results", output=output)


@pytest.mark.parametrize("fault", ["cell", "column"])
def test_a_bad_table_is_named_and_nothing_is_written(cli, results, fault):
    frame = results["drugB"]
    bad = frame.assign(pvalue=2.0) if fault == "cell" else frame.drop(columns="pvalue")
    bad.to_csv("results/z.csv")
    with pytest.raises(TableError, match=r"z\.csv: "):
        cli("adjust", "results", "-o", "each/", "--report", "r.html")
    assert [path.name for path in Path().iterdir()] == ["results"]
    with pytest.raises(TableError, match=r"^second: "):
        adjust_table({"first": frame, "second": bad})


def test_the_worst_verdict_names_its_table(results):
    results["drugA"] = results["drugA"].nsmallest(100, "pvalue")
    with pytest.warns(GuaranteeWarning, match="^drugA: this table holds only 100"):
        study = adjust_table(results)
    assert [result.verdict.status for result in study.tables.values()] == ["holds", "void", "holds"]
    assert study.verdict.status == "void"
    assert "(in drugA)" in study.methods_text()


def test_the_supplement(cli, results):
    names = ["dose: high/low [1]", "About", "x" * 40 + "1", "X" * 40 + "1"]
    study = adjust_table(
        dict.fromkeys(names, results["drugB"][:500]), focus="abs(log2FoldChange)>1"
    )
    study.write("s.xlsx")
    book = openpyxl.load_workbook("s.xlsx")
    assert book.sheetnames[:2] == ["dose_ high_low _1_", "About_2"]
    assert (len(book.sheetnames), book.sheetnames[-1]) == (5, "About")
    about = {row[0]: row[1:] for row in book["About"].values}
    assert about["Methods"][0] == study.methods_text().splitlines()[0]
    assert "abs(log2FoldChange) > 1 has 1" in about["closed_bh_padj"][0]
    first = study.tables[names[0]]
    assert about[names[0]][:4] == (first.m, first.count, first.baseline_count, first.verdict.status)
    assert adjust_table("s.xlsx", prefix="again").m == study.m

    first.write("one.xlsx")
    cli("scan", "results/drugB.csv.gz", "-o", "scan.xlsx")
    for name in ("one.xlsx", "scan.xlsx"):
        assert openpyxl.load_workbook(name).sheetnames == ["Sheet1", "About"]
    assert adjust_table("one.xlsx", prefix="again").m == first.m


def test_one_summary_paragraph_figure_and_report(results):
    study = adjust_table(results, like="padj")
    assert "  drugB: 22 of 1,264 (BH: 22)" in repr(study).splitlines()
    assert (
        "549 of 2,487 (combo), 305 of 2,423 (drugA) and 22 of 1,264 (drugB)" in study.methods_text()
    )
    assert [ax.get_title() for ax in study.volcano().axes] == NAMES
    study.report("r.html")
    listed = listed_in(Path("r.html").read_text("utf-8"))
    assert dict(listed.filter(pl.col("result") <= 1)["table"].value_counts().rows()) == COUNTS


def test_scan_points_here_for_contrasts_but_not_for_parts(cli, results):
    assert "look like contrasts" in cli("scan", "results").err
    results["combo"][:1700].to_csv("first.csv")
    results["combo"][1700:].to_csv("second.csv")
    assert "contrasts" not in cli("scan", "first.csv", "second.csv").err


@pytest.mark.parametrize("pool", [False, True])
def test_n_may_name_the_table_that_holds_only_top_hits(pool):
    p = np.sort(mixture(2000, np.random.default_rng(0), 0.3))
    tables = {"whole": pl.DataFrame({"p": p[::2]}), "top": pl.DataFrame({"p": p[:200]})}
    study = adjust_table(tables, n={"top": 2000}, pool=pool, strict=True)
    assert study.m == 3000
    assert study.to_dict()["n"] == {"top": 2000}
    apart = discover(p[::2]).count + discover(p[:200], n=2000).count
    together = discover(np.concatenate([p[::2], p[:200]]), n=3000).count
    assert study.count == (together if pool else apart)
    with pytest.raises(ValueError, match="'tpo', but the tables are 'whole', 'top'"):
        adjust_table(tables, n={"tpo": 2000})


def test_compare_takes_the_sheets_of_our_workbook(cli, results):
    run(cli, "results", output="all.xlsx")
    for sheets in ([], ["--sheet", "*"]):
        options = ["--like", "padj", "--alpha", "0.05", *sheets]
        _, *lines = cli("compare", "all.xlsx", *options).text.splitlines()
        assert [int(line.split()[-1]) for line in lines] == list(COUNTS.values())
