"""The report in a browser, as a co-author would use it."""

import io
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from PIL import Image

from closedbh import adjust_table
from closedbh._tables.effects import shown

from support import EXAMPLE, INPUTS

HOSTILE = '<img src=x onerror="document.title=1">{{ 7*7 }}</script>$\\nope$\x1b'
STUDY = [INPUTS / f"{name}.csv.gz" for name in ("combo", "drugA", "drugB")]
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True}


@pytest.fixture
def explore(cli, open_page):
    def load(*arguments, **settings):
        cli("adjust", *arguments, "-o", "out.csv", "--report", "report.html")
        page = open_page("report.html", **settings)
        if settings.get("java_script_enabled", True):
            page.wait_for_selector("body[data-ready]")
        return page

    return load


def column(page, title):
    number = page.locator("#discoveries th").all_text_contents().index(title) + 1
    return page.locator(f"#discoveries td:nth-child({number})").all_text_contents()


def answers(page, query):
    page.fill("#search", query)
    return page.locator("#answers li").all_inner_texts()


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_text(button).first.click()
    return download.value.suggested_filename, Path(download.value.path()).read_bytes()


def test_the_search_says_what_became_of_each_name(explore):
    long = "a" * 100 + " kinase " + "b" * 100
    table = {
        "gene": ["IL6R", "IL6", "MDM2", "TP53", "MYC"],
        "about": ["", "", "", long, "cell cycle"],
        "logFC": [2.0, 1.5, -2.0, 0.1, 3.0],
        "p": ["1e-9", "0.6", "< .001", "1e-8", "NA"],
    }
    pl.DataFrame(table).write_csv("t.csv")
    page = explore("t.csv", "--bounds", "--focus", "abs(logFC)>1")
    assert column(page, "p") == ["1e-9", "< .001", "1e-8", "0.6", "NA"]  # A short table shows all.
    expected = ["mdm2: significant", "IL6: not significant", "TP53: outside the focus"]
    expected += ["MYC: not tested", "IL66: not found"]
    for divider in ("\n", ", ", " "):
        assert answers(page, divider.join(text.split(":")[0] for text in expected)) == expected
    answers(page, "il6")
    assert column(page, "gene") == ["IL6", "IL6R"]
    assert page.locator("canvas").get_attribute("data-marked") == "1"
    for query, gene in [("kinase", "TP53"), ("cell cycle", "MYC")]:
        answers(page, query)
        assert column(page, "gene") == [gene]


def test_the_search_says_what_a_long_table_leaves_out(explore, monkeypatch):
    monkeypatch.setattr(shown, "MOST_ROWS", 1000)
    genes = pl.read_csv(EXAMPLE).sort("pvalue")[:, 0]
    page = explore(EXAMPLE)
    first, last, notice = answers(page, f"{genes[628]}\n{genes[-1]}")
    assert (first, last) == (f"{genes[628]}: significant", f"{genes[-1]}: not found in this page")
    assert "leaves out 2,000" in notice


def test_the_list_sorts_grows_and_prints(explore):
    page = explore(EXAMPLE)
    effects = adjust_table(EXAMPLE).table.filter("closed_bh_rejected")["logFC"].sort()
    page.locator("#discoveries th", has_text="logFC").click()
    for _ in range(2):
        page.click("#more")
    np.testing.assert_allclose(list(map(float, column(page, "logFC"))), effects, rtol=0.006)
    assert page.locator("tr.gained").count() == 629 - 614
    page.select_option("#which", "all")
    assert page.inner_text("#matches") == "3,000 rows"

    page.emulate_media(media="print")
    assert page.locator("#discoveries th", has_text="pvalue").is_visible()
    assert page.get_by_alt_text("Volcano plot").is_visible()
    assert page.inner_text("#shown") == "These are the first 100 of 3,000."


