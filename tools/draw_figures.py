"""Draw the manual's pictures of the report, the plots, the algorithm and envelope BH.

python tools/draw_figures.py [vandevijver.csv]

The picture of the report needs Chromium, and that of envelope BH the Van de Vijver p-values.
"""

import doctest
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

from closedbh import Discoveries, Horizon, adjust_table, discover, plots

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "docs" / "figures"
STUDY = ROOT / "examples" / "study"  # This is the tutorial's.
BLUE = "#0072B2"
ORANGE = "#D55E00"


def photograph_report(picture):
    """Save the top of the tutorial's report, down to the end of the volcano plot."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder, "report.html")
        adjust_table(STUDY, like="padj").report(report)

        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 800})
        page.goto(report.as_uri())
        page.locator("#panels canvas").first.wait_for()
        last = page.locator("#panels").bounding_box()
        top = {"x": 0, "y": 0, "width": 1100, "height": last["y"] + last["height"]}
        page.screenshot(path=picture, full_page=True, clip=top)


def figure_of_example(function):
    """Run the example in a function's docstring, and return the figure that it draws."""
    names = {function.__name__: function}
    exec(doctest.script_from_examples(function.__doc__), names)
    return names["ax"].figure if "ax" in names else names["figure"]


def seven():
    p = np.array([2 / 7, 2 / 7, 7 / 12, 7 / 12, 1, 15 / 8, 2])
    m = len(p)
    horizons = Horizon.closed().matrix(m)[1:, ::-1]
    thresholds = Horizon.closed().thresholds(m)[1:, ::-1]
    ranks = np.arange(1, m + 1)

    figure = Figure(figsize=(9, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    for d in range(5):
        label = f"d = {d}" if d else "d = 0 (BH)"
        left.plot(ranks, thresholds[:, d], ".-", linewidth=1, label=label)
    left.plot(ranks, p, "ko", label="p-values")
    left.set(xlabel="rank k", ylabel="multiple of alpha", title="Thresholds")
    left.legend(frameon=False)
    left.spines[["top", "right"]].set_visible(False)

    ratios = p[:, None] / thresholds
    for j in ranks:
        row = [ratios[:j, d][horizons[:j, d] >= j].min() for d in range(j)]
        for d, value in enumerate(row):
            colour = ORANGE if value > 1 + 1e-9 else BLUE
            box = (
                {"facecolor": "none", "edgecolor": colour} if np.isclose(value, max(row)) else None
            )
            right.text(d, j, f"{value:.2f}", ha="center", va="center", color=colour, bbox=box)
    right.set(xlim=(-0.5, m - 0.5), ylim=(m + 0.5, 0.5), xlabel="d", ylabel="rank j")
    right.set_title("W(j, d) / alpha, with each row's largest boxed")
    right.spines[:].set_visible(False)
    return figure


def envelope(p, alpha=0.05):
    found = discover(p, alpha, method="envelope-bh")
    m = len(p)
    j = found.count
    k = np.arange(j * m // (j + m) + 1, j + 1)
    shown = np.arange(k[0] - 60, j + 60)

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    ax = figure.subplots()
    ax.plot(shown, np.sort(p)[shown - 1], ".", color="black", markersize=2, label="p-values")
    ax.plot(shown, alpha * shown / m, "--", color=BLUE, label=f"BH's line: {found.baseline_count}")
    curve = alpha * j / (np.sqrt(m - k + 1) + np.sqrt(j - k + 1)) ** 2
    ax.plot(k, curve, color=ORANGE, label=f"the curve of the largest good size: {j}")
    for count, colour in [(found.baseline_count, BLUE), (j, ORANGE)]:
        ax.axvline(count, color=colour, linewidth=0.6)
    ax.set(xlabel=f"rank among {m:,}", ylabel="p-value")
    ax.legend(frameon=False, loc="upper left")
    ax.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    photograph_report(FIGURES / "report.png")
    adjust_table(STUDY, like="padj").volcano().savefig(FIGURES / "volcano.png", dpi=120)
    for function in [Discoveries.plot, *(getattr(plots, name) for name in plots.__all__)]:
        figure_of_example(function).savefig(FIGURES / f"example_{function.__name__}.png", dpi=80)
    seven().savefig(FIGURES / "seven.png", dpi=110)
    if len(sys.argv) > 1:
        p = np.loadtxt(sys.argv[1], skiprows=1)
        envelope(p).savefig(FIGURES / "envelope.png", dpi=120)
