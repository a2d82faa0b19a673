"""The volcano plot: each test's effect against its p-value."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.optional import require
from closedbh._core.base.scales import E, Scale
from closedbh._core.engine.deciding import Decision
from closedbh._core.engine.families import Families
from closedbh._plots.style import BLUE, ORANGE, as_plain_text, without_font_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

N_LABELS = 12  # So many of the strongest discoveries are labelled, unless the user names others.

_PALE_GREY = "#BBBBBB"
_MOST_SHAPES = 3000  # With more points than this, a vector format holds them as one picture.
_MOST_POINTS = 20_000  # A larger group is thinned to one point for each cell of a grid
_GRID = 500  # with so many cells along each axis.
_POINTS_AVOIDED = 100  # Labels keep clear of so many of the strongest points.
_LONGEST_LABEL = 24
_RATIO = re.compile(r"(?i)(?<![a-z])(or|hr|i?rr|fc|fold.?change)(?![a-z])|ratio")


class Points(NamedTuple):
    """The tests of one panel. Each array has an entry per test."""

    effect: Floats
    height: Floats  # It is minus log10 p, or log10 e.
    rejected: Mask
    gained: Mask
    focus: Mask | None
    effect_name: str
    are_evalues: bool

    @classmethod
    def of(cls, families: Families, decision: Decision, effect: Floats, name: str) -> "Points":
        """Return all the values of some families. Those that are missing have no height."""
        return cls(
            effect=effect,
            height=_heights(families.raw, families.scale),
            rejected=decision.rejected,
            gained=decision.gained(families),
            focus=families.focus,
            effect_name=name,
            are_evalues=families.scale == E,
        )

    def only(self, positions: Ints) -> "Points":
        """Return some of the tests."""
        return self._replace(
            effect=self.effect[positions],
            height=self.height[positions],
            rejected=self.rejected[positions],
            gained=self.gained[positions],
            focus=None if self.focus is None else self.focus[positions],
        )

    @property
    def is_ratio(self) -> bool:
        """Whether the effects are ratios, such as odds ratios, for which 1 means no effect."""
        if re.search("(?i)log|ln", self.effect_name) or not _RATIO.search(self.effect_name):
            return False
        return not (self.effect < 0).any()

    def directions(self) -> tuple[Mask, Mask]:
        """Return which tests are discoveries with an effect upwards, and which downwards."""
        middle = 1.0 if self.is_ratio else 0.0
        return self.rejected & (self.effect > middle), self.rejected & (self.effect < middle)

    @property
    def drawn(self) -> Mask:
        """Which tests have a place in the plot."""
        has_place = np.isfinite(self.effect) & ~np.isnan(self.height)
        drawn: Mask = has_place & (self.effect > 0) if self.is_ratio else has_place
        return drawn

    @property
    def ceiling(self) -> float:
        """The height of the p-values of 0, which have none of their own."""
        finite = self.drawn & np.isfinite(self.height)
        return 1.04 * max(float(np.max(self.height, where=finite, initial=0)), 1.0)

    def strongest(self, count: int) -> Ints:
        """Return the positions of the discoveries to label: half from each side, if it has any."""
        sides = [np.flatnonzero(side & self.drawn) for side in self.directions()]
        ranked = [s[np.lexsort([-np.abs(self.effect[s]), -self.height[s]])][:count] for s in sides]
        turns = np.concatenate([np.arange(len(side)) for side in ranked])
        chosen: Ints = np.concatenate(ranked)[turns.argsort(kind="stable")][:count]
        return chosen


def draw_volcano(
    ax: "Axes", points: Points, *, baseline: str, cutoff: str | None, is_small: bool = False
) -> None:
    """Draw the tests by their outcome, and the edges of any focus.

    ``cutoff`` names the line under the weakest discovery, if there is to be one. A panel that
    ``is_small`` has its counts in its corners, and leaves the legend to its figure.
    """
    effect = points.effect
    height = np.minimum(points.height, points.ceiling)
    drawn = points.drawn
    up, down = points.directions()
    size = 2.6 if is_small else 3.4
    style: dict[str, Any] = {"linestyle": "none", "rasterized": drawn.sum() > _MOST_SHAPES}

    def dots(members: Mask, label: str, **look: Any) -> None:
        """Draw one group. A p-value of 0 is a triangle above the rest."""
        if not is_small:
            label += f" ({np.count_nonzero(members):,})"
        for marker, is_zero, name in [("o", False, label), ("^", True, "_zeros")]:
            shown = _thinned(effect, height, members & drawn & (np.isinf(points.height) == is_zero))
            if len(shown) or not is_zero:
                ax.plot(effect[shown], height[shown], marker=marker, label=name, **style, **look)

    others = ~np.isnan(points.height) & ~points.rejected
    dots(others, "Not significant", color=_PALE_GREY, ms=size * 0.85, mew=0, alpha=0.7)
    dots(down, "Down", color=BLUE, ms=size, mew=0, alpha=0.8)
    dots(up, "Up", color=ORANGE, ms=size, mew=0, alpha=0.8)
    undirected = points.rejected & ~up & ~down
    if undirected.any():
        dots(undirected, "Significant, no direction", color="#444", ms=size, mew=0)
    if points.gained.any():
        dots(
            points.gained,
            f"Not found by standard {baseline}",
            mfc="none",
            mec="#333",
            ms=size,
            mew=0.25,
        )

    line: dict[str, Any] = {"color": "#555555", "linewidth": 0.6}
    if cutoff is not None and points.rejected.any():
        ax.axhline(height[points.rejected].min(), linestyle=(0, (5, 3)), label=cutoff, **line)
    if points.focus is not None:
        for edge in _edges_of_focus(effect[drawn], points.focus[drawn]):
            ax.axvline(edge, ymax=1 / (1.16 if is_small else 1), linestyle=(0, (1, 2)), **line)

    if points.is_ratio and drawn.any():
        ax.set_xscale("log")
    elif drawn.any() and effect[drawn].min() < 0 < effect[drawn].max():
        reach = 1.08 * float(np.abs(effect[drawn]).max())
        ax.set_xlim(-reach, reach)
    ax.set_ylim(-0.02 * points.ceiling, (1.22 if is_small else 1.08) * points.ceiling)
    ax.set_xlabel(as_plain_text(points.effect_name), parse_math=False, usetex=False)
    ax.set_ylabel("log10(e-value)" if points.are_evalues else "\N{MINUS SIGN}log10(p-value)")

    if is_small:
        corner: dict[str, Any] = {"transform": ax.transAxes, "va": "top", "fontsize": "small"}
        ax.text(0.03, 1, f"Down ({down.sum():,})", color=BLUE, **corner)
        ax.text(1, 1, f"Up ({up.sum():,})", color=ORANGE, ha="right", **corner)
    else:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12)}
        ax.legend(
            **place, ncols=3, frameon=False, fontsize="small", markerscale=1.8, handletextpad=0.3
        )


def add_labels(
    ax: "Axes", points: Points, positions: Ints, names: Sequence[str], *, are_asked: bool
) -> None:
    """Write names beside some points, once the axes have their final size.

    No two overlap. One that finds no room is left out, unless it was asked for.
    """
    shown = points.drawn[positions]
    texts = [
        as_plain_text(n, _LONGEST_LABEL)
        for n, is_shown in zip(names, shown, strict=True)
        if is_shown
    ]
    if not texts:
        return
    x = points.effect[positions[shown]]
    y = np.minimum(points.height[positions[shown]], points.ceiling)
    nearby = points.strongest(0 if are_asked else _POINTS_AVOIDED)
    has_corners = len(ax.texts) > 0
    bottom, top = ax.get_ylim()
    with without_font_warnings():
        require("textalloc", "plot", "Labelling").allocate(
            ax,
            x,
            y,
            texts,
            x_scatter=np.append(x, points.effect[nearby]),
            y_scatter=np.append(y, np.minimum(points.height[nearby], points.ceiling)),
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


def _heights(values: Floats, scale: Scale) -> Floats:
    """Return minus log10 p, or log10 e."""
    if scale.is_log:
        return values / scale.decade
    with np.errstate(divide="ignore"):
        logarithms: Floats = np.log10(values)
    return np.maximum(logarithms, 0.0) if scale == E else -logarithms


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
    return edges
