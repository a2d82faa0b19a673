"""What a run on a table found. `pipeline` and a scan both return it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from closedbh._core.base.arrays import Floats, Mask
from closedbh._core.base.remarks import Remark
from closedbh._core.base.scales import E, Scale
from closedbh._core.engine.deciding import Tally
from closedbh._core.verdict.design import Design
from closedbh._tables.options import Options
from closedbh._tables.selection.reader import ReadStats


class ColumnResult(NamedTuple):
    """The result for one column of values. Its arrays have an entry per row that is written."""

    name: str
    scale: Scale
    values: Floats
    adjusted: Floats | None
    rejected: Mask
    tally: Tally | None  # A pooled column has none of its own.

    def cap_hides(self, alpha: float) -> bool:
        """Return whether a rejected test has an adjusted value above ``alpha``."""
        if self.adjusted is None:
            return False
        return not self.scale.passes(self.adjusted[self.rejected], alpha).all()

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


class Run(NamedTuple):
    """Everything that the summary, the JSON and the new columns are made from."""

    options: Options  # They include what `like` has adopted.
    design: Design
    files: Sequence[ReadStats]
    columns: Sequence[ColumnResult]
    tally: Tally  # It has the families of all the columns.
    n_above_alpha: int
    remarks: Sequence[Remark] = ()

    def with_remarks(self, more: Sequence[Remark]) -> "Run":
        """Return the run with more remarks, and with the verdict that follows from them all."""
        remarks = [*self.remarks, *more]
        return self._replace(remarks=remarks, design=self.design.judged_by(remarks))
