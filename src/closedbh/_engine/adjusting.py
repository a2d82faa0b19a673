"""Adjusted values for every family."""

import numpy as np

from closedbh._base.arrays import Floats
from closedbh._base.scales import Scale
from closedbh._engine.families import Families
from closedbh._engine.logarithms import adjust_logarithms
from closedbh._engine.sorting import Sorting, sort, ties, unsort
from closedbh._procedures.base import Batch, Procedure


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
    """In input order and on the input's scale. A ``sorting`` that is given is left as it is."""
    families.check_suits(procedure)
    batch, order, stable = sorting or sort(families)
    tied = None if stable and families.tiebreak is None else ties(batch)
    batch = batch._replace(
        values=batch.values.copy() if sorting else batch.values,
        capped=cap and not families.scale.is_log,
    )
    adjust_batch(procedure, batch, families.scale, threads)
    result = unsort(families, batch.values, order, tied)
    if families.weighted:  # a test of weight 0 is never rejected
        np.copyto(result, families.caps, where=np.isnan(families.values))
    if cap:
        families.scale.worse(result, families.caps, out=result)
    return result
