"""Panels that show the p-values of some families, and what each method makes of them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.engine.adjusting import adjust_batch, adjusted
from closedbh._core.engine.deciding import Tally, decide
from closedbh._core.engine.families import Families
from closedbh._core.engine.sorting import sorted_within
from closedbh._core.procedures import named
from closedbh._core.procedures.base import Procedure
from closedbh._plots.style import BLUE, GREY, ORANGE, legend_above_data, legend_label, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1500  # More points along one curve could not be told apart.
_N_LEVELS = 801  # The curve of discoveries has so many steps, or else
_N_LEVELS_DECIDED = 21  # so many if each takes a decision of its own.
_LEAST_MARGIN = 10  # ranks shown on either side of the cut-off


def histogram(ax: "Axes", sets: Sequence[Families]) -> None:
    """Draw the raw p-values of all tests, inside a focus or outside."""
    n_values = sum(int(np.count_nonzero(~np.isnan(families.raw))) for families in sets)
    if n_values < 200:
        n_bins = 10
    elif n_values < 5000:
        n_bins = 20
    else:
        n_bins = 50

    counts = np.zeros(n_bins, np.int64)
    for families in sets:
        counts += np.histogram(families.scale.to_p(families.raw), n_bins, (0, 1))[0]
    ax.stairs(counts, np.linspace(0, 1, n_bins + 1), fill=True, color=BLUE, alpha=0.7)
    ax.axhline(counts.mean(), color=GREY, linewidth=0.8, label="if all were null")
    ax.set(xlabel="p-value", ylabel="tests", xlim=(0, 1), ylim=(0, None))
    ax.locator_params(axis="y", integer=True)
    legend_above_data(ax)


def discoveries(
    ax: "Axes",
    sets: Sequence[Families],
    procedures: Sequence[Procedure],
    alpha: float,
    threads: int,
) -> None:
    """Draw each method's total discoveries at levels up to twice ``alpha``."""
    n_levels = _N_LEVELS if all(p.has_adjusted for p in procedures) else _N_LEVELS_DECIDED
    levels = np.union1d(np.linspace(0, min(2 * alpha, 0.999), n_levels), [alpha])
    curves = []
    for procedure in procedures:
        curve = sum(_count_at_each(procedure, families, levels, threads) for families in sets)
        curves.append(np.asarray(curve))
        label = f"{legend_label(procedure)}: {curves[-1][levels == alpha][0]:,} at {alpha:g}"
        ax.plot(levels, curve, drawstyle="steps-post", label=label, **line_style(procedure))

    highest = max(int(np.max(curves)), 1)
    ax.fill_between(
        levels, curves[0], curves[-1], step="post", color=ORANGE, alpha=0.15, linewidth=0
    )
    ax.plot([alpha, alpha], [0, highest], color=GREY, linewidth=0.8)
    ax.set(xlabel="FDR level alpha", ylabel="discoveries", xlim=(0, levels[-1]), ylim=(0, None))
    ax.locator_params(axis="y", integer=True)
    legend_above_data(ax)


def _count_at_each(procedure: Procedure, families: Families, levels: Floats, threads: int) -> Ints:
    """Return the total discoveries at each of the ascending ``levels``, which start at 0."""
    if not procedure.has_adjusted:
        tallies = [decide(procedure, families, level, threads).tally for level in levels[1:]]
        return np.array([0, *(tally.total_rejected for tally in tallies)])

    # What is not rejected at the last level has no bearing on the adjusted values below it.
    rejected = decide(procedure, families, float(levels[-1]), threads).rejected
    batch = sorted_within(families.replace(focus=rejected), 1.0, None)
    floor = families.scale.to_p(batch.values).copy() if procedure.is_capped else 0.0
    adjust_batch(procedure, batch, families.scale, threads)
    padj = np.maximum(families.scale.to_p(batch.values), floor)
    return np.searchsorted(np.sort(padj), levels, side="right")


