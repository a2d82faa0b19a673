"""Read the tests that the options select, and form their families."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._base.arrays import Floats, Ints, Mask
from closedbh._engine.families import Families, family_codes
from closedbh._engine.weights import first_invalid
from closedbh._tables.audit.clues import Clues
from closedbh._tables.base import Options, Table, TableError
from closedbh._tables.names.columns import find_column, table_kinds, value_columns
from closedbh._tables.reading.cells import are_missing, to_numbers
from closedbh._tables.selection.values import (
    Reading,
    ValueColumn,
    as_numbers,
    as_text,
    only_numbers,
    refusal,
    scale_for,
)
from closedbh._tables.selection.where import Condition, check_blind


class Selection(NamedTuple):
    """What the user has said about the tests, beside their columns."""

    scale: str | None = None
    bounds: bool = False
    where: tuple[str, ...] = ()
    having: int | None = None  # a column in which a test must have a number
    by: tuple[str, ...] = ()
    n: int | None = None
    pool: bool = False
    tiebreak: str | None = None
    weights: str | None = None


class Source(NamedTuple):
    """What was found in one file."""

    rows: int
    excluded: int  # by the conditions
    idle: list[str]  # conditions that ruled out nothing
    columns: list[Reading]
    inferred: list[str]
    warnings: list[str]


class Run(NamedTuple):
    rows: pl.Series
    kept: Mask
    values: list[Floats]  # per column; NaN where a row is no test
    labels: list[pl.Series]  # per key of `by`; null where a row has no test
    others: list[pl.Series]


class RowFilter:
    def __init__(self, table: Table, selection: Selection) -> None:
        self.conditions = [Condition(table, text) for text in selection.where]
        self._having = [] if selection.having is None else [selection.having]
        self.columns = [condition.column for condition in self.conditions] + self._having

    def kept(self, rows: pl.Series, cells: Sequence[pl.Series]) -> Mask:
        kept = np.ones(len(rows), np.bool_)
        for condition, column in zip(self.conditions, cells, strict=False):
            kept &= condition.holds(rows, column).to_numpy()
        return kept & as_numbers(cells[-1]).is_not_null().to_numpy() if self._having else kept


class Reader:
    """One pass over a table."""

    def __init__(self, table: Table, options: Options, selection: Selection) -> None:
        self.table, kinds = table, table_kinds(table)
        tested = value_columns(table, options)
        self.columns = [
            ValueColumn(
                table,
                i,
                scale_for(table.titles[i], kinds[i], selection.scale, options.evalues),
                bounds=selection.bounds,
            )
            for i in tested
        ]
        self._filter = RowFilter(table, selection)
        for condition in self._filter.conditions:
            advice = "If the table holds only the top hits, pass --n with the number of tests"
            check_blind(table, condition.column, tested, "--where", advice)
        self.by = [find_column(table, name) for name in selection.by]
        self._needed = [*tested, *self._filter.columns, *self.by]
        table.check_calculated(self._needed)
        self._rows = self._excluded = 0

    def runs(self, others: Sequence[int] = ()) -> Iterator[Run]:
        for rows, found in self.table.blocks([*self._needed, *others]):
            cells = iter(found)
            raw = [next(cells) for _ in self.columns]
            kept = self._filter.kept(rows, [next(cells) for _ in self._filter.columns])
            values = [_parsed(*pair, rows, kept) for pair in zip(self.columns, raw, strict=True)]
            tested = ~np.logical_and.reduce([np.isnan(v) for v in values]) if self.by else kept
            labels = [self._labels(i, rows, next(cells), tested) for i in self.by]
            self._rows += len(rows)
            self._excluded += len(rows) - int(np.count_nonzero(kept))
            yield Run(rows, kept, values, labels, list(cells))

    def _labels(self, column: int, rows: pl.Series, cells: pl.Series, tested: Mask) -> pl.Series:
        """A test must have a label. NA counts as one."""
        labels = as_text(cells).fill_null("").str.strip_chars()
        for row in rows.filter((labels == "") & pl.Series(tested)).head(1):
            name = self.table.titles[column]
            raise TableError(f"{self.table.row_word} {row} has no label in column {name!r}")
        return labels if tested.all() else labels.set(pl.Series(~tested), None)

    def source(self) -> Source:
        """To be called after the pass."""
        readings = [column.reading() for column in self.columns]
        self.table.infer(*["decimal commas"] * any(r.decimal_comma for r in readings))
        idle = [condition.text for condition in self._filter.conditions if condition.idle]
        remarks = self.table.inferred, self.table.warnings
        return Source(self._rows, self._excluded, idle, readings, *remarks)


def _parsed(column: ValueColumn, cells: pl.Series, rows: pl.Series, kept: Mask) -> Floats:
    """A row that is no test may hold anything."""
    if kept.all():
        return column.parse(rows, cells)
    values = np.full(len(kept), np.nan)
    values[kept] = column.parse(rows.filter(kept), cells.filter(kept))
    return values


def check_some_kept(sources: Sequence[Source], selection: Selection) -> None:
    if sum(s.excluded for s in sources) == sum(s.rows for s in sources) > 0:
        raise ValueError(f"no row meets --where {' and '.join(selection.where)}")


class TableTests:
    """All of a table's tests, in memory."""

    def __init__(self, reader: Reader, selection: Selection, clues: Clues | None = None) -> None:
        self.table = table = reader.table
        self.columns, self.by, self.selection = reader.columns, reader.by, selection
        named = {"tiebreak": selection.tiebreak, "weights": selection.weights}
        extra = {role: find_column(table, name) for role, name in named.items() if name is not None}
        table.check_calculated(list(extra.values()))
        if "weights" in extra:
            tested, advice = [c.index for c in self.columns], "Weights must be chosen beforehand"
            check_blind(table, extra["weights"], tested, "--weights", advice)
        runs = []
        for run in reader.runs([*extra.values(), *(clues.columns if clues else [])]):
            if clues:
                clues.add(run.others[len(extra) :])
            labels = [cells.cast(pl.Categorical) for cells in run.labels]
            runs.append(run._replace(labels=labels, others=run.others[: len(extra)]))
        self.source = reader.source()
        check_some_kept([self.source], selection)
        self.kept = np.concatenate([run.kept for run in runs])
        self.values = list(map(np.concatenate, zip(*(run.values for run in runs), strict=True)))
        self.labels = list(map(pl.concat, zip(*(run.labels for run in runs), strict=True)))
        self._tiebreak, self.weights = None, None
        for i, (role, column) in enumerate(extra.items()):
            rows, cells = pl.concat(r.rows for r in runs), pl.concat(r.others[i] for r in runs)
            if role == "tiebreak":
                self._tiebreak = _ranks(table, column, rows, cells, self._tested())
            else:
                self.weights = self._weights(column, rows, cells)

    def _tested(self) -> Mask:
        tested: Mask = ~np.logical_and.reduce([np.isnan(values) for values in self.values])
        return tested

    def _weights(self, column: int, rows: pl.Series, cells: pl.Series) -> Floats:
        tested = self._tested()
        cells = cells.clone().scatter(np.flatnonzero(~tested), None)
        weights: Floats = only_numbers(self.table, column, rows, cells).to_numpy()
        if invalid := first_invalid(weights, tested):
            where = (
                f"{self.table.row_word} {rows[invalid[0]]}, column {self.table.titles[column]!r}"
            )
            raise TableError(f"{where}: the weight {invalid[1]}")
        return weights

    def codes(self, values: Floats) -> tuple[Ints | None, int]:
        """The family of each row by its labels, among those where ``values`` has a test."""
        if not self.labels or np.isnan(values).all():
            return None, 1
        keys = [key.to_physical().cast(pl.Int64).fill_null(-1).to_numpy() for key in self.labels]
        return family_codes([np.where(np.isnan(values), -1, key) for key in keys])

    def families(self) -> Iterator[tuple[list[int], Families]]:
        """For each column, or for all if they are pooled: which columns, and their families.

        Pooled values run row by row.
        """
        count = len(self.columns)
        for chosen in [list(range(count))] if self.selection.pool else [[i] for i in range(count)]:
            if len(scales := {self.columns[i].scale.name for i in chosen}) > 1:
                raise TableError(f"--pool needs one scale, but the columns have {sorted(scales)}")
            width, values = len(chosen), self.values[chosen[0]]
            present = values
            if width > 1:
                values = np.column_stack(self.values).reshape(-1)
                present = np.where(self._tested(), 0.0, np.nan)
            codes, families = self.codes(present)
            yield (
                chosen,
                Families(
                    values,
                    self.columns[chosen[0]].scale,
                    n_families=families,
                    codes=_for_each_cell(codes, width),
                    n=self.selection.n,
                    weights=_for_each_cell(self.weights, width),
                    tiebreak=_for_each_cell(self._tiebreak, width),
                ),
            )


def _for_each_cell(per_row: NDArray[Any] | None, width: int) -> Any:
    return per_row if per_row is None or width == 1 else per_row.repeat(width)


def _ranks(table: Table, column: int, rows: pl.Series, cells: pl.Series, tested: Mask) -> Floats:
    """Keys that order the tests by a column of numbers, or else of text. Missing ones go last."""
    if cells.dtype == pl.String:
        numbers, missing = to_numbers(cells), are_missing(cells) | pl.Series(~tested)
        if numbers.filter(tested).is_null().all():
            numbers = cells.set(missing, None)
        elif (bad := numbers.is_null() & ~missing).any():
            problem = "is text among numbers, so the column has no order"
            raise refusal(table, column, rows, cells, bad, problem)
        cells = numbers
    return cells.rank("dense").cast(pl.Float64).to_numpy()
