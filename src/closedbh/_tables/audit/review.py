"""Say whether a run's tests are the ones that the table is about, and if not, which are."""

import shlex
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from closedbh._base.arrays import Mask
from closedbh._engine.deciding import decide
from closedbh._engine.families import Families
from closedbh._engine.sorting import Sorting
from closedbh._procedures.base import Procedure
from closedbh._tables.audit.clues import Clues
from closedbh._tables.audit.fit import Trial, Written
from closedbh._tables.audit.repeats import stacking_label
from closedbh._tables.audit.search import (
    Explanation,
    Rows,
    Search,
    is_copy,
    own_readings,
    readings,
    rises_with,
)
from closedbh._tables.audit.top_hits import top_hits_warning
from closedbh._tables.base import Table
from closedbh._tables.names.columns import reference
from closedbh._tables.names.kinds import kind_of, words
from closedbh._tables.selection.reader import TableTests


def adjusted_already(raw: str, own: str) -> str:
    return (
        f"column {raw!r} equals {own!r}, so it is adjusted already. Adjusting it again means "
        "nothing; raw p-values are needed"
    )


def name_warning(name: str) -> list[str]:
    warning = f"column {name!r} looks adjusted already; raw values are needed."
    return [warning] * (kind_of(name) == "adjusted")


def _discoveries(count: int) -> str:
    return f"{count:,} {'discovery' if count == 1 else 'discoveries'}"


def describe(table: Table, found: Explanation) -> str:
    """Which correction of which tests, in words."""
    rows, titles = f"{np.count_nonzero(found.rows.mask):,} rows", table.titles
    text = f"{found.fit.correction} on the {found.raw.scale.noun}s in {titles[found.raw.column]!r}"
    if found.rows.having or found.rows.where:
        condition = "that have an adjusted value" if found.rows.having else "with "
        text += f", in only the {rows} {condition}{' and '.join(found.rows.where)}"
    if found.by:
        text += f", with a family per {' and '.join(repr(titles[c]) for c in found.by)}"
    return text + (f", among n = {found.fit.n:,} tests" if found.fit.n else "")


