"""Which of a table's columns a reader needs: those that name a row, and the effect."""

import re
from collections.abc import Mapping

import polars as pl

from closedbh._tables.names import known
from closedbh._tables.names.columns import column_for_each, table_kinds
from closedbh._tables.names.effects import (
    is_limit,
    is_size,
    is_standard_error,
    likeliest_effect,
    role_of,
)
from closedbh._tables.reading.cells import are_missing, as_numbers, as_text
from closedbh._tables.selection.reader import Reader

_MOST_TEXT_COLUMNS = 4  # So many lead a row even if fewer would tell the rows apart.


def is_measurement(reader: Reader, column: int) -> bool:
    """Return whether a column's name shows that it holds no identifiers."""
    name = reader.table.titles[column]
    is_p = table_kinds(reader.table)[column] != "other"
    return is_p or role_of(name) is not None or is_size(name) or is_standard_error(name)


def effect_columns(reader: Reader, most: int) -> list[int | None]:
    """Return the column of effects, or None, for each of the first ``most`` tested columns."""
    return [_effect_column(reader, i) for i in range(min(len(reader.tested), most))]


def _effect_column(reader: Reader, i: int) -> int | None:
    """Return the ``i``-th tested column's effects: as given, from the focus, or by name."""
    table = reader.table
    titles = table.titles
    if reader.matrix is not None:
        return None
    if reader.options.effect is not None:
        columns = column_for_each(table, reader.options.effect, reader.tested, reader.options)
        return columns[i % len(columns)]

    in_focus = [rule[i % len(rule)] for rule in reader.focus]
    columns = [
        c.column for c in in_focus if c.number is not None and not is_limit(titles[c.column])
    ]
    effects = [column for column in columns if role_of(titles[column]) == "effect"]
    effects += [column for column in columns if not is_measurement(reader, column)]

    # A focus that all contrasts share says nothing of each one's own effect.
    named = likeliest_effect(titles, reader.tested[i])
    is_shared = len(reader.tested) > 1 and all(len(rule) == 1 for rule in reader.focus)
    return effects[0] if effects and not (is_shared and named is not None) else named


def naming_columns(reader: Reader, cells: Mapping[int, pl.Series]) -> list[int]:
    """Return the columns that name the rows with these ``cells``, and tell them all apart."""
    table = reader.table
    candidates = [c for c in cells if c not in reader.tested and not is_measurement(reader, c)]
    texts = [column for column in candidates if _holds_text(cells[column])]
    first = [0] if 0 in candidates and not table.row_names else []
    chosen = [*table.row_names, *first, *reader.by, *reader.pairs, *texts[:_MOST_TEXT_COLUMNS]]
    chosen = [column for column in dict.fromkeys(chosen) if column in cells]

    def count_distinct(columns: list[int]) -> int:
        """Return how many rows these columns tell apart."""
        return (
            pl.DataFrame({str(c): as_text(cells[c]) for c in columns}).n_unique() if columns else 1
        )

    n_distinct = count_distinct(chosen)
    n_possible = count_distinct(list(dict.fromkeys([*chosen, *candidates])))
    for column in dict.fromkeys([*texts, *candidates]):
        if n_distinct == n_possible:
            break
        if column not in chosen and count_distinct([*chosen, column]) > n_distinct:
            chosen.append(column)
            n_distinct = count_distinct(chosen)
    return sorted(chosen, key=lambda column: (column not in table.row_names, column))


def label_column(reader: Reader, cells: Mapping[int, pl.Series]) -> int | None:
    """Return the column whose names a figure should show, such as a gene's symbol."""
    titles = reader.table.titles
    naming = [column for column in naming_columns(reader, cells) if column not in reader.by]
    texts = [column for column in cells if column not in reader.by and _holds_text(cells[column])]
    for pattern in known.LABEL_NAMES:
        for column in texts:
            if re.fullmatch(pattern, titles[column].strip().lower()):
                return column
    texts = [column for column in naming if column in texts]
    return max(texts or naming, key=lambda column: cells[column].n_unique(), default=None)


def _holds_text(cells: pl.Series) -> bool:
    """Return whether some cell is neither a number nor missing."""
    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        return False
    return bool((as_numbers(cells).is_null() & ~are_missing(as_text(cells))).any())
