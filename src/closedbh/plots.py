"""Pictures of what closed BH gains. Needs the ``plot`` extra.

Each function draws on the Matplotlib axes it is given, or on new ones, and returns them. The
p-values are one family; missing ones are left out, and ``n`` is as for `closedbh.adjust`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from closedbh._api.adjust import adjust
from closedbh._api.discover import discover
from closedbh._inputs.checks import check_alpha
from closedbh._inputs.scales import P
from closedbh._inputs.unwrap import unwrap
from closedbh._system.arrays import Floats, Ints
from closedbh._system.optional import require

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes

__all__ = ["adjusted", "cutoff", "discoveries", "simulation"]

# Okabe and Ito's colours, which stay distinct under colour blindness. Dashes differ as well.
_BLUE, _ORANGE, _GREEN, _GREY = "#0072B2", "#D55E00", "#009E73", "#999999"
_STYLES: dict[str, dict[str, Any]] = {
    "bh": {"label": "BH", "color": _BLUE, "linestyle": "--"},
    "mabh": {"label": "MABH", "color": _GREEN, "linestyle": ":"},
    "closed-bh": {"label": "closed BH", "color": _ORANGE, "linestyle": "-"},
}
_MEASURES = {"fdr": "FDR", "power": "power", "e_null": "E($e_N$)"}
_MOST_POINTS = 1500


def _axes(ax: "Axes | None", title: str | None) -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "plot", "Drawing").subplots(layout="constrained")[1]
    if title is not None:
        ax.set_title(title, parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _sorted(p: Any) -> Floats:
    values = unwrap(p, P).values
    if any(length != 1 for length in values.shape[1:]):
        raise ValueError(f"a plot shows one family, but the input has shape {values.shape}")
    return np.sort(values[~np.isnan(values)])


def _thinned(start: int, stop: int) -> Ints:
    return np.unique(
        np.linspace(start, stop - 1, min(stop - start, _MOST_POINTS)).round().astype(np.int64)
    )


def discoveries(
    p: Any,
    alpha: float = 0.05,
    *,
    n: int | None = None,
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """The number of discoveries of BH and closed BH, for levels up to twice ``alpha``."""
    values, alpha, ax = _sorted(p), check_alpha(alpha), _axes(ax, title)
    levels = np.linspace(0, min(2 * alpha, 0.999), 801)
    counts = []
    method: Any
    for method in ("bh", "closed-bh"):
        q = adjust(values, method=method, cap=False, n=n)
        counts.append(np.searchsorted(q, levels, side="right"))
        label = f"{_STYLES[method]['label']}: {np.count_nonzero(q <= alpha):,} at {alpha:g}"
        ax.plot(levels, counts[-1], drawstyle="steps-post", **_STYLES[method])[0].set_label(label)
    ax.fill_between(
        levels, counts[0], counts[1], step="post", color=_ORANGE, alpha=0.15, linewidth=0
    )
    ax.axvline(alpha, color=_GREY, linewidth=0.8)
    ax.set(xlabel="FDR level alpha", ylabel="discoveries", xlim=(0, levels[-1]), ylim=(0, None))
    ax.locator_params(axis="y", integer=True)
    ax.legend(frameon=False, loc="lower right")
    return ax


def cutoff(
    p: Any,
    alpha: float = 0.05,
    *,
    n: int | None = None,
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """The sorted p-values around the last discovery, marked by who rejects them."""
    values, ax = _sorted(p), _axes(ax, title)
    found = discover(values, alpha, n=n)
    margin = max(found.count - found.baseline_count, 10)
    edges = [
        max(found.baseline_count - margin, 0),
        found.baseline_count,
        found.count,
        min(found.count + margin, len(values)),
    ]
    groups = [
        ("rejected by both", _BLUE, "o"),
        ("by closed BH only", _ORANGE, "D"),
        ("by neither", _GREY, "x"),
    ]
    for start, stop, (label, colour, marker) in zip(edges, edges[1:], groups, strict=False):
        shown = _thinned(start, stop)
        ax.plot(shown + 1, values[shown], marker, color=colour, markersize=3.5, label=label)
    ends = np.array([edges[0] + 1, edges[-1]])
    ax.plot(
        ends,
        ends * alpha / max(found.m, 1),
        "--",
        color="black",
        linewidth=0.8,
        label="BH's threshold",
    )
    ax.set(xlabel="rank", ylabel="p-value")
    ax.locator_params(axis="x", integer=True, nbins=6)
    ax.legend(frameon=False, loc="upper left")
    return ax


def adjusted(
    p: Any, *, n: int | None = None, ax: "Axes | None" = None, title: str | None = None
) -> "Axes":
    """Closed BH's adjusted p-values against BH's: open dots capped, filled dots not."""
    values, ax = _sorted(p), _axes(ax, title)
    bh, closed = adjust(values, method="bh", n=n), adjust(values, cap=False, n=n)
    # Both rise with the rank, so a point per step along the curve loses nothing visible.
    steps = np.floor((bh + closed + values) * _MOST_POINTS / 3)
    shown = np.flatnonzero(np.diff(steps, prepend=-1))
    ax.plot([0, 1], [0, 1], color=_GREY, linewidth=0.8)
    capped = np.maximum(closed, values)[shown]
    ax.plot(
        bh[shown],
        capped,
        "o",
        color=_BLUE,
        markerfacecolor="none",
        markeredgewidth=0.6,
        markersize=5,
        label="capped",
    )
    ax.plot(bh[shown], closed[shown], "o", color=_ORANGE, markersize=2.5, label="not capped")
    ax.set(xlabel="BH adjusted p-value", ylabel="closed BH adjusted p-value", aspect="equal")
    ax.legend(frameon=False, loc="upper left")
    return ax


def simulation(
    results: "pl.DataFrame",
    measure: str = "power",
    *,
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """``fdr``, ``power`` or ``e_null`` against ``pi0``, from the result of `closedbh.simulate`.

    There is a line for each method and setting, so filter ``results`` to the settings you want.
    """
    if measure not in _MEASURES:
        raise ValueError(f"measure must be one of {', '.join(_MEASURES)}; got {measure!r}")
    ax = _axes(ax, title)
    for method, style in _STYLES.items():
        rows = results.filter(method=method).drop_nulls(measure).sort("pi0")
        for i, line in enumerate(rows.partition_by("rho", "target", "sides")):
            label: dict[str, Any] = {"label": None} if i else {}
            ax.plot(
                line["pi0"], line[measure], marker=".", markersize=4, linewidth=1.2, **style | label
            )
    ax.set(xlabel=r"share of true nulls $\pi_0$", ylabel=_MEASURES[measure])
    if ax.lines:
        ax.legend(frameon=False)
    return ax
