"""The way of the data, from an open table and the user's options to a result.

`analyse` is that way, for every command that works on a table in memory. It prints nothing and
writes nothing: whatever the user has to be told is among the remarks that it returns.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats
from closedbh._base.checks import OptionError
from closedbh._engine.adjusting import adjusted
from closedbh._engine.deciding import Decision, Tally, decide
from closedbh._engine.sorting import sort
from closedbh._engine.zeros import ZeroEffect, zero_effect
from closedbh._procedures.base import Procedure
from closedbh._tables.audit import wording
from closedbh._tables.audit.findings import Finding, ReportedColumn, options_that_use_effects
from closedbh._tables.audit.like import adopt
from closedbh._tables.audit.review import Audit, plan_audit
from closedbh._tables.base import Options, Table
from closedbh._tables.names.columns import find_column
from closedbh._tables.names.effects import likeliest_effect
from closedbh._tables.notes import remarks_on_result
from closedbh._tables.remarks import Remark
from closedbh._tables.results import ColumnResult, Run, count_above_alpha
from closedbh._tables.selection.reader import Reader, Selection
from closedbh._tables.selection.selected import FamilySet, SelectedValues, read_selected
from closedbh._wording.guarantee import Design

MOST_EFFECTS = 8  # Effects are read for so many columns of values.


class Request(NamedTuple):
    """What the user asks of a table."""

    options: Options
    selection: Selection
    procedure: Procedure
    alpha: float
    threads: int = 1
    cap: bool = True
    like: str | None = None
    audit: bool = True
    wants_adjusted: bool = True
    wants_effects: bool = False  # They are for a volcano plot.
    effect: str | None = None  # The column that holds them, if it is not to be guessed.


class Outcome(NamedTuple):
    """What was found in one set of families."""

    family_set: FamilySet
    decision: Decision
    adjusted: Floats | None
    zeros: ZeroEffect | None
    findings: list[Finding]


class Analysis(NamedTuple):
    """A run, with the values behind it, for pictures and for other methods."""

    run: Run
    selected: SelectedValues
    outcomes: list[Outcome]
    effect_columns: dict[int, int]  # By the position of the column of values.


def analyse(
    table: Table, request: Request, report_stage: Callable[[str], None] = lambda stage: None
) -> Analysis:
    """Select a table's tests, correct them, and audit that choice of tests."""
    _check_options(request)
    options = request.options
    selection = request.selection
    findings: list[Finding] = []
    remarks: list[Remark] = []

    report_stage("Reading")
    like_column = None
    if request.like is not None:
        adoption = adopt(table, options, selection, request.like)
        options = adoption.options
        selection = adoption.selection
        like_column = adoption.reported_column
        findings += adoption.effects_used
        remarks.append(wording.remark_on_like(request.like, adoption.description))

    reader = Reader(table, options, selection)
    plan = plan_audit(reader, is_full=request.audit, like=like_column)
    effect_columns = _effect_columns(reader, request)
    number_columns = [*plan.number_columns, *effect_columns.values()]
    selected = read_selected(reader, number_columns, plan.sampled_columns)

    report_stage("Adjusting")
    audit = Audit(selected, plan, request.procedure, request.alpha)
    outcomes = [
        _correct(family_set, selected, request, audit) for family_set in selected.family_sets()
    ]
    findings += audit.of_options()
    findings += [finding for outcome in outcomes for finding in outcome.findings]

    run = _summed_up(selected, request, outcomes, findings)
    run = run.with_remarks(remarks_on_result(run))
    run = run.with_remarks([*remarks, *wording.remarks_on(findings, request.procedure)])
    return Analysis(run=run, selected=selected, outcomes=outcomes, effect_columns=effect_columns)


def _check_options(request: Request) -> None:
    """Refuse the options that go by rows, for a matrix whose tests go by pairs."""
    selection = request.selection
    by_rows = {
        "--where": selection.where,
        "--focus": selection.focus,
        "--by": selection.by,
        "--weights": selection.weights,
        "--tiebreak": selection.tiebreak,
        "--like": request.like,
        "--pool": selection.pool,
    }
    for option, value in by_rows.items():
        if value and request.options.symmetric:
            raise OptionError(f"--symmetric makes the matrix's pairs one family; drop {option}")


def _effect_columns(reader: Reader, request: Request) -> dict[int, int]:
    """Return the column of effects for each column of values that has one."""
    if not request.wants_effects or reader.matrix is not None:
        return {}
    table = reader.table
    columns = {}
    for i, column in enumerate(reader.columns[:MOST_EFFECTS]):
        if request.effect is not None:
            columns[i] = find_column(table, request.effect)
        else:
            effect = likeliest_effect(table.titles, column.number)
            if effect is not None:
                columns[i] = effect
    return columns


