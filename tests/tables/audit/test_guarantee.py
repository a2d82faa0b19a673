"""``--focus``, and that a run claims only the guarantee that it has."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from closedbh import adjust, discover

from support import data


def facts(cli, *arguments, command="adjust"):
    return json.loads(cli(command, *arguments, "--json", "-o", "out.parquet").out)


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        (
            "deseq2_write_csv.csv",
            "--like padj --focus abs(log2FoldChange)>1",
            (4467, 4583, 4677, 2711),
        ),
        ("deseq2_write_csv.csv", "--like padj --focus log2FoldChange>1", (1644, 1664, 1674, 797)),
        ("deseq2_write_csv.csv", "--like padj --focus log2FoldChange<-1", (2179, 2206, 2215, 1415)),
        ("deseq2_write_csv.csv", "--focus abs(log2FoldChange)>1", (4229, 4321, 4381, 2519)),
        ("edger_write_table.DE_results", "--focus abs(logFC)>1", (2842, 2866, 2905, 2620)),
        ("limma_write_csv2.csv", "--focus abs(logFC)>1", (398, 403, 403, 114)),
    ],
)
def test_reference_values(cli, name, options, counts):
    methods = "bh,closed-bh,envelope-bh,closed-by"
    done = cli("compare", data("tables", name), *options.split(), "--method", methods)
    assert tuple(map(int, done.text.splitlines()[1].split()[-4:])) == counts


def test_deseq2s_own_column_is_audited_before_where(cli):
    found = facts(cli, data("tables", "deseq2_write_csv.csv"), "--where", "baseMean>=10")
    assert (found["warnings"], len(found["guarantee"])) == ([], 1)
    assert "19,939 rows that have an adjusted value" in found["notes"][-1]


@pytest.fixture
def genes(cli):
    """Two-sided z-tests, with effects under plain and odd names, and fair covariates."""
    rng = np.random.default_rng(1)
    n_genes = 1500
    error = rng.uniform(0.2, 0.6, n_genes)
    estimate = rng.normal(0, 1.5, n_genes) * (rng.random(n_genes) < 0.3) + rng.normal(0, error)
    table = pd.DataFrame(
        {
            "gene": [f"g{i}" for i in range(n_genes)],
            "site": rng.choice([*"ab"], n_genes),
            "baseMean": 10 / error**2,
            "lfcSE": error,
            "t": rng.integers(1, 4, n_genes),
            "logFC": estimate,
            "boost": estimate * 10,
            "x_over_y": np.exp(estimate),
            "direction": np.where(estimate > 0, "up", "down"),
            "pval": 2 * stats.norm.sf(np.abs(estimate / error)),
        }
    )
    table.to_csv("t.csv", index=False)
    return table


@pytest.mark.parametrize("command", ["adjust", "scan"])
@pytest.mark.parametrize(
    ("condition", "status"),
    [
        ("logFC>1", "void"),
        ("abs(boost)>10", "doubtful"),
        ("x_over_y>2", "doubtful"),
        ("direction=up", "doubtful"),
        ("baseMean>=50", "holds"),
        ("t=1", "holds"),
        ("site=a", "holds"),
    ],
)
def test_a_filter_on_an_effect_has_no_guarantee(cli, genes, command, condition, status):
    found = facts(cli, "t.csv", "--where", condition, command=command)
    is_fair = status == "holds"
    assert (found["count"] > 0, found["verdict"]["status"]) == (True, status)
    assert ("not guaranteed" not in found["methods_text"]) == is_fair
    assert ("--focus" not in cli(command, "t.csv", "--where", condition, "-q").err) == is_fair
    assert ("No problem found" in cli(command, "t.csv", "--where", condition).err) == is_fair

    # The user can answer a doubt, and the paragraph then says so. Nothing answers a proof.
    column = re.search(r"(\w+)\)?[>=]", condition)[1]
    answered = facts(cli, "t.csv", "--where", condition, "--fair", column, command=command)
    assert (answered["verdict"]["status"] == "void") == (status == "void")
    assert not any("--fair" in reason for reason in answered["verdict"]["reasons"])
    assert f"We state that {column} does not depend on the results." in answered["methods_text"]


def test_weights_from_an_effect_have_no_guarantee_even_without_the_audit(cli, genes):
    assert facts(cli, "t.csv", "--weights", "x_over_y", "--no-audit")["verdict"]["reasons"]
    assert len(facts(cli, "t.csv", "--weights", "baseMean")["guarantee"]) == 2


@pytest.mark.parametrize(
    ("rule", "is_fair"),
    [
        ("baseMean > 50", True),
        ("abs(logFC) > 0.3", False),
        ("x_over_y > 1.1 and baseMean > 35", False),
        ("pval < 0.6", False),
    ],
)
def test_like_warns_of_rows_that_were_chosen_by_effect(cli, genes, rule, is_fair):
    padj = adjust(genes["pval"].where(genes.eval(rule)), method="bh")
    genes.assign(padj=padj).to_csv("t.csv", index=False)
    found = facts(cli, "t.csv", "--like", "padj")
    assert found["m"] == padj.count()
    if is_fair:
        assert "chosen without looking at the p-values or effects" in found["guarantee"][1]
        assert found["warnings"] == []
    else:
        assert found["verdict"]["status"] == "doubtful"
        assert "--focus" in found["warnings"][0]


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ([], {}),
        (["--by", "site", "--n", "900"], {"by": "site", "n": 900}),
        (["--method", "envelope-bh"], {"method": "envelope-bh"}),
        (["--alpha", "0.8", "--method", "mabh"], {"alpha": 0.8, "method": "mabh"}),
    ],
)
def test_adjust_and_scan_give_the_librarys_focus(cli, genes, options, arguments):
    genes.loc[::9, "logFC"] = np.nan
    genes.to_parquet("t.parquet")
    arguments = arguments | {"by": genes[arguments["by"]] if "by" in arguments else None}
    focus = (genes["logFC"].abs() > 1) & (genes["t"] != 3)
    expected = discover(genes["pval"], focus=focus, **arguments)
    options = [*options, "--focus", "abs(logFC)>1", "--focus", "t!=3"]

    found = facts(cli, "t.parquet", *options)
    assert (found["m"], found["baseline_count"]) == (expected.m, expected.baseline_count)
    assert found["guarantee"][-1 - ("n" in arguments)].startswith("The rule of the focus")
    whole = pl.read_parquet("out.parquet")
    assert_array_equal(whole[:, -2], expected.to_frame()["padj"])
    assert_array_equal(whole[:, -1], expected.rejected)

    scanned = facts(cli, "t.parquet", *options, command="scan")
    assert scanned["guarantee"] == found["guarantee"]
    assert pl.read_parquet("out.parquet")[whole.columns].rows() == whole.filter(pl.nth(-1)).rows()


def test_a_focus_serves_several_columns_and_leaves_the_audit_alone(cli, genes):
    p = genes[["pval"]].assign(pval_2=genes["pval"] ** 2)
    genes.assign(pval_2=p["pval_2"], padj=adjust(genes["pval"], method="bh")).to_csv("t.csv")
    focus = (genes["logFC"] > 1).to_numpy()
    options = ["-c", "pval", "-c", "pval_2", "--focus", "logFC>1"]
    assert facts(cli, "t.csv", *options)["count"] == discover(p, axis=0, focus=focus).count
    pooled = discover(p.to_numpy(), axis=None, focus=np.column_stack([focus, focus]))
    assert facts(cli, "t.csv", *options, "--pool")["count"] == pooled.count

    found = facts(cli, "t.csv", "-c", "pval", "--focus", "logFC>1")
    assert (found["own_columns"][0]["outcome"], found["warnings"]) == ("reproduced", [])
    assert (
        "no test meets" in facts(cli, "t.csv", "-c", "pval", "--focus", "logFC>99")["warnings"][0]
    )
    with pytest.raises(ValueError, match="--focus cannot use column 'padj'"):
        cli("adjust", "t.csv", "-c", "pval", "--focus", "padj<0.05")


@pytest.mark.parametrize("command", ["adjust", "scan", "compare"])
@pytest.mark.parametrize(
    ("first", "warns"), [("0\n0\n", True), ("0\n1e-300\n", False), ("1e-400\n", False)]
)
def test_zeros_draw_a_warning_only_if_the_count_rests_on_them(cli, command, first, warns):
    Path("t.csv").write_text("p\n" + first + "".join(f"{i / 100}\n" for i in range(1, 100)))
    assert ("exactly 0" in cli(command, "t.csv").err) == warns
