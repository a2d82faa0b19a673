"""Pictures of what closed BH gains. Needs the ``plot`` extra.

Each function draws on the Matplotlib axes it is given, or on new ones, and returns them. The
p-values are one family; missing ones are left out, and ``n`` is as for `closedbh.adjust`. Among the
methods, ``"envelope-bh"`` is this project's own and not peer reviewed; its label says so.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from closedbh._api.adjust import adjust
from closedbh._api.discover import discover
from closedbh._api.discoveries import Discoveries
from closedbh._base.arrays import Floats, Ints
from closedbh._base.checks import check_alpha
from closedbh._base.optional import require
from closedbh._base.scales import P
from closedbh._inputs.unwrap import unwrap
from closedbh._procedures import lookup, lookup_all
from closedbh._procedures.base import Procedure

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes

__all__ = ["adjusted", "cutoff", "discoveries", "histogram", "simulation"]

# Okabe and Ito's colours, which stay distinct under colour blindness. Dashes differ as well.
_BLUE, _ORANGE, _GREEN, _GREY = "#0072B2", "#D55E00", "#009E73", "#999999"
_STYLES: dict[str, dict[str, Any]] = {
    "bh": {"color": _BLUE, "linestyle": "--"},
    "mabh": {"color": _GREEN, "linestyle": ":"},
    "closed-bh": {"color": _ORANGE, "linestyle": "-"},
    "envelope-bh": {"color": "#CC79A7", "linestyle": "-."},
    "by": {"color": "#56B4E9", "linestyle": "--"},
    "closed-by": {"color": "#56B4E9", "linestyle": "-"},
    "su": {"color": "#E69F00", "linestyle": "--"},
    "closed-su": {"color": "#E69F00", "linestyle": "-"},
}
_MEASURES = {"fdr": "FDR", "power": "power", "e_null": "E($e_N$)"}
_MOST_POINTS = 1500

# The methods' names are checked when they are looked up.
_adjust: Callable[..., Floats] = adjust
_discover: Callable[..., Discoveries] = discover


def _label(procedure: Procedure) -> str:
    return procedure.label + " (not peer reviewed)" * bool(procedure.caveat)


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


def histogram(p: Any, *, ax: "Axes | None" = None, title: str | None = None) -> "Axes":
    """The raw p-values. Valid tests give a flat histogram, with any true effects piled up at 0."""
    values, ax = _sorted(p), _axes(ax, title)
    counts, edges = np.histogram(
        values, 10 if len(values) < 200 else 20 if len(values) < 5000 else 50, (0, 1)
    )
    ax.stairs(counts, edges, fill=True, color=_BLUE, alpha=0.7)
    ax.axhline(counts.mean(), color=_GREY, linewidth=0.8, label="if all were null")
    ax.set(xlabel="p-value", ylabel="tests", xlim=(0, 1))
    ax.locator_params(axis="y", integer=True)
    ax.legend(frameon=False, loc="upper center")
    return ax


def discoveries(
    p: Any,
    alpha: float = 0.05,
    *,
    n: int | None = None,
    by: Any = None,
    methods: Sequence[str] = ("bh", "closed-bh"),
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """Each method's discoveries at levels up to twice ``alpha``; with ``by``, their totals."""
    values, alpha, ax = _sorted(p) if by is None else p, check_alpha(alpha), _axes(ax, title)
    levels, counts = np.linspace(0, min(2 * alpha, 0.999), 801), []
    for procedure in lookup_all(methods):
        q = _sorted(_adjust(values, method=procedure.name, cap=False, n=n, by=by))
        counts.append(np.searchsorted(q, levels, side="right"))
        label = f"{_label(procedure)}: {np.count_nonzero(q <= alpha):,} at {alpha:g}"
        ax.plot(levels, counts[-1], drawstyle="steps-post", label=label, **_STYLES[procedure.name])
    ax.fill_between(
        levels, counts[0], counts[-1], step="post", color=_ORANGE, alpha=0.15, linewidth=0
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
    method: str = "closed-bh",
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """The sorted p-values around the last discovery, marked by who rejects them."""
    values, ax = _sorted(p), _axes(ax, title)
    procedure = lookup(method)
    if procedure.baseline != "bh":
        raise ValueError(f"this plot is for the methods that improve BH, not for {procedure.label}")
    found = _discover(values, alpha, n=n, method=method)
    margin = max(found.count - found.baseline_count, 10)
    edges = [
        max(found.baseline_count - margin, 0),
        found.baseline_count,
        found.count,
        min(found.count + margin, len(values)),
    ]
    groups = [
        ("rejected by both", _BLUE, "o"),
        (f"by {_label(procedure)} only", _ORANGE, "D"),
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
    p: Any,
    *,
    n: int | None = None,
    method: str = "closed-bh",
    ax: "Axes | None" = None,
    title: str | None = None,
) -> "Axes":
    """A method's adjusted p-values against BH's: open dots capped, filled dots not."""
    values, ax = _sorted(p), _axes(ax, title)
    bh, closed = adjust(values, method="bh", n=n), _adjust(values, method=method, cap=False, n=n)
    procedure = lookup(method)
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
    ax.set(
        xlabel="BH adjusted p-value", ylabel=f"{procedure.label} adjusted p-value", aspect="equal"
    )
    ax.legend(
        title="not peer reviewed" if procedure.caveat else None, frameon=False, loc="upper left"
    )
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
            label: dict[str, Any] = {"label": None if i else _label(lookup(method))}
            ax.plot(
                line["pi0"], line[measure], marker=".", markersize=4, linewidth=1.2, **style | label
            )
    ax.set(xlabel=r"share of true nulls $\pi_0$", ylabel=_MEASURES[measure])
    if ax.lines:
        ax.legend(frameon=False)
    return ax
