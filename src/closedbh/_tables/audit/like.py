"""``--like``: adopt the tests from which a table's own adjusted column was computed."""

from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Mask
from closedbh._base.checks import OptionError
from closedbh._base.scales import P_SCALES
from closedbh._tables.audit import effects, glances
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, other_columns
from closedbh._tables.audit.budget import Budget
from closedbh._tables.audit.digits import RoundedColumn, readings, reported_readings
from closedbh._tables.audit.findings import Description, EffectUsed
from closedbh._tables.audit.fit import Trial
from closedbh._tables.audit.reported import correction_of, describe
from closedbh._tables.audit.search import Explanation, FamilyFinder, Rows, SearchResult
from closedbh._tables.audit.wording import adjusted_already, alternatives, in_words
from closedbh._tables.base import Options, Table, TableError
from closedbh._tables.names.columns import find_column, reference, table_kinds
from closedbh._tables.names.kinds import RAW, subject
from closedbh._tables.reading.cells import as_numbers
from closedbh._tables.selection.choice import choose_columns
from closedbh._tables.selection.conditions import parse_condition
from closedbh._tables.selection.reader import Selection, all_of, rows_that_meet
from closedbh._tables.selection.sample import Picked, Sample, sample_picking

_MOST_CANDIDATES = 20  # So many columns that are named like p-values are tried.
_WAY_OUT = "Run without --like, and choose the tests with --where, --by and --n"


class Adoption(NamedTuple):
    """The options that select the tests behind an adjusted column."""

    options: Options
    selection: Selection
    reported_column: int
    description: Description
    effects_used: list[EffectUsed]


class _Read(NamedTuple):
    """What the pass of --like has read."""

    auxiliary: AuxiliaryColumns
    numbers: dict[int, Floats]
    kept: Mask  # Whether each row meets the user's --where.


def adopt(table: Table, options: Options, selection: Selection, name: str) -> Adoption:
    """Find the tests behind the column ``name``, or say why they cannot be found."""
    if selection.pool or options.evalues or options.symmetric:
        raise OptionError("--like is for p-values that are not pooled")
    column = find_column(table, name)
    by = tuple(find_column(table, key) for key in selection.by)
    candidates = _candidates(table, options, column)
    read = _read(table, selection, [*candidates, column], by)

    raws = [raw for c in candidates for raw in _readings(table, c, read, selection.scale)]
    rivals = [] if options.columns or selection.scale else read.auxiliary.roles.rivals
    all_reported = reported_readings(column, table.titles[column], read.numbers[column])
    result = SearchResult([], ran_out_of_budget=False)
    for reported in all_reported:
        finder = FamilyFinder(read.auxiliary, reported, by)
        result = _explain(table, finder, reported, raws, rivals, read.kept, by, selection)
        if result.explanations:
            break
    explanation = _the_only_one(table, name, result, all_reported)

    description = describe(table, explanation)
    if not set(by) <= set(explanation.by) or selection.n not in (None, explanation.n):
        raise TableError(
            f"--like {name} disagrees with --by or --n: that column is {in_words(description)}"
        )
    adopted = selection._replace(
        scale=explanation.raw.scale.name,
        where=tuple(dict.fromkeys(selection.where + explanation.rows.where)),
        having=column if explanation.rows.have_adjusted else None,
        by=tuple(reference(table.titles, key) for key in explanation.by),
        n=explanation.n,
    )
    tested = options.columns or (reference(table.titles, explanation.raw.column),)
    return Adoption(
        options=options._replace(columns=tested),
        selection=adopted,
        reported_column=column,
        description=description,
        effects_used=_effects_behind_rows(read.auxiliary, explanation, f"--like {name}"),
    )


def _candidates(table: Table, options: Options, reported: int) -> list[int]:
    """Return the user's columns, or else those named like p-values, the likeliest first."""
    if options.columns:
        return choose_columns(table, options).columns
    names = table.titles
    kinds = table_kinds(table)
    raw = [c for c, kind in enumerate(kinds) if kind in (*RAW, "possibly p") and c != reported]
    raw.sort(key=lambda c: (subject(names[c]) != subject(names[reported]), abs(c - reported)))
    return raw[:_MOST_CANDIDATES]


