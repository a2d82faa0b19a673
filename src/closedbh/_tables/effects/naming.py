"""Which columns name a table's rows, and the labels that tell those rows apart."""

import re
from collections.abc import Mapping

import polars as pl

from closedbh._tables.names import known
from closedbh._tables.names.columns import table_kinds
from closedbh._tables.names.effects import is_size, is_spread, role_of
from closedbh._tables.reading.cells import are_missing, as_numbers, as_text
from closedbh._tables.selection.reader import Reader

_MOST_TEXT_COLUMNS = 4  # So many lead a row even if fewer would tell the rows apart.
_ROWS_SEEN = 2000  # So many rows show what kind of cells a column holds.


def is_named_as_measurement(reader: Reader, column: int) -> bool:
    """Return whether a column's name shows that its numbers are no identifiers."""
    name = reader.table.titles[column]
    is_p = table_kinds(reader.table)[column] != "other"
    return is_p or role_of(name) is not None or is_size(name) or is_spread(name)


def _could_name_rows(reader: Reader, column: int, cells: pl.Series) -> bool:
    """Return whether a column holds text or codes. A code such as 1.10 must stand first."""
    if holds_text(cells):
        return True
    is_first = column == 0 or column in reader.table.row_names
    has_fractions = (as_numbers(_spread(cells)) % 1 != 0).any()
    return not is_named_as_measurement(reader, column) and (is_first or not has_fractions)


def _spread(cells: pl.Series) -> pl.Series:
    """Return some cells from all over a column."""
    return cells.gather_every(len(cells) // _ROWS_SEEN + 1)


def holds_text(cells: pl.Series) -> bool:
    """Return whether some cell is neither a number nor missing."""
    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        return False
    cells = _spread(cells)
    return bool((as_numbers(cells).is_null() & ~are_missing(as_text(cells))).any())


def _count_distinct(columns: list[pl.Series]) -> int:
    """Return how many rows some columns tell apart."""
    if not columns:
        return 1
    return pl.DataFrame({str(i): as_text(cells) for i, cells in enumerate(columns)}).n_unique()


def naming_columns(reader: Reader, cells: Mapping[int, pl.Series]) -> list[int]:
    """Return the columns that name the rows with these ``cells``, and tell them all apart."""
    table = reader.table
    others = [column for column in cells if column not in reader.tested]
    candidates = [c for c in others if _could_name_rows(reader, c, cells[c])]
    texts = [column for column in candidates if holds_text(cells[column])]
    first = [0] if 0 in candidates and not table.row_names else []
    chosen = [*table.row_names, *first, *reader.by, *reader.pairs, *texts[:_MOST_TEXT_COLUMNS]]
    chosen = [column for column in dict.fromkeys(chosen) if column in cells]

    n_distinct = _count_distinct([cells[column] for column in chosen])
    for column in dict.fromkeys([*texts, *candidates]):
        if column not in chosen and n_distinct < len(cells[column]):
            n_with_it = _count_distinct([cells[c] for c in (*chosen, column)])
            if n_with_it > n_distinct:
                chosen.append(column)
                n_distinct = n_with_it
    return sorted(chosen, key=lambda column: (column not in table.row_names, column))


def row_labels(
    reader: Reader, cells: Mapping[int, pl.Series], naming: list[int]
) -> pl.Series | None:
    """Return a label for each row, such as a gene's symbol, that differs within its family."""
    titles = reader.table.titles
    columns = [column for column in naming if column not in reader.by]
    texts = [c for c in cells if c not in (*reader.by, *reader.tested) and holds_text(cells[c])]
    symbols = [
        column
        for pattern in known.LABEL_NAMES
        for column in texts
        if re.fullmatch(pattern, titles[column].strip().lower())
    ]
    families = [cells[column] for column in reader.by]
    # Text that alone tells most rows apart comes first, and then the columns in their order.
    ample = [
        c
        for c in columns
        if c in texts and 2 * _count_distinct([cells[c], *families]) > len(cells[c])
    ]
    order = list(
        dict.fromkeys(
            [*reader.pairs, *symbols[:1], *ample[:1], *(c for c in columns if c in texts), *columns]
        )
    )
    if not order:
        return None

    def text_of(column: int) -> pl.Series:
        """Return a column's text, which is empty where it is missing."""
        text = as_text(cells[column]).str.strip_chars()
        return text.set(are_missing(text), "")

    labels = text_of(order[0])
    for column in order[1:]:
        frame = pl.DataFrame({str(i): as_text(key) for i, key in enumerate([labels, *families])})
        is_unclear = frame.is_duplicated() | (labels == "")
        if not is_unclear.any():
            break
        longer = (labels + " " + text_of(column)).str.strip_chars()
        if _count_distinct([longer, *families]) > frame.n_unique() or (labels == "").any():
            # If most rows need the column, all get it, so that they are named alike.
            if 2 * is_unclear.sum() > len(labels) and not (labels == "").any():
                labels = longer
            else:
                labels = longer.zip_with(is_unclear, labels)
    return labels
