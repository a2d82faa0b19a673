"""Draw seven.png and envelope.png.

python docs/figures/draw.py vandevijver.csv
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from closedbh import Horizon, discover

BLUE, ORANGE = "#0072B2", "#D55E00"


def seven():
    p, m = np.array([2 / 7, 2 / 7, 7 / 12, 7 / 12, 1, 15 / 8, 2]), 7
    horizons, thresholds = (
        x[1:, ::-1] for x in (Horizon.closed().matrix(m), Horizon.closed().thresholds(m))
    )
    ranks, figure = np.arange(1, m + 1), Figure(figsize=(9, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    for d in range(5):
        left.plot(ranks, thresholds[:, d], ".-", linewidth=1, label=f"d = {d}" + " (BH)" * (d == 0))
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
    found, m = discover(p, alpha, method="envelope-bh"), len(p)
    j, figure = found.count, Figure(figsize=(6.4, 4), layout="constrained")
    ax, k = figure.subplots(), np.arange(j * m // (j + m) + 1, j + 1)
    shown = np.arange(k[0] - 60, j + 60)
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
    seven().savefig(Path(__file__).with_name("seven.png"), dpi=110)
    p = np.loadtxt(sys.argv[1], skiprows=1)
    envelope(p).savefig(Path(__file__).with_name("envelope.png"), dpi=120)
