"""A study as figures and reports see it: a list of contrasts, each with an entry for every row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._core.base.scales import E
from closedbh._plots.points import Points
from closedbh._tables.effects.choosing import Effect
from closedbh._tables.results import Outcome, Run, TableRun


@dataclass(frozen=True)
class Contrast:
    """One column of p-values in one table, or all the pairs of a matrix."""

    run: TableRun
    outcome: Outcome
    title: str  # It is empty if there is no other contrast.
    titles: list[str]  # One for each of its families, which starts with the contrast's own.
    positions: Ints  # Where its entries are among the outcome's values.
    rows: Ints
    columns: Ints  # They count among the table's columns of values.
    effect: Effect

    @property
    def values(self) -> Floats:
        """The raw value of each entry, which is NaN without a test."""
        return self.outcome.family_set.families.raw[self.positions]

    @property
    def rejected(self) -> Mask:
        """Which entries are significant."""
        return self.outcome.rejected[self.positions]

    @property
    def codes(self) -> Ints:
        """The family of each entry, which means nothing without a test."""
        return self.outcome.family_set.families.family_of(self.positions).clip(0)

    def count_each(self, chosen: Mask) -> Ints:
        """Return how many of each family's entries are ``chosen``."""
        return np.bincount(self.codes[chosen], minlength=len(self.titles))

    @cached_property
    def points(self) -> Points:
        """The entries for a volcano plot. Without a column of effects, none is drawn."""
        families = self.outcome.family_set.families
        column = self.effect.column
        if column is None:
            effect = np.full(len(self.rows), np.nan)
            name = ""
        else:
            effect = self.run.shown.numbers[column][self.rows]
            name = self.run.source.table.titles[column]
        return Points(
            effect=effect,
            height=families.scale.strength(self.values),
            rejected=self.rejected,
            gained=self.outcome.gained[self.positions],
            focus=None if families.focus is None else families.focus[self.positions],
            effect_name=name,
            null=self.effect.null,
            has_sign=self.effect.has_sign,
            are_evalues=families.scale == E,
        )


def contrasts_of(study: Run) -> list[Contrast]:
    """Return the contrasts of all the tables."""
    return [
        contrast
        for run in study.tables
        for outcome in run.outcomes
        for contrast in _in_outcome(run, outcome, is_named=len(study.tables) > 1)
    ]


def _in_outcome(run: TableRun, outcome: Outcome, *, is_named: bool) -> list[Contrast]:
    """Return the contrasts of one set of families. A pair stands once, whatever the layout."""
    family_set = outcome.family_set
    selected = run.selected
    width = len(family_set.columns)
    everything = np.arange(len(family_set.families.raw))
    table = [run.source.name] if is_named else []
    if family_set.matrix is not None:
        cells = family_set.matrix.pairs.cells_with_values(np.column_stack(selected.values))
        rows, columns = np.divmod(cells, width)
        title = "".join(table)
        return [Contrast(run, outcome, title, [title], everything, rows, columns, Effect(None))]

    # A bare number says little, so it gets its column's name, as in "cluster 3".
    labels = [
        [
            f"{by} {label}" if label.isdecimal() else label
            for by, label in zip(selected.stats.titles.by, key, strict=False)
        ]
        for key in family_set.keys
    ]
    contrasts = []
    for place, i in enumerate(family_set.columns):
        positions = everything[place::width]
        if family_set.pairs is not None:
            positions = positions[family_set.pairs.leader[positions] == positions]
        name = [run.columns[i].name] if len(run.columns) > 1 else []
        titles = [", ".join([*table, *name, *label]) for label in labels]
        columns = np.full(len(positions), i)
        contrasts.append(
            Contrast(
                run,
                outcome,
                ", ".join([*table, *name]),
                titles,
                positions,
                positions // width,
                columns,
                run.shown.effects[i],
            )
        )
    return contrasts
