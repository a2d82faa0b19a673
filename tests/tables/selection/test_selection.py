"""Which rows, columns and scales are the tests."""

import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt
from numpy.testing import assert_allclose, assert_array_equal

from closedbh import adjust, discover

from support import INPUTS, SEVEN, TIED, data


def run(cli, *arguments):
    facts = json.loads(cli("adjust", *arguments, "--json", "-o", "out.parquet").out)
    return facts, pl.read_parquet("out.parquet")


@pytest.mark.parametrize(
    ("arguments", "count", "m", "padj"),
    [
        ("untested.tsv --where status=OK", 3, 4, [0.016, 0.03, 0.03375, 0.7]),
        ("covariates.assoc.linear --where TEST=ADD", 0, 4, [0.08, 0.08, 0.675, 0.9]),
        ("stacked.tsv --by Label", 2, 6, [0.03, 0.03, 0.4, 0.9, 0.9, 0.9]),
        ("neglog10.txt --output-scale p", 2, 4, [4e-08, 1.5e-05, 0.91201, 0.95499]),
        ("permutation.txt -c adj_beta_pval", 1, 5, [1.5e-08, 0.4, 0.69333, 0.9, 0.69333]),
        ("het_contrast.csv -c P.Value_*", 3, 6, [0.003, 0.003, 0.8]),
        ("two_columns.tsv -c 2 -c pos|p-value", 3, 8, [0.004, 0.004, 0.97, 0.5625]),
        ("two_columns.tsv -c *p-value --pool", 3, 8, [0.008, 0.008, 0.97, 0.76562]),
        ("matrix.tsv -c *|* --pool", 3, 6, [0.006, 0.9]),
        ("bounds.csv --bounds", 2, 4, [0.004, 0.018, 0.75, 1.0]),
        ("second_table.xlsx", 2, 3, [3e-06, 0.002, 0.4]),
        ("logrank.csv", 2, 3, [0.003, 0.02, 0.7]),
        ("two_row_header.xlsx -c Drug*p-value", 2, 3, [0.003, 0.02, 0.7]),
        ("two_row_header.xlsx -c 5", 1, 3, [0.8, 0.012, 0.6]),
        (
            "headerless.narrowPeak -c 8 --scale neglog10 --output-scale p",
            1,
            2,
            [6.3246e-08, 0.50119],
        ),
    ],
)
def test_small_tables(cli, arguments, count, m, padj):
    name, *options = arguments.split()
    facts, frame = run(cli, INPUTS / name, *options)
    assert (facts["count"], facts["m"], facts["warnings"]) == (count, m, [])
    first = frame.select("^closed_bh_padj.*$").to_series().drop_nulls()
    assert_allclose(first, padj, rtol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "count", "m"),
    [
        ("mageck_rra.txt -c *|p-value", 70, 38652),
        ("mageck_rra.txt -c *|p-value --pool", 75, 38652),
        ("cellphonedb_pvalues.txt -c *|* --pool", 1098, 120528),
        ("metascape.xlsx --sheet 1 -c LogP --scale log10 --n 15406", 128, 15406),
        ("metascape.xlsx --sheet 1 -c 5 --scale log10 --n 15406 --where 1~*Member", 105, 15406),
        ("gwas_vcf.vcf --output-scale p", 0, 415),
        ("enrichr.txt", 0, 78),
        ("saige.txt", 0, 240),
    ],
)
def test_real_tables(cli, arguments, count, m):
    name, *options = arguments.split()
    facts, _ = run(cli, data("families", name), *options)
    assert (facts["count"], facts["m"]) == (count, m)
    faults = {"cellphonedb": "exactly 0", "gwas": "101 tests", "enrichr": "sets that have hits"}
    expected = [fault for tool, fault in faults.items() if name.startswith(tool)]
    assert all(part in text for part, text in zip(expected, facts["warnings"], strict=True))


def test_logarithms_in_a_real_vcf_are_adjusted_as_p_values(cli):
    _, frame = run(cli, data("families", "gwas_vcf.vcf"), "--output-scale", "p")
    assert round(frame["closed_bh_padj"].min(), 6) == 0.586853


ROWS = "id,Pr(>F),chr,maf,note\na,0.01,1,0.2,x\nb,0.02,1.0,0.01,\nc,n.s.,X,NA,y z\nd,0.5,2,0.3,x\n"


