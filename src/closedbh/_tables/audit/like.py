"""``--like``: adopt the tests from which a table's own adjusted column was computed."""

import numpy as np

from closedbh._tables.audit.clues import Clues
from closedbh._tables.audit.fit import Fit, Trial, Written
from closedbh._tables.audit.review import adjusted_already, describe
from closedbh._tables.audit.search import (
    Explanation,
    Rows,
    Search,
    is_copy,
    own_readings,
    readings,
)
from closedbh._tables.base import Options, Table, TableError
from closedbh._tables.names.columns import find_column, reference, table_kinds, value_columns
from closedbh._tables.names.kinds import RAW, subject
from closedbh._tables.selection.reader import RowFilter, Selection
from closedbh._tables.selection.values import as_numbers, as_text


def _candidates(table: Table, options: Options, own: int) -> list[int]:
    """The user's columns, or else every one that is named like a p-value, the likeliest first."""
    if options.columns:
        return value_columns(table, options)
    about, names = subject(table.titles[own]), table.titles
    raw = [i for i, kind in enumerate(table_kinds(table)) if kind in RAW and i != own]
    return sorted(raw, key=lambda i: (subject(names[i]) != about, abs(i - own)))[:20]


def adopt(
    table: Table, options: Options, selection: Selection, name: str
) -> tuple[Options, Selection, int, str]:
    """The options that select that family, the column, and the family in words.

    It takes a pass of its own.
    """
    if selection.pool or options.evalues:
        raise ValueError("--like is for p-values that are not pooled")
    column = find_column(table, name)
    candidates, by = (
        _candidates(table, options, column),
        [find_column(table, b) for b in selection.by],
    )
    clues, row_filter = Clues(table, candidates, column), RowFilter(table, selection)
    runs, mine = [], [*candidates, *by, *row_filter.columns]
    for rows, cells in table.blocks([*mine, *clues.columns]):
        clues.add(cells[len(mine) :])
        values = [as_numbers(some).to_numpy() for some in cells[: len(candidates)]]
        keys = [
            as_text(some).str.strip_chars().hash().to_numpy()
            for some in cells[len(values) :][: len(by)]
        ]
        runs.append(
            [row_filter.kept(rows, cells[len(values) + len(by) : len(mine)]), *values, *keys]
        )
    kept, *gathered = map(np.concatenate, zip(*runs, strict=True))
    numbers = dict(zip(candidates, gathered, strict=False))
    numbers |= {} if options.columns else {i: clues.numbers[i] for i in clues.rivals}
    raws = [raw for pair in numbers.items() for raw in readings(*pair, kept)]
    raws = [raw for raw in raws if selection.scale in (None, raw.scale.name)]
    for own in own_readings(clues, column, kept):
        search = Search(clues, own, dict(zip(by, gathered[len(candidates) :], strict=True)))
        if found := _explain(table, search, own, raws, tuple(by), selection.n):
            _check_agrees(table, found, by, selection.n, name)
            adopted = selection._replace(
                scale=found.raw.scale.name,
                where=selection.where + found.rows.where,
                having=column if found.rows.having else None,
                by=tuple(reference(table.titles, c) for c in found.by),
                n=found.fit.n,
            )
            columns = options.columns or (reference(table.titles, found.raw.column),)
            return options._replace(columns=columns), adopted, column, describe(table, found)
    raise TableError(
        f"--like cannot adopt the family of {table.titles[column]!r}: no BH, BY or Bonferroni "
        "correction of these p-values reproduces it, on any rows, families or n that we tried. It "
        "may come from another method, such as Storey's q-values. Run without --like, and choose "
        "the tests with --where, --by and --n"
    )


def _explain(
    table: Table,
    search: Search,
    own: Written,
    raws: list[Written],
    by: tuple[int, ...],
    n: int | None,
) -> Explanation | None:
    for raw in raws[:1]:
        ours = Explanation(raw, Rows(~np.isnan(raw.values)), by, Fit("", n))
        if fit := Trial(raw, own, search.families(ours)).as_it_is(n):
            return search.with_stacking(ours._replace(fit=fit))
        if is_copy(raw, own):
            raise TableError(adjusted_already(table.titles[raw.column], table.titles[own.column]))
    return search.explain(raws)


def _check_agrees(
    table: Table, found: Explanation, by: list[int], n: int | None, name: str
) -> None:
    if not {*by} <= {*found.by} or n not in (None, found.fit.n):
        raise TableError(
            f"--like {name} disagrees with --by or --n: that column is {describe(table, found)}"
        )
