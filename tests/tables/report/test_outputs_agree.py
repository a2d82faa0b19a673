"""Read every output of a run, and compare its numbers and its verdict with what is known."""

import html
import json
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from closedbh import adjust, adjust_table, discover

from support import EXAMPLE, INPUTS, SEVEN, data, listed_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def genes():
    rng = np.random.default_rng(1)
    z = rng.normal(size=400) + rng.choice([-3, 0, 3], 400, p=[0.4, 0.3, 0.3])
    error = rng.uniform(0.2, 0.6, 400)
    p = 2 * stats.norm.sf(np.abs(z))
    p[::40] = np.nan
    return pd.DataFrame(
        {
            "gene": [f"g{i}" for i in range(400)],
            "site": rng.choice([*"ab"], 400),
            "depth": rng.integers(1, 100, 400),
            "logFC": z * error,
            "SE": error,
            "p": p,
            "LOG10P": -np.log10(p),
            "lnp": np.log(p),
        }
    )


GENES = genes()
DEEP = GENES["depth"] > 20
LARGE = GENES["logFC"].abs() > 1


class Case(NamedTuple):
    flags: str
    rows: object = True  # Which rows are tests.
    arguments: dict | None = None  # Those of `discover`, for the same run.
    status: str = "holds"
    said: tuple = ()  # What the paragraph must say.


CASES = [
    Case("-c p", said=("10 missing values", "assumptions of Benjamini-Hochberg")),
    Case("-c p --alpha 0.3", arguments={"alpha": 0.3}, said=("above 0.3",)),
    Case("-c p --method closed-by", arguments={"method": "closed-by"}, said=("any dependence",)),
    Case("-c p --method envelope-bh", arguments={"method": "envelope-bh"}, said=("not peer",)),
    Case("-c LOG10P"),
    Case("-c LOG10P --output-scale p"),
    Case("-c lnp --scale ln"),
    Case("-c p --output-scale neglog10"),
    Case("-c p --where depth>20", DEEP, said=("depth > 20", "tests chosen blind")),
    Case(
        "-c p --by site",
        arguments={"by": GENES["site"]},
        said=("2 families", "each site", "146 of 200 (a)", "within each family"),
    ),
    Case("-c p --n 500", arguments={"n": 500}, said=("110 tests",)),
    Case(
        "-c p --focus abs(logFC)>1",
        arguments={"focus": LARGE},
        said=("abs(logFC) > 1", "focused BH", "beforehand", "independent tests", "not peer"),
    ),
    Case(
        "-c p --weights depth",
        arguments={"weights": GENES["depth"]},
        said=("by depth", "Genovese", "weights chosen blind", "weighted BH", "not peer"),
    ),
    Case("-c p --where abs(logFC)>1", LARGE, status="void", said=("'logFC'",)),
    Case("-c p --where SE<0.4", GENES["SE"] < 0.4, status="doubtful", said=("spread",)),
]


def numbers_in(pattern, text):
    return [int(number.replace(",", "")) for number in re.search(pattern, text).groups()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.flags)