@dataclass
class Review:
    tests: TableTests
    clues: Clues
    procedure: Procedure
    alpha: float
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    facts: list[dict[str, Any]] = field(default_factory=list)  # per own adjusted column

    def __post_init__(self) -> None:
        self._table, self._titles = self.tests.table, self.tests.table.titles
        labels = zip(self.tests.by, self.tests.labels, strict=True)
        self._by = {column: cells.to_physical().hash().to_numpy() for column, cells in labels}
        self._looked_for_repeats = False

    def check(self, chosen: list[int], families: Families, sorting: Sorting, count: int) -> None:
        """``families`` are those of the ``chosen`` columns, in which ``count`` are rejected."""
        column, selection = self.tests.columns[chosen[0]], self.tests.selection
        outcome = None
        if len(chosen) == 1 and not self.procedure.takes_evalues:
            raw = Written(column.index, families.raw, column.scale)
            if families.weighted:
                plain = Families(
                    raw.values, raw.scale, n_families=families.n_families, codes=families.codes
                )
                outcome = self._against_own(raw, plain, None, count)
            else:
                outcome = self._against_own(raw, families, sorting, count)
        if outcome is None and not self._looked_for_repeats:
            self._looked_for_repeats = True
            self._warn_of_stacking(~np.isnan(self.tests.values[chosen[0]]))
        # A column computed from some of the rows does not show that those were all the tests.
        if outcome is None or (outcome == "reproduced" and selection.having is not None):
            self.warnings += top_hits_warning(families) * (selection.n is None)
        if outcome != "reproduced":
            self.warnings += name_warning(column.name)

    def _against_own(
        self, raw: Written, families: Families, sorting: Sorting | None, count: int
    ) -> str | None:
        """How the table's own columns turn out, or None if they show nothing."""
        tested, n = ~np.isnan(raw.values), self.tests.selection.n
        owns = [
            own
            for column in self.clues.own.get(raw.column, [])
            for own in own_readings(self.clues, column, self.tests.kept)
            if (tested & ~np.isnan(own.values)).any()
        ]
        trials = []
        for own in owns:
            trials.append(trial := Trial(raw, own, families, sorting))
            if fit := trial.as_it_is(n):
                ours = Explanation(raw, Rows(tested), tuple(self._by), fit)
                search = Search(self.clues, own, self._by)
                if (stacked := search.with_stacking(ours)) is not ours:
                    return self._differs(raw, own, stacked, search, count)
                self.notes.append(f"{fit.correction} on these tests reproduces {self._own(own)}.")
                return self._record(raw, own, "reproduced", fit.correction)
        for own in owns:
            if is_copy(raw, own):
                self.warnings.append(
                    f"{adjusted_already(self._titles[raw.column], self._titles[own.column])}."
                )
                return self._record(raw, own, "adjusted already")
        others = [*readings(raw.column, raw.values, tested)] if owns else []
        others = [other for other in others if other.scale != raw.scale]
        for column in self.clues.rivals if owns else []:
            others += readings(column, self.clues.numbers[column], self.tests.kept)
        for own, trial in zip(owns, trials, strict=True):
            search = Search(self.clues, own, self._by)
            if found := search.explain([raw, *others], trial):
                return self._differs(raw, own, found, search, count)
        if owns:
            self._unexplained(raw, owns[0], tested)
        return None

    def _own(self, own: Written) -> str:
        name = self._titles[own.column]
        return f"the table's own {name!r}, which has {_discoveries(self._count(own))}"

    def _count(self, own: Written) -> int:
        return int(np.count_nonzero(own.scale.passes(own.values, self.alpha)))

    def _record(
        self, raw: Written, own: Written, outcome: str, correction: str | None = None, **more: Any
    ) -> str:
        names = {"column": self._titles[raw.column], "own_column": self._titles[own.column]}
        found = {"own_count": self._count(own), "outcome": outcome, "correction": correction}
        self.facts.append(names | found | {"options": None} | more)
        return outcome

    def _options(
        self, raw: Written, own: Written, found: Explanation
    ) -> tuple[list[str], list[str]]:
        """What to pass for the explanation's family, and what to drop."""
        titles, selection = self._titles, self.tests.selection
        options = ["-c", reference(titles, found.raw.column)] * (found.raw.column != raw.column)
        if found.raw is not raw:
            options += ["--scale", found.raw.scale.name]
        options += [part for condition in found.rows.where for part in ("--where", condition)]
        options += [part for c in found.by for part in ("--by", reference(titles, c))]
        options += ["--n", str(found.fit.n)] * (found.fit.n is not None)
        dropped = [f"--by {shlex.quote(titles[c])}" for c in self._by if c not in found.by]
        dropped += [f"--n {selection.n}"] * (selection.n not in (None, found.fit.n))
        return ["--like", reference(titles, own.column)] if found.rows.having else options, dropped

    def _differs(
        self, raw: Written, own: Written, found: Explanation, search: Search, count: int
    ) -> str:
        options, dropped = self._options(raw, own, found)
        like = shlex.join(["--like", reference(self._titles, own.column)])
        steps = [f"drop {' and '.join(dropped)}"] * bool(dropped)
        steps += [f"pass {shlex.join(options)}" + f" (or {like})" * (not found.rows.having)] * bool(
            options
        )
        _, tally = decide(self.procedure, search.families(found), self.alpha, 1)
        gained = int(tally.n_rejected.sum())
        self.warnings.append(
            f"this run has {_discoveries(count)}, but on other tests than {self._own(own)}. That "
            f"column is {describe(self._table, found)}. To compare like with like, "
            f"{' and '.join(steps)}: {self.procedure.label} then rejects {gained:,}."
        )
        return self._record(raw, own, "other tests", found.fit.correction, options=options)

    def _unexplained(self, raw: Written, own: Written, tested: Mask) -> None:
        self._record(raw, own, "unexplained")
        self.notes.append(
            f"no BH, BY or Bonferroni correction that we tried reproduces {self._own(own)}. It "
            "may come from another method, such as Storey's q-values, or from tests that are not "
            "in the table."
        )
        name, other = self._titles[raw.column], self._titles[own.column]
        is_nominal = {"nom", "nominal"} & {*words(name)} and not {"fdr", "q", "fwer"} & {
            *words(other)
        }
        if is_nominal and not rises_with(raw, own, tested):
            self.warnings.append(
                f"{other!r} does not rise with {name!r}. If each row is the best of several tests "
                f"and {other!r} accounts for those, that is the column to test."
            )

    def _warn_of_stacking(self, tested: Mask) -> None:
        keys = {column: key for column, key in self.clues.keys.items() if column not in self._by}
        if found := stacking_label(keys, tested, list(self._by.values())):
            label = reference(self._titles, found.label)
            first = self.clues.label(found.label, int(tested.argmax()))
            self.warnings.append(
                f"each {self._titles[found.identifier]!r} has several rows, one per value of "
                f"{self._titles[found.label]!r} ({found.labels:,} values), and all are counted "
                f"together. Unless that is meant, pass {shlex.join(['--by', label])} for a family "
                f"each, or {shlex.join(['--where', f'{label}={first}'])} to test one of them."
            )
