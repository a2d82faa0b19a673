"""Minimally adaptive BH (Solari and Goeman 2017), the BH-like procedure with horizons r = k."""

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.procedures.base import PRDS, SubsetEValues, pad_with_ones
from closedbh._core.procedures.collection import Collection, last_passing_bh
from closedbh._core.procedures.rounding import limit_for
from closedbh._core.procedures.step_up import StepUp


class MABH(StepUp):
    """BH with ``m - 1`` for ``m``, provided that BH itself rejects something."""

    name = "mabh"
    title = "MABH"
    assumption = PRDS
    baseline = "bh"
    full_name = "the minimally adaptive Benjamini-Hochberg procedure"
    sources = ("mabh", "goeman", "bh")
    has_subsets = True
    takes_weights = True
    spare = 1

    def subset_e_values(
        self, values: Floats, m: int, alpha: float, count: int, threads: int
    ) -> SubsetEValues:
        columns = min(m, 2) if count else 0
        ranks = np.full(columns, count)
        factors = np.full(columns, (m - 1) / max(count, 1))
        if count:
            rejected = pad_with_ones(values[:count], count)
            ranks[0], factors[0] = last_passing_bh(rejected, m, limit_for(alpha, m))
        return Collection(values, m, alpha, count, ranks, factors)
