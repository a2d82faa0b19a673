"""The definitions, written for clarity in exact fractions. Imports nothing from the package.

Ranks k run from 1, so the k-th smallest p-value is ``sorted(p)[k - 1]``. Thresholds are without
alpha. A rule is a function ``rule(previous, m, s, k)`` that gives the horizon r(k, s).
"""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations


def largest(previous, m, s, k):
    """The paper's b: the ambitious horizon."""
    divisor = (k + s - m) * (m - s) - previous
    if divisor <= 0:
        return m
    return min(m, math.floor(Fraction((m - s) * (k + s - m - 1) * previous, divisor)))


def closed(previous, m, s, k):
    return min(largest(previous, m, s, k), k * s // (m - k))


def cautious(previous, m, s, k):
    return k


def capped(n):
    return lambda previous, m, s, k: min(closed(previous, m, s, k), max(n, k))


def column(m, s, rule=closed):
    """r(k, s) for k = 0..m."""
    r = [0]
    for k in range(1, m + 1):
        if s == m or k == m:
            r.append(m)
        elif k + s <= m + 1:
            r.append(k)
        else:
            r.append(rule(r[-1], m, s, k))
    return r


def threshold(m, s, k, r):
    return Fraction((k + s - m) * r, (r + s - m) * s) if r > k else Fraction(k, s)


@cache
def table(m, rule=closed):
    """For each s, the list of (r(k, s), a(k, s)) for k = 0..m."""
    return {
        s: [(r, threshold(m, s, k, r)) for k, r in enumerate(column(m, s, rule))]
        for s in range(1, m + 1)
    }


def levels(p, rule=closed):
    """For each count j, the least alpha at which every s has a passing rank that reaches j."""
    p, m = sorted(map(Fraction, p)), len(p)
    columns = [
        [(r, p[k - 1] / a) for k, (r, a) in enumerate(c) if k] for c in table(m, rule).values()
    ]
    return [
        max(min(ratio for r, ratio in c[:j] if r >= j) for c in columns) for j in range(1, m + 1)
    ]


def count(p, alpha, rule=closed):
    return max((j for j, level in enumerate(levels(p, rule), 1) if level <= alpha), default=0)


def adjust(p, rule=closed):
    """Uncapped adjusted p-values in input order, ties going by input order."""
    by_rank, result = levels(p, rule), [None] * len(p)
    for rank, i in enumerate(sorted(range(len(p)), key=lambda i: p[i])):
        result[i] = min(1, *by_rank[rank:])
    return result


def step_up(p, alpha, divisor):
    """The largest k with p_(k) <= k alpha / divisor."""
    return max((k for k, x in enumerate(sorted(p), 1) if x * divisor <= k * alpha), default=0)


def mabh(p, alpha):
    return step_up(p, alpha, len(p)) and step_up(p, alpha, len(p) - 1)


def e_collection(p, alpha, rule=closed):
    """(k_s, a_s) for s = 1..m."""
    ordered, rejected, result = sorted(p), count(p, alpha, rule), []
    for c in table(len(p), rule).values():
        passing = [k for k in range(1, rejected + 1) if ordered[k - 1] <= alpha * c[k][1]]
        k_s = max(passing, default=0)
        result.append((k_s, alpha * c[k_s][1]))
    return result


def subsets(m):
    return [s for size in range(m + 1) for s in combinations(range(m), size)]


def bh_like_e_values(p, alpha, rule=closed):
    """e_S for every non-empty S."""
    collection, result = e_collection(p, alpha, rule), {}
    for subset in subsets(len(p))[1:]:
        k_s, a_s = collection[len(subset) - 1]
        result[subset] = sum(p[i] <= a_s for i in subset) / (len(subset) * a_s) if k_s else 0
    return result


def harmonic(s):
    return sum(Fraction(1, i) for i in range(1, s + 1))


def su_penalty(alpha):
    """The l >= 1 with l exp(-l) = alpha / e."""
    penalty = 1 - math.log(alpha)
    for _ in range(500):
        penalty = 1 - math.log(alpha) + math.log(penalty)
    return Fraction(penalty)


def ebh_e_value(e, alpha):
    return sum(e) / len(e)


def by_e_value(p, alpha):
    s, h = len(p), harmonic(len(p))
    return sum(1 / (alpha * max(1, math.ceil(s * h * x / alpha))) for x in p if h * x <= alpha)


def su_e_value(p, alpha):
    simes = min(len(p) * x / k for k, x in enumerate(sorted(p), 1))
    return 1 / max(alpha, su_penalty(alpha) * simes)


def formula_e_values(values, alpha, formula):
    return {s: formula([values[i] for i in s], alpha) for s in subsets(len(values))[1:]}


def allowed(e_values, alpha, chosen):
    """The e-closure condition, over all subsets."""
    chosen = set(chosen)
    return all(
        e * alpha * len(chosen) >= len(chosen.intersection(s))
        for s, e in e_values.items()
        if chosen
    )


def under_curve(x, alpha, m, k, j):
    """Whether x (sqrt(m - k + 1) + sqrt(j - k + 1))² <= alpha j, without taking a root."""
    a, b = m - k + 1, j - k + 1
    room = alpha * j - x * (a + b)
    return room >= 0 and 4 * a * b * x * x <= room * room


def envelope_count(p, alpha, m=None):
    """Of m tests, those that are not in p never pass."""
    p, m = sorted(p), m or len(p)
    good = [
        j
        for j in range(1, len(p) + 1)
        if p[j - 1] <= alpha
        and all(under_curve(p[k - 1], alpha, m, k, j) for k in range(j * m // (j + m) + 1, j + 1))
    ]
    return max([step_up(p, alpha, m), *good])


def envelope_levels(p, m=None):
    """Envelope BH's adjusted p-values by rank, in floats."""
    p, m, levels = sorted(p), m or len(p), []
    for j in range(1, len(p) + 1):
        demands = [
            p[k - 1] * (math.sqrt(m - k + 1) + math.sqrt(j - k + 1)) ** 2 / j
            for k in range(j * m // (j + m) + 1, j + 1)
        ]
        levels.append(min(1, p[j - 1] * m / j, max(p[j - 1], *demands)))
    return [min(levels[j:]) for j in range(len(p))]


def envelope_threshold(p, alpha, count, m, d):
    """K and T of the proof, for d false nulls."""
    s = m - d

    def t(k):
        return min(Fraction(k, s), Fraction(k * (m - 2 * d) + d * d, s * s) if 2 * d < m else 1)

    last = max((k for k, x in enumerate(sorted(p)[:count], 1) if x <= alpha * t(k)), default=0)
    return last, t(last)
