"""The other columns that can reveal a table's families.

A sample of the rows shows what each column is good for. Whole columns are read only when a
question needs them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closedbh._core.base.arrays import Floats, Ints
from closedbh._tables.base import Table
from closedbh._tables.names.columns import table_kinds
from closedbh._tables.names.kinds import RAW, is_family_wise, subject
from closedbh._tables.reading.cells import as_numbers
from closedbh._tables.selection.labels import label_hashes, label_text
from closedbh._tables.selection.sample import Sample

Hashes = NDArray[np.uint64]

MOST_TESTED = 50  # So many columns of p-values are checked.
_MOST_REPORTED = 3  # So many adjusted columns are tried for each.
_MOST_RIVALS = 20  # So many other columns are tried in its place.
_EDGE = 40  # Of a wide table, so many columns at each end are looked at.
_FEW_LABELS = 20  # Decimal numbers, such as doses, are labels if there are no more than this.
_CELLS_PROBED = 300  # So many show whether a column holds decimal numbers.
_MOST_LABELS = 20  # So many columns with labels that repeat are searched,
_MOST_IDENTIFIERS = 6  # and so many with identifiers.


def combined(*keys: Hashes) -> Hashes:
    """Return one hash for each row's combination of hashes."""
    result = keys[0]
    for key in keys[1:]:
        result = result * np.uint64(0x9E3779B97F4A7C15) + key
    return result


def count_distinct(*keys: Hashes) -> int:
    """Return how many distinct combinations the rows have."""
    ordered = np.sort(combined(*keys))
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + min(len(ordered), 1)


def reported_columns(table: Table, tested: Sequence[int]) -> dict[int, list[int]]:
    """Return the adjusted columns that may belong to each tested one, the likeliest first."""
    kinds = table_kinds(table)
    names = table.titles
    rejections = {name for name in names if "_rejected" in name}
    adjusted = [
        column
        for column, kind in enumerate(kinds)
        if kind == "adjusted" and names[column].replace("_padj", "_rejected") not in rejections
    ]

    # A column that is about the same thing as some raw column belongs to that one alone.
    taken = {subject(names[c]) for c, kind in enumerate(kinds) if kind in RAW} - {frozenset()}
    by_subject: dict[frozenset[str], list[int]] = {}
    for column in adjusted:
        by_subject.setdefault(subject(names[column]), []).append(column)
    free = [column for column in adjusted if subject(names[column]) not in taken]

    def likeliest(raw: int) -> list[int]:
        """Prefer the same subject, then a correction of the FDR, then the next to the right."""
        mine = subject(names[raw])
        columns = {*by_subject.get(mine, []), *free} - {raw}
        return sorted(
            columns,
            key=lambda c: (
                subject(names[c]) != mine,
                is_family_wise(names[c]),
                c < raw,
                abs(c - raw),
            ),
        )[:_MOST_REPORTED]

    return {raw: likeliest(raw) for raw in tested[:MOST_TESTED]}


def other_columns(table: Table, excluded: Sequence[int]) -> list[int]:
    """Return the columns to look at: those that are neither adjusted nor ``excluded``."""
    left_out = set(excluded)
    kinds = table_kinds(table)
    others = [c for c, kind in enumerate(kinds) if kind != "adjusted" and c not in left_out]
    derived = [column for column in others if column >= len(table.names)]
    return sorted({*others[:_EDGE], *others[-_EDGE:], *derived})


class AuxiliaryColumns:
    """Reads the ``columns`` of a table that `other_columns` chose, and remembers them.

    ``sample`` must hold those columns and the ones in ``by``. ``numbers`` are whole columns that
    have been read already.
    """

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        sample: Sample,
        numbers: dict[int, Floats],
    ) -> None:
        self.table = table
        self.columns = columns
        self.sample = sample
        self._numbers = dict(numbers)
        self._hashes: dict[int, Hashes] = {}
        self._sampled_hashes: dict[int, Hashes] = {}

    @cached_property
    def _decimals(self) -> list[int]:
        """The columns that hold measurements: decimal numbers, unless they are few and repeat."""
        columns = []
        for column in self.columns:
            cells = self.sample.cells[column]
            numbers = as_numbers(cells.head(_CELLS_PROBED)).drop_nulls()
            are_many = cells.n_unique() > min(_FEW_LABELS, len(cells) // 2)
            if are_many and (numbers != numbers.floor()).any():
                columns.append(column)
        return columns

    @cached_property
    def rivals(self) -> list[int]:
        """The columns that could hold the raw values of an adjusted column, the likeliest first."""
        kinds = table_kinds(self.table)
        raw = [column for column in self.columns if kinds[column] in RAW]
        return list(dict.fromkeys(raw + self._decimals))[:_MOST_RIVALS]

    @cached_property
    def keys(self) -> list[int]:
        """The columns of labels, and then those of identifiers. Text is likelier than a count."""
        kinds = table_kinds(self.table)
        labels: list[tuple[bool, int]] = []
        identifiers: list[tuple[bool, int]] = []
        for column in self.columns:
            if kinds[column] not in RAW and column not in self._decimals:
                cells = self.sample.cells[column]
                has_numbers = as_numbers(cells.head(_CELLS_PROBED)).is_not_null().any()
                repeats = 2 * cells.n_unique() <= len(cells)
                (labels if repeats else identifiers).append((has_numbers, column))
        chosen = sorted(labels)[:_MOST_LABELS] + sorted(identifiers)[:_MOST_IDENTIFIERS]
        return [column for _, column in chosen]

    def sampled_hashes(self, column: int) -> Hashes:
        """Return a hash of each sampled row's label."""
        if column not in self._sampled_hashes:
            self._sampled_hashes[column] = label_hashes(self.sample.cells[column])
        return self._sampled_hashes[column]

    def hashes(self, columns: Sequence[int]) -> dict[int, Hashes]:
        """Return a hash of every row's label."""
        if self.sample.is_complete:
            return {column: self.sampled_hashes(column) for column in columns}
        unread = [column for column in columns if column not in self._hashes]
        self._hashes |= self.table.whole_columns(unread, lambda _, cells: label_hashes(cells))
        return {column: self._hashes[column] for column in columns}

    def numbers(self, columns: Sequence[int]) -> dict[int, Floats]:
        """Return whole columns as numbers."""
        unread = [column for column in dict.fromkeys(columns) if column not in self._numbers]
        if self.sample.is_complete:
            self._numbers |= {column: self.sample.numbers(column) for column in unread}
        else:
            self._numbers |= self.table.whole_columns(
                unread, lambda _, cells: as_numbers(cells).to_numpy()
            )
        return {column: self._numbers[column] for column in columns}

    def labels(self, columns: Sequence[int], rows: Ints | Sequence[Any]) -> list[tuple[str, ...]]:
        """Return the labels in ``columns`` of each of some rows."""
        positions = np.asarray(rows, np.int64)
        if self.sample.is_complete:
            cells = {column: self.sample.cells[column].gather(positions) for column in columns}
        else:
            cells = self.table.cells_at(positions, columns)
        return list(zip(*(label_text(cells[column]) for column in columns), strict=True))
