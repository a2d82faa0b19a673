"""Plan what the checks need of a table, and run them on its selected tests."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.base.errors import OptionError
from closedbh._core.base.remarks import REASONS, Remark, note
from closedbh._core.base.scales import E
from closedbh._core.base.spelling import option
from closedbh._core.verdict.checks import permutation_floor, top_hits
from closedbh._tables.audit import cuts, oddities, repeats
from closedbh._tables.audit.auxiliary import (
    MOST_TESTED,
    AuxiliaryColumns,
    other_columns,
    reported_columns,
)
from closedbh._tables.audit.evidence import MOST_COMPARED, columns_for_evidence, gather_evidence
from closedbh._tables.audit.fairness import check_fairness
from closedbh._tables.audit.like import Adoption, adopt
from closedbh._tables.audit.own_column import OwnColumnCheck
from closedbh._tables.audit.same_p import repeated_p
from closedbh._tables.base import Table
from closedbh._tables.effects.choosing import columns_for_effect
from closedbh._tables.names.columns import column_for_each
from closedbh._tables.options import Options
from closedbh._tables.results import Outcome, count_above_alpha
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.selected import SelectedValues

_CONCLUSIVE = ("reproduced", "other tests", "adjusted already")


class Plan(NamedTuple):
    """What to read of a table besides its tests."""

    reader: Reader
    adoption: Adoption | None
    is_full: bool  # If not, only the options, the values and their column's name are checked.
    reported: dict[int, list[int]]  # The adjusted columns that may belong to each tested one.
    others: list[int]  # The columns that may show how the tests belong together.
    whole_columns: list[int]
    sampled_columns: list[int]


def look(table: Table, options: Options) -> Plan:
    """Resolve the options against a table's columns, and plan its one reading."""
    adoption = None if options.like is None else adopt(table, options, options.like)
    reader = Reader(table, options if adoption is None else adoption.options)
    tested = reader.tested
    is_pooled = options.pool and len(tested) > 1
    if adoption and is_pooled:
        raise OptionError(f"{option('like')} is for columns of p-values that are not pooled")
    if options.effect is not None:  # It may be read only for a figure, but a wrong name fails now.
        column_for_each(table, options.effect, tested, options)

    is_full = options.audit and reader.matrix is None
    reported = {}
    if is_full and not (adoption or is_pooled or options.pairs or options.evalues):
        reported = reported_columns(table, tested)
    whole = [column for columns in reported.values() for column in columns]
    if reader.where:  # The search sees every row, as the table's own tool did.
        whole += [column for column, columns in reported.items() if columns]
    others = other_columns(table, tested) if is_full else []
    sampled = [*others, *columns_for_evidence(reader)]
    for i in range(min(len(tested), MOST_COMPARED) if is_full else 0):
        sampled += columns_for_effect(reader, i)
    return Plan(reader, adoption, is_full, reported, others, whole, sampled)


def check(plan: Plan, selected: SelectedValues, outcomes: Sequence[Outcome]) -> list[Remark]:
    """Return what a table shows about its tests. The advice among that has not been tried yet."""
    reader = plan.reader
    remarks = [*selected.remarks, *(plan.adoption.remarks if plan.adoption else ())]
    remarks += check_fairness(gather_evidence(reader, selected.sample), reader.fair)
    remarks += oddities.pooled_matrix(selected)
    if len(reader.columns) > MOST_TESTED and any(plan.reported.values()):
        remarks.append(
            note(
                f"only the first {MOST_TESTED} columns of p-values were checked against the "
                "table's own adjusted columns."
            )
        )

    auxiliary = AuxiliaryColumns(reader.table, plan.others, selected.sample, selected.numbers)
    for outcome in outcomes:
        on_own = _on_own_column(plan, selected, auxiliary, outcome)
        remarks += [*outcome.family_set.remarks, *on_own]
        remarks += _on_other_columns(plan, selected, auxiliary, outcome, _shown_by(on_own))
        remarks += _on_absent_tests(plan, selected, auxiliary, outcome, on_own)
        if outcome.tally.total_rejected == 0:
            remarks += permutation_floor(outcome.family_set.families)
    return remarks


