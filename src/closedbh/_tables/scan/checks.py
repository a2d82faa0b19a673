"""The checks that a scan can make from a few rows: the first of each file, and its discoveries."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from closedbh._core.base.remarks import Remark, doubtful, note, warning
from closedbh._core.base.scales import E
from closedbh._core.verdict.checks import PASS_N
from closedbh._tables.audit.auxiliary import AuxiliaryColumns, other_columns, reported_columns
from closedbh._tables.audit.digits import RoundedColumn, reported_readings
from closedbh._tables.audit.own_column import cause_of_absent_tests
from closedbh._tables.audit.search import Search, total_tests
from closedbh._tables.base import Table
from closedbh._tables.effects.naming import holds_text
from closedbh._tables.names.columns import find_column
from closedbh._tables.reading.cells import as_text
from closedbh._tables.results import Run
from closedbh._tables.selection.sample import Sample

FILES_COMPARED = 4
_FIRST_ROWS = 5000
_FIRST_COLUMNS = 6
_FEWEST_SHARED = 20  # Files that share so many names, or half of them, test the same things.
_STRONGEST = 10_000  # rows
NOT_CHECKED = note(
    "scan checks only its strongest rows against the table's own adjusted column. It cannot see a "
    "cut on effects or hits, repeated tests, or pairs in both orders; closedbh adjust can."
)


def first_names(table: Table) -> set[str]:
    """Return the identifiers of a table's first rows, if one of its first columns has any."""
    columns = range(min(len(table.names), _FIRST_COLUMNS))
    for cells in table.first_cells(columns, _FIRST_ROWS).values():
        if holds_text(cells) and cells.n_unique() > 0.9 * len(cells):
            return set(as_text(cells).drop_nulls())
    return set()


def same_features(names: Sequence[set[str]]) -> list[Remark]:
    """Warn if files look like contrasts of the same features, given the names in each."""
    for first, second in combinations(names, 2):
        n_shared = len(first & second)
        if n_shared > 2 and n_shared >= min(_FEWEST_SHARED, len(first) / 2, len(second) / 2):
            return [
                warning(
                    "these files name the same features, so they look like contrasts. scan pools "
                    "them, which lets a strong one lend discoveries to a weak one. To correct each "
                    "on its own, give the same files to closedbh adjust."
                )
            ]
    return []


def absent_tests(run: Run, discoveries: Table) -> list[Remark]:
    """Notice that the discoveries' own adjusted column needs more tests than the files hold."""
    (result,) = run.columns
    if run.options.n is not None or result.scale == E or result.name not in discoveries.titles:
        return []
    tested = discoveries.titles.index(result.name)
    rows = np.sort(np.argsort(-result.scale.strength(result.values), kind="stable")[:_STRONGEST])
    candidates = reported_columns(discoveries, [tested])[tested]
    if len(rows) == 0 or not candidates:
        return []
    others = other_columns(discoveries, [tested])
    by = [find_column(discoveries, name) for name in run.files[0].titles.by]

    cells = discoveries.cells_at(rows, sorted({*others, *candidates, *by}))
    sample = Sample(np.arange(len(rows)), cells, len(rows))
    auxiliary = AuxiliaryColumns(discoveries, others, sample, {})
    raw = RoundedColumn(tested, result.values[rows], result.scale)
    n_rows = sum(file.n_rows for file in run.files)
    for column in candidates:
        title = discoveries.titles[column]
        for reported in reported_readings(column, title, sample.numbers(column)):
            found = Search(auxiliary, reported, by, was_asked=False).explain([raw])
            totals = [total_tests(auxiliary, way) for way in found.explanations]
            if totals and min(totals) > n_rows:
                text = (
                    f"these files hold only {n_rows:,} of about {min(totals):,} tests, by the "
                    f"strongest rows of their own {title!r}. {PASS_N}"
                )
                return [doubtful(cause_of_absent_tests(title), text)]
    return []
