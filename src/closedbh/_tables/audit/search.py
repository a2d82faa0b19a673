"""Look for the tests from which a table's own adjusted column was computed.

An explanation is a column of raw values, some of its rows, a division of those into families, and
a correction. A glance at the sample rules most of them out. The others get a trial on the whole
table, the likeliest first, and the plainest that fit are returned.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Mask
from closedbh._core.base.scales import P_SCALES
from closedbh._core.engine.families import Families
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, Hashes, count_distinct
from closedbh._tables.audit.digits import RoundedColumn, is_copy, readings
from closedbh._tables.audit.fit import Fit, Trial
from closedbh._tables.audit.glance import Glance
from closedbh._tables.audit.repeats import find_stacking
from closedbh._tables.options import Totals
from closedbh._tables.selection.conditions import condition_text
from closedbh._tables.selection.counts import tests_of_families
from closedbh._tables.selection.labels import Grouping, group_rows

_MOST_WITH_GAPS = 100  # So many families are searched for their n by their strongest rows.
_WITH_GAPS = 3  # This is the most that an explanation can assume about n.
_MOST_EXCLUDED = 5  # So many labels may mark rows as not tested.

# An explanation needs so many digits that agree, and more if it takes another column for the raw
# one. It needs none if the user has named the adjusted column, and the raw one is named as such.
_DIGITS_NEEDED = 3
_DIGITS_FOR_OTHER_COLUMN = 6

# The search counts work and not time, so that the same table always gets the same answer.
_ROWS_IN_TRIALS = 600_000  # The trials may take so many rows in all,
_ROWS_OF_OVERHEAD = 3000  # each with so many more for its fixed cost,
_FEWEST_TRIALS = 4  # but there may always be so many.
_WHEN_ASKED = 25  # If the user has asked for the search, there may be so many times more.


class Rows(NamedTuple):
    """Some of the rows, and how to ask for them."""

    mask: Mask
    where: tuple[str, ...] = ()
    have_adjusted: bool = False  # They are those that have an adjusted value.


class Explanation(NamedTuple):
    """Tests, and a correction of them that gives the adjusted column."""

    raw: RoundedColumn
    rows: Rows
    by: tuple[int, ...]
    correction: str = ""
    n: Totals | None = None


class Found(NamedTuple):
    """The plainest explanations that really differ. There may be none."""

    explanations: list[Explanation]
    was_cut_short: bool = False


class _Plainness(NamedTuple):
    """How much an explanation assumes. Less is plainer, and earlier fields count for more."""

    about_n: int  # 0: no test is absent; 1: one n; 2: an n for each family; 3: gaps among the rows.
    is_other_column: bool
    is_other_grouping: bool
    n_families: int  # In the whole sample, so that leaving a family out gains nothing.
    about_rows: int  # 0: all rows; 1: those with an adjusted value; 2: those with some labels.


class _Candidate(NamedTuple):
    """An explanation that fits, before its numbers of tests are given their labels."""

    plainness: _Plainness
    explanation: Explanation
    grouping: Grouping
    fit: Fit


def total_tests(auxiliary: AuxiliaryColumns, way: Explanation) -> int:
    """Return how many tests an explanation has in all its families."""
    families, _ = families_of(auxiliary, way)
    return sum(families.n_tests.tolist())


def families_of(auxiliary: AuxiliaryColumns, way: Explanation) -> tuple[Families, Grouping]:
    """Return the families of an explanation, with any absent tests."""
    grouping = group_rows(list(auxiliary.hashes(way.by).values()), way.rows.mask)
    values = np.where(way.rows.mask, way.raw.values, np.nan)
    families = Families(values, way.raw.scale, n_families=grouping.n_families, codes=grouping.codes)
    if not isinstance(way.n, dict):
        return families.replace(n=way.n), grouping
    keys = auxiliary.labels(way.by, grouping.first_rows)
    return families.replace(n=tests_of_families(way.n, keys, families.n_values.tolist())), grouping


def with_stacking(auxiliary: AuxiliaryColumns, explanation: Explanation) -> Explanation:
    """Add the families that Bonferroni's n hides, but that repeated identifiers show."""
    hides_them = explanation.correction in ("Bonferroni", "Sidak") and explanation.n is not None
    if explanation.by or not hides_them:
        return explanation
    stacking = find_stacking(auxiliary, explanation.rows.mask, (), is_complete=False)
    return explanation if stacking is None else explanation._replace(by=(stacking.label,))


