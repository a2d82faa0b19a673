"""Go through a table once, and read the tests that the options select."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, layout, routine, texts, warning
from closedbh._core.base.scales import Scale, Z
from closedbh._core.base.spelling import option
from closedbh._tables.base import Chunk, Picking, Table, distinct_names
from closedbh._tables.names import known
from closedbh._tables.names.columns import column_for_each, find_column, table_kinds
from closedbh._tables.options import Options, RowMask
from closedbh._tables.selection.choice import Choice, choose_columns, scale_for
from closedbh._tables.selection.conditions import (
    HAS_NUMBER,
    Condition,
    about_adjusted_in_focus,
    check_blind,
    is_correction,
    parse_condition,
    remarks_on_shared,
)
from closedbh._tables.selection.labels import label_text
from closedbh._tables.selection.matrix import Matrix, find_matrix
from closedbh._tables.selection.values import CellCounts, Cells, ValueColumn

# One option's condition, for each column of values. If they all share it, it stands just once.
Rule = list[Condition]


class ChunkStats(NamedTuple):
    """What was met in one chunk."""

    n_rows: int
    n_excluded: int  # by the conditions
    n_in_focus: int
    effective_conditions: frozenset[str]  # Those that ruled out a row.
    counts: list[CellCounts]  # One for each column of values.
    remarks: Sequence[Remark]


class ColumnStats(NamedTuple):
    """What was met in one column of values."""

    name: str
    scale: Scale
    counts: CellCounts


class Titles(NamedTuple):
    """The names of the columns that options stand for, which may have been given by number."""

    by: list[str]
    weights: str | None
    tiebreak: str | None
    fair: list[str]
    is_like_deseq2: bool


class ReadStats(NamedTuple):
    """What was met in one file."""

    n_rows: int
    n_excluded: int
    n_in_focus: int
    idle_conditions: list[str]  # Those with != that ruled out nothing.
    columns: list[ColumnStats]
    titles: Titles
    remarks: list[Remark]


class SelectedChunk(NamedTuple):
    """The tests among some consecutive rows."""

    chunk: Chunk
    kept: Mask  # Whether each row meets the conditions, for any column of values.
    values: list[Floats]  # One array for each column of values, with NaN where there is no test.
    labels: list[pl.Series]  # Those of the families and then of the pairs; null without a test.
    focus: list[Mask]  # One for each column of values, or none without a focus.
    stats: ChunkStats


def rows_that_meet(
    table: Table, chunk: Chunk, rules: Sequence[Rule], n_columns: int, among: Mask | None = None
) -> tuple[list[Mask], set[str], list[Remark]]:
    """Return where all the rules hold for each column of values. Rows not ``among`` meet none.

    With that come the conditions that ruled out a row, and their remarks.
    """
    n_rows = len(chunk.rows)
    if among is None:
        among = np.ones(n_rows, np.bool_)
    masks = [among]
    effective = set()
    remarks: list[Remark] = []
    for rule in rules:
        positions = np.flatnonzero(among)
        is_whole = len(positions) == n_rows
        own_masks = []
        for condition in rule:
            cells = Cells(table, condition.column, chunk.rows, chunk.cells[condition.column])
            holds, found = condition.holds_in(
                cells if is_whole else cells.only(among), chunk.start + positions
            )
            mask = np.zeros(n_rows, np.bool_)
            mask[slice(None) if is_whole else positions] = holds
            own_masks.append(mask)
            remarks += found
            if not holds.all():
                effective.add(condition.text)
        masks = list(np.array(masks) & np.array(own_masks))  # A single mask serves every column.
    return masks * (n_columns // len(masks)), effective, remarks


def _columns_in(table: Table, rules: Sequence[Rule]) -> list[int]:
    """Return the columns that some rules are known to use."""
    columns = []
    for condition in (condition for rule in rules for condition in rule):
        if isinstance(condition.text, RowMask):
            columns += [table.titles.index(name) for name in condition.text.columns]
        else:
            columns.append(condition.column)
    return columns


def any_of(masks: Sequence[Mask]) -> Mask:
    """Return where any of the masks holds. They may all be the same one."""
    if masks[0] is masks[-1]:
        return masks[0]
    result: Mask = np.logical_or.reduce(masks)
    return result


class Reader:
    """The user's options, resolved against a table's columns. It holds nothing that it reads."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.options = options

        self.matrix: Matrix | None = None
        if options.symmetric:
            named = choose_columns(table, options).columns if options.column else []
            self.matrix = find_matrix(table, named)
            choice = Choice(
                self.matrix.columns, [layout("a matrix in which each pair counts once")]
            )
        else:
            choice = choose_columns(table, options)
        self.tested = tested = choice.columns
        self.columns = self._value_columns(tested, options)

        self.where = [parse_condition(table, "where", t, tested, options) for t in options.where]
        self.focus = [parse_condition(table, "focus", t, tested, options) for t in options.focus]
        self.by = [find_column(table, name) for name in options.by]
        self.pairs = [find_column(table, name) for name in options.pairs]
        self.weights = None if options.weights is None else find_column(table, options.weights)
        self.tiebreak = None if options.tiebreak is None else find_column(table, options.tiebreak)
        self.fair = [name for given in options.fair for name in self._names_for_fair(given)]
        self._check_blind()

        self._remarks = [*table.remarks, *choice.remarks]
        for rule in (*self.where, *self.focus):
            if len(rule) == 1:
                self._remarks += remarks_on_shared(table, rule[0], tested, options)
        if options.having is not None:
            columns = column_for_each(table, options.having, tested, options)
            self.where.append([Condition("like", options.having, c, HAS_NUMBER) for c in columns])

        conditions = [condition.column for rule in (*self.where, *self.focus) for condition in rule]
        optional = [column for column in (self.weights, self.tiebreak) if column is not None]
        self._needed = [*tested, *conditions, *self.by, *self.pairs, *optional]
        table.check_calculated(self._needed)

    def _names_for_fair(self, given: str) -> list[str]:
        """Return the columns or the mask that the user has called fair."""
        rules = (*self.options.where, *self.options.focus)
        if any(isinstance(rule, RowMask) and rule.name == given for rule in rules):
            return [given]
        names = distinct_names(self.table.titles)
        return [names[c] for c in column_for_each(self.table, given, self.tested, self.options)]

    def _value_columns(self, numbers: list[int], options: Options) -> list[ValueColumn]:
        """Return how to read each column of values. A matrix's names say nothing of its scale."""
        kinds = table_kinds(self.table)
        columns = []
        for number in numbers:
            name = self.table.titles[number]
            if options.symmetric:
                scale = scale_for("p", "p", self.options.scale, options.evalues)
            else:
                scale = scale_for(name, kinds[number], self.options.scale, options.evalues)
            columns.append(
                ValueColumn(
                    number,
                    name,
                    scale,
                    takes_bounds=options.bounds and scale != Z,
                    is_named_by_user=bool(options.column),
                    is_in_matrix=options.symmetric,
                )
            )
        return columns

    def _check_blind(self) -> None:
        """Refuse options that choose, divide or weigh the tests by their own p-values."""
        table = self.table
        advice = (
            f"If the table holds only the top hits, pass {option('n')} with the number of tests"
        )
        for column in _columns_in(table, self.where):
            check_blind(table, column, self.tested, "where", advice)
        for column in self.by:
            check_blind(table, column, self.tested, "by", "Families must be chosen beforehand")
        if self.weights is not None:
            advice = "Weights must be chosen beforehand"
            check_blind(table, self.weights, self.tested, "weights", advice)
        for column in _columns_in(table, self.focus):
            if is_correction(table, column):
                raise TableError(about_adjusted_in_focus(table.titles[column]))
        if len({*self.pairs} - {*self.by}) < len(self.pairs):
            raise TableError(
                f"{option('pairs')} needs two columns that {option('by')} does not use"
            )

    def chunks(
        self, more_columns: Sequence[int] = (), picking: Picking | None = None
    ) -> Iterator[SelectedChunk]:
        """Yield the tests chunk by chunk, along with the cells of ``more_columns``."""
        off_diagonal = None if self.matrix is None else self.matrix.off_diagonal()
        for chunk in self.table.chunks([*self._needed, *more_columns], picking):
            n_rows = len(chunk.rows)
            n_columns = len(self.columns)
            masks, effective, remarks = rows_that_meet(self.table, chunk, self.where, n_columns)
            kept = any_of(masks)

            values = []
            counts = []
            for i, column in enumerate(self.columns):
                cells = Cells(self.table, column.number, chunk.rows, chunk.cells[column.number])
                is_test = masks[i]
                if off_diagonal is not None:
                    is_test = off_diagonal[chunk.start : chunk.start + n_rows, i]
                column_values, column_counts = column.parse(cells, is_test)
                values.append(column_values)
                counts.append(column_counts)

            tested = has_a_test(values) if self.by or self.pairs else kept
            focus: list[Mask] = []
            n_in_focus = 0
            if self.focus:
                focus, _, found = rows_that_meet(self.table, chunk, self.focus, n_columns, kept)
                remarks += found
                for mask, column_values in zip(focus, values, strict=True):
                    n_in_focus += int(np.count_nonzero(mask & ~np.isnan(column_values)))

            stats = ChunkStats(
                n_rows=n_rows,
                n_excluded=n_rows - int(np.count_nonzero(kept)),
                n_in_focus=n_in_focus,
                effective_conditions=frozenset(effective),
                counts=counts,
                remarks=[*chunk.remarks, *remarks],
            )
            labels = [self._labels(chunk, column, tested) for column in (*self.by, *self.pairs)]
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
            remarks.append(routine(layout("decimal commas")))
        effective = {text for chunk in chunks for text in chunk.effective_conditions}
        exclusions = [rule[0].text for rule in self.where if rule[0].operator == "!="]

        n_rows = sum(chunk.n_rows for chunk in chunks)
        for text in (*self.options.where, *self.options.focus):
            if isinstance(text, RowMask) and len(text.mask) != n_rows:
                raise TableError(f"a mask has {len(text.mask):,} entries for {n_rows:,} rows")
        return ReadStats(
            n_rows=n_rows,
            n_excluded=sum(chunk.n_excluded for chunk in chunks),
            n_in_focus=sum(chunk.n_in_focus for chunk in chunks),
            idle_conditions=[text for text in exclusions if text not in effective],
            columns=columns,
            titles=self._titles(),
            remarks=list(dict.fromkeys(remarks)),
        )

    def _titles(self) -> Titles:
        """Return the names of the columns that the options use."""
        names = self.table.titles
        adjusted, mean = known.DESEQ2_FILTER
        is_deseq2s = self.options.having is not None and (
            names[self.where[-1][0].column].lower().startswith(adjusted)
            and any(name.lower().startswith(mean) for name in names)
        )
        return Titles(
            by=[names[column] for column in self.by],
            weights=None if self.weights is None else names[self.weights],
            tiebreak=None if self.tiebreak is None else names[self.tiebreak],
            fair=self.fair,
            is_like_deseq2=is_deseq2s,
        )


def has_a_test(values: Sequence[Floats]) -> Mask:
    """Return which rows have a value in any of the columns."""
    return any_of([~np.isnan(column) for column in values])


def check_conditions(files: Sequence[ReadStats], options: Options) -> list[Remark]:
    """Refuse conditions that leave no row in any file, and warn of those that seem misspelt."""
    n_rows = sum(stats.n_rows for stats in files)
    if sum(stats.n_excluded for stats in files) == n_rows > 0:
        hints = texts((remark for stats in files for remark in stats.remarks), "warning")
        message = f"no row meets {option('where', options.where)}"
        raise TableError(". ".join([message, *hints[:1]]).rstrip("."))

    idle = set.intersection(*(set(stats.idle_conditions) for stats in files))
    remarks = [
        warning(f"the condition {text} rules out no row; check its spelling.")
        for text in sorted(idle)
    ]
    if options.focus and not any(stats.n_in_focus for stats in files):
        focus = option("focus", options.focus)
        remarks.append(warning(f"no test meets {focus}, so none can be rejected."))
    return remarks
