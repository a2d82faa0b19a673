"""The table of discoveries, as the report and notebooks show it, and as CSV."""

import io
from collections.abc import Callable
from html import escape
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._core.base.scales import NEGLOG10, E, P, Scale
from closedbh._core.base.text import printable
from closedbh._tables.base import distinct_names
from closedbh._tables.pipeline import Analysis
from closedbh._tables.reading.cells import as_numbers, as_text
from closedbh._tables.reading.marks import read_numbers
from closedbh._tables.report.roles import effect_columns, is_measurement, naming_columns
from closedbh._tables.selection.reader import Reader
from closedbh._tables.writing.columns import scale_written
from closedbh._tables.writing.numbers import presented

# These limits keep the page below a few MB, and quick to sort.
_MOST_ROWS = 5000
_MOST_BYTES = 1_600_000
_MOST_ROWS_OF_CSV = 20_000
_MOST_COLUMNS = 9  # of the input's own, unless more are needed to name a row
_COLUMNS_SEEN = 60
_LONGEST_CELL = 60
_BYTES_PER_CELL = len("<td></td>")
_DIGITS = 3
_DIGITS_OF_UNKNOWN = 6  # A column that could hold identifiers keeps so many, or else all.


class Row(NamedTuple):
    """One discovery."""

    cells: list[str]
    family: int
    is_gained: bool


class DiscoveryTable(NamedTuple):
    """The discoveries that are shown, the strongest first."""

    header: list[str]
    n_names: int  # So many first columns name the row.
    rows: list[Row]
    n_discoveries: int
    n_gained: int
    n_columns_left_out: int
    in_full: pl.DataFrame  # More of the rows, with all their digits.


class _Entry(NamedTuple):
    """One column of the table, with its cells in full."""

    title: str
    cells: pl.Series
    show: Callable[[pl.Series], list[str]]  # It gives cells as the page shows them.


def columns_seen(reader: Reader) -> list[int]:
    """Return the columns that may be shown. In a wide table: the first, and any in use."""
    table = reader.table
    tested = set(reader.tested)
    others = [column for column in range(len(table.titles)) if column not in tested]
    effects = effect_columns(reader, _MOST_COLUMNS)
    focus = [condition.column for rule in reader.focus for condition in rule[:_MOST_COLUMNS]]
    used = [*table.row_names, *reader.by, *reader.pairs, *effects, *focus]
    return sorted({*others[:_COLUMNS_SEEN], *(column for column in others if column in used)})


def discovery_table(analysis: Analysis, n_rows: int | None = None) -> DiscoveryTable:
    """Return the table, or its first ``n_rows``.

    If it has to be cut short, the discoveries that BH lacks get up to half of its room.
    """
    everything = _all_discoveries(analysis).sort("strength", maintain_order=True)
    chosen = everything.with_row_index("place")
    if n_rows is None:
        turn = pl.int_range(pl.len()).over("gained")
        chosen = chosen.sort(turn, "gained", maintain_order=True)
    chosen = chosen.head(n_rows or _MOST_ROWS_OF_CSV)
    full, short, n_names, n_columns_left_out = _columns(analysis, chosen)

    rows = []
    n_bytes = 0
    marks = chosen.select("place", "family", "gained").iter_rows()
    for cells, (place, family, is_gained) in zip(
        short.head(_MOST_ROWS).iter_rows(), marks, strict=False
    ):
        n_bytes += sum(len(escape(cell).encode()) + _BYTES_PER_CELL for cell in cells)
        if n_bytes > _MOST_BYTES:
            break
        rows.append((place, Row(cells=list(cells), family=family, is_gained=is_gained)))
    return DiscoveryTable(
        header=list(map(_cut, short.columns)),
        n_names=n_names,
        rows=[row for _, row in sorted(rows)],
        n_discoveries=len(everything),
        n_gained=int(everything["gained"].sum()),
        n_columns_left_out=n_columns_left_out,
        in_full=full[chosen["place"].arg_sort()],
    )


def _scales(analysis: Analysis) -> tuple[Scale, Scale]:
    """Return the scale on which the raw values are shown, and that of the adjusted ones."""
    run = analysis.run
    read = {column.scale for column in run.columns}
    written = {scale_written(run.options, scale) for scale in read}
    raw_scale = read.pop() if len(read) == 1 else NEGLOG10
    adjusted_scale = P if written == {P} else NEGLOG10
    return raw_scale, adjusted_scale


def _all_discoveries(analysis: Analysis) -> pl.DataFrame:
    """Return each discovery's row, its column of values, its family, and its two values."""
    alpha = analysis.run.design.alpha
    raw_scale, adjusted_scale = _scales(analysis)
    frames = []
    n_families = 0
    for outcome in analysis.outcomes:
        family_set = outcome.family_set
        families = family_set.families
        scale = families.scale
        positions = np.flatnonzero(outcome.decision.rejected)
        values = families.raw[positions]
        cells = positions
        if family_set.matrix is not None:  # Each pair is listed once.
            matrix = np.column_stack(analysis.selected.values)
            cells = family_set.matrix.pairs.cells_with_values(matrix)[positions]
        rows, places = np.divmod(cells, len(family_set.columns))

        adjusted = np.full(len(values), np.nan)
        if outcome.adjusted is not None:
            adjusted = outcome.adjusted[positions]
            adjusted = presented(adjusted, values, scale, adjusted_scale, alpha, short=True)
        if scale != E:
            values = presented(values, values, scale, raw_scale, alpha, short=False)
        frame = {
            "row": rows,
            "column": np.array(family_set.columns)[places],
            "family": families.family_of(positions) + n_families,
            "value": values,
            "adjusted": adjusted,
            "gained": outcome.decision.gained(families)[positions],
            "strength": -values if raw_scale.larger_is_better else values,
        }
        frames.append(pl.DataFrame(frame))
        n_families += families.n_families
    return pl.concat(frames)


