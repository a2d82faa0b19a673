"""The other columns that can reveal a table's families, gathered while its tests are read."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._base.arrays import Floats
from closedbh._tables.base import Table, TableError
from closedbh._tables.names.columns import table_kinds
from closedbh._tables.names.kinds import RAW, subject
from closedbh._tables.selection.values import as_numbers, as_text

Hashes = NDArray[np.uint64]

_EDGE = 40  # of a wide table, this many columns at each end are looked at
_LARGE = 200_000  # cells in the first run; such a table has a smaller allowance of columns
_MOST_TESTED = 50  # columns of p-values that are checked
_FEW_LABELS = 20  # decimal numbers such as doses are labels if there are no more than this


def own_columns(table: Table, tested: int) -> list[int]:
    """The adjusted columns that may belong to column ``tested``, the likeliest first."""
    kinds, names = table_kinds(table), table.titles
    mine = subject(names[tested])
    others = {subject(names[i]) for i, kind in enumerate(kinds) if kind in RAW} - {mine}
    found = [
        i
        for i, kind in enumerate(kinds)
        if kind == "adjusted" and i != tested and subject(names[i]) not in others - {frozenset()}
        if names[i].replace("_padj", "_rejected") not in set(names) - {names[i]}  # our own
    ]
    return sorted(found, key=lambda i: (subject(names[i]) != mine, i < tested, abs(i - tested)))[:3]


class Clues:
    """Chooses its columns from the first run of rows, and keeps them as numbers or hashes."""

    def __init__(self, table: Table, tested: Sequence[int], own: int | None = None) -> None:
        """``own`` is the adjusted column, if the user named it."""
        self.table, kinds = table, table_kinds(table)
        self.own = {
            i: own_columns(table, i) if own is None else [own] for i in tested[:_MOST_TESTED]
        }
        adjusted = sorted({i for some in self.own.values() for i in some}) if own is None else [own]
        rest = [i for i, kind in enumerate(kinds) if kind != "adjusted" and i not in {*tested, own}]
        rest = sorted(
            {*rest[:_EDGE], *rest[-_EDGE:], *range(len(table.names), len(kinds))} & {*rest}
        )
        self._keyed: list[int] = []
        unnamed: list[int] = []
        with suppress(TableError):  # a fault in the table is reported when its tests are read
            unnamed = self._sort_out([i for i in rest if kinds[i] not in RAW])
        raw = [i for i in rest if kinds[i] in RAW][:8]
        self.rivals = [*raw, *unnamed] if adjusted else []  # columns that could be the raw values
        self._numeric: list[Any] = [*adjusted, *self.rivals]
        self.columns: list[int] = [*self._numeric, *self._keyed]
        self._runs: list[list[NDArray[Any]]] = []

    def _sort_out(self, columns: list[int]) -> list[int]:
        """Choose the columns to keep as labels or identifiers, and return those of decimals."""
        if not columns:
            return []
        runs = list(islice((run for run in self.table.blocks(columns) if len(run[0])), 1))
        labels, names = list[tuple[bool, int]](), list[tuple[bool, int]]()
        decimals, large = [], False
        for column, found in zip(columns, runs[0][1] if runs else [], strict=False):
            cells, large = found.head(20_000), len(found) * len(self.table.names) > _LARGE
            numbers, distinct = as_numbers(cells).drop_nulls(), cells.n_unique()
            if not (numbers == numbers.floor()).all() and not (
                distinct <= _FEW_LABELS and 2 * distinct <= len(cells)
            ):
                decimals.append(column)
            else:
                (labels if 2 * distinct <= len(cells) else names).append((len(numbers) > 0, column))
        # Text is likelier to be a label or an identifier than a count is.
        self._keyed = [
            c
            for some, most in ((labels, 8), (names, 3))
            for _, c in sorted(some)[: most if large else None]
        ]
        return [] if large else decimals

    def add(self, cells: Sequence[pl.Series]) -> None:
        split = len(self._numeric)
        self._runs.append(
            [as_numbers(column).to_numpy() for column in cells[:split]]
            + [_hashes(column) for column in cells[split:]]
        )

    @cached_property
    def _whole(self) -> list[NDArray[Any]]:
        whole = []
        while self._runs and self._runs[0]:  # a column at a time, to hold only one twice
            whole.append(np.concatenate([run.pop(0) for run in self._runs]))
        return whole

    @cached_property
    def numbers(self) -> dict[int, Floats]:
        return dict(zip(self._numeric, self._whole, strict=False))

    @cached_property
    def keys(self) -> dict[int, Hashes]:
        return dict(zip(self._keyed, self._whole[len(self._numeric) :], strict=True))

    def label(self, column: int, row: int) -> str:
        """The text behind a hash."""
        for _, (cells,) in self.table.blocks([column]):
            if row < len(cells):
                return str(as_text(cells).fill_null("")[row]).strip()
            row -= len(cells)
        raise TableError("the file changed while it was being read")


def _hashes(cells: pl.Series) -> Hashes:
    return (cells.str.strip_chars() if cells.dtype == pl.String else cells).hash().to_numpy()
