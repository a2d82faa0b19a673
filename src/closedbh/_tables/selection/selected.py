"""All of a table's tests in memory, and the families that they form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, warning
from closedbh._core.base.spelling import option
from closedbh._core.engine.families import Families
from closedbh._core.engine.weights import first_invalid
from closedbh._tables.reading.cells import are_missing, as_numbers
from closedbh._tables.reading.marks import read_numbers
from closedbh._tables.selection.counts import FamilyKey, remarks_on_unused, tests_of_families
from closedbh._tables.selection.labels import Grouping, group_rows, remarks_on_look_alikes
from closedbh._tables.selection.long_pairs import LongPairs, find_pairs
from closedbh._tables.selection.matrix import Matrix
from closedbh._tables.selection.reader import Reader, ReadStats, check_conditions, has_a_test
from closedbh._tables.selection.sample import Picked, Sample, sample_picking
from closedbh._tables.selection.values import Cells


class FamilySet(NamedTuple):
    """The families of one column of values, or of all the columns if they are pooled."""

    columns: list[int]  # Positions among the reader's columns of values.
    families: Families
    keys: list[FamilyKey]  # Each family's labels.
    matrix: Matrix | None = None
    pairs: LongPairs | None = None
    remarks: Sequence[Remark] = ()
    n_underflows: int = 0

    def by_column(self, per_value: NDArray[Any]) -> list[NDArray[Any]]:
        """Return a result for each value as one array per column, with an entry per row."""
        if self.matrix is not None:
            per_value = self.matrix.pairs.mirror(per_value).reshape(-1)
        if self.pairs is not None:
            per_value = self.pairs.mirror(per_value)
            focus = self.families.focus
            if focus is not None:  # With a signed rule, only one of the two orders meets it.
                outside = False if per_value.dtype == np.bool_ else self.families.scale.blank
                per_value = np.where(focus | np.isnan(per_value), per_value, outside)
        width = len(self.columns)
        return [per_value[i::width] for i in range(width)]


@dataclass(frozen=True)
class SelectedValues:
    """What one pass over a table has read. Every array has an entry per data row."""

    reader: Reader
    stats: ReadStats
    remarks: list[Remark]
    kept: Mask  # Whether the row meets the conditions, for any column of values.
    values: list[Floats]  # One for each column of values.
    labels: list[pl.Series]  # One for each column that divides the tests.
    pair_labels: list[pl.Series]
    focus: list[Mask]  # One for each column of values, or none without a focus.
    weights: Floats | None
    tiebreak: pl.Series | None
    numbers: dict[int, Floats]  # The other columns that were asked for, in every row.
    sample: Sample

    def _keys_of(self, grouping: Grouping) -> list[FamilyKey]:
        """Return each family's labels."""
        if grouping.codes is None:
            return [()]
        columns = [labels.gather(grouping.first_rows).to_list() for labels in self.labels]
        return list(zip(*columns, strict=True))

    def _underflows(self, columns: Sequence[int]) -> int:
        """Return how many of some columns' values were too small for a float."""
        return sum(self.stats.columns[i].counts.n_underflows for i in columns)

    def family_sets(self) -> Iterator[FamilySet]:
        """Yield the families of each column, or of all at once if they are pooled."""
        every_column = list(range(len(self.values)))
        if self.reader.matrix is not None:
            yield self._matrix(self.reader.matrix)
        elif self.reader.options.pool:
            yield self._pooled(every_column)
        else:
            for i in every_column:
                yield self._pooled([i])

    def _pooled(self, columns: list[int]) -> FamilySet:
        """Return the families of some columns. Their values run row by row."""
        scales = {self.reader.columns[i].scale for i in columns}
        if len(scales) > 1:
            names = sorted(scale.name for scale in scales)
            raise TableError(
                f"{option('pool', True)} needs one scale, but the columns have {names}"
            )
        arrays = [self.values[i] for i in columns]
        grouping = group_rows(self.labels, has_a_test(arrays))

        def for_each_value(per_row: NDArray[Any] | None) -> Any:
            """Repeat a row's entry for each of its values."""
            return per_row if per_row is None or len(columns) == 1 else per_row.repeat(len(columns))

        def row_by_row(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
            """Join an array for each column."""
            return arrays[0] if len(arrays) == 1 else np.column_stack(arrays).reshape(-1)

        scale = scales.pop()
        values = row_by_row(arrays)
        focus = row_by_row([self.focus[i] for i in columns]) if self.focus else None
        pairs = None
        if self.pair_labels:
            pairs = find_pairs(self.pair_labels[0], self.pair_labels[1], grouping, len(columns))
            pairs = pairs if focus is None else pairs.led_by(focus)
            values = pairs.merge(values, scale)

        codes = for_each_value(grouping.codes)
        families = Families(values, scale, n_families=grouping.n_families, codes=codes)
        n: Any = self.reader.options.n
        remarks = []
        keys = self._keys_of(grouping)
        if isinstance(n, dict):
            remarks = remarks_on_unused(n, [key for key in keys if key])
            n = tests_of_families(n, keys, families.n_values.tolist())
        changes = {
            "n": n,
            "weights": for_each_value(self.weights),
            "tiebreak": for_each_value(None if self.tiebreak is None else ranks(self.tiebreak)),
            "focus": focus,
        }
        if any(change is not None for change in changes.values()):
            families = families.replace(**changes)
        return FamilySet(
            columns,
            families,
            keys,
            pairs=pairs,
            remarks=remarks,
            n_underflows=self._underflows(columns),
        )

    def _matrix(self, matrix: Matrix) -> FamilySet:
        """Return the one family of a symmetric matrix."""
        columns = self.reader.columns
        scale = columns[0].scale
        cells = np.column_stack(self.values)

        def place(flat: int) -> str:
            """Say where a cell of the matrix stands in the table."""
            row, column = divmod(flat, len(columns))
            return f"data row {row + 1} of column {columns[column].name!r}"

        with_diagonal = np.column_stack(
            [scale.read(self.numbers[column.number]) for column in columns]
        )
        remarks = []
        adjusted_half = matrix.pairs.adjusted_half(cells, scale)
        if adjusted_half is not None:
            cells.flat[adjusted_half] = np.nan
            side = "above" if adjusted_half is matrix.pairs.first else "below"
            remarks.append(
                warning(
                    f"the half {side} the diagonal looks adjusted already, and the other half raw. "
                    "Only the raw half is used."
                )
            )
        try:
            matrix.pairs.check_diagonal(with_diagonal, scale)
            values = matrix.pairs.merge("values", cells, scale, place)
        except ValueError as error:
            raise TableError(str(error)) from None

        return FamilySet(
            columns=list(range(len(columns))),
            families=Families(values, scale, n=self.reader.options.n),
            keys=[()],
            matrix=matrix,
            n_underflows=self._underflows(range(len(columns))),
            remarks=remarks,
        )


def read_selected(
    reader: Reader, number_columns: Sequence[int] = (), sampled_columns: Sequence[int] = ()
) -> SelectedValues:
    """Read the tests, other columns as numbers, and yet others in a sample of the rows."""
    if reader.matrix is not None:
        number_columns = [*number_columns, *reader.matrix.columns]
    number_columns = list(dict.fromkeys(number_columns))
    ranked_columns = [c for c in (reader.weights, reader.tiebreak) if c is not None]

    # Of each chunk only numbers and codes are kept, which take far less room than its text.
    chunks = []
    numbers = []
    picks = []
    for selected in reader.chunks(number_columns, sample_picking(sampled_columns)):
        chunk = selected.chunk
        numbers.append([as_numbers(chunk.cells[c]).to_numpy() for c in number_columns])
        picks.append(Picked.of(chunk))
        labels = [labels.cast(pl.Categorical) for labels in selected.labels]
        rows = chunk.rows if ranked_columns else chunk.rows.clear()
        cells = {column: chunk.cells[column] for column in ranked_columns}
        slim = chunk._replace(rows=rows, cells=cells, picked={})
        chunks.append(selected._replace(chunk=slim, labels=labels))

    stats = reader.total([selected.stats for selected in chunks])
    values = _joined([selected.values for selected in chunks])
    labels = [pl.concat(parts) for parts in zip(*(c.labels for c in chunks), strict=True)]
    remarks = [*stats.remarks, *check_conditions([stats], reader.options)]
    for column, column_labels in zip((*reader.by, *reader.pairs), labels, strict=True):
        distinct = column_labels.unique(maintain_order=True).drop_nulls().to_list()
        remarks += remarks_on_look_alikes(reader.table.titles[column], distinct)

    def whole_column(column: int) -> Cells:
        """Return all the cells of the weights or of the tie-breaking keys."""
        rows = pl.concat(selected.chunk.rows for selected in chunks)
        cells = pl.concat(selected.chunk.cells[column] for selected in chunks)
        return Cells(reader.table, column, rows, cells)

    weights = None
    if reader.weights is not None:
        weights = _weights(whole_column(reader.weights), has_a_test(values))
    tiebreak = None
    if reader.tiebreak is not None:
        tiebreak = _keys(whole_column(reader.tiebreak), reader, has_a_test(values))

    return SelectedValues(
        reader=reader,
        stats=stats,
        remarks=remarks,
        kept=np.concatenate([selected.kept for selected in chunks]),
        values=values,
        labels=labels[: len(reader.by)],
        pair_labels=labels[len(reader.by) :],
        focus=_joined([selected.focus for selected in chunks]),
        weights=weights,
        tiebreak=tiebreak,
        numbers=dict(zip(number_columns, _joined(numbers), strict=True)),
        sample=Sample.of(picks, stats.n_rows),
    )


def _joined(chunks: Sequence[Sequence[NDArray[Any]]]) -> list[NDArray[Any]]:
    """Return whole columns, from a list of columns for each chunk."""
    return [
        parts[0] if len(parts) == 1 else np.concatenate(parts)
        for parts in zip(*chunks, strict=True)
    ]


def _weights(given: Cells, tested: Mask) -> Floats:
    """Return the checked weights. A row without a test may hold anything."""
    weights = np.full(len(tested), np.nan)
    weights[tested] = given.only(tested).numbers().to_numpy()
    invalid = first_invalid(weights, tested)
    if invalid:
        position, fault = invalid
        table = given.table
        place = f"{table.row_word} {given.rows[position]}, column {table.titles[given.column]!r}"
        raise TableError(f"{place}: the weight {fault}")
    return weights


def ranks(keys: pl.Series) -> Floats:
    """Return the place of each tie-breaking key in their order, with NaN where it is missing."""
    return keys.rank("dense").cast(pl.Float64).to_numpy()


def _keys(given: Cells, reader: Reader, tested: Mask) -> pl.Series:
    """Return keys that order the tests by a column's categories, numbers or text, missing last."""
    keys = given.cells
    categories = reader.table.ordered_categories(given.column)
    if categories is not None:
        keys = keys.replace_strict(categories, range(len(categories)), default=None)
    elif keys.dtype == pl.String:
        numbers, in_doubt = read_numbers(given.table, given.column, keys)
        if in_doubt.any():
            numbers = given.numbers()  # This names the cell.
        is_missing = are_missing(keys) | pl.Series(~tested)
        if numbers.filter(tested).is_null().all():
            keys = keys.set(is_missing, None)
        else:
            faulty = numbers.is_null() & ~is_missing
            if faulty.any():
                raise given.refusal(faulty, "is text among numbers, so the column has no order")
            keys = numbers
    return keys
