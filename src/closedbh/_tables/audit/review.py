"""Run the audit's checks on a table's selected tests, and return what they find."""

from closedbh._core.base.remarks import Remark, note
from closedbh._core.engine.sorting import Sorting
from closedbh._tables.audit import fairness, oddities, repeats
from closedbh._tables.audit.auxiliary import (
    MOST_TESTED,
    AuxiliaryColumns,
    other_columns,
    reported_columns,
)
from closedbh._tables.audit.like import Adoption
from closedbh._tables.audit.own_column import OwnColumnCheck
from closedbh._tables.names.columns import table_kinds
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.selected import FamilySet, SelectedValues, read_selected

_CONCLUSIVE = ("reproduced", "other tests", "adjusted already")
_MOST_ADJUSTED = 10  # So many adjusted columns may show what a label was made from.


def columns_for_fairness(reader: Reader) -> list[int]:
    """Return the columns that `fairness.gather_evidence` needs in its sample."""
    used = fairness.columns_used(reader)
    if not used:
        return []
    adjusted = [c for c, kind in enumerate(table_kinds(reader.table)) if kind == "adjusted"]
    others = other_columns(reader.table, reader.tested)
    return [*used, *reader.tested[: fairness.MOST_COMPARED], *others, *adjusted[:_MOST_ADJUSTED]]


class Audit:
    """Reads the tests as `selected`, along with what the checks need, and runs those.

    Without the option ``audit``, only the options and the tested column's name are checked.
    """

    def __init__(self, reader: Reader, adoption: Adoption | None) -> None:
        options = reader.options
        self._is_full = options.audit and reader.matrix is None
        self._explained = adoption.explained if adoption else {}

        # These are the adjusted columns that may belong to each tested one.
        self._reported: dict[int, list[int]] = {}
        is_pooled = options.pool and len(reader.tested) > 1
        if self._is_full and not (adoption or is_pooled or options.pairs or options.evalues):
            self._reported = reported_columns(reader.table, reader.tested)
        whole = [column for columns in self._reported.values() for column in columns]
        if reader.where:  # The search sees every row, as the table's own tool did.
            whole += [column for column, columns in self._reported.items() if columns]

        others = other_columns(reader.table, reader.tested) if self._is_full else []
        selected = read_selected(reader, whole, [*others, *columns_for_fairness(reader)])
        self.selected: SelectedValues = selected
        self._auxiliary = AuxiliaryColumns(reader.table, others, selected.sample, selected.numbers)

    def of_options(self) -> list[Remark]:
        """Return what is wrong with the options, whatever the result."""
        reader = self.selected.reader
        remarks = fairness.check_fairness(fairness.gather_evidence(reader, self.selected.sample))
        remarks += oddities.pooled_matrix(self.selected)
        if len(reader.columns) > MOST_TESTED and any(self._reported.values()):
            remarks.append(
                note(
                    f"only the first {MOST_TESTED} columns of p-values were checked against the "
                    "table's own adjusted columns."
                )
            )
        return remarks

    def of_families(self, family_set: FamilySet, sorting: Sorting, n_rejected: int) -> list[Remark]:
        """Return what the table shows about one set of families, which reject so many tests."""
        selected = self.selected
        auxiliary = self._auxiliary
        reader = selected.reader
        i = family_set.columns[0]
        column = reader.tested[i]

        remarks = []
        check = OwnColumnCheck(selected, auxiliary, column, family_set.families, n_rejected)
        if column in self._explained:
            remarks.append(check.reproduced(*self._explained[column]))
        elif self._reported.get(column):
            remarks += check.remarks(self._reported[column], sorting)
        outcome = remarks[0].facts["outcome"] if remarks and remarks[0].facts else None

        # The rows are the same for every column, so they are examined for the first only.
        if self._is_full and i == 0:
            pairs = repeats.doubled_pairs(selected, auxiliary)
            remarks += pairs
            if outcome not in _CONCLUSIVE and not pairs and not reader.pairs:
                remarks += repeats.stacked_families(selected, auxiliary)
                remarks += oddities.untested_rows(selected, auxiliary, i)
        if self._is_full and i < MOST_TESTED and outcome not in _CONCLUSIVE:
            remarks += oddities.wrong_scale(selected, auxiliary, i)
            remarks += oddities.misfit_to_statistic(selected, auxiliary, i)
        if len(family_set.columns) == 1 and reader.matrix is None and i < MOST_TESTED:
            is_raw = outcome in ("reproduced", "adjusted already")
            remarks += oddities.odd_name(reader.table.titles, column, may_be_adjusted=not is_raw)
        return remarks
