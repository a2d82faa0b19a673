"""The volcano plot: each test's effect against its p-value."""

from typing import TYPE_CHECKING

import numpy as np

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._base.scales import E, Scale
from closedbh._engine.deciding import Decision
from closedbh._engine.families import Families
from closedbh._plots.style import (
    BLUE,
    GREY,
    ORANGE,
    PALE_GREY,
    as_plain_text,
    legend_above_data,
    legend_label,
)
from closedbh._procedures import named
from closedbh._procedures.base import Procedure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 20_000  # A larger group is thinned to one point for each cell of a grid
_GRID = 500  # with so many cells along each axis.


def volcano(
    ax: "Axes",
    families: Families,
    decision: Decision,
    procedure: Procedure,
    effect: Floats,
    effect_name: str,
) -> None:
    """Draw the tests by their outcome, with the threshold and the edges of any focus."""
    height = _heights(families.raw, families.scale)
    drawn = np.isfinite(effect) & ~np.isnan(height)
    # A p-value of 0 has no height, so it is drawn as a triangle above the rest.
    infinite = np.isinf(height)
    ceiling = 1.04 * max(float(np.max(height, where=drawn & ~infinite, initial=0)), 1.0)
    height = np.clip(height, -ceiling, ceiling)

    for members, label, colour, size in _groups(families, decision, procedure):
        shown = _thinned(effect, height, members & drawn & ~infinite)
        label = f"{label} ({np.count_nonzero(members):,})"
        ax.plot(effect[shown], height[shown], "o", c=colour, ms=size, mew=0, label=label)
        if infinite.any():
            shown = _thinned(effect, height, members & drawn & infinite)
            ax.plot(effect[shown], height[shown], "^", c=colour, ms=size + 2, mew=0)

    threshold = decision.tally.threshold
    if len(threshold) == 1 and not np.isnan(threshold[0]) and not families.weighted:
        level = min(float(_heights(threshold, families.scale)[0]), ceiling)
        value = float(families.scale.to_p(threshold)[0])
        label = f"threshold: {'e' if families.scale == E else 'p'} = {value:.3g}"
        ax.axhline(level, color="black", linestyle="--", linewidth=0.8, label=label)
    if families.focus is not None:
        edges = _edges_of_focus(effect[drawn], families.focus[drawn])
        for i, edge in enumerate(edges):
            label = "edge of the focus" if i == 0 else "_the other edge"
            ax.plot([edge, edge], [0, ceiling], ":", color="black", linewidth=0.9, label=label)

    ax.set_xlabel(as_plain_text(effect_name), parse_math=False, usetex=False)
    ax.set_ylabel("log10 e-value" if families.scale == E else "minus log10 p-value")
    legend_above_data(ax, n_columns=2, markerscale=1.5)


def _heights(values: Floats, scale: Scale) -> Floats:
    """Return minus log10 p, or log10 e."""
    if scale.is_log:
        return values / scale.decade
    with np.errstate(divide="ignore"):
        logarithms: Floats = np.log10(values)
    return np.maximum(logarithms, 0.0) if scale == E else -logarithms


def _groups(
    families: Families, decision: Decision, procedure: Procedure
) -> list[tuple[Mask, str, str, float]]:
    """Return the members, label, colour and size of each group of points, the lowest first."""
    not_rejected = ~np.isnan(families.raw) & ~decision.rejected
    groups = []
    if families.focus is not None:
        groups.append((not_rejected & ~families.focus, "outside the focus", PALE_GREY, 3.0))
        not_rejected &= families.focus
    groups.append((not_rejected, "not rejected", GREY, 3.0))
    if procedure.is_classical:
        return [*groups, (decision.rejected, f"rejected by {procedure.label}", BLUE, 3.0)]

    gained = decision.gained(families)
    baseline = named(procedure.baseline).label
    groups.append((decision.rejected & ~gained, f"rejected by {baseline} too", BLUE, 3.0))
    groups.append((gained, f"added by {legend_label(procedure)}", ORANGE, 4.0))
    return groups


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
