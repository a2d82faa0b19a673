"""The verdict on invented tables, of the kinds that have misled real runs."""

import re

import pytest

from support import on_input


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
def test_the_count_and_the_verdict(cli, line, count, m, status, warning):
    found = on_input(cli, line)
    assert found["verdict"]["status"] == status
    assert count in (None, found["count"])
    assert m in (None, found["m"])
    assert bool(found["warnings"]) == (warning is not None)
    assert warning is None or re.search(warning, found["warnings"][0])


def test_a_pile_at_the_permutation_floor_is_explained(cli):
    (note,) = on_input(cli, "permutation_floor.csv")["notes"]
    assert "20 p-values are 0.01, the least that 99 permutations" in note
