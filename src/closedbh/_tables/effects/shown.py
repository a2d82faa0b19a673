"""What figures and reports show of a table besides its tests: the rows' names and their effects."""

from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Ints, Mask
from closedbh._tables.effects.choosing import Effect, choose_effect, columns_for_effect
from closedbh._tables.effects.naming import naming_columns, row_labels
from closedbh._tables.reading.marks import read_numbers
from closedbh._tables.selection.sample import Sample
from closedbh._tables.selection.selected import SelectedValues

MOST_ROWS = 120_000  # Of a longer table, the cells of so many of the strongest rows are held.
_MOST_CELLS = 30_000_000  # A very wide table has room for fewer.
_COLUMNS_SEEN = 60
_MOST_CONTRASTS = 200  # Effects are found for so many columns of values.


class Shown(NamedTuple):
    """The cells of some rows, which are usually all, and the effects of every row."""

    rows: Ints  # They are ascending.
    cells: dict[int, pl.Series]
    naming: list[int]  # The columns that name the rows.
    labels: pl.Series | None
    effects: list[Effect]  # One for each column of values.
    numbers: dict[int, Floats]  # The columns of those effects.


def read_shown(selected: SelectedValues, rejected: Mask) -> Shown:
    """Read all that is shown of a table, in which the rows ``rejected`` have a discovery."""
    reader = selected.reader
    table = reader.table
    n_contrasts = min(len(reader.tested), _MOST_CONTRASTS)
    others = sorted(set(range(len(table.titles))) - set(reader.tested))
    columns = {*others[:_COLUMNS_SEEN], *table.row_names, *reader.by, *reader.pairs}
    columns.update(reader.tested[:n_contrasts])
    for i in range(n_contrasts):
        columns.update(columns_for_effect(reader, i))

    rows = _strongest_rows(selected, rejected, min(MOST_ROWS, _MOST_CELLS // len(columns)))
    sampled = selected.sample.positions
    wanted = np.union1d(rows, sampled)
    everything = table.cells_at(wanted, sorted(columns))
    cells = {
        column: found.gather(wanted.searchsorted(rows)) for column, found in everything.items()
    }
    in_sample = {c: found.gather(wanted.searchsorted(sampled)) for c, found in everything.items()}
    sample = Sample(sampled, in_sample | selected.sample.cells, selected.stats.n_rows)

    effects = [choose_effect(reader, i, sample) for i in range(n_contrasts)]
    effects += [Effect(None)] * (len(reader.tested) - n_contrasts)
    used = list({effect.column for effect in effects if effect.column is not None})

    def as_floats(column: int, given: pl.Series) -> Floats:
        """Return some of a column's cells as numbers."""
        return read_numbers(table, column, given)[0].to_numpy()

    if len(rows) == selected.stats.n_rows:
        numbers = {column: as_floats(column, cells[column]) for column in used}
    else:
        numbers = table.whole_columns(used, as_floats)
    without_effects = {c: found for c, found in cells.items() if c not in used}
    naming = naming_columns(reader, without_effects)
    return Shown(rows, cells, naming, row_labels(reader, without_effects, naming), effects, numbers)


def _strongest_rows(selected: SelectedValues, rejected: Mask, most: int) -> Ints:
    """Return all the rows, or else the discoveries and then those with the best values."""
    if len(rejected) <= most:
        return np.arange(len(rejected))
    weakness = np.full(len(rejected), np.inf)
    for column, values in zip(selected.reader.columns, selected.values, strict=True):
        weakness = np.fmin(weakness, -column.scale.strength(values))
    return np.sort(np.lexsort([weakness, ~rejected])[:most])
