"""Envelope BH's adjusted p-values. ``docs/proofs/envelope.md`` has the rule and the proof.

Rank ``k`` demands of each size ``j >= k``, up to its `_last_size`, that
``j alpha >= p_(k) (sqrt(m - k + 1) + sqrt(j - k + 1))²``. Once a later rank demands more than an
earlier one it does so for good, so a queue of ranks yields the largest demand on every size.
"""

import math
from typing import NamedTuple

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.jit.machine import floor_div
from closedbh._core.jit.runtime import helper, kernel


class Queue(NamedTuple):
    """The ranks that may yet demand the most. Each array has room for the largest family."""

    ranks: Ints
    takeovers: Ints  # the size from which a rank demands the most
    levels: Floats  # Q(j), by size


@helper
def _spread(m: int, k: int, j: int) -> float:
    """Return ``(sqrt(m - k + 1) + sqrt(j - k + 1))²``, with a single root to round."""
    a = float(m - k + 1)
    b = float(j - k + 1)
    return (a + b) + 2.0 * math.sqrt(a * b)


@helper
def _last_size(m: int, k: int) -> int:
    """Return the largest ``j <= m`` with ``j m / (j + m) < k``, for ``k < m``."""
    return m if 2 * k > m else min(m, k + floor_div(k * k - 1, m - k))


@helper
def _overtakes(p: Floats, m: int, early: int, late: int, j: int) -> bool:
    """Return whether rank ``late`` demands at least as much of size ``j`` as rank ``early``."""
    return bool(p[late - 1] * _spread(m, late, j) >= p[early - 1] * _spread(m, early, j))


@helper
def _crossing(p: Floats, m: int, early: int, late: int) -> float:
    """Return about the size at which two ranks demand the same. It solves a quadratic."""
    growth = p[late - 1] / p[early - 1]
    gap = float(late - early)
    lead = math.sqrt(m - early + 1) - math.sqrt(growth * (m - late + 1))
    root = (math.sqrt(growth) * lead + math.sqrt(lead * lead + (growth - 1) * gap)) / (growth - 1)
    return float(root * root + (late - 1))


@helper
def _takeover(p: Floats, m: int, early: int, late: int, behind: int, ahead: int) -> int:
    """Return the first size at which ``late`` takes over from ``early``.

    At size ``behind`` it has not, and ``ahead`` is the last size that ``early`` constrains.
    """
    if not _overtakes(p, m, early, late, ahead):
        return ahead + 1
    guess = _crossing(p, m, early, late)
    j = int(guess) if behind <= guess < ahead else behind
    while ahead - behind > 1:  # bisection, which a good guess ends in two steps
        j = min(max(j, behind + 1), ahead - 1)
        if _overtakes(p, m, early, late, j):
            ahead = j
        else:
            behind = j
        j = j + 1 if j <= guess < j + 1 else (behind + ahead) >> 1
    return ahead


@helper
def _fill_levels(queue: Queue, p: Floats, m: int, size: int) -> None:
    """Work out ``Q(j)`` up to ``size``. Each depends only on ``m`` and the first ``j`` values."""
    ranks, takeovers, levels = queue
    head = 0
    tail = 0
    for j in range(1, size + 1):
        # Drop the ranks that rank j overtakes before their turn, and queue it behind the rest.
        start = j
        while tail > head:
            early = int(ranks[tail - 1])
            behind = max(int(takeovers[tail - 1]), j)
            last = _last_size(m, early)
            if behind <= last and not _overtakes(p, m, early, j, behind):
                start = _takeover(p, m, early, j, behind, last)
                break
            tail -= 1
        if start <= m:
            ranks[tail] = j
            takeovers[tail] = start
            tail += 1

        # The rank at the head demands the most of size j.
        while tail - head > 1 and takeovers[head + 1] <= j:
            head += 1
        k = int(ranks[head])
        levels[j - 1] = max(p[j - 1], p[k - 1] * (_spread(m, k, j) / j))


@helper
def _last_size_that_helps(p: Floats, m: int) -> int:
    """Return the size beyond which BH's adjusted p-value is at most the raw one.

    ``Q`` is at least the raw one, so it cannot help there.
    """
    level = 1.0
    for j in range(len(p), 0, -1):
        level = min(level, p[j - 1] * (m / j))
        if p[j - 1] < level:
            return j
    return 0


@kernel(lambda queue, values, *_: 1.2e-5 * len(values))
def adjust_envelope(
    queue: Queue, values: Floats, starts: Ints, n_values: Ints, effective_m: Ints, shrink: float
) -> None:
    """Adjust sorted families in place, lowering the results by ``shrink`` down to the raw ones."""
    for i in range(len(starts)):
        p = values[starts[i] : starts[i] + n_values[i]]
        m = int(effective_m[i])
        size = _last_size_that_helps(p, m)
        level = 1.0
        _fill_levels(queue, p, m, size)
        for j in range(len(p), 0, -1):
            level = min(level, p[j - 1] * (m / j), queue.levels[j - 1] if j <= size else 1.0)
            p[j - 1] = max(level * shrink if level < 1 else 1.0, p[j - 1])
