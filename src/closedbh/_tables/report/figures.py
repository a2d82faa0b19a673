"""Whole figures of a run or a simulation, put together from panels."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from closedbh._core.base.errors import TableError
from closedbh._core.base.scales import E
from closedbh._core.engine.families import Families
from closedbh._core.procedures import named
from closedbh._core.procedures.base import Procedure
from closedbh._plots import panels
from closedbh._plots.overview import Subject, draw_overview
from closedbh._plots.simulation import draw_grid
from closedbh._plots.style import as_plain_text, prepare, status_line
from closedbh._tables.report.summary import name_of
from closedbh._tables.results import Run

_FEWEST_IN_HISTOGRAM = 50  # Fewer p-values have no shape to speak of.


def overview_figure(run: Run) -> Figure:
    """Draw each family's p-values, its discoveries by level, and the values near its cut-off."""
    design = run.design
    if run.options.evalues:
        raise TableError("this plot shows p-values, but the result comes from e-values")
    subjects = []
    n_before = 0
    for outcome in run.outcomes:
        titles = run.titles[n_before : n_before + outcome.tally.n_families]
        subjects.append(Subject(outcome.family_set.families, outcome.tally, titles))
        n_before += len(titles)

    figure = Figure(layout="constrained")
    title = status_line(design.status) or as_plain_text(name_of(run))
    figure.suptitle(title, parse_math=False, usetex=False)
    draw_overview(figure, subjects, design.procedure, design.alpha, run.options.threads)
    return figure


def diagnostic_figure(run: Run) -> tuple[Figure | None, list[str]]:
    """Draw one row of the panels that can inform, and return it with a caption for each."""
    design = run.design
    procedure = design.procedure
    sets = [outcome.family_set.families for outcome in run.outcomes]
    if sets[0].scale == E or run.tally.total_tests == 0:
        return None, []

    # Top hits would fill one bar, whether or not the tests are sound.
    n_large = sum(np.count_nonzero(each.scale.to_p(each.raw) > 0.5) for each in sets)
    has_histogram = (
        n_large > 0 and not design.n_absent and run.tally.total_tests >= _FEWEST_IN_HISTOGRAM
    )
    has_cutoff = design.n_families == 1 and run.tally.total_rejected > 0
    has_gains = design.n_families > 1 and run.tally.total_rejected > run.tally.total_baseline

    n_panels = 1 + int(has_histogram) + has_cutoff + has_gains
    figure = Figure(figsize=(4.1 * n_panels, 3.6), layout="constrained")
    axes = iter(figure.subplots(1, n_panels, squeeze=False)[0])
    captions = []
    if has_histogram:
        panels.histogram(prepare(next(axes), "Raw p-values"), sets)
        captions.append("Sound tests give a flat histogram, with any true effects piled up near 0.")
    procedures = list(dict.fromkeys([named(procedure.baseline), procedure]))
    ax = prepare(next(axes), "Discoveries by level")
    panels.discoveries(ax, sets, procedures, design.alpha, run.options.threads)
    captions.append("The curves count the discoveries at other FDR levels.")
    if has_cutoff:
        ax = prepare(next(axes), "Near the cut-off")
        panels.cutoff(ax, sets[0], procedure, design.alpha, run.tally)
        captions.append("The sorted p-values show where the list ends.")
    if has_gains:
        panels.gain_per_family(prepare(next(axes), "Each family"), procedure, run.tally)
        captions.append("Each point shows what one family gains.")
    return figure, captions


def adjusted_figure(
    titled: Sequence[tuple[str, Families]], procedure: Procedure, threads: int
) -> Figure:
    """Draw a method's adjusted p-values against BH's, with a panel for each set of families."""
    n_columns = min(len(titled), 3)
    n_rows = math.ceil(len(titled) / n_columns)
    figure = Figure(figsize=(3.3 * n_columns, 3.4 * n_rows), layout="constrained")
    for i, (title, families) in enumerate(titled, 1):
        ax = prepare(figure.add_subplot(n_rows, n_columns, i), title)
        panels.against_bh(ax, families, procedure, threads)
    return figure


def simulation_figure(results: pl.DataFrame, measure: str, alpha: float) -> Figure:
    """Draw one measure for every setting of a simulation."""
    figure = Figure(layout="constrained")
    draw_grid(figure, results, measure, alpha)
    return figure
