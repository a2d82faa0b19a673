"""Look for the tests from which a table's own adjusted column was computed.

An explanation is a column of raw values, some of its rows, a division of those into families, and
a correction. The plainest one that fits is taken. If several are equally plain, all are returned.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._base.arrays import Mask
from closedbh._engine.families import Families
from closedbh._tables.audit import glances
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, Hashes
from closedbh._tables.audit.budget import OutOfBudget
from closedbh._tables.audit.digits import RoundedColumn, readings
from closedbh._tables.audit.fit import Fit, Trial
from closedbh._tables.audit.repeats import find_stacking
from closedbh._tables.selection.conditions import condition_text
from closedbh._tables.selection.counts import TestCounts
from closedbh._tables.selection.labels import Grouping, group_rows

_MOST_EXCLUDED = 5  # So many labels may mark rows as not tested.
_MOST_WITH_PLACEHOLDERS = 50  # A column with more labels on placeholders is not such a mark.
_MOST_IN_PAIRS = 6  # So many of the coarsest columns of labels are also tried two at a time.
_MOST_LABELS_PER_ROW = 0.6  # With more, most labels are on one row, and name no family.
_FAMILIES_GLANCED_AT = 4
_SURELY_ONE_FAMILY = 100  # So many distinct values of several families would not rise together.
_COST_OF_GLANCE = 0.02  # This is per row of the table, in the units of `Budget`.


class Rows(NamedTuple):
    """Some of the rows, and how to ask for them."""

    mask: Mask
    where: tuple[str, ...] = ()
    have_adjusted: bool = False  # They are those that have an adjusted value.


class Plainness(NamedTuple):
    """How much an explanation assumes. Less is plainer, and earlier fields count for more."""

    unknown_n: int  # It is 0 for none, 1 for one n, and 2 for one per family.
    is_other_column: bool
    is_other_grouping: bool
    n_keys: int
    row_rule: int  # It is 0 for all rows, 1 for those with a value, and 2 for a condition.

    @property
    def beats_other_columns(self) -> bool:
        """Whether no explanation from another column of raw values could be as plain."""
        return self.unknown_n == 0 and not self.is_other_column


class Explanation(NamedTuple):
    """Tests, and a correction of them that gives the adjusted column."""

    raw: RoundedColumn
    rows: Rows
    by: tuple[int, ...]
    correction: str
    n: TestCounts | None = None


class SearchResult(NamedTuple):
    """The plainest explanations that really differ. There may be none."""

    explanations: list[Explanation]
    ran_out_of_budget: bool


class _Candidate(NamedTuple):
    """An explanation that fits, before its numbers of tests are given their labels."""

    plainness: Plainness
    explanation: Explanation
    grouping: Grouping
    fit: Fit

    def has_same_tests(self, other: "_Candidate") -> bool:
        """Return whether two candidates differ only in their words."""
        mine = self.explanation
        theirs = other.explanation
        return (
            np.array_equal(mine.rows.mask, theirs.rows.mask)
            and np.array_equal(self.grouping.codes, other.grouping.codes)  # type: ignore[arg-type]
            and np.array_equal(self.fit.n_tests, other.fit.n_tests)  # type: ignore[arg-type]
            and (mine.raw is theirs.raw or glances.is_copy(mine.raw, theirs.raw))
        )


class FamilyFinder:
    """Searches for the tests behind ``reported``. The columns ``given_by`` are tried first."""

    def __init__(
        self, auxiliary: AuxiliaryColumns, reported: RoundedColumn, given_by: Sequence[int]
    ) -> None:
        self._auxiliary = auxiliary
        self._budget = auxiliary.budget
        self._reported = reported
        self._given_by = tuple(given_by)
        self._n_rows = len(reported.values)

    def explain(self, raws: Sequence[RoundedColumn], rivals: Sequence[int] = ()) -> SearchResult:
        """Try each of ``raws``, the user's own first, and then the ``rivals`` on every scale."""
        candidates: list[_Candidate] = []
        ran_out = False
        try:
            for i, raw in enumerate(self._each_raw(raws, rivals)):
                for candidate in self._fits(raw, i > 0, candidates):
                    candidates.append(candidate)
                if any(candidate.plainness.beats_other_columns for candidate in candidates):
                    break
        except OutOfBudget:
            ran_out = True

        plainest = min((candidate.plainness for candidate in candidates), default=None)
        distinct: list[_Candidate] = []
        for candidate in candidates:
            if candidate.plainness == plainest and not any(map(candidate.has_same_tests, distinct)):
                distinct.append(candidate)
        return SearchResult([self._finished(candidate) for candidate in distinct], ran_out)

    def _each_raw(
        self, raws: Sequence[RoundedColumn], rivals: Sequence[int]
    ) -> Iterator[RoundedColumn]:
        """Yield ``raws``, and only then read the ``rivals``."""
        yield from raws
        for column, values in self._auxiliary.numbers(rivals).items():
            yield from readings(column, values)

    def _fits(
        self, raw: RoundedColumn, is_other_column: bool, earlier: Sequence[_Candidate]
    ) -> Iterator[_Candidate]:
        """Yield the explanations from one column, until the ``earlier`` ones are plainer."""
        self._budget.spend(_COST_OF_GLANCE * self._n_rows)
        if not (raw.present & self._reported.present).any():
            return
        if not glances.is_never_below(raw, self._reported):
            return

        for rows, by in self._ways(raw):
            row_rule = 2 if rows.where else int(rows.have_adjusted)
            plainness = Plainness(
                unknown_n=0,
                is_other_column=is_other_column,
                is_other_grouping=by != self._given_by,
                n_keys=len(by),
                row_rule=row_rule,
            )
            if any(candidate.plainness < plainness for candidate in earlier):
                return
            explanation = Explanation(raw=raw, rows=rows, by=by, correction="")
            self._budget.spend(self._n_rows)
            families, grouping = self._families(explanation)
            trial = Trial(raw, self._reported, families)

            fit = trial.with_no_absent_tests()
            if fit is None:
                plainness = plainness._replace(unknown_n=1)
                fit = trial.with_one_unknown_n()
            if fit is None and by and not self._is_like_one_family(raw, rows.mask):
                plainness = plainness._replace(unknown_n=2)
                fit = trial.with_unknown_n_per_family()
            if fit is not None:
                yield _Candidate(plainness, explanation, grouping, fit)

    def _families(self, explanation: Explanation) -> tuple[Families, Grouping]:
        """Return the families of an explanation, without any absent tests."""
        keys = self._auxiliary.hashes(explanation.by, is_free=True)
        grouping = group_rows(list(keys.values()), explanation.rows.mask)
        raw = explanation.raw.only(explanation.rows.mask)
        families = Families(
            raw.values, raw.scale, n_families=grouping.n_families, codes=grouping.codes
        )
        return families, grouping

    def families_with_n(self, explanation: Explanation) -> Families:
        """Return the families of an explanation, with the absent tests that it has."""
        families, grouping = self._families(explanation)
        counts = explanation.n
        if counts is None:
            return families
        if not counts.by_label or grouping.codes is None:
            return families.replace(n=counts.default)
        keys = self._labels_of(explanation.by, grouping)
        return families.replace(n=counts.for_families(keys, families.n_values.tolist()))

    def _labels_of(self, by: Sequence[int], grouping: Grouping) -> list[tuple[str, ...]]:
        """Return each family's labels."""
        columns = [self._auxiliary.labels(column, grouping.first_rows) for column in by]
        return list(zip(*columns, strict=True))

    def _finished(self, candidate: _Candidate) -> Explanation:
        """Return a candidate's explanation, with its correction and its numbers of tests."""
        explanation = candidate.explanation._replace(correction=candidate.fit.correction)
        n_tests = candidate.fit.n_tests
        if n_tests is None:
            return explanation
        if (n_tests == n_tests[0]).all():
            return self.with_stacking(explanation._replace(n=TestCounts(default=int(n_tests[0]))))
        labels = [",".join(key) for key in self._labels_of(explanation.by, candidate.grouping)]
        by_label = tuple(zip(labels, n_tests.tolist(), strict=True))
        return explanation._replace(n=TestCounts(by_label=by_label))

    def with_stacking(self, explanation: Explanation) -> Explanation:
        """Add the families that Bonferroni's n hides, but that repeated identifiers show."""
        if explanation.correction != "Bonferroni" or explanation.by or explanation.n is None:
            return explanation
        stacking = find_stacking(self._auxiliary, explanation.rows.mask, (), is_complete=False)
        return explanation if stacking is None else explanation._replace(by=(stacking.label,))

    def _ways(self, raw: RoundedColumn) -> Iterator[tuple[Rows, tuple[int, ...]]]:
        """Yield the rows and the groupings that are worth a trial, the plainest first.

        Rows that were not tested are better left out than made a family of their own.
        """
        subsets = []
        for rows in self._subsets(raw):
            subsets.append(rows)
            if self._given_by or self._is_like_one_family(raw, rows.mask):
                yield rows, self._given_by

        divisible = []
        for rows in subsets:
            is_like_one = self._is_like_one_family(raw, rows.mask)
            if is_like_one and self._given_by:
                yield rows, ()
            n_distinct = glances.count_distinct(self._reported, rows.mask)
            if not (is_like_one and n_distinct >= _SURELY_ONE_FAMILY):
                divisible.append(rows)
        if not divisible:
            return

        labels = self._label_columns
        for by in [*combinations(labels, 1), *combinations(labels[:_MOST_IN_PAIRS], 2)]:
            for rows in divisible:
                if set(by) != set(self._given_by) and self._are_like_families(raw, rows.mask, by):
                    yield rows, by

    def _is_like_one_family(self, raw: RoundedColumn, rows: Mask) -> bool:
        """Glance at whether some rows could be one family."""
        self._budget.spend(_COST_OF_GLANCE * self._n_rows)
        return glances.rises_with(raw, self._reported, rows)

    def _are_like_families(self, raw: RoundedColumn, rows: Mask, by: tuple[int, ...]) -> bool:
        """Glance at a few of the families that the columns ``by`` would form."""
        keys = [self._keys[column] for column in by]
        members = glances.spread_rows(rows & self._reported.present)
        for member in members[:: len(members) // _FAMILIES_GLANCED_AT + 1]:
            family = np.logical_and.reduce([rows, *(key == key[member] for key in keys)])
            if not self._is_like_one_family(raw, family):
                return False
        return True

    @cached_property
    def _keys(self) -> dict[int, Hashes]:
        """The hashes of all columns of labels and identifiers."""
        columns = dict.fromkeys([*self._auxiliary.roles.keys, *self._given_by])
        return self._auxiliary.hashes(list(columns))

    @cached_property
    def _label_columns(self) -> list[int]:
        """The columns with several labels, most of them on several rows; the coarsest first."""
        n_labels = {column: _count_roughly(key) for column, key in self._keys.items()}
        usable = [c for c, n in n_labels.items() if 1 < n <= _MOST_LABELS_PER_ROW * self._n_rows]
        return sorted(usable, key=n_labels.__getitem__)

    def _subsets(self, raw: RoundedColumn) -> Iterator[Rows]:
        """Yield the sets of rows that a tool may have corrected."""
        with_adjusted = raw.present & self._reported.present
        yield Rows(raw.present)
        if not np.array_equal(with_adjusted, raw.present):
            yield Rows(with_adjusted, have_adjusted=True)

        # A row that was not tested has no adjusted value, or 1 as a placeholder.
        telling = with_adjusted & (self._reported.values != self._reported.scale.blank)
        placeholders = raw.present & ~telling
        if not placeholders.any() or not telling.any():
            return
        seen = [raw.present, with_adjusted]
        for column in self._possible_marks(placeholders, telling):
            key = self._auxiliary.hashes([column])[column]
            excluded = _labels_without(key, placeholders, telling)
            mask = raw.present & ~np.isin(key, excluded)
            if len(excluded) and not any(np.array_equal(mask, other) for other in seen):
                where = self._conditions(column, key, mask, excluded)
                if where:
                    seen.append(mask)
                    yield Rows(mask, where)

    def _possible_marks(self, placeholders: Mask, telling: Mask) -> Iterator[int]:
        """Yield the columns in which the sample does not rule out a label for untested rows."""
        sample = self._auxiliary.sample
        placeholders = placeholders[sample.positions]
        telling = telling[sample.positions]
        for column in dict.fromkeys([*self._auxiliary.roles.keys, *self._given_by]):
            key = self._auxiliary.sampled_hashes(column)
            if not placeholders.any() or len(_labels_without(key, placeholders, telling)):
                yield column

    def _conditions(
        self, column: int, key: Hashes, mask: Mask, excluded: Hashes
    ) -> tuple[str, ...]:
        """Return the conditions that keep the rows in ``mask``, or none if it takes too many."""
        table = self._auxiliary.table
        first_kept = int(mask.argmax())
        if (key[mask] == key[first_kept]).all():
            (label,) = self._auxiliary.labels(column, [first_kept])
            return (condition_text(table, column, label),)
        if len(excluded) > _MOST_EXCLUDED:
            return ()
        rows = sorted(int((key == label).argmax()) for label in excluded)
        labels = self._auxiliary.labels(column, rows)
        return tuple(condition_text(table, column, label, is_equal=False) for label in labels)


def _count_roughly(key: Hashes) -> int:
    """Return about how many distinct hashes there are."""
    return int(pl.Series(key).approx_n_unique())  # type: ignore[arg-type]


def _labels_without(key: Hashes, placeholders: Mask, telling: Mask) -> Hashes:
    """Return the labels that have placeholders but no telling value, if they are few."""
    with_placeholders = pl.Series(key[placeholders]).unique().to_numpy()
    if len(with_placeholders) > _MOST_WITH_PLACEHOLDERS:
        return key[:0]
    return np.setdiff1d(with_placeholders, pl.Series(key[telling]).unique().to_numpy())
