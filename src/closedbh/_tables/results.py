"""What goes into a run on tables, and what comes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.remarks import Remark
from closedbh._core.base.scales import E, Scale
from closedbh._core.engine.deciding import Tally
from closedbh._core.engine.sorting import Sorting
from closedbh._core.engine.zeros import ZeroEffect
from closedbh._core.verdict.design import Design
from closedbh._tables.base import Table
from closedbh._tables.effects.shown import Shown, read_shown
from closedbh._tables.options import Options
from closedbh._tables.reading.content import Content
from closedbh._tables.selection.reader import ReadStats
from closedbh._tables.selection.selected import FamilySet, SelectedValues
from closedbh._tables.selection.values import CellCounts

# It takes a stage's name, and optionally how much of it is done out of how much.
ShowStage = Callable[..., None]


class Source(NamedTuple):
    """An open table, and what is asked of it."""

    name: str  # It tells the table from the others of its study.
    table: Table
    options: Options
    place: str | None = None  # What an error calls it.
    path: str | None = None
    content: Content | None = None
    frame: Any = None


class Outcome(NamedTuple):
    """What was found in one set of families. The arrays have an entry per value."""

    family_set: FamilySet
    rejected: Mask
    gained: Mask
    adjusted: Floats | None
    tally: Tally
    n_usual: int | None
    zeros: ZeroEffect | None
    sorting: Sorting | None = None  # The checks use it, and then it is dropped.


class ColumnResult(NamedTuple):
    """The result for one column of values. Its arrays have an entry per row that is written."""

    name: str
    scale: Scale
    counts: CellCounts
    values: Floats
    adjusted: Floats | None
    rejected: Mask
    tally: Tally | None  # A pooled column has none of its own.

    def count_too_small_for_p(self) -> int:
        """Return how many adjusted values can be written as logarithms only."""
        if self.adjusted is None or not self.scale.is_log:
            return 0
        finite = self.adjusted[np.isfinite(self.adjusted)]
        return int(np.count_nonzero(self.scale.to_p(finite) == 0))


def count_above_alpha(rejected_values: Floats, scale: Scale, alpha: float) -> int:
    """Return how many of the rejected values stand for a p-value above ``alpha``."""
    if scale == E:
        return 0
    return int(np.count_nonzero(~scale.passes(rejected_values, alpha)))


@dataclass(frozen=True, kw_only=True)
class Run:
    """Everything that the summary, the JSON and the new columns are made from."""

    options: Options  # They include what `like` has adopted.
    design: Design
    files: Sequence[ReadStats]
    columns: Sequence[ColumnResult]
    tally: Tally  # It has the families of all the columns,
    titles: Sequence[str]  # and each of those has a title. A lone family's is empty.
    n_above_alpha: int
    remarks: Sequence[Remark] = ()
    outcomes: Sequence[Outcome] = ()  # A scan keeps none.
    tables: Sequence["TableRun"] = ()  # Only a study has any.

    def with_remarks(self, more: Sequence[Remark]) -> Self:
        """Return the run with more remarks, and with the verdict that follows from them all."""
        remarks = [*self.remarks, *more]
        return replace(self, remarks=remarks, design=self.design.judged_by(remarks))


@dataclass(frozen=True, kw_only=True)
class TableRun(Run):
    """The run of one table, with the values behind it."""

    source: Source
    selected: SelectedValues
    findings: Sequence[Remark]  # The remarks on the tests, which any other method would get too.

    @property
    def is_discovery(self) -> Mask:
        """Which rows are rejected in any column."""
        rejected: Mask = np.logical_or.reduce([column.rejected for column in self.columns])
        return rejected

    @cached_property
    def shown(self) -> Shown:
        """The names and the effects of all the rows, for figures and reports."""
        return read_shown(self.selected, self.is_discovery)
