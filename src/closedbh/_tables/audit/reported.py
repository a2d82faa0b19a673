"""Check a run's tests against the table's own adjusted column. A focus or weights play no part."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from closedbh._engine.deciding import decide
from closedbh._engine.families import Families
from closedbh._engine.sorting import Sorting
from closedbh._procedures.base import Procedure
from closedbh._tables.audit import glances
from closedbh._tables.audit.auxiliary import AuxiliaryColumns
from closedbh._tables.audit.digits import RoundedColumn, readings, reported_readings
from closedbh._tables.audit.findings import (
    Advice,
    AuditOutcome,
    BestOfSeveral,
    Description,
    Finding,
    ReportedColumn,
)
from closedbh._tables.audit.fit import Trial
from closedbh._tables.audit.search import Explanation, FamilyFinder, Rows, SearchResult
from closedbh._tables.base import Table
from closedbh._tables.names.columns import reference
from closedbh._tables.names.kinds import words
from closedbh._tables.selection.selected import SelectedValues


class ColumnRun(NamedTuple):
    """What was done with one column of p-values."""

    column: int
    families: Families
    sorting: Sorting
    procedure: Procedure
    alpha: float
    n_rejected: int


def describe(table: Table, explanation: Explanation) -> Description:
    """Return what there is to say about an explanation."""
    return Description(
        correction=explanation.correction,
        column=table.titles[explanation.raw.column],
        scale=explanation.raw.scale,
        n_rows=int(np.count_nonzero(explanation.rows.mask)),
        have_adjusted=explanation.rows.have_adjusted,
        where=explanation.rows.where,
        by=tuple(table.titles[column] for column in explanation.by),
        n=explanation.n,
    )


def correction_of(trial: Trial, families: Families) -> str | None:
    """Return the correction that gives the column from ``families``, with any n that they have."""
    fit = trial.with_no_absent_tests() if families.n is None else trial.with_n(families.n_tests)
    return None if fit is None else fit.correction


class ReportedCheck:
    """Checks one column of p-values against the adjusted ``columns`` that may belong to it."""

    def __init__(
        self,
        selected: SelectedValues,
        auxiliary: AuxiliaryColumns,
        run: ColumnRun,
        columns: Sequence[int],
    ) -> None:
        self._selected = selected
        self._auxiliary = auxiliary
        self._run = run
        self._table = auxiliary.table
        self._by = tuple(selected.reader.by)
        self._raw = RoundedColumn(run.column, run.families.raw, run.families.scale)
        self._reported = [
            reading
            for column in columns
            for reading in reported_readings(
                column, self._table.titles[column], selected.numbers[column]
            )
            if (self._raw.present & reading.present).any()
        ]

    def findings(self) -> list[Finding]:
        """Return what the adjusted columns show. There is nothing if the table has none."""
        if not self._reported:
            return []
        for reported in self._reported:
            reproduced = self._as_run(reported)
            if reproduced is not None:
                return [reproduced]
        for reported in self._reported:
            if glances.is_copy(self._raw, reported):
                return [self._finding("adjusted already", reported)]

        informative = [reported for reported in self._reported if glances.is_informative(reported)]
        if not informative:
            return [self._finding("uninformative", self._reported[0])]
        ran_out = False
        for reported in informative:
            finder = FamilyFinder(self._auxiliary, reported, self._by)
            result = self._search(finder)
            ran_out |= result.ran_out_of_budget
            if len(result.explanations) > 1:
                return [self._finding("ambiguous", reported, *result.explanations)]
            if result.explanations:
                return [self._other_tests(reported, result.explanations[0], finder)]

        unexplained = self._finding("unexplained", informative[0])
        return [
            unexplained._replace(ran_out_of_budget=ran_out),
            *self._best_of_several(informative[0]),
        ]

    def _finding(
        self, outcome: AuditOutcome, reported: RoundedColumn, *explanations: Explanation
    ) -> ReportedColumn:
        """Return a finding about one adjusted column."""
        passes = reported.scale.passes(reported.values, self._run.alpha)
        if outcome == "reproduced":  # Then the counts are compared on the run's rows.
            passes &= self._selected.kept
        return ReportedColumn(
            outcome=outcome,
            column=self._table.titles[self._run.column],
            reported=self._table.titles[reported.column],
            n_reported=int(np.count_nonzero(passes)),
            n_rejected=self._run.n_rejected,
            descriptions=tuple(describe(self._table, explanation) for explanation in explanations),
        )

    def _as_run(self, reported: RoundedColumn) -> ReportedColumn | None:
        """Return a finding if a correction of the run's own tests gives the column."""
        if not glances.is_never_below(self._raw, reported):
            return None
        families = self._run.families
        sorting: Sorting | None = self._run.sorting
        if families.values is not families.raw:
            families = families.replace(weights=None, focus=None)
            sorting = None
        correction = correction_of(Trial(self._raw, reported, families, sorting), families)
        if correction is None:
            return None

        n = self._selected.reader.selection.n
        as_run = Explanation(self._raw, Rows(self._raw.present), self._by, correction, n)
        finder = FamilyFinder(self._auxiliary, reported, self._by)
        stacked = finder.with_stacking(as_run)
        if stacked is not as_run:
            return self._other_tests(reported, stacked, finder)
        return self._finding("reproduced", reported, as_run)

    def _search(self, finder: FamilyFinder) -> SearchResult:
        """Search the whole table, as its tool saw it, and failing that the rows that were kept."""
        raw = self._raw
        kept = self._selected.kept
        if not kept.all():
            everywhere = self._selected.numbers[raw.column]
            everywhere = np.where(raw.scale.outside(everywhere), np.nan, everywhere)
            raw = RoundedColumn(raw.column, np.where(kept, raw.values, everywhere), raw.scale)

        other_scales = [r for r in readings(raw.column, raw.values) if r.scale != raw.scale]
        result = finder.explain([raw, *other_scales], self._auxiliary.roles.rivals)
        if result.explanations or result.ran_out_of_budget or kept.all():
            return result
        return finder.explain([self._raw])

    def _other_tests(
        self, reported: RoundedColumn, explanation: Explanation, finder: FamilyFinder
    ) -> ReportedColumn:
        """Return the finding that the column is about other tests, with advice on reaching them."""
        finding = self._finding("other tests", reported, explanation)
        options_to_add, options_to_drop = self._options_for(explanation)
        like = ["--like", reference(self._table.titles, reported.column)]

        # A user who has chosen rows on purpose needs no warning that the tool chose others.
        has_chosen_rows = bool(self._selected.reader.where)
        if has_chosen_rows and not options_to_add and not options_to_drop:
            return finding._replace(differs_by_where=True)
        if explanation.rows.have_adjusted:
            options_to_add = like
        advice = Advice(
            options_to_add=options_to_add,
            options_to_drop=options_to_drop,
            like=like,
            n_rejected=self._count_with(explanation, finder),
        )
        return finding._replace(advice=advice)

    def _options_for(self, explanation: Explanation) -> tuple[list[str], list[str]]:
        """Return the options to add and to drop, for a run on the explanation's tests."""
        titles = self._table.titles
        given_n = self._selected.reader.selection.n
        to_add = []
        if explanation.raw.column != self._raw.column:
            to_add += ["-c", reference(titles, explanation.raw.column)]
        if to_add or explanation.raw.scale != self._raw.scale:
            to_add += ["--scale", explanation.raw.scale.name]
        if (self._raw.present & ~explanation.rows.mask).any():
            for condition in explanation.rows.where:
                to_add += ["--where", condition]
        for column in explanation.by:
            if column not in self._by:
                to_add += ["--by", reference(titles, column)]
        if explanation.n not in (None, given_n):
            to_add += explanation.n.as_options()

        to_drop = [f"--by {shlex.quote(titles[c])}" for c in self._by if c not in explanation.by]
        if given_n is not None and given_n != explanation.n:
            to_drop.append(shlex.join(given_n.as_options()))
        return to_add, to_drop

    def _count_with(self, explanation: Explanation, finder: FamilyFinder) -> int | None:
        """Return what this run would reject on the explanation's tests, with its other options."""
        if self._run.families.weighted:  # The other rows' weights have not been checked.
            return None
        rows = explanation.rows._replace(mask=explanation.rows.mask & self._selected.kept)
        families = finder.families_with_n(explanation._replace(rows=rows))
        families = families.replace(focus=self._selected.focus)
        return decide(self._run.procedure, families, self._run.alpha, 1).tally.total_rejected

    def _best_of_several(self, reported: RoundedColumn) -> list[Finding]:
        """Notice a nominal p-value beside one that is adjusted within its row."""
        column = self._table.titles[self._raw.column]
        other = self._table.titles[reported.column]
        is_nominal = bool({"nom", "nominal"} & set(words(column)))
        is_across_rows = bool({"fdr", "q", "qval", "fwer"} & set(words(other)))
        if (
            not is_nominal
            or is_across_rows
            or glances.rises_with(self._raw, reported, self._raw.present)
        ):
            return []
        return [BestOfSeveral(column=column, other=other, option=None)]
