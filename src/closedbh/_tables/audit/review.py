"""Run the audit's checks on a table's selected tests, and return what they find."""

from collections.abc import Sequence
from typing import NamedTuple

from closedbh._engine.sorting import Sorting
from closedbh._procedures.base import Procedure
from closedbh._tables.audit import effects, oddities
from closedbh._tables.audit.auxiliary import (
    MOST_TESTED,
    AuxiliaryColumns,
    other_columns,
    reported_columns,
)
from closedbh._tables.audit.budget import Budget
from closedbh._tables.audit.findings import ColumnsUnchecked, Finding, ReportedColumn
from closedbh._tables.audit.reported import ColumnRun, ReportedCheck
from closedbh._tables.audit.top_hits import top_hits
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.selected import FamilySet, SelectedValues


class AuditPlan(NamedTuple):
    """What the audit needs from the pass that reads the tests."""

    is_full: bool  # Under --no-audit it is not, and only what needs no other column is checked.
    reported: dict[int, list[int]]  # The adjusted columns that may belong to each tested one.
    others: list[int]
    number_columns: list[int]
    sampled_columns: list[int]


def plan_audit(reader: Reader, *, is_full: bool, like: int | None = None) -> AuditPlan:
    """Choose the columns that the audit looks at. ``like`` is an adjusted one that was named."""
    tested = [column.number for column in reader.columns]
    sampled = effects.columns_to_sample(reader)
    if not is_full or reader.matrix is not None:
        return AuditPlan(False, reported={}, others=[], number_columns=[], sampled_columns=sampled)

    is_pooled = reader.selection.pool and len(tested) > 1
    if is_pooled or reader.options.evalues:
        reported = {}
    elif like is None:
        reported = reported_columns(reader.table, tested)
    else:
        reported = {column: [like] for column in tested[:MOST_TESTED]}

    numbers = [column for columns in reported.values() for column in columns]
    if reader.where or reader.selection.having is not None:  # The audit sees every row.
        numbers += [column for column in reported if reported[column]]
    others = other_columns(reader.table, [*tested, *numbers])
    return AuditPlan(
        is_full=True,
        reported=reported,
        others=others,
        number_columns=numbers,
        sampled_columns=[*sampled, *others, *reader.by],
    )


class Audit:
    """The checks of one run."""

    def __init__(
        self, selected: SelectedValues, plan: AuditPlan, procedure: Procedure, alpha: float
    ) -> None:
        self._selected = selected
        self._plan = plan
        self._procedure = procedure
        self._alpha = alpha
        self._auxiliary = AuxiliaryColumns(
            selected.reader.table,
            plan.others,
            selected.sample,
            selected.numbers,
            Budget(selected.stats.n_rows),
        )

    def of_options(self) -> list[Finding]:
        """Return what is wrong with the options, whatever the result."""
        reader = self._selected.reader
        found: list[Finding] = [
            *effects.effects_used(effects.suspects(reader, self._selected.sample))
        ]
        found += oddities.pooled_matrix(self._selected)
        if len(reader.columns) > MOST_TESTED and any(self._plan.reported.values()):
            found.append(ColumnsUnchecked(n_checked=MOST_TESTED))
        return found

    def of_families(
        self, family_set: FamilySet, sorting: Sorting, n_rejected: int
    ) -> list[Finding]:
        """Return what the table shows about one set of families, which reject so many tests."""
        selected = self._selected
        reader = selected.reader
        i = family_set.columns[0]
        column = reader.columns[i].number

        found: list[Finding] = []
        if self._plan.reported.get(column):
            run = ColumnRun(
                column=column,
                families=family_set.families,
                sorting=sorting,
                procedure=self._procedure,
                alpha=self._alpha,
                n_rejected=n_rejected,
            )
            check = ReportedCheck(selected, self._auxiliary, run, self._plan.reported[column])
            found += check.findings()
        outcome = _conclusive_outcome(found)

        # The rows are the same for every column, so they are examined for the first only.
        if outcome is None and self._plan.is_full and i == 0:
            found += oddities.stacked_families(selected, self._auxiliary, i)
            found += oddities.untested_rows(selected, self._auxiliary, i)
        if outcome is None and self._plan.is_full and i < MOST_TESTED:
            found += oddities.wrong_scale(selected, self._auxiliary, i)

        # A column computed from some of the rows does not show that those were all the tests.
        rows_were_adopted = outcome == "reproduced" and reader.selection.having is not None
        if (outcome is None or rows_were_adopted) and reader.selection.n is None:
            found += top_hits(family_set.families)
        if len(family_set.columns) == 1 and reader.matrix is None and i < MOST_TESTED:
            may_be_adjusted = outcome != "reproduced"
            found += oddities.odd_name(reader.table.titles, column, may_be_adjusted=may_be_adjusted)
        return found


def _conclusive_outcome(found: Sequence[Finding]) -> str | None:
    """Return how the table's own adjusted column turned out, if that settles what the tests are."""
    for finding in found:
        if isinstance(finding, ReportedColumn) and not finding.differs_by_where:
            is_conclusive = finding.outcome in ("reproduced", "other tests", "adjusted already")
            return finding.outcome if is_conclusive else None
    return None
