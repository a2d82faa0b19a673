"""Check a run's tests against the table's own adjusted column. A focus or weights play no part."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from closedbh._core.base.remarks import OwnColumn, Remark, doubtful, note, routine, void, warning
from closedbh._core.base.scales import P
from closedbh._core.base.spelling import option
from closedbh._core.base.text import counted, joined
from closedbh._core.engine.families import Families
from closedbh._core.engine.sorting import Sorting, sort
from closedbh._core.procedures import named
from closedbh._core.procedures.step_up import harmonic
from closedbh._tables.audit.auxiliary import AuxiliaryColumns
from closedbh._tables.audit.digits import RoundedColumn, is_copy, readings, reported_readings
from closedbh._tables.audit.fit import WITH_GAPS, Trial
from closedbh._tables.audit.search import (
    Explanation,
    Found,
    Rows,
    Search,
    total_tests,
    with_stacking,
)
from closedbh._tables.base import Table
from closedbh._tables.names.columns import gene_level_counterpart, reference
from closedbh._tables.names.kinds import subject, words
from closedbh._tables.selection.selected import SelectedValues

CHOOSE_YOURSELF = f"choose the tests with {option('where')}, {option('by')} and {option('n')}"

_MOST_LABELS_ADVISED = 10  # For more numbers of tests than this, the advice is `like`.
_NO_CHANCE = 1e-6
_SHARE_OF_STRONGEST = 0.25  # A list of one direction has about half, and a blind choice far less.
_FEWEST_TOO_HIGH = 3  # So many adjusted values must be beyond what the table's tests could give,
_FEW_LARGE = 0.1  # and less than this share of the p-values above 0.5, to suggest absent tests.


def in_words(table: Table, explanation: Explanation) -> str:
    """Say which correction of which tests."""
    raw, rows, by, correction, n = explanation
    text = f"{correction} on the {raw.scale.noun}s in {table.titles[raw.column]!r}"
    n_rows = counted(int(np.count_nonzero(rows.mask)), "row")
    if rows.have_adjusted:
        text += f", in only the {n_rows} that have an adjusted value"
    elif rows.where:
        text += f", in only the {n_rows} with {' and '.join(rows.where)}"
    if by:
        text += f", with a family per {' and '.join(repr(table.titles[column]) for column in by)}"

    if isinstance(n, dict):
        shown = [f"{total:,} for {label!r}" for label, total in list(n.items())[:5]]
        if len(n) > len(shown):
            shown.append(f"others for {len(n) - len(shown):,} more")
        text += f", among n = {joined(shown)}"
    elif n is not None:
        text += f", among n = {n:,} tests{' each' if by else ''}"
    return text


def several_fit(table: Table, explanations: Sequence[Explanation]) -> str:
    """Say that an adjusted column has several explanations, and give the first few."""
    alternatives = "; or ".join(in_words(table, explanation) for explanation in explanations[:3])
    return f"several sets of tests fit it equally well: {alternatives}"


def adjusted_already(column: str, reported: str) -> str:
    """Say that the tested column is a copy of the adjusted one."""
    return (
        f"column {column!r} equals {reported!r}, so it is adjusted already. Adjusting it again "
        "means nothing; raw p-values are needed"
    )


def correction_of(
    raw: RoundedColumn, reported: RoundedColumn, families: Families, sorting: Sorting | None = None
) -> str | None:
    """Return the correction that gives the column from ``families``, with any n that they have."""
    sorting = sorting or sort(families)
    if raw.scale == reported.scale == P:  # Most columns are BH with all its digits.
        batch = sorting.batch._replace(values=sorting.batch.values.copy())
        named("bh").adjust(batch, 1)
        differences = np.abs(reported.values[sorting.order] - batch.values)
        is_telling = ((batch.values > 0) & (batch.values < 1)).any()
        if is_telling and (differences <= 1e-12 * batch.values).all():
            return "BH"
    trial = Trial(raw, reported, families, sorting)
    fit = trial.with_known_n(None if families.n is None else families.n_tests)
    return None if fit is None else fit.correction


def cause_of_absent_tests(title: str) -> str:
    """Say that the adjusted column with this title shows that tests are missing."""
    return f"the table's own column {title!r} was made from more tests than are counted here"


class OwnColumnCheck:
    """Checks the ``families`` of one column of p-values, in which the run rejects so many."""

    def __init__(
        self,
        selected: SelectedValues,
        auxiliary: AuxiliaryColumns,
        column: int,
        families: Families,
        n_rejected: int,
    ) -> None:
        self._selected = selected
        self._auxiliary = auxiliary
        self._table = auxiliary.table
        self._options = selected.reader.options
        self._by = tuple(selected.reader.by)
        self._families = families
        self._n_rejected = n_rejected
        self._raw = RoundedColumn(column, families.raw, families.scale)

    def remarks(self, columns: Sequence[int], sorting: Sorting | None) -> list[Remark]:
        """Return what the adjusted ``columns`` show. There is nothing if the table has none."""
        titles = self._table.titles
        numbers = self._selected.numbers
        all_reported = [r for c in columns for r in reported_readings(c, titles[c], numbers[c])]
        all_reported = [r for r in all_reported if (self._raw.present & r.present).any()]
        if not all_reported:
            return []

        # First, the run's own tests.
        families = self._families
        if families.values is not families.raw or sorting is None:
            families = families.replace(weights=None, focus=None)
            sorting = sort(families)
        for reported in all_reported:
            correction = correction_of(self._raw, reported, families, sorting)
            if correction is not None:
                rows = Rows(self._raw.present)
                as_run = Explanation(self._raw, rows, self._by, correction, self._options.n)
                stacked = with_stacking(self._auxiliary, as_run)
                if stacked is not as_run:
                    return self._other_tests(reported, stacked)
                return self.reproduced(reported, correction)
        for reported in all_reported:
            if is_copy(self._raw, reported):
                text = adjusted_already(titles[self._raw.column], titles[reported.column])
                return [self._with_facts(warning(f"{text}."), "adjusted already", reported)]

        # Then any others.
        informative = [reported for reported in all_reported if reported.is_informative]
        if not informative:
            text = f"{self._its(all_reported[0])}, holds only values of 0 or 1."
            remark = self._with_facts(note(text), "uninformative", all_reported[0])
            return [remark, *self._hints(all_reported[0])]
        was_cut_short = False
        for reported in informative:
            found = self._search(reported)
            was_cut_short |= found.was_cut_short
            if len(found.explanations) > 1:
                return [self._ambiguous(reported, found.explanations)]
            if found.explanations:
                return self._other_tests(reported, found.explanations[0], found.was_cut_short)
        return [self._unexplained(informative[0], was_cut_short), *self._hints(informative[0])]

    def _search(self, reported: RoundedColumn) -> Found:
        """Search the whole table, as its tool saw it, and failing that the rows that were kept."""
        raw = self._raw
        is_filtered = bool(self._selected.reader.where)
        if is_filtered:
            everywhere = raw.scale.read(self._selected.numbers[raw.column])
            everywhere = np.where(raw.scale.outside(everywhere), np.nan, everywhere)
            raw = RoundedColumn(
                raw.column, np.where(raw.present, raw.values, everywhere), raw.scale
            )

        search = Search(self._auxiliary, reported, self._by, was_asked=False)
        other_scales = [r for r in readings(raw.column, raw.values) if r.scale != raw.scale]
        raws = [raw, *other_scales] if raw.scale.is_log else [raw]
        found = search.explain(raws, self._auxiliary.rivals)
        if found.explanations or found.was_cut_short or not is_filtered:
            return found
        return search.explain([self._raw])

    def _count(self, reported: RoundedColumn, *, in_run: bool = False) -> int:
        """Return how many discoveries the adjusted column has, in all rows or in the run's."""
        passes = reported.scale.passes(reported.values, self._options.alpha)
        return int(np.count_nonzero(passes & self._selected.kept if in_run else passes))

    def _its(self, reported: RoundedColumn, *, in_run: bool = False) -> str:
        """Name the adjusted column, with its count."""
        discoveries = counted(self._count(reported, in_run=in_run), "discovery", "discoveries")
        return f"the table's own {self._table.titles[reported.column]!r}, which has {discoveries}"

    def _with_facts(
        self, remark: Remark, outcome: Any, reported: RoundedColumn, correction: str | None = None
    ) -> Remark:
        """Return a remark with its entry for the JSON."""
        titles = self._table.titles
        n_own = self._count(reported, in_run=outcome == "reproduced")
        facts = OwnColumn(
            titles[self._raw.column], titles[reported.column], n_own, outcome, correction
        )
        return remark._replace(own_column=facts)

    def reproduced(self, reported: RoundedColumn, correction: str) -> list[Remark]:
        """Say that the run has the very tests of the adjusted column, and why it may find fewer."""
        title = self._table.titles[reported.column]
        n_own = self._count(reported, in_run=True)
        text = f"{correction} reproduces the table's own {title!r} ({n_own:,})."
        remarks = [self._with_facts(note(text), "reproduced", reported, correction)]
        families = self._families
        if self._n_rejected < n_own and families.n_absent and families.focus is None:
            text = (
                f"this run finds fewer than {title!r}, because the {families.n_absent:,} absent "
                "tests count as p = 1, while the tool saw their p-values. Export all the tests to "
                "lose nothing."
            )
            remarks.append(note(text))
        return remarks

    def _ambiguous(self, reported: RoundedColumn, explanations: Sequence[Explanation]) -> Remark:
        """Name the explanations that fit equally well, and leave the choice."""
        text = (
            f"{self._its(reported)}, comes from other tests than this run's, but "
            f"{several_fit(self._table, explanations)}. Please {CHOOSE_YOURSELF}."
        )
        lacks_tests = self._options.n is None and all(map(self._lacks_tests, explanations))
        remark = doubtful(self._cause(reported), text) if lacks_tests else warning(text)
        return self._with_facts(remark, "ambiguous", reported)

    def _cause(self, reported: RoundedColumn) -> str:
        """Say that tests are missing."""
        return cause_of_absent_tests(self._table.titles[reported.column])

    @property
    def _n_tests(self) -> int:
        """How many tests the run has in all."""
        return sum(self._families.n_tests.tolist())

    def _count_tests(self, explanation: Explanation) -> int:
        """Return how many tests an explanation's n stands for in all, which is 0 without one."""
        if explanation.n is None:
            return 0
        return total_tests(self._auxiliary, explanation)

    def _lacks_tests(self, explanation: Explanation) -> bool:
        """Return whether the explanation has absent tests, which the run's ``n`` does not cover."""
        if explanation.n is None or self._options.n is None:
            return explanation.n is not None
        if self._selected.reader.where:  # A fair filter lowers n by an amount that we cannot know.
            return False
        return self._count_tests(explanation) > self._n_tests

    def _other_tests(
        self, reported: RoundedColumn, explanation: Explanation, was_cut_short: bool = False
    ) -> list[Remark]:
        """Say which other tests the column is about, with advice on reaching them."""
        about = f"{self._its(reported)}, is {in_words(self._table, explanation)}."
        if self._options.column and not self._is_same_column(explanation.raw):
            text = f"{about} It says nothing about this run."
            return [self._with_facts(routine(note(text)), "unexplained", reported)]
        counts = f"{about} This run has {counted(self._n_rejected, 'discovery', 'discoveries')}."
        changes = self._changes_for(reported, explanation)
        has_same_rows = np.array_equal(explanation.rows.mask, self._raw.present)
        n_tests = self._count_tests(explanation)
        has_same_n = n_tests == self._n_tests
        if has_same_rows and has_same_n and changes.keys() <= {"n"}:
            return self.reproduced(reported, explanation.correction)

        # A longer search might have explained the column without any absent tests.
        if was_cut_short and explanation.n is not None:
            like = option("like", reference(self._table.titles, reported.column))
            text = f"{counts} The search was cut short; {like} searches for longer."
            if self._lacks_tests(explanation) and self._options.n is None:
                remark = doubtful(self._cause(reported), f"this table may lack tests: {text}")
            else:
                remark = note(text)
        elif self._lacks_tests(explanation):
            n_rows = np.count_nonzero(explanation.rows.mask)
            text = f"this table holds only {n_rows:,} of {n_tests:,} tests"
            cause = self._cause(reported)
            if self._proves_top_hits(reported, explanation):
                remark = void(cause, f"{text}: {counts}")._replace(advice=changes)
            elif self._options.n is None:
                answer = f"If that choice was blind to the results, {option('n')} answers this."
                remark = doubtful(cause, f"{text}: {counts} {answer}")._replace(advice=changes)
            else:
                remark = note(f"{about} This run counts fewer, as {option('n')} says.")
        elif changes:
            remark = warning(f"this run corrects other tests than its table did: {counts}")
            remark = remark._replace(advice=changes)
        else:
            remark = note(f"{about} This run counts other tests, so the two are not comparable.")
        return [self._with_facts(remark, "other tests", reported, explanation.correction)]

    def _is_same_column(self, raw: RoundedColumn) -> bool:
        """Return whether ``raw`` holds this run's p-values, perhaps rounded or on another scale."""
        names = [self._table.titles[each.column] for each in (raw, self._raw)]
        return subject(names[0]) == subject(names[1]) or is_copy(raw, self._raw)

    def _proves_top_hits(self, reported: RoundedColumn, explanation: Explanation) -> bool:
        """Return whether the table holds the strongest tests, as no blind choice would."""
        raw = explanation.raw
        rows = np.flatnonzero(explanation.rows.mask & reported.present)
        p = raw.scale.to_p(raw.values[rows])
        if p.max() > 0.5 or p.max() ** len(p) > _NO_CHANCE:  # A null p-value would be larger.
            return False
        if explanation.correction != WITH_GAPS:
            return True
        # BH's value is n p / rank, which shows how many tests are as strong as the weakest row.
        q = reported.scale.to_p(reported.values[rows])[p.argmax()]
        return bool(len(p) * q >= _SHARE_OF_STRONGEST * self._count_tests(explanation) * p.max())

    def _changes_for(self, reported: RoundedColumn, explanation: Explanation) -> dict[str, Any]:
        """Return the options to change, for a run on the explanation's tests.

        A user's own conditions and n stay, since they may know of tests that the tool did not.
        """
        titles = self._table.titles
        options = self._options
        raw, rows, by, _, n = explanation
        changes: dict[str, Any] = {}
        if raw.column != self._raw.column and len(self._selected.values) == 1:
            changes["column"] = (reference(titles, raw.column),)
        if changes or raw.scale != self._raw.scale:
            changes["scale"] = raw.scale.name
        leaves_out_more = (self._raw.present & ~rows.mask).any()
        if rows.where and leaves_out_more:
            changes["where"] = options.where + rows.where
        if set(by) != set(self._by):
            changes["by"] = tuple(reference(titles, column) for column in by)
        if n is not None and n != options.n and (options.n is None or not options.where):
            changes["n"] = n

        # A user who has chosen rows on purpose needs no warning that the tool chose others.
        needs_like = rows.have_adjusted and leaves_out_more and (changes or not options.where)
        if needs_like or (isinstance(n, dict) and len(n) > _MOST_LABELS_ADVISED):
            stays = tuple(options.by) if set(self._by) <= set(by) else ()
            changes = {"like": reference(titles, reported.column), "by": stays, "n": None}
        return {} if n is None and options.n is not None else changes

    def _unexplained(self, reported: RoundedColumn, was_cut_short: bool) -> Remark:
        """Say that nothing fits."""
        text = (
            f"no BH, BY, Bonferroni or Sidak correction that we tried reproduces "
            f"{self._its(reported)}. It may come from another method, or from tests that are not "
            "in the table."
        )
        if was_cut_short:
            text += f" The search was cut short; {option('like')} searches for longer."
        return self._with_facts(note(text), "unexplained", reported)

    def _hints(self, reported: RoundedColumn) -> list[Remark]:
        """Return what an adjusted column suggests, although it cannot be reproduced."""
        titles = self._table.titles
        if gene_level_counterpart(titles, self._raw.column) is not None:  # That explains it.
            return []
        remarks = []
        sampled = self._auxiliary.sample.positions
        rows = sampled[self._raw.present[sampled] & reported.present[sampled]]
        p = self._raw.range(rows)
        q = reported.range(rows)

        # No correction of the table's own rows multiplies a p-value by more than BY does.
        m = int(np.count_nonzero(self._raw.present | reported.present))
        n_too_high = np.count_nonzero(q.low > p.high * m * harmonic(m))
        has_few_large = np.count_nonzero(p.low > 0.5) < _FEW_LARGE * len(rows)
        if n_too_high >= _FEWEST_TOO_HIGH and has_few_large and self._options.n is None:
            text = (
                f"{titles[reported.column]!r} is higher than any correction of {m:,} tests would "
                f"make it, and few p-values are large. If these are only the top hits, pass "
                f"{option('n')} with the number of tests that were run."
            )
            cause = f"the table's own column {titles[reported.column]!r} seems to need more tests"
            remarks.append(doubtful(cause, text))

        # A nominal p-value may stand beside one that is adjusted within its row.
        column, other = titles[self._raw.column], titles[reported.column]
        is_nominal = {"nom", "nominal"} & set(words(column))
        is_across_rows = {"fdr", "q", "qval", "fwer"} & set(words(other))
        order = p.high.argsort()
        falls = (np.maximum.accumulate(q.low[order]) > q.high[order]).any()
        if is_nominal and not is_across_rows and falls:
            text = (
                f"{other!r} does not rise with {column!r}. If each row is the best of several "
                f"tests and {other!r} accounts for those, that is the column to test."
            )
            remarks.append(warning(text))
        return remarks
