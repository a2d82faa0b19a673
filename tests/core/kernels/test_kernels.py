"""The O(1) horizon against the recursion, and the search on large families."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from closedbh import adjust
from closedbh._core.jit.runtime import register_helpers
from closedbh._core.kernels.closed_bh.horizon import (
    MAX_RANKS,
    SLOPES,
    fill_lines,
    horizon,
    next_break,
    window_start,
)
from closedbh._core.procedures import closed_bh

import naive
from shapes import near_ties
from support import PUBLISHED, SHAPES

register_helpers()


def lines(rows, start=1):
    g = np.zeros((rows, SLOPES), np.uint32)
    fill_lines(g[start:], start)
    return g.reshape(-1)


@numba.njit
def fast_column(g, m, d):
    ranks = range(d + 1, m + 1)
    return (
        np.array([horizon(g, m, k, d) for k in ranks]),
        np.array([window_start(g, m, j, d) for j in ranks]),
    )


@numba.njit
def recursion(m, d):
    r = [d + 1]
    for k in range(d + 2, m + 1):
        divisor = (k - d) * d - r[-1]
        grown = r[-1] + r[-1] * (r[-1] - d) // divisor if divisor > 0 else m
        r.append(m if k == m else min(m, grown, k * (m - d) // (m - k)))
    return np.array(r)


def check_column(g, m, d, expected):
    r, starts = fast_column(g, m, d)
    assert np.array_equal(r, expected), (m, d)
    assert np.array_equal(starts, d + 1 + np.searchsorted(expected, np.arange(d + 1, m + 1))), (
        m,
        d,
    )


@pytest.mark.large
def test_every_horizon_for_small_m():
    g = lines(400)
    for m in range(2, 400):
        for d in range(1, m):
            expected = recursion(m, d)
            if m < 70:
                assert expected.tolist() == naive.column(m, m - d)[d + 1 :]
            check_column(g, m, d, expected)


@pytest.mark.parametrize("m", [20_011, 2_100_000, 10_000_000])
@pytest.mark.large
def test_sampled_columns_for_large_m(m):
    shares = np.random.default_rng(m).uniform([0, 0.07, 0.2, 0.3], [0.07, 0.2, 0.3, 0.5])
    for d in [3, int(m / 4.85), *(shares * m).astype(int)]:
        check_column(lines(d + 1, start=d), m, d, recursion(m, d))


@numba.njit(nogil=True)
def columns_that_need_slope_11(first, count):
    rows, found = np.empty((count, SLOPES), np.uint32), 0
    fill_lines(rows, first)
    for i in range(count):
        d, offset = first + i, np.int64(rows[i, -1])
        k = next_break(d, 10, offset) + 1  # the first rank where the table is below the path
        found += (9 * k - offset + 1) ** 2 <= k * (k - d)
    return found


@pytest.mark.large
def test_ten_slopes_are_enough_for_every_supported_column():
    """No horizon exceeds k + sqrt(k (k - d)), whatever m is. Slope 11 only starts beyond that."""
    starts = range(1, MAX_RANKS // 2 + 2, 100_000)
    with ThreadPoolExecutor(2) as pool:
        assert not any(pool.map(lambda first: columns_that_need_slope_11(first, 100_000), starts))


@numba.njit
def first_ranks(p, m):
    """Uncapped levels of the ranks given, by trying every witness in every column."""
    levels = np.full(len(p), np.min(p * (m / np.arange(1, len(p) + 1))))
    for d in range(1, len(p)):
        r, column = d, np.full(len(p), np.inf)
        for k in range(d + 1, len(p) + 1):
            divisor = (k - d) * d - r
            grown = r + r * (r - d) // divisor if divisor > 0 else m
            r = k if k == d + 1 else min(grown, k + k * (k - d) // (m - k))
            value = p[k - 1] * (float(r - d) * float(m - d) / (float(k - d) * r))
            for j in range(k, min(r, len(p)) + 1):
                column[j - 1] = min(column[j - 1], value)
        levels[d:] = np.maximum(levels[d:], column[d:])
    return levels


@pytest.mark.parametrize("shape", ["all null", "weak effects", "rounded", "midpoints"])
@pytest.mark.large
def test_beyond_exact_products(shape):
    m = 10**8 + 7
    p = np.sort(SHAPES[shape](25_000, np.random.default_rng(1))) * 1e-4
    expected = np.minimum.accumulate(first_ranks(p, m)[::-1])[::-1] * (1 - 2.0**-50)
    assert np.array_equal(adjust(p, n=m, cap=False), expected)


@pytest.mark.parametrize("jitter", [1e-12, 1e-6, 1e-2])
@pytest.mark.large
def test_leaping_over_near_ties_changes_no_bit(jitter):
    for seed in range(5):
        p = near_ties(3000, np.random.default_rng(seed), jitter=jitter)
        assert np.array_equal(adjust(p, cap=False), adjust(p, cap=False, method=PUBLISHED))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.large
def test_skipping_ranks_under_the_cap_changes_no_result(shape):
    for m, n in [(2049, None), (6000, None), (6000, 9000), (30_000, None)]:
        p = SHAPES[shape](m, np.random.default_rng(m))
        for threads in (1, 3):
            uncapped = adjust(p, n=n, cap=False, threads=threads)
            assert np.array_equal(adjust(p, n=n, threads=threads), np.maximum(uncapped, p))


@pytest.mark.parametrize("shape", ["all null", "20% effects"])
@pytest.mark.parametrize("n", [6001, 7000, 9000, 18_000])
def test_the_padded_ranks_count_whichever_thread_ends_first(shape, n, monkeypatch):
    p = SHAPES[shape](6000, np.random.default_rng(6000))
    expected = adjust(np.append(p, np.ones(n - len(p))), cap=False, threads=1)[: len(p)]

    def lowest_run_first(work, runs, threads):
        for run in reversed(runs):
            list(work(iter([run])))

    monkeypatch.setattr(closed_bh, "share_out", lowest_run_first)
    assert np.array_equal(adjust(p, n=n, cap=False, threads=3), expected)


@pytest.mark.parametrize("shape", ["20% effects", "midpoints"])
@pytest.mark.large
def test_a_tree_with_more_columns_than_slots(shape):
    p = SHAPES[shape](40_000, np.random.default_rng(3))
    assert np.array_equal(adjust(p, cap=False), adjust(p, cap=False, method=PUBLISHED))
