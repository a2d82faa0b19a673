"""Whole figures of a run or a simulation, put together from panels."""

import math
import warnings
from collections.abc import Sequence
from typing import IO, NamedTuple

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from closedbh._base.arrays import Floats
from closedbh._engine.deciding import Decision
from closedbh._engine.families import Families
from closedbh._plots import panels
from closedbh._plots.overview import MOST_ROWS, Subject, draw_overview
from closedbh._plots.simulation import draw_grid
from closedbh._plots.style import as_plain_text, prepare
from closedbh._plots.volcano import volcano
from closedbh._procedures.base import Procedure
from closedbh._tables.pipeline import Analysis, Outcome


def save(figure: Figure, file: IO[bytes], format_name: str, dpi: int) -> None:
    """Write a figure. A letter that the font lacks is drawn as a box, without a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph|Matplotlib currently does not support)")
        figure.savefig(file, format=format_name, dpi=dpi)


def family_titles(analysis: Analysis, outcome: Outcome) -> list[str]:
    """Return a title for each family of an outcome. A lone family's is empty."""
    selected = analysis.selected
    keys = selected.keys_of(outcome.family_set.grouping)
    if len(analysis.outcomes) > 1:
        column = selected.reader.columns[outcome.family_set.columns[0]].name
        keys = [(column, *key) for key in keys]
    return [", ".join(key) for key in keys]


def overview_figure(analysis: Analysis, title: str | None, threads: int) -> Figure:
    """Draw each family's p-values, its discoveries by level, and the values near its cut-off."""
    design = analysis.run.design
    subjects = []
    for outcome in analysis.outcomes:
        titles = family_titles(analysis, outcome) if design.n_families <= MOST_ROWS else []
        subjects.append(Subject(outcome.family_set.families, outcome.decision.tally, titles))

    figure = Figure(layout="constrained")
    if title is not None:
        figure.suptitle(as_plain_text(title), parse_math=False, usetex=False)
    draw_overview(figure, subjects, design.procedure, design.alpha, threads)
    return figure


class _Volcano(NamedTuple):
    """The content of one panel."""

    title: str
    families: Families
    decision: Decision
    effect: Floats
    effect_name: str


def volcano_figure(analysis: Analysis) -> Figure | None:
    """Draw a volcano plot for each family or column, or return None if there are no effects."""
    volcanoes = [panel for outcome in analysis.outcomes for panel in _volcanoes(analysis, outcome)]
    if not volcanoes:
        return None
    n_columns = min(len(volcanoes), 2)
    n_rows = math.ceil(len(volcanoes) / n_columns)
    size = (9, 6) if len(volcanoes) == 1 else (12.5, 4.6 * n_rows)

    figure = Figure(figsize=size, layout="constrained")
    procedure = analysis.run.design.procedure
    for i, panel in enumerate(volcanoes, 1):
        ax = prepare(figure.add_subplot(n_rows, n_columns, i), panel.title or None)
        volcano(ax, panel.families, panel.decision, procedure, panel.effect, panel.effect_name)
    return figure


def _volcanoes(analysis: Analysis, outcome: Outcome) -> list[_Volcano]:
    """Return an outcome's panels: one for each family if there are few, or else one for all."""
    selected = analysis.selected
    columns = [analysis.effect_columns.get(i) for i in outcome.family_set.columns]
    known = [column for column in columns if column is not None]
    if len(known) < len(columns):
        return []
    effect = np.column_stack([selected.numbers[column] for column in known]).reshape(-1)
    if not np.isfinite(effect).any():
        return []

    families = outcome.family_set.families
    decision = outcome.decision
    effect_name = selected.reader.table.titles[known[0]] if len(set(known)) == 1 else "effect"
    if families.n_families == 1:
        (title,) = family_titles(analysis, outcome)
        return [_Volcano(title, families, decision, effect, effect_name)]
    if analysis.run.design.n_families > MOST_ROWS:
        column = selected.reader.columns[outcome.family_set.columns[0]].name
        title = f"{column}: all {families.n_families:,} families"
        return [_Volcano(title, families, decision, effect, effect_name)]

    volcanoes = []
    for code, title in enumerate(family_titles(analysis, outcome)):
        members = families.codes == code
        alone = Decision(rejected=decision.rejected[members], tally=decision.tally.only(code))
        volcanoes.append(_Volcano(title, families.only(code), alone, effect[members], effect_name))
    return volcanoes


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