class Search:
    """The search for the tests behind ``reported``. The columns ``given_by`` are tried first."""

    def __init__(
        self,
        auxiliary: AuxiliaryColumns,
        reported: RoundedColumn,
        given_by: Sequence[int],
        *,
        was_asked: bool,
    ) -> None:
        self._auxiliary = auxiliary
        self._reported = reported
        self._given_by = tuple(given_by)
        self._was_asked = was_asked
        n_trials = _ROWS_IN_TRIALS // (len(reported.values) + _ROWS_OF_OVERHEAD)
        self._n_trials = max(n_trials, _FEWEST_TRIALS) * (_WHEN_ASKED if was_asked else 1)

    def explain(self, raws: Sequence[RoundedColumn], rivals: Sequence[int] = ()) -> Found:
        """Try each of ``raws``, the user's own first, and then the columns ``rivals``."""
        best: list[_Candidate] = []
        was_cut_short = False
        for n_tried, (plainness, way) in enumerate(self._every_way(raws, rivals)):
            if best and best[0].plainness < plainness:  # Nothing that follows can be plainer.
                break
            if n_tried == self._n_trials:
                was_cut_short = True
                break
            candidate = self._try(way, plainness, best[0].plainness if best else None)
            if candidate is None:
                continue
            if not best or candidate.plainness < best[0].plainness:
                best = [candidate]
            elif not any(_have_same_tests(candidate, other) for other in best):
                best.append(candidate)
        return Found([self._finished(candidate) for candidate in best], was_cut_short)

    def _try(
        self, way: Explanation, plainness: _Plainness, to_beat: _Plainness | None
    ) -> _Candidate | None:
        """Give one way its trial, with ever more assumed about n while that could still win."""
        families, grouping = families_of(self._auxiliary, way)
        trial = Trial(way.raw, self._reported, families)
        needed = _DIGITS_NEEDED
        if plainness.is_other_column:
            needed = _DIGITS_FOR_OTHER_COLUMN
        elif self._was_asked:
            needed = 0
        if not trial.is_informative or trial.digits() < needed:
            return None

        attempts: list[Callable[[], Fit | None]] = [
            trial.with_known_n,
            lambda: trial.with_unknown_n(is_shared=True),
            lambda: trial.with_unknown_n(is_shared=False) if way.by else None,
            lambda: trial.with_gaps() if families.n_families <= _MOST_WITH_GAPS else None,
        ]
        if way.rows.where and not self._was_asked:  # Labels and a free n could fit too much.
            attempts = attempts[:1]
        for about_n, attempt in enumerate(attempts):
            plainness = plainness._replace(about_n=about_n)
            if about_n == _WITH_GAPS:  # Any part of a family fits so, and the user's may be one.
                plainness = plainness._replace(is_other_grouping=False)
            if to_beat is not None and to_beat < plainness:
                return None
            fit = attempt()
            if fit is not None:
                return _Candidate(plainness, way, grouping, fit)
        return None

    def _finished(self, candidate: _Candidate) -> Explanation:
        """Return a candidate's explanation, with its correction and its numbers of tests."""
        explanation = candidate.explanation._replace(correction=candidate.fit.correction)
        n_tests = candidate.fit.n_tests
        if n_tests is None:
            return explanation
        if (n_tests == n_tests[0]).all():
            return with_stacking(self._auxiliary, explanation._replace(n=int(n_tests[0])))
        keys = self._auxiliary.labels(explanation.by, candidate.grouping.first_rows)
        return explanation._replace(n=dict(zip(map(",".join, keys), n_tests.tolist(), strict=True)))

    def _every_way(
        self, raws: Sequence[RoundedColumn], rivals: Sequence[int]
    ) -> Iterator[tuple[_Plainness, Explanation]]:
        """Yield what is worth a trial. Other columns are read only when the turn comes to them."""
        for i, raw in enumerate(raws):
            yield from self._ways(raw, is_other_column=i > 0)

        # A rival must never be above the adjusted value, and must rise with it on the whole.
        sample = self._auxiliary.sample
        q = self._reported.scale.to_p(self._reported.values[sample.positions])
        likely = []
        for column in rivals:
            for reading in readings(column, sample.numbers(column)):
                p = reading.scale.to_p(reading.values)
                if not (p > 1.1 * q + 0.005).any() and _rise_together(p, q):
                    likely.append((column, reading.scale.name))
        whole = self._auxiliary.numbers([column for column, _ in likely])
        for column, scale in likely:
            for raw in readings(column, whole[column]):
                if raw.scale == P_SCALES[scale]:
                    yield from self._ways(raw, is_other_column=True)

    def _ways(
        self, raw: RoundedColumn, is_other_column: bool
    ) -> list[tuple[_Plainness, Explanation]]:
        """Return the rows and groupings that pass a glance, the plainest first."""
        ways = []
        for rows in self._row_sets(raw):
            glance = Glance(self._auxiliary, raw, self._reported, rows.mask)
            if not glance.is_never_below:
                continue
            about_rows = 2 if rows.where else int(rows.have_adjusted)
            for by in glance.groupings(self._given_by):
                keys = [self._auxiliary.sampled_hashes(column) for column in by]
                n_families = count_distinct(*keys) if keys else 1
                is_other_grouping = set(by) != set(self._given_by)
                plainness = _Plainness(
                    0, is_other_column, is_other_grouping, n_families, about_rows
                )
                ways.append((plainness, Explanation(raw, rows, by)))
        return sorted(ways, key=lambda way: way[0])

    def _row_sets(self, raw: RoundedColumn) -> Iterator[Rows]:
        """Yield the sets of rows that a tool may have corrected."""
        with_adjusted = raw.present & self._reported.present
        yield Rows(raw.present)
        if not np.array_equal(with_adjusted, raw.present):
            yield Rows(with_adjusted, have_adjusted=True)

        # A row that was not tested has no adjusted value, or 1 as a placeholder. Its label may
        # say so, if no row with that label has a telling value.
        telling = with_adjusted & (self._reported.values != self._reported.scale.blank)
        placeholders = raw.present & ~telling
        if not placeholders.any() or not telling.any():
            return
        auxiliary = self._auxiliary
        sampled = auxiliary.sample.positions
        seen = [raw.present, with_adjusted]
        for column in auxiliary.keys:
            marks = _marks(
                auxiliary.sampled_hashes(column), placeholders[sampled], telling[sampled]
            )
            if placeholders[sampled].any() and len(marks) == 0:
                continue
            key = auxiliary.hashes([column])[column]
            marks = _marks(key, placeholders, telling)
            mask = raw.present & ~np.isin(key, marks)
            if any(np.array_equal(mask, other) for other in seen):
                continue

            first_kept = int(mask.argmax())
            is_one_label = bool((key[mask] == key[first_kept]).all())
            if is_one_label or len(marks) <= _MOST_EXCLUDED:
                rows = [first_kept] if is_one_label else sorted((key == m).argmax() for m in marks)
                where = [
                    condition_text(auxiliary.table, column, label, is_equal=is_one_label)
                    for (label,) in auxiliary.labels([column], rows)
                ]
                seen.append(mask)
                yield Rows(mask, tuple(where))


