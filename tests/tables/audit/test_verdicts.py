"""The verdict on invented tables, of the kinds that have misled real runs."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

from closedbh import TableWarning, adjust_table, discover

from shapes import mixture
from support import INPUTS, on_input


@pytest.mark.parametrize(
    ("line", "count", "m", "status", "warning"),
    [
        ("markers_top100.csv --by group", 296, 300, "void", "only 300 of 4,500 tests"),
        ("markers_top100.csv --by group --no-audit", 296, 300, "doubtful", "top hits"),
        ("markers_top100.csv --by group --n 200", None, 600, "void", "--n 1500"),
        ("markers_top100.csv --like pvals_adj", 111, 4500, "holds", None),
        ("markers_min_change.csv --by group", 155, 895, "doubtful", "--n 1500"),
        ("markers_top100.csv --by group --n 0=1500 --n 1500", 111, 4500, "holds", None),
        ("pydeseq2.csv --like padj", 152, 1544, "holds", None),
        ("pydeseq2.csv --like padj --focus abs(log2FoldChange)>1", 133, 1544, "holds", None),
        ("all_null.csv --by change", 3, 1000, "doubtful", "follows 'logFC'"),
        ("all_null.csv --by significant", 41, 1000, "doubtful", "follows their p-values"),
        ("all_null.csv --where change=Up", None, None, "doubtful", "follows 'logFC'"),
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
        ("combo.csv.gz --like padj", 549, 2487, "holds", None),
        ("drugA.csv.gz --like padj", 305, 2423, "holds", None),
        ("drugB.csv.gz --like padj", 22, 1264, "holds", None),
        ("one_family_null.csv --by region", 168, 900, "holds", None),
        ("fair_names.csv --where mean_beta>0.3", None, None, "holds", None),
        ("fair_names.csv --where F_MISS<0.05 --where T_cell_TPM>5", None, None, "holds", None),
        ("gene_sets.csv --where term_size>=10", 6, 1412, "holds", None),
        ("gene_sets.csv --where Count>=2", 39, 125, "doubtful", "count of hits"),
        ("gene_sets_with_a_hit.csv", 20, 402, "doubtful", "only the sets that have hits"),
        ("gene_sets_with_a_hit.csv --n 2000", 14, 2000, "holds", None),
        ("blind_subset.csv", 74, 182, "doubtful", "only 182 of 220 tests"),
        ("blind_subset.csv --n 182", 74, 182, "holds", None),
        ("path_model.csv", 15, 18, "holds", None),
        ("constant_column.csv", 38, 60, "holds", None),
        ("other_column.csv -c age.p", 13, 120, "holds", None),
        ("cut_by_change.csv", 133, 313, "doubtful", "nearer to 0 than 1"),
        ("cut_by_change.csv --n 3000", 82, 3000, "holds", None),
        ("variation.csv --where CV_ctrl<20 --where CV_treated<20", 17, 352, "doubtful", "spread"),
        ("repeated_p.csv", 63, 163, "holds", "each 'geneID' has one.*40 tests"),
        ("adjusted_as_raw.tsv", 17, 200, "holds", "as adjusted ones do"),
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


def test_empty_rows_and_empty_families_hide_no_doubt():
    top = np.sort(mixture(2000, np.random.default_rng(1), 0.2))[:100]
    p = np.concatenate([top, [0.9], np.full(300, np.nan)])
    by = np.concatenate([np.zeros(100), [1], np.arange(300) % 5 + 2])
    assert discover(p, by=by).verdict.status == "doubtful"

    # No correction of 30 tests makes a p-value 1,000 times larger, whatever rows follow them.
    small = np.linspace(1e-5, 1e-4, 15)
    table = pl.DataFrame({"p": small, "FDR": 1000 * small + np.arange(15) % 2 * 0.01})
    for n_empty in (0, 1000):
        padded = pl.concat([table, table.clear(n_empty)])
        assert "higher than any correction of 15 tests" in adjust_table(padded).verdict.reasons[0]


def test_a_whole_matrix_of_strong_correlations_is_complete():
    names = [*"abcdefghij"]
    cells = np.random.default_rng(0).uniform(1e-9, 1e-3, (10, 10))
    matrix = pd.DataFrame(np.minimum(cells, cells.T), names, names)
    long = matrix.stack().rename_axis(["u", "v"]).rename("p").reset_index()
    assert discover(matrix, symmetric=True).verdict.status == "holds"
    assert adjust_table(matrix, symmetric=True).verdict.status == "holds"
    assert adjust_table(long, pairs=["u", "v"]).verdict.status == "holds"
    one_order = long[long["u"] < long["v"]]
    assert adjust_table(one_order).verdict.status == "holds"
    assert adjust_table(one_order[3:]).verdict.status == "doubtful"


@pytest.mark.parametrize(
    ("tests", "advice"),
    [
        (["ADD", "age"], "TEST=ADD"),
        (["DOM", "age"], "TEST=DOM"),
        (["ADD", "GENO_2DF"], None),
        (["ADD", "DOMDEV", "age"], None),
        (["ADD", "age", "ADDxage"], None),
    ],
)
def test_plinks_other_tests_of_the_variant_are_no_covariates(tests, advice):
    rows = [(f"rs{i}", test) for i in range(50) for test in tests]
    table = pd.DataFrame(rows, columns=["ID", "TEST"]).assign(
        P=np.random.default_rng(0).random(len(rows))
    )
    with pytest.warns(TableWarning, match="each test the variant" if advice is None else "Only"):
        assert adjust_table(table).advice == ([{"where": (advice,)}] if advice else [])


def test_like_says_why_it_finds_fewer_than_its_column(cli):
    found = on_input(cli, "markers_top100.csv --like pvals_adj")
    assert found["count"] < found["own_columns"][0]["own_count"]
    assert any("4,200 absent tests count as p = 1" in text for text in found["notes"])


def test_scan_checks_its_strongest_rows_and_says_what_it_cannot(cli):
    path = INPUTS / "markers_min_change.csv"
    for options in ([], ["--by", "group"]):
        with pytest.raises(ValueError, match="only 895 of about 4,500 tests"):
            cli("scan", path, "--strict", *options)
    assert "cannot see a cut" in cli("scan", path, "--strict", "--by", "group", "--n", "1500").err
