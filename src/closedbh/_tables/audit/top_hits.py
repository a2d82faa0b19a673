"""Notice a table that holds only its top hits."""

import numpy as np

from closedbh._base.arrays import Floats, Ints
from closedbh._base.scales import E
from closedbh._engine.families import Families

# So many tests with no p-value above this are implausible.
_IMPLAUSIBLE = [(3, 0.05), (20, 0.2), (1000, 0.5)]


def filtered_warning(sizes: Ints, largest: Floats) -> list[str]:
    """From each family's number of p-values and its largest. Among many small families, a few
    may have only small p-values by rights."""
    odd = np.logical_or.reduce([(sizes >= size) & (largest <= top) for size, top in _IMPLAUSIBLE])
    if not odd.any() or 2 * np.count_nonzero(odd) < len(odd):
        return []
    return [
        f"the table looks filtered to its top hits: a family has no p-value above "
        f"{largest[odd].max():.2g}. If it is, the FDR guarantee is void; pass --n with the "
        "number of tests that were run."
    ]


def top_hits_warning(families: Families) -> list[str]:
    if families.scale == E:
        return []
    worst = families.weakest(~np.isnan(families.values))
    return filtered_warning(families.n_values, families.scale.to_p(worst))