def _marks(key: Hashes, placeholders: Mask, telling: Mask) -> Hashes:
    """Return the labels that have placeholders but no telling value, unless they are many."""
    with_placeholders = pl.Series(key[placeholders]).unique().to_numpy()
    if len(with_placeholders) > 10 * _MOST_EXCLUDED:
        return key[:0]
    return np.setdiff1d(with_placeholders, pl.Series(key[telling]).unique().to_numpy())


def _rise_together(p: np.ndarray, q: np.ndarray) -> bool:
    """Return whether the smaller half of the adjusted values has the smaller p-values."""
    shared = ~np.isnan(p + q)
    p = p[shared][q[shared].argsort(kind="stable")]
    half = len(p) // 2
    return half > 0 and bool(p[:half].mean() < p[half:].mean())


def _have_same_tests(one: _Candidate, other: _Candidate) -> bool:
    """Return whether two candidates differ only in their words."""
    mine = one.explanation
    theirs = other.explanation
    return (
        np.array_equal(mine.rows.mask, theirs.rows.mask)
        and np.array_equal(one.grouping.codes, other.grouping.codes)  # type: ignore[arg-type]
        and np.array_equal(one.fit.n_tests, other.fit.n_tests)  # type: ignore[arg-type]
        and (mine.raw is theirs.raw or is_copy(mine.raw, theirs.raw))
    )
