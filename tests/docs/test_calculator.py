"""The calculator page, in a browser and against the library."""

import re

import numpy as np
import pytest

from closedbh import __version__, adjust, discover

from shapes import mixture
from support import ROOT, SEVEN, SPLIT, WORKED, floats, small_family


@pytest.fixture
def page(open_page):
    return open_page(ROOT / "docs" / "calculator.html", viewport={"width": 360, "height": 700})


def enter(page, text, alpha=0.05, n=""):
    """Return the columns of the table, or the refusal."""
    return page.evaluate(
        """settings => {
            for (const [id, value] of Object.entries(settings)) element(id).value = value;
            document.dispatchEvent(new Event("input"));
            if (!element("error").hidden) return element("error").textContent;
            const rows = Array.from(element("table").tBodies[0].rows);
            return [0, 1, 2, 3, 4, 5, 6].map(i => rows.map(row => row.cells[i].textContent));
        }""",
        {"values": text, "alpha": str(alpha), "tests": str(n)},
    )


def families():
    rng = np.random.default_rng(0)
    yield from [(SEVEN, None), (SPLIT, None), (floats(WORKED), None), ([0.05], None)]
    for _ in range(300):
        p = floats(small_family(rng, 30))
        yield p, rng.choice([None, None, len(p) + 1, 2 * len(p), 3 * len(p) + 3, 1000])
    for m in (20, 100, 400):
        yield np.arange(1, m + 1) * 0.05 / m, None  # Each lies on its threshold.
        yield np.sort(mixture(2000, rng, 0.2))[:m], None
        yield np.floor(rng.random(m) * 199) / 199, None
    yield mixture(2000, rng, 0.6).round(4), None
    yield np.sort(mixture(2000, rng, 0.6))[:1500], 4000


def test_it_gives_what_the_library_gives(page):
    for i, (p, n) in enumerate(families()):
        alpha = [0.05, 0.05, 0.1, 0.01][i % 4] if i > 3 else 0.05
        columns = enter(page, "\n".join(map(repr, map(float, p))), alpha, n or "")
        found = discover(p, alpha, n=n)
        lists = [
            discover(p, alpha, n=n, method="bh"),
            found,
            discover(p, alpha, n=n, capped_list=True),
        ]
        for shown, right in zip(columns[4:], lists, strict=True):
            assert [cell == "yes" for cell in shown] == right.rejected.tolist(), (p, n, alpha)
        for shown, method in zip(columns[2:4], ["bh", "closed-bh"], strict=True):
            np.testing.assert_allclose(
                np.array(shown, float), adjust(p, n=n, method=method), 0.0051
            )
        assert page.locator(".warning").count() == len(found.verdict.reasons), (p, n, alpha)


def test_the_sentence_is_the_librarys(page):
    enter(page, " ".join(map(str, SEVEN)))
    assert page.inner_text("#whole") == discover(SEVEN).methods_text().splitlines()[0]
    assert __version__ in page.inner_text("#capped")
    assert "Of 7 tests, 5 were significant (BH: 4)" in page.inner_text("#capped")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0.01, .5", None),
        ("[0.01,0.5]", None),
        ("0,01; 0,5", None),
        ("p = .01, p = .5", None),
        ("0.01\t0.5", None),
        ("p-value\n1e-2\nNA\n\n0.5\n", None),
        ("Outcome\tp\nweek 2\t0,01\n<b>x</b>\t0,5\ngone\t", ["week 2", "<b>x</b>"]),
        ("pain: p = .01\nsleep at week 12 0.5", ["pain", "sleep at week 12"]),
        ("IL6,0.01\nTP53,0.5", ["IL6", "TP53"]),
    ],
)
def test_ways_to_paste(page, text, names):
    columns = enter(page, text)
    assert columns[0] == (names or ["test 1", "test 2"])
    assert columns[2] == ["0.02", "0.5"]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("a\t0.3\t0.01\nb\t0.2\t0.5", {}, "Line 1"),
        ("0.01 0.02\n0.03 0.04", {}, "several numbers"),
        ("a,0,1\nb,0,01", {}, "several numbers"),
        ("0.01\np < .001", {}, "Line 2.*bound"),
        ("0.01\n5%", {}, "between 0 and 1"),
        ("0.01\nn.s.", {}, "between 0 and 1"),
        ("gene\tpadj\na\t0.01", {}, "adjusted"),
        ("0.5\n" * 2001, {}, "closedbh adjust"),
        ("0.01 0.5", {"n": 1}, "at least 2"),
        ("0.01 0.5", {"n": "1.000"}, "digits alone"),
        ("0.01 0.5", {"alpha": 5}, "between 0 and 1"),
    ],
    ids=range(11),
)
def test_what_is_ambiguous_is_refused(page, text, settings, message):
    assert re.search(message, enter(page, text, **settings))
    assert not page.locator("#result").is_visible()
