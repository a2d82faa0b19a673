"""A run's volcano plot, with a panel for each family or contrast."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from closedbh._core.base.arrays import Ints
from closedbh._core.base.errors import TableError
from closedbh._core.base.spelling import option
from closedbh._core.base.text import joined
from closedbh._core.procedures import named
from closedbh._plots.style import prepare, settle_layout
from closedbh._plots.volcano import N_LABELS, Points, add_labels, draw_volcano
from closedbh._tables.pipeline import Analysis
from closedbh._tables.reading.cells import as_text
from closedbh._tables.reading.marks import read_numbers
from closedbh._tables.report.discoveries import columns_seen
from closedbh._tables.report.roles import effect_columns, label_column, naming_columns

_MOST_PANELS = 24
_MOST_CONTRASTS = 200  # Effects are read for so many columns of values.
_LABELS_IN_SMALL_PANEL = 6
_ROWS_SEEN = 1000  # So many first rows show which column holds the names.


class Panel(NamedTuple):
    """The tests of one family in one column, and the data row of each."""

    title: str
    points: Points
    rows: Ints


def panels_of(analysis: Analysis) -> list[Panel]:
    """Return a panel for each family of each column that has effects."""
    selected = analysis.selected
    reader = selected.reader
    columns = effect_columns(reader, _MOST_CONTRASTS)
    effects = reader.table.whole_columns(
        [column for column in columns if column is not None],
        lambda column, cells: read_numbers(reader.table, column, cells)[0].to_numpy(),
    )

    panels = []
    for outcome in analysis.outcomes:
        family_set = outcome.family_set
        families = family_set.families
        keys = selected.keys_of(family_set.grouping)
        width = len(family_set.columns)
        for place, i in enumerate(family_set.columns):
            column = columns[i] if i < len(columns) else None
            if column is None or not np.isfinite(effects[column]).any():
                continue
            name = reader.table.titles[column]
            points = Points.of(families, outcome.decision, effects[column].repeat(width), name)

            # The values run row by row. Sorting this column's by family gives each its stretch.
            positions = np.flatnonzero(~np.isnan(families.raw[place::width])) * width + place
            codes = families.family_of(positions)
            stretches = np.split(
                positions[codes.argsort(kind="stable")],
                np.bincount(codes, minlength=len(keys)).cumsum()[:-1],
            )
            contrast = [reader.columns[i].name] if len(reader.tested) > 1 else []
            for key, stretch in zip(keys, stretches, strict=True):
                # A bare number says little, so it gets its column's name, as in "cluster 3".
                labels = [
                    f"{title} {label}" if label.isdecimal() else label
                    for title, label in zip(selected.stats.titles.by, key, strict=False)
                ]
                panels.append(
                    Panel(", ".join([*contrast, *labels]), points.only(stretch), stretch // width)
                )
    return panels


def volcano_figure(
    analysis: Analysis, wanted: Sequence[str] | None, panels: Sequence[Panel] | None = None
) -> Figure:
    """Draw the ``panels``, by default all, with the ``wanted`` names or else the strongest."""
    panels = panels_of(analysis) if panels is None else panels
    if not panels:
        raise TableError(
            f"no column looks like effects for a volcano plot; pass {option('effect')}"
        )
    design = analysis.run.design
    figure = Figure(layout="constrained")
    FigureCanvasAgg(figure)
    if len(panels) > _MOST_PANELS:
        title = f"The {_MOST_PANELS} of {len(panels):,} families with the most discoveries"
        figure.suptitle(title, fontsize="medium")
        panels = sorted(panels, key=lambda panel: -panel.points.rejected.sum())[:_MOST_PANELS]

    is_small = len(panels) > 1
    n_columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    n_columns = min(n_columns, 4)
    n_rows = math.ceil(len(panels) / n_columns)
    figure.set_size_inches((3.1 * n_columns, 2.9 * n_rows + 0.4) if is_small else (6, 5.6))

    cutoff = None  # With weights, no one line divides the p-values.
    if design.weights is None:
        cutoff = f"Cut-off for FDR {design.alpha:g}" if design.status == "holds" else "Cut-off"
    baseline = named(design.procedure.baseline).label
    axes = []
    for i, panel in enumerate(panels, 1):
        ax = prepare(figure.add_subplot(n_rows, n_columns, i), panel.title or None)
        ax.title.set_fontsize("medium")
        draw_volcano(ax, panel.points, baseline=baseline, cutoff=cutoff, is_small=is_small)
        axes.append(ax)
    if is_small:
        entries: dict[str, Artist] = {}
        for ax in axes:
            handles, names = ax.get_legend_handles_labels()
            entries |= dict(zip(names, handles, strict=True))
        figure.legend(
            entries.values(),
            entries.keys(),
            loc="outside lower center",
            ncols=len(entries) if n_columns > 2 else 3,
            frameon=False,
            fontsize="small",
            markerscale=2,
        )

    settle_layout(figure)
    figure.set_layout_engine("none")
    labels = _labels(analysis, panels, wanted, _LABELS_IN_SMALL_PANEL if is_small else N_LABELS)
    for ax, panel, (positions, names) in zip(axes, panels, labels, strict=True):
        add_labels(ax, panel.points, positions, names, are_asked=wanted is not None)
    return figure


def _labels(
    analysis: Analysis, panels: Sequence[Panel], wanted: Sequence[str] | None, count: int
) -> list[tuple[Ints, list[str]]]:
    """Return the positions and the names to label in each panel."""
    reader = analysis.selected.reader
    table = reader.table
    seen = table.cells_at(
        np.arange(min(analysis.selected.stats.n_rows, _ROWS_SEEN)), columns_seen(reader)
    )
    column = label_column(reader, seen)

    names: dict[int, str] = {}  # by data row
    if wanted is not None:
        wanted = [wanted] if isinstance(wanted, str) else list(map(str, wanted))
        columns = naming_columns(reader, seen) + ([] if column is None else [column])
        columns = [c for c in columns if c not in reader.by]
        for chunk in table.chunks(columns):
            for searched in columns:
                cells = as_text(chunk.cells[searched]).str.strip_chars()
                rows = cells.is_in(pl.Series(wanted, dtype=pl.String).implode()).arg_true()
                names |= dict(zip((rows + chunk.start).to_list(), cells.gather(rows), strict=True))
        unknown = [repr(name) for name in wanted if name not in names.values()]
        if unknown:
            raise TableError(f"{option('label')}: no row is called {joined(unknown[:10])}")
    elif column is not None:
        strongest = np.concatenate([panel.rows[panel.points.strongest(count)] for panel in panels])
        cells = as_text(table.cells_at(strongest, [column])[column])
        names = {row: name for row, name in zip(strongest.tolist(), cells, strict=True) if name}

    labels = []
    for panel in panels:
        positions = np.flatnonzero(np.isin(panel.rows, list(names)))
        labels.append((positions, [names[row] for row in panel.rows[positions].tolist()]))
    return labels
