"""A study's volcano plot, with a panel for each family of each contrast."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from closedbh._core.base.arrays import Ints
from closedbh._core.base.errors import TableError
from closedbh._core.base.spelling import either, flag, option
from closedbh._core.base.text import joined
from closedbh._plots.points import Points
from closedbh._plots.style import (
    RED,
    as_plain_text,
    prepare,
    settle_layout,
    status_line,
    without_font_warnings,
)
from closedbh._plots.volcano import (
    N_LABELS,
    about_undrawn,
    add_labels,
    checked_pair,
    draw_volcano,
    legend_below,
    legend_style,
)
from closedbh._tables.effects.naming import holds_text
from closedbh._tables.names.columns import listed
from closedbh._tables.reading.cells import as_text
from closedbh._tables.report.contrasts import Contrast
from closedbh._tables.results import Run, TableRun

_MOST_PANELS = 24
_LABELS_IN_SMALL_PANEL = 6
_LETTERS_PER_INCH = 10  # of a panel's title
_LONGEST_TITLE = 90
_WIDTH_OF_ENTRY = 1.7  # inches, in the legend
_ROOM_FOR_Y_AXIS = 0.6  # inches


class _Panel(NamedTuple):
    """The tests of one family in one contrast, and the data row of each."""

    title: str
    run: TableRun
    points: Points
    rows: Ints


def why_no_volcano(contrasts: Sequence[Contrast]) -> str | None:
    """Say why nothing can be drawn, and what to do about it, or return None if something can."""
    if any(contrast.points.drawn.any() for contrast in contrasts):
        return None
    effect = contrasts[0].effect
    titles = contrasts[0].run.source.table.titles
    drop = either("do without the volcano plot", f"drop {flag('volcano')}")
    if effect.column is not None:
        return (
            f"no test has an effect in column {titles[effect.column]!r}; choose another with "
            f"{option('effect')}, or {drop}"
        )
    if effect.rivals:
        return (
            f"it is not clear which column holds the effects of these tests; choose one with "
            f"{option('effect')}. The likely ones are {listed(titles, effect.rivals)}"
        )
    return f"no column holds effects that go with these p-values; {drop}"


def volcano_figure(
    study: Run,
    contrasts: Sequence[Contrast],
    wanted: Sequence[str] | None,
    *,
    xlim: Any = None,
    ylim: Any = None,
    size: Any = None,
    most_panels: int = _MOST_PANELS,
) -> Figure:
    """Draw the panels, with the ``wanted`` names or else those of the strongest discoveries."""
    limits: dict[str, Any] = {
        "xlim": checked_pair("xlim", xlim),
        "ylim": checked_pair("ylim", ylim),
    }
    obstacle = why_no_volcano(contrasts)
    if obstacle is not None:
        raise TableError(obstacle)
    panels, notes = _panels(contrasts, most_panels)
    labels = _labels(panels, wanted)

    is_small = len(panels) > 1
    n_columns = min(len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels))), 4)
    n_rows = math.ceil(len(panels) / n_columns)
    usual_size = (3.1 * n_columns, 2.9 * n_rows + 0.5) if is_small else (6, 5.6)
    figure = Figure(figsize=checked_pair("size", size) or usual_size, layout="constrained")
    FigureCanvasAgg(figure)
    design = study.design
    warning = status_line(design.status)
    if warning is not None:
        figure.suptitle(_wrapped(warning, figure.get_figwidth()), color=RED, fontsize="medium")

    cutoff = None  # With weights, no one line divides the p-values.
    if design.weights is None:
        cutoff = f"Cut-off for FDR {design.alpha:g}" if design.status == "holds" else "Cut-off"
    axes = []
    places = []
    for i, panel in enumerate(panels, 1):
        ax = prepare(figure.add_subplot(n_rows, n_columns, i), None)
        placed = draw_volcano(
            ax,
            panel.points,
            baseline=design.baseline_title,
            cutoff=cutoff,
            is_small=is_small,
            **limits,
        )
        _fit_texts(ax, panel.title, figure.get_figwidth() / n_columns - _ROOM_FOR_Y_AXIS)
        axes.append(ax)
        places.append(placed)
    notes = [_wrapped(note, figure.get_figwidth()) for note in notes]
    if is_small:
        _shared_legend(figure, axes, notes)
    else:
        legend_below(axes[0], notes)

    settle_layout(figure)
    figure.set_layout_engine("none")
    # textalloc would draw the whole figure again for each panel, which a hidden one is spared.
    figure.set_visible(False)
    for ax, panel, placed, (positions, names) in zip(axes, panels, places, labels, strict=True):
        add_labels(ax, panel.points, placed, positions, names, are_asked=wanted is not None)
    figure.set_visible(True)
    return figure


def _panels(contrasts: Sequence[Contrast], most: int) -> tuple[list[_Panel], list[str]]:
    """Return the panels with the most discoveries, in their order, and notes on what they lack."""
    all_points = [contrast.points for contrast in contrasts]
    families = []
    for i, (contrast, points) in enumerate(zip(contrasts, all_points, strict=True)):
        counts = contrast.count_each(points.rejected).tolist()
        codes = np.flatnonzero(contrast.count_each(points.drawn)).tolist()
        families += [(-counts[code], i, code) for code in codes]

    panels = []
    for i, code in sorted(family[1:] for family in sorted(families)[:most]):
        contrast = contrasts[i]
        members = np.flatnonzero((contrast.codes == code) & ~np.isnan(all_points[i].height))
        points = all_points[i].only(members)
        panels.append(_Panel(contrast.titles[code], contrast.run, points, contrast.rows[members]))

    if len(families) <= most:
        return panels, about_undrawn(all_points)
    n_rejected = sum(points.rejected.sum() for points in all_points)
    n_elsewhere = n_rejected - sum(panel.points.rejected.sum() for panel in panels)
    note = (
        f"These are the {most} of {len(families):,} families with the most discoveries. The others "
        f"have {n_elsewhere:,}."
    )
    return panels, [note, *about_undrawn([panel.points for panel in panels])]


def _wrapped(text: str, inches: float) -> str:
    """Return text in lines of about this width. They end after a space or an underscore."""
    lines = [""]
    for word in re.findall(r"[^ _]+[ _]*|[ _]+", text):
        if lines[-1] and len(lines[-1] + word.rstrip()) > inches * _LETTERS_PER_INCH:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def _fit_texts(ax: Axes, title: str, inches: float) -> None:
    """Give a panel its title. That and the name of its effect are kept within its width."""
    plain: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": "medium"}
    texts = [
        ax.set_title(_wrapped(as_plain_text(title, _LONGEST_TITLE), inches), **plain),
        ax.set_xlabel(_wrapped(ax.get_xlabel(), inches), **plain),
    ]
    with without_font_warnings():
        for text in texts:
            excess = text.get_window_extent().width / (max(inches, 0.5) * ax.figure.dpi)
            if excess > 1:
                text.set_fontsize(float(text.get_fontsize()) / excess)


def _shared_legend(figure: Figure, axes: Sequence[Axes], notes: Sequence[str]) -> None:
    """Add one legend for all the panels, with any ``notes`` above its entries."""
    entries: dict[str, Artist] = {}
    for ax in axes:
        handles, names = ax.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=max(int(figure.get_figwidth() / _WIDTH_OF_ENTRY), 1),
        **legend_style(notes),
    )


def _labels(panels: Sequence[_Panel], wanted: Sequence[str] | None) -> list[tuple[Ints, list[str]]]:
    """Return the positions and the names to label in each panel."""
    if wanted is None:
        count = _LABELS_IN_SMALL_PANEL if len(panels) > 1 else N_LABELS
        return [_strongest_labels(panel, count) for panel in panels]

    wanted = [wanted] if isinstance(wanted, str) else list(map(str, wanted))
    runs = {panel.run.source.name: panel.run for panel in panels}
    found = {name: _rows_called(run, wanted) for name, run in runs.items()}
    known = {label for names in found.values() for label in names.values()}
    unknown = [repr(name) for name in wanted if name not in known]
    if unknown:
        raise TableError(f"{option('label')}: no row is called {joined(unknown[:10])}")
    labels = []
    for panel in panels:
        names = found[panel.run.source.name]
        positions = np.flatnonzero(np.isin(panel.rows, list(names)))
        labels.append((positions, [names[row] for row in panel.rows[positions].tolist()]))
    return labels


def _strongest_labels(panel: _Panel, count: int) -> tuple[Ints, list[str]]:
    """Return the positions and the names of a panel's own strongest discoveries."""
    shown = panel.run.shown
    positions = panel.points.strongest(0 if shown.labels is None else count)
    positions = positions[np.isin(panel.rows[positions], shown.rows)]
    places = shown.rows.searchsorted(panel.rows[positions])
    return positions, [] if shown.labels is None else shown.labels.gather(places).to_list()


def _rows_called(run: TableRun, wanted: Sequence[str]) -> dict[int, str]:
    """Return the data rows that have one of the ``wanted`` names, each with that name."""
    shown = run.shown
    reader = run.selected.reader
    columns = [
        c
        for c in shown.cells
        if c not in reader.by and (c in shown.naming or holds_text(shown.cells[c]))
    ]
    searched = [(shown.rows, shown.cells[column]) for column in columns]
    searched += [] if shown.labels is None else [(shown.rows, shown.labels)]
    if wanted and len(shown.rows) < run.selected.stats.n_rows:  # The name may be a weak row's.
        for chunk in reader.table.chunks(columns):
            rows = chunk.start + np.arange(len(chunk.rows))
            for cells in chunk.cells.values():
                is_wanted = as_text(cells).str.strip_chars().is_in(list(wanted)).fill_null(False)
                searched.append((rows[is_wanted.to_numpy()], cells.filter(is_wanted)))

    names: dict[int, str] = {}
    for rows, cells in searched:
        text = as_text(cells).str.strip_chars()
        places = text.is_in(pl.Series(wanted, dtype=pl.String).implode()).arg_true()
        names |= dict(zip(rows[places.to_numpy()].tolist(), text.gather(places), strict=True))
    return names
