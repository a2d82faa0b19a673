"""The way of the data, from an open table and the user's options to a result.

`analyse` is that way, for everything that works on a table in memory. It prints nothing and
writes nothing: whatever the user has to be told is among the remarks that it returns.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from closedbh._core.base.arrays import Floats
from closedbh._core.base.remarks import REASONS, Remark
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.engine.deciding import Decision, Tally, decide
from closedbh._core.engine.sorting import Sorting, sort
from closedbh._core.engine.zeros import ZeroEffect, zero_effect
from closedbh._core.procedures.base import Procedure
from closedbh._core.verdict.checks import permutation_floor, top_hits
from closedbh._tables.advice import with_tried_advice
from closedbh._tables.audit.like import adopt
from closedbh._tables.audit.review import Audit
from closedbh._tables.base import Table
from closedbh._tables.concluding import check_strict, conclude
from closedbh._tables.names.columns import column_for_each
from closedbh._tables.options import Options
from closedbh._tables.results import ColumnResult, Run, count_above_alpha
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.selected import FamilySet, SelectedValues


class Outcome(NamedTuple):
    """What was found in one set of families."""

    family_set: FamilySet
    decision: Decision
    n_above_alpha: int
    zeros: ZeroEffect | None
    adjusted: Floats | None = None


class Analysis(NamedTuple):
    """A run, with the values behind it, for pictures and for other methods."""

    run: Run
    selected: SelectedValues
    outcomes: list[Outcome]
    findings: Sequence[Remark]  # The remarks on the tests, which any other method would get too.


def analyse(
    table: Table,
    options: Options,
    show_stage: Callable[[str], None] = lambda stage: None,
    *,
    wants_adjusted: bool = True,
) -> Analysis:
    """Select a table's tests, correct them, audit that choice, and try any advice that follows."""

    def rehearse(advised: Options) -> Run:
        """Return what other options would lead to."""
        return _one_run(table, advised, lambda stage: None, wants_adjusted=False).run

    analysis = _one_run(table, options, show_stage, wants_adjusted=wants_adjusted)
    if any(remark.advice is not None for remark in analysis.findings):
        findings = with_tried_advice(analysis.findings, options, rehearse)
        analysis = _concluded(analysis.run.options, analysis.selected, analysis.outcomes, findings)
    check_strict(analysis.run)
    return analysis


def with_other_method(analysis: Analysis, procedure: Procedure, alpha: float) -> Analysis:
    """Return the same tests as another method or level decides them, without adjusted values."""
    options = analysis.run.options._replace(procedure=procedure, alpha=alpha)
    selected = analysis.selected
    outcomes = [_decided(options, selected, outcome.family_set) for outcome in analysis.outcomes]
    other = _concluded(options, selected, outcomes, analysis.findings)
    check_strict(other.run)
    return other


def _one_run(
    table: Table, options: Options, show_stage: Callable[[str], None], *, wants_adjusted: bool
) -> Analysis:
    """Go the whole way once. The advice in the remarks has not been tried yet."""
    show_stage("Reading")
    adoption = None
    if options.like is not None:
        adoption = adopt(table, options, options.like)
        options = adoption.options
    reader = Reader(table, options)
    if options.effect is not None:  # It is read only for a figure, but a wrong name fails now.
        column_for_each(table, options.effect, reader.tested, options)
    audit = Audit(reader, adoption)
    selected = audit.selected

    show_stage("Adjusting")
    outcomes = []
    findings = [*selected.remarks, *(adoption.remarks if adoption else ()), *audit.of_options()]
    for family_set in selected.family_sets():
        families = family_set.families
        sorting = sort(families)  # This serves all the steps.
        outcome = _decided(options, selected, family_set, sorting)
        if options.procedure.has_adjusted and wants_adjusted:
            values = adjusted(
                options.procedure,
                families,
                cap=options.cap,
                threads=options.threads,
                sorting=sorting,
            )
            outcome = outcome._replace(adjusted=values)
        outcomes.append(outcome)

        n_rejected = outcome.decision.tally.total_rejected
        found = audit.of_families(family_set, sorting, n_rejected)
        findings += [*family_set.remarks, *found]
        if not _settles_top_hits(found, outcome):
            findings += top_hits(families)
        if n_rejected == 0:
            findings += permutation_floor(families)
    return _concluded(options, selected, outcomes, findings)


def _settles_top_hits(found: Sequence[Remark], outcome: Outcome) -> bool:
    """Return whether the table's own column leaves nothing for the look of top hits to say.

    It may have shown that tests are missing. Or the values are adjusted already, for all the
    tests, and no more are rejected than by the tool itself.
    """
    on_own_column = [remark.facts["outcome"] for remark in found if remark.facts]
    if "adjusted already" in on_own_column:
        return outcome.n_above_alpha == 0
    return bool(on_own_column) and any(remark.kind in REASONS for remark in found)


def _decided(
    options: Options,
    selected: SelectedValues,
    family_set: FamilySet,
    sorting: Sorting | None = None,
) -> Outcome:
    """Find the discoveries in one set of families."""
    procedure = options.procedure
    families = family_set.families
    decision = decide(procedure, families, options.alpha, options.threads, sorting)
    n_above = count_above_alpha(families.raw[decision.rejected], families.scale, options.alpha)
    n_underflows = sum(selected.stats.columns[i].counts.n_underflows for i in family_set.columns)
    zeros = zero_effect(
        procedure, families, options.alpha, decision.tally.total_rejected, n_underflows=n_underflows
    )
    return Outcome(family_set, decision, n_above, zeros)


def _concluded(
    options: Options, selected: SelectedValues, outcomes: list[Outcome], findings: Sequence[Remark]
) -> Analysis:
    """Put the outcomes of all sets of families together."""
    run = conclude(
        options,
        [selected.stats],
        [result for outcome in outcomes for result in _column_results(selected, outcome)],
        Tally.stacked([outcome.decision.tally for outcome in outcomes]),
        n_absent=sum(outcome.family_set.families.n_absent for outcome in outcomes),
        n_above_alpha=sum(outcome.n_above_alpha for outcome in outcomes),
        zeros=[outcome.zeros for outcome in outcomes],
        remarks=findings,
    )
    return Analysis(run, selected, outcomes, findings)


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