@pytest.mark.parametrize(
    ("conditions", "tested"),
    [
        (["chr=1"], "ab"),
        (["chr != X"], "abd"),
        (["maf>=0.2"], "ad"),
        (["maf>0.2"], "d"),
        (["maf<0.3", "note==x"], "a"),
        (["maf<=0.01"], "b"),
        (["note="], "b"),
        (["note!=y z", "id~*"], "abd"),
    ],
)
def test_where(cli, conditions, tested):
    Path("t").write_text(ROWS)
    facts, frame = run(cli, "t", *(f"--where={condition}" for condition in conditions))
    assert "".join(frame.drop_nulls("closed_bh_padj")["id"]) == tested
    assert (facts["m"], facts["excluded"], len(frame)) == (len(tested), 4 - len(tested), 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["t", "--where", "Pr(>F)<0.05"], r"'Pr\(>F\)'.*--n"),
        ([INPUTS / "untested.tsv", "--where", "q_value<1"], "'q_value'.*--n"),
        (["t", "--where", "chr=9"], "no row meets"),
        (["t", "--where", "chr>1"], "line 4.*'X'"),
        (["t", "--where", "maf>high"], "needs a number"),
        (["t", "--where", "chr"], "COLUMN=VALUE"),
        (["t", "--where", "nope=1"], "no column is called 'nope'"),
        (["t", "-c", "z*"], "no column matches"),
        (["t", "--output-scale", "ln"], "p or neglog10"),
        (["t", "--bounds"], "'n.s.' is neither"),
        ([INPUTS / "bounds.csv"], "--bounds"),
        ([INPUTS / "permutation.txt"], "'nom_pval'.*'adj_beta_pval'"),
        ([INPUTS / "two_row_header.xlsx"], "3 'Drug vs control p-value', 5 'Diet"),
    ],
)
def test_refusals(cli, arguments, message):
    Path("t").write_text(ROWS)
    with pytest.raises(ValueError, match=message):
        cli("adjust", *arguments)


def test_a_condition_that_rules_out_nothing_is_pointed_out(cli):
    err = cli("adjust", INPUTS / "stacked.tsv", "--where", "Label!=B_A", "-q").err
    assert "Label!=B_A rules out no row" in err


def test_several_columns_match_the_library(cli):
    p, group = TIED.reshape(-1, 3), np.arange(160) % 2
    pl.DataFrame(p, ["p a", "p,b", "p c"]).with_columns(g=group, p_adj=1).write_csv("t")
    for options, axis in [([], 0), (["--pool"], None)]:
        arguments = "t", "-c", "p*", "--by", "g", *options
        facts, frame = run(cli, *arguments)
        by = group if axis == 0 else group.repeat(3)
        found = discover(p, axis=axis, by=by)
        assert_array_equal(frame.select("^.*_padj_.*$"), adjust(p, axis=axis, by=by))
        assert_array_equal(frame.select("^.*_rejected_.*$"), found.rejected)
        assert [column["count"] for column in facts["columns"]] == found.rejected.sum(0).tolist()
        assert facts["count"] == found.count
        assert pl.read_csv(cli("adjust", *arguments).out).columns == frame.columns
    assert len(cli("compare", "t", "-c", "p a", "-c", "p c").text.splitlines()) == 5


@pytest.mark.parametrize(
    ("scale", "unit"), [("log10", 1), ("ln", np.log(10)), ("negln", -np.log(10))]
)
def test_other_logarithms_are_answered_as_p_values(cli, scale, unit):
    pl.DataFrame({"x": np.log10(SEVEN) * unit}).write_csv("t")
    facts, frame = run(cli, "t", "-c", "x", "--scale", scale)
    assert_allclose(frame["closed_bh_padj"], adjust(SEVEN))
    assert (facts["count"], facts["warnings"]) == (6, [])


def test_minus_log10_is_answered_in_kind_with_a_warning_or_under_its_name(cli):
    assert "would pick the null rows" in cli("adjust", INPUTS / "neglog10.txt", "-q").err
    pl.DataFrame({"p": SEVEN}).write_csv("t")
    for file in (INPUTS / "neglog10.txt", "t"):
        facts, frame = run(cli, file, "--output-scale", "neglog10", "--no-cap")
        passing = frame["closed_bh_neglog10_padj"] >= -np.log10(0.05)
        assert (passing.to_list(), facts["warnings"]) == (frame[:, -1].to_list(), [])