def cutoff(ax: "Axes", family: Families, procedure: Procedure, alpha: float, tally: Tally) -> None:
    """Draw one family's sorted p-values around the last discovery, marked by who rejects them."""
    n_rejected = tally.total_rejected
    n_by_both = min(tally.total_baseline, n_rejected)
    margin = max(n_rejected - n_by_both, _LEAST_MARGIN)
    first = max(n_by_both - margin, 0)
    last = min(n_rejected + margin, int(family.n_values[0]))

    p = family.scale.to_p(family.values[~np.isnan(family.values)])
    if 0 < last < len(p):
        p = np.partition(p, last - 1)[:last]
    p = np.sort(p)

    groups = [(first, n_by_both, "rejected by both", BLUE, "o")]
    groups.append((n_by_both, n_rejected, f"by {legend_label(procedure)} only", ORANGE, "D"))
    groups.append((n_rejected, last, "by neither", GREY, "x"))
    if procedure.is_classical:
        groups = [(first, n_rejected, "rejected", BLUE, "o")]
        groups.append((n_rejected, last, "not rejected", GREY, "x"))
    for start, stop, label, colour, marker in groups:
        shown = _thinned(start, stop)
        ax.plot(shown + 1, p[shown], marker, color=colour, markersize=3.5, label=label)

    if procedure.baseline == "bh":
        ends = np.array([first + 1, last])
        line = ends * alpha / max(int(family.effective_m[0]), 1)
        ax.plot(ends, line, "--", color="black", linewidth=0.8, label="BH's threshold")
    ax.set(
        xlabel="rank" if family.focus is None else "rank within the focus",
        ylabel="weighted p-value" if family.weighted else "p-value",
    )
    ax.locator_params(axis="x", integer=True, nbins=6)
    legend_above_data(ax, n_columns=1 if procedure.caveat else 2)


def _thinned(start: int, stop: int) -> Ints:
    """Return evenly spread positions from ``start`` to below ``stop``."""
    spread = np.linspace(start, stop - 1, min(stop - start, _MOST_POINTS))
    return np.unique(spread.round().astype(np.int64))


def gain_per_family(ax: "Axes", procedure: Procedure, tally: Tally) -> None:
    """Draw a point for each family: what the classical method finds, and how many more."""
    gains = tally.n_rejected - tally.n_baseline
    points = np.unique(np.stack([tally.n_baseline, gains]), axis=1)
    ax.plot(*points, "o", color=ORANGE, markersize=3.5)
    ax.set(
        xlabel=f"{named(procedure.baseline).title}'s discoveries",
        ylabel=f"more by {procedure.label}",
    )
    ax.locator_params(integer=True, min_n_ticks=1)


def against_bh(ax: "Axes", families: Families, procedure: Procedure, threads: int) -> None:
    """Draw a method's adjusted p-values against BH's: open dots are capped, filled ones not."""
    tested = ~np.isnan(families.values)
    raw = families.scale.to_p(families.values[tested])
    bh, uncapped = (
        families.scale.to_p(adjusted(method, families, cap=False, threads=threads)[tested])
        for method in (named("bh"), procedure)
    )

    # All three rise with the rank, so a point per step along the curve loses nothing visible.
    _, shown = np.unique(np.floor((bh + uncapped + raw) * _MOST_POINTS / 3), return_index=True)
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    ax.plot(
        bh[shown],
        np.maximum(uncapped, raw)[shown],
        "o",
        color=BLUE,
        markerfacecolor="none",
        markeredgewidth=0.6,
        markersize=5,
        label="capped",
    )
    ax.plot(bh[shown], uncapped[shown], "o", color=ORANGE, markersize=2.5, label="not capped")
    ax.set(
        xlabel="BH adjusted p-value", ylabel=f"{procedure.label} adjusted p-value", aspect="equal"
    )
    title = "not peer reviewed" if procedure.caveat else None
    ax.legend(title=title, frameon=False, loc="upper left", fontsize="small")
