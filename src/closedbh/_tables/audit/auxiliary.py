"""The other columns that can reveal a table's families.

A sample of the rows shows what each column is good for. Whole columns are read only when a
question needs them.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._base.arrays import Floats, Ints
from closedbh._tables.audit.budget import Budget
from closedbh._tables.base import Table
from closedbh._tables.names.columns import table_kinds
from closedbh._tables.names.kinds import RAW, is_family_wise, subject
from closedbh._tables.reading.cells import as_numbers
from closedbh._tables.selection.labels import label_hashes, label_text
from closedbh._tables.selection.sample import Sample

Hashes = NDArray[np.uint64]

MOST_TESTED = 50  # So many columns of p-values are checked.
_MOST_REPORTED = 3  # So many adjusted columns are tried for each.
_MOST_RAW = 8  # So many other columns that are named like p-values are tried in its place.
_EDGE = 40  # Of a wide table, so many columns at each end are looked at.
_FEW_LABELS = 20  # Decimal numbers, such as doses, are labels if there are no more than this.
_CELLS_PROBED = 300  # So many show whether a column holds decimal numbers.
_COST_OF_READING = 0.15  # This is one cell, in the units of `Budget`.

# A table with more cells than this is searched by only so many columns of each kind.
_LARGE = 200_000
_MOST_LABELS = 8
_MOST_IDENTIFIERS = 3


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


class Roles(NamedTuple):
    """What the other columns can be used for."""

    keys: list[int]  # Labels and identifiers, the likeliest first.
    rivals: list[int]  # Columns that could hold the raw values of an adjusted column.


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
        budget: Budget,
    ) -> None:
        self.table = table
        self.columns = columns
        self.sample = sample
        self.budget = budget
        self._numbers = dict(numbers)
        self._hashes: dict[int, Hashes] = {}
        self._sampled_hashes: dict[int, Hashes] = {}

    @cached_property
    def roles(self) -> Roles:
        """The use of each column, going by its name and its sampled cells."""
        kinds = table_kinds(self.table)
        raw = [column for column in self.columns if kinds[column] in RAW]
        labels: list[tuple[bool, int]] = []
        identifiers: list[tuple[bool, int]] = []
        decimals = []
        for column in self.columns:
            if column in raw:
                continue
            cells = self.sample.cells[column]
            numbers = as_numbers(cells.head(_CELLS_PROBED)).drop_nulls()
            n_distinct = cells.n_unique()
            repeats = 2 * n_distinct <= len(cells)
            if (numbers != numbers.floor()).any() and not (repeats and n_distinct <= _FEW_LABELS):
                decimals.append(column)
            else:  # Text is likelier to be a label or an identifier than a count is.
                (labels if repeats else identifiers).append((len(numbers) > 0, column))

        labels.sort()
        identifiers.sort()
        if self.sample.n_rows * len(self.table.names) > _LARGE:
            labels = labels[:_MOST_LABELS]
            identifiers = identifiers[:_MOST_IDENTIFIERS]
            decimals = []
        keys = [column for _, column in labels + identifiers]
        return Roles(keys=keys, rivals=raw[:_MOST_RAW] + decimals)

    def sampled_hashes(self, column: int) -> Hashes:
        """Return a hash of each sampled row's label."""
        if column not in self._sampled_hashes:
            self._sampled_hashes[column] = label_hashes(self.sample.cells[column])
        return self._sampled_hashes[column]

    def hashes(self, columns: Sequence[int], *, is_free: bool = False) -> dict[int, Hashes]:
        """Return a hash of every row's label. Unless it ``is_free``, reading costs budget."""
        if self.sample.is_complete:
            return {column: self.sampled_hashes(column) for column in columns}
        unread = [column for column in columns if column not in self._hashes]
        if unread:
            if not is_free:
                self.budget.spend(_COST_OF_READING * self.sample.n_rows * (len(unread) + 1))
            self._hashes |= self._read(unread, label_hashes)
        return {column: self._hashes[column] for column in columns}

    def numbers(self, columns: Sequence[int]) -> dict[int, Floats]:
        """Return whole columns as numbers."""
        unread = [column for column in columns if column not in self._numbers]
        if self.sample.is_complete:
            self._numbers |= {column: self.sample.numbers(column) for column in unread}
        elif unread:
            self.budget.spend(_COST_OF_READING * self.sample.n_rows * (len(unread) + 1))
            self._numbers |= self._read(unread, lambda cells: as_numbers(cells).to_numpy())
        return {column: self._numbers[column] for column in columns}

    def _read(
        self, columns: Sequence[int], convert: Callable[[pl.Series], NDArray[Any]]
    ) -> dict[int, NDArray[Any]]:
        """Make one pass over the table, and return whole columns in converted form."""
        parts: dict[int, list[NDArray[Any]]] = {column: [] for column in columns}
        for chunk in self.table.chunks(columns):
            for column in columns:
                parts[column].append(convert(chunk.cells[column]))
        return {column: np.concatenate(parts.pop(column)) for column in columns}

    def labels(self, column: int, rows: Ints | Sequence[int]) -> list[str]:
        """Return the labels behind the hashes of some rows."""
        positions = np.asarray(rows, np.int64)
        if self.sample.is_complete:
            return label_text(self.sample.cells[column].gather(positions)).to_list()
        return label_text(self.table.cells_at(positions, [column])[column]).to_list()
