"""The options and messages of ``closedbh adjust`` and ``closedbh compare``."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from closedbh import adjust, discover, discover_evalues

from shapes import mixture
from support import INPUTS, ROOT, SEVEN, SPLIT


def table(**columns):
    pl.DataFrame(columns).write_csv("in.csv")
    return "in.csv"


def test_the_summary_says_what_was_done(cli):
    done = cli("adjust", table(gene=[*"abcdefgh"], pvalue=[*SEVEN, None]))
    result = pl.read_csv(done.out)
    assert result["closed_bh_padj"].to_list() == [
        *adjust(SEVEN).round(15)[:3],
        adjust(SEVEN)[3],
        *SEVEN[4:],
        None,
    ]
    assert result["closed_bh_rejected"].to_list() == [True] * 6 + [False] * 2
    for part in [
        "'pvalue'",
        "Read 7 p-values",
        "1 missing",
        "6 of 7 tests are significant",
        "BH finds 4",
        "1 significant p-value exceeds",
        "what BH assumes",
    ]:
        assert part in done.err
    assert pl.read_csv(cli("adjust", "in.csv", "--no-cap").out)["closed_bh_padj"][5] < 0.05
    assert cli("adjust", "in.csv", "--quiet").err == ""
    assert json.loads(cli("adjust", "in.csv", "--json", "-o", "out.csv").out)["count"] == 6


def test_shipped_examples(cli):
    assert cli("adjust", ROOT / "examples" / "padjust.csv", "--json").facts["count"] == 21
    q = pl.read_csv(cli("adjust", ROOT / "examples" / "apsac.csv", "--no-cap").out)[
        "closed_bh_padj"
    ]
    assert sorted(q.round(6))[2:10] == [
        0.008867,
        0.035467,
        0.0603,
        0.0603,
        0.063393,
        0.063739,
        0.063739,
        0.2916,
    ]


@pytest.mark.parametrize(
    "key", [[str(12 - i) for i in range(12)], [*"zzzzzzazzzzz"], ["1,5"] * 5 + ["NA"] + ["2"] * 6]
)
def test_tiebreak_moves_the_rejection_and_its_adjusted_value(cli, key):
    done = cli("adjust", table(p=SPLIT, key=key), "--tiebreak", "key", "--no-cap")
    result = pl.read_csv(done.out)
    assert result["closed_bh_rejected"][5:7].to_list() == [False, True]
    assert ((result["closed_bh_padj"] <= 0.05) == result["closed_bh_rejected"]).all()
    assert "tie was split" in done.err


@pytest.mark.parametrize("n", [None, 150])
@pytest.mark.parametrize(
    "method", ["closed-bh", "mabh", "by", "closed-by", "su", "closed-su", "ebh", "closed-ebh"]
)
def test_every_method_with_families(cli, method, n):
    rng = np.random.default_rng(1)
    p, a, b = mixture(400, rng, 0.6), rng.choice(["x", "NA"], 400), rng.integers(0, 2, 400)
    p[::30] = np.nan
    options = ["--method", method, "--by", "a", "--by", "b", *(["--n", n] if n else [])]
    result = pl.read_csv(cli("adjust", table(p=p, e_value=1 / p, a=a, b=b), *options).out)
    prefix = method.replace("-", "_")
    assert (f"{prefix}_padj" in result) == (method in ("closed-bh", "mabh", "by", "su"))
    for _, family in result.group_by("a", "b"):
        function, values = (
            (discover_evalues, family["e_value"]) if "ebh" in method else (discover, family["p"])
        )
        found = function(values, method=method, n=n)
        assert found.count > 0
        assert family[f"{prefix}_rejected"].to_list() == found.rejected.to_list()


def test_top_hits_without_n_get_a_warning_even_when_quiet(cli):
    table(p=np.linspace(1e-9, 0.01, 30))
    assert "--n" in cli("adjust", "in.csv", "-q").err
    assert "--n" in cli("compare", "in.csv").err
    assert cli("adjust", "in.csv", "-q", "--n", "1e6").err == ""


def test_an_adjusted_column_chosen_by_name_gets_a_warning(cli):
    assert "adjusted already" in cli("adjust", table(padj=SEVEN), "-c", "padj").err


def test_a_row_of_totals_is_pointed_out(cli):
    assert (
        "last row named 'Total'" in cli("adjust", "-", stdin=b"g,p\na,0.1\nb,0.2\nTotal,0.3\n").err
    )


def test_a_table_without_rows(cli):
    assert (
        cli("adjust", "-", stdin=b"gene,p\n").text == "gene,p,closed_bh_padj,closed_bh_rejected\n"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--alpha", "5"], "alpha must be"),
        (["--method", "holm"], "choose from"),
        (["--n", "2"], "below the 3"),
        (["--n", "9.5"], "whole number"),
        (["--by", "group"], "line 3 has no label"),
        (["--by", "nope"], "no column is called 'nope'"),
        (["--tiebreak", "key"], "line 4.*'x' is text among numbers"),
        (["--method", "ebh"], "no column looks like e-values"),
        (["--method", "ebh", "--scale", "p"], "takes e-values"),
        (["--sheet", "1"], "not an xlsx"),
        (["-o", "out.xls"], "formats are"),
        (["-o", "nowhere/out.csv"], "does not exist"),
        (["--plot", "out.gif"], "ending"),
        (["--capped-list", "--method", "closed-by"], "only one list"),
        (["--capped-list", "--no-cap"], "drop --no-cap"),
        (["--volcano", "v.png", "--xlim", "2,1"], "lower first"),
    ],
)
def test_bad_options(cli, options, message):
    with pytest.raises(ValueError, match=message):
        cli(
            "adjust",
            table(p=[0.1, 0.2, 0.3], group=["a", None, "b"], key=["1", "2", "x"]),
            *options,
        )
    assert os.listdir() == ["in.csv"]


def test_an_error_is_one_literal_line_with_no_output(tmp_path):
    name = "[bold].csv" if sys.platform == "win32" else "[bold]\x1b[31m.csv"
    (path := tmp_path / name).write_text("p\n0.1\n[red]\x1b[2J\n")
    done = subprocess.run(
        [sys.executable, "-m", "closedbh", "adjust", path], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "[red]" in done.stderr
    assert "\x1b" not in done.stderr


def test_compare_and_pictures(cli):
    name = Path(table(p=SEVEN)).rename("$a^^b$.csv")  # Matplotlib would fail on it as a formula.
    lines = cli(
        "compare", name, ROOT / "examples" / "padjust.csv", "--figure", "a.png"
    ).text.splitlines()
    assert lines[1].split()[-5:] == ["7", "0.05", "4", "5", "6"]
    assert lines[4].split()[-5:] == ["50", "0.1", "21", "21", "22"]
    cli("adjust", name, "--plot", "b.pdf")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert Path("b.pdf").read_bytes().startswith(b"%PDF")


def test_a_missing_extra_is_explained(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"closedbh\[plot\]"):
        cli("adjust", table(p=SEVEN), "--plot", "out.png")


def test_two_outputs_may_not_share_a_name(cli):
    for options in (
        ["--plot", "c.svg", "-o", "c.svg"],
        ["--plot", "c.svg", "--volcano", "./c.svg"],
    ):
        with pytest.raises(ValueError, match="would replace"):
            cli("adjust", "0.01", *options)


@pytest.mark.parametrize("options", [["--method", "closed-by"], ["--weights", "baseMean"]])
def test_the_plot_takes_what_pythons_does(cli, options):
    cli("adjust", INPUTS / "drugB.csv.gz", "--plot", "p.png", "-o", "out.csv", *options)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
