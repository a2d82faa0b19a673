"""Simes p-values of nested sets, for closed Su."""

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.jit.runtime import kernel


@kernel(lambda p, *_: 4e-6 * len(p))
def least_slopes(p: Floats, hull: Ints, out: Floats) -> None:
    """Set ``out[a - 1]`` to the least ``p_(i) / i`` among the ``a`` largest of ascending ``p``.

    That is the tangent from the axis to the lower convex hull of those points. As ``a`` grows the
    point of contact only moves left, so the whole pass is O(len(p)).
    """
    head = 0  # The points hull[head:tail] run from right to left.
    tail = 0
    for new in range(len(p) - 1, -1, -1):
        while tail - head >= 2:
            middle = hull[tail - 1]
            right = hull[tail - 2]
            if (p[middle] - p[new]) * (right - new) < (p[right] - p[new]) * (middle - new):
                break
            tail -= 1
        hull[tail] = new
        tail += 1

        least = p[hull[head]] / (hull[head] - new + 1)
        while tail - head >= 2 and p[hull[head + 1]] / (hull[head + 1] - new + 1) <= least:
            head += 1
            least = p[hull[head]] / (hull[head] - new + 1)
        out[len(p) - 1 - new] = least