@pytest.mark.parametrize("settings", [{}, PHONE])
def test_pointing_at_a_dot_names_it(explore, settings):
    pl.DataFrame({"gene": ["top", "low"], "logFC": [0.0, 1], "p": [1e-9, 0.9]}).write_csv("t.csv")
    page = explore("t.csv", "--null-value", "0", **settings)
    canvas = page.locator("canvas")
    top = {"x": (canvas.bounding_box()["width"] + 52 - 14) / 2, "y": 58}
    (canvas.tap if settings else canvas.hover)(position=top)
    assert page.inner_text("#tip") == "top: significant"


def test_a_pick_changes_everything_and_survives_the_back_button(explore):
    page = explore(*STUDY, "--like", "padj")
    assert page.locator("canvas").count() == 3
    small = page.locator("canvas").first.bounding_box()["width"]
    page.locator("#families").get_by_text("drugB").click()
    assert page.inner_text("#picked") == "drugB: 22 of 1,264 tests are significant (BH: 22)."
    assert page.locator("canvas").bounding_box()["width"] > 1.5 * small
    assert column(page, "table") == ["drugB"] * 22
    name, content = saved(page, "Download as CSV")
    assert (name, len(pl.read_csv(content))) == ("inputs-drugB-list.csv", 22)
    name, content = saved(page, "Save as PNG")
    assert (name, Image.open(io.BytesIO(content)).width) == ("inputs-drugB-volcano.png", 1800)

    page.get_by_role("link", name="Methods").click()
    assert page.inner_text("#matches") == "22 rows"
    page.select_option("#family", label="drugA")
    assert page.inner_text("#matches") == "305 rows"
    for count in (22, 22, 876):
        page.go_back()
        assert page.inner_text("#matches") == f"{count} rows"
    page.go_forward()
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert page.inner_text("#matches") == "22 rows"


def test_the_downloads_have_all_digits_no_formulas_and_the_inputs_name(explore):
    names = ["=1+1", "@x", "-y", "007"]
    pl.DataFrame({"+id": names, "logFC": -1.23456789, "p": 0.00123456789}).write_csv("liver.csv")
    page = explore("liver.csv")
    name, content = saved(page, "Download as CSV")
    table = pl.read_csv(content, infer_schema=False)
    assert (name, table["'+id"].to_list()) == ("liver-list.csv", ["'=1+1", "'@x", "'-y", "007"])
    assert table.select("logFC", "p").row(0) == ("-1.23456789", "0.00123456789")
    name, content = saved(page, "Save as PNG")
    assert (name, round(Image.open(io.BytesIO(content)).info["dpi"][0])) == (
        "liver-volcano.png",
        300,
    )


def test_on_a_phone_panels_stack_and_names_stay_in_view(explore):
    page = explore(*STUDY, "--like", "padj", **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert len({canvas.bounding_box()["x"] for canvas in page.locator("canvas").all()}) == 1
    page.evaluate("document.getElementById('discoveries').parentElement.scrollLeft = 400")
    assert page.locator("#discoveries td").first.bounding_box()["x"] >= 0


def test_without_scripts_the_result_shows_and_no_control_is_dead(explore):
    page = explore(*STUDY, "--like", "padj", java_script_enabled=False, **PHONE)
    for part in ("h1", "#volcano img", "#methods-text", "#discoveries td"):
        assert page.locator(part).first.is_visible()
    assert page.locator("button:visible, textarea:visible, select:visible").count() == 0
    assert all(link.get_attribute("href") for link in page.locator("a:visible").all())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_users_text_stays_text(explore):
    table = {HOSTILE: [HOSTILE, "b"], f"logFC {HOSTILE}": [2.0, 0.1], "p": [0.001, 0.5]}
    pl.DataFrame(table).write_csv("a&amp;b.csv")
    page = explore("a&amp;b.csv", "--by", HOSTILE, "--where", f"logFC {HOSTILE}>0")
    answers(page, HOSTILE)
    assert page.title() == "Closed BH: a&amp;b.csv"
    assert page.locator("img").count() == 2
    assert page.locator("#discoveries td").first.inner_text().startswith(HOSTILE[:30])