def _columns(
    analysis: Analysis, chosen: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, int, int]:
    """Return the columns in full and as shown, how many name a row, and how many are left out."""
    reader = analysis.selected.reader
    table = reader.table
    seen = columns_seen(reader)
    cells = table.cells_at(chosen["row"].to_numpy(), seen) if seen else {}
    naming = naming_columns(reader, cells)

    entries = [_Entry(table.titles[c] or "name", as_text(cells[c]), _in_full) for c in naming]
    if not naming:
        entries.append(_Entry("row", chosen["row"] + 1, _in_full))
    if len(reader.columns) > 1:
        names = pl.Series([column.name for column in reader.columns])
        entries.append(_Entry("column", names.gather(chosen["column"]), _in_full))
    n_names = len(entries)

    def own(column: int) -> _Entry:
        """Return the entry of one of the input's columns."""
        text = as_text(cells[column])
        if not is_measurement(reader, column):
            return _Entry(table.titles[column], text, _as_possible_identifiers)
        numbers, _ = read_numbers(table, column, cells[column])
        n_empty = text.str.strip_chars().is_in(["", "NA"]).fill_null(True).sum()
        has_text = numbers.null_count() > n_empty
        return _Entry(table.titles[column], text if has_text else numbers, _as_measurements)

    effects = effect_columns(reader, _MOST_COLUMNS)
    distinct = [column for column in dict.fromkeys(effects) if column is not None]
    leading = [column for column in distinct if column in cells and column not in naming]
    entries += map(own, leading)

    raw_scale, adjusted_scale = _scales(analysis)
    title = reader.columns[0].name if len(reader.columns) == 1 else raw_scale.noun
    entries.append(_Entry(title, chosen["value"], _as_measurements))
    procedure = analysis.run.design.procedure
    if procedure.has_adjusted:
        title = f"adjusted {adjusted_scale.noun} ({procedure.label})"
        entries.append(_Entry(title, chosen["adjusted"], _as_measurements))

    rest = [column for column in seen if column not in naming and column not in leading]
    rest = rest[: max(_MOST_COLUMNS - len(naming) - len(leading), 0)]
    entries += map(own, rest)
    n_left_out = len(table.titles) - len(reader.tested) - len(naming) - len(leading) - len(rest)

    titles = distinct_names([entry.title for entry in entries])
    full = {}
    short = {}
    for title, entry in zip(titles, entries, strict=True):
        full[title] = entry.cells
        shown = entry.show(entry.cells.head(_MOST_ROWS))
        short[title] = pl.Series(list(map(_cut, shown)), dtype=pl.String)
    return pl.DataFrame(full), pl.DataFrame(short), n_names, n_left_out


def _in_full(cells: pl.Series) -> list[str]:
    """Return cells as text."""
    return as_text(cells).fill_null("").to_list()


def _as_measurements(cells: pl.Series) -> list[str]:
    """Return cells as text, with their numbers rounded."""
    pairs = zip(_in_full(cells), as_numbers(cells), strict=True)
    return [text if number is None else _rounded(number, _DIGITS) for text, number in pairs]


def _as_possible_identifiers(cells: pl.Series) -> list[str]:
    """Return cells as text, with long decimal numbers rounded unless that would merge any two."""
    texts = _in_full(cells)
    rounded = []
    for text, number in zip(texts, as_numbers(cells), strict=True):
        is_long = "." in text and len(text) > len("0.") + _DIGITS_OF_UNKNOWN
        if number is not None and is_long:
            rounded.append(_rounded(number, _DIGITS_OF_UNKNOWN))
        else:
            rounded.append(text)
    return rounded if len(set(rounded)) == len(set(texts)) else texts


def _rounded(number: float, n_digits: int) -> str:
    """Return a number with so many digits, but with all those before its point."""
    return f"{number:.0f}" if 10**n_digits <= abs(number) < 1e15 else f"{number:.{n_digits}g}"


def _cut(cell: str) -> str:
    """Return text without control characters. If it is long, its middle is left out."""
    cell = printable(cell)
    half = _LONGEST_CELL // 2
    return cell if len(cell) <= _LONGEST_CELL else f"{cell[:half]}…{cell[1 - half :]}"


def as_csv(frame: pl.DataFrame) -> bytes:
    """Return CSV in which a spreadsheet program takes no text for a formula."""

    def guarded(cells: pl.Series) -> pl.Series:
        """Put an apostrophe before any text that starts as a formula does."""
        if cells.dtype != pl.String:
            return cells
        is_formula = cells.str.contains(r"^\s*[=+\-@]|^[\t\r]") & as_numbers(cells).is_null()
        return ("'" + cells).zip_with(is_formula.fill_null(False), cells)

    titles = distinct_names(guarded(pl.Series(frame.columns)).to_list())
    buffer = io.BytesIO()
    columns = dict(zip(titles, map(guarded, frame.get_columns()), strict=True))
    pl.DataFrame(columns).write_csv(buffer, include_bom=True, quote_style="non_numeric")
    return buffer.getvalue()
