"""The table's own adjusted column as evidence of its families."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control as bh

from closedbh import discover

from shapes import mixture
from support import INPUTS, data, on_input


def facts(cli, *arguments):
    return json.loads(cli("adjust", *arguments, "--json", "-o", "out.tsv").out)


@pytest.mark.parametrize(
    ("name", "column", "options", "own", "right"),
    [
        ("tables/deseq2_write_csv.csv", "padj", "--like padj", 5119, 5348),
        ("tables/limma_toptable.txt", "adj.P.Val", "--by comparison", 491, 499),
        ("tables/matrixeqtl_cis.txt", "FDR", "--n 4863929", 786, 786),
        ("tables/seurat_markers.csv", "p_val_adj", "--by cluster --n 13714", 1516, 1923),
        ("families/cuffdiff_gene_exp.diff", "q_value", "--where status=OK", 4639, 4849),
        ("families/msstatstmt.tsv", "adj.pvalue", "--by Label", 4, 4),
        ("families/maaslin2.tsv", "qval", "--n 609", 95, 97),
        ("families/homer_knownResults.txt", "5", "-c 'Log P-value' --scale ln", 472, 474),
        ("families/supp_S5b.xlsx", "FDR q-value", "--n 50", 10, 10),
    ],
)
def test_real_tables(cli, name, column, options, own, right):
    plain = facts(cli, data(name))
    (warning,) = plain["warnings"]
    assert all(part in warning for part in (options, f"{own:,}", f"{plain['count']:,}"))
    for arguments in (plain["own_columns"][0]["options"], ["--like", column]):
        again = facts(cli, data(name), *arguments)
        assert (again["count"], again["warnings"]) == (right, [])


def test_a_real_column_that_is_adjusted_already(cli):
    (warning,) = facts(cli, data("families", "gprofiler.txt"))["warnings"]
    assert "adjusted already" in warning


def invented(rows=600):
    rng = np.random.default_rng(1)
    labels = {"state": ["fine", "fine", "good", "low", "odd"], "site": [*"abc"], "arm": [1, 2]}
    frame = pd.DataFrame({name: rng.choice(some, rows) for name, some in labels.items()})
    return frame.assign(
        id=[f"g{i}" for i in range(rows)], depth=rng.normal(size=rows), pval=mixture(rows, rng, 0.4)
    )


def padded(p, n, method="bh"):
    return bh(np.append(p, np.ones(n - len(p))), method=method)[: len(p)]


def on(frame, rows, by=(), n=None, method="bh", placeholder=np.nan):
    """The frame with an own column for that family, and the options for `discover`."""
    p = frame["pval"].where(rows)
    groups = p.dropna().groupby([frame[name] for name in by] or np.zeros(rows.sum()))
    own = groups.transform(lambda some: padded(some, n or len(some), method))
    found = discover(p, by=frame[list(by)] if by else None, n=n)
    return frame.assign(FDR=own.reindex(frame.index, fill_value=placeholder)), found.count


EVERY = pd.Series(True, range(600))
KINDS = {
    "": lambda f: on(f, EVERY),
    "  ": lambda f: (f.assign(FDR=1 - (1 - f["pval"]) ** 600), discover(f["pval"]).count),
    " ": lambda f: on(f, EVERY, method="by"),
    "--like FDR": lambda f: on(f, f["depth"] > -0.5),
    "--like  FDR": lambda f: on(f, f["depth"] > -0.5, ["site"]),
    "--where state=fine": lambda f: on(f, f["state"] == "fine", placeholder=1),
    "--where state!=low --where state!=odd": lambda f: on(f, f["state"] < "h", placeholder=1),
    "--where state=fine --by arm": lambda f: on(f, f["state"] == "fine", ["arm"], placeholder=1),
    "--by site": lambda f: on(f, EVERY, ["site"]),
    "--by arm --by site": lambda f: on(f, EVERY, ["site", "arm"]),
    "--n 750": lambda f: on(f, EVERY, n=750),
    "--by site --n 400": lambda f: on(f, EVERY, ["site"], n=400),
}


@pytest.mark.parametrize("digits", ["%.17g", "%.4g", "%.6f"])
@pytest.mark.parametrize("options", KINDS)
def test_each_kind_of_family_is_found_to_the_digits_written(cli, options, digits):
    frame, count = KINDS[options](invented())
    frame.to_csv("t.csv", index=False, float_format=digits)
    plain = facts(cli, "t.csv")
    assert sorted(plain["own_columns"][0]["options"] or []) == sorted(options.split())
    assert len(plain["warnings"]) == bool(options.strip())
    assert facts(cli, "t.csv", "--like", "FDR")["count"] == count


@pytest.mark.parametrize("wrong", [None, 0, 32_767, 32_768, 69_999])
def test_every_row_of_a_long_table_is_checked(cli, wrong):
    p = np.sort(mixture(70_000, np.random.default_rng(2), 0.4))
    own = bh(p) * np.where(np.arange(len(p)) == wrong, 1 - 1e-6, 1)
    pd.DataFrame({"pval": p, "FDR": own}).to_parquet("t.parquet")
    (found,) = facts(cli, "t.parquet")["own_columns"]
    assert found["outcome"] == ("reproduced" if wrong is None else "unexplained")


def test_top_hits_whose_last_values_come_from_absent_rows(cli):
    frame = invented(5000).sort_values("pval")
    frame["FDR"] = bh(frame["pval"])
    cut = 500 + np.flatnonzero(np.diff(frame["FDR"])[500:] == 0)[0] + 1
    frame[:cut].to_csv("t.csv", index=False)
    assert facts(cli, "t.csv", "--like", "FDR")["n"] == 5000


def test_another_column_or_scale(cli):
    frame = invented()
    frame = frame.assign(
        FDR=bh(frame["pval"]), score=-np.log(frame["pval"]), pval=frame["pval"] ** 0.7
    )
    frame.to_csv("t.csv", index=False)
    assert facts(cli, "t.csv")["own_columns"][0]["options"] == ["-c", "score", "--scale", "negln"]
    assert facts(cli, "t.csv", "--like", "FDR")["column"] == "score"


@pytest.mark.parametrize("digits", ["%.17g", "%.3g"])
@pytest.mark.parametrize(
    "own",
    [
        lambda p: 0.63 * bh(p),  # Storey's
        lambda p: 1 - (1 - p) ** (len(p) / p.rank()),  # DAVID's
        lambda p: np.random.default_rng(2).permutation(bh(p)),
    ],
)
def test_what_nothing_explains_is_only_noted_and_never_adopted(cli, own, digits):
    frame = invented()
    frame.assign(qvalue=own(frame["pval"])).to_csv("t.csv", index=False, float_format=digits)
    plain = facts(cli, "t.csv")
    assert (plain["m"], plain["warnings"]) == (600, [])
    assert "'qvalue'" in plain["notes"][-1]
    with pytest.raises(ValueError, match="cannot find the tests behind 'qvalue'"):
        cli("adjust", "t.csv", "--like", "qvalue")


def test_a_copy_and_a_contradiction_are_refused(cli):
    frame, _ = on(invented(), EVERY, ["site"])
    frame.to_csv("t.csv", index=False)
    with pytest.raises(ValueError, match=r"disagrees.*'site'"):
        cli("adjust", "t.csv", "--like", "FDR", "--by", "arm")
    assert "drop --by arm and pass --by site" in facts(cli, "t.csv", "--by", "arm")["warnings"][0]
    frame.assign(pval=frame["FDR"]).to_csv("t.csv", index=False)
    with pytest.raises(ValueError, match="adjusted already"):
        cli("adjust", "t.csv", "--like", "FDR")


def test_another_contrasts_column_and_our_own_are_no_evidence(cli):
    p = invented()["pval"]
    pd.DataFrame({"pval_A": p, "pval_B": p**2, "FDR_B": bh(p**2)}).to_csv("t.csv", index=False)
    assert facts(cli, "t.csv", "-c", "pval_A")["own_columns"] == []
    assert facts(cli, "out.tsv", "-c", "pval_A", "--prefix", "x")["own_columns"] == []


@pytest.mark.parametrize(
    ("name", "advice"),
    [("covariates.assoc.linear", "--where TEST=ADD"), ("stacked.tsv", "--by Label")],
)
def test_repeated_identifiers_draw_a_warning(cli, name, advice):
    assert advice in cli("adjust", INPUTS / name, "-q").err


def test_repeats_are_found_far_apart_but_not_in_pairs_or_by_chance(cli):
    rng, size = np.random.default_rng(3), 150_000
    ids = [f"variant{i}" for i in range(size)]
    frame = pd.DataFrame(
        {"id": ids * 2, "trait": np.repeat([*"ab"], size), "p": rng.random(2 * size)}
    )
    frame.to_csv("t.csv", index=False)
    assert "--by trait" in facts(cli, "t.csv")["warnings"][0]
    pairs = pd.DataFrame([(a, b) for a in "abcdef" for b in "abcdef" if a != b])
    for clean in (pairs.assign(p=rng.random(30)), invented()):
        clean.to_csv("t.csv", index=False, header=[f"c{c}" if c in (0, 1) else c for c in clean])
        assert facts(cli, "t.csv")["warnings"] == []


def test_the_fdr_column_is_compared_before_bonferronis(cli):
    (compared,) = on_input(cli, "bonferroni_first.tsv")["own_columns"]
    assert (compared["own_column"], compared["outcome"]) == ("FDR_BH", "reproduced")
