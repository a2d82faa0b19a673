"""Run a procedure on a table's tests."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closedbh._base.arrays import Floats, Mask
from closedbh._base.scales import E, Scale
from closedbh._engine.adjusting import adjusted
from closedbh._engine.deciding import Tally, decide
from closedbh._engine.sorting import sort
from closedbh._procedures.base import Procedure
from closedbh._tables.audit.review import Review
from closedbh._tables.selection.reader import TableTests


class Result(NamedTuple):
    """For one column of values, with an entry per data row."""

    name: str
    scale: Scale
    values: Floats
    levels: Floats | None
    rejected: Mask
    tally: Tally | None  # pooled columns share one, which goes with the first

    def rejected_above(self, alpha: float) -> int:
        if self.scale == E:
            return 0
        return int(np.count_nonzero(~self.scale.passes(self.values[self.rejected], alpha)))

    def cap_hides(self, alpha: float) -> bool:
        """Whether a rejected test has an adjusted value above ``alpha``."""
        levels = self.levels
        return levels is not None and not self.scale.passes(levels[self.rejected], alpha).all()

    def too_small_for_p(self) -> int:
        """How many adjusted values can be written as logarithms only."""
        if self.levels is None or not self.scale.is_log:
            return 0
        return int(np.count_nonzero(self.scale.to_p(self.levels[np.isfinite(self.levels)]) == 0))


def results(
    tests: TableTests,
    procedure: Procedure,
    alpha: float,
    review: Review,
    *,
    cap: bool,
    threads: int,
) -> Iterator[Result]:
    """Each family is sorted once, for the decision, the adjusted values and the review."""
    for chosen, families in tests.families():
        sorting, levels = sort(families), None
        rejected, tally = decide(procedure, families, alpha, threads, sorting)
        if procedure.has_adjusted:
            levels = adjusted(procedure, families, cap=cap, threads=threads, sorting=sorting)
        review.check(chosen, families, sorting, int(tally.n_rejected.sum()))
        for at, i in enumerate(chosen):
            column, cells = tests.columns[i], np.s_[at :: len(chosen)]
            some = None if levels is None else levels[cells]
            found = tests.values[i], some, rejected[cells], None if at else tally
            yield Result(column.name, column.scale, *found)
