"""The option ``like``: adopt the tests from which a table's own adjusted column was computed."""

from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.errors import TableError
from closedbh._core.base.remarks import Remark, note, routine
from closedbh._core.base.scales import P_SCALES, Z
from closedbh._core.base.spelling import option
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, other_columns
from closedbh._tables.audit.digits import RoundedColumn, is_copy, readings, reported_readings
from closedbh._tables.audit.own_column import (
    CHOOSE_YOURSELF,
    adjusted_already,
    correction_of,
    in_words,
    several_fit,
)
from closedbh._tables.audit.search import (
    Explanation,
    Found,
    Rows,
    Search,
    families_of,
    with_stacking,
)
from closedbh._tables.base import Table
from closedbh._tables.names.columns import (
    column_for_each,
    find_column,
    is_pattern,
    reference,
    table_kinds,
)
from closedbh._tables.names.kinds import RAW, subject
from closedbh._tables.options import Options
from closedbh._tables.reading.cells import as_numbers
from closedbh._tables.selection.choice import choose_columns
from closedbh._tables.selection.conditions import parse_condition
from closedbh._tables.selection.reader import rows_that_meet
from closedbh._tables.selection.sample import Picked, Sample, sample_picking

_MOST_CANDIDATES = 20  # So many columns that are named like p-values are tried.


class Adoption(NamedTuple):
    """The options that select the tests behind an adjusted column, or behind one per contrast."""

    options: Options
    # Each tested column has its adjusted one, and the correction that gives that.
    explained: dict[int, tuple[RoundedColumn, str]]
    remarks: list[Remark]


def adopt(table: Table, options: Options, name: str) -> Adoption:
    """Find the tests behind the column or pattern ``name``, or say why they cannot be found."""
    # Each adjusted column comes with the columns that may hold its p-values.
    if is_pattern(table.titles, name):
        tested = choose_columns(table, options).columns
        columns = column_for_each(table, name, tested, options)
        candidates = {column: [raw] for column, raw in zip(columns, tested, strict=True)}
    else:
        column = find_column(table, name)
        candidates = {column: _candidates(table, options, column)}

    adoptions = []
    explained = {}
    remarks = []
    for column, raw_columns in candidates.items():
        reported, explanation = _explain(table, options, column, raw_columns)
        adoptions.append(_options_for(table, options, name, explanation))
        explained[explanation.raw.column] = reported, explanation.correction
        remarks.append(
            routine(
                note(
                    f"{option('like', name)} adopted the tests behind {table.titles[column]!r}, "
                    f"which is {in_words(table, explanation)}."
                )
            )
        )

    having = name if any(adopted.having for adopted in adoptions) else None
    first, *others = (adopted._replace(having=having) for adopted in adoptions)
    if any(adopted != first for adopted in others):
        raise TableError(
            f"the columns that {option('like', name)} matches differ in their families, rows or n; "
            "correct each in a run of its own"
        )
    return Adoption(options=first, explained=explained, remarks=remarks)


def _candidates(table: Table, options: Options, reported: int) -> list[int]:
    """Return the user's columns, or else those named like p-values, the likeliest first."""
    if options.column or options.scale == Z.name:
        return choose_columns(table, options).columns
    names = table.titles
    kinds = table_kinds(table)
    raw = [c for c, kind in enumerate(kinds) if kind in (*RAW, "possibly p") and c != reported]
    raw.sort(key=lambda c: (subject(names[c]) != subject(names[reported]), abs(c - reported)))
    return raw[:_MOST_CANDIDATES]


def _options_for(table: Table, options: Options, name: str, explanation: Explanation) -> Options:
    """Return the options with the explanation's tests, which must agree with the user's own."""
    by = {find_column(table, key) for key in options.by}
    if not by <= set(explanation.by) or options.n not in (None, explanation.n):
        raise TableError(
            f"{option('like', name)} disagrees with {option('by')} or {option('n')}: that column "
            f"is {in_words(table, explanation)}"
        )
    return options._replace(
        column=options.column or (reference(table.titles, explanation.raw.column),),
        scale=explanation.raw.scale.name,
        where=tuple(dict.fromkeys(options.where + explanation.rows.where)),
        having=name if explanation.rows.have_adjusted else None,
        by=tuple(reference(table.titles, key) for key in explanation.by),
        n=explanation.n,
    )