def test_all_outputs_of_a_run_agree(cli, case):
    GENES.to_csv("t.csv", index=False)
    flags = shlex.split(case.flags)
    p = GENES["p"].where(pd.Series(case.rows, GENES.index))
    arguments = case.arguments or {}
    right = discover(p, **arguments)
    classical = "by" if "closed-by" in flags else "bh"
    n_baseline = discover(p, **arguments | {"method": classical}).count
    counts = [right.count, right.m, n_baseline]
    assert right.count > n_baseline or "--weights" in flags

    terminal = cli("adjust", "t.csv", *flags, "-o", "out.csv", "--report", "r.html").err
    facts = json.loads(cli("adjust", "t.csv", *flags, "-o", "out.csv", "--json").out)
    raw_page = Path("r.html").read_text("utf-8")
    page = html.unescape(raw_page)
    names = [flag.lstrip("-").replace("-", "_") for flag in flags[::2]]
    options = dict(zip(["column", *names[1:]], flags[1::2], strict=True))
    result = adjust_table(GENES, **options | {"alpha": right.alpha})
    paragraph = facts["methods_text"].splitlines()[0]

    # The counts
    assert [facts[key] for key in ("count", "m", "baseline_count")] == counts
    assert [result.count, result.m, result.baseline_count] == counts
    views = [terminal, page, repr(result), html.unescape(result._repr_html_())]
    for text in views:
        assert numbers_in(r"(\d+) of (\d+) tests are significant .* finds (\d+)\.", text) == counts
    assert numbers_in(r"Of (\d+) tests, (\d+) were significant \(.*?: (\d+)", paragraph) == [
        right.m,
        right.count,
        n_baseline,
    ]
    assert f"(FDR) of {right.alpha:g}," in paragraph
    if right.threshold is not None and flags[1] == "p" and right.threshold <= right.alpha:
        assert f"largest significant p-value is {right.threshold:.3g}." in terminal
    assert [facts["columns"][0][key] for key in ("count", "m", "baseline_count")] == counts
    for site in "ab" if "--by" in flags else "":
        own = p[GENES["site"] == site].dropna()
        count = discover(own).count
        n_by_bh = np.count_nonzero(stats.false_discovery_control(own) <= 0.05)
        assert f"  {site}: {count} of {len(own)}\n" in terminal
        assert f">{site}</td><td>{len(own)}</td><td>{count}</td><td>{n_by_bh}</td>" in page

    # The verdict
    holds = case.status == "holds"
    assert facts["verdict"]["status"] == result.verdict.status == case.status
    assert (facts["verdict"]["reasons"] == []) == holds
    assert (facts["guarantee"] is None) == (case.status == "void")
    assert paragraph in page
    assert result.methods_text() == facts["methods_text"]
    assert paragraph.startswith("[Not ready") != holds
    assert ("controls the FDR" in paragraph) == holds
    assert [part for part in case.said if part not in paragraph] == []
    for text in views:
        assert ("No problem found" in text) == ("significant at FDR" in text) == holds
        assert ("No guarantee" in text) == (case.status == "void")
    assert all(sentence in page for sentence in facts["guarantee"] or [])
    assert (
        terminal.splitlines()[1].startswith(("No guarantee", "The guarantee is in doubt")) != holds
    )

    # The lists
    rejected = GENES[right.rejected]
    written = pd.read_csv("out.csv")
    assert (
        written.iloc[:, -1].tolist() == result.table.iloc[:, -1].tolist() == right.rejected.tolist()
    )
    listed = listed_in(raw_page).filter(pl.col("result") <= 1)
    assert listed["gene"].to_list() == rejected.sort_values("p")["gene"].tolist()
    assert listed["result"].sum() == right.count - n_baseline
    directions = [(rejected["logFC"] > 0).sum(), (rejected["logFC"] < 0).sum()]
    assert numbers_in(r"(\d+) are up and (\d+) are down", page) == directions

    # The adjusted values, which are on the scale that the JSON names
    if "closed-by" not in flags:
        padj = right.to_frame()["padj"].set_axis(GENES["gene"])
        padj = -np.log10(padj) if facts["output_scale"] == "neglog10" else padj
        np.testing.assert_allclose(written.iloc[:, -2], padj, rtol=1e-9, atol=1e-12)
        (title,) = [name for name in listed.columns if name.startswith("adjusted")]
        assert ("log10" in title) == (facts["output_scale"] == "neglog10")
        np.testing.assert_allclose(
            listed[title].cast(float), padj[listed["gene"].to_list()], rtol=1e-9
        )
        first_row = re.search(r'id="discoveries".*?<tbody>\s*(.*?)</tr>', page, re.S)[1]
        shown = re.findall("<td.*?>(.*?)</td>", first_row)[listed.columns.index(title)]
        assert float(shown) == pytest.approx(float(listed[title][0]), rel=0.006)

    # The other commands
    if "--weights" not in flags:
        scanned = json.loads(cli("scan", "t.csv", *flags, "-o", "hits.csv", "--json").out)
        for key in ("count", "m", "baseline_count", "verdict", "guarantee", "methods_text"):
            is_in_other_order = key == "methods_text" and "--by" in flags  # It sorts the families.
            assert scanned[key] == facts[key] or is_in_other_order


@pytest.mark.parametrize("command", ["adjust", "scan", "compare"])
def test_strict_writes_nothing_unless_the_guarantee_holds(cli, command):
    GENES.to_csv("t.csv", index=False)
    outputs = {"adjust": ["-o", "o.csv", "--report", "r.html"], "scan": ["-o", "o.csv"]}.get(
        command, []
    )
    for condition, status in [("SE<0.4", "doubtful"), ("logFC>0", "void")]:
        with pytest.raises(ValueError, match=f"'{status}', which --strict"):
            cli(command, "t.csv", "-c", "p", "--strict", "--where", condition, *outputs)
    assert [path.name for path in Path().iterdir()] == ["t.csv"]
    assert "No problem found" in cli(command, "t.csv", "-c", "p", "--strict", *outputs).err


