"""BH and MABH for many families in one call, each sorted and adjusted in place."""

from closedbh._base.arrays import Floats, Ints
from closedbh._jit.runtime import kernel


@kernel(lambda values, *_: 1.5e-6 * len(values))
def step_up(
    values: Floats, starts: Ints, counts: Ints, totals: Ints, padded: bool, spare: int
) -> None:
    """BH for ``spare = 0`` and MABH for ``spare = 1``: thresholds are ``k / (m - spare)``."""
    for i in range(len(starts)):
        p, m = values[starts[i] : starts[i] + counts[i]], int(totals[i])
        floor = 1.0
        for k in range(1, len(p) + 1):
            floor = min(floor, p[k - 1] * (m / k))
        level = (m - spare) / m if padded and len(p) < m else 1.0
        for k in range(len(p), 0, -1):
            level = min(level, p[k - 1] * ((m - spare) / k))
            p[k - 1] = max(level, floor)