def _shown_by(on_own: Sequence[Remark]) -> str | None:
    """Return what the table's own adjusted column showed, if it has one."""
    return next((remark.own_column.outcome for remark in on_own if remark.own_column), None)


def _on_own_column(
    plan: Plan, selected: SelectedValues, auxiliary: AuxiliaryColumns, outcome: Outcome
) -> list[Remark]:
    """Compare some tests with the table's own adjusted column."""
    families = outcome.family_set.families
    column = plan.reader.tested[outcome.family_set.columns[0]]
    own = OwnColumnCheck(selected, auxiliary, column, families, outcome.tally.total_rejected)
    if plan.adoption and column in plan.adoption.explained:
        return own.reproduced(*plan.adoption.explained[column])
    return own.remarks(plan.reported[column], outcome.sorting) if plan.reported.get(column) else []


def _on_other_columns(
    plan: Plan,
    selected: SelectedValues,
    auxiliary: AuxiliaryColumns,
    outcome: Outcome,
    shown: str | None,
) -> list[Remark]:
    """Return what the other columns and their names suggest, beyond what has been ``shown``."""
    reader = plan.reader
    columns = outcome.family_set.columns
    i = columns[0]
    remarks = []
    if plan.is_full and i == 0:  # The rows are the same for every column.
        remarks += repeats.doubled_pairs(selected, auxiliary)
        if not remarks and not reader.pairs:
            if shown not in ("adjusted already", "other tests") and reader.columns[i].scale != E:
                name = reader.columns[i].name
                remarks += repeated_p(
                    auxiliary, name, _p_of_one_family(selected, outcome), shown != "reproduced"
                )
            if shown not in _CONCLUSIVE and not remarks:
                remarks += repeats.stacked_families(selected, auxiliary)
                remarks += oddities.untested_rows(selected, auxiliary, i)
    if plan.is_full and i < MOST_TESTED and shown not in _CONCLUSIVE:
        remarks += oddities.wrong_scale(selected, auxiliary, i)
        remarks += oddities.misfit_to_statistic(selected, auxiliary, i)
    if len(columns) == 1 and reader.matrix is None and i < MOST_TESTED:
        remarks += oddities.odd_name(
            reader.table.titles,
            reader.tested[i],
            reader.options,
            may_be_adjusted=shown not in ("reproduced", "adjusted already"),
        )
    return remarks


def _on_absent_tests(
    plan: Plan,
    selected: SelectedValues,
    auxiliary: AuxiliaryColumns,
    outcome: Outcome,
    on_own: Sequence[Remark],
) -> list[Remark]:
    """Notice a table that was cut, unless ``n`` or its own column has settled that."""
    options = plan.reader.options
    families = outcome.family_set.families
    i = outcome.family_set.columns[0]
    if options.n is not None or families.scale == E or any(r.kind in REASONS for r in on_own):
        return []
    # Values that were adjusted for all the tests do no harm, unless more are rejected than before.
    if _shown_by(on_own) == "adjusted already":
        rejected = families.raw[outcome.rejected]
        if count_above_alpha(rejected, families.scale, options.alpha) == 0:
            return []

    remarks = top_hits(families)
    if remarks and outcome.family_set.matrix is not None:
        return remarks if families.n_missing else []
    if remarks:
        return [] if repeats.has_all_pairs(selected, auxiliary, i) else remarks
    if not plan.is_full or i >= MOST_COMPARED:
        return []
    # The cut must be in the table itself. The user's own conditions are judged apart.
    p = plan.reader.columns[i].sampled_p(selected.sample)
    return cuts.cut_by_hits(auxiliary, p) or cuts.cut_by_effect(selected, i, p)


def _p_of_one_family(selected: SelectedValues, outcome: Outcome) -> Floats:
    """Return the sampled p-values of the largest family in the first column, and NaN elsewhere."""
    families = outcome.family_set.families
    positions = selected.sample.positions * len(outcome.family_set.columns)
    is_member = families.family_of(positions) == families.n_tests.argmax()
    return np.where(is_member, families.scale.to_p(families.raw[positions]), np.nan)
