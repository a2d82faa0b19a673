"""The HTML report: its content, and its behaviour in a browser."""

import hashlib
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from closedbh import __version__

from shapes import mixture
from support import EXAMPLE, INPUTS, listed_in

HOSTILE = '<img src=x onerror="document.title=1">{{ 7*7 }}</script>$\\nope$\x1b'


def report(cli, *arguments):
    cli("adjust", *arguments, "-o", "out.csv", "--report", "report.html")
    return Path("report.html").read_text(encoding="utf-8")


def n_listed(page):
    return (listed_in(page)["result"] <= 1).sum()


def test_the_parts_come_in_order(cli):
    page = report(cli, EXAMPLE, "--focus", "abs(logFC)>1")
    parts = [
        "485 of 3,000 tests are significant",
        "only for independent tests",
        'alt="Volcano plot"',
        'id="discoveries"',
        "arXiv:2606.01854",
        'alt="Diagnostic plots"',
        f"<dd>closedbh {__version__}",
        "--report report.html",
        hashlib.sha256(EXAMPLE.read_bytes()).hexdigest(),
    ]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)
    assert not re.search(r"(src|href)=\"(?!data:|#)", page)


@pytest.mark.parametrize(
    ("options", "n_figures"),
    [
        ("-c p", 1),
        ("-c p --effect x", 2),
        ("-c p --effect x --by few --n 500", 2),
        ("-c p --effect x --by many", 2),
        ("-c p --effect x --alpha 1e-30", 2),
        ("-c p --effect x --focus x>99", 2),
        ("-c p -c p2 --effect x --weights many", 2),
        ("-c p -c p2 --effect x --pool --method closed-by", 2),
        ("-c neglog10_p --effect x --method bh", 2),
        ("-c e --effect x --method closed-ebh", 1),
        ("-c nothing", 0),
    ],
)
def test_every_kind_of_run_has_a_report(cli, options, n_figures):
    rng = np.random.default_rng(1)
    p = mixture(200, rng, 0.5)
    labels = {"few": np.arange(200) % 2, "many": np.arange(200) % 20 + 1}
    values = {"p": p, "p2": p**2, "neglog10_p": -np.log10(p), "e": 0.5 / p, "nothing": None}
    pl.DataFrame(labels | values | {"x": rng.normal(size=200)}).write_csv("t.csv")
    page = report(cli, "t.csv", *options.split())
    assert page.count("<img ") == n_figures
    count = int(re.search(r"<h1>(\d+) of", page)[1])
    assert n_listed(page) == count


def test_typed_values_and_a_matrix_have_a_report(cli):
    assert "typed values" in report(cli, "0.001", "0.2")
    page = report(cli, INPUTS / "symmetric.csv", "--symmetric")
    assert n_listed(page) == 3


def test_rows_lead_with_all_that_tells_them_apart(cli):
    page = report(cli, INPUTS / "intervals.csv", "--focus", "abs(rho)>0.3")
    assert listed_in(page).columns[:5] == ["block", "trait1", "trait2", "rho", "p"]

    masses = ["301.14102345", "301.14121871"]
    pl.DataFrame({"name": [*"ab"], "mz": masses, "p": [0.001, 0.002]}).write_csv("t.csv")
    assert all(f">{mass}</td>" in report(cli, "t.csv") for mass in masses)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--report", "in.html"], "would replace the input"),
        (["--report", "r.pdf"], r"end in \.html"),
        (["--report", "r.html", "--effect", "nope"], "no column is called 'nope'"),
        (["--effect", "p"], "--report"),
    ],
)
def test_refusals(cli, options, message):
    Path("in.html").write_text("p\n0.1\n")
    with pytest.raises(ValueError, match=message):
        cli("adjust", "in.html", *options)


def test_a_column_that_repeats_another_is_listed_once_and_a_void_run_says_so_first(cli):
    table = pl.read_csv(EXAMPLE)
    table.with_columns(again=table[:, 0]).write_csv("t.csv")
    page = report(cli, "t.csv", "--where", "logFC>0")
    assert "again" not in listed_in(page).columns
    assert page.index("Do not publish") < page.index("<h1>")
