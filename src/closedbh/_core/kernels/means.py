"""Rule out sizes of the top set quickly, for closed eBH."""

from closedbh._core.base.arrays import Floats
from closedbh._core.jit.runtime import helper, kernel


@helper
def _shortfall(
    e: Floats, sums: Floats, blanks: int, bar: float, r: int, a: int, b: int
) -> tuple[float, int]:
    """Return by how much the worst set with ``a`` of the top ``r`` surely misses a mean of ``bar``.

    Also return how many other values it holds, which is found by walking from ``b``.
    """
    others = len(e) - r
    while b < others and e[b] < bar:
        b += 1
    while b > 0 and e[b - 1] >= bar:
        b -= 1
    total = sums[others + a] - sums[others] + sums[b]
    doubt = sums[others + a] * 1e-15 * (len(e) + 10)  # the rounding of three running sums
    return bar * (a + b + blanks) - total - doubt, b


@kernel(lambda e, *_: 1e-5 * len(e))
def largest_unrefuted(
    e: Floats, sums: Floats, blanks: int, alpha: float, r: int, scans: int
) -> int:
    """Lower ``r`` past sizes that surely fail, for ascending ``e`` with ``sums`` from zero.

    The set that failed one size mostly fails the next, in O(1). Only when it does not are all
    sets scanned, in O(len(e)), and that at most ``scans`` times.
    """
    while r > 0 and scans > 0:
        worst = 0.0
        worst_a = 0
        worst_b = 0
        b = 0
        unit = 1 / (alpha * r)
        for a in range(1, r + 1):
            shortfall, b = _shortfall(e, sums, blanks, a * unit, r, a, b)
            if shortfall > worst:
                worst = shortfall
                worst_a = a
                worst_b = b
        if worst_a == 0:
            break

        # Try a set with the same share of the top on each smaller size.
        share = worst_a / r
        b = worst_b
        while worst > 0 and r > 1:
            r -= 1
            a = max(int(share * r), 1)
            worst, b = _shortfall(e, sums, blanks, a / (alpha * r), r, a, b)
        if worst > 0:
            r -= 1
        scans -= 1
    return r
