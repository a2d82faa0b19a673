"""The volcano plot: each test's effect against its p-value."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.errors import OptionError
from closedbh._core.base.optional import require
from closedbh._core.base.spelling import option
from closedbh._core.base.text import counted
from closedbh._plots.points import MOST_TICKS, Points, ratio_ticks
from closedbh._plots.style import BLUE, ORANGE, as_plain_text, without_font_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

N_LABELS = 12  # So many of the strongest discoveries are labelled, unless the user names others.
_PALE_GREY = "#BBBBBB"
_DARK_GREY = "#444444"
_MOST_SHAPES = 3000  # With more points than this, a vector format holds them as one picture.
_MOST_POINTS = 20_000  # A larger group is thinned to one point for each cell of a grid
_GRID = 500  # with so many cells along each axis.
_POINTS_AVOIDED = 100  # Labels keep clear of so many of the strongest points.
_LONGEST_LABEL = 32
_EDGE = 0.02  # Points that are off the scale lie this share of the axis within its end.
_ROOM_FOR_COUNTS = 1.16  # A small panel is so much higher than its points.

Limits = tuple[float, float]


class Placed(NamedTuple):
    """Where the tests are drawn."""

    x: Floats
    y: Floats


def checked_pair(name: str, pair: Any) -> Limits | None:
    """Return the two numbers of a range or a size, or refuse them."""
    if pair is None:
        return None
    try:
        first, second = map(float, pair)
    except (TypeError, ValueError):
        first = second = np.nan
    is_sound = min(first, second) > 0 if name == "size" else first < second
    if not (is_sound and np.isfinite([first, second]).all()):
        wanted = (
            "a width and a height in inches" if name == "size" else "two numbers, the lower first"
        )
        raise OptionError(f"{option(name)} takes {wanted}; got {pair!r}")
    return first, second


def about_undrawn(panels: Sequence[Points]) -> list[str]:
    """Say how many discoveries are not drawn, and why, if there are any."""
    count = sum(int(np.count_nonzero(points.rejected & ~points.drawn)) for points in panels)
    if count == 0:
        return []
    subject = counted(count, "significant test is", "significant tests are")
    return [f"{subject} not drawn, for lack of an effect."]


def _set_axes(
    ax: "Axes", points: Points, xlim: Limits | None, ylim: Limits | None, is_small: bool
) -> Placed:
    """Give the axes their ranges and titles, and return the points with any beyond at the edge."""
    least, most = xlim or points.reach()
    if points.is_ratio:
        if least <= 0:
            raise OptionError(f"{option('xlim')} must be above 0, since the effects are ratios")
        ax.set_xscale("log")
        ticks = ratio_ticks(least, most, 5 if is_small else MOST_TICKS)
        ax.set_xticks(ticks, [f"{tick:.4g}" for tick in ticks])
        ax.minorticks_off()
        inset = (most / least) ** _EDGE
        edges = least * inset, most / inset
    else:
        inset = (most - least) * _EDGE
        edges = least + inset, most - inset
    x = np.select([points.effect < least, points.effect > most], edges, default=points.effect)

    headroom = 1.05 * (_ROOM_FOR_COUNTS if is_small else 1)
    bottom, top = ylim or (-0.02 * points.ceiling, headroom * points.ceiling)
    ceiling = top - _EDGE * (top - bottom) if ylim else points.ceiling
    y = np.where(points.height > top, ceiling, np.maximum(points.height, bottom))
    ax.set(xlim=(least, most), ylim=(bottom, top))
    ax.set_xlabel(as_plain_text(points.effect_name), parse_math=False, usetex=False)
    ax.set_ylabel("log10(e-value)" if points.are_evalues else "\N{MINUS SIGN}log10(p-value)")
    return Placed(x, y)


def draw_volcano(
    ax: "Axes",
    points: Points,
    *,
    baseline: str,
    cutoff: str | None,
    is_small: bool = False,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
) -> Placed:
    """Draw the tests by their outcome, and the edges of any focus.

    ``cutoff`` names the line under the weakest discovery, if there is to be one. A panel that
    ``is_small`` has its counts in its corners, and leaves the legend to its figure.
    """
    x, y = placed = _set_axes(ax, points, xlim, ylim, is_small)
    drawn = points.drawn
    # A point that had to be moved is a triangle, which points to where it belongs.
    shapes = np.select(
        [points.effect < x, points.effect > x, points.height > y, points.height < y], [1, 2, 3, 4]
    )
    size = 2.6 if is_small else 3.4
    style: dict[str, Any] = {"linestyle": "none", "rasterized": drawn.sum() > _MOST_SHAPES}

    def dots(members: Mask, label: str, **look: Any) -> None:
        """Draw one group, if it has any members."""
        if not members.any():
            return
        if not is_small:
            label += f" ({np.count_nonzero(members):,})"
        for shape, marker in enumerate("o<>^v"):
            shown = _thinned(x, y, members & drawn & (shapes == shape))
            if shape == 0:
                ax.plot(x[shown], y[shown], marker=marker, label=label, **style, **look)
            elif len(shown):
                look["ms"] = 1.4 * size
                ax.plot(x[shown], y[shown], marker=marker, **style, **look)

    up, down = points.directions()
    dots(
        drawn & ~points.rejected,
        "Not significant",
        color=_PALE_GREY,
        ms=size * 0.85,
        mew=0,
        alpha=0.7,
    )
    dots(down, "Down", color=BLUE, ms=size, mew=0, alpha=0.8)
    dots(up, "Up", color=ORANGE, ms=size, mew=0, alpha=0.8)
    undirected = "Significant, no direction" if points.has_sign else "Significant"
    dots(points.rejected & drawn & ~up & ~down, undirected, color=_DARK_GREY, ms=size, mew=0)
    dots(
        points.gained & drawn, f"Gained over {baseline}", mfc="none", mec="#333", ms=size, mew=0.25
    )
    n_moved = np.count_nonzero(drawn & (shapes > 0))
    if n_moved:
        label = "Off the scale" if is_small else f"Off the scale ({n_moved:,})"
        ax.plot([], [], "^", mfc="none", mec=_DARK_GREY, mew=0.5, ms=size, label=label)

    line: dict[str, Any] = {"color": "#555555", "linewidth": 0.6}
    lowest = np.min(points.height, where=points.rejected, initial=np.inf)
    if cutoff is not None and np.isfinite(lowest):
        ax.axhline(float(lowest), linestyle=(0, (5, 3)), label=cutoff, **line)
    if points.focus is not None:
        for edge in _edges_of_focus(points.effect[drawn], points.focus[drawn]):
            ax.axvline(
                edge, ymax=1 / (_ROOM_FOR_COUNTS if is_small else 1), linestyle=(0, (1, 2)), **line
            )

    corner: dict[str, Any] = {"transform": ax.transAxes, "va": "top", "fontsize": "small"}
    if is_small and points.has_sign:
        ax.text(0.03, 1, f"Down ({down.sum():,})", color=BLUE, **corner)
        ax.text(1, 1, f"Up ({up.sum():,})", color=ORANGE, ha="right", **corner)
    elif is_small:
        ax.text(0.03, 1, f"Significant ({points.rejected.sum():,})", color=_DARK_GREY, **corner)
    return placed


def legend_below(ax: "Axes", notes: Sequence[str]) -> None:
    """Add the legend of a single panel, with any ``notes`` above its entries."""
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.5,
        ncols=3 if ax.get_window_extent().width > 4.5 * ax.figure.dpi else 2,
        **legend_style(notes),
    )


def legend_style(notes: Sequence[str]) -> dict[str, Any]:
    """Return the look of a legend that has ``notes`` above its entries."""
    return {
        "title": "\n".join(notes) or None,
        "title_fontsize": "small",
        "frameon": False,
        "fontsize": "small",
        "markerscale": 1.8,
        "handletextpad": 0.3,
        "columnspacing": 1,
    }


def add_labels(
    ax: "Axes",
    points: Points,
    placed: Placed,
    positions: Ints,
    names: Sequence[str],
    *,
    are_asked: bool,
) -> None:
    """Write names beside some points, once the axes have their final size.

    No two overlap. One that finds no room is left out, unless it was asked for.
    """
    shown = points.drawn[positions] & np.array([bool(name) for name in names], np.bool_)
    if not shown.any():
        return
    texts = [as_plain_text(names[i], _LONGEST_LABEL) for i in np.flatnonzero(shown).tolist()]
    labelled = positions[shown]
    avoided = np.append(labelled, points.strongest(0 if are_asked else _POINTS_AVOIDED))
    has_corners = len(ax.texts) > 0
    bottom, top = ax.get_ylim()
    with without_font_warnings():
        require("textalloc", "plot", "Labelling").allocate(
            ax,
            placed.x[labelled],
            placed.y[labelled],
            texts,
            x_scatter=placed.x[avoided],
            y_scatter=placed.y[avoided],
            textsize=6.5 if has_corners else 7.5,
            min_distance=0.015,
            max_distance=0.6 if are_asked else 0.3,
            nbr_candidates=1000 if are_asked else 300,
            draw_all=are_asked,
            avoid_label_lines_overlap=not are_asked,
            avoid_crossing_label_lines=not are_asked,
            ylims=(bottom, 0.91 * top if has_corners else top),
            linecolor="#555555",
            linewidth=0.4,
            parse_math=False,
            usetex=False,
        )


def _thinned(x: Floats, y: Floats, members: Mask) -> Ints:
    """Return the positions of the members, without those that others would cover."""
    positions = np.flatnonzero(members)
    if len(positions) <= _MOST_POINTS:
        return positions
    cells = _grid_line(x[positions]) * (_GRID + 1) + _grid_line(y[positions])
    one_per_cell = np.full((_GRID + 1) ** 2, -1)
    one_per_cell[cells] = positions
    return one_per_cell[one_per_cell >= 0]


def _grid_line(values: Floats) -> Ints:
    """Return the nearest line below each value, in a grid over their range."""
    least = values.min()
    span = max(values.max() - least, 1e-300)
    lines: Ints = ((values - least) / span * _GRID).astype(np.int64)
    return lines


def _edges_of_focus(effect: Floats, focus: Mask) -> list[float]:
    """Return the effects at which the focus begins, if it is all that lies beyond an interval."""
    inside = effect[focus]
    outside = effect[~focus]
    if len(inside) == 0 or len(outside) == 0:
        return []
    below = inside[inside < outside.min()]
    above = inside[inside > outside.max()]
    if len(below) + len(above) < len(inside):
        return []

    edges = []
    if len(below):
        edges.append(float(below.max() + outside.min()) / 2)
    if len(above):
        edges.append(float(above.min() + outside.max()) / 2)
    return [edge for edge in edges if np.isfinite(edge)]