def test_compare_states_the_conditions_of_every_method(cli):
    GENES.to_csv("t.csv", index=False)
    options = ["-c", "p", "--focus", "logFC>1", "--method", "closed-bh,closed-by"]
    first, second = cli("compare", "t.csv", *options).err.splitlines()[:2]
    assert all(part in first for part in ("closed BH:", "what BH assumes", "independent tests"))
    assert ("valid p-values" in second, "independent" in second) == (True, False)


def test_scan_names_a_column_that_was_given_by_number(cli):
    GENES.to_csv("t.csv", index=False)
    assert (
        "for each site"
        in cli("scan", "t.csv", "-c", "p", "--by", "2", "--json").facts["methods_text"]
    )


def test_columns_on_two_scales_each_name_their_own(cli):
    GENES.to_csv("t.csv", index=False)
    facts = cli("adjust", "t.csv", "-c", "p", "-c", "LOG10P", "--json").facts
    assert facts["output_scale"] is None
    assert [column["output_scale"] for column in facts["columns"]] == ["p", "neglog10"]


def test_the_paragraph_tells_of_bounds_pooling_and_a_split_tie(cli):
    table = b"a,b,k\n<.001,.001,1\n.001,.01,2\n.01,.03,3\n.03,.04,4\n.07,.07,5\n.9,.9,6\n"
    options = ["-c", "a", "-c", "b", "--pool", "--bounds", "--tiebreak", "k", "--json"]
    paragraph = cli("adjust", "-", *options, stdin=table).facts["methods_text"]
    for part in ("pooled the tests of 2", "We read 1 bound", "broken by k"):
        assert part in paragraph


def test_the_paragraph_has_the_condition_on_adopted_rows():
    tested = GENES["p"].where(DEEP)
    table = GENES[["gene", "p"]].assign(FDR=adjust(tested, method="bh"))
    paragraph = adjust_table(table, like="FDR").methods_text()
    assert "only tests with an earlier adjusted p-value" in paragraph
    assert "chosen blind to the results" in paragraph


def test_the_paragraph_counts_absent_e_values_as_zero():
    table = pd.DataFrame({"e": [900, 400, 2]})
    result = adjust_table(table, column="e", method="closed-ebh", n=10)
    assert "7 tests whose results were not available as e = 0" in result.methods_text()


def test_the_doubt_about_zeros_gives_both_counts():
    p = np.array([0, 0, 0, 0, 0, 0.01, 0.01, 0.02, *np.linspace(0.21, 0.99, 40).round(2)])
    (reason,) = discover(p).verdict.reasons
    counts = [discover(np.maximum(p, 0.01)).count, discover(p).count]
    assert numbers_in(r"the count is (\d+) instead of (\d+)", reason) == counts


def test_the_report_counts_the_values_in_the_focus_of_each_column(tmp_path):
    table = pd.DataFrame({"p_a": GENES["p"], "p_b": 0.6, "FC_a": GENES["logFC"], "FC_b": 2.0})
    result = adjust_table(table, column="p_*", focus="abs(FC_*)>1")
    result.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert f" {GENES['p'][LARGE].count() + len(table)} values in the focus;" in page


def n_words(cli, *arguments):
    """The words of a run's summary, and those of its paragraph."""
    summary = cli("adjust", *arguments, "-o", "out.csv").err
    paragraph = cli("adjust", *arguments, "--json").facts["methods_text"].splitlines()[0]
    return len(summary.split()), len(paragraph.split())


@pytest.mark.parametrize("arguments", [[EXAMPLE], SEVEN, [INPUTS / "cox.csv"]])
def test_a_plain_run_takes_few_words(cli, arguments):
    in_summary, in_paragraph = n_words(cli, *arguments)
    assert in_summary <= 55
    assert in_paragraph <= 60


def test_so_does_deseq2_with_a_focus(cli):
    options = ["--like", "padj", "--focus", "abs(log2FoldChange)>1"]
    in_summary, in_paragraph = n_words(cli, INPUTS / "combo.csv.gz", *options)
    assert in_summary <= 100
    assert in_paragraph <= 110


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        (
            "deseq2_write_csv.csv",
            {"like": "padj", "focus": "abs(log2FoldChange)>1"},
            (4572, 4467, 4583),
        ),
        ("edger_write_table.DE_results", {"focus": "abs(logFC)>1"}, (2888, 2842, 2866)),
        ("limma_write_csv2.csv", {"focus": "abs(logFC)>1"}, (434, 398, 403)),
    ],
)
def test_a_focus_says_what_it_costs(name, options, counts):
    result = adjust_table(data("tables", name), **options)
    assert (result.to_dict()["usual_count"], result.baseline_count, result.count) == counts
    assert f"has {counts[0]:,} and no guarantee" in repr(result)