def _correct(
    family_set: FamilySet, selected: SelectedValues, request: Request, audit: Audit
) -> Outcome:
    """Correct one set of families. They are sorted once, for all three steps."""
    procedure = request.procedure
    families = family_set.families
    sorting = sort(families)
    decision = decide(procedure, families, request.alpha, request.threads, sorting)
    n_rejected = decision.tally.total_rejected

    adjusted_values = None
    if procedure.has_adjusted and request.wants_adjusted:
        adjusted_values = adjusted(
            procedure, families, cap=request.cap, threads=request.threads, sorting=sorting
        )

    n_underflows = sum(selected.stats.columns[i].counts.n_underflows for i in family_set.columns)
    zeros = zero_effect(procedure, families, request.alpha, n_rejected, n_underflows=n_underflows)
    return Outcome(
        family_set=family_set,
        decision=decision,
        adjusted=adjusted_values,
        zeros=zeros,
        findings=audit.of_families(family_set, sorting, n_rejected),
    )


def _summed_up(
    selected: SelectedValues, request: Request, outcomes: Sequence[Outcome], findings: list[Finding]
) -> Run:
    """Put the outcomes of all sets of families together."""
    selection = selected.reader.selection
    tally = Tally.stacked([outcome.decision.tally for outcome in outcomes])
    all_families = [outcome.family_set.families for outcome in outcomes]

    split_by = ["column"] if len(outcomes) > 1 else []
    titles = selected.reader.table.titles
    design = Design(
        procedure=request.procedure,
        alpha=request.alpha,
        n_families=tally.n_families,
        split_by=(*split_by, *(repr(titles[column]) for column in selected.reader.by)),
        weighted=selection.weights is not None,
        has_absent_tests=any(families.has_absent_tests for families in all_families),
        focused=bool(selection.focus),
        focus_rules=selection.focus,
        row_rules=selection.where,
        rows_adopted_from=None if selection.having is None else titles[selection.having],
        voided_by=options_that_use_effects(findings),
    )

    n_above_alpha = 0
    for families, outcome in zip(all_families, outcomes, strict=True):
        rejected_values = families.raw[outcome.decision.rejected]
        n_above_alpha += count_above_alpha(rejected_values, families.scale, request.alpha)

    remarks = list(selected.remarks)
    if selection.n is not None and selection.n.by_label:
        keys = [key for o in outcomes for key in selected.keys_of(o.family_set.grouping) if key]
        if keys:
            remarks += selection.n.remarks_on_unused(keys)
    return Run(
        design=design,
        selection=selection,
        files=[selected.stats],
        columns=[result for outcome in outcomes for result in _column_results(selected, outcome)],
        tally=tally,
        n_above_alpha=n_above_alpha,
        zeros=_total_zero_effect(outcomes, tally),
        remarks=remarks,
        reported_columns=[wording.as_json(f) for f in findings if isinstance(f, ReportedColumn)],
        is_matrix=selected.reader.matrix is not None,
    )


def _total_zero_effect(outcomes: Sequence[Outcome], tally: Tally) -> ZeroEffect | None:
    """Return how the total count depends on p-values of 0, if it does."""
    effects = [outcome.zeros for outcome in outcomes if outcome.zeros is not None]
    if not effects:
        return None
    n_lost = sum(effect.n_rejected - effect.n_rejected_without for effect in effects)
    return ZeroEffect(
        n_zeros=sum(effect.n_zeros for effect in effects),
        least_positive=float(np.min([effect.least_positive for effect in effects])),
        n_rejected=tally.total_rejected,
        n_rejected_without=tally.total_rejected - n_lost,
    )


def _column_results(selected: SelectedValues, outcome: Outcome) -> list[ColumnResult]:
    """Deal an outcome out to the columns that it is about."""
    family_set = outcome.family_set
    rejected = family_set.by_column(outcome.decision.rejected)
    adjusted_values = None if outcome.adjusted is None else family_set.by_column(outcome.adjusted)
    is_pooled = len(family_set.columns) > 1

    results = []
    for place, i in enumerate(family_set.columns):
        column = selected.reader.columns[i]
        result = ColumnResult(
            name=column.name,
            scale=column.scale,
            values=selected.values[i],
            adjusted=None if adjusted_values is None else adjusted_values[place],
            rejected=rejected[place],
            tally=None if is_pooled else outcome.decision.tally,
        )
        results.append(result)
    return results
