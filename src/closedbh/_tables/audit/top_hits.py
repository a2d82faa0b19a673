"""Notice a table that holds only its top hits."""

import numpy as np

from closedbh._base.arrays import Floats, Ints
from closedbh._base.scales import E
from closedbh._engine.families import Families
from closedbh._tables.audit.findings import TopHits

# It is implausible that so many tests have no p-value above this.
_IMPLAUSIBLE = [(3, 0.05), (20, 0.2), (200, 0.5)]


def _are_implausible(n_values: Ints, largest: Floats) -> np.ndarray:
    """Return which families have only small p-values."""
    masks = [(n_values >= size) & (largest <= ceiling) for size, ceiling in _IMPLAUSIBLE]
    implausible: np.ndarray = np.logical_or.reduce(masks)
    return implausible


def top_hits_among(n_values: Ints, largest: Floats) -> list[TopHits]:
    """Judge by each family's number of p-values and its largest, and by all families together.

    Among many small families, a few may have only small p-values by rights.
    """
    implausible = _are_implausible(n_values, largest)
    if implausible.any() and 2 * np.count_nonzero(implausible) >= len(implausible):
        return [TopHits(largest=float(largest[implausible].max()))]
    overall = np.fmax.reduce(largest, initial=0.0)
    if _are_implausible(n_values.sum(keepdims=True), np.array([overall])).any():
        return [TopHits(largest=float(overall))]
    return []


def top_hits(families: Families) -> list[TopHits]:
    """Do `top_hits_among` for families in memory, with no regard to a focus or weights."""
    if families.scale == E:
        return []
    plain = families.without_options()
    return top_hits_among(plain.n_values, plain.scale.to_p(plain.weakest(~np.isnan(plain.raw))))