def _read(table: Table, selection: Selection, columns: list[int], by: tuple[int, ...]) -> _Read:
    """Make a pass for ``columns`` as numbers, the rows that --where keeps, and a sample."""
    conditions = [parse_condition(table, "--where", text) for text in selection.where]
    others = other_columns(table, columns)
    needed = [*columns, *(condition.column for condition in conditions)]

    parts: dict[int, list[Floats]] = {column: [] for column in columns}
    kept = []
    picks = []
    for chunk in table.chunks(needed, sample_picking([*others, *by])):
        for column, column_parts in parts.items():
            column_parts.append(as_numbers(chunk.cells[column]).to_numpy())
        masks, _ = rows_that_meet(table, chunk, conditions)
        kept.append(all_of(masks, len(chunk.rows)))
        picks.append(Picked.of(chunk))

    numbers = {column: np.concatenate(column_parts) for column, column_parts in parts.items()}
    n_rows = sum(map(len, kept))
    budget = Budget(n_rows, was_asked=True)
    auxiliary = AuxiliaryColumns(table, others, Sample.of(picks, n_rows), numbers, budget)
    return _Read(auxiliary=auxiliary, numbers=numbers, kept=np.concatenate(kept))


def _readings(table: Table, column: int, read: _Read, scale: str | None) -> list[RoundedColumn]:
    """Return a column on the user's scale, or on each that is possible, its name's first."""
    values = read.numbers[column]
    possible = readings(column, values)
    named = P_SCALES.get(scale or table_kinds(table)[column])
    if named not in [reading.scale for reading in possible]:  # A row left out may hold anything.
        possible = readings(column, np.where(read.kept, values, np.nan))
    if scale is not None:
        return [reading for reading in possible if reading.scale == named]
    return sorted(possible, key=lambda reading: reading.scale != named)


def _explain(
    table: Table,
    finder: FamilyFinder,
    reported: RoundedColumn,
    raws: list[RoundedColumn],
    rivals: list[int],
    kept: Mask,
    by: tuple[int, ...],
    selection: Selection,
) -> SearchResult:
    """Try the user's own tests, then the whole table, and then the rows that --where keeps."""
    if raws:
        raw = raws[0].only(kept)
        as_given = Explanation(raw, Rows(raw.present), by, correction="", n=selection.n)
        families = finder.families_with_n(as_given)
        correction = correction_of(Trial(raw, reported, families), families)
        if correction is not None:
            explanation = finder.with_stacking(as_given._replace(correction=correction))
            return SearchResult([explanation], ran_out_of_budget=False)
        if glances.is_copy(raw, reported):
            raise TableError(
                adjusted_already(table.titles[raw.column], table.titles[reported.column])
            )

    result = finder.explain(raws, rivals)
    if result.explanations or result.ran_out_of_budget or kept.all():
        return result
    return finder.explain([raw.only(kept) for raw in raws])


def _the_only_one(
    table: Table, name: str, result: SearchResult, all_reported: list[RoundedColumn]
) -> Explanation:
    """Return the explanation, or refuse if there is none or there are several."""
    if len(result.explanations) == 1:
        return result.explanations[0]

    if result.explanations:
        descriptions = [describe(table, explanation) for explanation in result.explanations]
        reason = f"several sets of tests fit it equally well: {alternatives(descriptions)}"
    elif all_reported and not any(map(glances.is_informative, all_reported)):
        reason = "it holds only values of 0 or 1, which many sets of tests would give"
    else:
        reason = (
            "no BH, BY or Bonferroni correction of these p-values reproduces it, on any rows, "
            "families or n that we tried"
        )
        if result.ran_out_of_budget:
            reason += " before the search ran out of its budget"
        reason += ". It may come from another method"
    title = table.titles[find_column(table, name)]
    raise TableError(f"--like cannot find the tests behind {title!r}: {reason}. {_WAY_OUT}")


def _effects_behind_rows(
    auxiliary: AuxiliaryColumns, explanation: Explanation, option: str
) -> list[EffectUsed]:
    """Notice if the adopted rows were chosen by an effect, or by the p-values themselves."""
    raw = explanation.raw
    if np.array_equal(explanation.rows.mask, raw.present):
        return []
    sample = auxiliary.sample
    names = auxiliary.table.titles
    p = raw.scale.to_p(raw.values[sample.positions])
    chosen = explanation.rows.mask[sample.positions]

    for column in auxiliary.columns:
        numbers = sample.numbers(column)
        if effects.is_effect(names[column], numbers, [p]) and effects.chose_the_rows(
            numbers, p, chosen
        ):
            return [EffectUsed(option=option, column=names[column])]
    if effects.has_cut_off(-p[chosen], -p[~chosen & (p < 1)]):
        return [EffectUsed(option=option, column=names[raw.column])]
    return []
