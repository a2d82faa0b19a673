"""What each option does with a sample of the rows, and the columns that can judge it."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats
from closedbh._core.base.spelling import option
from closedbh._tables.audit.auxiliary import other_columns
from closedbh._tables.base import distinct_names
from closedbh._tables.names.columns import table_kinds
from closedbh._tables.options import RowMask
from closedbh._tables.selection.conditions import HAS_NUMBER, Condition
from closedbh._tables.selection.labels import label_text
from closedbh._tables.selection.reader import Reader
from closedbh._tables.selection.sample import Sample
from closedbh._tables.selection.values import Cells

T = TypeVar("T")

MOST_COMPARED = 20  # So many columns of p-values are compared with what each option uses.
MOST_LABELS = 10  # A column with no more values than this holds labels, even if they are numbers.
_MOST_ADJUSTED = 10  # So many adjusted columns may show what a label was made from.


class Use(NamedTuple):
    """What one option does with the sampled rows."""

    option: str  # It is where, like, focus, by or weights.
    as_given: str
    name: str  # What the user calls it, to say that it is fair.
    columns: tuple[str, ...]  # Those whose values it is known to use.
    labels: pl.Series | None = None  # What it makes of each row, unless it goes by a number.
    is_mask: bool = False
    absolute: str | None = None  # The condition, if it has abs() around its column.


class Evidence(NamedTuple):
    """A sample of a table's rows."""

    uses: list[Use]
    p_columns: dict[str, Floats]
    numbers: dict[str, Floats]  # The other columns, by name.
    identifiers: dict[str, pl.Series]  # Those among them that hold no decimal numbers.

    def joined_with(self, others: Sequence["Evidence"]) -> "Evidence":
        """Return the evidence with the rows of other files."""
        files = [self, *others]
        uses = []
        for same in zip(*(file.uses for file in files), strict=True):
            parts = [use.labels for use in same if use.labels is not None]
            uses.append(
                same[0]._replace(labels=pl.concat(parts) if len(parts) == len(same) else None)
            )

        def shared(parts: list[dict[str, T]]) -> dict[str, list[T]]:
            """Return the parts of each column that all the files have."""
            names = [name for name in parts[0] if all(name in part for part in parts)]
            return {name: [part[name] for part in parts] for name in names}

        return Evidence(
            uses,
            {k: np.concatenate(v) for k, v in shared([f.p_columns for f in files]).items()},
            {k: np.concatenate(v) for k, v in shared([f.numbers for f in files]).items()},
            {k: pl.concat(v) for k, v in shared([f.identifiers for f in files]).items()},
        )


def _conditions(reader: Reader) -> list[Condition]:
    """Return the conditions to examine. A focus that is text has been checked by its name."""
    found = [c for rule in (*reader.where, *reader.focus) for c in rule[:MOST_COMPARED]]
    return [
        condition
        for condition in found
        if condition.option != "focus"
        or condition.function == "abs"
        or isinstance(condition.text, RowMask)
    ]


def columns_for_evidence(reader: Reader) -> list[int]:
    """Return the columns that `gather_evidence` needs in its sample."""
    used = [*(condition.column for condition in _conditions(reader)), *reader.by]
    used += [] if reader.weights is None else [reader.weights]
    if not used:
        return []
    adjusted = [c for c, kind in enumerate(table_kinds(reader.table)) if kind == "adjusted"]
    others = other_columns(reader.table, reader.tested)
    return [*used, *reader.tested[:MOST_COMPARED], *others, *adjusted[:_MOST_ADJUSTED]]


def holds_labels(cells: pl.Series) -> bool:
    """Return whether a column has only a few values, which repeat."""
    return cells.n_unique() <= min(MOST_LABELS, len(cells) // 2)


def _use_of(condition: Condition, reader: Reader, sample: Sample, names: list[str]) -> Use:
    """Return what one condition does."""
    name = names[condition.column]
    cells = sample.cells[condition.column]
    use = Use(condition.option, condition.as_given, name, (name,))
    if condition.function == "abs":
        use = use._replace(absolute=condition.text)
    if isinstance(condition.text, RowMask):
        columns = condition.text.columns
        use = use._replace(name=condition.text.name, columns=columns, is_mask=True)
    elif condition.operator == HAS_NUMBER:
        use = use._replace(columns=())
    elif holds_labels(cells):
        return use._replace(labels=label_text(cells))
    elif condition.number is not None:
        return use
    given = Cells(reader.table, condition.column, pl.Series(sample.positions + 1), cells)
    return use._replace(
        labels=label_text(pl.Series(condition.holds_in(given, sample.positions)[0]))
    )


def gather_evidence(reader: Reader, sample: Sample) -> Evidence:
    """Return the evidence in a sample, which must hold the `columns_for_evidence`."""
    wanted = columns_for_evidence(reader)
    if not wanted:
        return Evidence([], {}, {}, {})
    options = reader.options
    names = distinct_names(reader.table.titles)
    uses = [
        _use_of(condition, reader, sample, names)
        for condition in _conditions(reader)
        if not condition.only_drops_missing
    ]
    for given, column in zip(options.by, reader.by, strict=True):
        labels = label_text(sample.cells[column])
        uses.append(Use("by", option("by", given), names[column], (names[column],), labels))
    if reader.weights is not None:
        name = names[reader.weights]
        cells = sample.cells[reader.weights]
        use = Use("weights", option("weights", options.weights), name, (name,))
        uses.append(use._replace(labels=label_text(cells)) if holds_labels(cells) else use)

    p_columns = {names[c.number]: c.sampled_p(sample) for c in reader.columns[:MOST_COMPARED]}
    others = sorted(set(wanted) - set(reader.tested))
    numbers = {names[column]: sample.numbers(column) for column in others}
    identifiers = {}
    if any(use.labels is not None for use in uses):
        for column in others:
            values = numbers[names[column]]
            if not (values[np.isfinite(values)] % 1).any():
                identifiers[names[column]] = label_text(sample.cells[column])
    return Evidence(uses, p_columns, numbers, identifiers)