def test_a_bound_on_a_logarithm_is_read_at_its_weak_end(cli):
    Path("t").write_text("id,LOG10P\na,>300\nb,<2\n")
    assert run(cli, "t", "--bounds")[1]["closed_bh_padj"].round(2).to_list() == [299.7, 0]


def test_a_headerless_file_can_stay_headerless(cli):
    path = INPUTS / "headerless.narrowPeak"
    out = cli("adjust", path, "-c", 8, "--scale", "neglog10", "--no-header").text
    assert [line.rsplit("\t", 2)[0] for line in out.splitlines()] == path.read_text().splitlines()


def test_the_field_of_a_vcf_is_found_in_each_row(cli):
    head = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n"
    cells = ["ES:LP\t1:3\t2:0", "LP:ES\t2:1\t.", "ES\t5\t5"]
    Path("t").write_text(
        head + "".join(f"1\t{i}\t.\tA\tC\t.\t.\t.\t{c}\n" for i, c in enumerate(cells))
    )
    frame = run(cli, "t", "-c", "LP_a", "--output-scale", "p")[1]
    assert_allclose(frame["closed_bh_padj"], adjust([1e-3, 1e-2, None]))
    Path("t").write_text(Path("t").read_text().replace("1:3", "1:3,4"))
    with pytest.raises(ValueError, match=r"line 3.*several alleles"):
        cli("adjust", "t", "-c", "LP_*")


def test_xls_and_ods(cli):
    frame = pd.DataFrame({"id": ["007", *"bcdefg"], "k": range(7), "p": SEVEN})
    frame.to_excel("t.ods", index=False, startrow=1, startcol=1)
    sheet = (book := xlwt.Workbook()).add_sheet("s")
    for i, row in enumerate([frame.columns, *frame.to_numpy()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save("t.xls")
    for name in ("t.ods", "t.xls"):
        facts, result = run(cli, name)
        assert (facts["count"], result["id", "k", "p"].row(0)) == (6, ("007", 0, 0.001))


def test_a_name_may_head_several_columns(cli):
    Path("t").write_text("gene,p-value,\n,Drug,Diet\na,0.01,0.2\nb,0.02,0.3\n")
    facts = run(cli, "t", "-c", "p-value*")[0]
    assert [(c["column"], c["count"]) for c in facts["columns"]] == [
        ("p-value Drug", 2),
        ("p-value Diet", 0),
    ]


def test_nothing_of_a_table_below_is_lost_and_its_tests_draw_a_warning(cli):
    cli("adjust", INPUTS / "second_table.xlsx", "-o", "out.xlsx")
    before, after = (
        list(openpyxl.load_workbook(f).active.values)
        for f in (INPUTS / "second_table.xlsx", "out.xlsx")
    )
    assert [row[:3] for row in after] == before
    below = "\nDown\ng,x,p\nc,1,0.03\n"
    done = cli("adjust", "-", stdin=f"g,p\na,0.01\nb,0.5\n{below}".encode())
    assert done.text.endswith(f"FALSE\n{below}")
    assert "Warning: another table with a column of p-values follows after line 4" in done.err


def test_short_decimals_look_right_and_select_the_same_rows(cli):
    def written(p, *options):
        out = cli("adjust", "-", "--no-cap", *options, stdin="\n".join(map(str, p)).encode()).out
        return pd.read_csv(io.BytesIO(out), dtype={"closed_bh_padj": str})

    assert set(written([0.01, 0.02, 0.03, 0.04, 0.05])["closed_bh_padj"]) == {"0.05"}
    rng = np.random.default_rng(1)
    for _ in range(8):
        p = np.round(rng.random(10) ** 3, 3)
        for alpha in (0.05, *adjust(p, cap=False)[:2].clip(1e-9, 0.9)):
            frame = written(p, "--alpha", alpha)
            assert (frame["closed_bh_padj"].map(float) <= alpha).equals(frame.iloc[:, -1])


@pytest.mark.parametrize("families", [2, 40])
def test_a_picture_of_several_families(cli, families):
    pl.DataFrame({"p": TIED, "g": np.arange(len(TIED)) % families}).write_csv("t")
    cli("adjust", "t", "--by", "g", "--plot", "out.svg")
    assert Path("out.svg").read_text().count("if all were null") == (2 if families == 2 else 1)
