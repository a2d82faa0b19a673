"""Go through a table once, and read the tests that the options select."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._base.arrays import Floats, Mask
from closedbh._base.scales import Scale
from closedbh._tables.base import Chunk, Options, Picking, Table, TableError
from closedbh._tables.names.columns import find_column, table_kinds
from closedbh._tables.reading.cells import as_numbers
from closedbh._tables.remarks import Remark, layout, texts, warning
from closedbh._tables.selection.choice import Choice, choose_columns, scale_for
from closedbh._tables.selection.conditions import (
    Condition,
    check_blind,
    is_correction,
    parse_condition,
)
from closedbh._tables.selection.counts import TestCounts
from closedbh._tables.selection.labels import label_text
from closedbh._tables.selection.matrix import Matrix, find_matrix
from closedbh._tables.selection.values import CellCounts, Cells, ValueColumn


class Selection(NamedTuple):
    """What the user has said about the tests, beside their columns."""

    scale: str | None = None
    bounds: bool = False
    where: tuple[str, ...] = ()
    having: int | None = None  # A column in which a test must have a number.
    focus: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    n: TestCounts | None = None
    pool: bool = False
    tiebreak: str | None = None
    weights: str | None = None


class ChunkStats(NamedTuple):
    """What was met in one chunk."""

    n_rows: int
    n_excluded: int  # by the conditions
    n_in_focus: int
    effective_conditions: frozenset[str]  # Those of --where that ruled out a row.
    counts: list[CellCounts]  # One for each column of values.
    remarks: Sequence[Remark]


class ColumnStats(NamedTuple):
    """What was met in one column of values."""

    name: str
    scale: Scale
    counts: CellCounts


class ReadStats(NamedTuple):
    """What was met in one file."""

    n_rows: int
    n_excluded: int
    n_in_focus: int
    idle_conditions: list[str]  # Those with != that ruled out nothing.
    columns: list[ColumnStats]
    remarks: list[Remark]


class SelectedChunk(NamedTuple):
    """The tests among some consecutive rows."""

    chunk: Chunk
    kept: Mask  # Whether each row meets --where.
    values: list[Floats]  # One array for each column of values, with NaN where there is no test.
    labels: list[pl.Series]  # One for each column of --by, with null where a row has no test.
    focus: Mask | None
    stats: ChunkStats


def rows_that_meet(
    table: Table, chunk: Chunk, conditions: Sequence[Condition], among: Mask | None = None
) -> tuple[list[Mask], list[Remark]]:
    """Return where each condition holds, with its remarks. Rows not ``among`` meet none."""
    masks = []
    remarks: list[Remark] = []
    for condition in conditions:
        cells = Cells(table, condition.column, chunk.rows, chunk.cells[condition.column])
        mask = np.zeros(len(chunk.rows), np.bool_)
        if among is None or among.all():
            verdict = condition.check(cells)
            mask[:] = verdict.holds.to_numpy()
        else:
            verdict = condition.check(cells.only(among))
            mask[among] = verdict.holds.to_numpy()
        masks.append(mask)
        remarks += verdict.remarks
    return masks, remarks


def all_of(masks: Sequence[Mask], n_rows: int) -> Mask:
    """Return where every mask holds, which is everywhere if there are none."""
    result = np.ones(n_rows, np.bool_)
    for mask in masks:
        result &= mask
    return result


class Reader:
    """The user's options, resolved against a table's columns. It holds nothing that it reads."""

    def __init__(self, table: Table, options: Options, selection: Selection) -> None:
        self.table = table
        self.options = options
        self.selection = selection

        self.matrix: Matrix | None = None
        if options.symmetric:
            named = choose_columns(table, options).columns if options.columns else []
            self.matrix = find_matrix(table, named)
            choice = Choice(
                self.matrix.columns, [layout("a matrix in which each pair counts once")]
            )
        else:
            choice = choose_columns(table, options)
        self._remarks = [*table.remarks, *choice.remarks]
        self.columns = self._value_columns(choice.columns, options)

        self.where = [parse_condition(table, "--where", text) for text in selection.where]
        self.focus = [parse_condition(table, "--focus", text) for text in selection.focus]
        self.by = [find_column(table, name) for name in selection.by]
        self.weights = None if selection.weights is None else find_column(table, selection.weights)
        self.tiebreak = (
            None if selection.tiebreak is None else find_column(table, selection.tiebreak)
        )
        self._check_blind(choice.columns)

        conditions = [condition.column for condition in (*self.where, *self.focus)]
        optional = [c for c in (selection.having, self.weights, self.tiebreak) if c is not None]
        self._needed = [*choice.columns, *conditions, *self.by, *optional]
        table.check_calculated(self._needed)

    def _value_columns(self, numbers: list[int], options: Options) -> list[ValueColumn]:
        """Return how to read each column of values. A matrix's names say nothing of its scale."""
        kinds = table_kinds(self.table)
        columns = []
        for number in numbers:
            name = self.table.titles[number]
            if options.symmetric:
                scale = scale_for("p", "p", self.selection.scale, options.evalues)
            else:
                scale = scale_for(name, kinds[number], self.selection.scale, options.evalues)
            columns.append(
                ValueColumn(
                    number,
                    name,
                    scale,
                    takes_bounds=self.selection.bounds,
                    is_in_matrix=options.symmetric,
                )
            )
        return columns

    def _check_blind(self, tested: list[int]) -> None:
        """Refuse options that choose or weigh the tests by their own p-values."""
        for condition in self.where:
            advice = "If the table holds only the top hits, pass --n with the number of tests"
            check_blind(self.table, condition.column, tested, "--where", advice)
        if self.weights is not None:
            advice = "Weights must be chosen beforehand"
            check_blind(self.table, self.weights, tested, "--weights", advice)
        for condition in self.focus:
            if is_correction(self.table, condition.column):
                raise TableError(
                    f"--focus cannot use column {self.table.titles[condition.column]!r}: it "
                    "depends on the p-values of all the other tests, which would void the "
                    "guarantee. A focus is a condition on each test's own effect"
                )

    def chunks(
        self, more_columns: Sequence[int] = (), picking: Picking | None = None
    ) -> Iterator[SelectedChunk]:
        """Yield the tests chunk by chunk, along with the cells of ``more_columns``."""
        off_diagonal = None if self.matrix is None else self.matrix.off_diagonal()
        for chunk in self.table.chunks([*self._needed, *more_columns], picking):
            n_rows = len(chunk.rows)
            masks, remarks = rows_that_meet(self.table, chunk, self.where)
            effective = {
                c.text for c, mask in zip(self.where, masks, strict=True) if not mask.all()
            }
            kept = all_of(masks, n_rows)
            if self.selection.having is not None:
                kept &= as_numbers(chunk.cells[self.selection.having]).is_not_null().to_numpy()

            values = []
            counts = []
            for i, column in enumerate(self.columns):
                cells = Cells(self.table, column.number, chunk.rows, chunk.cells[column.number])
                is_test = kept
                if off_diagonal is not None:
                    is_test = off_diagonal[chunk.start : chunk.start + n_rows, i]
                column_values, column_counts = column.parse(cells, is_test)
                values.append(column_values)
                counts.append(column_counts)

            tested = has_a_test(values) if self.by or self.focus else kept
            focus = None
            if self.focus:
                focus_masks, focus_remarks = rows_that_meet(self.table, chunk, self.focus, kept)
                focus = all_of(focus_masks, n_rows)
                remarks += focus_remarks

            stats = ChunkStats(
                n_rows=n_rows,
                n_excluded=n_rows - int(np.count_nonzero(kept)),
                n_in_focus=0 if focus is None else int(np.count_nonzero(focus & tested)),
                effective_conditions=frozenset(effective),
                counts=counts,
                remarks=[*chunk.remarks, *remarks],
            )
            labels = [self._labels(chunk, column, tested) for column in self.by]
            yield SelectedChunk(
                chunk=chunk, kept=kept, values=values, labels=labels, focus=focus, stats=stats
            )

    def _labels(self, chunk: Chunk, column: int, tested: Mask) -> pl.Series:
        """Return the tests' labels in one column. Each must have one, and NA counts as one."""
        labels = label_text(chunk.cells[column])
        unlabelled = chunk.rows.filter((labels == "") & pl.Series(tested))
        if len(unlabelled):
            place = f"{self.table.row_word} {unlabelled[0]}"
            raise TableError(f"{place} has no label in column {self.table.titles[column]!r}")
        return labels if tested.all() else labels.set(pl.Series(~tested), None)

    def total(self, chunks: Sequence[ChunkStats]) -> ReadStats:
        """Add up what was met in all the chunks of one pass."""
        columns = []
        for i, column in enumerate(self.columns):
            counts = CellCounts.total([chunk.counts[i] for chunk in chunks])
            columns.append(ColumnStats(name=column.name, scale=column.scale, counts=counts))

        remarks = [*self._remarks, *(remark for chunk in chunks for remark in chunk.remarks)]
        if any(column.counts.has_comma for column in columns):
            remarks.append(layout("decimal commas"))
        effective = {text for chunk in chunks for text in chunk.effective_conditions}
        exclusions = [condition.text for condition in self.where if condition.operator == "!="]
        return ReadStats(
            n_rows=sum(chunk.n_rows for chunk in chunks),
            n_excluded=sum(chunk.n_excluded for chunk in chunks),
            n_in_focus=sum(chunk.n_in_focus for chunk in chunks),
            idle_conditions=[text for text in exclusions if text not in effective],
            columns=columns,
            remarks=list(dict.fromkeys(remarks)),
        )


def has_a_test(values: Sequence[Floats]) -> Mask:
    """Return which rows have a value in any of the columns."""
    return ~all_of([np.isnan(column) for column in values], len(values[0]))


def check_conditions(files: Sequence[ReadStats], selection: Selection) -> list[Remark]:
    """Refuse conditions that leave no row in any file, and warn of those that seem misspelt."""
    n_rows = sum(stats.n_rows for stats in files)
    if sum(stats.n_excluded for stats in files) == n_rows > 0:
        hints = texts((remark for stats in files for remark in stats.remarks), "warning")
        message = f"no row meets --where {' and '.join(selection.where)}"
        raise ValueError(". ".join([message, *hints[:1]]).rstrip("."))

    idle = set.intersection(*(set(stats.idle_conditions) for stats in files))
    remarks = [
        warning(f"--where {text} rules out no row; check its spelling.") for text in sorted(idle)
    ]
    if selection.focus and not any(stats.n_in_focus for stats in files):
        focus = " and ".join(selection.focus)
        remarks.append(warning(f"no test meets --focus {focus}, so none can be rejected."))
    return remarks
