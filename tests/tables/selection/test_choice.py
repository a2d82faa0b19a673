"""Which columns and rows are the tests, and what is said when that is unclear."""

import re
from pathlib import Path

import openpyxl
import pytest

from support import INPUTS, on_input


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("all_null.csv --by pvalue", "--by cannot use column 'pvalue'"),
        ("anova_rounded.csv --like p_GG_corr", "cannot find the tests"),
        ("triangle.csv", "--symmetric"),
        ("raw_below_adjusted_above.csv", "--symmetric"),
        ("one_minus_p.csv", "holds 1 - p"),
        ("one_minus_p.csv -c one_minus_pval", "named as 1 - p"),
        ("metrics.json", "JSON, which is not read"),
        ("labels_differ.csv --symmetric", "'c' and a row 'C'"),
        ("pairs_long.tsv --pairs p1", "two columns"),
        ("pairs_long.tsv --pairs p1,p2 --by p1", "two columns"),
        ("two_contrasts.csv -c P.Value_* --focus 'abs(*_KOvsWT)>1'", "belongs to"),
        ("intervals.csv --focus 'rho>0.3 or rho<-0.3'", r"--focus 'abs\(rho\)>0.3'"),
    ],
)
def test_options_that_do_not_suit_the_table_are_refused(cli, line, message):
    with pytest.raises(ValueError, match=message):
        on_input(cli, line)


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
def test_the_right_tests_are_chosen(cli, line, count, m, warning):
    found = on_input(cli, line)
    assert (found["count"], found["m"]) == (count, m)
    assert len(found["warnings"]) == (warning is not None), found["warnings"]
    assert all(re.search(warning, text) for text in found["warnings"])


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
        ("z.csv -c z", "If it is a z-score, pass --scale z"),
        ("fold_change.csv -c log2FoldChange", "^(?!.*--scale).*suggests an effect"),
        ("top_hits_by.tsv --by Category --n BP=900", "no entry for the family 'KEGG'"),
        ("top_hits_by.tsv --by Category --n BP=9 --n 90", "family 'BP'.*below the 24"),
        ("top_hits_by.tsv --n BP=900", "needs --by"),
    ],
)
def test_refusals_name_the_way_out(cli, line, message):
    with pytest.raises(ValueError, match=message):
        on_input(cli, line)


def test_rows_leaves_the_rest_as_it_is(cli):
    above = 'a stray " quote\r\nx;y\r\n'
    below = 'p,g\r\n0.9,"\r\n'
    Path("in.csv").write_bytes(f"{above}g,p\r\na,0.01\r\n\r\nb,0.5\r\n{below}".encode())
    new = "g,p,closed_bh_padj,closed_bh_rejected\r\na,0.01,0.02,TRUE\r\n\r\nb,0.5,0.5,FALSE\r\n"
    assert cli("adjust", "in.csv", "--rows", "3:6").text == above + new + below

    cli("adjust", INPUTS / "spss_output.xlsx", "--rows", "8:13", "-o", "out.xlsx")
    before = list(openpyxl.load_workbook(INPUTS / "spss_output.xlsx").active.values)
    after = list(openpyxl.load_workbook("out.xlsx").active.values)
    assert [row[:7] for row in after] == before
