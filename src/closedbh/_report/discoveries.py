"""The report's table of discoveries."""

import math
from html import escape
from typing import NamedTuple

import numpy as np
import polars as pl

from closedbh._base.text import printable
from closedbh._tables.pipeline import Analysis
from closedbh._tables.reading.cells import as_text, is_number

# These limits keep the page below 3 MB, and quick to sort.
_MOST_ROWS = 5000
_MOST_BYTES = 1_600_000
_MOST_COLUMNS = 9  # of the input's own
_LONGEST_CELL = 60
_BYTES_PER_CELL = len("<td></td>")
_DIGITS = 4


class Row(NamedTuple):
    """One discovery."""

    cells: list[str]
    is_gained: bool


class DiscoveryTable(NamedTuple):
    """The discoveries that are shown, the strongest first."""

    header: list[str]
    rows: list[Row]
    n_discoveries: int
    n_gained: int
    n_columns_left_out: int


def discovery_table(analysis: Analysis) -> DiscoveryTable:
    """Return the table. If it is cut short, the added discoveries get up to half of its room."""
    everything = _all_discoveries(analysis).sort("strength", maintain_order=True)
    chosen = _in_order_of_priority(everything).head(_MOST_ROWS)
    header, columns, n_columns_left_out = _columns(analysis, chosen)

    rows = []
    n_bytes = 0
    for cells, is_gained, place in zip(
        zip(*columns, strict=True), chosen["gained"], chosen["place"], strict=True
    ):
        n_bytes += sum(len(escape(cell).encode()) + _BYTES_PER_CELL for cell in cells)
        if n_bytes > _MOST_BYTES:
            break
        rows.append((place, Row(cells=list(cells), is_gained=is_gained)))
    return DiscoveryTable(
        header=header,
        rows=[row for _, row in sorted(rows)],
        n_discoveries=len(everything),
        n_gained=int(everything["gained"].sum()),
        n_columns_left_out=n_columns_left_out,
    )


def _all_discoveries(analysis: Analysis) -> pl.DataFrame:
    """Return each discovery's row, its column of values, its value and its adjusted value."""
    frames = []
    for outcome in analysis.outcomes:
        family_set = outcome.family_set
        families = family_set.families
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
        frame = {
            "row": rows,
            "column": np.array(family_set.columns)[places],
            "value": values,
            "adjusted": adjusted,
            "gained": outcome.decision.gained(families)[positions],
            "strength": -values if families.scale.larger_is_better else values,
        }
        frames.append(pl.DataFrame(frame))
    return pl.concat(frames)


def _in_order_of_priority(discoveries: pl.DataFrame) -> pl.DataFrame:
    """Take the added discoveries and the others in turn, each the strongest first."""
    turn = pl.int_range(pl.len()).over("gained")
    return discoveries.with_row_index("place").sort(turn, "gained", maintain_order=True)


def _columns(analysis: Analysis, chosen: pl.DataFrame) -> tuple[list[str], list[list[str]], int]:
    """Return the header, the cells by column, and how many of the input's columns are left out."""
    reader = analysis.selected.reader
    table = reader.table
    tested = {column.number for column in reader.columns}
    others = [column for column in range(len(table.titles)) if column not in tested]
    important = [*others[:1], *reader.by, *analysis.effect_columns.values()]
    important += [condition.column for condition in reader.focus if condition.column not in tested]
    shown = sorted(list(dict.fromkeys([*important, *others]))[:_MOST_COLUMNS])

    header = [table.titles[column] or "name" for column in shown]
    cells = table.cells_at(chosen["row"].to_numpy(), shown) if shown else {}
    columns = [[_short(cell) for cell in as_text(cells[column]).fill_null("")] for column in shown]
    if not others:
        header.append("row")
        columns.append([str(row + 1) for row in chosen["row"]])

    scale = reader.columns[0].scale
    if len(reader.columns) > 1:
        header.append("column")
        columns.append([_short(reader.columns[i].name) for i in chosen["column"]])
    header.append(reader.columns[0].name if len(reader.columns) == 1 else scale.noun)
    columns.append([f"{value:.{_DIGITS}g}" for value in chosen["value"]])

    procedure = analysis.run.design.procedure
    if procedure.has_adjusted:
        header.append(f"adjusted by {procedure.label}")
        columns.append([f"{value:.{_DIGITS}g}" for value in chosen["adjusted"]])
    return list(map(_short, header)), columns, len(set(others) - set(shown))


def _short(cell: str) -> str:
    """Return a cell as it is shown: a long decimal number is rounded, and long text is cut."""
    if len(cell) > 2 * _DIGITS + 2 and "." in cell and is_number(cell):
        number = float(cell.replace("d", "e").replace("D", "e").replace("\N{MINUS SIGN}", "-"))
        if number != 0 and math.isfinite(number) and abs(number) < 10**_DIGITS * 100:
            return f"{number:.{_DIGITS + 2}g}"
    cell = printable(cell)
    return cell if len(cell) <= _LONGEST_CELL else cell[: _LONGEST_CELL - 1] + "…"
