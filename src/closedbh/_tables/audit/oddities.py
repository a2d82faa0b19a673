"""Smaller checks of a table's tests, each of which needs only names or the sample of rows."""

from collections.abc import Sequence

import numpy as np

from closedbh._base.scales import E
from closedbh._tables.audit.auxiliary import AuxiliaryColumns
from closedbh._tables.audit.findings import (
    BestOfSeveral,
    Finding,
    NotRaw,
    PooledMatrix,
    Stacked,
    Untested,
    WrongScale,
)
from closedbh._tables.audit.repeats import find_stacking
from closedbh._tables.names.columns import gene_level_counterpart, reference, table_kinds
from closedbh._tables.names.effects import role_of, short_name
from closedbh._tables.names.kinds import kind_of
from closedbh._tables.reading.cells import are_missing, as_text
from closedbh._tables.selection.choice import scale_as_logarithm
from closedbh._tables.selection.conditions import condition_text
from closedbh._tables.selection.labels import label_text
from closedbh._tables.selection.matrix import looks_like_matrix
from closedbh._tables.selection.selected import SelectedValues

_FEWEST_UNTESTED = 2  # One such row costs next to nothing.
_FEWEST_IN_MATRIX = 3  # rows


def odd_name(names: Sequence[str], column: int, *, may_be_adjusted: bool = True) -> list[Finding]:
    """Notice a tested column that is named like something other than raw p-values."""
    name = names[column]
    counterpart = gene_level_counterpart(names, column)
    role = role_of(name)
    if counterpart is not None:
        option = ["-c", reference(names, counterpart)]
        return [BestOfSeveral(column=name, other=names[counterpart], option=option)]
    if kind_of(name) == "adjusted" and may_be_adjusted:
        return [NotRaw(column=name, role="adjusted")]
    if (role == "effect" or role == "statistic") and short_name(name) in (None, "z", "t"):
        return [NotRaw(column=name, role=role)]
    return []


def stacked_families(
    selected: SelectedValues, auxiliary: AuxiliaryColumns, i: int
) -> list[Finding]:
    """Notice that the tests in the ``i``-th column of values stack several families."""
    table = auxiliary.table
    tested = ~np.isnan(selected.values[i])
    stacking = find_stacking(auxiliary, tested, selected.reader.by)
    if stacking is None:
        return []
    (first_label,) = auxiliary.labels(stacking.label, [int(tested.argmax())])
    finding = Stacked(
        identifier=table.titles[stacking.identifier],
        label=table.titles[stacking.label],
        n_labels=stacking.n_labels,
        by_option=["--by", reference(table.titles, stacking.label)],
        where_option=["--where", condition_text(table, stacking.label, first_label)],
    )
    return [finding]


def wrong_scale(selected: SelectedValues, auxiliary: AuxiliaryColumns, i: int) -> list[Finding]:
    """Notice that a logarithm has another base than it was read with, by the p column beside it."""
    column = selected.reader.columns[i]
    if not column.scale.is_log:
        return []
    kinds = table_kinds(auxiliary.table)
    values = selected.values[i][auxiliary.sample.positions]
    for other in auxiliary.columns:
        if kinds[other] == "p":
            true_scale = scale_as_logarithm(values, auxiliary.sample.numbers(other))
            if true_scale not in (None, column.scale):
                p_column = auxiliary.table.titles[other]
                return [WrongScale(column.name, p_column, column.scale, true_scale)]
    return []


def untested_rows(selected: SelectedValues, auxiliary: AuxiliaryColumns, i: int) -> list[Finding]:
    """Notice rows that lack an effect and have a p-value of exactly 1 as a placeholder."""
    table = auxiliary.table
    scale = selected.reader.columns[i].scale
    values = selected.values[i][auxiliary.sample.positions]
    if scale == E or np.count_nonzero(values == scale.blank) < _FEWEST_UNTESTED:
        return []

    for column in auxiliary.columns:
        if role_of(table.titles[column]) not in ("effect", "statistic"):
            continue
        cells = auxiliary.sample.cells[column]
        lacks_effect = are_missing(as_text(cells)).to_numpy() & ~np.isnan(values)
        is_partly_missing = _FEWEST_UNTESTED <= np.count_nonzero(lacks_effect) < len(values)
        if is_partly_missing and (values[lacks_effect] == scale.blank).all():
            options = []
            for spelling in label_text(cells.filter(lacks_effect)).unique(maintain_order=True):
                options += ["--where", condition_text(table, column, spelling, is_equal=False)]
            return [Untested(effect=table.titles[column], options=options)]
    return []


def pooled_matrix(selected: SelectedValues) -> list[Finding]:
    """Notice that the pooled columns are a matrix of pairwise tests, with cells that are none."""
    n_columns = len(selected.values)
    if not selected.reader.selection.pool or selected.stats.n_rows != n_columns:
        return []
    cells = np.column_stack(selected.values)
    diagonal = cells.diagonal()
    above = ~np.tri(n_columns, dtype=np.bool_)
    has_both_halves = not (np.isnan(cells[above]).all() or np.isnan(cells.T[above]).all())
    is_mirrored = has_both_halves and np.allclose(
        cells[above], cells.T[above], 1e-6, 0, equal_nan=True
    )
    has_filler = not has_both_halves and bool((diagonal == diagonal[0]).all())

    is_recognisable = n_columns >= _FEWEST_IN_MATRIX or looks_like_matrix(selected.reader.table)
    if (is_mirrored or has_filler) and is_recognisable and n_columns > 1:
        return [PooledMatrix()]
    return []
