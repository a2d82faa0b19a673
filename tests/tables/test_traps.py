"""Invented tables of the kinds that have misled real runs, each with its right result."""

import json
import re
import shlex

import pytest

from support import TRAPS


def run(cli, line):
    name, *options = shlex.split(line)
    return json.loads(cli("adjust", TRAPS / name, *options, "--json", "-o", "out.tsv").out)


@pytest.mark.parametrize(
    ("line", "count", "m", "status", "warning"),
    [
        ("markers_top100.csv --by group", 296, 300, "void", "only 300 of 4,500 tests"),
        ("markers_top100.csv --by group --no-audit", 296, 300, "doubtful", "top hits"),
        ("markers_top100.csv --by group --n 200", None, 600, "void", "--n 1500"),
        ("markers_top100.csv --like pvals_adj", 111, 4500, "holds", None),
        ("markers_min_change.csv --by group", 155, 895, "void", "--n 1500"),
        ("markers_top100.csv --by group --n 0=1500 --n 1500", 111, 4500, "holds", None),
        ("pydeseq2.csv --like padj", 152, 1544, "holds", None),
        ("pydeseq2.csv --like padj --focus abs(log2FoldChange)>1", 133, 1544, "holds", None),
        ("all_null.csv --by change", 3, 1000, "void", "follows 'logFC'"),
        ("all_null.csv --by significant", 41, 1000, "void", "follows their p-values"),
        ("all_null.csv --where change=Up", None, None, "void", "follows 'logFC'"),
        ("all_null.csv --where SE<0.5", 2, 177, "doubtful", "standard error"),
        ("all_null.csv --weights SE", None, 1000, "doubtful", "standard error"),
        ("all_null.csv --by chromosome", 0, 1000, "holds", None),
        ("all_null.csv --by gene", None, 1000, "holds", "hold one test each"),
        ("rounded_zero.csv", 1, 4, "holds", None),
        ("experiments.csv", 1, 16, "holds", "one per value of 'test'"),
        ("experiments.csv --by test", 2, 16, "holds", None),
        ("anova_rounded.csv", 2, 3, "holds", None),
        ("untested_rows.csv --like padj", 73, 1460, "holds", None),
        ("regression_terms.csv", 92, 120, "holds", r"'\(Intercept\)', 'age', 'sex' and 'exposure'"),
        ("regression_terms.csv --by term", 90, 120, "holds", None),
        ("regression_terms.csv --where term=exposure", 0, 30, "holds", None),
        ("raw_below_adjusted_above.csv --symmetric", 0, 28, "holds", "other half raw"),
        ("triangle.csv --symmetric", 3, 6, "holds", None),
        ("pairs_long.tsv", 15, 25, "doubtful", "both orders and each thing with itself"),
        ("pairs_long.tsv --pairs p1,p2", 2, 10, "holds", None),
        ("pairs_both_orders.csv", 51, 90, "holds", "both orders"),
        ("two_contrasts.csv -c P.Value_* --focus abs(logFC_*)>1", 186, 1600, "holds", None),
        ("tukey_contrasts.csv", 1, 6, "holds", "'p.value' does not fit 't.ratio'"),
        ("stata.log", 2, 5, "holds", None),
        ("stata.log --rows 7:16", 2, 5, "holds", None),
        ("thousands.csv --where N>=100", 3, 4, "holds", None),
        ("padded.csv.xz", 0, 10, "holds", None),
        ("merged.ods", 2, 6, "holds", None),
        ("intervals.csv --focus abs(rho)>0.3", 15, 60, "holds", None),
    ],
)
def test_the_right_result(cli, line, count, m, status, warning):
    found = run(cli, line)
    assert found["verdict"]["status"] == status
    assert count in (None, found["count"])
    assert m in (None, found["m"])
    assert bool(found["warnings"]) == (warning is not None)
    assert warning is None or re.search(warning, found["warnings"][0])


@pytest.mark.parametrize(
    ("line", "advice", "count"),
    [
        ("markers_top100.csv", "--by group --n 1500", 111),
        ("markers_min_change.csv --by group", "--by group --n 1500", 111),
        ("two_keys.tsv.gz -c p.value", "-c p.value --by mode --by contrast", 4602),
        ("followup_flag.csv", "--by run --by pair", 220),
        ("untested_rows.csv", "--like padj", 73),
        ("sidak_chart.tsv", "--by Category --n process=120 --n place=60 --n domain=90", 7),
        ("pairs_both_orders.csv", "--pairs model_a,model_b", 26),
        ("experiments.csv", None, None),
        ("anova_rounded.csv", None, None),
        ("regression_terms.csv", None, None),
    ],
)
def test_the_advice_and_where_it_leads(cli, line, advice, count):
    found = run(cli, line)
    assert found["advice"] == ([advice.split()] if advice else [])
    if advice:
        assert f"which gives {count:,} discoveries" in found["warnings"][0]
        followed = run(cli, f"{line.split()[0]} {advice}")
        assert (followed["count"], followed["warnings"]) == (count, [])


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
def test_refusals(cli, line, message):
    with pytest.raises(ValueError, match=message):
        run(cli, line)


def test_a_pile_at_the_permutation_floor_is_explained(cli):
    (note,) = run(cli, "permutation_floor.csv")["notes"]
    assert "20 p-values are 0.01, the least that 99 permutations" in note


def test_conditions_that_are_written_out_bind_both_contrasts_with_a_warning(cli):
    both = "--focus abs(logFC_KOvsWT)>1 --focus abs(logFC_DrugvsVeh)>1"
    found = run(cli, f"two_contrasts.csv -c P.Value_* {both}")
    assert [column["count"] for column in found["columns"]] == [7, 10]
    assert "--focus 'abs(logFC_*)>1'" in found["warnings"][0]
    paired = run(cli, "two_contrasts.csv -c P.Value_* --focus abs(logFC_*)>1")
    assert [column["count"] for column in paired["columns"]] == [85, 101]