def _read(
    table: Table, options: Options, columns: list[int], by: tuple[int, ...]
) -> tuple[AuxiliaryColumns, Mask]:
    """Make a pass for ``columns`` as numbers, a sample, and the rows that the conditions keep."""
    rules = [parse_condition(table, "where", text, columns[:1], options) for text in options.where]
    others = other_columns(table, columns)
    needed = [*columns, *(condition.column for (condition,) in rules)]

    parts: dict[int, list[Floats]] = {column: [] for column in columns}
    kept = []
    picks = []
    for chunk in table.chunks(needed, sample_picking([*others, *by])):
        for column, column_parts in parts.items():
            column_parts.append(as_numbers(chunk.cells[column]).to_numpy())
        masks, _, _ = rows_that_meet(table, chunk, rules, 1)
        kept += masks
        picks.append(Picked.of(chunk))

    numbers = {column: np.concatenate(column_parts) for column, column_parts in parts.items()}
    sample = Sample.of(picks, sum(map(len, kept)))
    return AuxiliaryColumns(table, others, sample, numbers), np.concatenate(kept)


def _explain(
    table: Table, options: Options, column: int, candidates: list[int]
) -> tuple[RoundedColumn, Explanation]:
    """Return an adjusted column with its one explanation, or refuse."""
    by = tuple(find_column(table, key) for key in options.by)
    auxiliary, kept = _read(table, options, [*candidates, column], by)
    numbers = auxiliary.numbers([*candidates, column])

    # Read each candidate on the user's scale, or on each that is possible, its name's first.
    raws = []
    for candidate in candidates:
        named = P_SCALES.get(options.scale or table_kinds(table)[candidate])
        possible = readings(candidate, numbers[candidate])
        if named not in [raw.scale for raw in possible]:  # A row left out may hold anything.
            possible = readings(candidate, np.where(kept, numbers[candidate], np.nan))
        if named == Z:
            possible = [RoundedColumn(candidate, Z.read(numbers[candidate]), Z)]
        raws += [raw for raw in possible if raw.scale == named]
        raws += [raw for raw in possible if raw.scale != named and options.scale is None]

    all_reported = reported_readings(column, table.titles[column], numbers[column])
    found = Found([])
    for reported in all_reported:
        if raws:
            as_given = _as_given(auxiliary, raws[0].only(kept), reported, by, options)
            if as_given is not None:
                return reported, as_given
        search = Search(auxiliary, reported, by, was_asked=True)
        found = search.explain(raws, [] if options.column or options.scale else auxiliary.rivals)
        if not (found.explanations or found.was_cut_short or kept.all()):
            found = search.explain([raw.only(kept) for raw in raws])
        if len(found.explanations) == 1 and not (found.was_cut_short and found.explanations[0].n):
            return reported, found.explanations[0]
        if found.explanations:
            break

    if len(found.explanations) > 1:
        reason = several_fit(table, found.explanations)
    elif found.was_cut_short:
        reason = "there are too many ways to try"
    elif all_reported and not any(reported.is_informative for reported in all_reported):
        reason = "it holds only values of 0 or 1, which many sets of tests would give"
    else:
        reason = (
            "no BH, BY, Bonferroni or Sidak correction of these p-values reproduces it to enough "
            "digits, on any rows, families or n that we tried. It may come from another method"
        )
    raise TableError(
        f"{option('like')} cannot find the tests behind {table.titles[column]!r}: {reason}. Run "
        f"without it, and {CHOOSE_YOURSELF}"
    )


def _as_given(
    auxiliary: AuxiliaryColumns,
    raw: RoundedColumn,
    reported: RoundedColumn,
    by: tuple[int, ...],
    options: Options,
) -> Explanation | None:
    """Return the user's own tests if they give the column, and refuse a copy of that column."""
    explanation = Explanation(raw, Rows(raw.present), by, n=options.n)
    correction = correction_of(raw, reported, families_of(auxiliary, explanation)[0])
    if correction is not None:
        return with_stacking(auxiliary, explanation._replace(correction=correction))
    if is_copy(raw, reported):
        titles = auxiliary.table.titles
        raise TableError(adjusted_already(titles[raw.column], titles[reported.column]))
    return None
