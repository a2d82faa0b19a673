"""A study's tests as one list, which the report searches and a notebook shows the top of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Ints
from closedbh._core.base.scales import NEGLOG10, P
from closedbh._core.base.text import printable, without_middle
from closedbh._tables.base import distinct_names
from closedbh._tables.effects.naming import holds_text, is_named_as_measurement
from closedbh._tables.reading.cells import as_numbers, as_text
from closedbh._tables.report.contrasts import Contrast
from closedbh._tables.results import Run, TableRun
from closedbh._tables.writing.columns import scale_written
from closedbh._tables.writing.numbers import presented

# What became of a test. The page's script knows these by their places.
RESULTS = (
    "significant",
    "significant, gained",
    "not significant",
    "outside the focus",
    "not tested",
)
_SIGNIFICANT, _GAINED, _NOT_SIGNIFICANT, _OUTSIDE_FOCUS, _NOT_TESTED = range(len(RESULTS))
MOST_TESTS = 250_000
_MOST_NUMBER_COLUMNS = 8  # So many of the input's other columns of numbers are listed.
_LONGEST_CELL = 60
_DIGITS = 3
_ROWS_COMPARED = 30  # Of so many first numbers,
_STILL_DISTINCT = 0.8  # this share must stay distinct when they are rounded.


class Column(NamedTuple):
    """A column of the list. One that is ``of_row`` has an entry per row, and not per test."""

    title: str
    cells: pl.Series
    kind: str  # It is name, text or number. Only a number may be rounded.
    of_row: bool = False


class ResultList(NamedTuple):
    """Some tests, which are usually all: first the discoveries, and the strongest first."""

    tests: pl.DataFrame  # Each has its row, contrast, family, result, effect and height.
    columns: list[Column]
    labels: pl.Series  # One for each row.
    n_left_out: int  # tests
    n_columns_left_out: int


def list_results(study: Run, contrasts: Sequence[Contrast], most: int = MOST_TESTS) -> ResultList:
    """Return the list of the ``most`` first tests. Families are numbered across the contrasts."""
    entries = _first_entries(contrasts, most)
    as_p = all(scale_written(study.options, column.scale) == P for column in study.columns)
    first_families = np.cumsum([0, *(len(contrast.titles) for contrast in contrasts)])

    tests = []
    rows: list[pl.DataFrame] = []
    kinds: dict[str, str] = {}
    n_columns_left_out = 0
    for run in study.tables:
        own = [i for i, contrast in enumerate(contrasts) if contrast.run is run]
        used = np.unique(np.concatenate([contrasts[i].rows[entries[i]] for i in own]))
        n_before = sum(map(len, rows))
        for i in own:
            frame = _tests(contrasts[i], entries[i], as_p)
            tests.append(
                frame.with_columns(
                    pl.col("family") + int(first_families[i]),
                    row=pl.Series(n_before + used.searchsorted(contrasts[i].rows[entries[i]])),
                    contrast=pl.lit(i),
                )
            )
        cells, own_kinds, n_left_out = _cells_of_rows(run, used)
        rows.append(cells)
        kinds |= own_kinds
        n_columns_left_out = max(n_columns_left_out, n_left_out)

    order = [pl.col("result") > _GAINED, -pl.col("height").fill_nan(None)]
    ordered = pl.concat(tests).sort(order, nulls_last=True, maintain_order=True)
    by_row = pl.concat(rows, how="diagonal")
    of_rows = [
        Column(title, by_row.get_column(f"_{title}").alias(""), kind, of_row=True)
        for title, kind in kinds.items()
    ]
    columns = [column for column in of_rows if column.kind == "name"]
    columns += _columns_of_tests(study, contrasts, ordered, as_p)
    columns += [column for column in of_rows if column.kind != "name"]
    n_entries = sum(len(contrast.rows) for contrast in contrasts)
    return ResultList(
        ordered, columns, by_row["label"], n_entries - len(ordered), n_columns_left_out
    )


def _first_entries(contrasts: Sequence[Contrast], most: int) -> list[Ints]:
    """Return the entries of each contrast that have a place in the list."""
    held = [np.flatnonzero(np.isin(c.rows, c.run.shown.rows, kind="table")) for c in contrasts]
    if sum(map(len, held)) <= most:
        return held
    merits = []
    for contrast, entries in zip(contrasts, held, strict=True):
        strength = contrast.points.height[entries]
        # The arc tangent keeps the order of any strengths, and stays below what a discovery adds.
        merits.append(np.nan_to_num(np.arctan(strength), nan=-1) + 4 * contrast.rejected[entries])
    merit = np.concatenate(merits)
    is_chosen = np.zeros(len(merit), np.bool_)
    is_chosen[np.argpartition(-merit, most)[:most]] = True
    masks = np.split(is_chosen, np.cumsum(list(map(len, held)))[:-1])
    return [entries[mask] for entries, mask in zip(held, masks, strict=True)]


def _tests(contrast: Contrast, entries: Ints, as_p: bool) -> pl.DataFrame:
    """Return what is listed for some entries of a contrast."""
    run = contrast.run
    scale = contrast.outcome.family_set.families.scale
    points = contrast.points.only(entries)
    values = contrast.values[entries]
    is_outside = np.zeros(len(entries), np.bool_) if points.focus is None else ~points.focus
    result = np.select(
        [np.isnan(values), points.gained, points.rejected, is_outside],
        [_NOT_TESTED, _GAINED, _SIGNIFICANT, _OUTSIDE_FOCUS],
        default=_NOT_SIGNIFICANT,
    )

    adjusted = np.full(len(entries), np.nan)
    if contrast.outcome.adjusted is not None:
        adjusted = contrast.outcome.adjusted[contrast.positions[entries]]
        adjusted = presented(
            adjusted, values, scale, P if as_p else NEGLOG10, run.design.alpha, short=True
        )
    columns = contrast.columns[entries]
    cells = run.shown.cells.get(run.selected.reader.tested[columns[0]]) if len(columns) else None
    if cells is None or contrast.outcome.family_set.matrix is not None:
        written = pl.Series(scale.as_given(values), nan_to_null=True)
    else:
        written = cells.gather(run.shown.rows.searchsorted(contrast.rows[entries]))
    return pl.DataFrame(
        {
            "family": pl.Series(contrast.codes[entries]).set(pl.Series(np.isnan(values)), None),
            "column": pl.Series([column.name for column in run.columns]).gather(columns),
            "result": result,
            "effect": pl.Series(points.effect, nan_to_null=True),
            "height": points.height,
            "value": as_text(written),
            "adjusted": pl.Series(adjusted, nan_to_null=True),
        }
    )


def _cells_of_rows(run: TableRun, rows: Ints) -> tuple[pl.DataFrame, dict[str, str], int]:
    """Return some rows' labels and cells, each column's kind, and how many columns are left out."""
    shown = run.shown
    reader = run.selected.reader
    titles = distinct_names([title or "name" for title in reader.table.titles])
    places = shown.rows.searchsorted(rows)
    numbered = pl.Series(rows + 1).cast(pl.String)
    cells = {"label": numbered if shown.labels is None else shown.labels.gather(places)}
    kinds = {}
    if not shown.naming:
        cells["_row"] = numbered
        kinds["row"] = "name"

    elsewhere = {*reader.tested, *shown.numbers}  # These are listed with each test.
    n_numbers = 0
    n_repeats = 0
    listed: list[pl.Series] = []
    for column in dict.fromkeys([*shown.naming, *shown.cells]):
        if column in elsewhere:
            continue
        kind = "name" if column in shown.naming else "text"
        if kind == "text" and not holds_text(shown.cells[column]):
            n_numbers += 1
            if n_numbers > _MOST_NUMBER_COLUMNS:
                continue
            kind = "number" if _may_be_rounded(run, column) else "text"
        text = as_text(shown.cells[column])
        if len(text) > 1 and any(text.equals(other) for other in listed):
            n_repeats += 1
            continue
        listed.append(text)
        cells[f"_{titles[column]}"] = text.gather(places)
        kinds[titles[column]] = kind
    return pl.DataFrame(cells), kinds, len(titles) - len(elsewhere) - len(listed) - n_repeats


def _may_be_rounded(run: TableRun, column: int) -> bool:
    """Return whether a column's numbers are measurements. Masses and codes are not."""
    if is_named_as_measurement(run.selected.reader, column):
        return True
    numbers = as_numbers(run.shown.cells[column].head(_ROWS_COMPARED))
    n_rounded = numbers.round_sig_figs(_DIGITS).n_unique()
    return bool((numbers % 1 != 0).any()) and n_rounded >= _STILL_DISTINCT * numbers.n_unique()


