"""The HTML report: its content, and its behaviour in a browser."""

import base64
import hashlib
import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from closedbh import __version__
from closedbh._tables.report import discoveries

from shapes import mixture
from support import EXAMPLE, INPUTS, ROOT, skip_unless_required

HOSTILE = '<img src=x onerror="document.title=1">{{ 7*7 }}</script>$\\nope$\x1b'


def report(cli, *arguments):
    cli("adjust", *arguments, "-o", "out.csv", "--report", "report.html")
    return Path("report.html").read_text(encoding="utf-8")


def n_listed(page):
    return page.partition('id="discoveries"')[2].partition("</table>")[0].count("</td></tr>")


def downloaded(page):
    return base64.b64decode(re.search(r'text/csv;base64,([^"]*)', page)[1])


def test_the_parts_come_in_order(cli):
    page = report(cli, EXAMPLE, "--focus", "abs(logFC)>1")
    parts = [
        "485 of 3,000 tests are significant",
        "The rule of the focus",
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
    page = report(cli, ROOT / "tests" / "tables" / "awkward" / "symmetric.csv", "--symmetric")
    assert n_listed(page) == 3


def test_a_long_list_is_cut_but_keeps_what_bh_lacks(cli, monkeypatch):
    monkeypatch.setattr(discoveries, "_MOST_ROWS", 100)
    page = report(cli, EXAMPLE)
    assert "It shows 100 of the" in page
    assert page.count('class="gained"') == 629 - 614
    assert len(pl.read_csv(downloaded(page))) == 629


def test_rows_lead_with_all_that_tells_them_apart(cli):
    page = report(cli, INPUTS / "intervals.csv", "--focus", "abs(rho)>0.3")
    assert pl.read_csv(downloaded(page)).columns[:5] == ["block", "trait1", "trait2", "rho", "p"]

    masses = ["301.14102345", "301.14121871"]
    pl.DataFrame({"name": [*"ab"], "mz": masses, "p": [0.001, 0.002]}).write_csv("t.csv")
    assert all(f"<td>{mass}</td>" in report(cli, "t.csv") for mass in masses)


def test_the_download_has_all_digits_and_no_formulas(cli):
    names = ["=1+1", "@x", "-y", "007"]
    pl.DataFrame({"+id": names, "logFC": -1.23456789, "p": 0.00123456789}).write_csv("t.csv")
    table = pl.read_csv(downloaded(report(cli, "t.csv")), infer_schema=False)
    assert table["'+id"].to_list() == ["'=1+1", "'@x", "'-y", "007"]
    assert table.row(0)[1:3] == ("-1.23456789", "0.00123456789")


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


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "google-chrome", "chromium-browser"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        skip_unless_required("browser", "needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_report(browser):
    """Open report.html. Afterwards, check that it asked for nothing else and had no error."""
    page = browser.new_page(offline=True)
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))

    def load():
        page.goto(Path("report.html").resolve().as_uri())
        return page

    yield load
    page.close()
    assert problems == []


def visible_column(page, number):
    return page.locator(f"#discoveries tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_the_table_sorts_searches_and_prints(cli, open_report):
    report(cli, EXAMPLE)
    page = open_report()
    assert (
        page.evaluate("Array.from(document.images, image => image.naturalWidth > 0)") == [True] * 2
    )

    page.get_by_role("button", name="logFC").click()
    effects = list(map(float, visible_column(page, 2)))
    assert (len(effects), effects) == (629, sorted(effects))
    for _ in range(2):
        page.get_by_role("button", name="pvalue").click()
    p = list(map(float, visible_column(page, 3)))
    assert p == sorted(p, reverse=True)

    page.fill("#search", "ADDED")
    assert len(visible_column(page, 1)) == 629 - 614
    page.fill("#search", "")
    page.emulate_media(media="print")
    assert len(visible_column(page, 1)) == 200
    assert "first 200 rows" in page.inner_text("#print-limit")
    assert page.locator("#print-limit").is_visible()


def test_families_sort_and_can_be_picked(cli, open_report):
    report(cli, INPUTS / "markers_top100.csv", "--like", "pvals_adj")
    page = open_report()
    page.locator("#families").get_by_role("button", name="significant").click()
    counts = list(map(int, page.locator("#families td:nth-child(3)").all_inner_texts()))
    assert (counts, sum(counts)) == (sorted(counts), 111)
    link = page.locator("#families a").first
    link.click()
    assert visible_column(page, 1) == [link.inner_text()] * counts[0]
    assert "histogram" not in page.inner_text("#diagnostics")
    with page.expect_download() as saved:
        page.get_by_text("Save as PNG").first.click()
    assert Path(saved.value.path()).read_bytes().startswith(b"\x89PNG")


def test_a_phone_without_scripts_shows_no_dead_controls(cli, browser):
    report(cli, INPUTS / "markers_top100.csv", "--by", "group")
    context = browser.new_context(java_script_enabled=False, viewport={"width": 360, "height": 700})
    page = context.new_page()
    page.goto(Path("report.html").resolve().as_uri())
    assert page.locator("button:visible, input:visible, select:visible").count() == 0
    assert all(link.get_attribute("href") for link in page.locator("a:visible").all())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    context.close()


def test_users_text_stays_text(cli, open_report):
    table = {HOSTILE: [HOSTILE, "b"], f"logFC {HOSTILE}": [2.0, 0.1], "p": [0.001, 0.5]}
    pl.DataFrame(table).write_csv("<b>.csv")
    report(cli, "<b>.csv", "--by", HOSTILE, "--where", f"logFC {HOSTILE}>0")
    page = open_report()
    assert page.title() == "Closed BH: <b>.csv"
    assert page.locator("img").count() == 2
    assert visible_column(page, 1)[0].startswith(HOSTILE[:30])
    assert "no FDR guarantee" in page.get_by_role("alert").first.inner_text()
