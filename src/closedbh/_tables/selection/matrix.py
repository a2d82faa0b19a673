"""A table that is a matrix of pairwise tests."""

from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Mask
from closedbh._core.base.errors import TableError, message_of
from closedbh._core.base.spelling import option
from closedbh._core.engine.pairs import Pairs
from closedbh._tables.base import Table
from closedbh._tables.reading.cells import are_missing, as_numbers, as_text
from closedbh._tables.selection.labels import label_text

SYMMETRIC_ADVICE = (
    f"It looks like a matrix of pairwise tests; pass {option('symmetric', True)} to count each "
    "pair once"
)
_FEWEST_IN_TRIANGLE = 3  # rows


class Matrix(NamedTuple):
    """Which of a table's cells are the pairwise tests."""

    columns: list[int]
    pairs: Pairs

    def off_diagonal(self) -> Mask:
        """Return a mask with the matrix's shape, of the cells that can hold a test."""
        mask = np.ones(self.pairs.shape, np.bool_)
        mask.flat[self.pairs.diagonal] = False
        return mask


def _names_as_labels(table: Table, columns: list[int]) -> list[str]:
    """Return the names of ``columns`` in the form in which labels are compared."""
    return label_text(pl.Series([table.titles[c] for c in columns], dtype=pl.String)).to_list()


def _label_column(table: Table, chosen: list[int]) -> tuple[int, list[str]] | None:
    """Return the column that labels the rows, with its labels.

    It is the first, or the last where pandas has stored its index. It is known by sharing labels
    with the header, by holding only text, or by numbering the rows of a square.
    """
    width = len(table.names)
    if len(table.row_names) == 1:
        (column,) = table.row_names
        return column, label_text(table.first_cells([column], width + 2)[column]).to_list()
    ends = [column for column in dict.fromkeys([0, width - 1]) if column not in chosen]
    cells = table.first_cells(ends, width + 2)
    for column in ends:
        labels = label_text(cells[column]).to_list()
        others = set(_names_as_labels(table, [c for c in range(width) if c != column]))
        is_all_text = as_numbers(cells[column]).is_null().all()
        is_all_missing = are_missing(as_text(cells[column])).all()
        counts_rows = labels in ([str(i + first) for i in range(width - 1)] for first in (0, 1))
        if others & set(labels) or (is_all_text and not is_all_missing) or counts_rows:
            return column, labels
    return None


def looks_like_matrix(table: Table) -> bool:
    """Return whether a table's rows and columns share labels, or it is a half-empty square."""
    try:
        labelled = _label_column(table, [])
    except TableError:  # This is asked for a hint only, which must not replace the real message.
        return False
    if labelled is None:
        return False
    label_column, labels = labelled
    names = _names_as_labels(table, list(range(len(table.names))))
    n_shared = len(set(labels) & set(names))
    if len(labels) <= len(names) and n_shared >= max(len(labels) - 1, 1):
        return True

    columns = [column for column in range(len(names)) if column != label_column]
    if len(labels) != len(columns) or len(columns) < _FEWEST_IN_TRIANGLE:
        return False
    cells = table.first_cells(columns, len(labels))
    is_empty = np.column_stack([as_numbers(cells[c]).is_null().to_numpy() for c in columns])
    above = ~np.tri(len(columns), dtype=np.bool_)
    return bool(is_empty[above].all() != is_empty.T[above].all())


def find_matrix(table: Table, chosen: list[int]) -> Matrix:
    """Return the matrix in the ``chosen`` columns, or else in all but the column of labels."""
    labelled = _label_column(table, chosen)
    label_column = None if labelled is None else labelled[0]
    columns = chosen or [c for c in range(len(table.names)) if c != label_column]

    counted_column = columns[0] if label_column is None else label_column
    cells = pl.concat(chunk.cells[counted_column] for chunk in table.chunks([counted_column]))
    shape = (len(cells), len(columns))
    try:
        if label_column is None:
            return Matrix(columns=columns, pairs=Pairs(shape))
        row_labels = label_text(cells).to_list()
        return Matrix(
            columns=columns, pairs=Pairs(shape, row_labels, _names_as_labels(table, columns))
        )
    except ValueError as error:
        raise TableError(
            f"{message_of(error)}. Choose the matrix's columns with {option('column')}"
        ) from None