def _columns_of_tests(
    study: Run, contrasts: Sequence[Contrast], tests: pl.DataFrame, as_p: bool
) -> list[Column]:
    """Return the columns that say which test an entry is, and what was found."""
    columns = []
    if len(study.tables) > 1:
        names = pl.Series([contrast.run.source.name for contrast in contrasts])
        columns.append(Column("table", names.gather(tests["contrast"]), "text"))
    if any(len(run.columns) > 1 for run in study.tables):
        columns.append(Column("column", tests["column"], "text"))
    effects = {
        c.run.source.table.titles[c.effect.column] for c in contrasts if c.effect.column is not None
    }
    if effects:
        columns.append(
            Column(effects.pop() if len(effects) == 1 else "effect", tests["effect"], "number")
        )
    tested = {column.name for column in study.columns}
    columns.append(
        Column(
            tested.pop() if len(tested) == 1 else study.design.rows.noun, tests["value"], "number"
        )
    )
    procedure = study.design.procedure
    if procedure.has_adjusted:
        title = f"adjusted {(P if as_p else NEGLOG10).noun} ({procedure.label})"
        columns.append(Column(title, tests["adjusted"], "number"))
    return columns


def first_rows(result_list: ResultList, count: int) -> list[list[str]]:
    """Return the first entries as short text, for a reader who has no script to show them."""
    tests = result_list.tests.head(count)
    columns = []
    for column in result_list.columns:
        cells = column.cells.gather(tests["row"]) if column.of_row else column.cells.head(count)
        texts = as_text(cells).fill_null("").to_list()
        if column.kind == "number":
            pairs = zip(texts, as_numbers(cells), strict=True)
            texts = [text if number is None else _rounded(number) for text, number in pairs]
        columns.append([without_middle(printable(text), _LONGEST_CELL) for text in texts])
    return [list(row) for row in zip(*columns, strict=True)]


def _rounded(number: float) -> str:
    """Return a number with a few digits, but with all those before its point."""
    return f"{number:.0f}" if 10**_DIGITS <= abs(number) < 1e15 else f"{number:.{_DIGITS}g}"
