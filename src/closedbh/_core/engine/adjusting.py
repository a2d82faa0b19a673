"""Adjusted values for every family."""

import numpy as np

from closedbh._core.base.arrays import Floats
from closedbh._core.base.scales import Scale
from closedbh._core.engine.families import Families
from closedbh._core.engine.logarithms import adjust_logarithms
from closedbh._core.engine.sorting import Sorting, sort, ties, unsort
from closedbh._core.procedures.base import Batch, Procedure


def adjust_batch(procedure: Procedure, batch: Batch, scale: Scale, threads: int) -> None:
    """Replace the values, on any scale of p-values, by their adjusted ones."""
    if scale.is_log:
        adjust_logarithms(procedure, batch, scale, threads)
    else:
        procedure.adjust(batch, threads)


def adjusted(
    procedure: Procedure,
    families: Families,
    *,
    cap: bool,
    threads: int,
    sorting: Sorting | None = None,
) -> Floats:
    """Return the adjusted values in input order, on the input's scale.

    A ``sorting`` that is given saves the sort, and is left as it is.
    """
    families.check_suits(procedure)
    scale = families.scale
    batch, order, stable = sorting or sort(families)
    tied = None if stable and families.tiebreak is None else ties(batch)

    values = batch.values.copy() if sorting else batch.values
    batch = batch._replace(values=values, capped=cap and not scale.is_log)
    adjust_batch(procedure, batch, scale, threads)
    result = unsort(families, batch.values, order, tied)

    # The cap must be the value that the procedure saw, which is p / u under weights. Only then
    # do the values at or below alpha keep the guarantee; see docs/proofs/cap.md.
    if cap:
        scale.worse(result, families.values, out=result)
    if families.values is not families.raw:
        never_rejected = np.isnan(families.values) & ~np.isnan(families.raw)
        result[never_rejected] = scale.blank
    return result
