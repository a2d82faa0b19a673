"""BH and MABH for many families in one call, each sorted and adjusted in place."""

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.jit.runtime import kernel


@kernel(lambda values, *_: 1.5e-6 * len(values))
def step_up(
    values: Floats, starts: Ints, n_values: Ints, effective_m: Ints, n_never: Ints, spare: int
) -> None:
    """Adjust by the thresholds ``k / (m - spare)``: BH for ``spare = 0``, and MABH for 1.

    The other arguments are the fields of a `Batch`.
    """
    for i in range(len(starts)):
        p = values[starts[i] : starts[i] + n_values[i]]
        m = int(effective_m[i])

        # MABH rejects nothing unless BH rejects something.
        floor = 1.0
        for k in range(1, len(p) + 1):
            floor = min(floor, p[k - 1] * (m / k))

        # If the last rank is an absent test, its p = 1 starts the running minimum.
        level = (m - spare) / m if n_never[i] == 0 and len(p) < m else 1.0
        for k in range(len(p), 0, -1):
            level = min(level, p[k - 1] * ((m - spare) / k))
            p[k - 1] = max(level, floor)
