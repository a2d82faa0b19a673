"""Small invented inputs, each of which stands for a kind of real table."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from test_reading import workbook

from closedbh import adjust

from shapes import mixture

AWKWARD = Path(__file__).parent / "awkward"


def facts(cli, *arguments, output="out.tsv"):
    return json.loads(cli("adjust", *arguments, "--json", "-o", output).out)


def on_awkward(cli, line):
    name, *options = shlex.split(line)
    return facts(cli, AWKWARD / name, *options)


@pytest.mark.parametrize(
    ("line", "count", "m", "warning"),
    [
        ("fold_change.csv --where log2FoldChange>1", 2, 2, "no FDR guarantee.*--focus"),
        ("fold_change.csv --focus log2FoldChange>1", 0, 5, None),
        ("permutation_zeros.txt", 3, 200, "exactly 0.*0 instead of 3"),
        ("clones.csv --where clone=1D2", 2, 2, None),
        ("all_ones.csv", 3, 3, "top hits"),
        ("all_ones.csv --n 13714", 0, 13714, None),
        ("theme.xls", 6, 7, None),
        ("top_hits_by.tsv --by Category", 7, 29, "top hits"),
        ("top_hits_by.tsv --by Category --n BP=900 --n KEGG=120 --n SMART=60", 1, 1080, None),
        ("top_hits_by.tsv --by Category --n BP=900 --n 90", 1, 1080, None),
        ("top_hits_by.tsv --by Category --n bp=900 --n 90", 2, 270, "'bp'.*spelling"),
        ("top_hits_by_adjusted.tsv --like Benjamini", 1, 1080, None),
        ("untested.dpsi", 1, 30, "untested.*--where 'A-B_dPSI!=nan'"),
        ("untested.dpsi --where A-B_dPSI!=nan", 4, 6, None),
        ("halved.txt", 0, 1000, "top hits.*halved"),
        ("symmetric.csv --symmetric", 3, 6, None),
        ("symmetric.csv -c ?* --pool", 0, 16, "--symmetric"),
        ("minus_one_diagonal.csv --symmetric", 3, 6, None),
        ("statsmodels_summary.csv --rows 11:16", 1, 5, None),
        ("spss_output.xlsx --rows 8:13", 2, 4, None),
        ("blocks.csv --rows 1:3", 1, 2, None),
        ("blocks.csv --rows 6:", 0, 1, None),
        ("p_and_log.csv", 1, 6, None),
        ("p_and_ln.csv", 1, 6, None),
        ("p_and_ln.csv -c -log(p) --output-scale p", 5, 6, "the base is e.*--scale negln"),
        ("p_and_ln.csv -c -log(p) --scale negln", 1, 6, None),
        ("tensorqtl.tsv -c pval_beta", 2, 8, None),
        ("tensorqtl.tsv -c pval_nominal", 8, 8, "-c pval_beta"),
        ("aldex.tsv", 6, 7, None),
        ("topgo.tsv", 6, 7, None),
        ("p_suffix.csv -c P_men -c P_women", 12, 14, None),
        ("all_missing.csv", 0, 0, "no tests"),
        ("same_counts.csv", 8, 8, "only 8 of 100 tests.*--n 100"),
        ("holm.csv", 6, 7, None),
    ],
)
def test_the_right_result(cli, line, count, m, warning):
    found = on_awkward(cli, line)
    assert (found["count"], found["m"]) == (count, m)
    assert len(found["warnings"]) == (warning is not None), found["warnings"]
    assert all(re.search(warning, text) for text in found["warnings"])
    assert "Storey" not in json.dumps(found)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("all_ones.csv --like p_val_adj", "only values of 0 or 1"),
        ("symmetric.csv", "--symmetric"),
        ("minus_one_diagonal.csv -c ?* --pool", "--symmetric"),
        ("symmetric.csv --symmetric --by 1", "drop --by"),
        ("statsmodels_summary.csv", "--rows"),
        ("spss_output.xlsx", "--rows"),
        ("blocks.csv", "--rows"),
        ("blocks.csv --rows 3:1", "FIRST:LAST"),
        ("blocks.csv --rows 50:60", "nothing in those --rows"),
        ("tensorqtl.tsv", "pass -c pval_beta"),
        ("p_suffix.csv", "likely ones are 3 'P_men', 5 'P_women'"),
        ("tukey.csv", "'p adj' is adjusted already"),
        ("z.csv -c z", "^(?!.*--scale).*converted to p-values"),
        ("fold_change.csv -c log2FoldChange", "^(?!.*--scale).*suggests an effect"),
        ("top_hits_by.tsv --by Category --n BP=900", "no entry for the family 'KEGG'"),
        ("top_hits_by.tsv --by Category --n BP=9 --n 90", "family 'BP'.*below the 24"),
        ("top_hits_by.tsv --n BP=900", "needs --by"),
    ],
)
def test_refusals_name_the_way_out(cli, line, message):
    with pytest.raises(ValueError, match=message):
        on_awkward(cli, line)


def test_the_fdr_column_is_compared_before_bonferronis(cli):
    (compared,) = on_awkward(cli, "bonferroni_first.tsv")["own_columns"]
    assert (compared["own_column"], compared["outcome"]) == ("FDR_BH", "reproduced")


def test_rows_leaves_the_rest_as_it_is(cli):
    above = 'a stray " quote\r\nx;y\r\n'
    below = 'p,g\r\n0.9,"\r\n'
    Path("in.csv").write_bytes(f"{above}g,p\r\na,0.01\r\n\r\nb,0.5\r\n{below}".encode())
    new = "g,p,closed_bh_padj,closed_bh_rejected\r\na,0.01,0.02,TRUE\r\n\r\nb,0.5,0.5,FALSE\r\n"
    assert cli("adjust", "in.csv", "--rows", "3:6").text == above + new + below

    cli("adjust", AWKWARD / "spss_output.xlsx", "--rows", "8:13", "-o", "out.xlsx")
    before = list(openpyxl.load_workbook(AWKWARD / "spss_output.xlsx").active.values)
    after = list(openpyxl.load_workbook("out.xlsx").active.values)
    assert [row[:7] for row in after] == before


HALF = [[0.008, None, None], [0.016, 0.2, None], [0.024, 0.5, 0.9]]


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(HALF, [*"BCD"], [*"ABC"]).to_csv(),
        pd.DataFrame(HALF, [2, 3, 4], [1, 2, 3]).to_csv(sep="\t", na_rep="-"),
        pd.DataFrame(HALF, [*"BCD"], [*"ABC"]).to_csv(sep=" ", na_rep="NA", index_label=False),
        "x,a,b,c,d\nd,.024,.5,.9,self\na,self,.008,.016,.024\nb,.008,self,.2,.5\nc,.016,.2,self,.9\n",
        "0,.008,.016,.024\n.008,0,.2,.5\n.016,.2,0,.9\n.024,.5,.9,0\n",
        workbook(
            s=[[None, *"ABC"], *([label, *row] for label, row in zip("BCD", HALF, strict=True))]
        ),
        pd.DataFrame(HALF, [*"BCD"], [*"ABC"]).to_parquet(),
    ],
    ids=range(7),
)
def test_a_matrix_in_any_layout_counts_each_pair_once(cli, content):
    Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
    found = facts(cli, "in", "--symmetric", output="out.parquet")
    assert (found["count"], found["m"]) == (3, 6)
    written = pl.read_parquet("out.parquet").select("^closed_bh_padj.*$").to_numpy()
    expected = adjust([0.008, 0.016, 0.024, 0.2, 0.5, 0.9])
    assert_allclose(np.unique(written[~np.isnan(written)]), np.unique(expected))


def test_a_matrix_whose_halves_differ_is_refused(cli):
    with pytest.raises(ValueError, match=r"not symmetric.*column 'b'"):
        cli("adjust", "-", "--symmetric", stdin=b",a,b\na,1,0.1\nb,0.2,1\n")


@pytest.mark.parametrize("column", ["set", "a=b", "-x", "Pr(>F) of", "it's"])
@pytest.mark.parametrize("label", ["=1+1", "007", "a b", "*", "x=y", "-1", "a,b", "<b>'\""])
def test_advice_works_whatever_the_names_and_labels(cli, column, label):
    p = mixture(60, np.random.default_rng(1), 0.5)
    is_mine = np.arange(60) % 2 == 0
    table = pd.DataFrame({"a": 1, column: np.where(is_mine, label, "9"), "pval": p})

    def follow(**more):
        table.assign(**more).to_csv("t.csv", index=False)
        found = facts(cli, "t.csv")
        (advice,) = found["advice"]
        assert shlex.split(re.search(r"pass (.*) \(or --like", found["warnings"][0])[1]) == advice
        return facts(cli, "t.csv", *advice)

    only_mine = np.nan_to_num(adjust(np.where(is_mine, p, np.nan), method="bh"), nan=1)
    assert follow(FDR=only_mine)["m"] == 30
    n = {label: 45, "9": 70}
    found = follow(FDR=adjust(p, by=table[column], n=n, method="bh"))
    assert (found["n"], found["warnings"]) == (n, [])


@pytest.mark.parametrize(
    ("cells", "condition", "m"),
    [
        (["007", "7", "7.0"], "x=7", 2),
        (["007", "7", "7.0"], "x=007", 1),
        (["1.10", "1.1", "2"], "x=1.1", 1),
        ([2**53, 2**53 + 1, None], f"x={2**53 + 1}", 1),
        ([1.0, 1.5, None], "x=1", 1),
        ([1.0, 1.5, float("nan")], "x=1.50", 1),
        ([1.0, 1.5, float("nan")], "x!=NA", 2),
        ([100, 2, 3], "x!=1D2", 3),
        ([-2.0, 0.5, None], "abs(x)>=0.5", 2),
    ],
)
def test_where_follows_the_rule_for_labels(cli, cells, condition, m):
    pl.DataFrame({"x": cells, "p": 0.5}).write_parquet("t.parquet")
    assert facts(cli, "t.parquet", "--where", condition)["m"] == m


@pytest.mark.parametrize("other", ["Caf\u00e9 noir", "caf\u00e9  noir", "cafe\u0301 noir"])
@pytest.mark.parametrize("option", [["--by", "x"], ["--where", "x=caf\u00e9 noir"]])
@pytest.mark.parametrize("command", ["adjust", "scan"])
def test_labels_that_look_alike_draw_a_warning(cli, command, option, other):
    pl.DataFrame({"x": ["caf\u00e9 noir", other], "p": 0.5}).write_csv("t.csv")
    assert "only in case, spacing or spelling" in cli(command, "t.csv", *option, "-q").err


def test_scan_takes_a_number_for_one_label_in_any_type(cli):
    for i, label in enumerate([1, 1.0, "1", "1.0"]):
        pl.DataFrame({"x": [label], "p": 0.5}).write_parquet(f"part{i}.parquet")
    found = cli("scan", "part*.parquet", "--by", "x", "--n", "1.0=9", "--json").facts
    assert (found["families"], found["m"]) == (1, 9)
